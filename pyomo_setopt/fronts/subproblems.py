"""Single-objective subproblems of a model, stated in the coordinates z = cone.normals @ y."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, cleaned_product
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.fronts.problem import Packed, VectorProgram
from pyomo_setopt.solvers import Session, SolverChoice, open_session
from pyomo_setopt.solvers.programs import LinearProgram
from pyomo_setopt.status import Status

_MANY_ROWS = 500


class Subproblem(NamedTuple):
    """Minimise weights @ z + t subject to z <= limits + t * steps; without `steps`, t is 0."""

    weights: Floats
    limits: Floats
    steps: Floats | None = None
    start: Packed | None = None
    accuracy: float = 0.0

    def value_at(self, z: Floats) -> float:
        rise = 0.0 if self.steps is None else ((z - self.limits) / self.steps).max()
        return float(self.weights @ z + rise)


class Result(NamedTuple):
    """The end of a subproblem. It has a solution if it is optimal or approximate."""

    status: Status
    point: Floats = np.empty(0)
    solution: Packed | None = None
    bound: float = -np.inf
    plane: tuple[Floats, float] | None = None
    """In a convex model, (w, g) with w @ z >= g for every outcome, which touches this one."""
    message: str = ""


class Subproblems(ABC):
    """One model in one solver. Workers hold it, and call it with a query and a time limit."""

    resolution = tolerances.NEW_POINT
    """The share of a probe's steps down to which its solver is asked to tell outcomes apart."""
    is_convex = False
    is_linear = False
    doubt = ""
    """Why its bounds prove nothing, if they do not."""

    def __init__(self, normals: Floats, units: Floats) -> None:
        self.normals, self.solves = normals, 0
        self.units = units
        """A first guess at the objectives' relative sizes."""

    @abstractmethod
    def minimize(self, problem: Subproblem, deadline: Deadline) -> Result: ...

    def break_tie(
        self, weights: Floats, limits: Floats, known: Any, deadline: Deadline
    ) -> Result | None:
        """The minimum over the last subproblem's optima, if there is a better way than by `limits`.

        `known` is the answer so far.
        """
        return None

    @abstractmethod
    def sizes(self, point: Floats, solution: Packed) -> Floats:
        """The size of the terms that make each objective's value, and so of its rounding."""

    def noise(self, point: Floats, solution: Packed, scale: Floats) -> Floats:
        """By how much, in each coordinate, an outcome must differ from this one."""
        return self.resolution * scale

    @abstractmethod
    def violation(self, solution: Packed) -> float:
        """The most by which a solution breaks a constraint."""

    def answer(self, query: Any, deadline: Deadline) -> Any:
        return query.answer(self, deadline)

    def __call__(self, request: tuple[Any, float | None]) -> Any:
        query, time_limit = request
        before = self.solves
        answer = self.answer(query, Deadline(time_limit))
        return answer._replace(solves=self.solves - before)


class LinearSubproblems(Subproblems):
    """An LP or MILP with a row for each coordinate."""

    is_linear = True

    def __init__(self, problem: VectorProgram, normals: Floats, solver: SolverChoice) -> None:
        super().__init__(normals, problem.units)
        self._given, self.problem, self.solver = problem, problem.simplified(), solver
        self.is_convex = not problem.is_integer
        self.rows = cleaned_product(normals, self.problem.costs)
        self.constants, self.origin = normals @ self.problem.constants, normals @ problem.origin
        self._sessions: dict[bytes, Session] = {}
        self._last: tuple[Session, Floats] | None = None
        """The session and the cost of the last subproblem, if it had no steps."""

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_sessions": {}, "_last": None}

    def sizes(self, point: Floats, solution: Packed) -> Floats:
        return self._given.sizes(solution.unpacked())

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
        weights, limits, steps = problem.weights, problem.limits, problem.steps
        key = b"" if steps is None else steps.tobytes()
        if key not in self._sessions:
            self._sessions = {k: kept for k, kept in self._sessions.items() if not (k and key)}
            self._sessions[key] = open_session(self.limited(self.rows, steps), self.solver)
        session, size = self._sessions[key], self.problem.program.n_cols
        rows = self.problem.program.n_rows + np.arange(len(limits))
        session.set_row_bounds(rows, -np.inf, limits - self.constants)
        cost, level = weights @ self.rows, float(weights @ self.constants)
        start, constant = None if problem.start is None else problem.start.unpacked(), level
        if steps is not None:
            cost, constant = np.append(cost, 1.0), gap_constant(limits, steps)
            if start is not None:
                start = np.append(
                    start, ((self.rows @ start + self.constants - limits) / steps).max()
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
        if self.is_convex and (prices := session.prices(rows)) is not None:
            binding = np.isfinite(limits)
            prices = np.where(binding, np.maximum(-prices, 0), 0.0)
            plane = weights + prices, bound + float(prices[binding] @ limits[binding])
        return Result(found.status, self._given.outcome(x), Packed(x), bound, plane, found.message)

    def break_tie(
        self, weights: Floats, limits: Floats, known: Any, deadline: Deadline
    ) -> Result | None:
        """In a large LP a limit at an optimum is so degenerate that solves fail their checks."""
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
        if (self.normals @ point > limits + tolerances.ROW * np.abs(self.normals) @ sizes).any():
            return None
        return Result(found.status, point, Packed(found.x), bound)


def gap_constant(limits: Floats, steps: Floats) -> float:
    """What is added to t, so that a relative MIP gap is a share of an objective's own value."""
    return float(np.abs(limits / steps)[np.isfinite(limits)].max(initial=0.0))
