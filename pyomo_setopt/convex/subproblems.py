"""The subproblems of a front with convex objectives.

A flat objective, such as exp(-x) for large x, is least to a solver's accuracy far from where it is
truly least. So a lexicographic optimum counts only if solving again around it, on a finer scale,
gives the same outcome. Ties are broken on the face that the last duals define.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.convex.feasibility import nearest_feasible
from pyomo_setopt.convex.functions import ConvexProgram, values_of
from pyomo_setopt.convex.minimizer import ZOOM, Minimizer, Optimum, Query
from pyomo_setopt.deadline import TIME_IS_UP, Deadline
from pyomo_setopt.errors import ModelError
from pyomo_setopt.fronts import (
    Answer,
    Interrupted,
    Packed,
    Result,
    Stages,
    Subproblem,
    VectorSubproblems,
)
from pyomo_setopt.solvers import Solver
from pyomo_setopt.solvers.programs import implied_bounds
from pyomo_setopt.status import Status

TOO_FLAT = "an objective is too flat near its optimum to locate that"
_KEPT_SOLUTIONS, _PASSES = 400, 6
_TERMS = 100  # times an objective's terms: the size of which 1e-11 is noise
_NO_OPTIMUM = "keeps improving as a variable grows, so it has no optimum"
_INFINITE = "is infinite where another one is least, so the front has no end"
_NO_POINT = "the conic solver found no point that meets the constraints; rescale the model"


def without_end(name: str, cause: str) -> ModelError:
    return ModelError(
        f"{name} {cause}. Limit the objectives by constraints, or bound the variables."
    )


class ConvexSubproblems(VectorSubproblems):
    """The problem's objectives are the coordinates, with these `names`, and then the user's own.

    `first` is a solver whose points we start from.
    """

    resolution = tolerances.NONLINEAR_POINT
    is_convex = True

    def __init__(
        self,
        problem: ConvexProgram,
        normals: Floats,
        names: Sequence[str],
        solver: Solver,
        first: VectorSubproblems | None,
    ) -> None:
        self._problem, self._names, self._first = problem, names, first
        self._minimizer, count = Minimizer(problem, tee=solver.tee), len(normals)
        self._rows, self._constants = problem.objectives[:count], problem.constants[:count]
        self._origin = self._home = np.clip(0.0, *implied_bounds(problem.program))
        self._base, self._widths = problem.lengths(self._home), problem.widths()
        self._reach = np.minimum(self._base, self._widths)
        self._known: deque[tuple[Floats, Floats]] = deque(maxlen=_KEPT_SOLUTIONS)
        self._around: tuple[Floats, Floats] | None = None
        """In a lexicographic optimum, the point and the lengths for the next solve."""
        self._last: tuple[Query, Optimum] | None = None
        super().__init__(normals, self._changes(self._home, self._base)[count:])

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_last": None}

    def _changes(self, x: Floats, lengths: Floats) -> Floats:
        """By how much each objective changes over these lengths."""
        changes = np.abs(self._problem.objectives * self._problem.atoms.scaled(x, lengths)[1])
        return np.where(changes.any(axis=1), changes.max(axis=1, initial=0.0), 1.0)

    def sizes(self, point: Floats, solution: Packed) -> Floats:
        return _TERMS * self._terms(solution.unpacked())[len(self._rows) :]

    def _terms(self, x: Floats) -> Floats:
        """The size of each objective's terms. An offset passes no solver, so it counts for less."""
        v, share = np.abs(self._problem.atoms.lift(x)), tolerances.FIXED_TERMS / _TERMS
        v[: len(x)] = np.minimum(np.abs(x), self._reach + share * np.abs(x))
        return values_of(np.abs(self._problem.objectives), v) + share * np.abs(
            self._problem.constants
        )

    def violation(self, solution: Packed) -> float:
        return self._problem.violation(solution.unpacked())

    def answer(self, query: Any, deadline: Deadline) -> Answer:
        if not isinstance(query, Stages) or query.start is not None:
            return super().answer(query, deadline)
        if not self._known:
            found = nearest_feasible(self._problem.program, self._home, self._base, deadline)
            if found.status is not Status.OPTIMAL:
                return Answer(found.status, message=found.message)
            self._home = found.x
        try:
            return self._settled(query, deadline)
        finally:
            self._around = None

    def _settled(self, query: Stages, deadline: Deadline) -> Answer:
        """Answer again around each answer, until the outcome stays."""
        watched = query.weights.sum(axis=0) > 0
        self._around, answers = (self._home, self._base), list[Answer]()
        moves, is_close = np.full(len(watched), np.inf), False
        for _ in range(_PASSES):
            start = self._around[0]
            answer = query.answer(self, deadline)
            if answer.status is Status.UNBOUNDED:
                return self._unbounded(query, len(answer.bounds), deadline)
            has_failed = answer.status not in (Status.OPTIMAL, Status.APPROXIMATE)
            if answer.message == TIME_IS_UP or (has_failed and not answers):
                return answer
            if has_failed:
                break
            x, lengths = self._around
            z = self._problem.outcome(x)[: len(watched)]
            if np.abs(x).max() >= tolerances.INFINITE:
                raise without_end(self._names[int(query.weights[0].argmax())], _NO_OPTIMUM)
            for axis in np.flatnonzero(watched & np.isinf(z)).tolist():
                raise without_end(self._names[axis], _INFINITE)
            if not (self._known or answers):
                self._home, self._base = x, np.minimum(self._reach, lengths)
            earlier = moves
            if answers:
                moves = np.abs(np.where(watched, z, 0) - np.where(watched, self._known.pop()[1], 0))
            self._known.append((x, z))
            answers.append(answer)
            # Beside terms that vanish, the passes go on for as long as they gain digits.
            is_close = bool((moves <= tolerances.SAME_END * self._scale(x)).all())
            is_small = moves <= tolerances.SAME_END * self._terms(x)[: len(z)]
            if is_close and (is_small | (moves >= earlier / 10)).all():
                break
            self._around = x, np.maximum(lengths, np.abs(x - start)) / ZOOM
        if is_close and (best := answers[-1] if answers[-1].efficient else answers[-2]).efficient:
            return best
        if not is_close:
            self._refuse_a_run(query, answers)
        return answers[-1]._replace(status=Status.APPROXIMATE, efficient=False, message=TOO_FLAT)

    def _scale(self, x: Floats) -> Floats:
        """Each coordinate's change over the lengths, or over the way from the origin to x."""
        way = np.min([np.abs(x - self._origin), np.abs(x), self._widths], axis=0)
        return self._changes(x, np.maximum(self._base, way))[: len(self._rows)]

    def _refuse_a_run(self, query: Stages, answers: list[Answer]) -> None:
        """Raise an error if the answers move steadily, and to no point with finite objectives."""
        points = np.array(
            [answer.solution.unpacked() for answer in answers[-3:] if answer.solution]
        )
        steps = np.diff(points, axis=0)
        if len(steps) < 2:
            return
        moves = (steps[0] * steps[1] > 0) & (
            np.abs(steps[1]) > tolerances.SAME_END * np.abs(points[-1])
        )
        far = np.where(moves, np.where(steps[1] > 0, *self._minimizer.box[::-1]), points[-1])
        if np.isinf(far).any():
            first = self._names[int(query.weights[0].argmax())]
            raise without_end(first, _NO_OPTIMUM)
        is_infinite = np.isinf(self._problem.outcome(far))[: len(self._rows)]
        for axis in np.flatnonzero(is_infinite & query.weights.any(axis=0)).tolist():
            raise without_end(self._names[axis], _INFINITE)

    def _unbounded(self, query: Stages, stage: int, deadline: Deadline) -> Answer:
        """No solution is efficient if a ray improves a coordinate and makes none worse."""
        if len(query.weights) > 1:
            none = np.full(len(self._rows), np.inf)
            self._around = self._home, self._base
            some = self.minimize(Subproblem(0 * self._constants, none), deadline)
            if some.solution is None:
                return Answer(some.status, message=some.message)
            scale = self._scale(self._around[0])
            bounds = self.normals @ some.point + scale
            if (
                self.minimize(Subproblem(1 / scale, bounds), deadline).status
                is not Status.UNBOUNDED
            ):
                raise without_end(self._names[int(query.weights[stage].argmax())], "is unbounded")
        return Answer(Status.UNBOUNDED)

    def minimize(self, problem: Subproblem, deadline: Deadline) -> Result:
        weights, steps = problem.weights, problem.steps
        limited = np.flatnonzero(np.isfinite(problem.bounds))
        x, lengths = self._around or self._near(problem)
        bounds = (problem.bounds - self._constants)[limited]
        query = Query(weights @ self._rows, self._rows[limited], bounds)
        if steps is not None:
            query = query._replace(steps=steps[limited], accuracy=tolerances.NONLINEAR_GAP)
        elif len(limited) or self._around is None:
            scale = self._spread(x)
            room = tolerances.NONLINEAR_ROW / 10 * scale[limited]  # for a point inside the bounds
            room += tolerances.DATA * np.abs(bounds)
            query = query._replace(rhs=bounds + room, room=room)
            if self._around is None:
                query = query._replace(accuracy=tolerances.NONLINEAR_GAP * float(weights @ scale))
        if self._first is not None:
            given = self._first.minimize(problem._replace(start=Packed(x)), deadline)
            if given.message.startswith("the solver failed"):
                return Result(Status.STOPPED, message=given.message)
            x = x if given.solution is None else given.solution.unpacked()
        result, found = self._solved(query, x, lengths, deadline, weights)
        if found is None or found.bound == -np.inf:
            return result
        duals = np.zeros(len(weights))
        duals[limited] = found.duals
        level = result.bound + float(found.duals @ (query.rhs + self._constants[limited]))
        return result._replace(plane=(weights + duals, level))

    def break_tie(
        self, weights: Floats, bounds: Floats, known: Answer, deadline: Deadline
    ) -> Result | None:
        assert self._last is not None and known.solution is not None
        query, before = self._last
        assert before.form is not None and before.x is not None
        z, scale = self._problem.outcome(before.x)[: len(weights)], self._scale(before.x)
        accuracy = tolerances.NONLINEAR_GAP * float(weights @ scale)
        query = query._replace(
            cost=weights @ self._rows, face=before.form.face(), accuracy=accuracy
        )
        result, found = self._solved(query, before.x, before.lengths, deadline, weights)
        if result.status is Status.UNBOUNDED or result.message == TIME_IS_UP:
            return result
        same = Result(Status.APPROXIMATE, known.point, known.solution)
        if found is not None and found.x is not None:
            now = self._problem.outcome(found.x)[: len(weights)]
            gain = float(values_of(weights, z) - values_of(weights, now))
            if gain <= tolerances.NONLINEAR_POINT * float(weights @ scale):
                same = same._replace(status=result.status, bound=result.bound)
                before = found._replace(x=before.x)
            elif (now <= bounds + tolerances.NONLINEAR_GAP * scale).all():
                return result
        self._last = query, before
        if self._around is not None and before.x is not None:
            self._around = before.x, before.lengths
        return same

    def _solved(
        self, query: Query, x: Floats, lengths: Floats, deadline: Deadline, weights: Floats
    ) -> tuple[Result, Optimum | None]:
        self.solves += 1
        try:
            found = self._minimizer.minimize(query, x, lengths, deadline)
        except Interrupted as reason:
            return Result(Status.STOPPED, message=str(reason)), None
        if found.bound == np.inf or found.value == -np.inf:
            return Result(Status.INFEASIBLE if found.bound == np.inf else Status.UNBOUNDED), None
        if found.x is None:
            return Result(Status.STOPPED, message=_NO_POINT), None
        self._last, x = (query, found), found.x
        if self._around is not None:
            self._around = x, found.lengths
        if np.isinf(outcome := self._problem.outcome(x)).any() and found.form is not None:
            outcome = self._problem.outcome(x := found.form.points()[1])
        if not (self._around or np.isfinite(outcome).all()):
            return Result(Status.STOPPED, message=_NO_POINT), None
        z, point = np.split(outcome.clip(max=np.finfo(float).max), [len(weights)])
        if self._around is None:
            self._known.append((x, z))
        is_exact = found.value - found.bound <= 10 * found.accuracy
        status = Status.OPTIMAL if is_exact else Status.APPROXIMATE
        return Result(
            status, point, Packed(x), found.bound + float(weights @ self._constants)
        ), found

    def _spread(self, x: Floats) -> Floats:
        """Each coordinate's spread over the known solutions; without one, its change near x."""
        outcomes = [z for _, z in self._known if np.isfinite(z).all()]
        spread = np.ptp(outcomes, axis=0) if outcomes else np.zeros(len(self._rows))
        is_clear = spread > tolerances.RESOLUTION * _TERMS * self._terms(x)[: len(spread)]
        return spread if is_clear.all() else np.where(is_clear, spread, self._scale(x))

    def _near(self, problem: Subproblem) -> tuple[Floats, Floats]:
        """The mean of the known solutions that do best, and the lengths that all of them span."""
        start = self._home if problem.start is None else problem.start.unpacked()
        points = np.array([start, *(x for x, _ in self._known)])
        spread = np.ptp(points, axis=0)
        lengths = np.maximum(
            spread, self._base * min(1.0, (spread / self._base).max(initial=0) or 1)
        )
        if not self._known or (problem.steps is None and np.isfinite(problem.bounds).any()):
            return start, lengths
        values = [problem.value_at(z) if np.isfinite(z).all() else np.inf for _, z in self._known]
        return points[1 + np.argsort(values)[: len(self._rows)]].mean(axis=0), lengths
