"""How far outcomes can lie from the known points: zones that cover the rest, and their depths.

The depth of the zone {z < u} is the largest s with an outcome z <= u - s * steps. The zones are the
local upper bounds of `SearchRegion`, but only the deepest are ever split, since with many
objectives there are millions.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable

import numpy as np

from pyomo_setopt.arrays import Flags, Floats, Integers
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.fronts import check_time

_MOST_SPLITS = 300  # in one call; after that it follows one zone down
_MOST_ZONES = 30_000  # likewise


class Cover:
    """An outcome counts as known if a point exceeds it by no more than its noise in any entry."""

    def __init__(
        self,
        steps: Floats,
        points: Iterable[tuple[Floats, Floats]],
        proofs: Iterable[Floats],
        deadline: Deadline,
    ) -> None:
        size, self._deadline = len(steps), deadline
        self._steps, self.blur = steps, 0.0
        """The largest noise, in steps."""
        self._points, self._corners = np.zeros((2, 0, size))
        self._planes = np.zeros((0, size + 1))
        self._zones: Floats = np.full((1, size), np.inf)
        self._depths: Floats = np.full(1, np.inf)
        self._is_free: Flags = np.ones(1, dtype=bool)
        """Whether no point lies inside."""
        self._asked: Integers = np.zeros(1, dtype=np.intp)
        for point in points:
            self.add_point(*point)
        for proof in proofs:
            self.add_proof(proof)

    def add_point(self, z: Floats, noise: Floats) -> None:
        self.blur = max(self.blur, float((noise / self._steps).max()))
        self._points = np.vstack([self._points, z - noise])
        self._is_free &= ~(self._points[-1] < self._zones).all(axis=1)

    def add_proof(self, proof: Floats) -> None:
        """Take in a row of `corner_proof` or `plane_proof`."""
        corners, planes = self._corners[:0], self._planes[:0]
        if not proof[0]:
            self._corners = np.vstack([self._corners, corners := proof[None, 1:-1]])
        elif (rise := proof[1:-1] @ self._steps) > 0:
            self._planes = np.vstack([self._planes, planes := proof[None, 1:] / rise])
        self._depths = np.minimum(self._depths, self._bounds(self._zones, corners, planes))

    def distances(self, z: Floats) -> Floats:
        """For each row, the least s with a point at most s * steps above it, noise aside."""
        rises = [((self._points - row) / self._steps).max(axis=1).min(initial=np.inf) for row in z]
        return np.array(rises)

    def deepest(self, count: int, least: float, most_asked: int) -> tuple[Floats, Floats, Integers]:
        """Zones without a point, and deeper than `least`: their bounds, depths and times asked."""
        for splits in range(_MOST_SPLITS + 1):
            check_time(self._deadline)
            is_open = (self._depths > least) & ((self._asked <= most_asked) | ~self._is_free)
            places = np.flatnonzero(is_open)[::-1]  # of equal ones the newest, which leads down
            places = places[np.argsort(-self._depths[places], kind="stable")[:count]]
            if (free := self._is_free[places]).all():
                break
            if splits < _MOST_SPLITS and len(self._zones) < _MOST_ZONES:
                self._split(int(places[~free][0]))
            elif free.any():
                places = places[free]
                break
            else:
                return self._below(int(places[0]), least, most_asked)
        return self._zones[places], self._depths[places], self._asked[places]

    def note_asked(self, zone: Floats, times: int) -> None:
        self._asked[(self._zones == zone).all(axis=1)] = times

    def gap(self) -> float:
        """A bound on the distance of any outcome from the points; 0 if each is known."""
        end = self._deadline.with_grace()
        for _ in itertools.takewhile(lambda _: not end.passed, range(10 * _MOST_SPLITS)):
            top = len(self._depths) - 1 - int(self._depths[::-1].argmax())
            if self._is_free[top] or self._depths[top] <= 0 or len(self._zones) >= _MOST_ZONES:
                break
            self._split(top)
        depth = float(self._depths.max())
        return depth + self.blur if depth > 0 else 0.0

    def _below(self, place: int, least: float, most_asked: int) -> tuple[Floats, Floats, Integers]:
        """Split a zone, then its deepest part, and so on, until an open one is free."""
        while not self._is_free[place]:
            check_time(self._deadline)
            first = len(self._zones) - 1
            self._split(place)
            if len(self._zones) == first or self._depths[first:].max() <= least:
                places = np.flatnonzero(
                    (self._depths > least) & ((self._asked <= most_asked) | ~self._is_free)
                )
                if not len(places):
                    return self._zones[:0], self._depths[:0], self._asked[:0]
                place = int(places[-1])
            else:
                place = first + int(self._depths[first:].argmax())
        return self._zones[[place]], self._depths[[place]], self._asked[[place]]

    def _split(self, place: int) -> None:
        """Replace a zone by its parts beside the point that lies deepest in it."""
        zone, kept = self._zones[place], np.arange(len(self._zones)) != place
        held = self._points[(self._points < zone).all(axis=1)]
        margins = ((zone - held) / self._steps).min(axis=1)
        parts = np.tile(zone, (len(zone), 1))
        np.fill_diagonal(parts, held[margins.argmax()])
        others = self._zones[kept]
        rivals = others[(others < zone).sum(axis=1) <= 1]
        parts = parts[~(parts[:, None] <= rivals).all(axis=2).any(axis=1)]
        depths = np.minimum(self._bounds(parts, self._corners, self._planes), self._depths[place])
        is_free = ~(held < parts[:, None]).all(axis=2).any(axis=1)
        self._zones = np.vstack([others, parts])
        self._depths = np.concatenate([self._depths[kept], depths])
        self._is_free = np.concatenate([self._is_free[kept], is_free])
        self._asked = np.concatenate([self._asked[kept], np.zeros(len(parts), dtype=np.intp)])

    def _bounds(self, zones: Floats, corners: Floats, planes: Floats) -> Floats:
        """The least bound that these proofs give on each zone's depth."""
        endless = np.isinf(zones)
        finite = np.where(endless, 0.0, zones)
        by_planes = finite @ planes[:, :-1].T - planes[:, -1]
        by_planes[endless @ (planes[:, :-1].T > 0)] = np.inf
        rises = (finite[:, None] - corners) / self._steps
        rises[endless[:, None] & np.isfinite(corners)] = np.inf
        return np.minimum(
            by_planes.min(axis=1, initial=np.inf), rises.max(axis=2).min(axis=1, initial=np.inf)
        )
