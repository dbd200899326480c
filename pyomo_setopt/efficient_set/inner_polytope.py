"""The growing polytope inside the image of a convex set, which both convex methods share.

No outcome in the interior of the polytope plus the cone is weakly efficient, and each of its
vertices is the outcome of a weakly efficient point.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, Integers, unit_vector
from pyomo_setopt.convex import ROUNDS, Function, Optimum, Relaxation
from pyomo_setopt.efficient_set.best import Progress
from pyomo_setopt.errors import ModelError
from pyomo_setopt.fronts import Interrupted, VectorProgram
from pyomo_setopt.fronts.extreme import InnerHull
from pyomo_setopt.geometry import Cone

_POLISHING_SOLVES = 40  # for each objective


class Support(NamedTuple):
    """A minimiser of weights @ outcome, and a proven lower bound on that minimum."""

    weights: Floats
    x: Floats
    outcome: Floats
    least: float


def enclose(relaxation: Relaxation, names: Sequence[str]) -> bool:
    """Prove a tight box round the feasible set, which sets all scales; False if it is empty."""
    box, atoms = relaxation.box.copy(), relaxation.problem.atoms
    some = relaxation.minimize(Function.linear(atoms, np.zeros(len(names))))
    if some.bound == np.inf:
        return False
    if some.x is not None and len(some.lengths):
        relaxation.start, relaxation.lengths = some.x, some.lengths
    for column, name in enumerate(names):
        for side, sign in enumerate((1, -1)):
            cost = Function.linear(atoms, sign * unit_vector(len(names), column))
            gap = tolerances.CONVEX_GAP * relaxation.lengths[column]
            bound = relaxation.minimize(cost, gap=gap, rounds=1).bound
            if bound == -np.inf:
                raise ModelError(
                    "With nonlinear constraints the feasible set must be compact, but no bound on "
                    f"{name} follows from them. Give it bounds."
                )
            box[side, column] = sign * bound if bound < np.inf else box[side, column]
    margin = tolerances.SOLVED_VALUE * np.abs(box[1] - box[0]) + tolerances.ROUNDING * np.abs(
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
        costs = [self._criterion.value(support.x) for support in first]
        rough = tolerances.NONLINEAR_GAP * (max(costs) - min(costs) or abs(max(costs)) or 1.0)
        lowest = relaxation.minimize(self._criterion, gap=rough)
        state.bound = lowest.bound
        rounding = tolerances.NEW_POINT * abs(max(costs))
        self.spread: float = max(max(costs) - lowest.value, rounding) or 1.0

    def support(self, weights: Floats) -> Support:
        """Minimise a weighted sum, and offer its weakly efficient point as the incumbent."""
        size = float(np.linalg.norm(weights * self._scale))
        objective = Function.linear(self._criterion.atoms, weights @ self._outcomes.costs)
        allowed = tolerances.SOLVED_VALUE * size
        optimum = self.relaxation.minimize(objective, gap=allowed / 2)
        if optimum.x is None or optimum.value - optimum.bound > allowed:
            raise Interrupted("a weighted sum over the convex constraints did not converge")
        least, x = optimum.bound + float(weights @ self._outcomes.constants), optimum.x
        if self._criterion.value(x) < self._state.value:
            # On a curved boundary a point errs by the root of its sum's error, maybe in our favour.
            x = self.relaxation.refined(objective, x)
        support = Support(weights, x, self._outcomes.outcome(x), least)
        if self.offer(support.x, support):
            self._best_weights = weights
        return support

    def offer(self, x: Floats, support: Support, margin: float = 0.0) -> bool:
        """Offer x, whose weighted sum is about the least, if it is better by `margin`."""
        value = self._criterion.value(x)
        excess = max(0.0, float(support.weights @ self._outcomes.outcome(x)) - support.least)
        inefficiency = float(excess / (support.weights @ self._cone.direction))
        return value < self._state.value - margin and self._state.offer(value, x, inefficiency)

    def offer_ties(self, support: Support, gap: float) -> Optimum:
        """Offer the best of all the minimisers of a weighted sum, which may be many."""
        size = np.linalg.norm(support.weights * self._scale)
        level = support.weights @ support.outcome + tolerances.NEW_POINT * size
        self.relaxation.start = support.x
        optimum = self.minimize_below(support.weights, level, gap / 4, ROUNDS)
        if optimum.x is not None and self.offer(optimum.x, support, gap / 2):
            self._best_weights = None
        return optimum

    def minimize_below(self, weights: Floats, level: float, gap: float, rounds: int) -> Optimum:
        """Minimise the criterion over the feasible points with weights @ outcome <= level."""
        cut = weights @ self._outcomes.costs, float(level - weights @ self._outcomes.constants)
        return self.relaxation.minimize(
            self._criterion, cut, gap=gap, cutoff=self._state.value, rounds=rounds
        )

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
            return self._criterion.value(self.support(np.insert(free, anchor, 1) @ edges).x)

        start = np.delete(shares / shares[anchor], anchor)
        options = {
            "initial_simplex": start + np.vstack([0 * start, np.eye(len(start)) / 50]),
            "maxfev": _POLISHING_SOLVES * len(edges),
            "xatol": tolerances.SOLVED_VALUE,
        }
        minimize(
            cost, start, method="Nelder-Mead", bounds=[(0, None)] * len(start), options=options
        )
