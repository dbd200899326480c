"""The hull of some outcomes plus a cone, in units in which each objective has a range near 1."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats, Integers
from pyomo_setopt.geometry import DoubleDescription, ExactDescription, Incidence


class InnerHull:
    """A facet is a ray (w, h) of the engine: w @ (y - origin) / scale + h >= 0 on the hull.

    One ray has w = 0 and stands for no facet. With `tolerance` 0 the arithmetic is exact.
    """

    def __init__(self, cone_rays: Floats, origin: Floats, scale: Floats, tolerance: float) -> None:
        self.origin, self.scale = origin, scale
        size = len(origin) + 1
        self.engine = DoubleDescription(size, tolerance) if tolerance else ExactDescription(size)
        self.generators: list[Any] = []
        """For each row of the engine: the label of a point, or a direction."""
        self.largest_step = 0.0
        """The largest scaled coordinate of the last point added."""
        self._row = np.ones(size)
        for ray in cone_rays:
            self.add_direction(ray)
        units = cone_rays / scale
        units = units / np.linalg.norm(units, axis=1, keepdims=True)
        is_line = np.linalg.norm(units[:, None] + units, axis=2).min(axis=1) <= tolerances.ROUNDING
        self._improving = units[~is_line] if not is_line.all() else units
        self._is_orthant = np.array_equal(self._improving, np.eye(len(origin)))

    def add_point(self, point: Floats, label: int) -> bool:
        row = self._row
        row[:-1] = (point - self.origin) / self.scale
        self.largest_step = max(map(abs, row.tolist()))
        changed = self.engine.add(row)
        if changed:
            self.generators.append(label)
        return changed

    def add_direction(self, direction: Floats) -> bool:
        scaled = direction / self.scale
        changed = bool(scaled.any()) and self.engine.add(
            np.append(scaled / np.abs(scaled).max(), 0)
        )
        if changed:
            self.generators.append(direction)
        return changed

    def facet_slots(self) -> Integers:
        slots = self.engine.slots
        return slots[self.are_facets(slots)]

    def are_facets(self, slots: Integers) -> Flags:
        return np.abs(self.engine.rays[:-1].take(slots, axis=1)).max(axis=0) > tolerances.ROUNDING

    def inequalities(self, slots: Integers) -> tuple[Floats, Floats]:
        """The facets in these slots as normals @ y >= offsets, in the outcomes' own units."""
        rays = self.engine.rays[:, slots].T
        scaled = np.where(np.abs(rays[:, :-1]) > tolerances.ROUNDING, rays[:, :-1], 0.0)
        if isinstance(self.engine, ExactDescription):  # a skewed cone needs its tiny weights
            terms = np.abs(scaled) @ np.abs(self._improving.T)
            is_outside = (scaled @ self._improving.T < -tolerances.NEW_POINT * terms).any(axis=1)
            scaled[is_outside] = rays[is_outside, :-1]
        normals = scaled / self.scale
        return normals, normals @ self.origin - rays[:, -1]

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
            scaled_weights if self._is_orthant else (self._improving @ scaled_weights).tolist()
        )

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
