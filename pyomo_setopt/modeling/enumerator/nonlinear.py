"""Convex Pyomo expressions as functions of a solution vector, and Pyomo's NLP solvers."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import identify_variables
from pyomo.core.expr.calculus.diff_with_pyomo import DifferentiationException, reverse_ad
from pyomo.repn import generate_standard_repn
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.convex import ConvexProgram, Cut, Function, Linear, Promised, Quadratic, Tangent
from pyomo_setopt.errors import ModelError, SolverError
from pyomo_setopt.fronts import Interrupted, check_time
from pyomo_setopt.modeling.enumerator.compiling import Compiled
from pyomo_setopt.solvers import SolverChoice, linear_expression, model_solver, most_degree


def convex_program(compiled: Compiled, nlp_solver: Any = None) -> ConvexProgram:
    """The compiled goal's criterion and constraints. Evaluating them sets its model's variables."""
    places = {id(variable): column for column, variable in enumerate(compiled.columns)}
    criterion = as_function(compiled.goal.criterion, places, "The criterion")
    constraints = []
    for constraint in compiled.nonlinear:
        lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
        if lower is not None and upper is not None:
            raise ModelError(
                f"The constraint {constraint.name} is nonlinear and limited on both sides, so it "
                "is not convex. Write it as one inequality."
            )
        if lower is not None or upper is not None:
            excess = lower - body if upper is None else body - upper
            constraints.append(as_function(excess, places, f"The constraint {constraint.name}"))
    local = (
        None if nlp_solver is None else partial(_solve_by_pyomo, compiled, model_solver(nlp_solver))
    )
    return ConvexProgram(
        compiled.problem.simplified().program, criterion, constraints, compiled.column_names, local
    )


def takes_constraints(solver: SolverChoice, compiled: Compiled) -> bool:
    """Whether there are nonlinear constraints, and this solver takes them and the criterion."""
    if not compiled.nonlinear:
        return False
    expressions = [compiled.goal.criterion, *(c.body for c in compiled.nonlinear)]
    degrees = [pyo.polynomial_degree(expression) for expression in expressions]
    return max(math.inf if degree is None else degree for degree in degrees) <= most_degree(solver)


def violations(compiled: Compiled, x: Floats) -> list[float]:
    """By how much x violates each nonlinear constraint, as the user wrote it."""
    if compiled.nonlinear:
        _assign(compiled.columns, x)
    return [-min(c.lslack(), c.uslack()) for c in compiled.nonlinear]


def _assign(variables: list[Any], values: Floats) -> None:
    for variable, value in zip(variables, values.tolist(), strict=True):
        variable.set_value(value, skip_validation=True)


def as_function(expression: Any, places: dict[int, int], name: str) -> Function:
    try:
        form = generate_standard_repn(expression, quadratic=True)
    except (ValueError, TypeError, ArithmeticError) as error:
        raise ModelError(f"{name} cannot be evaluated: {error}") from None
    variables = list(identify_variables(expression, include_fixed=False))
    columns = [places[id(variable)] for variable in variables]
    as_written = partial(_differentiate, expression, variables, columns, name)
    if form.nonlinear_expr is not None:
        return Promised(as_written, name)
    if not math.isfinite(sum([*form.linear_coefs, *form.quadratic_coefs, form.constant])):
        raise ModelError(f"{name} holds a number that is NaN or infinite.")
    cost = np.zeros(len(places))
    cost[[places[id(variable)] for variable in form.linear_vars]] = form.linear_coefs
    linear = Linear(cost, float(form.constant))
    if not form.quadratic_vars:
        return linear
    where = np.array([[places[id(variable)] for variable in pair] for pair in form.quadratic_vars])
    half = sparse.csr_array((form.quadratic_coefs, tuple(where.T)), (len(cost),) * 2, dtype=float)
    quadratic = Quadratic(half + half.T, linear, as_written)
    quadratic.check_convex(name)
    return quadratic


def _differentiate(
    expression: Any, variables: list[Any], columns: list[int], name: str, x: Floats
) -> Tangent:
    gradient = np.zeros(len(x))
    # At a kink or on the edge of the domain, a point just beside it gives a valid tangent.
    for nudge in (0.0, tolerances.ROUNDING):
        point = x + nudge * (1 + np.abs(x)) * (1 + np.arange(len(x)) / len(x))
        _assign(variables, point[columns])
        try:
            value = float(expression(exception=False))
        except (ValueError, ArithmeticError, TypeError):
            break
        try:
            derivatives = reverse_ad(expression)
            gradient[columns] = [derivatives.get(variable, 0.0) for variable in variables]
            return point, value, gradient
        except (ValueError, ArithmeticError, TypeError):
            continue
        except DifferentiationException as error:
            if nudge:
                raise ModelError(f"{name} cannot be differentiated: {error}") from None
    return x, np.inf, gradient


def _solve_by_pyomo(
    compiled: Compiled,
    solve: Callable[[Any, float | None], None],
    objective: Function,
    cut: Cut | None,
    start: Floats,
) -> Floats:
    model, variables = compiled.goal.model, compiled.columns
    model.del_component("_setopt_subproblem")
    block = model._setopt_subproblem = pyo.Block()
    expression = compiled.goal.criterion
    if isinstance(objective, Linear):
        expression = linear_expression(objective.cost, variables)
    block.objective = pyo.Objective(expr=expression)
    if cut is not None and cut[0].any():
        block.cut = pyo.Constraint(expr=linear_expression(cut[0], variables) <= cut[1])
    _assign(variables, start)
    check_time(deadline := compiled.goal.deadline)
    try:
        solve(model, deadline.remaining)
    except SolverError as error:
        raise Interrupted(f"the NLP solver failed: {error}") from None
    return np.array([variable.value for variable in variables], dtype=float)
