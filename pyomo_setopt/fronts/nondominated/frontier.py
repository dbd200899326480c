"""The exact frontier of two objectives, for any variables: segments and isolated points.

The slices found so far dominate a region. One MILP looks below a convex run of its boundary,
outside the slices that are known there. It confirms the run or a part of it, or finds a new slice,
whose front is traced by LPs and merged.
"""

from __future__ import annotations

import copy
from collections import Counter
from dataclasses import replace

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats
from pyomo_setopt.fronts import (
    RUNNING,
    End,
    Ended,
    Findings,
    Image,
    Interrupted,
    LinearSubproblems,
    Packed,
    Run,
    Segment,
    Settings,
    check_time,
    find_ends,
    ideal_bound,
    measure_of,
)
from pyomo_setopt.fronts.nondominated.boundary import FAR, Boundary, Vertex, falling
from pyomo_setopt.fronts.nondominated.slices import Finding, Window, can_exclude
from pyomo_setopt.geometry import Cone
from pyomo_setopt.status import Status

_CONFIRMED = tolerances.NEW_POINT  # a depth in a window's own steps
_ALIKE = 64  # the factor by which the steps of the pieces in one window may differ
_MOST_REPEATS = 3  # of one window that yields nothing


def find_frontier(
    model: LinearSubproblems, cone: Cone, settings: Settings, *, findings: Findings | None = None
) -> Image:
    """The cone must have two normals. The segments are among the image's findings."""
    run = Run("the exact frontier", model, settings, findings)
    search = _FrontierSearch(run, model, cone)
    return run.carry_out(search.complete, search.image, search.so_far)


