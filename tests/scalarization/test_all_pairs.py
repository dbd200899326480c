"""Tables of many sets at once, against their pairs one by one."""

import numpy as np
import pytest

import pyomo_setopt as so
from tests.campaign.set_models import Disguise


def some_set(rng, disguise, size):
    points = rng.integers(-2, 3, (rng.integers(1, 6), size)) + disguise.residue
    kind, placed = rng.integers(8), np.array([disguise.point(point) for point in points])
    if kind == 0:
        return so.Polyhedron.box(placed.min(axis=0), placed.max(axis=0))
    if kind == 1:
        return so.Polyhedron.from_points(placed, [disguise.units])
    if kind == 2:
        return so.Polyhedron.from_points(points * disguise.units) + disguise.origin
    return so.FiniteSet(placed) if kind < 5 else so.Polyhedron.from_points(placed)


@pytest.mark.sweep
@pytest.mark.parametrize("relation", range(1, 7))
@pytest.mark.parametrize("seed", range(8))
def test_each_entry_is_that_of_its_pair(seed, relation):
    rng = np.random.default_rng([seed, relation])
    disguise = Disguise(rng, size := 1 + seed % 4, [True])
    sets, kind = [some_set(rng, disguise, size) for _ in range(6)], str(rng.choice(["inf", "sup"]))
    options = relation, disguise.cone(), None if disguise.cone() is None else disguise.units
    expected = [[so.scalarize(A, B, *options, kind).value for B in sets] for A in sets]
    noise = 1e-14 * disguise.origin.max() + 1e-13 * (
        disguise.units.min() if options[2] is None else 1
    )
    assert so.compare(sets, *options, kind) == pytest.approx(
        np.array(expected), rel=1e-11, abs=noise
    )
    before = np.array([[so.precedes(A, B, *options) for B in sets] for A in sets])
    assert (
        so.minimal_sets(sets, *options) == np.flatnonzero((before | ~before.T).all(axis=1)).tolist()
    )


@pytest.mark.sweep
@pytest.mark.parametrize("relation", [3, 4, 6])
def test_many_points_and_slivers(relation):
    rng = np.random.default_rng(0)
    ball = rng.normal(size=(3, 150, 3))
    line = rng.normal(size=(3, 5, 1)) * [1, -2, 1] + 1e-9 * rng.normal(size=(3, 5, 3))
    lists = [*(ball / np.linalg.norm(ball, axis=2, keepdims=True)), *line]
    sets = [so.Polyhedron.from_points(points) for points in lists]
    expected = [[so.scalarize(A, B, relation).value for B in sets] for A in sets]
    assert so.compare(sets, relation) == pytest.approx(np.array(expected), abs=1e-12)
