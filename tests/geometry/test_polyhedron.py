"""Polyhedra against known answers, Qhull and linprog."""

import copy
import itertools
import pickle
from fractions import Fraction

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import sparse
from scipy.optimize import linprog
from scipy.spatial import ConvexHull

import pyomo_setopt as so
from pyomo_setopt import Polyhedron
from pyomo_setopt.geometry import body_of
from tests.helpers import assert_same_rows, unit_rows

SIDES, BOUNDS = np.array([[1, 0], [0, 1], [-1, 0], [0, -1]]), np.array([1, 1, 0, 0])
CORNERS = [[0, 0], [0, 1], [1, 0], [1, 1]]


def test_scaled_rows():
    scale = np.array([1e8, 1e-8, 1e-8, 1e8])
    square = Polyhedron.from_inequalities(SIDES * scale[:, None], BOUNDS * scale)
    assert square.points.tolist() == CORNERS
    assert square.support([1, 1]) == 2


def test_a_shallow_cut():
    cut = Polyhedron.from_inequalities([*SIDES, [1e-8, 1]], [*BOUNDS, 1 + 5e-9])
    assert len(cut.points) == len(cut.inequalities()[0]) == 5
    assert not cut.contains([1, 1])


@pytest.mark.parametrize("width", [1e-9, np.pi * 1e-9, 1e-30])
def test_a_thin_triangle(width):
    triangle = Polyhedron.from_points([[0, 0], [1, 0], [0.5, width]])
    assert len(triangle.points) == 3
    assert len(Polyhedron.from_inequalities(*triangle.inequalities()).points) == 3


def test_an_equation_as_two_inequalities():
    rows = [*-np.eye(3), [1, 1, 1], [-1, -1, -1]]
    for total in (0.3, 0.1 + 0.2):
        simplex = Polyhedron.from_inequalities(rows, [0, 0, 0, 0.3, -total])
        assert_same_rows(simplex.points, 0.3 * np.eye(3), 1e-15)


def test_decimals_and_fractions_are_read_as_meant():
    assert len(Polyhedron.from_points([[0.1, 0.3], [0.2, 0.6], [0.3, 0.9]]).points) == 2
    assert len(Polyhedron.from_points([[0, 1], [1 / 3, 2 / 3], [1, 0]]).points) == 2
    bump = [Fraction(1, 2), Fraction(1, 2) + Fraction(1, 10**40)]
    assert len(Polyhedron.from_points([[0, 1], bump, [1, 0]]).points) == 3


@pytest.mark.parametrize(
    ("rows", "bounds", "n_points", "rays"),
    [
        ([[-1, 0], [1, -1]], [0, 0], 1, [[0, 1], [1, 1]]),
        ([[1, 0], [-1, 0]], [1, 0], 2, [[0, 1], [0, -1]]),
        (np.zeros((0, 2)), [], 1, [[1, 0], [-1, 0], [0, 1], [0, -1]]),
        ([[1, 0]], [np.inf], 1, [[1, 0], [-1, 0], [0, 1], [0, -1]]),
    ],
)
def test_unbounded_sets(rows, bounds, n_points, rays):
    P = Polyhedron.from_inequalities(rows, bounds)
    again = Polyhedron.from_points(P.points, P.rays)
    for form in (P, again, Polyhedron.from_inequalities(*again.inequalities())):
        assert len(form.points) == n_points
        assert_same_rows(unit_rows(form.rays), rays)
        assert not form.is_bounded
        assert not form.is_empty


@pytest.mark.parametrize(
    "empty",
    [
        Polyhedron.from_inequalities([[1, 0], [-1, 0]], [0, -1e-12]),
        Polyhedron.from_inequalities([[0, 0]], [-1]),
        Polyhedron.from_inequalities([[1, 0]], [-np.inf]),
        Polyhedron.from_points(np.zeros((0, 2))),
        Polyhedron.box([0, 1], [1, 0]) + Polyhedron.box([0, 0], [1, 1]),
    ],
)
def test_empty_sets(empty):
    assert empty.is_empty
    assert empty.is_bounded
    assert empty.points.shape == empty.rays.shape == (0, 2)
    assert empty.support([1, 0]) == -np.inf
    assert not empty.contains([0, 0])
    assert Polyhedron.from_inequalities(*empty.inequalities()).is_empty
    assert empty.project([1]).is_empty


