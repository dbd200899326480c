"""`feasible_set`: a polyhedron written as the constraints of a Pyomo block."""

from __future__ import annotations

import copy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.expr import NumericValue, identify_variables
from pyomo.gdp import Disjunct, Disjunction
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.errors import InputError, ModelError
from pyomo_setopt.geometry import Polyhedron
from pyomo_setopt.geometry.bodies import Body, Region, check_dimension, current_value, entries
from pyomo_setopt.modeling.reading import (
    Assumption,
    Rewriting,
    ancestors,
    blocks,
    is_disjunct,
    is_relaxed_disjunct,
    leaves,
    linear_form,
    members,
    scaling_of,
    unchanged,
    variables_in,
)
from pyomo_setopt.modeling.terms import held_sets
from pyomo_setopt.modeling.terms.term import TermData, core_of, terms_in

_NOT_POLYHEDRAL = (pyo.SOSConstraint, pyo.LogicalConstraint, Disjunct, Disjunction)


def feasible_set(block: Any, coordinates: Any) -> Polyhedron:
    """The values that `coordinates` can take under the constraints of `block`.

    The block's own variables must be continuous, and its constraints linear in them. Their bounds
    count like constraints. Any other variable in the block is a decision on which the set depends.
    The block is not changed: left active in a model, it says only that the set is not empty. Its
    constraints and bounds are read anew by each transformation and each `evaluate()`.

    Args:
        block: a Pyomo block, or a model.
        coordinates: linear expressions in the block's variables, or one of its indexed variables.

    Returns:
        A `Polyhedron`.

    Example:
        >>> m = pyo.ConcreteModel()
        >>> m.y = pyo.Var([0, 1], bounds=(0, 2))
        >>> m.capacity = pyo.Constraint(expr=m.y[0] + m.y[1] <= 3)
        >>> float(so.feasible_set(m, m.y).evaluate().support([1, 1]))
        3.0
    """
    if not isinstance(block, BlockData):
        raise InputError(
            f"block must be a Pyomo block (one member, if it is indexed), not {block!r}."
        )
    single = isinstance(coordinates, NumericValue)
    outputs = entries.as_entries([coordinates] if single else coordinates, "coordinates", 1)
    check_dimension(len(outputs))
    named = [leaf for leaf in leaves(outputs.tolist()) if leaf.is_named_expression_type()]
    source = _BlockSource(
        block,
        tuple(own_variables(block)),
        outputs,
        tuple(map(unchanged, named)),
        scaling_of(block),
    )
    places = {id(variable): place for place, variable in enumerate(source.variables)}
    matrix = np.zeros((len(outputs), len(places)), dtype=object)
    offset = []
    for row, output in enumerate(outputs.tolist()):
        coefficients, rest = _split(output, places, f"coordinate {row}")
        for place, coefficient in coefficients:
            matrix[row, place] = coefficient
        offset.append(rest)
    if not any(id(x) in places for x in variables_in(outputs.tolist())):
        raise ModelError(
            f"feasible_set: no coordinate holds a variable of the block {block.name}, so the set "
            "would be a single point. Declare the variables that are chosen later on that block."
        )
    region = replace(source.read(), matrix=entries.pack(matrix.flat, matrix.shape), source=source)
    return Polyhedron(Body((region,), entries.pack(offset)))


def own_blocks(root: Any) -> list[Any]:
    return list(blocks(root, lambda block: block.active and not isinstance(block, TermData)))


def own_variables(root: Any) -> list[Any]:
    every = blocks(root, lambda block: not isinstance(block, TermData))
    declared = (c for block in every for c in block.component_map(pyo.Var).values())
    return [variable for c in declared if not c.is_reference() for variable in c.values()]


