"""Making one design minimal under "lower": no other design's set plus the cone is larger.

A design keeps some pinned points. While a facet of its set can be pushed outwards by a design that
keeps them too, the point that pushes is pinned; that facet's normal can never be pushed again.
Designs that alone attain a point, or alone minimise a sum of support values, need no facets.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, cleaned_product
from pyomo_setopt.fronts import LOST_SOLUTION, Image, Interrupted, Settings
from pyomo_setopt.fronts.extreme import LinearOracle, find_extreme_points
from pyomo_setopt.set_optimization.pinning import Pin, Pinned
from pyomo_setopt.set_optimization.problems import MovingBounds, positive, scale_at, steps_of
from pyomo_setopt.set_optimization.work import Job, Worker
from pyomo_setopt.solvers import open_session
from pyomo_setopt.status import Status

_KEPT_SESSIONS = 6


class Outline(NamedTuple):
    """F(x) + C as normals @ y >= offsets, with its vertices and each coordinate's scale."""

    normals: Floats
    offsets: Floats
    vertices: list[Pin]
    scale: Floats

    def excess(self, points: Floats) -> Floats:
        """How far each point lies outside, as a share of the scale."""
        outside = (self.offsets - points @ self.normals.T) / (np.abs(self.normals) @ self.scale)
        return outside.max(axis=1, initial=-np.inf)


class Design(NamedTuple):
    """A solution (x, u) of the joint problem, and its outline if that was needed."""

    solution: Floats
    outline: Outline | None = None


