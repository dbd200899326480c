"""Models with a bound such as 1e15 on every variable, where the modeller meant no bound."""

import sys

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_setopt as so
from tests.fronts.test_profiles import WEIGHTS, dispatch, plain_minima

FLOWS = ("solar", "bought", "made", "spilt", "charged", "drawn", "stored")
AMOUNTS_AND_TOPS = [(1e-6, 1e9), (1e-6, 1e10), (1e-4, 1e12), (1, 1e15), (1e3, sys.maxsize)]


def limited(m, top, how):
    flows = [x for name in FLOWS for x in m.component(name).values()]
    for x in [*flows, m.size["store"], m.size["line"]] * (how == "bounds"):
        x.setub(top)
    for body in {"rows": flows, "sum": [sum(flows)]}.get(how, []):
        m.rows.add(body <= top)
    m.front = so.EfficientEnumerator(objectives=[m.cost, m.co2])
    return m


@pytest.mark.sweep
@pytest.mark.parametrize("how", ["bounds", "rows", "sum"])
@pytest.mark.parametrize("seed", [0, 13, 22, 31, 104])
def test_a_loose_limit_changes_no_front(seed, how):
    expected = plain_minima(seed)
    for turn, (amount, top) in enumerate(AMOUNTS_AND_TOPS, seed):
        capacity = [amount, 1, amount / 1000][seed % 3]
        m = limited(dispatch(seed, amount, capacity, residue=1e-16), top, how)
        front = m.front.solve(["highs", "glpk"][turn % 2], "extreme")
        assert front.status == "complete"
        assert (front.points @ WEIGHTS.T).min(axis=0) == pytest.approx(expected, abs=1e-6)


def test_a_criterion_that_is_least_at_a_loose_bound_outside_the_efficient_set(solver):
    values = []
    for amount, top in [(1, None), (1e3, 1e25)]:
        m = limited(dispatch(26, amount, amount / 1000), top, "bounds")
        best = m.front.optimize(
            (sum(m.made.values()) - 2 * sum(m.bought.values())) / amount, solver=solver
        )
        assert best.status == "optimal"
        values.append(best.value)
    assert values[1] == pytest.approx(values[0])


@pytest.mark.parametrize(("unit", "top"), [(1e-6, 1e15), (1, sys.maxsize)])
def test_loose_bounds_on_integers(unit, top, solver):
    m = pyo.ConcreteModel()
    m.trucks = pyo.Var([0, 1], domain=pyo.Integers, bounds=(0, top))
    m.freight = pyo.Var([0, 1], bounds=(0, top))
    m.fits = pyo.Constraint([0, 1], rule=lambda m, k: m.freight[k] <= (3 + k) * unit * m.trucks[k])
    m.demand = pyo.Constraint(expr=sum(m.freight.values()) >= 7 * unit)
    m.front = so.EfficientEnumerator(objectives=list(m.trucks.values()))
    assert m.front.solve(solver, "all").points.tolist() == [[0, 2], [1, 1], [3, 0]]


@pytest.mark.parametrize(("unit", "top"), [(1e-6, 1e6), (1e-3, 1e6), (1e6, sys.maxsize)])
def test_loose_bounds_in_a_convex_model(unit, top):
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], bounds=(0, top))
    m.demand = pyo.Constraint(expr=m.x[0] + m.x[1] >= 4 * unit)
    a, b = (x / unit for x in m.x.values())
    m.front = so.EfficientEnumerator(objectives=[a**2 + 3 * b**2, 2 * a + b])
    points = m.front.solve(points=4).points
    assert points.min(axis=0) == pytest.approx([12, 4], abs=1e-4)


@pytest.mark.parametrize("top", [1e10, 1e15])
def test_such_a_bound_holds_where_it_is_reached(top, solver):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, top)), pyo.Var(bounds=(0, top))
    m.lag = pyo.Constraint(expr=m.x <= m.y + 1e-3)
    m.front = so.EfficientEnumerator(objectives=[-m.x, m.y])
    front = m.front.solve(solver)
    assert front.status == "complete"
    np.testing.assert_allclose(front.points[[0, -1]] / top, [[-1, 1], [0, 0]], atol=1e-9)
