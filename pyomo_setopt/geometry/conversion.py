"""Converting between the generators and the inequalities of a cone or a polyhedron.

Everything works on homogeneous rows. A point p is the row (1, p), a ray r is (0, r), and the
inequality a @ y <= b is (b, -a). Either kind of row is then an inequality on the other kind.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, Integers, as_count
from pyomo_setopt.geometry import simplex, verification
from pyomo_setopt.geometry.exact import ExactDescription, approximate, intended
from pyomo_setopt.geometry.incidence import Incidence
from pyomo_setopt.geometry.rank import column_units, pivots

SMALL = 2_000
"""The size up to which a conversion is tried before a route that needs none."""

_limit = ContextVar("conversion_limit", default=20_000)


@contextmanager
def conversion_limit(count: int) -> Iterator[None]:
    """Within this context, a conversion may hold up to `count` vertices or facets at a time.

    The default is 20,000. Past the limit a conversion raises an error.
    """
    token = _limit.set(as_count(count, "The conversion limit", most=10**12))
    try:
        yield
    finally:
        _limit.reset(token)


def current_limit() -> int:
    return _limit.get()


def at_most(count: float) -> AbstractContextManager[None]:
    """A context in which the limit is lowered to `count`, for trying a conversion cheaply."""
    return conversion_limit(int(min(count, current_limit())))


@dataclass(frozen=True, eq=False)
class Converted:
    """The cone {x : rows @ x >= 0} by its generators, and which of the rows it needs."""

    rays: np.ndarray
    """Extreme rays, as rows of Python integers."""
    lines: np.ndarray
    facets: Integers
    """One row for each facet."""
    equations: Integers
    """Independent rows that hold with equality and span all such."""
    on_facet: sparse.csr_array
    """For each ray, whether it lies on each row of `facets`."""


def convert(rows: np.ndarray, first: int = 0) -> Converted:
    """Convert the cone {x : rows @ x >= 0}; its `first` rows should be its equations, if any.

    Integers, short decimals and simple fractions are converted exactly. Other numbers carry
    rounding errors, which must not split a vertex or thicken a flat set, so with them a tiny
    difference counts as none, provided that the result passes its checks.
    """
    shuffled = first + np.random.default_rng(0).permutation(len(rows) - first)
    order = np.concatenate([np.arange(first), shuffled])
    if is_exact(rows):
        return _convert(rows, order)[0]
    rows = rows.astype(float)
    leading, columns = pivots(rows)
    order = np.concatenate([leading, order[~np.isin(order, leading)]])
    if len(columns) == rows.shape[1]:
        return _convert_rounded(rows, order)
    lines = _convert(rows, leading)[0].lines
    shadows = approximate(lines)
    if not verification.are_lines(shadows, rows, leading, columns):
        return _convert_rounded(rows, order)
    off = (np.abs(verification.slacks(shadows, rows)) > tolerances.ROUNDING).any(axis=1)
    lines[off] = _snapped(lines[off], rows)
    pointed = _convert_rounded(rows[:, columns], order)
    rays = np.zeros((len(pointed.rays), rows.shape[1]), dtype=object)
    rays[:, columns] = pointed.rays
    return replace(pointed, rays=rays, lines=lines)


def _convert_rounded(rows: Floats, order: Integers) -> Converted:
    units = column_units(rows)
    for tolerance in tolerances.CONVERSION:
        result, incidence = _convert(rows, order, tolerance, units)
        if incidence.is_closed() and (checked := _checked(result, rows, tolerance)):
            return checked
    return _convert_then_merge(rows, order)


def _checked(result: Converted, rows: Floats, tolerance: float) -> Converted | None:
    """The result, with residue removed from its rays where that is needed, if it fits the rows."""
    rays = approximate(result.rays)
    fitted = verification.fitted_tolerance(rays, rows, tolerance)
    kept = np.concatenate([result.facets, result.equations])
    if not verification.remove_residue(rays, rows, kept, result.on_facet, fitted):
        return None
    result.rays[rays == 0] = 0
    if fitted < tolerances.ROUNDING:
        implying = both_ways(rows[result.facets], rows[result.equations])
        if not verification.are_implied(rays, np.delete(rows, kept, 0), implying, 2 * fitted):
            return None
    return result


def _convert_then_merge(rows: Floats, order: Integers) -> Converted:
    """Convert the numbers exactly as they stand, then drop what only their rounding made."""
    result = _convert(rows, order)[0]
    rays = approximate(result.rays)
    tolerance = 2 * verification.fitted_tolerance(rays, rows, tolerances.ROUNDING)
    # Rounding may have crossed the two halves of an equation, which cuts off part of the set.
    slack = np.zeros(len(rows), dtype=bool)
    for _, shares in verification.blocks(rays, rows):
        slack |= (shares > tolerances.CLEAR_SIGN).any(axis=0)
    flat = [i for i in order[~slack[order]] if simplex.is_combination(rows, -rows[i], tolerance)]
    equations = np.sort(np.array(flat, dtype=np.intp)[pivots(rows[flat])[0]]) if flat else order[:0]
    free = both_ways(rows[:0], rows[equations])
    if flat:
        others = order[~np.isin(order, flat)]
        places = np.concatenate([len(rows) + np.arange(len(free)), others])
        result = _convert(np.vstack([rows, free]), places)[0]
    facets = result.facets[result.facets < len(rows)]
    facets = facets[verification.distinct(rows[facets], free, tolerance)]
    rays = _snapped(result.rays, rows, tolerance)
    lines = approximate(both_ways(rays[:0], result.lines))
    rays = rays[verification.distinct(approximate(rays), lines, tolerance)]
    on_facet = verification.slacks(approximate(rays), rows[facets]) <= 100 * tolerance
    return Converted(rays, result.lines, facets, equations, sparse.csr_array(on_facet * 1))


def _snapped(rays: np.ndarray, rows: Floats, tolerance: float = tolerances.ROUNDING) -> np.ndarray:
    """Integer rays without their idle entries."""
    result = rays.copy()
    for ray, shadow in zip(result, approximate(rays), strict=True):
        ray[verification.idle_entries(shadow, rows, tolerance)] = 0
    return result


def _convert(
    rows: np.ndarray, order: Integers, tolerance: float = 0.0, units: Floats | float = 1.0
) -> tuple[Converted, Incidence]:
    description = ExactDescription(rows.shape[1], tolerance, current_limit(), units)
    kept = np.array([index for index in order if description.add(rows[index])], dtype=np.intp)
    incidence = Incidence(description)
    equations = kept[incidence.equations]
    if tolerance and len(equations):
        equations = equations[pivots(rows[equations])[0]]
    elif len(equations):
        span = ExactDescription(rows.shape[1])
        equations = equations[[_is_independent(span, rows[index]) for index in equations]]
    facets = np.flatnonzero(incidence.facets)
    facets = facets[np.argsort(kept[facets])]
    result = Converted(
        description.exact_rays,
        description.lines,
        kept[facets],
        np.sort(equations),
        incidence.matrix[:, facets],
    )
    return result, incidence


def _is_independent(span: ExactDescription, row: np.ndarray) -> bool:
    return span.add(row) and span.add(-row)


def is_exact(rows: np.ndarray) -> bool:
    """Whether no number in `rows` carries a rounding error."""
    if rows.dtype == object:  # they are kept only for users who give exact numbers
        return True
    return all(intended(number) is not None for number in np.unique(rows).tolist())


def readable(vectors: np.ndarray, skip: int = 0) -> Floats:
    """Integer vectors as floats of moderate size, which `intended` reads back exactly if it can.

    The first `skip` entries do not count towards the size.
    """
    result = np.zeros(vectors.shape)
    for index, vector in enumerate(vectors.tolist()):
        largest = max(map(abs, vector[skip:])) or 1
        unit = largest
        if largest < 10**13:
            unit = 1 if largest <= 1000 else 10 ** (len(str(largest)) - 1)
        result[index] = [entry / unit for entry in vector]
    return result


def both_ways(vectors: np.ndarray, lines: np.ndarray) -> np.ndarray:
    """`vectors`, followed by each line as two opposite vectors."""
    pairs = np.stack([lines, 0 - lines], axis=1).reshape(-1, lines.shape[1])
    return np.vstack([vectors, pairs])


def generator_rows(points: np.ndarray, rays: np.ndarray) -> np.ndarray:
    """The homogeneous rows of points and rays."""
    kinds = np.repeat([1, 0], [len(points), len(rays)]).astype(points.dtype)
    return np.column_stack([kinds, np.vstack([points, rays])])


def with_positive_row(inequalities: np.ndarray) -> np.ndarray:
    """A polyhedron's homogeneous inequalities, after the row 0 <= 1 that they leave unsaid."""
    positive = np.eye(1, inequalities.shape[1], dtype=int).astype(inequalities.dtype)
    return np.vstack([positive, inequalities])


