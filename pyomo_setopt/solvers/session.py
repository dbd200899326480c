"""`Session`: one program to be minimised many times, scaled before and checked after."""

from __future__ import annotations

import itertools
import logging
import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, Integers
from pyomo_setopt.deadline import TIME_IS_UP, Deadline
from pyomo_setopt.errors import InputError
from pyomo_setopt.solvers.back_ends import BackEnd, Request
from pyomo_setopt.solvers.checks import Check, CheckedLp, CheckedMilp, NeedsRescaling
from pyomo_setopt.solvers.programs import (
    LinearProgram,
    Scaling,
    Solution,
    filled,
    implied_bounds,
    variable_units,
)
from pyomo_setopt.status import Status

_MOST_PARTS, _DEEPEST_PART = 300, 60
_REACH = 10  # binary digits by which values may differ from their units at no cost
_MOST_SCALINGS = 8  # in one solve
_TOO_MANY_PARTS = (
    "the solver's solutions keep breaking constraints once their integer variables are rounded; "
    "give the variables tighter bounds, or the model smaller big-Ms"
)
_TOO_FAR = "the solver's solutions lie ever farther out; give the variables tighter bounds"
_NEVER = Deadline()
_log = logging.getLogger(__name__)


class Session:
    """Hands `program` to a back end, which is made with `options`, and believes nothing unchecked.

    The program is scaled at the first solve, and again when it has changed in a way that the
    scaling did not allow for, or after a solution that is very large in its units.
    """

    def __init__(self, program: LinearProgram, back_end: type[BackEnd], **options: Any) -> None:
        self.solves = 0
        self.sets_costs_singly = back_end.sets_costs_singly
        self._back_end, self._options = back_end, options
        self._program = program.checked_copy()
        self._movable = np.zeros(program.n_rows, dtype=bool)
        self._seen = np.zeros(program.n_cols)
        """How far each variable has been seen to go, where that called for a new scaling."""
        self._solver: CheckedLp | CheckedMilp | None = None
        self._is_crossed: bool | None = None
        self._last = np.zeros(0)
        self._depth, self._parts = 0, _part_numbers()

    def minimize(
        self,
        cost: Any,
        *,
        time_limit: float | None = None,
        start: Floats | None = None,
        accuracy: float = 0.0,
        constant: float = 0.0,
        is_routine: bool = False,
        takes_incumbent: bool = False,
    ) -> Solution:
        """Minimise cost @ x, to within `accuracy` or else to rounding.

        `start` is a feasible point, as a hint. A relative MIP gap that the user has set applies
        to cost @ x + `constant`.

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
            self._is_crossed = (
                self._program.has_crossed_bounds() or self._program.breaks_a_fixed_row()
            )
        if self._is_crossed:
            return Solution.without_point(Status.INFEASIBLE)
        if time_limit is not None and time_limit <= 0:
            return Solution.without_point(Status.STOPPED, TIME_IS_UP)
        deadline = _NEVER if time_limit is None else Deadline(time_limit)
        for _ in range(_MOST_SCALINGS):
            if (
                self._solver
                and len(self._last)
                and self._solver.scaling.needs_rescaling(self._last)
            ):
                _log.info("A solution is very large in its units; scaling anew.")
                distances = np.abs(self._last - self._solver.scaling.shift)
                self._seen, self._solver = np.maximum(self._seen, distances), None
            solver = self._solver = self._solver or self._open()
            if isinstance(solver, CheckedLp):
                solution = solver.minimize(cost, deadline, accuracy)
                self._last = solution.x
                return solution
            self._parts, self._last = self._parts if self._depth else _part_numbers(), np.zeros(0)
            request = Request(cost, start=start, constant=constant, is_routine=is_routine)
            try:
                request = request._replace(takes_incumbent=takes_incumbent)
                return solver.minimize(request, deadline, accuracy)
            except NeedsRescaling as far:
                self._last = far.x
        return Solution.without_point(Status.STOPPED, _TOO_FAR)

    def draft(
        self, cost: Floats, relaxed: Floats, start: Floats | None, gap: float, deadline: Deadline
    ) -> Floats:
        """A good solution of a MILP, from a few nodes on HiGHS; empty if they find none.

        Integers are held where the `relaxed` optimum has them whole, and as in any `start`.
        """
        solver = self._solver = self._solver or self._open()
        if not isinstance(solver, CheckedMilp):
            return np.zeros(0)
        return solver.draft(Request(cost, start=start, is_routine=True, gap=gap), relaxed, deadline)

    def set_row_bounds(self, rows: Any, lower: Any, upper: Any) -> None:
        """Give new bounds to the rows with these indices; one value stands for all."""
        program = self._program
        rows = np.atleast_1d(np.asarray(rows, dtype=np.intp)) % max(program.n_rows, 1)
        lower, upper = _bounds(lower, upper, len(rows))
        program.row_lower[rows], program.row_upper[rows] = lower, upper
        self._is_crossed = None
        if (
            not self._movable[rows].all()
            or not ((lower <= upper) & (lower < np.inf) & (upper > -np.inf)).all()
        ):
            self._movable[rows], self._solver = True, None
        if self._solver is not None:
            self._solver.set_row_bounds(rows)

    def set_col_bounds(self, cols: Any, lower: Any, upper: Any) -> None:
        """Give new bounds to the variables with these indices; one value stands for all."""
        cols = np.atleast_1d(np.asarray(cols, dtype=np.intp))
        program = self._program
        program.col_lower[cols], program.col_upper[cols] = _bounds(lower, upper, len(cols))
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
            and not more.has_crossed_bounds()
            and np.isin(more.matrix.indices, solver.scaling.program.matrix.indices).all()
            and solver.scaling.program.matrix.nnz
        ):
            solver.add_rows(self._program, more)
            self._solver = solver

    def error(self) -> float:
        """How far residuals and rounding in the rows may have moved the last optimum's value."""
        assert self._solver is not None
        return self._solver.error()

    def vertex(self) -> tuple[Check, tuple[Floats, Integers]] | None:
        """An LP's check, and its last optimum with the basic entries; None if it shows no basis."""
        if isinstance(self._solver, CheckedLp) and (vertex := self._solver.vertex()):
            return self._solver.check, vertex
        return None

    def start_from(self, x: Floats, basis: Integers) -> None:
        """Let an LP's next solve start from this basis, with the other entries' sides at x."""
        if not self._program.has_crossed_bounds():
            self._solver = self._solver or self._open()
        if isinstance(self._solver, CheckedLp):
            self._solver.start_from(x, basis)

    def duals(self, rows: Integers) -> Floats | None:
        """How fast the last optimum rises with these rows' bounds; None for a MILP."""
        return self._solver.duals[rows] if isinstance(self._solver, CheckedLp) else None

    def optimal_face(
        self, cost: Floats, share: float = tolerances.CLEAR_SIGN
    ) -> LinearProgram | None:
        """The program without what the last optimum's duals rule out; None for a MILP.

        Each variable and row whose dual exceeds this share of its terms is held at its bound. What
        is left holds every optimum for `cost`, and may hold more.
        """
        if not isinstance(self._solver, CheckedLp):
            return None
        program, check, duals = self._program, self._solver.check, self._solver.duals
        scaled = np.abs(duals / self._solver.scaling.factors)
        is_clear = scaled > share * scaled.max(initial=0.0)
        prices = np.append(check.reduced_costs(cost, duals, share), duals * is_clear)
        bounds = np.hstack([program.col_bounds, program.row_bounds])
        held = np.where(prices > 0, *bounds)
        bounds = np.where((prices != 0) & np.isfinite(held), held, bounds)
        return program.with_bounds(bounds[:, program.n_cols :], bounds[:, : program.n_cols])

    def _open(self) -> CheckedLp | CheckedMilp:
        program, opener = self._program, partial(self._back_end, **self._options)
        is_open = ~program.is_fixed
        if not (program.integer & is_open)[program.matrix.indices].any():
            program = program.relaxed()
        bounds = implied_bounds(self._program, ~self._movable)
        units = variable_units(program, bounds, ~self._movable, _REACH)
        check = Check(program, bounds)
        scaling = Scaling(program, bounds, units, self._movable, self._seen)
        if program.integer.any():
            return CheckedMilp(check, scaling, units, opener, self._solve_part)
        return CheckedLp(check, scaling, opener)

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
        return session.minimize(
            request.cost,
            start=request.start,
            time_limit=deadline.remaining,
            accuracy=accuracy,
            constant=request.constant,
        )


def _part_numbers() -> Iterator[int]:
    return itertools.islice(itertools.count(), _MOST_PARTS)


def _bounds(lower: Any, upper: Any, count: int) -> tuple[Floats, Floats]:
    lower, upper = filled(lower, count), filled(upper, count)
    if np.isnan(lower).any() or np.isnan(upper).any():
        raise InputError("A bound is NaN; give a number or an infinity.")
    return lower, upper
