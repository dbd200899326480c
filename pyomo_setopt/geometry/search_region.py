"""The part of the outcome space that no known point dominates, by its local upper bounds.

See Klamroth, Lacour and Vanderpooten, "On the representation of the search region in
multi-objective optimization".
"""

from __future__ import annotations

import numpy as np

from pyomo_setopt.arrays import Flags, Floats
from pyomo_setopt.errors import SizeLimitError
from pyomo_setopt.geometry.conversion import current_limit

_BLOCK = 10_000_000  # comparisons that are held at once


class SearchRegion:
    """The union of the zones {z : z < u in every entry}, over the rows u of `bounds`."""

    def __init__(self, size: int) -> None:
        self.bounds: Floats = np.full((1, size), np.inf)
        self.open: Flags = np.ones(1, dtype=bool)
        """Which zones may still hold an outcome."""
        self.empty: Floats = np.zeros((0, size))
        """Bounds below which there is proven to be no outcome."""

    def remove(self, point: Floats) -> bool:
        """Take out what `point` weakly dominates. Return whether that was anything."""
        split = (point < self.bounds).all(axis=1)
        if not split.any():
            return False
        kept = self.bounds[~split]
        children = []
        for axis, level in enumerate(point.tolist()):
            lowered = self.bounds[split]
            lowered[:, axis] = level
            lowered = np.unique(lowered, axis=0)
            rivals = np.vstack([lowered, kept[kept[:, axis] == level]])
            step = max(1, _BLOCK // rivals.size)
            for block in np.split(lowered, range(step, len(lowered), step)):
                children.append(block[(block[:, None] <= rivals).all(axis=2).sum(axis=1) == 1])
        new = np.vstack(children)
        self.bounds = np.vstack([kept, new])
        self.open = np.concatenate([self.open[~split], ~within(new, self.empty)])
        return True

    def prove_empty(self, bound: Floats) -> None:
        self.empty = np.vstack([self.empty[~within(self.empty, bound[None])], bound])
        self.open &= ~within(self.bounds, bound[None])


def within(zones: Floats, covers: Floats) -> Flags:
    """For each zone, whether it lies in one of `covers`."""
    return np.asarray(np.any((zones[:, None] <= covers).all(axis=2), axis=1))


def local_upper_bounds(points: Floats) -> Floats:
    """The largest rows u, whose entries may be infinite, with no point below in every entry."""
    region = SearchRegion(points.shape[1])
    for point in points[np.lexsort(points.T[::-1])]:
        region.remove(point)
        if len(region.bounds) > current_limit():
            raise SizeLimitError(
                f"The finite set has more than {current_limit():,.0f} local upper bounds. Use its "
                "hull(), or raise the limit with `with so.conversion_limit(n):`."
            )
    return region.bounds
