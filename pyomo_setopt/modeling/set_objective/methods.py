"""Choosing the search for a set objective, by its relation and by how its set moves."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

from pyomo_setopt.arrays import Floats, as_count, as_limit, plain
from pyomo_setopt.errors import InputError, ModelError
from pyomo_setopt.modeling.set_objective.outcomes import Outcomes
from pyomo_setopt.modeling.set_objective.present import present_solution
from pyomo_setopt.set_optimization import Found, Job, MovingPoints
from pyomo_setopt.set_optimization.designs import (
    find_designs,
    find_integer_designs,
    improved_design,
)
from pyomo_setopt.set_optimization.scenarios import (
    CONCEPTS,
    NoLatticeError,
    PolytopeComparisons,
    ScenarioComparisons,
    ScenarioSteps,
    find_concept,
    find_finite_sample,
    find_robust,
    find_sample,
    improved_by,
    improved_robust,
)
from pyomo_setopt.status import Status

_USUAL_SETS, _MOST_SETS = 10, 10_000
_ONLY_SPANNING = (
    "these sets span the upper image, and other minimal sets may lie between them; "
    'sets="extreme" asks for no more'
)


@dataclass(frozen=True)
class SetsWanted:
    sets: str | int | None
    concept: str
    relative_tolerance: float | None

    @classmethod
    def of(cls, sets: Any, concept: Any, relative_tolerance: Any) -> SetsWanted:
        if isinstance(sets := plain(sets), Integral) and not isinstance(sets, bool):
            sets = as_count(sets, "sets", most=_MOST_SETS)
        elif sets is not None and (not isinstance(sets, str) or sets not in ("extreme", "all")):
            raise InputError(
                f'sets must be None, "extreme", "all" or a whole number, not {sets!r}.'
            )
        if not isinstance(concept, str) or concept not in CONCEPTS:
            raise InputError(f"concept must be one of {list(CONCEPTS)}, not {concept!r}.")
        tolerance = as_limit(relative_tolerance, "relative_tolerance")
        if tolerance is not None and sets == "all":
            raise InputError('sets="all" takes no relative_tolerance. Leave one of them out.')
        return cls(sets, concept, tolerance)

    @property
    def kind(self) -> str:
        """That of the family, as far as it is known before the search."""
        return self.sets if isinstance(self.sets, str) else "sample"

    @property
    def count(self) -> int | None:
        return self.sets if isinstance(self.sets, int) else None


def search(outcomes: Outcomes, job: Job, wanted: SetsWanted) -> Found:
    if wanted.concept != "minimal" and job.relation != "upper":
        raise InputError(
            f'concept="{wanted.concept}" judges scenarios by their worst cases. Give '
            f'{outcomes.name} the relation "upper".'
        )
    if outcomes.is_design:
        return _designs(outcomes, job, wanted)
    if wanted.sets == "extreme" or wanted.relative_tolerance is not None:
        what = 'sets="extreme"' if wanted.sets == "extreme" else "relative_tolerance"
        raise ModelError(
            f'{outcomes.name}: {what} needs the relation "lower", and a set that is shifted or has '
            'moving bounds. Use sets="all" on an integer model, or a number of sets.'
        )
    if wanted.concept in ("highly", "flimsily") and not outcomes.is_finite:
        raise ModelError(
            f'{outcomes.name}: concept="{wanted.concept}" judges each scenario by itself, so it '
            "needs them as a FiniteSet."
        )
    has_sample = _has_a_sample(outcomes, job, wanted.concept)
    if wanted.sets == "all" or not has_sample or (wanted.sets is None and outcomes.has_few_points):
        with _on_a_lattice(outcomes, has_sample, is_needed=wanted.sets == "all"):
            return _listed(outcomes, job, wanted)
    count = wanted.count or _USUAL_SETS
    if _is_polytope(outcomes, job) and wanted.concept in ("minimal", "efficient", "weakly"):
        return find_sample(outcomes.by_supports, job, count)
    return find_finite_sample(outcomes.by_points, job, count, wanted.concept)


def _is_polytope(outcomes: Outcomes, job: Job) -> bool:
    """Whether worst cases of the hull decide. A set that is only shifted is as good as its hull."""
    if not (outcomes.has_moving_points or outcomes.has_moving_bounds):
        return True
    return job.relation == "upper" and not outcomes.is_finite


def _has_a_sample(outcomes: Outcomes, job: Job, concept: str) -> bool:
    return outcomes.is_finite or (_is_polytope(outcomes, job) and concept != "strictly")


def _listed(outcomes: Outcomes, job: Job, wanted: SetsWanted) -> Found:
    problem, names = outcomes.by_points, list(outcomes.model.column_names)
    if wanted.count is not None:
        raise ModelError(
            f'{outcomes.name}: a number of sets needs a FiniteSet, or the relation "upper" and a '
            'concept other than "strictly". Leave `sets` out, and give a time_limit.'
        )
    if wanted.concept == "minimal":
        return replace(find_robust(problem, _steps(problem, outcomes, job), job), kind="all")
    return replace(find_concept(problem, job, wanted.concept, names), kind="all")


def _designs(outcomes: Outcomes, job: Job, wanted: SetsWanted) -> Found:
    problem, sets, tolerance = outcomes.by_bounds, wanted.sets, wanted.relative_tolerance
    wants_all = sets == "all" or (sets is None and tolerance is None)
    is_discrete = bool(problem.program.integer[problem.used].all())
    if wants_all and not outcomes.has_moving_bounds and (outcomes.is_finite or sets == "all"):
        with _on_a_lattice(outcomes, True, is_needed=sets == "all" and not is_discrete):
            return _listed(outcomes, job, wanted)
    if sets == "all" and not is_discrete:
        raise ModelError(
            f'The set of {outcomes.name} depends on continuous decisions, so sets="all" cannot '
            'list its minimal sets. Use sets="extreme", or a number.'
        )
    names = list(outcomes.model.column_names)
    first = replace(job, known=job.known if job.known_are_minimal else [])
    found = find_designs(problem, first, names, wanted.count, tolerance)
    found.kind = "extreme" if wanted.count is None and tolerance is None else "sample"
    if not wants_all or found.status is not Status.COMPLETE:
        return found
    if is_discrete and found.image is not None and len(problem.used):
        every = _every_design(outcomes, job, found.solutions)
        solves = found.solves + every.solves
        return replace(every, kind="all", image=found.image, gap=found.gap, solves=solves)
    if len(found.solutions) + len(found.directions) > 1:
        found.status, found.message = Status.APPROXIMATE, _ONLY_SPANNING
    return found


def _every_design(outcomes: Outcomes, job: Job, spanning: list[Floats]) -> Found:
    """The shifts of one set are a front, for which a lattice is quicker."""
    problem = outcomes.by_bounds
    if not outcomes.has_moving_bounds and outcomes.is_bounded:
        shift = MovingPoints(problem.program, problem.slopes[None], problem.offset[None], True)
        with _on_a_lattice(outcomes, True, is_needed=False):
            return find_robust(shift, _steps(shift, outcomes, job), replace(job, known=spanning))
    return find_integer_designs(problem, job, [*job.known, *spanning])


def improved(outcomes: Outcomes, job: Job, model: Any, to_the_end: bool) -> tuple[Found, Floats]:
    """A solution whose set strictly precedes the present one, if any, and the present solution."""
    compiled, size = outcomes.model, len(outcomes.model.owners)
    if outcomes.is_design:
        joint = present_solution(compiled, outcomes.by_bounds.joint, job, model)
        return improved_design(outcomes.by_bounds, job, joint), joint[:size]
    if _is_polytope(outcomes, job):
        x = present_solution(compiled, outcomes.by_supports.joint, job, model)
        return improved_by(
            PolytopeComparisons(outcomes.by_supports, job), job, x, to_the_end=to_the_end
        ), x
    problem = outcomes.by_points
    x = present_solution(compiled, problem.joint, job, model)
    with _on_a_lattice(outcomes, outcomes.is_finite, is_needed=False):
        return improved_robust(problem, _steps(problem, outcomes, job), job, x), x
    return improved_by(ScenarioComparisons(problem, job), job, x, to_the_end=to_the_end), x


def _steps(problem: MovingPoints, outcomes: Outcomes, job: Job) -> ScenarioSteps:
    return ScenarioSteps.of(problem, job.cone, list(outcomes.model.column_names))


@contextmanager
def _on_a_lattice(outcomes: Outcomes, has_another: bool, *, is_needed: bool) -> Iterator[None]:
    """Name the remedy if the points have no lattice, or pass on if another search takes them."""
    try:
        yield
    except NoLatticeError as error:
        if has_another and not is_needed:
            return
        other = "ask for a number of sets" if has_another else "give its points as a FiniteSet"
        raise ModelError(
            f"The minimal sets of {outcomes.name} cannot be listed: {error}, or {other}."
        ) from None
