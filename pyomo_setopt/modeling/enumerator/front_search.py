"""Running the front search that `solve` is asked for."""

from __future__ import annotations

import math
from dataclasses import replace
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import as_count, as_limit, plain
from pyomo_setopt.deadline import TIME_IS_UP, Deadline, OutOfTimeError
from pyomo_setopt.errors import InputError, ModelError
from pyomo_setopt.fronts import (
    RUNNING,
    Detached,
    Ended,
    Findings,
    Front,
    Image,
    Run,
    Settings,
    VectorSubproblems,
    find_ends,
    front_of,
    inside,
    measure_of,
    ranges_among,
)
from pyomo_setopt.fronts.extreme import find_extreme_points, with_relative_gap
from pyomo_setopt.fronts.nondominated import find_spread
from pyomo_setopt.modeling.compiling import (
    Compiled,
    Summary,
    Watch,
    compile_any,
    fingerprint,
    restored,
    resumed,
    started,
    unambiguous,
)
from pyomo_setopt.modeling.enumerator import part
from pyomo_setopt.modeling.enumerator.task import Task
from pyomo_setopt.status import Status

_USUAL_POINTS, _MOST_POINTS = 20, 100_000
_USUAL_CURVED_GAP = 1e-3  # for the extreme points of a nonlinear model


class PointsWanted(NamedTuple):
    """Which points the user wants. The kind "whole" stands for whichever gives the whole front."""

    kind: str
    most_points: float
    tolerance: float | None
    relative_tolerance: float | None

    @classmethod
    def of(cls, points: Any, tolerance: Any, relative_tolerance: Any) -> PointsWanted:
        gaps = as_limit(tolerance, "tolerance"), as_limit(relative_tolerance, "relative_tolerance")
        if points is None:
            return cls("whole", math.inf, *gaps)
        if isinstance(points := plain(points), Integral) and not isinstance(points, bool):
            return cls("spread", as_count(points, "points", most=_MOST_POINTS), *gaps)
        if not isinstance(points, str) or points not in ("extreme", "all", "spread"):
            raise InputError(
                f'points must be "extreme", "all", "spread" or a whole number, not {points!r}.'
            )
        if points == "all" and any(gaps):
            raise InputError(
                'points="all" finds every point, so it takes no tolerance. Use points="spread".'
            )
        if points == "spread" and 0 in gaps:
            raise InputError('A tolerance of 0 asks for every point. Use points="all".')
        is_usual = points == "spread" and gaps == (None, None)
        return cls(points, _USUAL_POINTS if is_usual else math.inf, *gaps)

    def for_model(self, compiled: Compiled, task: Task) -> PointsWanted:
        """Extreme points span a front only if it is convex."""
        if self.kind != "whole":
            return self
        if compiled.is_linear:
            is_convex = not compiled.problem.is_integer
        else:
            is_convex = task.subproblems(compiled).is_convex
        if is_convex or (len(task.cone.normals) == 1 and not compiled.is_linear):
            return self._replace(kind="extreme")
        if self.tolerance or self.relative_tolerance:
            return self._replace(kind="spread")
        if not compiled.is_linear:
            raise ModelError(
                "The model is nonlinear and not known to be convex, so its whole front cannot be "
                'listed. Pass points=N for N well-spread points, or points="extreme" for those '
                "that weighted sums find."
            )
        return self._replace(kind="all")


def solve(task: Task, wanted: PointsWanted, start: Any, watch: Watch[Front]) -> Front:
    earlier, guide = watch.earlier, restored(start, Front, "start")
    try:
        whole = compile_any(task.goal)
        whole = replace(whole, fingerprint=fingerprint(task.goal, whole, task.cone, task.senses))
    except OutOfTimeError:
        watch.begin(front := _unread(task, wanted, earlier))
        return front if earlier is None else watch.end(front)
    wanted, given = wanted.for_model(whole, task), part.constrained(task, whole)
    given = part.narrowed(task, given) if wanted.kind == "spread" else given
    found = None if earlier is None else resumed(earlier, given, wanted.kind, task.limits)
    starts = (
        None if guide is None or (found and found.points) else started(guide, given, wanted.kind)
    )
    is_convex = not given.problem.is_integer and (
        given.is_linear or (wanted.kind != "all" and task.subproblems(given).is_convex)
    )

    def front_for(image: Image, compiled: Compiled) -> Front:
        status, message = compiled.reported(image.status, image.message)
        is_certified = image.certified or (is_convex and compiled.is_linear)
        image = replace(image, status=status, message=message, certified=is_certified)
        share = is_convex * (
            tolerances.NEW_POINT if compiled.is_linear else tolerances.NONLINEAR_POINT
        )
        image = part.filtered(task, image, wanted.kind, share)
        link = task.link(whole if np.isfinite(task.limits).any() else compiled)
        return front_of(
            image,
            wanted.kind,
            task.goal.names,
            task.senses,
            link,
            is_convex=is_convex,
            limits=task.limits,
        )

    def so_far(image: Image) -> Front:
        if wanted.kind == "extreme":
            image = with_relative_gap(image, task.cone, task.settings.deadline)
        if not given.is_linear and (caveat := task.subproblems(given).caveat):
            image = _unproven(image, caveat)
        return front_for(replace(image, findings=image.findings.copy()), given)

    def search(model: Compiled) -> Image:
        if model is not given:
            return _search(task, model, wanted, None, None)
        watched = replace(task, settings=watch.over(task.settings, so_far))
        return _search(watched, model, wanted, found, starts)

    def summary(image: Image) -> Summary:
        return Summary.of_image(image, task.cone.normals, is_sample=wanted.kind == "spread")

    watch.begin(front_for(Image.empty(len(task.senses), RUNNING), given))
    compiled, image = unambiguous(given, search, summary, task.settings.deadline)
    return watch.end(front_for(image, compiled))


