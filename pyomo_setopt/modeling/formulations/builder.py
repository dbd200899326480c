"""One term's formulation as it is built: its bounds, disjunctions and products."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import identify_variables, replace_expressions
from pyomo.gdp import Disjunct, Disjunction

from pyomo_setopt import tolerances
from pyomo_setopt.errors import ModelError
from pyomo_setopt.geometry.bodies import entries
from pyomo_setopt.modeling.formulations.row_block import RowBlock
from pyomo_setopt.modeling.reading import (
    Interval,
    MissingBoundError,
    Ranges,
    Span,
    bounds_of,
    gather,
    has_variables,
    unit_for,
)
from pyomo_setopt.modeling.terms import Use, term_of


class NeedsNumbers(Exception):
    """The formulation cannot keep mutable parameters as they are, and must start again."""


class NeedsCases(Exception):
    """The formulation needs a product of variables that it cannot make linear."""


def infinite(sign: int) -> ModelError:
    """The error for a term whose inner value is infinite with this sign."""
    cause = (
        'a "for all" set is unbounded in a direction in which the other set cannot follow'
        if sign > 0
        else 'an "exists" set is unbounded in a direction that improves it without end'
    )
    return ModelError(
        f"its value is infinite, at some decisions or at all: {cause}. Bound that set."
    )


class Builder(RowBlock):
    """Collects a formulation in `block`, which is not yet part of the model.

    While `symbolic`, expressions may hold mutable parameters, and whatever needs their values
    raises `NeedsNumbers`. `bounds` gives proven bounds of a variable of the model.
    """

    def __init__(
        self,
        use: Use,
        bounds: Callable[[Any], Interval],
        ranges: Ranges,
        *,
        symbolic: bool,
        bilinear: bool,
    ) -> None:
        super().__init__(symbolic=symbolic)
        self.use, self.ranges, self.allows_bilinear = use, ranges, bilinear
        self.methods: dict[str, None] = {}
        """The techniques used, in order, for the account of the transformation."""
        self.largest_m = 0.0
        self.is_bilinear = self.is_constant = False
        self.nonempty: set[int] = set()
        """The ids of the row matrices of the regions that are already required to be nonempty."""
        self.in_case = False
        self.copies: dict[int, tuple[Any, Any]] = {}
        """The pairs of a decision and the copy that `copied` put in its place."""
        self.integers: dict[int, Any] = {}
        """The decisions whose integrality the formulation relies on."""
        self._model_bounds = bounds
        self._stand_ins: dict[int, Any] = {}
        self._digits: dict[int, list[tuple[float, Any]]] = {}
        self._products: dict[tuple[int, int], tuple[int, Any]] = {}

    def note(self, method: str) -> None:
        self.methods[method] = None

    def need_numbers(self) -> None:
        if self.symbolic:
            raise NeedsNumbers

    def copied(self, expression: Any) -> Any:
        """`expression` in copies of its decisions, with their bounds as far as those are known."""
        for decision in identify_variables(expression, include_fixed=False):
            if id(decision) not in self.copies:
                try:
                    interval = self.bounds(decision)
                except MissingBoundError:
                    interval = -math.inf, math.inf
                copy = self.variable(*interval, pyo.Integers if decision.is_integer() else None)
                self.copies[id(decision)] = decision, copy
                self._place(copy, self.span(decision))
                if decision.is_integer():
                    self.integers[id(decision)] = decision
        return replace_expressions(
            expression, {key: copy for key, (_, copy) in self.copies.items()}
        )

    def mention(self, decisions: Iterable[Any]) -> None:
        """Put decisions that have dropped out into a constraint, so that a solve values them."""
        for decision in decisions:
            is_missing = id(decision) not in self._used and id(decision) not in self.copies
            if is_missing and term_of(decision) is None:
                self.pin(self.variable(), decision)

    def require_finite(self, rise: Any) -> None:
        """The value is +inf unless `rise`, the gain along a "for all" ray, is at most 0."""
        rise = gather(rise, symbolic=self.symbolic).expression()
        if entries.is_number(rise):
            if rise > 0:
                raise infinite(1)
            return
        self.check_can_imply()
        self.at_most(rise, 0)

    def check_can_imply(self) -> None:
        """Refuse a value that is +inf at some decisions, unless the use rules those out."""
        if Use.SMALL not in self.use or self.in_case:
            self.need_numbers()
            raise ModelError(
                "its value is infinite for some decisions, since the unbounded directions of a "
                '"for all" set depend on them, and this use does not rule that out. Bound the set.'
            )
        self.note("constraints that keep the value finite")

    # Bounds and disjunctions

    def bounds(self, variable: Any) -> Interval:
        decision = variable
        if id(variable) in self._own:
            decision = next((d for d, copy in self.copies.values() if copy is variable), None)
            if decision is None:
                return bounds_of(variable)
        lower, upper = map(float, self._model_bounds(decision))
        if decision.is_integer():  # a computed bound may miss a whole number by a hair
            hair = tolerances.SOLVED_VALUE
            lower, upper = float(math.ceil(lower - hair)), float(math.floor(upper + hair))
        if upper - lower > tolerances.ROUNDING * max(1.0, abs(lower)):
            span = self.span(variable)
            size = min(span.size, upper - lower)
            self._place(variable, Span(min(max(0.0, lower), upper), size, upper - lower))
        return lower, upper

    def whole_values(self, decision: Any) -> range:
        """The values that an integer decision can take."""
        lower, upper = self.bounds(decision)
        if id(decision) not in self._own:
            self.integers[id(decision)] = decision
        return range(math.ceil(lower), math.floor(upper) + 1)

    def interval(self, expression: Any) -> Interval:
        """Bounds on a linear expression."""
        if entries.is_number(expression):
            return expression, expression
        self.need_numbers()
        form = gather(expression)
        lower = upper = form.constant
        for coefficient, variable in form.terms:
            ends = [coefficient * end for end in self.bounds(variable)]
            lower, upper = lower + min(ends), upper + max(ends)
        # Where large numbers cancel, their rounding may exceed what a solver forgives.
        noise = tolerances.DATA * max(form.gross, abs(lower), abs(upper))
        if noise > tolerances.FEASIBILITY * (width := max(upper - lower, 1.0)):
            margin = noise + tolerances.BOUND_MARGIN * width
            return lower - margin, upper + margin
        return lower, upper

    def bounded(self, expression: Any) -> Any:
        """A linear expression in variables that suit `pyomo.gdp`, or None if there is none.

        They carry their proven bounds, which are of plain size. An inner term can have no stand-in,
        since the equation for that would use it both ways.
        """
        self.need_numbers()
        form = gather(expression)
        if any(term_of(x) and not _is_plain(x, self.bounds(x)) for _, x in form.terms):
            return None
        return form.constant + sum(a * self._stand_in(x) for a, x in form.terms)

    def _stand_in(self, variable: Any) -> Any:
        """The variable, or an equal expression in one with the bounds that were proven for it."""
        lower, upper = interval = self.bounds(variable)
        # A term's variable gets its bounds with its formulation.
        has_them = term_of(variable) is not None or interval == bounds_of(variable)
        if has_them and _is_plain(variable, interval):
            return variable
        if id(variable) not in self._stand_ins:
            unit = min(unit_for(max(upper - lower, self.span(variable).size)), 1.0)
            value = unit * self.value(lower / unit, upper / unit)
            self._copied_spans.append(Span(0.0, upper - lower, upper - lower))
            self._stand_ins[id(variable)] = self._tied(
                value, self._copies.get(id(variable), variable)
            )
            if id(variable) in self._large:
                self._copies.setdefault(id(variable), value)
        return self._stand_ins[id(variable)]

    def choose(self, options: Sequence[Sequence[Any]]) -> None:
        """Require, for one of `options`, that all its bounded expressions are at most 0."""
        block = self.block
        if block.component("choices") is None:
            block.options = Disjunct(pyo.NonNegativeIntegers)
            block.choices = Disjunction(pyo.NonNegativeIntegers)
        disjuncts = []
        for excesses in options:
            disjunct = block.options[len(block.options)]
            disjunct.holds = pyo.ConstraintList()
            for excess in excesses:
                row = self._row(excess)
                lower, big_m = self.interval(row.form.expression())
                if big_m > tolerances.ROUNDING * (big_m - lower):  # else it always holds
                    self.largest_m = max(self.largest_m, big_m * self.scale.unit)
                    self._add(row, disjunct.holds)
            disjuncts.append(disjunct)
        block.choices[len(block.choices)] = disjuncts

    # Products

    def dot(
        self, factors: Iterable[Any], own: Sequence[Any], prepare: Callable[[], None] | None = None
    ) -> Any:
        """The sum of factors times our own variables. `prepare` bounds those, if that is needed."""
        listed = factors.tolist() if isinstance(factors, np.ndarray) else list(factors)
        if not has_variables(factor for factor in listed if not entries.is_number(factor)):
            return entries.dot(listed, own)
        self.need_numbers()
        if prepare is not None:
            prepare()
        total: Any = 0.0
        for factor, variable in zip(listed, own, strict=True):
            form = gather(factor)
            levels = [form.constant]
            for slope, decision in form.terms:
                start, product = self._product(decision, variable)
                levels.append(slope * start)
                total = total + slope * product
            if abs(sum(levels)) > tolerances.DATA * sum(map(abs, levels)):
                total = total + sum(levels) * variable
        return total

    def _product(self, decision: Any, own: Any) -> tuple[int, Any]:
        """A start, and an expression for (decision - start) * own."""
        key = id(decision), id(own)
        if key not in self._products:
            self._products[key] = self._new_product(decision, own)
        return self._products[key]

    def _new_product(self, decision: Any, own: Any) -> tuple[int, Any]:
        lower, upper = bounds_of(own)
        if decision.is_integer() and math.isfinite(upper - lower):
            try:
                start, digits = self.whole_values(decision).start, self._binary_digits(decision)
            except MissingBoundError:
                if not self.allows_bilinear:
                    raise
            else:
                self.note("products with integer variables made linear")
                self.largest_m = max(self.largest_m, abs(lower), abs(upper))
                products = [weight * self._switched(own, digit) for weight, digit in digits]
                return start, sum(products)
        if not self.allows_bilinear:
            raise NeedsCases
        self.note("bilinear constraints")
        self.is_bilinear = True
        self._used.add(id(decision))
        return 0, decision * own

    def _binary_digits(self, decision: Any) -> list[tuple[float, Any]]:
        """Weights and binaries that add up to the decision's distance from its lower bound."""
        if id(decision) not in self._digits:
            values = self.whole_values(decision)
            start, span = values.start, values.stop - 1 - values.start
            digits = [(1.0, decision)]
            if (start, span) != (0, 1):
                places = range(max(span, 0).bit_length())
                digits = [(2.0**place, self.variable(domain=pyo.Binary)) for place in places]
                self.equal(decision, start + sum(weight * digit for weight, digit in digits))
            self._digits[id(decision)] = digits
        return self._digits[id(decision)]

    def _switched(self, own: Any, binary: Any) -> Any:
        """A variable that equals own * binary (McCormick's envelope, exact for a binary)."""
        lower, upper = bounds_of(own)
        product = self.variable(min(lower, 0), max(upper, 0))
        self.at_most(lower * binary, product)
        self.at_most(product, upper * binary)
        self.at_most(own - upper * (1 - binary), product)
        self.at_most(product, own - lower * (1 - binary))
        return product


def _is_plain(variable: Any, interval: Interval) -> bool:
    """Whether bounds can be coefficients: Python's numbers, of plain size, and not far from 0."""
    if not all(type(end) in (int, float, type(None)) for end in variable.bounds):
        return False
    most, width = tolerances.PLAIN_SIZES[1], interval[1] - interval[0]
    limit = min(most, tolerances.OFF_CENTRE * width) if width else most
    ends = [abs(end) for end in interval if end]
    return (
        all(1 / most <= end <= limit for end in ends) and not 0 < width < tolerances.PLAIN_SIZES[0]
    )
