"""The weakly efficient set under convex constraints, against closed forms."""

from unittest import mock

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_setopt as so
from tests.conftest import installed
from tests.models import dot

METHODS = ["inner_approximation", "branch_and_bound"]


def ellipsoid(radii, objectives, target):
    """Maximise the first coordinates over an ellipsoid round (1, ..., 1).

    In u = (x - 1) / radii it is the unit ball, and the cost is the squared distance to `target`.
    """
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(len(radii)))
    u = [(m.x[i] - 1) / float(r) for i, r in enumerate(radii)]
    m.inside = pyo.Constraint(expr=sum(v**2 for v in u) <= 1)
    m.gain = pyo.Objective(range(objectives), rule=lambda m, i: m.x[i], sense=pyo.maximize)
    m.front = so.EfficientEnumerator(objectives=m.gain)
    m.cost = pyo.Expression(expr=sum((v - float(t)) ** 2 for v, t in zip(u, target, strict=True)))
    return m


def closed_form(objectives, target):
    """The weakly efficient u are the unit vectors >= 0 in the objectives' coordinates."""
    head = np.array(target[:objectives], dtype=float)
    reach = np.linalg.norm(np.maximum(head, 0)) if head.max() > 0 else head.max()
    return 1 + np.dot(target, target) - 2 * reach


CASES = {
    "inside": ([1, 1], 2, [0.2, 0.1]),
    "outside": ([2, 0.5], 2, [1.5, 1]),
    "on the set": ([1, 3], 2, [0.6, 0.8]),
    "behind": ([1, 1], 2, [-0.5, -0.2]),
    "a spare variable": ([1, 2, 3], 2, [0.3, 0.2, 0.1]),
    "three objectives": ([1e3, 1, 1e-2], 3, [0.3, 0.4, -0.2]),
    "twelve variables": (range(1, 13), 3, [0.1, 0.2] * 6),
    "one objective": ([1, 2], 1, [0.3, 0.1]),
}


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("case", "method"),
    [(c, m) for c in CASES for m in METHODS if m == METHODS[0] or len(CASES[c][0]) < 5],
)
def test_closed_forms(case, method):
    radii, objectives, target = CASES[case]
    m, expected = ellipsoid(radii, objectives, target), closed_form(objectives, target)
    gap = 1e-2 if method == "branch_and_bound" else 1e-4
    best = m.front.optimize(m.cost, weak=True, method=method, tolerance=gap)
    assert (best.status, best.value) == ("optimal", pytest.approx(expected, abs=1e-6))
    assert best.value - gap <= best.bound <= expected + 1e-8
    assert pyo.value(m.cost) == pytest.approx(best.value)
    assert best.infeasibility == pytest.approx(max(0, pyo.value(m.inside.body) - 1), abs=1e-12)
    assert max(best.infeasibility, best.inefficiency / max(radii)) <= 1e-6


