"""Tidying a row before it joins a user's model, where it meets a solver at its defaults.

Like terms are gathered, so that what cancels is exactly 0. A term whose whole effect is rounding
error in its row is dropped. The row is then multiplied by a power of two, which rounds nothing.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.expr import (
    LinearExpression,
    MonomialTermExpression,
    NegationExpression,
    ProductExpression,
    SumExpression,
    native_numeric_types,
)
from pyomo.repn import generate_standard_repn

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import power_of_two


class Span(NamedTuple):
    """Where a variable lives."""

    centre: float
    size: float
    """A move that matters. Too small a guess is harmless, so rows are scaled by this."""
    reach: float
    """How far it can go from its centre, which bounds the effect of an entry."""


def declared_range(variable: Any) -> tuple[float, float]:
    """A variable's bounds as floats; infinite if they hold a parameter that has no value yet."""
    try:
        lower, upper = variable.bounds
    except ValueError:
        lower = upper = None
    return -math.inf if lower is None else float(lower), math.inf if upper is None else float(upper)


def declared_span(variable: Any) -> Span:
    return span_within(*declared_range(variable))


def span_within(lower: float, upper: float) -> Span:
    """What bounds tell, which may be loose. A range within rounding tells nothing."""
    centre = min(max(0.0, lower), upper)
    reach = max(upper - centre, centre - lower)
    if reach <= tolerances.ROUNDING * max(1.0, abs(centre)):
        reach = math.inf
    return Span(centre, min(reach, 1.0), reach)


def unit_for(size: float) -> float:
    """A power of two near `size`; but 1 for a size that solvers take as it is."""
    least, most = tolerances.PLAIN_SIZES
    return 1.0 if least <= size <= most else power_of_two(size)


def value_now(number: Any) -> float:
    """A number, or the present value of an expression in parameters; 0 if it has none."""
    if type(number) is float:
        return number
    try:
        value = float(pyo.value(number, exception=False) or 0)
    except (ArithmeticError, TypeError, ValueError):
        return 0.0
    return value if math.isfinite(value) else 0.0


@dataclass(slots=True)
class Linear:
    """The sum of `terms`, `constant` and `rest`. A number is a float, or holds parameters."""

    terms: list[tuple[Any, Any]]
    """The pairs of a coefficient and a variable."""
    constant: Any = 0.0
    gross: float = 0.0
    """The sum of the sizes of the numbers that `constant` is the sum of."""
    rest: Any = None
    """What is not linear."""

    def body(self, factor: float = 1.0) -> Any:
        """`factor` times all but the constant, as an expression."""
        plain = [MonomialTermExpression((factor * a, x)) for a, x in self.terms if type(a) is float]
        total = LinearExpression(plain) if plain else 0.0
        if len(plain) < len(self.terms):
            total = total + sum(factor * a * x for a, x in self.terms if type(a) is not float)
        return total if self.rest is None else total + factor * self.rest

    def expression(self, factor: float = 1.0) -> Any:
        return self.body(factor) + factor * self.constant

    def without_rounding(
        self, span: Callable[[Any], Span], size: float, gross: float = 0.0
    ) -> Linear:
        """This form without what is rounding error beside `size`, or in a constant of `gross`."""
        least, constant, terms = tolerances.ROUNDING * size, self.constant, []
        for a, x in self.terms:
            if type(a) is float and abs(a) * (where := span(x)).reach <= least:
                constant = constant + a * where.centre
            else:
                terms.append((a, x))
        if type(constant) is float and abs(constant) <= max(least, tolerances.DATA * gross):
            constant = 0.0
        return Linear(terms, constant, self.gross, self.rest)


