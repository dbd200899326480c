"""A term's sets as they are formulated: weighted, centred, and in the term's unit.

Bounds may be loose, and a large number may be an offset or stand for "no limit". Too coarse a unit
hides what matters under a solver's tolerance, while too fine a one only makes numbers large. So
each unit follows the smallest size that is not lost in the rounding of the others.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, largest_terms, power_of_two
from pyomo_setopt.geometry.bodies import Hull, Part, Region, entries
from pyomo_setopt.modeling.formulations import region_units
from pyomo_setopt.modeling.formulations.array_sizes import Reading
from pyomo_setopt.modeling.formulations.far_rows import for_maximising
from pyomo_setopt.modeling.formulations.region_units import Standardised
from pyomo_setopt.modeling.formulations.row_block import Scale
from pyomo_setopt.modeling.formulations.set_variables import empty_set
from pyomo_setopt.modeling.formulations.shifts import split_hull
from pyomo_setopt.modeling.reading import Ranges, Span, unit_for
from pyomo_setopt.scalarization import Comparison, Side


@dataclass(frozen=True)
class Sets:
    """The parts of either side of a comparison, and the sum of its offsets."""

    exists: list[Part]
    for_all: list[Part]
    offset: np.ndarray
    responds: bool
    scale: Scale
    choices: list[Hull]
    """The finite sets on "exists" sides, which are not among `exists`."""
    has_finite_rival: bool
    ranks: Floats | None
    centre: float
    """A number near which the entries of the offset lie."""

    def mapped(self, function: Callable[[Any], Any]) -> Sets:
        exists, for_all = ([p.mapped(function) for p in ps] for ps in (self.exists, self.for_all))
        offset = entries.mapped(self.offset, function)
        choices = [hull.mapped(function) for hull in self.choices]
        return replace(self, exists=exists, for_all=for_all, offset=offset, choices=choices)


def weighted(comparison: Comparison, ranges: Ranges, *, symbolic: bool) -> Sets:
    """The comparison's sets with its weights applied, in units of `scale.unit`."""
    parts, owners, offset = _at_rest(comparison, ranges, symbolic)
    sizes = _Sizes(offset)
    shapes = [sizes.add(part) for part in parts]
    resolution = sizes.resolution()
    unit, extents = unit_for(resolution.min()), np.maximum(sizes.extents, resolution)
    spans = sizes.spans(float(resolution.min()))
    beside = np.minimum(extents, tolerances.PLAIN_SIZES[1] * resolution)

    def span(decision: Any) -> Span:
        return spans[id(decision)]

    shift = offset.cleaned(beside, span, 1 / unit)
    sides: dict[bool, list[Part]] = {True: [], False: []}
    choices: list[Hull] = []
    for part, shape, side in zip(parts, shapes, owners, strict=True):
        if isinstance(part, Hull):
            rays = _rays(Reading(part.rays, ranges), beside, unit)
            hull: Hull | None = Hull(shape.cleaned(beside, span, 1 / unit), rays)
            if hull and shape.moves:  # without its rounding it may move as a whole
                hull, motion = split_hull(hull)
                shift = entries.add(shift, motion)
            if hull:
                (choices if side.exists and side.is_finite else sides[side.exists]).append(hull)
            continue
        matrix = shape.cleaned(beside[:, None], span, 1 / unit)
        rhs = part.region.rhs
        rhs = Reading(rhs, ranges).cleaned(1.0, span) if entries.is_symbolic(rhs) else rhs
        part = replace(part, region=replace(part.region, rhs=rhs, matrix=matrix))
        sides[side.exists].append(region_units.refined(part, resolution / unit))
    level = float(offset.levels.max())
    level = level if abs(level) > tolerances.OFF_CENTRE * offset.reach.max() else 0.0
    decisions = [(x, spans[key]) for key, (x, _) in sizes.decisions.items()]
    widths = tuple((extents / unit).tolist())
    ranks, centre = comparison.ranks, level / unit
    level *= 1.0 if ranks is None else float(ranks.sum())
    scale = Scale(unit, widths, level / unit, sizes.at_rest, decisions, sizes.least_slope)
    is_listed = any(side.is_finite for side in comparison.for_all)
    return Sets(
        sides[True],
        sides[False],
        shift,
        comparison.responds,
        scale,
        choices,
        is_listed,
        ranks,
        centre,
    )


