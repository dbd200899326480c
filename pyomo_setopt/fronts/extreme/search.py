"""Every extreme point of an upper image, from an oracle for weighted sums.

The search keeps the hull of the points found so far plus the cone, and minimises along the normal
of a facet that is not yet confirmed. That gives a new point, a new direction, or the confirmation.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, as_limit
from pyomo_setopt.fronts import Ended, Findings, Image, Interrupted, Run, Settings
from pyomo_setopt.fronts.extreme.agenda import Agenda, Facet
from pyomo_setopt.fronts.extreme.gaps import MOST_PLANES
from pyomo_setopt.fronts.extreme.hull import InnerHull
from pyomo_setopt.fronts.extreme.hull_image import image_of
from pyomo_setopt.fronts.extreme.oracles import Oracle
from pyomo_setopt.fronts.extreme.proofs import Bases, proofs_of, proven_facets
from pyomo_setopt.fronts.extreme.questions import Answer, Answerer, Asker, Question
from pyomo_setopt.fronts.extreme.skewed_cone import milder_cone, search_in_two_steps
from pyomo_setopt.fronts.extreme.units import Units
from pyomo_setopt.geometry import Cone, Incidence
from pyomo_setopt.status import Status

_ANY_DISTANCE = 1e100
_log = logging.getLogger(__name__)


def find_extreme_points(
    oracle: Oracle,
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
    known = Findings() if findings is None else findings

    def search(cone: Cone, findings: Findings, weak: bool, exact: bool = False) -> Image:
        run = Run("extreme points", Answerer(oracle.under(cone)), settings, findings)
        units = Units(oracle.units(), oracle.knows_units, findings.points)
        along = [] if allowed is None else [min(allowed, _ANY_DISTANCE) * cone.direction]
        allowances = np.array([*vectors, *along] or [0 * cone.direction])
        own = _Search(run, units, cone, allowances, weak, exact)
        return run.carry_out(own.complete, own.stopped)

    image, sizes = None, oracle.units()
    if not oracle.knows_units:
        image = search(cone, known, weak)
        seen = np.abs(np.reshape(image.findings.points, (-1, len(sizes)))).max(axis=0, initial=0.0)
        sizes, known = np.where(seen > 0, seen, seen.max() or 1.0), image.findings
    if oracle.takes_other_cones and (mild := milder_cone(cone, sizes)) is not None:
        return search_in_two_steps(search, cone, mild, known, weak)
    return image or search(cone, known, weak)


class _Search:
    def __init__(
        self, run: Run, units: Units, cone: Cone, allowances: Floats, weak: bool, exact: bool
    ) -> None:
        self._run, self._found, self._asker = run, run.findings, Asker(run)
        self._units, self._cone, self._allowances, self._weak = units, cone, allowances, weak
        self._is_rough = bool(allowances.any(axis=1).all())
        self._agenda = Agenda(oldest_first=self._is_rough or run.deadline.remaining is not None)
        self._planes = self._found.proofs[-MOST_PLANES // 2 :]
        """The first weighted sums, as proofs, which bound the gap of a search that is stopped."""
        self._bases = Bases()
        self._incidence_tolerances = [0.0] if exact else [*tolerances.INCIDENCE, 0.0]
        self._hull_is_whole = False

    def complete(self) -> Image:
        try:
            self._start()
            while True:
                self._confirm_facets()
                incidence = Incidence(self._hull.engine)
                if not self._mended(incidence):
                    return self._image(incidence, "")
        except Ended as end:
            return Image.without_facets(end.status, self._found, self._cone.dimension, [])

    def stopped(self, reason: str) -> Image:
        found = self._found
        if not found.points:
            return Image.without_facets(Status.STOPPED, found, self._cone.dimension, [], reason)
        if not self._hull_is_whole:
            self._build(*self._units.fitted(found.points))
        return self._image(Incidence(self._hull.engine), reason)

    def _image(self, incidence: Incidence, reason: str) -> Image:
        shortfalls = {slot: self._agenda.shortfalls[slot] for slot in self._note_proofs()}
        if reason:
            self._found.proofs += self._planes
        direction = self._cone.direction
        return image_of(self._hull, incidence, self._found, shortfalls, direction, reason)

    # Starting, and starting again

    def _start(self) -> None:
        """Minimise near each edge of the weight cone, for first points and the units."""
        self._build(np.zeros(self._cone.dimension), self._units.guess, with_points=False)
        while not self._found.points:
            for weights in self._hull.inequalities(self._hull.facet_slots())[0]:
                tilted = weights + tolerances.TILTS[0] * self._tilt
                answer = self._ask(Question(tilted, np.inf, self._tilt))
                if answer.status is Status.UNBOUNDED:
                    self._add_direction(answer)
                    break
                self._record(answer)
        self._build(*self._units.fitted(self._found.points))

    def _build(self, origin: Floats, scale: Floats, with_points: bool = True) -> None:
        """Make the hull anew from the findings, and open each facet that no proof confirms."""
        found, agenda = self._found, self._agenda
        if self._hull_is_whole:
            self._note_proofs()
        self._hull_is_whole = False
        hull = self._hull = InnerHull(self._cone.rays, origin, scale, self._incidence_tolerances[0])
        for direction in found.directions:
            hull.add_direction(direction)
        for index in range(len(found.points) if with_points else 0):
            hull.add_point(found.points[index], index)
        agenda.clear()
        self._update_tilt()
        if with_points:
            slots = hull.facet_slots()
            agenda.open(slots.tolist())
            for slot, shortfall in proven_facets(
                hull, slots, found.proofs, self._allowances
            ).items():
                agenda.confirm(slot, shortfall)
        self._hull_is_whole = with_points

    def _note_proofs(self) -> list[int]:
        """Put the confirmed facets among the findings, and return their slots."""
        slots = self._agenda.confirmed(self._hull.facet_slots().tolist())
        self._found.proofs = proofs_of(self._hull, slots, self._agenda.shortfalls)
        return slots

    def _mended(self, incidence: Incidence) -> bool:
        """Check the hull whose facets are all confirmed; rebuild it if it is torn or ill-scaled."""
        hull = self._hull
        if self._incidence_tolerances[0] and not incidence.is_closed():
            _log.info("The hull does not close up; building it again with another tolerance.")
            del self._incidence_tolerances[0]
            self._build(hull.origin, hull.scale)
            return True
        rows = hull.extreme_rows(incidence)[0]
        vertices = np.array([self._found.points[hull.generators[row]] for row in rows])
        fit = self._units.refitted(hull.origin, hull.scale, vertices)
        if fit is not None:
            self._build(*fit)
        return fit is not None

    # The main loop

    def _confirm_facets(self) -> None:
        for facet in self._agenda.take():
            if (asked := self._question(facet)) is None:
                continue
            question, level = asked
            answer = self._ask(question)
            if answer.status is Status.UNBOUNDED:
                self._add_direction(answer)
            elif answer.vector is None:
                falls_short = self._is_rough or answer.minimum < question.threshold
                self._agenda.confirm(facet[0], level - answer.minimum if falls_short else 0.0)
            else:
                self._add_point(answer)
            self._run.report(len(self._agenda))

    def _question(self, facet: Facet) -> tuple[Question, float] | None:
        """The question that decides a facet, and the facet's level; None if it is gone."""
        hull = self._hull
        *scaled, height = hull.engine.ray(facet[0])
        if math.isnan(height):
            return None
        least = hull.least_weight(scaled)
        tilt = self._tilt if least < 10 * tolerances.TILTS[0] else None
        on_edge = least <= tolerances.TILTS[1]
        if on_edge:
            scaled = [weight if abs(weight) > tolerances.ROUNDING else 0.0 for weight in scaled]
        weights = np.array(scaled) / hull.scale
        level = float(weights.dot(hull.origin)) - height
        allowed = tolerances.NEW_POINT
        if self._is_rough:
            allowed = max(allowed, float((self._allowances @ weights).min()))
        return Question(weights, level - allowed, tilt, on_edge, self._bases.pay, facet), level

    def _ask(self, question: Question) -> Answer:
        answer = self._asker.ask(question, self._upcoming)
        if answer.status is Status.STOPPED:
            raise Interrupted(answer.message)
        if answer.status is Status.INFEASIBLE:
            if self._found.points or self._found.directions:
                raise Interrupted("the solver called the problem infeasible after solving it")
            raise Ended(Status.INFEASIBLE)
        if len(self._planes) < MOST_PLANES and math.isfinite(answer.minimum):
            self._planes.append(np.append(question.weights, answer.minimum))
        return answer

    def _upcoming(self) -> Iterator[Question]:
        """The questions that will be asked next, unless their facets are cut off first."""
        for facet in self._agenda.upcoming():
            if facet not in self._asker and (asked := self._question(facet)):
                yield asked[0]

    def _record(self, answer: Answer) -> Floats:
        assert answer.vector is not None
        self._found.add_point(answer.vector, answer.solution, answer.efficient)
        self._units.note(answer.size)
        return answer.vector

    def _add_point(self, answer: Answer) -> None:
        found, hull = self._found, self._hull
        self._hull_is_whole = False
        if not hull.add_point(self._record(answer), len(found.points) - 1):
            raise Interrupted("rounding errors in the objectives exceed the front's resolution")
        born = hull.engine.born
        if answer.cone is not None:
            weights = hull.engine.rays[:-1].take(born, axis=1) / hull.scale[:, None]
            optimal = self._bases.confirm(answer.cone, weights)
            for slot in born[optimal].tolist():
                self._agenda.confirm(slot)
            born = born[~optimal]
        self._agenda.open(born.tolist())
        self._hull_is_whole = True
        if self._units.are_outgrown(hull.largest_step):
            self._build(*self._units.fitted(found.points))

    def _add_direction(self, answer: Answer) -> None:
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
        # Without a direction there are efficient points, however flat the cone is in these units.
        may_end = self._found.directions and not self._weak
        if central is None or (may_end and self._hull.least_weight(central) <= tolerances.ROUNDING):
            raise Ended(Status.UNBOUNDED)
        self._tilt = central / self._hull.scale
