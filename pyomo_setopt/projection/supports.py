"""The one query of a projection, and what it adds to the findings."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_setopt.arrays import Floats
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.fronts import Ended, Interrupted, Result, Run, Stages, VectorSubproblems
from pyomo_setopt.fronts.extreme import OUT_OF_SOLVES
from pyomo_setopt.status import Status


class Support(NamedTuple):
    """The least weights @ y. The model's normals are the axes, and then their opposites."""

    weights: Floats

    def answer(self, model: VectorSubproblems, deadline: Deadline) -> Result:
        weights = self.weights
        if model.is_linear or np.count_nonzero(weights) > 1:
            return model.weighted_sum(weights, deadline, 0.0)
        # A nonlinear model learns its scales from its optima along the axes.
        found = model.answer(Stages(np.maximum([[*weights, *-weights]], 0)), deadline)
        if found.solution is None:
            return Result(found.status, message=found.message)
        gap = max(float(weights @ found.point) - found.bounds[0], 0.0)
        return Result(found.status, found.point, found.solution, gap=gap)


def push(run: Run, directions: list[Floats], most_solves: float) -> list[Result]:
    """Minimise along each, and keep the point and the plane, or else the ray."""
    found, results = run.findings, []
    room = int(min(len(directions), max(most_solves - found.solves, 0)))
    for weights, result in zip(
        directions, run.answers(list(map(Support, directions[:room]))), strict=False
    ):
        if result.status is Status.INFEASIBLE and not (found.points or found.directions):
            raise Ended(Status.INFEASIBLE)
        if result.solution is not None:
            found.add_point(result.point, result.solution, True)
            found.proofs += [np.append(weights, weights @ result.point - result.gap)] * (
                result.gap < np.inf
            )
        elif result.status is Status.UNBOUNDED and len(result.point):
            found.directions.append(result.point)
        elif result.status is not Status.UNBOUNDED:
            raise Interrupted(
                result.message or "the solver called the problem infeasible after solving it"
            )
        results.append(result)
    if room < len(directions):
        raise Interrupted(OUT_OF_SOLVES)
    return results
