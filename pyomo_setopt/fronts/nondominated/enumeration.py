"""Every minimal set of a small model in whole numbers, by the kernel that keeps a pool of them.

With many entries, as with scenarios or five objectives, this is far quicker than zone by zone.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from pyomo_setopt import kernels
from pyomo_setopt.arrays import Floats
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.fronts.nondominated.whole_program import WholeProgram
from pyomo_setopt.solvers import open_session
from pyomo_setopt.solvers.programs import LinearProgram

_MOST_VALUES, _MOST_VARIABLES = 200, 200
_FEW_SOLUTIONS = 2**16  # which are enumerated without the bounds that LPs give
_NODES = 50_000  # between looks at the clock


class Entries(NamedTuple):
    """Coordinate i of point s is start[s, i] + steps[s, i] * (rows[s, i] @ (x - anchor)).

    `anchor` is a solution, and the products are whole numbers. Coordinates within `ties` are equal.
    """

    rows: Floats
    steps: Floats
    start: Floats
    anchor: Floats
    ties: Floats


class Enumeration:
    """Goes on where it left off."""

    _pool: Any
    _size: int

    @staticmethod
    def suits(whole: WholeProgram | None, rows: Floats) -> bool:
        if whole is None or not whole.is_exact(rows.reshape(-1, rows.shape[-1])):
            return False
        return len(whole.free) <= _MOST_VARIABLES and np.ptp(whole.box, axis=0).max() < _MOST_VALUES

    @classmethod
    def loaded(
        cls, whole: WholeProgram, entries: Entries, relations: tuple[bool, ...], deadline: Deadline
    ) -> Enumeration | None:
        """None for as long as the kernel is not at hand. True stands for "upper"."""
        kernel = kernels.load("enumeration", deadline)
        return kernel and cls(kernel, whole, entries, relations)

    def __init__(
        self, kernel: Any, whole: WholeProgram, entries: Entries, relations: tuple[bool, ...]
    ) -> None:
        self._kernel = kernel
        self._whole = whole
        self._entries = entries
        self._relations = relations
        matrix, rows = whole.matrix, np.concatenate(entries.rows)[:, whole.free]
        duals, self.solves = _duals(whole, rows)
        bounds = np.where(duals > 0, whole.lower, whole.upper)
        duals, bounds = np.where(np.isfinite(bounds), [duals, bounds], 0.0)
        reduced, reach = rows - duals @ matrix, np.abs(whole.box).max(axis=0)
        terms = np.abs(rows) @ reach + (
            np.abs(duals) * (np.abs(matrix) @ reach + np.abs(bounds))
        ).sum(1)
        paid = (duals * bounds).sum(axis=1) - 2 * sum(matrix.shape, 2) * np.finfo(float).eps * terms
        level = rows @ (whole.base - entries.anchor)[whole.free]
        sides, rhs = np.vstack([matrix, -matrix]), np.append(whole.upper, -whole.lower)
        constants = np.concatenate([level, level + paid, -rhs[np.isfinite(rhs)]])
        order = self._order = _order(matrix, np.abs(reduced))
        effects = np.vstack([rows, reduced, sides[np.isfinite(rhs)]]).T[order].copy()
        low, high = whole.box[:, order]
        least = np.minimum(effects * low[:, None], effects * high[:, None])
        rest = np.cumsum(np.vstack([least, constants])[::-1], axis=0)[::-1].copy()
        rises = (reduced / np.maximum(np.abs(rows).max(axis=1, keepdims=True), 1)).sum(0)[
            order
        ] >= 0
        first = np.where(rises, low, high)
        ways = 2.0 * rises - 1
        counts = (high - low + 1).astype(np.intp)
        self._sums = kernel.Sums(
            effects, rest, first, ways, counts, entries.start + 0.0, entries.steps + 0.0
        )
        self._partial = np.zeros(rest.shape)
        self._tried = np.zeros(len(order), np.intp)
        self._depth = 0
        self._refill(entries.start[None], (entries.anchor - whole.base)[None, whole.free[order]])

    @property
    def solutions(self) -> list[Floats]:
        """One for each set that no other found so far precedes."""
        moves = self._minimal(self._pool.moves)[:, np.argsort(self._order)]
        return list(map(self._whole.point, moves))

    def add(self, x: Floats) -> None:
        rows, steps, start, anchor, _ = self._entries
        moves = (x - self._whole.base)[self._whole.free[self._order]]
        self._size = self._kernel.add(
            self._pool, self._size, start + steps * (rows @ (x - anchor)), moves
        )
        self._make_room()

    def advance(self, deadline: Deadline) -> bool:
        """Work until the deadline, and return whether every minimal set is now there."""
        while self._depth >= 0 and not deadline.passed:
            self._size, self._depth = self._kernel.search(
                self._sums, self._pool, self._size, self._partial, self._tried, self._depth, _NODES
            )
            self._make_room()
        return self._depth < 0

    def _minimal(self, array: Floats) -> Floats:
        return array[: self._size][self._pool.is_minimal[: self._size]]

    def _make_room(self) -> None:
        if self._size == len(self._pool.sets):
            self._refill(self._minimal(self._pool.sets), self._minimal(self._pool.moves))

    def _refill(self, sets: Floats, moves: Floats) -> None:
        """Make a pool of these, with room for half as many more, and with levels that span them."""
        kernel, (count, points, axes) = self._kernel, sets.shape
        words, spread = 1 + (count + count // 2 + 32) // 64, np.ptp(sets, axis=(0, 1))
        self._size = 0
        self._pool = kernel.Pool(
            np.empty((64 * words, points, axes)),
            np.empty((64 * words, moves.shape[1])),
            np.zeros(64 * words, dtype=bool),
            self._entries.ties + 0.0,
            self._relations[0],
            len(self._relations) > 1,
            np.array([sets.min(axis=(0, 1)), kernel.LEVELS / np.where(spread > 0, spread, np.inf)]),
            np.zeros((words, axes, kernel.LEVELS, points), np.uint64),
        )
        for member, move in zip(sets + 0.0, np.ascontiguousarray(moves), strict=True):
            self._size = kernel.add(self._pool, self._size, member, move)


def _duals(whole: WholeProgram, rows: Floats) -> tuple[Floats, int]:
    """For each entry, the rows' duals at its least value in the relaxation; and the solves.

    Any duals give valid bounds, so those of a failed solve may stay 0.
    """
    duals, sizes = np.zeros((len(rows), len(whole.matrix))), np.ptp(whole.box, axis=0) + 1
    if not len(whole.matrix) or np.log(sizes).sum() <= math.log(_FEW_SOLUTIONS):
        return duals, 0
    session = open_session(LinearProgram.build(whole.matrix, whole.lower, whole.upper, *whole.box))
    for place, cost in enumerate(rows):
        if len(session.minimize(cost).x):
            duals[place] = session.duals(np.arange(len(whole.matrix)))
    return duals, len(rows)


def _order(matrix: Floats, effects: Floats) -> list[int]:
    """First the variables that nearly complete a row; among equals, those that matter most."""
    uses, rest = matrix != 0, np.ones(matrix.shape[1], dtype=bool)
    weights = (effects / np.maximum(effects.max(axis=1, keepdims=True), 1)).sum(axis=0)
    order = []
    while rest.any():
        counts = uses[:, rest].sum(axis=1, keepdims=True)
        left = np.where(uses, counts, np.inf).min(axis=0, initial=np.inf)
        order.append(int(np.lexsort([-weights, left, ~rest])[0]))
        rest[order[-1]] = False
    return order
