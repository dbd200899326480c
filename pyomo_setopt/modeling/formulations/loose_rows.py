"""The rows of a region whose limits, such as a bound of 1e9 on a share, only stand for "large"."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags
from pyomo_setopt.errors import ModelError
from pyomo_setopt.geometry import Region, entries
from pyomo_setopt.modeling.formulations.array_sizes import Reading
from pyomo_setopt.modeling.formulations.remembering import remembered
from pyomo_setopt.modeling.reading import range_of, span_of
from pyomo_setopt.solvers import LinearProgram, idle_rows, looks_loose, open_session
from pyomo_setopt.status import Status


def idle_in(region: Region, limits: Reading, ratio: float = tolerances.HEADROOM) -> Flags:
    """The rows whose loose limit lies beyond `ratio` times the sizes that the others show."""
    count = len(region.rhs)
    if not looks_loose(limits.levels).any():
        return np.zeros(count, dtype=bool)
    program, image = joint_rows(region, limits), Reading(region.full_matrix()).levels
    image = np.pad(image, [(0, 0), (0, program.n_cols - region.size)])
    return idle_rows(program.with_rows(image), ratio)[:count]


def without_rows(region: Region, limits: Reading, chosen: Flags) -> tuple[Region, Reading]:
    if not chosen.any():
        return region, limits
    rest = Region(region.rows[~chosen], region.rhs[~chosen], region.equal[~chosen], region.matrix)
    return rest, Reading(limits.array[~chosen], limits.gross[~chosen])


@remembered
def for_maximising(region: Region) -> Region:
    """The region without its idle rows, if no coordinate of its points can rise up to them.

    In a dual their limits would be coefficients, beside which a solver loses all the others.
    """
    limits = Reading(region.rhs)
    if limits.moves:  # the decisions may take the set to any limit
        return region
    is_idle = idle_in(region, limits)
    is_idle[list(limits.forms)] = False
    if not is_idle.any():
        return region
    rest, others = without_rows(region, limits, is_idle)
    if not _rises_without_end(joint_rows(rest, others), region.full_matrix()):
        return rest
    is_vast = idle_in(region, limits, tolerances.LOOSE_RANGE[1] / 2)
    if is_vast.any() and entries.is_symbolic(region.matrix):
        raise ModelError(
            f'its "for all" set is bounded only by a limit of {limits.levels[is_vast].max():.3g}, '
            "which is too far beyond its other numbers for a solver. Remove that limit if it "
            "stands for infinity, or else write one of the set's own size."
        )
    return region


def _rises_without_end(program: LinearProgram, matrix: np.ndarray) -> bool:
    """Whether a variable is unbounded in a direction in which it may raise some coordinate."""
    gains, cone = Reading(matrix), program.with_singletons_as_bounds().recession(1.0)
    ends = np.array([gains.levels, gains.levels]).reshape(2, -1)
    for place, slope, decision in gains.slopes():
        if slope:
            moves = np.array(range_of(decision)) - span_of(decision).centre
            ends[:, place] += np.sort(slope * moves)
    lowest, highest = ends.reshape(2, *matrix.shape)
    session = open_session(cone)
    sides = (1, highest > 0, cone.col_upper), (-1, lowest < 0, cone.col_lower)
    for sign, may_gain, room in sides:
        for column in np.flatnonzero(may_gain.any(axis=0) & (room != 0)).tolist():
            ray = session.minimize(-sign * np.eye(1, cone.n_cols, column)[0])
            if ray.status is not Status.OPTIMAL or ray.value < 0:
                return True
    return False


def joint_rows(region: Region, limits: Reading) -> LinearProgram:
    """The region's rows over its coordinates and the decisions' distances from their centres."""
    lower = np.where(region.equal, limits.levels, -np.inf)
    if not limits.moves:
        return LinearProgram.build(region.rows, lower, limits.levels)
    rows, slopes, decisions = zip(*limits.slopes(), strict=True)
    distinct: dict[int, Any] = {id(x): x for x in decisions}
    places = {key: place for place, key in enumerate(distinct)}
    cells = (rows, [places[id(x)] for x in decisions])
    moves = sparse.csr_array((slopes, cells), shape=(len(region.rhs), len(places)))
    bounds = np.array([range_of(x) for x in distinct.values()])
    bounds -= np.array([[span_of(x).centre] for x in distinct.values()])
    bounds = np.vstack([np.tile([-np.inf, np.inf], (region.size, 1)), bounds])
    matrix = sparse.hstack([region.rows, -moves], format="csr")
    return LinearProgram.build(matrix, lower, limits.levels, *bounds.T)
