"""The conditioning step: a program restated so that absolute tolerances suit it.

Bounds are derived from the rows, rounding residue is dropped and big-Ms are tightened. Each
variable is moved near 0 and gets a unit, and then each row. Units are powers of two, which cause
no rounding.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats, Integers, powers_of_two, whole_where_near
from pyomo_setopt.solvers.programs.activities import Activities
from pyomo_setopt.solvers.programs.cleaning import without_residue
from pyomo_setopt.solvers.programs.dropped import Dropped
from pyomo_setopt.solvers.programs.magnitudes import (
    looks_loose,
    residue,
)
from pyomo_setopt.solvers.programs.program import LinearProgram

_BIG_M = 16  # times what it needs to be


@dataclass(frozen=True, eq=False)
class Conditioned:
    """A program in well-scaled variables, with what the checks need to know of it."""

    program: LinearProgram
    bounds: Floats
    """The implied lower and upper bounds, in two rows."""
    reach: Floats
    """The largest distance from 0 that each variable is expected to reach."""
    is_delicate: bool = False
    """Whether some row of a MILP has more digits than a solver's presolve and pruning keep."""


@dataclass
class Lessons:
    """What solutions have shown of a program, for its next conditioning."""

    centre: Floats | None = None
    """A point near which all feasible ones lie."""
    seen: Floats | None = None
    """The distances from the centre that variables have reached."""
    needs_bounds: Flags | bool = False
    """The variables whose bounds matter, however loose they look."""


class Conditioning:
    """The way from a program to its conditioned form, where x = shift + units * z.

    Nothing is derived from the `movable` rows, whose limits may change. Loose bounds are left out
    until they matter, since a solver that rests a variable on one loses the digits of the others.
    """

    def __init__(self, given: LinearProgram, movable: Flags, lessons: Lessons) -> None:
        clean = partial(without_residue, usable=~movable, centre=lessons.centre, seen=lessons.seen)
        program, bounds, sizes = clean(given)
        ends = np.array([given.col_lower, given.col_upper])
        distances = np.abs(ends - sizes.centre)
        loose = looks_loose(distances) & (distances > tolerances.HEADROOM * sizes.least)
        loose &= ~(given.integer | lessons.needs_bounds)
        self.unbounded = np.flatnonzero(loose.any(axis=0))
        """The variables with a bound that is left out."""
        if len(self.unbounded):
            ends = np.where(loose, [[-np.inf], [np.inf]], ends)
            program, bounds, sizes = clean(
                program.with_limits((given.row_lower, given.row_upper), ends)
            )
        self.magnitudes = sizes
        self._fixed = program.col_lower == program.col_upper
        far = self._fixed | (np.abs(sizes.centre) > tolerances.OFF_CENTRE * sizes.units)
        self.shift = np.where(far, sizes.centre, 0.0)
        self.units = np.where(program.integer, 1.0, powers_of_two(sizes.units))
        self._reach = (sizes.most + np.abs(sizes.centre - self.shift)) / self.units
        self.dropped = Dropped(given, program, sizes)
        self._row_scale, self._at_shift = np.zeros(0), Activities(*np.zeros((3, 0)))
        bounds = (bounds - self.shift) / self.units
        scaled = self._scaled(program, bounds, ~movable)
        is_delicate = bool(scaled.integer.any()) and _is_delicate(program, scaled)
        self.conditioned = Conditioned(scaled, bounds, self._reach, is_delicate)

    def more_rows(self, rows: LinearProgram) -> LinearProgram:
        """Further movable rows in the same variables."""
        rows = rows.without_entries(residue(rows, self.magnitudes))
        return self._scaled(rows, self.conditioned.bounds, np.zeros(rows.n_rows, dtype=bool))

    def limits(self, rows: Integers, lower: Floats, upper: Floats) -> tuple[Floats, Floats, Floats]:
        """New limits of movable rows in the conditioned program, and their noise."""
        scale, used = self._row_scale[rows], self._at_shift
        noise = _noise(lower, upper, used.terms[rows])
        lower, upper = (_tidy(used.left_of(side, rows) * scale) for side in (lower, upper))
        return lower, upper, noise * scale

    def row_scales(self, rows: Integers) -> Floats:
        return self._row_scale[rows]

    def explains(self, x: Floats) -> bool:
        """Whether the coefficients that were dropped as residue have no effect at x."""
        return self.dropped.culprit(x) is None

    def _scaled(self, program: LinearProgram, bounds: Floats, may_tighten: Flags) -> LinearProgram:
        matrix, used = program.matrix, program.activities(self.shift)
        values = matrix.data * self.units[matrix.indices]
        widest = program.row_maxima(np.abs(values))
        moved = LinearProgram(
            sparse.csr_array((values, matrix.indices, matrix.indptr), matrix.shape),
            used.left_of(program.row_lower),
            used.left_of(program.row_upper),
            _tidy((program.col_lower - self.shift) / self.units),
            _tidy((program.col_upper - self.shift) / self.units),
            program.integer & ~self._fixed,
            program.noise + _noise(program.row_lower, program.row_upper, used.terms),
        ).without_entries(self._fixed[matrix.indices])
        if moved.integer.any():
            _tighten(moved, bounds, may_tighten)
        # No row is magnified until its rounding error is of any size.
        finest = powers_of_two(tolerances.VISIBLE / (moved.noise + tolerances.NEGLIGIBLE))
        scale = row_scale(moved, self._reach, widest)
        scale = np.minimum(scale, np.maximum(finest, 1.0))
        moved.matrix.data *= scale[moved.entry_rows]
        self._row_scale = np.concatenate([self._row_scale, scale])
        used = used._replace(terms=used.terms + program.noise / tolerances.DATA)
        self._at_shift = Activities(*np.hstack([self._at_shift, used]))
        lower, upper = _tidy(moved.row_lower * scale), _tidy(moved.row_upper * scale)
        return replace(moved, row_lower=lower, row_upper=upper, noise=moved.noise * scale)


