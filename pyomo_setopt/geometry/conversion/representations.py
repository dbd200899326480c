"""Converting between the generators and the inequalities of a cone or a polyhedron.

Everything works on homogeneous rows. A point p is the row (1, p), a ray r is (0, r), and the
inequality a @ y <= b is (b, -a). Either kind of row is then an inequality on the other kind.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats, Integers, as_count, entry_rows
from pyomo_setopt.errors import SizeLimitError
from pyomo_setopt.geometry.conversion import verification
from pyomo_setopt.geometry.conversion.exact import ExactDescription, approximate, intended
from pyomo_setopt.geometry.conversion.incidence import Incidence
from pyomo_setopt.geometry.conversion.rank import column_units, pivots

SMALL = 2_000
"""The size up to which a conversion is tried before a route that needs none."""

_limit = ContextVar("conversion_limit", default=20_000)


@contextmanager
def conversion_limit(count: int) -> Iterator[None]:
    """Within this context, a conversion may hold up to `count` vertices or facets at a time.

    The default is 20,000. Past the limit a conversion raises an error.

    Example:
        >>> with so.conversion_limit(100_000):
        ...     len(so.Polyhedron.box([0, 0, 0], [1, 1, 1]).points)
        8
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


class Unsettled(Exception):
    """The result under the incidence tolerance did not pass the checks."""


def convert(rows: np.ndarray, first: int = 0, *, merge: bool = True) -> Converted:
    """Convert the cone {x : rows @ x >= 0}; its `first` rows should be its equations, if any.

    Integers, short decimals and simple fractions are converted exactly. Other numbers carry
    rounding errors, which must not split a vertex or thicken a flat set, so with them a tiny
    difference counts as none, provided that the result passes its checks. If not, the
    exact result is taken and merged; or, without `merge`, `Unsettled` is raised.
    """
    order = np.concatenate([np.arange(first), first + _shuffled(len(rows) - first)])
    if is_exact(rows):
        return _convert_exact(rows, order, first)
    rows = rows.astype(float)
    leading, columns, lines = lineality(rows)
    order = _starting_with(leading, order)
    if not len(lines):
        return _convert_rounded(rows, order, merge)
    shadows = approximate(lines)
    off = (np.abs(verification.slacks(shadows, rows)) > tolerances.ROUNDING).any(axis=1)
    lines[off] = _snapped(lines[off], rows)
    pointed = _convert_rounded(rows[:, columns], order, merge)
    rays = np.zeros((len(pointed.rays), rows.shape[1]), dtype=object)
    rays[:, columns] = pointed.rays
    return replace(pointed, rays=rays, lines=lines)


def lineality(rows: Floats) -> tuple[Integers, Integers, np.ndarray]:
    """The `pivots` of rounded rows, and the integer lines on which all lie up to their rounding."""
    leading, columns = pivots(rows)
    if len(columns) < rows.shape[1]:
        lines = _convert(rows, leading)[0].lines
        if verification.are_lines(approximate(lines), rows, leading, columns):
            return leading, columns, lines
    return leading, columns, rows[:0]


def _convert_exact(rows: np.ndarray, order: Integers, first: int) -> Converted:
    """A random order is safe for most sets; a very degenerate one may need its rows sorted."""
    try:
        return _convert(rows, order)[0]
    except SizeLimitError:
        rest = approximate(rows[first:]) if rows.dtype == object else rows[first:]
        if current_limit() <= SMALL or len(np.unique(rest)) > len(rest):
            raise
    return _convert(rows, np.concatenate([order[:first], first + np.lexsort(rest.T[::-1])]))[0]


def _convert_rounded(rows: Floats, order: Integers, merge: bool) -> Converted:
    if result := _with_tolerance(rows, order):
        return result
    # Rounding may have crossed rows that make an equation, which cuts off part of the set.
    shadows = approximate(_convert(rows, order)[0].rays)
    flat, equations = verification.hidden_equations(shadows, rows)
    index = np.concatenate([np.flatnonzero(~flat), equations, equations])
    system = rows[index]
    system[len(index) - len(equations) :] *= -1
    order = _starting_with(pivots(system)[0], _shuffled(len(system)))
    result = _with_tolerance(system, order) if flat.any() else None
    if result is None and not merge:
        raise Unsettled
    result = result or _merged(system, order)
    return replace(result, facets=index[result.facets], equations=index[result.equations])


