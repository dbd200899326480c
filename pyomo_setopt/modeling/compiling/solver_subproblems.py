"""The subproblems of a nonlinear model, handed whole to the solver that the user names."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, power_of_two
from pyomo_setopt.convex import TOO_FLAT, passes, repaired, without_end
from pyomo_setopt.deadline import TIME_IS_UP, Deadline
from pyomo_setopt.fronts import (
    Answer,
    Interrupted,
    Packed,
    Result,
    Stages,
    Subproblem,
    VectorSubproblems,
    gap_constant,
)
from pyomo_setopt.modeling.compiling.curved_model import CurvedModel
from pyomo_setopt.solvers import Solver, open_nonlinear
from pyomo_setopt.solvers.back_ends import Request
from pyomo_setopt.solvers.programs import LinearProgram
from pyomo_setopt.status import Status

_SAMPLES, _NEWTON_STEPS = 4, 30
_TERMS = 100  # times an objective's value and unit: the size of which a solver keeps 13 digits


class SolverSubproblems(VectorSubproblems):
    """The solver's point is checked against the constraints, and its bound is trusted."""

    resolution = tolerances.NONLINEAR_POINT

    def __init__(self, model: CurvedModel, normals: Floats, solver: Solver) -> None:
        self._model, self._solver = model, solver
        self._samples = _samples(model)
        outcomes = np.ma.masked_invalid([model.problem.outcome(x) for x in self._samples])
        spreads = np.ma.filled(np.ma.ptp(outcomes, axis=0), 1.0)
        # Solvers cope with large objectives, so only small ones get a unit.
        units = np.array([min(1.0, power_of_two(spread)) for spread in spreads.tolist()])
        self._spreads, self._units = spreads[: len(normals)], units[: len(normals)]
        super().__init__(normals, units[len(normals) :])
        self._open: tuple[bytes, Any] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_open": None}

    def sizes(self, point: Floats, solution: Packed) -> Floats:
        return _TERMS * (np.abs(point) + self.units)

    def violation(self, solution: Packed) -> float:
        return self._model.problem.violation(solution.unpacked())

    def least(self, cost: Floats, deadline: Deadline) -> Floats | None:
        """The solver's minimiser of a linear cost, which is unchecked."""
        back_end = self._back_end(self._units, None)
        cost = np.pad(cost / (np.abs(cost).max() or 1.0), (0, len(self._units) + 1))
        claim = back_end.run(Request(cost, deadline.remaining))
        if claim.message.startswith("the solver failed"):
            raise Interrupted(claim.message)
        return None if np.isnan(claim.bound) else back_end.point()[: self._model.program.n_cols]

    def answer(self, query: Any, deadline: Deadline) -> Answer:
        answer = super().answer(query, deadline)
        if (
            answer.status is Status.UNBOUNDED
            and isinstance(query, Stages)
            and len(query.weights) > 1
        ):
            axis = int(query.weights[len(answer.bounds)].argmax())
            raise without_end(self._model.coordinates[axis][1], "is unbounded")
        return answer

    def break_tie(
        self, weights: Floats, bounds: Floats, known: Any, deadline: Deadline
    ) -> Result | None:
        """The solver's tolerance must not decide the result: a wider one has to give the same."""
        result = self.minimize(Subproblem(weights, bounds, start=known.solution), deadline)
        if result.status is not Status.OPTIMAL:
            return None if result.solution is None else result
        wider = bounds + self.resolution * (self._units + np.abs(bounds) / 10)
        other = self.minimize(Subproblem(weights, wider, start=result.solution), deadline)
        # Near a smooth optimum, the other objectives move by the root of that tolerance.
        allowed = 10 * np.sqrt(self.resolution) * float(weights @ self._spreads)
        if (
            other.solution is None
            or weights @ self.normals @ (result.point - other.point) > allowed
        ):
            return result._replace(status=Status.APPROXIMATE, message=other.message or TOO_FLAT)
        return result

    def minimize(self, problem: Subproblem, deadline: Deadline) -> Result:
        model, steps, count = self._model, problem.steps, len(self.normals)
        units = self._units if steps is None else np.minimum(self._units, steps)
        back_end, first = self._back_end(units, steps), model.program.n_rows
        back_end.set_row_bounds(first + np.arange(count), -np.inf, problem.bounds / units)
        start = self._samples[0] if problem.start is None else problem.start.unpacked()
        start = np.clip(start, model.program.col_lower, model.program.col_upper)
        z = np.nan_to_num(model.problem.outcome(start)[:count], posinf=0)
        for variable, value in zip(back_end.variables, [*start, *z / units, 0.0], strict=True):
            variable.set_value(float(value), skip_validation=True)
        size = 1.0 if steps is not None else min(1.0, float(problem.weights @ units))
        size = size if np.count_nonzero(problem.weights) == 1 else 1.0
        cost = np.concatenate([0 * start, problem.weights * units / size, [steps is not None]])
        constant = 0.0 if steps is None else gap_constant(problem.bounds, steps)
        if deadline.passed:
            return Result(Status.STOPPED, message=TIME_IS_UP)
        self.solves += 1
        claim = back_end.run(
            Request(cost, deadline.remaining, constant=constant, takes_incumbent=True)
        )
        if claim.status in (Status.INFEASIBLE, Status.UNBOUNDED) and self.caveat:
            reason = f"the solver calls a subproblem {claim.status}, but {self.caveat}"
            return Result(Status.STOPPED, message=reason)
        if np.isnan(claim.bound):
            return Result(claim.status or Status.STOPPED, message=claim.message)
        x = self._checked(back_end.point()[: len(start)], deadline)
        if x is None or not np.isfinite(point := model.outcome(x)).all():
            broken = "the solver's solution breaks a constraint; rescale the model"
            return Result(Status.STOPPED, message=TIME_IS_UP if deadline.passed else broken)
        value = problem.value_at(self.normals @ point)
        bound = min(claim.bound * size, value)
        is_exact = value - bound <= self.resolution * (size + (abs(value) + constant) / 10)
        status = Status.OPTIMAL if is_exact and not claim.message else Status.APPROXIMATE
        return Result(status, point, Packed(x), bound, message=claim.message)

    def _checked(self, x: Floats, deadline: Deadline) -> Floats | None:
        """The solver's point, or one near it, that passes the check."""
        problem = self._model.problem
        x = np.where(problem.program.integer, np.round(x) + 0.0, x)
        if passes(problem, problem.constraints, x):
            return x
        lengths = np.maximum(np.ptp(self._samples, axis=0), tolerances.TINY)
        return repaired(problem, problem.constraints, x, lengths, _NEWTON_STEPS, deadline)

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
        x, added = back_end.variables, pyo.ConstraintList()
        back_end.model.curved = added
        for lower, form, upper in model.constraints:
            # A solver's tolerance is absolute, so a small row is brought to a size of 1.
            size = max(abs(lower or 0), abs(upper or 0)) or max(
                map(abs, form.coefficients()), default=1.0
            )
            factor = 1 / min(1.0, power_of_two(size))
            body, bounds = factor * form.expression(x), [b and factor * b for b in (lower, upper)]
            if bounds != [None, None]:
                added.add(body == bounds[0] if lower == upper else (bounds[0], body, bounds[1]))
        levels = x[-count - 1 : -1]
        for (form, _), unit, level in zip(model.coordinates, units.tolist(), levels, strict=True):
            added.add(form.expression(x) / unit <= level)
        self._open = key, back_end
        return back_end


def _samples(model: CurvedModel) -> Floats:
    """A few points within the bounds, or within 1 of the guess where there is none."""
    centre = np.clip(model.guess, *model.bounds)
    lower, upper = np.where(np.isinf(model.bounds), centre + np.array([[-1], [1]]), model.bounds)
    shares = np.random.default_rng(0).random((_SAMPLES, len(centre)))
    return np.vstack([centre, lower + shares * (upper - lower)])
