"""Uniform samples from the convex hull of some points."""

from __future__ import annotations

import numpy as np
from scipy.spatial import ConvexHull

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.solvers import open_session
from pyomo_setopt.solvers.programs import LinearProgram

_MOST_TRIANGULATED, _BURN_IN = 7, 20


def uniform(points: Floats, count: int, rng: np.random.Generator) -> Floats:
    """It works within their affine hull, in coordinates in which they are round."""
    centre, spread = points.mean(axis=0), np.ptp(points, axis=0)
    rounded, sizes, axes = np.linalg.svd((points - centre) / np.where(spread > 0, spread, 1), False)
    rank = int((sizes > tolerances.SLIVER * sizes.max()).sum())
    rounded, back = rounded[:, :rank], sizes[:rank, None] * axes[:rank] * spread
    if rank <= 1:
        return np.asarray(
            centre + rng.uniform(rounded.min(axis=0), rounded.max(axis=0), (count, rank)) @ back
        )
    draw = _by_simplices if rank <= _MOST_TRIANGULATED else _by_a_walk
    return np.asarray(centre + draw(rounded, count, rng) @ back)


def _by_simplices(points: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Exactly: each facet's triangles span simplices with the origin, drawn by their volumes."""
    corners = points[ConvexHull(points, qhull_options="QJ").simplices]
    volumes = np.abs(np.linalg.det(corners))
    chosen = corners[rng.choice(len(corners), count, p=volumes / volumes.sum())]
    shares = rng.dirichlet(np.ones(points.shape[1] + 1), count)[:, 1:]
    return np.asarray(np.einsum("ij,ijk->ik", shares, chosen))


def _by_a_walk(points: Floats, count: int, rng: np.random.Generator) -> Floats:
    """In the limit: coordinate hit-and-run, with a sample after each sweep over the axes.

    The chord along an axis takes two LPs over the points' mixtures.
    """
    size = points.shape[1]
    rows = np.vstack([points.T, np.ones(len(points))])
    mixtures = open_session(LinearProgram.build(rows, [0] * size + [1], [0] * size + [1], 0))
    place, samples, axes = np.zeros(size), [], np.arange(size)
    for _ in range(_BURN_IN + count):
        for axis in axes:
            room = np.where(axes == axis, np.inf, 0.0)
            mixtures.set_row_bounds(axes, place - room, place + room)
            low, high = (
                sign * mixtures.minimize(sign * points[:, axis]).decided().value for sign in (1, -1)
            )
            place[axis] = low + rng.random() * (high - low)
        samples.append(place.copy())
    return np.array(samples[_BURN_IN:])