def _unread(task: Task, wanted: PointsWanted, earlier: Front | None) -> Front:
    """The front of a model that there was no time to read. Saving it loses no earlier work."""
    if earlier is not None:
        reason = f"{TIME_IS_UP} before the model was read, so this is the front to resume"
        return replace(earlier, status=Status.STOPPED, message=reason)
    image = Image.empty(len(task.senses), TIME_IS_UP)
    kind = wanted.kind.replace("whole", "all")
    return front_of(image, kind, task.goal.names, task.senses, Detached([], {}, ""))


def _search(
    task: Task,
    compiled: Compiled,
    wanted: PointsWanted,
    found: Findings | None,
    starts: Findings | None,
) -> Image:
    if wanted.kind == "all":
        if not compiled.is_linear:
            raise ModelError(
                'The model is not linear, so points="all" cannot list its front. Use points=N for '
                "N well-spread points with a proven gap."
            )
        return task.all_points(compiled, starts or found)[0]
    if wanted.kind == "extreme" and compiled.is_linear and wanted.relative_tolerance is None:
        image = task.extreme_points(compiled, tolerance=wanted.tolerance, findings=starts or found)
        return with_relative_gap(image, task.cone, task.settings.deadline)
    model = task.subproblems(compiled)
    if wanted.kind == "extreme":
        image = _coarse_hull(task, compiled, model, wanted, starts or found)
    else:
        image = find_spread(
            model,
            task.cone,
            task.settings,
            count=wanted.most_points,
            relative_tolerance=wanted.relative_tolerance,
            tolerance=wanted.tolerance,
            findings=found,
            starts=starts,
        )
        image = task.bounded(image, compiled)
    return _unproven(image, model.caveat) if model.caveat and image.chosen else image


def _coarse_hull(
    task: Task,
    compiled: Compiled,
    model: VectorSubproblems,
    wanted: PointsWanted,
    found: Findings | None,
) -> Image:
    """Extreme points to a relative tolerance, for which the ends must first give the ranges."""
    cone, run = task.cone, Run("the ends of the front", model, task.settings, found)
    found, share = run.findings, wanted.relative_tolerance
    found.ends = {}  # the hull search does not keep their places
    try:
        reason = run.carry_out(lambda: TIME_IS_UP * find_ends(run, model), lambda why: why)
    except Ended as end:
        if end.status is Status.INFEASIBLE or not compiled.is_linear:
            return task.bounded(
                Image.without_facets(end.status, found, cone.dimension, []), compiled
            )
        first = task.extreme_points(compiled, tolerance=np.inf, findings=replace(found, ends={}))
        ranges, found, reason = ranges_among(first.points), first.findings, first.message
    else:
        ranges = measure_of(found, model, cone).ranges if found.ends else model.units
    if not compiled.is_linear:
        share = _USUAL_CURVED_GAP if share is None and wanted.tolerance is None else share
        if 0 in (share, wanted.tolerance):
            raise InputError(
                "A nonlinear model's front may be curved, so it needs a tolerance above 0."
            )
    options: dict[str, Any] = {"tolerance": wanted.tolerance, "findings": replace(found, ends={})}
    if share is not None:
        least = 0.0 if compiled.is_linear else tolerances.NONLINEAR_POINT
        options["allowance"] = max(min(share, 1 / tolerances.NEW_POINT) - least, least) * inside(
            cone, ranges
        )
    if reason:  # only to make a hull of what is known
        task = replace(task, settings=Settings(Deadline(0)))
    if compiled.is_linear:
        image = task.extreme_points(compiled, **options)
    else:
        model.units = ranges
        image = find_extreme_points(model, cone, task.settings, **options)
    image = replace(image, message=reason or image.message)
    return with_relative_gap(image, cone, run.deadline, ranges)


def _unproven(image: Image, caveat: str) -> Image:
    status = Status.STOPPED if image.status is Status.STOPPED else Status.APPROXIMATE
    message = "; ".join(filter(None, [image.message, caveat]))
    return replace(image, status=status, gap=np.inf, relative_gap=np.inf, message=message)
