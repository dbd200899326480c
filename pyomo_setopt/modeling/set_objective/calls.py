"""One call on a set objective: from its outcomes to a family, a verdict or a design."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from pyomo_setopt.arrays import Floats, as_vector
from pyomo_setopt.deadline import TIME_IS_UP, Deadline
from pyomo_setopt.efficient_set import Best
from pyomo_setopt.errors import InputError, ModelError
from pyomo_setopt.fronts import RUNNING, Detached, Packed
from pyomo_setopt.geometry import order_of, read_set
from pyomo_setopt.modeling.compiling import Compiled, Summary, Watch, unambiguous
from pyomo_setopt.modeling.set_objective import methods
from pyomo_setopt.modeling.set_objective.methods import SetsWanted
from pyomo_setopt.modeling.set_objective.outcomes import Outcomes
from pyomo_setopt.set_optimization import (
    Found,
    Job,
    SetFamily,
    StoredSets,
    family_of,
    link_of,
    nearest_solution,
)
from pyomo_setopt.set_optimization.designs import Closeness, find_closest
from pyomo_setopt.status import Status


def unread(job: Job, wanted: SetsWanted, names: tuple[str, ...]) -> SetFamily:
    """The family of a model that there was no time to read."""
    found = Found(Status.STOPPED, message=TIME_IS_UP, kind=wanted.kind)
    return family_of(found, job, wanted.concept, StoredSets(Detached([], {}, "")), names)


def solve(
    outcomes: Outcomes,
    job: Job,
    wanted: SetsWanted,
    names: tuple[str, ...],
    watch: Watch[SetFamily],
) -> SetFamily:
    earlier = watch.earlier

    def family(found: Found, own: Outcomes) -> SetFamily:
        solutions = list(map(own.model.with_true_terms, found.solutions))
        return family_of(replace(found, solutions=solutions), job, wanted.concept, own, names)

    def search(model: Compiled) -> tuple[Found, Outcomes]:
        own, own_job = outcomes.over(model), job
        if model is outcomes.model:
            own_job = job if earlier is None else _resumed(earlier, own, job, wanted)

            def so_far(found: Found) -> SetFamily | None:
                is_shorter = len(found.solutions) < len(own_job.known)
                return None if is_shorter else family(replace(found, kind=wanted.kind), own)

            own_job = replace(own_job, settings=watch.over(job.settings, so_far))
        return methods.search(own, own_job, wanted), own

    watch.begin(family(Found(Status.STOPPED, message=RUNNING, kind=wanted.kind), outcomes))
    model, (found, own) = unambiguous(
        outcomes.model, search, lambda result: _summary(*result, job), job.settings.deadline
    )
    if found.status is Status.UNBOUNDED:
        found.message = _why_unbounded(found, model)
    found.status, found.message = model.reported(found.status, found.message)
    is_shorter = earlier is not None and len(found.solutions) < len(earlier.solutions)
    result = family(found, own)
    return result if is_shorter and found.status is Status.STOPPED else watch.end(result)


def _resumed(earlier: SetFamily, outcomes: Outcomes, job: Job, wanted: SetsWanted) -> Job:
    """The job with the earlier family's solutions, which need no second proof."""
    model, link = outcomes.model, link_of(earlier)[1]
    if earlier.solutions and (link.fingerprint, earlier.concept) != (
        outcomes.fingerprint,
        wanted.concept,
    ):
        raise InputError(
            "The family to resume belongs to a different model, relation or concept. Solve "
            "without resume, or with another checkpoint file."
        )
    if wanted.count is not None or wanted.relative_tolerance is not None:
        is_too_many = len(earlier.solutions) > (wanted.count or np.inf)
        if is_too_many or (earlier.kind != "sample" and earlier.status is not Status.STOPPED):
            return job  # some of those would not be well spread
    problem = (outcomes.by_bounds if outcomes.is_design else outcomes.by_supports).joint
    known, unlimited = [], replace(job, settings=job.inner(Deadline()))
    for named in earlier.solutions:
        values = np.full(len(model.owners), np.nan)
        values[model.owned] = [named.get(name, np.nan) for name in model.names]
        x = nearest_solution(problem, values, unlimited)
        known += [] if x is None else [x[: len(values)]]
    return replace(job, known=known, known_are_minimal=link_of(earlier)[0].are_minimal)


def _why_unbounded(found: Found, model: Compiled) -> str:
    if not found.directions:
        return "each solution's set is beaten by another's, without end; give the variables bounds"
    move = model.values(Packed(found.directions[0]))
    ways = [f"{model.names[i]} {'rises' if move[i] > 0 else 'falls'}" for i in np.flatnonzero(move)]
    return (
        f"each set gets better without end as {' and '.join(ways[:5])}, so none is minimal; "
        "give the variables bounds"
    )


def _summary(found: Found, outcomes: Outcomes, job: Job) -> Summary:
    """Designs are compared by their upper image, listed sets by their ends, samples by status."""
    if found.status is Status.COMPLETE and found.image is not None:
        return Summary(found.status, found.image.points, found.solutions)
    if found.status is not Status.COMPLETE or found.kind != "all" or not found.solutions:
        return Summary(found.status, solutions=found.solutions, message=found.message)
    z = np.array([outcomes.by_points.at(x) for x in found.solutions]) @ job.cone.normals.T
    ends = z.max(axis=1) if job.relation == "upper" else z.min(axis=1)
    return Summary(found.status, ends, found.solutions)


def improved(outcomes: Outcomes, job: Job, model: Any, *, to_the_end: bool) -> tuple[Found, Floats]:
    """A solution whose set strictly precedes the present one, if any, and the present solution."""

    def summary(result: tuple[Found, Floats]) -> Summary:
        found, present = result
        return Summary(found.status, np.array([[len(found.solutions)]]), [present], found.message)

    compiled, (found, present) = unambiguous(
        outcomes.model,
        lambda own: methods.improved(outcomes.over(own), job, model, to_the_end),
        summary,
        job.settings.deadline,
    )
    found.message = found.message or compiled.caveat
    return found, present


def closest(outcomes: Outcomes, job: Job, target: Any, direction: Any) -> Best:
    if not outcomes.is_design:
        raise ModelError(
            f'{outcomes.name}: closest chooses among designs, under the relation "lower". For '
            "scenarios, minimise a SetScalarization against the target."
        )
    size, generators = job.cone.dimension, None
    if direction is not None:
        order_of(job.cone).weights(direction := as_vector(direction, "direction", size))
    if target is not None:
        body = read_set(target, "target")[0].constant
        if body.dimension != size or body.is_empty:
            raise InputError(f"target must be a nonempty set in {size} dimensions.")
        generators = body.hull.points + body.offset, body.hull.cleaned.rays

    def summary(result: tuple[Found, Closeness]) -> Summary:
        found, values = result[0], np.array([[result[1].value]])
        return Summary(found.status, values, found.solutions, found.message)

    model, (found, best) = unambiguous(
        outcomes.model,
        lambda own: find_closest(outcomes.over(own).by_bounds, job, generators, direction),
        summary,
        job.settings.deadline,
    )
    if found.status is Status.UNBOUNDED:
        found.message = _why_unbounded(found, model)
    own = Status.OPTIMAL if found.status is Status.COMPLETE else found.status
    status, message = model.reported(own, found.message)
    if not found.solutions:
        bound = np.inf if status is Status.INFEASIBLE else best.bound
        return Best(status, np.nan, bound, solves=found.solves, message=message)
    model.load(Packed(found.solutions[0]))
    return Best(status, best.value, best.bound, best.point, solves=found.solves, message=message)
