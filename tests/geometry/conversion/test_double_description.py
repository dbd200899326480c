"""The engine in floats against the engine in integers, and the check of a finished hull."""

import numpy as np
import pytest
from scipy.spatial import ConvexHull

from pyomo_setopt import kernels
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.geometry.conversion import adjacency
from pyomo_setopt.geometry.conversion.double_description import DoubleDescription
from pyomo_setopt.geometry.conversion.exact import ExactDescription
from pyomo_setopt.geometry.conversion.incidence import Incidence
from tests.helpers import assert_same_rows, unit_rows


def hull(description, points):
    for point in points:
        description.add(np.array([1.0, *point]))
    return description


def facets(description):
    return unit_rows(description.rays[:, description.slots].T)


@pytest.mark.sweep
@pytest.mark.parametrize(("dimension", "count"), [(1, 5), (2, 20), (3, 40), (5, 40), (8, 45)])
def test_degenerate_hulls_in_both_arithmetics(dimension, count):
    points = np.random.default_rng(dimension).integers(-1, 2, (count, dimension))
    floats = hull(DoubleDescription(dimension + 1, 1e-11), points)
    exact = hull(ExactDescription(dimension + 1), points)
    assert_same_rows(facets(floats), facets(exact))
    assert Incidence(floats).is_closed()
    if dimension > 1:
        peer = unit_rows(-np.roll(ConvexHull(points).equations, 1, axis=1))
        assert_same_rows(facets(exact), np.unique(np.round(peer, 9), axis=0))


@pytest.mark.parametrize("dimension", [3, 4, 5])
def test_the_check_notices_every_hull_that_lost_a_region(dimension):
    """Noise as large as the tolerance misjudges incidences."""
    torn = 0
    for seed in range(25):
        rng = np.random.default_rng(seed)
        points = rng.integers(-2, 3, (70, dimension)) + 1e-7 * rng.normal(size=(70, dimension))
        description = hull(DoubleDescription(dimension + 1, 1e-7), points)
        if not Incidence(description).is_closed():
            torn += 1
            continue
        found = facets(description)
        for true in unit_rows(-np.roll(ConvexHull(np.round(points)).equations, 1, axis=1)):
            assert np.abs(found - true).max(axis=1).min() < 1e-4
    assert torn


@pytest.mark.sweep
@pytest.mark.parametrize(("dimension", "count"), [(3, 60), (5, 150), (8, 45)])
def test_the_compiled_adjacency_test_changes_nothing(dimension, count, monkeypatch):
    points = np.random.default_rng(dimension).integers(-1, 2, (count, dimension))
    points = points[np.argsort(np.abs(points).sum(axis=1))]  # so that most of them count
    monkeypatch.setattr(adjacency, "_FEW", 0)
    kernels.charge("adjacency", 60)
    hulls = []
    for kernel in (kernels.load("adjacency", Deadline()), None):
        monkeypatch.setattr(kernels, "load", lambda *_, kernel=kernel: kernel)
        hulls.append(hull(DoubleDescription(dimension + 1, 1e-11), points))
    compiled, plain = hulls
    assert Incidence(compiled).is_closed()
    assert np.array_equal(compiled.rays, plain.rays, equal_nan=True)
    assert np.array_equal(compiled.edges(), plain.edges())


def test_a_large_hull_without_numba(monkeypatch):
    monkeypatch.setattr(kernels, "load", lambda *_: None)
    cross = hull(DoubleDescription(11, 1e-11), np.vstack([np.eye(10), -np.eye(10)]))
    assert cross.n_rays == 2**10
