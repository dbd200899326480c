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


class Measured(NamedTuple):
    """A program, the bounds that its rows imply, and its variables' sizes."""

    program: LinearProgram
    bounds: Floats
    magnitudes: Magnitudes

    @property
    def is_open(self) -> Flags:
        """Whether each variable is continuous and lacks a bound."""
        return np.isinf(self.bounds).any(axis=0) & ~self.program.integer


Measure = Callable[[LinearProgram], Measured]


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

    found = _without_stray_entries(given, measured)
    is_unsure = found.is_open | looks_loose(found.magnitudes.spans)
    if (found.magnitudes.least[is_unsure] < tolerances.LARGEST_RESIDUE).any():
        tidy, muted = _without_false_witnesses(given, found, measured)
        if tidy is not given or muted.any():
            found = _without_stray_entries(tidy, partial(measured, muted=muted))
    return found._replace(program=_without_stray_limits(found.program))


def _without_stray_entries(given: LinearProgram, measured: Measure) -> Measured:
    found = measured(given)
    if not (stray := residue(given, found.magnitudes)).any():
        return found
    is_vast = found.magnitudes.least * tolerances.STRAY_ENTRY > tolerances.LEAST_SIZE
    if (is_vast := is_vast & found.is_open).any():
        stray = _fewer_strays(given, stray, is_vast, measured)
    found = measured(given.without_entries(stray))
    # An entry may have had no effect only because it held its own variable in place.
    needed = stray & ~residue(given, found.magnitudes) & ~looks_tiny(given)
    return measured(given.without_entries(stray & ~needed)) if needed.any() else found


def _without_false_witnesses(
    program: LinearProgram, found: Measured, measured: Measure
) -> tuple[LinearProgram, Flags]:
    """Find the tiny limits that are residue by the sizes which the other limits show.

    A variable without a range would take its size from one, or from a neighbour whose range it
    ends. Its own such limits become 0, and those neighbours are returned.
    """
    sizes = np.abs(program.matrix.data) * ~program.integer[program.matrix.indices]
    limits = np.hstack(
        [[program.row_lower, program.row_upper], [program.col_lower, program.col_upper]]
    )

    def terms(units: Floats) -> Floats:
        largest = program.row_maxima(sizes * units[program.matrix.indices])
        return np.concatenate([largest, units * ~program.integer])

    def zeroed(chosen: Flags) -> LinearProgram:
        return program.with_limits(*np.hsplit(np.where(chosen, 0.0, limits), [program.n_rows]))

    # Residue in a coefficient can look the same, so a larger limit takes plainer coefficients.
    stray, leftover = np.zeros(limits.shape, dtype=bool), np.zeros(program.n_cols)
    for size, share in (
        (tolerances.LEAST_SIZE, tolerances.LEFTOVER),
        (tolerances.LARGEST_RESIDUE, tolerances.PLAIN_SHARE),
    ):
        suspect = (limits != 0) & (np.abs(limits) < terms(np.full(program.n_cols, size)))
        if suspect.any():
            rest = zeroed(suspect | stray).without_entries(looks_tiny(program, share))
            others = measured(rest).magnitudes
            is_credible = others.known & (others.least < tolerances.LOOSE_RANGE[1])
            leftover = np.maximum(leftover, tolerances.LEFTOVER * others.least * is_credible)
            stray |= suspect & (np.abs(limits) < terms(leftover))
    stray &= terms(found.is_open.astype(float)) > 0
    spans = found.magnitudes.spans
    return zeroed(stray) if stray.any() else program, (spans > 0) & (spans < leftover)


def _fewer_strays(program: LinearProgram, stray: Flags, is_vast: Flags, measured: Measure) -> Flags:
    """Either `stray`, or a shorter list of entries that explains why variables seem so vast.

    Residue makes a small variable without a range seem vast, and then its neighbours' entries
    look like residue in each row where its own is meant.
    """
    rows, in_vast = program.entry_rows, is_vast[program.matrix.indices]
    is_ruled = (program.row_maxima(stray) > 0) & (program.row_maxima(~stray & ~in_vast) == 0)
    is_ruler = np.bincount(program.matrix.indices, is_ruled[rows] & ~stray, len(is_vast)) > 0
    suspect = is_ruler[program.matrix.indices] & ~is_ruled[rows]
    if not suspect.any():
        return stray
    sizes = measured(program.without_entries(suspect)).magnitudes
    others = residue(program, sizes)
    is_credible = others[suspect].all() and (sizes.least[is_ruler] > tolerances.LEAST_SIZE).all()
    return others if is_credible and others.sum() < stray.sum() else stray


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
