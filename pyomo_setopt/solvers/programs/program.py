"""The data that pass to and from a solver."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats, Integers, entry_rows
from pyomo_setopt.errors import InputError, SolverError
from pyomo_setopt.solvers.programs.activities import Activities
from pyomo_setopt.status import Status

_WHOLE_ROOM = 0.125  # of a step: the most by which a sum of whole numbers may miss its bound


def filled(values: Any, size: int, dtype: type = float) -> np.ndarray:
    """A new array of `size` entries from one value or from `size` values."""
    return np.array(np.broadcast_to(np.asarray(values, dtype=dtype), (size,)))


@dataclass(frozen=True, eq=False)
class LinearProgram:
    """The feasible set row_lower <= matrix @ x <= row_upper, col_lower <= x <= col_upper."""

    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    col_lower: Floats
    col_upper: Floats
    integer: Flags
    noise: Floats
    """The rounding error of terms that have been moved into each row's bounds."""

    @classmethod
    def build(
        cls,
        matrix: Any,
        row_lower: Any = -np.inf,
        row_upper: Any = np.inf,
        col_lower: Any = -np.inf,
        col_upper: Any = np.inf,
        integer: Any = False,
        noise: Any = 0.0,
    ) -> LinearProgram:
        """Copy a dense or sparse matrix and its bounds; one value stands for all."""
        rows = sparse.csr_array(matrix, dtype=float, copy=True)
        rows.sum_duplicates()
        rows.eliminate_zeros()
        m, n = rows.shape
        return cls(
            rows,
            filled(row_lower, m),
            filled(row_upper, m),
            filled(col_lower, n),
            filled(col_upper, n),
            filled(integer, n, bool),
            filled(noise, m),
        )

    @classmethod
    def side_by_side(cls, programs: Sequence[LinearProgram]) -> LinearProgram:
        """The product of feasible sets: the programs' rows and columns in turn."""
        if len(programs) <= 1:
            return programs[0] if programs else cls.build(np.zeros((0, 0)))
        bounds = ("row_lower", "row_upper", "col_lower", "col_upper", "integer", "noise")
        return cls.build(
            sparse.block_diag([program.matrix for program in programs]),
            *(np.concatenate([getattr(p, name) for p in programs]) for name in bounds),
        )

    @property
    def n_rows(self) -> int:
        return len(self.row_lower)

    @property
    def n_cols(self) -> int:
        return len(self.col_lower)

    @property
    def row_bounds(self) -> Floats:
        """A copy of the rows' lower and upper bounds, in two rows."""
        return np.array([self.row_lower, self.row_upper])

    @property
    def col_bounds(self) -> Floats:
        """The same of the variables."""
        return np.array([self.col_lower, self.col_upper])

    @property
    def is_fixed(self) -> Flags:
        """For each variable, whether its bounds leave it no choice."""
        return self.col_lower >= self.col_upper

    @cached_property
    def entry_rows(self) -> Integers:
        """The row of each entry of `matrix.data`."""
        return entry_rows(self.matrix)

    @cached_property
    def whole_rows(self) -> Flags:
        """The rows with whole coefficients on integer variables, whose sums are exact."""
        return (
            self.row_maxima((self.matrix.data % 1 != 0) | ~self.integer[self.matrix.indices]) == 0
        )

    @cached_property
    def span(self) -> float:
        """The largest ratio of two coefficients in one row."""
        sizes = np.abs(self.matrix.data)
        least = (sizes / self.row_maxima(sizes)[self.entry_rows]).min(initial=1.0)
        return 1 / max(float(least), tolerances.UNDERFLOW)

    def rounding(self, terms: Floats, rows: Integers | slice = slice(None)) -> Floats:
        """How far the rounding of their data moves these rows, at terms of these sizes."""
        noise = self.noise[rows] + tolerances.DATA * terms
        return np.where(self.whole_rows[rows], np.minimum(noise, _WHOLE_ROOM), noise)

    def row_maxima(self, values: np.ndarray, initial: float = 0.0) -> Floats:
        """The largest of `initial` and each row's values, which are given for each entry."""
        largest = np.full(self.n_rows, initial)
        np.maximum.at(largest, self.entry_rows, values.astype(float, copy=False))
        return largest

    def row_sums(self, values: Floats) -> Floats:
        """The sum of each row's values, which are given for each entry."""
        return np.bincount(self.entry_rows, values, self.n_rows).astype(float, copy=False)

    def without_entries(self, dropped: Flags) -> LinearProgram:
        if not dropped.any():
            return self
        matrix = self.matrix.copy()
        matrix.data[dropped] = 0
        matrix.eliminate_zeros()
        return replace(self, matrix=matrix)

    def checked_copy(self) -> LinearProgram:
        """A copy of the bounds, in which integer variables have whole bounds.

        Bounds that cross by no more than rounding are made equal.
        """
        if not np.isfinite(self.matrix.data).all():
            raise InputError("A constraint has a coefficient that is NaN or infinite.")
        rows, columns = self.row_bounds, self.col_bounds
        if np.isnan(rows).any() or np.isnan(columns).any():
            raise InputError("A bound is NaN; give a number or an infinity.")
        if self.integer.any():
            lower, upper = ends = columns[:, self.integer]
            slack = np.minimum(tolerances.ROW * np.abs(ends), _WHOLE_ROOM)
            columns[:, self.integer] = np.ceil(lower - slack[0]), np.floor(upper + slack[1])
        for (lower, upper), may_meet in ((rows, True), (columns, ~self.integer)):
            if (crossed := (lower > upper) & may_meet).any():
                near = crossed & np.isclose(lower, upper, rtol=tolerances.ROUNDING, atol=0)
                lower[near] = upper[near]
        return replace(self.with_bounds(rows, columns), noise=self.noise.copy())

    def relaxed(self) -> LinearProgram:
        """The LP relaxation."""
        return replace(self, integer=np.zeros(self.n_cols, dtype=bool))

    def with_infinities(self) -> LinearProgram:
        """This program without its bounds from 1e20 on; for a row, in its largest coefficient."""
        bounds = []
        largest = self.row_maxima(np.abs(self.matrix.data), 1.0)
        for lower, upper, least in (
            (self.row_lower, self.row_upper, tolerances.INFINITE * largest),
            (self.col_lower, self.col_upper, tolerances.INFINITE),
        ):
            outward = np.array([-lower, upper])
            outward[(outward >= least) & (outward[::-1] > -least)] = np.inf
            bounds.append((0 - outward[0], outward[1]))
        return self.with_bounds(*bounds)

    def zeroed(self, size: float) -> LinearProgram:
        """This program with 0 for each coefficient and bound up to this size."""
        ends = self.row_bounds, self.col_bounds
        rest = self.without_entries(np.abs(self.matrix.data) <= size)
        return rest.with_bounds(*(np.where(np.abs(pair) <= size, 0.0, pair) for pair in ends))

    def with_bounds(self, rows: Any = None, columns: Any = None) -> LinearProgram:
        """This program with other pairs of lower and upper bounds."""
        low, high = (self.row_lower, self.row_upper) if rows is None else rows
        lower, upper = (self.col_lower, self.col_upper) if columns is None else columns
        return LinearProgram(self.matrix, low, high, lower, upper, self.integer, self.noise)

    def with_fixed(self, chosen: Flags, x: Floats) -> LinearProgram:
        """This program with the chosen variables fixed at their values in x."""
        return self.with_bounds(columns=np.where(chosen, x, self.col_bounds))

    def with_columns(
        self, count: int = 1, lower: Any = -np.inf, upper: Any = np.inf, integer: Any = False
    ) -> LinearProgram:
        """This program with more variables at the end, which are in no row yet."""
        more = LinearProgram.build(np.zeros((0, count)), 0, 0, lower, upper, integer)
        return LinearProgram.side_by_side([self, more])

    def has_crossed_bounds(self) -> bool:
        lower = np.concatenate([self.row_lower, self.col_lower])
        upper = np.concatenate([self.row_upper, self.col_upper])
        return bool(((lower > upper) | (lower == np.inf) | (upper == -np.inf)).any())

    def breaks_a_fixed_row(self) -> bool:
        """Whether a row of fixed integers fails. As an LP it would get room for a whole step."""
        is_fixed = self.integer & self.is_fixed
        if not is_fixed.any():
            return False
        used = self.activities(np.where(is_fixed, self.col_lower, 0.0))
        excess = np.maximum(used.left_of(self.row_lower), -used.left_of(self.row_upper))
        is_open = self.row_maxima(~is_fixed[self.matrix.indices]) > 0
        return bool((~is_open & (excess > self.rounding(used.terms))).any())

    def with_rows(self, matrix: Any, lower: Any = -np.inf, upper: Any = np.inf) -> LinearProgram:
        """This program with more rows at the end."""
        return self.followed_by(LinearProgram.build(matrix, lower, upper))

    def followed_by(self, more: LinearProgram) -> LinearProgram:
        """This program with the rows of another at the end."""
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, more.matrix], format="csr"),
            row_lower=np.concatenate([self.row_lower, more.row_lower]),
            row_upper=np.concatenate([self.row_upper, more.row_upper]),
            noise=np.concatenate([self.noise, more.noise]),
        )

    def rows(self, chosen: Any) -> LinearProgram:
        """This program with only these rows."""
        names = ("matrix", "row_lower", "row_upper", "noise")
        return replace(self, **{name: getattr(self, name)[chosen] for name in names})

    def moved(self, shift: Floats, units: Floats) -> LinearProgram:
        """The same set in z, where x = shift + units * z."""
        used = self.activities(shift)
        return LinearProgram.build(
            self.matrix @ sparse.diags_array(units),
            used.left_of(self.row_lower),
            used.left_of(self.row_upper),
            (self.col_lower - shift) / units,
            (self.col_upper - shift) / units,
            self.integer,
            self.rounding(used.terms),
        )

    def activities(self, x: Floats) -> Activities:
        """Each row's value at x and the size of its terms."""
        matrix = self.matrix
        return Activities.of(self.entry_rows, matrix.data, x[matrix.indices], self.n_rows)

    def violation(self, x: Floats) -> float:
        """The most by which x breaks a row."""
        activity = self.matrix @ x
        return float(
            np.maximum(activity - self.row_upper, self.row_lower - activity).max(initial=0.0)
        )

    def with_singletons_as_bounds(self, *, may_cross: bool = True) -> LinearProgram:
        """The same set, with each row on a single variable turned into bounds on it.

        Unless they `may_cross`, rows that would make bounds cross stay, for a session to judge.
        """
        matrix = self.matrix
        single = np.diff(matrix.indptr) == 1
        entry = matrix.indptr[:-1][single]
        ends = np.array([self.row_lower[single], self.row_upper[single]]) / matrix.data[entry]
        # A bound has no noise, and once it is moved near 0 its rounding no longer looks small.
        whole = np.round(np.nan_to_num(ends, posinf=0.0, neginf=0.0))
        blur = self.noise[single] / np.abs(matrix.data[entry]) + tolerances.DATA * np.abs(whole)
        is_whole = self.integer[matrix.indices[entry]] & (
            np.abs(ends - whole) <= blur.clip(max=_WHOLE_ROOM)
        )
        ends = np.where(is_whole, whole, ends)
        low, high = np.where(matrix.data[entry] > 0, ends, ends[::-1])
        lower, upper = self.col_lower.copy(), self.col_upper.copy()
        np.maximum.at(lower, matrix.indices[entry], low)
        np.minimum.at(upper, matrix.indices[entry], high)
        rounded = (lower > upper) & np.isclose(lower, upper, rtol=tolerances.ROUNDING, atol=0)
        lower[rounded] = upper[rounded]
        if not may_cross:
            crossed = lower > upper
            lower[crossed], upper[crossed] = self.col_lower[crossed], self.col_upper[crossed]
            single[single] = ~crossed[matrix.indices[entry]]
        return replace(self.rows(np.flatnonzero(~single)), col_lower=lower, col_upper=upper)

    def recession(self, reach: Any = np.inf) -> LinearProgram:
        """The directions in which the relaxation is unbounded, with entries up to `reach`."""
        return LinearProgram.build(
            self.matrix,
            np.where(np.isfinite(self.row_lower), 0.0, -np.inf),
            np.where(np.isfinite(self.row_upper), 0.0, np.inf),
            np.where(np.isfinite(self.col_lower), 0.0, -reach),
            np.where(np.isfinite(self.col_upper), 0.0, reach),
        )