def generators_of(inequalities: np.ndarray, first: int = 0) -> tuple[Floats, Floats]:
    """The irredundant points and rays of the polyhedron with these homogeneous inequalities."""
    rows = with_positive_row(inequalities)
    cone = convert(rows, first + 1)
    rays, lines = cone.rays, cone.lines
    if not is_exact(rows):
        rays, lines = _with_true_directions(rays, lines, rows)
    finite = (rays[:, 0] > 0).astype(bool)
    points = (rays[finite, 1:] / rays[finite, :1]).astype(float)
    rays = both_ways(rays[~finite], lines)[:, 1:]
    return points[np.lexsort(points.T[::-1])], readable(rays if len(points) else rays[:0])


def _with_true_directions(
    rays: np.ndarray, lines: np.ndarray, rows: Floats
) -> tuple[np.ndarray, np.ndarray]:
    """Directions without residue, and in place of vertices where only rounding lets edges meet."""
    finite = (rays[:, 0] > 0).astype(bool)
    far = verification.far_parts(approximate(rays[finite]), rows)
    false = far.any(axis=1)
    directions = _snapped(np.vstack([rays[~finite], rays[finite][false] * far[false]]), rows)
    lines = _snapped(lines, rows)
    if false.any():
        free = approximate(both_ways(lines[:0], lines))
        needed = verification.distinct(approximate(directions), free, tolerances.ROUNDING)
        directions = directions[needed]
    return np.vstack([rays[finite][~false], directions]), lines


def inequalities_of(generators: np.ndarray) -> Floats:
    """The irredundant homogeneous inequalities of the polyhedron with these generators."""
    cone = convert(generators)
    is_point = (generators[cone.facets, 0] > 0).astype(int)
    proper = cone.on_facet @ is_point > 0  # the one facet that holds no point says 0 <= 1
    return readable(both_ways(cone.rays[proper], cone.lines), skip=1)
