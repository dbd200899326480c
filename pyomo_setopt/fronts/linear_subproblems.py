"""The subproblems of an LP or MILP with several objectives."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, cleaned_product
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.fronts.problem import Packed, VectorProgram
from pyomo_setopt.fronts.subproblems import Result, Subproblem, VectorSubproblems, gap_constant
from pyomo_setopt.solvers import Session, SolverChoice, open_session
from pyomo_setopt.solvers.programs import LinearProgram
from pyomo_setopt.status import Status

_MANY_ROWS, _MANY_COSTS = 500, 100


class LinearSubproblems(VectorSubproblems):
    """An LP or MILP with a row for each coordinate."""

    is_linear = True

    def __init__(self, problem: VectorProgram, normals: Floats, solver: SolverChoice) -> None:
        super().__init__(normals, problem.units)
        self._given, self.problem, self.solver = problem, problem.simplified(), solver
        self.is_convex = not problem.is_integer
        self.rows = cleaned_product(normals, self.problem.costs)
        self.constants, self.origin = normals @ self.problem.constants, problem.origin
        self._costs = self.problem.costs  # in the variables of the weighted sums' session
        self._sessions: dict[str | bytes, Session] = {}
        self._last: tuple[Session, Floats] | None = None
        """The session and the cost of the last subproblem, if it had no steps."""

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_sessions": {}, "_last": None}

    def sizes(self, point: Floats, solution: Packed) -> Floats:
        return self._given.sizes(solution.unpacked())

    hull_sizes = sizes

    def noise(self, point: Floats, solution: Packed, scale: Floats) -> Floats:
        noise = tolerances.RESOLUTION * self.sizes(point, solution)
        noise = np.where(self._given.is_whole, np.minimum(noise, 0.25), noise)
        return np.abs(self.normals) @ noise

    def violation(self, solution: Packed) -> float:
        return self._given.program.violation(solution.unpacked())

    def limited(self, rows: Floats, steps: Floats | None, most: float = np.inf) -> LinearProgram:
        """The program with the further `rows`, each less its step times a last variable t."""
        program = self.problem.program
        if steps is None:
            return program.with_rows(rows)
        t = LinearProgram.build(np.zeros((0, 1)), col_upper=most)
        return LinearProgram.side_by_side([program, t]).with_rows(np.column_stack([rows, -steps]))

    def minimize(self, problem: Subproblem, deadline: Deadline) -> Result:
        weights, bounds, steps = problem.weights, problem.bounds, problem.steps
        key = b"" if steps is None else steps.tobytes()
        if key not in self._sessions:
            others = [k for k in self._sessions if key and k and isinstance(k, bytes)]
            self._sessions = {k: kept for k, kept in self._sessions.items() if k not in others}
            self._sessions[key] = open_session(self.limited(self.rows, steps), self.solver)
        session, size = self._sessions[key], self.problem.program.n_cols
        rows = self.problem.program.n_rows + np.arange(len(bounds))
        session.set_row_bounds(rows, -np.inf, bounds - self.constants)
        cost, level = weights @ self.rows, float(weights @ self.constants)
        start, constant = None if problem.start is None else problem.start.unpacked(), level
        if steps is not None:
            cost, constant = np.append(cost, 1.0), gap_constant(bounds, steps)
            if start is not None:
                start = np.append(
                    start, ((self.rows @ start + self.constants - bounds) / steps).max()
                )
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
        x, bound, plane = found.x[:size], found.least + level, None
        if self.is_convex and (duals := session.duals(rows)) is not None:
            binding = np.isfinite(bounds)
            duals = np.where(binding, np.maximum(-duals, 0), 0.0)
            plane = weights + duals, bound + float(duals[binding] @ bounds[binding])
        return Result(found.status, self._given.outcome(x), Packed(x), bound, plane, found.message)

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
        point, sizes = self._given.outcome(found.x), self.sizes(known.point, known.solution)
        if (self.normals @ point > bounds + tolerances.ROW * np.abs(self.normals) @ sizes).any():
            return None
        return Result(found.status, point, Packed(found.x), bound)

    def weighted_sum(self, weights: Floats, deadline: Deadline, accuracy: float) -> Result:
        problem = self.problem
        session = self._sessions.get("sums") or self._open_sums()
        self.solves += 1
        cost, constant = cleaned_product(weights, self._costs), weights.dot(problem.constants)
        options: dict[str, Any] = {"accuracy": accuracy, "constant": float(constant)}
        found = session.minimize(cost, time_limit=deadline.remaining, **options)
        if found.status is Status.UNBOUNDED or found.status is Status.STOPPED:
            # Objectives that cancel leave rounding errors, which a solver takes for costs.
            noise = np.abs(cost) <= tolerances.NEW_POINT * (np.abs(weights) @ np.abs(self._costs))
            if cost[noise].any():
                cost[noise] = 0
                found = session.minimize(cost, time_limit=deadline.remaining, **options)
        if found.status is Status.UNBOUNDED:
            return self._steepest_direction(weights @ problem.costs, deadline)
        if found.status is Status.STOPPED or found.status is Status.INFEASIBLE:
            return Result(found.status, message=found.message)
        x, gap = found.x[: problem.program.n_cols], found.value - found.least
        status = Status.APPROXIMATE if gap else Status.OPTIMAL
        return Result(status, self._given.outcome(x), Packed(x), gap=gap)

    def _open_sums(self) -> Session:
        problem, units = self.problem, self.units
        program, self._costs = problem.program, problem.costs
        session = open_session(program, self.solver)
        many = program.matrix.nnz and np.count_nonzero(problem.costs.any(axis=0)) > _MANY_COSTS
        if session.sets_costs_singly and many and not problem.is_integer:
            # With a variable for each objective, a new weighted sum changes only those costs.
            outcomes = LinearProgram.build(np.zeros((0, len(units))))
            rows = np.hstack([problem.costs / units[:, None], -np.eye(len(units))])
            self._costs = np.hstack([np.zeros_like(problem.costs), np.diag(units)])
            program = LinearProgram.side_by_side([program, outcomes]).with_rows(rows, 0, 0)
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

    def optimality_cone(self) -> Floats | None:
        return self._sessions["sums"].optimality_cone(self._costs)

    def undominated(self, known: Result, weights: Floats, deadline: Deadline) -> Result:
        """Branch and bound may overlook an objective with a small weight; the simplex does not."""
        if self.is_convex:
            return known
        program, rows, start = self.problem.program, self.rows, known.solution.unpacked()
        if b"" not in self._sessions:
            self._sessions[b""] = open_session(self.limited(rows, None), self.solver)
        terms, session = np.abs(rows) @ np.abs(start - self._given.centre), self._sessions[b""]
        bounds = rows @ start + tolerances.ROUNDING * terms
        session.set_row_bounds(program.n_rows + np.arange(len(rows)), -np.inf, bounds)
        self.solves += 1
        cost = weights @ self.problem.costs
        found = session.minimize(cost, time_limit=deadline.remaining, start=start)
        if found.status is Status.STOPPED:
            return Result(Status.STOPPED, message=found.message)
        if not np.inf > cost @ start - found.value > 0 or (found.x == start)[program.integer].all():
            return known
        if (rows @ (start - found.x) <= tolerances.RESOLUTION * terms).all():
            return known  # the room in the bounds alone explains that gain
        return known._replace(point=self._given.outcome(found.x), solution=Packed(found.x))

    def under(self, normals: Floats) -> LinearSubproblems:
        return LinearSubproblems(self._given, normals, self.solver)
