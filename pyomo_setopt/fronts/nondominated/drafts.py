"""A quick first spread of a MILP with two objectives, by relaxing and fixing.

Each draft holds the integers on which the LP relaxation and the nearest known solution agree
(Danna, Rothberg and Le Pape, "Exploring relaxation induced neighborhoods to improve MIP
solutions"). The relaxation's duals prove a gap. Drafts are the starts of the exact solves, and
stand in for those if the run is cut short.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.fronts import Answer, Epsilon, Probe, Run, VectorSubproblems
from pyomo_setopt.status import Status

_USUAL, _MOST = 20, 200
_APART = 0.5  # the share of an even step by which two points must differ


class Drafts:
    """`count` points in all, evenly between the findings' ends."""

    def __init__(self, run: Run, model: VectorSubproblems, count: float) -> None:
        self._run, self._normals = run, model.normals
        self._count = _USUAL if count == math.inf else int(count)
        self.answers: list[Answer] = []
        self._starts: list[Answer] = []

    def _ends(self) -> list[Answer]:
        found = self._run.findings
        places = [found.ends[axis].place for axis in sorted(found.ends)]
        return [Answer(Status.APPROXIMATE, found.points[i], found.solutions[i]) for i in places]

    def _aims(self) -> Floats:
        ends = np.array([self._normals @ end.point for end in self._ends()])
        has_room = len(ends) == 2 and np.diff(ends, axis=0).prod() < 0 and self._count <= _MOST
        return np.linspace(ends[0], ends[-1], self._count * has_room)[1:-1]

    def make(self, steps: Floats, starts: list[Answer]) -> None:
        aims, self._starts = self._aims(), starts
        for left, aim in zip(range(len(aims), 0, -1), aims, strict=True):
            start = deepest(self._ends() + self._starts + self.answers, self._normals, aim, steps)
            probe = Probe(aim, steps, tolerances.AUGMENTATION, start, is_draft=True)
            (answer,) = self._run.answers([probe], 1 / (left + 1))
            if answer.solution is not None:
                self.answers.append(answer)
                self._run.findings.proofs += answer.proofs
            self._run.report(left, len(self._run.findings.points) + len(self.answers))

    def exact_queries(self, steps: Floats) -> list[Epsilon]:
        """Where each aim meets the relaxation's front, hold the coordinate that moves faster.

        Branch and bound is far quicker on such a row than on the distance to a reference point.
        """
        planes = np.array([p[1:] for answer in self.answers for p in answer.proofs if p[0]])
        known, queries = self._ends() + self._starts + self.answers, []
        z = np.array([self._normals @ answer.point for answer in known])
        for aim in self._aims() if len(planes) else ():
            rises = (planes[:, 2] - planes[:, :2] @ aim) / (planes[:, :2] @ steps)
            shares = np.maximum(planes[rises.argmax(), :2] * steps, tolerances.TILTS[0])
            shares[axis := int(shares.argmin())] *= tolerances.AUGMENTATION
            level = aim[axis] + rises.max() * steps[axis]
            level = max(level, z[:, axis].min() + _APART * steps[axis] / self._count)
            start = known[int(np.where(z[:, axis] <= level, z[:, 1 - axis], np.inf).argmin())]
            queries.append(Epsilon(shares / steps, axis, level, start.solution))
        return queries

    def apart(self, answers: list[Answer], steps: Floats) -> list[Answer]:
        """Those that lie near no earlier one and no end. Gaps in a front make some meet."""
        taken, kept = [self._normals @ end.point / steps for end in self._ends()], []
        for answer in answers:
            z = self._normals @ answer.point / steps
            if np.abs(z - taken).sum(axis=1).min() > _APART / self._count:
                taken.append(z)
                kept.append(answer)
        return kept


def deepest(known: list[Answer], normals: Floats, reference: Floats, steps: Floats) -> Any:
    """The solution that lies deepest below a reference point."""
    rises = (np.array([answer.point for answer in known]) @ normals.T - reference) / steps
    return known[int(rises.max(axis=1).argmin())].solution
