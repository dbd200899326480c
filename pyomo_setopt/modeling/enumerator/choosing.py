"""One solution of a model without its whole front: `ideal`, `lexicographic` and `compromise`."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from pyomo_setopt import fronts
from pyomo_setopt.arrays import Floats, as_floats, as_vector, plain, read_only
from pyomo_setopt.efficient_set import Best
from pyomo_setopt.errors import InputError, ModelError, SolverError
from pyomo_setopt.fronts import Answer, Subproblems
from pyomo_setopt.geometry import order_of
from pyomo_setopt.modeling.enumerator.compiling import Compiled, compile_any
from pyomo_setopt.modeling.enumerator.methods import subproblems_of
from pyomo_setopt.modeling.enumerator.task import Task
from pyomo_setopt.status import Status


def ideal(task: Task) -> Floats:
    compiled, model = _model(task, np.eye(len(task.senses)))
    values = []
    for axis, answer in enumerate(fronts.minima(model, task.settings)):
        if answer.status is Status.INFEASIBLE:
            raise ModelError(
                "The model is infeasible, so it has no ideal point. Check its constraints."
            )
        if answer.message:
            raise SolverError(f"The search for the ideal point stopped: {answer.message}.")
        if answer.status is Status.APPROXIMATE:
            raise SolverError(
                "The ideal point needs exact optima. Set the solver's MIP gap to zero."
            )
        if answer.solution is not None:
            compiled.confirm([answer.solution.unpacked()])
        values.append(-np.inf if answer.status is Status.UNBOUNDED else answer.point[axis])
    if model.doubt:
        warnings.warn(f"These may be local optima: {model.doubt}.", stacklevel=3)
    return read_only(np.array(values) * task.senses + 0.0)


def lexicographic(task: Task, order: Any, slack: Any, relative_slack: Any) -> Best:
    names = list(task.goal.names)
    ranked = _ranked(order, names)
    room, shares = (
        _for_each(given, what, names, 0.0, single=True)
        for given, what in ((slack, "slack"), (relative_slack, "relative_slack"))
    )
    if (room < 0).any() or (shares < 0).any():
        raise InputError("slack and relative_slack must not be negative.")
    compiled, model = _model(task, np.eye(len(names)))
    answer = fronts.lexicographic(model, ranked, room, shares, task.settings)
    sense, is_done = task.senses[ranked[-1]], len(answer.bounds) == len(names)
    value = np.nan if answer.solution is None else answer.point[ranked[-1]]
    bound = min(answer.bounds[-1], value) if is_done and not model.doubt else -np.inf
    best = _loaded(answer, task, compiled, model)
    if answer.status is Status.UNBOUNDED:
        value, best = -np.inf, replace(best, message="an objective is unbounded in its turn")
    return replace(best, value=float(sense * value + 0.0), bound=float(sense * bound + 0.0))


def compromise(task: Task, reference: Any, weights: Any) -> Best:
    names, cone = list(task.goal.names), task.cone
    target = None if reference is None else _for_each(reference, "reference", names) * task.senses
    shares = np.ones(len(names)) if weights is None else _for_each(weights, "weights", names, 1.0)
    if (shares < 0).any() or not (shares.any() if order_of(cone).is_orthant else shares.all()):
        raise InputError("weights must be positive; without a cone, some of them may be 0.")
    compiled, model = _model(task, cone.normals)
    answer, value = fronts.compromise(model, cone, target, shares, task.settings)
    if answer.status is Status.UNBOUNDED:
        raise ModelError(
            "An objective is unbounded, so it has no range to weigh a compromise by. "
            "Bound the variables."
        )
    bound = min(answer.bounds[0], value) if answer.bounds and not model.doubt else -np.inf
    return replace(_loaded(answer, task, compiled, model), value=value + 0.0, bound=float(bound))


def _model(task: Task, normals: Floats) -> tuple[Compiled, Subproblems]:
    compiled = compile_any(replace(task.goal, normals=normals))
    return compiled, subproblems_of(compiled, normals, task.solver)


def _loaded(answer: Answer, task: Task, compiled: Compiled, model: Subproblems) -> Best:
    best = Best(answer.status, np.nan, np.nan, solves=answer.solves, message=answer.message)
    if answer.solution is None:
        return best
    compiled.confirm([answer.solution.unpacked()])
    compiled.load(answer.solution)
    best = replace(
        best,
        point=read_only(answer.point * task.senses + 0.0),
        infeasibility=model.violation(answer.solution),
        inefficiency=0.0 if answer.efficient and not model.doubt else np.inf,
    )
    if model.doubt and best.status is not Status.STOPPED:
        return replace(best, status=Status.APPROXIMATE, message=model.doubt)
    return best


def _place(key: Any, what: str, names: Sequence[str]) -> int:
    """The number of the objective that a number, a name or a Pyomo component stands for."""
    key = plain(getattr(key, "name", key))
    if isinstance(key, str) and names.count(key) == 1:
        return names.index(key)
    if isinstance(key, Integral) and not isinstance(key, bool) and 0 <= int(key) < len(names):
        return int(key)
    raise InputError(
        f"{what} holds {key!r}, which is not one of the objectives {list(names)} or their numbers, "
        f"0 to {len(names) - 1}."
    )


def _ranked(order: Any, names: Sequence[str]) -> list[int]:
    """The objectives that `order` lists, and then the others."""
    if order is not None and (
        isinstance(order, str | Mapping | set) or not isinstance(order, Iterable)
    ):
        raise InputError("order must be a list of the objectives' names or numbers.")
    listed = [_place(key, "order", names) for key in ([] if order is None else order)]
    if len(set(listed)) < len(listed):
        raise InputError("order holds an objective twice.")
    return listed + [place for place in range(len(names)) if place not in listed]


def _for_each(
    given: Any, what: str, names: Sequence[str], default: float | None = None, single: bool = False
) -> Floats:
    """A number for each objective, from a list, a dictionary, or if `single` from one number."""
    if hasattr(given, "keys"):  # also a row of a data frame
        by_place = {_place(key, what, names): value for key, value in given.items()}
        if default is None and len(by_place) < len(names):
            raise InputError(f"{what} must have an entry for each of {list(names)}.")
        given = [by_place.get(place, default) for place in range(len(names))]
    if single and (number := as_floats(given, what)).ndim == 0:
        return np.full(len(names), float(number))
    return as_vector(given, what, len(names))
