"""The sizes in an array of numbers and linear expressions, and the array without its rounding."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.geometry.bodies import entries
from pyomo_setopt.modeling.reading import Linear, Ranges, Span, gather, value_now


class Reading:
    """An array as it stands with each decision at the centre of its span.

    `levels` holds the entries' values there, and `gross` the sizes from which those were summed.
    Within their bounds, the decisions move each entry by `reach` at most, which may be infinite.
    `move` is the same, but with a move of 1 for a decision that has no bounds.
    """

    def __init__(self, array: np.ndarray, ranges: Ranges, gross: Floats | float = 0.0) -> None:
        self.array, self.ranges = array, ranges
        self.forms: dict[int, Linear] = {}
        """The entries that are expressions, by their place in the flat array."""
        self.reach, self.move = np.zeros(array.shape), np.zeros(array.shape)
        if entries.is_symbolic(array):
            found = np.array([self._read(*pair) for pair in enumerate(array.flat)], dtype=float)
            levels, own, self.reach, self.move = found.T.reshape(4, *array.shape)
        else:
            levels, own = array, np.abs(array)
        self.gross = np.maximum(own, gross)
        self.levels = np.where(np.abs(levels) > tolerances.DATA * self.gross, levels, 0.0)
        self.moves = any(form.terms for form in self.forms.values())

    def _read(self, place: int, entry: Any) -> tuple[float, float, float, float]:
        if entries.is_number(entry):
            return entry, abs(entry), 0.0, 0.0
        form = self.forms[place] = gather(entry, symbolic=True)
        level = value_now(form.constant)
        gross, reach, move = max(form.gross, abs(level)), 0.0, 0.0
        for a, x in form.terms:
            if slope := value_now(a):
                span = self.ranges.span(x)
                level, gross = level + slope * span.centre, gross + abs(slope * span.centre)
                reach += abs(slope) * span.reach
                move += abs(slope) * (span.reach if span.reach < np.inf else 1.0)
        return level, gross, reach, move

    def slopes(self) -> Iterator[tuple[int, float, Any]]:
        """For each decision in each entry: the entry's flat place, the slope, and the decision."""
        for place, form in self.forms.items():
            for a, x in form.terms:
                yield place, value_now(a), x

    def cleaned(
        self,
        sizes: Floats | float,
        span: Callable[[Any], Span] | None = None,
        factors: Floats | float = 1.0,
    ) -> np.ndarray:
        """`factors` times the array, without what is rounding error beside `sizes`."""
        numbers = np.where(np.abs(self.levels) > tolerances.ROUNDING * sizes, self.levels, 0.0)
        numbers = numbers * factors
        if not self.forms:
            return numbers
        flat, ones = numbers.ravel().tolist(), np.ones(self.array.shape)
        size, factor, gross = ((ones * a).ravel().tolist() for a in (sizes, factors, self.gross))
        for place, form in self.forms.items():
            tidy = form.without_rounding(span or self.ranges.span, size[place], gross[place])
            is_same = (
                factor[place] == 1
                and len(tidy.terms) == len(form.terms) > 0
                and tidy.constant is form.constant
            )
            flat[place] = self.array.flat[place] if is_same else tidy.expression(factor[place])
        return entries.pack(flat, self.array.shape)


def times(array: np.ndarray, factors: Floats) -> np.ndarray:
    """`array` with each entry, or each column, multiplied by its factor."""
    if not entries.is_symbolic(array):
        return array * factors
    pairs = zip(np.broadcast_to(factors, array.shape).ravel().tolist(), array.flat, strict=True)
    return entries.pack((entries.dot([factor], [entry]) for factor, entry in pairs), array.shape)
