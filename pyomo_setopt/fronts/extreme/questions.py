"""The question that decides a facet, and getting its answer here or from workers."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.fronts import Run, check_time
from pyomo_setopt.fronts.extreme.oracles import Oracle, Reply
from pyomo_setopt.status import Status


class Question(NamedTuple):
    """Is there an outcome y with weights @ (y - origin) < threshold, beyond its own resolution?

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
    accuracy: float = 0.0


class Answer(NamedTuple):
    """The reply to a question. A point comes with it only if it is below the threshold.

    No outcome lies below `minimum`, which counts from the origin and is resolved to `noise`.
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
    noise: float = 0.0


class Answerer:
    """Answers questions with one oracle; this is what a worker holds."""

    def __init__(self, oracle: Oracle) -> None:
        self._oracle = oracle

    def __call__(self, request: tuple[Question, float | None]) -> Answer:
        question, time_limit = request
        oracle, weights = self._oracle, question.weights
        before = oracle.solves
        reply = oracle.minimize(weights, time_limit, question.accuracy)
        if reply.status is not Status.OPTIMAL:
            return Answer(
                reply.status, oracle.solves - before, vector=reply.vector, message=reply.message
            )

        def height(reply: Reply) -> float:
            own = tolerances.RESOLUTION / 2 * np.abs(weights).dot(reply.sizes)
            return float(weights.dot(reply.vector - oracle.origin) + own)

        least, threshold = height(reply), question.threshold
        if least < threshold < np.inf:
            least += oracle.error()
        value, efficient = float(weights.dot(reply.vector - oracle.origin)), not question.on_edge
        minimum = value - reply.gap
        if least >= threshold:
            return Answer(Status.OPTIMAL, oracle.solves - before, minimum, noise=least - value)
        # The hull does without the steps that follow, which only make the point efficient.
        if question.tilt is not None:
            for share in tolerances.TILTS if question.on_edge else ():
                tilted = oracle.minimize(weights + share * question.tilt, time_limit, 0.0)
                if tilted.status is Status.OPTIMAL and height(tilted) < threshold:
                    reply, efficient = tilted, True
                    break
            better = oracle.undominated(reply, question.tilt, time_limit)
            if better.status is Status.OPTIMAL and height(better) < threshold:
                reply = better
            else:
                efficient = False
        efficient &= reply.is_exact or not reply.gap
        cone = oracle.optimality_cone(reply) if question.wants_cone and efficient else None
        found = reply.vector, oracle.keep(reply), reply.sizes
        return Answer(Status.OPTIMAL, oracle.solves - before, minimum, *found, efficient, cone)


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
