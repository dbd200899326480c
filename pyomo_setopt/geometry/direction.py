"""A cone's default direction: the shortest vector at distance at least 1 from each facet.

This is least distance programming (Lawson and Hanson, "Solving Least Squares Problems").
"""

from __future__ import annotations

from fractions import Fraction

import numpy as np
from scipy.optimize import nnls

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, cleaned_product
from pyomo_setopt.rational import Rationals


def central_direction(normals: Floats) -> Floats | None:
    """The direction of the cone with these normals, or None if it has no interior."""
    unit = normals / np.linalg.norm(normals, axis=1, keepdims=True)
    system = np.vstack([unit.T, np.ones(len(unit))])
    touching = unit[nnls(system, np.eye(len(system))[-1])[0] > 0]
    direction = np.linalg.lstsq(touching, np.ones(len(touching)))[0]
    length = np.abs(direction).max()
    if (
        length * tolerances.CLEAR_DISTANCE < 1
        and (unit @ direction).min() > 1 - tolerances.CLEAR_DISTANCE
    ):
        whole = np.round(direction)
        near = np.abs(direction - whole) <= tolerances.ROUNDING * length
        return np.where(near, whole, direction) + 0.0
    # Over coordinates of very different sizes, an ordinary cone is a very thin one.
    residual = _exact_residual(Rationals.of(system))
    if not residual[-1]:
        return None
    direction = (-residual[:-1] / residual[-1]).astype(float)
    return direction if (cleaned_product(normals, direction) > 0).all() else None


def _exact_residual(system: Rationals) -> np.ndarray:
    """The last axis's unit vector less its nearest nonnegative combination of the columns."""
    columns = system.above.T
    target = np.eye(columns.shape[1], dtype=int)[-1].astype(object)
    chosen, weights = np.zeros(0, dtype=np.intp), np.zeros(0, dtype=object)
    while True:
        residual = target - weights.dot(columns[chosen])
        gains = columns.dot(residual)
        if gains.max() <= 0:
            return residual
        chosen, weights = np.append(chosen, gains.argmax()), np.append(weights, 0)
        while True:
            part = columns[chosen]
            inverse = Rationals(part.dot(part.T), 1).inverse()
            best = inverse.above.dot(part[:, -1]) * Fraction(1, inverse.below)
            falling = best < 0
            share = min(weights[falling] / (weights - best)[falling], default=1)
            weights = weights + share * (best - weights)
            chosen, weights = chosen[weights > 0], weights[weights > 0]
            if not falling.any():
                break
