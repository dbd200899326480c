"""Optimisation over the efficient set of linear and integer models, against brute force."""

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import minimize

import pyomo_setopt as so
from tests import models
from tests.fronts.extreme.test_search import Failing
from tests.modeling.common import optimum, reformulate, solve
from tests.models import base, dot, linear


def isermann_and_steuer():
    C = [[2, 0, 0, -2, 0, -2, -2], [-2, 1, 2, -1, 1, 2, -1], [-1, -2, 0, -2, 3, 1, 0]]
    A = [
        [1, 1, 3, 0, 3, 2, 0],
        [0, 3, 2, 4, 0, 0, 0],
        [5, 3, 0, 0, 5, 4, 4],
        [4, 2, 0, 4, 0, 4, 0],
        [5, 2, 0, 3, 1, 4, 0],
        [2, 2, 0, 4, 4, 4, 5],
        [3, 0, 2, 0, 5, 1, 2],
    ]
    return linear(C, A, [61, 72, 76, 51, 66, 59, 77], sense=pyo.maximize)


def test_isermann_and_steuers_front_and_nadir(solver):
    m = isermann_and_steuer()
    assert m.front.solve(solver).points.max(axis=0) == pytest.approx([51 / 2, 295 / 6, 177 / 4])
    assert m.front.nadir(solver=solver) == pytest.approx([-51 / 2, 7 / 2, -1125 / 32])


@pytest.mark.sweep
@pytest.mark.parametrize(("weak", "least"), [(False, 7 / 2), (True, -51 / 2)])
def test_isermann_and_steuer_by_optimize(weak, least, any_solver):
    m = isermann_and_steuer()
    best = m.front.optimize(m.f[1].expr, weak=weak, solver=any_solver)
    assert best.status == "optimal"
    assert [best.value, best.bound, pyo.value(m.f[1]), best.point[1]] == pytest.approx([least] * 4)


def test_isermann_and_steuer_by_restrict(pyomo_solver):
    m = isermann_and_steuer()
    m.goal = pyo.Objective(expr=m.f[1].expr)
    for weak, least in [(False, 7 / 2), (True, -51 / 2)]:
        m.front.restrict(weak=weak)
        assert solve(m, pyomo_solver) == pytest.approx(least, abs=1e-5)
    m.front.unrestrict()
    assert solve(m, pyomo_solver) == pytest.approx(-1281 / 44)


@pytest.mark.sweep
@pytest.mark.parametrize("weak", [False, True])
@pytest.mark.parametrize("seed", range(30))
def test_random_lps_against_every_vertex(seed, weak, solver):
    C, A, b = models.random_lp(seed)
    cost = np.random.default_rng(seed).normal(size=C.shape[1])
    efficient = np.array(
        [x for x in models.vertices(A, b) if models.is_efficient(x, C, A, b, weak)]
    )
    m = linear(C, A, b)
    for sense, pick in [(pyo.minimize, np.min), (pyo.maximize, np.max)]:
        best = m.front.optimize(dot(cost, m.x), sense, weak, solver)
        assert (best.status, best.value) == (
            "optimal",
            pytest.approx(pick(efficient @ cost), abs=1e-7),
        )
        assert best.bound == pytest.approx(best.value, abs=1e-7)
    if not weak:
        assert m.front.nadir(solver=solver) == pytest.approx((efficient @ C.T).max(axis=0))
    m.front.restrict(weak, solver=solver)
    m.goal = pyo.Objective(expr=dot(cost, m.x))
    assert optimum(m, solver) == pytest.approx((efficient @ cost).min(), abs=1e-6)


