"""For each variable, the size below which a witness is rounding residue.

A variable without a range takes its size from limits and from its neighbours. Where a profile is 0
most of the time, residue outnumbers the limits that are meant, so no vote can tell them apart.
Instead the program is measured without its tiny witnesses, to see what is left.
"""

from __future__ import annotations

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats, linked_groups
from pyomo_setopt.solvers.programs.loose_limits import without_loose_limits
from pyomo_setopt.solvers.programs.magnitudes import (
    Magnitudes,
    balanced,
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
    return bool(lacks_range(program).any())


def lacks_range(program: LinearProgram) -> Flags:
    ranges = np.ptp(written_bounds(program), axis=0)
    return (np.isinf(ranges) | looks_loose(ranges)) & ~program.integer


def residue_floors(program: LinearProgram, lasting: Flags | bool) -> Floats:
    """The floors; 0 for a variable of which only tiny witnesses speak."""
    # A variable that is truly small looks the same beside a loose bound, or if it has residue for
    # a coefficient. So the larger a suspect is, the plainer the evidence against it must be.
    is_slight = looks_tiny(program, tolerances.PLAIN_SHARE)
    plain = without_loose_limits(program).without_entries(is_slight)
    floors = _floors(plain, lasting, np.full(program.n_cols, tolerances.LARGEST_RESIDUE))
    floors[_has_small_limit(program)] = 0
    rest = program.without_entries(looks_tiny(program))
    return np.maximum(floors, _floors(rest, lasting, np.maximum(floors, tolerances.LEAST_SIZE)))


def balanced_floors(program: LinearProgram, magnitudes: Magnitudes, stray: Flags) -> Floats:
    """The floors if the `stray` entries are meant, and small sizes are the residue; else 0.

    Residue in a row contradicts the other rows in any units. So if some units make the entries of
    each row alike, the sizes should keep to those, at the scale of the largest.
    """
    columns, nothing = program.matrix.indices, np.zeros(program.n_cols)
    if not lacks_range(program)[columns[stray]].any():
        return nothing
    units = balanced(program, nothing)
    terms = np.abs(program.matrix.data) * units[columns]
    if (terms * tolerances.ALIKE < program.row_maxima(terms)[program.entry_rows]).any():
        return nothing
    groups, scales = linked_groups(program.matrix)[1], np.zeros(sum(program.matrix.shape))
    speaks = magnitudes.known & ~program.integer & (magnitudes.least < tolerances.LOOSE_RANGE[1])
    np.maximum.at(scales, groups, magnitudes.least * speaks / units)
    floors = tolerances.ROUNDING * scales[groups] * units * ~program.integer
    return np.minimum(floors, tolerances.LARGEST_RESIDUE)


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
