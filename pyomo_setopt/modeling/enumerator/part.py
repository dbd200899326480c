"""The part of a front that `within=` and `max_rate=` ask for.

A rate makes the cone wider. A limit on the worse side becomes a constraint, provided that nothing
beyond it can dominate an outcome inside. Any other limit filters the result, since a constraint
would make dominated outcomes efficient.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pyomo_setopt import fronts, tolerances
from pyomo_setopt.arrays import Flags, Floats, as_floats
from pyomo_setopt.errors import InputError
from pyomo_setopt.fronts import Image, Packed, Segment, inside, place_of, ranges_among
from pyomo_setopt.fronts.nondominated import Cover
from pyomo_setopt.geometry import Cone, order_of
from pyomo_setopt.modeling.compiling import Compiled
from pyomo_setopt.modeling.enumerator.task import Task
from pyomo_setopt.status import Status


def read_limits(within: Any, names: Sequence[str], senses: Sequence[int]) -> Floats:
    """The least and the most of each objective, in two rows, once it is minimised."""
    limits = fronts.no_limits(len(names))
    if not isinstance(within, Mapping | None):
        raise InputError('within must be a dictionary, such as {"cost": (None, 3e5)}.')
    for key, pair in (within or {}).items():
        place, what = place_of(key, "within", names), f"within[{key!r}]"
        if np.shape(pair) != (2,):
            raise InputError(f"{what} must be a pair (least, most), with None for no limit.")
        given = [
            end if own is None else own for own, end in zip(pair, (-np.inf, np.inf), strict=True)
        ]
        least, most = as_floats(given, what, infinite=True)
        if least > most or least == np.inf or most == -np.inf:
            raise InputError(f"{what} leaves no value. Give the least one first.")
        limits[:, place] = np.sort(senses[place] * np.array([least, most]))
    return limits


def widened(cone: Cone, max_rate: Any, names: Sequence[str]) -> Cone:
    """The cone under which an outcome also loses if it pays more than these rates for a gain."""
    if not isinstance(max_rate, Mapping | None):
        raise InputError('max_rate must be a dictionary, such as {("cost", "CO2"): 500}.')
    if not max_rate:
        return cone
    rays = np.zeros((len(max_rate), len(names)))
    for ray, (pair, given) in zip(rays, max_rate.items(), strict=True):
        places = (
            [place_of(key, "max_rate", names) for key in pair] if isinstance(pair, tuple) else []
        )
        if len(places) != 2 or places[0] == places[1]:
            raise InputError(f"A key of max_rate must be a pair of two objectives, not {pair!r}.")
        if (rate := as_floats(given, f"max_rate[{pair!r}]")).ndim or rate <= 0:
            raise InputError(f"max_rate[{pair!r}] must be a positive number.")
        ray[places] = rate, -1
    wider = Cone.from_rays(np.vstack([cone.rays, rays]), direction=None)
    if not len(wider.normals) or np.any(wider.contains(-rays)):
        raise InputError(
            "The rates in max_rate contradict each other: trading in a circle at them would lose "
            "nothing. Raise one, so that their product round each circle exceeds 1."
        )
    return Cone.from_normals(wider.normals, direction=cone.direction)


def constrained(task: Task, compiled: Compiled) -> Compiled:
    """The model with the limits that may be constraints."""
    for place in np.flatnonzero(np.isfinite(task.limits[1]) & _may_constrain(task.cone)).tolist():
        compiled = compiled.with_limit(place, task.limits[1, place])
    return compiled


def narrowed(task: Task, compiled: Compiled) -> Compiled:
    """With two objectives, a limit on the better side of one is also a limit on the other."""
    if task.cone.dimension != 2 or not order_of(task.cone).is_orthant:
        return compiled
    for place in np.flatnonzero(np.isfinite(task.limits[0])).tolist():
        model = task.subproblems(
            compiled.with_limit(place, task.limits[0, place]), np.eye(2)[[1 - place]]
        )
        (answer,) = fronts.minima(model, task.settings)
        if answer.solution is not None:
            compiled = compiled.with_limit(1 - place, answer.point[1 - place])
    return compiled


def _may_constrain(cone: Cone) -> Flags:
    return np.asarray((cone.rays >= 0).all(axis=0))


def are_inside(task: Task, points: Floats, share: float, ranges: Floats | float = 0.0) -> Flags:
    """For each point, whether it passes the filters, up to rounding and a share of `ranges`."""
    least, most = task.limits[0], np.where(_may_constrain(task.cone), np.inf, task.limits[1])
    room = tolerances.ROW * np.abs(points) * (points % 1 != 0) + share * ranges
    return np.asarray(((points + room >= least) & (points - room <= most)).all(axis=1))


def filtered(task: Task, image: Image, kind: str, share: float) -> Image:
    """The image without what lies outside the limits. `share` is the resolution of its points."""
    if (before := image.ranges) is None or not image.chosen:
        return image
    whole, is_kept = image, are_inside(task, image.points, share, before)
    image = replace(
        image, chosen=[i for i, keep in zip(image.chosen, is_kept, strict=True) if keep]
    )
    if image.findings.segments:
        image = _clipped(task, image)
    if image.chosen == whole.chosen and image.findings.segments == whole.findings.segments:
        return whole
    found, cone = image.findings, task.cone
    ranges = ranges_among(
        np.vstack([image.points, *(found.points[i] for s in found.segments for i in s[:2])])
    )
    gap, steps = image.relative_gap, cone.normals @ inside(cone, ranges)
    if gap and kind == "extreme":
        gap *= float((before / ranges).max())
    elif gap and image.chosen and not whole.findings.segments and kind == "spread":
        points = ((z, 0 * z) for z in image.points @ cone.normals.T)
        proofs = [*fronts.ideal_proofs(found, len(steps)), *found.proofs]
        gap = Cover(steps, points, proofs, task.settings.deadline).gap()
    elif gap:
        gap = np.inf
    if kind == "extreme":
        note = (
            f"within leaves out {np.count_nonzero(~is_kept)} corners and the edges to them, since "
            "a limit that cannot be a constraint only filters"
        )
        image = replace(image, message="; ".join(filter(None, [image.message, note])))
    rise = float((steps / (cone.normals @ cone.direction)).max())
    absolute = image.gap if kind == "extreme" or not gap else gap * rise
    return replace(image, ranges=ranges, relative_gap=gap, gap=absolute, incidence=None)


def _clipped(task: Task, image: Image) -> Image:
    """Cut a frontier's segments at the limits. Its proofs concern the whole, so they go."""
    found, chosen = replace(image.findings.copy(), segments=[], proofs=[]), list(image.chosen)
    for first, last, *closed in image.findings.segments:
        start, step = found.points[first], found.points[last] - found.points[first]
        is_in = are_inside(
            task, np.array([start, start + step]), tolerances.RESOLUTION, np.abs(step)
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = np.sort((task.limits - start) / step, axis=0)
        cuts = np.where(
            is_in, [0.0, 1.0], [np.nanmax(shares[0], initial=0), np.nanmin(shares[1], initial=1)]
        )
        if cuts[0] >= cuts[1]:
            continue
        places, (x, y) = [first, last], (found.solutions[i].unpacked() for i in (first, last))
        for end in np.flatnonzero(~is_in).tolist():
            places[end], closed[end] = len(found.points), True
            point = np.clip(start + cuts[end] * step, *task.limits)
            found.add_point(point, Packed(x + cuts[end] * (y - x)), image.status is Status.COMPLETE)
            chosen.append(places[end])
        found.segments.append(Segment(places[0], places[1], bool(closed[0]), bool(closed[1])))
    return replace(image, findings=found, chosen=chosen)
