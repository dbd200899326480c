"""Choosing the search for a set objective, by its relation and by how its set moves."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral
from types import SimpleNamespace
from typing import Any

import numpy as np

from pyomo_setopt.arrays import Floats, as_count, plain
from pyomo_setopt.deadline import TIME_IS_UP
from pyomo_setopt.errors import InputError, ModelError
from pyomo_setopt.fronts import Detached
from pyomo_setopt.modeling.compiling import Compiled, Summary, unambiguous
from pyomo_setopt.modeling.set_objective.outcomes import Outcomes
from pyomo_setopt.modeling.set_objective.present import present_solution
from pyomo_setopt.set_optimization import Found, Job, SetFamily, family_of
from pyomo_setopt.set_optimization.designs import find_designs, improved_design
from pyomo_setopt.set_optimization.scenarios import (
    NoLatticeError,
    ScenarioSteps,
    find_robust,
    find_sample,
    improved_polytope,
    improved_robust,
)
from pyomo_setopt.status import Status

_USUAL_SETS, _MOST_SETS = 10, 10_000
_ONLY_SPANNING = (
    "these sets span the upper image, and other minimal sets may lie between them; "
    'sets="extreme" asks for no more'
)


def checked_sets(sets: Any) -> str | int | None:
    if isinstance(sets := plain(sets), Integral) and not isinstance(sets, bool):
        return as_count(sets, "sets", most=_MOST_SETS)
    if sets is not None and (not isinstance(sets, str) or sets not in ("extreme", "all")):
        raise InputError(f'sets must be None, "extreme", "all" or a whole number, not {sets!r}.')
    return sets


def solve(
    outcomes: Outcomes, job: Job, wanted: str | int | None, names: tuple[str, ...]
) -> SetFamily:
    def search(model: Compiled) -> tuple[Found, str, Outcomes]:
        return *_found(own := outcomes.over(model), job, wanted), own

    model, (found, kind, own) = unambiguous(
        outcomes.model, search, lambda result: _summary(*result, job), job.settings.deadline
    )
    has_several = len(found.solutions) + len(found.directions) > 1
    if wanted is None and kind == "extreme" and found.status is Status.COMPLETE and has_several:
        found.status, found.message = Status.APPROXIMATE, _ONLY_SPANNING
    found.status, found.message = model.reported(found.status, found.message)
    found.solutions = list(map(model.with_true_terms, found.solutions))
    return family_of(found, kind, job, own, names)


def unread(job: Job, wanted: str | int | None, names: tuple[str, ...]) -> SetFamily:
    """The family of a model that there was no time to read."""
    kind = wanted if isinstance(wanted, str) else "sample"
    link: Any = SimpleNamespace(model=Detached([], {}, ""))
    return family_of(Found(Status.STOPPED, message=TIME_IS_UP), kind, job, link, names)


def _summary(found: Found, kind: str, outcomes: Outcomes, job: Job) -> Summary:
    """Designs are compared by their upper image, listed sets by their ends, samples by status."""
    if found.status is Status.COMPLETE and found.image is not None:
        return Summary.of_image(found.image, job.cone.normals)._replace(solutions=found.solutions)
    if found.status is not Status.COMPLETE or kind != "all":
        return Summary(found.status, solutions=found.solutions, message=found.message)
    z = np.array([outcomes.by_points.at(x) for x in found.solutions]) @ job.cone.normals.T
    return Summary(found.status, z.max(axis=1) if job.is_upper else z.min(axis=1), found.solutions)


def _found(outcomes: Outcomes, job: Job, wanted: str | int | None) -> tuple[Found, str]:
    """What the search found, and the kind of family that this is."""
    _check_form(outcomes, job)
    if wanted is None and not (job.is_upper or outcomes.has_moving_points or outcomes.is_finite):
        wanted = "extreme"
    found = None
    if wanted in (None, "all"):
        with _on_a_lattice(outcomes, job, is_needed=wanted == "all"):
            found = find_robust(outcomes.by_points, _steps(outcomes, job), job)
        wanted = "all" if found else _USUAL_SETS if job.is_upper else "extreme"
    return found or _without_a_lattice(outcomes, job, wanted), wanted if isinstance(
        wanted, str
    ) else "sample"


def _without_a_lattice(outcomes: Outcomes, job: Job, wanted: str | int | None) -> Found:
    names, keeps_points = list(outcomes.model.column_names), not outcomes.has_moving_points
    if wanted == "extreme":
        if job.is_upper or not keeps_points:
            raise ModelError(
                f'{outcomes.name}: sets="extreme" needs the relation "lower", and a set that is '
                'shifted or has moving bounds. For moving points use sets="all" on an integer '
                'model, or a number under "upper".'
            )
        return find_designs(outcomes.by_bounds, job, names)
    if job.is_upper and (keeps_points or not outcomes.is_finite):
        return find_sample(outcomes.by_points, job, int(wanted or 0))
    raise ModelError(
        f'{outcomes.name}: a number of sets needs the relation "upper" and a polytope, such as '
        "the hull() of a FiniteSet. Otherwise leave `sets` out, and give a time_limit."
    )


def improved(outcomes: Outcomes, job: Job, model: Any, *, to_the_end: bool) -> tuple[Found, Floats]:
    """A solution whose set strictly precedes the present one, if any, and the present solution."""

    def summary(result: tuple[Found, Floats]) -> Summary:
        found, present = result
        return Summary(found.status, np.array([[len(found.solutions)]]), [present], found.message)

    compiled, (found, present) = unambiguous(
        outcomes.model,
        lambda own: _improved(outcomes.over(own), job, model, to_the_end),
        summary,
        job.settings.deadline,
    )
    found.message = found.message or compiled.caveat
    return found, present


def _improved(outcomes: Outcomes, job: Job, model: Any, to_the_end: bool) -> tuple[Found, Floats]:
    _check_form(outcomes, job)
    compiled, size = outcomes.model, len(outcomes.model.owners)
    if not (job.is_upper or outcomes.has_moving_points):
        joint = present_solution(compiled, outcomes.by_bounds.joint, job, model)
        return improved_design(outcomes.by_bounds, job, joint), joint[:size]
    problem = outcomes.by_points
    if job.is_upper and not (outcomes.is_finite and outcomes.has_moving_points):
        x = present_solution(compiled, problem.joint, job, model)
        return improved_polytope(problem, job, x, to_the_end=to_the_end), x
    x = present_solution(compiled, problem.joint, job, model)
    with _on_a_lattice(outcomes, job, is_needed=True):
        found = improved_robust(problem, _steps(outcomes, job), job, x)
    return found, x


def _check_form(outcomes: Outcomes, job: Job) -> None:
    if outcomes.has_moving_bounds and (job.is_upper or outcomes.has_moving_points):
        raise ModelError(
            f'The set of {outcomes.name} has moving bounds, which need the relation "lower" and no '
            "moving points beside them. Give the set by its corners instead, with "
            "Polyhedron.from_points."
        )


def _steps(outcomes: Outcomes, job: Job) -> ScenarioSteps:
    return ScenarioSteps.of(outcomes.by_points, job.cone, list(outcomes.model.column_names))


@contextmanager
def _on_a_lattice(outcomes: Outcomes, job: Job, *, is_needed: bool) -> Iterator[None]:
    """Name the remedy if the points have no lattice, or pass on if another search takes them."""
    if outcomes.has_moving_bounds:
        raise ModelError(
            f'The set of {outcomes.name} has moving bounds, so sets="all" cannot list it. Use '
            'sets="extreme".'
        )
    try:
        yield
    except NoLatticeError as error:
        has_another = not outcomes.has_moving_points or (job.is_upper and not outcomes.is_finite)
        if has_another and not is_needed:
            return
        other = 'take its hull under the relation "upper", for a sample of minimal sets'
        if has_another:
            other = "ask for a number of sets" if job.is_upper else 'use sets="extreme"'
        raise ModelError(
            f"The minimal sets of {outcomes.name} cannot be listed: {error}, or {other}."
        ) from None
