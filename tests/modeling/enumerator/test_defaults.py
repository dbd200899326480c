"""A call with default arguments gives the right answer, an honest status, or an error."""

import io
import sys
import threading

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_setopt as so
from pyomo_setopt import deadline
from tests import models
from tests.conftest import installed
from tests.modeling.common import farthest, kinked, reformulate

UNSUPPORTED = [[0, 9], [5, 7], [9, 0]]


def test_solve_gives_the_whole_front(solver):
    m = models.pick(UNSUPPORTED)
    assert m.front.solve(solver).points.tolist() == UNSUPPORTED
    assert m.front.solve(solver, "extreme").points.tolist() == UNSUPPORTED[::2]
    assert m.front.solve(solver, relative_tolerance=0.01).points.tolist() == UNSUPPORTED
    assert len(models.three_regions().front.solve(solver).segments) == 3


def test_a_front_that_cannot_be_listed_gets_an_error_that_offers_points():
    m = models.three_regions()
    m.three = so.EfficientEnumerator(objectives=[m.y[0], m.y[1], m.use[0]])
    with pytest.raises(so.ModelError, match="points="):
        m.three.solve()


def test_so_solve_leaves_the_model_untransformed(any_solver):
    m = farthest()
    best = so.solve(m, any_solver)
    assert (best.status, best.value, best.bound) == ("optimal", 13, pytest.approx(13))
    assert [m.x[0].value, m.x[1].value, pyo.value(m.d.expr)] == [10, 10, 13]
    with pytest.raises(so.SetOptError, match="not transformed"):
        pyo.SolverFactory("highs").solve(m)


@pytest.mark.sweep
@pytest.mark.parametrize("bound", [1e6, 1e8])
def test_so_solve_is_right_where_the_transformation_refuses(solver, bound):
    """The nearest point to (3.25, 4) that is 2 from (3, 4)."""
    m = farthest((-bound, bound))
    m.away = pyo.Constraint(expr=m.d.expr >= 2)
    m.near = so.PolyhedralGauge(gauge=so.Gauge.l1(2), vector=[m.x[0] - 3.25, m.x[1] - 4])
    m.goal.set_value(-m.near.expr)
    with pytest.raises(so.ModelError, match=r"so\.solve.*accept_risks"):
        reformulate(m)
    assert so.solve(m, solver).value == pytest.approx(-1.75)
    assert so.describe_terms(reformulate(m, accept_risks=True))[0].formulation == "MILP"


def test_so_solve_needs_one_objective_and_says_what_it_found():
    m = kinked()
    with pytest.raises(so.ModelError, match="one active Objective"):
        so.solve(m)
    m.free = pyo.Var()
    m.goal = pyo.Objective(expr=m.free)
    assert so.solve(m).status == "unbounded"
    m.demand = 99
    assert (so.solve(m).status, m.free.value) == ("infeasible", None)


@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
def test_conflicting_constraints_are_named(solver, domain):
    m = kinked()
    m.x.domain = domain
    m.cap = pyo.Constraint(expr=2 * m.x + m.y <= 5)
    for result in (m.front.solve(solver), m.front.lexicographic(solver=solver)):
        assert (result.status, result.message.rpartition(": ")[2]) == ("infeasible", "second, cap")


def test_a_conflict_among_integers_is_named():
    m = models.linear(
        np.eye(2), [[2, 4], [1, 1], [-2, -4]], [5, 99, -5], (0, 9), domain=pyo.Integers
    )
    assert m.front.solve().message.endswith(": rows[0], rows[2]")


def test_a_local_solver_proves_no_infeasibility_and_no_ideal_point():
    m, ipopt = pyo.ConcreteModel(), installed("ipopt")
    m.x = pyo.Var(bounds=(-2, 4), initialize=-1)
    m.high = pyo.Constraint(expr=m.x**3 - 3 * m.x >= 10)
    m.front = so.EfficientEnumerator(objectives=[m.x, -m.x])
    assert m.front.solve(ipopt, points=2).status in ("stopped", "approximate")
    with pytest.raises(so.SetOptError):
        m.front.ideal(solver=ipopt)


def test_an_sos_in_suffixes_is_refused():
    m = kinked()
    m.sosno = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.sosno[m.x] = m.sosno[m.y] = 1
    with pytest.raises(so.ModelError, match="SOSConstraint"):
        m.front.solve()


def test_the_time_limit_covers_reading_the_model(monkeypatch):
    m = kinked()
    earlier = m.front.solve()
    monkeypatch.setattr(deadline, "_GRACE", 0)
    assert m.front.solve(time_limit=0).status == "stopped"
    assert m.front.lexicographic(time_limit=0).status == "stopped"
    assert m.front.optimize(m.x, time_limit=0).status == "stopped"
    assert np.array_equal(m.front.solve(time_limit=0, resume=earlier).points, earlier.points)
    with pytest.raises(so.SolverError, match="time limit"):
        m.front.ideal(time_limit=0)


def test_other_threads_keep_their_output(monkeypatch):
    cbc, out = installed("cbc"), io.StringIO()
    solve = cbc.solve

    def solve_beside_a_thread(*arguments, **options):
        print("ours")
        (thread := threading.Thread(target=print, args=["theirs"])).start()
        thread.join()
        return solve(*arguments, **options)

    cbc.solve = solve_beside_a_thread
    monkeypatch.setattr(sys, "stdout", out)
    kinked().front.lexicographic(solver=cbc)
    assert set(out.getvalue().split()) == {"theirs"}
