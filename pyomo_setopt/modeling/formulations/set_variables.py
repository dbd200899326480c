"""Variables and constraints for a point of a part, or for the dual of maximising over it."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, entry_rows, largest_terms, powers_of_two
from pyomo_setopt.errors import ModelError
from pyomo_setopt.geometry.bodies import Hull, Part, Region, entries
from pyomo_setopt.modeling.formulations.array_sizes import times
from pyomo_setopt.modeling.formulations.builder import Builder
from pyomo_setopt.modeling.reading import cleaned_interval
from pyomo_setopt.solvers import open_session
from pyomo_setopt.solvers.programs import LinearProgram
from pyomo_setopt.status import Status


def point_of(builder: Builder, part: Part, *, direction: bool = False) -> list[Any]:
    """The coordinates of a free point of `part`, or of a direction in which it is unbounded."""
    if isinstance(part, Hull):
        points = part.points[:0] if direction else part.points
        weights = [builder.variable(0, 1) for _ in points]
        if weights:
            builder.equal(sum(weights), 1)
        weights += [builder.variable(0) for _ in part.rays]
        return [builder.dot(column, weights) for column in np.vstack([points, part.rays]).T]
    if direction:
        part = replace(part, rhs=np.zeros(len(part.rhs)))
    elif not builder.in_case:
        builder.nonempty.add(id(part.rows))
    inner = _inner_point(builder, part)

    @cache
    def bound_inner() -> None:
        for variable, ends in zip(inner, bounding_box(builder, part).T.tolist(), strict=True):
            variable.bounds = [end if np.isfinite(end) else None for end in ends]

    return [builder.dot(row, inner, bound_inner) for row in part.full_matrix()]


def require_nonempty(builder: Builder, region: Region) -> None:
    if id(region.rows) not in builder.nonempty:
        builder.nonempty.add(id(region.rows))
        builder.note("a point that keeps the set nonempty")
        _inner_point(builder, region)


def _inner_point(builder: Builder, region: Region) -> list[Any]:
    rows, rhs = region.rows, region.rhs.tolist()
    constant = np.array([entries.is_number(limit) for limit in rhs], dtype=bool)
    simple = constant & (np.diff(rows.indptr) == 1)
    chosen = np.flatnonzero(simple)
    box = Region(rows[chosen], region.rhs[chosen].astype(float), region.equal[chosen]).program()
    if (box.col_lower > box.col_upper + tolerances.FEASIBILITY).any():
        raise empty_set()
    box.col_lower[:] = np.minimum(box.col_lower, box.col_upper)  # a flat set's may just cross
    inner = [builder.variable(*ends) for ends in zip(box.col_lower, box.col_upper, strict=True)]
    others = np.flatnonzero(~simple)
    for row, left in zip(others.tolist(), _products(rows[others], inner), strict=True):
        relate = builder.equal if region.equal[row] else builder.at_most
        relate(left, rhs[row])
    return inner


def _products(matrix: Any, variables: Sequence[Any]) -> list[Any]:
    """The products with the rows of a CSR matrix, or the columns of a CSC one."""
    numbers, chosen = matrix.data.tolist(), [variables[i] for i in matrix.indices.tolist()]
    spans = itertools.pairwise(matrix.indptr.tolist())
    return [entries.dot(numbers[start:end], chosen[start:end]) for start, end in spans]


def dual_bound(builder: Builder, region: Region, gain: Sequence[Any]) -> Any:
    """An expression kept at or above the largest gain @ u in the region, by LP duality.

    The dual of one bound on each coordinate is eliminated, which leaves an inequality.
    """
    rows, rhs = _for_plain_duals(region)
    bound_of: dict[int, int] = {}
    for row in np.flatnonzero((np.diff(rows.indptr) == 1) & ~region.equal).tolist():
        column, entry = int(rows.indices[rows.indptr[row]]), rows.data[rows.indptr[row]]
        if entries.is_number(rhs[row]) and (column not in bound_of or entry < 0):
            bound_of[column] = row
    eliminated = set(bound_of.values())
    duals = [
        0.0 if row in eliminated else builder.variable(-np.inf if equal else 0)
        for row, equal in enumerate(region.equal.tolist())
    ]
    kept = [row for row in range(len(rhs)) if row not in eliminated]
    value = builder.dot([rhs[row] for row in kept], [duals[row] for row in kept])
    payments = _products(sparse.csc_array(rows), duals)
    for column, (wanted, paid) in enumerate(zip(gain, payments, strict=True)):
        if column not in bound_of:
            builder.equal(paid, wanted)
            continue
        entry, limit = float(rows.data[rows.indptr[bound_of[column]]]), rhs[bound_of[column]]
        builder.at_most(*((wanted, paid) if entry < 0 else (paid, wanted)))
        if limit:
            value = value + limit / entry * (wanted - paid)
    return value


def _for_plain_duals(region: Region) -> tuple[sparse.csr_array, list[Any]]:
    """The rows and right-hand sides, with the large ones divided by a power of two.

    A large row has a small dual, and GLPK's presolver overlooks a bound of less than 1e-3.
    """
    rows, rhs = region.rows.copy(), region.rhs.tolist()
    limits = [abs(limit) if entries.is_number(limit) else 0.0 for limit in rhs]
    sizes = np.maximum(limits, largest_terms(rows, np.ones(region.size)))
    least, most = tolerances.PLAIN_SIZES
    factors = np.where(sizes * least > 1, 1 / powers_of_two(np.minimum(sizes, most)), 1.0)
    rows.data = rows.data * factors[entry_rows(rows)]
    return rows, times(region.rhs, factors).tolist()


def loosest(builder: Builder, region: Region) -> LinearProgram:
    """A program that holds the region at every decision."""
    ends = np.array([builder.interval(limit) for limit in region.rhs.tolist()]).reshape(-1, 2)
    lower = np.where(region.equal, ends[:, 0], -np.inf)
    return LinearProgram.build(region.rows, lower, ends[:, 1]).with_singletons_as_bounds()


def extents(program: LinearProgram, directions: Floats) -> Floats:
    """Lower and upper bounds, in two rows, on the product of each direction with a solution."""
    session = open_session(program)
    ends = []
    for direction in directions:
        least, most = (session.minimize(sign * direction).decided() for sign in (1, -1))
        if least.status is Status.INFEASIBLE:
            raise empty_set()
        ends.append(cleaned_interval(least.value, -most.value))
    return np.array(ends).reshape(-1, 2).T


def bounding_box(builder: Builder, region: Region) -> Floats:
    """Lower and upper bounds, in two rows, on the region's own coordinates at every decision."""
    program = loosest(builder, region)
    box = program.col_bounds
    missing = np.flatnonzero(np.isinf(box).any(axis=0))
    if len(missing) and program.n_rows:
        found = extents(program, np.eye(region.size)[missing])
        box[:, missing] = np.where(np.isinf(box[:, missing]), found, box[:, missing])
    return box


