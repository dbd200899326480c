"""What the facets at each vertex of a whole upper image say: its weights, and its rates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats, batches
from pyomo_setopt.errors import InputError
from pyomo_setopt.geometry import Polyhedron


def _touches(points: Floats, weights: Floats, offsets: Floats) -> Flags:
    """For each point and each facet weights @ y >= offsets, whether it lies on that."""
    terms = np.abs(points) @ np.abs(weights).T
    return np.asarray(points @ weights.T - offsets <= 2 * tolerances.RESOLUTION * terms)


@dataclass(frozen=True, eq=False, repr=False)
class WeightRegions(Sequence[Any]):
    """A vertex is optimal for the mixtures of its facets' weights. Each is made on demand."""

    points: Floats
    weights: Floats
    offsets: Floats

    def __post_init__(self) -> None:
        if (self.weights.sum(axis=1) <= 0).any():
            raise InputError("Under this cone some weights cannot sum to 1. Read facets.weights.")

    def __len__(self) -> int:
        return len(self.points)

    def corners(self, index: int) -> Floats:
        own = self.weights[_touches(self.points[index], self.weights, self.offsets)]
        return np.asarray(own / own.sum(axis=1, keepdims=True))

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return replace(self, points=self.points[index])
        return Polyhedron.from_points(self.corners(index))

    def __repr__(self) -> str:
        return f"<{len(self):,} regions of weights>"


def facet_rates(
    points: Floats, weights: Floats, offsets: Floats, paid: int, gained: int, way: int
) -> Floats:
    """The largest or the least ratio of two weights among each point's facets."""
    with np.errstate(divide="ignore", invalid="ignore"):
        slopes = weights[:, gained] / weights[:, paid]
    extreme = np.fmin if way > 0 else np.fmax
    blocks = (points[part] for part in batches(len(points), len(weights)))
    rates = [
        extreme.reduce(np.where(_touches(y, weights, offsets), slopes, np.nan), 1) for y in blocks
    ]
    return np.nan_to_num(np.concatenate(rates), nan=np.nan, posinf=np.nan)
