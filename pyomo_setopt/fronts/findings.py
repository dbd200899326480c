"""What a search for a front has found and proven, with every objective minimised."""

from __future__ import annotations

import copy
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from pyomo_setopt.arrays import Floats
from pyomo_setopt.deadline import TIME_IS_UP, Deadline
from pyomo_setopt.geometry import Cone
from pyomo_setopt.status import Status

INTERRUPTED = "interrupted by Ctrl-C or a signal"
BY_CALLBACK, RUNNING = "the callback ended the run", "the search is still running"


class End(NamedTuple):
    """The `place` among the points of the one that is best in a coordinate, and a bound on that."""

    place: int
    bound: float


class Segment(NamedTuple):
    """The places of a segment's ends among the points, and whether each is nondominated."""

    first: int
    last: int
    first_is_closed: bool
    last_is_closed: bool


@dataclass
class Findings:
    """The state of a search, from which it can go on.

    For extreme points, a row (w, g) of `proofs` says that w @ y >= g for every outcome y. For all
    points, a row u says that no outcome y has cone.normals @ y < u in every entry. Spread
    points have the rows of `corner_proof` and `plane_proof`, and a frontier those of `Boundary`.
    """

    points: list[Floats] = field(default_factory=list)
    solutions: list[Any] = field(default_factory=list)
    efficient: list[bool] = field(default_factory=list)
    directions: list[Floats] = field(default_factory=list)
    proofs: list[Floats] = field(default_factory=list)
    solves: int = 0
    ends: dict[int, End] = field(default_factory=dict)
    """By the coordinate of the cone that each puts first."""
    segments: list[Segment] = field(default_factory=list)

    def add_point(self, point: Floats, solution: Any, efficient: bool) -> None:
        self.points.append(point)
        self.solutions.append(solution)
        self.efficient.append(efficient)

    def copy(self) -> Findings:
        return Findings(**{name: copy.copy(value) for name, value in vars(self).items()})


@dataclass(frozen=True, eq=False)
class Image:
    """How a search ended, and the part of its findings that makes the front.

    The upper image is the hull of the `chosen` points plus the cone of `directions`, and it is
    also normals @ y >= offsets. `incidence` has a row for each of those facets, and a column for
    each chosen point and then each direction.
    """

    status: Status
    findings: Findings
    chosen: list[int]
    directions: Floats
    normals: Floats
    offsets: Floats
    gap: float
    message: str = ""
    incidence: Any = None
    scale: Floats | None = None
    """The search's units: of the objectives for a hull, else of the cone's coordinates."""
    stand_in: tuple[Image, Cone] | None = None
    """Without `incidence`: an image with the same vertices, under a cone that shows its faces."""
    shortfalls: Floats | None = None
    """For each facet, how far below its offset an outcome may lie."""
    ranges: Floats | None = None
    relative_gap: float = 0.0
    certified: bool = False

    @classmethod
    def without_facets(
        cls, status: Status, findings: Findings, size: int, chosen: list[int], message: str = ""
    ) -> Image:
        none = np.zeros((0, size))
        gap = np.inf if status is Status.STOPPED else 0.0
        return cls(
            status, findings, chosen, none, none, np.zeros(0), gap, message, relative_gap=gap
        )

    @classmethod
    def empty(cls, size: int, message: str, status: Status = Status.STOPPED) -> Image:
        return cls.without_facets(status, Findings(), size, [], message)

    @classmethod
    def spanned_by(cls, points: Floats, rays: Floats) -> Image:
        size, found = points.shape[1], Findings(list(points), [None] * len(points))
        bare = cls.without_facets(Status.COMPLETE, found, size, list(range(len(points))))
        return replace(bare, directions=rays.reshape(-1, size))

    @property
    def points(self) -> Floats:
        rows = [self.findings.points[index] for index in self.chosen]
        return np.array(rows).reshape(-1, self.normals.shape[1])


class Interrupted(Exception):
    """A search must end early, for the reason given."""


class Ended(Exception):
    """A search has found the model infeasible or unbounded."""

    def __init__(self, status: Status) -> None:
        super().__init__(status)
        self.status = status


def reason_for(stop: Interrupted | KeyboardInterrupt) -> str:
    """The message of a stopped result."""
    return str(stop) or INTERRUPTED


def check_time(deadline: Deadline) -> None:
    if deadline.passed:
        raise Interrupted(TIME_IS_UP)
