"""Refusing terms that no formulation makes safe for a solver at its defaults, or for any."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

import pyomo.environ as pyo

from pyomo_setopt import tolerances
from pyomo_setopt.errors import ModelError
from pyomo_setopt.modeling.formulations.builder import Builder
from pyomo_setopt.modeling.reading import declared_span, gather, value_now, variables_in
from pyomo_setopt.modeling.terms import TermData

_MOST_TERMS = 20  # of a component that is read for each term in it; longer ones are not


def refuse_risks(
    terms: Iterable[tuple[TermData, Builder, Sequence[tuple[Any, Any]]]], *, accepted: bool
) -> None:
    """Each term comes with its formulation and the components that use it."""
    for term, builder, users in terms:
        _refuse_large_big_m(term, builder)
        if not accepted and (risk := _risk(term, builder, users)):
            raise ModelError(
                f"{risk} Or call so.solve(model), which checks its answer. With accept_risks=True "
                "you get the constraints anyway; run check_terms after your solve."
            )


def _risk(term: TermData, builder: Builder, users: Sequence[tuple[Any, Any]]) -> str | None:
    if risk := _risk_to_value(term, builder, users):
        return risk
    slope, decision = builder.scale.least_slope
    if decision is not None and 0 < slope * _weight(term, users) < tolerances.SMALL_COST:
        return (
            f"The term {term.name} changes by only {slope:.0e} for each unit of {decision.name}, "
            "so a solver may take that cost for 0 and stop short of the optimum. Give `direction` "
            "a comparable step in each coordinate, or multiply the objective by a large number."
        )
    return None


def _risk_to_value(
    term: TermData, builder: Builder, users: Sequence[tuple[Any, Any]]
) -> str | None:
    limiting = [user for user, _ in users if user.ctype in (pyo.Constraint, pyo.Var)]
    if builder.largest_m:
        sizes = [builder.scale.at_rest, *(_bound_size(term, user) for user in limiting)]
        noise = tolerances.ROUNDING * builder.largest_m
        size = min((size for size in sizes if size > noise), default=math.inf)
        if builder.largest_m * tolerances.USERS_INTEGRALITY >= size:
            return (
                f"The term {term.name} needs a big-M of {builder.largest_m:.3g}, but its sets or "
                f"its limits have a size of {size:.3g}, which a solver's integrality tolerance can "
                "then hide. Tighten the bounds of its decisions."
            )
    if limiting and max(builder.scale.unit, builder.scale.at_rest) < tolerances.LEAST_BOUNDED:
        return (
            f"The term {term.name} has a size of about {builder.scale.unit:.0e}, so a solver's "
            f"feasibility tolerance blurs its limit in {limiting[0].name}. Give it a smaller unit: "
            "a shorter direction, or a smaller ball."
        )
    largest_size = max(builder.largest_size, builder.largest_m)
    if largest_size >= tolerances.LARGE_BESIDE_BINARIES and _has_integers(builder):
        return (
            f"The term {term.name} ties integer variables to one of size {largest_size:.0e}, "
            "which can make a solver miss the optimum. Measure the term and its decisions in a "
            "larger unit, and from a nearer origin."
        )
    tiny = [x for x, span in builder.scale.spans if span.reach < tolerances.LEAST_BOUNDED]
    if tiny and _has_integers(builder):
        return (
            f"The term {term.name} ties integer variables to {tiny[0].name}, which moves by so "
            "little that a solver may take it for fixed. Measure it in a smaller unit."
        )
    return None


def _refuse_large_big_m(term: TermData, builder: Builder) -> None:
    """Beside a big-M from a loose bound, the sets' own numbers would be lost to rounding."""
    size, big_m = builder.scale.at_rest, builder.largest_m
    if tolerances.TINY < size < tolerances.ROUNDING * big_m:
        raise ModelError(
            f"The term {term.name} needs a big-M of {big_m:.3g}, beside which its sets' size of "
            f"{size:.3g} is lost to rounding. Tighten the bounds of its decisions."
        )


def _weight(term: TermData, users: Sequence[tuple[Any, Any]]) -> float:
    """The term's coefficient in an objective that goes to the user's solver; 0 if unknown."""
    for user, _ in users:
        if user.ctype is pyo.Objective and not user.name.startswith("_setopt"):
            if user.expr.is_expression_type() and user.expr.nargs() > _MOST_TERMS:
                return 0.0
            terms = gather(user.expr, symbolic=True).terms
            return abs(sum(value_now(a) for a, x in terms if x is term.var))
    return 0.0


def _has_integers(builder: Builder) -> bool:
    rows = (row.body for row in builder.block.constraints.values())
    return bool(builder.largest_m) or any(x.is_integer() for x in variables_in(rows))


def _bound_size(term: TermData, user: Any) -> float:
    """How large the rest of a constraint or a bound is, in the term's units; 0 if unknown."""
    is_bound = user.ctype is pyo.Var
    body = user if is_bound else user.body
    if body.is_expression_type() and body.nargs() > _MOST_TERMS:
        return 0.0
    form = gather(body, symbolic=True)
    if form.rest is not None:
        return 0.0
    slope = abs(sum(value_now(a) for a, x in form.terms if x is term.var))
    rhs = (value_now(end) for end in (user.lower, user.upper) if end is not None)
    size = max((abs(limit - value_now(form.constant)) for limit in rhs), default=0.0)
    for a, x in form.terms:
        if x is not term.var and value_now(a):
            span = declared_span(x)
            size += abs(value_now(a)) * (abs(span.centre) + span.reach)
    return size / slope if slope else 0.0
