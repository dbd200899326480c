"""Questions put to one constant part of a polyhedron, each answered by its cheapest route."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats, batches, cleaned_product
from pyomo_setopt.errors import SizeLimitError
from pyomo_setopt.geometry import conversion
from pyomo_setopt.geometry.bodies.lifted import Lifted
from pyomo_setopt.geometry.bodies.lp import LP
from pyomo_setopt.geometry.bodies.parts import Hull, Part, Region
from pyomo_setopt.geometry.conversion import check_size, pivots, redundancy, slivers
from pyomo_setopt.solvers import DEFAULT_SOLVER, Solver
from pyomo_setopt.status import Status

MANY = 50
"""The number of LPs from which a small conversion is tried in their place."""

LOW_DIMENSION = 6
_EXACT_SIZE = 30  # coordinates up to which exact data are judged exactly
_MOST_AXES = 100  # coordinates up to which a close call is worth two LPs for each


def is_empty(part: Part) -> bool:
    if isinstance(part, Hull):
        return not len(part.points)
    region = replace(part, matrix=None).cleaned
    if not region.equal.any() and (region.rhs >= 0).all() and region.exact is None:
        return False  # it holds the origin
    if region.size <= _EXACT_SIZE:
        rows = conversion.with_positive_row(region.homogeneous()[0])
        if conversion.is_exact(rows) and redundancy.implies(rows, -rows[0]):
            return True
    return LP(region.program()).find_point().status is Status.INFEASIBLE


def nonempty_nearby(region: Any) -> Part:
    """The region; widened, if a solver's tolerance has left its moving bounds just empty."""
    if not is_empty(region):
        return region
    for share in tolerances.SOLVED_VALUE * np.logspace(-6, 0, 4):
        wider = region.widened(share * np.maximum(1.0, np.abs(region.rhs)))
        if not is_empty(wider):
            return wider
    return region


def support(
    part: Part, directions: Floats, solver: Solver = DEFAULT_SOLVER
) -> tuple[Floats, Floats]:
    """The nonempty part's supremum along each direction, and a point for each finite one."""
    part = part.cleaned
    if isinstance(part, Hull):
        blocks = (directions[some] for some in batches(len(directions) or 1, len(part.points)))
        points = part.points[np.concatenate([(b @ part.points.T).argmax(axis=1) for b in blocks])]
        endless = (cleaned_product(directions, part.rays.T) > 0).any(axis=1)
    else:
        box = part.program()
        if box.n_rows:
            if solver.is_default and len(directions) >= MANY and part.size <= LOW_DIMENSION:
                with suppress(SizeLimitError), conversion.at_most(conversion.SMALL):
                    return support(_vertices(part), directions)
            return Lifted.of([part], np.zeros(directions.shape[1])).support(directions, solver)
        gain = directions if part.matrix is None else cleaned_product(directions, part.matrix)
        idle = np.clip(0.0, box.col_lower, box.col_upper)
        corners = np.where(gain > 0, box.col_upper, np.where(gain < 0, box.col_lower, idle))
        endless = np.isinf(corners).any(axis=1)
        corners[endless] = 0
        points = corners if part.matrix is None else corners @ part.matrix.T
    values = np.where(endless, np.inf, (directions * points).sum(axis=1))
    points[endless] = np.nan
    return values, points


def extent(part: Part) -> tuple[Floats, Floats]:
    """For each coordinate, the spread and the size of the nonempty part's outermost points."""
    rough = part.sizes()
    if len(rough) > _MOST_AXES:
        return np.zeros(len(rough)), rough
    axes = np.eye(len(rough))
    points = support(part, np.vstack([axes, -axes, 0 * rough]))[1]
    widths = np.nanmax(points, axis=0) - np.nanmin(points, axis=0)
    return widths, np.maximum(rough, np.nanmax(np.abs(points), axis=0))


def as_hull(part: Part) -> Hull:
    """Generators of the nonempty part; irredundant if it is a region without a matrix."""
    if isinstance(part, Hull):
        return part
    part = part.cleaned
    if part.matrix is None or len(part.matrix) >= min(part.size, LOW_DIMENSION + 1):
        return _vertices(part)
    if part.size <= _EXACT_SIZE:
        with suppress(SizeLimitError), conversion.at_most(conversion.SMALL):
            return _vertices(part)
    return _by_supports([part], len(part.matrix))


