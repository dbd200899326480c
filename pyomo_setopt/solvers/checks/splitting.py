"""Parts of a MILP that hold an optimum, but not a point that only a solver's tolerance let in."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.solvers.checks.certificates import Check
from pyomo_setopt.solvers.programs import LinearProgram, Scaling, optimal_bounds

_WORTH_NARROWING = 64  # the factor by which some range must shrink


def parts_without(
    check: Check,
    scaling: Scaling,
    x: Floats,
    rounded: Floats,
    cost: Floats,
    best: Callable[[], Floats],
) -> Iterator[LinearProgram]:
    """One part with narrower bounds or a cut, or else up to three with one integer's values.

    `best()` is the best solution so far, or empty; the parts need only hold better ones.
    """
    program = check.program
    narrow, (lower, upper) = _narrowed(program, cost, best()), check.bounds
    widths = np.maximum(narrow.col_upper - narrow.col_lower, tolerances.ROW * scaling.units)
    if (_WORTH_NARROWING * widths < upper - lower)[~program.integer].any():
        yield narrow
        return
    matrix, free = program.matrix, program.integer & ~program.is_fixed
    excess = (check.excess(rounded) - check.tolerance(rounded)).clip(0) * scaling.factors
    mixed = program.row_maxima(~program.integer[matrix.indices]) > 0
    for row in np.flatnonzero((excess > 0) & ~mixed)[:1]:
        signs = np.sign(matrix[[row]].toarray()[0])
        signs *= 1 if (matrix @ rounded)[row] > program.row_upper[row] else -1
        # Some variable must move the right way. If each is at an end, that is one linear cut.
        worst, kindest = np.where(
            signs > 0,
            [program.col_upper, program.col_lower],
            program.col_bounds,
        )
        signs[rounded == kindest] = 0
        if (rounded == worst)[signs != 0].all():
            yield program.with_rows(signs[None], upper=signs @ rounded - 1)
            return
        free &= signs != 0
    shares = excess / (excess.max() or 1.0) + tolerances.ROW
    weights = abs(matrix).T @ (shares * scaling.factors) + tolerances.ROW**2 * np.abs(cost)
    column = int(np.where(free, weights * (np.abs(x - rounded) + tolerances.DATA), -1).argmax())
    value = rounded[column]
    for low, high in ((value + 1, np.inf), (-np.inf, value - 1), (value, value)):
        part = _narrowed(program, cost, best())
        part.col_lower[column] = max(low, part.col_lower[column])
        part.col_upper[column] = min(high, part.col_upper[column])
        if part.col_lower[column] <= part.col_upper[column]:
            yield part


def without_penalties(
    check: Check, scaling: Scaling, cost: Floats, best: Floats
) -> LinearProgram | None:
    """The part that can beat `best`, if that cuts the dearest terms of the cost down to size.

    A solver's tolerance on a variable, times a penalty of 1e9, outweighs all other costs.
    """
    steps = np.abs(cost) * scaling.cost_units
    if not len(best) or not steps.any():
        return None
    terms = steps @ np.abs(scaling.inside(best))
    if steps.max() <= tolerances.PENALTY * max(terms, steps[steps > 0].min()):
        return None
    part = _narrowed(check.program, cost, best)
    before, after = (
        (np.abs(cost) * np.minimum(upper - lower, scaling.cost_units)).max()
        for lower, upper in (check.bounds, (part.col_lower, part.col_upper))
    )
    return part if tolerances.PENALTY * after < before else None


def _narrowed(program: LinearProgram, cost: Floats, best: Floats) -> LinearProgram:
    cutoff = (
        cost @ best + tolerances.SOLVED_VALUE * np.abs(cost) @ np.abs(best) if len(best) else np.inf
    )
    lower, upper = optimal_bounds(program, cost, float(cutoff))
    return replace(program, col_lower=lower, col_upper=upper)
