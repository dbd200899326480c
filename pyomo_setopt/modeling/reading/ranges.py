"""The range that a model's linear constraints leave to each variable, by bound propagation."""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from pyomo_setopt.errors import SetOptError
from pyomo_setopt.modeling.reading.linear import RowReader
from pyomo_setopt.modeling.reading.rows import Span, declared_range, span_within
from pyomo_setopt.solvers.programs import implied_bounds


class Ranges:
    """They hold at the parameters' present values. What cannot be read is left to the solver."""

    def __init__(self, constraints: Iterable[Any] = (), *, unbounded: Any = None) -> None:
        """The own bounds of the variable `unbounded` do not count."""
        reader = RowReader([] if unbounded is None else [unbounded])
        self._found: dict[int, tuple[float, float]] = {}
        for constraint in constraints:
            with suppress(SetOptError):
                reader.add_constraint(constraint)
        with suppress(SetOptError, ValueError, TypeError):
            program = reader.program().with_infinities()
            if unbounded is not None:
                program.col_lower[0], program.col_upper[0] = -math.inf, math.inf
            program = program.relaxed().with_singletons_as_bounds()
            ends = zip(*implied_bounds(program).tolist(), strict=True)
            self._found = dict(zip(map(id, reader.variables), ends, strict=True))

    def of(self, variable: Any) -> tuple[float, float]:
        found = self._found.get(id(variable))
        return found if found and found[0] <= found[1] else declared_range(variable)

    def span(self, variable: Any) -> Span:
        return span_within(*self.of(variable))
