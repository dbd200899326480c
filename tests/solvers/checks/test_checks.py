"""No false claim of a solver gets past a session, and users can see why it tries again."""

import itertools
import logging

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.common.errors import ApplicationError

import pyomo_setopt as so
from pyomo_setopt.solvers import Session, Solver, open_session
from pyomo_setopt.solvers.back_ends.back_end import Claim
from pyomo_setopt.solvers.back_ends.highs import Highs
from pyomo_setopt.solvers.programs import LinearProgram
from pyomo_setopt.solvers.programs.propagation import implied_bounds, optimal_bounds
from pyomo_setopt.status import Status
from tests import models
from tests.campaign import exact
from tests.conftest import installed

INF = np.inf
build = LinearProgram.build


class Liar(Highs):
    """HiGHS, which after `honest` runs tells one kind of lie in each of its settings."""

    def __init__(self, program, lie, honest=0):
        super().__init__(program)
        self.lie, self.honest = lie, honest

    def run(self, request):
        self.honest -= 1
        if self.honest >= 0:
            return super().run(request)
        if self.lie in ("infeasible", "unbounded", "lost"):
            return Claim(None if self.lie == "lost" else Status(self.lie))
        cost = {"worst": -request.cost, "any": 0 * request.cost}.get(self.lie, request.cost)
        super().run(request._replace(cost=cost, start=None))
        return Claim(Status.OPTIMAL)

    def point(self):
        return super().point() - (1e-7 if self.lie == "outside" and self.honest < 0 else 0)


LIES = ["infeasible", "unbounded", "lost", "worst", "any", "outside"]


@pytest.mark.parametrize("lie", LIES)
def test_a_lie_about_an_lp(lie):
    triangle = build([[1, 2], [2, 1]], row_lower=2, col_lower=0, col_upper=3)
    solution = Session(triangle, Liar, lie=lie).minimize([1, 1])
    assert solution.x == pytest.approx([2 / 3, 2 / 3], abs=1e-12)
    empty = build([[1, 1], [1, 1]], [2, -INF], [INF, 1])
    assert Session(empty, Liar, lie=lie).minimize([1, 0]).status == "infeasible"
    wedge = build([[1, -1]], row_upper=1, col_lower=0)
    assert Session(wedge, Liar, lie=lie).minimize([-1, 0]).status == "unbounded"


@pytest.mark.parametrize("lie", LIES)
def test_a_lie_about_a_milp_whose_optimum_was_seen(lie):
    program = build([[2, 3, 1]], 7.5, INF, 0, 3, integer=[True, True, False])
    session = Session(program, Liar, lie=lie, honest=1)
    assert session.minimize([3, 4, 5]).value == pytest.approx(11)
    assert session.minimize([3, 4, 6]).value == pytest.approx(11)


def test_a_first_infeasible_gets_a_second_opinion():
    program = build([[2, 3]], 7, 7, 0, 3, integer=True)
    assert Session(program, Liar, lie="lost").minimize([1, 1]).value == 3

    class Once(Liar):
        def run(self, request):
            return (
                Claim(Status.INFEASIBLE) if not request.is_second_try else Highs.run(self, request)
            )

    assert Session(program, Once, lie="").minimize([1, 1]).value == 3


class Sloppy(Highs):
    """A MILP solver with a tolerance of 1%, in each of its settings."""

    def _apply(self, is_second_try):
        super()._apply(is_second_try)
        self._set("presolve", "off")
        self._set("mip_feasibility_tolerance", 1e-2)


@pytest.mark.parametrize("seed", range(10))
def test_wide_tolerances_are_mended_by_cuts_and_branches(seed):
    rng = np.random.default_rng(seed)
    weights, cost = rng.integers(10**6, 10**7, 5), -rng.integers(1, 50, 5)
    choices = np.array(list(itertools.product(range(2 + seed % 2), repeat=5)))
    limit = choices[rng.integers(1, len(choices))] @ weights - 1
    program = build([weights], -INF, limit, 0, 1 + seed % 2, integer=True)
    assert (
        Session(program, Sloppy).minimize(cost).value
        == (choices @ cost)[choices @ weights <= limit].min()
    )


def test_a_narrow_variable_far_away_is_no_residue(solver):
    program = build([[1e-3, 1]], 2, INF, [1e3, 0], [1e3 + 2e-9, 1e4])
    assert open_session(program, Solver(solver)).minimize([0, 1]).value == pytest.approx(1)


def test_a_near_miss_does_not_hide_the_optimum(any_solver):
    """With its presolve, HiGHS loses the optimum beside a choice that is one cent too dear."""
    prices = [52106000.81, 44976600.0, 29711700.61, 14171000.03]
    session = open_session(
        build([prices], -INF, 95988701.44, 0, 1, integer=True), Solver(any_solver)
    )
    assert session.minimize([-888, -1024, -328, -1088]).x.tolist() == [0, 1, 1, 1]


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(40))
def test_lps_in_any_units_against_fractions(seed, any_solver):
    """A third of them are infeasible or unbounded."""
    rng = np.random.default_rng(seed)
    A, b, cost = rng.integers(-3, 4, (6, 3)), rng.integers(-2, 9, 6), rng.integers(-3, 4, 3)
    x, rows = 10 ** rng.uniform(-6, 10, 3), 10 ** rng.uniform(-6, 10, 6)
    offset = rng.integers(-(10**6), 10**6, 3) * (seed % 2)
    program = build(A * rows[:, None] / x, -INF, (b + A @ offset) * rows)
    value = open_session(program, Solver(any_solver)).minimize(cost / x).value - cost @ offset
    assert value == pytest.approx(float(exact.minimize(cost, A, b)[0]), abs=1e-6)


