"""`Session`: one program to be minimised many times, conditioned before and checked after."""

from __future__ import annotations

import itertools
import logging
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.linalg.blas import idamax

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, Integers
from pyomo_setopt.deadline import TIME_IS_UP, Deadline
from pyomo_setopt.errors import InputError
from pyomo_setopt.solvers.back_ends import LEAST_COST, MOST_COST, BackEnd, Request
from pyomo_setopt.solvers.checks import CheckedLp, CheckedMilp
from pyomo_setopt.solvers.programs import (
    Conditioning,
    Lessons,
    LinearProgram,
    Solution,
    ends_in_rows,
    filled,
)
from pyomo_setopt.status import Status

_MOST_PARTS, _DEEPEST_PART = 300, 60
_MOST_LESSONS = 3  # in one solve
_TOO_MANY_PARTS = (
    "the solver's solutions keep breaking constraints once their integer variables are rounded; "
    "give the variables tighter bounds, or the model smaller big-Ms"
)
_UNSETTLED = (
    "coefficients that look like rounding residue keep turning out to matter; give the variables "
    "bounds, or larger units"
)
_NEVER = Deadline()
_log = logging.getLogger(__name__)


class Session:
    """Hands `program` to a back end, which is made with `options`, and believes nothing unchecked.

    The program is conditioned at the first solve, and again when it has changed in a way that the
    conditioning did not allow for, or a solution shows that its units or origin were ill chosen.
    """

    def __init__(self, program: LinearProgram, back_end: type[BackEnd], **options: Any) -> None:
        self.solves = 0
        self.sets_costs_singly = back_end.sets_costs_singly
        self._back_end, self._options = back_end, options
        self._program = program.checked_copy()
        self._movable = np.zeros(program.n_rows, dtype=bool)
        self._lessons = Lessons()
        self._solver: CheckedLp | CheckedMilp | None = None
        self._is_crossed: bool | None = None
        self._depth, self._parts = 0, _part_numbers()
        self._outer_scale = self._last_scale = 1.0

    def minimize(
        self,
        cost: Any,
        *,
        time_limit: float | None = None,
        start: Floats | None = None,
        point_below: float = math.inf,
        accuracy: float = 0.0,
        constant: float = 0.0,
        is_routine: bool = False,
        takes_incumbent: bool = False,
    ) -> Solution:
        """Minimise cost @ x, to within `accuracy` or else to rounding.

        `start` is a feasible point, as a hint. If the minimum is not below `point_below`, the
        solution may come without its point, and with a lower bound as its value. A relative MIP
        gap that the user has set applies to cost @ x + `constant`.

        A MILP `is_routine` if it is one of many whose time goes into their proofs, and of which
        some are infeasible. With `takes_incumbent`, one that a time limit ends is approximate, if
        it has a solution by then, and has that limit as its message.
        """
        cost = np.asarray(cost, dtype=float)
        fits = cost.shape == self._program.col_lower.shape
        if not fits or not (math.isfinite(cost.dot(cost)) or np.isfinite(cost).all()):
            raise InputError(f"The cost must be {self._program.n_cols} finite numbers.")
        self.solves += 1
        if self._is_crossed is None:
            self._is_crossed = self._program.has_crossed_limits()
        if self._is_crossed:
            return Solution.without_point(Status.INFEASIBLE)
        if time_limit is not None and time_limit <= 0:
            return Solution.without_point(Status.STOPPED, TIME_IS_UP)
        deadline = _NEVER if time_limit is None else Deadline(time_limit)
        lessons_left = _MOST_LESSONS
        request = Request(
            cost,
            start=start,
            constant=constant,
            is_routine=is_routine,
            takes_incumbent=takes_incumbent,
        )
        fallback: Lessons | None = None
        while True:
            is_new, lessons = self._solver is None, self._lessons
            solution = self._solve(request, deadline, point_below, accuracy)
            if fallback is not None and _is_lost(solution):
                _log.info("The new origin loses a checked solution; going back to the old one.")
                self._lessons, self._solver, fallback, lessons_left = fallback, None, None, 0
                continue
            if len(self._conditioning.unbounded) and self._needs_bounds(solution, cost):
                continue
            if not lessons_left:
                is_sound = not self._stopping_distances(solution).any() and (
                    not len(solution.x) or self._conditioning.explains(solution.x)
                )
                return solution if is_sound else Solution.without_point(Status.STOPPED, _UNSETTLED)
            if not self._learns_from(solution, is_new):
                return solution
            lessons_left -= 1
            has_moved = self._lessons.centre is not lessons.centre
            if has_moved and len(solution.x) and self._conditioning.explains(solution.x):
                fallback = lessons

    def set_row_bounds(self, rows: Any, lower: Any, upper: Any) -> None:
        """Give new bounds to the rows with these indices; one value stands for all."""
        program = self._program
        rows = np.atleast_1d(np.asarray(rows, dtype=np.intp)) % max(program.n_rows, 1)
        lower, upper = _limits(lower, upper, len(rows))
        program.row_lower[rows], program.row_upper[rows] = lower, upper
        self._is_crossed = None
        if (
            not self._movable[rows].all()
            or not ((lower <= upper) & (lower < np.inf) & (upper > -np.inf)).all()
        ):
            self._movable[rows], self._solver = True, None
        if self._solver is not None:
            self._solver.set_row_bounds(rows, *self._conditioning.limits(rows, lower, upper))

    def set_col_bounds(self, cols: Any, lower: Any, upper: Any) -> None:
        """Give new bounds to the variables with these indices; one value stands for all."""
        cols = np.atleast_1d(np.asarray(cols, dtype=np.intp))
        program = self._program
        program.col_lower[cols], program.col_upper[cols] = _limits(lower, upper, len(cols))
        self._program, self._solver, self._is_crossed = program.checked_copy(), None, None

    def add_rows(self, matrix: Any, lower: Any = -np.inf, upper: Any = np.inf) -> None:
        """Append rows; their indices follow the present ones."""
        program, solver = self._program, self._solver
        more = LinearProgram.build(matrix, lower, upper, program.col_lower, program.col_upper)
        more = more.checked_copy()
        self._program = program.followed_by(more)
        self._movable = np.concatenate([self._movable, np.ones(more.n_rows, dtype=bool)])
        self._solver = self._is_crossed = None
        if (
            isinstance(solver, CheckedLp)
            and solver.evidence.program.matrix.nnz
            and self._conditioning.magnitudes.known[more.matrix.indices].all()
            and not more.has_crossed_limits()
        ):
            solver.add_rows(self._conditioning.more_rows(more))
            self._solver = solver

    def optimality_cone(self, costs: Floats) -> Floats | None:
        """A matrix R for the last optimum, from its basis; None if the solver shows none.

        Under the cost w @ costs, no point is cheaper than that optimum by more than the sum of the
        negative entries of R @ w.
        """
        if not isinstance(self._solver, CheckedLp):
            return None
        return self._solver.optimality_cone(costs * self._cost_units)

    def prices(self, rows: Integers) -> Floats | None:
        """How fast the last optimum rises with these rows' limits; None for a MILP."""
        if not isinstance(self._solver, CheckedLp):
            return None
        scales = self._conditioning.row_scales(rows)
        return self._solver.last_duals[rows] * scales / self._last_scale

    def optimal_face(self, cost: Floats) -> LinearProgram | None:
        """The program without what the last optimum's prices rule out; None for a MILP.

        Each variable and row that has a clear price is held at its limit. What is left holds every
        optimum for `cost`, and may hold more.
        """
        if not isinstance(self._solver, CheckedLp):
            return None
        scaled, program = cost * self._cost_units * self._last_scale, self._program
        prices = self._solver.evidence.prices(scaled, self._solver.last_duals)
        is_clear = np.abs(prices) > tolerances.CLEAR_PRICE * np.abs(scaled).max(initial=0.0)
        limits = np.hstack(
            [[program.col_lower, program.col_upper], [program.row_lower, program.row_upper]]
        )
        held = np.where(prices > 0, *limits)
        limits = np.where(is_clear & np.isfinite(held), held, limits)
        return program.with_limits(limits[:, program.n_cols :], limits[:, : program.n_cols])

    def _open(self) -> CheckedLp | CheckedMilp:
        conditioning = self._conditioning = Conditioning(
            self._program, self._movable, self._lessons
        )
        conditioned, opener = conditioning.conditioned, partial(self._back_end, **self._options)
        program = conditioned.program
        self._is_moved = bool(conditioning.shift.any())
        self._cost_units = conditioning.units * (program.col_lower < program.col_upper)
        if program.integer.any() and program.matrix.nnz:
            return CheckedMilp(conditioned, opener, self._solve_part)
        relaxed = replace(program, integer=np.zeros(program.n_cols, dtype=bool))
        return CheckedLp(replace(conditioned, program=relaxed), opener)

    def _solve(self, given: Request, deadline: Deadline, below: float, accuracy: float) -> Solution:
        cost = given.cost
        solver = self._solver = self._solver or self._open()
        shift, units = self._conditioning.shift, self._conditioning.units
        level = float(cost.dot(shift)) if self._is_moved else 0.0
        scaled = cost * self._cost_units
        scale = _cost_scale(scaled, accuracy, isinstance(solver, CheckedMilp))
        scaled *= scale
        self._last_scale = scale
        if isinstance(solver, CheckedLp):
            found = solver.minimize(
                Request(scaled), deadline, accuracy * scale, (below - level) * scale
            )
        else:
            if not self._depth:
                self._parts = _part_numbers()
            request = given._replace(
                cost=scaled,
                start=None if given.start is None else (given.start - shift) / units,
                constant=(given.constant + level) * scale,
                scale=scale * self._outer_scale,
            )
            found = solver.minimize(request, deadline, accuracy * scale)
        if len(found.x) != len(cost) or not math.isfinite(found.value):
            return Solution(found.status, found.value / scale + level, found.x, found.message)
        x = found.x * units
        if self._is_moved:
            x += shift
        return Solution(
            found.status, found.value / scale + level, x, found.message, found.bound / scale + level
        )

    def _needs_bounds(self, solution: Solution, cost: Floats) -> bool:
        """Whether the answer rests on leaving loose bounds out; if so, take some of them back."""
        program, chosen = self._program, self._conditioning.unbounded
        if len(solution.x):
            x = solution.x[chosen]
            chosen = chosen[(x < program.col_lower[chosen]) | (x > program.col_upper[chosen])]
        elif solution.status is not Status.UNBOUNDED:
            return False
        elif cost[chosen].any():
            chosen = chosen[cost[chosen] != 0]
        if len(chosen):
            self._lessons.needs_bounds |= np.isin(np.arange(program.n_cols), chosen)
            self._solver = None
        return len(chosen) > 0

    def _learns_from(self, solution: Solution, is_new: bool) -> bool:
        """Whether the last point calls for other units or another origin; if so, take them."""
        solver, conditioning = self._solver, self._conditioning
        assert solver is not None
        if solution.status is Status.UNBOUNDED:
            ends = self._stopping_distances(solution)
            return bool(ends.any()) and self._learn_distances(ends)
        if len(solution.x) and not conditioning.explains(solution.x):
            return self._learn_distances(np.abs(solution.x - conditioning.magnitudes.centre))
        z = solver.last_point
        if z is None or not (len(solution.x) or solution.status is Status.STOPPED):
            return False
        may_move = is_new or not len(solution.x)
        if not may_move and z.dot(z) <= tolerances.TOO_LARGE**2:  # most solves end here
            return False
        if len(solution.x):  # a point that is only within a solver's tolerance is near each limit
            z = (solution.x - conditioning.shift) / conditioning.units
        x = conditioning.shift + conditioning.units * z
        is_too_large = (np.abs(z[~self._program.integer]) > tolerances.TOO_LARGE).any()
        if may_move and self._is_far(z, x):
            self._lessons = replace(self._lessons, centre=x)
            return self._start_anew()
        if is_too_large or not conditioning.explains(x):
            return self._learn_distances(np.abs(x - conditioning.magnitudes.centre))
        return False

    def _stopping_distances(self, solution: Solution) -> Floats:
        """Where overlooked coefficients end the ray of an unbounded answer; none for another."""
        solver, conditioning = self._solver, self._conditioning
        if solver is None or solution.status is not Status.UNBOUNDED or not len(solver.last_ray):
            return np.zeros(0)
        ray = solver.last_ray * conditioning.units
        ends = ends_in_rows(self._program, conditioning.magnitudes, ray)
        return np.maximum(ends, conditioning.dropped.ends_of(ray))

    def _learn_distances(self, distances: Floats) -> bool:
        before = self._lessons.seen
        self._lessons.seen = distances if before is None else np.maximum(before, distances)
        return self._start_anew()

    def _start_anew(self) -> bool:
        _log.info("A solution lies far from where it was expected; conditioning anew.")
        self._solver = None
        return True

    def _is_far(self, z: Floats, x: Floats) -> bool:
        """Whether the program is small and far from the origin, which its bounds did not show."""
        assert self._solver is not None
        evidence, conditioning = self._solver.evidence, self._conditioning
        gaps, terms = np.abs(evidence.excess(z)), evidence.terms(z)
        if not ((gaps > tolerances.ROW * terms) & (gaps < tolerances.TOO_NEAR * terms)).any():
            return False
        there = Conditioning(self._program, self._movable, replace(self._lessons, centre=x))
        moved = np.abs(there.shift - conditioning.shift) / there.units
        return bool((moved * tolerances.TOO_NEAR > 1).any())

    def _solve_part(
        self,
        part: LinearProgram,
        request: Request,
        deadline: Deadline,
        accuracy: float,
    ) -> Solution:
        if next(self._parts, None) is None or self._depth > _DEEPEST_PART:
            return Solution.without_point(Status.STOPPED, _TOO_MANY_PARTS)
        session = Session(part, self._back_end, **self._options)
        session._depth, session._parts = self._depth + 1, self._parts
        session._outer_scale = request.scale
        return session.minimize(
            request.cost,
            start=request.start,
            time_limit=deadline.remaining,
            accuracy=accuracy,
            constant=request.constant,
        )


