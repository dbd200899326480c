"""A few nondominated points, well spread, with a proven bound on how far the others lie.

Each probe finds the outcome that lies deepest below a reference point, and its dual bound limits
the depth of every zone near by. The outcome farthest from the points so far joins them.
"""

from __future__ import annotations

import copy
import heapq
import math
from dataclasses import replace
from typing import Any

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.deadline import TIME_IS_UP
from pyomo_setopt.fronts import (
    RUNNING,
    Answer,
    Ended,
    Findings,
    Image,
    Probe,
    Run,
    Settings,
    Stages,
    VectorSubproblems,
    check,
    check_time,
    draft_ends,
    find_ends,
    ideal_proofs,
    measure_of,
    plane_proof,
    polish,
)
from pyomo_setopt.fronts.nondominated.cover import Cover
from pyomo_setopt.fronts.nondominated.drafts import Drafts, deepest
from pyomo_setopt.geometry import Cone
from pyomo_setopt.status import Status

_ROUND = 4  # probes asked at once; as many with one worker as with several, for the same points
_NEARLY_DEEPEST = 0.7  # share of the deepest zone from which an outcome is worth a place
_FAIR_SHARE = 0.3  # the same, of the depth that is expected in the end
_MOST_FRUITLESS = 2_000  # probes in a row, after which fewer points than were asked for will do
_MANY_POINTS, _MOST_SUMS, _SUMS_A_ROUND = 10, 96, 8
_ROUGHLY, _EXACTLY = 1, 2  # how a zone has been probed


def find_spread(
    model: VectorSubproblems,
    cone: Cone,
    settings: Settings,
    *,
    count: float = math.inf,
    relative_tolerance: float | None = None,
    tolerance: float | None = None,
    findings: Findings | None = None,
    starts: Findings | None = None,
) -> Image:
    """At most `count` points, or fewer if they meet the tolerances that are given.

    With no limit at all, it finds every nondominated point of a model that has finitely many.
    Efficient `starts` may get places, and all are hints to the solver.
    """
    run = Run("well-spread points", model, settings, findings)
    search = _SpreadSearch(run, model, cone, count, (relative_tolerance, tolerance))
    search.start_from(starts or Findings())
    return run.carry_out(search.complete, search.image, search.so_far)


