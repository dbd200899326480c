"""The "exists" side of a term: its best answer to given targets or to a rival set, as nodes."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from pyomo_setopt.arrays import Floats
from pyomo_setopt.errors import ModelError
from pyomo_setopt.geometry import conversion
from pyomo_setopt.geometry.bodies import Hull, Lifted, Part, Region, entries, queries
from pyomo_setopt.geometry.conversion import check_size
from pyomo_setopt.modeling.formulations import set_variables
from pyomo_setopt.modeling.formulations.array_sizes import Reading
from pyomo_setopt.modeling.formulations.builder import Builder, NeedsCases, infinite
from pyomo_setopt.modeling.formulations.nodes import (
    ABOVE,
    Affine,
    Node,
    extreme,
    total,
    weighted_sum,
)
from pyomo_setopt.modeling.formulations.supports import facets_of, supports
from pyomo_setopt.modeling.reading import Interval
from pyomo_setopt.scalarization import answers_rays, cheapest
from pyomo_setopt.solvers import DEFAULT_SOLVER

LOW_DIMENSION = 3  # in which a set has about as many facets as vertices
BY_FACETS = 'the facets of the "exists" set'


def shape_of(part: Part) -> list[np.ndarray]:
    """The arrays that multiply a part's own variables."""
    return [part.points, part.rays] if isinstance(part, Hull) else [part.full_matrix()]


class Chooser:
    """The sum of the "exists" parts."""

    def __init__(self, builder: Builder, parts: Sequence[Part], dimension: int) -> None:
        self.builder, self.parts, self.dimension = builder, parts, dimension
        self.has_fixed_shape = not any(
            entries.is_symbolic(array) for part in parts for array in shape_of(part)
        )
        self._whole: tuple[Chooser, list[int]] | None = None

    def on_axes(self, axes: list[int]) -> Chooser:
        """Its projection on these coordinates, which shares its facets."""
        rows = np.eye(self.dimension)[axes]
        shadow = Chooser(self.builder, [part.image(rows) for part in self.parts], len(axes))
        shadow.has_fixed_shape, shadow._whole = self.has_fixed_shape, (self, axes)
        return shadow

    @cached_property
    def facets(self) -> tuple[Floats, list[Node]]:
        """The mixes and levels of its facets. This needs a fixed shape."""
        if self._whole is not None:
            (every, nodes), axes = self._whole[0].facets, self._whole[1]
            kept = np.flatnonzero(~np.delete(every, axes, axis=1).any(axis=1))
            if not len(kept):
                raise infinite(-1)
            return every[kept][:, axes], [nodes[place] for place in kept.tolist()]
        if any(part.is_symbolic for part in self.parts):
            self.builder.need_numbers()
        mixes, levels = facets_of(self.builder, self.parts, self.dimension)
        if not levels:
            raise infinite(-1)
        return mixes, [Affine(self.builder, level) for level in levels]

    def point(self, *, direction: bool = False) -> list[Any]:
        points = [set_variables.point_of(self.builder, p, direction=direction) for p in self.parts]
        return [sum(coordinates) for coordinates in zip(*points, strict=True)]

    def answer_rays(self, rays: np.ndarray) -> None:
        """Require that it can recede as fast as each ray rises, as a finite value does."""
        if self.has_fixed_shape and not entries.is_symbolic(rays):
            cones = [
                replace(part, rhs=np.zeros(len(part.rhs))) if isinstance(part, Region) else part
                for part in self.parts
            ]
            lifted = Lifted.of(cones, np.zeros(self.dimension))
            if not answers_rays(np.eye(self.dimension), lifted, rays, DEFAULT_SOLVER):
                raise infinite(1)
            return
        for ray in rays.tolist():
            if all(entries.is_number(rise) and rise <= 0 for rise in ray):
                continue
            self.builder.check_can_imply()
            for fall, rise in zip(self.point(direction=True), ray, strict=True):
                self.builder.at_most(fall + rise, 0)


