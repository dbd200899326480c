"""Every solver gives the same statuses and optima through the session interface."""

import itertools
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

import pyomo_setopt as so
from pyomo_setopt.solvers import Solver, open_session
from pyomo_setopt.solvers.programs import LinearProgram
from tests.conftest import installed

INF = np.inf
build = LinearProgram.build
BASE = build([[1, 2], [2, 1]], row_lower=2, col_lower=0, col_upper=3)

ENDS = {
    "infeasible rows": (build([[1, 1], [1, 1]], [2, -INF], [INF, 1]), [1, 0], "infeasible"),
    "crossed bounds": (build([[1]], col_lower=2, col_upper=1), [1], "infeasible"),
    "empty row": (build([[0]], row_lower=1), [0], "infeasible"),
    "no integer": (build([[2]], 1, 1, 0, 5, integer=True), [1], "infeasible"),
    "no integer in bounds": (build([[1]], 0, 9, 0.2, 0.8, integer=True), [1], "infeasible"),
    "no integer, unbounded relaxation": (
        build([[2, 0]], 1, 1, [0, -INF], [5, INF], integer=[True, False]),
        [0, 1],
        "infeasible",
    ),
    "unbounded": (build([[1, -1]], row_upper=1, col_lower=0), [-1, 0], "unbounded"),
    "unbounded integer": (build([[1, -1]], -INF, 1, 0, integer=True), [-1, 0], "unbounded"),
    "unbounded without rows": (build(np.zeros((0, 1))), [1], "unbounded"),
    "no rows": (build(np.zeros((0, 2)), col_lower=1, col_upper=2), [1, 0], "optimal"),
    "no columns": (build(np.zeros((1, 0)), -1, 1), [], "optimal"),
    "zero cost": (BASE, [0, 0], "optimal"),
    "fractional integer bound": (build([[1]], 0, 9, 0.5, 2.5, integer=True), [-1], "optimal"),
}


@pytest.mark.sweep
@pytest.mark.parametrize("case", ENDS)
def test_statuses_mean_the_same_on_every_solver(any_solver, case):
    program, cost, status = ENDS[case]
    assert open_session(program, Solver(any_solver)).minimize(cost).status == status


@pytest.mark.parametrize("name", ["highs", "appsi_highs"])
@pytest.mark.parametrize("case", ENDS)
def test_statuses_through_pyomos_own_highs_interfaces(name, case):
    program, cost, status = ENDS[case]
    assert open_session(program, Solver(installed(name))).minimize(cost).status == status


def test_solutions_have_full_precision(any_solver):
    solution = open_session(BASE, Solver(any_solver)).minimize([1, 1])
    assert solution.x == pytest.approx([2 / 3, 2 / 3], abs=1e-14)


@pytest.mark.parametrize("factor", [1e-12, 1e12])
def test_the_scale_of_rows_and_costs_does_not_matter(any_solver, factor):
    program = build(BASE.matrix * factor, row_lower=2 * factor, col_lower=0, col_upper=3)
    assert open_session(program, Solver(any_solver)).minimize([factor, factor]).x == pytest.approx(
        2 / 3
    )


def test_changes_of_bounds_and_rows(any_solver):
    session = open_session(BASE, Solver(any_solver))
    session.set_row_bounds([0, 1], 3, INF)
    assert session.minimize([1, 1]).value == pytest.approx(2)
    session.set_col_bounds(0, 2, 1)
    assert session.minimize([1, 1]).status == "infeasible"
    session.set_col_bounds(0, 2, 2)
    assert session.minimize([1, 1]).value == pytest.approx(2.5)
    session.add_rows([[0, 100]], lower=200)
    assert session.minimize([1, 1]).value == pytest.approx(4)
    session.set_row_bounds(2, -INF, INF)
    assert session.minimize([1, 1]).value == pytest.approx(2.5)
    assert BASE.row_lower.tolist() == [2, 2]


