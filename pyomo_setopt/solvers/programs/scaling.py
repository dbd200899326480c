"""A program as a solver gets it: near the origin, in powers of two, with its big-Ms tightened."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats, Integers, powers_of_two
from pyomo_setopt.solvers.programs.activities import Activities
from pyomo_setopt.solvers.programs.program import LinearProgram

_BIG_M = 16  # times what it needs to be


class Scaling:
    """`program` is the given one in z, where x = shift + units * z, with each row times its factor.

    `bounds` hold on the given program whatever the bounds of its `movable` rows, and the variables
    are known to reach as far as `seen` from them.
    """

    def __init__(
        self, given: LinearProgram, bounds: Floats, units: Floats, movable: Flags, seen: Any = 0.0
    ) -> None:
        self._ends = given.col_bounds
        centre, is_free = np.clip(0.0, *bounds), ~given.is_fixed
        widths = np.abs(bounds - centre).max(axis=0)
        if given.integer.any():  # or the solver's tolerance might span a variable's whole range
            is_narrow = (widths > tolerances.ROW * np.abs(centre)) & (widths < units)
            units = np.where(is_narrow, powers_of_two(widths), units)
        units = np.maximum(units, powers_of_two(seen / tolerances.LARGE_RATIO) * (seen > 0))
        self.units = np.where(given.integer, 1.0, units)
        is_far = np.abs(centre) > tolerances.OFF_CENTRE * self.units
        self.shift = np.where(is_far | ~is_free, centre, 0.0)
        self.cost_units = self.units * is_free
        self.bounds = (bounds - self.shift) / self.units
        """The implied bounds of z."""
        loose = np.where(given.integer, tolerances.LOOSE_BOUND, tolerances.TOO_LARGE)
        self._loose_bounds = np.maximum(loose, tolerances.LARGE_RATIO * seen / self.units)
        self._is_moved = bool(self.shift.any())
        self.factors, self._at_shift = np.zeros(0), Activities(*np.zeros((3, 0)))
        self._loose_rhs = np.zeros(0)
        self.program = self._scaled(given, ~movable)

    def point(self, z: Floats) -> Floats:
        """The x for this z, within its bounds."""
        (lower, upper), x = self._ends, z * self.units
        if self._is_moved:
            x = np.where(z <= self.program.col_lower, lower, x + self.shift)
            x = np.where(z >= self.program.col_upper, upper, x)
        return np.minimum(np.maximum(x, lower), upper)

    def inside(self, x: Floats) -> Floats:
        return (x - self.shift) / self.units

    def needs_rescaling(self, x: Floats) -> bool:
        """Whether x lies so far out that it may have met a bound that `for_solver` leaves out."""
        return bool((2 * np.abs(x - self.shift) > self._loose_bounds * self.units).any())

    def for_solver(self, first_row: int = 0) -> LinearProgram:
        """A copy without tiny coefficients, and without loose bounds.

        A solver that rests a variable on such a bound loses the digits of the others.
        """
        chosen = np.arange(first_row, self.program.n_rows)
        program = self.program.rows(chosen) if first_row else self.program
        sizes = np.abs(program.matrix.data)
        is_tiny = sizes < tolerances.TINY * program.row_maxima(sizes)[program.entry_rows]
        ends = program.col_bounds
        loose = program.matrix.indices[is_tiny]  # such an entry may be all that held its variable
        ends[:, loose] = np.clip(ends, self.bounds[0] - 1, self.bounds[1] + 1)[:, loose]
        columns = _without_loose(ends[0], ends[1], self._loose_bounds)
        return program.without_entries(is_tiny).with_bounds(self.solver_bounds(chosen), columns)

    def solver_bounds(self, rows: Integers) -> tuple[Floats, Floats]:
        """These rows' bounds. A MILP's have room for rounding that exceeds a solver's own."""
        program, loose = self.program, self._loose_rhs[rows]
        noise = program.noise[rows] * program.integer.any()
        room = np.where(noise > tolerances.FEASIBILITY / 10, noise / 2, 0.0)
        room[loose == 0] = np.inf  # a row without entries
        return _without_loose(program.row_lower[rows] - room, program.row_upper[rows] + room, loose)

    def set_row_bounds(self, given: LinearProgram, rows: Integers) -> None:
        """Follow the given program's bounds on these movable rows."""
        used, factors, program = self._at_shift, self.factors[rows], self.program
        program.row_lower[rows] = used.left_of(given.row_lower[rows], rows) * factors
        program.row_upper[rows] = used.left_of(given.row_upper[rows], rows) * factors
        program.noise[rows] = (
            given.rounding(used.terms[rows] + _nearer(given, rows), rows) * factors
        )

    def add_rows(self, more: LinearProgram) -> None:
        """Append movable rows."""
        self.program = self.program.followed_by(self._scaled(more, np.zeros(more.n_rows, bool)))

    def _scaled(self, given: LinearProgram, may_tighten: Flags) -> LinearProgram:
        matrix, used = given.matrix, given.activities(self.shift)
        values = matrix.data * self.cost_units[matrix.indices]
        moved = LinearProgram(
            sparse.csr_array((values, matrix.indices, matrix.indptr), matrix.shape),
            used.left_of(given.row_lower),
            used.left_of(given.row_upper),
            self.inside(given.col_lower),
            self.inside(given.col_upper),
            given.integer & (self.cost_units > 0),
            given.rounding(used.terms + _nearer(given)),
        ).without_entries(values == 0)
        if moved.integer.any():
            _tighten(moved, self.bounds, may_tighten)
        factors = _row_factors(moved, np.abs(self.bounds).max(axis=0))
        moved.matrix.data *= factors[moved.entry_rows]
        self.factors = np.concatenate([self.factors, factors])
        self._at_shift = Activities(*np.hstack([self._at_shift, used]))
        self._loose_rhs = np.concatenate([self._loose_rhs, abs(moved.matrix) @ self._loose_bounds])
        lower, upper, noise = moved.row_lower * factors, moved.row_upper * factors, moved.noise
        return replace(moved, row_lower=lower, row_upper=upper, noise=noise * factors)