def _vertices(region: Region) -> Hull:
    box = region.program()
    if not box.n_rows:  # a box is refused before any work
        widths = box.col_upper - box.col_lower
        check_size(2 ** int(((widths > 0) & (widths < np.inf)).sum()), conversion.current_limit())
    hull = Hull(*np.zeros((2, 0, region.size)))
    with suppress(conversion.Unsettled):
        hull = Hull(*conversion.generators_of(*region.homogeneous()), is_clean=True)
    # Rows that meet only up to rounding may leave nothing, or a part of a flat set.
    if _has_shrunk(hull, region) if len(hull.points) else not is_empty(region):
        hull = reduced(_by_supports([replace(region, matrix=None)], region.size))
        hull = replace(hull, points=hull.points[np.lexsort(hull.points.T[::-1])])
    return hull if region.matrix is None else hull.image(region.matrix)


def _has_shrunk(hull: Hull, region: Region) -> bool:
    """Whether a flat hull from rounded rows falls far short of the region's extent on an axis."""
    steps = np.vstack([hull.points - hull.points[0], hull.rays])
    if region.size > LOW_DIMENSION or conversion.is_exact(region.homogeneous()[0]):
        return False
    if len(pivots(steps)[0] if steps.any() else ()) == region.size:
        return False
    region, axes = replace(region, matrix=None), np.eye(region.size)
    ours, theirs = (
        support(part, np.vstack([axes, -axes]))[0].reshape(2, -1).sum(axis=0)
        for part in (hull, region)
    )
    bounded = np.isfinite(ours) & np.isfinite(theirs)
    missing = np.where(bounded, theirs, 0.0) * (1 - tolerances.NARROW) - np.where(
        bounded, ours, 0.0
    )
    if not (missing > 0).any():
        return False
    return bool((missing > Lifted.of([region], 0 * missing).rounding_at(hull.points[0])).any())


def needed_rows(region: Region) -> Floats:
    """The irredundant homogeneous inequalities of a nonempty region without a matrix."""
    given, first = region.cleaned.homogeneous()
    rows = redundancy.irredundant_inequalities(given, first).astype(float)
    if conversion.is_exact(given):
        return rows
    # Where rounding has crossed the rows of an equation, any row may be taken for another one.
    known = set(map(tuple, given.tolist()))
    new = rows[[tuple(row) not in known for row in rows.tolist()]]
    if not len(new) or are_touched(region, new):
        return rows
    return slivers.inequalities_of(as_hull(region).cleaned.homogeneous())


def are_touched(region: Region, rows: Floats) -> bool:
    """Whether the region reaches each homogeneous inequality, and goes no further."""
    values, points = support(region, -rows[:, 1:])
    sizes = np.abs(rows[:, 1:]) @ region.sizes() + np.abs(rows[:, 1:] * points).sum(axis=1)
    return bool((np.abs(values - rows[:, 0]) <= tolerances.RESOLUTION * sizes).all())


def _by_supports(parts: list[Part], dimension: int) -> Hull:
    return Hull(*Lifted.of(parts, np.zeros(dimension)).generators(), is_clean=True)


def reduced(hull: Hull) -> Hull:
    """The nonempty hull by irredundant generators. The points are among those given."""
    rows = redundancy.irredundant(hull.cleaned.homogeneous()).astype(float)
    is_point = rows[:, 0] > 0
    return Hull(rows[is_point, 1:], rows[~is_point, 1:], is_clean=hull.is_clean)


def hull_of_sum(parts: tuple[Part, ...]) -> Hull:
    """Generators of the sum of nonempty parts."""
    total = as_hull(parts[0])
    for part in parts[1:]:
        left, right = total.cleaned, as_hull(part).cleaned
        if min(len(left.points), len(right.points)) > 1:
            left, right = reduced(left), reduced(right)
        count, dimension = len(left.points) * len(right.points), left.points.shape[1]
        if count > max(conversion.SMALL, len(left.points), len(right.points)):
            if dimension <= LOW_DIMENSION:
                total = _by_supports([left, right], dimension)
                continue
            check_size(count, conversion.current_limit())
        points = left.points[:, None] + right.points
        points = (points * (np.abs(points) > tolerances.DATA * np.abs(right.points))).reshape(
            -1, dimension
        )
        total = Hull(points, np.vstack([left.rays, right.rays]), is_clean=True)
    return total


def satisfies(normals: sparse.csr_array, bounds: Floats, points: Floats, slack: Floats) -> Flags:
    """For each point, whether a move within its row of `slack` can make up for each excess."""
    inside = np.empty(len(points), dtype=bool)
    for block in batches(len(points), len(bounds)):
        excess = normals @ points[block].T - bounds[:, None]
        inside[block] = (excess <= abs(normals) @ slack[block].T).all(axis=0)
    return inside
