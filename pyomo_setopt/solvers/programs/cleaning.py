"""Taking rounding residue out of a program's coefficients, limits and bounds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats
from pyomo_setopt.solvers.programs.magnitudes import (
    Magnitudes,
    looks_loose,
    looks_tiny,
    measure,
    residue,
)
from pyomo_setopt.solvers.programs.program import LinearProgram
from pyomo_setopt.solvers.programs.propagation import implied_bounds

_SUSPICIONS = (
    (tolerances.LEAST_SIZE, tolerances.LEFTOVER),
    (tolerances.LARGEST_RESIDUE, tolerances.PLAIN_SHARE),
)
"""A size that is suspect, and the share of its row that a coefficient needs to speak against it.

A variable that is truly small and has residue for a coefficient looks the same, so the larger the
size, the plainer the coefficient must be.
"""


class Measured(NamedTuple):
    """A program, the bounds that its rows imply, and its variables' sizes."""

    program: LinearProgram
    bounds: Floats
    magnitudes: Magnitudes

    @property
    def is_open(self) -> Flags:
        """Whether each variable is continuous and lacks a bound."""
        return np.isinf(self.bounds).any(axis=0) & ~self.program.integer


Measure = Callable[..., Measured]
"""From a program and, if any, the variables that are `muted`."""


def without_residue(
    program: LinearProgram,
    usable: Flags | bool = True,
    centre: Floats | None = None,
    seen: Floats | None = None,
) -> Measured:
    """The program without rounding residue; only `usable` rows imply bounds."""
    program = program.without_entries(np.abs(program.matrix.data) < tolerances.NEGLIGIBLE)
    given = _without_stray_bounds(program)

    def measured(program: LinearProgram, muted: Flags | bool = False) -> Measured:
        bounds = implied_bounds(program, usable)
        return Measured(program, bounds, measure(program, bounds, usable, centre, seen, muted))

    found, muted = _without_stray_entries(given, measured), np.zeros(given.n_cols, dtype=bool)
    for size, share in _SUSPICIONS:
        is_unsure = found.is_open | looks_loose(found.magnitudes.spans)
        if (found.magnitudes.least[is_unsure] >= tolerances.LARGEST_RESIDUE).all():
            break
        stray, is_idle = _false_witnesses(given, found, measured, size, share)
        if not (stray.any() or (is_idle & ~muted).any()):
            continue
        tidy = _zeroed(given, stray)
        second = _without_stray_entries(tidy, partial(measured, muted=muted | is_idle))
        rounding = _largest_terms(given, tolerances.ROW * second.magnitudes.least)
        if (np.abs(_limits(given)) <= rounding)[stray].all():
            given, found, muted = tidy, second, muted | is_idle
    return found._replace(program=_without_stray_limits(found.program))


def _without_stray_entries(given: LinearProgram, measured: Measure) -> Measured:
    found = measured(given)
    if not (stray := residue(given, found.magnitudes)).any():
        return found
    stray = _fewer_strays(found, stray, measured)
    found = measured(given.without_entries(stray))
    # An entry may have had no effect only because it held its own variable in place.
    needed = stray & ~residue(given, found.magnitudes) & ~looks_tiny(given)
    return measured(given.without_entries(stray & ~needed)) if needed.any() else found


def _false_witnesses(
    program: LinearProgram, found: Measured, measured: Measure, size: float, share: float
) -> tuple[Flags, Flags]:
    """Which limits and ranges below `size` are residue, by the sizes that the others show.

    A variable without a range would take its size from them. Only the limits on such a variable
    are returned, since the others end a range that may be meant.
    """
    rows, columns, spans = program.entry_rows, program.matrix.indices, found.magnitudes.spans
    limits = np.abs(_limits(program))
    suspect = (limits > 0) & (limits < _largest_terms(program, np.full(len(spans), size)))
    is_thin, is_slight = (spans > 0) & (spans < size), looks_tiny(program, share)
    if not (suspect.any() or is_thin.any()):
        return suspect, is_thin
    others = measured(
        _zeroed(program, suspect).without_entries(is_slight), muted=is_thin
    ).magnitudes
    is_credible = others.known & (others.least < tolerances.LOOSE_RANGE[1])
    leftover = _largest_terms(program, tolerances.LEFTOVER * others.least * is_credible)
    is_idle = ~is_slight & (np.abs(program.matrix.data) * spans[columns] < leftover[rows])
    return (
        suspect & (limits < leftover) & (_largest_terms(program, found.is_open.astype(float)) > 0),
        is_thin & (np.bincount(columns, is_idle, len(spans)) > 0),
    )


