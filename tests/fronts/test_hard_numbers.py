"""Fronts and optima of models in large or mixed units, with big-Ms, or with rounding residue."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import pyomo_setopt as so
from tests import models
from tests.helpers import assert_same_rows
from tests.modeling.common import solve_restricted
from tests.models import dot, linear


def assert_front(front, expected, units=1):
    assert front.status == "complete", front
    np.testing.assert_allclose(front.points / units, expected, rtol=1e-7, atol=1e-7)


def test_a_milp_in_tens_of_millions(any_solver):
    m = linear(
        [[0, 0, -7], [-9e7, 0, 1]], [[3e7, -6, 9]], [16e7], {0: (0, 3), 1: (0, 7e7), 2: (0, 8e7)}
    )
    m.x[0].domain = pyo.Integers
    assert_front(
        m.front.solve(any_solver, "extreme"),
        np.array([[-406, 58], [-343, -194], [0, -243]]) / 9,
        1e7,
    )


def test_a_capacity_of_billions(any_solver):
    costs = [[60e9, 0, 60, 70, 50], [7e9, 0, 0.4, 0, 0.979]]
    m = linear(costs, [[-4e9, 1, 0, 0, 0]], [0])
    m.x[0].setub(1)
    m.demand = pyo.Constraint(expr=dot([0, 1, 1, 1, 1], m.x) == 11.25e9)
    expected = [[422.5, 14.09775], [495, 9.9], [567.5, 7], [787.5, 0]]
    assert_front(m.front.solve(any_solver), expected, 1e9)


def plants(costs, capacities, demand, *, exactly=True):
    """Switches and then flows."""
    count = len(capacities)
    m = linear(costs, np.hstack([-np.diag(capacities), np.eye(count)]), np.zeros(count))
    for j in range(count):
        m.x[j].domain = pyo.Binary
    total = dot(np.repeat([0, 1], count), m.x)
    m.demand = pyo.Constraint(expr=total == demand if exactly else total >= demand)
    return m


@pytest.mark.sweep
@pytest.mark.parametrize("exactly", [True, False])
def test_big_m_links_with_a_small_demand(any_solver, exactly):
    m = plants([[76, 29, 0, 0], [34, 81, 0, 0]], [1e7, 1e7], 0.03, exactly=exactly)
    assert_front(m.front.solve(any_solver), [[29, 81], [76, 34]])


@pytest.mark.sweep
def test_forty_big_m_links_need_no_enumeration(any_solver):
    charges = np.random.default_rng(0).integers(10, 1000, (2, 40))
    m = plants(np.hstack([charges, np.ones((2, 40))]), np.full(40, 1e7), 0.03, exactly=False)
    expected = models.extreme_among(charges.T[models.is_nondominated(charges.T)])
    assert_front(m.front.solve(any_solver), expected + 0.03)


def test_a_large_plant_is_not_infeasible(any_solver):
    m = linear([[1, 0, 0], [0, 0, 1]], [[-8.8e9, 1, 0]], [0])
    m.x[0].domain = pyo.Binary
    m.demand = pyo.Constraint(expr=m.x[1] + m.x[2] == 5.19e9)
    assert_front(m.front.solve(any_solver), [[0, 5.19], [1, 0]], np.array([1, 1e9]))


@pytest.mark.sweep
@pytest.mark.parametrize("size", [1e5, 1e7, 1e9])
def test_capacities_with_fixed_charges(any_solver, size):
    costs = [[30 * size, 5 * size, 1, 9], [0, 0, 7, 2]]
    m = plants(costs, [8.3 * size, 9.7 * size], 12.39 * size)
    expected = [
        [35 + 8.3 + 9 * 4.09, 7 * 8.3 + 2 * 4.09],
        [35 + 2.69 + 9 * 9.7, 7 * 2.69 + 2 * 9.7],
    ]
    assert_front(m.front.solve(any_solver), expected, size)


def test_one_cent_over_the_budget(any_solver):
    prices = [[184679.56, 525194.18, 150747.99, 562904.61]]
    m = linear(
        [[-80, -50, -80, -50], [0, -1, 0, 0]], prices, [1423526.33], (0, 1), domain=pyo.Binary
    )
    assert_front(m.front.solve(any_solver, "all"), [[-210, -1]])


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(3, 6))
def test_profits_of_seven_digits(any_solver, seed):
    rng = np.random.default_rng(seed)
    weights, costs = rng.integers(1, 60, 12), -rng.integers(1, 10**7, (2, 12))
    m = linear(costs, [weights], [weights.sum() // 2], (0, 1), domain=pyo.Binary)
    choices = np.indices([2] * 12).reshape(12, -1).T
    outcomes = np.unique(choices[choices @ weights <= weights.sum() // 2] @ costs.T, axis=0)
    lowest = np.minimum.accumulate(outcomes[:, 1])
    assert_front(m.front.solve(any_solver, "all"), outcomes[np.append(True, np.diff(lowest) < 0)])


@pytest.mark.sweep
def test_an_objective_coefficient_of_1e8_and_a_denormal_one(any_solver):
    m = linear([[1e8, 1, 0], [-1, -1, 1]], [[1, 1, 1e-310]], [3], (0, 2), domain=pyo.Integers)
    expected = [[0, 0], [1, -1], [2, -2], [1e8 + 2, -3]]
    assert_front(m.front.solve(any_solver, "all"), expected)


def test_a_lattice_in_any_unit(solver):
    m = models.pick(np.array([(0, 10), (3, 8), (4, 4), (9, 9)]) * [math.pi * 1e-6, math.e * 1e9])
    units = np.array([math.pi * 1e-6, math.e * 1e9])
    assert_front(m.front.solve(solver, "all"), [[0, 10], [3, 8], [4, 4]], units)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("cone", "expected"),
    [
        (so.Cone.from_normals([[1, 0], [1, 1]]), [[1, 3]]),
        (so.Cone.from_rays([[1, 0.1], [0.1, 1]]), [[1, 3], [2, 1], [3, 4]]),
    ],
)
def test_a_cone_over_costs_and_shares(any_solver, cone, expected):
    m = linear([[1e9, 2e9], [3e-3, 1e-3]], [[-1, -1]], [-1], (0, 1), cone=cone)
    assert_front(m.front.solve(any_solver), expected, np.array([1e9, 1e-3]))


@pytest.mark.parametrize("ratio", [1e8, 1e12, 1e16])
def test_the_share_breaks_a_tie_in_the_cost(ratio):
    outcomes, units = np.array([(1, 9), (1, 3), (1, 5), (2, 0)]), np.array([1e9, 1e9 / ratio])
    cone, scaled = so.Cone.from_normals([[1, 0], [1, 1]]), outcomes * units
    m = models.pick(scaled, cone=cone)
    assert_front(m.front.solve(points="extreme"), [[1, 3]], units)
    front = so.extreme_points(lambda w: (scaled[(scaled @ w).argmin()], None), 2, cone=cone)
    assert_front(front, [[1, 3]], units)
    m.x.domain = pyo.UnitInterval
    assert m.front.nadir() / units == pytest.approx([1, 3])


@pytest.mark.sweep
def test_a_profile_with_sin_pi(any_solver):
    m, hours = pyo.ConcreteModel(), range(3)
    m.pv, m.solar = pyo.Var(bounds=(0, None)), pyo.Var(hours, bounds=(0, None))
    m.coal, m.gas = pyo.Var(hours, bounds=(0, 60)), pyo.Var(hours, bounds=(0, 70))
    m.rows = pyo.ConstraintList()
    for t in hours:
        m.rows.add(m.solar[t] == math.sin(t * math.pi / 2) * m.pv)
        m.rows.add(m.coal[t] + m.gas[t] + m.solar[t] >= 50 + 7 * t)
    coal, gas = sum(m.coal.values()), sum(m.gas.values())
    cost, emissions = 60 * m.pv + 30 * coal + 55 * gas, 0.9 * coal + 0.4 * gas
    m.front = so.EfficientEnumerator(objectives=[cost, emissions])
    with pytest.raises(so.ModelError, match=r"rows\[5\].* pv is -1.22e-16"):
        m.front.solve(any_solver)  # as written, 5e17 panels would cover the last hour
    front = m.front.solve(any_solver, zero_tolerance=1e-12)
    assert_front(front, [[5230, 151.9], [6940, 100.6], [9690, 45.6]])


@pytest.mark.sweep
@pytest.mark.parametrize("infinity", [1e20, 1e30])
def test_a_bound_that_stands_for_infinity(any_solver, infinity):
    front = linear(
        [[1, 0], [0, 1]], [[-1, -1]], [0], {0: (0, infinity), 1: (-infinity, 5)}
    ).front.solve(any_solver)
    assert_front(front, [[0, 0]])
    assert_same_rows(front.directions, [[0, 1], [1, -1]])


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(12))
def test_units_change_no_front_of_a_larger_model(seed, solver):
    """Free variables leave some of the images unbounded."""
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(24, 12)) * (rng.random((24, 12)) < 0.5)
    b, C = rng.random(24), -(rng.random((2, 24)) ** 3) @ A + 0.2 * rng.normal(size=(2, 12))
    x, rows, y = (10 ** rng.uniform(-6, 10, count) for count in (12, 24, 2))
    plain = linear(C, A, b, (None, None)).front.solve()
    m = linear(C * y[:, None] / x, A * rows[:, None] / x, b * rows, (None, None))
    front = m.front.solve(solver, zero_tolerance=0)
    assert (front.status, len(front.directions)) == (plain.status, len(plain.directions))
    np.testing.assert_allclose(front.points / y, plain.points, rtol=1e-7, atol=1e-7)


def test_restrict_in_large_units(pyomo_solver):
    m = linear(np.eye(2), [[-1, -2], [-2, -1]], [-6e8, -6e8], (0, 9e8))
    m.front.restrict(solver="glpk")
    m.later = pyo.Constraint(expr=m.x[0] >= 1e8)
    m.goal = pyo.Objective(expr=m.x[1], sense=pyo.maximize)
    if pyomo_solver.name == "glpk":
        with pytest.raises(so.SetOptError, match=r"glpsol can pass over.*so\.solve"):
            pyomo_solver.solve(m)
    solve_restricted(m, pyomo_solver)
    assert m.x[1].value == pytest.approx(4e8)


def test_weights_that_cancel_leave_no_residue_in_a_subproblem():
    m = linear([[0.1, 1], [-0.3, 1]], bounds=(0, 5))
    assert str(m.front.subproblem([3, 1]).weighted_sum.expr) == "4.0*x[1]"


def test_a_distance_at_map_coordinates(solver):
    east, north = 5_000_000, 500_000
    A = np.array([[-9, -4, 8], [-4, 6, -9], [-1, -1, -1]])
    bounds = {0: (east, east + 8), 1: (0, 1), 2: (north - 2, north + 8)}
    m = linear([[2, 6, 0], [-5, 9, -2]], A, [-12, 9, -2] + A @ [east, 0, north], bounds)
    target = east + 3.764705882, 0.4, north + 3.05294117646
    best = m.front.optimize(sum((m.x[j] - t) ** 2 for j, t in enumerate(target)), solver=solver)
    assert (best.status, best.value) == ("optimal", pytest.approx(0.20453502, abs=1e-6))


@pytest.mark.sweep
@pytest.mark.parametrize("shape", ["disc", "quartic"])
@pytest.mark.parametrize("method", ["inner_approximation", "branch_and_bound"])
def test_convex_constraints_on_billions_and_thousandths(solver, shape, method):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 1e10)), pyo.Var(bounds=(-1, 1))
    u, v, power = (m.x - 5e9) / 1e9, (m.y - 4e-3) / 1e-3, {"disc": 2, "quartic": 4}[shape]
    m.ball = pyo.Constraint(expr=u**power + v**power <= 1)
    m.front = so.EfficientEnumerator(objectives=[m.x, m.y])
    best = m.front.optimize((u + 2) ** 2 + (v + 2) ** 2, weak=True, solver=solver, method=method)
    corner = 0.5 ** (1 / power)
    assert (best.status, best.value) == ("optimal", pytest.approx(2 * (2 - corner) ** 2))
    assert [pyo.value(u), pyo.value(v)] == pytest.approx([-corner, -corner], abs=1e-3)


def storage(bound):
    m, hours = pyo.ConcreteModel(), range(12)
    m.pv, m.size = pyo.Var(bounds=(0, bound)), pyo.Var(bounds=(0, bound))
    m.gas, m.up, m.down, m.level = (pyo.Var(hours, bounds=(0, bound)) for _ in range(4))
    m.rows = pyo.ConstraintList()
    for t in hours:
        m.rows.add(max(0, math.sin(t * math.pi / 6)) * m.pv + m.gas[t] + m.down[t] - m.up[t] == 1)
        m.rows.add(m.level[t] == m.level[(t - 1) % 12] + 0.9 * m.up[t] - m.down[t] / 0.9)
        m.rows.add(m.level[t] <= m.size)
    gas = sum(m.gas.values())
    m.front = so.EfficientEnumerator(objectives=[130 * m.pv + 70 * m.size + 60 * gas, 0.4 * gas])
    return m


@pytest.mark.parametrize("bound", [1e9, 1e15, 3.7e17])
def test_loose_bounds_on_a_cyclic_store(solver, bound):
    expected = storage(None).front.solve().points
    assert len(expected) > 2
    assert_front(storage(bound).front.solve(solver), expected)


@pytest.mark.parametrize("bound", [1e6, 1e11])
def test_angles_do_not_rest_on_their_loose_bounds(solver, bound):
    m = linear(
        [[1, 0, 0, 0], [0, 1, 0, 0]],
        bounds={0: (0, 9), 1: (0, 9), 2: (-bound, bound), 3: (-bound, bound)},
    )
    flow = 300 * (m.x[2] - m.x[3])
    m.balance = pyo.ConstraintList()
    for row in (m.x[0] - 4.1 == flow, m.x[1] - 3.3 == -flow, (-1.7, flow, 1.7)):
        m.balance.add(row)
    front = m.front.solve(solver)
    assert front.points == pytest.approx(np.array([[2.4, 5], [5.8, 1.6]]), abs=1e-12)


def test_a_loose_bound_that_matters_is_kept(any_solver):
    m = linear([[-1, 0], [0, -1]], [[-1, -1]], [-0.5], {0: (0, 1e9), 1: (0, 1e12)})
    assert_front(m.front.solve(any_solver), [[-1, -1]], np.array([1e9, 1e12]))


def commitment(penalty, seed):
    rng, m = np.random.default_rng(seed), pyo.ConcreteModel()
    units, hours = range(3), range(4)
    most, starts = rng.integers(50, 130, 3).tolist(), rng.integers(40, 300, 3).tolist()
    m.on, m.power = (
        pyo.Var(units, hours, domain=pyo.Binary),
        pyo.Var(units, hours, bounds=(0, None)),
    )
    m.short, m.rows = pyo.Var(hours, bounds=(0, None)), pyo.ConstraintList()
    for t in hours:
        m.rows.add(sum(m.power[:, t]) + m.short[t] == int(sum(most) * rng.uniform(0.3, 0.8)))
        for g in units:
            m.rows.add(m.power[g, t] <= most[g] * m.on[g, t])
            m.rows.add(m.power[g, t] >= most[g] // 4 * m.on[g, t])
    short = penalty * sum(m.short.values())
    cost = sum((21.3 + 17 * g) * m.power[g, t] + starts[g] * m.on[g, t] for g, t in m.on)
    emissions = sum((0.91 - 0.29 * g) * m.power[g, t] for g, t in m.on)
    m.front = so.EfficientEnumerator(objectives=[cost + short, emissions + short])
    return m


@pytest.mark.sweep
@pytest.mark.parametrize("seed", [0, 1, 2, 3, 9, 15])
def test_a_penalty_of_1e9_in_both_objectives(solver, seed):
    m = commitment(0, seed)
    m.short.fix(0)
    assert_front(
        commitment(1e9, seed).front.solve(solver, "extreme"), m.front.solve(None, "extreme").points
    )


def test_a_quadratic_criterion_beside_a_penalty():
    m = linear([[1, 0, 1e9], [0, 1, 1e9]], [[-1, -2, -1], [-2, -1, -1]], [-6, -6])
    best = m.front.optimize((m.x[0] - 5) ** 2 + (m.f[1].expr - 3) ** 2)
    assert (best.status, best.value) == ("optimal", pytest.approx(5))


def test_a_disjunction_over_a_loose_bound():
    m = linear([[1, 0], [0, 1]], bounds=(0, 1e15))
    m.demand = pyo.Constraint(expr=m.x[0] + m.x[1] == 100)
    m.either = Disjunction(expr=[[m.x[0] == 0], [m.x[0] >= 40, m.x[0] <= 70]])
    assert_front(m.front.solve(), [[0, 100], [40, 60], [70, 30]])


@pytest.mark.sweep
@pytest.mark.parametrize("residue", [1.11e-16, 2.4e-16, 2e-15])
@pytest.mark.parametrize("flow", [0, 1])
def test_a_tiny_right_hand_side_counts_unless_it_is_read_as_zero(any_solver, residue, flow):
    m = linear([[-9, 5, 1], [2, -5, 1]], [[7, -1, flow]], [-residue], (0, 1))
    m.x[0].domain = m.x[1].domain = pyo.Binary
    assert_front(m.front.solve(any_solver), [[5, -5]])
    assert_front(m.front.solve(any_solver, zero_tolerance=1e-12), [[0, 0], [5, -5]])


def test_residue_does_not_set_the_size_of_a_variable_with_round_bounds(any_solver):
    units = np.array([1e4, 1e8, 1e8, 1e9])
    costs = np.array([[0, 0, -9, 1.2e-16], [0, -8, -9, -6]]) / units
    rows = np.array([[-1.1e-16, 0, -3, 9], [0, 3, -9, -4], [3, 0, -3, 0]]) / units
    bounds = {0: (0, 1e4), 1: (1e8, 4e8), 2: (-2e8, -1e8), 3: (-2e9, 0)}
    m = linear(costs, rows, [0, 40, 11], bounds)
    assert_front(m.front.solve(any_solver), [[9, -21]])


def test_a_bound_of_residue_does_not_hide_a_variable_with_loose_bounds(any_solver):
    m = linear([[1, 0], [5, 0]], [[-7, -2], [-7, -9]], [-9, -23], (-1e9, 1e9))
    m.share = pyo.Constraint(expr=(-1.11e-16, m.x[1], 1))
    assert_front(m.front.solve(any_solver), [[2, 10]])


def test_residue_beside_a_variable_that_is_held_at_zero_implies_no_bound(any_solver):
    m = linear([[7, 8], [6, -7]], np.zeros((0, 2)), [], {0: (0, 7), 1: (1.2e-16, 6)})
    m.closed = pyo.Constraint(expr=2 * m.x[1] - 1.2e-16 * m.x[0] == -2.4e-16)
    assert_front(m.front.solve(any_solver, zero_tolerance=1e-12), [[0, 0]])


def test_rows_that_cross_by_residue_fix_their_variable(any_solver):
    m = linear([[2, -1], [-8, 5]], [[5.55e-17, 9], [3, 1]], [1.22e-16, 15], (None, None))
    m.first = pyo.Constraint(expr=(-2.45e-16, m.x[0], 5))
    m.second = pyo.Constraint(expr=(1.22e-16, m.x[1], 1))
    assert_front(m.front.solve(any_solver, zero_tolerance=1e-12), [[0, 0], [10, -40]])


def test_rows_that_meet_in_one_point_give_it_once(any_solver):
    rows, limits = [[-9, -1], [4, -6], [-6, -9]], [-31, -18, -54]
    m = linear([[-8, 0], [3, 6]], rows, limits, {0: (0, 4), 1: (0, 5)})
    m.line = pyo.Constraint(expr=7 * m.x[1] - 5 * m.x[0] == 20)
    assert_front(m.front.solve(any_solver), [[-24, 39]])


def test_a_point_on_a_face_of_a_skewed_cone_is_dominated():
    costs = [
        [392.22449200907505, 1372785.7220317626],
        [39489038223.75113, 0],
        [1512987651.9294274, 0],
    ]
    cone = so.Cone.from_normals([[5, 0, -1], [1, 3, -1], [0, 1, 3]])
    m = linear(costs, bounds={0: (0, 1), 1: (0, 0.009000000000000001)}, cone=cone)
    m.x[0].domain = pyo.Integers
    front = m.front.solve(points="extreme")
    assert front.points == pytest.approx(np.array([[0, 0, 0], np.array(costs)[:, 0]]))
