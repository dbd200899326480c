"""What the searches for minimal sets share: their job, their workers, and what they find."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.fronts import LOST_SOLUTION, Ended, Image, Interrupted, Run, Settings
from pyomo_setopt.geometry import Cone
from pyomo_setopt.solvers import Session, SolverChoice
from pyomo_setopt.solvers.programs import Solution
from pyomo_setopt.status import Status

_UNDER_A_GAP = "the solver's MIP gap leaves the sets unproven; set it to 0"


@dataclass(frozen=True, eq=False)
class Job:
    cone: Cone
    is_upper: bool
    solver: SolverChoice
    settings: Settings


@dataclass
class Found:
    """How a search ended. Each solution is minimal, unless `message` says otherwise."""

    status: Status = Status.COMPLETE
    solutions: list[Floats] = field(default_factory=list)
    directions: list[Floats] = field(default_factory=list)
    image: Image | None = None
    message: str = ""
    solves: int = 0
    is_exact: bool = True
    """Whether no solve that a proof needs ended at a MIP gap."""


class _Reply(NamedTuple):
    value: Any
    ending: Status | None
    message: str
    solves: int
    is_exact: bool


class Worker:
    """Holds a problem and its sessions. A query names one of its methods, and the arguments."""

    def __init__(self, job: Job) -> None:
        self.cone, self.solver = job.cone, job.solver
        self.deadline, self.solves, self.is_exact = Deadline(), 0, True

    def __call__(self, request: tuple[tuple[Any, ...], float | None]) -> _Reply:
        (method, *arguments), time_limit = request
        self.deadline, self.solves, self.is_exact = Deadline(time_limit), 0, True
        value, ending, message = None, None, ""
        try:
            value = getattr(self, method)(*arguments)
        except Interrupted as stop:
            ending, message = Status.STOPPED, str(stop)
        except Ended as end:
            ending = end.status
        return _Reply(value, ending, message, self.solves, self.is_exact)

    def attempt(self, session: Session, cost: Floats, **options: Any) -> Solution:
        self.solves += 1
        found = session.minimize(cost, time_limit=self.deadline.remaining, **options)
        self.is_exact &= found.status is not Status.APPROXIMATE
        return found

    def minimize(self, session: Session, cost: Floats, **options: Any) -> Solution:
        """As `attempt`, but a solve that stops ends the query."""
        found = self.attempt(session, cost, **options)
        if found.status is Status.STOPPED:
            raise Interrupted(found.message)
        return found

    def minimize_within(
        self,
        limited: Callable[[float], Session],
        cost: Floats,
        shares: Sequence[float],
        **options: Any,
    ) -> Solution:
        """A minimum under limits that a known solution meets, though rounding may hide that.

        `limited` gives the session with its limits widened by a share of their terms.
        """
        for share in shares:
            found = self.attempt(limited(share), cost, **options)
            if found.status not in (Status.INFEASIBLE, Status.STOPPED):
                return found
            if self.deadline.passed:
                break
        raise Interrupted(found.message or LOST_SOLUTION)


class Search:
    """A run whose workers answer queries."""

    def __init__(self, label: str, worker: Worker, job: Job) -> None:
        self.run, self.found = Run(label, worker, job.settings, None), Found()

    def ask(self, queries: Sequence[tuple[Any, ...]]) -> Iterator[Any]:
        for place, reply in enumerate(self.run.answers(queries), 1):
            self.found.is_exact &= reply.is_exact
            if reply.ending is Status.STOPPED:
                raise Interrupted(reply.message)
            if reply.ending is not None:
                raise Ended(reply.ending)
            yield reply.value
            self.run.report(len(queries) - place, len(self.found.solutions))

    def one(self, *query: Any) -> Any:
        (value,) = self.ask([query])
        return value

    def count(self, image: Image, before: int = 0) -> None:
        """Take in the solves of a search for a front, which had made `before` when it resumed."""
        self.run.findings.solves += image.findings.solves - before

    def carry_out(self, search: Callable[[], None]) -> Found:
        found = self.found

        def stopped(reason: str) -> None:
            found.status, found.message = Status.STOPPED, reason

        try:
            self.run.carry_out(search, stopped)
        except Ended as end:
            found = Found(end.status)
        if not found.is_exact:
            found.status = found.status if found.message else Status.APPROXIMATE
            found.message = "; ".join(filter(None, [found.message, _UNDER_A_GAP]))
        found.solves = self.run.findings.solves
        return found


def vertex_weights(image: Image) -> Floats:
    """For each point, the mean of its facets' normals, which is 0 if it has none."""
    assert image.scale is not None
    normals, points = image.normals, image.points
    lengths = np.abs(normals) @ image.scale
    if image.incidence is not None:
        touches = image.incidence[:, : len(points)]
    else:
        touches = normals @ points.T - image.offsets[:, None] <= (
            tolerances.NEW_POINT * lengths[:, None]
        )
    sums = np.asarray(touches.T @ (normals / lengths[:, None]))
    sizes = np.abs(sums) @ image.scale
    return sums / np.where(sizes > 0, sizes, 1.0)[:, None]
