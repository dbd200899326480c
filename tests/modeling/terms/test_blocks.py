"""The blocks as Pyomo components, and the guards against unsound solves."""

import io
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction

import pyomo_setopt as so
from pyomo_setopt import Polyhedron
from tests.modeling.common import integer_variables, reformulate, solve

A = Polyhedron.from_points([(9, 5), (2, 7), (9, 2)])
B = Polyhedron.from_points([(8, 7), (7, 5), (9, 1)])
VALUES = dict(enumerate([6, 17 / 12, 1, 6 / 7, 4 / 7, -5 / 2], 1))


def shifted(sense=pyo.minimize):
    """The term is 4/7 + x + p."""
    m = pyo.ConcreteModel()
    m.x, m.p = pyo.Var(bounds=(-1, 2)), pyo.Param(mutable=True, initialize=0)
    m.term = so.SetScalarization(A=A + [m.x + m.p] * 2, B=B, relation="upper")
    m.goal = pyo.Objective(expr=m.term.expr, sense=sense)
    return m


def far(bounded=True):
    """The largest l1 distance from (1, 1) on the square [0, 4]^2 under x + y <= 6 is 4."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], bounds=(0, 4 if bounded else None))
    m.limit = pyo.Param(mutable=True, initialize=6)
    m.budget = pyo.Constraint(expr=m.x[0] + m.x[1] <= m.limit)
    m.dist = so.PolyhedralGauge(gauge=so.Gauge.l1(2), vector=[m.x[0] - 1, m.x[1] - 1])
    m.goal = pyo.Objective(expr=m.dist.expr, sense=pyo.maximize)
    return m


def text(model):
    stream = io.StringIO()
    model.pprint(ostream=stream)
    return stream.getvalue()


def test_the_same_optimum_on_every_solver(pyomo_solver):
    m = reformulate(shifted())
    assert solve(m, pyomo_solver) == pytest.approx(4 / 7 - 1)
    assert m.term.evaluate().value == pytest.approx(4 / 7 - 1)
    assert not integer_variables(m)
    assert solve(reformulate(far()), pyomo_solver) == pytest.approx(4)


def test_indexed_with_rules_and_dictionaries():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 1))
    m.term = so.SetScalarization(
        VALUES,
        ["inf"],
        A=lambda m, j, kind: A + np.array([m.x, m.x]),
        B={(j, "inf"): B for j in VALUES},
        relation=lambda m, j, kind: j,
        kind=lambda m, j, kind: kind,
    )
    m.goal = pyo.Objective(expr=sum(term.expr for term in m.term.values()))
    assert solve(reformulate(m)) == pytest.approx(sum(VALUES.values()))
    assert m.term[2, "inf"].evaluate().value == pytest.approx(VALUES[2])
    assert solve(pickle.loads(pickle.dumps(m))) == pytest.approx(sum(VALUES.values()))


def test_in_an_abstract_model():
    m = pyo.AbstractModel()
    m.towns = pyo.Set()
    m.place = pyo.Param(m.towns)
    m.x = pyo.Var()
    m.dist = so.PolyhedralGauge(
        m.towns, gauge=so.Gauge.l1(1), vector=lambda m, t: [m.x - m.place[t]]
    )
    m.term = so.SetScalarization(A=A + [m.x] * 2, B=lambda m: B, relation=1)
    m.goal = pyo.Objective(rule=lambda m: sum(m.dist[t].expr for t in m.towns) + m.term.expr)
    with pytest.raises(so.SetOptError, match="create_instance"):
        reformulate(m)
    data = {"towns": {None: ["a", "b", "c"]}, "place": {"a": 1, "b": 2, "c": 7}}
    assert solve(reformulate(m.create_instance({None: data}))) == pytest.approx(14)


@pytest.mark.parametrize("copy", [pyo.ConcreteModel.clone, lambda m: pickle.loads(pickle.dumps(m))])
@pytest.mark.parametrize("transformed", [False, True])
def test_copies_stand_alone(copy, transformed):
    m = reformulate(far(bounded=False)) if transformed else far(bounded=False)
    twin = copy(m)
    m.limit = 100
    assert solve(twin if transformed else reformulate(twin)) == pytest.approx(6)
    assert twin.dist.evaluate().value == pytest.approx(6)
    assert m.x[0].value is None
    assert "dist" in text(twin)


def test_create_using_targets_and_transforming_twice():
    m = shifted()
    m.other = so.SetScalarization(A=A, B=B, relation=6)
    before = text(m)
    twin = pyo.TransformationFactory("setopt.reformulate").create_using(m, targets=[m.term])
    assert text(m) == before
    with pytest.raises(so.SetOptError, match="term other is not transformed"):
        solve(twin)
    once = text(reformulate(twin, targets=twin.other).term)
    assert text(reformulate(twin).term) == once
    assert solve(twin) == pytest.approx(4 / 7 - 1)
    assert pyo.value(twin.other.expr) == pytest.approx(-5 / 2)


@pytest.mark.parametrize("suffix", ["lp", "nl", "mps", "gms", "bar"])
def test_every_writer_refuses_an_untransformed_model(tmp_path, suffix):
    with pytest.raises(so.SetOptError, match=r"term is not transformed.*setopt\.reformulate"):
        shifted().write(str(tmp_path / f"model.{suffix}"))


@pytest.mark.parametrize("name", ["highs", "appsi_highs"])
def test_in_process_interfaces_refuse_an_untransformed_model(name):
    with pytest.raises(so.SetOptError, match="not transformed"):
        pyo.SolverFactory(name).solve(shifted())


def test_every_solver_refuses_an_untransformed_or_stale_model(pyomo_solver):
    m = shifted(pyo.maximize)
    with pytest.raises(so.SetOptError, match="not transformed"):
        pyo.SolverFactory(pyomo_solver.name).solve(m)
    assert solve(reformulate(m), pyomo_solver) == pytest.approx(4 / 7 + 2)
    m.p = 3
    with pytest.raises(so.SetOptError, match="out of date: p has changed"):
        pyomo_solver.solve(m)
    assert solve(reformulate(m), pyomo_solver) == pytest.approx(4 / 7 + 5)


def test_a_parameter_in_an_lp_may_change(pyomo_solver):
    m = reformulate(shifted())
    for m.p in (0, 3, -2):
        assert solve(m, pyomo_solver) == pytest.approx(4 / 7 - 1 + m.p.value)


@pytest.mark.parametrize("relation", VALUES)
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_parameters_anywhere_are_never_stale(relation, sense):
    m = pyo.ConcreteModel()
    m.x, m.p = pyo.Var(bounds=(1, 1)), pyo.Param(mutable=True, initialize=1)
    first = Polyhedron.from_points([[m.p + m.x, 0], [m.x, 2 * m.p]])
    second = Polyhedron.from_inequalities([[1, 1], [-1, 0], [0, -1]], [m.p, 0, 1])
    m.term = so.SetScalarization(A=first, B=second.image([[1, m.p], [0, 1]]), relation=relation)
    m.goal = pyo.Objective(expr=m.term.expr, sense=sense)
    reformulate(m)
    for m.p in (1, 2.5):
        try:
            value = solve(m)
        except so.SetOptError:
            assert m.p.value != 1
            value = solve(reformulate(m))
        assert value == pytest.approx(m.term.evaluate().value)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda m: m.limit.set_value(9), "limit has changed"),
        (lambda m: m.budget.deactivate(), "constraint budget has changed or been removed"),
        (lambda m: m.del_component(m.budget), "has changed or been removed"),
        (lambda m: m.budget.set_value(m.x[0] <= 9), "constraint budget has changed"),
        (lambda m: m.x[0].setlb(-5), r"bounds of x\[0\] are wider"),
    ],
)
def test_a_big_m_is_never_stale(change, cause):
    m = reformulate(far(bounded=False))
    m.x[1].fix(2)
    assert solve(m) == pytest.approx(4)
    change(m)
    with pytest.raises(so.SetOptError, match=cause):
        solve(m)


def test_the_sign_of_a_parameter_decides_the_use():
    m = shifted()
    m.weight = pyo.Param(mutable=True, initialize=2)
    m.goal.set_value(m.weight * m.term.expr)
    assert not integer_variables(reformulate(m))
    m.weight = -1
    with pytest.raises(so.SetOptError, match="sign of the coefficient weight"):
        solve(m)
    assert solve(reformulate(m)) == pytest.approx(-4 / 7 - 2)


def test_an_unused_term_that_comes_into_use():
    m = shifted()
    m.goal.set_value(m.x)
    assert solve(reformulate(m)) == -1
    m.late = pyo.Constraint(expr=m.term.expr >= 1)
    with pytest.raises(so.SetOptError, match="late uses it now"):
        solve(m)


def test_an_error_leaves_the_model_as_it_was():
    m = far(bounded=False)
    m.first = so.SetScalarization(A=A, B=B, relation=1)
    m.budget.deactivate()
    m.display(ostream=io.StringIO())
    before = text(m)
    with pytest.raises(so.SetOptError, match=r"dist \(large helps in goal\).*x\[0\] has no upper"):
        reformulate(m)
    with pytest.raises(ValueError, match="bad: A has dimension 1"):
        m.bad = so.SetScalarization(A=Polyhedron.box([0], [1]), B=B, relation=1)
    with pytest.raises(so.SetOptError, match="disjunctions"):
        reformulate(m, disjunctions="best")
    with pytest.raises(so.SetOptError, match="argument A is missing"):
        so.SetScalarization(A, B, 5)
    assert text(m) == before


def test_a_deactivated_term_cannot_be_used():
    m = shifted()
    m.term.deactivate()
    with pytest.raises(so.SetOptError, match="goal uses the term term, which is deactivated"):
        reformulate(m)


@pytest.mark.parametrize(
    "remove", [lambda m: m.term.deactivate(), lambda m: m.del_component("term")]
)
def test_a_term_in_use_cannot_be_removed_afterwards(remove):
    m = reformulate(shifted())
    remove(m)
    with pytest.raises(so.SetOptError, match=r"goal uses the term .*deactivated or deleted"):
        solve(m)
    m.goal.set_value(m.x)
    assert solve(m) == -1


def test_a_block_that_is_solved_by_itself_or_embedded():
    m = pyo.ConcreteModel()
    m.part = far(bounded=False)
    m.elsewhere = pyo.Constraint(expr=sum(m.part.x.values()) <= 1)
    assert solve(reformulate(m.part)) == pytest.approx(6)
    m.part.deactivate()
    reformulate(m).part.activate()
    m.part.limit = 9
    for solved in (m, m.part):
        with pytest.raises(so.SetOptError, match="limit has changed"):
            solve(solved)
    outer = pyo.ConcreteModel()
    outer.inner = reformulate(far(bounded=False))
    assert solve(outer) == pytest.approx(6)


def test_integrality_that_a_formulation_needs_is_watched():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(domain=pyo.Integers, bounds=(0, 4))
    m.term = so.SetScalarization(A=Polyhedron.from_points([[m.x, 0], [0, 4]]), B=B, relation=3)
    m.goal = pyo.Objective(expr=m.term.expr)
    reformulate(m).x.domain = pyo.Reals
    with pytest.raises(so.SetOptError, match="x is no longer integer"):
        solve(m)


def either(inside):
    m = shifted()
    m.goal.set_value(m.x)
    m.high, m.low = Disjunct(), Disjunct()
    m.del_component("term")
    term = so.SetScalarization(A=A + [m.x + m.p] * 2, B=B, relation=5)
    (m.high if inside else m).term = term
    m.high.c, m.low.c = pyo.Constraint(expr=term.expr >= 4 / 7), pyo.Constraint(expr=m.x >= 1)
    m.either = Disjunction(expr=[m.high, m.low])
    return reformulate(m)


@pytest.mark.parametrize("inside", [True, False])
def test_a_change_after_gdp_needs_a_fresh_copy(inside):
    m = either(inside)
    pyo.TransformationFactory("gdp.bigm").apply_to(m)
    assert solve(reformulate(m)) == pytest.approx(0, abs=1e-6)
    m.p = 50
    with pytest.raises(so.SetOptError, match="out of date"):
        solve(m)
    with pytest.raises(so.SetOptError, match="fresh copy"):
        reformulate(m)


def test_a_disjunct_with_a_term_can_be_deactivated():
    m = either(inside=True)
    m.high.deactivate()
    pyo.TransformationFactory("gdp.bigm").apply_to(reformulate(m))
    assert solve(m) == pytest.approx(1)


def test_wide_bounds_are_narrowed(pyomo_solver):
    m = far()
    m.x.setlb(-1e6)
    m.x.setub(1e6)
    m.floor = pyo.Constraint([0, 1], rule=lambda m, i: m.x[i] >= 0)
    assert solve(reformulate(m), pyomo_solver) == pytest.approx(6)
    assert so.describe_terms(m)[0].largest_m < 11


@pytest.mark.sweep
@pytest.mark.parametrize("scale", [(1e9, 1), (1e7, 1e-3), (1e6, 1e-6), (1e-8, 1e-8)])
@pytest.mark.parametrize("relation", VALUES)
def test_coordinates_in_very_different_units(scale, relation):
    first, second = (
        Polyhedron.from_inequalities(P.inequalities()[0] / scale, P.inequalities()[1])
        for P in (A, B)
    )
    assert first.is_bounded
    assert so.scalarize(first, second, relation, direction=scale).value == pytest.approx(
        VALUES[relation]
    )
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 1))
    moved = first + [m.x * unit for unit in scale]
    m.term = so.SetScalarization(A=moved, B=second, relation=relation, direction=scale)
    m.goal = pyo.Objective(expr=m.term.expr)
    assert solve(reformulate(m)) == pytest.approx(VALUES[relation])


def test_a_maximised_objective_in_a_set_is_refused():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 1))
    m.profit = pyo.Objective(expr=m.x, sense=pyo.maximize)
    with pytest.raises(so.SetOptError, match="profit"):
        m.term = so.SetScalarization(A=so.FiniteSet([[m.profit, m.x]]), B=B, relation="upper")


def test_a_fronts_solutions_hold_the_true_value_of_a_slack_term(tmp_path):
    m = pyo.ConcreteModel()
    m.x, m.home = pyo.Var(bounds=(0, 3)), pyo.Param(mutable=True, initialize=1)
    m.change = so.PolyhedralGauge(gauge=so.Gauge.l1(1), vector=[m.x - m.home])
    m.cap = pyo.Constraint(expr=m.change.expr <= 4)
    m.front = so.EfficientEnumerator(objectives=[m.x, -m.x])
    front = m.front.solve()
    m.home = 2  # the front is that of the model as it was
    front.save(tmp_path / "front.json")
    for each in (front, so.read_front(tmp_path / "front.json")):
        assert [solution["change.var"] for solution in each.solutions] == [1, 2]
        assert each.to_dataframe(solutions=True)["change.var"].tolist() == [1, 2]
    assert m.x.value is None and m.change.var.value is None
    with pytest.raises(KeyError, match="no variable; load"):
        front.solutions[0][m.change.expr]
    with pytest.raises(so.ModelError, match="its own copy"):
        so.check_terms(m)
