"""A user's solver object: its options count, and it comes back as it was."""

import gc
import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.common.tempfiles import TempfileManager
from pyomo.contrib.solver.solvers.gurobi.gurobi_direct_base import GurobiDirectBase

import pyomo_setopt as so
from pyomo_setopt.solvers import Solver, open_session
from pyomo_setopt.solvers.back_ends.back_end import Request
from pyomo_setopt.solvers.back_ends.external import External
from pyomo_setopt.solvers.back_ends.lending import config_of, options_of
from pyomo_setopt.solvers.back_ends.table import facts_of
from pyomo_setopt.solvers.back_ends.user_options import UserOptions
from pyomo_setopt.solvers.programs import LinearProgram
from tests import models
from tests.conftest import installed
from tests.solvers.back_ends.interfaces import INTERFACES, market_split

pytestmark = pytest.mark.filterwarnings("ignore:Using the Community license")
ONE_OF_EACH = [
    "glpk",
    "cbc",
    "highs",
    "gurobi_direct",
    "cplex_direct",
    "xpress_direct",
    "scip_direct",
]


def configured(name, option, value):
    solver = installed(name)
    if option.startswith("config."):
        solver.config[option.removeprefix("config.")] = value
    else:
        solver.options[option] = value
    return solver


def knapsack(seed):
    """A program, a cost that is close to the weights, and its minimum by brute force."""
    rng = np.random.default_rng(seed)
    weights = rng.integers(200, 1000, (3, 14))
    cost, room = -weights.sum(axis=0) - rng.uniform(0, 90, 14), weights.sum(axis=1) // 2
    every = np.array(list(itertools.product([0, 1], repeat=14)))
    least = (every @ cost)[(every @ weights.T <= room).all(axis=1)].min()
    return LinearProgram.build(weights, -np.inf, room, 0, 1, integer=True), cost, least


GAPS = [
    ("glpk", "mipgap", 0.3),
    ("cbc", "ratio", 0.3),
    ("cbc", "allowableGap", 4000),
    ("appsi_cbc", "ratioGap", "0.3"),
    ("highs", "mip_rel_gap", 0.3),
    ("highs", "config.abs_gap", 4000),
    ("new:highs", "config.rel_gap", 0.3),
    ("appsi:highs", "config.mip_gap", 0.3),
    ("gurobi", "mipgap", 0.3),
    ("gurobi_persistent", "MIPGapAbs", 4000),
    ("appsi_gurobi", "config.mip_gap", 0.3),
    ("new:gurobi_direct", "config.rel_gap", 0.3),
    ("cplex_direct", "mipgap", 0.3),
    ("appsi_cplex", "mip_tolerances_absmipgap", 4000),
    ("xpress_direct", "mipgap", 0.3),
    ("xpress_direct_v2", "MIPRELSTOP", 0.3),
    ("scip_direct", "limits/gap", 0.3),
]


@pytest.mark.sweep
@pytest.mark.parametrize(("name", "option", "value"), GAPS)
def test_a_gap_is_kept_and_leaves_a_valid_bound(name, option, value):
    solver, statuses = configured(name, option, value), set()
    for seed in range(3):
        program, cost, least = knapsack(seed)
        found = open_session(program, Solver(solver)).minimize(cost)
        statuses.add(found.status)
        assert found.least <= least + 1e-6
        assert found.value - found.least <= 0.5 * abs(least)
    assert "approximate" in statuses


@pytest.mark.sweep
@pytest.mark.parametrize(("name", "option", "value"), GAPS)
def test_a_gap_applies_to_the_true_objective(name, option, value):
    """With this constant or in this unit, the gap is less than the step to the next solution."""
    program, cost, least = knapsack(0)
    session = open_session(program, Solver(configured(name, option, value)))
    if float(value) < 1:
        found = session.minimize(cost, constant=-least + 0.01)
        assert found.least == pytest.approx(least, abs=0.01)
    else:
        assert session.minimize(cost * 1e7).least == pytest.approx(least * 1e7, abs=4001)


@pytest.mark.parametrize(("name", "option"), [("gurobi_direct", "MIPGap"), ("cbc", "ratioGap")])
@pytest.mark.parametrize("points", ["extreme", "all"])
def test_a_front_under_a_wide_gap_says_how_far_off_it_may_be(name, option, points):
    m, _, outcomes = models.random_knapsack(2, 2, 12)
    front = m.front.solve(configured(name, option, 0.4), points)
    assert front.status in ("complete", "approximate")
    assert (front.status == "approximate") == (front.gap > 0)
    for share in np.linspace(0, 1, 21):
        weights = [share, 1 - share]
        assert (front.points @ weights).min() <= (outcomes @ weights).min() + front.gap + 1e-9


@pytest.mark.sweep
@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_the_solver_takes_each_option_of_its_row_and_shows_its_log(name, capfd):
    program, cost, least = knapsack(1)
    back_end = External(program, Solver(installed(name)).interface(), tee=True)
    for is_second_try in (False, True):
        assert back_end.run(Request(cost, 60.0, is_second_try)).status == "optimal"
        assert cost @ back_end.point() == pytest.approx(least)
    log = capfd.readouterr().out.lower()
    assert len(log.splitlines()) > 10
    assert not any(sign in log for sign in ("no match for", "unknown option", "unknown parameter"))


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("name", "option"),
    [
        ("cbc", "sec"),
        ("gurobi_direct", "timelimit"),
        ("cplex_persistent", "timelimit"),
        ("appsi_highs", "config.time_limit"),
        ("new:scip_direct", "config.time_limit"),
    ],
)
@pytest.mark.parametrize(("theirs", "ours"), [(0.1, None), (3600, 0.1)])
def test_the_shorter_time_limit_counts(name, option, theirs, ours):
    front = market_split().front.solve(configured(name, option, theirs), time_limit=ours)
    assert (front.status, front.message) == ("stopped", "the time limit was reached")


