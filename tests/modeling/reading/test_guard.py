"""The guard on every solver interface: what solves, what is refused, and what may look on."""

import io

import pyomo.environ as pyo
import pytest
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver
from pyomo.util.model_size import build_model_size_report

import pyomo_setopt as so
from tests.conftest import installed
from tests.modeling.common import farthest, reformulate, solve

OLD_PERSISTENT = ["gurobi_persistent", "cplex_persistent", "xpress_persistent"]
NAMES = [
    *("highs", "glpk", "cbc", "gurobi", "gurobi_direct", "cplex_direct", "xpress_direct"),
    *("scip_direct", "scip_persistent", "gurobi_direct_v2", "gurobi_persistent_v2"),
    *("appsi_highs", "appsi_cbc", "appsi_cplex", "appsi_gurobi", *OLD_PERSISTENT),
    *("new highs", "new gurobi_persistent", "new xpress_direct", "new xpress_persistent"),
]


def interface(name):
    """A function that solves a model on one solver object, and that object."""
    solver = installed(name.replace("new ", "new:"))

    def optimum(m):
        if isinstance(solver, PersistentSolver):
            solver.set_instance(m)
        solver.solve(m)
        return pyo.value(m.goal)

    return optimum, solver


@pytest.mark.parametrize("name", NAMES)
def test_one_solver_object_through_every_state_of_a_model(name):
    m, (optimum, _) = farthest(), interface(name)
    with pytest.raises(so.SetOptError, match="term d is not transformed"):
        interface(name)[0](m)
    assert optimum(reformulate(m)) == pytest.approx(13)
    m.x[0].setub(5)
    assert optimum(m) == pytest.approx(9)
    m.x[0].setub(30)
    with pytest.raises(so.SetOptError, match=r"bounds of x\[0\] are wider"):
        optimum(m)
    assert optimum(reformulate(m)) == pytest.approx(33)


@pytest.mark.parametrize("name", OLD_PERSISTENT)
def test_a_re_solve_after_update_var(name):
    m, (optimum, solver) = pyo.ConcreteModel(), interface(name)
    m.part = reformulate(farthest())
    m.part.goal.deactivate()
    m.goal = pyo.Objective(expr=m.part.d.expr, sense=pyo.maximize)
    assert optimum(m) == pytest.approx(13)
    m.part.x[0].setub(5)
    solver.update_var(m.part.x[0])
    solver.solve()
    assert pyo.value(m.goal) == pytest.approx(9)
    m.part.x[0].setub(30)
    solver.update_var(m.part.x[0])
    with pytest.raises(so.SetOptError, match="wider"):
        solver.solve()
    reformulate(m.part)
    with pytest.raises(so.SetOptError, match="set_instance again"):
        solver.solve()
    assert optimum(m) == pytest.approx(33)
    assert solve(m.clone()) == pytest.approx(33)


@pytest.mark.parametrize("name", ["highs", "appsi_highs", "appsi_gurobi", "appsi_cbc"])
def test_a_solver_that_is_told_to_look_at_parameters_only(name):
    m, (optimum, solver) = reformulate(farthest()), interface(name)
    assert optimum(m) == pytest.approx(13)
    updates = solver.config.auto_updates if name == "highs" else solver.update_config
    for option in updates:
        updates[option] = option in ("update_params", "update_parameters")
    m.centre = 0
    with pytest.raises(so.SetOptError, match="centre has changed"):
        optimum(m)


def test_looking_at_an_untransformed_model_is_no_solve():
    m = farthest()
    m.pprint(ostream=io.StringIO())
    m.display(ostream=io.StringIO())
    (row,) = m.component_data_objects(pyo.Constraint, active=True)
    assert "zero" in str(row.expr)
    assert build_model_size_report(m).activated.constraints == 1
    with pytest.raises(so.SetOptError, match="not transformed"):
        row.has_lb()  # as a solver interface from outside Pyomo would ask
