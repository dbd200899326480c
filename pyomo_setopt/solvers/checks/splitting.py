"""Parts of a MILP that hold an optimum, but not a point that only a solver's tolerance let in."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.solvers.checks.evidence import Evidence
from pyomo_setopt.solvers.programs import LinearProgram, Solution, optimal_bounds

_WORTH_NARROWING = 64  # the factor by which some range must shrink


def parts_without(
    evidence: Evidence, z: Floats, rounded: Floats, cost: Floats, best: Callable[[], Solution]
) -> Iterator[LinearProgram]:
    """One part with narrower bounds or a cut, or else up to three with one integer's values.

    `best()` is the best solution so far; the parts need only hold better ones.
    """
    program = evidence.program
    narrow = _narrowed(program, cost, best())
    lower, upper = evidence.conditioned.bounds
    if (_WORTH_NARROWING * (narrow.col_upper - narrow.col_lower) < upper - lower)[
        ~program.integer
    ].any():
        yield narrow
        return
    matrix, free = program.matrix, program.integer & (program.col_lower < program.col_upper)
    excess = evidence.excess(rounded) / evidence.tolerance(rounded)
    mixed = program.row_maxima(~program.integer[matrix.indices]) > 0
    for row in np.flatnonzero((excess > 1) & ~mixed)[:1]:
        signs = np.sign(matrix[[row]].toarray()[0])
        signs *= 1 if (matrix @ rounded)[row] > program.row_upper[row] else -1
        # Some variable must move the right way. If each is at an end, that is one linear cut.
        worst, kindest = np.where(
            signs > 0,
            [program.col_upper, program.col_lower],
            [program.col_lower, program.col_upper],
        )
        signs[rounded == kindest] = 0
        if (rounded == worst)[signs != 0].all():
            yield program.with_rows(signs[None], upper=signs @ rounded - 1)
            return
        free &= signs != 0
    weights = abs(matrix).T @ np.where(excess > 1, excess / excess.max(initial=1.0), tolerances.ROW)
    weights += tolerances.ROW * np.abs(cost)
    column = int(np.where(free, weights * (np.abs(z - rounded) + tolerances.DATA), -1).argmax())
    value = rounded[column]
    for low, high in ((value + 1, np.inf), (-np.inf, value - 1), (value, value)):
        part = _narrowed(program, cost, best())
        part.col_lower[column] = max(low, part.col_lower[column])
        part.col_upper[column] = min(high, part.col_upper[column])
        if part.col_lower[column] <= part.col_upper[column]:
            yield part


def without_penalties(evidence: Evidence, cost: Floats, best: Solution) -> LinearProgram | None:
    """The part that can beat `best`, if that cuts the dearest terms of the cost down to size.

    A solver's tolerance on a variable, times a penalty of 1e9, outweighs all other costs.
    """
    sizes = np.abs(cost)
    if not len(best.x) or not sizes.any():
        return None
    if sizes.max() <= tolerances.PENALTY * max(sizes @ np.abs(best.x), sizes[sizes > 0].min()):
        return None
    part, reach = _narrowed(evidence.program, cost, best), evidence.conditioned.reach
    before = (sizes * np.minimum(np.ptp(evidence.conditioned.bounds, axis=0), reach)).max()
    after = (sizes * np.minimum(part.col_upper - part.col_lower, reach)).max()
    return part if tolerances.PENALTY * after < before else None


def _narrowed(program: LinearProgram, cost: Floats, best: Solution) -> LinearProgram:
    terms = np.abs(cost) @ np.abs(best.x) if len(best.x) else 0.0
    room = tolerances.SOLVED_VALUE * terms + tolerances.LP_GAP * np.abs(cost).sum()
    lower, upper = optimal_bounds(program, cost, best.value + room)
    fixed = upper - lower <= tolerances.ROW / 8
    lower[fixed] = upper[fixed] = np.clip(0.0, lower, upper)[fixed]
    return replace(program, col_lower=lower, col_upper=upper)
