"""One solution of a model without its whole front: `ideal`, `lexicographic` and `compromise`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import wraps
from typing import Any, NamedTuple, ParamSpec

import numpy as np

from pyomo_setopt import fronts
from pyomo_setopt.arrays import Floats, read_only
from pyomo_setopt.deadline import TIME_IS_UP, OutOfTimeError
from pyomo_setopt.efficient_set import Best
from pyomo_setopt.errors import InputError, ModelError, SolverError, warn
from pyomo_setopt.fronts import Answer, VectorSubproblems, by_name, place_of
from pyomo_setopt.geometry import order_of
from pyomo_setopt.modeling.compiling import (
    Compiled,
    Summary,
    compile_any,
    unambiguous,
)
from pyomo_setopt.modeling.enumerator import part
from pyomo_setopt.modeling.enumerator.task import Task
from pyomo_setopt.status import Status

_Arguments = ParamSpec("_Arguments")


class Levels(NamedTuple):
    """The stages of a lexicographic optimum: each row of `weights` blends minimised objectives."""

    weights: Floats
    slack: Floats
    relative_slack: Floats


def ideal(task: Task) -> Floats:
    axes = np.eye(len(task.senses))
    compiled, model, answers = _answers(
        task, axes, lambda model: fronts.minima(model, task.settings), np.diag
    )
    values = []
    for axis, answer in enumerate(answers):
        if answer.status is Status.INFEASIBLE:
            raise ModelError(f"The model is infeasible, so it has no ideal point: {compiled.note}.")
        if reason := answer.message or compiled.caveat:
            raise SolverError(f"The search for the ideal point stopped: {reason}.")
        if answer.status is Status.APPROXIMATE:
            raise SolverError(
                "The ideal point needs exact optima. Set the solver's MIP gap to zero."
            )
        values.append(-np.inf if answer.status is Status.UNBOUNDED else answer.point[axis])
    if model.caveat:
        raise ModelError(f"The ideal point needs global optima, but {model.caveat}.")
    if compiled.note:
        warn(f"For the ideal point, {compiled.note}.")
    return read_only(np.array(values) * task.senses + 0.0)


def stopped_in_reading(choose: Callable[_Arguments, Best]) -> Callable[_Arguments, Best]:
    """Give a stopped result where the time limit ends the reading of the model."""

    @wraps(choose)
    def wrapped(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> Best:
        try:
            return choose(*arguments, **options)
        except OutOfTimeError:
            return Best(Status.STOPPED, np.nan, np.nan, message=TIME_IS_UP)

    return wrapped


@stopped_in_reading
def lexicographic(
    task: Task, order: Any, slack: Any, relative_slack: Any, levels: Levels | None = None
) -> Best:
    """`levels` count where no `order` is given."""
    names = list(task.goal.names)
    if levels is None or order is not None:
        levels = Levels(np.eye(len(names))[_ranked(order, names)], *np.zeros((2, len(names))))
    room, shares = (
        by_name([given] * len(names) if _is_single(given) else given, what, names, 0.0)
        for given, what in ((slack, "slack"), (relative_slack, "relative_slack"))
    )
    if (room < 0).any() or (shares < 0).any():
        raise InputError("slack and relative_slack must not be negative.")
    stages = levels.weights
    room = np.maximum(levels.slack, stages @ room)
    shares = np.maximum(levels.relative_slack, ((stages > 0) * shares).max(axis=1))
    compiled, model, (answer,) = _answers(
        task, stages, lambda model: [fronts.lexicographic(model, room, shares, task.settings)]
    )
    sense, is_done = task.senses[stages[-1].argmax()], len(answer.bounds) == len(stages)
    value = np.nan if answer.solution is None else stages[-1] @ answer.point
    bound = min(answer.bounds[-1], value) if is_done and not model.caveat else -np.inf
    best = _loaded(answer, task, compiled, model)
    if answer.status is Status.UNBOUNDED:
        value, best = -np.inf, replace(best, message="an objective is unbounded in its turn")
    return replace(best, value=float(sense * value + 0.0), bound=float(sense * bound + 0.0))


@stopped_in_reading
def compromise(task: Task, reference: Any, weights: Any) -> Best:
    names, cone = list(task.goal.names), task.cone
    target = None if reference is None else by_name(reference, "reference", names) * task.senses
    shares = np.ones(len(names)) if weights is None else by_name(weights, "weights", names, 1.0)
    if (shares < 0).any() or not (shares.any() if order_of(cone).is_orthant else shares.all()):
        raise InputError("weights must be positive; without a cone, some of them may be 0.")
    compiled, model, (answer,) = _answers(
        task,
        cone.normals,
        lambda model: [
            fronts.compromise(model, cone, target, shares, task.settings, task.has_rates)
        ],
    )
    value = answer.value
    if answer.status is Status.UNBOUNDED:
        raise ModelError(
            "An objective is unbounded, so it has no range to weigh a compromise by. "
            "Bound the variables."
        )
    if (
        answer.solution is not None
        and not part.are_inside(
            task, answer.point[None], model.resolution, model.sizes(answer.point, answer.solution)
        )[0]
    ):
        raise ModelError(
            f"The compromise {(answer.point * task.senses).tolist()} lies outside a limit that "
            "can only filter, as on the better side. Move it by reference= or weights=."
        )
    bound = min(answer.bounds[0], value) if answer.bounds and not model.caveat else -np.inf
    return replace(_loaded(answer, task, compiled, model), value=value + 0.0, bound=float(bound))


def _answers(
    task: Task,
    normals: Floats,
    search: Callable[[VectorSubproblems], list[Answer]],
    compared: Callable[[Floats], Floats] = np.ravel,
) -> tuple[Compiled, VectorSubproblems, list[Answer]]:
    """A search's answers. `compared` picks from their points what tiny numbers must not change."""

    def solve(compiled: Compiled) -> tuple[VectorSubproblems, list[Answer]]:
        model = task.subproblems(compiled, normals)
        return model, search(model)

    def summary(result: tuple[VectorSubproblems, list[Answer]]) -> Summary:
        answers, none = result[1], np.full(normals.shape[1], -np.inf)
        for answer in answers:
            if answer.status not in (Status.OPTIMAL, Status.UNBOUNDED):
                return Summary(answer.status, message=answer.message)
        points = np.array([none if a.solution is None else a.point for a in answers])
        solutions = [a.solution.unpacked() for a in answers if a.solution is not None]
        return Summary(Status.OPTIMAL, compared(points)[None], solutions)

    compiled = compile_any(replace(task.goal, normals=normals))
    compiled = part.narrowed(task, part.constrained(task, compiled))
    compiled, (model, answers) = unambiguous(compiled, solve, summary, task.settings.deadline)
    return compiled, model, answers


