"""A nonlinear Pyomo expression as it stands now, in numbers and columns."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core import expr as nodes
from pyomo.core.expr import MonomialTermExpression, ProductExpression, native_numeric_types

from pyomo_setopt.errors import ModelError
from pyomo_setopt.modeling.reading import RowReader


class Call(NamedTuple):
    """A function of forms. `name` is Pyomo's, such as "prod", "div", "pow" or "exp"."""

    name: str
    args: tuple[Form, ...]
    node: Any
    """A Pyomo node of this kind, without the model's variables."""


@dataclass(eq=False, slots=True)
class Form:
    """constant + sum of a x[j] + sum of q x[i] x[j] + sum of c call. Squares stay as written."""

    constant: float = 0.0
    linear: dict[int, float] = field(default_factory=dict)
    pairs: list[tuple[float, int, int]] = field(default_factory=list)
    calls: list[tuple[float, Call]] = field(default_factory=list)

    @classmethod
    def combined(cls, terms: Sequence[tuple[float, Form]]) -> Form:
        total = cls()
        for factor, form in terms:
            total.add(factor, form)
        return total

    def add(self, factor: float, other: Form) -> None:
        if factor:
            self.constant += factor * other.constant
            for column, a in other.linear.items():
                self.linear[column] = self.linear.get(column, 0.0) + factor * a
            self.pairs += [(factor * q, i, j) for q, i, j in other.pairs]
            self.calls += [(factor * c, call) for c, call in other.calls]

    @property
    def is_affine(self) -> bool:
        return not (self.pairs or self.calls)

    @property
    def is_constant(self) -> bool:
        return self.is_affine and not self.linear

    @property
    def degree(self) -> float:
        """That of the polynomial, or inf."""
        own = 2 if self.pairs else 1 if self.linear else 0
        return max([own, *(degree_of(call) for _, call in self.calls)])

    def coefficients(self) -> list[float]:
        return [*self.linear.values(), *(q for q, _, _ in self.pairs), *(c for c, _ in self.calls)]

    def summands(self) -> Iterator[Form]:
        """Those that are not affine."""
        yield from (Form(pairs=[pair]) for pair in self.pairs)
        yield from (Form(calls=[call]) for call in self.calls)

    def columns(self) -> set[int]:
        found = {*self.linear, *(column for pair in self.pairs for column in pair[1:])}
        return found.union(*(arg.columns() for _, call in self.calls for arg in call.args))

    def expression(self, x: Any) -> Any:
        """The Pyomo expression in the variables x[column]."""
        terms = [a * x[j] for j, a in self.linear.items()]
        terms += [q * x[i] ** 2 if i == j else q * x[i] * x[j] for q, i, j in self.pairs]
        for c, call in self.calls:
            term = call.node.create_node_with_local_data(tuple(a.expression(x) for a in call.args))
            terms.append(term if c == 1 else c * term)
        return terms[0] if len(terms) == 1 and not self.constant else sum(terms, self.constant)


def degree_of(call: Call) -> float:
    first, last = call.args[0], call.args[-1]
    if call.name == "pow" and last.is_constant and last.constant > 0 and not last.constant % 1:
        return first.degree * last.constant
    return first.degree + last.degree if call.name == "prod" else math.inf


def read_form(expression: Any, reader: RowReader, name: str) -> Form:
    """The reader gives each variable its column. `name` is for errors."""
    try:
        with PauseGC():
            return _Walk(reader).form(expression)
    except (ValueError, TypeError, ArithmeticError) as error:
        raise ModelError(f"{name} cannot be evaluated: {error}") from None


class _Walk:
    def __init__(self, reader: RowReader) -> None:
        self._reader = reader
        self._columns: dict[int, int] = {}

    def form(self, expression: Any) -> Form:
        self._add(form := Form(), 1.0, expression)
        if 0 in form.linear.values():
            form.linear = {column: a for column, a in form.linear.items() if a}
        if not math.isfinite(sum(form.coefficients(), form.constant)):
            raise ValueError("it holds a number that is NaN or infinite.")
        return form

    def _add(self, form: Form, factor: float, node: Any) -> None:
        if not factor:
            return
        if (number := _number(node)) is not None:
            form.constant += factor * number
        elif node.is_variable_type():
            column = self._columns[id(node)] = self._reader.column(node)
            form.linear[column] = form.linear.get(column, 0.0) + factor
        elif node.is_named_expression_type():
            self._add(form, factor, node.expr)
        elif isinstance(node, nodes.SumExpression):
            self._add_sum(form, factor, node.args)
        elif isinstance(node, nodes.NegationExpression):
            self._add(form, -factor, node.args[0])
        elif (multiple := _multiple(node)) is not None:
            self._add(form, factor * multiple[0], multiple[1])
        else:
            self._add_call(form, factor, node)

    def _add_sum(self, form: Form, factor: float, terms: Sequence[Any]) -> None:
        """Terms a * x and a * x * y take a short way, since a covariance matrix has millions."""
        known, linear = self._columns.get, form.linear
        for term in terms:
            first, other = term.args if type(term) is ProductExpression else (term, None)
            if type(first) is MonomialTermExpression:
                a, x = first.args
                if type(a) in native_numeric_types and a and (i := known(id(x))) is not None:
                    if other is None:
                        linear[i] = linear.get(i, 0.0) + factor * float(a)
                        continue
                    if (j := known(id(other))) is not None:
                        form.pairs.append((factor * float(a), i, j))
                        continue
            self._add(form, factor, term)

    def _add_call(self, form: Form, factor: float, node: Any) -> None:
        is_relation = isinstance(node, nodes.RelationalExpression)
        name = (
            f"{type(node).__name__} {getattr(node, 'strict', '')}"
            if is_relation
            else node.getname()
        )
        args = tuple(map(self.form, node.args))
        first, last = args[0], args[-1]
        if all(arg.is_constant for arg in args):
            numbers = tuple(arg.constant for arg in args)
            form.constant += factor * float(pyo.value(node.create_node_with_local_data(numbers)))
            return
        if name == "pow" and last.is_constant and last.constant in (0, 1):
            return form.add(factor, first if last.constant else Form(1.0))
        if name == "Expr_if" and first.is_constant:
            return form.add(factor, args[1] if first.constant else last)
        if name == "div" and last.is_constant:
            return form.add(factor / last.constant, first)
        is_square = name == "pow" and last.is_constant and last.constant == 2
        if name in ("prod", "mon") or is_square:
            left, right = sorted((first, first if is_square else last), key=_size)
            if left.is_constant:
                return form.add(factor * left.constant, right)
            if _size(left) == 1 and right.is_affine and not right.constant:
                ((i, a),) = left.linear.items()
                form.pairs += [(factor * a * b, i, j) for j, b in right.linear.items()]
                return
        blank = node.create_node_with_local_data((1.0,) * len(args))
        form.calls.append((factor, Call(name, args, blank)))


def _size(form: Form) -> int:
    """0 for a number, 1 for a multiple of one variable, and otherwise 2."""
    if form.is_constant:
        return 0
    return 1 if form.is_affine and len(form.linear) == 1 and not form.constant else 2


def _number(node: Any) -> float | None:
    if type(node) in nodes.native_types:
        return float(node)
    if not node.is_potentially_variable() or (node.is_variable_type() and node.fixed):
        return float(pyo.value(node))
    return None


def _multiple(node: Any) -> tuple[float, Any] | None:
    if isinstance(node, ProductExpression):
        for first, second in (node.args, node.args[::-1]):
            if (number := _number(first)) is not None:
                return number, second
    return None
