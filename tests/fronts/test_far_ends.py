"""Fronts with one end far out, as a penalty makes it, which must coarsen nothing at the other."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_setopt as so
from tests.helpers import assert_same_rows
from tests.modeling.common import solve_restricted
from tests.models import dot, is_nondominated, linear, pick

PENALTIES = [1e4, 1e9, 1e12]
SERVED = [[3001.5, 87], [3003.5, 83], [3009.5, 77], [3015.5, 73]]


def three_plants(penalty):
    """Their prices differ by cents. x[3] is the demand that is not met."""
    bounds = {0: (0, 70), 1: (0, 70), 2: (0, 70), 3: (0, None)}
    m = linear([[30, 30.05, 30.2, penalty], [0.9, 0.8, 0.7, 0]], bounds=bounds)
    m.demand = pyo.Constraint(expr=sum(m.x.values()) == 100)
    return m


def suppliers(penalty):
    m = linear(
        [[3000, 3010, 3030, 3060, penalty], [90, 80, 70, 60, 0]], [[-100] * 4 + [-1]], [-100]
    )
    for j in range(4):
        m.x[j].domain = pyo.Binary
    return m


@pytest.mark.sweep
@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("points", ["extreme", "all"])
def test_the_front_of_an_lp(any_solver, penalty, points):
    front = three_plants(penalty).front.solve(any_solver, points)
    assert front.status == "complete"
    expected = [*SERVED, [2114 + 30 * penalty, 49], [100 * penalty, 0]]
    np.testing.assert_allclose(front.points, expected, rtol=1e-12)


@pytest.mark.parametrize("penalty", PENALTIES)
def test_the_efficient_set_of_an_lp(solver, penalty):
    m = three_plants(penalty)
    assert m.front.nadir(solver=solver) == pytest.approx([100 * penalty, 87], rel=1e-12)
    best = m.front.optimize(m.x[0], sense=pyo.maximize, solver=solver)
    assert (best.status, best.value) == ("optimal", pytest.approx(70))
    assert m.front.solve(solver, 5).points[0] == pytest.approx(SERVED[0], rel=1e-12)


@pytest.mark.parametrize("penalty", PENALTIES)
def test_a_restricted_lp(pyomo_solver, penalty):
    """The first and the third plant run together in no efficient plan."""
    m = three_plants(penalty)
    m.front.restrict()
    m.goal = pyo.Objective(expr=m.x[0] + 0.9 * m.x[2], sense=pyo.maximize)
    solve_restricted(m, pyomo_solver)
    assert [x.value or 0 for x in m.x.values()] == pytest.approx([70, 30, 0, 0], abs=1e-3)


@pytest.mark.sweep
@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("points", ["all", "extreme", 20])
def test_the_front_of_a_milp(solver, penalty, points):
    front = suppliers(penalty).front.solve(solver, points)
    expected = [[3000, 90], [3010, 80], [3030, 70], [3060, 60], [100 * penalty, 0]]
    assert front.status == "complete"
    np.testing.assert_allclose(front.points, expected, rtol=1e-12)


@pytest.mark.parametrize("penalty", PENALTIES)
def test_a_restricted_milp(penalty):
    m = suppliers(penalty)
    m.front.restrict()
    m.goal = pyo.Objective(expr=dot([90, 80, 70, 60, 0], m.x), sense=pyo.maximize)
    pyo.SolverFactory("highs").solve(m)
    assert pyo.value(m.goal) == pytest.approx(90)


def test_a_frontier_keeps_a_plan_whose_segment_is_cut_short(solver):
    """The cheapest plan's segment falls by only 4e-11 before another slice takes over."""
    costs = [[4.99, 0.27, 0.56, 30.27, 30.04, 30.14, 1e11], [4.57, 3.75, 2.92, 0.34, 0.07, 0.41, 0]]
    m = linear(costs, np.hstack([-np.diag([61, 69, 42]), np.eye(3, 4)]), [0, 0, 0])
    for j in range(3):
        m.x[j].domain = pyo.Binary
    m.demand = pyo.Constraint(expr=dot([0, 0, 0, 1, 1, 1, 1], m.x) == 103)
    np.testing.assert_allclose(
        m.front.solve(solver, "all").points[:2], [[3098.35, 25.44], [3107.2, 24.71]]
    )