def _limits(program: LinearProgram) -> Floats:
    """The lower and the upper limits, in two rows: first of the rows, then of the variables."""
    return np.block(
        [[program.row_lower, program.col_lower], [program.row_upper, program.col_upper]]
    )


def _zeroed(program: LinearProgram, chosen: Flags) -> LinearProgram:
    limits = np.where(chosen, 0.0, _limits(program))
    return program.with_limits(*np.hsplit(limits, [program.n_rows]))


def _largest_terms(program: LinearProgram, sizes: Floats) -> Floats:
    """For each column of `_limits`, its largest continuous term at these sizes."""
    sizes = sizes * ~program.integer
    terms = np.abs(program.matrix.data) * sizes[program.matrix.indices]
    return np.concatenate([program.row_maxima(terms), sizes])


def _fewer_strays(found: Measured, stray: Flags, measured: Measure) -> Flags:
    """Either `stray`, or a shorter list of entries that explains why variables seem so vast.

    Residue makes a small variable without a range seem vast, and then its neighbours' entries
    look like residue in each row where its own is meant.
    """
    program, least = found.program, found.magnitudes.least
    rows, columns = program.entry_rows, program.matrix.indices
    is_vast = np.isinf(program.col_upper - program.col_lower) & ~program.integer
    is_vast &= least * tolerances.STRAY_ENTRY > tolerances.LEAST_SIZE
    if not is_vast.any():
        return stray
    is_odd = stray & (least >= tolerances.LARGEST_RESIDUE)[columns]
    is_ruled = program.row_maxima(is_odd) > program.row_maxima(~stray & ~is_vast[columns])
    is_ruler = np.bincount(columns, is_ruled[rows] & ~stray, len(least)) > 0
    suspect = is_ruler[columns] & ~is_ruled[rows]
    if not suspect.any():
        return stray
    sizes = measured(program.without_entries(suspect)).magnitudes
    others, is_credible = (
        residue(program, sizes),
        sizes.known & (sizes.least > tolerances.LEAST_SIZE),
    )
    is_better = others[suspect].all() and is_credible[is_ruler].all() and others.sum() < stray.sum()
    return others if is_better else stray


def _without_stray_bounds(program: LinearProgram) -> LinearProgram:
    """The program with 0 for each bound that keeps a variable from 0 by residue."""
    ends = np.array([program.col_lower, -program.col_upper])
    stray = (ends > 0) & (ends < tolerances.MEANT_ENTRY)
    if not stray.any():
        return program
    far = np.where(np.isinf(ends[::-1]) | looks_loose(-ends[::-1]), 1.0, -ends[::-1])
    ends[stray & (ends < tolerances.STRAY_ENTRY * far)] = 0
    return replace(program, col_lower=ends[0], col_upper=0 - ends[1])


def _without_stray_limits(program: LinearProgram) -> LinearProgram:
    """The program with 0 for each limit of a row on integers that is residue beside its steps."""
    if not program.integer.any():
        return program
    steps = np.abs(program.matrix.data) * program.integer[program.matrix.indices]
    least = np.nan_to_num(-program.row_maxima(-steps, -np.inf), posinf=0.0)
    limits = np.array([program.row_lower, program.row_upper])
    limits[np.abs(limits) <= tolerances.LEFTOVER * least] = 0
    return replace(program, row_lower=limits[0], row_upper=limits[1])