def size_of(comparison: Comparison) -> tuple[float, list[tuple[Any, float]]]:
    """The term's size as far as its data show one, and each decision with its steepest slope."""
    parts, _, offset = _at_rest(comparison, Ranges(), symbolic=True)
    sizes = _Sizes(offset)
    for part in parts:
        sizes.add(part)
    return sizes.shown(), list(sizes.decisions.values())


def _at_rest(
    comparison: Comparison, ranges: Ranges, symbolic: bool
) -> tuple[list[Hull | Standardised], list[Side], Reading]:
    """The weighted parts near the origin, the side of each, and the offset."""
    parts: list[Hull | Standardised] = []
    owners, shifts = [], []
    for side in comparison.sides:
        weights = side.weights
        shifts.append((weights, side.body.offset))
        for given in side.body.parts:
            if isinstance(given, Region):
                region = given.cleaned.image(weights)
                region = region if side.exists else for_maximising(region, ranges)
                parts.append(part := region_units.standardised(region, ranges, symbolic))
                shifts.append((np.eye(len(weights)), part.shift))
            else:
                hull, shift = _centred(given, ranges)
                shifts.append((weights, shift))
                if hull is None:
                    continue
                parts.append(hull.image(weights))
            owners.append(side)
    matrix = np.hstack([matrix for matrix, _ in shifts])
    vector = entries.pack(entry for _, shift in shifts for entry in shift.tolist())
    numbers = np.array([abs(e) if entries.is_number(e) else 0.0 for e in vector.tolist()])
    # As a sum of expressions: a matrix product of numbers would forgive too much of an offset.
    offset = entries.pack(entries.dot(row, vector.tolist()) for row in matrix.tolist())
    return parts, owners, Reading(offset, ranges, np.abs(matrix) @ numbers)


def _centred(given: Hull, ranges: Ranges) -> tuple[Hull | None, np.ndarray]:
    """The hull near the origin (None for a single point), and its shift."""
    if not len(given.points):
        raise empty_set()
    hull, shift = split_hull(given)
    if hull is None:
        return None, shift
    points = Reading(hull.points, ranges)
    lowest, highest = points.levels.min(axis=0), points.levels.max(axis=0)
    centre = np.clip(0.0, lowest, highest)
    centre[np.abs(centre) <= tolerances.OFF_CENTRE * (highest - lowest)] = 0
    if centre.any():
        points = Reading(entries.add(hull.points, -centre), ranges, points.gross)
        hull = Hull(points.cleaned(0.0), hull.rays)
        shift = entries.add(shift, centre)
    return hull, shift


