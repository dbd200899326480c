"""Making one design minimal under "lower": no other design's set plus the cone is larger.

A design keeps some pinned points. While a facet of its set can be pushed outwards by a design that
keeps them too, the point that pushes is pinned; that facet's normal can never be pushed again.
Designs that alone attain a point, or alone minimise a sum of support values, need no facets.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.fronts import LOST_SOLUTION, Image, Interrupted, LinearSubproblems, Settings
from pyomo_setopt.fronts.extreme import find_extreme_points
from pyomo_setopt.set_optimization import (
    Job,
    MovingBounds,
    SetSubproblems,
    positive,
    scale_at,
    steps_of,
)
from pyomo_setopt.set_optimization.designs.pinning import Fixed, Pin, Pinned
from pyomo_setopt.solvers import open_session
from pyomo_setopt.status import Status

_KEPT_SESSIONS = 6
_CALM = 8  # facets in a row that stay, after which they are taken in their order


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

    def shifts(self, points: Floats, direction: Floats) -> Floats:
        """For each point, the least multiple of the direction that takes it inside."""
        outside = (self.offsets - points @ self.normals.T) / (self.normals @ direction)
        return outside.max(axis=1, initial=-np.inf)


class KnownImage(NamedTuple):
    """The whole upper image, beyond which no facet can be pushed; `rays` are not in the cone."""

    points: Floats
    rays: Floats
    scale: Floats

    def least(self, weights: Floats) -> float:
        if (self.rays @ weights < 0).any():
            return -np.inf
        unresolved = tolerances.NEW_POINT * np.abs(weights) @ self.scale
        return float((self.points @ weights).min() - unresolved)


class Design(NamedTuple):
    """A solution (x, u) of the joint problem, and its outline if that was needed."""

    solution: Floats
    outline: Outline | None = None


class Designer(SetSubproblems):
    def __init__(self, problem: MovingBounds, job: Job) -> None:
        super().__init__(job)
        self._problem = problem
        self._sessions: dict[int, Pinned] = {}
        self._held: Fixed | None = None
        self._recession: Designer | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_sessions": {}, "_held": None, "_recession": None}

    def is_alone(self, solution: Floats, weights: Floats, spread: Floats) -> bool:
        """Whether no other design attains this minimum along `weights`, in an LP."""
        value = float(weights @ self._problem.joint.simplified().costs @ solution)
        return self._stays(1, [], weights[None], solution, value, spread)

    def holds(self, solution: Floats, point: Floats) -> bool:
        """Whether this design's set plus the cone holds the point."""
        return self._fixed(solution).excess(solution, point) <= tolerances.SET_GAIN

    def completed(self, x: Floats) -> Design:
        """The design with these decisions."""
        program, columns = self._problem.joint.program, np.arange(len(x))
        session = open_session(program.relaxed(), self.solver)
        session.set_col_bounds(columns, x, x)
        if not len(solution := self.minimize(session, np.zeros(program.n_cols)).x):
            raise Interrupted(LOST_SOLUTION)
        return self.outlined(Design(solution))

    def outlined(self, design: Design) -> Design:
        return design._replace(outline=design.outline or self.outline(design.solution))

    def through(
        self, solution: Floats, weights: Floats, spread: Floats, known: KnownImage | None = None
    ) -> Design:
        """A minimal design that keeps this solution's point; `weights` bound every set below."""
        pins, count = [self._pin(solution)], 1 + len(weights)
        if len(weights):
            pinned = self._pinned(count)
            found = pinned.minimize(pins, weights)
            solution = pinned.joint(found)
            if self._stays(count, pins, weights, solution, found.value, spread):
                return Design(solution)
            # Spare room that costs nothing spares many pushes.
            steps = np.maximum(steps_of(self._problem.joint, solution)[: len(spread)], spread)
            tilt = -tolerances.SET_TILTS[1] * self._problem.widening / steps
            if len((wider := pinned.minimize(pins, weights, tilt)).x):
                found, solution = wider, pinned.joint(wider)
            pins += [self._pin(pinned.joint(found, place)) for place in range(1, count)]
        return self._pushed(solution, self.outline(solution), pins, [], tolerances.SET_GAIN, known)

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
            job = Job(self.cone, "lower", self.solver, Settings())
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
        subproblems = LinearSubproblems(
            self._problem.section(solution), self.cone.normals, self.solver
        )
        image: Image = find_extreme_points(
            subproblems, self.cone, Settings(self.deadline), weak=True
        )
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

    def _fixed(self, solution: Floats) -> Fixed:
        if self._held is None:
            scale = positive(scale_at(self._problem.joint, solution))
            self._held = Fixed(self, self._problem, scale)
        return self._held

    def _pinned(self, count: int) -> Pinned:
        pinned = self._sessions.pop(count, None) or Pinned(self, self._problem, count)
        self._sessions = dict(list(self._sessions.items())[1 - _KEPT_SESSIONS :]) | {count: pinned}
        return pinned

    def _stays(
        self,
        count: int,
        pins: list[Pin],
        weights: Floats,
        solution: Floats,
        value: float,
        spread: Floats,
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
        pinned, sizes = self._pinned(count), list(tolerances.SET_TILTS)
        for sign in (1, -1):
            while True:
                found = pinned.minimize(pins, weights, sign * sizes[0] * tilt)
                if not len(found.x):
                    return False
                moves = found.x[: len(tilt)] - solution[: len(tilt)]
                if (np.abs(moves[used]) <= tolerances.SET_GAIN * steps).all():
                    break
                # A design that wins by less than its tilt is no optimum: the tilt was too large.
                gain = value + sign * sizes[0] * tilt @ solution[: len(tilt)] - found.value
                if len(sizes) == 1 or gain > 0.99 * sizes[0] * abs(tilt @ moves):
                    return False
                del sizes[0]
        return True

    def _pushed(
        self,
        solution: Floats,
        outline: Outline,
        pins: list[Pin],
        kept: list[Pin],
        share: float,
        known: KnownImage | None = None,
    ) -> Design:
        """Push facets until none moves by this share. Points of `kept` are pinned when lost."""
        pins, settled = list(pins), np.zeros((0, self.cone.dimension + 1))
        rng = np.random.default_rng(0)
        while True:
            sizes = np.abs(outline.normals) @ outline.scale
            facets = np.column_stack([outline.normals, outline.offsets]) / sizes[:, None]
            waiting, calm, before = list(facets[np.lexsort(facets.T[::-1])]), 0, solution
            while waiting:
                # Neighbours are quick for a solver, but each would add a little to one decision.
                facet = waiting.pop(int(rng.integers(len(waiting))) if calm < _CALM else -1)
                weights, level = facet[:-1], facet[-1] - share
                if _is_settled(weights, level, settled, outline.scale):
                    continue
                lowest = -np.inf if known is None else known.least(weights)
                if lowest < level and solution is not before:
                    level = min(level, self._fixed(solution).least(solution, weights) - share)
                if lowest >= level:
                    continue
                found, least, calm = *self._push(weights, level, pins, kept, share), calm + 1
                settled = np.vstack([settled, [*weights, least]])
                if least < level:
                    solution, calm = found, 0
                    pins.append(self._pin(found))
            if solution is before:
                return Design(solution, outline)
            outline = self.outline(solution)

    def _push(
        self, weights: Floats, level: float, pins: list[Pin], kept: list[Pin], share: float
    ) -> tuple[Floats, float]:
        """The least product with the weights; below `level`, of a design that holds all `kept`."""
        points = np.reshape([pin.point for pin in kept], (-1, len(weights)))
        while True:
            pinned = self._pinned(len(pins) + 1)
            found = pinned.joint(pinned.minimize(pins, weights[None], accuracy=share / 8))
            least = float(weights @ self._pin(found).point) + pinned.gain_from_margins()
            if least >= level or not kept:
                return found, least
            lost = self.outline(found).excess(points)
            lost[[any(vertex is pin for pin in pins) for vertex in kept]] = 0  # up to rounding
            if lost.max() <= tolerances.SET_GAIN:
                return found, least
            pins.append(kept[int(lost.argmax())])


def _is_settled(weights: Floats, level: float, settled: Floats, scale: Floats) -> bool:
    """Whether an earlier push along these weights could not pass this level."""
    sizes = np.abs(settled[:, :-1]) @ scale
    is_same = np.abs(settled[:, :-1] / sizes[:, None] - weights) @ scale <= tolerances.SAME_WEIGHTS
    return bool((is_same & (settled[:, -1] / sizes >= level)).any())
