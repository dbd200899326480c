"""Fronts of nonlinear models, against closed forms and published frontiers."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_setopt as so
from tests.conftest import installed

ALONG = np.linspace(0, 1, 2001)


def model(objectives, bounds=(0, 1), domain=pyo.Reals):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=bounds, domain=domain), pyo.Var(bounds=bounds)
    m.front = so.EfficientEnumerator(objectives=objectives(m.x, m.y))
    return m


def require_near(front, curve, on_curve):
    """Each point lies on the true front, and the proven gap is no less than the true one."""
    assert front.status == "approximate"
    assert np.abs(on_curve(*front.points.T)).max() < 1e-4
    if front.kind == "spread":
        gap = ((front.points[:, None] - curve) / front.ranges).max(axis=2).min(axis=0).max()
    else:
        normals = front.facets.normals
        gap = ((front.facets.offsets - curve @ normals.T) / (normals @ front.ranges)).max()
    assert gap <= front.relative_gap <= 3 * gap + 1e-3


@pytest.mark.sweep
@pytest.mark.parametrize("options", [{"points": 8}, {"relative_tolerance": 0.01}], ids=str)
@pytest.mark.parametrize(("unit", "offset"), [(1, 0), (1e6, 0), (1e-4, 0), (1, 1e5)])
def test_two_squared_distances(unit, offset, options):
    def objectives(x, y):
        x, y = (x - offset) / unit, (y - offset) / unit
        return [1e3 * (x**2 + y**2), (x - 1) ** 2 + (y - 1) ** 2]

    m = model(objectives, (offset - unit, offset + 2 * unit))
    front = m.front.solve(**options)
    curve = np.column_stack([2e3 * ALONG**2, 2 * (1 - ALONG) ** 2])
    require_near(front, curve, lambda a, b: np.sqrt(a / 2e3) + np.sqrt(b / 2) - 1)


def test_a_quadratic_on_a_budget():
    m = model(lambda x, y: [x**2 + y**2, -x - y], (0, None))
    m.budget = pyo.Constraint(expr=m.x + m.y <= 2)
    curve = np.column_stack([2 * ALONG**2, -2 * ALONG])
    require_near(m.front.solve(points=6), curve, lambda a, b: a - b**2 / 2)


@pytest.mark.parametrize("solver", [None, "gurobi_direct"])
def test_a_convex_constraint(solver):
    m = model(lambda x, y: [x, y], (None, None))
    m.disc = pyo.Constraint(expr=m.x**2 + m.y**2 <= 1)
    curve = -np.column_stack([np.cos(ALONG * np.pi / 2), np.sin(ALONG * np.pi / 2)])
    solver = solver and installed(solver)
    require_near(m.front.solve(solver, 6), curve, lambda a, b: a**2 + b**2 - 1)
    assert m.front.compromise(solver=solver).point == pytest.approx([-(0.5**0.5)] * 2, abs=1e-3)


def test_another_convex_function_on_workers_and_resumed():
    m = model(lambda x, y: [x, pyo.exp(-3 * x) + y])
    with ThreadPoolExecutor(2) as pool:
        front = m.front.solve(points=8, executor=pool, resume=m.front.solve(points=4))
    curve = np.column_stack([ALONG, np.exp(-3 * ALONG)])
    require_near(front, curve, lambda a, b: b - np.exp(-3 * a))
    assert m.front.ideal() == pytest.approx([0, np.exp(-3)], abs=1e-6)
    assert m.front.lexicographic(slack=0.5).value == pytest.approx(np.exp(-1.5), abs=1e-5)


def test_a_nonconvex_model_needs_a_global_solver():
    m = model(lambda x, y: [x, y - x**2])
    with pytest.raises(so.ModelError, match="global solver"):
        m.front.solve(points=5)
    front = m.front.solve(installed("scip_direct"), 5)
    require_near(front, np.column_stack([ALONG, -(ALONG**2)]), lambda a, b: b + a**2)


def test_an_integer_nonlinear_model_needs_a_global_solver():
    m = model(lambda x, y: [x + y, (x - 3) ** 2], (0, 5), pyo.Integers)
    with pytest.raises(so.ModelError, match="global solver"):
        m.front.solve(points=5)
    front = m.front.solve(installed("scip_direct"), 9)
    assert front.points == pytest.approx(np.array([[0, 9], [1, 4], [2, 1], [3, 0]]), abs=1e-6)


def test_no_gap_is_claimed_without_a_proof_of_convexity():
    m = model(lambda x, y: [x + y, (1 + x) ** 2 / (1 + y) * pyo.exp(x) - 9 * x])
    with pytest.raises(so.ModelError, match=r"objective 2 is not linear.*global solver"):
        m.front.solve(points=3)
    with pytest.raises(so.ModelError, match="needs global optima"):
        m.front.ideal(solver=installed("ipopt"))
    front = m.front.solve("ipopt", 3)
    assert front.status == "approximate"
    assert front.relative_gap == np.inf and "not known to be convex" in front.message
    with pytest.raises(so.ModelError, match="points=N"):
        m.front.solve(points="all")
