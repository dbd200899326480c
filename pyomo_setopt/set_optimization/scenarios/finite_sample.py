"""Some robust solutions of a model with finitely many scenarios and any decisions, each proven.

The starts are spread over the fronts of the worst case, of the mean and of single scenarios. The
one farthest from the sample goes next. `ScenarioComparisons` judges or improves it, and it joins
the sample once it is proven and still the farthest.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.errors import ModelError
from pyomo_setopt.fronts import Interrupted, LinearSubproblems, VectorProgram
from pyomo_setopt.fronts.extreme import find_extreme_points
from pyomo_setopt.fronts.nondominated import find_spread
from pyomo_setopt.geometry import Cone
from pyomo_setopt.set_optimization import Found, Job, MovingPoints, SetSearch, positive, steps_of
from pyomo_setopt.set_optimization.scenarios.comparisons import ScenarioComparisons
from pyomo_setopt.set_optimization.scenarios.sample import check_has_minimal_sets, end_sample
from pyomo_setopt.status import Status

_MOST_SCENARIOS = 6  # whose own fronts give starts
_TRIES = 2  # for each member, after which proven starts go first


def find_finite_sample(problem: MovingPoints, job: Job, count: int, concept: str) -> Found:
    search = _FiniteSampleSearch(problem, job, count, concept)
    found = search.carry_out(search.complete)
    found.solutions.sort(key=lambda x: problem.at(x).max(axis=0).tolist())
    return found


class _FiniteSampleSearch(SetSearch):
    def __init__(self, problem: MovingPoints, job: Job, count: int, concept: str) -> None:
        super().__init__("robust solutions", ScenarioComparisons(problem, job), job)
        self._given, self._problem = problem, problem.along(job.cone.normals)
        self._job, self._count, self._concept = job, count, concept

    def complete(self) -> None:
        solutions, problem = self.found.solutions, self._problem
        solutions += self._job.known[: self._count]
        starts = list(self._starts())
        outcomes = np.array([problem.at(x) for x in starts])
        self._scale = positive(np.ptp(outcomes, axis=(0, 1)) + problem.scale(starts[0]))
        is_open, is_proven = np.ones(len(starts), dtype=bool), np.zeros(len(starts), dtype=bool)
        while len(solutions) < self._count and is_open.any():
            distances = np.ones(len(starts))
            for x in solutions:
                steps = np.abs(outcomes - problem.at(x)) / self._scale
                distances = np.minimum(distances, steps.max(axis=(1, 2)))
            is_late = is_proven.sum() >= _TRIES * (len(solutions) + 1)
            order = np.argsort(-distances - is_late * is_proven, kind="stable")
            if is_proven[(order := order[is_open[order]])[0]]:
                is_open[order[0]] = False
                solutions += [starts[order[0]]] * self._is_new(starts[order[0]])
                continue
            places = order[~is_proven[order]][: self.run.slots].tolist()
            queries = [(ScenarioComparisons.robust, starts[i], self._concept) for i in places]
            for place, x in zip(places, self.ask(queries), strict=True):
                is_open[place] = is_proven[place] = x is not None
                if x is not None:
                    starts[place], outcomes[place] = x, problem.at(x)
        end_sample(self.found, self._count)

    def _views(self) -> list[VectorProgram]:
        problem, count = self._problem, len(self._problem.levels)
        chosen = np.linspace(0, count - 1, min(count, _MOST_SCENARIOS)).round().astype(int)
        mixes = np.vstack([np.full(count, 1 / count), np.eye(count)[chosen]])
        views = [
            VectorProgram(
                problem.program, np.tensordot(mix, problem.slopes, 1), mix @ problem.levels
            )
            for mix in mixes
        ]
        if self._concept in ("highly", "flimsily") or True not in self._job.sides:
            return views[1:] + views[:1]
        return [problem.supports(np.eye(problem.levels.shape[1]), problem.joint.centre), *views]

    def _starts(self) -> Iterator[Floats]:
        """They get half of the time. If a solution of an LP is highly robust, a vertex is."""
        job, views, has_any = self._job, self._views(), False
        cone, left = Cone.orthant(len(views[0].costs)), self.run.deadline.remaining
        for view in views:
            model = LinearSubproblems(view, cone.normals, job.solver)
            settings = job.inner(Deadline(left and left / 2 / (len(views) + 1)))
            images = [find_spread(model, cone, settings, count=self._count)]
            if self._concept == "highly" and view is views[0] and images[0].chosen:
                images.append(find_extreme_points(model, cone, settings))
            for image in images:
                self.take_in(image)
                for place in image.chosen:
                    has_any = True
                    yield image.findings.solutions[place].unpacked()[: self._given.program.n_cols]
        if not has_any:
            if image.status is Status.STOPPED:
                raise Interrupted(image.message)
            self.one(check_has_minimal_sets, self._given)
            raise ModelError(
                "An outcome can be lowered without end, so the robust solutions have no ends to "
                "spread between. Give the variables bounds."
            )

    def _is_new(self, x: Floats) -> bool:
        """Minimal solutions differ in their sets, and the others in their decisions."""
        problem, share, used = self._problem, tolerances.GIVEN_SET_GAIN, self._given.used
        for y in self.found.solutions:
            rises = ((problem.at(y)[:, None] - problem.at(x)) / self._scale).max(axis=2)
            excess = max(rises.min(axis=int(is_upper)).max() for is_upper in self._job.sides)
            moves = (np.abs(x - y) / steps_of(problem.joint, x))[used]
            if (excess if self._concept == "minimal" else moves.max(initial=0.0)) <= share:
                return False
        return True
