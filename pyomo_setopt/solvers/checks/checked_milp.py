"""Solving a conditioned MILP until an answer passes its checks.

A solver's tolerances only relax a MILP, so its value is trusted as a bound. A solution of that
value must then exist: the integers are rounded and the rest is solved again as a checked LP. If
that falls short, the program is narrowed or split so that the solver's point is cut off.
"""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, Integers
from pyomo_setopt.deadline import TIME_IS_UP, Deadline
from pyomo_setopt.solvers.back_ends import BackEnd, Claim, Highs, Request, Setting
from pyomo_setopt.solvers.checks.checked_lp import (
    CheckedLp,
    Opener,
    for_solver,
    run,
    visible_limits,
)
from pyomo_setopt.solvers.checks.evidence import Evidence
from pyomo_setopt.solvers.checks.splitting import parts_without, without_penalties
from pyomo_setopt.solvers.programs import Conditioned, LinearProgram, Solution, row_scale
from pyomo_setopt.status import Status

SolvePart = Callable[[LinearProgram, Request, Deadline, float], Solution]
"""Solves a part of the program to an accuracy."""

CONTRADICTION = "in each of its settings the solver failed, or missed a solution found before"
_PATIENCE, _BRIEF = (2.0, 3), (0.25, 1)  # for a second opinion: seconds, plus times the first's
_FEW_INTEGERS, _FEW_COLUMNS = 30, 200
_KEPT_ENTRIES, _KEPT_SOLUTIONS = 1_000_000, 2_000
_log = logging.getLogger(__name__)


