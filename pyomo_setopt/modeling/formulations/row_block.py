"""A block that takes one term's variables and rows, each scaled for a solver at its defaults."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import replace_expressions

from pyomo_setopt import tolerances
from pyomo_setopt.geometry.bodies import entries
from pyomo_setopt.modeling.reading import (
    Linear,
    Row,
    Span,
    cleaned_interval,
    declared_range,
    gather,
    tidy,
    unit_for,
)
from pyomo_setopt.modeling.terms import term_of


@dataclass(frozen=True)
class Scale:
    """The sizes in one term. Its sets are formulated in multiples of `unit`."""

    unit: float = 1.0
    extents: tuple[float, ...] = (1.0,)
    """For each weighted coordinate, the width of the widest set in that unit."""
    level: float = 0.0
    """A number, in that unit, near which its value lies."""
    at_rest: float = 0.0
    """The largest width or offset with the decisions at their centres, in the user's units."""
    spans: Sequence[tuple[Any, Span]] = ()
    """Each decision, and where it lives."""
    least_slope: tuple[float, Any] = (0.0, None)
    """The least slope by which a continuous decision matters, and that decision, if it is small."""


class RowBlock:
    """Collects variables and tidy rows in `block`. If `symbolic`, parameters stay in the rows."""

    def __init__(self, *, symbolic: bool) -> None:
        self.symbolic, self.scale = symbolic, Scale()
        self.block = pyo.Block(concrete=True)
        self.block.variables = pyo.VarList()
        self.block.constraints = pyo.ConstraintList()
        self._own: set[int] = set()
        self._used: set[int] = set()
        self._spans: dict[int, Span] = {}
        self._large: set[int] = set()
        """The decisions that enter rows through `_scaled_copy`."""
        self._copied_spans: list[Span] = []
        self._copies: dict[int, Any] = {}

    def use_scale(self, scale: Scale) -> None:
        self.scale = scale
        for decision, span in scale.spans:
            self._place(decision, span)

    def variable(
        self, lower: float = -math.inf, upper: float = math.inf, domain: Any = None
    ) -> Any:
        variable = self.block.variables.add()
        if domain is not None:
            variable.domain = domain
        if lower > -math.inf:
            variable.setlb(float(lower))
        if upper < math.inf:
            variable.setub(float(upper))
        self._own.add(id(variable))
        return variable

    def value(self, lower: float, upper: float) -> Any:
        """An expression that can take any value in this range, in a centred and scaled variable."""
        least, most = tolerances.PLAIN_SIZES
        if upper - lower < least:  # a solver might take it for fixed
            lower, upper = lower - 0.5, upper + 0.5
        width, centre = upper - lower, min(max(0.0, lower), upper)
        unit = unit_for(width) / most if width > most else 1.0
        centre = centre if abs(centre) > width else 0.0
        variable = self.variable(
            *cleaned_interval((lower - centre) / unit, (upper - centre) / unit)
        )
        self._spans[id(variable)] = Span(0.0, width / unit, 2 * width / unit)
        return centre + entries.dot([unit], [variable])

    def span(self, variable: Any) -> Span:
        """Where a variable lives. Ours are about 1 in size, unless they were given a span."""
        if (span := self._spans.get(id(variable))) is None:
            return Span(0.0, 1.0, max(1.0, *map(abs, declared_range(variable))))
        return span

    def _place(self, decision: Any, span: Span) -> None:
        self._spans[id(decision)] = span
        if _is_badly_scaled(span) and term_of(decision) is None:
            self._large.add(id(decision))

    def at_most(self, left: Any, right: Any) -> None:
        self.at_most_zero(gather(left, right, symbolic=self.symbolic))

    def equal(self, left: Any, right: Any) -> None:
        self._add(self._row(left, right), self.block.constraints, equal=True)

    def at_most_zero(self, form: Linear) -> None:
        self._add(self._tidied(form), self.block.constraints)

    def pin(self, variable: Any, other: Any) -> None:
        """Equate a variable of unknown size with a number or a variable. That needs no tidying."""
        self.block.constraints.add(variable == other)

    def _row(self, left: Any, right: Any = 0.0) -> Row:
        return self._tidied(gather(left, right, symbolic=self.symbolic))

    def _tidied(self, form: Linear) -> Row:
        row = tidy(form, self.span)
        large = [x for _, x in row.form.terms if id(x) in self._large]
        if not large:
            return row
        excess = replace_expressions(
            row.form.expression(), {id(x): self._scaled_copy(x) for x in large}
        )
        return tidy(gather(excess, symbolic=self.symbolic), self.span)

    def term_value(self, variable: Any, sign: int) -> Any:
        """What the sets' value, in their unit, must equal if it is `sign` times `variable`."""
        unit = self.scale.unit
        span = self._spans[id(variable)] = Span(sign * unit * self.scale.level, unit, math.inf)
        is_plain = unit >= tolerances.PLAIN_SIZES[0] and not _is_badly_scaled(span)
        return sign / unit * (variable if is_plain else self._scaled_copy(variable))

    @property
    def largest_size(self) -> float:
        """The largest size, or distance from 0, of a variable that is tied to a stand-in."""
        spans = self._copied_spans
        return max((max(span.size, abs(span.centre)) for span in spans), default=0.0)

    def _scaled_copy(self, variable: Any) -> Any:
        """An expression that equals `variable`, in one that is near 0 and of moderate size.

        Only their equation then holds a large constant. It also takes part of the ratio of sizes,
        since HiGHS's presolver drops a coefficient that is 1e-9 of another, in any row.
        """
        if id(variable) not in self._copies:
            centre, size, reach = span = self.span(variable)
            self._copied_spans.append(span)
            own, most = self.variable(), tolerances.PLAIN_SIZES[1]
            unit = unit_for(size) / (most if size > most else 1.0)
            self._spans[id(own)] = Span(0.0, size / unit, reach / unit)
            self._copies[id(variable)] = self._tied(centre + unit * own, variable)
        return self._copies[id(variable)]

    def _tied(self, stand_in: Any, variable: Any) -> Any:
        row = tidy(gather(stand_in, variable, symbolic=self.symbolic), self.span)
        self._add(row, self.block.constraints, equal=True)
        return stand_in

    def _add(self, row: Row, constraints: Any, *, equal: bool = False) -> None:
        """Add a row. One without variables gets a variable that is 0, or solvers would skip it."""
        body, limit = (row if equal else row.loosened()).sides()
        if entries.is_number(body):
            if entries.is_number(limit) and (limit == 0 or (limit > 0 and not equal)):
                return
            body = self.variable(0, 0)
        self._used.update([id(variable) for _, variable in row.form.terms])
        constraints.add(body == limit if equal else body <= limit)


def _is_badly_scaled(span: Span) -> bool:
    """Whether a variable is too large, or too far from 0 for its size, to share a row."""
    return max(span.size, abs(span.centre) / span.size) > tolerances.HUGE_RATIO
