"""Branch and bound on boxes with a penalty, inside the inner approximation.

A box's bound is the least value on it of the tangent, at its centre, of the criterion plus a
penalty for the constraints that grows with the box's depth. A box is dropped when it holds no
feasible point, or none on or beyond a facet of the inner polytope. See Yamada, Tanino and
Inuiguchi, "An inner approximation method incorporating a branch and bound procedure for
optimization over the weakly efficient set".
"""

from __future__ import annotations

import itertools

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.convex import ConvexProgram, Function
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.efficient_set.best import Progress
from pyomo_setopt.efficient_set.inner_polytope import InnerPolytope
from pyomo_setopt.fronts import Interrupted, VectorProgram, check_time

MOST_VARIABLES = 6
_MOST_BOXES = 2_000_000
_CHILDREN_A_ROUND = 2_048
_FACETS_A_ROUND = 4
_PENALTY_GROWTH = 1.9  # for each halving; below 2, so that the tangent's error still vanishes
_DEEPEST = 40


def branch_and_bound(
    polytope: InnerPolytope,
    outcomes: VectorProgram,
    gap: float,
    deadline: Deadline,
    state: Progress,
) -> None:
    """Bring `state.bound` within `gap` of `state.value`."""
    boxes = _Boxes(polytope, outcomes)
    centres, depths = boxes.root.mean(axis=0)[None], np.zeros(1, dtype=int)
    bounds, settled = np.array([state.bound]), np.inf
    for step in itertools.count(1):
        promising = bounds < state.value - gap
        settled = min(settled, bounds[~promising].min(initial=np.inf))
        centres, depths, bounds = centres[promising], depths[promising], bounds[promising]
        state.bound = min(settled, bounds.min(initial=np.inf), state.value)
        if not len(bounds):
            return
        check_time(deadline)
        if len(bounds) > _MOST_BOXES or depths.max() > _DEEPEST:
            raise Interrupted(
                "there are too many boxes; use the default method or a wider tolerance"
            )
        count = min(len(bounds), max(1, _CHILDREN_A_ROUND // len(boxes.corners)))
        chosen = np.zeros(len(bounds), dtype=bool)
        chosen[np.argpartition(bounds, count - 1)[:count]] = True
        steps = boxes.half_widths(depths[chosen] + 1)[:, None] * boxes.corners
        children = (centres[chosen, None] + steps).reshape(-1, centres.shape[1])
        levels, inherited = (np.repeat(a[chosen], len(boxes.corners)) for a in (depths + 1, bounds))
        own = boxes.bounds(children, levels, gap if step & (step - 1) == 0 else None)
        centres = np.vstack([centres[~chosen], children])
        depths = np.append(depths[~chosen], levels)
        bounds = np.append(bounds[~chosen], np.maximum(inherited, own))


class _Boxes:
    def __init__(self, polytope: InnerPolytope, outcomes: VectorProgram) -> None:
        self._polytope, self._outcomes = polytope, outcomes
        self._problem = polytope.relaxation.problem
        self._constraints = _all_constraints(self._problem)
        self.root = polytope.relaxation.box.copy()
        self._half = (self.root[1] - self.root[0]) / 2
        self.corners = np.array(
            list(itertools.product(*([-1, 1] if h else [0] for h in self._half)))
        )
        self._final: set[bytes] = set()
        """The weights of the facets that cannot move."""

    def half_widths(self, depths: np.ndarray) -> Floats:
        return self._half / 2.0 ** depths[:, None]

    def bounds(self, centres: Floats, depths: np.ndarray, gap_for_ties: float | None) -> Floats:
        """Each box's lower bound, +inf if it can be dropped; the polytope grows near the best."""
        half = self.half_widths(depths)
        tangents = [constraint.at_each(centres) for constraint in self._constraints]
        # A function that has no tangent at a centre says nothing there.
        tangents = [
            (np.where(np.isinf(values), -1.0, values), slopes) for values, slopes in tangents
        ]
        value, slope = self._problem.criterion.at_each(centres)
        value = np.where(np.isinf(value), -np.inf, value)
        bounds = _least(value, slope, half)
        weight = self._polytope.spread * _PENALTY_GROWTH**depths
        for excess, normal in tangents:
            size = np.abs(normal) @ self._half
            slack = tolerances.NONLINEAR_ROW * size
            bounds[_least(excess, normal, half) > slack] = np.inf
            over = np.maximum(excess, 0) / np.where(size > 0, size, 1) ** 2
            value = value + weight * over * excess
            slope = slope + (2 * weight * over)[:, None] * normal
        bounds = np.maximum(bounds, _least(value, slope, half))
        alive = np.flatnonzero(bounds < np.inf)
        weights, levels = self._polytope.facets(self._polytope.hull.facet_slots())
        depth = self._depth_inside(
            centres[alive],
            half[alive],
            [(e[alive], n[alive]) for e, n in tangents],
            weights,
            levels,
        )
        bounds[alive[depth.min(axis=1) > tolerances.NEW_POINT]] = np.inf
        best = np.argsort(bounds[alive], kind="stable")[: np.isfinite(bounds).sum()]
        blocking = (
            f
            for f in depth[best].argmin(axis=1).tolist()
            if weights[f].tobytes() not in self._final
        )
        for facet in list(dict.fromkeys(blocking))[:_FACETS_A_ROUND]:
            self._push_out(weights[facet], levels[facet], gap_for_ties)
        return bounds

    def _depth_inside(
        self,
        centres: Floats,
        half: Floats,
        tangents: list[tuple[Floats, Floats]],
        weights: Floats,
        levels: Floats,
    ) -> Floats:
        """For each box and facet, how far the box's feasible points at least lie inside the facet.

        Adding a multiple of a constraint's tangent, chosen to cancel the facet's slope, leaves an
        error of the order of the box's width squared.
        """
        slopes = weights @ self._outcomes.costs
        heights = centres @ slopes.T + (weights @ self._outcomes.constants - levels)
        depth = heights - half @ np.abs(slopes).T
        box, facet = np.nonzero(depth <= tolerances.NEW_POINT)
        height, slope, width = heights[box, facet], slopes[facet], half[box]
        for excess, normal in tangents:
            scaled = normal[box] * width
            norm = np.maximum((scaled**2).sum(axis=1), np.finfo(float).tiny)
            share = np.maximum(-(scaled * slope * width).sum(axis=1), 0) / norm
            combined = _least(
                height + share * excess[box], slope + share[:, None] * normal[box], width
            )
            depth[box, facet] = np.maximum(depth[box, facet], combined)
        return depth

    def _push_out(self, weights: Floats, level: float, gap_for_ties: float | None) -> None:
        support = self._polytope.support(weights)
        moved = level - weights @ support.outcome > tolerances.NEW_POINT and self._polytope.add(
            support
        )
        if not moved:
            self._final.add(weights.tobytes())
        if not moved or gap_for_ties is not None:
            self._polytope.offer_ties(
                support, gap_for_ties or tolerances.NONLINEAR_GAP * self._polytope.spread
            )


def _least(values: Floats, slopes: Floats, half_widths: Floats) -> Floats:
    """The least value of each tangent on its box."""
    return values - (np.abs(slopes) * half_widths).sum(axis=1)


def _all_constraints(problem: ConvexProgram) -> list[Function]:
    program, constraints = problem.program, problem.excesses()
    for row, lower, upper in zip(
        program.matrix.toarray(), program.row_lower, program.row_upper, strict=True
    ):
        sides = (Function.linear(problem.atoms, *side) for side in ((row, -upper), (-row, lower)))
        constraints += [side for side in sides if np.isfinite(side.constant)]
    return constraints