@pytest.mark.sweep
@pytest.mark.parametrize("weak", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_integer_models_count_unsupported_points(seed, weak, solver):
    m, solutions, outcomes = models.random_knapsack(seed, 2 + seed % 2, 8)
    cost = np.random.default_rng(seed).normal(size=8)
    efficient = models.is_nondominated(outcomes, weak)
    least = (solutions[efficient] @ cost).min()
    assert m.front.optimize(dot(cost, m.x), weak=weak, solver=solver).value == pytest.approx(least)
    nearest = ((solutions[efficient] - cost) ** 2).sum(axis=1).min()
    squares = sum((m.x[j] - c) ** 2 for j, c in enumerate(cost))
    assert m.front.optimize(squares, weak=weak, solver=solver).value == pytest.approx(nearest)
    if not weak:
        assert m.front.nadir(solver=solver).tolist() == outcomes[efficient].max(axis=0).tolist()
    m.front.restrict(weak, solver=solver)
    m.goal = pyo.Objective(expr=dot(cost, m.x))
    assert optimum(m, solver) == pytest.approx(least)


@pytest.mark.sweep
@pytest.mark.parametrize("upper", [3, None])
def test_convex_criteria(upper, solver):
    """The efficient set of the base model is the path (0, 2), (2/3, 2/3), (2, 0)."""
    m = base()
    m.x.setub(upper)
    x, y = m.x.values()
    best = m.front.optimize((x - 2) ** 2 + (y - 1) ** 2, solver=solver)
    assert (best.status, best.value, x.value, y.value) == (
        "optimal",
        *map(pytest.approx, (0.8, 1.6, 0.2)),
    )
    assert 0 <= best.value - best.bound <= 1e-6
    assert m.front.optimize(-((x - 2) ** 2) - (y - 1) ** 2, pyo.maximize).value == pytest.approx(
        -0.8
    )
    m.front.optimize(1e8 + (x - 2) ** 2 + (y - 1) ** 2, solver=solver)
    assert x.value == pytest.approx(1.6, abs=1e-3)
    peer = minimize(lambda t: np.exp(-t[0]) + np.exp(1 - t[0] / 2) + t[0], [1], bounds=[(2 / 3, 2)])
    assert m.front.optimize(pyo.exp(-x) + pyo.exp(y) + x, solver=solver).value == pytest.approx(
        peer.fun
    )
    assert m.front.optimize(abs(x - 2) + abs(y - 1), solver=solver).value == pytest.approx(
        1, abs=1e-6
    )
    with pytest.raises(so.SetOptError, match="criterion is not convex"):
        m.front.optimize(x * y)
    with pytest.raises(so.SetOptError, match="maximised if it is concave"):
        m.front.optimize(x**2, pyo.maximize)


@pytest.mark.parametrize(("sense", "value"), [(pyo.minimize, 0.5), (pyo.maximize, 2)])
def test_a_term_as_the_criterion(sense, value, solver):
    m = base()
    m.dist = so.PolyhedralGauge(gauge=so.Gauge.l1(2), vector=[m.x[0] - 1, m.x[1] - 1])
    assert m.front.optimize(m.dist.expr, sense, solver=solver).value == pytest.approx(value)
    assert pyo.value(m.dist.expr) == pytest.approx(value)


def test_restrict_with_terms_and_later_constraints():
    """The efficient sites between 1 and 2; a later constraint chooses among them."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var()
    m.dist = so.PolyhedralGauge([1, 2], gauge=so.Gauge.l1(1), vector=lambda m, i: [m.x - i])
    m.front = so.EfficientEnumerator(objectives=[term.expr for term in m.dist.values()])
    m.front.restrict()
    m.goal = pyo.Objective(expr=m.x, sense=pyo.maximize)
    assert solve(reformulate(m)) == pytest.approx(2)
    m.later = pyo.Constraint(expr=m.x <= 0.5)
    assert optimum(m, "highs") is None
    assert m.front.solve().points.tolist() == [[0.5, 1.5]]


def test_cones_and_mixed_senses(solver):
    m = base()
    m.gain = pyo.Objective(expr=-m.x[1], sense=pyo.maximize)
    m.wide = so.EfficientEnumerator(
        objectives=[m.x[0], m.gain], cone=so.Cone.from_rays([[1, -1], [0, 1]])
    )
    assert m.wide.optimize(m.x[0], pyo.maximize, solver=solver).value == pytest.approx(2 / 3)
    assert m.wide.nadir(solver=solver) == pytest.approx([2 / 3, -2])
    m.flat = so.EfficientEnumerator(objectives=m.x, cone=so.Cone.from_normals([[1, 2]]))
    assert m.flat.nadir(solver=solver) == pytest.approx([2, 2 / 3])


def test_unbounded_and_infeasible_models(solver):
    m = linear(np.eye(2), [[-1, -1]], [0], {0: (0, None), 1: (None, None)})
    assert m.front.optimize(m.x[0], solver=solver).value == pytest.approx(0)
    assert m.front.optimize((m.x[0] - 5) ** 2 + m.x[1] ** 2, solver=solver).value == pytest.approx(
        12.5
    )
    best = m.front.optimize(m.x[0], pyo.maximize, solver=solver)
    assert (best.status, best.value) == ("unbounded", np.inf)
    assert m.front.nadir(solver=solver).tolist() == [np.inf, 0]
    m.kink = pyo.Constraint(expr=2 * m.x[0] + m.x[1] >= 1)
    with pytest.raises(so.SetOptError, match="cannot prove a big-M"):
        m.front.restrict()
    m.kink.deactivate()
    m.rows.deactivate()
    assert m.front.optimize(m.x[0], solver=solver).status == "unbounded"
    assert m.front.optimize(m.x[0], pyo.maximize, weak=True, solver=solver).value == pytest.approx(
        0
    )
    m.never = pyo.Constraint(expr=m.x[0] <= -1)
    assert m.front.optimize(m.x[0], solver=solver).status == "infeasible"
    with pytest.raises(so.SetOptError, match="infeasible"):
        m.front.nadir()


def test_a_stopped_search_has_a_valid_bound():
    m = isermann_and_steuer()
    statuses = set()
    for call in (1, 3, 20, 40, 45, 1000):
        best = m.front.optimize(m.f[1].expr, solver=Failing(call))
        statuses.add(best.status)
        assert best.bound <= 3.5 + 1e-7
        assert not best.value < 3.5 - 1e-7
    assert statuses == {"stopped", "optimal"}
    assert m.front.optimize(m.f[1].expr, time_limit=0).bound == -np.inf
    assert m.front.optimize(m.f[1], time_limit=0).bound == np.inf  # it is maximised


def test_a_mixed_integer_front_of_three_objectives_is_refused():
    m = base([[1, 0], [0, 1], [1, 1]])
    m.x[0].domain = pyo.Integers
    with pytest.raises(so.SetOptError, match=r"continuous variable x\[1\]"):
        m.front.optimize(m.x[0])
