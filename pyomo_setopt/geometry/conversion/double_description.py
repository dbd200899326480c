"""The vertex/facet engine: the extreme rays of a cone, kept up to date as half-spaces are added.

This is the double description method (Motzkin, Raiffa, Thompson and Thrall; Fukuda and Prodon,
"Double description method revisited") with the cone's edge graph kept beside its rays, so that a
step works only on the part that is cut off.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats, Integers, cleaned_product
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.errors import SizeLimitError
from pyomo_setopt.geometry.conversion.adjacency import section_edges

_NO_SLOTS = np.empty(0, dtype=np.intp)


def check_size(count: int, limit: float) -> None:
    """Refuse a conversion that needs `count` vertices or facets, if that is past `limit`."""
    if count > limit:
        raise SizeLimitError(
            f"Converting between points and inequalities needs more than {limit:,.0f} vertices or "
            "facets. Keep the set in the form that it has, or raise the limit with "
            "`with so.conversion_limit(n):`."
        )


class Terms(NamedTuple):
    """The size of the terms behind each entry of a row, and behind the ray in each slot."""

    row: Floats
    rays: Floats


class DoubleDescription:
    """The cone {x : row @ x >= 0 for each added row}, as lines and extreme rays, in floats.

    A ray keeps its slot for life, and a slot is used again after its ray is cut off. Slot 0 is
    never used. Rays have length 1, and a ray lies on a row if their product is within `tolerance`
    of its terms. A row that changes nothing is forgotten; the others are numbered from 0 in turn.
    """

    deadline = Deadline()
    """That within which a kernel must be compiled."""

    def __init__(self, dimension: int, tolerance: float, limit: float = np.inf) -> None:
        self.tolerance = tolerance
        self.lines: np.ndarray = np.eye(dimension)
        self.n_rows = 0
        self.n_rays = 0
        self.born: Integers = _NO_SLOTS
        """The slots of the rays that the last kept row created or moved."""
        self._limit = limit
        self._rays = np.full((dimension, 64), np.nan)  # one column a slot; NaN in free ones
        self._tight = np.zeros((64, 1), dtype=np.uint64)  # bit r: the ray lies on row r
        self._top = 1
        self._free: list[int] = []
        self._edges = np.zeros((2, 256), dtype=np.intp)  # a removed edge joins slot 0 to itself
        self._n_edges = 0
        self._n_removed = 0

    @property
    def slots(self) -> Integers:
        """The slots of the present rays."""
        return np.flatnonzero(~np.isnan(self._rays[0, : self._top]))

    @property
    def rays(self) -> Floats:
        """A view with one column for each slot; the columns of free slots hold NaN."""
        return self._rays[:, : self._top]

    def ray(self, slot: int) -> list[float]:
        """One slot's ray; NaN if the slot is free."""
        return self._rays[:, slot].tolist()

    def incidence(self) -> sparse.csr_array:
        """Which of the present rays (in the order of `slots`) lie on which kept rows."""
        tight = self._tight[self.slots]
        rays, words = np.nonzero(tight)
        bits = np.unpackbits(tight[rays, words].view(np.uint8), bitorder="little")
        entry, bit = np.divmod(np.flatnonzero(bits), 64)
        ones = np.ones(len(bit), dtype=np.int32)
        where = (rays[entry], 64 * words[entry] + bit)
        return sparse.csr_array((ones, where), shape=(len(tight), self.n_rows))

    def edges(self) -> Integers:
        """The pairs of adjacent rays, one a column, by their places in `slots`."""
        edges = self._edges[:, : self._n_edges]
        return np.searchsorted(self.slots, edges[:, edges[0] > 0])

    def rows_on(self, slot: int) -> Integers:
        """The kept rows on which this slot's ray lies."""
        return np.flatnonzero(np.unpackbits(self._tight[slot].view(np.uint8), bitorder="little"))

    def add(self, row: Floats, terms: Terms | None = None) -> bool:
        """Intersect the cone with row @ x >= 0. Return whether that changed it."""
        if len(self.lines) and self._turn_line_into_ray(row):
            self._join_apex()
            return True
        slack = self._slack(row, terms)
        cut = slack < 0
        gone = cut.nonzero()[0]
        if not len(gone):
            return False
        self._cut(row, slack, cut, gone)
        return True

    def restore(
        self, slots: Integers, rays: Floats, on: Integers, edges: Integers, added: int
    ) -> None:
        """Go over to a later state, with `added` more rows. `on` has pairs of a slot and a row."""
        self.n_rows, self.n_rays, self._top = self.n_rows + added, len(slots), int(slots[-1]) + 1
        self._rays = np.full((len(rays), self._top), np.nan)
        self._rays[:, slots] = rays
        self._tight = np.zeros((self._top, self.n_rows // 64 + 1), dtype=np.uint64)
        np.add.at(self._tight, (on[0], on[1] // 64), 1 << (on[1] % 64).astype(np.uint64))
        self._free = np.flatnonzero(np.isnan(self._rays[0]))[1:].tolist()
        self._edges, self._n_edges, self._n_removed = edges.astype(np.intp), edges.shape[1], 0

    def _cut(self, row: Floats, slack: Floats, cut: Flags, gone: Integers) -> None:
        edges = self._edges
        hit = cut.take(edges[0, : self._n_edges])
        hit |= cut.take(edges[1, : self._n_edges])
        places = hit.nonzero()[0]
        first, second = edges[0].take(places), edges[1].take(places)
        inner = np.where(cut.take(first), second, first)
        outer = first + second - inner
        height = slack.take(inner)
        crossing = (height > 0).nonzero()[0]
        check_size(self.n_rays + len(crossing) - len(gone), self._limit)
        kept, lost = inner.take(crossing), outer.take(crossing)
        born = self._allocate(len(crossing))
        self._combine(born, kept, lost, row, slack)
        self._tight[born] = self._tight.take(kept, axis=0) & self._tight.take(lost, axis=0)

        level = (slack == 0).nonzero()[0]
        section = born
        if len(level):  # only those next to a lost ray can gain an edge
            beside = np.zeros(len(slack), dtype=bool)
            beside[inner] = True
            section = np.concatenate([born, level[beside.take(level)]])
        pairs = section_edges(
            self._tight.take(section, axis=0),
            len(born),
            self._tight.take(gone, axis=0),
            len(self._rays) - len(self.lines),
            self.deadline,
        )
        edges[:, places] = 0
        self._n_removed += len(places)
        self._append_edges(
            np.concatenate([born, section.take(pairs[0])]),
            np.concatenate([kept, section.take(pairs[1])]),
        )
        self._rays[:, gone] = np.nan
        self._free += gone.tolist()
        self.n_rays -= len(gone)
        self.born = born
        self._record(np.concatenate([born, level]) if len(level) else born)

    def _join_apex(self) -> None:
        """Record a step that made `born[-1]`, half of a line, the apex over all other rays."""
        others, apex = self.born[:-1], self.born[-1]
        words, bits = divmod(self.n_rows, 64)
        self._tight[apex] = 0
        self._tight[apex, :words] = ~np.uint64(0)
        self._tight[apex, words] = (1 << bits) - 1
        self._append_edges(others, np.full(len(others), apex))
        self._record(others)

    def _record(self, on_row: Integers) -> None:
        word, bit = divmod(self.n_rows, 64)
        column = self._tight[:, word]
        column[on_row] = column[on_row] | (1 << bit)
        self.n_rows += 1
        words = self._tight.shape[1]
        if self.n_rows == 64 * words:
            self._tight = np.pad(self._tight, ((0, 0), (0, 1 + words // 4)))

    def _allocate(self, count: int) -> Integers:
        self.n_rays += count
        keep = max(len(self._free) - count, 0)
        slots = self._free[keep:]
        del self._free[keep:]
        top = self._top + count - len(slots)
        slots += range(self._top, top)
        self._top = top
        if top > len(self._tight):
            self._grow(top + top // 2 - len(self._tight))
        return np.array(slots, dtype=np.intp)

    def _grow(self, more: int) -> None:
        self._rays = np.pad(self._rays, ((0, 0), (0, more)), constant_values=np.nan)
        self._tight = np.pad(self._tight, ((0, more), (0, 0)))

    def _append_edges(self, first: Integers, second: Integers) -> None:
        count = len(first)
        full = self._n_edges + count > self._edges.shape[1]
        if full or self._n_removed > 1000 + self._n_edges // 8:
            used = self._edges[:, : self._n_edges]
            present = used.take(used[0].nonzero()[0], axis=1)
            self._n_edges, self._n_removed = present.shape[1], 0
            self._edges = np.empty((2, 2 * (self._n_edges + count) + 1000), dtype=np.intp)
            self._edges[:, : self._n_edges] = present
        start, self._n_edges = self._n_edges, self._n_edges + count
        self._edges[0, start : self._n_edges] = first
        self._edges[1, start : self._n_edges] = second

    # The arithmetic, which `ExactDescription` replaces.

    def _slack(self, row: Floats, terms: Terms | None) -> Floats:
        """The product of `row` with each slot's ray; 0 where it is within the tolerance."""
        slack, (sizes, own) = row @ self.rays, terms or (np.abs(row), np.zeros(self._top))
        near = (np.abs(slack) <= self.tolerance * (sizes.sum() + own.max())).nonzero()[0]
        if len(near):
            sums = sizes @ np.abs(self._rays.take(near, axis=1)) + own.take(near)
            slack[near] *= np.abs(slack.take(near)) > self.tolerance * sums
        return slack

    def _combine(
        self, born: Integers, kept: Integers, lost: Integers, row: Floats, slack: Floats
    ) -> None:
        """Put into the slots `born` the rays where `row` crosses the edges (kept, lost)."""
        first = self._rays.take(lost, axis=1) * slack.take(kept)
        self._rays[:, born] = self._difference(
            first, self._rays.take(kept, axis=1) * slack.take(lost)
        )

    def _difference(self, first: Floats, second: Floats) -> Floats:
        """first - second, with 0 where they cancel, and with columns of length 1."""
        vectors = first - second
        vectors *= np.abs(vectors) > tolerances.ROUNDING * np.abs(first)
        return vectors / np.sqrt(np.add.reduce(vectors * vectors))

    def _turn_line_into_ray(self, row: Floats) -> bool:
        """If `row` halves a line, move all else onto `row` along it, and set `born`."""
        products = cleaned_product(self.lines, row, self.tolerance)
        if not products.any():
            return False
        pivot, slots = int(np.abs(products).argmax()), self.slots
        step, rays = self.lines[pivot] / products[pivot], self._rays[:, slots]
        lines, products = np.delete(self.lines, pivot, axis=0), np.delete(products, pivot)
        self.lines = self._difference(lines.T, np.outer(step, products)).T
        heights = cleaned_product(row, rays)
        self._rays[:, slots] = self._difference(rays, np.outer(step, heights))
        self.born = np.concatenate([slots, self._allocate(1)])
        self._rays[:, self.born[-1]] = step / np.linalg.norm(step)
        return True
