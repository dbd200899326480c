"""A unit for each variable, in which a solver's absolute tolerances suit it.

This is the scaling of Curtis and Reid, "On the automatic scaling of matrices for Gaussian
elimination": the logarithms of the entries are brought as near to 0 as least squares can. That
leaves one factor free for each group of linked variables, which its bounds and right-hand sides
settle. A poor unit costs time, since no check knows of it.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats, Integers, linked_groups
from pyomo_setopt.solvers.programs.program import LinearProgram

_SWEEPS = 20


def variable_units(
    program: LinearProgram, bounds: Floats, lasting: Flags | bool = True, reach: float = 2
) -> Floats:
    """Powers of two, and 1 for integers. `bounds` are those that the `lasting` rows imply.

    Other rows, and entries that solvers drop, count only for variables that nothing else reaches.
    A unit exceeds the least size in its group, or falls short of one that a row forces, by at most
    `reach` binary digits.
    """
    rows, columns, sizes = program.entry_rows, program.matrix.indices, np.abs(program.matrix.data)
    moves = ~program.is_fixed
    is_bounded = lasting & (np.isfinite(program.row_lower) | np.isfinite(program.row_upper))
    is_seen = (sizes >= tolerances.TINY) | (program.row_maxima(sizes) < tolerances.TINY)[rows]
    core = program.without_entries(~(is_bounded[rows] & is_seen & moves[columns]))
    links = core.without_entries(program.integer[core.matrix.indices])
    row_logs, logs = _balanced(links, np.zeros(program.n_cols), np.ones(program.n_cols, dtype=bool))
    row_groups, groups = linked_groups(links.matrix)
    centre = np.clip(0.0, *bounds)
    places, distances, is_forced = _distances(core, program.activities(centre).terms, centre)
    is_linked = np.diff(links.matrix.indptr)[places] > 0
    widths = np.abs(bounds - centre).max(axis=0)
    has_width = np.isfinite(widths) & (widths > tolerances.ROW * np.abs(centre)) & moves
    places, written = places[is_linked], np.concatenate([distances[is_linked], widths[has_width]])
    levels = _levels(
        np.concatenate([row_groups[places], groups[has_width]]),
        np.log2(written) + np.concatenate([row_logs[places], -logs[has_width]]),
        np.concatenate([is_forced[is_linked], np.zeros(has_width.sum(), dtype=bool)]),
        written < tolerances.TINY,
        program.n_rows + program.n_cols,
        reach,
    )[groups]
    logs = np.where(program.integer, 0.0, logs + np.nan_to_num(levels))
    if (is_open := np.isnan(levels) & ~program.integer & moves).any():
        logs = _balanced(program.without_entries(~moves[columns]), logs, is_open)[1]
    return np.exp2(np.round(logs).clip(-500, 500))


def _balanced(program: LinearProgram, logs: Floats, is_open: Flags) -> tuple[Floats, Floats]:
    """The logarithms of the rows' factors and of the units, of which the open ones may change."""
    rows, columns = program.entry_rows, program.matrix.indices
    entries = np.log2(np.abs(program.matrix.data))
    per_row = np.maximum(np.diff(program.matrix.indptr), 1)
    per_column = np.maximum(np.bincount(columns, minlength=program.n_cols), 1)
    for _ in range(_SWEEPS):
        terms = entries + logs[columns]
        means = program.row_sums(terms) / per_row
        steps = is_open * np.bincount(columns, terms - means[rows], program.n_cols) / per_column
        if np.abs(steps).max(initial=0.0) < 0.5:
            break
        logs = logs - steps
    return -means, logs


def _distances(
    core: LinearProgram, terms: Floats, centre: Floats
) -> tuple[Integers, Floats, Flags]:
    """Amounts that the continuous part of a row may have to make up: right-hand sides, and the
    steps of its integers. Each comes with its row, and with whether the row forces it.
    """
    used, count = core.activities(centre), core.n_rows
    below, above = used.left_of(core.row_lower), used.left_of(core.row_upper)
    is_step = core.integer[core.matrix.indices]
    rows, columns = core.entry_rows[is_step], core.matrix.indices[is_step]
    steps = core.matrix.data[is_step] * np.where(centre < core.col_upper, 1, -1)[columns]
    places = np.concatenate([np.arange(count), np.arange(count), rows, rows])
    signed = np.concatenate([below, -above, below[rows] - steps, steps - above[rows]])
    rounding = tolerances.ROW * (terms[places] + np.abs(np.r_[np.zeros(2 * count), steps, steps]))
    counts = np.isfinite(signed) & (np.abs(signed) > rounding + core.noise[places])
    return places[counts], np.abs(signed[counts]), signed[counts] > 0


def _levels(
    groups: Integers, logs: Floats, is_forced: Flags, is_tiny: Flags, count: int, reach: float
) -> Floats:
    """For each group the median of its sizes, within reach of the least and of those forced.

    Tiny sizes count only where there is no other. A group without any gets NaN.
    """
    levels = np.full(count, np.nan)
    kept = ~is_tiny | ~np.isin(groups, groups[~is_tiny])
    groups, logs, is_forced = groups[kept], logs[kept], is_forced[kept]
    if len(groups):
        labels, least, forced = np.unique(groups), np.full(count, np.inf), np.full(count, -np.inf)
        np.minimum.at(least, groups, logs)
        np.maximum.at(forced, groups[is_forced], logs[is_forced])
        levels[labels] = ndimage.median(logs, groups, labels)
        levels = np.maximum(np.minimum(levels, least + reach), forced - reach)
    return levels
