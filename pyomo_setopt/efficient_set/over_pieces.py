"""Minimising a criterion over the pieces of an efficient set, skipping most of them by bounds.

Pieces that lie close together form a group. One subproblem, over a box and a cut round the group's
outcomes, bounds them all; a group that might hold the optimum is halved.
"""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, Integers, cleaned_product
from pyomo_setopt.convex import ROUNDS, Linear, Optimum, Relaxation
from pyomo_setopt.efficient_set.best import Progress
from pyomo_setopt.efficient_set.pieces import Pieces
from pyomo_setopt.fronts import Interrupted, VectorProgram

_ROUNDS_FOR_A_GROUP = 4
_SMALLEST_GROUP = 3  # below which a bound costs as much as it can save
_BOX_ROOM = 40  # times the thickness
_THINNINGS = (0.0, 1e-3, 1e-2)  # shares of the first thickness
_THICKENINGS = (
    tolerances.NEW_POINT / 4,
    10 * tolerances.NEW_POINT,
    tolerances.ROUNDED_SOLUTION / 10,
)


def minimize_over_pieces(
    relaxation: Relaxation, outcomes: VectorProgram, pieces: Pieces, gap: float, state: Progress
) -> None:
    """Bring `state.bound` within `gap` of `state.value`. `outcomes` has the objectives."""
    order = itertools.count()
    heap = [(state.bound, next(order), np.arange(len(pieces)))]
    settled = np.inf  # the least bound of the single pieces done
    winner = None
    while heap and heap[0][0] < state.value - gap:
        bound, _, group = heapq.heappop(heap)
        if len(group) == 1:
            optimum = _solve_piece(relaxation, outcomes, pieces, group, gap, state.value)
            winner = group if state.offer(optimum.value, optimum.x) else winner
            settled = min(settled, max(bound, optimum.bound))
        else:
            if len(group) >= _SMALLEST_GROUP:
                bound = max(
                    bound, _solve(relaxation, outcomes, pieces, group, gap, state.value).bound
                )
            centres = pieces.centres[group]
            ranked = group[np.argsort(centres[:, np.ptp(centres, axis=0).argmax()], kind="stable")]
            for half in np.array_split(ranked, 2):
                # Of equal bounds the newest goes first, which leads down to an incumbent.
                heapq.heappush(heap, (bound, -next(order), half))
        state.bound = min(settled, heap[0][0] if heap else np.inf, state.value)
    state.bound = min(settled, heap[0][0] if heap else np.inf, state.value)
    if state.bound < state.value - gap and not relaxation.has_gap:
        raise Interrupted("a convex subproblem did not converge; the criterion may have no minimum")
    if winner is not None and pieces.normals is not None and state.x is not None:
        with suppress(Interrupted):
            relaxation.start = state.x
            _thin_down(
                partial(_solve, relaxation, outcomes, pieces, winner, gap, np.inf), gap, state
            )


def _thin_down(solve: Callable[[float], Optimum], gap: float, state: Progress) -> None:
    """Go from the thickened face to the face itself, unless rounding cuts off its best part.

    That shows as a jump: what a steep trade-off gains from the thickness grows in proportion.
    """
    allowed = gap + tolerances.NEW_POINT * (1 + abs(state.value))
    for share in _THINNINGS:
        thin = solve(share * _THICKENINGS[0])
        loss = thin.value - state.value
        if not share and loss > allowed:
            halfway = solve(_THICKENINGS[0] / 2).value - state.value
            allowed += 3 * halfway if 0 < halfway < np.inf else 0.0
        if loss <= allowed:
            state.value, state.x, state.bound = thin.value, thin.x, state.bound + loss
            return


def _solve_piece(
    relaxation: Relaxation,
    outcomes: VectorProgram,
    pieces: Pieces,
    group: Integers,
    gap: float,
    cutoff: float,
) -> Optimum:
    """A face is thickened, since rounding in its normal may cut off most of it."""
    for thickness in _THICKENINGS:
        optimum = _solve(relaxation, outcomes, pieces, group, gap, cutoff, thickness)
        if optimum.bound < np.inf:
            return optimum
    raise Interrupted("the solver finds no solution on a face of the front")


def _solve(
    relaxation: Relaxation,
    outcomes: VectorProgram,
    pieces: Pieces,
    group: Integers,
    gap: float,
    cutoff: float,
    thickness: float | None = None,
    is_boxed: bool = False,
) -> Optimum:
    """The criterion's minimum over one piece, given its thickness, or a bound over a group."""
    shift = pieces.axes @ outcomes.constants
    lower, upper = pieces.lower[group].min(axis=0) - shift, pieces.upper[group].max(axis=0) - shift
    box, cut = (lower, upper), None
    if pieces.normals is not None and pieces.levels is not None:
        normal: Floats = pieces.normals[group].mean(axis=0)
        if thickness is None:
            is_face = pieces.members is not None
            level = pieces.reach(group, normal[None])[0] if is_face else np.inf
            level += tolerances.ROUNDED_SOLUTION
            lower, upper = lower - tolerances.ROUNDED_SOLUTION, upper + tolerances.ROUNDED_SOLUTION
        elif pieces.members is None:
            level = pieces.levels[group[0]] + thickness
            lower, upper = lower - thickness, upper + thickness
        else:
            level = pieces.levels[group[0]] + thickness
            # Along an axis on which the normal is slight, a thickened face would reach far.
            shares = np.abs(normal) / np.abs(pieces.axes).max(axis=0)
            is_slight = (shares > 0) & (shares < tolerances.NARROW) & (thickness > 0)
            room = np.where(is_slight | is_boxed, _BOX_ROOM * thickness, np.inf)
            lower, upper = lower - room, upper + room
        if np.isfinite(level):
            cut = (
                cleaned_product(normal, outcomes.costs),
                float(level - normal @ outcomes.constants),
            )
    relaxation.limit_axes(lower, upper)
    criterion = relaxation.problem.criterion
    optimum = relaxation.minimize(
        criterion, cut, gap=gap, cutoff=cutoff, rounds=_ROUNDS_FOR_A_GROUP, locally=False
    )
    if thickness is None:
        return optimum if optimum.bound < np.inf else Optimum(-np.inf)
    if not (isinstance(criterion, Linear) or optimum.bound >= cutoff - gap):
        optimum = relaxation.minimize(criterion, cut, gap=gap / 2, cutoff=cutoff, rounds=ROUNDS)
    if pieces.members is not None and optimum.x is not None and not is_boxed:
        # The cut's smallest coefficients may be lost beside its largest; the box has one objective.
        z = pieces.axes @ outcomes.costs @ optimum.x
        if np.maximum(box[0] - z, z - box[1]).max() > 10 * tolerances.ROUNDED_SOLUTION:
            return _solve(relaxation, outcomes, pieces, group, gap, cutoff, thickness, True)
    return optimum
