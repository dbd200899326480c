"""The variables' present values as a solution."""

from __future__ import annotations

import math

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import identify_variables

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.errors import InputError
from pyomo_setopt.fronts import VectorProgram
from pyomo_setopt.geometry.bodies import current_value
from pyomo_setopt.modeling.compiling import Compiled
from pyomo_setopt.modeling.reading import blocks, is_disjunct, is_guard, members
from pyomo_setopt.modeling.terms import TermData, core_of, term_of
from pyomo_setopt.set_optimization import Job, nearest_solution
from pyomo_setopt.solvers import DEFAULT_SOLVER


def present_solution(
    compiled: Compiled, joint: VectorProgram, job: Job, model: pyo.Block
) -> Floats:
    """The solution of `joint` that the present values stand for; they must be feasible."""
    values = np.full(len(compiled.owners), np.nan)
    is_used = np.count_nonzero(compiled.problem.costs, axis=0)
    for column in compiled.owned:
        variable = compiled.owners[column]
        if (term := term_of(variable)) is not None:
            values[column] = (
                core_of(term).evaluate(DEFAULT_SOLVER, {}).value if is_used[column] else np.nan
            )
        elif is_used[column] or variable.value is not None:
            values[column] = current_value(variable)
    solution = None if np.isinf(values).any() else nearest_solution(joint, values, job)
    if solution is None:
        raise InputError(
            f"The variables' present values are no solution: {_breach(compiled, model)}. Solve the "
            "model, or load a solution."
        )
    return solution


def _breach(compiled: Compiled, model: pyo.Block) -> str:
    for variable in (compiled.owners[column] for column in compiled.owned):
        if (value := variable.value) is not None and term_of(variable) is None:
            if _is_outside(variable.lb, value, variable.ub):
                return f"{variable.name} is outside its bounds"
            if variable.is_integer() and abs(value - round(value)) > tolerances.USERS_INTEGRALITY:
                return f"{variable.name} is not whole"
    columns = set(map(id, compiled.owners))

    def is_plain(block: pyo.Block) -> bool:
        return block.active and not (
            is_guard(block) or is_disjunct(block) or isinstance(block, TermData)
        )

    for block in blocks(model, is_plain):
        for constraint in members(block, pyo.Constraint):
            own = list(identify_variables(constraint.body, include_fixed=False))
            if all(id(x) in columns and x.value is not None and not term_of(x) for x in own) and (
                _is_outside(constraint.lb, pyo.value(constraint.body), constraint.ub)
            ):
                return f"they break {constraint.name}"
    return "they leave the set empty, or break a disjunction or a limit on a term"


def _is_outside(lower: float | None, value: float, upper: float | None) -> bool:
    low, high = -math.inf if lower is None else lower, math.inf if upper is None else upper
    return max(low - value, value - high) > tolerances.SOLVED_VALUE * abs(value)