class _SpreadSearch:
    def __init__(
        self,
        run: Run,
        model: VectorSubproblems,
        cone: Cone,
        count: float,
        gaps: tuple[float | None, float | None],
    ) -> None:
        self._run, self._found, self._model, self._cone = run, run.findings, model, cone
        self._count, self._gaps = count, gaps
        self._chosen: list[int] = []
        self._pool: list[Answer] = []
        """Outcomes that probes have found, and that have no place yet."""
        self._drafts = Drafts(run, model, count)
        self._old_ends: set[int] = set()
        self._was_cut = False

    def start_from(self, starts: Findings) -> None:
        known = zip(starts.points, starts.solutions, starts.efficient, strict=True)
        self._starts = [Answer(Status.OPTIMAL, *each) for each in known]
        self._pool = [answer for answer in self._starts if answer.efficient]

    def complete(self) -> Image:
        """Under a time limit no solve may take all the time, until the points are there."""
        size, is_resumed = len(self._model.normals), bool(self._found.points)
        try:
            is_fresh = not (is_resumed or self._pool)
            if self._model.has_drafts and is_fresh and draft_ends(self._run, self._model):
                self._choose()
                self._drafts.make(self._measure.steps, self._starts)
            self._find_ends(1 / (size + 1))
            if self._count < math.inf:
                self._sharpen(1 / 3)
            if not is_resumed:
                self._start_by_weighted_sums(1 / 3)
            self._spread(1 / 3)
            if self._was_cut or is_resumed:
                if self._was_cut:
                    self._find_ends(1.0)
                self._polish_all()
                self._spread(1.0)
        except Ended as end:
            return Image.without_facets(end.status, self._found, self._cone.dimension, [])
        if self._was_cut:
            check_time(self._run.deadline)
        return self.image("")

    def so_far(self) -> Image:
        twin = copy.copy(self)
        twin._found, twin._pool = self._found.copy(), list(self._pool)
        return twin.image(RUNNING)

    def _report(self, open_queries: int) -> None:
        self._run.report(open_queries, len(self._found.points) + len(self._pool))

    def image(self, reason: str) -> Image:
        found, cone = self._found, self._cone
        if not found.ends:
            return Image.without_facets(Status.STOPPED, found, cone.dimension, [], reason)
        self._choose()
        if reason:  # what the last probes found is better than an empty place
            self._pool += self._drafts.answers
            self._take(0.0, None)
        gap = self._cover.gap()
        status = Status.STOPPED if reason else Status.APPROXIMATE if gap else Status.COMPLETE
        return replace(
            Image.without_facets(status, found, cone.dimension, self._chosen, reason),
            directions=cone.rays,
            gap=gap * self._rise,
            scale=self._measure.scale,
            ranges=self._measure.ranges,
            relative_gap=gap,
        )

    def _sharpen(self, share: float) -> None:
        """Give the places to exact solves from the drafts."""
        steps = self._measure.steps
        queries = self._drafts.exact_queries(steps)
        for answer in self._run.answers(queries, share):
            self._pool = self._drafts.apart(self._pool + self._learn(answer, share), steps)
            self._report(len(queries) - len(self._pool))
        if queries:
            self._take(self._allowed(), share)

    def _start_for(self, reference: Floats) -> Any:
        """The known solution that lies deepest below a reference point."""
        known = [
            Answer(Status.OPTIMAL, self._found.points[i], self._found.solutions[i])
            for i in self._chosen
        ]
        return deepest(
            known + self._starts + self._drafts.answers,
            self._model.normals,
            reference,
            self._measure.steps,
        )

    def _find_ends(self, share: float) -> None:
        self._old_ends |= {end.place for end in self._found.ends.values()}
        self._was_cut |= find_ends(self._run, self._model, share)
        self._choose()

    def _choose(self) -> None:
        """Start from the findings: the ends, then the other points in the order found."""
        found, model, cone = self._found, self._model, self._cone
        measure = self._measure = measure_of(found, model, cone)
        self._rise = float((measure.steps / (cone.normals @ cone.direction)).max())
        ends = [found.ends[axis].place for axis in sorted(found.ends)]
        order = list(dict.fromkeys([*ends, *range(len(found.points))]))
        order = [index for index in order if index in ends or index not in self._old_ends]
        z = np.array(found.points)[order] @ model.normals.T
        noise = np.array([self._noise(found.points[i], found.solutions[i]) for i in order])
        kept, is_unproven = np.zeros(len(z), dtype=bool), ~np.take(found.efficient, order)
        for place, point in enumerate(z):
            if not (z - noise <= point)[kept].all(axis=1).any():
                beaten = kept & is_unproven & (point - noise[place] <= z).all(axis=1)
                if beaten.any() or kept.sum() < self._count:
                    kept &= ~beaten
                    kept[place] = True
        self._chosen = [index for index, keep in zip(order, kept, strict=True) if keep]
        proofs = [*ideal_proofs(found, len(measure.steps)), *found.proofs]
        points = zip(z[kept], noise[kept], strict=True)
        self._cover = Cover(measure.steps, points, proofs, self._run.deadline)

    def _noise(self, point: Floats, solution: Any) -> Floats:
        return self._model.noise(point, solution, self._measure.scale)

    def _allowed(self) -> float:
        """The depth up to which a zone needs no point."""
        relative, absolute = self._gaps
        given = [gap for gap in (relative, absolute and absolute / self._rise) if gap is not None]
        return max(0.0, min(given, default=0.0) - self._cover.blur)

    def _start_by_weighted_sums(self, share: float) -> None:
        """Start a MILP with many objectives from weighted sums, which cost far less than probes."""
        model, steps = self._model, self._measure.steps
        if model.is_convex or not model.is_linear or len(steps) < 3 or self._count < _MANY_POINTS:
            return
        spacing = max(self._count ** (1 / (1 - len(steps))), 2 * self._allowed())
        # Multiples of irrational numbers fill a cube evenly, however few of them are taken.
        cube = np.outer(np.arange(1, _MOST_SUMS + 1), np.cbrt(np.arange(len(steps)) + 2.5)) % 1
        mixes = np.log(cube) ** 2
        mixes = (mixes / mixes.sum(axis=1, keepdims=True) + tolerances.AUGMENTATION) / steps
        for start in range(0, int(min(self._count, _MOST_SUMS)), _SUMS_A_ROUND):
            weights = mixes[start : start + _SUMS_A_ROUND]
            answers = self._run.answers([Stages(row[None]) for row in weights], share)
            for row, answer in zip(weights, answers, strict=True):
                planes = tuple(
                    plane_proof(row, bound) for bound in answer.bounds if bound > -np.inf
                )
                self._pool += self._learn(answer._replace(proofs=planes), share)
            self._report(_SUMS_A_ROUND)
            if not self._take(spacing, share):
                break

    def _spread(self, share: float) -> None:
        allowed, size, fruitless = self._allowed(), len(self._model.normals), 0
        is_planned = size == 2 and self._count < math.inf
        while (room := self._count - len(self._chosen)) > 0:
            wanted = 2 * len(self._chosen) if is_planned else _ROUND
            zones, depths, asked = self._cover.deepest(wanted, allowed, _ROUGHLY)
            if is_planned and len(zones):
                probes, level = self._planned(zones, depths, asked, int(room))
            else:
                probes = [self._probe(*each) for each in zip(zones, depths, asked, strict=True)]
                deepest = depths.max(initial=0.0) * (fruitless < _ROUND * (size + 1))
                # Two zones may have led to twin outcomes, of which one deserves a place.
                farthest = self._cover.distances(self._pooled()).max(initial=0.0)
                level = _NEARLY_DEEPEST * max(deepest, farthest)
            if self._take(max(level, allowed), share):
                fruitless = 0
                continue
            if not probes or (fruitless > _MOST_FRUITLESS and self._count < math.inf):
                return
            fruitless += len(probes)
            for (zone, probe), answer in zip(
                probes, self._run.answers([probe for _, probe in probes], share), strict=True
            ):
                is_exact = not probe.tilt and (probe.reference == zone).all()
                self._cover.note_asked(zone, _EXACTLY if is_exact else _ROUGHLY)
                self._pool += self._learn(answer, share)
                self._report(int(min(room, len(probes))))
            if is_planned:  # in a convex model each of these is where it was meant to be
                self._take(max(level * (not self._model.is_convex), allowed), share)

    def _probe(
        self, zone: Floats, depth: float, asked: int, reference: Floats | None = None
    ) -> tuple[Floats, Probe]:
        model, found, steps = self._model, self._found, self._measure.steps
        reference = zone if reference is None else reference
        is_rough = not asked and np.isfinite(zone).all() and depth > 10 * tolerances.AUGMENTATION
        z = np.array([found.points[index] for index in self._chosen]) @ model.normals.T
        if model.is_linear and depth < tolerances.NEAR_END:
            # The zone is thin beside the ranges, so it is measured by the points that bound it.
            sides = np.abs(z - zone).argmin(axis=0).tolist()
            sizes = [
                model.sizes(found.points[i], found.solutions[i])
                for i in np.take(self._chosen, sides)
            ]
            steps = self._measure.near((np.abs(model.normals) * sizes).sum(axis=1))
        tilt = tolerances.AUGMENTATION * (is_rough and model.is_linear and not model.is_convex)
        return zone, Probe(reference, steps, tilt, self._start_for(reference))

    def _planned(
        self, zones: Floats, depths: Floats, asked: np.ndarray, room: int
    ) -> tuple[list[tuple[Floats, Probe]], float]:
        """With two objectives, share the places among the zones, and aim at even distances.

        Return the probes, and the distance from which an outcome deserves a place.
        """
        normals, steps = self._model.normals, self._measure.steps
        z = np.array([self._found.points[index] for index in self._chosen]) @ normals.T
        z = z[z[:, 0].argsort()]
        rights = np.searchsorted(z[:, 0], zones[:, 0])
        is_inner = (rights > 0) & (rights < len(z))
        expected = np.minimum(depths, 1.0)
        sides = np.abs(z[rights[is_inner]] - z[rights[is_inner] - 1]) / steps
        straight = sides.prod(axis=1) / sides.sum(axis=1)
        # A convex front has no gaps, so its places go by length, which covers each range.
        is_convex = self._model.is_convex
        expected[is_inner] = (
            sides.sum(axis=1) / 4 if is_convex else np.minimum(expected[is_inner], straight)
        )
        # Beyond an end there is only what a MIP gap hides, and one probe finds it.
        heap = [(-depth, place, 0) for place, depth in enumerate(expected.tolist())]
        heapq.heapify(heap)
        for _ in range(room):
            _, place, count = heap[0]
            depth = expected[place] / (count + 2) * is_inner[place]
            heapq.heapreplace(heap, (-depth, place, count + 1))
        # An LP is quickest from one point to its neighbour, which a run cut short cannot afford.
        sweeps = self._model.is_convex and self._run.deadline.remaining is None
        probes = []
        for _, place, count in sorted(heap, key=lambda entry: -zones[entry[1], 0]):
            zone, depth = zones[place], float(depths[place])
            if count and (asked[place] or not is_inner[place]):
                probes.append(self._probe(zone, depth, _ROUGHLY))
            elif count:
                left, right = z[rights[place] - 1], z[rights[place]]
                for k in range(count, 0, -1) if sweeps else [(count + 1) // 2]:
                    aim = left + k / (count + 1) * (right - left)
                    probes.append(self._probe(zone, depth / (count + 1), 0, aim))
        probes = probes[::-1] if sweeps and not self._model.easy_end else probes
        return probes, -_FAIR_SHARE * heap[0][0]

    def _learn(self, answer: Answer, share: float) -> list[Answer]:
        """Keep an answer's proofs, and return it if it has a solution."""
        if answer.solution is None and share < 1 and answer.message == TIME_IS_UP:
            self._was_cut = True
            return []
        self._was_cut |= check(answer)
        for proof in answer.proofs:
            self._found.proofs.append(proof)
            self._cover.add_proof(proof)
        return [answer]

    def _pooled(self) -> Floats:
        normals = self._model.normals
        return np.reshape([normals @ answer.point for answer in self._pool], (-1, len(normals)))

    def _take(self, least: float, share: float | None) -> bool:
        """Give places to the outcomes farther than `least` from all points, the farthest first.

        They are made efficient within this share of the time; with None they stay as they are.
        """
        z, steps = self._pooled(), self._measure.steps
        distances, taken = self._cover.distances(z), list[Answer]()
        while len(self._chosen) + len(taken) < self._count and distances.max(initial=0) > least:
            taken.append(self._pool[place := int(distances.argmax())])
            corner = z[place] - self._noise(taken[-1].point, taken[-1].solution)
            distances = np.minimum(distances, ((corner - z) / steps).max(axis=1))
        self._pool = [answer for answer, far in zip(self._pool, distances, strict=True) if far > 0]
        # Under a MIP gap a second solve would prove nothing more.
        rough = []
        for answer in taken:
            if share and not answer.efficient and answer.status is Status.OPTIMAL:
                rough.append(polish(answer, self._model, self._measure))
            else:
                self._add(answer)
        for answer in self._run.answers(rough, share or 1.0):
            self._add(*self._learn(answer, share or 1.0))
        return bool(taken)

    def _add(self, answer: Answer) -> None:
        """Give a place to a new outcome. One that is not proven efficient may lose its own."""
        found, normals = self._found, self._model.normals
        z, noise = normals @ answer.point, self._noise(answer.point, answer.solution)
        if self._cover.distances(z[None])[0] > 0:
            self._chosen = [
                index
                for index in self._chosen
                if found.efficient[index] or (normals @ found.points[index] + noise < z).any()
            ]
            self._chosen.append(len(found.points))
            found.add_point(answer.point, answer.solution, answer.efficient)
            self._cover.add_point(z, noise)

    def _polish_all(self) -> None:
        """Make efficient each point that a time limit or an earlier run's gap left unproven."""
        found = self._found
        ends = {end.place for end in found.ends.values()}
        rough = [
            index for index in self._chosen if not found.efficient[index] and index not in ends
        ]
        starts = [Answer(Status.OPTIMAL, found.points[i], found.solutions[i]) for i in rough]
        answers = self._run.answers([polish(start, self._model, self._measure) for start in starts])
        for index, answer in zip(rough, answers, strict=True):
            self._learn(answer, 1.0)
            found.points[index], found.solutions[index] = answer.point, answer.solution
            found.efficient[index] = answer.efficient
        self._choose()
