"""The subproblems of a model with convex objectives, by weighted sums alone.

Limits on the objectives are priced out (Dantzig and Wolfe): a small LP mixes the solutions known so
far, and its prices are the weights of the next sum. Each sum also gives a supporting plane.
"""

from __future__ import annotations

from collections import deque
from typing import NamedTuple, Protocol

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.convex.weighted_sums import WeightedSums
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.fronts import Ended, Interrupted, Packed, Result, Subproblem, Subproblems
from pyomo_setopt.solvers import LinearProgram, open_session
from pyomo_setopt.status import Status

_KEPT_SOLUTIONS = 400
_ROUNDS = 40  # for each objective


class Written(Protocol):
    def outcome(self, x: Floats) -> Floats: ...

    def violation(self, x: Floats) -> float: ...


class _Minimum(NamedTuple):
    x: Floats
    z: Floats
    weights: Floats
    bound: float
    is_exact: bool


class ConvexSubproblems(Subproblems):
    """`sums` has a function for each of the `normals`; `written` is the model as written."""

    resolution = tolerances.NONLINEAR_POINT
    is_convex = True

    def __init__(self, sums: WeightedSums, written: Written, normals: Floats) -> None:
        self._to_objectives = np.abs(np.linalg.pinv(normals))
        super().__init__(normals, self._to_objectives @ sums.units)
        self._sums, self._written = sums, written
        self._known: deque[tuple[Floats, Floats]] = deque(maxlen=_KEPT_SOLUTIONS)
        self._extremes: dict[int, _Minimum | None] = {}

    def sizes(self, point: Floats, solution: Packed) -> Floats:
        return self._to_objectives @ self._sums.values(solution.unpacked())[1]

    def violation(self, solution: Packed) -> float:
        return self._written.violation(solution.unpacked())

    def minimize(self, problem: Subproblem, deadline: Deadline) -> Result:
        try:
            if np.isfinite(problem.limits).any():
                return self._priced_out(problem, deadline)
            least = self._least(problem.weights, deadline)
            return self._result(least.x, least.bound, least, least.is_exact)
        except Interrupted as reason:
            return Result(Status.STOPPED, message=str(reason))
        except Ended as end:
            return Result(end.status)

    def _result(self, x: Floats, bound: float, plane: _Minimum, is_exact: bool) -> Result:
        status = Status.OPTIMAL if is_exact else Status.APPROXIMATE
        return Result(
            status, self._written.outcome(x), Packed(x), bound, (plane.weights, plane.bound)
        )

    def _scale(self) -> Floats:
        """How much each coordinate varies over the solutions known, or else in the frame."""
        units = self._sums.units
        spread = np.ptp([z for _, z in self._known], axis=0) if self._known else 0 * units
        return np.where(spread > tolerances.NONLINEAR_POINT * units, spread, units)

    def _least(self, weights: Floats, deadline: Deadline) -> _Minimum:
        axis = int(weights.argmax()) if np.count_nonzero(weights) == 1 else -1
        if known := self._extremes.get(axis):
            return known._replace(
                weights=weights, bound=known.bound * (weights / known.weights[axis])[axis]
            )
        size = float(weights @ self._scale())
        self.solves += 1
        bound, value, x = self._sums.minimize(weights / size, deadline)
        if bound == np.inf or value == -np.inf:
            raise Ended(Status.INFEASIBLE if bound == np.inf else Status.UNBOUNDED)
        if x is None or bound == -np.inf:
            raise Interrupted(
                "a convex subproblem did not converge; an objective may have no minimum, so bound "
                "the variables"
            )
        is_exact = value - bound <= self.resolution + tolerances.ROW * abs(value)
        least = _Minimum(x, self._sums.values(x)[0], weights, min(bound, value) * size, is_exact)
        self._known.append((x, least.z))
        if axis >= 0:
            self._extremes[axis] = least
        return least

    def _priced_out(self, problem: Subproblem, deadline: Deadline) -> Result:
        """Without `steps` a limit yields at a steep price, since its optimum may have no other."""
        assert problem.start is not None
        start = problem.start.unpacked()
        self._known.append((start, z := self._sums.values(start)[0]))
        limits = np.where(np.isfinite(problem.limits), problem.limits, 0.0)
        if problem.steps is None:
            self._explore(problem.weights, deadline)
        scale = self._scale() if problem.steps is None else problem.steps
        lower, bound, plane = -np.inf, -np.inf, None
        for _ in range(_ROUNDS * len(z)):
            x, value, prices = self._mixture(problem, scale, z)
            least = self._least(problem.weights + prices, deadline)
            lower = max(lower, float(least.weights @ least.z - prices @ limits))
            if plane is None or least.bound - prices @ limits >= bound:
                bound, plane = least.bound - float(prices @ limits), least
            if problem.leeway and problem.value_at(least.z) <= lower + problem.leeway:
                return self._result(least.x, bound, least, least.is_exact)
            size = float(problem.weights @ scale) or 1.0
            accuracy = tolerances.NONLINEAR_GAP * (size + float(prices @ scale) / 1_000)
            if is_done := value - lower <= accuracy:
                break
        assert plane is not None
        gain = problem.weights @ (z - self._sums.values(x)[0])
        is_steep = (prices * scale).max() >= size * tolerances.STEEPEST_TRADE / 100
        if problem.steps is None and is_steep and gain <= 10 * size / tolerances.STEEPEST_TRADE:
            x = start  # what is gained comes from the limit's yielding
        return self._result(x, bound, plane, is_done and plane.is_exact)

    def _explore(self, weights: Floats, deadline: Deadline) -> None:
        """Minimise the weighted coordinates alone, which shows how far the others vary."""
        for axis in np.flatnonzero(weights).tolist():
            if axis not in self._extremes:
                self._extremes[axis] = None
                try:
                    self._least(np.eye(len(weights))[axis], deadline)
                except (Ended, Interrupted):  # it may have a minimum only under the limits
                    continue

    def _mixture(
        self, problem: Subproblem, scale: Floats, origin: Floats
    ) -> tuple[Floats, float, Floats]:
        """The best mixture of the known solutions, its value, and the prices of the limits."""
        solutions, outcomes = map(np.array, zip(*self._known, strict=True))
        limited, count = np.flatnonzero(np.isfinite(problem.limits)), len(outcomes)
        excesses = ((outcomes[:, limited] - problem.limits[limited]) / scale[limited]).T
        size = float(problem.weights @ scale) or 1.0
        relief, price, least = np.ones((len(limited), 1)), 1 / size, -np.inf
        if problem.steps is None:
            relief, price, least = np.eye(len(limited)), tolerances.STEEPEST_TRADE, 0.0
        more = relief.shape[1]
        rows = np.block([[excesses, -relief], [np.ones(count), np.zeros(more)]])
        lower, upper = np.full(len(rows), -np.inf), np.zeros(len(rows))
        lower[-1] = upper[-1] = 1
        session = open_session(
            LinearProgram.build(rows, lower, upper, np.repeat([0, least], [count, more]))
        )
        cost = np.append((outcomes - origin) @ problem.weights / size, np.full(more, price))
        found = session.minimize(cost, accuracy=tolerances.NONLINEAR_GAP / 100)
        duals = session.prices(np.arange(len(limited)))
        if found.status is not Status.OPTIMAL or duals is None:
            raise Interrupted(found.message)
        prices = np.zeros(len(scale))
        prices[limited] = np.maximum(-duals, 0) * size / scale[limited]
        shares = found.x[:count] / found.x[:count].sum()
        return shares @ solutions, found.value * size + float(problem.weights @ origin), prices
