"""The base of the blocks that stand for a number in a model."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import native_types, replace_expressions

from pyomo_setopt import tolerances
from pyomo_setopt.errors import InputError, ModelError, UnbuiltError
from pyomo_setopt.geometry.bodies import Body, Region, current_value, entries, queries
from pyomo_setopt.modeling.reading import (
    NO_KERNEL,
    REMEDY,
    Guard,
    Member,
    Rewriting,
    blocks,
    bounds_of,
    common_unit,
    is_guard,
    is_live,
    members,
    without_units,
)
from pyomo_setopt.modeling.terms import held_sets
from pyomo_setopt.scalarization import Comparison, Scalarization, evaluate
from pyomo_setopt.solvers import Solver, SolverChoice

_INACTIVE_GUARD = "_setopt_inactive"


class TermData(Member):
    """One term. `expr` stands for its value, and holds just the variable `var`.

    The transformation replaces the guard `pending` by constraints that tie `var` to the sets.
    """

    def _set_up(self, comparison: Comparison) -> None:
        self._core = Core(self, comparison)
        coordinates = (e for s in comparison.sides for e in held_sets.coordinates(s.body))
        self.var = pyo.Var(units=common_unit(coordinates))
        self._variable = [self.var]  # in a list, or Pyomo would add it again
        self.expr = pyo.Expression(expr=self.var)
        self._core.mark_pending()

    def __getattr__(self, name: str) -> Any:
        if name == "var" and "_variable" in vars(self):  # core.scale_model has renamed it
            return self._variable[0]
        if name in ("var", "expr", "_core") and "_variable" not in vars(self):
            raise UnbuiltError(
                "The term is not part of a concrete model. Assign it to one first (m.term = ...); "
                f"in an AbstractModel, use it in rules only. {NO_KERNEL}"
            )
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def deactivate(self) -> None:
        """Deactivate the term. A solve is then refused while anything active uses it."""
        super().deactivate()
        model = self.model()
        untransformed = "_variable" in vars(self) and self._core.record is None
        if untransformed and model is not None and model.component(_INACTIVE_GUARD) is None:
            model.add_component(_INACTIVE_GUARD, _InactiveTermsGuard())

    def _expressions_to_rewrite(self) -> list[Any]:
        return self._core.expressions_to_rewrite()

    def _rewrite(self, rewriting: Rewriting) -> None:
        self._core.rewrite(rewriting)


def core_of(term: TermData) -> Core:
    return term._core


class Core:
    """The inside of a term, as the rest of the package works with it."""

    def __init__(self, term: TermData, comparison: Comparison) -> None:
        self._term, self.comparison = term, comparison
        self.record: Any = None
        """What the last transformation did, if any."""
        self.scale = 1.0
        """The factor of `var`, and of the comparison's value, over the value that was declared."""
        self.scaled_by: Any = None
        self.is_distance = False
        """Whether the declared value can never be negative."""

    def mark_pending(self) -> None:
        self.record = None
        self._term.pending = _PendingGuard()

    def users_bounds(self) -> tuple[Any, Any]:
        """The bounds of `var`, but None for one that the transformation gave it."""
        ours = (None, None) if self.record is None else self.record.own_bounds
        lower, upper = (
            None
            if own is not None
            and isinstance(bound, float)
            and math.isclose(bound, own, rel_tol=tolerances.ROUNDING)
            else bound
            for bound, own in zip((self._term.var.lower, self._term.var.upper), ours, strict=True)
        )
        return lower, upper

    def users_interval(self) -> tuple[float, float]:
        """The user's bounds of `var` in numbers; its value, if it is fixed."""
        low, high = bounds_of(self._term.var)
        lower, upper = (low, high) if self._term.var.fixed else self.users_bounds()
        return -math.inf if lower is None else low, math.inf if upper is None else high

    def sources(self) -> list[Any]:
        return [s for side in self.comparison.sides for s in held_sets.sources(side.body)]

    def expressions_to_rewrite(self) -> list[Any]:
        if self.record is not None and self.record.has_open_choices:
            raise ModelError(
                f"The term {self._term.name} holds disjunctions, whose variables this "
                "transformation would not replace. Apply a pyomo.gdp transformation first."
            )
        held = [e for side in self.comparison.sides for e in held_sets.stored(side.body)]
        return [
            self._term.var,
            *held,
            *(e for source in self.sources() for e in source.expressions()),
        ]

    def rewrite(self, rewriting: Rewriting) -> None:
        factor = rewriting.factor(self._term.var)
        first, second = (
            replace(
                side,
                body=held_sets.rewritten(side.body, rewriting),
                weights=side.weights * abs(factor),
            )
            for side in self.comparison.sides
        )
        sign = self.comparison.sign * (1 if factor > 0 else -1)
        self.comparison = replace(self.comparison, sides=(first, second), sign=sign)
        self.scale *= factor
        if self.record is not None:
            self.record = self.record.rewritten(rewriting, self._term.var)
        if not rewriting.scales and rewriting.touches([self._term.var]):
            if self._term.component("ties") is None:
                self._term.ties = pyo.ConstraintList()
            self._term.ties.add(
                without_units(self._term, self._term.var == rewriting(self._term.var))
            )

    def true_value(self, solver: SolverChoice) -> Scalarization:
        result = self.evaluate(Solver.of(solver), {})
        return replace(result, value=result.value / self.scale)

    def expressions(self) -> Iterator[Any]:
        for side in self.comparison.sides:
            yield from side.body.expressions()

    def inner_terms(self) -> list[TermData]:
        """The terms that this one's sets contain."""
        return _terms_among(list(self.expressions()))

    def evaluate(self, solver: Solver, known: dict[int, float | None]) -> Scalarization:
        """The true value. `known` collects those of inner terms, by the id of their variable."""
        known[id(self._term.var)] = None
        for term in (inner := self.inner_terms()):
            if id(term.var) not in known:
                core_of(term).evaluate(solver, known)
            if known[id(term.var)] is None:
                raise ModelError(f"The term {term.name} contains itself; take it out of its sets.")

        def value_of(entry: Any) -> float:
            number = replace_expressions(entry, known) if inner else entry
            # A rank may pass over an infinite term.
            is_ranked = self.comparison.ranks is not None and bool(inner)
            if is_ranked and math.isinf(value := pyo.value(number, exception=False) or 0):
                return float(value)
            return current_value(number)

        try:
            first, second = (
                replace(side, body=_at_solution(side.body, value_of))
                for side in self.comparison.sides
            )
            result = evaluate(replace(self.comparison, sides=(first, second)), solver)
        except InputError as error:
            raise type(error)(f"{self._term.name}: {error}") from None
        known[id(self._term.var)] = result.value
        return result


