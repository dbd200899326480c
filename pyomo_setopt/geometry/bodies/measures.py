"""Questions about whole constant polyhedra: inclusion, volume and the largest ball inside."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.spatial import ConvexHull, QhullError

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, read_only, unit_vector
from pyomo_setopt.errors import InputError, SizeLimitError
from pyomo_setopt.geometry.bodies.body import Body
from pyomo_setopt.geometry.bodies.calculus import if_small
from pyomo_setopt.geometry.bodies.lp import LP
from pyomo_setopt.geometry.bodies.parts import Hull
from pyomo_setopt.geometry.conversion import pivots
from pyomo_setopt.solvers.programs import LinearProgram
from pyomo_setopt.status import Status

_MOST_SIMPLICES = 3e7  # by the upper bound theorem


def includes(outer: Body, inner: Body) -> bool:
    """By the inner generators or the outer rows. The rounding of both sets' data is forgiven."""
    if inner.is_empty or outer.is_empty:
        return inner.is_empty

    def holds(points: Floats) -> bool:
        rest = points[~outer.contains(points, None)]
        noise = 8 * tolerances.DATA * (outer.sizes + inner.sizes + np.abs(rest))
        return not len(rest) or bool(outer.membership_test(len(rest))(rest, noise).all())

    if not outer.plain_region:
        with if_small(inner):
            hull = inner.hull.cleaned
            rays = _recession(outer).contains(hull.rays, None).all()
            return bool(rays) and holds(hull.points + inner.offset)
    region = outer.plain_region
    normals = region.cleaned.inequalities()[0].toarray() if region else outer.inequalities[0]
    values, points = inner.support(normals)
    return bool(np.isfinite(values).all()) and holds(points)


def _recession(body: Body) -> Body:
    parts = tuple(
        Hull(0 * part.points[:1], part.rays, is_clean=True)
        if isinstance(part, Hull)
        else replace(part, rhs=0 * part.rhs, exact=None)
        for part in (part.cleaned for part in body.parts)
    )
    return Body(parts, 0 * body.offset)


def volume(body: Body) -> float:
    """Qhull triangulates the vertices, in units of their spread."""
    if body.is_empty:
        return 0.0
    if (region := body.plain_region) and not (box := region.cleaned.program()).n_rows:
        widths = box.col_upper - box.col_lower
        return float(widths.prod()) if widths.all() else 0.0
    points, rays = body.generators
    size, spread = body.dimension, np.ptp(points, axis=0)
    spanned = np.vstack(
        [np.column_stack([np.ones(len(points)), points]), np.pad(rays, ((0, 0), (1, 0)))]
    )
    if len(pivots(spanned)[0]) <= size:
        return 0.0
    if len(rays) or size == 1:
        return math.inf if len(rays) else float(spread[0])
    if size > 6 and math.comb(len(points) - (size + 1) // 2, size // 2) > _MOST_SIMPLICES:
        raise SizeLimitError(
            f"The volume of a set with {len(points):,} vertices in {size} dimensions takes too "
            "many simplices. Estimate it from samples."
        )
    scaled = (points - points.mean(axis=0)) / spread
    # A set that is thin and slanted becomes round under the inverse of its own second moments.
    rounded, factor = np.linalg.qr(scaled)
    try:
        content = ConvexHull(rounded).volume
    except QhullError:  # it cannot merge facets that are nearly one, but it can shake the points
        content = ConvexHull(rounded, qhull_options="QJ").volume
    return float(content * abs(np.diag(factor).prod()) * spread.prod())


def chebyshev_ball(body: Body) -> tuple[Floats, float]:
    if body.is_empty:
        raise InputError("The set is empty, so it holds no ball.")
    if region := body.plain_region:
        normals, bounds = region.cleaned.inequalities()
    else:
        dense, bounds = Body(body.parts, 0 * body.offset).inequalities
        normals = sparse.csr_array(dense)
    lengths = np.sqrt((normals * normals).sum(axis=1))
    radius = unit_vector(body.dimension + 1, -1)
    found = LP(
        LinearProgram.build(sparse.hstack([normals, lengths[:, None]]), -np.inf, bounds)
    ).minimize(-radius)
    if found.status is not Status.OPTIMAL:
        some = body.support(np.zeros((1, body.dimension)))[1][0]
        return read_only(some), math.inf if found.status is Status.UNBOUNDED else 0.0
    return read_only(found.x[:-1] + body.offset), max(float(found.x[-1]), 0.0)
