"""Inequalities for sets that are nearly flat along a slanted plane.

Their facets meet at so small an angle that rounding one, or forgiving a slight excess, moves the
set's edge far. The outline of the set, seen across its thin side, has no such weakness.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import qr

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, Integers
from pyomo_setopt.geometry.conversion import representations


def inequalities_of(generators: np.ndarray) -> Floats:
    """A hull's homogeneous inequalities; for a sliver, those of the plate that holds it."""
    rows = generators.astype(float)
    wide = _wide_columns(rows, tolerances.SLIVER) if rows[:, 0].all() else None
    if wide is None:
        return representations.inequalities_of(generators)
    if representations.is_exact(generators):
        facets = representations.inequalities_of(generators)
        if representations.is_exact(facets):
            return facets
    return np.vstack([_outline(rows, wide), _faces(rows, wide)])


def caps(generators: np.ndarray) -> Floats:
    """The outline of a thin hull, for a test that forgives an excess; no rows for other hulls."""
    rows = generators.astype(float)
    wide = _wide_columns(rows, tolerances.NARROW)
    return rows[:0] if wide is None else _outline(rows, wide)


def _steps(rows: Floats) -> tuple[Floats, Floats]:
    """The rays and the steps from one point, in units of their extent, and those units."""
    steps = rows - np.outer(rows[:, 0], rows[rows[:, 0].argmax()])
    largest = np.abs(steps).max(axis=0)
    units = np.where(largest > 0, largest, 1.0)
    return steps / units, units


def _wide_columns(rows: Floats, share: float) -> Integers | None:
    """Coordinates that fix the others up to this share of the extent, but not up to rounding."""
    triangle, order = qr(_steps(rows)[0], mode="r", pivoting=True)
    sizes = np.abs(np.diagonal(triangle))
    count = int((sizes > share * sizes[0]).sum())
    is_thin = 0 < count < min(rows.shape) - 1
    is_thin = is_thin and count < rows.shape[1] - len(representations.lineality(rows)[2]) - 1
    return np.sort(order[:count]).astype(np.intp) if is_thin else None


def _outline(rows: Floats, wide: Integers) -> Floats:
    columns = np.append(0, wide)
    return representations.inequalities_of(rows[:, columns]) @ np.eye(rows.shape[1])[columns]


def _faces(rows: Floats, wide: Integers) -> Floats:
    """For each other coordinate, two parallel rows that hold all the points between them."""
    steps, units = _steps(rows)
    thin = np.setdiff1d(np.arange(1, rows.shape[1]), wide)
    normals = np.eye(rows.shape[1])[thin]
    normals[:, wide] = -np.linalg.lstsq(steps[:, wide], steps[:, thin])[0].T
    faces = representations.both_ways(rows[:0], normals / units)
    faces /= np.abs(faces).max(axis=1, keepdims=True)
    faces[:, 0] = -(faces @ rows.T).min(axis=1)
    return faces