class _PendingGuard(Guard):
    def problem(self) -> str:
        name = self.parent_block().name
        return f"The term {name} is not transformed. {REMEDY} before solving it."


class _InactiveTermsGuard(Guard):
    """Stands in for the guards of deactivated terms, which no solver looks at."""

    def problem(self) -> str | None:
        model = self.model()
        for block in blocks(model, lambda block: block.active and not is_guard(block)):
            for user in (*members(block, pyo.Objective), *members(block, pyo.Constraint)):
                for term in terms_in(user.expr):
                    if not is_live(term, model):
                        return lost_term(user, term)
        return None


def lost_term(user: Any, term: TermData) -> str:
    return f"{user.name} uses the term {term.name}, which is deactivated or deleted. Restore it."


def term_of(variable: Any) -> TermData | None:
    """The term whose value this variable is, if any."""
    if not hasattr(variable, "parent_block"):
        raise ModelError(f"The variable {variable.name} is no pyo.Var. {NO_KERNEL}")
    block = variable.parent_block()
    return block if isinstance(block, TermData) and block.var is variable else None


def terms_in(expression: Any) -> list[TermData]:
    return _terms_among([expression])


def _terms_among(nodes: list[Any]) -> list[TermData]:
    """The terms in some expressions, each once. The list is used up."""
    seen, found = set(), []
    nodes.reverse()
    while nodes:
        if type(node := nodes.pop()) in native_types or id(node) in seen:
            continue
        seen.add(id(node))
        if node.is_expression_type():
            nodes += node.args[::-1]
        elif node.is_variable_type() and (term := term_of(node)) is not None:
            found.append(term)
    return found


def _at_solution(body: Body, value_of: Any) -> Body:
    """The set in numbers. Moving bounds that a solver's tolerance left just empty are widened."""
    constant = body.mapped(value_of)
    parts = tuple(
        queries.nonempty_nearby(part)
        if isinstance(given, Region) and _moves_bounds(given)
        else part
        for given, part in zip(body.parts, constant.parts, strict=True)
    )
    return constant if constant is body else Body(parts, constant.offset)


def _moves_bounds(region: Region) -> bool:
    return region.source is not None or entries.is_symbolic(region.rhs)
