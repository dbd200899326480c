"""The adjacency test of the double description method, as one loop."""

import numba
import numpy as np
from numpy.typing import NDArray

from pyomo_setopt.arrays import Integers
from pyomo_setopt.kernels.jit import jit

Bits = NDArray[np.uint64]


def example() -> None:
    bits = np.zeros((1, 1), np.uint64)
    adjacent_pairs(bits, bits, 1, bits, 1)


@jit
def _ones(word: np.uint64) -> np.int32:
    """The number of set bits, in the form that the compiler turns into one instruction."""
    word -= (word >> np.uint64(1)) & np.uint64(0x5555555555555555)
    fours = np.uint64(0x3333333333333333)
    word = (word & fours) + ((word >> np.uint64(2)) & fours)
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int32((word * np.uint64(0x0101010101010101)) >> np.uint64(56))


@numba.njit(inline="always")
def _is_held(common: Bits, holders: Bits, count: int) -> bool:
    """Whether one of the first `count` columns of `holders` has all these bits."""
    first, matches = common[0], 0
    for holder in range(count):  # without a branch, many are tested at once
        matches += (first & ~holders[0, holder]) == 0
    if not matches or len(common) == 1:
        return matches > 0
    for holder in range(count):
        word = 0
        while word < len(common) and not common[word] & ~holders[word, holder]:
            word += 1
        if word == len(common):
            return True
    return False


@jit
def adjacent_pairs(section: Bits, by_word: Bits, n_new: int, lost: Bits, least: int) -> Integers:
    """Each edge as first * len(section) + second. `by_word` and `lost` have a column a ray.

    A ray's neighbours share at least `least` rows with it, and no third ray shares all those too.
    Taken by falling numbers of shared rows, each needs comparing only with the neighbours so far.
    """
    count, words = section.shape
    shared = np.empty(count, np.int32)
    near = np.empty(count, np.intp)
    ranked = np.empty(count, np.intp)
    starts, common = np.empty(64 * words + 2, np.intp), np.empty(words, np.uint64)
    neighbours, edges, n_edges = np.empty((words, count), np.uint64), np.empty(count, np.intp), 0
    for ray in range(count):
        shared[:] = 0
        most = 0
        for word in range(words):
            own, others = section[ray, word], by_word[word]
            most += _ones(own)
            for other in range(count if own else 0):
                shared[other] += _ones(own & others[other])
        shared[ray], n_near = least - 1, 0
        for other in range(count):
            near[n_near] = other
            n_near += shared[other] >= least
        starts[: most + 2] = 0
        for place in range(n_near):
            starts[most - shared[near[place]] + 1] += 1
        for rank in range(most):
            starts[rank + 1] += starts[rank]
        for place in range(n_near):
            rank = most - shared[near[place]]
            ranked[starts[rank]] = near[place]
            starts[rank] += 1
        if n_edges + n_near > len(edges):
            larger = np.empty(2 * (n_edges + n_near), np.intp)
            for place in range(n_edges):
                larger[place] = edges[place]
            edges = larger
        n_neighbours = 0
        for place in range(n_near):
            other = ranked[place]
            for word in range(words):
                common[word] = neighbours[word, n_neighbours] = (
                    section[ray, word] & section[other, word]
                )
            if _is_held(common, neighbours, n_neighbours):
                continue
            n_neighbours += 1
            if ray < other and (ray < n_new or _is_held(common, lost, lost.shape[1])):
                edges[n_edges] = ray * count + other
                n_edges += 1
    return edges[:n_edges]
