"""What every search for a front shares: its time limit, workers, progress, findings and end."""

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


class Run:
    """One search. `task` is what each worker holds and calls; `resumed` is left as it is."""

    def __init__(
        self, label: str, task: Callable[[Any], Any], settings: Settings, resumed: Findings | None
    ) -> None:
        self.deadline = settings.deadline
        self.findings = Findings() if resumed is None else resumed.copy()
        self.workers = Workers(task, settings.executor)
        self._label, self._progress = label, settings.progress
        self._ready: dict[int, Any] = {}

    def carry_out(
        self, search: Callable[[], _Result], stopped: Callable[[str], _Result]
    ) -> _Result:
        """The result of `search()`, or of `stopped(reason)` if a limit or Ctrl-C ends it early."""
        found = self.findings
        _log.info("Searching for %s, from %d known points.", self._label, len(found.points))
        with ExitStack() as stack:
            stack.enter_context(self.workers)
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

    def answers(self, queries: Sequence[Any], share: float = 1.0) -> Iterator[Any]:
        """The task's answers, in the queries' order. Each gets this share of the time left."""
        workers, deadline = self.workers, self.deadline
        requests: list[Any] = []
        for place in range(len(queries)):
            while place >= len(requests) or id(requests[place]) not in self._ready:
                check_time(deadline)
                while len(requests) < len(queries) and workers.pending < workers.slots:
                    time_limit = deadline.remaining and share * deadline.remaining
                    requests.append((queries[len(requests)], time_limit))
                    workers.submit(requests[-1])
                for request, answer in workers.finished(until=lambda: deadline.passed):
                    self.findings.solves += answer.solves
                    self._ready[id(request)] = answer
            yield self._ready.pop(id(requests[place]))

    def report(self, open_questions: int, points: int = 0) -> None:
        """Show the progress after a step, with the findings' points unless these are given."""
        solves, points = self.findings.solves, points or len(self.findings.points)
        show(self._bar, solves, open_questions, points)
        if self._is_logged:
            _log.debug("%d solves, %d points, %d open questions.", solves, points, open_questions)