def test_warm_solves_agree_with_linprog(solver):
    rng = np.random.default_rng(0)
    for _ in range(20):
        matrix = rng.integers(-3, 4, (5, 3))
        session = open_session(build(matrix), Solver(solver))
        for _ in range(6):
            upper, cost = rng.integers(-2, 6, 5), rng.integers(-3, 4, 3)
            session.set_row_bounds(range(5), -INF, upper)
            peer = linprog(cost, matrix, upper, bounds=(None, None), options={"presolve": False})
            expected = {0: peer.fun, 2: INF, 3: -INF}[peer.status]
            assert session.minimize(cost).value == pytest.approx(expected)


def test_the_mip_gap_is_closed(any_solver):
    rng = np.random.default_rng(1)
    weights, profits = rng.integers(10, 40, 12), 1e6 + rng.integers(0, 30, 12)
    choices = np.array(list(itertools.product([0, 1], repeat=12)))
    best = (choices @ profits)[choices @ weights <= 150].max()
    session = open_session(build([weights], -INF, 150, 0, 1, integer=True), Solver(any_solver))
    assert session.minimize(-profits).value == -best


def test_a_time_limit_stops(any_solver):
    solution = open_session(BASE, Solver(any_solver)).minimize([1, 1], time_limit=0)
    assert solution.status == "stopped"
    with pytest.raises(so.SetOptError, match="time limit"):
        solution.decided()


def test_a_solver_object_keeps_its_options():
    solver = installed("cbc")
    solver.options["ratioGap"] = 0.5
    open_session(build([[1]], 0, 9, 0, 2, integer=True), Solver(solver)).minimize([1], time_limit=9)
    assert dict(solver.options) == {"ratioGap": 0.5}


def test_a_session_can_move_between_threads(solver):
    session = open_session(BASE, Solver(solver))
    with ThreadPoolExecutor(1) as pool:
        pool.submit(session.add_rows, [[1, 0]], 2).result()
    assert session.minimize([1, 1]).value == pytest.approx(2)


def test_a_missing_solver_says_how_to_install_it(monkeypatch):
    with pytest.raises(so.SetOptError, match='"no_such_solver" is not available'):
        open_session(BASE, Solver("no_such_solver"))
    cbc = pyo.SolverFactory("cbc")
    monkeypatch.setattr(cbc, "available", lambda exception_flag: False)
    with pytest.raises(so.SetOptError, match="apt-get install coinor-cbc"):
        open_session(BASE, Solver(cbc))


@pytest.mark.parametrize("cost", [[np.nan, 1], [INF, 1], [1]])
def test_a_bad_cost_never_reaches_the_solver(solver, cost):
    with pytest.raises(ValueError, match="2 finite numbers"):
        open_session(BASE, Solver(solver)).minimize(cost)


def test_a_row_far_from_the_origin_keeps_its_digits():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(200, 6)) * 10 ** rng.uniform(-6, 10, (200, 6))
    x = rng.normal(size=6) * 10 ** rng.uniform(-6, 18, 6)
    limits = rows @ x
    moved = build(rows, row_upper=limits).moved(x, np.ones(6))
    for row, limit, left in zip(rows, limits, moved.row_upper, strict=True):
        exact = Fraction(limit) - sum(
            Fraction(a) * Fraction(b) for a, b in zip(row, x, strict=True)
        )
        assert abs(Fraction(left) - exact) <= 1e-29 * (np.abs(row) @ np.abs(x))


@pytest.mark.parametrize(("cost", "least"), [([1, 0], 0), ([-1, 0], -4 / 3), ([0, 1], -4 / 3)])
def test_a_triangle_in_mixed_units_with_residue_for_a_limit(cost, least):
    units, row_units = np.array([2252.6, 2.4e9]), np.array([1e6, 1e-5, 1e5, 1e-2])
    rows = np.array([[1, 2], [-2, -1], [1, -1], [-1, 1]]) / units * row_units[:, None]
    triangle = build(rows, row_upper=np.array([0, 5.6e-17, 2, 0]) * row_units)
    solution = open_session(triangle).minimize(cost / units)
    assert solution.value == pytest.approx(least, abs=1e-9)
