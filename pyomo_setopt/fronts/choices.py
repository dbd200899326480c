"""Single solutions of a model: the ideal point's, a lexicographic optimum, and a compromise."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pyomo_setopt.arrays import Floats
from pyomo_setopt.fronts.ends import check, find_ends, measure_of
from pyomo_setopt.fronts.findings import Ended
from pyomo_setopt.fronts.queries import Answer, Probe, Stages, polish
from pyomo_setopt.fronts.ranges import inside
from pyomo_setopt.fronts.run import Run, Settings
from pyomo_setopt.fronts.subproblems import VectorSubproblems
from pyomo_setopt.geometry import Cone
from pyomo_setopt.status import Status


def minima(model: VectorSubproblems, settings: Settings) -> list[Answer]:
    """For each coordinate, the answer to minimising it alone; fewer, if the run is stopped."""
    run, answers = Run("the ideal point", model, settings, None), list[Answer]()

    def search() -> None:
        for answer in run.answers([Stages(axis[None]) for axis in np.eye(len(model.normals))]):
            answers.append(answer)
            run.report(len(model.normals) - len(answers))

    run.carry_out(search, lambda why: answers.append(Answer(Status.STOPPED, message=why)))
    return answers


def lexicographic(
    model: VectorSubproblems, slack: Floats, shares: Floats, settings: Settings
) -> Answer:
    """Minimise the coordinates in turn. The bounds are those of the stages."""
    stages = np.eye(len(slack))

    def search(run: Run, keep: Callable[[Answer], Answer]) -> None:
        best = keep(*run.answers([Stages(stages, slack, shares)]))
        if best.solution is not None and (slack + shares)[:-1].any():
            # An objective may have used more of its slack than the later ones needed.
            keep(_polished(best, *run.answers([Stages(stages[:-1], start=best)])))

    return _choose("a lexicographic optimum", model, settings, search)


def compromise(
    model: VectorSubproblems,
    cone: Cone,
    reference: Floats | None,
    weights: Floats,
    settings: Settings,
    by_objectives: bool = False,
) -> Answer:
    """The efficient solution with the least weighted shortfall from `reference`.

    That is by default the best over the ends: of each coordinate, or else `by_objectives`.
    """
    probes: list[Probe] = []

    def search(run: Run, keep: Callable[[Answer], Answer]) -> None:
        found, normals = run.findings, model.normals
        find_ends(run, model, 1 / (len(normals) + 1))
        measure = measure_of(found, model, cone)
        ideal = (np.array(found.points) @ normals.T).min(axis=0)
        ideal = normals @ np.min(found.points, axis=0) if by_objectives else ideal
        target = ideal if reference is None else normals @ reference
        steps = normals @ inside(cone, measure.ranges / np.where(weights > 0, weights, 1.0))
        target = np.where(np.abs(normals) @ weights > 0, target, np.inf)
        probes.append(Probe(target, steps, start=found.solutions[0]))
        best = keep(*run.answers(probes))
        if not best.efficient:
            best = keep(_polished(best, *run.answers([polish(best, model, measure)])))
        if best.status is Status.OPTIMAL and not all(found.efficient):
            keep(best._replace(status=Status.APPROXIMATE))

    answer = _choose("a compromise", model, settings, search)
    if answer.solution is None:
        return answer
    shortfalls = (model.normals @ answer.point - probes[0].reference) / probes[0].steps
    return answer._replace(value=float(shortfalls.max()))


def _polished(first: Answer, second: Answer) -> Answer:
    """The second answer's solution, with the first one's bounds and the worse of their statuses."""
    status = first.status if second.status is Status.OPTIMAL else second.status
    return second._replace(
        status=status, bounds=first.bounds, message=second.message or first.message
    )


def _choose(
    label: str,
    model: VectorSubproblems,
    settings: Settings,
    search: Callable[[Run, Callable[[Answer], Answer]], None],
) -> Answer:
    """Run a search that hands each better answer to `keep`, and return the last."""
    run, kept = Run(label, model, settings, None), [Answer(Status.STOPPED)]

    def keep(answer: Answer) -> Answer:
        kept.append(answer)
        if answer.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            raise Ended(answer.status)
        if check(answer):
            kept.append(answer._replace(status=Status.STOPPED))
        run.report(0)
        return kept[-1]

    def complete() -> Answer:
        try:
            search(run, keep)
        except Ended as end:
            return Answer(end.status)
        return kept[-1]

    last = run.carry_out(
        complete, lambda why: kept[-1]._replace(status=Status.STOPPED, message=why)
    )
    return last._replace(solves=run.findings.solves)
