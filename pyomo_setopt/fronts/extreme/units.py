"""The origin and the units in which a hull of outcomes is kept."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, powers_of_two

_MISFIT = 100.0  # the factor between an objective's range and its unit that calls for a new unit
_MOST_SHRINKINGS = 20


class Units:
    """Fits units to points. `guess` has the objectives' relative sizes, if `is_informed`."""

    def __init__(self, guess: Floats, is_informed: bool, points: Any = ()) -> None:
        self.guess, self._is_informed = guess, is_informed
        self._sizes = np.abs(np.reshape(points, (-1, len(guess)))).max(axis=0, initial=0.0)
        self._shrinkings = 0

    def note(self, sizes: Floats) -> None:
        """Take in the size of the terms that made each objective's value, and so its rounding."""
        np.maximum(self._sizes, sizes, out=self._sizes)

    def fitted(self, points: Any) -> tuple[Floats, Floats]:
        """An origin, and powers of two near the points' ranges."""
        low, high = np.min(points, axis=0), np.max(points, axis=0)
        scale = np.maximum(high - low, tolerances.LEAST_RANGE * self._sizes)
        # An objective that has been 0 so far, or rounding error, is put on a par with the others.
        relative = scale / self.guess
        if self._is_informed:  # a guess that is far too small says nothing of the others
            relative = np.minimum(relative, tolerances.HEADROOM)
        flat = scale <= tolerances.ROUNDING * relative.max() * self.guess * self._is_informed
        scale = np.where(flat, self.guess * (relative.max() or 1.0), scale)
        return (low + high) / 2, 2 * powers_of_two(scale)

    @staticmethod
    def are_outgrown(largest_step: float) -> bool:
        """Whether a point this many units from the origin calls for larger ones."""
        return largest_step > _MISFIT

    def refitted(
        self, origin: Floats, scale: Floats, vertices: Any
    ) -> tuple[Floats, Floats] | None:
        """A new fit, if the vertices that are left span far less than `scale`, or far more."""
        centre, smaller = self.fitted(vertices)
        if self.are_outgrown(np.abs((vertices - origin) / scale).max()):
            # In units that have shrunk, rounding alone can make a distant point a vertex.
            self._shrinkings = _MOST_SHRINKINGS
            return centre, np.maximum(scale, smaller)
        if self._shrinkings >= _MOST_SHRINKINGS or (scale <= _MISFIT * smaller).all():
            return None
        self._shrinkings += 1
        return centre, smaller
