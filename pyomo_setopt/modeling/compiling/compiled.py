"""From an enumerator's model to arrays, without touching the model, and from solutions back."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.component_namer import index_repr
from pyomo.core.base.expression import NamedExpressionData
from pyomo.core.expr import LinearExpression, NegationExpression, identify_variables
from pyomo.network import Arc

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, Integers
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.errors import ModelError, SetOptError
from pyomo_setopt.fronts import Packed, VectorProgram
from pyomo_setopt.geometry.bodies import entries
from pyomo_setopt.modeling.compiling import expansions
from pyomo_setopt.modeling.compiling.expansions import EXPANDED, holds
from pyomo_setopt.modeling.curvature import Form, read_form
from pyomo_setopt.modeling.reading import (
    NO_KERNEL,
    NotLinearError,
    RowReader,
    blocks,
    declared,
    is_guard,
    members,
    refuse_aggregated,
    values_kept,
)
from pyomo_setopt.modeling.terms import core_of, term_of
from pyomo_setopt.modeling.transformation import records, transform_terms
from pyomo_setopt.solvers import DEFAULT_SOLVER
from pyomo_setopt.solvers.programs import LinearProgram
from pyomo_setopt.status import Status


@dataclass(frozen=True, eq=False)
class Goal:
    """What is asked of a model: objectives to minimise under a cone's normals, and a criterion.

    `skipped` is a block that does not count. The criterion, if any, is minimised.
    """

    model: Any
    objectives: Sequence[Any]
    names: Sequence[str]
    normals: Floats
    deadline: Deadline
    zero_tolerance: float | None
    """The size up to which numbers are read as 0; None if the user has not said."""
    skipped: Any = None
    criterion: Any = None
    ignored: Sequence[Any] = ()
    """Blocks whose own constraints are not read."""
    bilinear: bool = False
    accept_risks: bool = True
    """As in the transformation. Our own solves are checked, so they run no such risk."""

    def blocks(self) -> Iterator[Any]:
        walked = blocks(
            self.model, lambda b: b.active and b is not self.skipped and not is_guard(b)
        )
        ignored = set(map(id, self.ignored))
        return (block for block in walked if id(block) not in ignored)

    @property
    def is_plain(self) -> bool:
        """Whether the model is linear constraints as it stands, with nothing to expand."""
        return not records.all_terms(self.model) and not holds(self.blocks(), EXPANDED)

    @property
    def has_arcs(self) -> bool:
        return holds(self.blocks(), [Arc])

    def connected(self) -> tuple[Goal, dict[Any, Any]]:
        """This goal on a copy of the model with its arcs expanded, and the copies by id."""
        memo: dict[Any, Any] = {}
        model = self.model.clone(memo=memo)
        objectives, criterion = copy.deepcopy((list(self.objectives), self.criterion), memo)
        if self.skipped is not None:
            skipped = memo[id(self.skipped)]
            skipped.parent_block().del_component(skipped)
        expansions.expand_arcs(model)
        ignored = [memo[id(block)] for block in self.ignored if id(block) in memo]
        copied = {"objectives": objectives, "criterion": criterion, "ignored": ignored}
        return replace(self, model=model, skipped=None, **copied), memo

    def expanded(self) -> tuple[Goal, dict[Any, Any]]:
        """As `connected`, and with linear constraints for terms, logic and SOS constraints too."""
        expansions.refuse_unknown(self.model)
        goal, memo = self.connected()
        model, objectives, criterion = goal.model, goal.objectives, goal.criterion
        for block in list(blocks(model)):
            for objective in members(block, pyo.Objective):
                objective.deactivate()
        # Each normal of the cone weighs the objectives into something that is minimised.
        uses = pyo.Block(concrete=True)
        model.add_component("_setopt_uses", uses)
        uses.minimised = pyo.ObjectiveList()
        for expression in [*(entries.dot(w, objectives) for w in self.normals.tolist()), criterion]:
            if expression is not None and not entries.is_number(expression):
                uses.minimised.add(expression)
        flags = {"bilinear": self.bilinear, "accept_risks": self.accept_risks}
        transform_terms(model, [model], "bigm", self.deadline, **flags)
        model.del_component(uses)
        self.deadline.check_reading()
        expansions.expand_sos(model, self.deadline)
        expansions.expand_logic(model)
        return goal, memo


@dataclass
class Curves:
    """What is not in a compiled goal's arrays, as forms over its columns."""

    objectives: dict[int, Form] = field(default_factory=dict)
    """By their places; the problem's costs are 0 there."""
    constraints: list[tuple[float | None, Form, float | None]] = field(default_factory=list)
    criterion: Form = field(default_factory=Form)


