"""Every nondominated point of an integer model.

After Tamby and Vanderpooten, "Enumeration of the nondominated set of multiobjective discrete
optimization problems": minimise the first coordinate below a zone's other bounds. The optimum is
a new point, or proves that zone empty, along with every zone that it covers.

A solver spends a small zone's time in starting up, so by default our own branch and bound tries
first. With more than two objectives a small model is also enumerated, by turns.
"""

from __future__ import annotations

import time
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pyomo_setopt import kernels, tolerances
from pyomo_setopt.arrays import Floats, cleaned_product, whole_where_near
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.errors import ModelError
from pyomo_setopt.fronts import (
    RUNNING,
    Findings,
    Image,
    Interrupted,
    LinearSubproblems,
    Packed,
    Run,
    Settings,
    Subproblems,
    VectorProgram,
    check_time,
    corner_proof,
    inside,
    ranges_among,
)
from pyomo_setopt.fronts.extreme import OracleSubproblems, find_extreme_points
from pyomo_setopt.fronts.nondominated.branch_and_bound import BranchAndBound
from pyomo_setopt.fronts.nondominated.cover import Cover
from pyomo_setopt.fronts.nondominated.enumeration import Entries, Enumeration
from pyomo_setopt.fronts.nondominated.lattice import MOST_STEPS, Lattice
from pyomo_setopt.fronts.nondominated.whole_program import WholeProgram
from pyomo_setopt.geometry import Cone, SearchRegion, within
from pyomo_setopt.solvers import Session, Solver, open_session
from pyomo_setopt.solvers.back_ends import Highs
from pyomo_setopt.solvers.programs import Solution
from pyomo_setopt.status import Status

_LARGEST_COST = 1e9  # up to which ties are broken within one solve
_ACCURACY = 0.25  # of a step
_FIRST_TURN, _TURNS = 0.05, 0.5  # of enumeration: seconds, and then a share of the zones' time
_TOO_MANY_DIGITS = "the objectives have too many digits to tell their values apart"
_SLABS = 6  # for each worker, into which two objectives' range is split at most


class _Zone(NamedTuple):
    """Minimise coordinate `axis`, and break ties by the sum, with each at most its bound."""

    axis: int
    bounds: Floats
    lowest: Floats
    start: Packed | None
    bound: Floats
    """The zone, in the search's own coordinates."""


class _ZoneSubproblems(Subproblems):
    """The model, with a row for each coordinate."""

    def __init__(self, problem: VectorProgram, lattice: Lattice, solver: Solver) -> None:
        problem = problem.simplified()
        self.rows = whole_where_near(cleaned_product(lattice.axes, problem.costs))
        self._constants = lattice.axes @ problem.constants
        self._program, self._solver = problem.program, solver
        ends = self._program.col_bounds
        with np.errstate(invalid="ignore"):
            tops = np.where(self.rows == 0, 0, self.rows * np.where(self.rows > 0, *ends[::-1]))
        self._highest = tops.sum(axis=1)
        self._session: Session | None = None
        self._own: BranchAndBound | None = None
        allows_kernels = solver.back_end is Highs and not solver.tee
        self.whole = WholeProgram.of(self._program) if allows_kernels else None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_session": None, "_own": None}

    def _solve(
        self, weights: Floats, bounds: Floats, start: Floats | None, deadline: Deadline
    ) -> Solution:
        rows, whole = self.rows, self.whole
        if self._own is None and self._solver.is_default and whole and whole.is_exact(rows):
            self._own = BranchAndBound(self._program, whole, rows)
        self.solves += 1
        if own := self._own:
            if start is not None:
                own.add(start)
            if solution := own.minimize(weights, bounds, deadline):
                return solution
            start = own.incumbent(weights, bounds)
        if self._session is None:
            self._session = open_session(self._program.with_rows(rows), self._solver)
        self._trusts_solver, began = True, time.monotonic()
        self._session.set_row_bounds(self._program.n_rows + np.arange(len(rows)), -np.inf, bounds)
        solution = self._session.minimize(
            weights @ rows,
            time_limit=deadline.remaining,
            start=start,
            accuracy=_ACCURACY,
            constant=float(weights @ self._constants),
        )
        if own:
            own.note_solver(time.monotonic() - began)
        return solution

    def answer(self, zone: _Zone, deadline: Deadline) -> tuple[Solution, float, bool]:
        """The solution, the steps by which a MIP gap may hide a better one, and who says so."""
        rows, solve, self._trusts_solver = self.rows, partial(self._solve, deadline=deadline), False
        others = np.arange(len(rows)) != zone.axis
        start = None if zone.start is None else zone.start.unpacked()
        weight = 1 + np.ceil((np.minimum(zone.bounds, self._highest) - zone.lowest)[others].sum())
        if (
            np.isfinite(weight)
            and weight * np.abs(rows[zone.axis]).max(initial=0) <= _LARGEST_COST
            and np.abs(rows).max(initial=0) <= MOST_STEPS
        ):
            weight = max(weight, 1.0)
            solution = first = solve(np.where(others, 1.0, weight), zone.bounds, start)
        else:
            weight, solution = 1.0, solve(1.0 - others, zone.bounds, start)
            first = solution
            # No solver proves an optimum to so many digits, but it finds what meets a bound.
            while first.status is Status.OPTIMAL and np.abs(rows[zone.axis]).max() > MOST_STEPS:
                bounds = np.where(others, zone.bounds, rows @ first.x - 0.5)
                if (lower := solve(1.0 - others, bounds, None)).status is Status.INFEASIBLE:
                    break
                if lower.value >= first.value:
                    lower = Solution.without_point(Status.STOPPED, _TOO_MANY_DIGITS)
                solution = first = lower
            if np.isfinite(first.value):
                solution = solve(np.ones(len(rows)), rows @ first.x + 0.5, first.x)
        gap = first.value - first.least if first.status is Status.APPROXIMATE else 0.0
        return solution, np.ceil(np.floor(gap + _ACCURACY) / weight), self._trusts_solver


