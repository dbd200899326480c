"""Finite sets in the six relations, as constants and in terms."""

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_setopt as so
from tests.campaign.set_jobs import value_by_definition
from tests.modeling.common import reformulate, solve

ENDS = [[3, 10], [10, 3]]


def test_a_finite_set_holds_no_mixtures():
    middle, ends = so.FiniteSet([[6, 6]]), so.FiniteSet(ENDS)
    assert so.precedes(middle, ends.hull(), "upper") and not so.precedes(middle, ends, "upper")
    assert so.compare([middle, ends, ends.hull()], "upper").tolist() == [
        [0, 3, -0.5],
        [4, 0, 0],
        [4, 3.5, 0],
    ]
    assert so.minimal_sets([middle, ends], "upper") == [0, 1]


def test_the_set_itself():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=2)
    points = np.array([[1.0, 2], [1, 2], [0, 0]])
    given = np.ones(2) + so.FiniteSet(points) - [0, m.x]
    assert given.evaluate().points.tolist() == [[2, 1], [2, 1], [1, -1]] and given.dimension == 2
    assert (-given).evaluate().hull().points.tolist() == [[-2, -1], [-1, 1]]
    assert repr(given) == "<FiniteSet of 3 points in 2 dimensions, with Pyomo expressions>"
    assert given.evaluate().plot(marker="x").lines[0].get_linestyle() == "None"
    for use, message in [
        (lambda: given.points, "evaluate"),
        (lambda: so.FiniteSet([]), "at least one"),
        (lambda: so.FiniteSet([1, 2]), "list of rows"),
        (lambda: so.FiniteSet([[np.nan]]), "NaN"),
        (lambda: given + given, "Only a vector"),
        (lambda: given.hull() + given, "Only a vector"),
        (lambda: given + [1], "2 entries"),
    ]:
        with pytest.raises(so.InputError, match=message):
            use()


def test_unbounded_rivals():
    ends = so.FiniteSet(ENDS)
    up, across = (so.Polyhedron.from_points([[0, 0]], [ray]) for ray in ([0, 1], [1, -1]))
    assert [so.scalarize(ends, up, j).value for j in (1, 2, 3, 4, 5, 6)] == [10, 10, 10, 10, 10, 3]
    assert so.scalarize(ends, across, "lower").value == np.inf
    assert so.scalarize(across, ends, "upper").value == np.inf
    assert so.scalarize(ends, up + -up + across, "possibly").value == 0 - np.inf


def test_too_many_local_upper_bounds_are_refused():
    points = np.random.default_rng(0).dirichlet(np.ones(5), 40)
    with so.conversion_limit(50), pytest.raises(so.SizeLimitError, match="hull"):
        so.scalarize(so.FiniteSet(points), so.Polyhedron.box([0] * 5, [1] * 5), "lower")


@pytest.mark.sweep
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
@pytest.mark.parametrize("relation", range(1, 7))
@pytest.mark.parametrize("rival", ["points", "hull", "box"])
def test_continuous_moving_points_are_not_bilinear(rival, relation, sense):
    """At each fixed decision, the term can reach its true value and not pass it."""
    rng = np.random.default_rng(relation)
    levels, slopes, corners = rng.integers(-4, 5, (3, 3, 2))
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 2))
    other = {
        "points": so.FiniteSet(corners),
        "hull": so.Polyhedron.from_points(corners),
        "box": so.Polyhedron.box([0, -m.x], [1 + m.x, 2]),
    }[rival]
    m.term = so.SetScalarization(A=so.FiniteSet(levels + slopes * m.x), B=other, relation=relation)
    m.goal = pyo.Objective(expr=m.term.expr, sense=sense)
    reformulate(m)
    for x in (0, 0.5, 1.25, 2):
        m.del_component("at")
        m.at = pyo.Constraint(expr=m.x == x)
        box = np.array([[a, b] for a in (0, 1 + x) for b in (-x, 2)])
        pair = levels + slopes * x, box if rival == "box" else corners
        expected = float(value_by_definition(*pair, (True, rival == "points"), relation))
        assert solve(m) == pytest.approx(expected, abs=1e-5) and so.check_terms(m).ok


def test_a_cell_without_an_exact_milp_is_refused():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 2))
    moving = so.Polyhedron.from_points([[m.x, 9], [9, -m.x]])
    m.term = so.SetScalarization(A=so.FiniteSet(ENDS), B=moving, relation="lower")
    m.goal = pyo.Objective(expr=m.term.expr)
    with pytest.raises(so.ModelError, match="Make x a bounded integer"):
        reformulate(m)
    m.x.domain = pyo.Integers
    values = [
        value_by_definition(np.array(ENDS), np.array([[x, 9], [9, -x]]), (1, 0), 3)
        for x in range(3)
    ]
    assert solve(reformulate(m)) == pytest.approx(float(min(values)))
