"""What the searches for minimal sets share: their job, their workers, and what they find."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.deadline import TIME_IS_UP, Deadline
from pyomo_setopt.fronts import (
    LOST_SOLUTION,
    RUNNING,
    Ended,
    Image,
    Interrupted,
    Run,
    Settings,
    Subproblems,
    check_time,
)
from pyomo_setopt.geometry import Cone
from pyomo_setopt.solvers import Session, Solver
from pyomo_setopt.solvers.programs import Solution
from pyomo_setopt.status import Status

_UNDER_A_GAP = "the solver's MIP gap leaves the sets unproven; set it to 0"


@dataclass(frozen=True, eq=False)
class Job:
    cone: Cone
    relation: str
    solver: Solver
    settings: Settings
    known: list[Floats] = field(default_factory=list)
    """The solutions of an earlier run."""
    known_are_minimal: bool = True

    @property
    def sides(self) -> tuple[bool, ...]:
        """For each relation that must hold, whether it is "upper"."""
        return {"lower": (False,), "upper": (True,)}.get(self.relation, (False, True))

    def inner(self, deadline: Deadline) -> Settings:
        """Those of a search within this one, which nobody watches."""
        return replace(self.settings, deadline=deadline, watch=None)


class Endless(Ended):
    """Each set gets better along this direction of the decisions, so none is minimal."""

    def __init__(self, direction: Floats) -> None:
        super().__init__(Status.UNBOUNDED)
        self.direction, self.args = direction, (direction,)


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
    kind: str = "sample"
    gap: float = np.inf
    """The relative gap between the designs' sets and the upper image, if it is known."""
    are_minimal: bool = True


class _Call(NamedTuple):
    """A query that is a method of the subproblems."""

    method: Callable[..., Any]
    arguments: Sequence[Any]

    def answer(self, model: SetSubproblems, deadline: Deadline) -> tuple[Any, bool]:
        """The value, or the exception that ends the search; and whether each solve was exact."""
        model.deadline, model.is_exact = deadline, True
        try:
            return self.method(model, *self.arguments), model.is_exact
        except (Interrupted, Ended) as ending:
            return ending, model.is_exact


class SetSubproblems(Subproblems):
    """Those of a model whose objective is a set."""

    def __init__(self, job: Job) -> None:
        self.cone, self.solver = job.cone, job.solver
        self.deadline, self.is_exact = Deadline(), True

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
        """A minimum under bounds that a known solution meets, though rounding may hide that.

        `limited` gives the session with its limits widened by a share of their terms.
        """
        for share in shares:
            found = self.attempt(limited(share), cost, **options)
            if found.status not in (Status.INFEASIBLE, Status.STOPPED):
                return found
            if self.deadline.passed:
                break
        raise Interrupted(found.message or LOST_SOLUTION)


class SetSearch:
    """A run that ends in minimal sets. A query is a method of the subproblems, with arguments."""

    def __init__(self, label: str, model: SetSubproblems, job: Job) -> None:
        self.run, self.found = Run(label, model, job.settings, None), Found()
        self.caveat = ""
        """What is unproven of the solutions until the search ends."""

    def check_time(self) -> None:
        check_time(self.run.deadline)

    def ask(self, queries: Sequence[tuple[Any, ...]]) -> Iterator[Any]:
        calls = [_Call(query[0], query[1:]) for query in queries]
        for place, (value, is_exact) in enumerate(self.run.answers(calls), 1):
            self.found.is_exact &= is_exact
            if isinstance(value, Interrupted | Ended):
                raise value
            yield value
            self.run.report(len(queries) - place, len(self.found.solutions))

    def one(self, *query: Any) -> Any:
        (value,) = self.ask([query])
        return value

    def take_in(self, image: Image, before: int = 0) -> None:
        """Count the solves of a search for a front, which had made `before` when it resumed.

        This search ends with it if the model is infeasible, or if anything but time stopped it.
        """
        self.run.findings.solves += image.findings.solves - before
        if image.status is Status.INFEASIBLE:
            raise Ended(image.status)
        if image.status is Status.STOPPED and image.message != TIME_IS_UP:
            raise Interrupted(image.message)

    def carry_out(self, search: Callable[[], None]) -> Found:
        def stopped(reason: str) -> Found:
            message = "; ".join(filter(None, [reason, self.caveat]))
            solutions = self.found.solutions
            return replace(
                self.found,
                status=Status.STOPPED,
                message=message,
                solutions=list(solutions),
                are_minimal=self.found.is_exact and not self.caveat,
            )

        def whole() -> Found:
            search()
            return replace(self.found, are_minimal=self.found.is_exact)

        try:
            found = self.run.carry_out(whole, stopped, lambda: stopped(RUNNING))
        except Ended as end:
            found = Found(end.status, image=self.found.image)
            found.directions += [end.direction] if isinstance(end, Endless) else []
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
