"""What a search asks of a model's subproblems: each query is a few solves on one worker."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.deadline import TIME_IS_UP, Deadline
from pyomo_setopt.fronts.problem import Packed
from pyomo_setopt.fronts.ranges import Measure
from pyomo_setopt.fronts.subproblems import Result, Subproblem, VectorSubproblems
from pyomo_setopt.status import Status

LOST_SOLUTION = "the solver called a subproblem infeasible whose solution is known"


class Answer(NamedTuple):
    """The end of a query: the best solution that it found, and what it proved.

    It is optimal if each solve was, and approximate after a MIP gap or a time limit, which is then
    its `message`. `bounds` has the lower bound of each solve in turn.
    """

    status: Status
    point: Floats = np.empty(0)
    solution: Packed | None = None
    efficient: bool = False
    bounds: tuple[float, ...] = ()
    proofs: tuple[Floats, ...] = ()
    message: str = ""
    solves: int = 0
    value: float = np.nan
    """Of a compromise: its largest weighted shortfall."""


def corner_proof(corner: Floats) -> Floats:
    """The row that says: no outcome has z < corner in every entry."""
    return np.concatenate([[0.0], corner, [0.0]])


def plane_proof(weights: Floats, level: float) -> Floats:
    """The row that says: every outcome has weights @ z >= level."""
    return np.concatenate([[1.0], weights, [level]])


class Stages(NamedTuple):
    """Minimise each row of `weights` in turn, with no coordinate that a row weighs made worse.

    A stage may lose its entry of `slack`, or of `shares` times its optimum's size, if that is more.
    With a `start`, no coordinate is made worse than there. A `hint` is only a feasible point.
    """

    weights: Floats
    slack: Floats | None = None
    shares: Floats | None = None
    start: Answer | None = None
    hint: Packed | None = None
    is_draft: bool = False

    def answer(self, model: VectorSubproblems, deadline: Deadline) -> Answer:
        best = self.start or Answer(Status.OPTIMAL)
        bounds = np.full(len(model.normals), np.inf)
        if self.start is not None:
            bounds = model.normals @ best.point
            best = Answer(Status.OPTIMAL, best.point, best.solution)
        is_tie = False
        for stage, weights in enumerate(self.weights):
            result = model.break_tie(weights, bounds, best, deadline) if is_tie else None
            result = result or _within(
                model,
                Subproblem(weights, bounds, start=self.hint, is_draft=self.is_draft),
                best,
                deadline,
            )
            best = _after(best, result)
            if result.solution is None:
                return best
            z = model.normals @ result.point
            room = 0.0 if self.slack is None else self.slack[stage]
            room = room if self.shares is None else max(room, self.shares[stage] * abs(weights @ z))
            bounds = np.where(weights > 0, np.minimum(bounds, z + room), bounds)
            is_tie = not room and result.status is Status.OPTIMAL
        return best._replace(efficient=best.status is Status.OPTIMAL)


class Probe(NamedTuple):
    """How far along `steps` below `reference` is there an outcome?

    With a `tilt`, that share of the sum of the coordinates is minimised too, which makes the
    solution efficient and the proof a little weaker. It needs a finite reference.
    """

    reference: Floats
    steps: Floats
    tilt: float = 0.0
    start: Packed | None = None
    is_draft: bool = False

    def answer(self, model: VectorSubproblems, deadline: Deadline) -> Answer:
        reference, steps, tilt = self.reference, self.steps, self.tilt
        weights, accuracy = tilt / steps, (tilt or 1.0) * model.resolution / 4
        problem = Subproblem(weights, reference, steps, self.start, accuracy, self.is_draft)
        result = model.minimize(problem, deadline)
        if result.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            return Answer(Status.STOPPED, message=LOST_SOLUTION)
        answer = _after(Answer(Status.OPTIMAL), result)
        if result.solution is None:
            return answer
        rise = result.bound
        if tilt:
            rise = (rise - float(weights @ reference)) / (1 + tilt * len(steps))
        shares = np.zeros(1) if result.plane is None else result.plane[0] * steps
        is_tilted = bool(tilt) or shares.min() > tolerances.TILTS[0] * shares.max()
        proofs = (corner_proof(reference + rise * steps),) if rise > -np.inf else ()
        return answer._replace(
            efficient=is_tilted and result.status is Status.OPTIMAL,
            bounds=(rise,),
            proofs=answer.proofs + proofs,
        )


class Epsilon(NamedTuple):
    """With two coordinates: minimise under positive `weights`, with `axis` at most `level`."""

    weights: Floats
    axis: int
    level: float
    start: Packed | None

    def answer(self, model: VectorSubproblems, deadline: Deadline) -> Answer:
        weights, axis, bounds = self.weights, self.axis, np.full(2, np.inf)
        bounds[axis] = self.level
        result = model.minimize(Subproblem(weights, bounds, start=self.start), deadline)
        if result.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            return Answer(Status.STOPPED, message=LOST_SOLUTION)
        bounds[1 - axis] = (result.bound - weights[axis] * self.level) / weights[1 - axis]
        return _after(Answer(Status.OPTIMAL), result)._replace(
            efficient=result.status is Status.OPTIMAL,
            proofs=(corner_proof(bounds),) if result.bound > -np.inf else (),
        )


def polish(start: Answer, model: VectorSubproblems, measure: Measure) -> Stages:
    """The query for an efficient solution that is no worse than this one."""
    assert start.solution is not None
    sizes = np.abs(model.normals) @ model.sizes(start.point, start.solution)
    return Stages(
        1 / (measure.near(sizes) if model.is_linear else measure.steps)[None], start=start
    )


def _within(
    model: VectorSubproblems, problem: Subproblem, known: Answer, deadline: Deadline
) -> Result:
    """A minimum under bounds that a known solution meets, which rounding may hide from a solver."""
    if known.solution is None:
        return model.minimize(problem, deadline)
    sizes = np.abs(model.normals) @ model.sizes(known.point, known.solution)
    for share in tolerances.MARGINS:
        wider = problem._replace(bounds=problem.bounds + share * sizes, start=known.solution)
        result = model.minimize(wider, deadline)
        if result.status is Status.INFEASIBLE:
            result = Result(Status.STOPPED, message=LOST_SOLUTION)
        if result.status is not Status.STOPPED or result.message == TIME_IS_UP:
            break
    return result


def _after(before: Answer, result: Result) -> Answer:
    """The answer so far, after one more solve."""
    if result.solution is None:
        return before._replace(status=result.status, message=result.message)
    is_exact = before.status is Status.OPTIMAL and result.status is Status.OPTIMAL
    return Answer(
        Status.OPTIMAL if is_exact else Status.APPROXIMATE,
        result.point,
        result.solution,
        False,
        (*before.bounds, result.bound),
        before.proofs + (() if result.plane is None else (plane_proof(*result.plane),)),
        result.message or before.message,
    )
