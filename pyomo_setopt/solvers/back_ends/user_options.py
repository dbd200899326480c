"""The options of a user's solver object, merged with ours for one run."""

from __future__ import annotations

import math
from typing import Any

from pyomo_setopt import tolerances
from pyomo_setopt.errors import InputError
from pyomo_setopt.solvers.back_ends.back_end import Request
from pyomo_setopt.solvers.back_ends.lending import config_of, options_of
from pyomo_setopt.solvers.back_ends.table import Facts, Spellings

_NO_LIMIT = 1e9  # seconds; solvers refuse much larger numbers


class UserOptions:
    """A user's gaps and time limit, under whichever spelling, and their other options."""

    def __init__(self, solver: Any, facts: Facts) -> None:
        self._facts, self._config, self._rest = facts, config_of(solver), options_of(solver)
        self.relative_gap = max(self._take(facts.relative_gap, "rel_gap", "mip_gap"), default=0.0)
        self.absolute_gap = max(self._take(facts.absolute_gap, "abs_gap"), default=0.0)
        self._time_limit = min(self._take(facts.time_limit, "time_limit"), default=math.inf)
        self.defaults = facts.defaults
        """What is set unless the user has set it."""
        for name in self._set_as(facts.withheld):
            del self._rest[name]

    @property
    def allow_gap(self) -> bool:
        return self.relative_gap > 0 or self.absolute_gap > 0

    def time_limit(self, request: Request) -> float:
        """The shorter of the user's and ours, as the solver can take it."""
        ours = math.inf if request.time_limit is None else request.time_limit
        limit = min(self._time_limit, ours)
        return math.ceil(limit) if self._facts.whole_seconds and limit < math.inf else limit

    def options(self, request: Request, *, is_mip: bool) -> dict[str, Any]:
        facts = self._facts
        usual = (
            self.defaults | dict(facts.lean or {}) if request.start is not None else self.defaults
        )
        if is_mip and self.allow_gap:  # the tighter ones can make a rough search many times slower
            usual = usual | dict.fromkeys(facts.tolerances, tolerances.MIP_FEASIBILITY[1])
        options = {name: v for name, v in usual.items() if not self._set_as((name,))}
        options |= self._rest
        if request.is_second_try:
            for name in self._set_as(tuple(facts.other)):
                del options[name]
            options |= facts.other
        if is_mip:
            options |= dict.fromkeys(facts.relative_gap[:1], self.relative_gap)
            options |= dict.fromkeys(facts.absolute_gap[:1], self.absolute_gap * request.scale)
        if (limit := self.time_limit(request)) < _NO_LIMIT:
            options |= dict.fromkeys(facts.time_limit[:1], limit)
        return options

    def widest_gap(self, value: float, request: Request) -> float:
        """How far below a solution's value the optimum may be, by these gaps alone.

        Solvers divide by the value or by the bound, whichever is larger at worst.
        """
        share = self.relative_gap
        relative = share * abs(value) / (1 - share) if share < 1 else math.inf
        return max(relative, self.absolute_gap * request.scale)

    def _set_as(self, spellings: Spellings) -> list[str]:
        return [name for name in self._rest if self._facts.is_spelling(name, spellings)]

    def _take(self, spellings: Spellings, *in_config: str) -> list[float]:
        """The values of one option, which leaves the rest. A negative one stands for none."""
        given = {name: self._rest.pop(name) for name in self._set_as(spellings)}
        values = [self._config.get(name) for name in in_config]
        for name, value in given.items():
            try:
                number = -1.0 if value is None else float(value)
            except (TypeError, ValueError):
                raise InputError(
                    f"The solver's option {name} must be a number, not {value!r}."
                ) from None
            # Xpress's older limit takes either sign, and 0 for none.
            values.append(abs(number) or None if name.lower() == "maxtime" else number)
        return [value for value in values if value is not None and value >= 0]
