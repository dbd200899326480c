"""The efficient set's polygons and segments, from the pieces of the staircases that lie in it.

The set has no holes: from a dominated point, a ray of dominated points leads away.
"""

from __future__ import annotations

import math
from collections import defaultdict
from functools import partial
from typing import NamedTuple

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, Integers
from pyomo_setopt.location.overlay import Overlay
from pyomo_setopt.location.staircases import EfficiencyTest, Segments, cross

_BESIDE = 4  # tolerances from an edge at which its two sides are tested


class Outline(NamedTuple):
    polygons: list[Floats]
    segments: Floats
    edges: Segments
    """The pieces of the polygons' edges and of the segments."""


def trace(test: EfficiencyTest, overlay: Overlay, far: float) -> Outline | None:
    """The outline, or None if it does not close up at the overlay's tolerance."""
    tolerance = overlay.tolerance
    stairs = Segments.joined([staircase.edges(far) for staircase in test.staircases])
    found, owned = [np.zeros((0, 2))], [np.zeros(0, dtype=np.intp)]
    for points, one, other in overlay.crossings(stairs):
        kept = test.holds(points, tolerance)
        found += [points[kept]] * 2
        owned += [one[kept], other[kept]]
    points, owners = np.concatenate(found), np.concatenate(owned)
    corners, labels = overlay.merged_points(points)
    first, second = overlay.consecutive(points, owners, stairs)
    ends = np.sort([labels[first], labels[second]], axis=0).astype(np.int64)
    distinct = np.unique(ends[0] * len(corners) + ends[1], return_index=True)[1]
    distinct = distinct[ends[0, distinct] != ends[1, distinct]]
    (start, end), directions = ends[:, distinct], stairs.directions[owners[first[distinct]]]

    middle, along = (corners[start] + corners[end]) / 2, overlay.directions[directions]
    along = along * np.sign((along * (corners[end] - corners[start])).sum(axis=1, keepdims=True))
    beside = _BESIDE * tolerance * along[:, ::-1] * [-1, 1]
    left, right = test.holds(middle + beside, 0.0), test.holds(middle - beside, 0.0)
    border, bare = left != right, test.holds(middle, tolerance) & ~left & ~right
    tails, heads = np.where(left, start, end)[border], np.where(left, end, start)[border]
    if not np.array_equal(np.sort(tails), np.sort(heads)):
        return None
    rings = _rings(tails, heads, np.where(left[:, None], along, -along)[border])
    polygons = [corners[ring] for ring in rings]
    if any(len(polygon) < 3 or area(polygon) <= 0 for polygon in polygons):
        return None
    lines, edges = (
        Segments(corners[start[c]], corners[end[c]], directions[c]) for c in (bare, bare | border)
    )
    return Outline(polygons, overlay.maximal(lines), edges)


def area(polygon: Floats) -> float:
    steps = polygon - polygon[0]
    return float(cross(steps[:-1], steps[1:]).sum() / 2)


def _rings(tails: Integers, heads: Integers, along: Floats) -> list[list[int]]:
    """The corners of each ring of edges that have the set on their left.

    Where rings touch, the sharpest left turn keeps them apart.
    """
    angles = np.arctan2(along[:, 1], along[:, 0]).tolist()
    leaving = defaultdict(list)
    for edge, tail in enumerate(tails.tolist()):
        leaving[tail].append(edge)

    def turn(edge: int, following: int) -> float:
        return math.remainder(angles[following] - angles[edge], math.tau)

    rings, seen, targets = [], set(), heads.tolist()
    for edge in range(len(targets)):
        ring = []
        while edge not in seen:
            seen.add(edge)
            following = max(leaving[targets[edge]], key=partial(turn, edge))
            if abs(turn(edge, following)) > 4 * tolerances.PARALLEL:
                ring.append(targets[edge])
            edge = following
        if ring:
            rings.append(ring)
    return rings


def frame(test: EfficiencyTest, overlay: Overlay, outline: Outline, far: float) -> Floats:
    """The set's part on the rays from the demand points, as maximal segments."""
    pieces = []
    for index, direction in enumerate(overlay.directions):
        points = np.unique(test.origins[index], axis=0)
        rays = Segments(points, points + far * direction, np.full(len(points), index))
        found, owned = [points], [np.arange(len(points))]
        for crossings, ray, _ in overlay.crossings(rays, outline.edges):
            found.append(crossings)
            owned.append(ray)
        stops, owners = np.concatenate(found), np.concatenate(owned)
        first, second = overlay.consecutive(stops, owners, rays)
        long = (stops[second] - stops[first]) @ direction > 2 * overlay.tolerance
        kept = long & test.holds((stops[first] + stops[second]) / 2, overlay.tolerance)
        pieces.append(Segments(stops[first[kept]], stops[second[kept]], np.full(kept.sum(), index)))
    return overlay.maximal(Segments.joined([*pieces, outline.edges]))
