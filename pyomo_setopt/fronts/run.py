"""The one way in which a search gets its subproblems solved, here or on workers.

A search hands queries to a `Run`. Each worker holds a copy of the `Subproblems`, which answers
them. The run adds the time limit, Ctrl-C, progress, the log, and the findings to resume from.
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any, TypeVar

from pyomo_setopt.deadline import Deadline
from pyomo_setopt.fronts.findings import Findings, Interrupted, check_time, reason_for
from pyomo_setopt.progress import progress_bar, show
from pyomo_setopt.workers import Workers

_Result = TypeVar("_Result")
_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Settings:
    """How the user wants searches run. By default: here, quietly, and to the end."""

    deadline: Deadline = field(default_factory=Deadline)
    executor: Any = None
    progress: bool | None = False
    watch: Callable[[int, Callable[[], Any]], None] | None = None
    """Gets, after each step, the number of points and a function for the result so far."""
    is_stepwise: bool = False
    """Whether it must see the points one by one, which a kernel would find all at once."""


class Subproblems:
    """One model in one solver. A query is any object with `answer(subproblems, deadline)`."""

    solves = 0

    def answer(self, query: Any, deadline: Deadline) -> Any:
        return query.answer(self, deadline)

    def __call__(self, request: tuple[Any, float | None]) -> tuple[Any, int]:
        """The answer to a query within a time limit, and the solves that it took."""
        (query, time_limit), before = request, self.solves
        return self.answer(query, Deadline(time_limit)), self.solves - before


class Run:
    """One search. `resumed` is left as it is."""

    def __init__(
        self, label: str, model: Subproblems, settings: Settings, resumed: Findings | None
    ) -> None:
        self.deadline = settings.deadline
        self.findings = Findings() if resumed is None else resumed.copy()
        self._workers = Workers(model, settings.executor)
        self._label, self._progress = label, settings.progress
        self._watch, self.is_stepwise = settings.watch, settings.is_stepwise
        self._ready: dict[int, Any] = {}

    def carry_out(
        self,
        search: Callable[[], _Result],
        stopped: Callable[[str], _Result],
        so_far: Callable[[], _Result] | None = None,
    ) -> _Result:
        """The result of `search()`, or of `stopped(reason)` if a limit or Ctrl-C ends it early.

        `so_far` gives such a result without disturbing the search.
        """
        found, self._so_far = self.findings, so_far
        _log.info("Searching for %s, from %d known points.", self._label, len(found.points))
        with ExitStack() as stack:
            stack.enter_context(self._workers)
            self._bar = stack.enter_context(progress_bar(self._progress, "front"))
            self._is_logged = _log.isEnabledFor(logging.DEBUG)
            try:
                result, ending = search(), "ended"
            except (Interrupted, KeyboardInterrupt) as error:
                result, ending = stopped(reason_for(error)), f"stopped ({reason_for(error)})"
        _log.info(
            "The search %s at %d points and %d solves.", ending, len(found.points), found.solves
        )
        return result

    @property
    def is_serial(self) -> bool:
        return self._workers.is_serial

    @property
    def slots(self) -> int:
        """How many queries can be answered at once."""
        return self._workers.slots

    @property
    def pending(self) -> int:
        return self._workers.pending

    def submit(self, query: Any, share: float = 1.0) -> None:
        """It gets this share of the time that is left."""
        left = self.deadline.remaining
        self._workers.submit((query, left and share * left))

    def finished(self) -> Iterator[tuple[Any, Any]]:
        """Queries with their answers: at least one, unless the time is up."""
        for (query, _), (answer, solves) in self._workers.finished(lambda: self.deadline.passed):
            self.findings.solves += solves
            yield query, answer

    def answers(self, queries: Sequence[Any], share: float = 1.0) -> Iterator[Any]:
        """The answers to distinct queries, in their order."""
        submitted = 0
        for query in queries:
            while id(query) not in self._ready:
                check_time(self.deadline)
                while submitted < len(queries) and self.pending < self.slots:
                    self.submit(queries[submitted], share)
                    submitted += 1
                self._ready |= {id(asked): (asked, answer) for asked, answer in self.finished()}
            yield self._ready.pop(id(query))[1]

    def report(self, open_queries: int, points: int = 0, *, may_look: bool = True) -> None:
        """Show the progress after a step, with the findings' points unless these are given."""
        solves, points = self.findings.solves, points or len(self.findings.points)
        show(self._bar, solves, open_queries, points)
        if self._is_logged:
            _log.debug("%d solves, %d points, %d open questions.", solves, points, open_queries)
        if self._watch and self._so_far and may_look:
            self._watch(points, self._so_far)
