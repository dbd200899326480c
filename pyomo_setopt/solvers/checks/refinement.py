"""The last attempts at an LP: the same program, magnified round a point that failed its check.

After Gleixner, Steffy and Wolter, "Iterative refinement for linear programming". Errors below a
solver's tolerances become large enough for it to see.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.solvers.back_ends import LEAST_COST, MOST_COST, Claim, Highs, Request, Setting
from pyomo_setopt.solvers.checks.evidence import Evidence
from pyomo_setopt.solvers.programs import LinearProgram
from pyomo_setopt.status import Status

_ROOM = (0, 0, *[2**-11] * 4, *[0.5] * 6)  # in each round, as a share of a row's tolerance
_FORGIVING = (4, 5)  # the rounds in which a row also keeps the violation that it has
_MOST_ZOOM = 2.0**16
_WINDOW = 2.0**22  # how far a magnified variable may move


def refinements(
    evidence: Evidence, cost: Floats, z: Floats, y: Floats, deadline: Deadline
) -> Iterator[tuple[Claim, Floats, Floats | None]]:
    """Claims, each with a point and its duals or a Farkas vector, for as long as the caller asks.

    Rows that contradict each other by no more than rounding are widened by that much; at first by
    far less, and then only as far as the nearest point needs, since an optimum uses up all the
    room that it gets.
    """
    program, most_gain = evidence.program, _MOST_ZOOM
    slacks = sparse.hstack([program.matrix, -sparse.eye_array(program.n_rows)])
    lower = np.concatenate([program.col_lower, program.row_lower])
    upper = np.concatenate([program.col_upper, program.row_upper])
    largest = np.abs(cost).max(initial=0.0) or 1.0
    for turn, room in enumerate(_ROOM):
        excess, tolerance = evidence.excess(z), evidence.tolerance(z)
        broken = excess[excess > tolerance].max(initial=0.0)
        zoom = (
            float(np.clip(tolerances.VISIBLE / broken, 1, _MOST_ZOOM))
            if broken
            else _MOST_ZOOM ** (turn % 2)
        )
        gain = LEAST_COST / largest * (1 if broken and not turn else most_gain)
        values = np.concatenate([z, program.matrix @ z])
        margin = np.concatenate([0 * z, room * tolerance])
        ends = np.array([lower - values, upper - values])
        if turn in _FORGIVING and not broken:
            ends = np.array([np.minimum(ends[0], 0), np.maximum(ends[1], 0)])
        window = _WINDOW if zoom > 1 else np.inf
        ends = np.clip(zoom * (ends + [-margin, margin]), -window, window)
        highs = Highs(LinearProgram.build(slacks, 0, 0, *ends))
        prices = np.clip(gain * evidence.prices(cost, y), -MOST_COST, MOST_COST)
        prices[np.abs(prices) < tolerances.LEFTOVER * LEAST_COST] = 0
        claim = highs.run(Request(prices, deadline.remaining, Setting.OTHER))
        if claim.status is Status.OPTIMAL:
            z = np.clip(z + highs.point()[: len(z)] / zoom, program.col_lower, program.col_upper)
            y = y + highs.duals() / gain
            yield claim, z, y
        else:
            yield claim, z, None
            nearest = _nearest(slacks, ends, deadline)
            if nearest is not None:
                z = np.clip(z + nearest[0][: len(z)] / zoom, program.col_lower, program.col_upper)
                yield Claim(Status.INFEASIBLE), z, nearest[1]
            if claim.status is not Status.INFEASIBLE and most_gain > 1:
                most_gain = 1  # rounding in the cost was magnified into a descent


def _nearest(
    slacks: sparse.sparray, ends: Floats, deadline: Deadline
) -> tuple[Floats, Floats] | None:
    """The point with the least sum of violations, and its duals as a Farkas vector."""
    count = slacks.shape[0]
    both_ways = sparse.hstack([slacks, sparse.eye_array(count), -sparse.eye_array(count)])
    lower, upper = np.hstack([ends, np.repeat([[0], [np.inf]], 2 * count, axis=1)])
    highs = Highs(LinearProgram.build(both_ways, 0, 0, lower, upper))
    cost = np.repeat([0, LEAST_COST], [slacks.shape[1], 2 * count])
    claim = highs.run(Request(cost, deadline.remaining, Setting.OTHER))
    return (highs.point(), highs.duals()) if claim.status is Status.OPTIMAL else None