def _loaded(answer: Answer, task: Task, compiled: Compiled, model: VectorSubproblems) -> Best:
    status, message = answer.status, answer.message
    if model.caveat and answer.solution is not None and status is not Status.STOPPED:
        status, message = Status.APPROXIMATE, model.caveat
    status, message = compiled.reported(status, message)
    best = Best(status, np.nan, np.nan, solves=answer.solves, message=message)
    if answer.solution is None:
        return best
    task.link(compiled).load(answer.solution)
    return replace(
        best,
        point=read_only(answer.point * task.senses + 0.0),
        infeasibility=model.violation(answer.solution),
        inefficiency=0.0 if answer.efficient and not model.caveat else np.inf,
    )


def _ranked(order: Any, names: Sequence[str]) -> list[int]:
    """The objectives that `order` lists, and then the others."""
    if order is not None and (
        isinstance(order, str | Mapping | set) or not isinstance(order, Iterable)
    ):
        raise InputError("order must be a list of the objectives' names or numbers.")
    listed = [place_of(key, "order", names) for key in ([] if order is None else order)]
    if len(set(listed)) < len(listed):
        raise InputError("order holds an objective twice.")
    return listed + [place for place in range(len(names)) if place not in listed]


def _is_single(given: Any) -> bool:
    return not hasattr(given, "keys") and np.ndim(np.asarray(given, dtype=object)) == 0
