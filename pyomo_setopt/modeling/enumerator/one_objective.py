"""`solve`: a model with terms and one objective, in one checked call."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData

from pyomo_setopt.arrays import as_flag, as_zero_tolerance
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.efficient_set import Best
from pyomo_setopt.errors import InputError, ModelError
from pyomo_setopt.fronts import Settings
from pyomo_setopt.geometry import Cone
from pyomo_setopt.modeling.compiling import Goal, check_restrictions
from pyomo_setopt.modeling.enumerator import choosing
from pyomo_setopt.modeling.enumerator.task import Task
from pyomo_setopt.modeling.reading import NO_KERNEL
from pyomo_setopt.solvers import Solver, SolverChoice
from pyomo_setopt.status import Status


def solve(
    model: Any,
    solver: SolverChoice = None,
    *,
    time_limit: float | None = None,
    tee: bool = False,
    zero_tolerance: float | None = None,
    bilinear: bool = False,
) -> Best:
    """Optimise a model's active objective, check the solution, and load it.

    Terms, disjunctions and logic are expanded on a copy, so only the variables' values change.

    Args:
        model: a concrete Pyomo model with one active Objective.
        solver: None for HiGHS, a Pyomo solver name, or a solver object.
        time_limit: seconds, after which the best solution so far is loaded, as "stopped".
        tee: print the solver's own log.
        zero_tolerance: numbers of the model up to this size are read as 0.
        bilinear: allow bilinear constraints, for a global solver, where no MILP is exact.

    Returns:
        A `Best`, with the `status`, the objective's `value` and its proven `bound`.

    Example:
        >>> m = pyo.ConcreteModel()
        >>> m.x = pyo.Var([0, 1], bounds=(0, 4))
        >>> m.far = so.PolyhedralGauge(gauge=so.Gauge.l1(2), vector=[m.x[0] - 1, m.x[1] - 1])
        >>> m.goal = pyo.Objective(expr=m.far.expr, sense=pyo.maximize)
        >>> so.solve(m).value
        6.0
    """
    settings = Settings(Deadline(time_limit))
    if not isinstance(model, BlockData) or not model.is_constructed():
        raise InputError(
            "solve needs a concrete model. Call create_instance() on an AbstractModel first. "
            + NO_KERNEL
        )
    if model.parent_block() is not None:
        raise InputError(f"{model.name} is a block. Pass the whole model.")
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise ModelError(
            f"solve needs one active Objective, and the model has {len(objectives)}. For several, "
            "use an EfficientEnumerator."
        )
    (objective,), sense = objectives, int(objectives[0].sense)
    least = as_zero_tolerance(zero_tolerance)
    goal = Goal(
        model, [sense * objective.expr], [objective.name], np.ones((1, 1)), settings.deadline, least
    )
    goal = replace(goal, bilinear=as_flag(bilinear, "bilinear"))
    check_restrictions(goal)
    task = Task(goal, Cone.orthant(1), [sense], Solver.of(solver, tee), settings)
    best = choosing.lexicographic(task, None, 0, 0)
    is_unbounded = best.status is Status.UNBOUNDED
    return replace(best, message="the objective is unbounded") if is_unbounded else best