class Solution(NamedTuple):
    """The end of one minimisation.

    `status` is optimal, infeasible, unbounded or stopped, and `value` is then the minimum, +inf,
    -inf or NaN. `x` is empty unless the status is optimal; its integer entries are rounded.
    `message` says why a solve stopped. Under a MIP gap of the user's the status may also be
    approximate: `x` is then feasible, and no point has a value below `bound`.
    """

    status: Status
    value: float
    x: Floats
    message: str = ""
    bound: float = math.nan

    @property
    def least(self) -> float:
        """A lower bound on the minimum."""
        return self.bound if self.status is Status.APPROXIMATE else self.value

    @classmethod
    def without_point(cls, status: Status, message: str = "") -> Solution:
        value = {Status.INFEASIBLE: math.inf, Status.UNBOUNDED: -math.inf}.get(status, math.nan)
        return cls(status, value, np.empty(0), message)

    def decided(self) -> Solution:
        """This solution, or a `SolverError` if the solve stopped."""
        if self.status is Status.STOPPED:
            raise SolverError(
                f"The solver stopped without an answer ({self.message}). Raise its limits, "
                "rescale the data, or choose another solver."
            )
        if self.status is Status.APPROXIMATE:
            raise SolverError("This needs an exact optimum. Set the solver's MIP gap to zero.")
        return self