def _with_tolerance(rows: Floats, order: Integers) -> Converted | None:
    """The result under the incidence tolerance, if it passes the checks.

    Among a polyhedron's inequalities, only the row 0 <= 1 tells a direction from a far vertex,
    and only if it comes first.
    """
    if rows.shape[1] > 1 and not rows[0, 1:].any():
        order = _starting_with(np.append(0, pivots(rows[:, 1:])[0]), order)
    result, incidence = _convert(rows, order, tolerances.ROUNDING, column_units(rows))
    return _checked(result, rows) if incidence.is_closed() else None


def _shuffled(count: int) -> Integers:
    return np.random.default_rng(0).permutation(count)


def _starting_with(leading: Integers, order: Integers) -> Integers:
    return np.concatenate([leading, order[~np.isin(order, leading)]])


def _checked(result: Converted, rows: Floats) -> Converted | None:
    """The result, with residue removed from its rays where that is needed, if it fits the rows."""
    rays = approximate(result.rays)
    fitted = verification.fitted_tolerance(rays, rows)
    kept = np.concatenate([result.facets, result.equations])
    if not verification.remove_residue(rays, rows, kept, result.on_facet, fitted):
        return None
    result.rays[rays == 0] = 0
    # Where rounding has crossed the rows of one equation, the set may have shrunk to a face.
    if not all(verification.is_equation(rows, i, 2 * fitted) for i in result.equations):
        return None
    if fitted < tolerances.ROUNDING:
        implying = both_ways(rows[result.facets], rows[result.equations])
        if not verification.are_implied(rays, np.delete(rows, kept, 0), implying, 2 * fitted):
            return None
    return result


def _merged(rows: Floats, order: Integers) -> Converted:
    """Convert the numbers exactly as they stand, then drop what only their rounding made."""
    result = _convert(rows, order)[0]
    tolerance = 2 * verification.fitted_tolerance(approximate(result.rays), rows)
    free = both_ways(rows[:0], rows[result.equations])
    facets = result.facets[verification.distinct(rows[result.facets], free, tolerance)]
    rays = _snapped(result.rays, rows, tolerance)
    lines = approximate(both_ways(rays[:0], result.lines))
    rays = rays[verification.distinct(approximate(rays), lines, tolerance)]
    on_facet = verification.slacks(approximate(rays), rows[facets]) <= 100 * tolerance
    return replace(result, rays=rays, facets=facets, on_facet=sparse.csr_array(on_facet * 1))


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


def without_strays(vectors: Any) -> Any:
    """Rays or normals, dense or sparse, with 0 for each entry that is below 1e-15 both as it
    stands and as a share of its vector's largest.
    """
    sizes = np.abs(vectors.data if sparse.issparse(vectors) else vectors)
    if vectors.dtype == object or not ((sizes > 0) & (sizes < tolerances.STRAY_ENTRY)).any():
        return vectors
    rows = sparse.csr_array(vectors, copy=True)
    largest = abs(rows).max(axis=1).toarray().ravel()[entry_rows(rows)]
    rows.data[np.abs(rows.data) < tolerances.STRAY_ENTRY * np.minimum(largest, 1.0)] = 0
    rows.eliminate_zeros()
    return rows if sparse.issparse(vectors) else rows.toarray()


def stray_factors(vectors: Floats, counts: Flags | bool = True) -> Floats:
    """A column of factors, mostly 1, under which `without_strays` keeps each entry that counts."""
    sizes = np.where(counts & (without_strays(vectors) != vectors), np.abs(vectors), np.inf)
    least = sizes.min(axis=1, keepdims=True, initial=1.0)
    return 10 ** np.ceil(np.log10(2 * tolerances.STRAY_ENTRY / least)).clip(0)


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
    """The irredundant points and rays of the polyhedron with these homogeneous inequalities.

    It may raise `Unsettled`: in exact arithmetic, rounded parallel edges would meet far away.
    """
    rows = with_positive_row(inequalities)
    cone = convert(rows, first + 1, merge=False)
    finite = (cone.rays[:, 0] > 0).astype(bool)
    points = (cone.rays[finite, 1:] / cone.rays[finite, :1]).astype(float)
    rays = both_ways(cone.rays[~finite], cone.lines)
    rays = (_snapped(rays, rows) if len(rays) and not is_exact(rows) else rays)[:, 1:]
    return points[np.lexsort(points.T[::-1])], readable(rays if len(points) else rays[:0])


def inequalities_of(generators: np.ndarray) -> Floats:
    """The irredundant homogeneous inequalities of the polyhedron with these generators."""
    cone = convert(generators)
    is_point = (generators[cone.facets, 0] > 0).astype(int)
    proper = cone.on_facet @ is_point > 0  # the one facet that holds no point says 0 <= 1
    return readable(both_ways(cone.rays[proper], cone.lines), skip=1)
