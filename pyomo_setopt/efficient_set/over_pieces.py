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
from pyomo_setopt.arrays import Integers, cleaned_product
from pyomo_setopt.convex import Optimum, Relaxation
from pyomo_setopt.efficient_set.best import Progress
from pyomo_setopt.efficient_set.pieces import Pieces
from pyomo_setopt.fronts import Interrupted, VectorProgram

_ROUNDS_FOR_A_GROUP = 4
_SMALLEST_GROUP = 3  # below which a bound costs as much as it can save
_BOX_ROOM = 40  # times the thickness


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
    thin, allowed = solve(0.0), gap + tolerances.NEW_POINT * (1 + abs(state.value))
    if (loss := thin.value - state.value) > allowed:
        halfway = solve(tolerances.THICKER_FACES[0] / 2).value - state.value
        allowed += 3 * halfway if 0 < halfway < np.inf else 0.0
    if loss <= allowed:
        state.value, state.x = thin.value, thin.x
        state.bound = min(state.bound + loss, thin.bound)


def _solve_piece(
    relaxation: Relaxation,
    outcomes: VectorProgram,
    pieces: Pieces,
    group: Integers,
    gap: float,
    cutoff: float,
) -> Optimum:
    """A face is thickened, since rounding in its normal may cut off most of it."""
    for thickness in tolerances.THICKER_FACES:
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
) -> Optimum:
    """The criterion's minimum over one piece, or a bound over a group.

    A piece comes with its thickness, as a share of its terms.
    """
    shift = pieces.axes @ outcomes.constants
    lower, upper = pieces.lower[group].min(axis=0) - shift, pieces.upper[group].max(axis=0) - shift
    cut = None
    if pieces.normals is not None and pieces.levels is not None and pieces.sizes is not None:
        normal, is_face = pieces.normals[group].mean(axis=0), pieces.members is not None
        share = tolerances.THICKER_FACES[-1] if thickness is None else thickness
        noise = share * pieces.sizes[group].max(axis=0)
        room = np.abs(pieces.axes) @ noise * (_BOX_ROOM if is_face else 1)
        lower, upper, level = lower - room, upper + room, pieces.levels[group[0]]
        if thickness is None:
            level = pieces.reach(group, normal[None])[0] if is_face else np.inf
        if np.isfinite(level):
            level += np.abs(normal) @ noise - normal @ outcomes.constants
            cut = cleaned_product(normal, outcomes.costs), float(level)
    relaxation.bound_axes(lower, upper)
    criterion = relaxation.problem.criterion
    if thickness is not None:
        return relaxation.minimize(criterion, cut, gap=gap / 2, cutoff=cutoff)
    optimum = relaxation.minimize(
        criterion, cut, gap=gap, cutoff=cutoff, rounds=_ROUNDS_FOR_A_GROUP
    )
    return optimum if optimum.bound < np.inf else Optimum(-np.inf)
