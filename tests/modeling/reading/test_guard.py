"""The guard on every solver interface: what solves, what is refused, and what may look on."""

import io

import pyomo.environ as pyo
import pytest
from pyomo.contrib import pyros
from pyomo.contrib.fbbt.fbbt import fbbt
from pyomo.contrib.incidence_analysis import IncidenceGraphInterface
from pyomo.contrib.latex_printer import latex_printer
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver
from pyomo.util.model_size import build_model_size_report

import pyomo_setopt as so
from tests.conftest import installed
from tests.modeling.common import farthest, kinked, reformulate, solve

OLD_PERSISTENT = ["gurobi_persistent", "cplex_persistent", "xpress_persistent"]
NAMES = [
    *("highs", "glpk", "cbc", "scip", "gurobi", "gurobi_direct", "cplex_direct", "xpress_direct"),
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


@pytest.mark.sweep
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
    assert (row.has_lb(), row.lower, pyo.value(row.body)) == (True, 0, 0)


@pytest.mark.parametrize("is_outdated", [False, True])
@pytest.mark.parametrize("tool", [fbbt, IncidenceGraphInterface, latex_printer])
def test_pyomos_tools_may_look_on(tool, is_outdated):
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], bounds=(0, 10))
    m.d = so.PolyhedralGauge(gauge=so.Gauge.l1(2), vector=[m.x[0] - 3, m.x[1] - 4])
    m.budget, m.goal = pyo.Constraint(expr=m.x[0] + m.x[1] == 8), pyo.Objective(expr=m.d.expr)
    if is_outdated:
        reformulate(m).goal.sense = pyo.maximize
    tool(m)
    with pytest.raises(so.SetOptError):
        solve(m)


def test_each_of_several_models_of_one_name_is_checked():
    solver, (first, second) = pyo.SolverFactory("highs"), [reformulate(farthest()) for _ in "ab"]
    second.centre = 0
    assert solve(first, solver) == pytest.approx(13)
    with pytest.raises(so.SetOptError, match="centre has changed"):
        solve(second, solver)


def test_a_solver_that_would_relax_our_binaries_is_refused():
    m, ipopt = reformulate(farthest()), installed("ipopt")
    with pytest.raises(so.SetOptError, match="would relax"):
        ipopt.solve(m)
    m.goal.sense = pyo.minimize
    assert solve(reformulate(m), ipopt) == pytest.approx(0, abs=1e-6)
    m = kinked()
    m.front.restrict()
    m.goal = pyo.Objective(expr=m.x)
    with pytest.raises(so.SetOptError, match="would relax"):
        ipopt.solve(m)


def test_pyros_takes_an_lp_term():
    """The term's variables are chosen after p, so that it has its true value for each p.

    Within 5 of (p, 4) for each p in [2, 4], the least x[1] is 0, and only at x[0] = 3.
    """
    m, scip = farthest(), installed("scip")
    m.goal.set_value(-m.x[1])
    m.near = pyo.Constraint(expr=m.d.expr <= 5)
    later = [x for x in reformulate(m).component_data_objects(pyo.Var) if x.parent_block() is not m]
    stages = list(m.x.values()), later
    pyros.PyROS().solve(
        m, *stages, [m.centre], pyros.BoxSet([(2, 4)]), scip, scip, decision_rule_order=1
    )
    assert [x.value for x in m.x.values()] == pytest.approx([3, 0], abs=1e-4)


def test_templated_constraints(monkeypatch):
    monkeypatch.setattr("pyomo.core.base.constraint.TEMPLATIZE_CONSTRAINTS", True)
    m = farthest()
    m.axes = pyo.RangeSet(0, 1)
    m.near = pyo.Constraint(m.axes, rule=lambda m, i: m.x[i] <= 9)
    m.front = so.EfficientEnumerator(objectives=[-m.x[0], -m.x[1]])
    assert m.front.solve().points.tolist() == [[-9, -9]]
    assert solve(reformulate(m)) == pytest.approx(11)
