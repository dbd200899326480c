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
from pyomo_setopt.modeling.formulations import size_of
from pyomo_setopt.modeling.reading import (
    REMEDY,
    counts,
    declared,
    declared_span,
    is_disjunct,
    is_relaxed_disjunct,
)
from pyomo_setopt.modeling.terms import TermData, Use, Uses, core_of
from pyomo_setopt.modeling.transformation import records
from pyomo_setopt.modeling.transformation.records import TermSummary
from pyomo_setopt.solvers import Solver, SolverChoice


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
    """The checks of all terms; true if none is violated.

    `check_terms` returns it, as a sequence of `TermCheck`.
    """

    @property
    def ok(self) -> bool:
        return all(row.verdict != "violated" for row in self)

    def __bool__(self) -> bool:
        return self.ok


def describe_terms(model: Any) -> Sequence[TermSummary]:
    """What "setopt.reformulate" has added to `model` for each term.

    Returns:
        A `TermSummary` for each term: its use, formulation, size and largest big-M. The sequence
        prints as a table.

    Example:
        >>> m = pyo.ConcreteModel()
        >>> m.x = pyo.Var(bounds=(1, 4))
        >>> m.way = so.PolyhedralGauge(gauge=so.Gauge.l1(2), vector=[m.x, 2])
        >>> m.goal = pyo.Objective(expr=m.way.expr)
        >>> pyo.TransformationFactory("setopt.reformulate").apply_to(m)
        >>> so.describe_terms(m)[0].formulation
        'LP'
    """
    return Table(core_of(term).record.summary for term in _transformed(model, lambda block: True))


def check_terms(
    model: Any, *, tolerance: float = tolerances.SOLVED_VALUE, solver: SolverChoice = None
) -> Checks:
    """After a solve, compare each term with its `evaluate()`.

    A difference is a violation if, with the true values put in, a constraint fails or the
    objective is worse. That happens where a solver's tolerance has let a big-M leak.

    Args:
        model: a transformed model that holds a solution.
        tolerance: a share of each term's own size, so that the verdict does not depend on units.
        solver: the solver that evaluates the terms; None for HiGHS.

    Returns:
        `Checks`. Print them, or test their `ok`.

    Example:
        >>> m = pyo.ConcreteModel()
        >>> m.x = pyo.Var(bounds=(1, 4))
        >>> m.way = so.PolyhedralGauge(gauge=so.Gauge.l1(2), vector=[m.x, 2])
        >>> m.goal = pyo.Objective(expr=m.way.expr)
        >>> pyo.TransformationFactory("setopt.reformulate").apply_to(m)
        >>> _ = pyo.SolverFactory("highs").solve(m)
        >>> so.check_terms(m).ok
        True
    """
    share, chosen = as_limit(tolerance, "tolerance") or 0.0, Solver.of(solver)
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
        uses.add_own_bounds(term)
        if id(term.var) not in known and (core_of(term).record.use or uses.use[id(term)]):
            core_of(term).evaluate(chosen, known)
    lenient = {id(t.var): _lenient(t, known[id(t.var)], share) for t in terms if id(t.var) in known}
    return Checks(_check(term, uses, known.get(id(term.var)), lenient) for term in terms)


def _transformed(model: Any, chosen: Any) -> list[TermData]:
    if not isinstance(model, BlockData):
        raise InputError(f"model must be a Pyomo model or block, not {type(model).__name__}.")
    terms = records.terms_of(model, lambda b: counts(b) and chosen(b))
    for term in terms:
        if core_of(term).record is None:
            raise ModelError(
                f"The term {term.name} is not transformed. {REMEDY} first. An enumerator "
                "transforms only its own copy, and its load gives each term its true value."
            )
    return terms


def _is_chosen(block: Any) -> bool:
    """Whether a block is in force in the solution, and the user's rather than GDP's."""
    if is_disjunct(block):
        return (block.binary_indicator_var.value or 0) > 0.5
    return block.active and not block.parent_component().local_name.startswith("_pyomo_gdp")


def _lenient(term: TermData, true: float, share: float) -> float:
    """The number nearest to the model's value that the true one may be, given the solver's error.

    That error is a share of the term's size and of each decision's range. It is a smaller share of
    numbers that may be offsets, which a solver's text output rounds.
    """
    solved = term.var.value
    if solved is None or not math.isfinite(true):
        return true
    digits = share * tolerances.PRINTED_DIGITS / tolerances.SOLVED_VALUE
    error = digits * abs(true)
    if abs(solved - true) > error:
        size, slopes = size_of(core_of(term).comparison)
        error += share * size
        for decision, slope in slopes:
            value, reach = abs(decision.value or 0.0), declared_span(decision).reach
            moved = min(digits * value, share * reach) + tolerances.DATA * value
            error += slope * (moved if size else moved + tolerances.PRINTED_ZERO)
    return min(max(solved, true - error), true + error)


def _check(term: TermData, uses: Uses, true: float | None, lenient: dict[int, float]) -> TermCheck:
    solved = term.var.value
    if true is None:
        return TermCheck(term.name, "unused", solved, None)
    if solved == lenient[id(term.var)]:
        return TermCheck(term.name, "exact", solved, true)
    exploited = Use.BOTH if solved is None else Use.LARGE.times(solved - true)
    for user, use in uses.users[id(term)]:
        if use & exploited and _fails(user, lenient):
            return TermCheck(term.name, "violated", solved, true, user.name)
    return TermCheck(term.name, "slack", solved, true)


def _fails(user: Any, true: dict[int, float]) -> bool:
    """Whether the true values make a component worse than both its limit and the solver left it."""
    if user.ctype is pyo.Objective:
        body, limits = int(user.sense) * user.expr, (None, -math.inf)
    elif user.ctype is pyo.Constraint:
        body, limits = user.body, (user.lb, user.ub)
    elif user.ctype is pyo.Var and user.is_continuous() and not user.fixed:
        body, limits = user, user.bounds
    else:
        return True
    value, solved = _value(body, true), _value(body, {})
    noise = tolerances.ROUNDING * abs(value) if math.isfinite(value) else 0.0
    return any(
        not sign * value <= max(sign * limit, sign * solved) + noise
        for sign, limit in zip((-1, 1), limits, strict=True)
        if limit is not None
    )


def _value(expression: Any, known: dict[int, float]) -> float:
    value = pyo.value(replace_expressions(expression, known), exception=False)
    return math.nan if value is None else value
