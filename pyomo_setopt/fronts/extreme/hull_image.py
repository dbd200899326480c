"""Reading a search's result off its hull."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, powers_of_two
from pyomo_setopt.fronts import Findings, Image
from pyomo_setopt.fronts.extreme.hull import InnerHull
from pyomo_setopt.geometry import conversion
from pyomo_setopt.geometry.conversion import Incidence
from pyomo_setopt.status import Status


def image_of(
    hull: InnerHull,
    incidence: Incidence,
    found: Findings,
    sizes: list[Floats],
    shortfalls: dict[int, float],
    direction: Floats | None,
    reason: str,
) -> Image:
    """The vertices, and the facets that `shortfalls` confirms. `reason` is why a search stopped."""
    point_rows, ray_rows, line_rows = hull.extreme_rows(incidence)
    labels = hull.generators
    if reason:
        point_rows = point_rows[[found.efficient[labels[row]] for row in point_rows]]
    rays, lines = (
        np.reshape([labels[row] for row in rows], (-1, len(hull.scale)))
        for rows in (ray_rows, line_rows)
    )
    if len(lines):
        independent = conversion.pivots(lines / hull.scale)[0]
        lines, line_rows = lines[independent], line_rows[independent]
    slots, amounts = np.fromiter(shortfalls, np.intp), np.fromiter(shortfalls.values(), float)
    normals, offsets = hull.inequalities(slots)
    rise = np.abs(normals) @ hull.scale if direction is None else normals @ direction
    gap = np.inf if reason else float((amounts / rise).max(initial=0.0))
    status = Status.STOPPED if reason else Status.APPROXIMATE if gap else Status.COMPLETE
    columns = np.concatenate([point_rows, ray_rows, np.repeat(line_rows, 2)])
    touches = incidence.matrix[np.searchsorted(hull.engine.slots, slots)][:, columns]
    chosen = [labels[row] for row in point_rows]
    points = np.reshape([found.points[place] for place in chosen], (-1, len(hull.scale)))
    terms = np.reshape([sizes[place] for place in chosen], points.shape)
    twins = _twins(points - hull.origin, tolerances.RESOLUTION * terms)
    if twins:  # one vertex, which rounding has split
        heirs = np.arange(len(columns))
        for first, second in twins:
            heirs[second] = heirs[first]
        kept, heirs = np.unique(heirs, return_inverse=True)
        touches = (
            touches @ sparse.eye_array(len(kept), dtype=np.int32, format="csr")[heirs]
        ).sign()
        chosen = [chosen[place] for place in kept[kept < len(chosen)].tolist()]
    return Image(
        status,
        found,
        chosen,
        conversion.both_ways(rays, lines),
        normals / rise[:, None] + 0.0,
        offsets / rise,
        gap,
        reason,
        touches,
        scale_of(points, terms, hull.scale),
        shortfalls=amounts / rise,
    )


def scale_of(points: Floats, sizes: Floats, guess: Floats) -> Floats:
    """Powers of two near the points' ranges; near `guess` where they are 0 throughout."""
    if not len(points):
        return guess
    scale = np.maximum(np.ptp(points, axis=0), tolerances.LEAST_RANGE * sizes.max(axis=0))
    return 2 * powers_of_two(np.where(scale > 0, scale, guess * ((scale / guess).max() or 1.0)))


def _twins(points: Floats, noise: Floats) -> list[list[int]]:
    """The pairs of points that differ in no entry by more than the larger of their noises."""
    widest = noise.max(axis=0, initial=0.0)
    units = np.where(widest > 0, widest, 1.0)
    first, second = pairs = (
        cKDTree(points / units).query_pairs(1.0, np.inf, output_type="ndarray").T
    )
    is_same = np.abs(points[first] - points[second]) <= np.maximum(noise[first], noise[second])
    return sorted(pairs.T[is_same.all(axis=1)].tolist())