def row_scale(program: LinearProgram, reach: Floats, fallback: Any = 0.0) -> Floats:
    """Factors that bring each row's smallest coefficient to 1, unless its largest grows too large.

    A row on integers alone must tell one sum from the next, so it is made as large as is safe,
    unless its steps are whole. `fallback` stands in for the coefficients of an empty row.
    """
    columns, sizes = program.matrix.indices, np.abs(program.matrix.data)
    largest = program.row_maxima(sizes)
    empty = largest == 0
    largest = np.where(empty, np.where(fallback > 0, fallback, 1.0), largest)
    smallest = np.where(empty, largest, -program.row_maxima(-sizes, -np.inf))
    scale = 1 / powers_of_two(np.clip(1.0, smallest, largest))
    if program.integer.any():
        mixed = empty | (program.row_maxima(~program.integer[columns]) > 0)
        fractional = program.row_maxima(sizes % 1) > 0
        scale = np.where(mixed, scale, np.where(fractional, np.inf, 1.0))
    terms = program.row_maxima(sizes * np.minimum(reach, tolerances.HEADROOM)[columns])
    most = 1 / np.maximum(largest / tolerances.LARGEST_ENTRY, terms / tolerances.LARGEST_TERM)
    return np.minimum(scale, powers_of_two(most))


def _is_delicate(given: LinearProgram, scaled: LinearProgram) -> bool:
    """Whether a row's coefficients lie far apart, or sums of its integers close together."""
    sizes = np.abs(scaled.matrix.data)
    if (scaled.row_maxima(sizes)[scaled.entry_rows] > tolerances.DELICATE * sizes).any():
        return True
    integers = given.without_entries(~scaled.integer[given.matrix.indices])
    rows, sizes = integers.entry_rows, np.abs(integers.matrix.data)
    shares = tolerances.DELICATE / integers.row_maxima(sizes)[rows]
    steps = sizes * 10 ** np.floor(np.log10(shares))
    several = np.diff(integers.matrix.indptr)[rows] > 1
    return bool((several & (whole_where_near(steps) % 1 != 0)).any())


def _noise(lower: Floats, upper: Floats, terms: Floats) -> Floats:
    """The rounding error of limits; of two, the smaller counts, since the other may be loose."""
    limit = np.minimum(np.abs(lower), np.abs(upper))
    return tolerances.DATA * (terms + np.where(np.isfinite(limit), limit, 0.0))


def _tidy(limits: Any) -> Floats:
    return np.where(np.abs(limits) <= tolerances.LEFTOVER, 0.0, limits).astype(float)


def _tighten(program: LinearProgram, bounds: Floats, allowed: Flags) -> None:
    """Shrink, in place, each big-M to what the bounds need.

    One step of such an integer from its worst value switches its row off, before and after.
    """
    matrix, rows, count = program.matrix, program.entry_rows, program.n_rows
    columns = matrix.indices
    one_sided = allowed & (np.isinf(program.row_lower) != np.isinf(program.row_upper))
    signs = np.where(np.isinf(program.row_lower), 1.0, -1.0)
    limits = np.where(one_sided, np.where(signs > 0, program.row_upper, -program.row_lower), 0.0)
    values = matrix.data * signs[rows]
    worst = np.where(values > 0, bounds[1][columns], bounds[0][columns])
    declared = np.where(values > 0, program.col_upper[columns], program.col_lower[columns])
    terms = values * worst
    size = np.abs(limits) + np.bincount(rows, np.abs(terms), count)
    excess = np.bincount(rows, terms, count) - limits + tolerances.DERIVED_BOUND * size
    smallest = -program.row_maxima(-np.abs(values), -np.inf)
    needed = np.where(excess > 0, excess, smallest)[rows]
    big = one_sided[rows] & program.integer[columns] & (worst == declared)
    big &= np.abs(values) > _BIG_M * np.maximum(needed, smallest[rows] / _BIG_M**2)
    needed = np.maximum(needed, smallest[rows] / _BIG_M**2)[big]
    tightened = np.sign(matrix.data[big]) * 2 * powers_of_two(needed)
    before, after = (
        np.bincount(rows[big], a * worst[big], count) for a in (matrix.data[big], tightened)
    )
    for side in (program.row_lower, program.row_upper):
        side[:] = (side - before) + after
    matrix.data[big] = tightened
    program.noise[:] += tolerances.DATA * np.abs(before)