@dataclass(frozen=True, eq=False)
class Compiled:
    """A goal in arrays. `nonlinear` holds the constraints that are not in the program."""

    goal: Goal
    problem: VectorProgram
    home: Any
    """The user's model."""
    fixed: dict[str, float]
    """The values of its fixed variables, by name."""
    rows: list[Any]
    """The constraint of each row."""
    columns: list[Any]
    """The variable of each column, in `goal.model`."""
    owners: list[Any]
    """The user's variable of each column, or None."""
    names: list[str]
    """Those of the owners."""
    nonlinear: list[Any] = field(default_factory=list)
    fingerprint: str = ""
    curves: Curves = field(default_factory=Curves)
    note: str = ""
    """Which rows were widened, or which conflict."""
    caveat: str = ""
    """Why the search without the tiny coefficients stopped, if it did."""

    @property
    def is_linear(self) -> bool:
        return not (self.curves.objectives or self.nonlinear)

    @cached_property
    def column_names(self) -> Sequence[str]:
        return _Names(self.columns)

    @cached_property
    def owned(self) -> list[int]:
        return [column for column, owner in enumerate(self.owners) if owner is not None]

    def with_limit(self, place: int, most: float) -> Compiled:
        """This model with an upper limit on a minimised objective."""
        problem, owner = self.problem, pyo.Constraint(name=f"within[{self.goal.names[place]!r}]")
        if place in self.curves.objectives:
            limit = None, self.curves.objectives[place], float(most)
            curves = replace(self.curves, constraints=[*self.curves.constraints, limit])
            return replace(self, nonlinear=[*self.nonlinear, owner], curves=curves)
        level = problem.constants[place]
        row = LinearProgram.build(
            problem.costs[[place]], -np.inf, most - level, noise=tolerances.DATA * abs(level)
        )
        problem = replace(problem, program=problem.program.followed_by(row))
        return replace(self, problem=problem, rows=[*self.rows, owner])

    def values(self, solution: Packed) -> Floats:
        return solution.unpacked()[self.owned]

    def packed(self, values: dict[str, float]) -> Packed:
        """The solution with these values of the user's variables, and 0 for all others."""
        x = np.zeros(len(self.columns))
        x[self.owned] = [values.get(name, 0.0) for name in self.names]
        return Packed(x)

    def true_values(self, solution: Packed) -> Floats:
        """A term that an objective holds has no slack in an efficient solution; the others may."""
        return self.with_true_terms(solution.unpacked(), in_objectives=False)[self.owned]

    def with_true_terms(self, x: Floats, *, in_objectives: bool = True) -> Floats:
        """x, with each term's true value, if finite, in the model as it was compiled."""
        columns = self._term_columns
        if not in_objectives:
            columns = columns[~self.problem.costs[:, columns].any(axis=0)]
        if not len(columns):
            return x
        variables, true = [self.columns[column] for column in self.owned], x.copy()
        with values_kept(variables):  # a variable from outside the model is the user's own
            self._put(x, self.columns, columns)
            true[columns] = [self.columns[column].value for column in columns]
        return np.where(np.isfinite(true), true, x)

    @cached_property
    def _term_columns(self) -> Integers:
        return np.array([c for c in self.owned if term_of(self.columns[c]) is not None], np.intp)

    def reported(self, status: Status, message: str) -> tuple[Status, str]:
        """A result's status and message, with what was found out about the model's numbers."""
        status = Status.STOPPED if self.caveat else status
        return status, "; ".join(filter(None, [message, self.caveat, self.note]))

    def load(self, solution: Packed) -> None:
        """Set the user's variables. A term gets its true value, not the slack that it may have.

        The duals and reduced costs of an earlier solve go, as they do when Pyomo loads a solution.
        """
        for block in blocks(self.home):
            for suffix in block.component_map(pyo.Suffix).values():
                if suffix.import_enabled():
                    suffix.clear_all_values()
        self._put(solution.unpacked(), self.owners, self._term_columns)

    def _put(self, x: Floats, variables: list[Any], term_columns: Integers) -> None:
        program = self.problem.program
        x = np.where(program.integer, x, np.clip(x, program.col_lower, program.col_upper))
        for column in self.owned:
            variables[column].set_value(float(x[column]) + 0.0, skip_validation=True)
        known: dict[int, Any] = {}
        for term in filter(None, (term_of(variables[column]) for column in term_columns)):
            try:
                term.var.set_value(
                    core_of(term).evaluate(DEFAULT_SOLVER, known).value, skip_validation=True
                )
            except SetOptError:  # a set in a Disjunct that was not chosen may be empty
                known = {key: value for key, value in known.items() if value is not None}


class _Names(Sequence[Any]):
    """Names on demand; Pyomo takes long over each."""

    def __init__(self, variables: list[Any]) -> None:
        self._variables = variables

    def __len__(self) -> int:
        return len(self._variables)

    def __getitem__(self, index: Any) -> str:
        return self._variables[index].name


