"""Limits such as 1e15 that only stand for "large", and must give no variable its size.

Such a number may be meant, so the program is measured without it, to see what else there is.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats, linked_groups
from pyomo_setopt.solvers.programs.magnitudes import Magnitudes, looks_loose, looks_tiny
from pyomo_setopt.solvers.programs.program import LinearProgram

_OUTWARD = np.array([[-1.0], [1.0]])
_PLAIN_LINK = 1 / tolerances.HEADROOM  # of its row: an entry that is no residue in other units


def has_loose_limits(program: LinearProgram) -> bool:
    return any(looks_loose(_OUTWARD * ends).any() for ends in _limits(program))


def without_loose_limits(program: LinearProgram) -> LinearProgram:
    return _lifted(program, True, True)


def without_idle_limits(
    program: LinearProgram, measure: Callable[[LinearProgram], Magnitudes], ratio: float
) -> LinearProgram:
    """Without the loose limits beyond `ratio` times the sizes that the rest of it shows.

    It is the same object if there is none.
    """
    if not has_loose_limits(program):
        return program
    rest = _silenced(program, without_loose_limits(program))
    free = measure(rest)
    reach = free.most + np.abs(free.centre)
    # The least size may be residue, so it counts only down to a share of the largest.
    least = np.maximum(free.least, free.most / tolerances.HEADROOM)
    beyond = np.maximum(ratio * least, tolerances.HEADROOM * reach)
    # Where some sizes may be the residue of others, the limits near those others are meant.
    largest = reach[free.known].max(initial=0.0)
    residue = min(tolerances.LEFTOVER * largest, tolerances.LARGEST_RESIDUE)
    if (free.known & (free.most > tolerances.LEAST_SIZE) & (free.most < residue)).any():
        beyond[:] = tolerances.FAR * largest
    return _within(program, free, np.where(_is_credible(rest, free), beyond, np.inf))


def _within(program: LinearProgram, free: Magnitudes, beyond: Floats) -> LinearProgram:
    """Without the loose limits that lie farther from each variable's centre than `beyond`."""
    matrix, (rows, bounds) = program.matrix, _limits(program)
    steps = (_OUTWARD * (rows - matrix @ free.centre))[:, program.entry_rows] / np.abs(matrix.data)
    # A row is idle if a plain entry says so, and no variable of a known size says otherwise.
    is_far, is_known = steps > beyond[matrix.indices], free.known[matrix.indices]
    votes = np.where(is_far, ~looks_tiny(program, _PLAIN_LINK), 2 * is_known)
    is_slack = np.array([program.row_maxima(side) == 1 for side in votes])
    return _lifted(program, is_slack, _OUTWARD * (bounds - free.centre) > beyond)


def _silenced(program: LinearProgram, lifted: LinearProgram) -> LinearProgram:
    """`lifted` without the entries of the rows that have lost their only limit."""
    before, after = (np.isfinite(p.row_lower) | np.isfinite(p.row_upper) for p in (program, lifted))
    return lifted.without_entries((before & ~after)[program.entry_rows])


def _is_credible(rest: LinearProgram, free: Magnitudes) -> Flags:
    """A tiny size may be the residue of a limit that is meant, unless plain rows pass it on."""
    is_ordinary = free.known & (free.most > tolerances.LEAST_SIZE)
    if (is_ordinary == free.known).all():
        return is_ordinary
    groups = linked_groups(rest.without_entries(looks_tiny(rest, _PLAIN_LINK)).matrix)[1]
    return free.known & np.isin(groups, groups[is_ordinary])


def _limits(program: LinearProgram) -> tuple[Floats, Floats]:
    rows = np.array([program.row_lower, program.row_upper])
    return rows, np.array([program.col_lower, program.col_upper])


def _lifted(program: LinearProgram, rows: Flags | bool, bounds: Flags | bool) -> LinearProgram:
    """Without those of these limits that look loose; the same object if there is none."""
    limits = _limits(program)
    chosen = [looks_loose(_OUTWARD * e) & c for e, c in zip(limits, (rows, bounds), strict=True)]
    if not any(c.any() for c in chosen):
        return program
    return program.with_limits(
        *(np.where(c, _OUTWARD * np.inf, ends) for ends, c in zip(limits, chosen, strict=True))
    )
