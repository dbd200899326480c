"""The subproblems of an LP or MILP with several objectives."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, Integers, cleaned_product
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.fronts.problem import Packed, VectorProgram
from pyomo_setopt.fronts.subproblems import Result, Subproblem, VectorSubproblems, gap_constant
from pyomo_setopt.solvers import (
    DEFAULT_SOLVER,
    Session,
    Solver,
    open_session,
)
from pyomo_setopt.solvers.checks import Check
from pyomo_setopt.solvers.programs import LinearProgram
from pyomo_setopt.status import Status

_MANY_ROWS, _MANY_COSTS, _MANY_INTEGERS = 500, 100, 50


class LinearSubproblems(VectorSubproblems):
    """An LP or MILP with a row for each coordinate."""

    is_linear = True

    def __init__(
        self, problem: VectorProgram, normals: Floats, solver: Solver = DEFAULT_SOLVER
    ) -> None:
        super().__init__(normals, problem.units)
        self.given, self.problem, self.solver = problem, problem.simplified(), solver
        self.is_convex = not problem.is_integer
        self.has_drafts = (
            problem.program.integer.sum() >= _MANY_INTEGERS
            and solver.is_highs
            and not self.is_convex
        )
        self._relaxed: LinearSubproblems | None = None
        self.rows = cleaned_product(normals, self.problem.costs)
        self.constants, self.origin = normals @ self.problem.constants, problem.origin
        self._costs = self.problem.costs  # in the variables of the weighted sums' session
        self._sessions: dict[str, Session] = {}
        self._steps = np.zeros(0)
        """Those of the session for probes."""
        self._end: tuple[int, Floats, Integers] | None = None
        """The nonzero duals, the point and the basis of the `easy_end`."""
        self._last: tuple[Session, Floats] | None = None
        """The session and the cost of the last subproblem, if it had no steps."""

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_sessions": {}, "_last": None, "_relaxed": None}

    def sizes(self, point: Floats, solution: Packed) -> Floats:
        return self.given.sizes(solution.unpacked())

    hull_sizes = sizes

    def noise(self, point: Floats, solution: Packed, scale: Floats) -> Floats:
        noise = tolerances.RESOLUTION * self.sizes(point, solution)
        noise = np.where(self.given.is_whole, np.minimum(noise, 0.25), noise)
        return np.abs(self.normals) @ noise

    def violation(self, solution: Packed) -> float:
        return self.given.program.violation(solution.unpacked())

    def limited(self, rows: Floats, steps: Floats | None, most: float = np.inf) -> LinearProgram:
        """The program with the further `rows`, each less its step times a last variable t."""
        program = self.problem.program
        if steps is None:
            return program.with_rows(rows)
        return program.with_columns(upper=most).with_rows(np.column_stack([rows, -steps]))

    def _bounded(self, bounds: Floats, steps: Floats | None) -> Session:
        """The session with these bounds on the coordinates' rows, less t times any `steps`."""
        key, program = "bounds" if steps is None else "probes", self.problem.program
        is_new = key not in self._sessions or not (steps is None or (steps == self._steps).all())
        if is_new:
            self._sessions[key] = open_session(self.limited(self.rows, steps), self.solver)
        session = self._sessions[key]
        session.set_row_bounds(program.n_rows + np.arange(len(bounds)), -np.inf, bounds)
        if is_new and steps is not None:
            self._steps = steps
            if self._end and np.isfinite(bounds[self.easy_end]):
                # That basis is dual feasible, with t in the place of the row that was minimised.
                (_, x, basis), t = self._end, program.n_cols
                is_row = basis == t + program.n_rows + self.easy_end
                session.start_from(np.append(x, 0), np.where(is_row, t, basis + (basis >= t)))
        return session

    def _note_end(self, session: Session, axis: int) -> None:
        """Where most duals are 0, as at no emissions, the simplex method takes long to leave."""
        rows = np.arange(self.problem.program.n_rows)
        if len(rows) >= _MANY_ROWS and (vertex := session.vertex()):
            count = np.count_nonzero(np.asarray(session.duals(rows)))
            if self._end is None or count > self._end[0]:
                self.easy_end, self._end = axis, (int(count), *vertex[1])

    def minimize(self, problem: Subproblem, deadline: Deadline) -> Result:
        weights, bounds, steps = problem.weights, problem.bounds, problem.steps
        session, size = self._bounded(bounds - self.constants, steps), self.problem.program.n_cols
        rows = self.problem.program.n_rows + np.arange(len(bounds))
        cost, level = weights @ self.rows, float(weights @ self.constants)
        start, constant = None if problem.start is None else problem.start.unpacked(), level
        if steps is not None:
            cost, constant = np.append(cost, 1.0), gap_constant(bounds, steps)
            if start is not None:
                start = np.append(
                    start, ((self.rows @ start + self.constants - bounds) / steps).max()
                )
        if problem.is_draft:
            return self._draft(problem, session, cost, start, deadline)
        self.solves += 1
        self._last = (session, cost) if steps is None else None
        found = session.minimize(
            cost,
            time_limit=deadline.remaining,
            start=start,
            accuracy=problem.accuracy,
            constant=constant,
            takes_incumbent=True,
        )
        if not len(found.x) and found.status is not Status.OPTIMAL:
            return Result(found.status, message=found.message)
        if steps is None and np.isinf(bounds).all() and np.count_nonzero(weights) == 1:
            self._note_end(session, int(weights.argmax()))
        x, bound, plane = found.x[:size], found.least + level, None
        if self.is_convex and (duals := session.duals(rows)) is not None:
            binding = np.isfinite(bounds)
            duals = np.where(binding, np.maximum(-duals, 0), 0.0)
            plane = weights + duals, bound + float(duals[binding] @ bounds[binding])
        return Result(found.status, self.given.outcome(x), Packed(x), bound, plane, found.message)

    def _draft(
        self,
        problem: Subproblem,
        session: Session,
        cost: Floats,
        start: Floats | None,
        deadline: Deadline,
    ) -> Result:
        """A solution near the relaxation's optimum, with the relaxation's bound and plane."""
        program = self.problem.program
        if self._relaxed is None:
            self._relaxed = LinearSubproblems(
                replace(self.given, program=program.relaxed()), self.normals
            )
        lp = self._relaxed.minimize(problem._replace(is_draft=False, start=None), deadline)
        if lp.status is not Status.OPTIMAL:
            return Result(Status.STOPPED, message=lp.message)
        x = lp.solution.unpacked()
        relaxed = np.append(x, np.zeros(len(cost) - len(x)))
        gap = tolerances.DRAFT * (np.abs(cost) @ np.abs(x) if problem.steps is None else 1.0)
        found = session.draft(cost, relaxed, start, gap, deadline)
        if not len(found):
            return Result(Status.STOPPED)
        x = found[: len(x)]
        return lp._replace(
            status=Status.APPROXIMATE, point=self.given.outcome(x), solution=Packed(x)
        )

    def break_tie(
        self, weights: Floats, bounds: Floats, known: Any, deadline: Deadline
    ) -> Result | None:
        """In a large LP a bound at an optimum is so degenerate that solves fail their checks."""
        if self._last is None or self.problem.program.n_rows < _MANY_ROWS:
            return None
        if (face := self._last[0].optimal_face(self._last[1])) is None:
            return None
        session, cost = open_session(face, self.solver), weights @ self.rows
        self.solves += 1
        found = session.minimize(cost, time_limit=deadline.remaining)
        if found.status is not Status.OPTIMAL:
            return None
        self._last, bound = (session, cost), found.value + float(weights @ self.constants)
        point, sizes = self.given.outcome(found.x), self.sizes(known.point, known.solution)
        if (self.normals @ point > bounds + tolerances.ROW * np.abs(self.normals) @ sizes).any():
            return None
        return Result(found.status, point, Packed(found.x), bound)

    def weighted_sum(self, weights: Floats, deadline: Deadline, accuracy: float) -> Result:
        problem = self.problem
        session = self._sessions.get("sums") or self._open_sums()
        self.solves += 1
        cost, constant = cleaned_product(weights, self._costs), weights.dot(problem.constants)
        found = session.minimize(
            cost, time_limit=deadline.remaining, accuracy=accuracy, constant=float(constant)
        )
        if found.status is Status.UNBOUNDED:
            return self._steepest_direction(weights @ problem.costs, deadline)
        if found.status is Status.STOPPED or found.status is Status.INFEASIBLE:
            return Result(found.status, message=found.message)
        x, gap = found.x[: problem.program.n_cols], found.value - found.least
        status = Status.APPROXIMATE if gap else Status.OPTIMAL
        return Result(status, self.given.outcome(x), Packed(x), gap=gap)

    def _open_sums(self) -> Session:
        problem, units = self.problem, self.units
        program, self._costs = problem.program, problem.costs
        session = open_session(program, self.solver)
        many = program.matrix.nnz and np.count_nonzero(problem.costs.any(axis=0)) > _MANY_COSTS
        if session.sets_costs_singly and many and not problem.is_integer:
            # With a variable for each objective, a new weighted sum changes only those costs.
            rows = np.hstack([problem.costs / units[:, None], -np.eye(len(units))])
            self._costs = np.hstack([np.zeros_like(problem.costs), np.diag(units)])
            program = program.with_columns(len(units)).with_rows(rows, 0, 0)
            session = open_session(program, self.solver)
        self._sessions["sums"] = session
        return session

    def _steepest_direction(self, cost: Floats, deadline: Deadline) -> Result:
        problem = self.problem
        if "rays" not in self._sessions:
            rays = problem.program.recession().with_rows(problem.costs / self.units[:, None], -1, 1)
            self._sessions["rays"] = open_session(rays, self.solver)
        self.solves += 1
        found = self._sessions["rays"].minimize(cost, time_limit=deadline.remaining)
        if found.status is not Status.OPTIMAL:
            reason = found.message or "the solver found no direction in an unbounded problem"
            return Result(Status.STOPPED, message=reason)
        return Result(Status.UNBOUNDED, cleaned_product(problem.costs, found.x))

    def error(self) -> float:
        return self._sessions["sums"].error()

    def vertex(self) -> tuple[Check, tuple[Floats, Integers]] | None:
        """See `Session.vertex`; that of the last weighted sum."""
        return self._sessions["sums"].vertex()

    def undominated(self, known: Result, weights: Floats, deadline: Deadline) -> Result:
        """Branch and bound may overlook an objective with a small weight; the simplex does not."""
        if self.is_convex:
            return known
        program, rows, start = self.problem.program, self.rows, known.solution.unpacked()
        terms = np.abs(rows) @ np.abs(start - self.given.centre)
        session = self._bounded(rows @ start + tolerances.ROUNDING * terms, None)
        self.solves += 1
        cost = weights @ self.problem.costs
        found = session.minimize(cost, time_limit=deadline.remaining, start=start)
        if found.status is Status.STOPPED:
            return Result(Status.STOPPED, message=found.message)
        if not np.inf > cost @ start - found.value > 0 or (found.x == start)[program.integer].all():
            return known
        if (rows @ (start - found.x) <= tolerances.RESOLUTION * terms).all():
            return known  # the room in the bounds alone explains that gain
        return known._replace(point=self.given.outcome(found.x), solution=Packed(found.x))

    def under(self, normals: Floats) -> LinearSubproblems:
        return LinearSubproblems(self.given, normals, self.solver)
