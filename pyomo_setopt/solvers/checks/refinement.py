"""Better answers to a scaled LP: the same program, magnified round a point that failed its check.

After Gleixner, Steffy and Wolter, "Iterative refinement for linear programming". Errors below a
solver's tolerances become large enough for it to see.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, Integers, power_of_two
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.solvers.back_ends import LEAST_COST, MOST_COST, Claim, Highs, Request
from pyomo_setopt.solvers.checks.certificates import Check
from pyomo_setopt.solvers.checks.polish import without_noise
from pyomo_setopt.solvers.programs import LinearProgram, Scaling
from pyomo_setopt.status import Status

_ROUNDS = 16
_ROOMS = (0.0, 2.0**-11, 2.0**-4, 0.5)  # in turn, as shares of each row's tolerance


def refinements(
    check: Check,
    scaling: Scaling,
    cost: Floats,
    start: tuple[Floats, Floats, Integers | None],
    deadline: Deadline,
) -> Iterator[tuple[Claim, Floats, Floats | None]]:
    """Claims, each with a point and its duals or a Farkas vector, for as long as the caller asks.

    `cost` is scaled, and `start` has a point, duals and maybe a basis. Rows that contradict each
    other by less than their tolerance are widened, at first by far less, since an optimum uses up
    all the room that it gets.
    """
    program, (z, y, basis), size = scaling.program, start, scaling.program.n_cols
    own, rooms, widest = Check(program, scaling.bounds), list(_ROOMS), np.inf
    slacks = sparse.hstack([program.matrix, -sparse.eye_array(program.n_rows)])
    highs = Highs(LinearProgram.build(slacks, 0, 0))
    for _ in range(_ROUNDS):
        z = np.clip(z, program.col_lower, program.col_upper)
        x, y = scaling.point(z), own.usable(y)
        tolerance = check.tolerance(x) * scaling.factors
        ends, violation = _moves(program, z, tolerance, rooms[0])
        duals = np.concatenate([own.reduced_costs(cost, y), y])
        room = np.where(duals > 0, -ends[0], ends[1]) - np.concatenate([0 * z, tolerance])
        losses = np.abs(duals) * room.clip(0, tolerances.TOO_LARGE)
        worst = int(losses.argmax())
        if violation or not losses[worst]:
            zoom, dual = 1 / power_of_two(violation), np.abs(cost).max()
        else:
            zoom, dual = 1 / power_of_two(min(room[worst], 1.0)), abs(duals[worst])
        zoom, gain = min(zoom, widest), LEAST_COST / power_of_two(dual)
        is_hidden = np.abs(ends) > tolerances.TOO_LARGE / zoom
        highs.set_col_bounds(np.where(is_hidden, [[-np.inf], [np.inf]], ends * zoom))
        if basis is not None:
            highs.start_from(np.zeros(slacks.shape[1]), basis)
        basis, widest = None, np.inf
        claim = highs.run(Request((gain * duals).clip(-MOST_COST, MOST_COST), deadline.remaining))
        if claim.status is Status.OPTIMAL:
            z, y = _after(z, highs.point()[:size] / zoom), _after(y, highs.duals() / gain)
            yield claim, z, y
            continue
        yield claim, z, highs.farkas() if claim.status is Status.INFEASIBLE else None
        hidden = np.abs(ends[is_hidden & np.isfinite(ends)])
        if claim.status is Status.UNBOUNDED and len(hidden):
            widest = tolerances.LARGE_RATIO / power_of_two(hidden.min())
        elif len(rooms) > 1:
            del rooms[0]
        else:
            return


def _moves(
    program: LinearProgram, z: Floats, tolerance: Floats, room: float
) -> tuple[Floats, float]:
    """How far each entry may fall and rise from z, and the largest violation that fails the check.

    A row that passes the check keeps the violation that it has.
    """
    used = program.activities(z)
    below, above = used.left_of(program.row_lower), used.left_of(program.row_upper)
    excess = np.maximum(below, -above)
    passes = excess <= tolerance * 0.9
    below = np.where(passes, np.minimum(below, -room * tolerance), below - room * tolerance)
    above = np.where(passes, np.maximum(above, room * tolerance), above + room * tolerance)
    ends = np.hstack([[program.col_lower - z, program.col_upper - z], [below, above]])
    return ends, float(excess[~passes].max(initial=0.0))


def _after(values: Floats, steps: Floats) -> Floats:
    """Their sum, with 0 where it cancels."""
    sums = values + without_noise(steps, tolerances.ROUNDING)
    return sums * (np.abs(sums) > tolerances.ROW * np.abs(values))
