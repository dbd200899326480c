"""A projection as seen in two of its coordinates, for pictures."""

from __future__ import annotations

import numpy as np

from pyomo_setopt.arrays import Floats
from pyomo_setopt.geometry import Polyhedron
from pyomo_setopt.projection.space import Space
from pyomo_setopt.status import Status

_SIDES = 32


def shadows(space: Space, pair: list[int]) -> tuple[Floats, Floats]:
    """The corners of a polygon round the outer set's shadow, and those of the inner set's.

    Both are cut off somewhat beyond the points. The first is empty where the two are one.
    """
    points = space.points[:, pair]
    origin, spread = points.min(axis=0), np.ptp(points, axis=0)
    units = np.where(spread > 0, spread, 1.0)
    view, rays = Polyhedron.box([-0.25] * 2, [1.25] * 2), space.directions[:, pair] / units
    inner = Polyhedron.from_points((points - origin) / units, rays)
    outer = np.zeros((0, 2))
    if space.status is not Status.COMPLETE:
        angles = 2 * np.pi * np.arange(_SIDES) / _SIDES
        normals = np.round(np.column_stack([np.cos(angles), np.sin(angles)]), 12)
        weights = (normals / units) @ np.eye(len(space.names))[pair]
        bounds = space.outer.support(weights) - (normals / units) @ origin
        outer = (Polyhedron.from_inequalities(normals, bounds) & view).points
    corners = (inner & view if rays.any() else inner).points
    return _in_order(outer) * units + origin, _in_order(corners) * units + origin


def _in_order(corners: Floats) -> Floats:
    if not len(corners):
        return corners
    return corners[np.argsort(np.arctan2(*(corners - corners.mean(axis=0)).T))]
