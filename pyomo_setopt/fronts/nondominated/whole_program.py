"""A program in bounded whole numbers, in the dense arrays that the kernels take."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyomo_setopt.arrays import Flags, Floats, Integers
from pyomo_setopt.solvers.programs import LinearProgram, implied_bounds

_MOST_ROWS, _MOST_ENTRIES = 1_000, 1_000_000
EXACT = 2.0**52
"""The size up to which sums of whole numbers have no rounding."""


class WholeProgram(NamedTuple):
    """lower <= matrix @ moves <= upper, for whole moves of the `free` variables from `base`.

    The rows are widened by as much as the check would forgive at any point.
    """

    matrix: Floats
    lower: Floats
    upper: Floats
    box: Floats
    is_whole: Flags
    """The rows with whole coefficients."""
    is_declared: Flags
    """The variables that are integers by declaration, and not through an equation."""
    free: Integers
    base: Floats

    @classmethod
    def of(cls, given: LinearProgram) -> WholeProgram | None:
        """None if the program is too large, or has a continuous or an unbounded variable."""
        if given.n_rows > _MOST_ROWS:
            return None
        if (program := _with_implied_integers(given.checked_copy())).has_crossed_bounds():
            return None
        bounds = implied_bounds(program)
        free = np.flatnonzero(~program.is_fixed)
        if not (len(free) and program.integer[free].all() and np.abs(bounds).max() < EXACT):
            return None
        if program.n_rows * len(free) > _MOST_ENTRIES or (bounds[0] > bounds[1]).any():
            return None
        base = np.clip(0.0, *bounds)
        matrix = program.matrix[:, free].toarray()
        box = (bounds - base)[:, free]
        used = program.activities(base)
        terms = np.abs(matrix) @ np.abs(box).max(axis=0)
        is_whole = ~(matrix % 1).any(axis=1) & (terms < EXACT)
        room = program.rounding(used.terms + terms)
        room += ~is_whole * np.count_nonzero(matrix, axis=1) * np.finfo(float).eps * terms
        lower = used.left_of(program.row_lower) - room
        upper = used.left_of(program.row_upper) + room
        lower, upper = np.where(is_whole, [np.ceil(lower), np.floor(upper)], [lower, upper])
        return cls(matrix, lower, upper, box, is_whole, given.integer[free], free, base)

    def is_exact(self, rows: Floats) -> bool:
        """Whether these rows over all variables have whole and exact sums over the moves."""
        own = rows[:, self.free]
        return not (own % 1).any() and bool((np.abs(own) @ np.abs(self.box).max(0) < EXACT).all())

    def point(self, moves: Floats) -> Floats:
        x = self.base.copy()
        x[self.free] += moves
        return x


def _with_implied_integers(program: LinearProgram) -> LinearProgram:
    """A variable that an equation makes a whole sum of integers is an integer too."""
    matrix, sides = program.matrix, program.row_upper
    is_plain = (program.row_lower == sides) & (np.floor(sides) == sides)
    is_plain &= program.row_maxima(matrix.data % 1 != 0) == 0
    while True:
        is_open = ~program.integer[matrix.indices]
        defines = is_plain & (program.row_sums(is_open * np.abs(matrix.data)) == 1)
        if not defines.any():
            return program
        integer = program.integer.copy()
        integer[matrix.indices[is_open & defines[program.entry_rows]]] = True
        program = replace(program, integer=integer).checked_copy()
