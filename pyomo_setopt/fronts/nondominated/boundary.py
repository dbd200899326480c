"""The boundary of what some slices dominate, for two objectives with ranges near 1.

It is a falling function of the first coordinate: sloped pieces and flat ones, with jumps between
them. Each piece carries its doubt, which is how far below it, along (1, 1), an outcome may lie.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats
from pyomo_setopt.fronts import Packed

FAR = 1e6
"""Stands for infinity."""
TIE = tolerances.NEW_POINT / 4
_SLIVER = TIE / 2

_PIECE = np.dtype(
    [
        ("start", float),
        ("edge", np.intp),
        ("x", float),  # x, y and slope are the edge's
        ("y", float),
        ("slope", float),
        ("doubt", float),
        ("is_settled", bool),
        ("longest_run", float),
    ]
)


class Vertex(NamedTuple):
    x: float
    y: float
    outcome: Floats
    solution: Packed

    def towards(self, other: Vertex, x: float) -> Vertex:
        """The point at x on the segment to a vertex of the same slice."""
        width, length = other.x - self.x, other.x - self.x + self.y - other.y
        share = (x - self.x) / width if width > 0 else 0.0
        near = max(TIE / length, tolerances.DATA / width) if width > 0 else 1.0
        if min(share, 1 - share) <= near:
            return self if share < 0.5 else other
        first, second = self.solution.unpacked(), other.solution.unpacked()
        return Vertex(
            x,
            self.y + share * (other.y - self.y),
            self.outcome + share * (other.outcome - self.outcome),
            Packed(first + share * (second - first)),
        )


class Part(NamedTuple):
    """A nondominated segment, or a point if its ends are one."""

    left: Vertex
    right: Vertex
    left_is_closed: bool
    right_is_closed: bool
    continues: bool = False
    """Whether it starts where the part before it ends."""


class Boundary:
    """`pieces` are in order; each reaches to the next one's start. The first dominates nothing."""

    def __init__(self) -> None:
        self._edges: list[tuple[Vertex, Vertex]] = []
        self.pieces = np.array([(-FAR, -1, -FAR, FAR, 0, np.inf, False, np.inf)], dtype=_PIECE)

    @property
    def ends(self) -> Floats:
        return np.append(self.pieces["start"][1:], FAR)

    def corners(self) -> tuple[Floats, Floats]:
        """Each piece's left and right end."""
        left, right = self.pieces["start"], self.ends
        first, second = (np.column_stack([x, _height(self.pieces, x)]) for x in (left, right))
        return first, second

    def jumps(self) -> Flags:
        """For each piece, whether the boundary jumps down at its start."""
        (left, right), slopes = self.corners(), np.abs(self.pieces["slope"])
        steepness = 1 + np.maximum(slopes[1:], slopes[:-1])
        return np.append(False, right[:-1, 1] - left[1:, 1] > 2 * TIE * steepness)

    def merge(self, chain: Sequence[Vertex]) -> bool:
        """Take in the front of one slice, from left to right. Return whether it improves any."""
        old, new = self.pieces, self._pieces_of(chain)
        starts = np.union1d(old["start"], new["start"])
        before, starts = old[old["start"] < chain[0].x], starts[starts >= chain[0].x]
        ends = np.append(starts[1:], FAR)
        old, new = (
            each[np.searchsorted(each["start"], starts, "right") - 1] for each in (old, new)
        )
        gains = np.array([_height(old, x) - _height(new, x) for x in (starts, ends)])
        steepness = 1 + np.maximum(np.abs(old["slope"]), np.abs(new["slope"]))
        wins, loses = gains > TIE * steepness, gains < -TIE * steepness
        if not wins.any():
            return False
        new["doubt"], new["is_settled"] = old["doubt"], old["is_settled"]
        crosses = wins.any(axis=0) & loses.any(axis=0)
        first = np.where(np.where(crosses, wins[0], wins.any(axis=0)), new, old)
        second = np.where(wins[1], new, old)[crosses]
        first["start"] = starts
        shares = gains[0, crosses] / (gains[0] - gains[1])[crosses]
        second["start"] = starts[crosses] + shares * (ends - starts)[crosses]
        merged = np.concatenate([before, first, second])
        merged = _joined(merged[np.argsort(merged["start"], kind="stable")])
        self.pieces = _joined(merged[np.diff(merged["start"], append=np.inf) > _SLIVER])
        return True

    def parts(self) -> Iterator[Part]:
        """What is nondominated, from left to right."""
        pieces, ends, jumps = self.pieces, self.ends, np.append(self.jumps(), False)
        continues = False
        for place in range(1, len(pieces)):
            first, second = self._edges[pieces["edge"][place]]
            left, right = (first.towards(second, x) for x in (pieces["start"][place], ends[place]))
            continues, is_open = continues and not jumps[place], bool(jumps[place + 1])
            if left is not right:
                yield Part(left, right, bool(jumps[place]) or continues, not is_open, continues)
                continues = True
            elif first is second:
                if jumps[place]:
                    yield Part(left, left, True, True)
                continues = False
            elif jumps[place] and not is_open:  # a segment too short to have two ends
                yield Part(left, left, True, True)
                continues = True

    def solution_at(self, x: float) -> Packed:
        """A solution whose outcome is on the boundary at x, or left of it at the same height."""
        place = np.searchsorted(self.pieces["start"], x, "right") - 1
        first, second = self._edges[self.pieces["edge"][place]]
        return first.towards(second, x).solution

    def _pieces_of(self, chain: Sequence[Vertex]) -> np.ndarray:
        rows = []
        for left, right in zip(chain, [*chain[1:], chain[-1]], strict=True):
            slope = 0.0 if left is right else (right.y - left.y) / (right.x - left.x)
            rows.append((left.x, len(self._edges), left.x, left.y, slope, np.inf, False, np.inf))
            self._edges.append((left, right))
        return np.array(rows, dtype=_PIECE)


def falling(vertices: Sequence[Vertex]) -> list[Vertex]:
    """The vertices from left to right, without those that another dominates up to a tie."""
    chain: list[Vertex] = []
    for vertex in sorted(vertices, key=lambda vertex: (vertex.x, vertex.y)):
        if not chain or vertex.y < chain[-1].y - TIE:
            while chain and vertex.x <= chain[-1].x + TIE:
                chain.pop()
            chain.append(vertex)
    return chain


def _height(pieces: np.ndarray, x: Floats) -> Floats:
    return np.asarray(pieces["y"] + pieces["slope"] * (x - pieces["x"]))


def _joined(pieces: np.ndarray) -> np.ndarray:
    """Neighbours on one edge as one piece, which is as doubtful as either."""
    firsts = np.flatnonzero(np.diff(pieces["edge"], prepend=-2))
    joined = pieces[firsts]
    joined["doubt"] = np.maximum.reduceat(pieces["doubt"], firsts)
    joined["is_settled"] = np.logical_and.reduceat(pieces["is_settled"], firsts)
    return joined
