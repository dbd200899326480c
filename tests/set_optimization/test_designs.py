"""Designs whose sets span the upper image."""

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_setopt as so
from benchmarks.set_models import plants
from tests.helpers import assert_same_rows
from tests.modeling.set_objective.models import decisions, found, two_designs, values


@pytest.mark.sweep
def test_a_design_on_the_front_need_not_be_minimal(any_solver):
    m = two_designs()
    family = m.choice.solve(any_solver, "extreme")
    assert (family.status, family.kind, len(family.directions)) == ("complete", "extreme", 0)
    assert found(family, m) == [[0.5, 1], [1, 0.5]] and values(m) == [None, None]
    assert_same_rows(family.upper_image.points, [[0, 2], [2, 0]])
    assert_same_rows(family.sets[0].points, [[0, 2], [1.5, 0.5]])
    m.x.set_values({0: 1, 1: 0})
    assert not m.choice.is_minimal(solver=any_solver) and values(m) == [1, 0]
    m.choice.improve(solver=any_solver)
    assert values(m) == pytest.approx([1, 0.5]) and m.choice.is_minimal(solver=any_solver)


@pytest.mark.sweep
def test_a_front_with_a_vertex_and_no_minimal_set(any_solver):
    m = decisions(1, (0, None))
    m.choice = so.SetObjective(outcomes=so.Polyhedron.box([0], [m.x[0]]).image([[-1], [2]]))
    family = m.choice.solve(any_solver, "extreme")
    assert (family.status, family.sets) == ("unbounded", [])
    m.x[0].value = 2
    assert not m.choice.is_minimal(solver=any_solver)
    with pytest.raises(so.ModelError, match="none is minimal"):
        m.choice.improve(solver=any_solver)
    assert values(m) == [2]


@pytest.mark.sweep
@pytest.mark.parametrize("unit", [1, 1e-6, 1e9])
def test_a_direction(unit, any_solver):
    m = decisions(1, (0, None))
    outcomes = so.Polyhedron.from_points([[0, unit], [1, 0]]) + [-m.x[0], 2 * unit * m.x[0]]
    m.choice = so.SetObjective(outcomes=outcomes)
    family = m.choice.solve(any_solver, "extreme")
    assert (family.status, found(family, m)) == ("complete", [[0]])
    assert list(family.directions) == [{"x[0]": 1}] and "1 direction" in repr(family)


def test_a_direction_is_made_minimal_too(solver):
    """The ray (-1, 2) needs x[0]; as much of x[1] costs nothing, and adds a second option."""
    m = decisions(2, (0, None))
    m.less = pyo.Constraint(expr=m.x[1] <= m.x[0])
    options = so.Polyhedron.box([0], [m.x[1]]).image([[1], [-1]])
    m.choice = so.SetObjective(outcomes=options + [-m.x[0], 2 * m.x[0]])
    family = m.choice.solve(solver)
    assert found(family, m) == [[0, 0]]
    assert [each[m.x] for each in family.directions] == [pytest.approx({0: 1, 1: 1})]


@pytest.mark.sweep
def test_one_round_is_not_enough(any_solver):
    m = decisions(2, (0, 2))
    a, b = m.x.values()
    limits = [a - 4, -1, 3 * a - 2 * b - 4, b - 2 * a - 6]
    rows = [[-1, 0], [0, -1], [-1, -3], [-2, -2]]
    m.choice = so.SetObjective(outcomes=so.Polyhedron.from_inequalities(rows, limits))
    m.x.set_values({0: 0, 1: 0})
    m.choice.improve(solver=any_solver)
    assert values(m) == pytest.approx([2, 2])
    assert found(m.choice.solve(any_solver), m) == [[1.5, 2], [2, 2]]  # the first has (2.5, 1)


@pytest.mark.sweep
def test_integer_designs(any_solver):
    m = two_designs()
    m.x.domain, m.x[0].ub, m.x[1].ub = pyo.NonNegativeIntegers, None, None
    assert found(m.choice.solve(any_solver), m) == [[0, 1], [1, 0]]
    m.room.deactivate()
    with pytest.raises(so.ModelError, match=r"integer variable x\[0\].*bounds"):
        m.choice.solve(any_solver)


def test_sets_with_lines_and_constant_sets():
    m = decisions(1, (1, 3))
    m.strip = so.SetObjective(outcomes=so.Polyhedron.from_inequalities([[-1, 0]], [-m.x[0]]))
    assert found(m.strip.solve(), m) == [[1]]
    everything = so.Polyhedron.from_inequalities([[1, 1]], [m.x[0]])
    m.plane = so.SetObjective(outcomes=everything)
    assert len(m.plane.solve().sets) == 1
    m.same = so.SetObjective(outcomes=so.Polyhedron.from_points([[0, 1], [1, 0]]))
    assert len(m.same.solve().sets) == 1 and m.same.is_minimal()


@pytest.mark.sweep
@pytest.mark.parametrize("options", [{}, {"priced": False}, {"priced": False, "budget": 3}])
def test_plants_span_their_front(options, solver):
    m = plants(1, flows=40, count=4, **options)
    family, front = m.choice.solve(solver, "extreme"), m.front.solve(points="extreme")
    weights = front.facets.normals
    reached = np.min([-each.support(-weights) for each in family.sets], axis=0)
    assert family.status == "complete" and reached == pytest.approx(front.facets.offsets, rel=1e-8)
    count = len(family.sets)
    assert so.minimal_sets(family.sets[:6], "lower") == list(range(min(count, 6)))
    for index in (0, count // 2, -1):
        family.load(index)
        assert m.choice.is_minimal(solver=solver)
