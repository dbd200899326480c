"""A digest of what a model says, by which a saved front recognises its model.

Variables count by name. The order of variables, constraints and summands does not count, nor how
terms are formulated. Saved files hold the digest, so a change to it needs a new format version.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import StreamBasedExpressionVisitor, native_types
from pyomo.gdp import Disjunction
from scipy import sparse

from pyomo_setopt.arrays import entry_rows
from pyomo_setopt.geometry import Cone, order_of
from pyomo_setopt.geometry.bodies import Hull, Region
from pyomo_setopt.modeling.compiling.compiled import Compiled, Goal
from pyomo_setopt.modeling.compiling.expansions import in_order
from pyomo_setopt.modeling.curvature import Form
from pyomo_setopt.modeling.reading import (
    NotLinearError,
    RowReader,
    enclosing_disjunct,
    gather,
    members,
)
from pyomo_setopt.modeling.terms import TermData, core_of, term_of
from pyomo_setopt.modeling.transformation import records
from pyomo_setopt.solvers.programs import LinearProgram

_BITS = 40  # of a number that count, since the order of a sum changes the last ones
_UNORDERED = {"sum", "prod", "mon", "and", "or", "xor", "iff", "all_different", "count_if"}
_COUNTING = {"atleast", "atmost", "exactly"}  # unordered after the first argument


def fingerprint(goal: Goal, compiled: Compiled, cone: Cone, senses: list[int]) -> str:
    """The compiled goal serves where the model has no terms and no logic."""
    items: list[Any] = [senses, order_of(cone).given, order_of(cone).given_as_rays]
    if goal.is_plain:
        problem, keys = compiled.problem, _keys(compiled.names)
        items += [_rows(sparse.csr_array(problem.costs), keys, problem.constants).tobytes()]
        items += _program(problem.program, keys)
        curves = compiled.curves
        items += [_digest(place, _form(form, keys)) for place, form in curves.objectives.items()]
        items += sorted(
            _digest(
                b"" if lower is None else lower, _form(body, keys), b"" if upper is None else upper
            )
            for lower, body, upper in curves.constraints
        )
    else:
        items += _as_written(goal.connected()[0] if goal.has_arcs else goal)
        items += [goal.zero_tolerance or 0.0]
    return _digest(*items).hex()


def _digest(*items: Any) -> bytes:
    digest = hashlib.sha256()
    for item in items:
        item = item.encode() if isinstance(item, str) else item
        data = item if isinstance(item, bytes) else _bits(item).tobytes()
        digest.update(len(data).to_bytes(8, "little") + data)
    return digest.digest()


def _bits(numbers: Any) -> np.ndarray:
    values = np.atleast_1d(np.asarray(numbers, "<f8"))
    fractions, exponents = np.frexp(values)
    rounded = np.ldexp(np.rint(fractions * 2.0**_BITS), exponents - _BITS)
    return (np.where(values == np.floor(values), values, rounded) + 0.0).view("<u8")


def _keys(names: Iterable[str]) -> np.ndarray:
    return np.frombuffer(b"".join(hashlib.sha256(n.encode()).digest()[:8] for n in names), "<u8")


def _mixed(keys: np.ndarray, *columns: Any) -> np.ndarray:
    """A hash of each key with its entry of each column, by the finaliser of SplitMix64."""
    for column in columns:
        keys = keys + _bits(column) + np.uint64(0x9E3779B97F4A7C15)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            keys = (keys ^ (keys >> np.uint64(shift))) * np.uint64(factor)
    return keys.astype("<u8")


def _rows(matrix: sparse.csr_array, keys: np.ndarray, *columns: Any) -> np.ndarray:
    """A hash of each row, whatever the order of its entries."""
    sums = np.zeros(matrix.shape[0], np.uint64)
    np.add.at(sums, entry_rows(matrix), _mixed(keys[matrix.indices], matrix.data))
    return _mixed(sums, *columns)


def _program(program: LinearProgram, keys: np.ndarray, tags: Any = False) -> list[bytes]:
    rows = _rows(program.matrix, keys, program.row_lower, program.row_upper) ^ tags
    columns = _mixed(keys, program.col_lower, program.col_upper, program.integer)
    return [np.sort(rows).tobytes(), np.sort(columns).tobytes()]


def _form(form: Form, keys: np.ndarray) -> bytes:
    pairs = np.array(form.pairs).reshape(-1, 3)
    products = _mixed(_mixed(keys[pairs[:, 1:].astype(np.intp)], 2).sum(axis=1), pairs[:, 0])
    linear = _mixed(keys[list(form.linear)], list(form.linear.values()))
    calls = []
    for factor, (name, args, _) in form.calls:
        parts = [_form(arg, keys) for arg in args]
        calls.append(_digest(factor, name, *(sorted(parts) if name in _UNORDERED else parts)))
    sums = np.array([linear.sum(), products.sum()], "<u8")
    return _digest(form.constant, sums.tobytes(), *sorted(calls))


def _as_written(goal: Goal) -> list[bytes]:
    reader, places, parts = RowReader(), [], []
    tree = _Tree(reader)
    objectives = list(map(tree.of, goal.objectives))
    terms = records.all_terms(goal.model)
    for block in records.blocks_without(
        goal.model, terms, lambda b: b.active and b is not goal.skipped
    ):
        holder = block if hasattr(block, "indicator_var") else enclosing_disjunct(block)
        place = "" if holder is None else tree.of(holder.binary_indicator_var).hex() + holder.name
        for constraint in members(block, pyo.Constraint):
            goal.deadline.check_reading()
            try:
                reader.add_constraint(constraint)
                places.append(place)
            except NotLinearError:
                parts.append(_digest(place, *map(tree.of, constraint.to_bounded_expression())))
        parts += [_digest(place, *logic) for logic in _logic(block, tree)]
    parts += [_term(term, tree) for term in terms]
    program = reader.program()
    for column, variable in enumerate(reader.variables):
        if (term := term_of(variable)) is not None:  # a transformation may have bounded it
            program.col_lower[column], program.col_upper[column] = core_of(term).users_interval()
    keys = _keys(variable.name for variable in reader.variables)
    return [*objectives, *sorted(parts), *_program(program, keys, _keys(places))]


def _logic(block: Any, tree: _Tree) -> Iterator[list[Any]]:
    for logical in members(block, pyo.LogicalConstraint):
        yield [tree.of(logical.expr)]
    for choice in members(block, Disjunction):
        yield [choice.xor, *sorted(tree.of(option.indicator_var) for option in choice.disjuncts)]
    for sos in members(block, pyo.SOSConstraint):
        yield ["sos", sos.level, *map(tree.of, in_order(sos))]


class _Tree(StreamBasedExpressionVisitor):
    """Digests expressions, with values for parameters and fixed variables.

    The reader gets each variable that is met, so that its bounds count too.
    """

    def __init__(self, reader: RowReader) -> None:
        super().__init__()
        self._reader = reader

    def of(self, expression: Any) -> bytes:
        if expression is None:
            return b""
        if type(expression) in native_types or not expression.is_numeric_type():
            return self.walk_expression(expression)
        form = gather(expression)
        parts = sorted(_digest(a, self.walk_expression(x)) for a, x in form.terms)
        rest = b"" if form.rest is None else self.walk_expression(form.rest)
        return _digest(form.constant, rest, *parts)

    def initializeWalker(self, node: Any) -> tuple[bool, Any]:
        return self.beforeChild(None, node, 0)

    def beforeChild(self, parent: Any, node: Any, place: int) -> tuple[bool, Any]:
        if type(node) not in native_types and node.is_expression_type():
            return True, None
        if not pyo.is_variable_type(node) or node.fixed:
            return False, _digest(float(pyo.value(node, exception=False) or 0))
        number = node if node.is_numeric_type() else node.get_associated_binary()
        if number is not None and not number.fixed:
            self._reader.column(number)
        is_boolean = number is not None and number is not node
        return False, _digest(node.name, self.of(number) if is_boolean else b"")

    def exitNode(self, node: Any, parts: Sequence[bytes]) -> bytes:
        if node.is_named_expression_type():
            return parts[0]
        name = node.getname()
        kept = 0 if name in _UNORDERED else 1 if name in _COUNTING else len(parts)
        return _digest(name, *parts[:kept], *sorted(parts[kept:]))


def _term(term: TermData, tree: _Tree) -> bytes:
    comparison = core_of(term).comparison
    items: list[Any] = [tree.of(term.var), comparison.responds, comparison.sign]
    items += [] if comparison.ranks is None else [comparison.ranks]

    def vectors(array: np.ndarray) -> list[bytes]:
        if array.dtype != object:
            return list(map(_digest, array))
        return [_digest(*map(tree.of, vector)) for vector in array.tolist()]

    for side in comparison.sides:
        items += [side.weights, side.exists, side.is_finite, *vectors(side.body.offset[None])]
        for part in side.body.parts:
            if isinstance(part, Hull):
                items += [*sorted(vectors(part.points)), "rays", *sorted(vectors(part.rays))]
                continue
            region: Region = part.current()
            names = part.source.names() if part.source else list(map(str, range(region.size)))
            rows = _rows(region.rows, _keys(names), region.equal).tolist()
            bounds, columns = vectors(region.rhs[:, None]), vectors(region.full_matrix().T)
            items += sorted(_digest(str(row), b) for row, b in zip(rows, bounds, strict=True))
            items += sorted(_digest(*pair) for pair in zip(names, columns, strict=True))
    return _digest(*items)
