"""Intersecting polygons, bounded or not, without a conversion.

A sum's facets have the normals of its summands' facets, so support values give them. Each row is
cut by all the others, and stays if an edge is left. Whatever is flat, empty or close to that gets
None, and takes the general route.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, cleaned_product
from pyomo_setopt.geometry.bodies.body import Body
from pyomo_setopt.geometry.bodies.parts import Hull, Part

_MOST_ROWS, _MOST_GENERATORS = 400, 12
_TURN = np.array([[0.0, 1.0], [-1.0, 0.0]])


class _Polygon(NamedTuple):
    """Generators, and normals among which are those of all its facets."""

    points: Floats
    rays: Floats
    normals: Floats


def intersection(bodies: list[Body]) -> Floats | None:
    """The needed homogeneous inequalities of the intersection of constant sets."""
    systems = []
    for body in bodies:
        if (system := _inequalities(body)) is None:
            return None
        systems.append(system)
    normals, bounds = map(np.concatenate, zip(*systems, strict=True))
    if (edges := _edges(normals, bounds)) is None:
        return None
    return np.column_stack([bounds, -normals])[edges[0]]


def _inequalities(body: Body) -> tuple[Floats, Floats] | None:
    if (region := body.plain_region) and not region.equal.any() and region.exact is None:
        normals = region.cleaned.rows.toarray()
        return normals, region.rhs + normals @ body.offset
    polygons = [polygon for part in body.parts if (polygon := _polygon(part))]
    if len(polygons) < len(body.parts):
        return None
    normals = np.vstack([polygon.normals for polygon in polygons])
    rays = np.vstack([polygon.rays for polygon in polygons])
    normals = normals[(cleaned_product(normals, rays.T) <= 0).all(axis=1)]
    if len(normals) < 2 or not cleaned_product(normals @ _TURN, normals[0]).any():
        return None
    bounds = sum((normals @ polygon.points.T).max(axis=1) for polygon in polygons)
    return normals, bounds + normals @ body.offset


def _polygon(part: Part) -> _Polygon | None:
    part = part.cleaned
    if part.exact is not None:
        return None
    if isinstance(part, Hull):
        if not 0 < len(part.points) <= _MOST_GENERATORS or len(part.rays) > _MOST_GENERATORS:
            return None
        steps = np.vstack(
            [(part.points[:, None] - part.points).reshape(-1, 2), part.rays, -part.rays]
        )
        return _Polygon(part.points, part.rays, steps[steps.any(axis=1)] @ _TURN)
    if part.matrix is not None or part.equal.any():
        return None
    normals = part.rows.toarray()
    if (edges := _edges(normals, part.rhs)) is None:
        return None
    needed, points, rays = edges
    return _Polygon(points, rays, normals[needed])


@np.errstate(divide="ignore", invalid="ignore")
def _edges(normals: Floats, bounds: Floats) -> tuple[np.ndarray, Floats, Floats] | None:
    """The rows of normals @ y <= bounds that have an edge, and its vertices and rays."""
    if not 1 < len(bounds) <= _MOST_ROWS or not normals.any(axis=1).all():
        return None
    units = np.abs(normals).sum(axis=0)
    if not units.all():
        return None
    own = normals / units
    lengths = np.hypot(*own.T)
    own, levels = own / lengths[:, None], bounds / lengths
    along = own @ _TURN
    # On row i, at levels[i] * own[i] + t * along[i], row j says slopes[i, j] * t <= rooms[i, j].
    slopes, cosines = cleaned_product(along, own.T), own @ own.T
    rooms, terms = levels - levels[:, None] * cosines, np.abs(levels) + np.abs(levels)[:, None]
    is_parallel, is_close = slopes == 0, np.abs(rooms) <= tolerances.SLIVER * terms
    if (is_parallel & (cosines < 0) & (is_close | (rooms < 0))).any():
        return None
    ranks = np.argsort(np.argsort(levels, kind="stable"))
    is_shadowed = (is_parallel & (cosines > 0) & (ranks < ranks[:, None])).any(axis=1)
    stops = rooms / slopes
    first = np.where(slopes < 0, stops, -np.inf).max(axis=1)
    last = np.where(slopes > 0, stops, np.inf).min(axis=1)
    needed = np.flatnonzero((first < last) & ~is_shadowed)
    ends = np.array([first[needed], last[needed]])
    is_finite, size = np.isfinite(ends), np.abs(levels[needed]) + np.abs(ends).min(axis=0)
    is_clear = ends[1] - ends[0] > tolerances.SLIVER * size
    if is_clear.sum() < 2 + is_finite.all() or not is_finite.any(axis=0).all():
        return None
    side, row = np.nonzero(is_finite)
    points = (levels[:, None] * own)[needed[row]] + ends[side, row, None] * along[needed[row]]
    side, row = np.nonzero(~is_finite)
    return needed, points / units, (2 * side[:, None] - 1) * (normals[needed[row]] @ _TURN)