def gather(expression: Any, minus: Any = 0.0, *, symbolic: bool = False) -> Linear:
    """`expression - minus` with its like terms gathered. If `symbolic`, parameters stay."""
    sums: dict[int, list[Any]] = {}  # for each variable: itself, and its net and gross coefficient
    constant = gross = 0.0
    others: list[tuple[Any, Any]] = []  # the terms with parameters; a constant has no variable
    rest = None
    stack = [(-1.0, minus), (1.0, expression)]
    while stack:
        factor, node = stack.pop()
        if isinstance(node, ProductExpression):
            number, other = node.args
            if type(number) in native_numeric_types:
                factor, node = factor * float(number), other
        if type(node) in native_numeric_types:
            number = factor * float(node)
            constant, gross = constant + number, gross + abs(number)
        elif node.is_variable_type() and not node.fixed:
            if entry := sums.get(id(node)):
                entry[1:] = entry[1] + factor, entry[2] + abs(factor)
            else:
                sums[id(node)] = [node, factor, abs(factor)]
        elif isinstance(node, SumExpression):
            stack += zip(itertools.repeat(factor), node.args[::-1])
        elif isinstance(node, NegationExpression):
            stack.append((-factor, node.args[0]))
        else:
            form = generate_standard_repn(node, compute_values=not symbolic, quadratic=False)
            for a, x in [
                (form.constant, None),
                *zip(form.linear_coefs, form.linear_vars, strict=True),
            ]:
                if type(a) in native_numeric_types:
                    stack.append((factor * float(a), 1.0 if x is None else x))
                else:
                    others.append((factor * a, x))
            if form.nonlinear_expr is not None:
                rest = factor * form.nonlinear_expr + (0.0 if rest is None else rest)
    share = tolerances.ROUNDING
    terms = [(net, x) for x, net, size in sums.values() if net and not abs(net) < share * size]
    constant = 0.0 if abs(constant) < tolerances.DATA * gross else constant
    if others:
        terms += [(a, x) for a, x in others if x is not None]
        constant = sum((a for a, x in others if x is None), constant)
    return Linear(terms, constant, gross, rest)


class Row(NamedTuple):
    """A tidy `form` that is compared with 0, and the `factor` by which it should be multiplied."""

    form: Linear
    factor: float

    def loosened(self) -> Row:
        """This inequality, with room for the rounding of a constant in which offsets cancel."""
        form = self.form
        if type(form.constant) is not float or form.gross * self.factor < tolerances.FAR_RHS:
            return self
        step = math.ulp(form.gross)
        if form.constant % (tolerances.EXACT_RHS * step) == 0:
            return self
        return Row(replace(form, constant=form.constant - step), self.factor)

    def sides(self) -> tuple[Any, Any]:
        """The variables' side, which is 0.0 if none is left, and the constant side."""
        return self.form.body(self.factor), 0.0 - self.factor * self.form.constant


def tidy(form: Linear, span: Callable[[Any], Span] = declared_span) -> Row:
    """The row that compares `form` with 0. `span` says where each variable lives.

    The row's largest effect is brought among the plain sizes. It goes higher if a coefficient would
    else be too small for a solver, and lower if its tolerance would be finer than rounding.
    """
    effect = certain = 0.0
    slopes, slightest = [], math.inf
    gross = max(form.gross, abs(value_now(form.constant)))
    level = form.constant if type(form.constant) is float else 0.0  # with all at their centres
    for a, x in form.terms:
        centre, size, reach = span(x)
        slope = abs(a if type(a) is float else value_now(a))
        if slope:
            effect = max(effect, slope * size)
            slopes.append((slope, slope * size))
            gross += slope * abs(centre)
        if type(a) is float:
            certain, slightest = max(certain, slope * size), min(slightest, slope * reach)
            level += a * centre
    size = max(certain, tolerances.DATA / tolerances.ROUNDING * abs(level))
    noise = tolerances.ROUNDING * size
    if slightest <= noise or (type(form.constant) is float and 0 < abs(form.constant) <= noise):
        return tidy(form.without_rounding(span, size), span)
    least, most = tolerances.PLAIN_SIZES
    if not effect or form.rest is not None:
        return Row(form, 1.0)
    factor = 1 / effect if effect < least else min(1.0, most / effect)
    factor = min(factor, tolerances.LARGEST_ACTIVITY / max(gross, effect))
    smallest = min(slope for slope, own in slopes if own > tolerances.ROUNDING * effect)
    lifted = min(tolerances.SMALLEST_COEFFICIENT / smallest, tolerances.LARGEST_ACTIVITY / effect)
    return Row(form, power_of_two(max(factor, lifted)))
