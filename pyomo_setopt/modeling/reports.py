"""What the transformation did, and whether a solution respects the terms' true values."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass, fields
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.expr import replace_expressions

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import as_limit
from pyomo_setopt.errors import InputError, ModelError
from pyomo_setopt.modeling import records
from pyomo_setopt.modeling.guard import REMEDY
from pyomo_setopt.modeling.records import TermSummary
from pyomo_setopt.modeling.terms import TermData
from pyomo_setopt.modeling.uses import Use, Uses
from pyomo_setopt.modeling.walking import counts, declared, is_disjunct, is_relaxed_disjunct
from pyomo_setopt.solvers import SolverChoice


@dataclass(frozen=True)
class TermCheck:
    """One term after a solve.

    `verdict` is "exact"; "slack" where the model's value is off on a side that does no harm;
    "unused"; or "violated", and `component` then names what fails with the true values.
    """

    name: str
    verdict: str
    model_value: float | None
    true_value: float | None
    component: str = ""


class Table(tuple):
    """A tuple of rows that prints as a table."""

    def __repr__(self) -> str:
        if len(self) == 0:
            return "(no terms)"
        lines = [[column.name for column in fields(self[0])]]
        lines += [
            [f"{c:.6g}" if isinstance(c, float) else str(c) for c in astuple(r)] for r in self
        ]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


class Checks(Table):
    """The checks of all terms; true if none is violated."""

    @property
    def ok(self) -> bool:
        return all(row.verdict != "violated" for row in self)

    def __bool__(self) -> bool:
        return self.ok


def describe_terms(model: Any) -> Sequence[TermSummary]:
    """For each transformed term: its use, formulation, size and largest big-M. Print the result."""
    return Table(term._record.summary for term in _transformed(model, lambda block: True))


def check_terms(
    model: Any, *, tolerance: float = tolerances.SOLVED_VALUE, solver: SolverChoice = None
) -> Checks:
    """After a solve, compare each term with its `evaluate()`. Print the result, or test its `ok`.

    A difference is a violation if, with the true values put in, a constraint fails or the
    objective is worse. That happens where a solver's tolerance has let a big-M leak.
    """
    share = as_limit(tolerance, "tolerance") or 0.0
    terms = _transformed(model, _is_chosen)
    walked = list(
        records.blocks_without(model.model(), records.all_terms(model.model()), _is_chosen)
    )
    uses = Uses().scan(walked)
    for block in filter(is_relaxed_disjunct, walked):  # GDP deactivated its constraints
        for constraint in declared(block, pyo.Constraint):
            uses.add_expression(constraint.body, Use.BOTH, constraint)
    known: dict[int, Any] = {}
    for term in terms:
        uses.add_own_limits(term)
        if id(term.var) not in known and (term._record.use or uses.use[id(term)]):
            term._evaluate(solver, known)
    return Checks(_check(term, uses, known, share) for term in terms)


def _transformed(model: Any, chosen: Any) -> list[TermData]:
    if not isinstance(model, BlockData):
        raise InputError(f"model must be a Pyomo model or block, not {type(model).__name__}.")
    terms = records.terms_of(model, lambda b: counts(b) and chosen(b))
    for term in terms:
        if term._record is None:
            raise ModelError(f"The term {term.name} is not transformed. {REMEDY} first.")
    return terms


def _is_chosen(block: Any) -> bool:
    """Whether a block is in force in the solution, and the user's rather than GDP's."""
    if is_disjunct(block):
        return (block.binary_indicator_var.value or 0) > 0.5
    return block.active and not block.parent_component().local_name.startswith("_pyomo_gdp")


def _check(term: TermData, uses: Uses, known: dict[int, Any], share: float) -> TermCheck:
    solved, true = term.var.value, known.get(id(term.var))
    if true is None:
        return TermCheck(term.name, "unused", solved, None)
    if (
        solved is not None
        and math.isfinite(true)
        and not _exceeds(abs(solved - true), 0, share, true)
    ):
        return TermCheck(term.name, "exact", solved, true)
    exploited = Use.BOTH if solved is None else Use.LARGE.times(solved - true)
    for user, use in uses.users[id(term)]:
        if use & exploited and _fails(user, known, share):
            return TermCheck(term.name, "violated", solved, true, user.name)
    return TermCheck(term.name, "slack", solved, true)


def _fails(user: Any, known: dict[int, Any], share: float) -> bool:
    if user.ctype is pyo.Objective:
        true, solved = _value(user.expr, known), _value(user.expr, {})
        return _exceeds(user.sense * true, user.sense * solved, share, solved)
    if user.ctype is pyo.Constraint:
        value, (lower, upper) = _value(user.body, known), (user.lb, user.ub)
    elif user.ctype is pyo.Var and user.is_continuous() and not user.fixed:
        value, (lower, upper) = known[id(user)], user.bounds
    else:
        return True
    too_low = lower is not None and _exceeds(lower, value, share, lower)
    return too_low or (upper is not None and _exceeds(value, upper, share, upper))


def _value(expression: Any, known: dict[int, Any]) -> float:
    value = pyo.value(replace_expressions(expression, known), exception=False)
    return math.nan if value is None else value


def _exceeds(left: float, right: float, share: float, size: float) -> bool:
    return not left <= right + share * max(1.0, abs(size))