@pytest.mark.parametrize(("maxtime", "limit"), [(5, 5), (-5, 5), (0, 9), (3600, 9)])
def test_xpress_gets_the_limit_that_waits_for_no_solution(maxtime, limit):
    solver = configured("xpress_direct", "maxtime", maxtime)
    options = UserOptions(solver, facts_of(solver)).options(Request(np.ones(1), 9), is_mip=True)
    assert (options["timelimit"], "maxtime" in options) == (limit, False)


def test_a_cutoff_for_another_objective_is_withheld():
    program, cost, least = knapsack(0)
    solver = configured("cplex_direct", "mip_tolerances_uppercutoff", -1e12)
    assert open_session(program, Solver(solver)).minimize(cost).value == pytest.approx(least)


@pytest.mark.sweep
@pytest.mark.parametrize(
    "name", [n for n in INTERFACES if n.endswith(("persistent", "highs", "gurobi"))]
)
def test_an_object_keeps_its_model_options_and_config(name):
    m, solver = models.base(), installed(name)
    m.goal = pyo.Objective(expr=m.x[0] + m.x[1])
    if hasattr(solver, "set_instance"):
        solver.set_instance(m)
    solver.solve(m)
    before = options_of(solver), config_of(solver)
    assert models.pick([(0, 2), (2, 0)]).front.solve(solver, time_limit=60).status == "complete"
    assert (options_of(solver), config_of(solver)) == before
    m.x[0].value = m.x[1].value = None
    solver.load_vars() if hasattr(solver, "load_vars") else solver.solve(m)
    assert pyo.value(m.goal) == pytest.approx(4 / 3)


@pytest.mark.parametrize("name", ["cbc", "highs", "appsi_highs", "gurobi_persistent"])
def test_a_users_own_solve_is_called_and_its_exception_stops_the_run(name):
    class VendorError(Exception):
        pass

    solver, calls = installed(name), itertools.count()
    solve, before = solver.solve, (options_of(solver), config_of(solver))

    def failing(*arguments, **options):
        if next(calls) == 2:
            TempfileManager.push()
            raise VendorError("out of tokens")
        return solve(*arguments, **options)

    solver.solve = failing
    with TempfileManager.push() as files:
        front = models.base().front.solve(solver)
        assert TempfileManager.pop() is files
    assert (front.status, front.message) == ("stopped", "the solver failed: out of tokens")
    assert options_of(solver) == before[0]
    assert config_of(solver).items() >= before[1].items()


@pytest.mark.parametrize("name", ["gurobi_direct", "cplex_direct", "xpress_direct", "appsi_cplex"])
def test_a_vendors_error_stops_the_solve(name):
    solver = configured(name, "no_such_option", 1)
    found = open_session(knapsack(0)[0], Solver(solver)).minimize(np.ones(14))
    assert found.status == "stopped"
    assert found.message.startswith("the solver failed: ")


def test_calls_by_name_do_not_make_pyomo_close_gurobi(monkeypatch):
    kept = installed("gurobi_persistent_v2")
    gc.collect()
    monkeypatch.setattr(GurobiDirectBase, "_num_gurobipy_env_clients", 0)
    for _ in range(20):
        models.base().front.solve("gurobi_persistent_v2", time_limit=0)
    gc.collect()
    front = models.base().front.solve(kept)
    assert (front.status, front.message) == ("complete", "")


class Relaxing:
    """Stands for an NLP solver, which ignores integrality."""

    name = "ipopt"

    def solve(self, model, **options):
        return pyo.SolverFactory("appsi_highs").solve(model, **options)


def test_a_solver_that_cannot_do_the_job_is_refused():
    integer = models.pick([(0, 2), (2, 0)])
    assert models.base().front.solve(Relaxing()).points == pytest.approx(models.BASE_POINTS)
    with pytest.raises(so.SetOptError, match='"ipopt" does not handle integer variables'):
        integer.front.solve(Relaxing())
    clp = pyo.SolverFactory("asl", solver="clp", executable=installed("cbc").executable())
    clp.available = lambda exception_flag: True
    with pytest.raises(so.SetOptError, match="does not handle integer variables"):
        integer.front.solve(clp)
    with pytest.raises(so.SetOptError, match="equations only"):
        models.base().front.solve("scipy.fsolve")
    with pytest.raises(so.SetOptError, match="solver must be"):
        models.base().front.solve(Relaxing)


@pytest.mark.parametrize("name", INTERFACES)
def test_which_solvers_take_linear_models_only(name):
    linear = any(family in name for family in ("highs", "glpk", "cbc"))
    linear |= name in ("gurobi_direct_v2", "new:gurobi_direct")
    assert (Solver(installed(name)).degree == 1) == linear


@pytest.mark.sweep
@pytest.mark.parametrize("name", ["cbc", "highs", "gurobi_persistent", "appsi:highs"])
def test_an_object_on_an_executor_works_or_is_refused(name):
    m, solver = models.base(), installed(name)
    m.front.solve(solver)
    with ThreadPoolExecutor(2) as pool:
        try:
            assert m.front.solve(solver, executor=pool).points == pytest.approx(models.BASE_POINTS)
        except so.SetOptError as error:
            assert "Give the solver by name" in str(error)
