"""Every extreme point of an upper image, from a model for weighted sums.

The search keeps the hull of the points found so far plus the cone, and minimises along the normal
of a facet that is not yet confirmed. That gives a new point, a new direction, or the confirmation.
For two objectives that is the method of Futakawa, Yamada and Kataoka, "Enumerating all efficient
extreme points of a multi-objective linear program".
"""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import sparse

from pyomo_setopt import kernels, tolerances
from pyomo_setopt.arrays import Floats, as_limit
from pyomo_setopt.deadline import TIME_IS_UP
from pyomo_setopt.fronts import (
    RUNNING,
    Chain,
    Ended,
    Findings,
    Image,
    Interrupted,
    LinearSubproblems,
    Packed,
    Run,
    Settings,
    VectorSubproblems,
)
from pyomo_setopt.fronts.extreme.agenda import Agenda, Facet
from pyomo_setopt.fronts.extreme.dense_search import DenseSearch, suits
from pyomo_setopt.fronts.extreme.gaps import MOST_PLANES
from pyomo_setopt.fronts.extreme.hull import InnerHull
from pyomo_setopt.fronts.extreme.hull_image import image_of, scale_of
from pyomo_setopt.fronts.extreme.proofs import proofs_of, proven_facets
from pyomo_setopt.fronts.extreme.questions import Asker, Question, Verdict
from pyomo_setopt.fronts.extreme.skewed_cone import milder_cone, search_in_two_steps
from pyomo_setopt.geometry import Cone
from pyomo_setopt.geometry.conversion import Incidence
from pyomo_setopt.status import Status

_MOST_ENTRIES, _GROWTH = 20_000_000, 4
OUT_OF_SOLVES = "the limit on solves was reached"
_ANY_DISTANCE = 1e100
_WORTH_LOADING = 0.05  # seconds without the kernel
_UNEVEN = 2.0**10  # ratio of the distances of a facet's vertices, from which it is asked again
_log = logging.getLogger(__name__)


def find_extreme_points(
    model: VectorSubproblems,
    cone: Cone,
    settings: Settings,
    *,
    tolerance: float | None = None,
    allowance: Floats | None = None,
    findings: Findings | None = None,
    weak: bool = False,
) -> Image:
    """Search until each facet is within `tolerance`, along the cone's direction, of the truth.

    `allowance` is such a distance as a vector; where both are given, both are met.
    With `weak`, an image that has only weakly efficient points is searched too.
    """
    allowed = as_limit(tolerance, "tolerance")
    vectors = [] if allowance is None else [allowance]
    given, known = cone, Findings() if findings is None else findings

    def search(cone: Cone, findings: Findings, weak: bool, exact: bool = False) -> Image:
        own_model = model if cone is given else model.under(cone.normals) or model
        run = Run("extreme points", own_model, settings, findings)
        along = [] if allowed is None else [min(allowed, _ANY_DISTANCE) * cone.direction]
        allowances = np.array([*vectors, *along] or [0 * cone.direction])
        own = HullSearch(run, model, cone, allowances, weak, exact)
        return run.carry_out(
            own.complete, own.stopped, partial(own.stopped, RUNNING) if cone is given else None
        )

    image, sizes = None, model.units
    if not model.knows_units:
        image = search(cone, known, weak)
        seen = np.abs(np.reshape(image.findings.points, (-1, len(sizes)))).max(axis=0, initial=0.0)
        sizes, known = np.where(seen > 0, seen, seen.max() or 1.0), image.findings
    if (mild := milder_cone(cone, sizes)) is not None and model.under(mild.normals):
        return search_in_two_steps(search, model, cone, mild, known, weak)
    return image or search(cone, known, weak)