@pytest.mark.sweep
@pytest.mark.parametrize("dimension", [2, 3, 4, 5])
@pytest.mark.parametrize("grid", [True, False])
def test_conversions_agree_with_qhull(dimension, grid):
    rng = np.random.default_rng(dimension)
    for _ in range(4):
        shape = (30 if grid else 14, dimension)
        points = rng.integers(-2, 3, shape) if grid else rng.normal(size=shape)
        peer, P = ConvexHull(points), Polyhedron.from_points(points)
        assert_same_rows(P.points, points[peer.vertices])
        facets = np.unique(np.round(unit_rows(peer.equations), 9), axis=0)
        A, b = P.inequalities()
        assert_same_rows(unit_rows(np.column_stack([A, -b])), facets)
        assert_same_rows(Polyhedron.from_inequalities(A, b).points, P.points)


@pytest.mark.sweep
@pytest.mark.parametrize("seed", [*range(8), 24, 66])
def test_rounding_neither_splits_vertices_nor_thickens_flat_sets(seed):
    rng = np.random.default_rng(seed)
    turn = np.linalg.qr(rng.normal(size=(4, 4)))[0][:, :3]
    grid = np.array(list(itertools.product([0, 0.5, 1], repeat=3)))
    cube = Polyhedron.from_points(grid @ turn.T + seed % 3 * np.pi)
    assert len(cube.points) == 8
    assert len(cube.inequalities()[0]) == 6 + 2
    assert_same_rows(Polyhedron.from_inequalities(*cube.inequalities()).points, cube.points)
    signs = np.array(list(itertools.product([-1, 1], repeat=3)))
    assert len(Polyhedron.from_inequalities(signs @ turn[:3], np.ones(8)).points) == 6


def test_sums_images_and_supports_agree_with_the_points():
    rng = np.random.default_rng(0)
    points, matrix, shift = rng.normal(size=(6, 2)), rng.normal(size=(2, 3)), rng.normal(size=2)
    simplex = Polyhedron.from_inequalities([*-np.eye(3), [1, 1, 1]], [0, 0, 0, 1])
    total = shift + (Polyhedron.from_points(points) + simplex.image(matrix, [1, 2])) - [1, 2]
    sums = (points[:, None] + [[0, 0], *matrix.T]).reshape(-1, 2) + shift
    assert_same_rows(total.points, sums[ConvexHull(sums).vertices])
    directions = rng.normal(size=(9, 2))
    assert total.support(directions) == pytest.approx((directions @ sums.T).max(axis=1))
    assert (-total).support(-directions) == pytest.approx(total.support(directions))


def test_the_image_of_a_large_set_needs_none_of_its_vertices():
    matrix = np.random.default_rng(0).normal(size=(2, 40))
    zonotope = Polyhedron.box(-np.ones(40), np.ones(40)).image(matrix)
    assert len(zonotope.points) == 80
    A, b = zonotope.inequalities()
    assert b == pytest.approx(np.abs(A @ matrix).sum(axis=1))
    quadrant = Polyhedron.box(np.zeros(40), np.full(40, np.inf)).image(np.abs(matrix))
    assert (len(quadrant.points), len(quadrant.rays)) == (1, 2)


@pytest.mark.parametrize("dimension", [2, 5])
def test_contains_gives_one_answer_in_every_form_and_batch(dimension):
    rng = np.random.default_rng(1)
    points = rng.integers(-3, 4, (14, dimension))
    queries = np.vstack([points, (points[1:] + points[:-1]) / 2, rng.normal(size=(20, dimension))])
    facets = ConvexHull(points).equations
    expected = (queries @ facets[:, :-1].T + facets[:, -1] <= 1e-12).all(axis=1).tolist()
    hull = Polyhedron.from_points(points)
    rows = Polyhedron.from_inequalities(*hull.inequalities())
    for form in (hull, rows, rows.image(np.eye(dimension))):
        assert form.contains(queries).tolist() == expected
        assert [form.contains(query) for query in queries] == expected


