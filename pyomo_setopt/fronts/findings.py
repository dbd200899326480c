"""What a search for a front has found and proven, with every objective minimised."""

from __future__ import annotations

import copy
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pyomo_setopt.arrays import Floats
from pyomo_setopt.deadline import TIME_IS_UP, Deadline
from pyomo_setopt.geometry import Cone
from pyomo_setopt.status import Status


@dataclass
class Findings:
    """The state of a search, from which it can go on.

    For extreme points, a row (w, g) of `proofs` says that w @ y >= g for every outcome y. For all
    points, a row u says that no outcome y has cone.normals @ y < u in every entry.
    """

    points: list[Floats] = field(default_factory=list)
    solutions: list[Any] = field(default_factory=list)
    efficient: list[bool] = field(default_factory=list)
    directions: list[Floats] = field(default_factory=list)
    proofs: list[Floats] = field(default_factory=list)
    solves: int = 0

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
    stand_in: tuple[Image, Cone] | None = None
    """Without `incidence`: an image with the same vertices, under a cone that shows its faces."""

    @classmethod
    def without_facets(
        cls, status: Status, findings: Findings, size: int, chosen: list[int], message: str = ""
    ) -> Image:
        none = np.zeros((0, size))
        gap = np.inf if status is Status.STOPPED else 0.0
        return cls(status, findings, chosen, none, none, np.zeros(0), gap, message)

    @property
    def points(self) -> Floats:
        rows = [self.findings.points[index] for index in self.chosen]
        return np.array(rows).reshape(-1, self.normals.shape[1])


class Interrupted(Exception):
    """A search must end early, for the reason given."""


def reason_for(stop: Interrupted | KeyboardInterrupt) -> str:
    """The message of a stopped result."""
    return str(stop) or "interrupted by Ctrl-C"


def check_time(deadline: Deadline) -> None:
    if deadline.passed:
        raise Interrupted(TIME_IS_UP)
