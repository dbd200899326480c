"""Some minimal polytopes under "upper", well spread, and the test that proves each minimal.

Give each vertex b of F(x) - C a weight inside its normal cone. Among the sets that precede F(x),
the sum of the support values along those weights is least at F(x) exactly if that is minimal.
"""

from __future__ import annotations

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, cleaned_product
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.errors import ModelError
from pyomo_setopt.fronts import Ended, Interrupted, LinearSubproblems, Settings
from pyomo_setopt.fronts.extreme import OracleSubproblems, find_extreme_points
from pyomo_setopt.fronts.nondominated import find_spread
from pyomo_setopt.geometry import Cone
from pyomo_setopt.set_optimization import (
    Endless,
    Found,
    Job,
    MovingImage,
    MovingPoints,
    SetSearch,
    SetSubproblems,
    positive,
    vertex_weights,
)
from pyomo_setopt.set_optimization.scenarios.improving import Improver
from pyomo_setopt.solvers import Session, open_session
from pyomo_setopt.status import Status

_FEW_AXES, _MOST_WEIGHTS = 3, 12
Polytopes = MovingPoints | MovingImage


def find_sample(problem: Polytopes, job: Job, count: int) -> Found:
    search = _SampleSearch(problem, job, count)
    found = search.carry_out(search.complete)
    found.solutions.sort(key=lambda x: problem.near(x).at(x).max(axis=0).tolist())
    return found


def check_has_minimal_sets(model: SetSubproblems, problem: MovingPoints) -> None:
    """End the search as unbounded if a direction of the decisions improves every point."""
    joint = problem.joint.simplified()
    rows = cleaned_product(model.cone.normals, joint.costs.reshape(problem.slopes.shape))
    sizes = np.abs(rows).max(axis=2, keepdims=True)
    sums = (rows / np.where(sizes > 0, sizes, 1.0)).sum(axis=1)
    program = joint.program.recession().with_rows(np.concatenate(rows), upper=0)
    session = open_session(program.with_rows(sums, upper=-1), model.solver)
    if len(direction := model.minimize(session, np.zeros(program.n_cols)).x):
        raise Endless(direction)


def end_sample(found: Found, count: int) -> None:
    found.status = Status.APPROXIMATE
    if len(found.solutions) < count:
        found.message = f"no more than {len(found.solutions)} different ones were found"