def compile_any(goal: Goal) -> Compiled:
    """Read a goal, and set aside the constraints and objectives that are not linear."""
    with PauseGC():
        return _compiled(goal, constraints=True, objectives=True)


def compile_goal(goal: Goal, *, nonlinear: bool = False) -> Compiled:
    """Read a goal. With `nonlinear`, such constraints are set aside."""
    return _compiled(goal, constraints=nonlinear, objectives=False)


def _compiled(goal: Goal, *, constraints: bool, objectives: bool) -> Compiled:
    """The flags say what may be nonlinear."""
    original, memo = goal, None
    if not goal.is_plain:
        goal, memo = goal.expanded()
        for guard in list(filter(is_guard, blocks(goal.model))):  # only we solve this copy
            guard.parent_block().del_component(guard)
    else:
        expansions.refuse_unknown(goal.model)
    reader, set_aside, curves, plain = RowReader(), [], Curves(), []
    for place, (objective, name) in enumerate(zip(goal.objectives, goal.names, strict=True)):
        label = f"The objective {name}"
        if not objectives:
            reader.add(objective, label)
        elif (form := _add_or_set_aside(objective, reader, label)) is not None:
            curves.objectives[place] = form
            reader.add(0.0, label)
            continue
        plain += [objective] * (reader.last_size != _summands(objective))
    for block in goal.blocks():
        for constraint in members(block, pyo.Constraint):
            goal.deadline.check_reading()
            try:
                reader.add_constraint(constraint)
            except NotLinearError:
                if not constraints:
                    raise
                set_aside.append(constraint)
                lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
                form = read_form(body, reader, f"The constraint {constraint.name}")
                curves.constraints.append((lower, form, upper))
    if goal.criterion is not None:
        curves.criterion = read_form(goal.criterion, reader, "The criterion")
        plain += [goal.criterion] * curves.criterion.is_affine
    for expression in plain:  # a variable whose terms vanish gets a value too
        for variable in identify_variables(expression, False):
            reader.column(variable)
    refuse_aggregated(goal.model, reader.variables, term_of)
    size = len(goal.objectives)
    costs = reader.matrix()[:size].toarray()
    constants = np.array(reader.constants[:size], dtype=float)
    written = reader.program(size)
    if least := goal.zero_tolerance:
        written, costs = written.zeroed(least), np.where(np.abs(costs) <= least, 0.0, costs)
    problem, rows = VectorProgram(written.with_infinities(), costs, constants), reader.owners[size:]
    owners = reader.variables if memo is None else _owners(original, memo, reader.variables)
    names = _names_of([owner for owner in owners if owner is not None])
    return Compiled(
        goal,
        problem,
        original.model,
        _fixed_values(original.model),
        rows,
        reader.variables,
        owners,
        names,
        set_aside,
        curves=curves,
    )


def _add_or_set_aside(objective: Any, reader: RowReader, label: str) -> Form | None:
    """Add a linear objective as a row, and return the form of any other.

    Pyomo's reader is the faster on a plain sum, but is slow to refuse a dense quadratic.
    """
    form = read_form(objective, reader, label) if _summands(objective) < 0 else Form()
    if form.is_affine:
        with suppress(NotLinearError):
            reader.add(objective, label)
            return None
    return form


def _summands(expression: Any) -> int:
    """The number of terms of a plain linear sum; -1 for any other expression."""
    while isinstance(expression, NegationExpression | NamedExpressionData):
        (expression,) = expression.args
    return expression.nargs() if isinstance(expression, LinearExpression) else -1


def _names_of(variables: list[Any]) -> list[str]:
    """Pyomo would work out the component's name for each of its members."""
    if not all(hasattr(x, "parent_component") for x in variables):
        raise ModelError(NO_KERNEL)
    stems = {id(owner): owner for owner in (x.parent_component() for x in variables)}
    stems = {
        key: owner.name if owner is not None and owner.is_indexed() else ""
        for key, owner in stems.items()
    }
    return [
        stem + index_repr(x.index()) if (stem := stems[id(x.parent_component())]) else x.name
        for x in variables
    ]


def _fixed_values(model: Any) -> dict[str, float]:
    every = (x for block in blocks(model, lambda _: True) for x in declared(block, pyo.Var))
    return {x.name: float(x.value) for x in every if x.fixed and x.value is not None}


def _owners(original: Goal, memo: dict[Any, Any], columns: list[Any]) -> list[Any]:
    by_copy: dict[int, Any] = {}
    for block in blocks(original.model, lambda block: True):
        for component in block.component_map(pyo.Var).values():
            by_copy |= {id(memo[id(v)]): v for v in component.values() if id(v) in memo}
    # Variables from outside the model are not copied.
    model = memo[id(original.model)]
    return [by_copy.get(id(v), None if v.model() is model else v) for v in columns]
