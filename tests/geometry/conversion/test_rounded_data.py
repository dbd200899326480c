"""Polyhedra, cones and gauges on rounded data: in any units, far from the origin, with residue."""

import itertools
import math

import numpy as np
import pytest
from scipy.spatial import ConvexHull

import pyomo_setopt as so
from pyomo_setopt import Polyhedron
from pyomo_setopt.geometry import conversion
from pyomo_setopt.geometry.conversion import representations
from pyomo_setopt.geometry.conversion.incidence import Incidence
from tests.campaign.shapes import Shape
from tests.helpers import assert_same_rows, unit_rows

RESIDUE = 0.1 + 0.2 - 0.3
UNITS = [(1, 1), (np.pi * 1e9, np.e * 1e-3), (1e-6, 1e10)]


def ring(sides):
    """A regular polygon through the origin, whose last point repeats the first up to rounding."""
    angles = np.linspace(0, 2 * np.pi, sides + 1)
    return np.column_stack([np.cos(angles) - 1, np.sin(angles)])


@pytest.mark.parametrize("size", [1e-6, 1, 1e8, 1e10])
def test_a_triangle_of_any_size_is_bounded(size):
    triangle = Polyhedron.from_inequalities([[-1, 0], [0, -1], [2, 3]], [0, 0, size])
    assert triangle.is_bounded
    assert triangle.support([[1, 0], [0, 1]]) == pytest.approx([size / 2, size / 3], rel=1e-15)
    beyond = Polyhedron.from_points([[2 * size, 2 * size]])
    assert so.scalarize(triangle, beyond, 1).value == pytest.approx(-1.5 * size, rel=1e-15)


@pytest.mark.parametrize("units", UNITS)
def test_a_point_that_is_doubled_by_residue_costs_no_vertex(units):
    corners = np.array([[0, 0], [1, 2], [5, 5], [3, 1]])
    hull = Polyhedron.from_points(np.vstack([corners, [RESIDUE, 0]]) * units)
    assert_same_rows(hull.points / units, [*corners, [RESIDUE, 0]])
    again = Polyhedron.from_inequalities(*hull.inequalities())
    assert_same_rows(np.unique((again.points / units).round(9), axis=0), corners)


@pytest.mark.parametrize("units", UNITS)
def test_rows_that_cancel_up_to_residue_do_not_cut_a_projection(units):
    scale = np.array([*units, 1])
    rows = np.vstack([np.eye(3), -np.eye(3), [0, 0.1 + 0.2, 0.3], [0, -1, -1]]) / scale
    square = Polyhedron.from_inequalities(rows, [1] * 6 + [0.3, 1]).project([0, 1])
    assert_same_rows(square.points / units, list(itertools.product([-1, 1], repeat=2)))


@pytest.mark.parametrize("units", UNITS)
def test_polygons_and_their_sums_keep_every_vertex(units):
    first, second = (Polyhedron.from_points(ring(sides)[:-1] * units) for sides in (32, 12))
    assert_same_rows(first.points / units, ring(32)[:-1])
    assert_same_rows((first + first).points / units, 2 * ring(32)[:-1])
    total = first + second
    A, b = total.inequalities()
    assert len(A) == len(total.points) == 32 + 12
    assert (A @ total.points.T).max(axis=1) == pytest.approx(total.support(A), rel=1e-12)
    assert total.contains(total.points).all()
    assert_same_rows(Polyhedron.from_inequalities(A, b).points / units, total.points / units)


def test_a_fine_polygon_far_from_the_origin():
    corners = ring(256)[:-1] + 1e9
    polygon = Polyhedron.from_points(corners)
    assert_same_rows(polygon.points, corners, 0)
    again = Polyhedron.from_inequalities(*polygon.inequalities())
    assert_same_rows(again.points, corners, 1e-4)
    for form in (polygon, again):
        assert form.contains(corners).all()
        assert not form.contains([1e9 + 1e-3, 1e9])


