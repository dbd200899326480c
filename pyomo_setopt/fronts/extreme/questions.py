"""The question that decides a facet, and getting its answer here or from workers."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.fronts import Run, check_time
from pyomo_setopt.fronts.extreme.oracles import Oracle
from pyomo_setopt.status import Status


class Question(NamedTuple):
    """Is there an outcome y with weights @ y < threshold?

    `tilt` is a strictly positive weight vector, given where some of `weights` are small, and
    `on_edge` says that some are zero.
    """

    weights: Floats
    threshold: float
    tilt: Floats | None = None
    on_edge: bool = False
    wants_cone: bool = False
    key: Any = None
    """Identifies a question that may be answered ahead of time."""


class Answer(NamedTuple):
    """The reply to a question. A point comes with it only if it is below the threshold.

    No outcome lies below `minimum`, which under a MIP gap none may reach.
    """

    status: Status
    solves: int
    minimum: float = np.nan
    vector: Floats | None = None
    solution: Any = None
    size: Floats = np.empty(0)
    efficient: bool = False
    cone: Floats | None = None
    message: str = ""


class Answerer:
    """Answers questions with one oracle; this is what a worker holds."""

    def __init__(self, oracle: Oracle) -> None:
        self._oracle = oracle

    def __call__(self, request: tuple[Question, float | None]) -> Answer:
        question, time_limit = request
        oracle, weights = self._oracle, question.weights
        before = oracle.solves
        reply = oracle.minimize(weights, time_limit, question.threshold)
        minimum = reply.value if reply.status is Status.OPTIMAL else np.nan
        efficient, gap = not question.on_edge, reply.gap
        if minimum < question.threshold and question.tilt is not None and question.on_edge:
            for share in tolerances.TILTS:
                tilted = oracle.minimize(weights + share * question.tilt, time_limit, np.inf)
                if (
                    tilted.status is not Status.OPTIMAL
                    or weights @ tilted.vector < question.threshold
                ):
                    reply, efficient = tilted, True
                    break
        if (
            minimum < question.threshold
            and question.tilt is not None
            and reply.status is Status.OPTIMAL
        ):
            # The hull does without this step, which only makes sure that the point is efficient.
            better = oracle.undominated(reply, question.tilt, time_limit)
            if better.status is Status.OPTIMAL and weights @ better.vector < question.threshold:
                reply = better
            else:
                efficient = False
        solves = oracle.solves - before
        if reply.status is not Status.OPTIMAL:
            return Answer(reply.status, solves, vector=reply.vector, message=reply.message)
        if minimum >= question.threshold:
            return Answer(Status.OPTIMAL, solves, minimum - gap)
        efficient &= reply.is_exact or not reply.gap
        cone = oracle.optimality_cone(reply) if question.wants_cone and efficient else None
        return Answer(
            Status.OPTIMAL,
            solves,
            minimum - gap,
            reply.vector,
            *oracle.keep(reply),
            efficient,
            cone,
        )


class Asker:
    """Gets answers in the order asked, so that workers do not change the result.

    Idle workers answer the upcoming questions ahead of time.
    """

    def __init__(self, run: Run) -> None:
        self._workers, self._deadline, self._findings = run.workers, run.deadline, run.findings
        self._answers: dict[Any, Answer | None] = {}

    def __contains__(self, key: Any) -> bool:
        """Whether the question with this key has been submitted."""
        return key in self._answers

    def ask(self, question: Question, upcoming: Callable[[], Iterator[Question]]) -> Answer:
        workers, deadline = self._workers, self._deadline
        check_time(deadline)
        if workers.is_serial:
            own = workers.task((question, deadline.remaining))
            self._findings.solves += own.solves
            return own
        if question.key not in self:
            self._submit(question)
        while (answer := self._answers[question.key]) is None:
            check_time(deadline)
            for later in itertools.islice(upcoming(), max(0, 2 * workers.slots - workers.pending)):
                self._submit(later)
            for (asked, _), reply in workers.finished(until=lambda: deadline.passed):
                self._findings.solves += reply.solves
                self._answers[asked.key] = reply
        del self._answers[question.key]
        return answer

    def _submit(self, question: Question) -> None:
        self._answers[question.key] = None
        self._workers.submit((question, self._deadline.remaining))
