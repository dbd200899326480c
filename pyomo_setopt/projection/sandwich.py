"""An inner and an outer polytope in the unit box, and the outer point farthest from the inner.

That distance, in the largest coordinate, is the gap. It is convex, so it is largest at a vertex.
Each vertex of the outer polytope keeps a near point of the inner one, which bounds its
distance. A new vertex mixes those of its edge's ends, so that few need an LP.
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, Integers
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.errors import SizeLimitError
from pyomo_setopt.geometry.conversion import DoubleDescription, Incidence
from pyomo_setopt.solvers import open_session
from pyomo_setopt.solvers.programs import LinearProgram

_MOST_LISTED, _MOST_VERTICES = 10, 40_000  # coordinates, and vertices of the outer polytope
_LPS_A_COORDINATE, _LPS_AT_THE_END, _NEARLY = 10, 3_000, 0.9
_RIVALS, _TURNS = 100, 3


class _Vertices(DoubleDescription):
    """The ray (v, 1) of each vertex v, with a near inner point and its distance from that."""

    def __init__(self, size: int) -> None:
        super().__init__(size + 1, tolerances.ROUNDING, _MOST_VERTICES)
        self.near_points = np.zeros((_MOST_VERTICES * 4, size))
        self.bounds = np.zeros(_MOST_VERTICES * 4)

    def vertices(self, slots: Integers) -> Floats:
        rays = self.rays[:, slots]
        return np.asarray(rays[:-1] / rays[-1]).T

    def offer(self, slots: Integers, near_points: Floats) -> None:
        distances = np.abs(self.vertices(slots) - near_points).max(axis=1)
        is_nearer = distances < self.bounds[slots]
        self.bounds[slots[is_nearer]] = distances[is_nearer]
        self.near_points[slots[is_nearer]] = np.broadcast_to(
            near_points, (len(slots), self.near_points.shape[1])
        )[is_nearer]

    @np.errstate(divide="ignore", invalid="ignore")  # until the box is whole, some are directions
    def _combine(
        self, born: Integers, kept: Integers, lost: Integers, row: Floats, slack: Floats
    ) -> None:
        super()._combine(born, kept, lost, row, slack)
        first, second = self.rays[-1, lost] * slack[kept], -self.rays[-1, kept] * slack[lost]
        shares = (first / (first + second))[:, None]
        self.bounds[born] = np.inf
        self.offer(born, shares * self.near_points[lost] + (1 - shares) * self.near_points[kept])


class Sandwich:
    """The set lies within the rows of `box`, and holds `points`."""

    def __init__(self, points: Floats, box: Floats) -> None:
        self._size = size = points.shape[1]
        self._points, self._box, self._rng = points, box, np.random.default_rng(0)
        # Its variables are w = plus - minus, and h: the most of w @ v - h with w @ point <= h.
        ball = np.append(np.ones(2 * size), 0)[None]
        self._distance = open_session(
            LinearProgram.build(ball, -np.inf, 1, [0] * 2 * size + [-np.inf])
        )
        self._outer = open_session(LinearProgram.build(np.zeros((0, size)), 0, 0, *box))
        self._waiting: list[Floats] = []
        self._listed = _Vertices(size) if size <= _MOST_LISTED else None
        self.is_listed = self._listed is not None
        """Whether the listed vertices are those of all the planes."""
        self._sent = 0
        if listed := self._listed:
            listed.add(np.eye(size + 1)[-1])
            for weights, level in zip(
                [*np.eye(size), *-np.eye(size)], [*box[0], *-box[1]], strict=True
            ):
                self._cut(weights, level)
            listed.bounds[listed.slots] = np.inf
            listed.offer(listed.slots, self.nearest(box.mean(axis=0))[0])

    def add_point(self, point: Floats) -> None:
        self._points = np.vstack([self._points, point])

    def add_plane(self, weights: Floats, level: float) -> None:
        """weights @ y >= level."""
        self._waiting.append(np.append(weights, level) / np.abs(weights).sum())
        if self.is_listed:
            self.is_listed = False
            with suppress(SizeLimitError):
                self._cut(self._waiting[-1][:-1], self._waiting[-1][-1])
                self.is_listed = True

    def _cut(self, weights: Floats, level: float) -> None:
        """Each plane moves out by a hair of its own, so that no more than a few meet in a point."""
        assert self._listed is not None
        self._listed.add(np.append(weights, tolerances.NEW_POINT * self._rng.uniform(1, 2) - level))

    def nearest(self, vertex: Floats) -> tuple[Floats, Floats]:
        """The nearest point of the inner polytope, and weights under which `vertex` lies lower."""
        size, new = self._size, self._points[self._sent :]
        if len(new):
            self._distance.add_rows(np.column_stack([new, -new, -np.ones(len(new))]), upper=0)
            self._sent = len(self._points)
        found = self._distance.minimize(np.concatenate([-vertex, vertex, [1]])).decided()
        shares = np.abs(np.asarray(self._distance.duals(1 + np.arange(self._sent))))
        return shares @ self._points / shares.sum(), found.x[size:-1] - found.x[:size]

    def directions(self, count: int, enough: float) -> list[Floats]:
        """Weights that cut off far outer points; none if all lie within `enough` of the inner."""
        if not self.is_listed:
            climbs = [self._climb() for _ in range(count + 2)]
            far = sorted((each for each in climbs if each[0] > enough), key=lambda each: -each[0])
            return [weights for _, weights in far[:count]] or [weights for _, weights in climbs[:1]]
        chosen: list[Floats] = []
        # A cut in more coordinates makes more vertices.
        lps = _LPS_A_COORDINATE * self._size * count
        for distance, weights in self._farthest(lps, enough, _NEARLY**count):
            cosines = [
                weights @ other / np.linalg.norm(weights) / np.linalg.norm(other)
                for other in chosen
            ]
            chosen += [weights] * bool(distance > enough and max(cosines, default=0) < _NEARLY)
        return chosen[:count]

    def _farthest(
        self, lps: int, enough: float, share: float, end: Deadline | None = None
    ) -> list[tuple[float, Floats]]:
        """Measure the vertices with the largest bounds, until one is within `share` of those."""
        found: list[tuple[float, Floats]] = []
        listed, best = self._listed, 0.0
        assert listed is not None
        slots = listed.slots
        while True:
            bounds = listed.bounds[slots]
            rivals = slots[np.argpartition(-bounds, min(_RIVALS, len(slots) - 1))[:_RIVALS]]
            slot = slots[bounds.argmax()]
            is_settled = best > enough and (
                len(found) >= lps or best >= share * listed.bounds[slot]
            )
            if is_settled or listed.bounds[slot] <= enough or (end and end.passed):
                return sorted(found, key=lambda each: -each[0])
            near, weights = self.nearest(listed.vertices(slot[None])[0])
            listed.offer(np.append(rivals, slot), near)
            found.append((float(listed.bounds[slot]), weights))
            best = max(best, found[-1][0])

    def _climb(self) -> tuple[float, Floats]:
        """From a random direction to a far vertex, by LPs over both polytopes in turn."""
        if self._waiting:
            planes, self._waiting = np.array(self._waiting), []
            self._outer.add_rows(planes[:, :-1], planes[:, -1] - tolerances.NEW_POINT)
        weights: Floats = self._rng.standard_normal((self._size,))
        for _ in range(_TURNS):
            vertex = self._outer.minimize(weights).decided().x
            near, steeper = self.nearest(vertex)
            weights = steeper if steeper.any() else weights
        return float(np.abs(vertex - near).max()), weights

    def gap(self, end: Deadline, lps: int = _LPS_AT_THE_END) -> float:
        """A proven bound: by the vertices, if they are listed and close up, or by the box alone."""
        centre = self.nearest(self._box.mean(axis=0))[0]
        rough = float(np.abs(self._box - centre).max())
        if self._listed is None or not Incidence(self._listed).is_closed():
            return rough
        self._farthest(lps, 0.0, 1.0, end)
        return min(rough, float(self._listed.bounds[self._listed.slots].max()))