@pytest.mark.parametrize("gap", [1e-15, 1e-14, 1e-13, 1e-12, 1e-10])
@pytest.mark.parametrize("dimension", [2, 3])
def test_nearly_equal_points(dimension, gap):
    rng = np.random.default_rng(dimension)
    points = rng.normal(size=(8, dimension))
    hull = Polyhedron.from_points(np.vstack([points, points + gap * rng.normal(size=points.shape)]))
    directions = rng.normal(size=(60, dimension))
    expected = (directions @ points.T).max(axis=1)
    assert (directions @ hull.points.T).max(axis=1) == pytest.approx(expected, abs=1e-8)
    again = Polyhedron.from_inequalities(*hull.inequalities())
    assert again.support(directions) == pytest.approx(expected, abs=1e-8)
    assert again.support(directions[:5]) == pytest.approx(expected[:5], abs=1e-8)


@pytest.mark.parametrize("thickness", [1e-15, 1e-14, 1e-13, 1e-12, 1e-11])
def test_a_sliver_keeps_its_tips(thickness):
    rng = np.random.default_rng(0)
    turn = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    points = (rng.normal(size=(25, 3)) * [1, 1, thickness]) @ turn
    directions = rng.normal(size=(200, 3))
    sliver, expected = Polyhedron.from_points(points), (directions @ points.T).max(axis=1)
    assert (directions @ sliver.points.T).max(axis=1) == pytest.approx(expected, abs=1e-9)
    again = Polyhedron.from_inequalities(*sliver.inequalities())
    assert again.support(directions[:5]) == pytest.approx(expected[:5], abs=1e-9)
    tip = points[np.linalg.norm(points, axis=1).argmax()]
    assert sliver.contains([tip, 1.0001 * tip]).tolist() == [True, False]


@pytest.mark.parametrize("seed", range(3))
def test_exact_arithmetic_takes_over_where_the_checks_fail(seed, monkeypatch):
    monkeypatch.setattr(Incidence, "is_closed", lambda self: False)
    turn = np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3)))[0]
    grid = np.array(list(itertools.product([1, 1.5, 2], repeat=3)))
    cube = Polyhedron.from_points(grid @ turn)
    assert_same_rows(cube.points, grid[ConvexHull(grid).vertices] @ turn)
    assert len(cube.inequalities()[0]) == 6
    # The last two rows are the halves of one equation, and are rounded differently.
    rows = np.vstack([turn[:2], -turn[:2], turn[2], -3 * turn[2]])
    square = Polyhedron.from_inequalities(rows, [2, 2, -1, -1, 0.1, -0.3])
    assert_same_rows(square.points @ turn.T, [[1, 1, 0.1], [1, 2, 0.1], [2, 1, 0.1], [2, 2, 0.1]])


def test_a_flat_set_far_out_in_one_coordinate_is_not_cut_to_an_edge():
    """Its equations are hidden among inequalities, whose bounds differ much in their rounding."""
    strip = Shape(np.array([[0, 1, 5, 1], [2, 4, 0, -2]]), np.array([[1, 1, 1, 1]]))
    rows, bounds = strip.inequalities()
    offset = np.array([0, 491_968_610, 68, 771_289])
    for unit in (1e-6, np.pi):
        far = Polyhedron.from_inequalities(rows / unit, bounds + rows @ offset)
        assert_same_rows(far.points / unit - offset, strip.points, 1e-5)
        assert_same_rows(far.project([2, 0]).points / unit - [68, 0], [[5, 0], [0, 2]], 1e-5)


def test_a_conversion_with_a_wrong_result_is_done_again(monkeypatch):
    monkeypatch.setattr(representations, "column_units", lambda rows: np.array([1e16, 1, 1]))
    corners = ring(7)[:-1]
    assert_same_rows(Polyhedron.from_points(corners).points, corners)


@pytest.mark.parametrize("seed", range(10))
def test_parallel_edges_do_not_meet_through_rounding(seed):
    rng = np.random.default_rng(seed)
    shape = Shape(rng.integers(-3, 4, (4, 3)), np.array([[-1, 1, 2], [1, 1, 1]])[: 1 + seed % 2])
    rows, bounds = shape.inequalities()
    for scales in 10 ** rng.uniform(-6, 10, (4, len(rows))):
        rounded = Polyhedron.from_inequalities(rows * scales[:, None], bounds * scales)
        assert_same_rows(unit_rows(rounded.rays), unit_rows(shape.rays))
        assert np.abs(rounded.points).max() < 4


