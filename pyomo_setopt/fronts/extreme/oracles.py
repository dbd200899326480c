"""Oracles, which minimise a weighted sum of the objectives."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, as_vector, cleaned_product
from pyomo_setopt.errors import InputError
from pyomo_setopt.fronts import Packed, VectorProgram
from pyomo_setopt.geometry import Cone
from pyomo_setopt.solvers import Session, SolverChoice, open_session
from pyomo_setopt.solvers.programs import LinearProgram
from pyomo_setopt.status import Status

_NOTHING = np.empty(0)
_MANY_COSTS = 100


class Reply(NamedTuple):
    """The end of one weighted sum: `vector` is the outcome, or a direction if it is unbounded.

    Under a MIP gap the minimum may lie as much as `gap` below the outcome's value.
    """

    status: Status
    vector: Floats = _NOTHING
    raw: Any = None
    sizes: Floats = _NOTHING
    """Those of the terms that made each objective's value."""
    message: str = ""
    gap: float = 0.0
    is_exact: bool = False
    """Whether the solution counts as optimal in spite of that gap."""


class Oracle(Protocol):
    solves: int
    knows_units: bool
    """Whether `units` comes from the problem's data."""
    takes_other_cones: bool
    origin: Floats
    """The outcome from which differences keep their digits."""

    def minimize(self, weights: Floats, time_limit: float | None, accuracy: float) -> Reply: ...

    def error(self) -> float:
        """How far rounding in the constraints may have moved the last minimum."""

    def undominated(self, reply: Reply, weights: Floats, time_limit: float | None) -> Reply:
        """The best outcome under positive `weights` among those no worse than the reply's."""

    def under(self, cone: Cone) -> Oracle:
        """This oracle for another ordering cone."""

    def keep(self, reply: Reply) -> Any:
        """The solution to store."""

    def sizes(self, point: Floats, solution: Any) -> Floats:
        """`Reply.sizes` for a stored solution."""

    def optimality_cone(self, reply: Reply) -> Floats | None:
        """For the last reply, R such that the negative entries of R @ w bound its loss under w."""

    def units(self) -> Floats:
        """A first guess at the objectives' relative sizes."""


class FunctionOracle:
    """A user's function from weights to (outcome, solution)."""

    knows_units = False
    takes_other_cones = True

    def __init__(self, function: Callable[[Floats], Any], n_objectives: int) -> None:
        self._function, self._size = function, n_objectives
        self.solves, self.origin = 0, np.zeros(n_objectives)

    def minimize(self, weights: Floats, time_limit: float | None, accuracy: float) -> Reply:
        self.solves += 1
        result = self._function(weights / np.abs(weights).sum() + 0.0)
        if result is None:
            return Reply(Status.INFEASIBLE)
        if not isinstance(result, tuple | list) or len(result) != 2:
            raise InputError(f"The oracle must return (outcome, solution), not {result!r}.")
        outcome = as_vector(result[0], "The oracle's outcome", self._size)
        return Reply(Status.OPTIMAL, outcome, result[1], self.sizes(outcome, None))

    def error(self) -> float:
        return 0.0

    def undominated(self, reply: Reply, weights: Floats, time_limit: float | None) -> Reply:
        return reply

    def under(self, cone: Cone) -> Oracle:
        return self

    def keep(self, reply: Reply) -> Any:
        return reply.raw

    def sizes(self, point: Floats, solution: Any) -> Floats:
        return np.abs(point)

    def optimality_cone(self, reply: Reply) -> Floats | None:
        return None

    def units(self) -> Floats:
        return np.ones(self._size)


