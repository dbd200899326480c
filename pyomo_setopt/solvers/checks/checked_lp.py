"""Solving an LP until an answer passes the check: by the solver, by refinement, and exactly."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, Integers
from pyomo_setopt.deadline import TIME_IS_UP, Deadline
from pyomo_setopt.solvers.back_ends import BackEnd, Claim, Corners, Highs, Request, cost_factor
from pyomo_setopt.solvers.checks import simplex
from pyomo_setopt.solvers.checks.certificates import Check
from pyomo_setopt.solvers.checks.polish import polished, without_noise
from pyomo_setopt.solvers.checks.refinement import refinements
from pyomo_setopt.solvers.programs import LinearProgram, Scaling, Solution
from pyomo_setopt.status import Status

Opener = Callable[[LinearProgram], BackEnd]

UNCONFIRMED = (
    "no answer of the solver passed its check, and the model could not be solved exactly; bring "
    "the sizes of its numbers closer together"
)
_log = logging.getLogger(__name__)


def run(back_end: BackEnd, request: Request, deadline: Deadline) -> Claim:
    """One run within the time that is left."""
    remaining = deadline.remaining
    if remaining is None:
        return back_end.run(request)
    claim = back_end.run(request._replace(time_limit=remaining)) if remaining else Claim(None)
    late = claim.status in (None, Status.STOPPED) and deadline.passed
    return Claim(Status.STOPPED, TIME_IS_UP, claim.bound) if late else claim


def has_false_row(check: Check, scaling: Scaling) -> bool:
    """Whether a row is broken that holds only fixed variables, so that no solver gets to see it."""
    is_empty, x = np.diff(scaling.program.matrix.indptr) == 0, scaling.shift
    return bool(is_empty.any() and (check.excess(x) > check.tolerance(x))[is_empty].any())


class CheckedLp:
    """Solvers work on the scaled program. All that comes in and goes out is in the given one."""

    def __init__(self, check: Check, scaling: Scaling, opener: Opener) -> None:
        self.check, self.scaling = check, scaling
        self.duals = self._point = np.zeros(0)
        """Those of the last optimum."""
        program = scaling.program
        self._main = opener(scaling.for_solver()) if program.matrix.nnz else self._corners()
        self._directions: CheckedLp | None = None
        self._is_feasible = self._has_basis = False

    def _corners(self) -> BackEnd:
        program = self.scaling.program
        free = np.repeat([[-np.inf], [np.inf]], program.n_rows, axis=1)
        return Corners(program.with_bounds(rows=free))

    def set_row_bounds(self, rows: Integers) -> None:
        """Follow the program, in which these rows have new bounds."""
        self.scaling.set_row_bounds(self.check.program, rows)
        self._main.set_row_bounds(rows, *self.scaling.solver_bounds(rows))
        self._is_feasible, self._directions = False, None

    def add_rows(self, program: LinearProgram, more: LinearProgram) -> None:
        """Go over to `program`, which is the present one followed by `more`."""
        self.check, self._is_feasible = Check(program, self.check.bounds), False
        self.scaling.add_rows(more)
        more, self._directions = self.scaling.for_solver(program.n_rows - more.n_rows), None
        self._main.add_rows(more.matrix, more.row_lower, more.row_upper)

    def minimize(self, cost: Floats, deadline: Deadline, accuracy: float = 0.0) -> Solution:
        scaling, main = self.scaling, self._main
        if not self._is_feasible and has_false_row(self.check, scaling):
            return Solution.without_point(Status.INFEASIBLE)
        scaled = cost * scaling.cost_units
        scaled *= (factor := cost_factor(scaled, accuracy))
        self._dual_units = scaling.factors / factor
        claim, self._has_basis = run(main, Request(scaled), deadline), True
        z, y, basis = np.zeros(len(cost)), np.zeros(len(scaling.factors)), None
        if claim.status is not Status.OPTIMAL:
            farkas = main.farkas() if claim.status is Status.INFEASIBLE else None
            if solution := self._without_optimum(claim, cost, farkas, deadline):
                return solution
        elif np.isfinite(point := main.point()).all():
            z, duals = point, main.duals()
            has_all_digits = main.in_process
            if (
                has_all_digits
                and duals is not None
                and (solution := self._optimum(cost, accuracy, z, duals))
            ):
                return solution
            basis = main.basis()
            z, y = polished(scaling.program, scaled, z, duals, basis)
            if solution := self._optimum(cost, accuracy, z, y):
                return solution
        self._has_basis = False
        _log.info("An LP's answer failed its check; refining it.")
        start = z, y, basis
        for claim, z, duals in refinements(self.check, scaling, scaled, start, deadline):
            if claim.status is Status.OPTIMAL and duals is not None:
                solution = self._optimum(cost, accuracy, z, duals)
            else:
                solution = self._without_optimum(claim, cost, duals, deadline)
            if solution:
                return solution
        return self._exactly(cost, accuracy, scaling.point(z), deadline)

    def _optimum(self, cost: Floats, accuracy: float, z: Floats, y: Floats) -> Solution | None:
        """The optimum that this scaled point and its duals show, once their noise is set to 0."""
        points = (self.scaling.point(without_noise(z, share)) for share in tolerances.NOISE)
        duals = (without_noise(y, share) * self._dual_units for share in tolerances.NOISE)
        return self._shown(cost, accuracy, points, duals)

    def _shown(
        self, cost: Floats, accuracy: float, points: Iterable[Floats], duals: Iterable[Floats]
    ) -> Solution | None:
        check = self.check
        if (x := next(filter(check.is_feasible, points), None)) is not None:
            self._is_feasible = True
            for y in map(check.usable, duals):
                if check.is_optimal(cost, x, y, accuracy):
                    self._point, self.duals = x, y
                    return Solution(Status.OPTIMAL, float(cost.dot(x)), x)
        return None

    def _without_optimum(
        self, claim: Claim, cost: Floats, farkas: Floats | None, deadline: Deadline
    ) -> Solution | None:
        if claim.status is Status.STOPPED:
            return Solution.without_point(Status.STOPPED, claim.message)
        if farkas is not None and not self._is_feasible:
            vectors = (without_noise(farkas, s) * self.scaling.factors for s in tolerances.NOISE)
            if any(map(self.check.is_farkas, vectors)):
                return Solution.without_point(Status.INFEASIBLE)
        if claim.status is not Status.INFEASIBLE and self.descends(cost, deadline):
            return self._unbounded(deadline)
        return None

    def _unbounded(self, deadline: Deadline) -> Solution:
        """The answer where a ray lowers the cost: it also needs a point to start from."""
        if not self._is_feasible:
            start = self.minimize(np.zeros(self.check.program.n_cols), deadline)
            if start.status is not Status.OPTIMAL:
                return start
        return Solution.without_point(Status.UNBOUNDED)

    def _exactly(self, cost: Floats, accuracy: float, x: Floats, deadline: Deadline) -> Solution:
        check, solution = self.check, None
        if simplex.is_affordable(check.program):
            _log.info("Refinement failed too; solving the LP exactly.")
            found, proof = simplex.certified(check.program, cost, x, deadline)
            if found.status is Status.OPTIMAL:
                solution = self._shown(cost, accuracy, [found.x], [proof])
            elif found.status is Status.INFEASIBLE and check.is_farkas(proof):
                solution = found
            elif found.status is Status.UNBOUNDED and check.is_ray(cost, proof):
                solution = self._unbounded(deadline)
        reason = TIME_IS_UP if deadline.passed else UNCONFIRMED
        return solution or Solution.without_point(Status.STOPPED, reason)

    def descends(self, cost: Floats, deadline: Deadline) -> bool:
        """Whether a ray lowers the cost, by an LP over directions of limited length."""
        (lower, upper), units = self.check.bounds, self.scaling.units
        if not (np.isinf(lower[cost > 0]).any() or np.isinf(upper[cost < 0]).any()):
            return False
        if self._directions is None:
            cone = replace(self.check.program, col_lower=lower, col_upper=upper).recession(units)
            box = cone.col_bounds
            scaling = Scaling(cone, box, units, np.zeros(cone.n_rows, dtype=bool))
            self._directions = CheckedLp(Check(cone, box), scaling, Highs)
        ray = self._directions.minimize(cost, deadline)
        return math.isfinite(ray.value) and self.check.is_ray(cost, ray.x)

    def error(self) -> float:
        """See `Session.error`."""
        return self.check.error(self._point, self.duals)

    def start_from(self, x: Floats, basis: Integers) -> None:
        self._main.start_from(self.scaling.inside(x), basis)

    def vertex(self) -> tuple[Floats, Integers] | None:
        """See `Session.vertex`."""
        basis = self._main.basis() if self._has_basis else None
        return None if basis is None else (self._point, basis)
