"""The values of all pairs of many small polytopes and finite sets, in arrays and without LPs.

An "exists" polytope counts by the normals of its facets, which are found once for all its pairs.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, Integers, powers_of_two
from pyomo_setopt.errors import SizeLimitError
from pyomo_setopt.geometry import conversion
from pyomo_setopt.geometry.bodies import Body, Hull, queries
from pyomo_setopt.scalarization.facets import upper_facets
from pyomo_setopt.scalarization.relations import Relation

_MOST_BASES, _MOST_POINTS, _MOST_AXES = 2_000, 300, 4


class AllPairs:
    """Entry [i, j] of each table is for set i as A and set j as B; NaN leaves it to an LP."""

    def __init__(
        self, sets: Sequence[tuple[Body, bool]], weights: Floats, relation: Relation
    ) -> None:
        self._size, self._relation = len(sets), relation
        listed = [_points(body) for body, _ in sets]
        self._places = np.flatnonzero([points is not None for points in listed])
        if not len(self._places):
            return
        bodies = [sets[place][0] for place in self._places.tolist()]
        self._is_finite = np.array([sets[place][1] for place in self._places.tolist()])
        own = [points for points in listed if points is not None]
        sizes = np.array(
            [np.abs(p).max(axis=0) + np.abs(b.offset) for p, b in zip(own, bodies, strict=True)]
        )
        # Far from the origin, only differences keep their digits.
        every = np.vstack([b.offset + p for p, b in zip(own, bodies, strict=True)])
        origin = np.clip(0.0, every.min(axis=0), every.max(axis=0))
        self._points = [
            (p + (b.offset - origin)) @ weights.T for p, b in zip(own, bodies, strict=True)
        ]
        terms = (
            (np.abs(p) + np.abs(b.offset)) @ np.abs(weights).T
            for p, b in zip(own, bodies, strict=True)
        )
        self._least = [tolerances.ROUNDING / 4 * each for each in terms]
        is_listed = np.array([[all(isinstance(p, Hull) for p in b.parts)] for b in bodies])
        shares = np.where(is_listed, tolerances.RESOLUTION, tolerances.SOLVED_VALUE)
        self._most = (shares * sizes @ np.abs(weights).T)[:, None]
        self._lowest, self._mixes = cache(self._find_lowest), cache(self._find_mixes)

    def values(self) -> Floats:
        """One that rounding cannot tell from 0 is left out, but for that of a set with itself."""
        table = np.full((self._size, self._size), np.nan)
        if len(self._places):
            own, least, most = self._tables(0 * self._most, self._most, -self._most)
            if not self._is_exact_in_floats():
                own = np.where((least > 0) | (most < 0), own, np.nan)
            if self._relation.responds:
                np.fill_diagonal(own, 0.0)
            table[np.ix_(self._places, self._places)] = own
        return table

    def holds(self) -> Floats:
        """1 or 0 where that is so with less, or with more, forgiven than `holds` forgives."""
        table = np.full((self._size, self._size), np.nan)
        if len(self._places):
            lenient, strict = self._tables(self._most, self._least)
            verdicts = np.where(lenient > 0, 0.0, np.nan)
            verdicts[strict <= 0] = 1
            table[np.ix_(self._places, self._places)] = verdicts
        return table

    def _is_exact_in_floats(self) -> bool:
        return self._relation.number == 1 or bool(self._is_finite.all())

    def _tables(self, *margins: Any) -> Floats:
        """For each array of margins, the values with each set's margins taken off its points."""
        tables = np.array([self._table(each) for each in margins])
        if all(self._relation.exists):
            self._fill_in_sums(
                tables, np.array([[own.min(axis=0) for own in each] for each in margins])
            )
        return tables

    def _table(self, margins: Any) -> Floats:
        exists, responds = self._relation.exists, self._relation.responds
        sign = -1 if exists == (False, True) else 1
        ours, theirs = (
            [s * points - margin for points, margin in zip(self._points, margins, strict=True)]
            for s in (sign, -sign)
        )
        if not all(exists) and not responds:
            theirs = [points.max(axis=0, keepdims=True) for points in theirs]
        if not any(exists):
            return np.array(
                [(points.max(axis=0) + np.vstack(theirs)).max(axis=1) for points in ours]
            )
        starts = np.cumsum([0, *map(len, theirs)])[:-1]
        every, gather = np.vstack(theirs), np.minimum if all(exists) else np.maximum
        rows = []
        for place, points in enumerate(ours):
            if self._is_finite[place]:
                each = np.min([(every + point).max(axis=1) for point in points], axis=0)
            elif (mixes := self._mixes(place, sign)) is None:
                each = np.full(len(every), np.nan)
            else:
                each = (every @ mixes.T + (points @ mixes.T).min(axis=0)).max(axis=1)
            rows.append(gather.reduceat(each, starts))
        table = np.array(rows)
        if all(exists):
            table[:, ~self._is_finite] = self._with_polytopes(ours, theirs)
        elif responds:
            table[np.ix_(self._is_finite, ~self._is_finite)] = np.nan
        return table if sign > 0 else table.T

    def _with_polytopes(self, ours: list[Floats], theirs: list[Floats]) -> Floats:
        """Relation 6 for the B that are polytopes, and the A that are finite."""
        chosen = np.flatnonzero(~self._is_finite).tolist()
        table = np.full((len(ours), len(chosen)), np.nan)
        every, starts = np.vstack(ours), np.cumsum([0, *map(len, ours)])[:-1]
        for column, place in enumerate(chosen if self._is_finite.any() else ()):
            if (mixes := self._mixes(place, -1)) is not None:
                each = (every @ mixes.T + (theirs[place] @ mixes.T).min(axis=0)).max(axis=1)
                table[self._is_finite, column] = np.minimum.reduceat(each, starts)[self._is_finite]
        return table

    def _fill_in_sums(self, tables: Floats, margins: Floats) -> None:
        """Relation 6 for two polytopes: a sum's facets come from those of its parts."""
        size, polytopes = margins.shape[2], np.flatnonzero(~self._is_finite).tolist()
        known = {place: m for place in polytopes if (m := self._mixes(place, 1)) is not None}
        if not known or size > 3:
            return
        counts = np.array([len(self._lowest(place, 1)) for place in known])
        for count in np.unique(counts):
            group = np.array(list(known))[counts == count]
            ours = np.array([self._lowest(place, 1) for place in group.tolist()])
            own = _padded([known[place] for place in group.tolist()])
            for place in polytopes:
                mixes, theirs = self._mixes(place, -1), self._lowest(place, -1)
                if mixes is None or (count * len(theirs)) ** 2 > 20 * _MOST_BASES:
                    continue
                tried = [own, np.tile(mixes, (len(group), 1, 1))]
                tried += [_across(ours, theirs)] if size == 3 else []
                along = np.concatenate(tried, axis=1).transpose(0, 2, 1)
                heights = (ours @ along).min(axis=1) + (theirs @ along).min(axis=1)
                both = (margins[:, group] + margins[:, [place]]).transpose(1, 0, 2)
                tables[:, group, place] = (heights[:, None] - both @ along).max(axis=2).T

    def _find_lowest(self, place: int, sign: int) -> Floats:
        """The points of a set, times `sign`, that no other dominates."""
        points = np.unique(sign * self._points[place], axis=0)
        return points[(points[:, None] >= points).all(axis=2).sum(axis=1) == 1]

    def _find_mixes(self, place: int, sign: int) -> Floats | None:
        """Weights with the sum 1, among which are the normals of the set plus the orthant."""
        points = self._lowest(place, sign)
        count, size = points.shape
        if math.comb(count + size, size) <= _MOST_BASES:
            return _normals(points - points[0])
        if size <= _MOST_AXES:
            with suppress(SizeLimitError), conversion.at_most(conversion.SMALL):
                return upper_facets([Hull(points, points[:0], is_clean=True)], size).mixes
        return None


