"""The subproblems of a nonlinear model, handed whole to the solver that the user names."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, power_of_two
from pyomo_setopt.deadline import TIME_IS_UP, Deadline
from pyomo_setopt.fronts import (
    Interrupted,
    Packed,
    Result,
    Subproblem,
    Subproblems,
    gap_constant,
)
from pyomo_setopt.modeling.enumerator.curved_model import CurvedModel, Rewriter
from pyomo_setopt.solvers import LinearProgram, Request, SolverChoice, open_nonlinear
from pyomo_setopt.status import Status

_SAMPLES = 4
_TERMS = 100  # times an objective's value and unit: the size of which a solver keeps 13 digits


class SolverSubproblems(Subproblems):
    """The solver's point is checked against the constraints, and its bound is trusted."""

    resolution = tolerances.NONLINEAR_POINT

    def __init__(self, model: CurvedModel, solver: SolverChoice) -> None:
        self._model, self._solver = model, solver
        super().__init__(model.normals, _units(model))
        self._open: tuple[bytes, Any] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_open": None}

    def sizes(self, point: Floats, solution: Packed) -> Floats:
        return _TERMS * (np.abs(point) + self.units)

    def violation(self, solution: Packed) -> float:
        return self._model.violation(solution.unpacked())

    def point(self, weights: Floats, start: Floats, deadline: Deadline) -> Floats:
        """The solver's minimiser of a weighted sum, or the start if it finds none."""
        problem = Subproblem(weights, np.full(len(weights), np.inf), start=Packed(start))
        result = self.minimize(problem, deadline)
        if result.message.startswith("the solver failed") or result.message == TIME_IS_UP:
            raise Interrupted(result.message)
        return start if result.solution is None else result.solution.unpacked()

    def minimize(self, problem: Subproblem, deadline: Deadline) -> Result:
        model, steps, count = self._model, problem.steps, len(self.normals)
        units = np.abs(self.normals) @ self.units
        units = units if steps is None else np.minimum(units, steps)
        back_end, first = self._back_end(units, steps), model.program.n_rows
        back_end.set_row_bounds(first + np.arange(count), -np.inf, problem.limits / units)
        start = model.guess if problem.start is None else problem.start.unpacked()
        start = np.clip(start, model.program.col_lower, model.program.col_upper)
        z = np.nan_to_num(self.normals @ model.outcome(start))
        for variable, value in zip(back_end.variables, [*start, *z / units, 0.0], strict=True):
            variable.set_value(float(value), skip_validation=True)
        size = 1.0 if steps is not None else min(1.0, float(problem.weights @ units))
        size = size if np.count_nonzero(problem.weights) == 1 else 1.0
        cost = np.concatenate([0 * start, problem.weights * units / size, [steps is not None]])
        constant = 0.0 if steps is None else gap_constant(problem.limits, steps)
        if deadline.passed:
            return Result(Status.STOPPED, message=TIME_IS_UP)
        self.solves += 1
        claim = back_end.run(
            Request(cost, deadline.remaining, constant=constant, takes_incumbent=True)
        )
        if claim.status in (Status.INFEASIBLE, Status.UNBOUNDED) and self.doubt:
            reason = f"the solver calls a subproblem {claim.status}, but {self.doubt}"
            return Result(Status.STOPPED, message=reason)
        if np.isnan(claim.bound):
            return Result(claim.status or Status.STOPPED, message=claim.message)
        x = back_end.point()[: len(start)]
        x = np.where(model.program.integer, np.round(x) + 0.0, x)
        point = model.outcome(x)
        if not (np.isfinite(point).all() and self._is_feasible(x)):
            late = claim.status is Status.STOPPED
            reason = (
                TIME_IS_UP
                if late
                else "the solver's solution breaks a constraint; rescale the model"
            )
            return Result(Status.STOPPED, message=reason)
        value = problem.value_at(self.normals @ point)
        bound = min(claim.bound * size, value)
        is_exact = value - bound <= self.resolution * (size + (abs(value) + constant) / 10)
        status = Status.OPTIMAL if is_exact and not claim.message else Status.APPROXIMATE
        return Result(status, point, Packed(x), bound, message=claim.message)

    def _back_end(self, units: Floats, steps: Floats | None) -> Any:
        """The model with a variable above each coordinate, in these units, and a last one for t."""
        key = b"" if steps is None else steps.tobytes()
        if self._open is not None and self._open[0] == key:
            return self._open[1]
        model, count = self._model, len(units)
        ends = np.full(count + 1, np.inf)
        ends[-1] = 0.0 if steps is None else np.inf
        rises = np.zeros(count) if steps is None else steps / units
        rows = np.column_stack([np.eye(count), -rises])
        more = LinearProgram.build(rows, col_lower=-ends, col_upper=ends)
        back_end = open_nonlinear(LinearProgram.side_by_side([model.program, more]), self._solver)
        own, levels = (
            back_end.variables[: len(model.variables)],
            back_end.variables[-count - 1 : -1],
        )
        rewrite = Rewriter(model.variables, own).walk_expression
        added = back_end.model.curved = pyo.ConstraintList()
        for lower, body, upper in model.constraints:
            added.add(rewrite(body) == lower if lower == upper else (lower, rewrite(body), upper))
        for (coordinate, _), unit, level in zip(
            model.coordinates, units.tolist(), levels, strict=True
        ):
            added.add(rewrite(coordinate) / unit <= level)
        self._open = key, back_end
        return back_end

    def _is_feasible(self, x: Floats) -> bool:
        model, program = self._model, self._model.program
        used = program.activities(x)
        excess = np.maximum(used.left_of(program.row_lower), -used.left_of(program.row_upper))
        values = model.values([body for _, body, _ in model.constraints], x)
        lower, upper = (
            np.array([default if row[place] is None else row[place] for row in model.constraints])
            for place, default in ((0, -np.inf), (2, np.inf))
        )
        excesses = np.concatenate([excess, np.maximum(lower - values, values - upper)])
        sizes = np.concatenate([used.terms, np.abs(values)])
        return bool((excesses <= tolerances.SOLVED_VALUE * (1 + sizes)).all())


def _units(model: CurvedModel) -> Floats:
    """For an objective that varies by less than 1, its variation; solvers cope with large ones."""
    lower, upper = model.bounds
    centre = np.clip(model.guess, lower, upper)
    lower, upper = np.where(np.isinf(model.bounds), centre + np.array([[-1], [1]]), model.bounds)
    shares = np.random.default_rng(0).random((_SAMPLES, len(centre)))
    points = [centre, *(lower + shares * (upper - lower))]
    outcomes = np.ma.masked_invalid([model.outcome(x) for x in points])
    spreads = np.ma.filled(np.ma.ptp(outcomes, axis=0), 1.0)
    return np.array([min(1.0, power_of_two(spread)) for spread in spreads.tolist()])
