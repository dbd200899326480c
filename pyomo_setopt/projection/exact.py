"""Every vertex and facet of a linear model's projection: the hull search under the cone {0}."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.linalg import null_space, qr

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, cleaned_product
from pyomo_setopt.fronts import Findings, Image, LinearSubproblems, Run, Settings, VectorProgram
from pyomo_setopt.fronts.extreme import HullSearch
from pyomo_setopt.geometry import Cone
from pyomo_setopt.projection.supports import push
from pyomo_setopt.status import Status


class _VertexSearch(HullSearch):
    """The findings span the space. Every point is efficient, so no weights need a tilt."""

    def _update_tilt(self) -> None:
        self._tilt = np.zeros(self._cone.dimension)


def affine_hull(run: Run, model: LinearSubproblems, most_solves: float) -> Floats:
    """Steps that span the projection. Each direction across them is shown flat by two solves."""
    found, size = run.findings, len(model.units)
    if not found.points:
        push(run, [np.zeros(size)], most_solves)
    origin = found.points[0]
    sizes = np.max(list(map(model.sizes, found.points, found.solutions)), axis=0)
    spread = np.ptp(found.points, axis=0)
    units = np.where(
        spread > 0,
        np.maximum(spread, tolerances.LEAST_RANGE * sizes),
        np.maximum(sizes, model.units),
    )
    steps, flat = np.zeros((2, 0, size))
    while len(steps) + len(flat) < size:
        normal = null_space(np.vstack([steps, flat, np.zeros(size)]))[:, 0]
        normal *= np.abs(normal) > tolerances.ROUNDING
        for is_asked in (False, True):
            if is_asked:
                push(run, [normal / units, -normal / units], most_solves)
            rays = np.reshape(found.directions, (-1, size)) / units
            moves = np.vstack(
                [
                    (np.array(found.points) - origin) / units,
                    rays / np.abs(rays).max(axis=1, keepdims=True),
                ]
            )
            heights = np.abs(moves @ normal)
            least = (
                tolerances.RESOLUTION * np.abs(normal) @ np.maximum(sizes / units, 1)
                if is_asked
                else tolerances.NARROW
            )
            if heights.max() > least:
                steps = np.vstack([steps, moves[heights.argmax()]])
                break
        else:
            flat = np.vstack([flat, normal])
    return steps * units


def find_vertices(
    model: LinearSubproblems, steps: Floats, found: Findings, settings: Settings, most_solves: float
) -> Image:
    """It runs in as many of the coordinates as `steps` has rows, from which the others follow.

    The findings of a search that is stopped are kept; its image holds nothing else.
    """
    size, given = len(model.units), model.given
    if not len(steps):
        return Image.without_facets(Status.COMPLETE, found, size, [0])
    lengths = np.abs(steps).max(axis=0)
    kept = np.sort(
        qr(steps / np.where(lengths > 0, lengths, 1), mode="r", pivoting=True)[1][: len(steps)]
    )
    problem = VectorProgram(given.program, given.costs[kept], given.constants[kept])
    own = (
        model if len(kept) == size else LinearSubproblems(problem, np.eye(len(kept)), model.solver)
    )
    planes = [
        p[[*kept, -1]] for p in found.proofs if not np.delete(p[:-1], kept).any() and p[:-1].any()
    ]
    start = replace(
        found,
        points=[y[kept] for y in found.points],
        directions=[r[kept] for r in found.directions],
        proofs=planes,
    )
    run = Run("the vertices of a projection", own, settings, start)
    nothing = np.zeros((0, len(kept)))
    search = _VertexSearch(run, own, Cone.from_rays(nothing), np.zeros((1, len(kept))), True, False)
    search.most_solves = most_solves
    others: Floats = np.asarray(np.linalg.solve(steps[:, kept], steps))
    others[:, kept] = np.eye(len(kept))

    def widened(image: Image) -> Image:
        inner, axes = image.findings, np.eye(size + 1)[[*kept, -1]]
        outcomes = [given.outcome(x.unpacked()) for x in inner.solutions[len(found.points) :]]
        whole = replace(
            inner,
            points=found.points + outcomes,
            solutions=list(inner.solutions),
            efficient=[True] * len(inner.points),
            directions=[cleaned_product(ray, others) for ray in inner.directions],
            proofs=found.proofs + [proof @ axes for proof in inner.proofs],
        )
        rays = cleaned_product(image.directions, others)
        return replace(
            Image.without_facets(image.status, whole, size, image.chosen, image.message),
            directions=rays,
        )

    def so_far() -> Image:
        return widened(Image.without_facets(Status.STOPPED, run.findings, len(kept), []))

    return run.carry_out(
        lambda: widened(search.complete()), lambda why: widened(search.stopped(why)), so_far
    )
