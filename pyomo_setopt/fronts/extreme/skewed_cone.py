"""Extreme points under a cone that mixes objectives of very different sizes.

Such a cone weighs a share against a billion, so it is close to a lexicographic order, and the
small objective only breaks ties that no solver can see. A milder cone of the same pattern lets the
solver see them. Its points are then completed, and sifted in exact arithmetic, under the true cone.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, cleaned_product
from pyomo_setopt.fronts import Findings, Image, VectorSubproblems
from pyomo_setopt.fronts.extreme.hull import InnerHull
from pyomo_setopt.geometry import Cone, rescaled
from pyomo_setopt.geometry.conversion import Incidence
from pyomo_setopt.status import Status

Search = Callable[..., Image]
"""A hull search for a cone, with the keywords `findings`, `weak` and `exact`."""


def milder_cone(cone: Cone, sizes: Floats) -> Cone | None:
    """The cone with the ratios between objectives of these sizes cut down; None if it is mild."""
    normals = cone.normals
    rows, columns = np.nonzero(normals)
    if len(rows) == len(normals):
        return None
    # Each entry times its objective's size is about a factor of its row times one of its column.
    places = np.tile(np.arange(len(rows)), 2), np.concatenate([columns, rows + len(sizes)])
    system = sparse.coo_array((np.ones(2 * len(rows)), places), (len(rows), sum(normals.shape)))
    logs = np.log2(np.abs(normals[rows, columns]) * sizes[columns])
    levels = np.linalg.lstsq(system.toarray(), logs)[0][: len(sizes)]
    order, most = np.argsort(levels), np.log2(tolerances.MILD_CONE)
    steps = np.diff(levels[order])
    if steps.sum() <= most + 1:
        return None
    ranked = np.sort(steps)
    cap = ((most - np.cumsum(ranked) + ranked) / np.arange(len(steps), 0, -1)).max()
    factors = np.ones(len(sizes))
    factors[order[1:]] = np.exp2(np.round(np.cumsum(np.minimum(steps, cap) - steps)))
    return rescaled(cone, factors)


def search_in_two_steps(
    search: Search, model: VectorSubproblems, cone: Cone, mild: Cone, known: Findings, weak: bool
) -> Image:
    first = search(mild, findings=replace(known, proofs=[], directions=[]), weak=weak)
    if first.status is Status.INFEASIBLE:
        return first
    found = replace(first.findings, proofs=known.proofs, directions=known.directions).copy()
    if first.status is Status.STOPPED:
        return Image.without_facets(first.status, found, cone.dimension, [], first.message)
    rays = np.reshape(first.findings.directions, (-1, cone.dimension))
    gains = cleaned_product(rays, cone.normals.T)
    if not weak and ((gains <= 0).all(axis=1) & gains.any(axis=1)).any():
        return Image.without_facets(Status.UNBOUNDED, found, cone.dimension, [])
    for name in ("points", "solutions", "efficient"):
        setattr(found, name, [getattr(found, name)[index] for index in first.chosen])
    has_vertices = first.status is not Status.UNBOUNDED
    second = search(cone, findings=found, weak=weak or has_vertices, exact=True)
    if second.status not in (Status.COMPLETE, Status.APPROXIMATE):
        return second
    second = replace(second, chosen=_vertices(second, model, cone), incidence=None)
    same = second.chosen == list(range(len(first.chosen))) and not len(rays)
    return replace(second, stand_in=(first, mild) if same else None)


def _vertices(image: Image, model: VectorSubproblems, cone: Cone) -> list[int]:
    """The extreme ones among all points found, where values that differ by rounding are ties."""
    assert image.scale is not None
    points = np.array(image.findings.points)
    sizes = np.array(list(map(model.hull_sizes, points, image.findings.solutions)))
    for column, noise in zip(points.T, tolerances.RESOLUTION / 2 * sizes.T, strict=True):
        order = np.argsort(column)
        starts = np.append(True, np.diff(column[order]) > noise[order[1:]] + noise[order[:-1]])
        column[order] = column[order][starts][np.cumsum(starts) - 1]
    hull = InnerHull(cone.rays, np.zeros(cone.dimension), image.scale, 0.0)
    for direction in image.findings.directions:
        hull.add_direction(direction)
    for index, point in enumerate(points):
        hull.add_point(point, index)
    found = sorted(hull.generators[row] for row in hull.extreme_rows(Incidence(hull.engine))[0])
    # The rays may be rounded, which lets a point on a face of the cone stick out of the hull.
    excesses = (cleaned_product(points[index] - points[found], cone.normals.T) for index in found)
    is_beaten = [((each >= 0).all(axis=1) & each.any(axis=1)).any() for each in excesses]
    return [index for index, beaten in zip(found, is_beaten, strict=True) if not beaten]