def _split(
    expression: Any, places: dict[int, int], label: str
) -> tuple[list[tuple[int, Any]], Any]:
    """The coefficients of the inner variables, by their places, and the rest of `expression`."""
    found = list(identify_variables(expression))
    was_fixed = [variable.fixed for variable in found]
    try:  # to Pyomo's standard form, only the inner variables shall look like variables
        for variable in found:
            variable.fixed = id(variable) not in places
        form = linear_form(expression, symbolic=True)
    finally:
        for variable, fixed in zip(found, was_fixed, strict=True):
            variable.fixed = fixed
    if form is None:
        raise ModelError(f"feasible_set: {label} is not linear in the block's variables.")
    pairs = zip(form.linear_vars, form.linear_coefs, strict=True)
    return [(places[id(variable)], factor) for variable, factor in pairs], form.constant


def _bounded(variable: Any) -> tuple[Any, Any, Any]:
    """A variable between its bounds, with None for an infinite one."""
    lower, upper = (
        None
        if end is None or (entries.is_number(end) and sign * end >= tolerances.INFINITE)
        else end
        for sign, end in ((-1, variable.lower), (1, variable.upper))
    )
    return lower, variable, upper


@dataclass(frozen=True, eq=False)
class _BlockSource:
    """Reads a block's constraints as a region. `variables` are those that it had at first."""

    block: Any
    variables: tuple[Any, ...]
    coordinates: np.ndarray
    assumptions: tuple[Assumption, ...]
    """On the named expressions in the coordinates, which are read only once."""
    scaling: Any
    """The factors of the last scaling before the set was made."""
    in_term: bool = False
    """Whether this is a term's copy, which has followed each scaling."""
    problem: str = ""
    _active: list[Any] = field(default_factory=list)

    def __deepcopy__(self, memo: dict[int, Any]) -> _BlockSource:
        twin = memo[id(self)] = object.__new__(_BlockSource)
        vars(twin).update(copy.deepcopy(vars(self), memo))
        left_behind = variables_in(self._written()) if twin.block is self.block else ()
        if any(memo.get(id(variable), variable) is not variable for variable in left_behind):
            vars(twin)["problem"] = (
                f"the block {self.block.name} is outside the model whose variables it uses, so a "
                "copy of the model cannot take it along. Assign it to the model, and deactivate it."
            )
        return twin

    def _written(self) -> list[Any]:
        return [*self._all_variables(), *(constraint.expr for constraint in self._constraints())]

    def expressions(self) -> list[Any]:
        return [*self._written(), *self.coordinates.tolist()]

    def rewritten(self, rewriting: Rewriting) -> _BlockSource:
        """This source after a transformation, which has rewritten the constraints that it saw."""
        chain = [self.block, *ancestors(self.block)]
        seen = chain[-1] is rewriting.model and not any(map(is_disjunct, chain))
        problem = self.problem
        if not (seen and rewriting.scales) and rewriting.touches(self._written()):
            name = "core.scale_model" if rewriting.scales else "contrib.aggregate_vars"
            problem = (
                f"{name} has replaced variables of the block {self.block.name} in a way that the "
                "set cannot follow. Apply it to a fresh copy, after setopt.reformulate."
            )
        coordinates = entries.mapped(self.coordinates, rewriting)
        return replace(self, coordinates=coordinates, in_term=True, problem=problem)

    def _all_variables(self) -> tuple[Any, ...]:
        known = set(map(id, self.variables))
        return self.variables + tuple(v for v in own_variables(self.block) if id(v) not in known)

    def _constraints(self) -> list[Any]:
        """The active constraints; after GDP has deactivated them, those that were."""
        if not any(map(is_relaxed_disjunct, [self.block, *ancestors(self.block)])):
            own = own_blocks(self.block)
            self._active[:] = [c for block in own for c in members(block, pyo.Constraint)]
        return self._active

    def read(self) -> Region:
        variables = self._all_variables()
        self._check(variables)
        places = {id(variable): place for place, variable in enumerate(variables)}
        limited = [(c.to_bounded_expression(), c.equality, c.name) for c in self._constraints()]
        limited += [(_bounded(v), False, v.name) for v in variables if not v.fixed]
        limited += [((v.value, v, v.value), True, v.name) for v in variables if v.fixed]
        rhs: list[Any] = []
        cells, equal = [], []
        for (lower, body, upper), is_equation, name in limited:
            coefficients, rest = _split(body, places, f"the constraint {name}")
            for sign, limit in [(1, upper), (-1, None if is_equation else lower)]:
                if limit is None or (entries.is_number(limit) and np.isinf(limit)):
                    continue
                cells += [(len(rhs), j, sign * _number(a, name)) for j, a in coefficients]
                rhs.append(limit - rest if sign > 0 else rest - limit)
                equal.append(is_equation)
        row, column, value = np.reshape(cells, (-1, 3)).T
        rows = sparse.csr_array(
            (value, (row.astype(int), column.astype(int))), (len(rhs), len(places))
        )
        rows.eliminate_zeros()
        return Region(rows, entries.as_entries(rhs, "The limits", 1), np.array(equal, dtype=bool))

    def names(self) -> list[str]:
        return [variable.name for variable in self._all_variables()]

    def state(self) -> list[Any]:
        """All that `read` turns into numbers; the limits stay expressions."""
        variables = self._all_variables()
        places = {id(variable): place for place, variable in enumerate(variables)}
        state: list[Any] = [assumption.failure() for assumption in self.assumptions]
        for v in variables:
            state += [v, v.is_continuous(), v.value if v.fixed else None]
            state += [
                bound if entries.is_number(bound) else str(bound) for bound in (v.lower, v.upper)
            ]
        for constraint in self._constraints():
            named = [leaf for leaf in leaves([constraint.expr]) if leaf.is_named_expression_type()]
            state += [constraint.expr, *(leaf.expr for leaf in named)]
            factors = _split(constraint.body, places, constraint.name)[0]
            state += [pyo.value(factor, exception=False) for _, factor in factors]
            state += [pyo.is_fixed(factor) for _, factor in factors]
        return state

    def _check(self, variables: tuple[Any, ...]) -> None:
        if self.problem:
            raise ModelError(f"feasible_set: {self.problem}")
        factors = scaling_of(self.block)
        if factors is not self.scaling and not self.in_term:
            for variable in variables_in(self.coordinates.tolist()):
                if factors.get(variable, 1) != 1:
                    raise ModelError(
                        f"feasible_set: {variable.name} was scaled after the set was made. Put "
                        "the set into its term before core.scale_model."
                    )
        for change in filter(None, (assumption.failure() for assumption in self.assumptions)):
            raise ModelError(
                f"feasible_set: {change} since it became a coordinate. Make the set and its term "
                "again."
            )
        self._check_terms(set(map(id, variables)))
        for variable in variables:
            if not variable.is_continuous() and not variable.fixed:
                raise ModelError(
                    f"feasible_set: the inner variable {variable.name} is not continuous, so the "
                    "set is no polyhedron. Relax it, or declare it outside the block as a decision."
                )
        for block in own_blocks(self.block):
            for member in (member for ctype in _NOT_POLYHEDRAL for member in members(block, ctype)):
                raise ModelError(
                    f"feasible_set: {member.name} is no linear constraint, so the set is no "
                    "polyhedron. Move it out of the block."
                )

    def _check_terms(self, inner: set[int]) -> None:
        expressions = [*self.coordinates.tolist(), *(c.expr for c in self._constraints())]
        terms = {id(term): term for expression in expressions for term in terms_in(expression)}
        queue = list(terms.values())
        for term in queue:
            for side in core_of(term).comparison.sides:
                # The block's own set may be among them; reading it here would never end.
                for entry in held_sets.stored(side.body):
                    if any(id(variable) in inner for variable in identify_variables(entry)):
                        raise ModelError(
                            f"feasible_set: the term {term.name} depends on the block's own "
                            "variables, so the block is not linear. Write it as linear constraints."
                        )
                    queue += [
                        terms.setdefault(id(t), t) for t in terms_in(entry) if id(t) not in terms
                    ]


def _number(coefficient: Any, name: str) -> float:
    if not pyo.is_fixed(coefficient):
        raise ModelError(
            f"feasible_set: the constraint {name} is not linear: it multiplies an inner variable "
            f"by {coefficient}. Decisions may stand in limits and in the coordinates only."
        )
    return current_value(coefficient)