class _Sizes:
    """What the data tell of the size of each weighted coordinate, and of each decision's effect."""

    def __init__(self, offset: Reading) -> None:
        self._ranges = offset.ranges
        self._constant: list[Floats] = []
        """The widths of the parts that keep their shape."""
        self._levels = np.abs(offset.levels)
        """The largest of the numbers that decisions may cancel."""
        self._reach, self._move = offset.reach, offset.move
        self.extents = np.zeros(len(offset.levels))
        self.decisions: dict[int, tuple[Any, float]] = {}
        """Each decision with its steepest slope."""
        self.least_slope: tuple[float, Any] = (tolerances.SMALL_COST, None)
        self._add_slopes(offset)
        self._add_small_slopes(offset)

    def add(self, part: Hull | Standardised) -> Reading:
        """Take a part into account, and return the reading of its points or its matrix."""
        is_free = False
        if isinstance(part, Hull):
            self._add_slopes(Reading(part.rays, self._ranges), 0.0)
            shape = Reading(part.points, self._ranges)
            self._add_small_slopes(shape)
            widths = np.ptp(shape.levels, axis=0)
            reach, move = shape.reach.max(axis=0), shape.move.max(axis=0)
        else:
            shape = Reading(part.region.full_matrix(), self._ranges)
            rhs = Reading(part.region.rhs, self._ranges)
            widths = (np.abs(shape.levels) * part.details).max(axis=1, initial=0.0)
            reach, move = (a.max(axis=1, initial=0.0) for a in (shape.reach, shape.move))
            if rhs.moves:
                is_free = rhs.reach.max() == np.inf
                rates = _rates(part.region, np.abs(shape.levels) + shape.move)
                reach = reach + (rates * np.where(rates > 0, rhs.reach, 0.0)).max(axis=1)
                move = move + (rates * rhs.move).max(axis=1)
                self._add_slopes(rhs, rates.max(axis=0))
        if is_free or shape.moves:
            self._levels = np.maximum(self._levels, widths)
            self._add_slopes(shape)
        else:
            self._constant.append(widths)
            self.extents = np.maximum(self.extents, widths)
        self._reach, self._move = np.maximum(self._reach, reach), np.maximum(self._move, move)
        return shape

    def _add_slopes(self, reading: Reading, gains: Floats | float = 1.0) -> None:
        each = np.broadcast_to(gains, reading.array.size)
        for place, slope, decision in reading.slopes():
            effect = abs(slope) * float(each[place])
            if effect > self.decisions.get(id(decision), (None, -1.0))[1]:
                self.decisions[id(decision)] = decision, effect

    def _add_small_slopes(self, reading: Reading) -> None:
        for place, slope, decision in reading.slopes():
            if abs(slope) < self.least_slope[0] and decision.is_continuous():
                reach = self._ranges.span(decision).reach
                least = max(tolerances.LEAST_BOUNDED, tolerances.NARROW * reading.move.flat[place])
                if reach < math.inf and abs(slope) * reach > least:
                    self.least_slope = abs(slope), decision

    @property
    def far(self) -> float:
        """The size of what the decisions add at their centres."""
        return float(
            sum(slope * abs(self._ranges.span(x).centre) for x, slope in self.decisions.values())
        )

    def resolution(self) -> Floats:
        """For each coordinate, a change that matters."""
        largest = np.maximum(self.extents, self._levels)
        largest = np.maximum(largest, np.minimum(self._move, tolerances.LARGEST_ACTIVITY))
        plain = min(1.0, float(largest.max())) or 1.0
        rounding = np.maximum(tolerances.DATA * (largest + self.far), tolerances.ROUNDING * plain)

        def told(sizes: Floats) -> Floats:
            return np.where(sizes > rounding, sizes, np.inf)

        width = np.min([told(w) for w in (*self._constant, np.zeros(len(largest)))], axis=0)
        # A solver resolves a decision no better than in the decision's own unit.
        steps = (slope * self._ranges.span(x).size for x, slope in self.decisions.values() if slope)
        step = max(1.0, min(steps, default=1.0))
        level, reach = told(self._levels), told(self._reach)
        is_offset = np.isinf(width) | (np.isinf(level) & (self._reach == np.inf))
        sizes = np.min([width, level, reach], axis=0)
        sizes = np.where(is_offset & (self._reach > rounding), np.minimum(sizes, step), sizes)
        sizes[np.isinf(width) & (self._reach <= rounding)] = np.inf
        sizes[np.isinf(sizes)] = sizes.min() if sizes.min() < np.inf else plain
        return np.maximum(sizes, tolerances.FINEST_UNIT * plain)

    def spans(self, resolution: float) -> dict[int, Span]:
        """Each decision's span, whose size is the move that changes the term by `resolution`."""
        spans = {}
        for key, (decision, slope) in self.decisions.items():
            span = self._ranges.span(decision)
            least = 0.0 if decision.is_continuous() else 1.0
            size = max(min(span.reach, resolution / slope), least) if slope else span.size
            spans[key] = span._replace(size=size)
        return spans

    @property
    def at_rest(self) -> float:
        return float(max(self.extents.max(), self._levels.max()))

    def shown(self) -> float:
        """The finest resolution; or 0 if the data hold no size, so that it is only a default."""
        size = self._reach[self._reach < math.inf].max(initial=self.at_rest)
        return float(min(self.resolution().min(), size))


def _rates(region: Region, gains: Floats) -> Floats:
    """For each weighted coordinate, about how far it moves when each row's limit moves by 1.

    A row acts through its own coordinates; one of those without a gain may pass it on to any other.
    """
    sizes, rates = largest_terms(region.rows, np.ones(region.size)), []
    for own in gains:
        most = own.max(initial=0.0)
        terms = largest_terms(region.rows, np.where(own > 0, own, most))
        rates.append(np.divide(terms, sizes, out=np.full(len(sizes), most), where=sizes > 0))
    return np.array(rates)


def _rays(reading: Reading, sizes: Floats, unit: float) -> np.ndarray:
    """The rays in this unit, each about as long as `sizes`."""
    if not len(reading.array):
        return reading.array
    levels = np.abs(reading.levels)
    lengths = (levels + np.minimum(reading.move, levels.max() or np.inf)) / sizes
    lengths = lengths.max(axis=1, keepdims=True)
    factors = np.array([[1 / power_of_two(length * unit)] for length in lengths[:, 0].tolist()])
    return reading.cleaned(lengths * sizes, factors=factors)
