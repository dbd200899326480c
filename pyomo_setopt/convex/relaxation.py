"""Linear and convex subproblems over one feasible set, with proven lower bounds.

The conic solver takes whatever is curved. Over a polyhedron, tangent planes of the criterion in a
checked LP or MILP (Kelley's method) take the integer variables, and close what gap is left.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.convex.feasibility import nearest_feasible
from pyomo_setopt.convex.functions import ConvexProgram, Function
from pyomo_setopt.convex.minimizer import ZOOM, Minimizer, Optimum, Query
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.fronts import Interrupted, check_time
from pyomo_setopt.solvers import Session, Solver, open_session
from pyomo_setopt.solvers.programs import Solution
from pyomo_setopt.status import Status

_LARGEST_IN_LP = 1e14
_SPENT_ROWS = 150  # after which the LP is built anew
_MOST_FAILURES = 8  # of the LP, in one subproblem
_ROUNDS_UNDER_A_GAP = 20
ROUNDS = 1_000

Cut = tuple[Floats, float]
"""The constraint vector @ x <= limit."""


class Relaxation:
    """Solves subproblems of a convex program. `axes` are rows whose bounds each solve may set."""

    def __init__(
        self, problem: ConvexProgram, solver: Solver, deadline: Deadline, axes: Floats
    ) -> None:
        self.problem, self.solves = problem, 0
        self.has_gap = False
        """Whether the user's MIP gap has left a subproblem open."""
        self.first: Callable[[Floats], Floats | None] | None = None
        """Another solver's minimiser of a linear cost, from which ours starts."""
        self._solver, self.deadline, self._axes = solver, deadline, axes
        self._plain = problem.program.with_singletons_as_bounds(may_cross=False)
        self._base = self._plain.with_rows(axes)
        self._axis_rows = self._plain.n_rows + np.arange(len(axes))
        self.box = self._base.col_bounds
        """Bounds on the variables that hold on the feasible set."""
        self._tangents: deque[Cut] = deque(maxlen=max(200, 20 * self._base.n_cols))
        self._session: Session | None = None
        self._conic: Minimizer | None = None
        self._n_rows = self._spent = 0
        inner = np.clip(self.box, -1, 1).mean(axis=0) + tolerances.LEAST_RANGE
        self.start: Floats = np.clip(inner, *self.box)
        self.lengths = np.ones(self._base.n_cols)

    def confine(self, box: Floats) -> None:
        """Take a tight box that holds the feasible set, and work in its units from now on."""
        self.box, self.lengths = box, np.where(box[1] > box[0], box[1] - box[0], 1.0)

    def add_equations(self, rows: Floats, values: Floats) -> None:
        """Keep to the points with rows @ x == values."""
        self._plain, self._conic = self._plain.with_rows(rows, values, values), None
        self._base, self._session = self._base.with_rows(rows, values, values), None

    def bound_axes(self, lower: Floats, upper: Floats) -> None:
        rows = self._axis_rows
        self._base.row_lower[rows], self._base.row_upper[rows] = lower, upper
        if self._session is not None:
            self._session.set_row_bounds(rows, lower, upper)

    def minimize(
        self,
        objective: Function,
        cut: Cut | None = None,
        *,
        gap: float | None = None,
        cutoff: float = np.inf,
        rounds: int = ROUNDS,
    ) -> Optimum:
        """Minimise the criterion or a linear function, under one more constraint if given.

        It ends when the bound is within `gap` of the value or of `cutoff`. With fewer than `ROUNDS`
        LPs only the bound is wanted.
        """
        check_time(self.deadline)
        self.solves += 1
        if objective.is_linear and self.problem.is_polyhedral:
            solution = self._solve_lp(objective, cut)
            if solution.status is Status.STOPPED:
                raise Interrupted(solution.message)
            value = solution.value + objective.constant
            x = solution.x[:-1] if np.isfinite(value) else None
            return Optimum(solution.least + objective.constant, value, x)
        if self.problem.is_polyhedral:
            return self._by_tangents(objective, cut, gap or 0.0, cutoff, rounds)
        if self.first is not None and objective.is_linear and rounds == ROUNDS:
            x = self.first(objective.cost)
            self.start = self.start if x is None else x
        return self._by_cones(objective, cut, gap, cutoff, self.lengths, rounds == ROUNDS)

    def refined(self, objective: Function, x: Floats) -> Floats:
        """The minimiser x, after one more solve around it on a finer scale."""
        if self.problem.is_polyhedral:
            return x
        self.start = x
        found = self._by_cones(objective, None, None, np.inf, self.lengths / ZOOM**2, True)
        return x if found.x is None or found.value - found.bound > found.accuracy else found.x

    def _by_cones(
        self,
        objective: Function,
        cut: Cut | None,
        gap: float | None,
        cutoff: float,
        lengths: Floats,
        needs_point: bool,
    ) -> Optimum:
        """The integer variables keep their values at the start."""
        base, axes, level = self._base, self._axes, objective.constant
        self._conic = self._conic or Minimizer(
            replace(self.problem, program=self._plain), tee=self._solver.tee
        )
        rows = np.vstack([axes, -axes, *([] if cut is None else [cut[0]])])
        row_bounds = np.append(base.row_upper[self._axis_rows], -base.row_lower[self._axis_rows])
        row_bounds = np.append(row_bounds, [] if cut is None else cut[1])
        rows = self.problem.atoms.padded(rows[row_bounds < np.inf])
        row_bounds = row_bounds[row_bounds < np.inf]
        query = Query(
            objective.row, rows, row_bounds, accuracy=gap, cutoff=cutoff - level - (gap or 0)
        )
        query = query._replace(needs_point=needs_point)
        found = self._conic.minimize(query, self.start, lengths, self.deadline, base.integer)
        return found._replace(bound=found.bound + level, value=found.value + level)

    def _by_tangents(
        self, criterion: Function, cut: Cut | None, gap: float, cutoff: float, rounds: int
    ) -> Optimum:
        best, reach, failures = Optimum(-np.inf), 1.0, 0
        is_integer = self._base.integer.any()
        for attempt in range(rounds + 1):
            is_due = attempt & (attempt - 1) == 0  # at 0, 1, 2, 4, ...
            if is_due and (best.x is not None and rounds == ROUNDS if is_integer else not attempt):
                best = self._improved(best, criterion, cut, gap, cutoff, rounds == ROUNDS)
                if rounds < ROUNDS and np.isfinite(best.bound):
                    break
            if best.bound >= min(best.value, cutoff) - gap or attempt >= rounds:
                break
            solution = self._solve_lp(criterion, cut)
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
                reach = min(2 * reach, 1 / tolerances.NEW_POINT)
                solution = self._solve_lp(criterion, cut, reach)
                if not len(solution.x):
                    continue
            else:
                best = best._replace(bound=max(best.bound, solution.least))
            if solution.status is Status.APPROXIMATE:  # more tangents cannot close the user's gap
                rounds = min(rounds, attempt + 1 + _ROUNDS_UNDER_A_GAP)
            best = self._offered(best, criterion, solution.x[:-1])
        return best._replace(bound=min(best.bound, best.value))

    def _improved(
        self,
        best: Optimum,
        criterion: Function,
        cut: Cut | None,
        gap: float,
        cutoff: float,
        needs_point: bool,
    ) -> Optimum:
        """With the conic solver's bound, and its point once that passes the check of an LP."""
        found = self._by_cones(criterion, cut, gap / 2, cutoff, self.lengths, False)
        if found.bound < np.inf and not self._base.integer.any():
            best = best._replace(bound=found.bound)
        if not needs_point or found.reached is None or found.bound >= cutoff - gap:
            return best
        self.start = found.reached
        finer = self._by_cones(criterion, cut, np.inf, np.inf, self.lengths / ZOOM**2, False)
        program = self._base if cut is None else self._base.with_rows(cut[0][None], upper=cut[1])
        for x in (finer.reached, found.reached):
            if x is not None and best.value > best.bound + gap:
                near = nearest_feasible(program, x, 1.0, self.deadline)
                best = self._offered(best, criterion, near.x) if len(near.x) else best
        return best

    def _offered(self, best: Optimum, criterion: Function, x: Floats) -> Optimum:
        """Cut with the tangent at x, or nearer the start where the criterion is too large at x."""
        point, (value, gradient) = x, criterion.at(x)
        for share in (0.01, 0.1, 0.5, 0.9, 1.0):
            if value >= _LARGEST_IN_LP:
                point = x + share * (self.start - x)
                value, gradient = criterion.at(point)
        if max(abs(value), np.abs(gradient).max(), abs(gradient @ point)) < _LARGEST_IN_LP:
            self._tangents.append(self._tangent(point, value, gradient))
            if self._session is not None:
                self._add_row(*self._tangents[-1])
        if (value := criterion.value(x)) < best.value:
            best = best._replace(value=value, x=x)
        self.start = x if best.x is None else best.x
        return best

    def _tangent(self, x: Floats, value: float, gradient: Floats) -> Cut:
        """The tangent's row. A negligible entry, which upsets solvers, goes into the limit."""
        widths = self.box[1] - self.box[0]
        effects = np.abs(gradient) * np.where(np.isfinite(widths), widths, 1.0)
        tiny = (effects <= tolerances.NEW_POINT * effects.max()) & np.isfinite(widths)
        kept = np.where(tiny, 0.0, gradient)
        return np.append(kept, -1.0), float(kept @ x - value + effects[tiny].sum())

    def _add_row(self, row: Floats, limit: float) -> None:
        assert self._session is not None
        self._session.add_rows(row[None], upper=limit)
        self._n_rows += 1
        self._spent += 1

    def _solve_lp(
        self, objective: Function, cut: Cut | None, reach: float | None = None
    ) -> Solution:
        """The LP over the tangents, with a last variable for a convex criterion's value."""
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
        cost = np.append(objective.cost, 0.0) if objective.is_linear else columns == size
        constant = objective.constant if objective.is_linear else 0.0
        solution = session.minimize(cost, time_limit=self.deadline.remaining, constant=constant)
        if reach is not None:
            session.set_col_bounds(columns, lower, upper)
        self.has_gap |= solution.status is Status.APPROXIMATE
        if cut is not None:
            session.set_row_bounds(self._n_rows - 1, -np.inf, np.inf)
        return solution

    def _open(self) -> None:
        program = self._base.with_columns()
        if self._tangents:
            rows, row_bounds = zip(*self._tangents, strict=True)
            program = program.with_rows(np.array(rows), upper=row_bounds)
        self._session = open_session(program, self._solver)
        self._n_rows, self._spent = program.n_rows, 0
