"""A cheap guess of where each decision lives, from which centres and units are chosen.

A formulation is exact whatever the guess, so it need not stay true.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import accumulate
from typing import Any

import pyomo.environ as pyo

from pyomo_setopt.modeling.reading.rows import Span, declared_range, gather, span_within, value_now

Ranges = dict[int, tuple[float, float]]
"""A lower and an upper end, by the id of a variable."""

_ranges: ContextVar[Ranges] = ContextVar("ranges")


def ranges_by_single_rows(constraints: Iterable[Any]) -> Ranges:
    """What each linear constraint leaves of a variable's bounds, given the others' bounds."""
    declared: Ranges = {}
    found: Ranges = {}
    for constraint in constraints:
        with suppress(ValueError, TypeError, ArithmeticError):  # a solver will say what is wrong
            lower, body, upper = constraint.to_bounded_expression()
            form = gather(body, symbolic=True)
            terms = [(value_now(a), x) for a, x in form.terms if value_now(a)]
            if form.rest is not None or len({id(x) for _, x in terms}) < len(terms):
                continue
            for _, x in terms:
                if id(x) not in declared:
                    declared[id(x)] = found[id(x)] = declared_range(x)
            for sign, limit in ((1, upper), (-1, lower)):
                if limit is not None and math.isfinite(pyo.value(limit, exception=False) or 0):
                    room = sign * (value_now(limit) - value_now(form.constant))
                    _narrow([(sign * a, id(x)) for a, x in terms], room, declared, found)
    return found


def _narrow(terms: list[tuple[float, int]], room: float, declared: Ranges, found: Ranges) -> None:
    """Apply sum(terms) <= room. Sums from both ends keep a loose bound out of its own result."""
    least = [a * declared[key][a < 0] for a, key in terms]
    before = accumulate(least[:-1], initial=0.0)
    after = reversed(list(accumulate(least[:0:-1], initial=0.0)))
    for (a, key), left, right in zip(terms, before, after, strict=False):
        (lower, upper), end = found[key], (room - left - right) / a
        found[key] = (lower, min(upper, end)) if a > 0 else (max(lower, end), upper)


@contextmanager
def guessing(ranges: Ranges) -> Iterator[None]:
    """Let `range_of` and `span_of` use these ranges."""
    token = _ranges.set(ranges)
    try:
        yield
    finally:
        _ranges.reset(token)


def range_of(decision: Any) -> tuple[float, float]:
    found = _ranges.get({}).get(id(decision))
    return found if found and found[0] <= found[1] else declared_range(decision)


def span_of(decision: Any) -> Span:
    return span_within(*range_of(decision))