def coordinate_ranges(builder: Builder, part: Part) -> Floats:
    """Lower and upper bounds, in two rows, on the coordinates of the part's points."""
    if isinstance(part, Hull):
        points, rays = _intervals(builder, part.points), _intervals(builder, part.rays)
        lower = np.where((rays[0] < 0).any(axis=0), -np.inf, points[0].min(axis=0))
        return np.array([lower, np.where((rays[1] > 0).any(axis=0), np.inf, points[1].max(axis=0))])
    matrix = part.full_matrix()
    if not entries.is_symbolic(matrix):
        return extents(loosest(builder, part), matrix)
    factors, box = _intervals(builder, matrix)[:, None], bounding_box(builder, part)[None, :, None]
    with np.errstate(invalid="ignore"):
        corners = np.nan_to_num(factors * box, posinf=np.inf, neginf=-np.inf)
    return np.array([corners.min(axis=(0, 1)).sum(axis=1), corners.max(axis=(0, 1)).sum(axis=1)])


def _intervals(builder: Builder, array: np.ndarray) -> Floats:
    ends = np.array([builder.interval(entry) for entry in array.ravel().tolist()], dtype=float)
    return ends.reshape(-1, 2).T.reshape(2, *array.shape)


def empty_set() -> ModelError:
    return ModelError("one of its sets is empty, whatever the decisions. Check its limits.")
