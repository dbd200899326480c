"""Rows' values to twice a float's digits, which a small row needs far from the origin.

NumPy's long double will not do: on some machines it is a plain float, and some solvers' libraries
make it one. The products are split as in Dekker, "A floating-point technique for extending the
available precision", and added as in Rump, Ogita and Oishi, "Accurate floating-point summation".
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_setopt.arrays import Floats, Integers


class Activities(NamedTuple):
    """Each row's value is `high` + `low`; `terms` is the size of its terms."""

    high: Floats
    low: Floats
    terms: Floats

    @classmethod
    def of(cls, rows: Integers, factors: Floats, values: Floats, count: int) -> Activities:
        """From each entry's row, its coefficient and its variable's value."""
        products = factors * values
        if not products.any():
            return cls(*np.zeros((3, count)))
        (a, b), (c, d) = _halves(factors), _halves(values)
        errors = ((a * c - products) + a * d + b * c) + b * d

        def sums(summands: Floats) -> Floats:
            return np.bincount(rows, summands, count).astype(float, copy=False)

        terms = sums(np.abs(products))
        # On the grid of a power of two above all of a row's terms, they add up without rounding.
        grid = np.ldexp(2.0, np.frexp(terms)[1])[rows]
        coarse = (grid + products) - grid
        return cls(sums(coarse), sums((products - coarse) + errors), terms)

    def left_of(self, bounds: Floats, rows: Integers | slice = slice(None)) -> Floats:
        """These rows' bounds less their values."""
        return (bounds - self.high[rows]) - self.low[rows]


def _halves(numbers: Floats) -> tuple[Floats, Floats]:
    """Two summands of 26 bits each, whose products are therefore exact."""
    fractions, exponents = np.frexp(numbers)
    first = np.ldexp(np.rint(fractions * 2.0**26), exponents - 26)
    return first, numbers - first