class CheckedMilp:
    def __init__(self, conditioned: Conditioned, opener: Opener, solve_part: SolvePart) -> None:
        self.evidence, self._opener, self._solve_part = Evidence(conditioned), opener, solve_part
        self.last_point: Floats | None = None
        """The last point that a solver offered, checked or not."""
        self.last_ray = np.zeros(0)
        program = conditioned.program
        self._main = opener(for_solver(self._widened()))
        self._rest = _Rest(self.evidence, opener if self._main.in_process else Highs)
        self._found = _Found(program)
        self._is_doubted = conditioned.is_delicate or _is_worth_repeating(self._main, program)

    def set_row_bounds(self, rows: Integers, lower: Floats, upper: Floats, noise: Floats) -> None:
        self.evidence.set_row_bounds(rows, lower, upper, noise)
        wide = self._widened()
        rows = rows[wide.matrix.indptr[rows] < wide.matrix.indptr[rows + 1]]
        self._main.set_row_bounds(rows, *visible_limits(wide.row_lower[rows], wide.row_upper[rows]))

    def _widened(self) -> LinearProgram:
        """The program with room for rounding in the data, where that exceeds solvers' own."""
        program = self.evidence.program
        room = np.where(program.noise > tolerances.FEASIBILITY / 10, program.noise / 2, 0.0)
        return replace(
            program, row_lower=program.row_lower - room, row_upper=program.row_upper + room
        )

    def minimize(self, request: Request, deadline: Deadline, accuracy: float = 0.0) -> Solution:
        if self.evidence.has_false_row():
            return Solution.without_point(Status.INFEASIBLE)
        cost, is_first = request.cost, not (len(self._found) or request.is_routine)
        start, program = request.start, self.evidence.program
        if start is not None:
            start = np.clip(start, program.col_lower, program.col_upper)
            if self.evidence.is_feasible(start):
                self._found.add(start)
        known = self._found.best(cost, self.evidence)
        if (part := without_penalties(self.evidence, cost, known)) is not None:
            return self._best_of(lambda _: [part], request, deadline, accuracy, known)
        opinions, began = self._opinions(), time.monotonic()
        answer = self._next_answer(opinions, request, deadline, accuracy)
        if answer.status in (Status.STOPPED, Status.UNBOUNDED):
            return answer
        if is_first and answer.status is Status.INFEASIBLE:  # this would end the caller's work
            second = self._next_answer(opinions, request, deadline, accuracy)
            answer = answer if second.message == CONTRADICTION and not len(self._found) else second
        elif answer.status is Status.INFEASIBLE or (
            self._is_doubted and answer.status is not Status.APPROXIMATE
        ):
            least, times = _PATIENCE if self._is_doubted else _BRIEF
            patience = least + times * (time.monotonic() - began)
            limit = Deadline(
                patience if deadline.remaining is None else min(patience, deadline.remaining)
            )
            second = self._next_answer(
                opinions, request._replace(takes_incumbent=False), limit, accuracy
            )
            answer = second if second.value < answer.value else answer
        if len(answer.x) and self._descends(cost, deadline):
            return Solution.without_point(Status.UNBOUNDED)
        return answer

    def _next_answer(
        self,
        opinions: Iterator[tuple[BackEnd, Setting]],
        request: Request,
        deadline: Deadline,
        accuracy: float,
    ) -> Solution:
        """The answer from the next of `opinions` that no evidence contradicts."""
        for back_end, setting in opinions:
            known = self._found.best(request.cost, self.evidence)
            start = known.x if len(known.x) and setting is Setting.USUAL else None
            claim = run(back_end, request._replace(setting=setting, start=start), deadline)
            answer = self._judged(back_end, claim, request, deadline, accuracy, known)
            if answer is not None:
                if len(answer.x) and answer.x is not known.x:
                    self._found.add(answer.x)
                return answer
            _log.info("A MILP was called %s against the evidence; trying again.", claim.status)
        return Solution.without_point(Status.STOPPED, CONTRADICTION)

    def _opinions(self) -> Iterator[tuple[BackEnd, Setting]]:
        yield self._main, Setting.USUAL
        # Beside a tiny coefficient GLPK cuts off the same optimum in each of its settings.
        is_own_judge = isinstance(self._main, Highs) or not self._is_doubted
        if is_own_judge and Setting.OTHER in self._main.settings:
            yield self._main, Setting.OTHER
        highs = Highs(for_solver(self._widened(), all_limits=True))
        yield from ((highs, Setting.OTHER), (highs, Setting.USUAL))

    def _margin(self, cost: Floats, solution: Solution, accuracy: float) -> float:
        """How far two values near this solution's may differ and count as one."""
        terms = np.abs(cost) @ np.abs(solution.x) if len(solution.x) else 0.0
        return float(accuracy + tolerances.LP_GAP * (terms + np.abs(cost).max()))

    def _judged(
        self,
        back_end: BackEnd,
        claim: Claim,
        request: Request,
        deadline: Deadline,
        accuracy: float,
        known: Solution,
    ) -> Solution | None:
        """What follows from a claim, if its value is trusted as a bound; None if nothing does."""
        cost, program = request.cost, self.evidence.program
        if claim.status is Status.STOPPED:
            if request.takes_incumbent and not math.isnan(claim.bound):
                return self._incumbent(back_end.point(), claim, cost, accuracy, known)
            return Solution.without_point(Status.STOPPED, claim.message)
        if claim.status is not Status.OPTIMAL:
            return self._without_optimum(claim, cost, deadline, known) if claim.status else None
        z = self.last_point = back_end.point()
        if not np.isfinite(z).all():
            return None
        rounded = self._rounded(z)
        found, noise = self._rest.completed(rounded, cost, deadline, accuracy)
        if found.status is Status.UNBOUNDED:
            self._descends(cost, deadline, anywhere=True)  # for its ray
        if found.status in (Status.STOPPED, Status.UNBOUNDED):
            return found
        best, has_gap = found if found.value <= known.value else known, not math.isnan(claim.bound)
        if (part := without_penalties(self.evidence, cost, best)) is not None:
            return self._best_of(lambda _: [part], request, deadline, accuracy, best)
        # The solver's continuous values are only as good as its tolerances and its digits.
        continuous = np.abs(cost) * ~program.integer
        digits = tolerances.FEASIBILITY if back_end.in_process else tolerances.PRINTED_DIGITS
        margin = self._margin(cost, best, accuracy) + noise + digits * (continuous @ np.abs(z))
        claimed = claim.bound if has_gap else float(cost @ z)
        if claimed > best.value + margin + tolerances.SOLVED_VALUE * continuous.sum():
            self._found.add(best.x)
            return None
        if claimed >= best.value - margin:
            return best
        if has_gap and len(found.x):
            return best._replace(status=Status.APPROXIMATE, bound=claimed)
        _log.info("A MILP's solution does not hold once it is rounded; solving it in parts.")
        parts = partial(parts_without, self.evidence, z, rounded, cost)
        return self._best_of(parts, request, deadline, accuracy, best)

    def _rounded(self, z: Floats) -> Floats:
        program = self.evidence.program
        rounded = np.where(program.integer, np.round(z) + 0.0, z)
        return np.clip(rounded, program.col_lower, program.col_upper)

    def _incumbent(
        self, z: Floats, claim: Claim, cost: Floats, accuracy: float, known: Solution
    ) -> Solution:
        """The best checked point of a run that its time limit has ended, with the run's bound."""
        rounded = self._rounded(np.nan_to_num(z))
        found = self._rest.completed(rounded, cost, Deadline(), accuracy)[0]
        best = found if len(found.x) and found.value <= known.value else known
        if not len(best.x):
            return Solution.without_point(Status.STOPPED, claim.message)
        bound = claim.bound if claim.bound <= best.value else -math.inf
        return best._replace(status=Status.APPROXIMATE, message=TIME_IS_UP, bound=bound)

    def _without_optimum(
        self, claim: Claim, cost: Floats, deadline: Deadline, known: Solution
    ) -> Solution | None:
        """Presolvers say "infeasible" of unbounded problems too, and the other way round."""
        if self._descends(cost, deadline, anywhere=True):
            start = known if len(known.x) else self.minimize(Request(0 * cost), deadline)
            return Solution.without_point(Status.UNBOUNDED) if len(start.x) else start
        # A limit that the solver did not see may bound the cost.
        may_be_feasible = claim.status is Status.UNBOUNDED or self._hides_limits()
        if not len(known.x) and cost.any() and may_be_feasible:
            known = self.minimize(Request(0 * cost), deadline)
            return None if len(known.x) else known
        return None if len(known.x) else Solution.without_point(Status.INFEASIBLE)

    def _hides_limits(self) -> bool:
        program = self.evidence.program
        limits = [program.col_lower, program.col_upper, program.row_lower, program.row_upper]
        sizes = np.abs(np.concatenate(limits))
        return bool(((sizes > tolerances.OUT_OF_SIGHT) & (sizes < np.inf)).any())

    def _best_of(
        self,
        parts: Callable[[Callable[[], Solution]], Iterable[LinearProgram]],
        request: Request,
        deadline: Deadline,
        accuracy: float,
        best: Solution,
    ) -> Solution:
        """The best over parts that hold an optimum; they are made knowing the best so far."""
        bound, results = math.inf, [best]
        for part in parts(lambda: results[-1]):
            start = results[-1].x if len(results[-1].x) else None
            solution = self._solve_part(part, request._replace(start=start), deadline, accuracy)
            if solution.status in (Status.STOPPED, Status.UNBOUNDED):
                return solution
            bound = min(bound, solution.least)
            results.append(solution if solution.value < results[-1].value else results[-1])
        best = results[-1]
        if best is not results[0]:
            self._found.add(best.x)
        if bound < best.value - self._margin(request.cost, best, accuracy):
            return best._replace(status=Status.APPROXIMATE, bound=bound)
        return best._replace(status=Status.OPTIMAL) if len(best.x) else best

    def _descends(self, cost: Floats, deadline: Deadline, *, anywhere: bool = False) -> bool:
        """Whether the relaxation has a ray that lowers the cost.

        Unless asked `anywhere`, only rays that may move an integer variable are sought, since the
        LP for a solution's other variables would have shown the rest.
        """
        conditioned = self.evidence.conditioned
        endless = np.isinf(conditioned.bounds)
        if not (endless[0][cost > 0].any() or endless[1][cost < 0].any()):
            return False
        if not (anywhere or endless[:, conditioned.program.integer].any()):
            return False
        relaxed = replace(conditioned.program, integer=np.zeros(len(cost), dtype=bool))
        lp = CheckedLp(replace(conditioned, program=relaxed), Highs)
        descends, self.last_ray = lp.descends(cost, deadline), lp.last_ray
        return descends


