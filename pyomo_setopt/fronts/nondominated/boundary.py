"""The boundary of what some slices dominate, for two objectives with ranges near 1.

It is a falling function of the first coordinate: sloped pieces and flat ones, with jumps between
them. Each piece carries its gap, which is how far below it, along (1, 1), an outcome may lie.
Each vertex carries its ties, within which other values of its coordinates count as equal.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from pyomo_setopt.arrays import Flags, Floats
from pyomo_setopt.fronts import Packed

FAR = 1e6
"""Stands for infinity."""

_END = [("x", float), ("y", float), ("tie_x", float), ("tie_y", float)]
_PIECE = np.dtype(
    [
        ("start", float),
        ("edge", np.intp),
        ("first", _END),  # the ends and the slope are the edge's
        ("last", _END),
        ("slope", float),
        ("gap", float),
        ("is_settled", bool),
        ("longest_run", float),
    ]
)


class Vertex(NamedTuple):
    x: float
    y: float
    tie_x: float
    tie_y: float
    outcome: Floats
    solution: Packed

    def towards(self, other: Vertex, x: float) -> Vertex:
        """The point at x on the segment to a vertex of the same slice, from the nearer end."""
        if other is self:
            return self
        near, far = (self, other) if x - self.x <= other.x - x else (other, self)
        share = (x - near.x) / (far.x - near.x)
        if share * abs(far.x - near.x) <= near.tie_x or share * abs(far.y - near.y) <= near.tie_y:
            return near

        def mixed(ours: Any, theirs: Any) -> Any:
            return ours + share * (theirs - ours)

        y, tie_x, tie_y, outcome = map(mixed, near[1:5], far[1:5])
        solution = Packed(mixed(near.solution.unpacked(), far.solution.unpacked()))
        return Vertex(x, y, tie_x, tie_y, outcome, solution)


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
        top = (-FAR, FAR, 0, 0)
        self.pieces = np.array([(-FAR, -1, top, top, 0, np.inf, False, np.inf)], dtype=_PIECE)

    @property
    def ends(self) -> Floats:
        return np.append(self.pieces["start"][1:], FAR)

    def corners(self) -> tuple[Floats, Floats]:
        """Each piece's left and right end."""
        left, right = self.pieces["start"], self.ends
        first, second = (np.column_stack([x, _height(self.pieces, x)]) for x in (left, right))
        return first, second

    def ties(self) -> Floats:
        """For each piece, the larger of its ends' ties in each coordinate."""
        pieces = self.pieces
        left, right = _ties(pieces, pieces["start"]), _ties(pieces, self.ends)
        right[0, :-1] = np.maximum(right[0, :-1], left[0, 1:])
        return np.maximum(left, right).T

    def jumps(self) -> Flags:
        """For each piece, whether the boundary jumps down at its start."""
        before, after, x = self.pieces[:-1], self.pieces[1:], self.pieces["start"][1:]
        return np.append(False, _height(before, x) - _height(after, x) > 2 * _tie(before, after, x))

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
        ties = np.array([_tie(old, new, x) for x in (starts, ends)])
        wins, loses = gains > ties, gains < -ties
        if not wins.any():
            return False
        new["gap"], new["is_settled"] = old["gap"], old["is_settled"]
        crosses = wins.any(axis=0) & loses.any(axis=0)
        first = np.where(np.where(crosses, wins[0], wins.any(axis=0)), new, old)
        second = np.where(wins[1], new, old)[crosses]
        first["start"] = starts
        gains, places = gains[:, crosses], np.array([starts, ends])[:, crosses]
        guesses = places + gains / (gains[0] - gains[1]) * (places[1] - places[0])
        second["start"] = np.where(np.abs(gains[0]) <= np.abs(gains[1]), *guesses)
        merged = np.concatenate([before, first, second])
        merged = _joined(merged[np.argsort(merged["start"], kind="stable")])
        slivers = _ties(merged, merged["start"])[0]
        slivers[:-1] = np.maximum(slivers[:-1], slivers[1:])
        self.pieces = _joined(merged[np.diff(merged["start"], append=np.inf) > slivers])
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
            elif jumps[place] and (not is_open or ends[place] - left.x > left.tie_x):
                yield Part(left, left, True, True)  # a segment too short to have two ends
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
            rows.append(
                (left.x, len(self._edges), left[:4], right[:4], slope, np.inf, False, np.inf)
            )
            self._edges.append((left, right))
        return np.array(rows, dtype=_PIECE)


def falling(vertices: Sequence[Vertex]) -> list[Vertex]:
    """The vertices from left to right, without those that another dominates up to a tie."""
    chain: list[Vertex] = []
    for vertex in sorted(vertices, key=lambda vertex: (vertex.x, vertex.y)):
        if not chain or vertex.y < chain[-1].y - max(vertex.tie_y, chain[-1].tie_y):
            while chain and vertex.x <= chain[-1].x + max(vertex.tie_x, chain[-1].tie_x):
                chain.pop()
            chain.append(vertex)
    return chain


def _height(pieces: np.ndarray, x: Floats) -> Floats:
    first, last = pieces["first"], pieces["last"]
    near = np.where(x - first["x"] <= last["x"] - x, first, last)
    return np.asarray(near["y"] + pieces["slope"] * (x - near["x"]))


def _ties(pieces: np.ndarray, x: Floats) -> Floats:
    """The pieces' ties at x, in two rows. Beyond its vertex a flat one has none in x."""
    first, last = pieces["first"], pieces["last"]
    widths = np.where(last["x"] > first["x"], last["x"] - first["x"], np.inf)
    ahead, behind = ((x - first["x"]) / widths).clip(0, 1), ((last["x"] - x) / widths).clip(0, 1)
    behind[np.isinf(widths)] = 1
    ties = np.array([behind * first[name] + ahead * last[name] for name in ("tie_x", "tie_y")])
    ties[0, np.isinf(widths) & (x > last["x"] + last["tie_x"])] = 0
    return ties


def _tie(one: np.ndarray, other: np.ndarray, x: Floats) -> Floats:
    """How far apart the heights of two pieces may lie at x, and count as equal."""
    across, up = np.maximum(_ties(one, x), _ties(other, x))
    return np.asarray(up + across * np.maximum(np.abs(one["slope"]), np.abs(other["slope"])))


def _joined(pieces: np.ndarray) -> np.ndarray:
    """Neighbours on one edge as one piece, which is with the larger gap."""
    firsts = np.flatnonzero(np.diff(pieces["edge"], prepend=-2))
    joined = pieces[firsts]
    joined["gap"] = np.maximum.reduceat(pieces["gap"], firsts)
    joined["is_settled"] = np.logical_and.reduceat(pieces["is_settled"], firsts)
    return joined
