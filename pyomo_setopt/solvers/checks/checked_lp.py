"""Solving a conditioned LP until an answer passes its check."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, Integers
from pyomo_setopt.deadline import TIME_IS_UP, Deadline
from pyomo_setopt.solvers.back_ends import (
    LEAST_COST,
    BackEnd,
    Claim,
    Corners,
    Highs,
    Request,
    Setting,
)
from pyomo_setopt.solvers.checks.evidence import Evidence
from pyomo_setopt.solvers.checks.polish import polished_duals, polished_point
from pyomo_setopt.solvers.checks.refinement import refinements
from pyomo_setopt.solvers.programs import Conditioned, LinearProgram, Solution
from pyomo_setopt.status import Status

Opener = Callable[[LinearProgram], BackEnd]

UNCONFIRMED = (
    "no answer of the solver passed its check; the model's numbers may span more digits than "
    "floating point has"
)
_NO_POINT = np.empty(0)
_log = logging.getLogger(__name__)


def run(back_end: BackEnd, request: Request, deadline: Deadline) -> Claim:
    """One run within the time that is left."""
    remaining = deadline.remaining
    if remaining is None:
        return back_end.run(request)
    claim = back_end.run(request._replace(time_limit=remaining)) if remaining else Claim(None)
    late = claim.status in (None, Status.STOPPED) and deadline.passed
    return Claim(Status.STOPPED, TIME_IS_UP, claim.bound) if late else claim


def visible_limits(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    return np.where(lower < -tolerances.OUT_OF_SIGHT, -np.inf, lower), np.where(
        upper > tolerances.OUT_OF_SIGHT, np.inf, upper
    )


def for_solver(program: LinearProgram, *, all_limits: bool = False) -> LinearProgram:
    """A copy without what upsets solvers: distant limits, and tiny or missing coefficients."""
    sizes = np.abs(program.matrix.data)
    largest = program.row_maxima(sizes)
    program = program.without_entries(sizes < tolerances.ROW * largest[program.entry_rows])
    rows: Any = np.where(largest > 0, [program.row_lower, program.row_upper], [[-np.inf], [np.inf]])
    columns: Any = program.col_lower, program.col_upper
    if not all_limits:
        rows, columns = visible_limits(*rows), visible_limits(*columns)
    return program.with_limits(rows, columns)


class CheckedLp:
    """The chosen solver answers first. HiGHS supplies missing evidence, or a better answer."""

    def __init__(self, conditioned: Conditioned, opener: Opener) -> None:
        self.evidence = Evidence(conditioned)
        self.last_point: Floats | None = None
        """The last point that a solver offered, checked or not."""
        self.last_duals = self.last_ray = np.zeros(0)
        program = conditioned.program
        self._is_box = not program.matrix.nnz
        self._main = (Corners if self._is_box else opener)(
            for_solver(program, all_limits=self._is_box)
        )
        self._highs: BackEnd | None = None
        self._directions: CheckedLp | None = None
        self._is_feasible = self._has_basis = False

    def set_row_bounds(self, rows: Integers, lower: Floats, upper: Floats, noise: Floats) -> None:
        program = self.evidence.program
        if self._directions is not None:
            before = np.isinf([program.row_lower[rows], program.row_upper[rows]])
            self._directions = (
                self._directions if (before == np.isinf([lower, upper])).all() else None
            )
        self.evidence.set_row_bounds(rows, lower, upper, noise)
        self._is_feasible = False
        used = program.matrix.indptr[rows] < program.matrix.indptr[rows + 1]
        rows, lower, upper = rows[used], lower[used], upper[used]
        self._main.set_row_bounds(rows, *visible_limits(lower, upper))
        if self._highs is not None:
            self._highs.set_row_bounds(rows, lower, upper)

    def add_rows(self, more: LinearProgram) -> None:
        program = self.evidence.program.followed_by(more)
        self.evidence = Evidence(replace(self.evidence.conditioned, program=program))
        self._highs = self._directions = None
        self._is_feasible = False
        more = for_solver(more)
        self._main.add_rows(more.matrix, more.row_lower, more.row_upper)

    def minimize(
        self, request: Request, deadline: Deadline, accuracy: float = 0.0, below: float = math.inf
    ) -> Solution:
        """A checked answer. One whose minimum is proven not to be `below` comes without a point."""
        if not self._is_feasible and self.evidence.has_false_row():
            return Solution.without_point(Status.INFEASIBLE)
        claim = run(self._main, request, deadline)
        self._has_basis = True
        if claim.status is Status.OPTIMAL and self._main.in_process:
            solution = self._at_a_glance(request.cost, accuracy, below)
            if solution is not None:
                return solution
        for back_end, said, z, y in self._attempts(request, deadline, claim):
            self._has_basis = back_end is self._main
            solution = self._judged(request.cost, deadline, accuracy, said, z, y)
            if solution is not None:
                return solution
            _log.info("An LP was called %s without evidence that holds; trying again.", said.status)
        if self.last_point is not None and (end := self._unbounded(request.cost, deadline)):
            return end
        return Solution.without_point(Status.STOPPED, UNCONFIRMED)

    def _at_a_glance(self, cost: Floats, accuracy: float, below: float) -> Solution | None:
        """The usual case in few operations: the plain bound from the duals is good enough."""
        evidence, y = self.evidence, self._main.duals()
        assert y is not None
        if self._is_box:  # nothing to check: each variable is at its cheaper end
            z = self._main.point()
            value = float(cost.dot(z))
        else:
            bound = evidence.bound(cost, y)
            if bound >= below and self._is_feasible:
                return Solution(Status.OPTIMAL, bound, _NO_POINT)
            z = self._clipped(self._main.point())
            value = float(cost.dot(z))
            is_near = value - bound <= accuracy + tolerances.LP_GAP * abs(value)
            if not (is_near and evidence.is_feasible(z)):
                return None
        self._is_feasible, self.last_point, self.last_duals = True, z, y
        return Solution(Status.OPTIMAL, value, z)

    def _clipped(self, z: Floats) -> Floats:
        program = self.evidence.program
        return np.minimum(np.maximum(z, program.col_lower), program.col_upper)

    def _attempts(
        self, request: Request, deadline: Deadline, claim: Claim
    ) -> Iterator[tuple[BackEnd | None, Claim, Any, Floats | None]]:
        """Claims with their point and duals, or Farkas vector, from the cheapest attempt on."""
        main, evidence, cost = self._main, self.evidence, request.cost
        program = evidence.program
        best = self._clipped(np.zeros(program.n_cols)), np.zeros(program.n_rows)
        for setting in (*main.settings, None):
            if setting is Setting.STRICT and claim.status is not Status.OPTIMAL:
                continue
            if setting is None and self._highs is None:
                self._highs = Highs(for_solver(program, all_limits=True))
            back_end = main if setting else self._highs
            assert back_end is not None
            if setting is not Setting.USUAL:
                claim = run(back_end, request._replace(setting=setting or Setting.OTHER), deadline)
            if claim.status is not Status.OPTIMAL:
                shown = back_end.farkas() if claim.status is Status.INFEASIBLE else None
                yield back_end, claim, None, shown
                continue
            z, y = self._clipped(back_end.point()), back_end.duals()
            if not np.isfinite(z).all():
                continue
            if y is None or not back_end.in_process:
                z = polished_point(program, z)
                y = polished_duals(program, cost, z, y)
            best = z, y
            yield back_end, claim, z, y
        for refined in refinements(evidence, cost, *best, deadline):
            yield None, *refined

    def _judged(
        self, cost: Floats, deadline: Deadline, accuracy: float, claim: Claim, z: Any, y: Any
    ) -> Solution | None:
        """The answer that a claim's evidence shows, if any."""
        evidence = self.evidence
        if claim.status is Status.STOPPED:
            return Solution.without_point(Status.STOPPED, claim.message)
        if claim.status is Status.OPTIMAL:
            self.last_point, self.last_duals = z, y
            if not evidence.is_feasible(z):
                return None
            self._is_feasible = True
            shown = evidence.is_optimal(cost, z, y, accuracy)
            return Solution(Status.OPTIMAL, float(cost @ z), z) if shown else None
        if claim.status is Status.INFEASIBLE:
            shown = y is not None and not self._is_feasible and evidence.is_farkas(y)
            return Solution.without_point(Status.INFEASIBLE) if shown else None
        return self._unbounded(cost, deadline)

    def _unbounded(self, cost: Floats, deadline: Deadline) -> Solution | None:
        """If a ray lowers the cost: unbounded, provided that there is a point to start from."""
        if not self.descends(cost, deadline):
            return None
        if not self._is_feasible:
            start = self.minimize(Request(np.zeros(len(cost))), deadline)
            if start.status is not Status.OPTIMAL:
                return start
        return Solution.without_point(Status.UNBOUNDED)

    def descends(self, cost: Floats, deadline: Deadline) -> bool:
        """Whether a ray, checked like any point, meets the rows and lowers the cost."""
        conditioned = self.evidence.conditioned
        lower, upper = conditioned.bounds
        if not (np.isinf(lower[cost > 0]).any() or np.isinf(upper[cost < 0]).any()):
            return False
        if self._directions is None:
            cone = replace(conditioned.program, col_lower=lower, col_upper=upper).recession(1.0)
            box = np.array([cone.col_lower, cone.col_upper])
            rays = Conditioned(cone, box, np.ones(cone.n_cols))
            self._directions = CheckedLp(rays, Highs)
        cost = cost * (LEAST_COST / np.abs(cost[np.isinf(upper - lower)]).max())
        ray = self._directions.minimize(
            Request(np.where(np.isinf(upper - lower), cost, 0.0)), deadline
        )
        if ray.status is not Status.OPTIMAL:
            return False
        self.last_ray, rounding = ray.x, tolerances.ROW * (np.abs(cost) @ np.abs(ray.x))
        return ray.value < -rounding - tolerances.LEFTOVER * LEAST_COST

    def optimality_cone(self, costs: Floats) -> Floats | None:
        """See `Session.optimality_cone`."""
        duals = self._main.basis_duals(costs) if self._has_basis else None
        if duals is None or self.last_point is None:
            return None
        return self.evidence.optimality_cone(costs, duals, self.last_point)
