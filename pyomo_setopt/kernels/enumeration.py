"""Branch and bound against a pool of sets: every minimal set of a small integer program.

A solution's set has some points, each of some coordinates; its "entries" are whole linear
functions. A node is pruned if it cannot meet a row, or if a pooled set precedes the least that its
entries can become. With one point a set, that is dominance.
"""

from typing import NamedTuple

import numpy as np

from pyomo_setopt.arrays import Flags, Floats, Integers
from pyomo_setopt.kernels.jit import jit

LEVELS = 128


class Sums(NamedTuple):
    """Linear functions of the moves: the entries, their Lagrangians, and rows that must be <= 0.

    Variable d takes the values from `first[d]` in `counts[d]` steps of `ways[d]`.
    """

    effects: Floats
    rest: Floats
    """For each depth, the least that the later variables add, with each function's constant."""
    first: Floats
    ways: Floats
    counts: Integers
    start: Floats
    steps: Floats
    """Point s has the coordinates start[s] + steps[s] * entries[s]."""


class Pool(NamedTuple):
    """Sets with their moves. Coordinates within `ties` are equal."""

    sets: Floats
    moves: Floats
    is_minimal: Flags
    ties: Floats
    is_upper: bool
    is_both: bool
    """Whether the other relation must hold too."""
    grid: Floats
    """Each coordinate's origin, and its levels for a unit."""
    bits: np.ndarray
    """By word, coordinate, level and point: the sets, 64 to a word, that lie at or below it."""


def example() -> None:
    one, count = np.ones((1, 1)), np.ones(1, np.intp)
    sums = Sums(np.ones((1, 2)), np.ones((2, 2)), one[0], one[0], count, one, one)
    bits = np.zeros((1, 1, LEVELS, 1), np.uint64)
    pool = Pool(
        np.ones((1, 1, 1)), one, np.ones(1, bool), one[0], True, True, np.ones((2, 1)), bits
    )
    search(sums, pool, 0, np.ones((2, 2)), count, -1, 0)
    add(pool, 0, one, one[0])


@jit
def search(
    sums: Sums, pool: Pool, size: int, partial: Floats, tried: Integers, depth: int, nodes: int
) -> tuple[int, int]:
    """Go on for some nodes, or until the pool is full. Return its size and the depth."""
    (points, axes), n, width = sums.start.shape, len(sums.counts), partial.shape[1]
    effects, rest, count = sums.effects, sums.rest, sums.start.size
    least, moves = np.empty((points, axes)), np.empty(n)
    levels, last = np.empty((points, axes), np.intp), 0
    while depth >= 0 and nodes > 0 and size < len(pool.sets):
        if tried[depth] == sums.counts[depth]:
            depth -= 1
            continue
        move, is_possible = sums.first[depth] + sums.ways[depth] * tried[depth], True
        tried[depth] += 1
        nodes -= 1
        for f in range(width):
            partial[depth + 1, f] = partial[depth, f] + move * effects[depth, f]
        for f in range(2 * count, width):
            is_possible &= partial[depth + 1, f] + rest[depth + 1, f] <= 0
        if not is_possible:
            continue
        for s in range(points):
            for i in range(axes):
                f = s * axes + i
                plain = partial[depth + 1, f] + rest[depth + 1, f]
                dual = np.ceil(partial[depth + 1, count + f] + rest[depth + 1, count + f])
                least[s, i] = sums.start[s, i] + sums.steps[s, i] * max(plain, dual)
        if size and _precedes(pool, pool.sets[last], least):
            continue
        member = _preceding(pool, size, least, levels)
        if member >= 0:
            last = member
        elif depth + 1 < n:
            depth += 1
            tried[depth] = 0
        else:
            for d in range(n):
                moves[d] = sums.first[d] + sums.ways[d] * (tried[d] - 1)
            size = add(pool, size, least, moves)
    return size, depth


@jit
def add(pool: Pool, size: int, new: Floats, moves: Floats) -> int:
    """Put a set after the first `size`, unless one of them precedes it. Return the new size."""
    sets, bits, bit = pool.sets, pool.bits[size // 64], np.uint64(1) << np.uint64(size % 64)
    if _preceding(pool, size, new, np.empty(new.shape, np.intp)) >= 0:
        return size
    for member in range(size):
        if pool.is_minimal[member] and _precedes(pool, new, sets[member]):
            pool.is_minimal[member] = False
    for s in range(new.shape[0]):
        for i in range(new.shape[1]):
            sets[size, s, i] = new[s, i]
            for level in range(_level(pool.grid, i, new[s, i] - pool.ties[i]), LEVELS):
                bits[i, level, s] |= bit
    for d in range(len(moves)):
        pool.moves[size, d] = moves[d]
    pool.is_minimal[size] = True
    return size + 1


@jit
def _level(grid: Floats, axis: int, value: float) -> int:
    return int(min(max((value - grid[0, axis]) * grid[1, axis], 0.0), LEVELS - 1.0))


@jit
def _preceding(pool: Pool, size: int, other: Floats, levels: Integers) -> int:
    """A member that precedes `other`, or -1. The bits leave few that need comparing."""
    (points, axes), bits, every = other.shape, pool.bits, ~np.uint64(0)
    for t in range(points):
        for i in range(axes):
            levels[t, i] = _level(pool.grid, i, other[t, i])
    for word in range((size + 63) // 64 - 1, -1, -1):
        members = every
        for each in range(points):
            some = np.uint64(0)
            for partner in range(points):
                s, t = (each, partner) if pool.is_upper else (partner, each)
                below = every
                for i in range(axes):
                    below &= bits[word, i, levels[t, i], s]
                some |= below
            members &= some
            if not members:
                break
        member = 64 * word
        while members:
            if members & np.uint64(1) and _precedes(pool, pool.sets[member], other):
                return member
            members, member = members >> np.uint64(1), member + 1
    return -1


@jit
def _precedes(pool: Pool, one: Floats, other: Floats) -> bool:
    return _is_less(one, other, pool.ties, pool.is_upper) and (
        not pool.is_both or _is_less(one, other, pool.ties, not pool.is_upper)
    )


@jit
def _is_less(one: Floats, other: Floats, ties: Floats, is_upper: bool) -> bool:
    """Under "upper" each of its points lies below one of the other's; else each of those above."""
    for each in range(len(one)):
        is_below = False
        for partner in range(len(one)):
            s, t = (each, partner) if is_upper else (partner, each)
            is_below = True
            for i in range(len(ties)):
                is_below &= one[s, i] - ties[i] <= other[t, i]
            if is_below:
                break
        if not is_below:
            return False
    return True
