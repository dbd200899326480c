"""Changes to a model after its transformation or its restriction: right answers, or errors."""

import gc
import pickle

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction

import pyomo_setopt as so
from tests.conftest import installed
from tests.modeling.common import apply, farthest, kinked, reformulate, solve
from tests.modeling.reading.test_guard import OLD_PERSISTENT, interface


def add(m, expression):
    m.late = pyo.Constraint(expr=expression)


def nearest():
    m = farthest()
    m.goal.sense = pyo.minimize
    m.other = pyo.Expression(expr=m.x[0])
    m.loose = pyo.Constraint(expr=m.other >= 1)
    m.near = pyo.Constraint(expr=m.d.expr <= 50)
    return reformulate(m)


def second_stage(m):
    m.goal.deactivate()
    m.second = pyo.Objective(expr=m.d.expr, sense=pyo.maximize)


@pytest.mark.parametrize(
    ("change", "best"),
    [
        (second_stage, 13),
        (lambda m: m.goal.set_sense(pyo.maximize), 13),
        (lambda m: add(m, m.d.expr >= 4), 4),
        (lambda m: add(m, m.d.expr == 4), 4),
        (lambda m: m.loose.set_value(-m.d.expr <= -4), 4),
        (lambda m: m.other.set_value(m.d.expr), 1),
        (lambda m: m.d.var.setlb(4), 4),
        (lambda m: m.d.var.fix(4), 4),
    ],
)
def test_a_new_kind_of_use(change, best):
    m, solver = nearest(), pyo.SolverFactory("highs")
    assert solve(m, solver) == pytest.approx(0)
    change(m)
    with pytest.raises(so.SetOptError, match=r"term d was used one way.* uses it now"):
        solve(m, solver)
    assert solve(reformulate(m), solver) == pytest.approx(best)
    assert m.d.evaluate().value == pytest.approx(best)


def test_more_uses_of_the_same_kind():
    m = nearest()
    add(m, 2 * m.d.expr <= 4)
    m.d.var.setub(3)
    m.goal.set_value(m.d.expr / 2 - m.x[0])
    assert solve(m) == pytest.approx(-4)


@pytest.mark.parametrize("gdp", ["gdp.bigm", "gdp.hull"])
@pytest.mark.parametrize("turned", [False, True])
def test_uses_that_gdp_has_rewritten(gdp, turned):
    m = farthest()
    m.goal.set_value(m.x[0])
    m.close, m.left = Disjunct(), Disjunct()
    m.close.c, m.left.c = pyo.Constraint(expr=m.d.expr <= 2), pyo.Constraint(expr=m.x[0] <= 1)
    m.either = Disjunction(expr=[m.close, m.left])
    reformulate(m)
    if turned:
        add(m.left, m.d.expr >= 12)
        with pytest.raises(so.SetOptError, match="uses it now"):
            solve(apply(gdp, m))
    else:
        assert solve(apply(gdp, m)) == pytest.approx(5)


@pytest.mark.parametrize("gdp", ["gdp.bigm", "gdp.hull"])
def test_gdp_before_ours(gdp):
    m = farthest()
    m.d.var.bounds = (0, 20)
    m.close, m.left = Disjunct(), Disjunct()
    m.close.c, m.left.c = pyo.Constraint(expr=m.d.expr <= 2), pyo.Constraint(expr=m.x[0] <= 1)
    m.either = Disjunction(expr=[m.close, m.left])
    inside = m.clone()
    assert solve(reformulate(apply(gdp, m))) == pytest.approx(9)
    inside.left.size = so.PolyhedralGauge(gauge=so.Gauge.l1(2), vector=inside.x)
    with pytest.raises(so.SetOptError, match="size is not transformed"):
        apply(gdp, inside)


def test_a_term_that_is_deactivated_and_never_transformed():
    m = farthest()
    m.d.deactivate()
    m.near = pyo.Constraint(expr=m.d.expr <= 50)
    with pytest.raises(so.SetOptError, match="goal uses the term d, which is deactivated"):
        solve(m)
    m.goal.set_value(m.x[0])
    m.near.deactivate()
    assert solve(m) == pytest.approx(10)


def test_kept_disjunctions_are_not_ignored():
    with pytest.raises(so.SetOptError, match="cannot read disjunctions"):
        solve(reformulate(farthest(), disjunctions="keep"))


