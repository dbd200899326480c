"""The search for a projection: its widths, then its vertices or a shrinking gap.

Each solve gives a point of the inner polytope and a plane of the outer one. The next direction
cuts off the outer vertex that is farthest from the inner polytope, as in Turan, Moret and Bardow,
"ORACLE: A rigorous metric and method to explore all near-optimal designs for energy systems".
They find that vertex by a MILP; we keep the vertices listed.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from itertools import takewhile

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.deadline import TIME_IS_UP, Deadline
from pyomo_setopt.fronts import (
    RUNNING,
    Ended,
    Findings,
    Image,
    Interrupted,
    LinearSubproblems,
    Run,
    Settings,
    VectorSubproblems,
    check_time,
)
from pyomo_setopt.fronts.extreme import OUT_OF_SOLVES
from pyomo_setopt.projection.exact import affine_hull, find_vertices
from pyomo_setopt.projection.sandwich import Sandwich
from pyomo_setopt.projection.supports import push
from pyomo_setopt.status import Status

_SOLVES_A_COORDINATE, _MOST_USUAL = 100, 1_000
_FEW_COORDINATES, _FEW_ENTRIES = 6, 5_000  # of an LP whose vertices are tried first
_EXACT_SOLVES = {True: 20_000, False: 3_000}  # by whether the kernel may do them
_CURVED_GAP, _MOST_IDLE = 1e-3, 3


def find_projection(
    model: VectorSubproblems,
    settings: Settings,
    tolerance: float | None,
    max_solves: int | None,
    findings: Findings | None,
) -> Image:
    """Its facets are the planes of the outer set; a complete one has none, and needs none."""
    run = Run("a projection", model, settings, findings)
    search = _ProjectionSearch(run, model, settings, tolerance, max_solves)
    return run.carry_out(search.complete, search.image, partial(search.image, RUNNING))


class _ProjectionSearch:
    def __init__(
        self,
        run: Run,
        model: VectorSubproblems,
        settings: Settings,
        tolerance: float | None,
        max_solves: int | None,
    ) -> None:
        self._run, self._model, self._settings, self._size = run, model, settings, len(model.units)
        self._tolerance, self._max_solves = tolerance, max_solves
        self._most = math.inf if max_solves is None else max_solves
        self._sandwich: Sandwich | None = None
        self._known = 0, 0
        """How many of the points and of the planes are in the sandwich."""

    def complete(self) -> Image:
        run, model = self._run, self._model
        try:
            axes = np.vstack([np.eye(self._size), -np.eye(self._size)])
            results = push(run, list(axes[np.isinf(self._box().ravel())]), self._most)
        except Ended as end:
            return Image.without_facets(end.status, run.findings, self._size, [])
        is_unbounded = any(result.status is Status.UNBOUNDED for result in results)
        if not isinstance(model, LinearSubproblems):
            if is_unbounded:
                raise Interrupted(
                    "a coordinate is unbounded, and no polyhedron lies near an unbounded curved "
                    "set; bound it"
                )
            return self._narrow(_CURVED_GAP if self._tolerance is None else self._tolerance)
        program = model.problem.program
        is_usual = self._tolerance is None and self._max_solves is None
        is_small = self._size <= _FEW_COORDINATES and program.matrix.nnz <= _FEW_ENTRIES
        if is_unbounded or self._tolerance == 0 or (is_usual and is_small and model.is_convex):
            usual = run.findings.solves + _EXACT_SOLVES[model.solver.is_default]
            share = 1.0 if is_unbounded else 0.5
            image = self._vertices(model, usual if is_usual else self._most, share)
            if image.status is Status.COMPLETE:
                return image
            if is_unbounded or image.message not in (TIME_IS_UP, OUT_OF_SOLVES, "") or not is_usual:
                run.findings = image.findings
            run.findings.solves = image.findings.solves
            if is_unbounded or image.message not in (TIME_IS_UP, OUT_OF_SOLVES, ""):
                return self.image(image.message)
        return self._narrow(self._tolerance or 0.0)

    def _vertices(self, model: LinearSubproblems, most: float, share: float) -> Image:
        """The exact search, within this share of the time that is left."""
        run, settings, left = self._run, self._settings, self._run.deadline.remaining
        steps = affine_hull(run, model, self._most)
        own = replace(settings, deadline=Deadline(left and share * left))
        own = replace(own, is_stepwise=own.is_stepwise or self._max_solves is not None)
        if (watch := settings.watch) is not None:
            own = replace(
                own,
                watch=lambda count, so_far: watch(
                    count, lambda: self._unmeasured(so_far().findings, RUNNING)
                ),
            )
        image = find_vertices(model, steps, run.findings, own, most)
        if image.status is not Status.COMPLETE:
            return image
        is_endless = image.directions.any(axis=0)
        return replace(image, ranges=np.where(is_endless, np.inf, np.ptp(image.points, axis=0)))

    def _box(self, found: Findings | None = None) -> Floats:
        """The proven least and most of each coordinate."""
        box = np.full((2, self._size), -np.inf)
        for proof in (found or self._run.findings).proofs:
            if len(axis := np.flatnonzero(proof[:-1])) == 1:
                place = int(proof[axis[0]] < 0), axis[0]
                box[place] = max(box[place], proof[-1] / abs(proof[axis[0]]))
        return box * [[1], [-1]]

    def _narrow(self, tolerance: float) -> Image:
        """Shrink the gap to this, or as far as the solves allow."""
        run, model, idle = self._run, self._model, 0
        usual = run.findings.solves + min(_SOLVES_A_COORDINATE * self._size, _MOST_USUAL)
        most = usual if self._tolerance is None and self._max_solves is None else self._most
        enough = max(tolerance, tolerances.NONLINEAR_POINT * (1 if model.is_linear else 10))
        while (sandwich := self._updated()) and run.findings.solves < most and idle < _MOST_IDLE:
            check_time(run.deadline)
            if not (directions := sandwich.directions(run.slots, enough)):
                break
            least = (self._scaled(run.findings.points) @ directions[0]).min()
            weights = np.zeros((len(directions), self._size))
            weights[:, self._moves] = directions / self._units
            results = push(
                run, list(weights[: int(min(most - run.findings.solves, len(weights)))]), most
            )
            if any(result.solution is None for result in results):
                raise Interrupted("the solver called a bounded weighted sum unbounded")
            # Under a MIP gap, a solve may bring neither a new point nor a nearer plane.
            gain = least - self._scaled([results[0].point])[0] @ directions[0]
            idle = idle + 1 if gain <= tolerances.NEW_POINT < results[0].gap else 0
            if (
                not sandwich.is_listed
                and self._tolerance
                and self._max_solves is None
                and run.findings.solves >= usual
            ):
                raise Interrupted(
                    "with so many coordinates no smaller gap can be proven; give max_solves instead"
                )
            run.report(1)
        image = self.image("")
        if (
            isinstance(model, LinearSubproblems)
            and image.relative_gap <= tolerances.NONLINEAR_POINT
            and run.findings.solves + 2 * self._size <= self._most
        ):
            exact = self._vertices(model, self._most, 1.0)
            if exact.status is Status.COMPLETE:
                return exact
            run.findings.solves = exact.findings.solves
        if self._tolerance is not None and image.relative_gap > enough and idle < _MOST_IDLE:
            reason = (
                OUT_OF_SOLVES if run.findings.solves >= most else "no smaller gap could be proven"
            )
            return replace(image, status=Status.STOPPED, message=reason)
        return image

    def _scaled(self, points: list[Floats]) -> Floats:
        return np.asarray((np.array(points)[:, self._moves] - self._origin) / self._units)

    def _updated(self) -> Sandwich | None:
        """The sandwich with all the findings; None if the set is a point, or has no box."""
        found = self._run.findings
        if self._sandwich is None:
            box, spread = self._box(), self._widths(found)
            self._moves = spread > 0
            if np.isinf(box).any() or not self._moves.any():
                return None
            self._origin, self._units = box[0, self._moves], spread[self._moves]
            self._sandwich = Sandwich(
                self._scaled(found.points), (box[:, self._moves] - self._origin) / self._units
            )
            self._known = len(found.points), 0
        for point in found.points[self._known[0] :]:
            self._sandwich.add_point(self._scaled([point])[0])
        end = self._run.deadline.with_grace()
        for proof in takewhile(lambda _: not end.passed, found.proofs[self._known[1] :]):
            weights, level = proof[:-1], proof[-1]
            if np.count_nonzero(own := weights[self._moves] * self._units) > 1:
                corner = found.points[0].copy()
                corner[self._moves] = self._origin
                self._sandwich.add_plane(own, level - weights @ corner)
        self._known = len(found.points), len(found.proofs)
        return self._sandwich

    def _widths(self, found: Findings) -> Floats:
        """Each coordinate's spread over the points; 0 if it is proven below the resolution."""
        if not found.points:
            return np.zeros(self._size)
        sizes = np.max(list(map(self._model.sizes, found.points, found.solutions)), axis=0)
        width, spread = np.ptp(self._box(found), axis=0), np.ptp(found.points, axis=0)
        noise = (
            tolerances.RESOLUTION * sizes
            if self._model.is_linear
            else self._model.resolution * self._model.units
        )
        return np.where(
            width <= noise, 0.0, np.where(spread > noise, spread, np.nan_to_num(width, posinf=0.0))
        )

    def _unmeasured(self, found: Findings, reason: str) -> Image:
        """The findings as they stand, with no gap."""
        points = np.reshape(found.points, (-1, self._size))
        planes = np.reshape([p for p in found.proofs if p[:-1].any()], (-1, self._size + 1))
        rays, widths = np.reshape(found.directions, (-1, self._size)), self._widths(found)
        rounded = np.round(points / np.where(widths > 0, widths, np.inf) / tolerances.RESOLUTION)
        chosen = np.sort(np.unique(rounded, axis=0, return_index=True)[1]).tolist()
        image = Image(
            Status.STOPPED, found, chosen, rays, planes[:, :-1], planes[:, -1], np.inf, reason
        )
        return replace(
            image, ranges=np.where(rays.any(axis=0), np.inf, widths), relative_gap=np.inf
        )

    def image(self, reason: str) -> Image:
        found = self._run.findings
        image, end = self._unmeasured(found, reason), self._run.deadline.with_grace()
        if np.isinf(self._box()).any():
            return image
        gap, ranges = 0.0, image.ranges
        if (sandwich := self._updated()) and ranges is not None:
            gap = sandwich.gap(end, 0) if reason == RUNNING else sandwich.gap(end)
            gap *= float((self._units / ranges[self._moves]).max())
        status = Status.STOPPED if reason else Status.APPROXIMATE
        return replace(image, status=status, gap=gap, relative_gap=gap)