class Designer(Worker):
    def __init__(self, problem: MovingBounds, job: Job) -> None:
        super().__init__(job)
        self._problem = problem
        self._sessions: dict[int, Pinned] = {}
        self._recession: Designer | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_sessions": {}, "_recession": None}

    def is_alone(self, solution: Floats, weights: Floats, spread: Floats) -> bool:
        """Whether no other design attains this minimum along `weights`, in an LP."""
        return self._stays(1, [], weights[None], solution, spread)

    def holds(self, solution: Floats, point: Floats, scale: Floats) -> bool:
        """Whether this design's set plus the cone holds the point."""
        section, normals = self._problem.section(solution).simplified(), self.cone.normals
        limits = normals @ (point - section.constants)
        limits += tolerances.SET_GAIN * np.abs(normals) @ scale
        program = section.program.with_rows(cleaned_product(normals, section.costs), upper=limits)
        found = self.minimize(open_session(program, self.solver), np.zeros(program.n_cols))
        return found.status is not Status.INFEASIBLE

    def through(self, solution: Floats, weights: Floats, spread: Floats) -> Design:
        """A minimal design that keeps this solution's point; `weights` bound every set below."""
        pins, count = [self._pin(solution)], 1 + len(weights)
        if len(weights):
            pinned = self._pinned(count)
            found = pinned.minimize(pins, weights)
            solution = pinned.joint(found)
            if self._stays(count, pins, weights, solution, spread):
                return Design(solution)
            pins += [self._pin(pinned.joint(found, place)) for place in range(1, count)]
        return self._pushed(solution, self.outline(solution), pins, [], tolerances.SET_GAIN)

    def improved(self, solution: Floats) -> tuple[Floats, bool]:
        """A minimal design whose set holds this one's, and whether it holds more."""
        first = self.outline(solution)
        share, vertices = tolerances.GIVEN_SET_GAIN, first.vertices
        best, last = self._pushed(solution, first, vertices[:1], vertices, share)
        assert last is not None
        points = np.reshape([pin.point for pin in last.vertices], (-1, self.cone.dimension))
        return best, bool((first.excess(points) > share).any())

    def direction(self, ray: Floats, weights: Floats) -> Floats:
        """A minimal direction of the decisions whose set of directions holds this ray."""
        if self._recession is None:
            job = Job(self.cone, False, self.solver, Settings())
            self._recession = Designer(self._problem.recession(), job)
        other = self._recession
        other.deadline, other.solves = self.deadline, 0
        try:
            pinned = other._pinned(1)
            start = pinned.joint(pinned.minimize([Pin(ray, np.abs(ray))], np.zeros((1, len(ray)))))
            spread = np.zeros(self._problem.program.n_cols)
            return other.through(start, weights, spread).solution
        finally:
            self.solves += other.solves

    def outline(self, solution: Floats) -> Outline:
        joint, size = self._problem.joint, self.cone.dimension
        oracle = LinearOracle(self._problem.section(solution), self.cone, self.solver)
        image: Image = find_extreme_points(oracle, self.cone, Settings(self.deadline), weak=True)
        self.solves += image.findings.solves
        if image.status in (Status.STOPPED, Status.INFEASIBLE):
            raise Interrupted(image.message or LOST_SOLUTION)
        x = solution[: self._problem.program.n_cols]
        inner = (image.findings.solutions[place].unpacked() for place in image.chosen)
        solutions = [np.concatenate([x, u]) for u in inner]
        scale = np.max([scale_at(joint, each) for each in solutions or [solution]], axis=0)
        scale += np.ptp(image.points, axis=0) if solutions else np.zeros(size)
        vertices = [self._pin(each) for each in solutions]
        return Outline(image.normals, image.offsets, vertices, positive(scale))

    def _pin(self, solution: Floats) -> Pin:
        joint = self._problem.joint
        return Pin(joint.simplified().outcome(solution), joint.sizes(solution))

    def _pinned(self, count: int) -> Pinned:
        pinned = self._sessions.pop(count, None) or Pinned(self, self._problem, count)
        self._sessions = dict(list(self._sessions.items())[1 - _KEPT_SESSIONS :]) | {count: pinned}
        return pinned

    def _stays(
        self, count: int, pins: list[Pin], weights: Floats, solution: Floats, spread: Floats
    ) -> bool:
        """Whether the design stays optimal under a small random tilt, and under its opposite.

        Another optimal design would win under one of them.
        """
        problem, used = self._problem, self._problem.used
        if problem.joint.is_integer:  # branch and bound does not resolve a small tilt
            return False
        steps = np.maximum(steps_of(problem.joint, solution)[: len(spread)], spread)[used]
        rng, tilt = np.random.default_rng(0), np.zeros(len(spread))
        tilt[used] = rng.uniform(1, 2, len(used)) * rng.choice([-1, 1], len(used)) / steps
        for sign in (1, -1):
            found = self._pinned(count).minimize(pins, weights, sign * tolerances.SET_TILT * tilt)
            if not len(found.x):
                return False
            if (np.abs(found.x[used] - solution[used]) > tolerances.SET_GAIN * steps).any():
                return False
        return True

    def _pushed(
        self, solution: Floats, outline: Outline, pins: list[Pin], kept: list[Pin], share: float
    ) -> Design:
        """Push facets until none moves by this share. Points of `kept` are pinned when lost."""
        pins, settled = list(pins), np.zeros((0, self.cone.dimension + 1))
        points = np.reshape([pin.point for pin in kept], (-1, self.cone.dimension))
        while True:
            sizes = np.abs(outline.normals) @ outline.scale
            facets = np.column_stack([outline.normals, outline.offsets]) / sizes[:, None]
            # In their own order, each push would add a little to the same decision.
            for *normal, offset in np.random.default_rng(0).permutation(facets).tolist():
                weights = np.array(normal)
                if _is_settled(weights, offset - share, settled, outline.scale):
                    continue
                while True:
                    pinned = self._pinned(len(pins) + 1)
                    found = pinned.joint(pinned.minimize(pins, weights[None], accuracy=share / 8))
                    pin = self._pin(found)
                    if weights @ pin.point >= offset - share:
                        wider = None
                        break
                    wider = self.outline(found)
                    lost = wider.excess(points)
                    if lost.max(initial=0.0) <= tolerances.SET_GAIN:
                        break
                    if any(kept[int(lost.argmax())] is each for each in pins):
                        raise Interrupted("rounding errors exceed the resolution of the sets")
                    pins.append(kept[int(lost.argmax())])
                settled = np.vstack([settled, [*normal, weights @ pin.point]])
                if wider is not None:
                    solution, outline, pins = found, wider, [*pins, pin]
                    break
            else:
                return Design(solution, outline)


def _is_settled(weights: Floats, level: float, settled: Floats, scale: Floats) -> bool:
    """Whether an earlier push along these weights could not pass this level."""
    sizes = np.abs(settled[:, :-1]) @ scale
    is_same = np.abs(settled[:, :-1] / sizes[:, None] - weights) @ scale <= tolerances.SAME_WEIGHTS
    return bool((is_same & (settled[:, -1] / sizes >= level)).any())