class _SampleSearch(SetSearch):
    """Spreads points over the front of a set's support values along some weights."""

    def __init__(self, problem: Polytopes, job: Job, count: int) -> None:
        super().__init__("minimal sets", PolytopeComparisons(problem, job), job)
        self._problem, self._job, self._count = problem, job, count

    def complete(self) -> None:
        problem, normals, found = self._problem, self._job.cone.normals, self.found
        found.solutions += self._job.known[: self._count]
        ends = list(self.ask([(PolytopeComparisons.least_worst, normal) for normal in normals]))
        points = np.concatenate([problem.near(x).at(x) for x in ends])
        self._scale = positive(np.ptp(points, axis=0) + problem.near(ends[0]).scale(ends[0]))
        axes = normals / (np.abs(normals) @ self._scale)[:, None]
        centre = axes.mean(axis=0)
        between = [(axes + centre) / 2] if 1 < len(axes) <= _FEW_AXES else []
        weights = np.vstack([axes, *([centre] if len(axes) > 1 else []), *between])
        self._spread(weights, ends[0])
        if len(found.solutions) < self._count and len(weights) < _MOST_WEIGHTS:
            # Other sets may differ from these only between those weights.
            more = np.vstack(
                [np.vstack(self.one(PolytopeComparisons.outline, x)) for x in found.solutions]
            )
            more /= (np.abs(more) @ self._scale)[:, None]
            distances = (np.abs(more[:, None] - weights) @ self._scale).min(axis=1)
            more = np.unique(more[distances > tolerances.AUGMENTATION], axis=0)
            step = -(-len(more) // (_MOST_WEIGHTS - len(weights)))
            if len(more):
                self._spread(np.vstack([weights, more[::step]]), ends[0])
        end_sample(found, self._count)

    def _spread(self, weights: Floats, origin: Floats) -> None:
        job, size = self._job, self._problem.program.n_cols
        left = self.run.deadline.remaining
        settings = job.inner(Deadline(left and left / 2))
        cone = Cone.orthant(len(weights))
        model = LinearSubproblems(self._problem.supports(weights, origin), cone.normals, job.solver)
        image = find_spread(model, cone, settings, count=self._count)
        self.take_in(image)
        starts = (image.findings.solutions[place].unpacked()[:size] for place in image.chosen)
        for x in self.ask([(PolytopeComparisons.minimal, start) for start in starts]):
            if len(self.found.solutions) < self._count and self._is_new(x):
                self.found.solutions.append(x)
        if image.status is Status.STOPPED:
            raise Interrupted(image.message)

    def _is_new(self, x: Floats) -> bool:
        """A minimal set that precedes another minimal one is equivalent to it."""
        problem, normals = self._problem, self.one(PolytopeComparisons.outline, x)[0]
        room = tolerances.GIVEN_SET_GAIN * np.abs(normals) @ positive(problem.near(x).scale(x))
        levels = (problem.near(x).at(x) @ normals.T).max(axis=0) + room
        return not any(
            (problem.near(y).at(y) @ normals.T <= levels).all() for y in self.found.solutions
        )


class PolytopeComparisons(Improver):
    def __init__(self, problem: Polytopes, job: Job) -> None:
        super().__init__(job)
        self._problem = problem

    def least_worst(self, normal: Floats) -> Floats:
        """A solution whose largest product with this normal is least."""
        problem = self._problem
        worst = problem.supports(normal[None], problem.joint.centre)
        found = self.minimize(open_session(worst.program, self.solver), worst.costs[0])
        if found.status is Status.INFEASIBLE:
            raise Ended(Status.INFEASIBLE)
        if found.status is Status.UNBOUNDED:
            if isinstance(problem, MovingPoints):
                check_has_minimal_sets(self, problem)
            raise ModelError(
                "A worst case can be lowered without end, so the minimal sets have no ends to "
                "spread between. Give the variables bounds."
            )
        self.is_exact = True  # it proves nothing
        return found.x[: problem.program.n_cols]

    def outline(self, x: Floats) -> tuple[Floats, Floats]:
        """The normals of the facets of F(x) - C, and a weight for each of its vertices."""
        scale = positive(self._problem.near(x).scale(x))
        points = self._problem.near(x).at(x)
        points = points[0] - points
        points[np.abs(points) <= tolerances.NEW_POINT * scale] = 0
        lowest = OracleSubproblems.of_points(
            points, self.cone.normals, np.ptp(points, axis=0) + scale
        )
        image = find_extreme_points(lowest, self.cone, Settings(self.deadline))
        if image.status is not Status.COMPLETE:
            raise Interrupted(image.message)
        return image.normals, vertex_weights(image)

    def better(self, x: Floats, share: float) -> Floats | None:
        """A solution whose set precedes that of x and loses a vertex by this share, if any."""
        near, (normals, weights) = self._problem.near(x), self.outline(x)
        points, count = near.at(x), len(weights)
        scale = positive(np.ptp(points, axis=0) + near.scale(x))
        # The normals' support values keep the set inside that of x.
        weights = np.vstack([weights, normals])
        weights /= (np.abs(weights) @ scale)[:, None]
        worst = self._problem.supports(weights, x)
        levels = (points @ weights.T).max(axis=0) - worst.constants
        terms = np.abs(weights) @ near.joint.sizes(x).reshape(points.shape).max(axis=0)

        def limited(margin: float) -> Session:
            bounds = (levels + margin * terms)[count:]
            return open_session(
                worst.program.with_rows(worst.costs[count:], upper=bounds), self.solver
            )

        found = self.minimize_within(
            limited, worst.costs[:count].sum(axis=0), tolerances.MARGINS, accuracy=share / 8
        )
        if found.status is Status.UNBOUNDED:
            raise Ended(Status.UNBOUNDED)
        gains = (levels - worst.costs @ found.x)[:count]
        return found.x[: len(x)] if gains.max() > share else None