def _is_worth_repeating(back_end: BackEnd, program: LinearProgram) -> bool:
    """Whether a second opinion costs little, and may find an optimum that a presolver has lost.

    Those of HiGHS and CBC lose some where a sum meets its limit; CBC's cannot be turned off.
    """
    is_glpk = back_end.in_process and not isinstance(back_end, Highs)
    is_small = program.n_cols <= _FEW_COLUMNS or len(back_end.settings) == 1
    return bool(is_small and not is_glpk and program.integer.sum() <= _FEW_INTEGERS)


class _Rest:
    """The LP that is left when the integer variables are fixed."""

    def __init__(self, evidence: Evidence, opener: Opener) -> None:
        self._evidence = evidence
        program, conditioned = evidence.program, evidence.conditioned
        self._free = free = np.flatnonzero(~program.integer)
        self._lp: CheckedLp | None = None
        self._is_mixed = program.row_maxima(~program.integer[program.matrix.indices]) > 0
        if len(free):
            self._rows = np.flatnonzero(self._is_mixed)
            self._mixed = program.rows(self._rows)
            rest = LinearProgram.build(
                self._mixed.matrix[:, free],
                col_lower=program.col_lower[free],
                col_upper=program.col_upper[free],
            )
            self._scale = row_scale(rest, conditioned.reach[free])
            rest.matrix.data *= self._scale[rest.entry_rows]
            sizes = conditioned.bounds[:, free], conditioned.reach[free]
            self._lp = CheckedLp(Conditioned(rest, *sizes), opener)

    def completed(
        self, rounded: Floats, cost: Floats, deadline: Deadline, accuracy: float
    ) -> tuple[Solution, float]:
        """The best solution with these integers, and how far the rows' noise can move its value."""
        evidence, lp = self._evidence, self._lp
        program, bounds = evidence.program, evidence.conditioned.bounds
        z = np.where(program.integer, rounded, 0.0)
        broken = (evidence.excess(z) > evidence.tolerance(z)) & ~self._is_mixed
        if broken.any() or (program.integer & ((z < bounds[0]) | (z > bounds[1]))).any():
            return Solution.without_point(Status.INFEASIBLE), 0.0
        if lp is None:
            return Solution(Status.OPTIMAL, float(cost @ z), z), 0.0
        rows, scale, inner = self._rows, self._scale, lp.evidence.program
        used = self._mixed.activities(z)
        lower, upper = (
            used.left_of(side[rows]) * scale for side in (program.row_lower, program.row_upper)
        )
        noise = (program.noise[rows] + tolerances.DATA * used.terms) * scale
        changed = np.flatnonzero((lower != inner.row_lower) | (upper != inner.row_upper))
        lp.set_row_bounds(changed, lower[changed], upper[changed], noise[changed])
        own = cost[self._free]
        factor = np.abs(cost).max() / (np.abs(own).max() or np.inf) or 1.0
        solution = lp.minimize(Request(own * factor), deadline, accuracy * factor / 2)
        if solution.status is not Status.OPTIMAL:
            return solution, 0.0
        z[self._free] = solution.x
        return Solution(Status.OPTIMAL, float(cost @ z), z), float(
            np.abs(lp.last_duals) @ noise
        ) / factor


