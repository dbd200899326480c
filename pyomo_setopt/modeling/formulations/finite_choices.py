"""An "exists" side that is a finite set: the least over its points, as nodes."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import reduce
from typing import Any

import numpy as np

from pyomo_setopt.errors import ModelError
from pyomo_setopt.geometry import local_upper_bounds
from pyomo_setopt.geometry.bodies import Hull, Part, entries
from pyomo_setopt.modeling.formulations.builder import Builder, infinite
from pyomo_setopt.modeling.formulations.nodes import BELOW, Affine, Node, extreme, total
from pyomo_setopt.modeling.formulations.responses import Chooser, Response
from pyomo_setopt.modeling.formulations.supports import supports
from pyomo_setopt.modeling.formulations.term_units import Sets
from pyomo_setopt.modeling.reading import Interval

_MOST_PIECES = 200_000


def finite_root(builder: Builder, sets: Sets) -> Node:
    """The term's value, where `sets.choices` holds the finite "exists" sets."""
    builder.need_numbers()
    builder.note("each point of the finite set")
    size = len(sets.offset)
    listed = [_without_dominated(hull.points) for hull in sets.choices]
    _check_pieces(size * math.prod(map(len, listed)))
    points = [reduce(entries.add, each, sets.offset) for each in itertools.product(*listed)]
    if sets.exists:
        partner = Chooser(builder, sets.exists, size)
        responses = [Response(partner, _affine(builder, point)) for point in points]
        return extreme(builder, responses, BELOW)
    if not (sets.responds and sets.for_all):
        return _best(builder, points, supports(builder, sets.for_all, np.eye(size)))
    if not sets.has_finite_rival:
        return _against_a_polyhedron(builder, points, sets.for_all)
    (rival,) = sets.for_all
    assert isinstance(rival, Hull)
    targets = 0 - _without_dominated(0 - rival.points)
    _check_pieces(size * len(points) * len(targets))
    return extreme(builder, [_best(builder, points, _affine(builder, y)) for y in targets])


def _affine(builder: Builder, point: np.ndarray) -> list[Node]:
    return [Affine(builder, entry) for entry in point.tolist()]


def _best(builder: Builder, points: Sequence[np.ndarray], targets: Sequence[Node]) -> Node:
    """The least, over the points, of the largest entry of point + targets."""
    sums = (zip(_affine(builder, point), targets, strict=True) for point in points)
    worst = [extreme(builder, [total(builder, pair) for pair in pairs]) for pairs in sums]
    return extreme(builder, worst, BELOW)


def _without_dominated(points: np.ndarray) -> np.ndarray:
    if entries.is_symbolic(points):
        return points
    rest, kept = np.unique(points, axis=0), []
    while len(rest):
        kept.append(rest[0])
        rest = rest[(rest < rest[0]).any(axis=1)]
    return np.array(kept)


def _check_pieces(count: int) -> None:
    if count > _MOST_PIECES:
        raise ModelError(
            f"its finite set needs {count:,} pieces, and the limit is {_MOST_PIECES:,}. Use fewer "
            "points, or the set's hull()."
        )


def _against_a_polyhedron(builder: Builder, points: list[np.ndarray], rival: list[Part]) -> Node:
    """The largest, over the points' local upper bounds u and the rival's y, of min(u + y)."""
    size = len(points[0])
    builder.note("the local upper bounds of the finite set")
    opposite = Chooser(builder, [part.image(-np.eye(size)) for part in rival], size)
    highest = supports(builder, rival, np.eye(size))
    pieces = []
    for axis in range(size):
        least = extreme(builder, [Affine(builder, point.tolist()[axis]) for point in points], BELOW)
        pieces.append(total(builder, [least, highest[axis]]))
    for corner, lowering in _corners(builder, points):
        targets = [Affine(builder, -entry) for entry in corner.values()]
        depth = _Opposite(Response(opposite.on_axes(list(corner)), targets))
        pieces.append(total(builder, [depth, *lowering]))
    return extreme(builder, pieces)


def _corners(builder: Builder, points: list[np.ndarray]) -> Iterator[tuple[dict[int, Any], list]]:
    """The local upper bounds with several finite entries, by axis, and nodes to add to each.

    Where the points' order changes with the decisions, any choice of a point for each axis may make
    one. It counts once it is lowered until no point lies below it.
    """
    size, steps = len(points[0]), entries.pack(itertools.chain(*points), (len(points), -1))
    if not entries.is_symbolic(steps):
        corners = local_upper_bounds(steps)
        _check_pieces(corners.size)
        for row in corners[np.isfinite(corners).sum(axis=1) > 1].tolist():
            yield {axis: level for axis, level in enumerate(row) if level < math.inf}, []
        return
    counts = range(2, min(size, len(points)) + 1)
    _check_pieces(steps.size * sum(math.comb(size, k) * math.perm(len(points), k) for k in counts))
    listed = steps.tolist()
    for axes in (each for k in counts for each in itertools.combinations(range(size), k)):
        for chosen in itertools.permutations(listed, len(axes)):
            corner = {axis: point[axis] for axis, point in zip(axes, chosen, strict=True)}
            rises = [entries.pack(point[axis] - corner[axis] for axis in axes) for point in listed]
            yield corner, [_best(builder, rises, _affine(builder, np.zeros(len(axes))))]


class _Opposite(Node):
    """Minus the response of a "for all" set, which stands in for an "exists" one."""

    def __init__(self, node: Node) -> None:
        super().__init__(node.builder)
        self.node = node

    def limit(self, side: int, expression: Any) -> None:
        with _as_for_all():
            self.node.limit(-side, -expression)

    def _estimate(self, side: int) -> Any:
        with _as_for_all():
            return -self.node.estimate(-side)

    def _interval(self) -> Interval:
        with _as_for_all():
            lower, upper = self.node.interval
        return -upper, -lower


@contextmanager
def _as_for_all() -> Iterator[None]:
    try:
        yield
    except ModelError as error:
        if error.args == infinite(-1).args:
            raise infinite(1) from None
        raise
