"""The ends of a front: for each coordinate, the lexicographic optimum that puts it first."""

from __future__ import annotations

import numpy as np

from pyomo_setopt.arrays import Floats
from pyomo_setopt.deadline import TIME_IS_UP
from pyomo_setopt.fronts.findings import End, Ended, Findings, Interrupted
from pyomo_setopt.fronts.queries import Answer, Stages, plane_proof
from pyomo_setopt.fronts.ranges import Measure
from pyomo_setopt.fronts.run import Run
from pyomo_setopt.fronts.subproblems import VectorSubproblems
from pyomo_setopt.geometry import Cone
from pyomo_setopt.status import Status

_MOST_STAGES = 5  # with more coordinates, ties in the first are broken by one sum of the others


def find_ends(run: Run, model: VectorSubproblems, share: float = 1.0) -> bool:
    """Put each end that is not yet proven among the findings. Return whether time cut one short.

    Each may take this `share` of the time that is left, or all of it to find a first solution.
    """
    found, size = run.findings, len(model.normals)
    for axis in model.known_ends.keys() - found.ends.keys():
        _record(found, axis, model.known_ends[axis], model.normals)
    axes = [
        a for a in range(size) if a not in found.ends or not found.efficient[found.ends[a].place]
    ]
    queries = [_query(model, axis, found) for axis in axes]
    was_cut = False
    for axis, query, answer in zip(axes, queries, run.answers(queries, share), strict=True):
        if answer.solution is None and answer.message == TIME_IS_UP and share < 1:
            (answer,) = run.answers([query])
        if answer.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            if answer.status is Status.INFEASIBLE and found.points:
                raise Interrupted("the solver called the problem infeasible after solving it")
            raise Ended(answer.status)
        if answer.solution is not None:
            _record(found, axis, answer, model.normals)
        if answer.efficient:
            model.known_ends[axis] = answer
        was_cut |= check(answer)
        run.report(size - len(found.ends))
    return was_cut


def draft_ends(run: Run, model: VectorSubproblems) -> bool:
    """Put a rough end for each coordinate among the findings. Return whether all were found."""
    size = len(model.normals)
    for axis in range(size):
        query = _query(model, axis, run.findings)._replace(hint=None, is_draft=True)
        answer = model.known_ends.get(axis) or next(run.answers([query], 1 / (size + 2 - axis)))
        if answer.solution is None:
            return False
        _record(run.findings, axis, answer, model.normals)
        run.report(size - axis)
    return True


def check(answer: Answer) -> bool:
    """Whether a time limit cut this answer short. One that failed ends the search."""
    is_cut = answer.message == TIME_IS_UP and answer.solution is not None
    if answer.status is Status.STOPPED and not is_cut:
        raise Interrupted(answer.message)
    return is_cut


def measure_of(found: Findings, model: VectorSubproblems, cone: Cone) -> Measure:
    """The measure that the known ends give; at least one must be known."""
    ends = [end.place for end in found.ends.values()]
    sizes = np.max([model.sizes(found.points[i], found.solutions[i]) for i in ends], axis=0)
    return Measure.of(np.array([found.points[i] for i in ends]), sizes, model.units, cone)


def ideal_bound(found: Findings, size: int) -> Floats:
    """A lower bound on each coordinate."""
    return np.array([found.ends[a].bound if a in found.ends else -np.inf for a in range(size)])


def ideal_proofs(found: Findings, size: int) -> list[Floats]:
    pairs = zip(np.eye(size), ideal_bound(found, size).tolist(), strict=True)
    return [plane_proof(axis, level) for axis, level in pairs if level > -np.inf]


def _query(model: VectorSubproblems, axis: int, found: Findings) -> Stages:
    size, hint = len(model.normals), None
    if found.points and model.is_linear and not model.is_convex:
        hint = found.solutions[int((np.array(found.points) @ model.normals[axis]).argmin())]
    stages = np.roll(np.eye(size), -axis, axis=0)
    if size > _MOST_STAGES:
        stages = np.array([stages[0], 1 / (np.abs(model.normals) @ model.units)])
    return Stages(stages, hint=hint)


def _record(found: Findings, axis: int, answer: Answer, normals: Floats) -> None:
    """Keep the better of this end and an earlier one, and the better of their bounds."""
    index, bound = found.ends.get(axis, (None, -np.inf))
    is_better = index is None or normals[axis] @ answer.point < normals[axis] @ found.points[index]
    if index is None or is_better or answer.efficient:
        index = len(found.points)
        found.add_point(answer.point, answer.solution, answer.efficient)
    found.ends[axis] = End(index, max(bound, answer.bounds[0]))