@pytest.mark.parametrize("seed", range(10))
def test_projection_agrees_with_linprog(seed):
    rng = np.random.default_rng(seed)
    A = rng.integers(-3, 4, (10, 5)) if seed % 2 else rng.normal(size=(10, 5))
    b, equation = rng.integers(1, 5, 10), (rng.integers(-2, 3, (seed % 3, 5)), [0] * (seed % 3))
    shadow = Polyhedron.from_inequalities(A, b, *equation).project([3, 0])
    for w in rng.normal(size=(8, 2)):
        cost = -np.array([w[1], 0, 0, w[0], 0])
        peer = linprog(cost, A, b, *equation, bounds=(None, None), options={"presolve": False})
        assert shadow.support(w) == pytest.approx(np.inf if peer.status == 3 else -peer.fun)
    assert len(body_of(shadow).parts[0].rhs) == len(shadow.inequalities()[0])


def test_large_sets_are_reduced_without_conversion():
    rows = np.vstack([np.eye(60), -np.eye(60), np.ones(60)])
    box = Polyhedron.from_inequalities(sparse.csr_array(rows), [1] * 120 + [60])
    assert len(box.inequalities()[0]) == 120
    sphere = np.random.default_rng(0).normal(size=(60, 12))
    sphere /= np.linalg.norm(sphere, axis=1, keepdims=True)
    inner = (sphere[:5] + sphere[5:10] + sphere[10:15]) / 3
    assert_same_rows(Polyhedron.from_points(np.vstack([inner, sphere])).points, sphere)


def test_the_conversion_limit():
    with pytest.raises(so.SetOptError, match=r"more than 20,000.*conversion_limit"):
        _ = Polyhedron.box(np.zeros(60), np.ones(60)).points
    cross = Polyhedron.from_points(np.vstack([np.eye(8), -np.eye(8)]))
    with so.conversion_limit(100), pytest.raises(so.SetOptError, match="more than 100"):
        cross.inequalities()
    assert len(cross.inequalities()[0]) == 256


def test_sets_are_immutable_and_can_be_copied():
    given = np.array(CORNERS, dtype=float)
    P = Polyhedron.from_points(given)
    given[0] = 9
    assert given.flags.writeable
    with pytest.raises(ValueError, match="read-only"):
        P.points[0] = 5
    for twin in (P, copy.deepcopy(P), pickle.loads(pickle.dumps(P))):
        assert twin.points.tolist() == CORNERS


def test_sets_with_expressions():
    m = pyo.ConcreteModel()
    m.x, m.size = pyo.Var([0, 1]), pyo.Param(mutable=True, initialize=1)
    square = Polyhedron.box([0, 0], [m.size, m.size])
    assert square.points.tolist() == CORNERS
    m.size = 2
    assert square.support([1, 1]) == 4
    with pytest.raises(ValueError, match=r"decision variables.*evaluate"):
        (square + m.x).contains([0, 0])
    with pytest.raises(ValueError, match=r"x\[0\] has no value"):
        (square + m.x).evaluate()
    m.x.set_values({0: 1, 1: 3})
    assert square.image([[m.x[1], 1]], [m.x[0]]).evaluate().points.tolist() == [[1], [9]]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Polyhedron.from_points([[0, np.nan]]), "NaN"),
        (lambda: Polyhedron.from_points([[0, np.inf]]), "infinite"),
        (lambda: Polyhedron.from_points([[0, 1], [2]]), "equal length"),
        (lambda: Polyhedron.from_points([0, 1]), "list of rows"),
        (lambda: Polyhedron.from_points([["a", 1]]), "real numbers"),
        (lambda: Polyhedron.from_points([[0, 1]], [[1]]), "rays must have 2"),
        (lambda: Polyhedron.from_inequalities([[0, 1]], [1, 2]), "b_ub must have 1"),
        (lambda: Polyhedron.from_inequalities([[0, 1]], [1], [[1, 1]]), "together"),
        (lambda: Polyhedron.from_inequalities([], []), "dimension is unknown"),
        (lambda: Polyhedron.box([0], [1]) + Polyhedron.box([0, 0], [1, 1]), "dimensions 1 and 2"),
        (lambda: Polyhedron.box([0], [1]).project([1]), "indices from 0 to 0"),
        (lambda: Polyhedron.box([0], [1]).contains([1, 2]), "1 entries"),
    ],
)
def test_bad_input_names_its_cause(make, cause):
    with pytest.raises(so.SetOptError, match=cause) as raised:
        make()
    assert isinstance(raised.value, ValueError)
