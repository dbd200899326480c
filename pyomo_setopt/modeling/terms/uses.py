"""Finding out how a model uses each term: whether a small value helps it, a large one, or both."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from enum import Flag
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import (
    MonomialTermExpression,
    NegationExpression,
    ProductExpression,
    identify_variables,
    native_types,
)
from pyomo.network import Arc
from pyomo.repn import generate_standard_repn

from pyomo_setopt.geometry.bodies import is_number
from pyomo_setopt.modeling.reading import Assumption, declared, enclosing_disjunct, members
from pyomo_setopt.modeling.terms.term import TermData, core_of, term_of, terms_in


class Use(Flag):
    """What a model needs of a term's variable, where E is the term's true value."""

    NONE = 0
    SMALL = 1
    """A small value helps the model, so it needs variable >= E."""
    LARGE = 2
    """A large value helps, so it needs variable <= E."""
    BOTH = 3

    def times(self, sign: float) -> Use:
        """The use of x, where this is the use of sign * x."""
        return self if sign > 0 or self in (Use.NONE, Use.BOTH) else Use.BOTH & ~self

    def __str__(self) -> str:
        return ("unused", "small helps", "large helps", "both ways")[self.value]


class Uses:
    """The uses of terms in the blocks scanned so far, by the id of each term."""

    def __init__(self, termless: dict[int, Any] | None = None) -> None:
        self.terms: dict[int, TermData] = {}
        self.use: dict[int, Use] = defaultdict(lambda: Use.NONE)
        self.users: dict[int, list[tuple[Any, Use]]] = defaultdict(list)
        self.assumptions: dict[int, list[Assumption]] = defaultdict(list)
        self.in_disjuncts: set[int] = set()
        self.termless: dict[int, Any] = {}
        """The constraints' expressions that can never hold a term, which a later scan may skip."""
        self._known = termless or {}

    def scan(self, blocks: Iterable[Any], *, inactive: bool = False) -> Uses:
        """Add the uses in these blocks' own components; with `inactive`, in all constraints."""
        for block in blocks:
            for objective in members(block, pyo.Objective):
                self.add_expression(objective.expr, Use.SMALL.times(objective.sense), objective)
            for constraint in (declared if inactive else members)(block, pyo.Constraint):
                relation = constraint.expr
                if self._known.get(id(relation)) is relation or _is_termless(relation):
                    self.termless[id(relation)] = relation
                else:
                    lower, body, upper = constraint.to_bounded_expression()
                    self.add_expression(body, _limited(lower, upper), constraint)
            for logical in members(block, pyo.LogicalConstraint):
                self._add_both(terms_in(logical.expr), logical)
            for sos in members(block, pyo.SOSConstraint):
                self._add_both(map(term_of, sos.get_variables()), sos)
            for arc in members(block, Arc):
                for member in (m for port in arc.ports for m in port.iter_vars()):
                    self._add_both(terms_in(member), arc)
            if block.ctype.__name__ == "Complementarity":
                for side in getattr(block, "_args", ()):
                    self._add_both(terms_in(side), block)
        return self

    def add_expression(self, expression: Any, use: Use, user: Any) -> None:
        """Add the uses in an expression of which the model makes this use."""
        if not terms_in(expression):
            return
        form = generate_standard_repn(expression, compute_values=False, quadratic=False)
        self._add_both(map(term_of, form.nonlinear_vars), user)
        for variable, coefficient in zip(form.linear_vars, form.linear_coefs, strict=True):
            term = term_of(variable)
            if term is not None:
                sign = self._sign(coefficient, term)
                self._add(term, use.times(sign) if sign else Use.BOTH, user)
        # To Pyomo a fixed variable is a constant.
        fixed = (variable for variable in identify_variables(expression) if variable.fixed)
        self._add_both(map(term_of, fixed), user)

    def add_own_bounds(self, term: TermData) -> None:
        """Add what the user says of the term's variable itself."""
        variable = term.var
        exact = variable.fixed or not variable.is_continuous()
        self._add(term, Use.BOTH if exact else _limited(*core_of(term).users_bounds()), variable)

    def _sign(self, coefficient: Any, term: TermData) -> int:
        """A coefficient's sign, or 0 if it is unknown. A parameter's is assumed to stay."""
        sign = sign_by_domain(coefficient)
        if not sign and not is_number(coefficient):
            sign = _sign_now(coefficient)
            if sign:
                read = _is_not_negative if sign > 0 else _is_not_positive
                what = "the sign of the coefficient {} has changed"
                self.assumptions[id(term)].append(Assumption.of(what, coefficient, read))
        return sign

    def _add_both(self, terms: Iterable[TermData | None], user: Any) -> None:
        for term in terms:
            if term is not None:
                self._add(term, Use.BOTH, user)

    def _add(self, term: TermData, use: Use, user: Any) -> None:
        if use:
            self.terms[id(term)] = term
            self.use[id(term)] |= use
            self.users[id(term)].append((user, use))
            if user is not term.var and enclosing_disjunct(user) is not None:
                self.in_disjuncts.add(id(term))


def _is_termless(expression: Any) -> bool:
    """Whether an expression holds no term, and no named expression that might come to hold one."""
    nodes = [expression]
    for node in nodes:
        if type(node) in native_types:
            continue
        if node.is_expression_type():
            if node.is_named_expression_type():
                return False
            nodes += node.args
        elif node.is_variable_type() and term_of(node) is not None:
            return False
    return True


def _limited(lower: Any, upper: Any) -> Use:
    use = Use.NONE
    for limit, helps in ((upper, Use.SMALL), (lower, Use.LARGE)):
        if limit is not None and not (is_number(limit) and math.isinf(limit)):
            use |= helps
    return use


def sign_by_domain(factor: Any) -> int:
    """1 or -1 if `factor` is never negative or never positive, whatever its parameters; else 0."""
    if is_number(factor):
        return 1 if factor >= 0 else -1
    if isinstance(factor, NegationExpression):
        return -sign_by_domain(factor.args[0])
    if isinstance(factor, ProductExpression | MonomialTermExpression):
        return math.prod(map(sign_by_domain, factor.args))
    if factor.is_parameter_type():
        lower, upper = factor.parent_component().domain.bounds()
        if lower is not None and lower >= 0:
            return 1
        return -1 if upper is not None and upper <= 0 else 0
    return 0


def _sign_now(factor: Any) -> int:
    value = pyo.value(factor, exception=False) or 0
    return int(value > 0) - int(value < 0)


def _is_not_negative(factor: Any) -> list[bool]:
    return [pyo.is_fixed(factor), _sign_now(factor) >= 0]


def _is_not_positive(factor: Any) -> list[bool]:
    return [pyo.is_fixed(factor), _sign_now(factor) <= 0]
