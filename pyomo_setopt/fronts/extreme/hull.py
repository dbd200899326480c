"""The hull of some outcomes plus a cone, in which each point is as sharp as its own terms."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats, Integers, cleaned_product
from pyomo_setopt.geometry.conversion import DoubleDescription, ExactDescription, Incidence, Terms


class InnerHull:
    """A facet is a ray (w, h) of the engine: w @ (y - origin) / scale + h >= 0 on the hull.

    One ray has w = 0 and stands for no facet. With `tolerance` 0 the arithmetic is exact. Otherwise
    h is worked out anew from the point that made the facet, so that no distant point blurs it.
    """

    def __init__(self, cone_rays: Floats, origin: Floats, scale: Floats, tolerance: float) -> None:
        self.origin, self.scale = origin, scale
        size = len(origin) + 1
        self.engine = DoubleDescription(size, tolerance) if tolerance else ExactDescription(size)
        self.generators: list[Any] = []
        """For each row of the engine: the label of a point, or a direction."""
        self.terms = np.zeros(64)
        """For each slot, the size of the terms of h."""
        self._points: dict[int, tuple[Floats, Floats]] = {}
        """By the row of the engine: a point's own row, and its terms."""
        for ray in cone_rays:
            self.add_direction(ray)
        units = cone_rays / scale
        units = units / np.linalg.norm(units, axis=1, keepdims=True)
        is_line = (
            (np.abs(units[:, None] + units) <= tolerances.ROUNDING * np.abs(units)).all(2).any(1)
        )
        self._improving = units[~is_line] if not is_line.all() else units
        self._is_orthant = np.array_equal(self._improving, np.eye(len(origin)))

    def add_point(self, point: Floats, label: int, sizes: Floats | float = 0.0) -> bool:
        """`sizes` are those of the terms that made the point."""
        row, terms = np.ones(len(point) + 1), np.zeros(len(point) + 1)
        row[:-1] = (point - self.origin) / self.scale
        np.maximum(sizes / self.scale, np.abs(row[:-1]), out=terms[:-1])
        lines = len(self.engine.lines)
        if changed := self._add(row, terms, label):
            self._points[len(self.generators) - 1] = row, terms
            # Where the point halves a line, the last ray is the one that it does not lie on.
            born = self.engine.born
            self._anchor(born[:-1] if len(self.engine.lines) < lines else born, row, terms)
        return changed

    def note_points(self, points: Floats, sizes: Floats, first: int, terms: Floats) -> None:
        """Follow the engine, to which a kernel has added these points, labelled from `first` on."""
        rows = np.column_stack([(points - self.origin) / self.scale, np.ones(len(points))])
        own = np.column_stack([sizes / self.scale, np.zeros(len(points))])
        self._points.update(enumerate(zip(rows, own, strict=True), len(self.generators)))
        self.generators += range(first, first + len(points))
        self.terms = terms

    def add_direction(self, direction: Floats) -> bool:
        row = np.append(direction / self.scale, 0)
        if not row.any():
            return False
        row /= np.abs(row).max()
        changed = self._add(row, np.abs(row), direction)
        for slot in self.engine.born if changed and self._points else ():
            held = filter(None, map(self._points.get, self.engine.rows_on(slot).tolist()))
            if point := next(held, None):
                self._anchor(slot[None], *point)
        return changed

    def _add(self, row: Floats, sizes: Floats, generator: Any) -> bool:
        if changed := self.engine.add(row, Terms(sizes, self.terms * row[-1])):
            self.generators.append(generator)
            if len(self.terms) < (count := self.engine.rays.shape[1]):
                self.terms = np.pad(self.terms, (0, count + count // 4 - len(self.terms)))
        return changed

    def _anchor(self, slots: Integers, row: Floats, terms: Floats) -> None:
        """Let the facets in these slots go by this point, which lies on them."""
        rays = self.engine.rays
        weights = rays[:-1].take(slots, axis=1)
        self.terms[slots] = terms[:-1] @ np.abs(weights)
        if self.engine.tolerance:
            rays[-1, slots] = np.where(weights.any(axis=0), -row[:-1] @ weights, 1.0)

    def facet_slots(self) -> Integers:
        slots = self.engine.slots
        return slots[self.are_facets(slots)]

    def are_facets(self, slots: Integers) -> Flags:
        return np.asarray(self.engine.rays[:-1].take(slots, axis=1).any(axis=0))

    def inequalities(self, slots: Integers) -> tuple[Floats, Floats]:
        """The facets in these slots as normals @ y >= offsets, in the outcomes' own units."""
        normals, levels = self.from_origin(slots)[:2]
        return normals, normals @ self.origin + levels

    def from_origin(self, slots: Integers) -> tuple[Floats, Floats, Floats]:
        """The same as normals @ (y - origin) >= levels, and the size of the levels' terms."""
        rays = self.engine.rays[:, slots]
        lengths = np.linalg.norm(rays[:-1], axis=0)
        return (
            (rays[:-1] / lengths).T / self.scale,
            -rays[-1] / lengths,
            self.terms[slots] / lengths,
        )

    def has_efficient_points(self) -> bool:
        """Whether each ray of the cone leads away from some facet."""
        normals = self.engine.rays[:-1, self.facet_slots()]
        products = cleaned_product(self._improving, normals, tolerances.RESOLUTION)
        return bool((products > 0).any(axis=1).all())

    def central_weights(self) -> Floats | None:
        """Scaled weights inside the cone of all facets' normals, if there are any.

        They favour no symmetry between the objectives, so ties under them are rare.
        """
        normals = self.engine.rays[:-1, self.facet_slots()]
        if not normals.size:
            return None
        shares = np.random.default_rng(0).uniform(1, 2, normals.shape[1:])
        return (normals / np.linalg.norm(normals, axis=0)) @ shares / shares.sum()

    def least_weight(self, scaled_weights: Any) -> float:
        """The least product with a ray of the cone; positive weights give efficient points."""
        return min(
            scaled_weights if self._is_orthant else (self._improving @ scaled_weights).tolist(),
            default=np.inf,
        )

    def are_inner(self, weights: Floats) -> Flags:
        """For each row of weights, whether it is so far inside the dual cone as to be efficient."""
        scaled = weights * self.scale
        least = (scaled @ self._improving.T).min(axis=1, initial=np.inf)
        return np.asarray(least > tolerances.TILTS[1] * np.linalg.norm(scaled, axis=1))

    def extreme_rows(self, incidence: Incidence) -> tuple[Integers, Integers, Integers]:
        """The engine's rows that are extreme points, extreme directions, and parts of lines."""
        is_point = np.array([isinstance(label, int) for label in self.generators], dtype=bool)
        rows = (
            incidence.facets & is_point,
            incidence.facets & ~is_point,
            incidence.equations & ~is_point,
        )
        points, directions, lines = map(np.flatnonzero, rows)
        return points, directions, lines