@pytest.mark.parametrize(("gap", "status"), [(1e-16, "optimal"), (1e-10, "infeasible")])
def test_rows_that_nearly_meet(any_solver, gap, status):
    program = build([[1, 1], [1, 1]], [0.3 + gap, -INF], [INF, 0.3], 0, 1)
    assert open_session(program, Solver(any_solver)).minimize([1, 2]).status == status


@pytest.mark.parametrize("seed", range(30))
def test_derived_bounds_keep_every_point_and_some_optimum(seed):
    rng = np.random.default_rng(seed)
    A, cost = rng.integers(-3, 4, (3, 4)), rng.integers(-3, 4, 4)
    points = np.indices([6] * 4).reshape(4, -1).T
    b = A @ points[rng.integers(len(points))] + rng.integers(0, 3, 3)
    points, program = points[(points @ A.T <= b).all(axis=1)], build(A, -INF, b, 0, 5, seed % 2)
    lower, upper = implied_bounds(program)
    assert ((lower <= points) & (points <= upper)).all()
    least = (points @ cost).min()
    lower, upper = optimal_bounds(build(A, -INF, b, 0, 5, True), cost * 1.0, least + 2)
    assert (points[((lower <= points) & (points <= upper)).all(axis=1)] @ cost).min() == least


def test_the_log_tells_of_steps_and_retries(caplog):
    with caplog.at_level(logging.INFO, "pyomo_setopt"):
        Session(build([[1, 2]], 2, INF, 0, 3), Liar, lie="worst").minimize([1, 1])
        m = models.base()
        m.front.optimize(m.x[0] - m.x[1])
        m.front.solve(time_limit=0)
    for words in ("refining it", "Searching for extreme", "over 2 pieces", "stopped (the time"):
        assert words in caplog.text


@pytest.mark.sweep
@pytest.mark.parametrize("method", ["solve", "optimize", "nadir", "restrict"])
def test_tee_shows_the_solvers_log(method, any_solver, capfd):
    m = models.base()
    arguments = [m.x[0]] * (method == "optimize")
    getattr(m.front, method)(*arguments, solver=any_solver)
    assert capfd.readouterr() == ("", "")
    getattr(m.front, method)(*arguments, solver=any_solver, tee=True)
    assert "optimal" in capfd.readouterr().out.lower()
    with pytest.raises(so.SetOptError, match="tee must be True or False"):
        getattr(m.front, method)(*arguments, tee="yes")


def test_the_efficient_set_under_a_mip_gap():
    m, feasible, outcomes = models.random_knapsack(1, 2, 14)
    solver = installed("cbc")
    solver.options["ratioGap"] = 0.5
    cost = np.arange(14) % 5 - 2
    best = m.front.optimize(models.dot(cost, m.x), solver=solver)
    assert best.status == "approximate"
    assert best.bound <= (feasible[models.is_nondominated(outcomes)] @ cost).min()
    for method in (m.front.nadir, m.front.restrict):
        with pytest.raises(so.SetOptError, match="MIP gap"):
            method(solver=solver)


@pytest.mark.sweep
@pytest.mark.parametrize(
    "name", ["gurobi_persistent", "cplex_persistent", "xpress_persistent", "appsi_highs"]
)
@pytest.mark.parametrize("power", [2, 4])
def test_persistent_solvers_under_convex_constraints(name, power):
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], bounds=(-2, 2))
    m.ball = pyo.Constraint(expr=m.x[0] ** power + m.x[1] ** power <= 1)
    m.front = so.EfficientEnumerator(objectives=m.x)
    best = m.front.optimize(m.x[0] + m.x[1], weak=True, solver=installed(name), tolerance=1e-2)
    assert (best.status, best.value) == ("optimal", pytest.approx(-2 * 0.5 ** (1 / power)))


@pytest.mark.parametrize(("largest", "status"), [(2, "complete"), (0, "stopped")])
def test_a_crash_is_retried_only_if_the_program_otherwise_works(largest, status):
    class Crashing:
        def solve(self, model, **options):
            if len(model.rows) >= largest:
                raise ApplicationError("Solver (glpk) did not exit normally")
            return installed("glpk").solve(model, **options)

    assert models.base().front.solve(Crashing()).status == status


@pytest.mark.parametrize("loose", [1e3, 1e9, 1e15])
def test_a_loose_bound_does_not_blur_the_bound_that_a_row_gives(loose):
    program = LinearProgram.build([[1, 1]], -np.inf, 3e-6, [-loose, 1e-6], [loose, 1])
    assert implied_bounds(program)[1, 0] == pytest.approx(2e-6, rel=1e-12, abs=0)
