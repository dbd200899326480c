"""A multi-objective model as a file describes it, between the file formats and Pyomo."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_setopt.arrays import Floats
from pyomo_setopt.errors import ModelError
from pyomo_setopt.geometry import Cone, order_of
from pyomo_setopt.modeling.enumerator import (
    EfficientEnumerator,
    EfficientEnumeratorData,
    compile_goal,
    task_of,
)
from pyomo_setopt.solvers import linear_expression, pyomo_limits

Limits = tuple[float, float]
Row = dict[Any, float]
FREE: Limits = (-math.inf, math.inf)


@dataclass
class ModelData:
    """Rows and objectives hold their coefficients by column. Keys are numbers or names."""

    maximise: bool = False
    columns: dict[Any, Limits] = field(default_factory=dict)
    integer: set[Any] = field(default_factory=set)
    rows: dict[Any, Row] = field(default_factory=dict)
    limits: dict[Any, Limits] = field(default_factory=dict)
    objectives: dict[Any, Row] = field(default_factory=dict)
    cone: Cone | None = None
    names: dict[int, str] = field(default_factory=dict)
    """Of a model that is written, the name of each column that is a variable of the user's."""

    def to_model(self, name: str) -> pyo.ConcreteModel:
        model = pyo.ConcreteModel(name=name)
        model.x = pyo.Var(list(self.columns))
        variables = dict(model.x.items())
        for key, variable in variables.items():
            variable.bounds = pyomo_limits(*self.columns[key])
        for key in self.integer:
            variables[key].domain = pyo.Integers

        def total(row: Row) -> Any:
            return linear_expression(np.array(list(row.values())), [variables[key] for key in row])

        limited = {
            key: pyomo_limits(*limits) for key, limits in self.limits.items() if limits != FREE
        }
        model.rows = pyo.Constraint(list(limited))
        for key, (lower, upper) in limited.items():
            body = total(self.rows.get(key) or dict.fromkeys(list(variables)[:1], 0.0))
            model.rows[key] = body == lower if lower == upper else (lower, body, upper)
        model.objectives = pyo.Objective(
            list(self.objectives),
            rule={key: total(row) for key, row in self.objectives.items()},
            sense=pyo.maximize if self.maximise else pyo.minimize,
        )
        model.objectives.deactivate()
        model.front = EfficientEnumerator(objectives=model.objectives, cone=self.cone)
        return model

    @classmethod
    def of(cls, enumerator: EfficientEnumeratorData, format_name: str) -> ModelData:
        """The enumerator's model, numbered from 1. Objective constants go into a fixed column."""
        task = task_of(enumerator)
        if len(set(task.senses)) > 1:
            raise ModelError(
                f"A {format_name} file has one sense for all objectives, and these have both. "
                "Negate the maximised ones first."
            )
        compiled = compile_goal(task.goal)
        problem = compiled.problem
        program, sign = problem.program, task.senses[0]
        data = cls(sign < 0, cone=None if order_of(task.cone).is_default else task.cone)
        data.names = {c + 1: name for c, name in zip(compiled.owned, compiled.names, strict=True)}
        data.columns = _numbered(program.col_lower, program.col_upper)
        data.limits = _numbered(program.row_lower, program.row_upper)
        data.integer = set((np.flatnonzero(program.integer) + 1).tolist())
        matrix = program.matrix.copy()
        matrix.eliminate_zeros()
        for row in range(program.n_rows):
            span = slice(*matrix.indptr[row : row + 2])
            data.rows[row + 1] = dict(
                zip((matrix.indices[span] + 1).tolist(), matrix.data[span].tolist(), strict=True)
            )
        costs = sign * problem.costs
        if problem.constants.any() or not program.n_cols:
            data.columns[program.n_cols + 1] = (1.0, 1.0)
            costs = np.column_stack([costs, sign * problem.constants])
        for number, cost in enumerate(costs.tolist(), 1):
            data.objectives[number] = {
                column: value for column, value in enumerate(cost, 1) if value
            }
        return data


def _numbered(lower: Floats, upper: Floats) -> dict[Any, Limits]:
    """Pairs of limits by number from 1, without the -0.0 that a change of sign leaves."""
    return dict(enumerate(zip((lower + 0.0).tolist(), (upper + 0.0).tolist(), strict=True), 1))
