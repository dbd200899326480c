"""Rewriting a region so that its own coordinates are near 0 and each has a unit of its size."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, entry_rows, largest_terms
from pyomo_setopt.geometry.bodies import Region, entries, queries
from pyomo_setopt.modeling.formulations.array_sizes import Reading, times
from pyomo_setopt.modeling.formulations.far_rows import far_rows, joint_rows, without_rows
from pyomo_setopt.modeling.formulations.remembering import remembered
from pyomo_setopt.modeling.formulations.set_variables import empty_set
from pyomo_setopt.modeling.formulations.shifts import split_region
from pyomo_setopt.modeling.reading import Ranges, unit_for
from pyomo_setopt.solvers import open_session
from pyomo_setopt.solvers.programs import LinearProgram
from pyomo_setopt.status import Status

_MOST_SURVEYED = 200  # coordinates whose ranges are found by LPs; of more, only bounds are read

units_for = np.vectorize(unit_for, otypes=[float])


@dataclass(frozen=True, eq=False)
class Standardised:
    """A region at rest in good units, to which `shift` must be added."""

    region: Region
    shift: np.ndarray
    details: Floats
    """For each coordinate the smallest distance at which a constant limit lies, or 0."""


@remembered
def standardised(region: Region, ranges: Ranges, symbolic: bool) -> Standardised:
    """The same set in good units. An error says if it is empty."""
    if not entries.is_symbolic(region.rhs) and queries.is_empty(region):
        raise empty_set()
    limits = Reading(region.rhs, ranges)
    is_far = far_rows(region, limits)
    centre, extents, reach, box = _survey(*without_rows(region, limits, is_far))
    box = _box(_with_decisions(region, limits), region.size) if is_far.any() else box
    bounds = np.inf if box is None else np.abs(box[:2] - centre).max(axis=0)
    shift: np.ndarray = np.zeros(len(region.full_matrix()))
    if centre.any():
        shift = entries.product(region.full_matrix(), centre)
        rhs = entries.add(region.rhs, -(region.rows @ centre))
        limits = Reading(rhs, ranges, limits.gross + abs(region.rows) @ np.abs(centre))
    details = _details(*without_rows(region, limits, is_far), extents, reach)
    gains = _gains(region, ranges)
    details = _significant(details, gains)
    units = _units(region, gains, details, reach)
    typical = np.clip(extents, units, tolerances.PLAIN_SIZES[1] * units)
    tidy, sizes = _without_rounding(region, limits, typical, np.maximum(bounds, typical))
    if centre.any() or not _is_same(tidy, region):
        region = replace(tidy, exact=None)
    units = units_for(units)
    region, factors = _rescaled(region, units)
    if entries.is_symbolic(region.rhs) and not symbolic:
        region, motion = split_region(region, ranges)
        shift = shift if motion is None else entries.add(shift, motion)
    if not entries.is_symbolic(region.rhs) and (limits.forms or centre.any()):
        region = _nonempty(region, tolerances.DATA * np.maximum(limits.gross, sizes) * factors)
    return Standardised(region, shift, details / units)


def refined(part: Standardised, resolution: Floats) -> Region:
    """The region in units no coarser than what moves its points by `resolution`."""
    region = part.region
    if entries.is_symbolic(region.matrix):
        return region
    gains = (np.abs(region.full_matrix()) / resolution[:, None]).max(axis=0, initial=0.0)
    seen = gains > tolerances.ROUNDING * gains.max(initial=0.0)
    if not seen.any():
        return region
    units = np.ones(region.size)
    units[seen] = np.minimum(1 / gains[seen], np.where(part.details[seen] > 0, 1.0, np.inf))
    units[~seen] = min(units[seen].min(), 1.0)
    return _rescaled(region, units_for(units))[0]


def _survey(region: Region, rhs: Reading) -> tuple[Floats, Floats, Floats, Floats | None]:
    """A centre, how far each coordinate goes from it at rest and as the decisions move it, and the
    box of the latter. A distance is 0 where it is unknown, or no more than rounding.
    """
    unknown = np.zeros(region.size)
    numbers = np.abs(np.concatenate([region.rows.data, rhs.levels, rhs.move]))
    most = tolerances.PLAIN_SIZES[1]
    if ((numbers == 0) | ((numbers >= 1 / most) & (numbers <= most))).all():
        return unknown, unknown, unknown, None
    at_rest = _box(replace(region, rhs=rhs.levels).program(), region.size)
    moving = _box(_with_decisions(region, rhs), region.size) if rhs.moves else at_rest
    first = moving if at_rest is None else at_rest
    if first is None:  # a flat set that rounding has emptied still has a place
        wider = replace(region, rhs=rhs.levels).widened(tolerances.DATA * rhs.gross)
        box = _box(wider.program(), region.size)
        return unknown if box is None else np.clip(0.0, *box[:2]), unknown, unknown, None
    centre = np.clip(0.0, *first[:2])

    def extents(box: Floats | None) -> Floats:
        distances = unknown[None] if box is None else np.abs(box - centre)
        largest = np.where(np.isfinite(distances), distances, 0.0).max(axis=0)
        return np.where(largest > tolerances.ROUNDING * np.abs(centre), largest, 0.0)

    resting = extents(at_rest)
    reach = _significant(np.maximum(resting, extents(moving)), _gains(region, rhs.ranges))
    counts = (resting > tolerances.ROUNDING * reach) & (reach > 0)
    return centre, np.where(counts, resting, 0.0), reach, moving


def _significant(widths: Floats, gains: Floats) -> Floats:
    """With 0 for each width whose effect is lost in the rounding of the others: it is no unit."""
    effects = gains * widths
    is_lost = (effects > 0) & (effects < tolerances.ROUNDING * effects.max(initial=0.0))
    return np.where(is_lost, 0.0, widths)


def _with_decisions(region: Region, rhs: Reading) -> LinearProgram:
    if not rhs.moves:
        return replace(region, rhs=rhs.levels).program()
    return joint_rows(region, rhs).with_singletons_as_bounds()


def _box(program: LinearProgram, size: int) -> Floats | None:
    """Rows of lower bounds, upper bounds and extreme points, in the first coordinates.

    This is only a guide to units, so it is None whenever a solve does not succeed.
    """
    box = np.array([program.col_lower[:size], program.col_upper[:size]])
    if (box[0] > box[1]).any():
        return None
    if not program.n_rows or size > _MOST_SURVEYED:
        return box
    session, points = open_session(program), []
    for column, cost in enumerate(np.eye(size, program.n_cols)):
        for side, sign in enumerate((1, -1)):
            solution = session.minimize(sign * cost)
            if solution.status is Status.OPTIMAL:
                points.append(solution.x[:size])
                box[side, column] = points[-1][column]
            elif solution.status is not Status.UNBOUNDED:
                return None
    return np.vstack([box, *points])


def _gains(region: Region, ranges: Ranges) -> Floats:
    """How much each coordinate moves the set's points."""
    matrix = Reading(region.full_matrix(), ranges)
    return (np.abs(matrix.levels) + matrix.move).max(axis=0)


