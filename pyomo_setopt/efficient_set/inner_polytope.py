"""The growing polytope inside the image of a convex set, which both convex methods share.

No outcome in the interior of the polytope plus the cone is weakly efficient, and each of its
vertices is the outcome of a weakly efficient point.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, Integers
from pyomo_setopt.convex import Linear, Optimum, Relaxation
from pyomo_setopt.efficient_set.best import Progress
from pyomo_setopt.errors import ModelError
from pyomo_setopt.fronts import Interrupted, VectorProgram
from pyomo_setopt.fronts.extreme import InnerHull
from pyomo_setopt.geometry import Cone

_BOX_ROUNDS = 60
_POLISHING_SOLVES = 40  # for each objective


class Support(NamedTuple):
    """A minimiser of weights @ outcome, and a proven lower bound on that minimum."""

    weights: Floats
    x: Floats
    outcome: Floats
    least: float


def enclose(relaxation: Relaxation) -> bool:
    """Prove a tight box round the feasible set, which sets all scales; False if it is empty."""
    size = relaxation.box.shape[1]
    if relaxation.minimize(Linear(np.zeros(size))).bound == np.inf:
        return False
    sides = [
        (column, side, Linear((1.0 - 2 * side) * np.eye(1, size, column)[0]))
        for column in range(size)
        for side in (0, 1)
    ]
    reached = np.full((2, size), np.nan)
    for _, _, cost in sides:
        if (x := relaxation.minimize(cost, rounds=0).x) is not None:
            # Each point speaks for every side, since a local solve may just miss its own.
            reached = np.array([np.fmin(reached[0], x), np.fmax(reached[1], x)])
        relaxation.keep_tangents()
    box, widths = relaxation.box.copy(), np.nan_to_num(np.abs(reached[1] - reached[0]))
    for column, side, cost in sides:
        optimum = relaxation.minimize(cost, rounds=1, locally=False)
        if not abs(optimum.bound - cost.cost[column] * reached[side, column]) <= widths[column]:
            optimum = relaxation.minimize(cost, gap=widths[column], rounds=_BOX_ROUNDS)
        if optimum.bound == -np.inf:
            raise ModelError(
                "With nonlinear constraints the feasible set must be compact, but no bound on "
                f"{relaxation.problem.names[column]} follows from them. Give it bounds."
            )
        if optimum.bound < np.inf:
            box[side, column] = cost.cost[column] * optimum.bound
    margin = tolerances.ROUNDED_SOLUTION * np.abs(box[1] - box[0]) + tolerances.ROUNDING * np.abs(
        box
    ).max(axis=0)
    relaxation.confine(
        np.clip([box.min(axis=0) - margin, box.max(axis=0) + margin], *relaxation.box)
    )
    return True


class InnerPolytope:
    def __init__(
        self, relaxation: Relaxation, outcomes: VectorProgram, cone: Cone, state: Progress
    ) -> None:
        self.relaxation, self._outcomes, self._cone, self._state = relaxation, outcomes, cone, state
        self._criterion = relaxation.problem.criterion
        self._best_weights: Floats | None = None
        widths = np.abs(outcomes.costs) @ (relaxation.box[1] - relaxation.box[0])
        self._scale = np.where(widths > 0, widths, 1.0)
        edges = cone.normals / np.linalg.norm(cone.normals * self._scale, axis=1, keepdims=True)
        first = [self.support(weights) for weights in [*edges, edges.mean(axis=0)]]
        points = np.array([support.outcome for support in first])
        self._scale = np.maximum(np.ptp(points, axis=0), self._scale / 100)
        self.hull = InnerHull(cone.rays, points.mean(axis=0), self._scale, 0.0)
        for support in first:
            self.add(support)
        costs = [self._criterion.at(support.x)[0] for support in first]
        rough = tolerances.POLYHEDRAL_GAP * (max(costs) - min(costs) or abs(max(costs)) or 1.0)
        lowest = relaxation.minimize(self._criterion, gap=rough, rounds=_BOX_ROUNDS)
        state.bound = lowest.bound
        rounding = tolerances.NEW_POINT * abs(max(costs))
        self.spread: float = max(max(costs) - lowest.value, rounding) or 1.0

    def support(self, weights: Floats) -> Support:
        """Minimise a weighted sum, and offer its weakly efficient point as the incumbent."""
        size = float(np.linalg.norm(weights * self._scale))
        objective = Linear(weights @ self._outcomes.costs)
        allowed = tolerances.ROUNDED_SOLUTION * size
        # The box's margin alone would meet the whole gap, and leave none for the ties.
        optimum = self.relaxation.minimize(objective, gap=allowed / 2)
        if optimum.x is None or optimum.value - optimum.bound > allowed:
            raise Interrupted("a weighted sum over the convex constraints did not converge")
        least, x = optimum.bound + float(weights @ self._outcomes.constants), optimum.x
        if self._criterion.at(x)[0] < self._state.value:
            # On a curved boundary a point errs by the root of its sum's error, maybe in our favour.
            x = self.relaxation.refined(objective, x)
        support = Support(weights, x, self._outcomes.outcome(x), least)
        if self.offer(support.x, support):
            self._best_weights = weights
        return support

    def offer(self, x: Floats, support: Support, margin: float = 0.0) -> bool:
        """Offer x, whose weighted sum is about the least, if it is better by `margin`."""
        value = self._criterion.at(x)[0]
        excess = max(0.0, float(support.weights @ self._outcomes.outcome(x)) - support.least)
        inefficiency = float(excess / (support.weights @ self._cone.direction))
        return value < self._state.value - margin and self._state.offer(value, x, inefficiency)

    def offer_ties(self, support: Support, gap: float) -> Optimum:
        """Offer the best of all the minimisers of a weighted sum, which may be many."""
        size = np.linalg.norm(support.weights * self._scale)
        level = support.weights @ support.outcome + tolerances.NEW_POINT * size
        self.relaxation.start = support.x
        optimum = self.minimize_below(support.weights, level, gap / 4, _BOX_ROUNDS)
        if optimum.x is not None and self.offer(optimum.x, support, gap / 2):
            self._best_weights = None
        return optimum

    def minimize_below(self, weights: Floats, level: float, gap: float, rounds: int) -> Optimum:
        """Minimise the criterion over the feasible points with weights @ outcome <= level.

        That is a thin cap, in which a local solver may stall. It is then led in through thicker
        ones, whose bounds hold too.
        """
        cutoff, best = self._state.value, Optimum(-np.inf)
        size = float(np.linalg.norm(weights * self._scale))
        for attempt, thickness in enumerate((0.0, *tolerances.THICKER_CAPS, 0.0), 1):
            limit = level + thickness * size - weights @ self._outcomes.constants
            found = self.relaxation.minimize(
                self._criterion,
                (weights @ self._outcomes.costs, float(limit)),
                gap=gap,
                cutoff=cutoff,
                rounds=rounds * (attempt > len(tolerances.THICKER_CAPS) + 1),
            )
            better = found if not thickness and found.value < best.value else best
            best = better._replace(bound=max(best.bound, found.bound))
            if best.bound >= min(best.value, cutoff) - gap:
                break
        return best

    def add(self, support: Support) -> bool:
        changed = self.hull.add_point(support.outcome, len(self._state.support_points))
        if changed:
            self._state.support_points.append(support.outcome)
        return changed

    def facets(self, slots: Integers) -> tuple[Floats, Floats]:
        """Weights of scaled length 1, and the least weighted sum over the polytope."""
        normals, levels = self.hull.inequalities(slots)
        lengths = np.linalg.norm(normals * self._scale, axis=1)
        return normals / lengths[:, None], levels / lengths

    def polish(self) -> None:
        """Improve the incumbent by a local search over the weights that gave it."""
        if self._best_weights is None or len(self._cone.normals) == 1:
            return
        edges = (
            self._cone.normals / np.linalg.norm(self._cone.normals * self._scale, axis=1)[:, None]
        )
        shares = np.maximum(np.linalg.lstsq(edges.T, self._best_weights)[0], 0)
        anchor = int(shares.argmax())

        def cost(free: Floats) -> float:
            return self._criterion.at(self.support(np.insert(free, anchor, 1) @ edges).x)[0]

        start = np.delete(shares / shares[anchor], anchor)
        options = {
            "initial_simplex": start + np.vstack([0 * start, np.eye(len(start)) / 50]),
            "maxfev": _POLISHING_SOLVES * len(edges),
            "xatol": tolerances.ROUNDED_SOLUTION,
        }
        minimize(
            cost, start, method="Nelder-Mead", bounds=[(0, None)] * len(start), options=options
        )
