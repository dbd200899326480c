"""One call on a projection: from its model to its space."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pyomo_setopt import fronts
from pyomo_setopt.arrays import Floats
from pyomo_setopt.deadline import TIME_IS_UP, Deadline, OutOfTimeError
from pyomo_setopt.errors import ModelError, SolverError
from pyomo_setopt.fronts import (
    RUNNING,
    Answer,
    Detached,
    Image,
    Packed,
    Probe,
    Settings,
    VectorProgram,
    front_of,
    no_limits,
)
from pyomo_setopt.geometry import Cone
from pyomo_setopt.modeling.compiling import (
    Compiled,
    Goal,
    Summary,
    Watch,
    compile_any,
    fingerprint,
    resumed,
    subproblems_of,
    unambiguous,
)
from pyomo_setopt.projection import Space, find_projection, front_in
from pyomo_setopt.solvers import Solver
from pyomo_setopt.status import Status

_KIND = "projection"
_UNPROVEN = "the optimum of near= is not proven, so this is the space near the best solution found"


@dataclass(frozen=True, eq=False)
class ProjectionJob:
    """The goal's objectives are the `size` coordinates, and then any to stay near."""

    goal: Goal
    size: int
    slacks: tuple[float, float]
    solver: Solver
    settings: Settings

    def solve(self, tolerance: float | None, most: int | None, watch: Watch[Space]) -> Space:
        earlier, count = watch.earlier, len(self.goal.objectives)
        try:
            whole = compile_any(self.goal)
            digest = fingerprint(self.goal, whole, Cone.orthant(count), [1] * count)
        except OutOfTimeError:
            return earlier or self._space(Image.empty(self.size, TIME_IS_UP), None)
        digest = hashlib.sha256(repr((digest, self.size, self.slacks)).encode()).hexdigest()
        whole = replace(whole, fingerprint=digest)
        found = None
        if earlier is not None:
            found = resumed(front_in(earlier), whole, _KIND, no_limits(self.size))

        def search(compiled: Compiled) -> tuple[Image, Compiled]:
            best = self._optimum(compiled) if count > self.size else None
            if best and (best.solution is None or best.message in (TIME_IS_UP, fronts.INTERRUPTED)):
                if best.status is Status.INFEASIBLE:
                    return Image.empty(self.size, best.message, best.status), compiled
                image = Image.empty(self.size, best.message)
                return replace(image, findings=found or image.findings), compiled
            near = self._near(compiled, best)
            model = subproblems_of(near, near.goal.normals, self.solver)
            watched = watch.over(self.settings, partial(self._space, near=near))
            settings, known = (watched, found) if compiled is whole else (self.settings, None)
            image = find_projection(model, settings, tolerance, most, known)
            if model.caveat and image.chosen:
                image = replace(image, normals=image.normals[:0], offsets=image.offsets[:0])
                image = replace(image, relative_gap=np.inf, message=model.caveat)
            if best and best.status is Status.APPROXIMATE and image.status is not Status.STOPPED:
                image = replace(image, status=best.status, message=image.message or _UNPROVEN)
            return image, near

        watch.begin(self._space(Image.empty(self.size, RUNNING), whole))
        compiled, (image, near) = unambiguous(whole, search, _summary, self.settings.deadline)
        status, message = compiled.reported(image.status, image.message)
        return watch.end(self._space(replace(image, status=status, message=message), near))

    def _optimum(self, compiled: Compiled) -> Answer:
        model = subproblems_of(compiled, np.eye(self.size + 1)[-1:], self.solver)
        (best,) = fronts.minima(model, self.settings)
        if best.status is Status.UNBOUNDED:
            raise ModelError("The objective in near= is unbounded, so nothing is near its optimum.")
        return best

    def _near(self, compiled: Compiled, best: Answer | None) -> Compiled:
        """The model with its objective held near its optimum, and with the coordinates alone."""
        size, goal = self.size, compiled.goal
        if best is not None:
            value = best.point[-1]
            compiled = compiled.with_limit(
                size, value + max(self.slacks[0], self.slacks[1] * abs(value))
            )
        problem, curved = compiled.problem, compiled.curves.objectives
        normals = np.vstack([np.eye(size), -np.eye(size)])
        return replace(
            compiled,
            goal=replace(
                goal, objectives=goal.objectives[:size], names=goal.names[:size], normals=normals
            ),
            problem=VectorProgram(problem.program, problem.costs[:size], problem.constants[:size]),
            curves=replace(
                compiled.curves, objectives={p: f for p, f in curved.items() if p < size}
            ),
        )

    def _space(self, image: Image, near: Compiled | None) -> Space:
        names, senses = self.goal.names[: self.size], [1] * self.size
        image = replace(image, findings=image.findings.copy())
        if near is None or not image.chosen:
            link = Detached([], {}, "") if near is None else near
            image = replace(image, ranges=np.zeros(self.size))
            return Space(front_of(image, _KIND, names, senses, link))
        model = subproblems_of(near, near.goal.normals, self.solver)
        front = front_of(image, _KIND, names, senses, near, is_convex=model.is_convex)
        return Space(front, partial(_nearest, near, self.solver))


def _summary(result: tuple[Image, Compiled]) -> Summary:
    """Tiny coefficients must change neither the status nor a coordinate's least and most."""
    image = result[0]
    summary = Summary.of_image(image, np.eye(image.points.shape[1]))
    if image.status is Status.COMPLETE or not image.chosen:
        return summary
    return summary._replace(
        values=np.array([image.points.min(axis=0), image.points.max(axis=0)]), slack=0.0
    )


def _nearest(
    compiled: Compiled, solver: Solver, target: Floats, units: Floats
) -> tuple[Floats, Packed]:
    model = subproblems_of(compiled, compiled.goal.normals, solver)
    found = Probe(np.append(target, -target), np.tile(units, 2)).answer(model, Deadline())
    if found.solution is None:
        raise SolverError(f"The solve for the nearest solution stopped: {found.message}.")
    return found.point, found.solution
