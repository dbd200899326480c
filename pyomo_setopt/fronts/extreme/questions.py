"""The question that decides a facet, and getting its answer here or from workers."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.fronts import Result, Run, VectorSubproblems, check_time
from pyomo_setopt.status import Status

_SOLVED = (Status.OPTIMAL, Status.APPROXIMATE)


class Question(NamedTuple):
    """Is there an outcome y with weights @ (y - origin) < threshold, beyond its own resolution?

    `tilt` is a strictly positive weight vector, given where some of `weights` are small, and
    `on_edge` says that some are zero.
    """

    weights: Floats
    threshold: float
    tilt: Floats | None = None
    on_edge: bool = False
    key: Any = None
    """Identifies a question that may be answered ahead of time."""
    accuracy: float = 0.0

    def answer(self, model: VectorSubproblems, deadline: Deadline) -> Verdict:
        weights, threshold = self.weights, self.threshold
        found = model.weighted_sum(weights, deadline, self.accuracy)
        if found.status not in _SOLVED:
            return Verdict(found.status, vector=found.point, message=found.message)

        def height(result: Result) -> float:
            """The value, at the upper end of its own resolution; inf without a point."""
            if result.status not in _SOLVED:
                return np.inf
            sizes = model.hull_sizes(result.point, result.solution)
            own = tolerances.RESOLUTION / 2 * np.abs(weights).dot(sizes)
            return float(weights.dot(result.point - model.origin) + own)

        least = height(found)
        if least < threshold < np.inf:
            least += model.error()
        value, efficient = float(weights.dot(found.point - model.origin)), not self.on_edge
        minimum = value - found.gap
        if least >= threshold:
            return Verdict(Status.OPTIMAL, minimum, noise=least - value)
        # The hull does without the steps that follow, which only make the point efficient.
        if self.tilt is not None:
            for share in tolerances.TILTS if self.on_edge else ():
                tilted = model.weighted_sum(weights + share * self.tilt, deadline, 0.0)
                if height(tilted) < threshold:
                    found, efficient = tilted, True
                    break
            if height(better := model.undominated(found, self.tilt, deadline)) < threshold:
                found = better
            else:
                efficient = False
        efficient &= found.status is Status.OPTIMAL
        sizes = model.hull_sizes(found.point, found.solution)
        return Verdict(Status.OPTIMAL, minimum, found.point, found.solution, sizes, efficient)


class Verdict(NamedTuple):
    """The reply to a question. A point comes with it only if it is below the threshold.

    No outcome lies below `minimum`, which counts from the origin and is resolved to `noise`.
    """

    status: Status
    minimum: float = np.nan
    vector: Floats | None = None
    solution: Any = None
    size: Floats = np.empty(0)
    efficient: bool = False
    message: str = ""
    noise: float = 0.0


class Asker:
    """Gets answers in the order asked, so that workers do not change the result.

    Idle workers answer the upcoming questions ahead of time.
    """

    def __init__(self, run: Run) -> None:
        self._run = run
        self._answers: dict[Any, Verdict | None] = {}

    def __contains__(self, key: Any) -> bool:
        """Whether the question with this key has been submitted."""
        return key in self._answers

    def ask(self, question: Question, upcoming: Callable[[], Iterator[Question]]) -> Verdict:
        run = self._run
        check_time(run.deadline)
        if question.key not in self:
            self._submit(question)
        while (verdict := self._answers[question.key]) is None:
            check_time(run.deadline)
            if not run.is_serial:
                for later in itertools.islice(upcoming(), max(0, 2 * run.slots - run.pending)):
                    self._submit(later)
            for asked, reply in run.finished():
                self._answers[asked.key] = reply
        del self._answers[question.key]
        return verdict

    def _submit(self, question: Question) -> None:
        self._answers[question.key] = None
        self._run.submit(question)
