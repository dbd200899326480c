"""Minimal designs whose sets together span the upper image.

The solution concept is that of Löhne and Schrage, "An algorithm to solve polyhedral convex set
optimization problems", and of Löhne, "A solution method for arbitrary polyhedral convex set
optimization problems".
"""

from __future__ import annotations

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, unit_vector
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.errors import ModelError
from pyomo_setopt.fronts import (
    Ended,
    Findings,
    Image,
    Interrupted,
    LinearSubproblems,
    Packed,
    check_time,
    inside,
    ranges_among,
)
from pyomo_setopt.fronts.extreme import find_extreme_points
from pyomo_setopt.set_optimization import (
    Found,
    Job,
    MovingBounds,
    SetSearch,
    steps_of,
    vertex_weights,
)
from pyomo_setopt.set_optimization.designs.designer import Design, Designer, KnownImage
from pyomo_setopt.solvers import open_session
from pyomo_setopt.status import Status

_NEAREST = 2
_LEAST_SECONDS = 0.05  # for one more turn of the search for the front


def find_designs(
    problem: MovingBounds, job: Job, names: list[str], count: int | None, tolerance: float | None
) -> Found:
    """With a `count` or a relative `tolerance`, only as many as those allow or need."""
    _check_integers(problem, names)
    search = _DesignSearch(problem, job, count, tolerance)
    return search.carry_out(search.complete)


def improved_design(problem: MovingBounds, job: Job, solution: Floats) -> Found:
    """A minimal design whose set holds that of this joint solution; none, if it is minimal."""
    search = SetSearch("a minimal design", Designer(problem, job), job)

    def improve() -> None:
        best, is_better = search.one(Designer.improved, solution)
        search.found.solutions += [best[: problem.program.n_cols]] * is_better

    return search.carry_out(improve)


def _check_integers(problem: MovingBounds, names: list[str]) -> None:
    program = problem.program
    open_ended = program.integer & np.isinf(program.col_upper - program.col_lower)
    if open_ended[problem.used].any():
        session = open_session(problem.joint.program.recession(1.0))
        for column in problem.used[open_ended[problem.used]].tolist():
            axis = unit_vector(problem.joint.program.n_cols, column)
            if any(session.minimize(sign * axis).value < -tolerances.ROW for sign in (1, -1)):
                raise ModelError(
                    f"The set depends on the integer variable {names[column]}, which is unbounded. "
                    "Give it bounds."
                )


