"""The checking step: whether a point, its duals or a Farkas vector show what a solver claims.

The bounds are those of Neumaier and Shcherbina, "Safe bounds in linear and mixed-integer
programming". Conditioning changes no digit, so these checks hold in the user's numbers too.
"""

from __future__ import annotations

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, Integers
from pyomo_setopt.solvers.programs import Conditioned

_DENSE_ENTRIES = 30_000
_HORIZON = 16  # times its expected reach: how far a variable without a bound counts as going


class Evidence:
    """The checks for one conditioned program. "Entries" are its variables and then its rows."""

    def __init__(self, conditioned: Conditioned) -> None:
        self.conditioned = conditioned
        program = self.program = conditioned.program
        matrix, (lower, upper) = program.matrix, conditioned.bounds
        if matrix.shape[0] * matrix.shape[1] <= max(_DENSE_ENTRIES, 4 * matrix.nnz):
            rows = matrix.toarray()
            self._activity, self._paid = rows.dot, rows.T.dot
            self._sizes, self._column_sizes = np.abs(rows), np.abs(rows).T
        else:
            columns = matrix.T.tocsr()
            self._activity, self._paid = matrix.__matmul__, columns.__matmul__
            self._sizes, self._column_sizes = abs(matrix), abs(columns)
        self._prices = np.empty(sum(matrix.shape))
        self._reduced, self._duals = np.split(self._prices, [program.n_cols])
        self._shares = np.where(program.integer, tolerances.DATA, tolerances.ROW)
        self._floor = self._sizes @ np.where(program.integer, 0.0, tolerances.ROW)
        self._floor[self._floor == 0] = tolerances.ROW
        self._entries = np.tile(np.arange(len(self._prices)), 2)
        self._empty = np.flatnonzero(np.diff(matrix.indptr) == 0)
        horizon = _HORIZON * conditioned.reach
        self._box = np.array(
            [
                np.where(np.isinf(lower), np.minimum(upper, 0) - horizon, lower),
                np.where(np.isinf(upper), np.maximum(lower, 0) + horizon, upper),
            ]
        )
        self._row_reach = self._sizes @ np.abs(self._box).max(axis=0)
        self._read_limits()

    def set_row_bounds(self, rows: Integers, lower: Floats, upper: Floats, noise: Floats) -> None:
        self.program.row_lower[rows], self.program.row_upper[rows] = lower, upper
        self.program.noise[rows] = noise
        self._read_limits()

    def _read_limits(self) -> None:
        lower, upper = self.program.row_lower, self.program.row_upper
        self.slack = self._floor + self.program.noise
        """The violation that each row may have at the origin."""
        self._least, self._most = lower - self.slack, upper + self.slack
        # A limit that the variables cannot reach counts as where they end.
        reach = self._row_reach
        rows = (
            np.maximum(lower, np.minimum(upper, -reach)),
            np.minimum(upper, np.maximum(lower, reach)),
        )
        self._lowest, self._highest = self._ends = np.concatenate([self._box, rows], axis=1)

    def has_false_row(self) -> bool:
        """Whether a row without coefficients is broken, which no solver gets to see."""
        empty = self._empty
        return bool(len(empty) and ((self._least[empty] > 0) | (self._most[empty] < 0)).any())

    def terms(self, z: Floats) -> Floats:
        """The size of each row's terms at z."""
        return self._sizes @ np.abs(z)

    def tolerance(self, z: Floats) -> Floats:
        """The violation that rounding explains in each row at z."""
        return self.slack + self._sizes @ (self._shares * np.abs(z))

    def slack_at(self, z: Floats) -> Floats:
        """`slack` without what it allows for variables that are 0, such as an unused penalty."""
        used = self._sizes @ np.where(self.program.integer | (z == 0), 0.0, tolerances.ROW)
        return np.minimum(self._floor, np.maximum(used, tolerances.ROW)) + self.program.noise

    def excess(self, z: Floats) -> Floats:
        """By how much z breaks each row; negative where it does not."""
        activity = self._activity(z)
        return np.maximum(self.program.row_lower - activity, activity - self.program.row_upper)

    def is_feasible(self, z: Floats) -> bool:
        """Whether z, which is within its bounds, meets each row to its rounding error."""
        activity = self._activity(z)
        if not np.count_nonzero((activity < self._least) | (activity > self._most)):
            return True
        return bool((self.excess(z) <= self.tolerance(z)).all())

    def prices(self, cost: Floats, y: Floats) -> Floats:
        """The price of each entry: the reduced costs, and then y."""
        return np.concatenate([cost - self._paid(y), y])

    def bound(self, cost: Floats, y: Floats) -> float:
        """The lower bound on the cost that these row prices give."""
        prices, self._duals[:] = self._prices, y
        np.subtract(cost, self._paid(y), self._reduced)
        return float(prices.dot(np.where(np.signbit(prices), self._highest, self._lowest)))

    def is_optimal(self, cost: Floats, z: Floats, y: Floats, accuracy: float) -> bool:
        """Whether y shows that no point is cheaper than z by more than `accuracy` or rounding."""
        prices = self._significant(cost, y)
        values = np.concatenate([z, self._activity(z)])
        room = np.where(prices > 0, values - self._lowest, self._highest - values)
        program = self.program
        ends = np.concatenate([self.conditioned.bounds, [program.row_lower, program.row_upper]], 1)
        endless = np.isinf(np.where(prices > 0, *ends))
        room[endless] = np.maximum(room, np.abs(values))[endless]
        # A ray along which the cost cancels is a tie, however far it leads.
        scale = np.concatenate(
            [self._column_sizes @ np.abs(y), np.full(len(y), np.abs(y).max(initial=0.0))]
        )
        room[endless & (np.abs(prices) <= tolerances.TIE * scale)] = 0
        room -= np.concatenate([tolerances.ROW * (1 + np.abs(z)), self.tolerance(z)])
        gap = np.abs(prices) @ np.maximum(room, 0)
        return bool(gap <= accuracy + tolerances.LP_GAP * (np.abs(cost) @ np.abs(z)))

    def is_farkas(self, y: Floats) -> bool:
        """Whether the rows, combined by y or by -y, contradict the bounds beyond their rounding."""
        program, n = self.program, self.program.n_cols
        for signed in (y, -y):
            limits = np.where(signed > 0, program.row_lower, program.row_upper)
            usable = np.where(np.isinf(limits), 0.0, signed)
            prices = self._significant(np.zeros(n), usable, tolerances.TIE)[:n]
            # A derived bound has its row's rounding error, so it serves only where none is given.
            ends = np.where(prices > 0, program.col_lower, program.col_upper)
            ends = np.where(np.isinf(ends), np.where(prices > 0, *self.conditioned.bounds), ends)
            ends = ends[prices != 0]
            terms = np.concatenate([prices[prices != 0] * ends, (usable * np.nan_to_num(limits))])
            rounding = np.abs(usable) @ self.slack / 4 + tolerances.DATA / 4 * np.abs(terms).sum()
            if terms.sum() > rounding:
                return True
        return False

    def _significant(self, cost: Floats, y: Floats, share: float = tolerances.ROW) -> Floats:
        """The prices, with 0 for those that are rounding error."""
        prices = self.prices(cost, y)
        noise = np.concatenate([share * (np.abs(cost) + self._column_sizes @ np.abs(y)), 0 * y])
        largest = max(np.abs(cost).max(initial=0.0), np.abs(y).max(initial=0.0))
        return np.where(np.abs(prices) <= noise + tolerances.STRAY_ENTRY * largest, 0.0, prices)

    def optimality_cone(self, costs: Floats, duals: Floats, z: Floats) -> Floats:
        """A row for each way in which an entry can move from z: what going all the way costs."""
        prices = np.concatenate([costs - self._paid(duals.T).T, duals], axis=1)
        moves = (self._ends - np.concatenate([z, self._activity(z)])).ravel()
        possible = (np.abs(moves) > tolerances.FEASIBILITY).nonzero()[0]
        return (prices.take(self._entries.take(possible), 1) * moves.take(possible)).T
