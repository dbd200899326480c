"""Linear and convex subproblems over one feasible set, with proven lower bounds.

A local solver supplies good points. Bounds come from the Lagrangian at such a point or, where that
is too weak, from an LP over tangent planes (Kelley's method), which holds for convex functions
however the local solver fared.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.convex.functions import Function, Linear
from pyomo_setopt.convex.local_solves import Subproblem
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.fronts import Interrupted, check_time
from pyomo_setopt.solvers import (
    LinearProgram,
    Session,
    Solution,
    SolverChoice,
    is_feasible,
    open_session,
)
from pyomo_setopt.status import Status

_MOST_LOCAL_VARIABLES = 400  # SLSQP is dense
_MOST_CERTIFIED_VARIABLES = 3_000  # and so is the bound from another solver's point
_LARGEST_IN_LP = 1e14
_SPENT_ROWS = 150  # after which the LP is built anew
_MOST_FAILURES = 8  # of the LP, in one subproblem
_ROUNDS_UNDER_A_GAP = 20
ROUNDS = 1_000

Cut = tuple[Floats, float]
"""The constraint vector @ x <= limit."""


@dataclass(frozen=True, eq=False)
class ConvexProgram:
    """A criterion to minimise over a program, with further constraints `function <= 0`."""

    program: LinearProgram
    criterion: Function
    constraints: Sequence[Function] = ()
    names: Sequence[str] = ()
    local_solver: Callable[[Function, Cut | None, Floats], Floats] | None = None
    """From an objective, a further constraint and a start to a point: an NLP solver."""


class Optimum(NamedTuple):
    """The best feasible point of a subproblem, if any; `bound` is +inf if there is none at all."""

    bound: float
    value: float = np.inf
    x: Floats | None = None


def nearest_feasible(program: LinearProgram, x: Floats, units: Floats | float = 1.0) -> Floats:
    """x if it passes the check; or else the nearest point with its integers that does."""
    program = program.checked_copy()
    x = np.clip(x, program.col_lower, program.col_upper)
    if is_feasible(program, x):
        return x
    ends = np.where(program.integer, x, [program.col_lower, program.col_upper])
    held = program.with_limits((program.row_lower, program.row_upper), ends)
    each = sparse.eye_array(len(x))
    moves = LinearProgram.build(np.zeros((0, 2 * len(x))), col_lower=0)
    whole = LinearProgram.side_by_side([held, moves]).with_rows(
        sparse.hstack([each, each, -each]), x, x
    )
    solution = open_session(whole).minimize(np.append(0 * x, np.tile(np.ones(len(x)) / units, 2)))
    if solution.status is not Status.OPTIMAL:
        raise Interrupted("the best point that was found does not meet the linear constraints")
    return solution.x[: len(x)]


class Relaxation:
    """Solves subproblems of a convex program. `axes` are rows whose limits each solve may set."""

    def __init__(
        self, problem: ConvexProgram, solver: SolverChoice, deadline: Deadline, axes: Floats
    ) -> None:
        self.problem, self.solves = problem, 0
        self.has_gap = False
        """Whether the user's MIP gap has left a subproblem open."""
        self._solver, self.deadline = solver, deadline
        self._base = problem.program.with_singletons_as_bounds(may_cross=False).with_rows(axes)
        self._axes = self._base.n_rows - len(axes) + np.arange(len(axes))
        self.box = np.array([self._base.col_lower, self._base.col_upper])
        """Bounds on the variables that hold on the feasible set."""
        size = self._base.n_cols
        most = _MOST_LOCAL_VARIABLES if problem.local_solver is None else _MOST_CERTIFIED_VARIABLES
        self._dense = self._base.matrix.toarray() if size <= most else None
        self._tangents: deque[Cut] = deque(maxlen=max(200, 20 * size))
        self._session: Session | None = None
        self._pending: tuple[Floats, Function] | None = None
        self._n_rows = self._spent = 0
        self._is_confined = False
        inner = np.clip(self.box, -1, 1).mean(axis=0) + tolerances.LEAST_RANGE
        self.start: Floats = np.clip(inner, *self.box)

    def confine(self, box: Floats) -> None:
        """Take a tight box that holds the feasible set, and work in its units from now on."""
        self.box, self._is_confined = box, True
        self._base.col_lower[:], self._base.col_upper[:] = box
        self._session = None
        self._tangents.clear()

    def add_equations(self, rows: Floats, values: Floats) -> None:
        """Keep to the points with rows @ x == values; the user's NLP solver does not see them."""
        self._base, self._session = self._base.with_rows(rows, values, values), None
        if self._dense is not None:
            self._dense = np.vstack([self._dense, rows])

    def limit_axes(self, lower: Floats, upper: Floats) -> None:
        self._base.row_lower[self._axes], self._base.row_upper[self._axes] = lower, upper
        if self._session is not None:
            self._session.set_row_bounds(self._axes, lower, upper)

    def minimize(
        self,
        objective: Function,
        cut: Cut | None = None,
        *,
        gap: float = 0.0,
        cutoff: float = np.inf,
        rounds: int = ROUNDS,
        locally: bool = True,
    ) -> Optimum:
        """Minimise the criterion or a linear function, under one more constraint if given.

        It ends when the bound is within `gap` of the value or of `cutoff`, or after `rounds` LPs.
        """
        check_time(self.deadline)
        self.solves += 1
        if isinstance(objective, Linear) and not self.problem.constraints:
            solution = self._solve_lp(objective, cut)
            if solution.status is Status.STOPPED:
                raise Interrupted(solution.message)
            value = solution.value + objective.constant
            x = solution.x[:-1] if np.isfinite(value) else None
            return Optimum(solution.least + objective.constant, value, x)
        best = Optimum(-np.inf)
        local = self._subproblem(objective, cut) if locally else None
        reach, failures = 1.0, 0
        for attempt in range(rounds + 1):
            if local is not None and attempt & (attempt - 1) == 0:  # at 0, 1, 2, 4, ...
                best = self._improved_locally(best, local, cut)
            if best.bound >= min(best.value, cutoff) - gap or attempt >= rounds:
                break
            solution = self._solve_lp(objective, cut)
            if solution.status is Status.STOPPED:  # nearly parallel tangents can defeat a solver
                self._tangents = deque(list(self._tangents)[::2], self._tangents.maxlen)
                self._session = None
                failures += 1
                if failures > _MOST_FAILURES or self.deadline.passed:
                    raise Interrupted(solution.message)
                continue
            if solution.status is Status.INFEASIBLE:
                return Optimum(np.inf) if best.x is None else best
            if solution.status is Status.UNBOUNDED:
                reach = min(2 * reach, 1 / tolerances.LP_VALUE)
                solution = self._solve_lp(objective, cut, reach)
                if not len(solution.x):
                    continue
            else:
                constant = objective.constant if isinstance(objective, Linear) else 0.0
                best = best._replace(bound=max(best.bound, solution.least + constant))
            x = solution.x[:-1]
            if solution.status is Status.APPROXIMATE:  # more tangents cannot close the user's gap
                rounds = min(rounds, attempt + 1 + _ROUNDS_UNDER_A_GAP)
            if self._add_tangents(x, objective) and (value := objective.at(x)[0]) < best.value:
                best = best._replace(value=value, x=x)
            self.start = x if best.x is None else best.x
        return best._replace(bound=min(best.bound, best.value))

    def refined(self, objective: Function, x: Floats) -> Floats:
        """The minimiser x, after one more local solve if that proves itself closer."""
        local = self._subproblem(objective, None)
        if local is None or len(x) > _MOST_LOCAL_VARIABLES:
            return x
        closer = local.solve_locally(x)
        before, after = (abs(objective.at(z)[0] - local.bound_from(z)) for z in (x, closer))
        is_closer = after < before and local.is_feasible(closer, tolerances.CONVEX_FEASIBILITY)
        return closer if is_closer else x

    def keep_tangents(self) -> None:
        """Give the LP the tangents at the last local solution; else only an LP solve does."""
        if self._pending is not None:
            self._add_tangents(*self._pending)
            self._pending = None

    def _subproblem(self, objective: Function, cut: Cut | None) -> Subproblem | None:
        base = self._base
        if self._dense is None or base.integer.any():
            return None
        rows, lower, upper = self._dense, base.row_lower, base.row_upper
        if cut is not None:
            rows = np.vstack([rows, cut[0]])
            lower, upper = np.append(lower, -np.inf), np.append(upper, cut[1])
        return Subproblem(
            objective, self.problem.constraints, rows, lower, upper, self.box, self._is_confined
        )

    def _improved_locally(self, best: Optimum, local: Subproblem, cut: Cut | None) -> Optimum:
        other, x = self.problem.local_solver, self.start
        if other is not None:
            x = other(local.objective, cut, x)
        allowed = tolerances.SOLVED_VALUE
        if len(x) <= _MOST_LOCAL_VARIABLES:  # after another solver, this supplies the last digits
            x, allowed = local.solve_locally(x), tolerances.CONVEX_FEASIBILITY
        value = local.objective.at(x)[0]
        if value < best.value and local.is_feasible(x, allowed):
            best, self.start = best._replace(value=value, x=x), x
        self._pending = x, local.objective
        return best._replace(bound=max(best.bound, local.bound_from(x)))

    def _add_tangents(self, x: Floats, objective: Function) -> bool:
        """Cut with the tangents at x, or nearer the start where a function is too large at x.

        Return whether x meets the nonlinear constraints.
        """
        feasible = True
        curved = [] if isinstance(objective, Linear) else [objective]
        for function in [*self.problem.constraints, *curved]:
            point, (value, gradient) = x, function.at(x)
            if function is not objective:
                feasible &= value <= tolerances.CONVEX_FEASIBILITY * (np.abs(gradient) @ np.abs(x))
            for share in (0.01, 0.1, 0.5, 0.9, 1.0):
                if value >= _LARGEST_IN_LP:
                    point = x + share * (self.start - x)
                    value, gradient = function.at(point)
            if max(abs(value), np.abs(gradient).max(), abs(gradient @ point)) < _LARGEST_IN_LP:
                self._tangents.append(self._tangent(point, value, gradient, function is objective))
                if self._session is not None:
                    self._add_row(*self._tangents[-1])
        return bool(feasible)

    def _tangent(self, x: Floats, value: float, gradient: Floats, is_criterion: bool) -> Cut:
        """The tangent's row. A negligible entry, which upsets solvers, goes into the limit."""
        widths = self.box[1] - self.box[0]
        effects = np.abs(gradient) * np.where(np.isfinite(widths), widths, 1.0)
        tiny = (effects <= tolerances.LP_VALUE * effects.max()) & np.isfinite(widths)
        kept = np.where(tiny, 0.0, gradient)
        return np.append(kept, -float(is_criterion)), float(kept @ x - value + effects[tiny].sum())

    def _add_row(self, row: Floats, limit: float) -> None:
        assert self._session is not None
        self._session.add_rows(row[None], upper=limit)
        self._n_rows += 1
        self._spent += 1

    def _solve_lp(
        self, objective: Function, cut: Cut | None, reach: float | None = None
    ) -> Solution:
        """The LP over the tangents, with a last variable for a convex criterion's value."""
        self.keep_tangents()
        if self._session is None or self._spent > _SPENT_ROWS:
            self._open()
        session, size = self._session, self._base.n_cols
        assert session is not None
        if cut is not None:
            self._add_row(np.append(cut[0], 0.0), cut[1])
        columns = np.arange(size + 1)
        if reach is not None:  # an unbounded LP has no point to cut at, so it is boxed in
            centre = np.append(self.start, np.nan_to_num(objective.at(self.start)[0], posinf=0))
            radius = reach * (1 + np.abs(centre))
            lower, upper = np.append(self.box, [[-np.inf], [np.inf]], axis=1)
            session.set_col_bounds(
                columns, *np.clip([centre - radius, centre + radius], lower, upper)
            )
        cost = np.append(objective.cost, 0.0) if isinstance(objective, Linear) else columns == size
        constant = objective.constant if isinstance(objective, Linear) else 0.0
        solution = session.minimize(cost, time_limit=self.deadline.remaining, constant=constant)
        if reach is not None:
            session.set_col_bounds(columns, lower, upper)
        self.has_gap |= solution.status is Status.APPROXIMATE
        if cut is not None:
            session.set_row_bounds(self._n_rows - 1, -np.inf, np.inf)
        return solution

    def _open(self) -> None:
        level = LinearProgram.build(sparse.csr_array((0, 1)))
        program = LinearProgram.side_by_side([self._base, level])
        if self._tangents:
            rows, limits = zip(*self._tangents, strict=True)
            program = program.with_rows(np.array(rows), upper=limits)
        self._session = open_session(program, self._solver)
        self._n_rows, self._spent = program.n_rows, 0
