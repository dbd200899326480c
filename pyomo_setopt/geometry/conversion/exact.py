"""Exact arithmetic for the vertex/facet engine, used where floating point cannot decide."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from numbers import Rational
from typing import Any

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, Integers
from pyomo_setopt.geometry.conversion.double_description import DoubleDescription, Terms

_NOISE_SHARE = 0.1


def intended(number: Any) -> Fraction | None:
    """The integer, short decimal or simple fraction that `number` stands for, if there is one.

    So 0.1 is one tenth and 1 / 3 a third, while sqrt(2) and 0.1 + 0.2 carry rounding errors.
    """
    if isinstance(number, Rational):
        return Fraction(int(number.numerator), int(number.denominator))
    if number.is_integer() and abs(number) <= 2**53:
        return Fraction(int(number))
    decimal = f"{number:.{tolerances.SHORT_DECIMAL - 1}e}"
    if float(decimal) == number:
        return Fraction(decimal)
    if abs(number) > tolerances.SIMPLE_DENOMINATOR:
        return None
    fraction = Fraction(number).limit_denominator(tolerances.SIMPLE_DENOMINATOR)
    return fraction if float(fraction) == number else None


def integer_row(numbers: Iterable[Any]) -> np.ndarray:
    """The positive multiple of a row whose entries are Python integers without a common factor."""
    fractions = [intended(number) or Fraction(number) for number in numbers]
    scale = math.lcm(*(fraction.denominator for fraction in fractions))
    row = [fraction.numerator * (scale // fraction.denominator) for fraction in fractions]
    return primitive(np.array([row], dtype=object))[0]


def primitive(rows: np.ndarray) -> np.ndarray:
    """Rows of Python integers, each divided by its greatest common divisor."""
    divisors = np.array([math.gcd(*row) or 1 for row in rows.tolist()], dtype=object)
    return rows // divisors[:, None]


def approximate(rows: np.ndarray) -> Floats:
    """Rows of Python integers as floats, each scaled so that its largest entry is 1 in size."""
    largest = np.array([max(map(abs, row)) or 1 for row in rows.tolist()], dtype=object)
    return (rows / largest[:, None]).astype(float)


def eased(tolerance: float, first_terms: Floats) -> Floats:
    """A tolerance that was lowered for a far origin, restored for products with a direction."""
    return np.where(first_terms == 0, max(tolerance, tolerances.ROUNDING), tolerance)


class ExactDescription(DoubleDescription):
    """A double description whose rays and lines are integer vectors, with float shadows.

    Rows may hold floats, integers or fractions. With `tolerance` 0 every sign is exact. Otherwise
    a product counts as zero within that share of its terms, which absorbs rounding in the rows;
    `units` are then the typical sizes of the rows' columns.
    """

    def __init__(
        self, dimension: int, tolerance: float = 0.0, limit: float = np.inf, units: Any = 1.0
    ) -> None:
        super().__init__(dimension, tolerance, limit)
        self._units = np.broadcast_to(units, dimension)[:, None]
        self.lines = np.eye(dimension, dtype=int).astype(object)
        self._exact = np.zeros((len(self._tight), dimension), dtype=object)

    @property
    def exact_rays(self) -> np.ndarray:
        """The present rays, one a row, in the order of `slots`."""
        return self._exact[self.slots]

    def _grow(self, more: int) -> None:
        super()._grow(more)
        self._exact = np.vstack([self._exact, np.zeros((more, len(self._rays)), dtype=object)])

    def _store(self, slots: Integers, rays: np.ndarray) -> None:
        self._exact[slots] = rays = primitive(rays)
        self._rays[:, slots] = approximate(rays).T

    def _slack(self, row: np.ndarray, terms: Terms | None) -> Floats:
        floats = approximate(integer_row(row)[None])[0] if row.dtype == object else row
        slack, sizes = floats @ self.rays, np.abs(self.rays)
        if self.tolerance:
            # An entry that should be 0 is as far off as the others; an exact 0 is structural.
            noise = _NOISE_SHARE * (sizes * self._units).max(axis=0) / self._units
            sizes += np.where(sizes > 0, noise, 0.0)
            shares = eased(self.tolerance, floats[0] * self.rays[0])
            slack[np.abs(slack) <= shares * (np.abs(floats) @ sizes)] = 0
            return slack
        error = (
            tolerances.CLEAR_SIGN * (np.abs(floats) @ sizes)
            + tolerances.UNDERFLOW * np.abs(floats).max()
        )
        unclear = np.flatnonzero(np.abs(slack) <= error)
        if len(unclear):
            slack[unclear] = np.sign(_products(self._exact[unclear], integer_row(row)))
        return slack

    def _combine(
        self, born: Integers, kept: Integers, lost: Integers, row: np.ndarray, slack: Floats
    ) -> None:
        row = integer_row(row)
        inner, outer = self._exact[kept], self._exact[lost]
        above, below = _products(inner, row), _products(outer, row)
        self._store(born, outer * above[:, None] - inner * below[:, None])

    def _turn_line_into_ray(self, row: np.ndarray) -> bool:
        row = integer_row(row)
        products = _products(self.lines, row)
        crossed = np.flatnonzero(products)
        if not len(crossed):
            return False
        pivot = max(crossed, key=lambda line: abs(products[line]))
        step = self.lines[pivot] * (1 if products[pivot] > 0 else -1)
        rise = abs(products[pivot])
        self.lines[crossed] = primitive(
            self.lines[crossed] * rise - np.outer(products[crossed], step)
        )
        self.lines = np.delete(self.lines, pivot, axis=0)
        slots = self.slots
        heights = _products(self._exact[slots], row)
        off = np.flatnonzero(heights)
        self._store(slots[off], self._exact[slots[off]] * rise - np.outer(heights[off], step))
        self.born = np.concatenate([slots, self._allocate(1)])
        self._store(self.born[-1:], step[None])
        return True


def _products(vectors: np.ndarray, row: np.ndarray) -> np.ndarray:
    used = np.flatnonzero(row)
    return vectors[:, used] @ row[used] if len(used) else np.zeros(len(vectors), dtype=object)
