"""The base of the two blocks that stand for a number in a model."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.expr import identify_variables, replace_expressions

from pyomo_setopt import tolerances
from pyomo_setopt.errors import InputError, ModelError
from pyomo_setopt.geometry import entries, queries
from pyomo_setopt.geometry.inputs import current_value
from pyomo_setopt.geometry.parts import Part, Region
from pyomo_setopt.geometry.polyhedron import Polyhedron
from pyomo_setopt.modeling.guard import REMEDY, Guard
from pyomo_setopt.scalarization.relations import Comparison
from pyomo_setopt.scalarization.values import Scalarization, evaluate
from pyomo_setopt.solvers import SolverChoice


class TermData(BlockData):
    """One term. `expr` stands for its value, and holds just the variable `var`.

    The transformation replaces the guard `pending` by constraints that tie `var` to the sets.
    """

    def _set_up(self, comparison: Comparison) -> None:
        self._comparison = comparison
        self.var = pyo.Var()
        self.expr = pyo.Expression(expr=self.var)
        self._mark_pending()

    def _mark_pending(self) -> None:
        self._record: Any = None
        self.pending = Guard(_not_transformed)

    def _expressions(self) -> Iterator[Any]:
        for side in self._comparison.sides:
            yield from side.polyhedron._expressions()

    def _inner_terms(self) -> list[TermData]:
        """The terms that this one's sets contain."""
        found = {id(term): term for entry in self._expressions() for term in terms_in(entry)}
        return list(found.values())

    def _evaluate(self, solver: SolverChoice, known: dict[int, float | None]) -> Scalarization:
        """The true value. `known` collects those of inner terms, by the id of their variable."""
        known[id(self.var)] = None
        for term in self._inner_terms():
            if id(term.var) not in known:
                term._evaluate(solver, known)
            if known[id(term.var)] is None:
                raise ModelError(f"The term {term.name} contains itself; take it out of its sets.")

        def value_of(entry: Any) -> float:
            return current_value(replace_expressions(entry, known) if len(known) > 1 else entry)

        try:
            first, second = (
                replace(side, polyhedron=_at_solution(side.polyhedron, value_of))
                for side in self._comparison.sides
            )
            result = evaluate(replace(self._comparison, sides=(first, second)), solver)
        except InputError as error:
            raise type(error)(f"{self.name}: {error}") from None
        known[id(self.var)] = result.value
        return result


def _not_transformed(guard: Any) -> str:
    return f"The term {guard.parent_block().name} is not transformed. {REMEDY} before solving it."


def term_of(variable: Any) -> TermData | None:
    """The term whose value this variable is, if any."""
    block = variable.parent_block()
    return block if isinstance(block, TermData) and block.var is variable else None


def terms_in(expression: Any) -> list[TermData]:
    found = (term_of(variable) for variable in identify_variables(expression))
    return [term for term in found if term is not None]


def _at_solution(polyhedron: Polyhedron, value_of: Any) -> Polyhedron:
    """The set in numbers. Moving bounds that a solver's tolerance left just empty are widened."""
    constant = polyhedron._mapped(value_of)
    parts = tuple(
        _widened(part) if isinstance(given, Region) and _moves_bounds(given) else part
        for given, part in zip(polyhedron._parts, constant._parts, strict=True)
    )
    return constant if constant is polyhedron else Polyhedron(parts, constant._offset)


def _moves_bounds(region: Region) -> bool:
    return region.source is not None or entries.is_symbolic(region.rhs)


def _widened(region: Any) -> Part:
    if not queries.is_empty(region):
        return region
    both = np.concatenate([np.arange(len(region.rhs)), np.flatnonzero(region.equal)])
    signs = np.where(np.arange(len(both)) < len(region.rhs), 1.0, -1.0)
    rows, rhs = (region.rows[both] * signs[:, None]).tocsr(), region.rhs[both] * signs
    for share in tolerances.SOLVED_VALUE * np.logspace(-6, 0, 4):
        slack = share * np.maximum(1.0, np.abs(rhs))
        wider = Region(rows, rhs + slack, np.zeros(len(both), dtype=bool), region.matrix)
        if not queries.is_empty(wider):
            return wider
    return region