class Response(Node):
    """The least, over the chooser's points z, of the largest entry of z + targets."""

    def __init__(self, chooser: Chooser, targets: Sequence[Node]) -> None:
        super().__init__(chooser.builder)
        self.chooser, self.targets = chooser, targets

    def limit(self, side: int, expression: Any) -> None:
        if side != ABOVE:
            super().limit(side, expression)
            return
        self.builder.note('a point of the "exists" set')
        for coordinate, target in zip(self.chooser.point(), self.targets, strict=True):
            target.limit(ABOVE, expression - coordinate)

    def _estimate(self, side: int) -> Any:
        if side == ABOVE:
            return self._fresh_estimate(side)
        self.builder.need_numbers()
        return self._pieces.estimate(side) if self.chooser.has_fixed_shape else self._dual()

    def _interval(self) -> Interval:
        self.builder.need_numbers()
        if self.chooser.has_fixed_shape:
            return cheapest([lambda: self._pieces.interval, self._interval_by_box])
        return self._interval_by_box()

    def _interval_by_box(self) -> Interval:
        box = sum(set_variables.coordinate_ranges(self.builder, p) for p in self.chooser.parts)
        lower, upper = (box + np.array([target.interval for target in self.targets]).T).max(axis=1)
        if math.isfinite(upper - lower):
            return float(lower), float(upper)
        if self.chooser.has_fixed_shape:
            return self._pieces.interval
        raise NeedsCases

    @cached_property
    def _pieces(self) -> Node:
        mixes, levels = self.chooser.facets
        self.builder.note(BY_FACETS)
        sums = [
            weighted_sum(self.builder, [1.0, *mix], [level, *self.targets])
            for mix, level in zip(mixes.tolist(), levels, strict=True)
        ]
        return extreme(self.builder, sums)

    def _dual(self) -> Any:
        """An estimate from below by the dual LP, whose mix multiplies the moving data."""
        builder = self.builder
        builder.note('the dual of the "exists" set')
        mix = [builder.variable(0, 1) for _ in self.targets]
        builder.equal(sum(mix), 1)
        targets = [target.estimate(-ABOVE) for target in self.targets]
        # The level is taken out, or it would multiply the mix.
        level = float(Reading(entries.pack(targets), self.builder.ranges).levels.max())
        value = level + builder.dot([target - level for target in targets], mix)
        for part in self.chooser.parts:
            if isinstance(part, Region):
                loss = [-builder.dot(column, mix) for column in part.full_matrix().T]
                value = value - set_variables.dual_bound(builder, part, loss)
                continue
            least = builder.variable()
            for point in part.points:
                builder.at_most(least, builder.dot(point, mix))
            for ray in part.rays:
                builder.at_most(0, builder.dot(ray, mix))
            value = value + least
        return value


class Contest(Node):
    """The largest, over the rival's points y, of the chooser's response to y + offset."""

    def __init__(self, chooser: Chooser, rival: Sequence[Part], offset: np.ndarray) -> None:
        super().__init__(chooser.builder)
        self.chooser, self.rival, self.offset = chooser, rival, offset
        self._listable = not any(
            isinstance(part, Region) and entries.is_symbolic(part.rhs) for part in rival
        )

    def limit(self, side: int, expression: Any) -> None:
        self._route(side).limit(side, expression)

    def _estimate(self, side: int) -> Any:
        return self._route(side).estimate(side)

    def _interval(self) -> Interval:
        self.builder.need_numbers()
        return self._route(ABOVE).interval

    def _route(self, side: int) -> Node:
        chooser, builder = self.chooser, self.builder
        constant = not any(part.is_symbolic for part in chooser.parts)
        routes: list[Callable[[], Node]] = []
        if chooser.has_fixed_shape and (constant or not builder.symbolic):
            routes.append(lambda: self._along_facets)
        if self._listable and (side == ABOVE or not routes):
            moving = any(isinstance(part, Region) and part.is_symbolic for part in self.rival)
            small = constant and chooser.dimension <= LOW_DIMENSION
            routes.insert(len(routes) if moving or small else 0, lambda: self._over_points)
        if routes:
            return cheapest(routes)
        builder.need_numbers()
        if not builder.allows_bilinear:
            raise NeedsCases
        if side == ABOVE:
            raise ModelError(
                'the "for all" set has moving bounds and the "exists" set moving points, which no '
                "bilinear model of this use expresses. Give one of them another form."
            )
        points = [set_variables.point_of(builder, part) for part in self.rival]
        return self._response_to([sum(entry) for entry in zip(*points, strict=True)])

    def _response_to(self, point: Sequence[Any]) -> Node:
        targets = entries.add(entries.pack(point), self.offset).tolist()
        return Response(self.chooser, [Affine(self.builder, target) for target in targets])

    @cached_property
    def _along_facets(self) -> Node:
        builder = self.builder
        mixes, levels = self.chooser.facets
        builder.note(BY_FACETS)
        shifts = [Affine(builder, shift) for shift in entries.product(mixes, self.offset).tolist()]
        pieces = zip(levels, shifts, supports(builder, self.rival, mixes), strict=True)
        return extreme(builder, [total(builder, piece) for piece in pieces])

    @cached_property
    def _over_points(self) -> Node:
        hulls = [_generators(part) for part in self.rival]
        if len(hulls) > 1 or isinstance(self.rival[0], Region):
            check_size(math.prod(len(hull.points) for hull in hulls), conversion.current_limit())
        self.builder.note('each point of the "for all" set')
        rays = [ray for hull in hulls for ray in hull.rays.tolist()]
        self.chooser.answer_rays(
            entries.pack(itertools.chain(*rays), (len(rays), len(self.offset)))
        )
        sums = (
            reduce(entries.add, chosen) for chosen in itertools.product(*(h.points for h in hulls))
        )
        return extreme(self.builder, [self._response_to(point.tolist()) for point in sums])


def _generators(part: Part) -> Hull:
    if isinstance(part, Hull) or not part.is_symbolic:
        return queries.as_hull(part)
    return queries.as_hull(replace(part, matrix=None)).image(part.full_matrix())
