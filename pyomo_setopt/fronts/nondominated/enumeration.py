"""Implicit enumeration of a small model in whole numbers, many partial solutions at a time.

A partial solution is dropped if it cannot meet a row, or if a known set precedes the best that each
of its entries can still become. Up to some thirty binaries this is far quicker than a MILP's proof.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pyomo_setopt.arrays import Floats
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.fronts.nondominated.lattice import MOST_STEPS
from pyomo_setopt.fronts.nondominated.pool import Pool
from pyomo_setopt.solvers import open_session
from pyomo_setopt.solvers.programs import LinearProgram

_MOST_VALUES, _MOST_VARIABLES, _MOST_ROWS = 200, 200, 1_000
_STACK = 10_000_000  # numbers of partial solutions that wait, over all depths
_FEW_SOLUTIONS = 2**16  # which are enumerated without the bounds that LPs give


class Entries(NamedTuple):
    """Coordinate i of point s is start[s, i] + steps[s, i] * (rows[s, i] @ (x - anchor)).

    `anchor` is a solution, and the products are whole numbers.
    """

    rows: Floats
    steps: Floats
    start: Floats
    anchor: Floats


class Enumeration:
    """Goes on where it left off. A partial solution is a row of sums, then the variables' moves."""

    @staticmethod
    def suits(program: LinearProgram) -> bool:
        widths = program.col_upper - program.col_lower
        is_whole = program.integer[widths > 0].all() and widths.max(initial=0) < _MOST_VALUES
        return bool(
            is_whole and (widths > 0).sum() <= _MOST_VARIABLES and program.n_rows <= _MOST_ROWS
        )

    def __init__(self, program: LinearProgram, entries: Entries, pool: Pool) -> None:
        self._entries, self.pool, anchor = entries, pool, entries.anchor
        matrix, rows = program.matrix.toarray(), np.concatenate(entries.rows)
        duals, self.solves = _duals(program, rows)
        box = np.array([program.col_lower, program.col_upper]) - anchor
        used = program.activities(anchor)
        terms = used.terms + np.abs(matrix) @ np.abs(box).max(axis=0)
        error = program.rounding(terms)
        lower = used.left_of(program.row_lower) - error
        upper = used.left_of(program.row_upper) + error
        bounds = np.where(duals > 0, lower, upper)
        duals = np.where(np.isfinite(bounds), duals, 0.0)
        self._paid = (duals * np.where(duals == 0, 0.0, bounds)).sum(axis=1)
        sides = np.vstack([matrix[np.isfinite(upper)], -matrix[np.isfinite(lower)]])
        self._bounds = np.concatenate([upper[np.isfinite(upper)], -lower[np.isfinite(lower)]])
        effects = np.vstack([rows, rows - duals @ matrix, sides]).T
        self._order = _order(matrix, np.abs(rows - duals @ matrix), np.flatnonzero(box[0] < box[1]))
        self._effects, self._box = effects[self._order], box[:, self._order]
        least = np.minimum(*(self._effects * ends[:, None] for ends in self._box))
        self._rest = np.cumsum(np.vstack([least, np.zeros(effects.shape[1])])[::-1], axis=0)[::-1]
        self._stack = [(0, np.zeros((1, effects.shape[1])), np.zeros((1, 0), dtype=np.int16))]
        self.add(anchor)

    def add(self, x: Floats) -> None:
        self.pool.merge(self._sets(self._entries.rows @ (x - self._entries.anchor)), x[None])

    def advance(self, deadline: Deadline) -> bool:
        """Work until the deadline, and return whether the pool is now complete."""
        while self._stack and not deadline.passed:
            depth, sums, moves = self._stack.pop()
            if depth < len(self._order):
                self._extend(depth, sums, moves)
                continue
            solutions = np.tile(self._entries.anchor, (len(moves), 1))
            solutions[:, self._order] += moves
            self.pool.merge(self._sets(sums[:, : self._entries.start.size]), solutions)
        return not self._stack

    def _sets(self, steps: Floats) -> Floats:
        return self._entries.start + self._entries.steps * steps.reshape(
            -1, *self._entries.start.shape
        )

    def _extend(self, depth: int, sums: Floats, moves: np.ndarray) -> None:
        values, size = (
            np.arange(self._box[0, depth], self._box[1, depth] + 1),
            self._entries.start.size,
        )
        sums = np.concatenate(sums + values[:, None, None] * self._effects[depth])
        least = sums + self._rest[depth + 1]
        places = np.flatnonzero((least[:, 2 * size :] <= self._bounds).all(axis=1))
        least = least[places]
        lagrangian = np.ceil(least[:, size : 2 * size] + self._paid - 0.25)
        best = self._sets(np.maximum(least[:, :size], lagrangian))
        is_open = ~self.pool.precedes(best)
        places = places[is_open][np.argsort(-best[is_open].sum(axis=(1, 2)))]
        chosen, parents = np.divmod(places, len(moves))
        sums, moves = (
            sums[places],
            np.column_stack([moves[parents], values[chosen].astype(np.int16)]),
        )
        later = np.ptp(self._box[:, depth + 1]) + 1 if depth + 1 < len(self._order) else size
        step = max(
            1,
            int(_STACK / max(len(self._order), 25) / later)
            // max(sums.shape[1], self.pool.sets.size // 64),
        )
        for start in range(0, len(places), step):  # the most promising block is taken first
            self._stack.append((depth + 1, sums[start : start + step], moves[start : start + step]))


def _duals(program: LinearProgram, rows: Floats) -> tuple[Floats, int]:
    """For each entry, the rows' duals at its least value in the relaxation; and the solves.

    Any duals give valid bounds, so those of a failed solve may stay 0.
    """
    duals, sizes = np.zeros((len(rows), program.n_rows)), program.col_upper - program.col_lower + 1
    is_large = np.abs(rows).max(initial=0.0) > MOST_STEPS  # bounds would be rounded by whole steps
    if is_large or not program.n_rows or np.log(sizes).sum() <= math.log(_FEW_SOLUTIONS):
        return duals, 0
    session = open_session(program.relaxed())
    for place, cost in enumerate(rows):
        if len(session.minimize(cost).x):
            duals[place] = session.duals(np.arange(program.n_rows))
    return duals, len(rows)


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
