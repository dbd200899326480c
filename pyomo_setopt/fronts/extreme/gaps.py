"""The relative gap of a hull of extreme points, also of one whose search was cut short."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.fronts import Image, inside, ranges_among
from pyomo_setopt.fronts.extreme.hull import InnerHull
from pyomo_setopt.geometry import Cone
from pyomo_setopt.solvers import open_session
from pyomo_setopt.solvers.programs import LinearProgram
from pyomo_setopt.status import Status

MOST_PLANES = 1_000
_MOST_FACETS = 500  # each takes an LP, after the time limit


def with_relative_gap(
    image: Image, cone: Cone, deadline: Deadline, ranges: Floats | None = None
) -> Image:
    """The image with these ranges, or else those of its points, and its gap in them."""
    ranges = ranges_among(image.points) if ranges is None else ranges
    steps, gap = inside(cone, ranges), image.relative_gap
    if image.status is Status.STOPPED:
        gap = _between_hull_and_planes(image, cone, ranges, steps, deadline.with_grace())
    elif image.shortfalls is not None:
        gap = float((image.shortfalls / (image.normals @ steps)).max(initial=0.0))
    return replace(image, ranges=ranges, relative_gap=gap)


def _between_hull_and_planes(
    image: Image, cone: Cone, ranges: Floats, steps: Floats, end: Deadline
) -> float:
    """How far the outer polyhedron of the proofs reaches beyond a hull of the earliest points."""
    found = image.findings
    if not image.chosen or not found.proofs:
        return np.inf
    origin = image.points[0]
    hull = InnerHull(cone.rays, origin, ranges, tolerances.INCIDENCE[0])
    for direction in found.directions:
        hull.add_direction(direction)
    for index in sorted(image.chosen):
        hull.add_point(found.points[index], index, ranges)
        if hull.engine.n_rays > _MOST_FACETS or end.passed:
            break
    proofs = np.array(found.proofs[-MOST_PLANES:])
    rows, levels = proofs[:, :-1] * ranges, proofs[:, -1] - proofs[:, :-1] @ origin
    outer, gap = open_session(LinearProgram.build(rows, levels)), 0.0
    for normal, offset in zip(
        *hull.inequalities(hull.facet_slots()[: 20 * _MOST_FACETS]), strict=True
    ):
        least = outer.minimize(normal * ranges, time_limit=end.remaining)
        if least.status is not Status.OPTIMAL or hull.engine.n_rays > 20 * _MOST_FACETS:
            return np.inf
        gap = max(gap, (offset - normal @ origin - least.value) / (normal @ steps))
    return float(gap + tolerances.NEW_POINT)
