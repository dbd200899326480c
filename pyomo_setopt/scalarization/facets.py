"""The facets of an "exists" side plus the cone, found as the vertices of its LP's dual."""

from __future__ import annotations

import pickle
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import sparse

from pyomo_setopt.arrays import Floats, cleaned_product, unit_vector
from pyomo_setopt.geometry.bodies import Hull, Part, Region, queries
from pyomo_setopt.geometry.conversion import current_limit

_MOST_CACHED_BYTES = 50_000


@dataclass(frozen=True, eq=False)
class Facets:
    """The inequalities mixes @ z >= levels + slopes @ x; each mix is >= 0 and sums to 1.

    The least largest entry of z + y over the set's points z is then the largest entry of
    mixes @ y + levels + slopes @ x, and -inf if there is no facet.
    """

    mixes: Floats
    levels: Floats
    slopes: Floats


def upper_facets(
    parts: Sequence[Part], dimension: int, slopes: Sequence[Floats] | None = None
) -> Facets:
    """The facets of the sum of nonempty constant parts plus the orthant.

    With `slopes`, the right-hand side of part i is `rhs + slopes[i] @ x`, and the result holds for
    every x that leaves the parts nonempty.
    """
    data = pickle.dumps((parts, dimension, slopes, current_limit()))
    if len(data) > _MOST_CACHED_BYTES:
        return _facets(parts, dimension, slopes)
    return _cached_facets(data)


@lru_cache(maxsize=64)
def _cached_facets(data: bytes) -> Facets:
    """The terms of an indexed block often share a set."""
    return _facets(*pickle.loads(data)[:3])


def _facets(parts: Sequence[Part], dimension: int, slopes: Sequence[Floats] | None) -> Facets:
    parts = [part.cleaned for part in parts]
    n_moves = slopes[0].shape[1] if slopes else 0
    # The dual's variables are the mix, then a level for each hull or a price for each row.
    widths = [1 if isinstance(part, Hull) else len(part.rhs) for part in parts]
    starts = dimension + np.cumsum([0, *widths])
    size = int(starts[-1])
    identity = sparse.eye_array(size, format="csr")
    mix = identity[:dimension]
    equations = [sparse.csr_array(np.ones((1, dimension))) @ mix]
    inequalities = [-mix]
    image = np.zeros((dimension + 1 + n_moves, size))
    image[:dimension, :dimension] = np.eye(dimension)
    for index, part in enumerate(parts):
        own = identity[starts[index] : starts[index + 1]]
        columns = slice(starts[index], starts[index + 1])
        if isinstance(part, Hull):
            each = sparse.csr_array(np.ones((len(part.points), 1)))
            inequalities.append(each @ own - sparse.csr_array(part.points) @ mix)
            inequalities.append(sparse.csr_array(-part.rays) @ mix)
            image[dimension, columns] = 1
        else:
            equations.append(sparse.csr_array(part.full_matrix().T) @ mix + part.rows.T @ own)
            inequalities.append(-own[np.flatnonzero(~part.equal)])
            image[dimension, columns] = -part.rhs
            if slopes:
                image[dimension + 1 :, columns] = -slopes[index].T
    rows = sparse.vstack([*equations, *inequalities], format="csr")
    equal = np.arange(rows.shape[0]) < sum(block.shape[0] for block in equations)
    dual = Region(rows, unit_vector(len(equal), 0), equal, is_clean=True)
    found = np.zeros((0, len(image)))
    if not queries.is_empty(dual):
        found = _highest(dual, image, dimension, all(isinstance(part, Hull) for part in parts))
    return Facets(
        np.maximum(found[:, :dimension], 0), found[:, dimension], found[:, dimension + 1 :]
    )


def _highest(dual: Region, image: Floats, level: int, only_hulls: bool) -> Floats:
    """The vertices of the dual's image that no point with a higher level lies above."""
    if only_hulls:
        return cleaned_product(queries.as_hull(dual).points, image.T)
    # One more variable lowers the level, so that only the top of the image has vertices.
    rows = sparse.block_diag([dual.rows, -sparse.eye_array(1)], format="csr")
    lowered = np.column_stack([image, -np.eye(len(image))[level]])
    region = replace(
        dual,
        rows=rows,
        rhs=np.append(dual.rhs, 0.0),
        equal=np.append(dual.equal, False),
        matrix=lowered,
    )
    return queries.reduced(queries.as_hull(region)).points
