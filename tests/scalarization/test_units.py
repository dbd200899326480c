"""Relations over coordinates of very different sizes."""

import numpy as np
import pytest

import pyomo_setopt as so
from pyomo_setopt import Polyhedron

PLANS = np.array([[2e9, 0.005], [1e9, 0.009], [3e9, 0.001]])


def forms(points):
    hull = Polyhedron.from_points(points)
    return hull, Polyhedron.from_inequalities(*hull.inequalities())


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("point", "value"),
    [
        ([4e9, 0.003], -0.002),  # the costs do not bind
        ([2.5e9, 0.004], -0.001),  # costs are traded for shares
        ([1e9, 0.02], 0),  # the costs tie
        ([1e9 - 5, 0.02], 5),
    ],
)
def test_costs_beside_shares_along_the_default_direction(point, value, any_solver):
    for A in forms(PLANS):
        r = so.scalarize(A, Polyhedron.from_points([point]), "possibly", solver=any_solver)
        assert r.value == pytest.approx(value, rel=1e-6, abs=1e-12 if value else 1e-6)
        assert A.contains(r.a)


@pytest.mark.parametrize("relation", range(1, 7))
def test_large_costs_excuse_no_excess_in_a_share(relation):
    point, lower = Polyhedron.from_points([[1e9, 0.003]]), np.array([0, 1e-12])
    rounded = Polyhedron.from_points([[np.nextafter(1e9, 0), np.nextafter(0.003, 0)]])
    assert so.precedes(point, rounded, relation)
    assert not so.precedes(point, rounded - lower, relation)
    assert so.minimal_sets([point, rounded - lower, point + lower], relation) == [1]


@pytest.mark.sweep
@pytest.mark.parametrize("dimension", [3, 12, 25])
def test_a_change_of_units_changes_no_answer(dimension, solver):
    rng = np.random.default_rng(dimension)
    points, units = rng.normal(size=(2, 30, dimension)), 10 ** rng.uniform(-6, 10, dimension)
    plain = [Polyhedron.from_points(each) for each in points[:, : dimension + 2]]
    A, B = (Polyhedron.from_points(each * units) for each in points[:, : dimension + 2])
    for relation in (2, 5, 6):
        value = so.scalarize(*plain, relation).value
        found = so.scalarize(A, B, relation, direction=units, solver=solver).value
        assert found == pytest.approx(value)
        assert so.precedes(A, B + (value + 1e-7) * units, relation, solver=solver)
        assert not so.precedes(A, B + (value - 1e-7) * units, relation, solver=solver)


def test_a_cone_with_residue_orders_unbounded_sets():
    cone = so.Cone.from_normals([[1, 0], [np.cos(np.pi / 2), 1]])
    half_line = Polyhedron.from_points([[0, 0]], [[-1, 0]])
    point = Polyhedron.from_points([[1, 1]])
    assert so.scalarize(half_line, point, "lower", cone).value == pytest.approx(-1)
