"""Relax-and-fix before the exact solves of a MILP, and the ends that a second call reuses."""

import numpy as np
import pytest

from benchmarks.energy_models import capacities
from examples.unit_commitment import unit_commitment
from pyomo_setopt.fronts.nondominated import spread

DEMAND = [430, 520, 760, 900, 820, 640, 700, 950, 610, 480]


@pytest.fixture(scope="module")
def peer():
    return unit_commitment(DEMAND).front.solve("glpk", 2)


def test_drafts_alone_give_a_whole_spread_with_a_true_gap(peer, monkeypatch):
    m = unit_commitment(DEMAND)
    exact = m.front.solve(points=6)
    np.testing.assert_allclose(exact.points[[0, -1]], peer.points, rtol=1e-9)
    assert (np.abs(np.diff(exact.points, axis=0)) < 0.45 * exact.ranges).all()
    for point in exact.points[1:-1:2]:
        assert m.front.compromise(point).value == pytest.approx(0, abs=1e-8)

    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(spread, "find_ends", interrupt)
    rough = unit_commitment(DEMAND).front.solve(points=6)
    assert (rough.status, len(rough.points), rough.solves) == ("stopped", 6, 0)
    rises = ((rough.points[:, None] - exact.points) / rough.ranges).max(axis=2).min(axis=0)
    assert rises.max() <= rough.relative_gap < 0.25


def test_a_second_call_reuses_the_ends_until_the_model_changes():
    m = capacities(0, 48)
    first, second = m.front.solve(points=5), m.front.solve(points=5)
    assert second.solves == first.solves - 4
    np.testing.assert_allclose(second.points, first.points, rtol=1e-9, atol=1e-6)
    m.built["wind"].ub = 100
    fresh = m.clone().front.solve("glpk", 5)
    np.testing.assert_allclose(m.front.solve(points=5).points, fresh.points, rtol=1e-8, atol=1e-6)
