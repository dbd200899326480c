"""The one design whose set comes nearest to holding a target.

See Hollermann, Goerigk, Hoffrogge, Hennen and Bardow, "Flexible here-and-now decisions for
two-stage multi-objective optimization". Each point of the target needs its own copy of the second
stage, so a point is added only once the design so far misses it most.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, unit_vector
from pyomo_setopt.errors import ModelError
from pyomo_setopt.fronts import Ended, Interrupted, LinearSubproblems, inside, ranges_among
from pyomo_setopt.fronts.extreme import find_extreme_points
from pyomo_setopt.set_optimization import Found, Job, MovingBounds, SetSearch
from pyomo_setopt.set_optimization.designs.designer import Designer, Outline
from pyomo_setopt.set_optimization.designs.pinning import cone_rows
from pyomo_setopt.solvers import open_session
from pyomo_setopt.status import Status


@dataclass
class Closeness:
    """The least shift of the target that the best design so far holds, and a bound on any."""

    value: float = np.inf
    bound: float = -np.inf
    point: Floats | None = None
    """The shifted point of the target that decides."""


def find_closest(
    problem: MovingBounds, job: Job, target: tuple[Floats, Floats] | None, direction: Floats | None
) -> tuple[Found, Closeness]:
    """`target` has points and rays, and is the upper image by default."""
    search = _ClosestSearch(problem, job)
    return search.carry_out(lambda: search.complete(target, direction)), search.best


class _ClosestSearch(SetSearch):
    def __init__(self, problem: MovingBounds, job: Job) -> None:
        super().__init__("the closest design", _Reacher(problem, job), job)
        self._problem, self._job, self.best = problem, job, Closeness()

    def complete(self, target: tuple[Floats, Floats] | None, direction: Floats | None) -> None:
        cone, best = self._job.cone, self.best
        if target is None or direction is None:
            front = self._upper_image()
            target = front if target is None else target
            direction = inside(cone, ranges_among(front[0])) if direction is None else direction
        (points, rays), self._direction = target, direction
        held = np.unique((points @ cone.normals.T).argmin(axis=0)).tolist()
        while True:
            solution, best.bound = self.one(_Reacher.reach, points[held], direction)
            outline = self.one(Designer.outline, solution)
            is_missed = rays @ outline.normals.T < -tolerances.SET_GAIN * (
                np.abs(rays) @ np.abs(outline.normals).T
            )
            if is_missed.any():
                raise ModelError(
                    "The target runs off in a direction in which no one design's set can follow. "
                    "Give the variables bounds, or pass a bounded target."
                )
            shifts = self._offer(solution, outline, points)
            worst = int(shifts.argmax())
            moved = points[[worst]] + shifts[held].max() * direction
            if worst in held or outline.excess(moved)[0] <= tolerances.SET_GAIN:
                break
            held.append(worst)
        solution, best.value = self.one(Designer.improved, solution)[0], np.inf
        self._offer(solution, self.one(Designer.outline, solution), points)
        best.bound = min(best.bound, best.value)

    def _offer(self, solution: Floats, outline: Outline, points: Floats) -> Floats:
        """For each point, the least shift after which this design's set holds it."""
        shifts = outline.shifts(points, self._direction)
        if (value := float(shifts.max())) < self.best.value:
            self.best.value = value + 0.0
            self.best.point = points[shifts.argmax()] + value * self._direction
            self.found.solutions = [solution[: self._problem.program.n_cols]]
        return np.asarray(shifts)

    def _upper_image(self) -> tuple[Floats, Floats]:
        job = self._job
        model = LinearSubproblems(self._problem.joint, job.cone.normals, job.solver)
        image = find_extreme_points(model, job.cone, job.inner(self.run.deadline), weak=True)
        self.take_in(image)
        if image.status is Status.UNBOUNDED:
            raise Ended(image.status)
        if image.status is Status.STOPPED:
            raise Interrupted(image.message)
        self.found.is_exact &= image.status is Status.COMPLETE
        return image.points, image.directions


class _Reacher(Designer):
    def reach(self, points: Floats, direction: Floats) -> tuple[Floats, float]:
        """The design that holds these points after the least shift, and a bound on that shift."""
        copies, normals = self._problem.copies(len(points)).simplified(), self.cone.normals
        rows = cone_rows(copies, normals)
        steps = np.tile(normals @ direction, len(points))[:, None]
        limits = ((points - copies.constants.reshape(points.shape)) @ normals.T).ravel()
        program = copies.program.with_columns().with_rows(
            sparse.hstack([rows, -steps]), upper=limits
        )
        cost = unit_vector(program.n_cols, -1)
        found = self.minimize(open_session(program, self.solver), cost)
        if not len(found.x):
            raise Ended(found.status)
        return found.x[: self._problem.joint.program.n_cols], found.least