class _DesignSearch(SetSearch):
    def __init__(
        self, problem: MovingBounds, job: Job, count: int | None, tolerance: float | None
    ) -> None:
        super().__init__("minimal designs", Designer(problem, job), job)
        self._count, self._tolerance = count, tolerance
        self._problem, self._job, self._size = problem, job, problem.program.n_cols
        self._designs: list[Design] = []
        self._done: set[bytes] = set()
        """The vertices that a design was made for, also in earlier turns."""

    def complete(self) -> None:
        """Under a time limit the front gets half of what is left, so that designs get some too."""
        job, findings = self._job, Findings()
        subproblems = LinearSubproblems(self._problem.joint, job.cone.normals, job.solver)
        for design in self.ask([(Designer.completed, x) for x in job.known[: self._count]]):
            self._designs.append(design)
            self.found.solutions.append(design.solution[: self._size])
        while True:
            left = self.run.deadline.remaining
            turn = Deadline(left and max(left / 2, min(left, _LEAST_SECONDS)))
            settings = job.inner(turn)
            image = find_extreme_points(
                subproblems, job.cone, settings, findings=findings, weak=True
            )
            self.take_in(image, findings.solves)
            if image.status is Status.UNBOUNDED:
                axes = np.eye(job.cone.dimension)
                self.found.image = Image.spanned_by(0 * axes[:1], np.vstack([axes, -axes]))
                if self._every_set_is_the_whole_space():
                    return
                raise Ended(image.status)
            self.found.is_exact &= image.status is not Status.APPROXIMATE
            if image.status is not Status.STOPPED:
                self.found.image = image
            is_whole = self._count is None and self._tolerance is None
            if image.chosen:
                (self._cover_vertices if is_whole else self._cover_some)(image)
            if image.status is not Status.STOPPED:
                self.found.gap = 0.0 if is_whole and self.found.is_exact else self.found.gap
                return self._cover_directions(image)
            findings = image.findings
            check_time(self.run.deadline)

    def _every_set_is_the_whole_space(self) -> bool:
        program = self._problem.joint.program
        session, time_limit = open_session(program, self._job.solver), self.run.deadline.remaining
        some = session.minimize(np.zeros(program.n_cols), time_limit=time_limit)
        if not len(some.x):
            raise Interrupted(some.message)
        if len(self.one(Designer.outline, some.x).normals):
            return False
        self.found.solutions[:] = [some.x[: self._size]]
        return True

    def _starts(self, image: Image) -> tuple[list[Packed], Floats, KnownImage | None]:
        """The vertices' solutions, each decision's spread among them, and the image if whole."""
        stored = [image.findings.solutions[place] for place in image.chosen]
        spread = np.ptp([each.unpacked()[: self._size] for each in stored], axis=0)
        steps = steps_of(self._problem.joint, stored[0].unpacked())[: self._size]
        self._steps, known = np.maximum(steps, spread), None
        if image.status is Status.COMPLETE and image.scale is not None:
            known = KnownImage(image.points, self._own_rays(image), image.scale)
        return stored, spread, known

    def _cover_some(self, image: Image) -> None:
        """Each next design goes through the vertex that lies farthest from the sets so far."""
        (stored, spread, known), points = self._starts(image), image.points
        ranges = ranges_among(points)
        direction = inside(self._job.cone, ranges)
        shifts, normals, seen = np.full(len(points), np.inf), _some_normals(image), 0
        enough = max(self._tolerance or 0.0, tolerances.GIVEN_SET_GAIN)
        # The first is the vertex nearest to the ideal point.
        place = int(((points - points.min(axis=0)) / ranges).max(axis=1).argmin())
        while True:
            for design in self._designs[seen:]:
                assert design.outline is not None
                shifts = np.minimum(shifts, design.outline.shifts(points, direction))
                place, seen = int(shifts.argmax()), seen + 1
            gap = float(shifts.max())
            self.found.gap = np.inf if known is None else gap * (gap > tolerances.GIVEN_SET_GAIN)
            if gap <= enough or len(self._designs) == self._count:
                break
            design = self.one(Designer.through, stored[place].unpacked(), normals, spread, known)
            self._add(self.one(Designer.outlined, design), points[place])
            shifts[place] = 0.0
            place = int(shifts.argmax())
        if self._tolerance is not None and gap > enough and known is not None:
            self.found.message = "so few sets do not reach the tolerance"
        self.found.status = Status.APPROXIMATE

    def _cover_vertices(self, image: Image) -> None:
        """First the designs that alone attain a vertex, since every answer needs those."""
        problem, points, (stored, spread, known) = self._problem, image.points, self._starts(image)
        order = [i for i in np.lexsort(points.T[::-1]) if points[i].tobytes() not in self._done]
        normals, weights = _some_normals(image), vertex_weights(image)
        tried = [] if problem.joint.is_integer else [i for i in order if weights[i].any()]
        queries = [(Designer.is_alone, stored[i].unpacked(), weights[i], spread) for i in tried]
        for i, query, is_alone in zip(tried, queries, self.ask(queries), strict=True):
            if is_alone:
                self._add(Design(query[1]), points[i])
        order = [i for i in order if points[i].tobytes() not in self._done]
        needed, holders = len(self._designs), dict[int, Design]()
        while order:
            batch: list[int] = []
            while order and len(batch) < self.run.slots:
                if holder := self._holder(image, i := order.pop(0), self._designs):
                    holders[i] = holder
                else:
                    batch.append(i)
            starts = [
                (Designer.through, stored[i].unpacked(), normals, spread, known) for i in batch
            ]
            first = len(self._designs)
            for i, design in zip(batch, list(self.ask(starts)), strict=True):
                holder = self._holder(image, i, self._designs[first:])
                holders[i] = holder or self._add(design, points[i])
        if image.status is not Status.STOPPED:
            self._drop_spare(image, self._designs[needed:], holders)

    def _drop_spare(self, image: Image, designs: list[Design], holders: dict[int, Design]) -> None:
        """Drop each of these designs whose vertices later ones turn out to hold."""
        for design in designs:
            others, heirs = [each for each in self._designs if each is not design], {}
            for place in (place for place, holder in holders.items() if holder is design):
                if (heir := self._holder(image, place, others)) is None:
                    break
                heirs[place] = heir
            else:
                del self.found.solutions[[each is design for each in self._designs].index(True)]
                self._designs, holders = others, holders | heirs

    def _holder(self, image: Image, place: int, designs: list[Design]) -> Design | None:
        """A design that holds a vertex. Of those that need an LP, only the nearest are asked."""
        point, used = image.findings.points[image.chosen[place]], self._problem.used
        for design in designs:
            if design.outline and design.outline.excess(point[None])[0] <= tolerances.SET_GAIN:
                return design
        plain = [design for design in designs if design.outline is None]
        x = image.findings.solutions[image.chosen[place]].unpacked()[used]
        decisions = np.reshape([design.solution[used] for design in plain], (len(plain), len(used)))
        nearest = np.argsort((np.abs(decisions - x) / self._steps[used]).sum(axis=1))[:_NEAREST]
        return next(
            (plain[i] for i in nearest if self.one(Designer.holds, plain[i].solution, point)), None
        )

    def _add(self, design: Design, vertex: Floats) -> Design:
        """Keep the design, or return an equal one that is kept."""
        self._done.add(vertex.tobytes())
        x, used = design.solution[: self._size], self._problem.used
        known = np.reshape(self.found.solutions, (len(self._designs), self._size))[:, used]
        same = np.abs(known - x[used]) <= tolerances.NEW_POINT * self._steps[used]
        for place in np.flatnonzero(same.all(axis=1)).tolist():
            return self._designs[place]
        self._designs.append(design)
        self.found.solutions.append(x)
        return design

    def _own_rays(self, image: Image) -> Floats:
        return image.directions[~self._job.cone.contains(image.directions)]

    def _cover_directions(self, image: Image) -> None:
        """Those that every set has need no direction of the decisions."""
        assert image.scale is not None
        rays = self._own_rays(image)
        if not len(rays):
            return
        own = self.one(Designer.outline, self._designs[0].solution).normals
        rays = rays / np.abs(rays / image.scale).max(axis=1, keepdims=True)
        falls = rays @ own.T < -tolerances.SET_GAIN * (np.abs(own) @ image.scale)
        queries = [
            (Designer.direction, ray, _some_normals(image)) for ray in rays[falls.any(axis=1)]
        ]
        used, known = self._problem.used, list[Floats]()
        for solution in self.ask(queries):
            x = solution[: self._size]
            shape = x[used] / self._steps[used]
            shape /= np.abs(shape).max()
            if not any(np.abs(shape - other).max() <= tolerances.SET_GAIN for other in known):
                known.append(shape)
                self.found.directions.append(x / np.abs(x[used]).max() + 0.0)


def _some_normals(image: Image) -> Floats:
    """The outermost normals of the facets, and their mean, in the units of the image."""
    assert image.scale is not None
    scaled = image.normals * image.scale
    if not len(scaled):
        return scaled
    scaled /= np.abs(scaled).sum(axis=1, keepdims=True)
    outermost = scaled[np.unique(scaled.argmax(axis=0))]
    return np.unique(np.vstack([outermost, outermost.mean(axis=0)]), axis=0) / image.scale
