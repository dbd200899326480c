"""A nonlinear model on variables of our own, so that it can be evaluated and sent to workers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import ExpressionReplacementVisitor, native_types

from pyomo_setopt.arrays import Floats
from pyomo_setopt.errors import ModelError
from pyomo_setopt.geometry import entries
from pyomo_setopt.modeling.enumerator.compiling import Compiled
from pyomo_setopt.solvers import implied_bounds, pyomo_limits


class CurvedModel:
    """`coordinates` are minimised, and each of `excesses` is at most 0. Both come with names."""

    def __init__(self, compiled: Compiled, normals: Floats) -> None:
        goal, self.normals = compiled.goal, normals
        self.program = program = compiled.problem.simplified().program
        self._model = pyo.ConcreteModel()
        self._model.x = pyo.Var(range(program.n_cols))
        self.variables = list(self._model.x.values())
        self.bounds = np.clip(implied_bounds(program), program.col_lower, program.col_upper)
        """Those that the linear rows imply."""
        for variable, lower, upper in zip(self.variables, *self.bounds, strict=True):
            variable.bounds = pyomo_limits(min(lower, upper), upper)
        # Where bounds do not say where a variable lives, its initial value may.
        hints = [v.value if v.value and None in v.bounds else 0.0 for v in compiled.columns]
        self.guess = np.nan_to_num(np.array(hints, dtype=float), posinf=0, neginf=0)
        rewrite = Rewriter(compiled.columns, self.variables)
        names = [f"The objective {name.removeprefix('objective ')}" for name in goal.names]
        self._objectives = list(map(rewrite.checked, goal.objectives, names))
        self.coordinates = [
            (
                entries.dot(row, self._objectives),
                names[np.argmax(row)]
                if np.count_nonzero(row) == 1
                else "The ordering of the objectives",
            )
            for row in normals.tolist()
        ]
        self.excesses: list[tuple[Any, str]] = []
        self.constraints: list[tuple[Any, Any, Any]] = []
        for constraint in compiled.nonlinear:
            lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
            name = f"The constraint {constraint.name}"
            body = rewrite.checked(body, name)
            self.constraints += [(lower, body, upper)] * (lower is not None or upper is not None)
            self.excesses += [(lower - body, name)] if lower is not None else []
            self.excesses += [(body - upper, name)] if upper is not None else []

    def outcome(self, x: Floats) -> Floats:
        """The objectives' values as they were written; NaN outside their domain."""
        return self.values(self._objectives, x)

    def violation(self, x: Floats) -> float:
        excesses = self.values([excess for excess, _ in self.excesses], x)
        return float(excesses.max(initial=self.program.violation(x)))

    def values(self, expressions: Sequence[Any], x: Floats) -> Floats:
        for variable, value in zip(self.variables, x.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        return np.array([_value(expression) for expression in expressions])


def _value(expression: Any) -> float:
    try:
        return float(expression if entries.is_number(expression) else expression(exception=False))
    except (ValueError, ArithmeticError, TypeError):
        return np.nan


class Rewriter(ExpressionReplacementVisitor):
    """Writes expressions in other variables, with numbers for all that is not a variable."""

    def __init__(self, old: Sequence[Any], new: Sequence[Any]) -> None:
        super().__init__(dict(zip(map(id, old), new, strict=True)), remove_named_expressions=True)

    def checked(self, expression: Any, name: str) -> Any:
        try:
            return self.walk_expression(expression)
        except (ValueError, TypeError, ArithmeticError) as error:
            raise ModelError(f"{name} cannot be evaluated: {error}") from None

    def beforeChild(self, node: Any, child: Any, child_idx: int) -> tuple[bool, Any]:
        if type(child) in native_types:
            return False, child
        if not child.is_potentially_variable() or (child.is_variable_type() and child.fixed):
            return False, float(pyo.value(child))
        return super().beforeChild(node, child, child_idx)
