"""Bounds on the variables that follow from the rows, one row at a time."""

from __future__ import annotations

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats
from pyomo_setopt.solvers.programs.program import LinearProgram

_MOST_ROUNDS = 12


class _Sides:
    """Each finite bound of a row, as an inequality values @ x <= rhs."""

    def __init__(self, program: LinearProgram, usable: Flags | bool = True) -> None:
        matrix, rows = program.matrix, program.entry_rows
        self.rhs = np.concatenate([program.row_upper, -program.row_lower])
        self.rhs[~np.broadcast_to(usable, (2, program.n_rows)).ravel()] = np.inf
        sides = np.concatenate([rows, rows + program.n_rows])
        kept = np.flatnonzero(np.isfinite(self.rhs)[sides])
        self.sides = sides[kept]
        self.columns = np.tile(matrix.indices, 2)[kept]
        self.values = np.concatenate([matrix.data, -matrix.data])[kept]
        self.rises = self.values > 0
        self._noise = np.tile(program.noise, 2)[self.sides]

    def rooms(self, ends: Floats) -> tuple[Floats, Floats]:
        """For each entry, what the row leaves to it with all others at `ends`; and its error."""
        count, terms = len(self.rhs), self.values * ends
        endless = np.isinf(terms)
        terms[endless] = 0
        others_endless = np.bincount(self.sides, endless, count)[self.sides] > endless

        def total(values: Floats) -> Floats:
            return np.bincount(self.sides, values, count)[self.sides]

        rhs, sizes = self.rhs[self.sides], np.abs(terms)
        gross = total(sizes)
        others, size = total(terms) - terms, np.abs(rhs) + gross
        # A variable's own loose bound must not blur what the others leave to it.
        if (is_large := sizes > tolerances.LARGE_RATIO * (gross - sizes)).any():
            others[is_large] = total(terms * ~is_large)[is_large]
            size[is_large] = (np.abs(rhs) + total(sizes * ~is_large))[is_large]
        error = np.maximum(tolerances.DERIVED_BOUND * size, self._noise)
        return np.where(others_endless, np.nan, rhs - others), error


@np.errstate(over="ignore")
def implied_bounds(program: LinearProgram, usable: Flags | bool = True) -> Floats:
    """Lower and upper bounds, in two rows, that the `usable` rows imply.

    They are widened by the rows' rounding errors. Where the rows contradict each other, the work
    ends early, and a solver has to show that.
    """
    sides, integer = _Sides(program, usable), program.integer
    columns, values, rises = sides.columns, sides.values, sides.rises
    lower, upper = program.col_lower.copy(), program.col_upper.copy()
    declared = np.where(rises, lower[columns], upper[columns])
    for _ in range(_MOST_ROUNDS):
        ends = np.where(rises, lower[columns], upper[columns])
        room, error = sides.rooms(ends)
        slack = room - values * ends
        if (slack < -4 * error).any():
            break
        # A derived end lies beside the true one, so no variable is fixed there.
        is_exact = (ends == declared) | (ends == 0) | integer[columns]
        # A row without slack fixes its variables, but for those whose moves its error would hide.
        widths = np.nan_to_num(upper - lower, posinf=1.0)[columns]
        is_seen = error <= tolerances.SOLVED_VALUE * np.abs(values) * widths
        is_forced = (slack <= 4 * error) & is_exact & (is_seen | (widths == 0))
        found = np.where(is_forced, ends, (room + error) / values)
        low, high = lower.copy(), upper.copy()
        np.fmin.at(high, columns[rises], found[rises])
        np.fmax.at(low, columns[~rises], found[~rises])
        low, high = np.minimum(low, high), np.maximum(low, high)
        low = np.where(integer, np.ceil(low) + 0.0, low)
        high = np.where(integer, np.floor(high), high)
        if (low > high).any():
            break
        progress = (high - low < (upper - lower) / 2) | (np.isinf(lower) != np.isinf(low))
        progress |= np.isinf(upper) != np.isinf(high)
        lower, upper = low, high
        if not progress.any():
            break
    return np.array([lower, upper])


@np.errstate(over="ignore")
def optimal_bounds(program: LinearProgram, cost: Floats, cutoff: float) -> Floats:
    """Bounds within which some optimum lies, if the minimum is at most `cutoff`.

    A variable need not go, at a cost, beyond the value at which it alone meets each row it helps.
    """
    lower, upper = implied_bounds(program.with_rows(cost[None], upper=cutoff))
    sides = _Sides(program)
    columns, values, rises = sides.columns, sides.values, sides.rises
    room, error = sides.rooms(np.where(rises, upper[columns], lower[columns]))
    enough = (np.where(np.isnan(room), -np.inf, room) - error) / values
    high, low = lower.copy(), upper.copy()
    np.maximum.at(high, columns[~rises], enough[~rises])
    np.minimum.at(low, columns[rises], enough[rises])
    high, low = (np.where(program.integer, f(a), a) for f, a in ((np.ceil, high), (np.floor, low)))
    falls = (cost >= 0) & np.isfinite(high) & (high < upper)
    climbs = (cost <= 0) & np.isfinite(low) & ~falls
    return np.array([np.where(climbs, np.maximum(low, lower), lower), np.where(falls, high, upper)])
