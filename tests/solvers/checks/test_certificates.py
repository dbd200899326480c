"""The check goes by each row's own terms, and what fails is refined, solved exactly or stopped."""

import time

import numpy as np
import pytest

from pyomo_setopt.solvers import Session
from pyomo_setopt.solvers.back_ends.back_end import Claim
from pyomo_setopt.solvers.back_ends.highs import Highs
from pyomo_setopt.solvers.checks import Check, checked_lp
from pyomo_setopt.solvers.programs import LinearProgram
from pyomo_setopt.status import Status
from tests.campaign import exact
from tests.solvers.checks.test_checks import Liar

INF = np.inf


def check_of(*arguments):
    program = LinearProgram.build(*arguments)
    return Check(program, np.array([program.col_lower, program.col_upper]))


@pytest.mark.parametrize("seed", range(20))
def test_no_choice_of_units_changes_a_verdict(seed):
    rng = np.random.default_rng(seed)
    x_units, row_units = 10 ** rng.uniform(-30, 30, (2, 2))
    rows = np.array([[1, 2], [2, 1]]) * row_units[:, None] / x_units
    check, cost = check_of(rows, 2 * row_units, INF, 0, 3 * x_units), 1 / x_units
    x, y = 2 / 3 * x_units, 1 / 3 / row_units
    assert check.is_feasible(x * (1 - 1e-13))
    assert not check.is_feasible(x * (1 - 1e-11))
    assert check.is_optimal(cost, x, y, 0)
    assert not check.is_optimal(cost, x * (1 + 1e-10), y, 0)
    assert not check.is_optimal(cost, x, y * [1 + 1e-9, 1], 0)


def test_a_large_term_in_one_row_excuses_nothing_in_another():
    check = check_of([[1, 1], [0, 1]], -INF, [1e15, 1e-9], 0, INF)
    assert check.is_feasible(np.array([1e15, 1e-9]))
    assert not check.is_feasible(np.array([1e15, 1.0001e-9]))


def test_rays_and_farkas_vectors_that_nearly_hold():
    wedge = check_of([[1, -1], [-1, 1 + 1e-10]], -INF, [0, 1], 0, INF)
    assert not wedge.is_ray(np.array([-1, 0]), np.ones(2))
    assert check_of([[1, -1], [-1, 1]], -INF, [0, 1], 0, INF).is_ray(np.array([-1, 0]), np.ones(2))
    for slope, is_empty in ((1, True), (1 + 1e-10, False)):
        check = check_of([[1, -1], [-slope, 1]], -INF, [0, -1], 0, INF)
        assert check.is_farkas(-np.ones(2)) == is_empty


def small_lp(seed):
    rng = np.random.default_rng(seed)
    return rng.integers(-3, 4, (6, 3)), rng.integers(-2, 9, 6), rng.integers(-3, 4, 3)


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.parametrize("alone", ["refinement", "the exact simplex method"])
def test_either_step_behind_the_check_finds_the_answer(seed, alone, monkeypatch):
    if alone == "refinement":
        monkeypatch.setattr(checked_lp.simplex, "is_affordable", lambda program: False)
    else:
        monkeypatch.setattr(checked_lp, "refinements", lambda *arguments: [])
    A, b, cost = small_lp(seed)
    found = Session(LinearProgram.build(A, -INF, b), Liar, lie="lost").minimize(cost)
    assert found.value == pytest.approx(float(exact.minimize(cost, A, b)[0]), rel=1e-12)


def test_without_either_step_a_solve_is_stopped(monkeypatch):
    monkeypatch.setattr(checked_lp.simplex, "is_affordable", lambda program: False)
    monkeypatch.setattr(checked_lp, "refinements", lambda *arguments: [])
    found = Session(LinearProgram.build([[1, 2], [2, 1]], 2, INF, 0, 3), Liar, lie="worst")
    solution = found.minimize([1, 1])
    assert (solution.status, len(solution.x)) == ("stopped", 0)
    assert "passed its check" in solution.message


def test_a_second_opinion_is_limited_by_nodes_however_slow_the_machine(monkeypatch):
    class Overlooks(Highs):
        def run(self, request):
            super().run(request._replace(cost=0 * request.cost))
            return Claim(Status.OPTIMAL)

    requests, run, clock = [], Highs.run, iter(range(0, 10**9, 3600))
    monkeypatch.setattr(Highs, "run", lambda self, r: requests.append(r) or run(self, r))
    monkeypatch.setattr(time, "monotonic", lambda: next(clock))
    program = LinearProgram.build([[5, 4, 3]], -INF, 7, 0, 1, integer=True)
    assert Session(program, Overlooks).minimize([-6, -4, -3]).x.tolist() == [0, 1, 1]
    assert requests[-1].node_limit
    assert all(request.time_limit is None for request in requests)