def _without_loose(lower: Floats, upper: Floats, loose: Floats) -> tuple[Floats, Floats]:
    most = np.minimum(loose, tolerances.INFINITE / 100)
    return (
        np.where(lower < -most, -np.inf, np.minimum(lower, most)),
        np.where(upper > most, np.inf, np.maximum(upper, -most)),
    )


def _nearer(program: LinearProgram, rows: Integers | slice = slice(None)) -> Floats:
    """The size of each row's bound that is nearer to 0, if it has any."""
    sizes = np.minimum(np.abs(program.row_lower[rows]), np.abs(program.row_upper[rows]))
    return np.where(np.isfinite(sizes), sizes, 0.0)


def _row_factors(program: LinearProgram, reach: Floats) -> Floats:
    """Those that bring each row's smallest coefficient to 1, unless its largest grows too large.

    A row on integers alone must tell one sum from the next, so it is made as large as is safe,
    unless its steps are whole.
    """
    columns, sizes = program.matrix.indices, np.abs(program.matrix.data)
    largest = program.row_maxima(sizes)
    empty = largest == 0
    largest[empty] = 1
    smallest = np.where(empty, 1.0, -program.row_maxima(-sizes, -np.inf))
    factors = 1 / powers_of_two(np.clip(1.0, np.maximum(smallest, largest / 2**60), largest))
    if program.integer.any():
        mixed = empty | (program.row_maxima(~program.integer[columns]) > 0)
        factors = np.where(mixed, factors, np.where(program.whole_rows, 1.0, np.inf))
    reach = np.where(reach <= tolerances.TOO_LARGE, reach, 1.0)
    terms = program.row_maxima(sizes * reach[columns])
    most = 1 / np.maximum(largest / tolerances.LARGEST_ENTRY, terms / tolerances.LARGEST_TERM)
    return np.minimum(factors, powers_of_two(most))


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