class LinearOracle:
    """An LP or MILP in a solver, which is opened by the first question, where that is asked."""

    knows_units = takes_other_cones = True

    def __init__(self, problem: VectorProgram, cone: Cone, solver: SolverChoice) -> None:
        self._normals, self._is_integer = cone.normals, problem.is_integer
        self._given, self.origin, self._units = problem, problem.origin, problem.units
        self._problem, self._solver = (problem := problem.simplified()), solver
        self._costs = problem.costs  # in the session's variables
        self._session: Session | None = None
        self._directions: Session | None = None
        self._limited: Session | None = None
        self.solves = 0

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_session": None, "_directions": None, "_limited": None}

    def under(self, cone: Cone) -> Oracle:
        twin = copy.copy(self)
        twin._normals = cone.normals
        return twin

    def _open(self) -> Session:
        problem = self._problem
        program, self._costs = problem.program, problem.costs
        session = open_session(program, self._solver)
        many = program.matrix.nnz and np.count_nonzero(problem.costs.any(axis=0)) > _MANY_COSTS
        if session.sets_costs_singly and many and not problem.is_integer:
            # With a variable for each objective, a new weighted sum changes only those costs.
            units = self.units()
            outcomes = LinearProgram.build(np.zeros((0, len(units))))
            rows = np.hstack([problem.costs / units[:, None], -np.eye(len(units))])
            self._costs = np.hstack([np.zeros_like(problem.costs), np.diag(units)])
            program = LinearProgram.side_by_side([program, outcomes]).with_rows(rows, 0, 0)
            session = open_session(program, self._solver)
        return session

    def minimize(self, weights: Floats, time_limit: float | None, accuracy: float) -> Reply:
        problem = self._problem
        if self._session is None:
            self._session = self._open()
        self.solves += 1
        cost, constant = cleaned_product(weights, self._costs), weights.dot(problem.constants)
        options: dict[str, Any] = {"accuracy": accuracy, "constant": float(constant)}
        solution = self._session.minimize(cost, time_limit=time_limit, **options)
        if solution.status is Status.UNBOUNDED or solution.status is Status.STOPPED:
            # Objectives that cancel leave rounding errors, which a solver takes for costs.
            noise = np.abs(cost) <= tolerances.NEW_POINT * (np.abs(weights) @ np.abs(self._costs))
            if cost[noise].any():
                cost[noise] = 0
                solution = self._session.minimize(cost, time_limit=time_limit, **options)
        if solution.status is Status.UNBOUNDED:
            return self._steepest_direction(weights @ problem.costs, time_limit)
        if not math.isfinite(solution.value):
            return Reply(solution.status, message=solution.message)
        return self._reply(solution.x[: problem.program.n_cols], solution.value - solution.least)

    def _reply(self, x: Floats, gap: float) -> Reply:
        return Reply(Status.OPTIMAL, self._given.outcome(x), x, self._given.sizes(x), gap=gap)

    def error(self) -> float:
        assert self._session is not None
        return self._session.error()

    def _steepest_direction(self, cost: Floats, time_limit: float | None) -> Reply:
        problem = self._problem
        if self._directions is None:
            rows = problem.costs / self.units()[:, None]
            cone = problem.program.recession().with_rows(rows, -1, 1)
            self._directions = open_session(cone, self._solver)
        self.solves += 1
        solution = self._directions.minimize(cost, time_limit=time_limit)
        if solution.status is not Status.OPTIMAL:
            reason = solution.message or "the solver found no direction in an unbounded problem"
            return Reply(Status.STOPPED, message=reason)
        return Reply(Status.UNBOUNDED, cleaned_product(problem.costs, solution.x))

    def undominated(self, reply: Reply, weights: Floats, time_limit: float | None) -> Reply:
        """Branch and bound may overlook an objective with a small weight; the simplex does not."""
        problem = self._problem
        if not self._is_integer:
            return reply
        rows = self._normals @ problem.costs
        if self._limited is None:
            self._limited = open_session(problem.program.with_rows(rows), self._solver)
        terms = np.abs(rows) @ np.abs(reply.raw - self._given.centre)
        limits = rows @ reply.raw + tolerances.ROUNDING * terms
        self._limited.set_row_bounds(problem.program.n_rows + np.arange(len(rows)), -np.inf, limits)
        self.solves += 1
        cost = weights @ problem.costs
        solution = self._limited.minimize(cost, time_limit=time_limit, start=reply.raw)
        if solution.status is Status.STOPPED:
            return Reply(Status.STOPPED, message=solution.message)
        gain = cost @ reply.raw - solution.value
        if not np.inf > gain > 0 or (solution.x == reply.raw)[problem.program.integer].all():
            return reply
        if (rows @ (reply.raw - solution.x) <= tolerances.RESOLUTION * terms).all():
            return reply  # the room in the limits alone explains that gain
        return self._reply(solution.x, reply.gap)

    def keep(self, reply: Reply) -> Any:
        return Packed(reply.raw)

    def sizes(self, point: Floats, solution: Any) -> Floats:
        return self._given.sizes(solution.unpacked())

    def optimality_cone(self, reply: Reply) -> Floats | None:
        assert self._session is not None
        return self._session.optimality_cone(self._costs)

    def units(self) -> Floats:
        return self._units
