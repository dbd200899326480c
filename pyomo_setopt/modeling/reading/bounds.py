"""Proven bounds on a model's variables: their own, or those that the linear constraints imply."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, unit_vector
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.errors import ModelError
from pyomo_setopt.modeling.reading.guard import Assumption, in_force, leaves, unchanged
from pyomo_setopt.modeling.reading.linear import RowReader, bounds_of, linear_form
from pyomo_setopt.modeling.reading.ranges import Ranges
from pyomo_setopt.solvers import Session, open_session
from pyomo_setopt.solvers.programs import LinearProgram, implied_bounds
from pyomo_setopt.status import Status

Interval = tuple[float, float]
Assumptions = tuple[Assumption, ...]

_WIDE = 1e4  # a declared range from which a big-M strains solvers, so that it is worth narrowing
_LOOSE = 1e3  # how many times too wide a smaller range must be for that


class MissingBoundError(ModelError):
    """A big-M cannot be proven."""


def cleaned_interval(lower: float, upper: float) -> Interval:
    """Computed bounds as Python's numbers, in order, with 0 for an end that is rounding error."""
    ends = sorted((float(lower), float(upper)))
    noise = tolerances.ROUNDING * max((abs(end) for end in ends if math.isfinite(end)), default=0.0)
    lower, upper = (0.0 if abs(end) <= noise else end for end in ends)
    return lower, upper


def stays_within(
    subject: Any, interval: Interval, read: Callable[[Any], Interval] = bounds_of
) -> Assumption:
    what = "the bounds of {} are wider than they were"
    return Assumption(what, subject, read, list(interval), _is_within)


def _is_within(now: Interval, interval: list[float]) -> bool:
    return interval[0] <= now[0] and now[1] <= interval[1]


@dataclass(frozen=True, eq=False)
class _Group:
    """Variables that constraints connect, with the LP relaxation of those constraints."""

    reader: RowReader
    assumptions: Assumptions

    @cached_property
    def _program(self) -> LinearProgram:
        return self.reader.program().with_infinities().relaxed()

    @cached_property
    def session(self) -> Session:
        return open_session(self._program)

    def by_its_only_row(self, variable: Any) -> Interval:
        """Over one row, propagation gives the bounds of an LP. Over more, this gives none."""
        if len(self.reader.constants) > 1:
            return -math.inf, math.inf
        lower, upper = self._implied[:, self.reader.column(variable)].tolist()
        return lower, upper

    @cached_property
    def _implied(self) -> Floats:
        return implied_bounds(self._program)


class Bounds:
    """Bounds under the constraints that `constraints()` lists, read when first needed."""

    def __init__(
        self, model: Any, constraints: Callable[[], Iterable[Any]], deadline: Deadline
    ) -> None:
        self._model, self._deadline = model, deadline
        self._list_constraints = constraints
        self._touching: dict[int, list[Any]] | None = None
        self._groups: dict[int, _Group] = {}
        self._known: dict[int, tuple[Interval, Assumptions]] = {}

    def _constraints(self) -> Iterator[Any]:
        for constraint in self._list_constraints():
            self._deadline.check_reading()
            yield constraint

    @cached_property
    def ranges(self) -> Ranges:
        return Ranges(self._constraints())

    def of(self, variable: Any) -> tuple[Interval, Assumptions]:
        """Finite bounds, and what they rest on; or an error that names the variable."""
        if id(variable) not in self._known:
            self._known[id(variable)] = self._find(variable)
        return self._known[id(variable)]

    def _find(self, variable: Any) -> tuple[Interval, Assumptions]:
        lower, upper = own = bounds_of(variable)
        declared = own, (stays_within(variable, own),)
        low, high = self.ranges.of(variable)
        if upper - lower < _WIDE and not 0 < _LOOSE * (high - low) < upper - lower:
            return declared
        group = self._groups.get(id(variable)) or self._group_of(variable)
        low, high = group.by_its_only_row(variable)
        if not 0 < high - low < math.inf:
            if (found := self._by_lps(variable, group)) is None:
                return (0.0, 0.0), group.assumptions  # any bounds hold in an infeasible model
            low, high = found
        low, high = cleaned_interval(low, high)
        if 10 * (high - low) > upper - lower:
            return declared
        return (max(low, lower), min(high, upper)), group.assumptions

    def _by_lps(self, variable: Any, group: _Group) -> Interval | None:
        cost = unit_vector(len(group.reader.variables), group.reader.column(variable))
        ends = []
        for sign, side in ((1, "lower"), (-1, "upper")):
            left = self._deadline.with_grace().remaining
            solution = group.session.minimize(sign * cost, time_limit=left)
            self._deadline.check_reading()
            solution = solution.decided()
            if solution.status is Status.UNBOUNDED:
                raise MissingBoundError(
                    f"the variable {variable.name} has no {side} bound, and the linear "
                    f"constraints imply none. Give {variable.name} a bound."
                )
            if solution.status is Status.INFEASIBLE:
                return None
            ends.append(sign * solution.value)
        return ends[0], ends[1]

    def _group_of(self, variable: Any) -> _Group:
        touching = self._index()
        reader = RowReader([variable])
        constraints: dict[int, Any] = {}
        for member in reader.variables:  # the list grows as rows are read
            for constraint in touching[id(member)]:
                if id(constraint) not in constraints:
                    constraints[id(constraint)] = constraint
                    reader.add_constraint(constraint)
        assumptions = (
            *(in_force(constraint, self._model) for constraint in constraints.values()),
            *map(unchanged, leaves(constraint.expr for constraint in constraints.values())),
            *(stays_within(member, bounds_of(member)) for member in reader.variables),
        )
        group = _Group(reader, assumptions)
        self._groups.update(dict.fromkeys(map(id, reader.variables), group))
        return group

    def _index(self) -> dict[int, list[Any]]:
        if self._touching is None:
            self._touching = defaultdict(list)
            for constraint in self._constraints():
                form = linear_form(constraint.body, symbolic=True)
                for variable in form.linear_vars if form is not None else ():
                    self._touching[id(variable)].append(constraint)
        return self._touching