def test_steps_that_are_lost_in_the_constant_make_no_lattice(any_solver):
    m = linear([[1, -1.11e-16]] * 2, bounds={0: (1, 1), 1: (1, 2)}, domain=pyo.Integers)
    front = m.front.solve(any_solver, "all")
    assert (front.status, front.points.round(12).tolist()) == ("complete", [[1, 1]])


def test_a_day_of_twenty_plants_keeps_each_vertex_without_shortage(solver):
    def dispatch(penalty):
        rng, m = np.random.default_rng(0), pyo.ConcreteModel()
        price, rate = rng.uniform(20, 90, 20).round(2), rng.uniform(0, 1, 20).round(3)
        most = rng.integers(50, 200, 20).tolist()
        m.made = pyo.Var(range(20), range(24), bounds=lambda _, g, t: (0, most[g]))
        m.short, m.rows = (
            pyo.Var(range(24), bounds=(0, None if penalty else 0)),
            pyo.ConstraintList(),
        )
        for t, share in enumerate(rng.uniform(0.3, 0.9, 24).tolist()):
            m.rows.add(sum(m.made[:, t]) + m.short[t] == round(share * sum(most)))
        cost, co2 = (sum(float(a[g]) * x for (g, _), x in m.made.items()) for a in (price, rate))
        m.front = so.EfficientEnumerator(objectives=[cost + penalty * sum(m.short.values()), co2])
        return m.front.solve(solver).points

    served, penalised = dispatch(0), dispatch(1e6)
    assert len(served) > 30
    assert_same_rows(penalised[: len(served)], served, 1e-5)


def test_whole_numbers_near_the_last_digit_of_a_float(solver):
    outcomes = [[1.7e15 + 10 * k, 9 - k] for k in range(5)]
    m = pick(np.array(outcomes) - [1.7e15, 0])
    m.far = so.EfficientEnumerator(objectives=[m.f[0].expr + 1.7e15, m.f[1].expr])
    assert m.far.solve(solver, "all").points.tolist() == outcomes


@pytest.mark.parametrize("size", [1e8, 1e9])
def test_a_sum_of_squares_keeps_its_form(size):
    """The target lies 2 beyond the line, so its squared distance is 2."""
    m = linear(np.eye(2), [[-1, -1]], [-3 * size], (0, 4 * size))
    best = m.front.optimize((m.x[0] - (size + 1.3)) ** 2 + (m.x[1] - (2 * size + 0.7)) ** 2)
    assert (best.status, best.value) == ("optimal", pytest.approx(2, rel=1e-6))
    assert best.bound <= 2 + 1e-6


def test_a_penalty_that_no_efficient_plan_pays(pyomo_solver):
    costs = [[30.22, 30.07, 30.26, 30.09, 1e9], [0.09, 0.14, 0.51, 0.71, 1e9]]
    m = linear(
        costs, [[-1] * 5], [-90], dict(enumerate((0, top) for top in (34, 35, 56, 78, None)))
    )
    m.front.restrict()
    m.goal = pyo.Objective(expr=m.x[2] + m.x[3])
    solve_restricted(m, pyomo_solver)
    assert pyo.value(m.goal) == pytest.approx(21)


def test_the_nadir_where_a_row_fixes_the_only_integer():
    m = linear([[2, 4], [-4, -1]], bounds=(-1, 5))
    m.x[0].domain, m.fixed = pyo.Integers, pyo.Constraint(expr=m.x[0] == 0)
    assert m.front.nadir() == pytest.approx([20, 1])


def test_half_a_step_counts_beside_terms_of_1e12(solver):
    rows = [[8, -5, 2, 2], [6, 1, -3, -3], [-7, -3, 2, -8], [-7, -3, -4, 5]]
    costs, limits = np.array([[-4e12, 9, -5e6, 1e9], [2, -8, 5, -4]]), [-4, 15, -6, 13]
    m = linear(
        costs, rows, limits, {0: (0, 1), 1: (1, 2), 2: (-2, 1), 3: (-1, 0)}, domain=pyo.Integers
    )
    grid = np.array(list(itertools.product((0, 1), (1, 2), range(-2, 2), (-1, 0))))
    outcomes = grid[(grid @ np.transpose(rows) <= limits).all(axis=1)] @ costs.T
    front = m.front.solve(solver, time_limit=20)
    assert front.status == "complete"
    assert front.points.tolist() == sorted(outcomes[is_nondominated(outcomes)].tolist())
