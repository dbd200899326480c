"""Exact linear algebra on small arrays of floats, which count as the fractions that they are."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_setopt.arrays import Floats


class Rationals(NamedTuple):
    """An array of fractions, as Python integers over one positive denominator."""

    above: np.ndarray
    below: int

    @classmethod
    def of(cls, floats: Floats) -> Rationals:
        pairs = [number.as_integer_ratio() for number in floats.ravel().tolist()]
        below = max((pair[1] for pair in pairs), default=1)
        above = np.array([top * (below // bottom) for top, bottom in pairs], dtype=object)
        return cls(above.reshape(floats.shape), below)

    def times(self, other: Rationals) -> Rationals:
        return Rationals(self.above.dot(other.above), self.below * other.below)

    def minus(self, other: Rationals) -> Rationals:
        above = self.above * other.below - other.above * self.below
        return Rationals(above, self.below * other.below)

    def floats(self) -> Floats:
        return np.asarray(self.above / self.below, dtype=float)

    def inverse(self) -> Rationals:
        """The inverse of a regular matrix."""
        from flint import fmpz_mat  # which takes a while to load

        if not len(self.above):
            return self
        above, below = fmpz_mat(self.above.tolist()).inv().numer_denom()
        entries = np.array([int(entry) * self.below for entry in above.entries()], dtype=object)
        return Rationals(entries.reshape(self.above.shape), int(below))