class HullSearch:
    most_solves = math.inf

    def __init__(
        self,
        run: Run,
        model: VectorSubproblems,
        cone: Cone,
        allowances: Floats,
        weak: bool,
        exact: bool,
    ) -> None:
        self._run, self._found, self._asker = run, run.findings, Asker(run)
        self._model, self._cone, self._allowances, self._weak = model, cone, allowances, weak
        self._sizes = list(map(model.hull_sizes, self._found.points, self._found.solutions))
        self._looked_at: set[bytes] = set()
        self._is_rough = bool(allowances.any(axis=1).all())
        may_end_early = run.is_stepwise or run.deadline.remaining is not None
        self._agenda = Agenda(oldest_first=self._is_rough or may_end_early)
        self._planes = self._found.proofs[-MOST_PLANES // 2 :]
        """The first weighted sums, as proofs, which bound the gap of a search that is stopped."""
        self._chain = Chain()
        is_lp = (
            isinstance(model, LinearSubproblems)
            and model.solver.is_default
            and suits(model.problem)
        )
        self._wants_kernel = is_lp and not (self._is_rough or run.is_stepwise)
        self._clock = time.monotonic()
        self._incidence_tolerances = [0.0] if exact else [*tolerances.INCIDENCE, 0.0]
        self._hull_is_whole, self._grace, self._last_step = False, run.deadline.with_grace(), 0.0

    def complete(self) -> Image:
        try:
            self._start()
            while True:
                self._confirm_facets()
                incidence = Incidence(self._hull.engine)
                if not (self._mended(incidence) or self._finds_near_points(incidence)):
                    return self._image(incidence, "")
        except Ended as end:
            return Image.without_facets(end.status, self._found, self._cone.dimension, [])

    def stopped(self, reason: str) -> Image:
        found = self._found
        if not found.points:
            return Image.without_facets(Status.STOPPED, found, self._cone.dimension, [], reason)
        try:
            if not self._hull_is_whole:
                self._build()
        except Interrupted:
            efficient = np.flatnonzero(found.efficient)
            distinct = np.unique(np.array(found.points)[efficient], axis=0, return_index=True)[1]
            chosen = efficient[distinct].tolist()
            return Image.without_facets(Status.STOPPED, found, self._cone.dimension, chosen, reason)
        return self._image(Incidence(self._hull.engine), reason)

    def _image(self, incidence: Incidence, reason: str) -> Image:
        shortfalls = {slot: self._agenda.shortfalls[slot] for slot in self._note_proofs()}
        if reason:
            self._found.proofs += self._planes
        direction = self._cone.direction if len(self._cone.rays) else None
        return image_of(
            self._hull, incidence, self._found, self._sizes, shortfalls, direction, reason
        )

    # Starting, and starting again

    def _start(self) -> None:
        """Minimise near each edge of the weight cone, for first points and the units."""
        if not self._found.points:
            self._build()
        while not self._found.points:
            for weights in self._hull.inequalities(self._hull.facet_slots())[0]:
                tilted = weights + tolerances.TILTS[0] * self._tilt
                answer = self._ask(Question(tilted, np.inf, self._tilt))
                if answer.status is Status.UNBOUNDED:
                    self._add_direction(answer)
                    break
                self._record(answer)
        self._build()

    def _build(self) -> None:
        """Make the hull anew from the findings, and open each facet that no proof confirms.

        The largest points go first, so that each facet goes by its smallest.
        """
        found, agenda, model = self._found, self._agenda, self._model
        if self._hull_is_whole:
            self._note_proofs()
        self._hull_is_whole = False
        points, sizes = np.reshape([found.points, self._sizes], (2, -1, self._cone.dimension))
        scale = scale_of(points, sizes, model.units)
        hull = InnerHull(self._cone.rays, model.origin, scale, self._incidence_tolerances[0])
        self._hull, hull.engine.deadline = hull, self._run.deadline
        for direction in found.directions:
            hull.add_direction(direction)
        classes = np.frexp((sizes / scale).max(axis=1) + tolerances.UNDERFLOW)[1] // 4
        for index in np.argsort(-classes, kind="stable").tolist():
            self._grow(points[index], index, sizes[index])
        agenda.clear()
        self._update_tilt()
        if found.points:
            agenda.open((slots := hull.facet_slots()).tolist())
            for proven in proven_facets(hull, slots, found.proofs, self._allowances).items():
                agenda.confirm(*proven)
        self._hull_is_whole = bool(found.points)

    def _grow(self, point: Floats, index: int, sizes: Floats) -> bool:
        """Add a point to the hull. With many objectives each can multiply its size and its time."""
        hull, left = self._hull, self._grace.remaining
        if hull.engine.n_rays * self._cone.dimension > _MOST_ENTRIES:
            raise Interrupted("the hull has too many facets to keep; ask for points=N instead")
        if left is not None and _GROWTH * self._last_step >= left:
            raise Interrupted(TIME_IS_UP)
        start = time.monotonic()
        changed = hull.add_point(point, index, sizes)
        self._last_step = time.monotonic() - start
        return changed

    def _note_proofs(self) -> list[int]:
        """Put the confirmed facets among the findings, and return their slots."""
        slots = self._agenda.confirmed(self._hull.facet_slots().tolist())
        self._found.proofs = proofs_of(self._hull, slots, self._agenda.shortfalls)
        return slots

    def _mended(self, incidence: Incidence) -> bool:
        """Check the hull whose facets are all confirmed, and rebuild it if it is torn."""
        is_torn = bool(self._incidence_tolerances[0]) and not incidence.is_closed()
        if is_torn:
            _log.info("The hull does not close up; building it again with another tolerance.")
            del self._incidence_tolerances[0]
            self._build()
        return is_torn

    def _finds_near_points(self, incidence: Incidence) -> bool:
        """Look again near the origin, on each facet that also has a far vertex.

        The rounding of that vertex hides small gains, until a tilt of the weights lifts it away.
        """
        hull, count = self._hull, len(self._found.points)
        rows, slots = hull.extreme_rows(incidence)[0], hull.facet_slots()
        labels = np.array([hull.generators[row] for row in rows], dtype=np.intp)
        points = np.array(self._found.points)[labels] - hull.origin
        touches = incidence.matrix[np.searchsorted(hull.engine.slots, slots)][:, rows]
        normals = hull.from_origin(slots)[0]
        for facet, near, far in () if self._is_rough else _uneven_facets(normals, points, touches):
            weights = normals[facet]
            if (key := labels[touches[[facet]].indices].tobytes()) in self._looked_at:
                continue
            self._looked_at.add(key)
            lift = (
                10 * tolerances.RESOLUTION * np.abs(weights) * np.sign(points[far] - points[near])
            )
            noise = tolerances.RESOLUTION / 2 * np.abs(weights) @ self._sizes[labels[near]]
            threshold = (weights + lift) @ points[near] - noise
            answer = self._ask(Question(weights + lift, threshold, key=key, accuracy=noise / 2))
            if answer.status is Status.OPTIMAL and answer.vector is not None:
                self._record(answer)
        if len(self._found.points) > count:
            self._build()
        return len(self._found.points) > count

    # The main loop

    def _confirm_facets(self) -> None:
        self._try_kernel()
        for facet in self._agenda.take():
            if (asked := self._question(facet)) is None:
                continue
            question, level = asked
            answer = self._ask(question)
            if answer.status is Status.UNBOUNDED:
                self._add_direction(answer)
            elif answer.vector is None:
                shortfall = level - answer.minimum
                is_resolved = shortfall > answer.noise + 4 * question.accuracy
                self._agenda.confirm(facet[0], shortfall if is_resolved else 0.0)
            else:
                self._add_point(answer)
            self._run.report(len(self._agenda))
            self._try_kernel()

    def _try_kernel(self) -> None:
        """Let the kernel go on from here, once it is at hand. What it leaves open is ours again."""
        hull, agenda, model, run = self._hull, self._agenda, self._model, self._run
        if not self._wants_kernel or len(hull.engine.lines) or not hull.engine.tolerance:
            return
        kernels.charge("hull", time.monotonic() - self._clock)
        kernel, self._clock = kernels.load("hull", run.deadline, _WORTH_LOADING), time.monotonic()
        if kernel is None:
            return
        assert isinstance(model, LinearSubproblems)
        self._wants_kernel, slots = False, hull.facet_slots().tolist()
        is_solved = model.weighted_sum(self._tilt, run.deadline, 0.0).status is Status.OPTIMAL
        if not is_solved or (start := model.vertex()) is None:
            return
        waiting = list(set(slots).intersection(agenda.open_slots()))
        dense = DenseSearch(kernel, model.given, *start, hull, waiting, agenda.oldest_first)
        found, first, solves = self._found, len(self._found.points), self._found.solves
        self._note_proofs()
        self._hull_is_whole = False
        for batch in dense.batches():
            is_efficient = batch.is_optimal & hull.are_inner(batch.weights)
            for point, x, efficient in zip(
                batch.points, batch.solutions, is_efficient.tolist(), strict=True
            ):
                found.add_point(point, self._chain.shared(Packed(x)), efficient)
            self._sizes += list(batch.sizes)
            planes = np.column_stack([batch.weights, batch.bounds])[batch.is_optimal]
            self._planes += list(planes[: max(0, MOST_PLANES - len(self._planes))])
            found.solves = solves + dense.solves
            run.report(0, may_look=False)
            if run.deadline.passed or found.solves > self.most_solves:
                break
        if not dense.is_whole:
            _log.info("The kernel's hull failed its check; building it anew.")
            found.proofs += dense.proofs
            return self._build()
        points, sizes = np.reshape(
            [found.points[first:], self._sizes[first:]], (2, -1, len(hull.scale))
        )
        waiting = dense.hand_back(hull, points, sizes, first)
        agenda.clear()
        agenda.shortfalls.update(dict.fromkeys(hull.facet_slots().tolist(), 0.0))
        agenda.open(waiting)
        self._hull_is_whole = True

    def _question(self, facet: Facet) -> tuple[Question, float] | None:
        """The question that decides a facet, and the facet's level; None if it is gone."""
        hull = self._hull
        *scaled, height = hull.engine.ray(facet[0])
        if math.isnan(height) or not any(scaled):  # the latter is the face at infinity
            return None
        length = math.hypot(*scaled)
        least = hull.least_weight(scaled) / length
        tilt = self._tilt if least < 10 * tolerances.TILTS[0] else None
        on_edge = least <= tolerances.TILTS[1]
        weights, level = np.array(scaled) / (length * hull.scale), -height / length
        allowed = noise = tolerances.RESOLUTION / 2 * hull.terms.item(facet[0]) / length
        if self._is_rough:
            allowed = max(allowed, float((self._allowances @ weights).min()))
        return Question(weights, level - allowed, tilt, on_edge, facet, noise / 2), level

    def _ask(self, question: Question) -> Verdict:
        if self._found.solves >= self.most_solves:
            raise Interrupted(OUT_OF_SOLVES)
        answer = self._asker.ask(question, self._upcoming)
        if answer.status is Status.STOPPED:
            raise Interrupted(answer.message)
        if answer.status is Status.INFEASIBLE:
            if self._found.points or self._found.directions:
                raise Interrupted("the solver called the problem infeasible after solving it")
            raise Ended(Status.INFEASIBLE)
        if len(self._planes) < MOST_PLANES and math.isfinite(answer.minimum):
            self._planes.append(
                np.append(question.weights, answer.minimum + question.weights @ self._model.origin)
            )
        return answer

    def _upcoming(self) -> Iterator[Question]:
        """The questions that will be asked next, unless their facets are cut off first."""
        for facet in self._agenda.upcoming():
            if facet not in self._asker and (asked := self._question(facet)):
                yield asked[0]

    def _record(self, answer: Verdict) -> Floats:
        assert answer.vector is not None
        solution = self._chain.shared(answer.solution) if self._model.is_linear else answer.solution
        self._found.add_point(answer.vector, solution, answer.efficient)
        self._sizes.append(answer.size)
        return answer.vector

    def _add_point(self, answer: Verdict) -> None:
        found, hull = self._found, self._hull
        self._hull_is_whole = False
        if not self._grow(self._record(answer), len(found.points) - 1, answer.size):
            raise Interrupted("rounding errors in the objectives exceed the front's resolution")
        self._agenda.open(hull.engine.born.tolist())
        self._hull_is_whole = True

    def _add_direction(self, answer: Verdict) -> None:
        assert answer.vector is not None
        was_whole, self._hull_is_whole = self._hull_is_whole, False
        if not self._hull.add_direction(answer.vector):
            raise Interrupted("the solver called a weighted sum unbounded that seems to be bounded")
        self._found.directions.append(answer.vector)
        if was_whole:
            self._agenda.open(self._hull.engine.born.tolist())
        self._hull_is_whole = was_whole
        self._update_tilt()

    def _update_tilt(self) -> None:
        central = self._hull.central_weights()
        may_end = self._found.directions and not self._weak
        if central is None or (may_end and not self._hull.has_efficient_points()):
            raise Ended(Status.UNBOUNDED)
        self._tilt = central / self._hull.scale


def _uneven_facets(
    normals: Floats, points: Floats, touches: sparse.csr_array
) -> Iterator[tuple[int, int, int]]:
    """Each facet whose vertices differ much in their weighted sizes, with the least and largest."""
    facets, vertices = touches.nonzero()
    sizes = sum(np.abs(w[facets] * y[vertices]) for w, y in zip(normals.T, points.T, strict=True))
    least, most = np.full(len(normals), np.inf), np.zeros(len(normals))
    np.minimum.at(least, facets, sizes)
    np.maximum.at(most, facets, sizes)
    for facet in np.flatnonzero(most > _UNEVEN * least).tolist():
        own = touches[[facet]].indices
        weighted = np.abs(points[own]) @ np.abs(normals[facet])
        yield facet, int(own[weighted.argmin()]), int(own[weighted.argmax()])