class _Found:
    """The latest checked solutions, against which each claim is held."""

    def __init__(self, program: LinearProgram) -> None:
        room = max(2, min(_KEPT_SOLUTIONS, _KEPT_ENTRIES // (program.n_cols + program.n_rows)))
        self._matrix, self._count = program.matrix, 0
        self._points = np.empty((room, program.n_cols))
        self._activities = np.empty((room, program.n_rows))

    def __len__(self) -> int:
        return min(self._count, len(self._points))

    def add(self, z: Floats) -> None:
        place = self._count % len(self._points)
        self._points[place], self._activities[place] = z, self._matrix @ z
        self._count += 1

    def best(self, cost: Floats, evidence: Evidence) -> Solution:
        """The cheapest that fits the rows' present limits."""
        program, activities = evidence.program, self._activities[: len(self)]
        excess = np.maximum(program.row_lower - activities, activities - program.row_upper)
        fitting = np.flatnonzero((excess <= evidence.slack).all(axis=1))
        points = self._points[fitting]
        for place in np.argsort(points @ cost, kind="stable").tolist():
            if (excess[fitting[place]] <= evidence.slack_at(z := points[place])).all():
                return Solution(Status.OPTIMAL, float(cost @ z), z)
        return Solution.without_point(Status.INFEASIBLE)