def find_all_points(
    problem: VectorProgram,
    cone: Cone,
    lattice: Lattice,
    solver: Solver,
    settings: Settings,
    *,
    findings: Findings | None = None,
) -> Image:
    """The nondominated set; its facets are those of its convex hull plus the cone."""
    model = _ZoneSubproblems(problem, lattice, solver)
    run = Run("all nondominated points", model, settings, findings)
    search, found = _ZoneSearch(run, problem, lattice, model), run.findings

    def result(status: Status, reason: str) -> Image:
        image = Image.without_facets(
            status, found, cone.dimension, search.finish(bool(reason)), reason
        )
        image = replace(
            image, ranges=ranges_among(image.points), certified=not search.trusts_solver
        )
        has_gap = image.chosen and (reason or search.gaps.any())
        return _with_gap(image, cone, lattice, settings.deadline) if has_gap else image

    stopped = partial(result, Status.STOPPED)
    image = run.carry_out(lambda: result(search.complete(), ""), stopped, partial(stopped, RUNNING))
    if (status := image.status) is Status.UNBOUNDED:
        return without_a_finite_front(problem, cone, solver, settings, found)
    if status is not Status.COMPLETE:
        return image
    points = image.points
    best = OracleSubproblems.of_points(points, cone.normals)
    hull = find_extreme_points(best, cone, Settings(settings.deadline.with_grace()))
    if hull.status is Status.STOPPED:
        reason = f"every point is there, but before their facets were, {hull.message}"
        return replace(image, status=hull.status, message=reason)
    gap = float((search.gaps / (lattice.axes @ cone.direction)).max())
    return replace(
        image,
        status=Status.APPROXIMATE if gap else status,
        gap=gap,
        directions=hull.directions,
        normals=hull.normals,
        offsets=hull.offsets,
    )


def without_a_finite_front(
    problem: VectorProgram, cone: Cone, solver: Solver, settings: Settings, found: Findings
) -> Image:
    """Where an objective is unbounded: an error, unless no solution is efficient at all."""
    subproblems = LinearSubproblems(problem, cone.normals, solver)
    image = find_extreme_points(subproblems, cone, Settings(settings.deadline))
    if image.status in (Status.COMPLETE, Status.APPROXIMATE):
        raise ModelError(
            "An objective is unbounded, so the nondominated set is infinite. Bound the "
            'variables, or use points="extreme" for its extreme points and directions.'
        )
    return Image.without_facets(image.status, found, cone.dimension, [], image.message)


