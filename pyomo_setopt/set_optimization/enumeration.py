"""Implicit enumeration of a small model in whole numbers, many partial solutions at a time.

A partial solution is dropped if it cannot meet a row, or if a known set precedes the best that each
of its entries can still become. Up to some thirty binaries this is far quicker than a MILP's proof.
"""

from __future__ import annotations

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.set_optimization.scenario_steps import ScenarioSteps
from pyomo_setopt.solvers import LinearProgram

_MOST_VALUES, _MOST_VARIABLES, _MOST_ROWS = 200, 200, 1_000
_BLOCK = 400_000  # numbers of partial solutions that are extended at once


class Pool:
    """Sets of which none precedes another, each as an array of points."""

    def __init__(self, shape: tuple[int, ...], ties: Floats, is_upper: bool) -> None:
        self._ties, self._is_upper = ties, is_upper
        self.sets, self.solutions = np.zeros((0, *shape)), list[Floats]()
        self._tables: list[tuple[Floats, np.ndarray]] | None = None

    def merge(self, sets: Floats, solutions: Floats) -> None:
        places = np.flatnonzero(~self.precedes(sets))
        places = places[np.argsort(sets[places].sum(axis=(1, 2)), kind="stable")]
        while len(places):
            new = sets[places[0]]
            kept = ~self._before(new, self.sets)
            self.sets, self._tables = np.concatenate([self.sets[kept], new[None]]), None
            self.solutions = [x for x, keep in zip(self.solutions, kept, strict=True) if keep]
            self.solutions.append(solutions[places[0]])
            places = places[~self._before(new, sets[places])]

    def _before(self, one: Floats, sets: Floats) -> Flags:
        below = np.asarray((one[:, None] <= sets[:, None] + self._ties).all(axis=3))
        return np.asarray(np.all(below.any(axis=2 if self._is_upper else 1), axis=1))

    def precedes(self, sets: Floats) -> Flags:
        """For each set, whether a member precedes it. Members are bits, 64 to a word."""
        if not len(self.sets):
            return np.zeros(len(sets), dtype=bool)
        self._tables = tables = self._tables or [self._table(a) for a in range(sets.shape[2])]
        result: np.ndarray | None = None
        for points in sets.transpose(1, 2, 0):
            each = (
                bits[levels.searchsorted(z, "right")]
                for (levels, bits), z in zip(tables, points, strict=True)
            )
            below = next(each)
            for more in each:
                below &= more
            if self._is_upper:
                result = below if result is None else result | below
            else:
                below = np.bitwise_or.reduce(below, axis=1, keepdims=True)
                result = below if result is None else result & below
        assert result is not None
        return np.asarray(np.bitwise_and.reduce(result, axis=1).any(axis=1))

    def _table(self, axis: int) -> tuple[Floats, np.ndarray]:
        """The members' levels in order, and for each count of them, which points those are."""
        count, size = self.sets.shape[:2]
        levels = self.sets[:, :, axis].ravel() - self._ties[axis]
        order = np.argsort(levels)
        members, points = np.divmod(order, size)
        bits = np.zeros((len(order) + 1, size, -(-count // 64)), dtype=np.uint64)
        ones = np.uint64(1) << (members % 64).astype(np.uint64)
        bits[np.arange(len(order)) + 1, points, members // 64] = ones
        return levels[order], np.bitwise_or.accumulate(bits)


class Enumeration:
    """Goes on where it left off. A partial solution is a row of sums, then the variables' moves.

    `prices` holds, for each entry, multipliers of the rows that bound it from below.
    """

    @staticmethod
    def suits(program: LinearProgram) -> bool:
        widths = program.col_upper - program.col_lower
        is_whole = program.integer[widths > 0].all() and widths.max(initial=0) < _MOST_VALUES
        return bool(
            is_whole and (widths > 0).sum() <= _MOST_VARIABLES and program.n_rows <= _MOST_ROWS
        )

    def __init__(
        self,
        program: LinearProgram,
        lattice: ScenarioSteps,
        anchor: Floats,
        prices: Floats,
        is_upper: bool,
    ) -> None:
        self._lattice, self._anchor, self._start = lattice, anchor, lattice.at(anchor)
        self._start -= self._start.min(axis=0)
        self.pool = Pool(lattice.steps.shape, lattice.ties(anchor), is_upper)
        matrix, rows = program.matrix.toarray(), lattice.rows.reshape(lattice.steps.size, -1)
        box = np.array([program.col_lower, program.col_upper]) - anchor
        activity, terms = program.activities(anchor)
        error = program.noise + tolerances.DATA * (terms + np.abs(matrix) @ np.abs(box).max(axis=0))
        lower = (program.row_lower - activity).astype(float) - error
        upper = (program.row_upper - activity).astype(float) + error
        limits = np.where(prices > 0, lower, upper)
        prices = np.where(np.isfinite(limits), prices, 0.0)
        self._paid = (prices * np.where(prices == 0, 0.0, limits)).sum(axis=1)
        sides = np.vstack([matrix[np.isfinite(upper)], -matrix[np.isfinite(lower)]])
        self._limits = np.concatenate([upper[np.isfinite(upper)], -lower[np.isfinite(lower)]])
        effects = np.vstack([rows, rows - prices @ matrix, sides]).T
        self._order = _order(
            matrix, np.abs(rows - prices @ matrix), np.flatnonzero(box[0] < box[1])
        )
        self._effects, self._box = effects[self._order], box[:, self._order]
        least = np.minimum(*(self._effects * ends[:, None] for ends in self._box))
        self._rest = np.cumsum(np.vstack([least, np.zeros(effects.shape[1])])[::-1], axis=0)[::-1]
        self._stack = [(0, np.zeros((1, effects.shape[1])), np.zeros((1, 0), dtype=np.int16))]

    def add(self, x: Floats) -> None:
        moves = self._lattice.rows @ (x - self._anchor)
        self.pool.merge((self._start + self._lattice.steps * moves)[None], x[None])

    def advance(self, deadline: Deadline) -> bool:
        """Work until the deadline, and return whether the pool is now complete."""
        while self._stack and not deadline.passed:
            depth, sums, moves = self._stack.pop()
            if depth < len(self._order):
                self._extend(depth, sums, moves)
                continue
            solutions = np.tile(self._anchor, (len(moves), 1))
            solutions[:, self._order] += moves
            self.pool.merge(self._sets(sums[:, : self._start.size]), solutions)
        return not self._stack

    def _sets(self, steps: Floats) -> Floats:
        return self._start + self._lattice.steps * steps.reshape(-1, *self._start.shape)

    def _extend(self, depth: int, sums: Floats, moves: np.ndarray) -> None:
        values, size = np.arange(self._box[0, depth], self._box[1, depth] + 1), self._start.size
        sums = np.concatenate(sums + values[:, None, None] * self._effects[depth])
        least = sums + self._rest[depth + 1]
        places = np.flatnonzero((least[:, 2 * size :] <= self._limits).all(axis=1))
        least = least[places]
        priced = np.ceil(least[:, size : 2 * size] + self._paid - 0.25)
        best = self._sets(np.maximum(least[:, :size], priced))
        is_open = ~self.pool.precedes(best)
        places = places[is_open][np.argsort(-best[is_open].sum(axis=(1, 2)))]
        chosen, parents = np.divmod(places, len(moves))
        sums, moves = (
            sums[places],
            np.column_stack([moves[parents], values[chosen].astype(np.int16)]),
        )
        later = np.ptp(self._box[:, depth + 1]) + 1 if depth + 1 < len(self._order) else size
        step = max(1, int(_BLOCK / later) // max(sums.shape[1], self.pool.sets.size // 64))
        for start in range(0, len(places), step):  # the most promising block is taken first
            self._stack.append((depth + 1, sums[start : start + step], moves[start : start + step]))


def _order(matrix: Floats, effects: Floats, columns: np.ndarray) -> list[int]:
    """First the variables that nearly complete a row; among equals, those that matter most."""
    uses, rest = matrix[:, columns] != 0, np.ones(len(columns), dtype=bool)
    weights = (effects / np.maximum(effects.max(axis=1, keepdims=True), 1)).sum(axis=0)[columns]
    order = []
    while rest.any():
        left = np.where(uses, uses[:, rest].sum(axis=1, keepdims=True), np.inf).min(
            axis=0, initial=np.inf
        )
        place = np.lexsort([-weights, left, ~rest])[0]
        rest[place] = False
        order.append(int(columns[place]))
    return order