def _details(region: Region, rhs: Reading, extents: Floats, reach: Floats) -> Floats:
    cells = region.rows.tocoo()
    row, column = cells.coords
    known = np.where(extents > 0, extents, np.where(reach > 0, reach, 1.0))
    with np.errstate(divide="ignore", invalid="ignore"):
        distances = np.abs(rhs.levels[row] / cells.data)
    shares = distances / known[column]
    most = np.where(reach > 0, tolerances.PLAIN_SIZES[1], 1 / tolerances.ROUNDING)
    counts = (shares > tolerances.ROUNDING) & (shares < most[column])
    counts &= (np.abs(rhs.levels) > tolerances.ROUNDING * rhs.gross)[row]
    nearest = np.where(extents > 0, extents, np.inf)
    np.minimum.at(nearest, column[counts], distances[counts])
    details = np.maximum(nearest, tolerances.FINEST_UNIT * np.minimum(known, 1.0))
    return np.where(nearest < np.inf, details, 0.0)


def _units(region: Region, gains: Floats, details: Floats, reach: Floats) -> Floats:
    """A coordinate without a detail takes after the others, in the image or else in its rows."""
    if details.all():
        return details
    units, most = details.copy(), np.where(reach > 0, reach, np.inf)
    seen = (units == 0) & (gains > tolerances.ROUNDING * gains.max())
    units[seen] = ((gains * units).max() or (gains * reach).max() or 1.0) / gains[seen]
    units = np.minimum(units, most)
    cells = abs(region.rows).tocoo()
    row, column = cells.coords
    while True:
        sizes = largest_terms(region.rows, units)[row]
        told = (units[column] == 0) & (sizes > 0) & (cells.data > 0)
        if not told.any():
            return np.minimum(np.where(units > 0, units, 1.0), most)
        logs = np.bincount(column[told], np.log(sizes[told] / cells.data[told]), region.size)
        counts = np.bincount(column[told], minlength=region.size)
        units[counts > 0] = np.exp(logs[counts > 0] / counts[counts > 0])


def _without_rounding(
    region: Region, rhs: Reading, units: Floats, bounds: Floats
) -> tuple[Region, Floats]:
    """The region with these limits, and the size of each row.

    An entry is left out if its whole effect within the bounds is below its row's rounding.
    """
    rows = region.rows.copy()
    sizes = largest_terms(rows, units)
    rounding = np.maximum(tolerances.ROUNDING * sizes, tolerances.DATA * np.abs(rhs.levels))
    rows.data[np.abs(rows.data) * bounds[rows.indices] <= rounding[entry_rows(rows)]] = 0
    rows.eliminate_zeros()
    return replace(region, rows=rows, rhs=rhs.cleaned(sizes)), sizes


def _is_same(tidy: Region, region: Region) -> bool:
    constant = not entries.is_symbolic(region.rhs)
    return constant and tidy.rows.nnz == region.rows.nnz and (tidy.rhs == region.rhs).all()


def _rescaled(region: Region, units: Floats) -> tuple[Region, Floats]:
    """The region in these units, with rows of plain size; and the factor of each row."""
    sizes = largest_terms(region.rows, units)
    factors = 1 / units_for(sizes) if len(sizes) else sizes
    if (units == 1).all() and (factors == 1).all():
        return region, factors
    rows = region.rows.copy()
    rows.data = rows.data * units[rows.indices] * factors[entry_rows(rows)]
    rhs, matrix = times(region.rhs, factors), times(region.full_matrix(), units)
    return replace(region, rows=rows, rhs=rhs, matrix=matrix, exact=None), factors


def _nonempty(region: Region, noise: Floats) -> Region:
    """The region, with room for the rounding of its former limits if it is flat and needs that."""
    if not queries.is_empty(region):
        return region
    if queries.is_empty(wider := region.widened(noise)):
        raise empty_set()
    return wider
