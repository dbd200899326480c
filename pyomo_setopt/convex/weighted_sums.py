"""The minimum of a weighted sum of convex functions, with a proven bound."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.convex.frame import Frame, variation
from pyomo_setopt.convex.functions import Function, Linear, Quadratic, weighted_sum
from pyomo_setopt.convex.interior_point import interior_point
from pyomo_setopt.convex.relaxation import ConvexProgram, Optimum, Relaxation, nearest_feasible
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.fronts import Interrupted
from pyomo_setopt.solvers import Session, SolverChoice, active_set_point, open_session

_MOST_ACTIVE_SET = 300  # variables
_HORIZON = 16  # times the largest entry of a point: how far a variable without a bound may go
_ROUNDS = 300

OtherSolver = Callable[[Floats, Floats, Deadline], Floats]
"""From weights and a start to a point, in the user's variables."""


class WeightedSums:
    """Sums of `functions` over the feasible set of `given`, whose criterion does not count.

    `guess` is where the variables may live. `other` is an NLP solver, which then gives the points.
    """

    def __init__(
        self,
        given: ConvexProgram,
        functions: Sequence[Function],
        guess: Floats,
        solver: SolverChoice,
        other: OtherSolver | None,
    ) -> None:
        self._given, self._given_functions, self._solver = given, functions, solver
        self._other = other
        self._last: Floats | None = None
        self._enter(guess)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_session": None, "_linear": None}

    def _enter(self, centre: Floats) -> None:
        frame = self._frame = Frame.round(self._given, centre)
        self._functions = [f.moved(frame.shift, frame.units, 1.0) for f in self._given_functions]
        program = frame.problem.program
        probes = frame.inside(centre) + np.array([[0.0], [1.0], [-1.0]])
        probes = np.clip(probes, program.col_lower, program.col_upper)
        self.units = np.array([variation(function, probes) for function in self._functions])
        """How much each function varies in the frame."""
        self._session: Session | None = None
        self._linear: Relaxation | None = None
        self._reach = 0.0

    def values(self, x: Floats) -> tuple[Floats, Floats]:
        """The functions' values at a point, and the sizes of their terms."""
        z = self._frame.inside(x)
        values, slopes = map(np.array, zip(*(f.at(z) for f in self._functions), strict=True))
        return values, np.abs(values) + np.abs(slopes) @ np.abs(z)

    def minimize(self, weights: Floats, deadline: Deadline) -> Optimum:
        """The sum should vary by about 1. The point is in the user's variables."""
        best = self._minimum(weights, deadline)
        if best.x is None:
            return best
        x, is_first = self._frame.outside(best.x), self._last is None
        self._last = x
        if is_first and np.abs(best.x).max(initial=0.0) > tolerances.OFF_CENTRE:
            self._enter(x)
            return self.minimize(weights, deadline)
        return best._replace(x=x)

    def _minimum(self, weights: Floats, deadline: Deadline) -> Optimum:
        frame, function = self._frame, weighted_sum(weights, self._functions)
        best, gap = Optimum(-np.inf), tolerances.NONLINEAR_GAP / 10
        if isinstance(function, Quadratic) and not frame.problem.constraints and not self._other:
            for x in self._quadratic_points(function, deadline):
                best = _better(best, self._certified(function, x, deadline))
                if best.bound >= best.value - 10 * gap:
                    return best
        start = np.zeros(len(frame.units)) if self._last is None else frame.inside(self._last)
        if (other := self._other) is not None:
            start = frame.inside(other(weights, frame.outside(start), deadline))
        relaxation = self._relaxation(function, start, deadline)
        if self._last is not None or other is not None or best.x is not None:
            relaxation.start = np.clip(start if best.x is None else best.x, *relaxation.box)
        best = _better(best, relaxation.minimize(function, gap=gap, rounds=_ROUNDS))
        if best.x is None:
            return best
        x = nearest_feasible(frame.problem.program, best.x)
        return Optimum(best.bound, function.at(x)[0], x)

    def _relaxation(self, function: Function, point: Floats, deadline: Deadline) -> Relaxation:
        """Tangents of a curved sum hold for that sum alone; those of constraints are kept."""
        problem, none = self._frame.problem, np.zeros((0, len(point)))
        if self._other is not None:
            problem = replace(problem, local_solver=lambda *_: point)
        elif isinstance(function, Linear):
            self._linear = self._linear or Relaxation(problem, self._solver, deadline, none)
            self._linear.deadline = deadline
            return self._linear
        return Relaxation(replace(problem, criterion=function), self._solver, deadline, none)

    def _quadratic_points(self, function: Quadratic, deadline: Deadline) -> Iterator[Floats]:
        program, hessian, cost = self._frame.problem.program, function.hessian, function.linear.cost
        if program.n_cols <= _MOST_ACTIVE_SET:
            x = active_set_point(program, hessian, cost)
            yield from [] if x is None else [np.clip(x, program.col_lower, program.col_upper)]
        with np.errstate(all="ignore"):
            x = interior_point(program, hessian, cost, deadline)
        yield x

    def _certified(self, function: Function, x: Floats, deadline: Deadline) -> Optimum:
        """The point made feasible, with the least value of its tangent, by a checked LP."""
        program = self._frame.problem.program
        if not np.abs(x).max(initial=0.0) < tolerances.OUT_OF_SIGHT:
            return Optimum(-np.inf)
        try:
            x = nearest_feasible(program, x)
        except Interrupted:
            return Optimum(-np.inf)
        reach = _HORIZON * max(1.0, float(np.abs(x).max(initial=0.0)))
        if self._session is None or reach > self._reach:
            self._reach = 2 * reach
            ends = np.clip([program.col_lower, program.col_upper], -self._reach, self._reach)
            near = program.with_limits((program.row_lower, program.row_upper), ends)
            self._session = open_session(near, self._solver)
        value, slope = function.at(x)
        accuracy = tolerances.NONLINEAR_GAP / 100
        found = self._session.minimize(slope, time_limit=deadline.remaining, accuracy=accuracy)
        if not np.isfinite(found.value):
            return Optimum(-np.inf, value, x)
        return Optimum(min(value, value + found.value - float(slope @ x)), value, x)


def _better(first: Optimum, second: Optimum) -> Optimum:
    best = first if first.value <= second.value else second
    return best._replace(bound=max(first.bound, second.bound))
