"""The unit of each objective in which a relative gap is measured."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.geometry import Cone

_WELL_INSIDE = 1e-3  # the share of its terms that a vector's product with each normal must reach
_STRIDE = 6  # binary digits by which steps are shortened at a time, so that few kinds arise


class Measure(NamedTuple):
    ranges: Floats
    """For each objective, its spread over the lexicographic optima."""
    steps: Floats
    """In the cone's coordinates, the vector along which gaps are measured."""
    scale: Floats
    """In those coordinates, the same, but no less than a share of the ends' terms."""

    @classmethod
    def of(cls, ends: Floats, sizes: Floats, guess: Floats, cone: Cone) -> Measure:
        """`sizes` are those of the terms in the `ends`, and `guess` stands in for no spread."""
        spread = np.ptp(ends, axis=0)
        ranges = np.where(spread > tolerances.RESOLUTION * sizes, spread, np.maximum(guess, sizes))
        steps = cone.normals @ inside(cone, ranges)
        least = tolerances.LEAST_RANGE * np.abs(cone.normals) @ sizes
        return cls(ranges, steps, np.maximum(steps, least))

    def near(self, sizes: Floats) -> Floats:
        """`steps`, shortened where they dwarf terms of these sizes in the cone's coordinates.

        Along those, a solver tells outcomes apart however far the other end of the front lies.
        """
        excess = np.frexp(self.steps / np.where(sizes > 0, sizes, self.steps))[1] // _STRIDE
        return np.ldexp(self.steps, -_STRIDE * excess.clip(0))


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
    share = np.where((points % 1).any(axis=0), tolerances.ROUNDING, 0.0)
    ends = []
    for first in range(size):
        rest = points
        for axis in np.roll(np.arange(size), -first).tolist():
            if len(rest) > 1:
                least = rest[:, axis].min()
                rest = rest[rest[:, axis] <= least + share[axis] * abs(least)]
        ends.append(rest[0])
    spread = np.ptp(ends, axis=0)
    return np.where(spread > share * sizes, spread, np.where(sizes > 0, sizes, 1.0))
