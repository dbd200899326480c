"""Every extreme point of an upper image, from an oracle for weighted sums.

The search keeps the hull of the points found so far plus the cone, and minimises along the normal
of a facet that is not yet confirmed. That gives a new point, a new direction, or the confirmation.
"""

from __future__ import annotations

import itertools
import math
from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, Integers, as_limit
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.fronts.findings import Findings, Image, Interrupted, reason_for
from pyomo_setopt.fronts.inner_hull import InnerHull
from pyomo_setopt.fronts.oracles import Oracle
from pyomo_setopt.fronts.questions import Answer, Answerer, Asker, Question
from pyomo_setopt.fronts.skewed_cone import milder_cone, search_in_two_steps
from pyomo_setopt.geometry import conversion
from pyomo_setopt.geometry.cone import Cone
from pyomo_setopt.geometry.incidence import Incidence
from pyomo_setopt.progress import progress_bar, show
from pyomo_setopt.status import Status
from pyomo_setopt.workers import Workers

_MISFIT = 100.0  # the factor between an objective's range and its unit that calls for a new unit
_LOOKAHEAD = 2_000  # entries of the queue that are searched for work for idle workers
_MOST_RESCALINGS = 20
_BASIS_TRIAL = 30  # bases read before their yield is judged
_BASIS_YIELD = 0.3  # facets that a basis must confirm, on average, to be worth reading

Facet = tuple[int, int]
"""A slot of the engine, and the number of the hull update that filled it."""


class _Ended(Exception):
    def __init__(self, status: Status) -> None:
        self.status = status


def find_extreme_points(
    oracle: Oracle,
    cone: Cone,
    deadline: Deadline,
    *,
    tolerance: float | None = None,
    executor: Any = None,
    progress: bool | None = None,
    findings: Findings | None = None,
    weak: bool = False,
) -> Image:
    """Search until each facet is within `tolerance`, along the cone's direction, of the truth.

    With `weak`, an image that has only weakly efficient points is searched too.
    """
    allowed = as_limit(tolerance, "tolerance") or 0.0
    known = Findings() if findings is None else findings

    def search(cone: Cone, findings: Findings, weak: bool, exact: bool = False) -> Image:
        own, found = oracle.under(cone), findings.copy()
        with Workers(Answerer(own), executor) as workers, progress_bar(progress, "front") as bar:
            return _Search(own, cone, allowed, deadline, workers, bar, found, weak, exact).run()

    image, sizes = None, oracle.units()
    if not oracle.knows_units:
        image = search(cone, known, weak)
        seen = np.abs(np.reshape(image.findings.points, (-1, len(sizes)))).max(axis=0, initial=0.0)
        sizes, known = np.where(seen > 0, seen, seen.max() or 1.0), image.findings
    if (mild := milder_cone(cone, sizes)) is not None:
        return search_in_two_steps(search, cone, mild, known, weak)
    return image or search(cone, known, weak)


