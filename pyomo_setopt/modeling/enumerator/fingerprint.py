"""A digest of a model as the user wrote it, by which a saved front recognises its model.

It does not depend on names or on how terms are formulated. Saved files hold it, so what goes into
it must stay as it is.
"""

from __future__ import annotations

import hashlib
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.gdp import Disjunction

from pyomo_setopt.geometry import Cone, Hull, order_of
from pyomo_setopt.modeling.enumerator.compiling import Compiled, Goal
from pyomo_setopt.modeling.enumerator.expansions import in_order
from pyomo_setopt.modeling.reading import NotLinearError, RowReader, members
from pyomo_setopt.modeling.terms import TermData, core_of
from pyomo_setopt.modeling.transformation import records
from pyomo_setopt.solvers import LinearProgram


def fingerprint(goal: Goal, compiled: Compiled, cone: Cone, senses: list[int]) -> str:
    """The compiled goal serves where the model is linear, and has no terms and no logic."""
    problem = compiled.problem
    items: list[Any] = [senses, order_of(cone).given, order_of(cone).given_as_rays]
    if goal.is_plain and compiled.is_linear:
        items += [problem.costs, problem.constants, *_arrays(compiled.written)]
    else:
        items += _as_written(goal.connected()[0] if goal.has_arcs else goal)
        items += [goal.zero_tolerance] if goal.zero_tolerance else []
    digest = hashlib.sha256()
    for item in items:
        data = item.encode() if isinstance(item, str) else (np.asarray(item, "<f8") + 0.0).tobytes()
        digest.update(len(data).to_bytes(8, "little") + data)
    return digest.hexdigest()


def _arrays(program: LinearProgram) -> list[Any]:
    matrix = program.matrix
    bounds = program.row_lower, program.row_upper, program.col_lower, program.col_upper
    return [matrix.indptr, matrix.indices, matrix.data, *bounds, program.integer]


def _as_written(goal: Goal) -> list[Any]:
    reader, items = RowReader(), list[Any]()
    for objective in goal.objectives:
        try:
            reader.add(objective, "An objective")
        except NotLinearError:
            items += [[len(reader.constants)], _spelled(objective, reader)]
    terms = records.all_terms(goal.model)
    for block in records.blocks_without(
        goal.model, terms, lambda b: b.active and b is not goal.skipped
    ):
        for constraint in members(block, pyo.Constraint):
            try:
                reader.add_constraint(constraint)
            except NotLinearError:
                lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
                limits = [np.nan if end is None else end for end in (lower, upper)]
                items += [limits, _spelled(body, reader)]
        items += [str(logical.expr) for logical in members(block, pyo.LogicalConstraint)]
        items += [f"{[d.name for d in c.disjuncts]} {c.xor}" for c in members(block, Disjunction)]
        for sos in members(block, pyo.SOSConstraint):
            items.append([sos.level, *map(reader.column, in_order(sos))])
        if hasattr(block, "binary_indicator_var"):
            items.append([len(reader.constants), reader.column(block.binary_indicator_var)])
    for term in terms:
        items += _term(term, reader)
    program = reader.program()
    for term in terms:  # a transformation may have bounded the term's variable
        column = reader.column(term.var)
        program.col_lower[column], program.col_upper[column] = core_of(term).users_interval()
    return [*items, reader.constants, *_arrays(program)]


def _spelled(expression: Any, reader: RowReader) -> str:
    """An expression in prefix notation, with columns for variables and values for the rest."""
    words, stack = [], [expression]
    while stack:
        node = stack.pop()
        if pyo.is_variable_type(node) and not node.fixed:
            words.append(f"x{reader.column(node)}")
        elif not pyo.is_potentially_variable(node) or node.is_variable_type():
            words.append(repr(float(pyo.value(node, exception=False) or 0)))
        else:
            words += [] if node.is_named_expression_type() else [f"{node.getname()}{node.nargs()}"]
            stack += reversed(node.args)
    return " ".join(words)


def _term(term: TermData, reader: RowReader) -> list[Any]:
    comparison = core_of(term).comparison
    items: list[Any] = [[reader.column(term.var), comparison.responds, comparison.sign]]
    for side in comparison.sides:
        items += [side.weights, side.exists, *["finite"] * side.is_finite]
        body = side.body.mapped(lambda entry: entry)
        arrays = [body.offset]
        for part in body.parts:
            arrays += part.arrays()
            if not isinstance(part, Hull):
                rows = part.rows.sorted_indices()
                items += [rows.indptr, rows.indices, rows.data, part.equal]
        for array in arrays:
            items.append(array.shape if array.dtype == object else array)
            for entry in array.flat if array.dtype == object else ():
                reader.add(entry, f"An entry of {term.name}")
    return items