def _with_gap(image: Image, cone: Cone, lattice: Lattice, deadline: Deadline) -> Image:
    """The image with the gap that its proofs leave."""
    assert image.ranges is not None
    steps, noise = cone.normals @ inside(cone, image.ranges), tolerances.NEW_POINT * lattice.steps
    points = ((z, noise) for z in image.points @ cone.normals.T)
    cover = Cover(steps, points, map(corner_proof, image.findings.proofs), deadline)
    return replace(image, relative_gap=cover.gap())


class _ZoneSearch:
    """Coordinates are the whole steps along each axis from the first point."""

    def __init__(
        self, run: Run, problem: VectorProgram, lattice: Lattice, model: _ZoneSubproblems
    ) -> None:
        self._run, self._problem, self._lattice = run, problem, lattice
        self._rows, self._whole = model.rows, model.whole
        self._enumerates = (
            len(lattice.axes) > 2
            and not run.is_stepwise
            and Enumeration.suits(model.whole, model.rows)
        )
        self._enumeration: Enumeration | None = None
        self._found = findings = run.findings
        self._deadline, self._size = run.deadline, len(lattice.axes)
        self._region = SearchRegion(self._size)
        self._known = np.zeros((0, self._size))
        self._anchor = np.zeros(self._size)
        self._lowest = np.full(self._size, -np.inf)
        self.gaps = np.zeros(self._size)
        """The steps along each axis by which a MIP gap may have hidden a better outcome."""
        self._given = len(findings.points)
        self.trusts_solver = bool(findings.proofs)
        for point in findings.points:
            self._note(point)
        for proof in findings.proofs:
            self._prove_empty(np.round(proof / lattice.steps - self._anchor))

    def complete(self) -> Status:
        run = self._run
        running: dict[bytes, Floats] = {}
        began, seconds = time.monotonic(), 0.0
        while True:
            if self._enumerates and np.isfinite(self._lowest).all() and self._region.open.any():
                spent, left = time.monotonic() - began, self._deadline.remaining
                kernels.charge("enumeration", spent)
                seconds += _TURNS * spent if self._enumeration else _FIRST_TURN
                if seconds > 0:
                    began = time.monotonic()
                    self._enumerate(seconds if left is None else min(seconds, left / 4))
                    seconds -= time.monotonic() - began
                began = time.monotonic()
            if self._region.open.any():
                check_time(self._deadline)
            while run.pending < run.slots and (zone := self._next(list(running.values()))):
                running[zone.bound.tobytes()] = zone.bound
                run.submit(zone)
            if not run.pending:
                return Status.COMPLETE
            for zone, (solution, gap, trusts_solver) in run.finished():
                self.trusts_solver |= trusts_solver
                del running[zone.bound.tobytes()]
                if solution.status is Status.STOPPED:
                    raise Interrupted(solution.message)
                nothing = solution.status is Status.INFEASIBLE and not self._found.points
                if nothing or solution.status is Status.UNBOUNDED:
                    return solution.status
                self._use(zone, solution, gap)
            self._run.report(int(self._region.open.sum()))

    def _enumerate(self, seconds: float) -> None:
        """Take a turn. If that ends the enumeration, every zone is closed."""
        found, problem = self._found, self._problem
        if self._enumeration is None:
            assert self._whole is not None
            ones, anchor = np.ones((1, self._size)), found.solutions[0].unpacked()
            entries = Entries(self._rows[None], ones, 0 * ones, anchor, ones[0] / 4)
            self._enumeration = Enumeration.loaded(self._whole, entries, (True,), self._deadline)
            if self._enumeration is None:
                return
            found.solves += self._enumeration.solves
            self._shared = 1
        for solution in found.solutions[self._shared :]:
            self._enumeration.add(solution.unpacked())
        self._shared = len(found.solutions)
        if self._enumeration.advance(Deadline(seconds)):
            for x in self._enumeration.solutions:
                if self._note(outcome := problem.outcome(x), only_if_new=True):
                    found.add_point(outcome, Packed(x), True)
            self._region.empty, self._region.open[:] = self._region.bounds, False
            self.trusts_solver = False

    def _next(self, running: list[Floats]) -> _Zone | None:
        """Each coordinate's least value first; then the widest zone that no running one covers."""
        unknown = np.flatnonzero(np.isinf(self._lowest))
        if len(unknown):
            return None if running else self._zone(int(unknown[0]), np.full(self._size, np.inf))
        zones = self._region.bounds[self._region.open]
        if self._size == 2 and running:
            return self._beside(zones, np.array(running)[:, 1])
        zones[:, 0] = np.inf
        zones = zones[~within(zones, np.reshape(running, (-1, self._size)))]
        if not len(zones):
            return None
        far = 2 * self._known.max(axis=0) - self._lowest + 2
        widths = np.log(np.minimum(zones, far) - self._lowest)[:, 1:].sum(axis=1)
        return self._zone(0, zones[widths.argmax()])

    def _beside(self, zones: Floats, taken: Floats) -> _Zone | None:
        """With two objectives each worker goes down a slab; an idle one halves the tallest."""
        tops = zones[~np.isin(zones[:, 1], taken), 1]
        if not len(tops):
            tops = np.sort(taken)
            below, lowest = np.concatenate([self._known[:, 1], taken]), self._lowest[1]
            heights = np.array([top - below[below < top].max(initial=lowest) for top in tops])
            least = np.ptp(self._known[:, 1]) / (_SLABS * self._run.slots)
            if not max(least, 4) <= heights.max() < np.inf:
                return None
            tops = tops[[heights.argmax()]] - heights.max() // 2
        return self._zone(0, np.array([np.inf, tops.max()]))

    def _zone(self, axis: int, bound: Floats) -> _Zone:
        held = np.flatnonzero((self._known < bound).all(axis=1))
        start = self._found.solutions[held[self._known[held, axis].argmin()]] if len(held) else None
        shift = self._anchor - self._lattice.axes @ self._problem.simplified().constants
        return _Zone(axis, bound - 0.5 + shift, self._lowest + shift, start, bound)

    def _use(self, zone: _Zone, solution: Solution, gap: float) -> None:
        """Under a MIP gap a zone is closed all the same, and the front's gap covers that."""
        closed = zone.bound.copy()
        if solution.status is not Status.INFEASIBLE:
            outcome = self._problem.outcome(solution.x)
            if not (self._coordinates(outcome) < zone.bound).all():
                raise Interrupted(_TOO_MANY_DIGITS)
            if self._note(outcome, only_if_new=True):
                self._found.add_point(outcome, Packed(solution.x), not gap)
            closed[zone.axis] = self._coordinates(outcome)[zone.axis]
        proven = closed.copy()
        proven[zone.axis] -= gap
        if within(self._known + 1, proven[None]).any():
            raise Interrupted("the solver missed a solution that it had found before")
        self.gaps[zone.axis] = max(self.gaps[zone.axis], gap)
        self._prove_empty(closed)

    def _coordinates(self, outcome: Floats) -> Floats:
        return np.round(self._lattice.axes @ outcome - self._anchor)

    def _note(self, outcome: Floats, only_if_new: bool = False) -> bool:
        if not len(self._known):
            self._anchor = self._lattice.axes @ outcome
        point = self._coordinates(outcome)
        is_new = self._region.remove(point)
        if is_new or not only_if_new:
            self._known = np.vstack([self._known, point])
        return is_new

    def _prove_empty(self, bound: Floats) -> None:
        self._region.prove_empty(bound)
        if np.isfinite(bound).sum() == 1:
            self._lowest = np.where(
                np.isfinite(bound), np.maximum(bound, self._lowest), self._lowest
            )

    def finish(self, is_early: bool) -> list[int]:
        """Record the proofs, and return the indices of the points that no other dominates.

        An early end leaves out the starting points, which nothing has yet proven.
        """
        found = self._found
        proven = self._region.empty - self.gaps
        proven = proven[(proven > -np.inf).all(axis=1)]
        found.proofs = list((proven + self._anchor) * self._lattice.steps)
        points = np.reshape([self._coordinates(point) for point in found.points], (-1, self._size))
        first = set(np.unique(points, axis=0, return_index=True)[1].tolist())
        known = points[sorted(first)]
        return [
            index
            for index, point in enumerate(points)
            if index in first and (known <= point).all(axis=1).sum() == 1
            if not is_early or found.efficient[index] or index >= self._given
        ]
