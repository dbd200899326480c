"""Ordered medians, gauges of distances and the set less relation, against their definitions."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_setopt as so

GRID = np.array(list(itertools.product(range(7), repeat=2)))


def sited(count, seed=0, domain=pyo.Integers):
    towns = np.random.default_rng(seed).integers(0, 7, (count, 2))
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], bounds=(0, 6), domain=domain)
    m.way = so.PolyhedralGauge(
        range(count),
        gauge=so.Gauge.l1(2),
        vector=lambda m, i: [m.x[k] - int(towns[i, k]) for k in (0, 1)],
    )
    return m, [way.expr for way in m.way.values()], np.abs(GRID[:, None] - towns).sum(axis=2)


def described(m):
    twin = pyo.TransformationFactory("setopt.reformulate").create_using(m)
    return {row.name: row for row in so.describe_terms(twin)}


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(24))
def test_any_weights_in_any_use(seed, solver):
    rng = np.random.default_rng(seed)
    m, values, table = sited(4, seed)
    if seed % 2:
        slopes, unit = rng.integers(-4, 5, (4, 2)), 10.0 ** rng.integers(-3, 5)
        values = [unit * (1e4 + int(a) * m.x[0] + int(b) * m.x[1]) for a, b in slopes]
        table = unit * (1e4 + GRID @ slopes.T)
    weights = rng.integers(*[(0, 4), (-3, 4), (-3, 1)][seed % 3], 4)
    m.median = so.OrderedMedian(values=values, weights=weights)
    truth = np.sort(table)[:, ::-1] @ weights
    for sense, best in ((pyo.minimize, truth.min()), (pyo.maximize, truth.max())):
        m.del_component("goal")
        m.goal = pyo.Objective(expr=m.median.expr, sense=sense)
        assert so.solve(m, solver).value == pytest.approx(best, rel=1e-9, abs=1e-9)
        assert m.median.evaluate().value == pytest.approx(best, rel=1e-9, abs=1e-9)
    level = float(truth[rng.integers(len(truth))])
    m.exact, m.goal.expr = pyo.Constraint(expr=m.median.expr == level), 7 * m.x[0] + m.x[1]
    assert so.solve(m, solver).value == np.flatnonzero(np.abs(truth - level) < 1e-7).max()


@pytest.mark.parametrize(
    ("weights", "binaries", "inner"),
    [
        ([1, 0, 0, 0, 0], 0, "small helps"),
        ([1, 1, 0, 0, 0], 0, "small helps"),
        ([5, 4, 3, 2, 1], 0, "small helps"),
        ([0, 1, 1, 1, 0], 5, "small helps"),
        ([0, 0, 0, 0, -1], 0, "large helps"),
        ([1, 0, 0, 0, -1], 0, "both ways"),
    ],
)
def test_the_cheapest_model_is_made(weights, binaries, inner, pyomo_solver):
    m, values, table = sited(5, 3)
    m.median = so.OrderedMedian(values=values, weights=weights)
    m.goal = pyo.Objective(expr=m.median.expr)
    rows = described(m)
    assert rows["median"].binaries == binaries
    assert {rows[f"way[{i}]"].use for i in range(5)} == {inner}
    pyo.TransformationFactory("setopt.reformulate").apply_to(m)
    pyomo_solver.solve(m)
    assert m.goal() == pytest.approx((np.sort(table)[:, ::-1] @ weights).min(), abs=1e-6)
    assert so.check_terms(m).ok


def test_parameters_scaling_and_fronts():
    m, values, table = sited(3, 1)
    m.late = pyo.Param(mutable=True, initialize=2)
    m.median = so.OrderedMedian(values=[values[0] + m.late, *values[1:]], weights=[2, 1, 0])
    m.front = so.EfficientEnumerator(objectives=[m.median.expr, m.x[0]])
    truth = np.sort(table + [2, 0, 0])[:, ::-1] @ [2, 1, 0]
    assert m.front.solve().points[0, 0] == truth.min()
    m.goal, m.scaling_factor = pyo.Objective(expr=m.median.expr), pyo.Suffix()
    m.scaling_factor[m.median.var] = m.scaling_factor[m.way[1].var] = -10
    assert so.solve(pyo.TransformationFactory("core.scale_model").create_using(m)).value == (
        pytest.approx(truth.min())
    )
    for bad in ({"values": [], "weights": []}, {"values": values, "weights": [1]}):
        with pytest.raises(so.InputError, match=r"values|weights"):
            m.bad = so.OrderedMedian(**bad)


@pytest.mark.parametrize(
    ("gauge", "is_lp"),
    [
        (so.Gauge.linf(50), True),
        (so.Gauge.l1(50), True),
        (so.Gauge.regular(8), True),
        (so.Gauge.from_inequalities([[1, 0], [0, 1], [-1, -1]], [1, 1, 1]), True),
        (so.Gauge.from_points(np.vstack([np.eye(4), -2 * np.eye(4)])), True),
        (so.Gauge.from_points([[3, 3], [-1, 0], [0, -1]]), False),
    ],
)
def test_a_gauge_of_distances_is_an_lp_if_it_never_falls(gauge, is_lp, solver):
    m, values, table = sited(gauge.dimension, 5)
    m.outer = so.PolyhedralGauge(gauge=gauge, vector=[2 * value + 1 for value in values])
    m.goal = pyo.Objective(expr=m.outer.expr)
    assert (sum(row.binaries for row in described(m).values()) == 0) is is_lp
    assert so.solve(m, solver).value == pytest.approx(gauge(2 * table + 1).min())


def test_a_value_that_may_be_negative_keeps_both_sides():
    m, values, table = sited(2, 2)
    m.shift, m.named = pyo.Param(mutable=True, initialize=0), pyo.Expression(expr=values[1])
    m.outer = so.PolyhedralGauge(gauge=so.Gauge.linf(2), vector=[values[0] + m.shift, m.named])
    m.goal = pyo.Objective(expr=m.outer.expr)
    m.shift, m.named.expr = -9, values[1] - 7
    assert so.solve(m).value == pytest.approx(np.abs(table - [9, 7]).max(axis=1).min())


@pytest.mark.sweep
@pytest.mark.parametrize("kind", ["inf", "sup"])
@pytest.mark.parametrize("seed", range(6))
def test_set_less_is_lower_and_upper_together(seed, kind, solver):
    A, B = np.random.default_rng(seed).integers(0, 9, (2, 3, 2))

    def value(a, b):
        rises = (a[:, None] - b).max(axis=2)
        return max(rises.min(axis=0).max(), rises.min(axis=1).max())

    truth = np.array([value(A + x, B) if kind == "inf" else -value(B, A + x) for x in GRID])
    m, sets = sited(0)[0], [so.FiniteSet(A), so.FiniteSet(B)]
    m.gap = so.SetScalarization(A=sets[0] + m.x, B=sets[1], relation="set_less", kind=kind)
    m.goal = pyo.Objective(expr=m.gap.expr - 0.6 * m.x[0] - 0.3 * m.x[1])
    for m.goal.sense, best in ((pyo.minimize, min), (pyo.maximize, max)):
        assert so.solve(m, solver).value == pytest.approx(best(truth - GRID @ [0.6, 0.3]))
        assert m.gap.evaluate().value == pytest.approx(truth[round(7 * m.x[0]() + m.x[1]())])
    assert so.scalarize(*sets, "set_less", kind=kind).value == pytest.approx(truth[0])
    assert so.compare(sets, "set_less", kind=kind)[0, 1] == pytest.approx(truth[0])
    assert so.precedes(*sets, "set_less") == (value(A, B) <= 0)


def test_set_less_beside_an_infinite_part():
    m = sited(0)[0]
    A = so.Polyhedron.from_points([[1, 1]], [[-1, -1]]) + m.x
    m.gap = so.SetScalarization(A=A, B=so.FiniteSet([[0, 0]]), relation="set_less")
    m.goal = pyo.Objective(expr=m.gap.expr)
    pyo.TransformationFactory("setopt.reformulate").apply_to(m)
    pyo.SolverFactory("highs").solve(m)
    assert m.goal() == m.gap.evaluate().value == 1 and so.check_terms(m).ok
    wide, narrow = so.FiniteSet([[0, 0], [3, 3]]), so.FiniteSet([[1, 1], [2, 2]])
    assert so.minimal_sets([wide, narrow, wide + [1, 1]], "set_less") == [0, 1]


@pytest.mark.parametrize("weights", [[2, 1, 0], [1, -2, 3]])
def test_a_median_inside_a_choice_gets_valid_bounds(weights):
    m, values, table = sited(3, 1)
    m.median = so.OrderedMedian(values=values, weights=weights)
    m.larger = so.OrderedMedian(values=[m.median.expr, 3 * m.x[0]], weights=[1, 0])
    m.goal = pyo.Objective(expr=m.larger.expr - 2 * m.x[1], sense=pyo.maximize)
    truth = np.maximum(np.sort(table)[:, ::-1] @ weights, 3 * GRID[:, 0]) - 2 * GRID[:, 1]
    assert so.solve(m).value == pytest.approx(truth.max())