@pytest.mark.parametrize("method", METHODS)
def test_flat_faces_and_free_coordinates(method):
    """A disc cut off by x + y <= 1, times an interval on which the objectives do not depend."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(-2, 2))
    m.disc = pyo.Constraint(expr=pyo.exp(m.x[0] ** 2 + m.x[1] ** 2) <= np.e)
    m.cut = pyo.Constraint(expr=m.x[0] + m.x[1] <= 1)
    m.front = so.EfficientEnumerator(objectives=[-m.x[0], -m.x[1]])
    cost = (m.x[0] - 0.2) ** 2 + m.x[1] ** 2 + (m.x[2] - 1) ** 2
    best = m.front.optimize(cost, weak=True, method=method)
    assert (best.status, best.value) == ("optimal", pytest.approx(0.32, abs=1e-6))
    assert [v.value for v in m.x.values()] == pytest.approx([0.6, 0.4, 1], abs=1e-4)


def test_a_linear_criterion_and_a_time_limit():
    m = ellipsoid([1, 1], 2, [0, 0])
    best = m.front.optimize(dot([1, 2], m.x), pyo.maximize, weak=True)
    assert best.value == pytest.approx(3 + 5**0.5)
    stopped = m.front.optimize(m.cost, weak=True, time_limit=0)
    assert (stopped.status, stopped.bound) == ("stopped", -np.inf)


def test_an_nlp_solver_gives_the_first_points():
    m, solver = ellipsoid([1, 2], 2, [0.4, 0.3]), installed("ipopt")
    with mock.patch.object(solver, "solve", wraps=solver.solve) as solve:
        best = m.front.optimize(m.cost, weak=True, solver=solver, tolerance=1e-2)
    assert (best.status, best.value) == ("optimal", pytest.approx(0.25, abs=1e-5))
    assert solve.called


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        (lambda m: None, {"weak": False}, "inside is nonlinear.*weak=True"),
        (lambda m: None, {"method": "best"}, "method must be"),
        (
            lambda m: setattr(m.x[0], "domain", pyo.Integers),
            {},
            r"integer variables such as x\[0\]",
        ),
        (lambda m: m.inside.set_value(m.x[0] ** 2 + m.x[1] ** 2 == 1), {}, "both sides"),
        (lambda m: m.inside.set_value(m.x[0] ** 2 + m.x[1] ** 2 >= 1), {}, "inside is not convex"),
        (lambda m: m.inside.set_value(m.x[0] ** 2 + m.x[1] <= 1), {}, "must be compact"),
        (lambda m: m.cost.set_value(pyo.cos(3 * m.x[0])), {}, "criterion is not convex"),
    ],
)
def test_what_is_not_covered_is_refused(change, options, cause):
    m = ellipsoid([1, 1], 2, [0, 0])
    change(m)
    with pytest.raises(so.SetOptError, match=cause):
        m.front.optimize(m.cost, **{"weak": True} | options)
    assert m.x[0].value is None


def test_an_empty_convex_set():
    m = ellipsoid([1, 1], 2, [0, 0])
    m.far = pyo.Constraint(expr=m.x[0] + m.x[1] >= 4)
    assert m.front.optimize(m.cost, weak=True).status == "infeasible"


def disc(radius=1, bound=None, constant=0):
    m = pyo.ConcreteModel()
    m.x, m.y, m.z = (pyo.Var(bounds=(bound and -bound, bound)) for _ in "xyz")
    m.disc = pyo.Constraint(expr=m.x**2 + m.y**2 <= radius**2)
    m.total = pyo.Constraint(expr=m.z == m.x + m.y)
    m.front = so.EfficientEnumerator(objectives=[constant - m.x, constant - m.y])
    m.cost = pyo.Expression(expr=(m.x / radius - 0.3) ** 2 + (m.y / radius - 0.4) ** 2)
    return m


@pytest.mark.sweep
@pytest.mark.parametrize(
    "options", [{"bound": 1e10}, {"radius": 1e6}, {"radius": 1e-4}, {"constant": 1e6}]
)
def test_scales_and_loose_bounds_do_not_matter(options):
    m = disc(**options)
    best = m.front.optimize(m.cost, weak=True)
    assert (best.status, best.value) == ("optimal", pytest.approx(0.25, abs=1e-6))
    assert m.front.optimize(m.z, weak=True).value == pytest.approx(
        options.get("radius", 1), rel=1e-4
    )


def test_spare_directions_stay_where_they_matter():
    m = ellipsoid([1, 2, 3], 2, [0.3, 0.2, 0.1])
    m.x[2].setlb(1 + 3 * 0.6)  # the weakly efficient set is now an arc of radius 0.8 at height 0.6
    best = m.front.optimize(m.cost, weak=True, tolerance=1e-3)
    assert (best.status, best.value) == (
        "optimal",
        pytest.approx((0.8 - 0.13**0.5) ** 2 + 0.25, abs=1e-6),
    )
    m = ellipsoid([1, 2, 3], 2, [0.3, 0.2, 0.1])
    m.opposed = so.EfficientEnumerator(objectives=[m.x[0], -m.x[0]])  # all points are efficient
    assert m.opposed.optimize(m.cost, weak=True).value == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_functions_that_cancel_or_have_a_pole(method):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, 10))
    m.c = pyo.Constraint(expr=m.y >= 1 / m.x)
    m.front = so.EfficientEnumerator(objectives=[m.x, m.y])
    assert m.front.optimize(m.x + 4 * m.y, weak=True, method=method).value == pytest.approx(4)
    m.c.set_value(pyo.exp(5 - m.x) + pyo.exp(5 - m.y) <= 2)
    assert m.front.optimize(m.x + m.y, weak=True, method=method).value == pytest.approx(10)


def test_convexity_that_no_rule_shows_is_promised_by_naming_a_solver():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 2)), pyo.Var(bounds=(0, 2))
    m.line = pyo.Constraint(expr=m.x + m.y >= 2)
    m.front = so.EfficientEnumerator(objectives=[m.x, m.y])
    criterion = (m.x - m.y) * pyo.atan(m.x - m.y) + 1
    with pytest.raises(so.ModelError, match="criterion is not convex by any rule"):
        m.front.optimize(criterion)
    best = m.front.optimize(criterion, solver=installed("scip_direct"))
    assert (best.status, best.value, best.bound) == ("approximate", pytest.approx(1), -np.inf)
    with pytest.raises(so.ModelError, match="below one of its tangents"):
        m.front.optimize(pyo.cos(3 * m.x) + m.x * m.y**2, solver="scip_direct")
