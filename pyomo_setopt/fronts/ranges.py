"""The unit of each objective in which a relative gap is measured."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.geometry import Cone

_WELL_INSIDE = 1e-3  # the share of its terms that a vector's product with each normal must reach


class Measure(NamedTuple):
    ranges: Floats
    """For each objective, its spread over the lexicographic optima."""
    steps: Floats
    """In the cone's coordinates, the vector along which gaps are measured."""
    scale: Floats
    """In those coordinates, the size of which the resolution is a share."""

    @classmethod
    def of(cls, ends: Floats, sizes: Floats, guess: Floats, cone: Cone) -> Measure:
        """`sizes` are those of the terms in the `ends`, and `guess` stands in for no spread."""
        spread = np.ptp(ends, axis=0)
        ranges = np.where(
            spread > 10 * tolerances.ROUNDING * sizes, spread, np.maximum(guess, sizes)
        )
        steps = cone.normals @ inside(cone, ranges)
        least = tolerances.LEAST_RANGE * np.abs(cone.normals) @ sizes
        return cls(ranges, steps, np.maximum(steps, least))


def inside(cone: Cone, ranges: Floats) -> Floats:
    """`ranges`; or if that points out of the cone, the mean of the cone's rays in those units."""
    normals = cone.normals
    if (normals @ ranges >= _WELL_INSIDE * np.abs(normals) @ ranges).all():
        return ranges
    rays = cone.rays / ranges
    mean = (rays / np.abs(rays).max(axis=1, keepdims=True)).sum(axis=0)
    return ranges * mean / np.abs(mean).max()


def ranges_among(points: Floats) -> Floats:
    """Each objective's spread over the lexicographically least of these points."""
    size = points.shape[1]
    if not len(points):
        return np.ones(size)
    sizes = np.abs(points).max(axis=0)
    ties = tolerances.NEW_POINT * np.ptp(points, axis=0) + tolerances.ROUNDING * sizes
    ends = []
    for first in range(size):
        rest = points
        for axis in np.roll(np.arange(size), -first).tolist():
            if len(rest) > 1:
                rest = rest[rest[:, axis] <= rest[:, axis].min() + ties[axis]]
        ends.append(rest[0])
    spread = np.ptp(ends, axis=0)
    return np.where(spread > ties, spread, np.where(sizes > 0, sizes, 1.0))
