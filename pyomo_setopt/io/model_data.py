"""A multi-objective model as a file describes it, between the file formats and Pyomo."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.errors import ModelError
from pyomo_setopt.fronts import MOST_OBJECTIVES
from pyomo_setopt.geometry import Cone, order_of
from pyomo_setopt.io.text import LineError, shown
from pyomo_setopt.modeling.compiling import compile_goal
from pyomo_setopt.modeling.enumerator import (
    EfficientEnumerator,
    EfficientEnumeratorData,
    Levels,
    set_levels,
    task_of,
)
from pyomo_setopt.solvers.back_ends import linear_expression, pyomo_bounds

Bounds = tuple[float, float]
Row = dict[Any, float]
FREE: Bounds = (-math.inf, math.inf)
_DEFAULT_SLACK = 1e-6  # Gurobi writes it where the user has asked for none


def as_bound(value: float) -> float:
    return value if abs(value) < tolerances.INFINITE else math.copysign(math.inf, value)


def check_bounds(lower: float | None, upper: float | None) -> None:
    if lower == math.inf or upper == -math.inf:
        raise LineError("a lower bound cannot be +inf, nor an upper bound -inf.")


class Priority(NamedTuple):
    """What Gurobi, CPLEX and Xpress write beside an objective. The highest `level` comes first."""

    level: float = 0.0
    weight: float = 1.0
    slack: float = 0.0
    relative_slack: float = 0.0


@dataclass
class ModelData:
    """Rows and objectives hold their coefficients by column. Keys are numbers or names."""

    maximise: bool = False
    columns: dict[Any, Bounds] = field(default_factory=dict)
    integer: set[Any] = field(default_factory=set)
    rows: dict[Any, Row] = field(default_factory=dict)
    row_bounds: dict[Any, Bounds] = field(default_factory=dict)
    objectives: dict[Any, Row] = field(default_factory=dict)
    constants: dict[Any, float] = field(default_factory=dict)
    priorities: dict[Any, Priority] = field(default_factory=dict)
    semicontinuous: set[Any] = field(default_factory=set)
    cone: Cone | None = None
    names: dict[int, str] = field(default_factory=dict)
    """Of a model that is written, the name of each column that is a variable of the user's."""

    def add_objective(self, name: str, priority: Priority | None) -> None:
        if name in self.objectives:
            raise LineError(f"the objective {shown(name)} is declared twice.")
        if len(self.objectives) == MOST_OBJECTIVES:
            raise LineError(f"there are more objectives than the limit of {MOST_OBJECTIVES}.")
        self.objectives[name] = {}
        if priority is not None:
            if not all(map(math.isfinite, priority)) or min(priority[2:]) < 0:
                raise LineError("priority and weight must be finite, and no tolerance negative.")
            self.priorities[name] = priority

    def bound(self, name: str, lower: float | None, upper: float) -> None:
        """Set a column's bounds. `lower` is None if the file gives none."""
        if upper < 0 and lower is None:
            raise LineError(
                f"{shown(name)} has a negative upper bound and no lower one, which programs "
                "read differently. Add a lower bound."
            )
        self.columns[name] = ends = lower or 0.0, upper
        if name in self.semicontinuous and not ends[0] <= 0 <= upper and np.isinf(ends).any():
            raise LineError(f"{shown(name)} is semi-continuous, so it needs finite bounds.")

    def to_model(self, name: str) -> pyo.ConcreteModel:
        model = pyo.ConcreteModel(name=name)
        model.x = pyo.Var(list(self.columns))
        variables = dict(model.x.items())
        for key, variable in variables.items():
            variable.bounds = pyomo_bounds(*self.columns[key])
        for key in self.integer:
            variables[key].domain = pyo.Integers
        self._add_switches(model)

        def total(row: Row) -> Any:
            return linear_expression(np.array(list(row.values())), [variables[key] for key in row])

        limited = {
            key: pyomo_bounds(*row_bounds)
            for key, row_bounds in self.row_bounds.items()
            if row_bounds != FREE
        }
        model.rows = pyo.Constraint(list(limited))
        for key, (lower, upper) in limited.items():
            body = total(self.rows.get(key) or dict.fromkeys(list(variables)[:1], 0.0))
            model.rows[key] = body == lower if lower == upper else (lower, body, upper)
        priorities = [self.priorities.get(key, Priority()) for key in self.objectives]
        model.objectives = pyo.Objective(list(self.objectives))
        for (key, row), priority in zip(self.objectives.items(), priorities, strict=True):
            model.objectives[key] = total(row) + self.constants.get(key, 0)
            is_maximised = self.maximise != (priority.weight < 0)
            model.objectives[key].sense = pyo.maximize if is_maximised else pyo.minimize
        model.objectives.deactivate()
        model.front = EfficientEnumerator(objectives=model.objectives, cone=self.cone)
        if self.priorities:
            set_levels(model.front, _levels(priorities, bool(self.integer or self.semicontinuous)))
        return model

    def _add_switches(self, model: Any) -> None:
        """A semi-continuous x is 0 or within its bounds: lower * is_on <= x <= upper * is_on."""
        semis = (item for item in self.columns.items() if item[0] in self.semicontinuous)
        switched = {key: ends for key, ends in semis if not ends[0] <= 0 <= ends[1]}
        if switched:
            model.is_on = pyo.Var(list(switched), domain=pyo.Binary)
            model.switches = pyo.ConstraintList()
        for key, (lower, upper) in switched.items():
            model.x[key].bounds = min(lower, 0.0), max(upper, 0.0)
            model.switches.add(lower * model.is_on[key] <= model.x[key])
            model.switches.add(model.x[key] <= upper * model.is_on[key])

    @classmethod
    def of(
        cls, enumerator: EfficientEnumeratorData, format_name: str, accept_risks: bool
    ) -> ModelData:
        """The enumerator's model, numbered from 1. Objective constants go into a fixed column."""
        task = task_of(enumerator)
        if len(set(task.senses)) > 1:
            raise ModelError(
                f"A {format_name} file has one sense for all objectives, and these have both. "
                "Negate the maximised ones first."
            )
        compiled = compile_goal(replace(task.goal, accept_risks=accept_risks))
        problem = compiled.problem
        program, sign = problem.program, task.senses[0]
        data = cls(sign < 0, cone=None if order_of(task.cone).is_default else task.cone)
        data.names = {c + 1: name for c, name in zip(compiled.owned, compiled.names, strict=True)}
        data.columns = _numbered(program.col_lower, program.col_upper)
        data.row_bounds = _numbered(program.row_lower, program.row_upper)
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


def _levels(priorities: list[Priority], is_integer: bool) -> Levels:
    """Objectives of one priority are blended. In an LP the tolerances concern reduced costs."""
    level, weight, slack, share = np.array(priorities).T
    weight, slack = np.abs(weight), np.where(slack > _DEFAULT_SLACK, slack, 0.0)
    members = level == np.unique(level[weight > 0])[::-1, None]
    weights = np.vstack([members * weight, np.eye(len(level))[weight == 0]])
    sizes = np.where(np.count_nonzero(weights, axis=1) == 1, weights.max(axis=1), 1.0)
    slack, share = (((weights > 0) * each).max(axis=1) * is_integer for each in (slack, share))
    return Levels(weights / sizes[:, None], slack / sizes, share)


def _numbered(lower: Floats, upper: Floats) -> dict[Any, Bounds]:
    """Pairs of bounds by number from 1, without the -0.0 that a change of sign leaves."""
    return dict(enumerate(zip((lower + 0.0).tolist(), (upper + 0.0).tolist(), strict=True), 1))