def test_residue_does_not_close_a_strip():
    strip = Polyhedron.from_inequalities([[math.sin(math.pi), 1], [0, -1]], [1, 0])
    upright = Polyhedron.box([0, 0], [np.inf, 1]).image([[math.cos(math.pi / 2), -1], [1, 0]])
    assert strip.support([[1, 0], [0, 1]]).tolist() == [np.inf, 1]
    assert (len(strip.points), len(strip.rays)) == (2, 2)
    assert strip.contains([1e20, 1])
    assert upright.support([[1, 0], [0, 1]]).tolist() == [0, np.inf]
    assert upright.rays.tolist() == [[0, 1]]


@pytest.mark.parametrize("scale", [1e-4, 1, 1e10])
def test_a_coefficient_above_1e_15_counts_beside_any_other(scale):
    units = np.array([np.pi * 1e10, 1e-6])
    triangle = Polyhedron.from_inequalities([[-1, 0], [0, -1], scale / units], [0, 0, scale])
    assert_same_rows(triangle.points / units, [[0, 0], [0, 1], [1, 0]])
    assert triangle.contains(np.array([[0.5, 0.5], [0.5, 0.51]]) * units).tolist() == [True, False]


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
@pytest.mark.parametrize("place", [1, np.pi])
def test_flat_sets_have_no_redundant_row(order, place):
    rows = np.array([[1, 1], [-1, 0], [0, -1]])[list(order)]
    point = Polyhedron.from_inequalities([[1, 0], *rows], [9, *(rows @ [place, 2])])
    assert len(point.inequalities()[0]) == 4
    assert len(Polyhedron.from_points([[place, 2]] * 2).inequalities()[0]) == 4
    half_line = Polyhedron.from_inequalities([[0, 1], [-1, 0], [0, 1], [0, -1]], [9, place, 0, 0])
    assert len(half_line.inequalities()[0]) == 3


@pytest.mark.parametrize("units", UNITS[1:])
def test_a_cone_over_coordinates_of_very_different_sizes(units):
    rays = np.array([[2, 1], [1, 1], [1, 2]]) * units
    cone = so.Cone.from_rays(rays)
    assert_same_rows(cone.rays / units, [[2, 1], [1, 2]])
    assert cone.contains(np.array([[3, 2], [3, 1], [1, 3]]) * units).tolist() == [
        True,
        False,
        False,
    ]
    # In the plane the direction is at distance 1 from both edges.
    edges = rays[[0, 2]] / np.linalg.norm(rays[[0, 2]], axis=1, keepdims=True)
    assert cone.direction == pytest.approx(edges.sum(axis=0) / abs(np.linalg.det(edges)))
    same = so.Cone.from_normals(np.array([[-1, 2], [2, -1], [1, 1]]) / units)
    assert len(same.normals) == 2
    assert same.direction == pytest.approx(cone.direction)


def test_a_cone_is_converted_once_for_all_questions(monkeypatch):
    angles = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    cone = so.Cone.from_rays(np.column_stack([np.cos(angles), np.sin(angles), np.ones(200)]))
    assert cone.contains([0, 0, 1])
    monkeypatch.delattr(conversion, "convert")
    assert [cone.contains([x, 0, 1]) for x in (1, 1.01)] == [True, False]


@pytest.mark.parametrize("units", UNITS)
def test_a_gauge_in_any_units(units):
    corners = ring(16) + np.array([1, 0])
    gauge = so.Gauge.from_points(corners * units)
    by_rows = so.Gauge.from_inequalities(*gauge.ball.inequalities())
    x = np.random.default_rng(0).normal(size=(20, 2))
    for form in (gauge, by_rows):
        assert form(x * units) == pytest.approx(so.Gauge.regular(16)(x), rel=1e-12)
        assert len(form.subdifferential(corners[8] * units).points) == 2
    with pytest.raises(so.SetOptError, match="origin is not inside"):
        so.Gauge.from_points(ring(16)[:-1] * units)


def test_the_rays_that_a_set_gives_can_be_given_back():
    wedge = Polyhedron.from_inequalities([[1e-10, -1e10], [-1e-10, 2e10]], [0, 0])
    again = Polyhedron.from_points(wedge.points, wedge.rays)
    assert again.contains([[-1.5e20, -1], [-1.5e20, 0]]).tolist() == [True, False]