def _points(body: Body) -> Floats | None:
    """The points of a bounded set, without its offset, if they are few and at hand."""
    is_listed = len(body.parts) == 1 and isinstance(body.parts[0], Hull)
    if is_listed or body.dimension <= queries.LOW_DIMENSION:
        with suppress(SizeLimitError), conversion.at_most(_MOST_POINTS):
            hull = body.hull.cleaned
            return hull.points if len(hull.points) <= _MOST_POINTS and not hull.rays.any() else None
    return None


def _normals(points: Floats) -> Floats:
    """For each choice of some axes and as many points, the weights under which those are lowest."""
    count, size = points.shape
    found, spread = [np.eye(size)], np.ptp(points, axis=0)
    units = 2 * powers_of_two(spread)  # which add no rounding
    for order in range(2, min(count, size) + 1):
        chosen, axes = _bases(count, size, order)
        corners = (points / units)[chosen[:, :, None], axes[:, None]]
        chords = corners[:, 1:] - corners[:, :1]
        ties = chords[:, 0, ::-1] * [1, -1] if order == 2 else np.linalg.svd(chords)[2][:, -1]
        ties *= np.sign(ties.sum(axis=1, keepdims=True))
        mixes = np.zeros((len(ties), size))
        np.put_along_axis(mixes, axes, ties, axis=1)
        heights = mixes @ (points / units).T
        rise = heights[np.arange(len(ties)), chosen[:, 0]] - heights.min(axis=1)
        found.append(mixes[(ties > 0).all(axis=1) & (rise <= tolerances.NEW_POINT)] / units)
    mixes = np.vstack(found)
    return mixes / mixes.sum(axis=1, keepdims=True)


@cache
def _bases(count: int, size: int, order: int) -> tuple[Integers, Integers]:
    choices = (itertools.combinations(range(n), order) for n in (count, size))
    chosen, axes = np.array(list(itertools.product(*choices))).transpose(1, 0, 2)
    return chosen, axes


def _padded(arrays: list[Floats]) -> Floats:
    """The arrays in one, each with its rows repeated up to the longest."""
    most = max(map(len, arrays))
    return np.array([rows[np.arange(most) % len(rows)] for rows in arrays])


def _across(sets: Floats, points: Floats) -> Floats:
    """In three dimensions, weights at right angles to a chord of each set and one of the points."""
    spread = np.ptp(sets, axis=1) + np.ptp(points, axis=0)
    units = np.where(spread > 0, spread, 1.0)[:, None, None]
    first, second = np.triu_indices(sets.shape[1], 1), np.triu_indices(len(points), 1)
    ours = (sets[:, first[0]] - sets[:, first[1]])[:, :, None] / units
    theirs = (points[second[0]] - points[second[1]]) / units
    lengths = (ours**2).sum(axis=3, keepdims=True)
    upright = theirs - ours * (ours * theirs).sum(axis=3, keepdims=True) / (
        lengths + (lengths == 0)
    )
    mixes = (np.abs(np.cross(ours, upright)) / units).reshape(len(sets), -1, 3)
    totals = mixes.sum(axis=2, keepdims=True)
    return np.where(totals > 0, mixes / (totals + (totals == 0)), 1 / 3)
