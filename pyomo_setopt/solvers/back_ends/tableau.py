"""The primal simplex method on a dense tableau, for a small LP whose costs keep changing.

From one weighted sum to the next it takes a few pivots, which cost less than a call of a solver.
It starts from a solver's optimal basis, and gives up at any difficulty.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg.blas import dger

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, Integers
from pyomo_setopt.solvers.back_ends.back_end import LEAST_COST
from pyomo_setopt.solvers.programs import LinearProgram

_SPARE_ENTRIES, _ENTRIES_A_COEFFICIENT, _MOST_ENTRIES = 40_000, 8, 1_000_000
_FRESH_PIVOTS = 200  # after which the tableau is computed anew
_SPARE_PIVOTS, _PIVOTS_A_ROW = 100, 4  # in one solve; more are taken for a cycle
_SHORT_SOLVE = 8  # pivots
_FALLS = -tolerances.OPTIMALITY * LEAST_COST


class Unfit(Exception):
    """A basis is singular, or leaves a variable between its bounds."""


def suits(program: LinearProgram) -> bool:
    """Whether a dense pivot takes no longer than a solver's sparse one."""
    entries = program.n_rows * (program.n_rows + program.n_cols)
    most = _SPARE_ENTRIES + _ENTRIES_A_COEFFICIENT * program.matrix.nnz
    return entries <= min(most, _MOST_ENTRIES)


class Tableau:
    """The entries z are the variables and then the rows' activities, so [matrix, -I] @ z = 0.

    `basic` names an entry for each row, and `x` is the vertex of that basis.
    """

    def __init__(self, program: LinearProgram, basic: Integers, x: Floats) -> None:
        self._size, self.basic = program.n_cols, basic
        self._matrix = np.hstack([program.matrix.toarray(), -np.eye(program.n_rows)])
        lower = self._lower = np.concatenate([program.col_lower, program.row_lower])
        upper = self._upper = np.concatenate([program.col_upper, program.row_upper])
        z = np.concatenate([x, program.matrix @ x])
        rises = np.abs(z - lower) <= np.abs(z - upper)
        self._ways = np.where(rises, 1.0, -1.0) * (lower < upper)
        """The sign of the move that each entry outside the basis can make."""
        self._held = np.where(rises, lower, upper)
        self._ways[basic] = self._held[basic] = 0
        if np.isinf(self._held).any():
            raise Unfit
        self._low, self._high = lower[basic], upper[basic]
        self._cost, self._reduced = np.zeros((2, len(z)))
        self._compute()

    def _compute(self) -> None:
        try:
            inverse = np.linalg.inv(self._matrix[:, self.basic])
        except np.linalg.LinAlgError:
            raise Unfit from None
        self._table = (self._matrix.T @ inverse.T).T  # by columns, as BLAS updates it in place
        self._values, self._pivots = -self._table.dot(self._held), 0

    def minimize(self, cost: Floats) -> bool:
        """Pivot to an optimum. False if there may be none, or it is hard to reach."""
        if self._pivots > _FRESH_PIVOTS:
            self._compute()
        table, ways, values = self._table, self._ways, self._values
        self._cost[: self._size] = cost
        reduced = self._reduced = self._cost - self._cost.take(self.basic).dot(table)
        lengths = None  # of the edges, as Harris's Devex estimates them once a solve grows long
        for count in range(_SPARE_PIVOTS + _PIVOTS_A_ROW * len(values)):
            slopes = reduced * ways
            entering = slopes.argmin()
            if not slopes.item(entering) < _FALLS:
                return True
            if count >= _SHORT_SOLVE:
                lengths = np.ones(len(ways)) if lengths is None else lengths
                entering = ((slopes < _FALLS) * slopes / lengths).argmin()
            way, column = ways.item(entering), table[:, entering].copy()
            falls = column if way > 0 else -column
            room = np.where(falls > 0, values - self._low, self._high - values)
            # Among entries that are about to stop, this prefers the one that moves fastest.
            row = (np.abs(column) / (np.abs(room) + tolerances.ROW)).argmax()
            pivot, span = column.item(row), self._upper.item(entering) - self._lower.item(entering)
            step = max(room.item(row), 0.0) / abs(pivot) if abs(pivot) > tolerances.ROW else np.inf
            if span <= step:
                if span == np.inf:
                    return False
                values -= span * falls
                self._hold(entering, way < 0)
                continue
            if not abs(pivot) > tolerances.LEAST_PIVOT:
                return False
            values -= step * falls
            values[row] = self._held.item(entering) + way * step
            self._hold(self.basic.item(row), pivot * way > 0)
            self.basic[row], self._held[entering], ways[entering] = entering, 0.0, 0.0
            self._low[row], self._high[row] = self._lower[entering], self._upper[entering]
            line = table[row] / pivot
            reduced -= reduced.item(entering) * line
            if lengths is not None:
                np.maximum(lengths, np.abs(line) * lengths.item(entering), out=lengths)
            column[row] = pivot - 1
            dger(-1.0, column, line, a=table, overwrite_a=True)
            self._pivots += 1
        return False

    def _hold(self, entry: int, at_lower: bool) -> None:
        lower, upper = self._lower.item(entry), self._upper.item(entry)
        self._held[entry] = lower if at_lower else upper
        self._ways[entry] = (lower < upper) * (1.0 if at_lower else -1.0)

    def point(self) -> Floats:
        """The vertex, refined once against the matrix, so that the pivots' errors do not add up."""
        z = self._held.copy()
        z[self.basic] = self._values
        self._values += self._table[:, self._size :].dot(self._matrix.dot(z))
        z[self.basic] = self._values
        return z[: self._size]

    def duals(self) -> Floats:
        return self._reduced[self._size :]

    def basis_duals(self, costs: Floats) -> Floats:
        basic = costs.take(self.basic, axis=1, mode="clip") * (self.basic < self._size)
        return -basic.dot(self._table[:, self._size :])
