"""Cones and gauges against their definitions."""

import pickle

import numpy as np
import pytest
from scipy.optimize import linprog

import pyomo_setopt as so
from tests.helpers import assert_same_rows, unit_rows


def test_a_cone_converts_both_ways():
    cone = so.Cone.from_rays([[2, 1], [1, 1], [1, 2]])
    assert_same_rows(unit_rows(cone.normals), [[1, -0.5], [-0.5, 1]])
    assert_same_rows(cone.rays, [[2, 1], [1, 2]])
    assert_same_rows(so.Cone.from_normals(cone.normals).rays, cone.rays)
    assert cone.contains([[1, 1], [1, 0]]).tolist() == [True, False]


def test_a_cone_may_hold_lines():
    half = so.Cone.from_normals([[1, 1], [2, 2]])
    assert len(half.normals) == 1
    assert len(half.rays) == 3
    assert half.direction == pytest.approx([0.5**0.5] * 2)


def test_the_default_direction_depends_on_the_cone_alone():
    assert so.Cone.from_rays([[3, 0], [1, 1], [0, 0.1]]).direction.tolist() == [1, 1]
    rays = np.random.default_rng(0).random((6, 3))
    cone = so.Cone.from_rays(rays)
    unit = cone.normals / np.linalg.norm(cone.normals, axis=1, keepdims=True)
    assert (unit @ cone.direction).min() == pytest.approx(1)
    assert so.Cone.from_normals(7 * cone.normals).direction == pytest.approx(cone.direction)


def test_cones_that_cannot_order():
    with pytest.raises(ValueError, match="no interior"):
        _ = so.Cone.from_rays([[1, 1]]).direction
    with pytest.raises(ValueError, match="whole space"):
        _ = so.Cone.from_rays([[1, 0], [0, 1], [-1, -1]]).direction
    with pytest.raises(ValueError, match="boundary"):
        so.Cone.from_rays(np.eye(2), direction=[1, 0])


@pytest.mark.sweep
@pytest.mark.parametrize("dimension", [1, 2, 3, 5])
def test_a_gauge_meets_its_definition(dimension):
    rng = np.random.default_rng(dimension)
    ball = np.vstack([np.eye(dimension), -rng.random(dimension), rng.normal(size=(4, dimension))])
    gauge = so.Gauge.from_points(ball)
    by_rows = so.Gauge.from_inequalities(*gauge.ball.inequalities())
    for x in np.vstack([rng.normal(size=(4, dimension)), ball[:2]]):
        value = linprog(np.ones(len(ball)), A_eq=ball.T, b_eq=x).fun
        assert [gauge(x), by_rows(x), gauge.polar().polar()(x)] == pytest.approx([value] * 3)
        assert gauge.polar()(x) == pytest.approx((ball @ x).max())
        polar = gauge.polar().ball.points
        assert_same_rows(gauge.subdifferential(x).points, polar[polar @ x > value - 1e-9])


def test_named_gauges():
    x = np.random.default_rng(0).normal(size=(3, 1000))
    assert so.Gauge.l1(1000)(x) == pytest.approx(np.abs(x).sum(axis=1))
    assert so.Gauge.linf(1000)(x) == pytest.approx(np.abs(x).max(axis=1))
    assert so.Gauge.l1(1000).subdifferential(x[0]).contains(np.sign(x[0]))
    assert so.Gauge.l1(2).subdifferential([0, -3]).points.tolist() == [[-1, -1], [1, -1]]
    assert len(so.Gauge.l1(2).subdifferential([0, 0]).points) == 4
    assert_same_rows(so.Gauge.regular(4).ball.points, so.Gauge.l1(2).ball.points, 0)
    assert pickle.loads(pickle.dumps(so.Gauge.regular(8)))([1, 1]) == pytest.approx(2**0.5)
    assert so.Gauge.regular(3)([[1, 0], [-1, 0]]) == pytest.approx([1, 2])


@pytest.mark.parametrize(
    "ball", [[[1, 0], [0, 1], [1, 1]], [[1, 0], [-1, 0], [0, 1]], [[1, 1], [-1, -1]], [[0, 0]]]
)
def test_the_origin_must_be_inside(ball):
    with pytest.raises(so.SetOptError, match="origin is not inside"):
        so.Gauge.from_points(ball)


def test_bad_balls_by_inequalities():
    with pytest.raises(ValueError, match="origin is not inside"):
        so.Gauge.from_inequalities([[1], [-1]], [1, 0])
    with pytest.raises(ValueError, match="unbounded"):
        so.Gauge.from_inequalities([[1, 0], [-1, 0]], [1, 1])


def test_a_ball_that_only_residue_would_close_gets_that_cause():
    rows = np.array([[1 / 3e15, 0], [0, 2], [-1 / 3e15, -1]])
    with pytest.raises(so.SetOptError, match="read as 0"):
        so.Gauge.from_inequalities(rows, [1, 1, 1])
    assert so.Gauge.from_inequalities(rows * [3e15, 1], [1, 1, 1])([-2, -1]) == pytest.approx(3)
