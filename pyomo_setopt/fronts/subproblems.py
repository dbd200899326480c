"""Single-objective subproblems of a model, stated in the coordinates z = cone.normals @ y."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import nnls

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.fronts.problem import Packed
from pyomo_setopt.fronts.run import Subproblems
from pyomo_setopt.status import Status


class Subproblem(NamedTuple):
    """Minimise weights @ z + t subject to z <= bounds + t * steps; without `steps`, t is 0."""

    weights: Floats
    bounds: Floats
    steps: Floats | None = None
    start: Packed | None = None
    accuracy: float = 0.0
    is_draft: bool = False
    """Whether a good solution and a weak bound will do, in a model that `has_drafts`."""

    def value_at(self, z: Floats) -> float:
        rise = 0.0 if self.steps is None else ((z - self.bounds) / self.steps).max()
        return float(self.weights @ z + rise)


class Result(NamedTuple):
    """The end of a subproblem. It has a solution if it is optimal or approximate."""

    status: Status
    point: Floats = np.empty(0)
    solution: Any = None
    bound: float = -np.inf
    plane: tuple[Floats, float] | None = None
    """In a convex model, (w, g) with w @ z >= g for every outcome, which touches this one."""
    message: str = ""
    gap: float = 0.0
    """By how much a weighted sum's minimum may lie below this point's value."""


class VectorSubproblems(Subproblems):
    """Those of a model with several objectives, which are ordered by these `normals`."""

    resolution = tolerances.NEW_POINT
    """The share of a probe's steps down to which its solver is asked to tell outcomes apart."""
    is_convex = False
    is_linear = False
    has_drafts = False
    knows_units = True
    """Whether `units` come from the model's data."""
    easy_end = 0
    """The coordinate from whose optimum a sweep along the front starts best."""
    caveat = ""
    """Why its bounds prove nothing, if they do not."""

    def __init__(self, normals: Floats, units: Floats) -> None:
        self.normals, self.units = normals, units
        """`units` are a guess at the objectives' relative sizes."""
        self.origin = np.zeros(len(units))
        """The outcome from which differences keep their digits."""
        self.known_ends: dict[int, Any] = {}
        """The proven answers for the ends, by coordinate, which a later call may share."""

    def minimize(self, problem: Subproblem, deadline: Deadline) -> Result:
        raise NotImplementedError

    def break_tie(
        self, weights: Floats, bounds: Floats, known: Any, deadline: Deadline
    ) -> Result | None:
        """The minimum over the last subproblem's optima, if there is a better way than by `bounds`.

        `known` is the answer so far.
        """
        return None

    def sizes(self, point: Floats, solution: Any) -> Floats:
        """The size of the terms that make each objective's value, and so of its rounding."""
        return np.abs(point)

    def noise(self, point: Floats, solution: Any, scale: Floats) -> Floats:
        """By how much, in each coordinate, an outcome must differ from this one."""
        return self.resolution * scale

    def violation(self, solution: Any) -> float:
        """The most by which a solution breaks a constraint."""
        return 0.0

    # What the hull search needs

    def weighted_sum(self, weights: Floats, deadline: Deadline, accuracy: float) -> Result:
        """The least weights @ y. If that is unbounded, the result's point is a direction."""
        normals = self.normals * self.units
        lengths = np.abs(normals).max(axis=1)
        shares = nnls((normals / lengths[:, None]).T, weights * self.units)[0] / lengths
        result = self.minimize(Subproblem(shares, np.full(len(shares), np.inf)), deadline)
        if result.solution is None or result.message:
            reason = result.message or f"the solver called a weighted sum {result.status}"
            return Result(Status.STOPPED, message=reason)
        return result._replace(gap=max(float(weights @ result.point) - result.bound, 0.0))

    def hull_sizes(self, point: Floats, solution: Any) -> Floats:
        """The sizes by which a vertex is resolved; in a nonlinear model, the `units`."""
        return np.abs(point) + tolerances.NEW_POINT / tolerances.RESOLUTION * self.units

    def error(self) -> float:
        """How far rounding in the constraints may have moved the last weighted sum."""
        return 0.0

    def undominated(self, known: Result, weights: Floats, deadline: Deadline) -> Result:
        """The best outcome under positive `weights` among those no worse than a weighted sum's."""
        return known

    def under(self, normals: Floats) -> VectorSubproblems | None:
        """The same under another ordering cone, if its objectives allow that."""
        return None


def gap_constant(bounds: Floats, steps: Floats) -> float:
    """What is added to t, so that a relative MIP gap is a share of an objective's own value."""
    return float(np.abs(bounds / steps)[np.isfinite(bounds)].max(initial=0.0))