def restricted(prepare=lambda m: None):
    def objectives(m):
        m.part, m.cost = pyo.Expression(expr=m.y), pyo.Objective(expr=m.x)
        m.cost.deactivate()
        return [m.cost, m.part]

    m = kinked(objectives)
    m.goal = pyo.Objective(expr=m.x, sense=pyo.maximize)
    m.extra, m.count = pyo.Var(), pyo.Var(domain=pyo.Binary)
    m.extra.fix(0)
    m.third = pyo.Constraint(expr=m.x + m.y >= m.extra)
    prepare(m)
    m.front.restrict()
    return m


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("change", "cause", "best"),
    [
        (lambda m: m.demand.set_value(3), "demand has changed", 3),
        (lambda m: m.first.deactivate(), "constraint first has changed or been removed", 3),
        (lambda m: m.del_component("first"), "or been removed", 3),
        (lambda m: m.first.set_value(m.x + 2 * m.y >= 4), "constraint first has changed", 4),
        (lambda m: m.y.setlb(-1), "bounds of y are wider", 8),
        (lambda m: m.extra.fix(7), "extra has changed", 7),
        (lambda m: m.cost.set_sense(pyo.maximize), "sense of cost", 9),
        (lambda m: m.cost.set_value(m.y), "cost has changed", 9),
        (lambda m: m.part.set_value(m.x), "part has changed", 0),
    ],
)
def test_a_change_under_a_restriction(change, cause, best):
    m, solver = pickle.loads(pickle.dumps(restricted())), pyo.SolverFactory("highs")
    assert solve(m, solver) == pytest.approx(6)
    change(m)
    with pytest.raises(so.SetOptError, match=rf"{cause}.*front\.restrict\(\) again"):
        solve(m, solver)
    m.front.restrict()
    assert solve(m, solver) == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize(
    ("change", "best"),
    [
        (lambda m: add(m, m.y >= 1), 4),
        (lambda m: m.y.setlb(2), 2),
        (lambda m: m.y.fix(4), 1),
        (lambda m: m.goal.set_value(m.y - m.x), 6),
        (lambda m: (setattr(m.y, "domain", pyo.Integers), m.x.setub(5.5)), 4),
        (lambda m: (m.demand.set_value(3), m.front.unrestrict()), 9),
    ],
)
def test_choosing_among_the_efficient_solutions(change, best):
    m = restricted()
    change(m)
    assert solve(m) == pytest.approx(best)


@pytest.mark.parametrize("name", OLD_PERSISTENT)
def test_a_restriction_in_a_persistent_solver(name):
    m, (optimum, solver) = restricted(), interface(name)
    assert optimum(m) == pytest.approx(6)
    m.y.setlb(-1)
    solver.update_var(m.y)
    with pytest.raises(so.SetOptError, match="wider"):
        solver.solve()


def with_logic(m):
    m.x.domain = m.y.domain = pyo.Integers
    m.low, m.high = Disjunct(), Disjunct()
    m.low.c, m.high.c = pyo.Constraint(expr=m.x <= 1), pyo.Constraint(expr=m.y <= 1)
    m.either = Disjunction(expr=[m.low, m.high])
    m.rule = pyo.LogicalConstraint(expr=m.low.indicator_var.lor(m.high.indicator_var))


@pytest.mark.parametrize("gdp", ["gdp.bigm", "gdp.hull"])
def test_gdp_after_a_restriction(gdp):
    m = restricted(with_logic)
    ruled_out = m.clone()
    assert solve(apply(gdp, m)) == pytest.approx(6)
    ruled_out.high.deactivate()
    assert solve(apply(gdp, ruled_out)) == pytest.approx(1)
    m.y.domain = pyo.Reals
    with pytest.raises(so.SetOptError, match="y is no longer integer"):
        solve(m)


def test_a_gdp_solver_after_a_restriction():
    m = restricted(with_logic)
    pyo.SolverFactory("gdpopt.enumerate").solve(m, mip_solver=installed("glpk").name)
    assert m.x.value == pytest.approx(6)


def test_a_restriction_watches_the_sets_of_terms_and_binds_other_enumerators():
    m = farthest()
    m.goal.set_value(m.x[0])
    m.front = so.EfficientEnumerator(objectives=[m.d.expr, m.x[0]])
    m.other = so.EfficientEnumerator(objectives=[-m.x[0]])
    m.front.restrict()
    assert solve(reformulate(reformulate(m))) == pytest.approx(3)
    assert m.other.solve().points[0, 0] == pytest.approx(-3)
    m.centre = 5
    for refused in (lambda: solve(reformulate(m)), m.other.solve):
        with pytest.raises(so.SetOptError, match=r"restriction of front.*centre has changed"):
            refused()


def test_what_was_replaced_leaves_no_trace_in_the_users_sums():
    m = farthest()
    m.goal.sense = pyo.minimize
    m.front = so.EfficientEnumerator(objectives=[m.x[0] + m.x[1], m.x[1] - m.x[0]])
    m.front.restrict()
    m.front.unrestrict()
    reformulate(reformulate(m))
    gc.collect()
    assert solve(m.clone()) == pytest.approx(0)
    assert len(m.front.solve().points) == 2


def test_optimize_follows_the_sense_of_an_objective():
    m = kinked()
    m.profit = pyo.Objective(expr=m.x, sense=pyo.maximize)
    assert m.front.optimize(m.profit).value == pytest.approx(6)
    assert m.front.optimize(m.profit, pyo.minimize).value == pytest.approx(0)
    assert m.front.optimize(m.profit.expr).value == pytest.approx(0)
