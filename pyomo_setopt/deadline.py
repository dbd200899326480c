"""A time limit shared by the solves of one computation."""

from __future__ import annotations

import math
import time

from pyomo_setopt.arrays import as_limit
from pyomo_setopt.errors import SolverError

TIME_IS_UP = "the time limit was reached"
_GRACE = 1.0  # seconds


class OutOfTimeError(SolverError):
    """The time limit ended a call before its search began."""


class Deadline:
    """The moment `time_limit` seconds from now; never, for None."""

    def __init__(self, time_limit: float | None = None) -> None:
        seconds = as_limit(time_limit, "time_limit")
        self._end = math.inf if seconds is None else time.monotonic() + seconds

    def with_grace(self) -> Deadline:
        """A little later: the end for work without which all that was done would be lost."""
        later = Deadline()
        later._end = self._end + _GRACE
        return later

    @property
    def remaining(self) -> float | None:
        """Seconds left, or None without a limit."""
        return None if self._end == math.inf else max(0.0, self._end - time.monotonic())

    @property
    def passed(self) -> bool:
        return time.monotonic() >= self._end

    def check_reading(self) -> None:
        """End the reading of a model, if the time and its grace are over."""
        if time.monotonic() >= self._end + _GRACE:
            raise OutOfTimeError(f"While the model was read, {TIME_IS_UP}. Raise time_limit.")
