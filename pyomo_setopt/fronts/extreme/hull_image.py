"""Reading a search's result off its hull."""

from __future__ import annotations

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.fronts import Findings, Image
from pyomo_setopt.fronts.extreme.hull import InnerHull
from pyomo_setopt.geometry import Incidence, conversion
from pyomo_setopt.status import Status


def image_of(
    hull: InnerHull,
    incidence: Incidence,
    found: Findings,
    shortfalls: dict[int, float],
    direction: Floats,
    reason: str,
) -> Image:
    """The vertices, and the facets that `shortfalls` confirms. `reason` is why a search stopped."""
    point_rows, ray_rows, line_rows = hull.extreme_rows(incidence)
    labels = hull.generators
    if reason:
        point_rows = point_rows[[found.efficient[labels[row]] for row in point_rows]]
    rays, lines = (
        np.reshape([labels[row] for row in rows], (-1, len(direction)))
        for rows in (ray_rows, line_rows)
    )
    if len(lines):
        independent = conversion.pivots(lines / hull.scale)[0]
        lines, line_rows = lines[independent], line_rows[independent]
    slots, amounts = np.fromiter(shortfalls, np.intp), np.fromiter(shortfalls.values(), float)
    normals, offsets = hull.inequalities(slots)
    amounts[amounts <= tolerances.NEW_POINT] = 0
    rise = normals @ direction
    gap = np.inf if reason else float((amounts / rise).max(initial=0.0))
    status = Status.STOPPED if reason else Status.APPROXIMATE if gap else Status.COMPLETE
    columns = np.concatenate([point_rows, ray_rows, np.repeat(line_rows, 2)])
    return Image(
        status,
        found,
        [labels[row] for row in point_rows],
        conversion.both_ways(rays, lines),
        normals / rise[:, None] + 0.0,
        offsets / rise,
        gap,
        reason,
        incidence.matrix[np.searchsorted(hull.engine.slots, slots)][:, columns],
        hull.scale,
        shortfalls=amounts / rise,
    )
