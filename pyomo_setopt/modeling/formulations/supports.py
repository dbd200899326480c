"""The "for all" side of a term: the support values of its parts, as nodes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, linked_groups, power_of_two
from pyomo_setopt.geometry.bodies import Hull, Part, Region, entries, queries
from pyomo_setopt.modeling.formulations import set_variables
from pyomo_setopt.modeling.formulations.array_sizes import Reading
from pyomo_setopt.modeling.formulations.builder import Builder, NeedsCases, infinite
from pyomo_setopt.modeling.formulations.nodes import ABOVE, BELOW, Affine, Node, extreme, total
from pyomo_setopt.modeling.formulations.remembering import remembered
from pyomo_setopt.modeling.reading import Interval, RowReader, has_variables, unit_for
from pyomo_setopt.scalarization import upper_facets

_constant_support = remembered(queries.support)


def supports(builder: Builder, parts: Sequence[Part], directions: Floats) -> list[Node]:
    """For each direction, the largest product with a point of the sum of `parts`."""
    by_part = [_supports(builder, part, directions) for part in parts]
    return [total(builder, [nodes[row] for nodes in by_part]) for row in range(len(directions))]


def _supports(builder: Builder, part: Part, directions: Floats) -> list[Node]:
    if not part.is_symbolic:
        values = _constant_support(part, directions)[0]
        if np.isinf(values).any():
            raise infinite(1)
        return [Affine(builder, value) for value in values.tolist()]
    images = (part.image(direction[None]) for direction in directions)
    return [_support(builder, image) for image in images]


def _support(builder: Builder, line: Part) -> Node:
    """The largest point of a part of dimension 1."""
    if not line.is_symbolic:
        return _supports(builder, line, np.ones((1, 1)))[0]
    if isinstance(line, Region):
        return _RegionSupport(builder, line)
    for rise in line.rays[:, 0].tolist():
        builder.require_finite(rise)
    return extreme(builder, [Affine(builder, value) for value in line.points[:, 0].tolist()])


def facets_of(builder: Builder, parts: Sequence[Part], dimension: int) -> tuple[Floats, list[Any]]:
    """The mixes and levels of `upper_facets`, for parts whose right-hand sides may move."""
    reader = RowReader()
    for limit in (
        limit for part in parts if isinstance(part, Region) for limit in part.rhs.tolist()
    ):
        reader.add(limit, "A limit")
    slopes, constants = reader.matrix().toarray(), np.array(reader.constants, dtype=float)
    # The facets are found with each decision at its centre, and in a unit that suits its slopes.
    centres = np.array([builder.ranges.span(decision).centre for decision in reader.variables])
    units = 1 / np.array([power_of_two(size) for size in np.abs(slopes).max(axis=0, initial=0.0)])
    gross = np.abs(constants) + np.abs(slopes) @ np.abs(centres)
    constants = Reading(constants + slopes @ centres, builder.ranges, gross).levels
    ends = np.cumsum([len(part.rhs) if isinstance(part, Region) else 0 for part in parts])[:-1]
    resting = [
        replace(part, rhs=rhs) if isinstance(part, Region) else part
        for part, rhs in zip(parts, np.split(constants, ends), strict=True)
    ]
    # So is each coordinate; a mix of those is brought back to a sum of 1 afterwards.
    extents = builder.scale.extents[:dimension]
    sizes = np.array([unit_for(extent / min(extents)) for extent in extents])
    if (sizes != 1).any():
        resting = [part.image(np.diag(1 / sizes)) for part in resting]
    facets = upper_facets(resting, dimension, np.split(slopes * units, ends))
    mixes = np.where(facets.mixes > tolerances.ROUNDING, facets.mixes / sizes, 0.0)
    rates = np.where(np.abs(facets.slopes) > tolerances.ROUNDING, facets.slopes / units, 0.0)
    totals = mixes.sum(axis=1, keepdims=True) if (sizes != 1).any() else 1.0
    table = np.column_stack([facets.levels - rates @ centres, rates]) / totals
    levels = [level + entries.dot(row, reader.variables) for level, *row in table.tolist()]
    return mixes / totals, levels


class _RegionSupport(Node):
    """The largest gain @ u over a region: convex in the gain and concave in the rhs."""

    def __init__(self, builder: Builder, region: Region) -> None:
        super().__init__(builder)
        self.region = region
        self.gain = region.full_matrix()[0]
        self.gain_moves = has_variables(self.gain)
        self.rhs_moves = has_variables(region.rhs)

    def _estimate(self, side: int) -> Any:
        builder = self.builder
        if self.gain_moves and self.rhs_moves and side == BELOW:
            self._check_gain_is_finite()
        if side == ABOVE and (self.gain_moves or not self.rhs_moves):
            builder.note("LP duality")
            return set_variables.dual_bound(builder, self.region, self.gain.tolist())
        if side == BELOW and (self.rhs_moves or not self.gain_moves):
            if not self.gain_moves:
                self._check_fixed_gain_is_finite()
            return set_variables.point_of(builder, self.region)[0]
        return self._pieces.estimate(side)

    def _bounded_estimate(self, side: int) -> Any:
        by_pieces = self.gain_moves != self.rhs_moves and self.gain_moves == (side == BELOW)
        return self._pieces.bounded_estimate(side) if by_pieces else super()._bounded_estimate(side)

    def _interval(self) -> Interval:
        self.builder.need_numbers()
        lower, upper = set_variables.coordinate_ranges(self.builder, self.region)[:, 0].tolist()
        return (lower, upper) if np.isfinite(upper - lower) else self._pieces.interval

    def _check_fixed_gain_is_finite(self) -> None:
        if entries.is_symbolic(self.gain):
            self.builder.need_numbers()
        if np.isinf(queries.support(self._directions(), np.ones((1, 1)))[0][0]):
            raise infinite(1)

    def _check_gain_is_finite(self) -> None:
        self.builder.need_numbers()
        if np.isinf(set_variables.bounding_box(self.builder, self.region)).any():
            self.builder.check_can_imply()

    def _directions(self) -> Region:
        return replace(self.region, rhs=np.zeros(len(self.region.rhs)))

    @cached_property
    def _pieces(self) -> Node:
        """The sum, over the region's independent blocks, of each one's largest or least piece."""
        self.builder.need_numbers()
        if self.gain_moves and self.rhs_moves:
            raise NeedsCases
        return total(self.builder, [self._piece(block) for block in _blocks(self.region)])

    def _piece(self, block: Region) -> Node:
        builder, gain = self.builder, block.full_matrix()
        if not entries.is_symbolic(block.rhs):
            builder.note("the set's vertices")
            return _support(builder, _vertices(replace(block, matrix=None)).image(gain))
        builder.note("the vertices of the set's dual")
        if block.size == 1:
            rates = [float(gain[0, 0]) / entry for entry in block.rows.data.tolist()]
            rhs = zip(rates, block.rhs.tolist(), block.equal.tolist(), strict=True)
            values = [rate * limit for rate, limit, equal in rhs if rate > 0 or equal]
        else:
            values = [-level for level in facets_of(builder, [block.image(-np.eye(1))], 1)[1]]
        if not values:
            raise infinite(1)
        return extreme(builder, [Affine(builder, value) for value in values], BELOW)


def _vertices(region: Region) -> Hull:
    if region.size > 1:
        return queries.as_hull(region)
    box = region.program()
    ends = box.col_bounds.ravel()
    points = ends[np.isfinite(ends)] if np.isfinite(ends).any() else np.zeros(1)
    return Hull(points[:, None], np.sign(ends[np.isinf(ends)])[:, None])


def _blocks(region: Region) -> Iterator[Region]:
    """The groups of coordinates that no row links, each as a region, if it has any gain."""
    of_rows, of_columns = linked_groups(region.rows)
    gain = region.full_matrix()[0]
    for label in dict.fromkeys(of_columns.tolist()):
        rows, columns = np.flatnonzero(of_rows == label), np.flatnonzero(of_columns == label)
        own = entries.pack(gain[columns].tolist(), (1, -1))
        if entries.is_symbolic(own) or own.any():
            rhs = entries.pack(region.rhs[rows].tolist())
            yield Region(region.rows[rows][:, columns], rhs, region.equal[rows], own)
