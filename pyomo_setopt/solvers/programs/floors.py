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
    floors, is_continuous = np.zeros(program.n_cols), ~program.integer
    # A variable that is truly small looks the same beside a loose bound, or if it has residue for
    # a coefficient. So the larger a suspect is, the plainer the evidence against it must be.
    plain = _without_loose_limits(program).without_entries(
        looks_tiny(program, tolerances.PLAIN_SHARE)
    )
    for evidence, size in (
        (plain, tolerances.LARGEST_RESIDUE),
        (program.without_entries(looks_tiny(program)), tolerances.LEAST_SIZE),
    ):
        bounds = np.array([evidence.col_lower, evidence.col_upper])
        least = np.maximum(floors, size) * is_continuous
        others = measure(evidence, bounds, lasting, floors=least, keeps_ranges=False)
        is_credible = is_continuous & others.known & (others.least < tolerances.LOOSE_RANGE[1])
        floors = np.maximum(
            floors, np.minimum(tolerances.ROUNDING * others.least, size) * is_credible
        )
    return floors


def _without_loose_limits(program: LinearProgram) -> LinearProgram:
    signs = np.array([[-1.0], [1.0]])
    pairs = [program.row_lower, program.row_upper], [program.col_lower, program.col_upper]
    return program.with_limits(
        *(np.where(looks_loose(signs * ends), signs * np.inf, ends) for ends in pairs)
    )
