"""Confirmed facets as proofs, which confirm those of a later hull without a solve."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, Integers
from pyomo_setopt.fronts.extreme.hull import InnerHull

_FINEST = 1e40  # one over the weight below which all count as alike


def proofs_of(hull: InnerHull, slots: list[int], shortfalls: dict[int, float]) -> list[Floats]:
    """The confirmed facets as rows (w, g), with w @ y >= g for every outcome y."""
    normals, offsets = hull.inequalities(np.array(slots, dtype=np.intp))
    proofs = np.column_stack([normals, offsets - [shortfalls[slot] for slot in slots]])
    return list(proofs[np.isfinite(proofs[:, -1])])


def proven_facets(
    hull: InnerHull, slots: Integers, known: Sequence[Floats], allowances: Floats
) -> dict[int, float]:
    """The shortfall of each facet for which a proof shows at most normal @ each allowance."""
    if not len(known):
        return {}
    (normals, levels, terms), proofs = hull.from_origin(slots), np.array(known)
    proofs /= np.linalg.norm(proofs[:, :-1] * hull.scale, axis=1, keepdims=True)
    # A tiny weight may stand beside a huge range, so weights are compared by their logarithms.
    theirs, ours = (np.arcsinh(w * hull.scale * _FINEST) for w in (proofs[:, :-1], normals))
    distance, nearest = cKDTree(theirs).query(ours, p=np.inf)
    shortfalls = levels - (proofs[:, -1] - proofs[:, :-1] @ hull.origin)[nearest]
    noise = tolerances.RESOLUTION * terms + tolerances.DATA * np.abs(normals) @ np.abs(hull.origin)
    shortfalls[shortfalls <= noise] = 0
    proven = (distance <= tolerances.SAME_WEIGHTS) & (shortfalls <= (normals @ allowances.T).min(1))
    return dict(zip(slots[proven].tolist(), shortfalls[proven].tolist(), strict=True))
