"""The oracle of a nonlinear model, whose weighted sums are among its subproblems."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.optimize import nnls

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.fronts import Subproblem, Subproblems
from pyomo_setopt.fronts.extreme.oracles import Oracle, Reply
from pyomo_setopt.geometry import Cone
from pyomo_setopt.status import Status


class SubproblemOracle:
    """`ranges` are the objectives' units."""

    knows_units = True
    takes_other_cones = False

    def __init__(self, model: Subproblems, ranges: Floats) -> None:
        self._model, self._ranges, self.solves = model, ranges, 0
        self.origin = np.zeros(len(ranges))

    def minimize(self, weights: Floats, time_limit: float | None, accuracy: float) -> Reply:
        model, normals = self._model, self._model.normals * self._ranges
        lengths = np.abs(normals).max(axis=1)
        shares = nnls((normals / lengths[:, None]).T, weights * self._ranges)[0] / lengths
        self.solves += 1
        result = model.minimize(
            Subproblem(shares, np.full(len(shares), np.inf)), Deadline(time_limit)
        )
        if result.solution is None or result.message:
            reason = result.message or f"the solver called a weighted sum {result.status}"
            return Reply(Status.STOPPED, message=reason)
        gap = max(float(weights @ result.point) - result.bound, 0.0)
        sizes, is_exact = self.sizes(result.point, None), result.status is Status.OPTIMAL
        return Reply(Status.OPTIMAL, result.point, result, sizes, gap=gap, is_exact=is_exact)

    def error(self) -> float:
        return 0.0

    def undominated(self, reply: Reply, weights: Floats, time_limit: float | None) -> Reply:
        return reply

    def under(self, cone: Cone) -> Oracle:
        return self

    def keep(self, reply: Reply) -> Any:
        return reply.raw.solution

    def sizes(self, point: Floats, solution: Any) -> Floats:
        """A nonlinear model's resolution goes by the ranges."""
        return np.abs(point) + tolerances.NEW_POINT / tolerances.RESOLUTION * self._ranges

    def optimality_cone(self, reply: Reply) -> Floats | None:
        return None

    def units(self) -> Floats:
        return self._ranges
