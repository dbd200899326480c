"""For each variable, the size below which a witness is rounding residue.

A variable without a range takes its size from limits and from its neighbours. Where a profile is 0
most of the time, residue outnumbers the limits that are meant, so no vote can tell them apart.
Instead the program is measured without its tiny witnesses, to see what is left.
"""

from __future__ import annotations

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats
from pyomo_setopt.solvers.programs.magnitudes import (
    Magnitudes,
    looks_loose,
    looks_tiny,
    measure,
    written_bounds,
)
from pyomo_setopt.solvers.programs.program import LinearProgram


def may_be_misled(program: LinearProgram, magnitudes: Magnitudes) -> bool:
    """Whether some size could be residue, and some variable has no range to go by."""
    if not (magnitudes.least < tolerances.LARGEST_RESIDUE).any():
        return False
    ranges = np.ptp(written_bounds(program), axis=0)[~program.integer]
    return bool((np.isinf(ranges) | looks_loose(ranges)).any())


def residue_floors(program: LinearProgram, lasting: Flags | bool) -> Floats:
    """The floors; 0 for a variable of which only tiny witnesses speak."""
    # A variable that is truly small looks the same beside a loose bound, or if it has residue for
    # a coefficient. So the larger a suspect is, the plainer the evidence against it must be.
    is_slight = looks_tiny(program, tolerances.PLAIN_SHARE)
    plain = _without_loose_limits(program).without_entries(is_slight)
    floors = _floors(plain, lasting, np.full(program.n_cols, tolerances.LARGEST_RESIDUE))
    floors[_has_small_limit(program)] = 0
    rest = program.without_entries(looks_tiny(program))
    return np.maximum(floors, _floors(rest, lasting, np.maximum(floors, tolerances.LEAST_SIZE)))


def _floors(program: LinearProgram, lasting: Flags | bool, suspect: Floats) -> Floats:
    """Residue of the sizes that are left without witnesses below `suspect`, and at most that."""
    bounds, suspect = np.array([program.col_lower, program.col_upper]), suspect * ~program.integer
    sizes = measure(program, bounds, lasting, floors=suspect, keeps_ranges=False)
    is_credible = sizes.known & (sizes.least < tolerances.LOOSE_RANGE[1])
    return np.minimum(tolerances.ROUNDING * sizes.least, suspect) * is_credible


def _has_small_limit(program: LinearProgram) -> Flags:
    """Whether a limit is small for the variable, although it is no residue for a neighbour."""
    rows, columns = program.entry_rows, program.matrix.indices
    limits = np.minimum(np.abs(program.row_lower), np.abs(program.row_upper))
    sizes = np.where(program.integer[columns], 0.0, limits[rows] / np.abs(program.matrix.data))
    is_ordinary = (sizes >= tolerances.LARGEST_RESIDUE) & (sizes < tolerances.LOOSE_RANGE[1])
    is_small = (sizes >= tolerances.LEAST_SIZE) & (sizes < tolerances.LARGEST_RESIDUE)
    is_meant = is_small & (program.row_maxima(is_ordinary) > 0)[rows]
    return np.bincount(columns, is_meant, program.n_cols) > 0


def _without_loose_limits(program: LinearProgram) -> LinearProgram:
    signs = np.array([[-1.0], [1.0]])
    pairs = [program.row_lower, program.row_upper], [program.col_lower, program.col_upper]
    return program.with_limits(
        *(np.where(looks_loose(signs * ends), signs * np.inf, ends) for ends in pairs)
    )
