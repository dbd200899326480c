"""Every minimal set of an integer model, and samples of minimal polytopes."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_setopt as so
from benchmarks.set_models import projects
from tests.campaign.set_models import precedes
from tests.modeling.set_objective.models import (
    COSTS,
    ROBUST,
    decisions,
    found,
    items,
    names,
    segment,
    values,
)


@pytest.mark.sweep
@pytest.mark.parametrize("by_milps", [False, True])
@pytest.mark.parametrize("hull", [False, True])
def test_six_items(hull, by_milps, any_solver):
    m = items(hull=hull, by_milps=by_milps)
    family = m.choice.solve(any_solver)
    assert (family.status, family.kind) == ("complete", "all") and family.solves <= 3 * len(ROBUST)
    assert names(family, m) == [name for name in ROBUST if not hull or name != "010011"]
    assert type(family.sets[0]) is (so.Polyhedron if hull else so.FiniteSet)
    m.x.set_values(dict(enumerate([0, 1, 0, 0, 1, 1])))
    assert m.choice.is_minimal(solver=any_solver) != hull


def test_ranking_the_listed_portfolios_agrees():
    chosen = [x for x in itertools.product((0, 1), repeat=6) if sum(x) >= 3]
    best = so.minimal_sets([so.FiniteSet(COSTS @ x) for x in chosen], "upper")
    assert ["".join(map(str, chosen[index])) for index in best] == ROBUST


@pytest.mark.sweep
@pytest.mark.parametrize("relation", ["upper", "lower"])
@pytest.mark.parametrize("turn", [0, 60])
def test_more_items_than_are_enumerated_without_prices(relation, turn, monkeypatch):
    monkeypatch.setattr("pyomo_setopt.fronts.nondominated.enumeration._FEW_SOLUTIONS", 1)
    monkeypatch.setattr("pyomo_setopt.set_optimization.scenarios.robust._FIRST_TURN", turn)
    m = projects(3, 10, scenarios=3, relation=relation)
    sets = [each.points for each in m.choice.solve().sets]
    assert not any(precedes(*pair, relation, True) for pair in itertools.permutations(sets, 2))
    for x in itertools.product((0, 1), repeat=10):
        m.x.set_values(dict(enumerate(x)))
        if m.budget.uslack() >= 0:
            points = m.losses.evaluate().points
            assert any(precedes(each, points, relation, True) for each in sets)


def test_scenarios_with_their_own_steps_and_constants():
    m = decisions(1, (0, 9), pyo.Integers)
    outcomes = so.FiniteSet([[0.1 * m.x[0] + 0.25, -1], [0.65 - m.x[0] / 3, -1], [0.1 + 0.2, -2]])
    m.choice = so.SetObjective(outcomes=outcomes, relation="upper")
    assert found(m.choice.solve(), m) == [[1]]


def test_unbounded_outcomes():
    m = decisions(1, (0, None), pyo.Integers)
    x = m.x[0]
    m.better = so.SetObjective(outcomes=so.FiniteSet([[-x, 0], [1, -2 * x]]), relation="upper")
    m.trade = so.SetObjective(outcomes=so.FiniteSet([[-x, x], [x, 0]]), relation="upper")
    assert m.better.solve().status == "unbounded"
    with pytest.raises(so.ModelError, match=r"unbounded.*bounds"):
        m.trade.solve(sets="all")
    m.most = pyo.Constraint(expr=2 * x <= 7)
    assert found(m.better.solve(), m) == [[3]]


@pytest.mark.sweep
def test_only_one_polytope_is_minimal(any_solver):
    m = segment()
    family = m.choice.solve(any_solver, sets=5)
    assert (family.status, family.kind, found(family, m)) == ("approximate", "sample", [[0]])
    assert "no more than 1" in family.message
    m.x[0].value = 0.5
    assert not m.choice.is_minimal(solver=any_solver)
    m.choice.improve(solver=any_solver)
    assert values(m) == pytest.approx([0]) and m.choice.is_minimal(solver=any_solver)


@pytest.mark.sweep
@pytest.mark.parametrize("count", [1, 2, 9])
def test_a_sample_is_well_spread(count, solver):
    m = decisions(1, (0, 1))
    x = m.x[0]
    outcomes = so.Polyhedron.from_points([[x, 3e6 - 1e6 * x], [2 + 2 * x, -1e6 * x]])
    m.choice = so.SetObjective(outcomes=outcomes, relation="upper")
    shares = np.ravel(found(m.choice.solve(solver, sets=count), m))
    assert len(shares) == count and (count == 1 or np.diff([0, *shares, 1]).max() <= 2 / count)


def test_sets_that_differ_only_between_the_first_weights():
    """The moving vertex is seen only along weights near (0.45, 0.55), and slides along those."""
    m = decisions(1, (-1, 1))
    middle = [49.9 + 11 * m.x[0], 41.2 - 9 * m.x[0]]
    outcomes = so.Polyhedron.from_points([[0, 70], [20, 65.5], middle, [80, 16.4], [85, 0]])
    m.upper = so.SetObjective(outcomes=outcomes, relation="upper")
    assert len(m.upper.solve(sets=3).sets) == 3


def test_a_polytope_that_keeps_shrinking_is_not_called_minimal(monkeypatch):
    monkeypatch.setattr("pyomo_setopt.set_optimization.scenarios.improving._MOST_ROUNDS", 0)
    family = segment().choice.solve()
    assert (family.status, family.sets) == ("stopped", []) and "not proven" in family.message
