"""The rows of a region whose bounds, such as 1e9 on a share, lie far beyond its other numbers."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats, unit_vector
from pyomo_setopt.errors import ModelError, SizeLimitError
from pyomo_setopt.geometry import conversion
from pyomo_setopt.geometry.bodies import Region, entries, queries
from pyomo_setopt.modeling.formulations.array_sizes import Reading
from pyomo_setopt.modeling.formulations.remembering import remembered
from pyomo_setopt.modeling.reading import Ranges
from pyomo_setopt.solvers import open_session
from pyomo_setopt.solvers.programs import LinearProgram
from pyomo_setopt.status import Status

_FAR = tolerances.HUGE_RATIO
_LINKS = 3  # rows along which a variable passes its size on


def distances(region: Region, rhs: Reading) -> Floats:
    """How far each inequality lies from a point of the region, in its variables' least steps.

    A variable's step is the least that takes it to some row, or that keeps up with a neighbour's.
    """
    levels, none = rhs.levels, np.zeros(len(region.rhs))
    if levels.max(initial=0.0) <= _FAR * np.abs(levels[levels != 0]).min(initial=np.inf):
        return none
    program = joint_rows(region, rhs)
    point = open_session(program.with_singletons_as_bounds()).minimize(np.zeros(program.n_cols)).x
    if not len(point):
        return none
    rows, columns, sizes = program.entry_rows, program.matrix.indices, np.abs(program.matrix.data)
    used = program.activities(point)
    slacks = np.where(region.equal, 0.0, used.left_of(program.row_upper))
    slacks[slacks <= tolerances.ROW * (used.terms + rhs.gross)] = 0
    steps, amounts = np.full(program.n_cols, np.inf), np.where(slacks > 0, slacks, np.abs(levels))
    is_link = (slacks == 0)[rows] & (sizes > tolerances.TINY * program.row_maxima(sizes)[rows])
    for _ in range(_LINKS):
        moves = amounts[rows] / sizes
        counts = moves >= tolerances.FINEST_UNIT
        np.minimum.at(steps, columns[counts], moves[counts])
        terms = np.where(is_link, sizes * steps[columns], np.inf)
        amounts = np.nan_to_num(-program.row_maxima(-terms, -np.inf), posinf=0.0)
    terms = program.row_maxima(sizes * steps[columns])
    return slacks / np.where(terms > 0, terms, np.inf)


def far_rows(region: Region, rhs: Reading) -> Flags:
    return distances(region, rhs) > _FAR


def without_rows(region: Region, rhs: Reading, chosen: Flags) -> tuple[Region, Reading]:
    if not chosen.any():
        return region, rhs
    rest = Region(region.rows[~chosen], region.rhs[~chosen], region.equal[~chosen], region.matrix)
    return rest, Reading(rhs.array[~chosen], rhs.ranges, rhs.gross[~chosen])


@remembered
def for_maximising(region: Region, ranges: Ranges) -> Region:
    """The region without those of its far rows that provably change no supremum.

    In a dual their bounds would be coefficients, beside which a solver loses all the others.
    """
    rhs = Reading(region.rhs, ranges)
    # Decisions or parameters may take the set to any bound.
    if rhs.forms or queries.is_empty(replace(region, matrix=None)):
        return region
    lengths = distances(region, rhs)
    if not (is_far := lengths > _FAR).any():
        return region
    rest = without_rows(region, rhs, is_far)[0]
    plain, rows = replace(rest, matrix=None), region.rows[is_far].toarray()
    is_needed = is_far.copy()
    is_needed[is_far] = queries.support(plain, rows)[0] > rhs.levels[is_far]
    if is_needed.any() and not _rises_without_end(
        plain.program(), Reading(region.full_matrix(), ranges)
    ):
        with suppress(SizeLimitError), conversion.at_most(conversion.SMALL):
            if (queries.as_hull(plain).points @ rows.T <= rhs.levels[is_far]).all():
                return rest  # each supremum is at one of those vertices
    is_large = is_needed & (lengths > tolerances.LOOSE_BOUND)
    if is_large.any() and entries.is_symbolic(region.matrix):
        raise ModelError(
            f'its "for all" set is bounded only by a limit of {rhs.levels[is_large].max():.3g}, '
            "which is too far beyond its other numbers for a solver. Remove that limit if it "
            "stands for infinity, or else write one of the set's own size."
        )
    return without_rows(region, rhs, is_far & ~is_needed)[0]


def _rises_without_end(program: LinearProgram, gains: Reading) -> bool:
    """Whether a variable is unbounded in a direction in which it may raise some coordinate."""
    cone, ranges = program.with_singletons_as_bounds().recession(1.0), gains.ranges
    ends = np.array([gains.levels, gains.levels]).reshape(2, -1)
    for place, slope, decision in gains.slopes():
        if slope:
            moves = np.array(ranges.of(decision)) - ranges.span(decision).centre
            ends[:, place] += np.sort(slope * moves)
    lowest, highest = ends.reshape(2, *gains.array.shape)
    session = open_session(cone)
    sides = (1, highest > 0, cone.col_upper), (-1, lowest < 0, cone.col_lower)
    for sign, may_gain, room in sides:
        for column in np.flatnonzero(may_gain.any(axis=0) & (room != 0)).tolist():
            ray = session.minimize(-sign * unit_vector(cone.n_cols, column))
            if ray.status is not Status.OPTIMAL or ray.value < 0:
                return True
    return False


def joint_rows(region: Region, rhs: Reading) -> LinearProgram:
    """The region's rows over its coordinates and the decisions' distances from their centres."""
    lower = np.where(region.equal, rhs.levels, -np.inf)
    if not rhs.moves:
        return LinearProgram.build(region.rows, lower, rhs.levels)
    rows, slopes, decisions = zip(*rhs.slopes(), strict=True)
    distinct: dict[int, Any] = {id(x): x for x in decisions}
    places = {key: place for place, key in enumerate(distinct)}
    cells = (rows, [places[id(x)] for x in decisions])
    moves = sparse.csr_array((slopes, cells), shape=(len(region.rhs), len(places)))
    bounds = np.array([rhs.ranges.of(x) for x in distinct.values()])
    bounds -= np.array([[rhs.ranges.span(x).centre] for x in distinct.values()])
    bounds = np.vstack([np.tile([-np.inf, np.inf], (region.size, 1)), bounds])
    matrix = sparse.hstack([region.rows, -moves], format="csr")
    return LinearProgram.build(matrix, lower, rhs.levels, *bounds.T)
