"""Every LP and MILP interface of Pyomo does the same jobs."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

import pyomo_setopt as so
from pyomo_setopt.errors import UnsolvableModelError
from pyomo_setopt.solvers import Solver
from pyomo_setopt.solvers.back_ends.back_end import Request
from pyomo_setopt.solvers.back_ends.external import External
from pyomo_setopt.solvers.programs import LinearProgram
from tests import models
from tests.conftest import installed
from tests.solvers.back_ends.interfaces import INTERFACES, market_split

pytestmark = pytest.mark.filterwarnings("ignore:Using the Community license")


def lp_front(solver):
    front = models.base().front.solve(solver)
    assert (front.status, front.points) == ("complete", pytest.approx(models.BASE_POINTS))


def milp_front(solver):
    m, _, outcomes = models.random_knapsack(3, 2, 7)
    front = m.front.solve(solver, "all")
    assert front.status == "complete"
    assert np.array_equal(
        front.points, np.unique(outcomes[models.is_nondominated(outcomes)], axis=0)
    )


def infeasible(solver):
    assert (
        models.linear(np.eye(2), [[1, 1], [-1, -2]], [1, -3]).front.solve(solver).status
        == "infeasible"
    )
    odd = models.linear(np.eye(2), [[2, 4], [-2, -4]], [5, -5], (0, 9), domain=pyo.Integers)
    assert odd.front.solve(solver).status == "infeasible"


def unbounded(solver):
    for domain in (pyo.Reals, pyo.Integers):
        m = models.linear(-np.eye(2), [[1, -2], [-2, 1]], [1, 1], domain=domain)
        assert m.front.solve(solver).status == "unbounded"


def time_limit(solver):
    front = market_split().front.solve(solver, time_limit=0.15)
    assert (front.status, front.message) == ("stopped", "the time limit was reached")


def optimize(solver):
    m = models.base()
    best = m.front.optimize(-m.x[0] - 2 * m.x[1], solver=solver)
    assert (best.status, best.value) == ("optimal", pytest.approx(-4)), best.message


def duals(solver):
    """By hand: the first row holds at its lower limit, the second at its upper one."""
    program = LinearProgram.build([[1, 2], [1, -1], [1, 1]], [4, -5, 0], [9, 1, np.inf], 0, 9)
    back_end = External(program, Solver(solver).interface())
    assert back_end.run(Request(np.array([0.0, 3.0]))).status == "optimal"
    assert back_end.point() == pytest.approx([2, 1])
    if "scip" not in getattr(solver, "name", ""):
        assert back_end.duals() == pytest.approx([1, -1, 0])


def distance(sense):
    """The l1 distance of (3, 4) from [5, 10] x [0, 10] runs from 2 to 13."""
    m = pyo.ConcreteModel()
    m.most = pyo.Param(initialize=10, mutable=True)
    m.x, m.y = pyo.Var(bounds=(5, m.most)), pyo.Var(bounds=(0, 10))
    m.d = so.PolyhedralGauge(gauge=so.Gauge.l1(2), vector=[m.x - 3, m.y - 4])
    m.goal = pyo.Objective(expr=m.d.expr, sense=sense)
    return m


def transformed(m):
    pyo.TransformationFactory("setopt.reformulate").apply_to(m)
    return m


def optimum(m, solver):
    if isinstance(solver, PersistentSolver):
        solver.set_instance(m)
    solver.solve(m)
    return pyo.value(m.goal)


def lp_term(solver):
    assert optimum(transformed(distance(pyo.minimize)), solver) == pytest.approx(2)


def milp_term(solver):
    assert optimum(transformed(distance(pyo.maximize)), solver) == pytest.approx(13)


def untransformed(solver):
    with pytest.raises(UnsolvableModelError, match="reformulate"):
        optimum(distance(pyo.minimize), solver)


def outdated(solver):
    m = transformed(distance(pyo.maximize))
    m.most = 50
    with pytest.raises(UnsolvableModelError):
        optimum(m, solver)


AS_AN_ARGUMENT = [lp_front, milp_front, infeasible, unbounded, time_limit, optimize, duals]
ON_THE_MODEL = [lp_term, milp_term, untransformed, outdated]


@pytest.mark.sweep
@pytest.mark.parametrize("job", AS_AN_ARGUMENT + ON_THE_MODEL, ids=lambda job: job.__name__)
@pytest.mark.parametrize("name", INTERFACES)
def test_every_interface_does_every_job(name, job, capfd):
    solver = installed(name)
    capfd.readouterr()
    job(solver)
    if job in AS_AN_ARGUMENT:
        assert tuple(capfd.readouterr()) == ("", "")