class _FrontierSearch:
    """Coordinates are those of the cone, from the model's origin and in units of the ranges."""

    def __init__(self, run: Run, model: LinearSubproblems, cone: Cone) -> None:
        self._run, self._found, self._model, self._cone = run, run.findings, model, cone
        self._is_started = False
        self._slices: dict[bytes, tuple[Floats, Floats]] = {}
        """For each slice: its integers, and its front's vertices."""
        self._repeats: Counter[bytes] = Counter()

    def complete(self) -> Image:
        run = self._run
        try:
            find_ends(run, self._model)
        except Ended as end:
            return Image.without_facets(end.status, self._found, self._cone.dimension, [])
        self._start()
        running: dict[int, Floats] = {}
        while not self._boundary.pieces["is_settled"].all():
            check_time(run.deadline)
            while run.pending < run.slots and (ends := self._next(running)) is not None:
                running[id(window := self._window(ends))] = ends
                run.submit(window)
            for window, finding in run.finished():
                self._use(running.pop(id(window)), finding)
            run.report(
                int((~self._boundary.pieces["is_settled"]).sum()), len(self._boundary.pieces)
            )
        return self.image("")

    def _start(self) -> None:
        """Make the boundary from the findings."""
        found, normals = self._found, self._model.normals
        self._measure = measure_of(found, self._model, self._cone)
        scale = self._scale = self._measure.scale
        z = np.array([found.points[end.place] for end in found.ends.values()]) @ normals.T
        self._origin, self._box = normals @ self._model.origin, z.max(axis=0) + scale
        vertices = list(map(self._vertex, found.points, found.solutions))
        boundary = self._boundary = Boundary()
        for segment in found.segments:
            boundary.merge(falling([vertices[segment.first], vertices[segment.last]]))
        for place in sorted(set(range(len(vertices))) - {i for s in found.segments for i in s[:2]}):
            boundary.merge([vertices[place]])
        pieces, right = boundary.pieces, boundary.ends
        pieces["gap"] = self._heights()
        if found.proofs:
            proofs = np.array(found.proofs)
            starts = (proofs[:, 0] - self._origin[0]) / scale[0]
            rows = np.searchsorted(starts, (pieces["start"] + right) / 2, "right") - 1
            saved = (proofs[:, 1:] / scale).max(axis=1)[np.maximum(rows, 0)]
            pieces["gap"] = np.minimum(pieces["gap"], saved)
        pieces["is_settled"] = pieces["gap"] <= 0
        pieces["is_settled"][[0, -1]] = True  # by the ends
        self._is_started = True

    def _heights(self) -> Floats:
        """How far each piece lies from the bounds that the ends have proven."""
        ideal = (ideal_bound(self._found, 2) - self._origin) / self._scale
        corners = np.column_stack([self._boundary.ends, self._boundary.corners()[0][:, 1]]) - ideal
        corners[corners <= _CONFIRMED * self._steps()] = 0
        heights = corners.min(axis=1)
        heights[[0, -1]] = corners[0, 0], corners[-1, 1]
        return heights

    def _steps(self) -> Floats:
        """For each piece, the vector along which depths are measured: its terms, or the ranges."""
        terms = self._boundary.ties() / tolerances.RESOLUTION
        least = 4 * tolerances.RESOLUTION / _CONFIRMED * terms
        return np.where(terms > 0, np.maximum(np.minimum(terms, 1.0), least), 1.0)

    def _vertex(self, outcome: Floats, solution: Packed) -> Vertex:
        x, y = ((self._model.normals @ outcome - self._origin) / self._scale).tolist()
        tie_x, tie_y = (self._model.noise(outcome, solution, self._scale) / self._scale).tolist()
        return Vertex(x, y, tie_x, tie_y, outcome, solution)

    def _solved(self, solution: Packed) -> Vertex:
        return self._vertex(self._model.problem.outcome(solution.unpacked()), solution)

    def _next(self, running: dict[int, Floats]) -> Floats | None:
        """The ends and steps of the convex run round the free piece with the largest gap."""
        boundary = self._boundary
        pieces, (left, right) = boundary.pieces, boundary.corners()
        is_open = ~pieces["is_settled"]
        for ends in running.values():
            is_open &= ~self._between(ends)
        if not is_open.any():
            return None
        first = last = int(np.where(is_open, pieces["gap"], -np.inf).argmax())
        steps = self._steps()
        if can_exclude(self._model.problem.program):
            is_open &= (np.abs(np.log(steps / steps[first])) <= np.log(_ALIKE) / 2).all(axis=1)
            slopes, most = pieces["slope"], pieces["longest_run"][first]
            joins = is_open[1:] & is_open[:-1] & ~boundary.jumps()[1:] & (slopes[:-1] <= slopes[1:])
            while first and joins[first - 1] and last - first + 1 < most:
                first -= 1
            while last < len(joins) and joins[last] and last - first + 1 < most:
                last += 1
        return np.array([left[first], right[last], steps[first : last + 1].max(axis=0)])

    def _between(self, ends: Floats) -> Flags:
        middles = (self._boundary.pieces["start"] + self._boundary.ends) / 2
        return np.asarray((middles > ends[0, 0]) & (middles < ends[1, 0]))

    def _window(self, ends: Floats) -> Window:
        rows, bounds = _below(ends)
        excluded, start = None, None
        if can_exclude(program := self._model.problem.program):
            near = [
                own for own, chain in self._slices.values() if _enters(chain, ends, rows, bounds)
            ]
            excluded = np.reshape(near, (len(near), program.integer.sum()))
        else:
            start = self._boundary.solution_at(ends[:2, 0].mean())
        rows = rows / self._scale
        return Window(
            rows, bounds + rows @ self._origin, ends[2] * self._scale, self._box, excluded, start
        )

    def _use(self, ends: Floats, finding: Finding) -> None:
        boundary, is_better = self._boundary, False
        if finding.solution is not None:
            chain = falling([self._solved(solution) for solution in finding.vertices])
            is_better = bool(chain) and boundary.merge(chain)
            is_better |= boundary.merge([self._solved(Packed(finding.solution))])
            if chain:
                own = finding.solution[self._model.problem.program.integer] + 0.0
                self._slices[own.tobytes()] = own, np.array([vertex[:2] for vertex in chain])
        if finding.status is Status.STOPPED:
            raise Interrupted(finding.message)
        pieces, (rows, bounds) = boundary.pieces, _below(ends)
        outside = np.max(
            [(corners @ rows.T - bounds).max(axis=1) for corners in boundary.corners()], 0
        )
        depths = np.maximum(outside + finding.depth, 0)
        is_alike = (ends[2] <= _ALIKE * self._steps()).all(axis=1)
        is_confirmed = (depths <= _CONFIRMED) & (is_alike | self._between(ends) & (not is_better))
        gaps = np.where(is_confirmed, 0.0, np.maximum(depths, _CONFIRMED) * ends[2].max())
        pieces["gap"] = np.minimum(pieces["gap"], gaps)
        pieces["is_settled"] |= is_confirmed
        if is_better:
            return
        asked = self._between(ends)
        pieces["longest_run"][asked] = max(asked.sum() // 2, 1)
        if finding.solution is None or (finding.status is Status.APPROXIMATE and asked.sum() == 1):
            pieces["is_settled"] |= asked & (outside <= _CONFIRMED)  # under a MIP gap, with its gap
        self._repeats[ends.tobytes()] += 1
        if self._repeats[ends.tobytes()] > _MOST_REPEATS:
            raise Interrupted("rounding errors in the objectives exceed the frontier's resolution")

    def so_far(self) -> Image:
        twin = copy.copy(self)
        if self._is_started:
            twin._boundary = copy.copy(self._boundary)
            twin._boundary.pieces = self._boundary.pieces.copy()
        return twin.image(RUNNING)

    def image(self, reason: str) -> Image:
        """Put the frontier in the place of the findings, and return it."""
        found, cone = self._found, self._cone
        if not found.ends:
            return Image.without_facets(Status.STOPPED, found, cone.dimension, [], reason)
        if not self._is_started:
            self._start()
        pieces, measure = self._boundary.pieces, self._measure
        # A later slice may have taken an end the last bit of the way.
        pieces["gap"][[0, -1]] = np.minimum(pieces["gap"], self._heights().clip(0))[[0, -1]]
        gap = float(pieces["gap"].max())
        kept = Findings(solves=found.solves)
        for axis, (place, bound) in found.ends.items():
            kept.ends[axis] = End(len(kept.points), bound)
            kept.add_point(found.points[place], found.solutions[place], found.efficient[place])
        starts = self._origin[0] + pieces["start"] * self._scale[0]
        kept.proofs = list(np.column_stack([starts, np.outer(pieces["gap"], self._scale)]))
        chosen = self._record_parts(kept, not gap)
        status = Status.STOPPED if reason else Status.APPROXIMATE if gap else Status.COMPLETE
        return replace(
            Image.without_facets(status, kept, cone.dimension, chosen, reason),
            directions=cone.rays,
            gap=gap * float((self._scale / (cone.normals @ cone.direction)).max()),
            scale=self._scale,
            ranges=measure.ranges,
            relative_gap=gap * float((self._scale / measure.steps).max()),
        )

    def _record_parts(self, kept: Findings, is_proven: bool) -> list[int]:
        """Add the segments and points, and return the places of the nondominated points."""
        chosen = []
        for part in self._boundary.parts():
            first, (left, right) = len(kept.points), part[:2]
            kept.add_point(left.outcome, left.solution, is_proven and part.left_is_closed)
            chosen += [first] * (part.left_is_closed and not part.continues)
            if left is not right:
                kept.add_point(right.outcome, right.solution, is_proven and part.right_is_closed)
                kept.segments.append(Segment(first, first + 1, *part[2:4]))
                chosen += [first + 1] * part.right_is_closed
        return chosen


def _below(ends: Floats) -> tuple[Floats, Floats]:
    """Rows and bounds for what lies below a chord and beside it; each row has 1 along the steps."""
    (left, top), (right, bottom), steps = ends
    rows, bounds = np.eye(2), np.array([right, top])
    if top > bottom and right < FAR:
        normal = np.array([top - bottom, right - left])
        rows, bounds = np.vstack([rows, normal]), np.append(bounds, normal @ ends[0])
    return rows / (rows @ steps)[:, None], bounds / (rows @ steps)


def _enters(chain: Floats, ends: Floats, rows: Floats, bounds: Floats) -> bool:
    """Whether what a slice's front dominates reaches into a window, or nearly."""
    x = np.maximum(np.clip(np.append(chain[:, 0], ends[:2, 0]), *ends[:2, 0]), chain[0, 0])
    points = np.column_stack([x, np.interp(x, *chain.T)])
    return bool(((points @ rows.T - bounds).max(axis=1) <= tolerances.NEAR_WINDOW).any())
