"""Sets whose points move through a matrix or a ray, against brute force over the decisions."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_setopt as so
from tests.modeling.common import optimum, reformulate

TRIANGLE = so.Polyhedron.from_inequalities([[-1, 0], [0, -1], [1, 1]], [0, 0, 1])


@pytest.mark.parametrize("relation", ["lower", "upper"])
@pytest.mark.parametrize("seed", range(3))
def test_a_polytope_under_a_moving_matrix_plus_a_constant_one(seed, relation):
    slopes = np.random.default_rng(seed).integers(-3, 4, (2, 3, 3))

    def outcomes(x):
        entries = [[sum(int(a) * v for a, v in zip(e, x, strict=True)) for e in r] for r in slopes]
        moved = TRIANGLE.image([row[:2] for row in entries]) + [row[2] for row in entries]
        return moved + so.Polyhedron.box([0, 0], [1, 2])

    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), domain=pyo.Binary)
    m.choice = so.SetObjective(outcomes=outcomes(list(m.x.values())), relation=relation)
    family = m.choice.solve(sets="all")
    every = [outcomes(x) for x in itertools.product([0, 1], repeat=3)]
    minimal = [every[i] for i in so.minimal_sets(every, relation)]

    def are_among(these, those):
        return all(
            any(so.precedes(A, B, relation) and so.precedes(B, A, relation) for B in those)
            for A in these
        )

    assert family.status == "complete"
    assert are_among(family.sets, minimal) and are_among(minimal, family.sets)


def test_a_moving_ray_must_be_one_that_the_other_set_can_follow():
    """The ray (x, -1) of A lies below some point of B's ray (2, -1) exactly if x <= 2."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 5))
    A = so.Polyhedron.from_points([[1, 1]], [[m.x, -1]])
    B = so.Polyhedron.from_points([[0, 0]], [[2, -1]])
    m.term = so.SetScalarization(A=A, B=B, relation="upper")
    m.goal = pyo.Objective(expr=m.term.expr - m.x)
    assert optimum(reformulate(m), "highs") == pytest.approx(1 - 2)
