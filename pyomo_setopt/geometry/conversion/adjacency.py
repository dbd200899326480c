"""Which rays on a new facet of a cone are adjacent, from their incidences alone."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from pyomo_setopt import kernels
from pyomo_setopt.arrays import Integers
from pyomo_setopt.deadline import Deadline

Bits = NDArray[np.uint64]
Matrix = NDArray[np.float32]

_BLOCK = 1 << 20  # entries of a temporary matrix
_CACHED = 1 << 15  # words that stay in the processor's cache
_FEW = 150  # rays for which testing each pair against all others is fastest
_PAIRS_A_SECOND, _WORTH_LOADING = 2e8, 0.5  # in NumPy; seconds


def section_edges(
    tight: Bits, n_new: int, lost: Bits, dimension: int, deadline: Deadline
) -> tuple[Integers, Integers]:
    """The new edges among the rays where a hyperplane cuts a pointed cone of this dimension.

    `tight` has a row of incidence bits for each such ray, the `n_new` new ones first, and `lost`
    has one for each ray cut off. The hyperplane's own bit is not yet set. Two rays are adjacent
    when no third lies on every row that they share. Two old rays gain an edge only in a face that
    lost a ray.
    """
    rows = _unpack(np.concatenate([tight, lost]))
    section = rows[: len(tight)]
    if len(section) <= _FEW:
        shared = section.dot(section.T)
        first, second = (shared >= dimension - 3).nonzero()
        once = (first < second).nonzero()[0]
        first, second = first.take(once), second.take(once)
        common = section.take(first, axis=0) * section.take(second, axis=0)
        holds = (1 - rows).dot(common.T) == 0
        adjacent = np.add.reduce(holds[: len(section)]) == 2
        if n_new < len(section):
            adjacent &= (first < n_new) | np.logical_or.reduce(holds[len(section) :])
        return first[adjacent], second[adjacent]
    kernels.charge("adjacency", len(section) ** 2 / _PAIRS_A_SECOND)
    if compiled := kernels.load("adjacency", deadline, _WORTH_LOADING):
        words = _words(rows)
        ours, theirs = words[: len(tight)], words[len(tight) :].T.copy()
        edges = compiled.adjacent_pairs(ours, ours.T.copy(), n_new, theirs, dimension - 3)
    else:
        first, second = _adjacent_pairs(section, n_new, dimension)
        if n_new < len(section):
            more = _old_pairs(section[n_new:], section, rows[len(tight) :], dimension) + n_new
            first, second = np.append(first, more[0]), np.append(second, more[1])
        edges = first * len(section) + second
    return np.divmod(np.sort(edges), len(section))  # in one order, so that all that follows is too


def _unpack(bits: Bits) -> Matrix:
    """The bits as a matrix of zeros and ones, without most of the columns that are all zero."""
    octets = bits.view(np.uint8)
    if bits.shape[1] > 1:
        octets = octets.take(np.bitwise_or.reduce(bits).view(np.uint8).nonzero()[0], axis=1)
    matrix = np.unpackbits(octets, axis=1)
    if len(matrix) > _FEW // 3:
        matrix = matrix.take(np.maximum.reduce(matrix).nonzero()[0], axis=1)
    return matrix.astype(np.float32)


class _Holders:
    """Counts the rays that lie on all of some rows, from a table of bits for each eight rows."""

    def __init__(self, rays: Matrix) -> None:
        columns = _words(np.pad(rays, ((0, 0), (0, -rays.shape[1] % 8))).T)
        self._tables = _words(np.ones((len(columns) // 8, len(rays))))[:, None]
        for bit in range(7, -1, -1):
            self._tables = np.hstack([self._tables, self._tables & columns[bit::8, None]])

    def count(self, octets: NDArray[np.uint8]) -> Integers:
        """`octets` has a set of rows in each of its own, as `numpy.packbits` gives it."""
        counts, step = np.empty(len(octets), dtype=np.intp), 1 + _CACHED // self._tables.shape[2]
        for start in range(0, len(octets), step):
            block = octets[start : start + step].T
            holders = self._tables[0].take(block[0], axis=0)
            for table, own in zip(self._tables[1:], block[1:], strict=True):
                holders &= table.take(own, axis=0)
            counts[start : start + step] = np.bitwise_count(holders).sum(axis=1, dtype=np.uint32)
        return counts


def _words(rows: Matrix | np.ndarray) -> Bits:
    """Rows of zeros and ones, 64 to a word."""
    packed = np.packbits(rows.astype(np.uint8), axis=1)
    return np.ascontiguousarray(np.pad(packed, ((0, 0), (0, -packed.shape[1] % 8)))).view(np.uint64)


def _old_pairs(old: Matrix, section: Matrix, lost: Matrix, dimension: int) -> Integers:
    """The pairs of old rays that gain an edge. They share no row that every lost ray is off."""
    weighted = old * np.where(lost.any(axis=0), 1, -old.shape[1]).astype(np.float32)
    octets, words = np.packbits(old.astype(np.uint8), axis=1), _words(old).T.copy()
    found, step = [np.zeros((2, 0), dtype=np.intp)], max(1, _BLOCK // len(old))
    for start in range(0, len(old), step):
        shared = weighted[start : start + step] @ old[start:].T
        near = np.triu(shared >= dimension - 3, 1).ravel().nonzero()[0]
        ray, other = np.array(np.divmod(near, len(old) - start)) + start
        # Most pairs fail on a third old ray, which is cheaper to see than to count all holders.
        rank = shared.take(near).astype(np.intp) * len(old) + other
        found += _maximal(words, ray, rank, words.take(ray, 1) & words.take(other, 1))
    pairs = np.concatenate(found, axis=1)
    if pairs.size:
        pairs = pairs[:, _Holders(lost).count(octets[pairs[0]] & octets[pairs[1]]) > 0]
    if pairs.size:
        pairs = pairs[:, _Holders(section).count(octets[pairs[0]] & octets[pairs[1]]) == 2]
    return pairs


def _adjacent_pairs(section: Matrix, n_new: int, dimension: int) -> tuple[Integers, Integers]:
    """The pairs (first < second) of a new ray and one with which it has maximal common rows."""
    count = len(section)
    words = _words(section).T.copy()
    found: list[Integers] = []
    step = max(1, _BLOCK // count)
    for start in range(0, n_new, step):
        shared = section[start : min(start + step, n_new)] @ section.T
        shared.ravel()[start :: count + 1] = -np.inf
        near = (shared >= dimension - 3).ravel().nonzero()[0]
        ray, other = np.divmod(near, count)
        ray += start
        rank = shared.take(near).astype(np.intp) * count + other
        found += _maximal(words, ray, rank, words.take(ray, 1) & words.take(other, 1))
    first, second = np.concatenate([np.zeros((2, 0), dtype=np.intp), *found], axis=1)
    return first[first < second], second[first < second]


def _maximal(words: Bits, ray: Integers, rank: Integers, common: Bits) -> Iterator[Integers]:
    """The pairs whose `common` rows no other pair of the same ray contains.

    The list is sorted by `ray`, and `rank` orders a ray's pairs by their number of common rows.
    A ray's highest pair is maximal; it is taken, and all that it contains are dropped.
    """
    while len(ray):
        starts = np.concatenate([[0], (ray[1:] != ray[:-1]).nonzero()[0] + 1, [len(ray)]])
        best = np.maximum.reduceat(rank, starts[:-1]) % words.shape[1]
        yield np.array([ray.take(starts[:-1]), best])
        outside = common & np.repeat(~words.take(best, 1), starts[1:] - starts[:-1], axis=1)
        left = np.bitwise_or.reduce(outside).nonzero()[0]
        ray, rank, common = ray.take(left), rank.take(left), common.take(left, 1)