class _Search:
    def __init__(
        self,
        oracle: Oracle,
        cone: Cone,
        tolerance: float,
        deadline: Deadline,
        workers: Workers,
        bar: Any,
        findings: Findings,
        weak: bool,
        exact: bool,
    ) -> None:
        units, self._knows_units = oracle.units(), oracle.knows_units
        self._units, self._cone, self._tolerance = units, cone, tolerance
        self._direction, self._weak = cone.direction, weak
        self._asker, self._bar, self._found = Asker(workers, deadline, findings), bar, findings
        self._sizes = np.abs(np.reshape(findings.points, (-1, len(units)))).max(axis=0, initial=0.0)
        self._incidence_tolerances = [0.0] if exact else [*tolerances.INCIDENCE, 0.0]
        self._rescalings = self._bases = self._confirmed_by_bases = self._updates = 0
        # Newest facets first gives the solver nearby weights. Oldest first spreads the points
        # evenly, which a search that may end early needs.
        self._oldest_first = bool(tolerance) or deadline.remaining is not None
        self._queue: deque[Facet] = deque()
        self._open: dict[int, int] = {}
        self._shortfall: dict[int, float] = {}
        """For each confirmed facet's slot: how far the weighted sum's minimum lies below it."""
        self._hull_is_whole = False

    def run(self) -> Image:
        try:
            self._start()
            while True:
                self._confirm_facets()
                incidence = Incidence(self._hull.engine)
                if not self._mended(incidence):
                    return self._image(incidence, "")
        except _Ended as end:
            return Image.without_facets(end.status, self._found, len(self._units), [])
        except (Interrupted, KeyboardInterrupt) as reason:
            return self._stopped(reason_for(reason))

    # Starting, and starting again

    def _start(self) -> None:
        """Minimise near each edge of the weight cone, for first points and the units."""
        found = self._found
        self._build(np.zeros(len(self._units)), self._units, with_points=False)
        while not found.points:
            for weights in self._hull.inequalities(self._hull.facet_slots())[0]:
                answer = self._ask(
                    Question(weights + tolerances.TILTS[0] * self._tilt, np.inf, self._tilt)
                )
                if answer.status is Status.UNBOUNDED:
                    self._add_direction(answer)
                    break
                self._record(answer)
        self._build(*self._fitted(found.points))

    def _record(self, answer: Answer) -> Floats:
        assert answer.vector is not None
        self._found.add_point(answer.vector, answer.solution, answer.efficient)
        np.maximum(self._sizes, answer.size, out=self._sizes)
        return answer.vector

    def _fitted(self, points: Any) -> tuple[Floats, Floats]:
        """An origin and units for these points."""
        low, high = np.min(points, axis=0), np.max(points, axis=0)
        scale = np.maximum(high - low, tolerances.LEAST_RANGE * self._sizes)
        # An objective that has been 0 so far, or rounding error, is put on a par with the others.
        relative = scale / self._units
        flat = scale <= tolerances.ROUNDING * relative.max() * self._units * self._knows_units
        scale = np.where(flat, self._units * (relative.max() or 1.0), scale)
        return (low + high) / 2, np.ldexp(1.0, np.frexp(scale)[1])

    def _build(self, origin: Floats, scale: Floats, with_points: bool = True) -> None:
        """Make the hull anew from the findings, and open each facet that no proof confirms."""
        found = self._found
        self._note_proofs()
        self._hull_is_whole = False
        hull = self._hull = InnerHull(self._cone.rays, origin, scale, self._incidence_tolerances[0])
        for direction in found.directions:
            hull.add_direction(direction)
        for index in range(len(found.points) if with_points else 0):
            hull.add_point(found.points[index], index)
        self._queue.clear()
        self._open.clear()
        self._shortfall.clear()
        self._hull_is_whole = with_points
        self._update_tilt()
        if with_points:
            slots = hull.facet_slots()
            self._open_facets(slots)
            self._apply_proofs(slots)

    def _note_proofs(self) -> None:
        if self._hull_is_whole:
            slots = self._confirmed_slots()
            normals, offsets = self._hull.inequalities(slots)
            minima = offsets - [self._shortfall[slot] for slot in slots.tolist()]
            self._found.proofs = list(np.column_stack([normals, minima]))

    def _confirmed_slots(self) -> Integers:
        slots = self._hull.facet_slots()
        return slots[[slot not in self._open for slot in slots.tolist()]]

    def _apply_proofs(self, slots: Integers) -> None:
        hull, proofs = self._hull, np.array(self._found.proofs)
        if not len(proofs):
            return
        normals, offsets = hull.inequalities(slots)
        lengths = np.linalg.norm(normals * hull.scale, axis=1)
        proofs /= np.linalg.norm(proofs[:, :-1] * hull.scale, axis=1, keepdims=True)
        tree = cKDTree(proofs[:, :-1] * hull.scale)
        distance, nearest = tree.query(normals * hull.scale / lengths[:, None])
        # Levels are compared at the origin, where a difference in the weights has no lever.
        levels = (proofs[:, -1] - proofs[:, :-1] @ hull.origin)[nearest] * lengths
        shortfall = offsets - normals @ hull.origin - levels
        allowed = np.maximum(tolerances.NEW_POINT, self._tolerance * normals @ self._direction)
        proven = (distance <= tolerances.SAME_WEIGHTS) & (shortfall <= allowed)
        for slot, amount in zip(slots[proven].tolist(), shortfall[proven].tolist(), strict=True):
            self._confirm(slot, amount)

    def _mended(self, incidence: Incidence) -> bool:
        """Check the hull whose facets are all confirmed; rebuild it if it is torn or ill-scaled."""
        hull = self._hull
        if self._incidence_tolerances[0] and not incidence.is_closed():
            del self._incidence_tolerances[0]
            self._build(hull.origin, hull.scale)
            return True
        vertices = [
            self._found.points[hull.generators[row]] for row in hull.extreme_rows(incidence)[0]
        ]
        origin, scale = self._fitted(vertices)
        if self._rescalings < _MOST_RESCALINGS and (hull.scale > _MISFIT * scale).any():
            self._rescalings += 1
            self._build(origin, scale)
            return True
        return False

    # The main loop

    def _confirm_facets(self) -> None:
        take = self._queue.popleft if self._oldest_first else self._queue.pop
        while self._queue:
            facet = take()
            if not self._is_open(facet):
                continue
            question, level = self._question(facet)
            answer = self._ask(question)
            if answer.status is Status.UNBOUNDED:
                self._add_direction(answer)
            elif answer.vector is None:
                beyond = answer.minimum < question.threshold or self._tolerance
                self._confirm(facet[0], level - answer.minimum if beyond else 0.0)
            else:
                self._add_point(answer)
            show(self._bar, self._found.solves, len(self._queue), len(self._found.points))

    def _is_open(self, facet: Facet) -> bool:
        slot, update = facet
        return self._open.get(slot) == update and not math.isnan(self._hull.engine.ray(slot)[0])

    def _question(self, facet: Facet) -> tuple[Question, float]:
        """The question that decides a facet, and the facet's level under its weights."""
        hull = self._hull
        *scaled, height = hull.engine.ray(facet[0])
        least = hull.least_weight(scaled)
        tilt = self._tilt if least < 10 * tolerances.TILTS[0] else None
        on_edge = least <= tolerances.TILTS[1]
        if on_edge:
            scaled = [weight if abs(weight) > tolerances.ROUNDING else 0.0 for weight in scaled]
        weights = np.array(scaled) / hull.scale
        level = float(weights.dot(hull.origin)) - height
        allowed = tolerances.NEW_POINT
        if self._tolerance:
            allowed = max(allowed, self._tolerance * float(weights @ self._direction))
        pays = self._confirmed_by_bases >= _BASIS_YIELD * (self._bases - _BASIS_TRIAL)
        return Question(weights, level - allowed, tilt, on_edge, pays, facet), level

    def _ask(self, question: Question) -> Answer:
        answer = self._asker.ask(question, self._upcoming)
        if answer.status is Status.STOPPED:
            raise Interrupted(answer.message)
        if answer.status is Status.INFEASIBLE:
            if self._found.points or self._found.directions:
                raise Interrupted("the solver called the problem infeasible after solving it")
            raise _Ended(Status.INFEASIBLE)
        return answer

    def _upcoming(self) -> Iterator[Question]:
        """The questions that the queue will ask next, unless their facets are cut off first."""
        ahead = self._queue if self._oldest_first else reversed(self._queue)
        for facet in itertools.islice(ahead, _LOOKAHEAD):
            if facet not in self._asker and self._is_open(facet):
                yield self._question(facet)[0]

    def _confirm(self, slot: int, shortfall: float) -> None:
        del self._open[slot]
        self._shortfall[slot] = shortfall

    def _open_facets(self, slots: Integers) -> None:
        self._updates += 1
        listed = slots.tolist()
        self._open.update(dict.fromkeys(listed, self._updates))
        self._queue.extend(zip(listed, itertools.repeat(self._updates)))

    def _add_point(self, answer: Answer) -> None:
        found, hull = self._found, self._hull
        self._hull_is_whole = False
        if not hull.add_point(self._record(answer), len(found.points) - 1):
            raise Interrupted("rounding errors in the objectives exceed the front's resolution")
        born = hull.engine.born
        if answer.cone is not None:
            weights = hull.engine.rays[:-1].take(born, axis=1) / hull.scale[:, None]
            optimal = np.add.reduce(np.minimum(answer.cone @ weights, 0)) >= -tolerances.NEW_POINT
            for slot in born[optimal].tolist():
                self._open.pop(slot, None)
                self._shortfall[slot] = 0.0
                self._confirmed_by_bases += 1
            self._bases += 1
            born = born[~optimal]
        self._open_facets(born)
        self._hull_is_whole = True
        if hull.largest_step > _MISFIT:
            self._build(*self._fitted(found.points))

    def _add_direction(self, answer: Answer) -> None:
        assert answer.vector is not None
        was_whole, self._hull_is_whole = self._hull_is_whole, False
        if not self._hull.add_direction(answer.vector):
            raise Interrupted("the solver called a weighted sum unbounded that seems to be bounded")
        self._found.directions.append(answer.vector)
        if was_whole:
            self._open_facets(self._hull.engine.born)
        self._hull_is_whole = was_whole
        self._update_tilt()

    def _update_tilt(self) -> None:
        central = self._hull.central_weights()
        if central is None or not (
            self._weak or self._hull.least_weight(central) > tolerances.ROUNDING
        ):
            raise _Ended(Status.UNBOUNDED)
        self._tilt = central / self._hull.scale

    # The result

    def _stopped(self, reason: str) -> Image:
        found = self._found
        if not found.points:
            return Image.without_facets(Status.STOPPED, found, len(self._units), [], reason)
        if not self._hull_is_whole:
            self._build(*self._fitted(found.points))
        return self._image(Incidence(self._hull.engine), reason)

    def _image(self, incidence: Incidence, reason: str) -> Image:
        hull, found = self._hull, self._found
        self._note_proofs()
        point_rows, ray_rows, line_rows = hull.extreme_rows(incidence)
        labels = hull.generators
        if reason:
            point_rows = point_rows[[found.efficient[labels[row]] for row in point_rows]]
        rays, lines = (
            np.reshape([labels[row] for row in rows], (-1, len(self._units)))
            for rows in (ray_rows, line_rows)
        )
        if len(lines):
            independent = conversion.pivots(lines / hull.scale)[0]
            lines, line_rows = lines[independent], line_rows[independent]
        slots = self._confirmed_slots()
        normals, offsets = hull.inequalities(slots)
        shortfall = np.array([self._shortfall[slot] for slot in slots.tolist()])
        shortfall[shortfall <= tolerances.NEW_POINT] = 0
        rise = normals @ self._direction
        gap = np.inf if reason else float((shortfall / rise).max(initial=0.0))
        status = Status.STOPPED if reason else Status.APPROXIMATE if gap else Status.COMPLETE
        columns = np.concatenate([point_rows, ray_rows, np.repeat(line_rows, 2)])
        return Image(
            status,
            found,
            [labels[row] for row in point_rows],
            conversion.both_ways(rays, lines),
            normals / rise[:, None] + 0.0,
            offsets / rise,
            gap,
            reason,
            incidence.matrix[np.searchsorted(hull.engine.slots, slots)][:, columns],
            hull.scale,
        )
