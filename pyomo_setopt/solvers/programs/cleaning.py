"""Taking rounding residue out of a program's coefficients, limits and bounds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats
from pyomo_setopt.solvers.programs.floors import (
    balanced_floors,
    lacks_range,
    may_be_misled,
    residue_floors,
)
from pyomo_setopt.solvers.programs.loose_limits import without_idle_limits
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


Measure = Callable[..., Measured]
"""Takes a program, and its floors if those are known."""


def without_residue(
    program: LinearProgram,
    usable: Flags | bool = True,
    centre: Floats | None = None,
    seen: Floats | None = None,
) -> Measured:
    """The program without rounding residue; only `usable` rows imply bounds."""
    program = program.without_entries(np.abs(program.matrix.data) < tolerances.NEGLIGIBLE)
    given = _without_stray_bounds(program)

    def as_written(program: LinearProgram, floors: Floats | None = None) -> Measured:
        bounds = implied_bounds(program, usable)
        magnitudes = measure(program, bounds, usable, centre, seen, floors)
        if floors is None and may_be_misled(program, magnitudes):
            floors = residue_floors(program, usable)
            if floors.any():
                raised = measure(program, bounds, usable, centre, seen, floors)
                magnitudes = magnitudes if _is_worse(program, raised, magnitudes) else raised
        return Measured(program, bounds, magnitudes)

    def measured(program: LinearProgram, floors: Floats | None = None) -> Measured:
        def sizes(program: LinearProgram) -> Magnitudes:
            return as_written(program, floors).magnitudes

        found = as_written(program, floors)
        if (rest := without_idle_limits(program, sizes, tolerances.IDLE_LIMIT)) is program:
            return found
        return found._replace(magnitudes=replace(sizes(rest), spans=found.magnitudes.spans))

    found = measured(given)
    if (stray := residue(given, found.magnitudes)).any():
        found = _at_one_scale(found, stray, measured) or _without_strays(found, stray, measured)
    return found._replace(program=_without_stray_limits(found.program))


def idle_rows(program: LinearProgram, ratio: float) -> Flags:
    """The rows whose upper limit is loose, and beyond `ratio` times all that shows their size."""
    rest = without_idle_limits(program, lambda free: without_residue(free).magnitudes, ratio)
    return rest.row_upper > program.row_upper


def _is_worse(program: LinearProgram, raised: Magnitudes, first: Magnitudes) -> bool:
    """Whether floors make a size incredible, or make residue of more entries that look meant."""
    if (raised.least > np.maximum(first.most, tolerances.LOOSE_RANGE[1])).any():
        return True
    is_plain = ~looks_tiny(program) & lacks_range(program)[program.matrix.indices]
    return bool(residue(program, raised)[is_plain].sum() > residue(program, first)[is_plain].sum())


def _at_one_scale(found: Measured, stray: Flags, measured: Measure) -> Measured | None:
    """The program with the entries of all variables without a range, if those can all be meant."""
    program = found.program
    floors = balanced_floors(program, found.magnitudes, stray)
    if not floors.any():
        return None
    found = measured(program, floors)
    stray = residue(program, found.magnitudes)
    if lacks_range(program)[program.matrix.indices[stray]].any():
        return None
    return measured(program.without_entries(stray), floors) if stray.any() else found


def _without_strays(found: Measured, stray: Flags, measured: Measure) -> Measured:
    given, stray = found.program, _fewer_strays(found, stray, measured)
    found = measured(given.without_entries(stray))
    # An entry may have had no effect only because it held its own variable in place.
    needed = stray & ~residue(given, found.magnitudes) & ~looks_tiny(given)
    return measured(given.without_entries(stray & ~needed)) if needed.any() else found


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
    victims = np.bincount(columns, (program.row_sums(is_odd) * is_ruled)[rows] * ~stray, len(least))
    # A variable that is truly vast may share such a row, so the worst are also tried alone.
    counts = np.unique(victims[victims > 0])
    for fewest in np.union1d(counts[:1], counts[-1:]):
        is_ruler = victims >= fewest
        has_other = program.row_maxima(~is_ruler[columns]) > 0
        suspect = is_ruler[columns] & (has_other & ~is_ruled)[rows]
        if not suspect.any():
            continue
        sizes = measured(program.without_entries(suspect)).magnitudes
        others = residue(program, sizes)
        is_credible = sizes.known & (sizes.least > tolerances.LEAST_SIZE)
        if not (others[suspect].all() and is_credible[is_ruler].all()):
            continue
        if others.sum() < stray.sum():
            return others
        # A variable is no giant if, without its neighbours' entries, it cannot move at all.
        lower, upper = measured(program.without_entries(stray)).bounds
        spans = np.maximum(sizes.spans, measured(program.without_entries(others)).magnitudes.spans)
        if ((upper - lower < tolerances.ROW * least) & (spans > 0))[is_ruler].all():
            return others
    return stray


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