def _is_lost(solution: Solution) -> bool:
    return solution.status in (Status.INFEASIBLE, Status.STOPPED) and solution.message != TIME_IS_UP


def _part_numbers() -> Iterator[int]:
    return itertools.islice(itertools.count(), _MOST_PARTS)


def _limits(lower: Any, upper: Any, count: int) -> tuple[Floats, Floats]:
    lower, upper = filled(lower, count), filled(upper, count)
    if np.isnan(lower).any() or np.isnan(upper).any():
        raise InputError("A bound is NaN; give a number or an infinity.")
    return lower, upper


def _cost_scale(cost: Floats, accuracy: float, is_mip: bool) -> float:
    """The power of two that lets a solver see the accuracy, or a MILP's smallest cost."""
    largest = abs(cost.item(idamax(cost))) if len(cost) else 0.0
    if not largest:
        return 1.0
    target = largest / accuracy * tolerances.OPTIMALITY * LEAST_COST if accuracy else 0.0
    if is_mip:
        cost[np.abs(cost) < tolerances.STRAY_ENTRY * largest] = 0
        target = max(target * LEAST_COST, largest / np.abs(cost[cost != 0]).min())
    target = min(max(target, LEAST_COST), MOST_COST)
    return math.ldexp(1.0, min(math.frexp(target)[1] - math.frexp(largest)[1], 1000))
