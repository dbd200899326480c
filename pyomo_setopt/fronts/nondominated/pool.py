"""Sets of points of which none precedes another, and a quick test of many more against them."""

from __future__ import annotations

import numpy as np

from pyomo_setopt.arrays import Flags, Floats


class Pool:
    """Entries within `ties` are equal. For sets of one point, both relations are dominance."""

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
