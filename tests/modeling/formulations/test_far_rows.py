"""Terms on sets whose variables have bounds such as 1e15, against LPs written without them."""

import sys

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.repn import generate_standard_repn
from scipy.optimize import linprog

import pyomo_setopt as so
from tests.modeling.common import reformulate, solve

TOPS = [1e6, 1e9, 1e12, 1e15, sys.maxsize]
ORIGIN = so.Polyhedron.from_points([[0]])


def plants(unit, top):
    """Each unit of capacity costs 1 and saves 5 or 3 in each period, of demands 2 and 4."""
    m, both = pyo.ConcreteModel(), [0, 1]
    m.size = pyo.Var(both, bounds=(0, top))
    m.one = pyo.Constraint(expr=m.size[0] <= unit)
    m.day = b = pyo.Block()
    b.made = pyo.Var(both, both, bounds=(0, top))
    b.bought, b.spilt = pyo.Var(both, bounds=(0, top)), pyo.Var(both, bounds=(0, top))
    b.rows = pyo.ConstraintList()
    for t, demand in enumerate([2, 4]):
        b.rows.add(b.made[0, t] + b.made[1, t] + b.bought[t] - b.spilt[t] == demand * unit)
        for k in both:
            b.rows.add(b.made[k, t] <= m.size[k])
    b.deactivate()
    cost = sum(2 * b.made[0, t] + 4 * b.made[1, t] + 7 * b.bought[t] for t in both)
    m.cost = so.SetScalarization(A=so.feasible_set(b, [cost]), B=ORIGIN, relation="lower")
    return m


@pytest.mark.sweep
@pytest.mark.parametrize("top", TOPS)
def test_a_second_stage_in_a_model(top, pyomo_solver):
    m = plants(1, top)
    m.goal = pyo.Objective(expr=sum(m.size.values()) + m.cost.expr)
    assert solve(reformulate(m), pyomo_solver) == pytest.approx(4 + 20)


@pytest.mark.parametrize("top", TOPS)
def test_its_rows_are_well_scaled(top):
    m = plants(1, top)
    m.goal = pyo.Objective(expr=m.cost.expr)
    for row in reformulate(m).cost.component_data_objects(pyo.Constraint, active=True):
        sizes = np.abs(generate_standard_repn(row.body).linear_coefs)
        assert ((sizes >= 1 / 16) & (sizes <= 16)).all()


@pytest.mark.sweep
@pytest.mark.parametrize(("unit", "top"), [(1e-6, 1e9), (1e-6, 1e15), (1, 1e15), (1e3, TOPS[-1])])
def test_a_second_stage_in_a_front(unit, top, solver):
    m = plants(unit, top)
    m.front = so.EfficientEnumerator(objectives=[sum(m.size.values()), m.cost.expr])
    expected = [[0, 42], [1, 32], [2, 26], [4, 20]]
    np.testing.assert_allclose(m.front.solve(solver).points / unit, expected, atol=1e-7)


def purchase(bounds, top, amounts=(0, None)):
    """Five units are bought, at prices whose rises z sum to at most 1."""
    m, three = pyo.ConcreteModel(), range(3)
    m.x = pyo.Var(three, bounds=amounts)
    m.demand = pyo.Constraint(expr=sum(m.x.values()) >= 5)
    m.market = b = pyo.Block()
    b.z, b.unseen = pyo.Var(three, bounds=bounds), pyo.Var(bounds=(0, top))
    b.budget = pyo.Constraint(expr=sum(b.z.values()) <= 1)
    b.above = pyo.Constraint(expr=b.unseen >= b.z[0])
    b.deactivate()
    rises = so.feasible_set(b, b.z).image([[2 * m.x[0], 3 * m.x[1], 4 * m.x[2]]])
    costs = rises + [2 * m.x[0] + m.x[1] + m.x[2]]
    m.worst = so.SetScalarization(A=costs, B=ORIGIN, relation="upper")
    m.goal = pyo.Objective(expr=m.worst.expr)
    return m


@pytest.mark.sweep
@pytest.mark.parametrize("top", TOPS)
@pytest.mark.parametrize("may_fall", [False, True])
def test_an_uncertainty_set(top, may_fall, pyomo_solver):
    corners = [[1, 1, -1], [1, -1, 1], [-1, 1, 1]] if may_fall else np.eye(3)
    prices = [2, 1, 1] + np.array(corners) * [2, 3, 4]
    rows = np.vstack([np.column_stack([prices, -np.ones(3)]), [-1, -1, -1, 0]])
    expected = linprog([0, 0, 0, 1], rows, [0, 0, 0, -5]).fun
    m = purchase((-top, 1) if may_fall else (0, top), top, (0, top))
    assert solve(reformulate(m), pyomo_solver) == pytest.approx(expected)


def test_a_set_that_only_a_vast_limit_bounds_is_refused():
    with pytest.raises(so.ModelError, match=r"only by a limit of 1e\+15.*Remove that limit"):
        reformulate(purchase((-1e15, 1e15), None))


def test_a_large_limit_that_is_reached_is_kept(pyomo_solver):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(2, 3))
    prices = so.Polyhedron.from_inequalities([[1], [-1]], [1e6, -1])
    m.worst = so.SetScalarization(A=prices.image([[m.x]]), B=ORIGIN, relation="upper")
    m.goal = pyo.Objective(expr=m.worst.expr)
    assert solve(reformulate(m), pyomo_solver) == pytest.approx(2e6)


@pytest.mark.parametrize(("unit", "top"), [(1e-6, 1e9), (1, 1e15)])
def test_a_big_m_beside_which_the_sets_are_rounding_error_is_refused(unit, top):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, top))
    m.away = so.PolyhedralGauge(gauge=so.Gauge.l1(1), vector=[m.x - 2 * unit])
    m.apart = pyo.Constraint(expr=m.away.expr >= 3 * unit)
    m.front = so.EfficientEnumerator(objectives=[m.x, 2 * m.x])
    with pytest.raises(so.ModelError, match=r"away needs a big-M.*Tighten the bounds"):
        m.front.solve()
    m.x.setub(100 * unit)
    assert m.front.solve().points / unit == pytest.approx(np.array([[5, 10]]))


@pytest.mark.parametrize("near", [0, 2.4e-18, 2.4e-16])
def test_a_bound_next_to_zero_does_not_hide_the_far_end_of_a_set(near):
    """A is [-3, 1] x [-3, 0] in units of 3.3e-4 and 2.5e9, so its worst point lies at 3 + 3."""
    units = np.array([3.3e-4, 2.5e9])
    rows = np.array([[1, 0], [0, 1], [-1, 0], [0, -1], [1, 2]]) / units
    factors = np.array([1e-3, 1e-2, 1e9, 1e-3, 1e3])
    A = so.Polyhedron.from_inequalities(
        rows * factors[:, None], factors * [1, 0, 3, 3, 3] + [0, near, 0, 0, 0]
    )
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 1))
    m.gap = so.SetScalarization(
        A=A.image([-1 / units]) + [m.x], B=so.Polyhedron.box([-1], [0]), relation="upper"
    )
    m.goal = pyo.Objective(expr=m.gap.expr, sense=pyo.maximize)
    assert so.solve(m).value == pytest.approx(7)
