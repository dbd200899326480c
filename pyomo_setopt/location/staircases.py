"""Deciding whether points of the plane are efficient, by one staircase for each cone of descent.

Moving x along v takes it further from the demand point d exactly when x - d lies in the cone M(v),
made of the ball's sectors on which the gauge rises along v. So x is weakly efficient when, for
every v, it lies in the union of the cones d + M(v). That union's edge is a staircase. Points with
different gauges have different cones, and so a staircase for each gauge.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats, Integers


def cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


class Segments(NamedTuple):
    """Segments from `starts` to `ends`, each parallel to the ball's direction of that index."""

    starts: Floats
    ends: Floats
    directions: Integers

    @classmethod
    def joined(cls, parts: list[Segments]) -> Segments:
        return cls(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


class Staircase:
    """The union of the cones d + M, where M turns anticlockwise from one direction to another."""

    def __init__(self, points: Floats, directions: Floats, first: int, last: int) -> None:
        self._indices, self._first, self._last = (first, last), directions[first], directions[last]
        self._sine = float(cross(self._first, self._last))
        self._is_wide = self._sine <= tolerances.PARALLEL
        alpha, beta = self._coordinates(points)
        if self._is_wide:  # the union of two half-planes
            steps = np.array([alpha.argmin(), beta.argmin()])
        else:
            order = np.lexsort((beta, alpha))
            lowest = np.minimum.accumulate(beta[order])
            steps = order[np.concatenate([[True], lowest[1:] < lowest[:-1]])]
        self._corners, self._alpha, self._beta = points[steps], alpha[steps], beta[steps]

    def _coordinates(self, points: Floats) -> tuple[Floats, Floats]:
        return cross(self._first, points), cross(points, self._last)

    def holds(self, points: Floats, margin: float) -> Flags:
        """Whether each point lies in the union, grown by `margin` or shrunk if that is negative."""
        alpha, beta = self._coordinates(points)
        if self._is_wide:
            return (alpha + margin >= self._alpha[0]) | (beta + margin >= self._beta[1])
        step = np.searchsorted(self._alpha, alpha + margin, side="right") - 1
        return (step >= 0) & (beta + margin >= self._beta[step])

    def edges(self, far: float) -> Segments:
        """Segments that cover the union's edge up to a distance `far` from the demand points."""
        corners = self._corners
        if self._is_wide:
            along = far * np.array([self._first, self._last])
            return Segments(corners - along, corners + along, np.array(self._indices))
        lengths = np.array(
            [
                np.append(far, -np.diff(self._beta) / self._sine),
                np.append(np.diff(self._alpha) / self._sine, far),
            ]
        )
        ends = (
            corners
            + np.minimum(lengths, far)[..., None] * np.array([self._first, self._last])[:, None]
        )
        return Segments(
            np.tile(corners, (2, 1)), ends.reshape(-1, 2), np.repeat(self._indices, len(corners))
        )


class Group(NamedTuple):
    """The demand points that share a ball, whose vertices are in anticlockwise order."""

    points: Floats
    ball: Floats

    @property
    def sides(self) -> Floats:
        return _unit_rows(np.roll(self.ball, -1, axis=0) - self.ball)


def _unit_rows(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


class EfficiencyTest:
    """The test for the efficient or the weakly efficient set."""

    def __init__(self, groups: list[Group], weak: bool) -> None:
        self.directions = _unit_rows(np.vstack([group.ball for group in groups]))
        self.origins = [group.points for group in groups for _ in group.ball]
        """For each of the directions, the demand points whose ball has it."""
        sides = np.vstack([group.sides for group in groups])
        # Along a side of the ball the gauge is level in that sector, so M(v) changes there.
        critical = np.vstack([sides, -sides])
        ordered = critical[np.argsort(np.arctan2(critical[:, 1], critical[:, 0]))]
        following = np.roll(ordered, -1, axis=0)
        between = (ordered + following)[cross(ordered, following) > tolerances.PARALLEL]
        made: dict[tuple[int, int], Staircase] = {}

        def staircases(vectors: Floats) -> list[tuple[Staircase, ...]]:
            start, found = 0, []
            for group in groups:
                rising = cross(_unit_rows(vectors)[:, None], group.sides) > tolerances.PARALLEL / 4
                before = np.roll(rising, 1, axis=1)
                ends = start + np.argmax([rising & ~before, ~rising & before], axis=2)
                keys = list(zip(*ends.tolist(), strict=True))
                for key in sorted(set(keys) - set(made)):
                    made[key] = Staircase(group.points, self.directions, *key)
                found.append([made[key] for key in keys])
                start += len(group.ball)
            return list(zip(*found, strict=True))

        self._needed = list(dict.fromkeys(staircases(between)))
        pairs = [] if weak else zip(staircases(critical), staircases(-critical), strict=True)
        self._pairs = list(dict.fromkeys(pairs))
        self.staircases = list(made.values())

    def holds(self, points: Floats, tolerance: float) -> Flags:
        """Whether each point is in the set, or within `tolerance` of its edge."""
        places = np.arange(len(points))
        for union in self._needed:
            places = places[_in_any(union, points[places], tolerance)]
        # Along a side, x is dominated if no distance grows and some distance falls.
        for grows, falls in self._pairs:
            left = points[places]
            places = places[_in_any(grows, left, tolerance) | ~_in_any(falls, left, -tolerance)]
        inside = np.zeros(len(points), dtype=bool)
        inside[places] = True
        return inside


def _in_any(staircases: tuple[Staircase, ...], points: Floats, margin: float) -> Flags:
    inside = staircases[0].holds(points, margin)
    for staircase in staircases[1:]:
        inside[~inside] = staircase.holds(points[~inside], margin)
    return inside
