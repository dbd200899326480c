"""`SetObjective` as a part of a Pyomo model, and its family as a result."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import matplotlib.pyplot as plt
import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import pyomo_setopt as so
from benchmarks.set_models import plants
from tests.modeling.common import reformulate, solve
from tests.modeling.set_objective.models import (
    ROBUST,
    decisions,
    found,
    items,
    names,
    segment,
    two_designs,
    values,
)

MODELS = [two_designs, items, lambda: items(by_milps=True), segment]


@pytest.mark.sweep
@pytest.mark.parametrize("build", MODELS)
def test_copies_scaling_and_workers_give_the_same_family(build):
    m = build()
    expected = found(m.choice.solve(), m)
    for twin in (m.clone(), pickle.loads(pickle.dumps(m))):
        assert found(twin.choice.solve(), twin) == expected
    with ThreadPoolExecutor(3) as pool:
        assert found(m.choice.solve(executor=pool), m) == expected
    if m.x[0].is_continuous():
        m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
        m.scaling_factor[m.x] = 4
        pyo.TransformationFactory("core.scale_model").apply_to(m, rename=False)
        assert found(m.choice.solve(), m) == (4 * np.array(expected)).tolist()


@pytest.mark.parametrize("build", MODELS)
def test_statuses_and_the_bar(build, capsys):
    m = build()
    family = m.choice.solve(time_limit=0)
    assert (family.status, family.sets) == ("stopped", []) and "time limit" in family.message
    m.choice.solve(progress=True).load(0)
    assert "solves" in capsys.readouterr().err
    with pytest.raises(so.SolverError, match="time limit"):
        m.choice.is_minimal(time_limit=0)
    m.never = pyo.Constraint(expr=sum(m.x.values()) >= 7)
    assert m.choice.solve().status == "infeasible"
    with pytest.raises(so.InputError, match="no solution: they break never"):
        m.choice.is_minimal()


@pytest.mark.sweep
@pytest.mark.parametrize("build", [*MODELS, lambda: plants(0, 12, 3, priced=False)])
def test_what_a_failing_solver_leaves_is_minimal(build, monkeypatch):
    from pyomo_setopt.solvers import Session
    from pyomo_setopt.solvers.programs import Solution

    m, minimize, calls = build(), Session.minimize, [0]

    def failing(session, *arguments, **options):
        calls[0] -= 1
        if calls[0] < 0:
            return Solution.without_point(so.Status.STOPPED, "it broke")
        return minimize(session, *arguments, **options)

    whole = m.choice.solve()
    for allowed in range(0, whole.solves, max(1, whole.solves // 7)):
        calls[0] = allowed
        with monkeypatch.context() as patch:
            patch.setattr(Session, "minimize", failing)
            family = m.choice.solve()
        is_whole = family.status == whole.status and len(family.sets) >= len(whole.sets)
        assert is_whole or (family.status, family.message) == ("stopped", "it broke")
        for index in range(len(family.sets)):
            family.load(index)
            assert m.choice.is_minimal()


def test_indexed_and_abstract_blocks_and_parameters():
    m = pyo.AbstractModel()
    m.cap, m.x = pyo.Param(mutable=True, initialize=2), pyo.Var(bounds=(0, 9))
    m.most = pyo.Constraint(rule=lambda m: m.x <= m.cap)
    m.choice = so.SetObjective(
        [1, -1], outcomes=lambda m, sign: so.Polyhedron.box([sign * m.x], [20 + m.cap])
    )
    m = m.create_instance()
    assert [m.choice[sign].solve().solutions[0][m.x] for sign in (1, -1)] == [0, 2]
    before = m.choice[-1].solve()
    m.cap = 3
    assert m.choice[-1].solve().sets[0].points.tolist() == [[-3], [23]]
    assert before.sets[0].points.tolist() == [[-2], [22]]
    with pytest.raises(so.InputError, match="indexed"):
        m.choice.solve()
    assert "improve" in dir(so.SetObjective)


def test_it_adds_nothing_to_a_solve_and_reads_logic_and_terms():
    m = two_designs()
    m.goal = pyo.Objective(expr=m.x[0] + 2 * m.x[1], sense=pyo.maximize)
    assert solve(m) == 2.5 and m.choice.is_minimal()
    m.either = Disjunction(expr=[[m.x[0] <= 0.25], [m.x[1] <= 0.25]])
    assert found(m.choice.solve(), m) == [[0.25, 1], [1, 0.25]]
    m = two_designs()
    m.size = so.PolyhedralGauge(gauge=so.Gauge.l1(2), vector=m.x)
    m.small = pyo.Constraint(expr=m.size.expr <= 1.25)
    assert found(m.choice.solve(), m) == [[0.25, 1], [1, 0.25]]
    assert found(reformulate(m).choice.solve(), m) == [[0.25, 1], [1, 0.25]]


def test_a_term_in_the_set_has_its_true_value():
    m = decisions(1, (0, 4))
    m.far = so.PolyhedralGauge(gauge=so.Gauge.l1(1), vector=[m.x[0] - 3])
    outcomes = so.Polyhedron.from_points([[m.far.expr, 0], [9, 9 + m.x[0]]])
    m.choice = so.SetObjective(outcomes=outcomes, relation="upper")
    family = m.choice.solve()
    assert family.sets[0].points.tolist() == [[3, 0], [9, 9]] and values(m) == [None]
    m.limits = so.SetObjective(outcomes=so.Polyhedron.box([m.far.expr, 0], [5, 1]))
    assert found(m.limits.solve(), m) == [[3]]
    m.x[0].value = 2
    assert not m.limits.is_minimal()


@pytest.mark.parametrize("is_active", [True, False])
def test_a_block_as_the_set(is_active):
    m = decisions(1, (0, 5))
    m.later = pyo.Block()
    m.later.u = pyo.Var(bounds=(1, 3))
    m.later.limit = pyo.Constraint(expr=m.later.u <= m.x[0])
    m.choice = so.SetObjective(outcomes=so.feasible_set(m.later, [m.later.u + m.x[0], -m.later.u]))
    if not is_active:
        m.later.deactivate()
    family = m.choice.solve()
    assert found(family, m) == [[1], [3]] and list(family.solutions[0]) == ["x[0]"]
    m.x[0].value = 0.5
    with pytest.raises(so.InputError, match="leave the set empty"):
        m.choice.improve()


def test_a_limit_on_the_second_stage_outside_its_block_is_refused():
    m = plants(0, 6, 3)
    m.permit = pyo.Constraint(expr=m.later.flow[0, 0] <= 1)
    with pytest.raises(so.ModelError, match=r"permit uses later.flow\[0,0\].*into later"):
        m.choice.solve()


def test_a_maximised_objective_is_refused():
    m = decisions(1, (0, 1))
    m.profit = pyo.Objective(expr=m.x[0], sense=pyo.maximize)
    with pytest.raises(so.SetOptError, match="profit"):
        m.choice = so.SetObjective(outcomes=so.FiniteSet([[m.profit, 0]]))


def test_a_fixed_variable_is_looked_up_too():
    m = items()
    m.x[0].fix(1)
    assert names(m.choice.solve(), m) == ["100011", "100101", "101001"]


def test_unbounded_integers_fall_back_to_a_sample():
    m = decisions(2, (0, None), pyo.Integers)
    m.enough = pyo.Constraint(expr=m.x[0] + m.x[1] >= 2)
    m.choice = so.SetObjective(outcomes=so.FiniteSet([[0, 1], [1, 0]]) + m.x, relation="upper")
    assert found(m.choice.solve(), m) == [[0, 2], [1, 1], [2, 0]]


def test_values_as_a_solver_prints_them():
    m = two_designs()
    for error in (1e-8, -1e-8):
        m.x.set_values({0: 1, 1: 0.5 + error})
        assert m.choice.is_minimal()
    m.x[1].value = None
    with pytest.raises(so.InputError, match=r"x\[1\] has no value"):
        m.choice.is_minimal()


def test_a_shifted_finite_set_needs_no_lattice():
    m = decisions(1, (0, 1))
    outcomes = so.FiniteSet([[0, 1], [1, 0]]) + [m.x[0], 1 - m.x[0]]
    m.lower, m.upper = (so.SetObjective(outcomes=outcomes, relation=r) for r in ("lower", "upper"))
    assert found(m.lower.solve(), m) == [[0], [1]]
    assert found(m.upper.solve(sets=2), m) == [[0], [1]]
    assert type(m.upper.solve().sets[0]) is so.FiniteSet


@pytest.mark.parametrize(
    ("outcomes", "relation", "sets", "message"),
    [
        (lambda x: so.FiniteSet([[x, 0], [1, -x]]), "upper", "all", r"x\[0\].*integer.*number"),
        (lambda x: so.Polyhedron.from_points([[x, 0], [1, -x]]), "lower", None, "integer"),
        (lambda x: so.Polyhedron.from_points([[x, 0], [1, -x]]), "upper", "all", "number of sets"),
        (lambda x: so.Polyhedron.from_points([[x, 0], [1, -x]]), "upper", "extreme", '"lower"'),
        (lambda x: so.Polyhedron.from_inequalities([[1, 1]], [x]), "upper", None, "from_points"),
        (lambda x: so.Polyhedron.box([0, 0], [x, 1]), "lower", "all", "extreme"),
        (lambda x: so.Polyhedron.from_points([[x, 0]], [[1, 0]]), "upper", None, "unbounded"),
        (lambda x: so.Polyhedron.from_points([[0, 0]], [[1, x]]), "lower", None, "rays"),
        (lambda x: so.FiniteSet([[x**2, 0]]), "lower", None, "not linear"),
        (lambda x: so.FiniteSet([[x, 0]]), "possibly", None, '"lower" or "upper"'),
        (lambda x: so.FiniteSet([[x, 0]]), "lower", "some", "sets must be"),
        (lambda x: so.FiniteSet([[x, 0]]), "upper", 0, "sets must be"),
        (lambda x: [x, 0], "lower", None, "must be a Polyhedron"),
    ],
)
def test_refusals_name_a_remedy(outcomes, relation, sets, message):
    m = decisions(1, (0, 1))
    with pytest.raises(so.SetOptError, match=message):
        m.choice = so.SetObjective(outcomes=outcomes(m.x[0]), relation=relation)
        m.choice.solve(sets=sets)


def test_the_enumerator_points_here():
    m = decisions(1, (0, 1))
    for given in (so.Polyhedron.box([0], [m.x[0]]), [so.FiniteSet([[m.x[0]]])]):
        with pytest.raises(so.InputError, match="SetObjective"):
            m.front = so.EfficientEnumerator(objectives=given)


def test_the_table_and_the_repr():
    m = items()
    family = m.choice.solve()
    table = family.to_dataframe()
    assert names(family, m) == ROBUST and table.shape == (6, 12)
    assert table["outcome 2 of points[1]"].tolist() == [each.points[1, 1] for each in family.sets]
    assert two_designs().choice.solve().to_dataframe().columns.tolist() == ["x[0]", "x[1]"]
    assert repr(family).startswith("<SetFamily complete: 6 minimal sets")
    with pytest.raises(so.InputError, match="no set 6"):
        family.load(6)


def test_names_label_the_table_and_the_picture():
    m = decisions(1, (0, 1))
    outcomes = so.FiniteSet([[m.x[0], 5]])
    m.choice = so.SetObjective(outcomes=outcomes, names=["cost", "delay"])
    family = m.choice.solve()
    assert family.to_dataframe().loc[0, "delay of points[0]"] == 5
    assert family.plot().get_xlabel() == "cost, minimised"
    for wrong in ("ab", ["a"], ["a", "a"], ["a", 2], 2):
        with pytest.raises(so.InputError, match="2 different strings"):
            m.other = so.SetObjective(outcomes=outcomes, names=wrong)
    with pytest.raises(so.InputError, match=r"list\(d.values"):
        so.FiniteSet({"dry": [1, 2], "wet": [2, 1]})


def test_pictures():
    ax = two_designs().choice.solve().plot()
    assert [text.get_text() for text in ax.get_legend().texts] == ["upper image", "set 0", "set 1"]
    family = items().choice.solve()
    ax = family.plot(indices=[1], labels=["a", "b$", "c", "d", "e", "f"])
    assert ax.lines[0].get_xydata().tolist() == family.sets[1].points.tolist()
    assert ax.lines[0].get_linestyle() == "None" and "1 shown" in ax.get_title()
    m = decisions(1, (0, 1))
    m.choice = so.SetObjective(outcomes=so.Polyhedron.box([0] * 3, [1] * 3) + [m.x[0], -m.x[0], 0])
    assert m.choice.solve().plot().name == "3d"
    for options in ({"indices": [6]}, {"labels": ["a"]}, {"width": 2}):
        with pytest.raises(so.InputError):
            family.plot(**options)
    plt.close("all")


def test_the_advice_on_too_many_digits_works():
    losses = np.array(
        [[3694315.56, 9796284.92, 15222388.73], [4875300.46, 4046096.36, 11301323.29]]
    )

    def family(rows):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(range(3), domain=pyo.Binary)
        points = [[-sum(row[i] * m.x[i] for i in m.x), sum(m.x.values())] for row in rows.tolist()]
        m.choice = so.SetObjective(outcomes=so.FiniteSet(points), relation="upper")
        return m.choice.solve(sets="all")

    with pytest.raises(so.SetOptError, match=r"up to 1.52e\+07 .* multiples of 1\b"):
        family(losses)
    assert family(losses.round()).status == "complete"


def test_scenarios_need_a_relation_and_a_family_names_it():
    m = decisions(1, (0, 1), pyo.Binary)
    outcomes = so.FiniteSet([[3 - 2 * m.x[0]], [4 + 50 * m.x[0]]])
    m.unsaid = so.SetObjective(outcomes=outcomes)
    with pytest.raises(so.SetOptError, match="relation"):
        m.unsaid.solve()
    m.choice = so.SetObjective(outcomes=outcomes, relation="upper")
    family = m.choice.solve()
    assert (family.relation, family.solutions[0][m.x[0]]) == ("upper", 0)


def test_a_family_that_only_spans_the_front_is_not_complete():
    m = decisions(1, (0, 2), pyo.Integers)
    m.choice = so.SetObjective(outcomes=so.Polyhedron.box([0, 0], [1, 1]) + [m.x[0], -m.x[0]])
    assert (m.choice.solve().status, len(m.choice.solve().sets)) == ("complete", 3)
    m.x.domain = pyo.Reals
    assert (m.choice.solve().status, len(m.choice.solve().sets)) == ("approximate", 2)


def test_a_second_stage_that_owns_no_variable_is_refused():
    m = decisions(2, (0, 1))
    m.later = pyo.Block()
    m.later.limit = pyo.Constraint(expr=m.x[1] <= m.x[0])
    with pytest.raises(so.SetOptError, match="later"):
        so.feasible_set(m.later, [m.x[1], -m.x[1]])
