"""Numbers that describe a front: its hypervolume, and its distance from another.

See Zitzler, Thiele, Laumanns, Fonseca and Grunert da Fonseca, "Performance
assessment of multiobjective optimizers"; the distance is their additive epsilon indicator.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, batches
from pyomo_setopt.extras import require
from pyomo_setopt.geometry import Polyhedron, local_upper_bounds


class Attained(NamedTuple):
    """The minimised outcomes that a front stands for; if it `is_convex`, all their mixtures."""

    points: Floats
    segments: Floats
    rays: Floats
    is_convex: bool

    @property
    def corners(self) -> Floats:
        return np.vstack([self.points, self.segments.reshape(-1, self.points.shape[1])])

    @property
    def is_a_curve(self) -> bool:
        return self.points.shape[1] == 2 and not len(self.rays)

    def in_units(self, origin: Floats, units: Floats) -> Attained:
        points, segments = (self.points - origin) / units, (self.segments - origin) / units
        return Attained(points, segments, self.rays / units, self.is_convex)

    def upper_image(self) -> Polyhedron:
        axes = np.eye(self.points.shape[1])
        return Polyhedron.from_points(self.corners, np.vstack([self.rays, axes]))

    def boundary(self) -> Floats:
        """In the plane, the vertices of the line round what is dominated, from left to right."""
        if self.is_convex:
            chain: list[Floats] = []
            for y in self.corners[np.lexsort(self.corners.T[::-1])]:
                while (
                    len(chain) > 1 and y[1] < chain[-1][1] and _turn(chain[-2], chain[-1], y) <= 0
                ):
                    chain.pop()
                chain += [y] * (not chain or bool(y[1] < chain[-1][1]))
            return np.array(chain)
        parts = np.concatenate([self.segments, self.points[:, None].repeat(2, axis=1)])
        parts = np.where(parts[:, :1, :1] > parts[:, 1:, :1], parts[:, ::-1], parts)
        line = parts[np.argsort((parts[..., 0] - parts[..., 1]).sum(axis=1))].reshape(-1, 2)
        line = np.column_stack(
            [np.minimum.accumulate(line[::-1, 0])[::-1], np.minimum.accumulate(line[:, 1])]
        )
        corners = np.column_stack([line[2::2, 0], line[1:-1:2, 1]])
        return np.insert(line, np.arange(2, len(line), 2), corners, axis=0)


def _turn(first: Floats, second: Floats, third: Floats) -> float:
    (a, b), (c, d) = second - first, third - second
    return float(a * d - b * c)


def hypervolume(front: Attained, reference: Floats) -> float:
    if not len(front.corners):
        return 0.0
    units = np.abs(reference - front.corners).max(axis=0)
    units[units == 0] = 1
    front = front.in_units(reference, units)
    if front.is_a_curve:
        x, y = front.boundary().T
        x, y = np.append(x, max(x[-1], 0)), np.append(y, y[-1])
        # Each piece counts from where it falls below the reference, and until it passes that.
        (left, right), (top, bottom) = (x[:-1], x[1:]), (y[:-1], y[1:])
        with np.errstate(divide="ignore", invalid="ignore"):
            start = np.where(top > 0, top / np.abs(top - bottom), 0.0).clip(0, 1)
            end = np.where(right > 0, -left / np.abs(right - left), 1.0)
        end = np.nan_to_num(end).clip(start, 1)
        heights = -(top + (start + end) / 2 * (bottom - top))
        volume = float(((end - start) * (right - left)) @ heights)
    elif front.is_convex:
        volume = (front.upper_image() & Polyhedron.box(-np.inf * units, 0 * units)).volume
    else:
        volume = require("moocore", "hypervolume").hypervolume(front.points, ref=0 * units)
    return float(volume * units.prod()) + 0.0


def distance(ours: Attained, theirs: Attained, ranges: Floats) -> float:
    """The most by which a point of `theirs` must rise along `ranges` until one of ours is below."""
    if not len(theirs.corners) or not len(ours.corners):
        return np.inf if len(theirs.corners) else 0.0
    origin = ours.corners.min(axis=0)
    ours, theirs = ours.in_units(origin, ranges), theirs.in_units(origin, ranges)
    if ours.is_a_curve and theirs.is_a_curve:
        lines = ours.boundary(), theirs.boundary()
        across = np.concatenate([line[:, 0] - line[:, 1] for line in lines])
        return float((_heights(lines[0], across) - _heights(lines[1], across)).max()) + 0.0
    if ours.is_convex:
        weights, levels = _facets(ours)
        if (
            theirs.rays @ weights.T < -tolerances.NEW_POINT * np.abs(theirs.rays) @ weights.T
        ).any():
            return np.inf
        return max(float((levels - y @ weights.T).max()) for y in _blocks(theirs.corners, weights))
    if not theirs.is_convex:
        moves = (ours.points - y[:, None] for y in _blocks(theirs.points, ours.points))
        return max(float(each.max(axis=2).min(axis=1).max()) for each in moves)
    # What our points leave open is a union of zones, and their facets say how deep each one is.
    weights, levels = _facets(theirs)
    depths = []
    for zones in _blocks(local_upper_bounds(ours.corners), weights):
        rises = np.nan_to_num(zones, posinf=0.0) @ weights.T - levels
        depths.append(np.where(np.isinf(zones) @ (weights.T > 0), np.inf, rises).min(axis=1).max())
    return float(max(depths))


def _heights(line: Floats, across: Floats) -> Floats:
    """Where the diagonals with these values of x - y meet a boundary, as (x + y) / 2."""
    own, heights = line[:, 0] - line[:, 1], line.mean(axis=1)
    beyond = np.abs(across - across.clip(own[0], own[-1]))
    return np.interp(across, own, heights) + beyond / 2


def _facets(front: Attained) -> tuple[Floats, Floats]:
    """weights @ y >= levels, with weights that sum to 1."""
    normals, bounds = front.upper_image().inequalities()
    sums = normals.sum(axis=1)
    return normals / sums[:, None], bounds / sums


def _blocks(rows: Floats, other: Floats) -> Iterator[Floats]:
    return (rows[part] for part in batches(len(rows), other.size))
