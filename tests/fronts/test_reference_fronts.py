"""The published answers that are quick to reach; `benchmarks/answers.py` checks the others."""

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_setopt as so
from tests.helpers import assert_same_rows, unit_rows
from tests.models import integer_instance, read_image


def front_of(data, name, solver):
    return so.read_model(data / "vlp" / f"{name}.vlp").front.solve(solver)


def check_image(data, name, solver):
    front = front_of(data, name, solver)
    points, rays = read_image(data / "vlp" / f"{name}.image")
    assert front.status == "complete"
    assert_same_rows(front.points, points, 1e-7)
    assert_same_rows(front.directions, unit_rows(rays) if len(rays) else np.eye(points.shape[1]))


@pytest.mark.sweep
@pytest.mark.parametrize("name", ["ex01", "ex05", "ex06", "ex08"])
def test_small_images(data, name, any_solver):
    check_image(data, name, any_solver)


@pytest.mark.sweep
@pytest.mark.parametrize(
    "name", ["ex10", "ex11", "10-12-844-a", "10-12-853-a", "10-12-857-a", "10-12-873-a"]
)
def test_larger_images(data, name, solver):
    check_image(data, name, solver)


def test_images_without_a_vertex(data, any_solver):
    assert front_of(data, "ex02", any_solver).status == "infeasible"
    assert front_of(data, "ex04", any_solver).status == "unbounded"
    line = front_of(data, "ex03", any_solver)
    assert line.points.sum(axis=1) == pytest.approx([1])
    assert_same_rows(np.column_stack([line.facets.normals, line.facets.offsets]), [[0.5] * 3])


@pytest.mark.sweep
@pytest.mark.parametrize(("name", "count"), [("assignment-4", 447), ("packing-5", 654)])
def test_counts(data, name, count, solver):
    assert len(front_of(data, name, solver).points) == count


QUICK = [
    "assignment-3x5",
    "assignment-3x10",
    "knapsack-3x20",
    "knapsack-4x20",
    "knapsack-5x10",
    "2kp50",
]


@pytest.mark.sweep
@pytest.mark.parametrize("name", [*QUICK, "assignment-3x15", "knapsack-3x30", "2kp100", "3kp40"])
def test_extreme_points_of_integer_models(data, name, solver):
    m, given = integer_instance(data / "integer" / f"{name}.json")
    assert_same_rows(m.front.solve(solver, "extreme").points, given["extreme"])


def test_the_large_assignment_as_an_lp(data):
    m, given = integer_instance(data / "integer" / "assignment-3x50.json", pyo.Reals)
    assert_same_rows(m.front.solve("glpk").points, given["extreme"])


@pytest.mark.sweep
@pytest.mark.parametrize("name", QUICK)
def test_all_points_of_integer_models(data, name, solver):
    m, given = integer_instance(data / "integer" / f"{name}.json")
    front = m.front.solve(solver, points="all")
    assert front.status == "complete"
    assert_same_rows(front.points, given["nondominated"], 0)
