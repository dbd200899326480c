"""Solving a MILP until an answer passes its checks.

A solver's tolerances only relax a MILP, so its value is trusted as a bound. A solution of that
value must then exist: the integers are rounded and the rest is solved again as a checked LP. If
that falls short, the program is narrowed or split so that the solver's point is cut off.
"""

from __future__ import annotations

import logging
import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, Integers, whole_where_near
from pyomo_setopt.deadline import TIME_IS_UP, Deadline
from pyomo_setopt.solvers.back_ends import BackEnd, Claim, Highs, Request, cost_factor
from pyomo_setopt.solvers.checks.certificates import Check
from pyomo_setopt.solvers.checks.checked_lp import CheckedLp, Opener, has_false_row, run
from pyomo_setopt.solvers.checks.completion import Completion
from pyomo_setopt.solvers.checks.splitting import parts_without, without_penalties
from pyomo_setopt.solvers.programs import LinearProgram, Scaling, Solution
from pyomo_setopt.status import Status

SolvePart = Callable[[LinearProgram, Request, Deadline, float], Solution]
"""Solves a part of the program to an accuracy."""

CONTRADICTION = "in each of its settings the solver failed, or missed a solution found before"
_PATIENT, _BRIEF = 2_000, 100  # nodes of a second opinion, beyond those of the first
_DRAFT = 10  # nodes
_FEW_INTEGERS, _FEW_COLUMNS = 30, 200
_KEPT_ENTRIES, _KEPT_SOLUTIONS = 1_000_000, 2_000
_NONE = Solution.without_point(Status.INFEASIBLE)
_log = logging.getLogger(__name__)


class NeedsRescaling(Exception):
    """A point lies too far out for the scaling."""

    def __init__(self, x: Floats) -> None:
        self.x = x


class CheckedMilp:
    """Values count from the scaling's shift, where large whole numbers keep their last digit.

    `units` are the variables' own, before the scaling narrowed any.
    """

    def __init__(
        self, check: Check, scaling: Scaling, units: Floats, opener: Opener, solve_part: SolvePart
    ) -> None:
        self.check, self.scaling, self._solve_part = check, scaling, solve_part
        self._units, self._main = np.maximum(units, scaling.units), opener(scaling.for_solver())
        self._rest = Completion(check, self._units, opener if self._main.in_process else Highs)
        room = _KEPT_ENTRIES // sum(check.program.matrix.shape)
        self._found = _Found(check, max(2, min(_KEPT_SOLUTIONS, room)))
        self._error = 0.0

    def set_row_bounds(self, rows: Integers) -> None:
        """Follow the program, in which these rows have new bounds."""
        self.scaling.set_row_bounds(self.check.program, rows)
        self._main.set_row_bounds(rows, *self.scaling.solver_bounds(rows))

    def error(self) -> float:
        """See `Session.error`."""
        return self._error

    def minimize(self, request: Request, deadline: Deadline, accuracy: float = 0.0) -> Solution:
        """Raises `NeedsRescaling` if the program must be scaled anew."""
        self._error, level = 0.0, float(request.cost @ self.scaling.shift)
        found = self._minimize(request, deadline, accuracy)
        return found._replace(value=found.value + level, bound=found.bound + level)

    def _minimize(self, request: Request, deadline: Deadline, accuracy: float) -> Solution:
        if has_false_row(self.check, self.scaling):
            return _NONE
        cost, is_first = request.cost, not (self._found.count or request.is_routine)
        if request.start is not None and self.check.is_feasible(
            start := self._rounded(request.start)
        ):
            self._found.add(start)
        known = self._valued(cost, self._found.best(cost))
        if (part := without_penalties(self.check, self.scaling, cost, known.x)) is not None:
            return self._best_of(lambda _: [part], request, deadline, accuracy, known)
        opinions = self._opinions()
        answer = self._next_answer(opinions, request, deadline, accuracy)
        if answer.status is Status.INFEASIBLE and is_first:  # this would end the caller's work
            second = self._next_answer(opinions, request, deadline, accuracy)
            answer = answer if second.message == CONTRADICTION and not self._found.count else second
        elif answer.status is Status.INFEASIBLE or (
            answer.status is Status.OPTIMAL and self._needs_second_opinion
        ):
            answer = self._with_second_opinion(answer, request, deadline, accuracy)
        endless = np.isinf(self.check.bounds[:, self.check.program.integer]).any()
        if len(answer.x) and endless and self._relaxation().descends(cost, deadline):
            return Solution.without_point(Status.UNBOUNDED)
        return answer

    def draft(self, request: Request, relaxed: Floats, deadline: Deadline) -> Floats:
        """See `Session.draft`. Rounding up, which tends to switch on enough, may give the start."""
        scaling, program, cost = self.scaling, self.scaling.for_solver(), request.cost
        later, near = deadline.with_grace(), tolerances.SOLVED_VALUE
        rounded = self._rest.best(self._rounded(np.ceil(relaxed - near)), cost, later, 0.0)[0].x
        starts = [x for x in (request.start, rounded) if x is not None and len(x)]
        best = min(starts, key=cost.dot, default=np.zeros(0))
        whole = best if len(best) else self._rounded(relaxed)
        is_held, z = program.integer & (np.abs(relaxed - whole) <= near), scaling.inside(whole)
        highs = Highs(program.with_fixed(is_held, z))
        scaled = self._scaled(request, 0.0)._replace(
            start=z if len(best) else None, node_limit=_DRAFT
        )
        claim = run(highs, scaled, deadline)
        if claim.status is not Status.OPTIMAL and math.isnan(claim.bound):
            return best
        found = self._rest.best(self._rounded(scaling.point(highs.point())), cost, later, 0.0)[0].x
        return found if len(found) else best

    def _with_second_opinion(
        self, answer: Solution, request: Request, deadline: Deadline, accuracy: float
    ) -> Solution:
        """The answer, unless HiGHS without presolve beats it within a number of nodes."""
        nodes = (
            3 * self._main.nodes + _PATIENT
            if self._needs_second_opinion
            else self._main.nodes + _BRIEF
        )
        highs, cost = Highs(self.scaling.for_solver()), request.cost
        scaled = self._scaled(request, accuracy)._replace(
            is_second_try=True, node_limit=nodes, is_routine=len(answer.x) > 0
        )
        claim = run(highs, scaled, deadline)
        if claim.message == TIME_IS_UP:
            if request.takes_incumbent and len(answer.x):
                return answer._replace(status=Status.APPROXIMATE, message=TIME_IS_UP, bound=-np.inf)
            return Solution.without_point(Status.STOPPED, TIME_IS_UP)
        if claim.status is not Status.OPTIMAL and math.isnan(claim.bound):
            return answer
        rival = self._valued(cost, self.scaling.point(highs.point()))
        if not rival.value < answer.value - self._margin(cost, answer, accuracy):
            return answer
        if claim.status is not Status.OPTIMAL:  # the first bound is in doubt, so this must end
            claim = run(highs, scaled._replace(node_limit=None), deadline)
        second = self._judged(highs, claim, request, deadline, accuracy, answer) or answer
        return second if second.value < answer.value or second.message == TIME_IS_UP else answer

    @cached_property
    def _needs_second_opinion(self) -> bool:
        """Whether each claim gets a second opinion: if that costs little, or a row is ill-scaled.

        The presolvers of HiGHS and CBC lose some optima where a sum meets its bound.
        """
        main, program = self._main, self.scaling.program
        is_glpk = main.in_process and not isinstance(main, Highs)
        is_small = program.n_cols <= _FEW_COLUMNS or not main.has_second_try
        is_cheap = is_small and not is_glpk and program.integer.sum() <= _FEW_INTEGERS
        return bool(is_cheap) or _is_ill_scaled(self.check.program, program, main.trusted_span)

    def _opinions(self) -> Iterator[tuple[BackEnd, bool]]:
        """Solvers, each with whether to take its other way."""
        yield self._main, False
        # Beside a tiny coefficient GLPK cuts off the same optimum in each of its settings.
        if self._main.has_second_try and (
            isinstance(self._main, Highs) or not self._needs_second_opinion
        ):
            yield self._main, True
        highs = Highs(self.scaling.for_solver())
        yield from ((highs, True), (highs, False))

    def _next_answer(
        self,
        opinions: Iterator[tuple[BackEnd, bool]],
        request: Request,
        deadline: Deadline,
        accuracy: float,
    ) -> Solution:
        """The answer from the next of `opinions` that no solution contradicts."""
        for back_end, is_second_try in opinions:
            known = self._valued(request.cost, self._found.best(request.cost))
            start = self.scaling.inside(known.x) if len(known.x) and not is_second_try else None
            scaled = self._scaled(request, accuracy)
            claim = run(
                back_end, scaled._replace(is_second_try=is_second_try, start=start), deadline
            )
            if answer := self._judged(back_end, claim, request, deadline, accuracy, known):
                return answer
            _log.info("A MILP's answer (%s) failed its check; trying again.", claim.status)
        return Solution.without_point(Status.STOPPED, CONTRADICTION)

    def _scaled(self, request: Request, accuracy: float) -> Request:
        cost = request.cost * self.scaling.cost_units
        factor = self._factor = cost_factor(cost, accuracy, is_mip=True)
        cost[np.abs(cost) < tolerances.DATA * np.abs(cost).max()] = 0
        constant = (request.constant + float(request.cost @ self.scaling.shift)) * factor
        return request._replace(cost=cost * factor, start=None, constant=constant, scale=factor)

    def _valued(self, cost: Floats, x: Floats) -> Solution:
        return (
            Solution(Status.OPTIMAL, float(cost @ (x - self.scaling.shift)), x) if len(x) else _NONE
        )

    def _margin(self, cost: Floats, solution: Solution, accuracy: float) -> float:
        """How far two values near this solution's may differ and count as one."""
        terms = np.abs(cost) @ np.abs(solution.x - self.scaling.shift) if len(solution.x) else 0.0
        step = np.abs(cost * self.scaling.cost_units).max()
        return float(accuracy + tolerances.ROW * (terms + step))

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
        cost, scaling, bound = request.cost, self.scaling, claim.bound / self._factor
        is_cut = claim.status is Status.STOPPED
        if is_cut and (math.isnan(bound) or not request.takes_incumbent):
            return Solution.without_point(Status.STOPPED, claim.message)
        if not is_cut and claim.status is not Status.OPTIMAL:
            return self._without_optimum(claim, cost, deadline, known)
        if not np.isfinite(z := back_end.point()).all():
            return None
        x = scaling.shift + scaling.units * z
        rounded = self._rounded(x)
        found, error = self._rest.best(rounded, cost, deadline.with_grace(), accuracy)
        if is_cut and found.status is Status.STOPPED:
            found = self._valued(cost, rounded) if self.check.is_feasible(rounded) else _NONE
        if found.status in (Status.STOPPED, Status.UNBOUNDED):
            return found
        if len((found := self._valued(cost, found.x)).x):
            self._found.add(found.x)
        best, self._error = found if found.value <= known.value else known, error
        if is_cut:
            bound = bound if bound <= best.value else -math.inf
            cut = best._replace(status=Status.APPROXIMATE, message=TIME_IS_UP, bound=bound)
            return cut if len(best.x) else Solution.without_point(Status.STOPPED, claim.message)
        for point in (rounded, found.x):
            if len(point) and scaling.needs_rescaling(point):
                raise NeedsRescaling(point)
        if (part := without_penalties(self.check, scaling, cost, best.x)) is not None:
            return self._best_of(lambda _: [part], request, deadline, accuracy, best)
        # The solver's continuous values are only as good as its tolerances and its digits.
        continuous = np.abs(cost * scaling.cost_units) * ~self.check.program.integer
        digits = tolerances.FEASIBILITY if back_end.in_process else tolerances.PRINTED_DIGITS
        margin = self._margin(cost, best, accuracy) + error + digits * (continuous @ np.abs(z))
        claimed = float((cost * scaling.cost_units) @ z) if math.isnan(bound) else bound
        if claimed > best.value + margin + tolerances.SOLVED_VALUE * continuous.sum():
            return None
        if claimed >= best.value - margin:
            return best
        if not math.isnan(bound) and len(found.x):
            return best._replace(status=Status.APPROXIMATE, bound=claimed)
        _log.info("A MILP's solution does not hold once it is rounded; solving it in parts.")
        parts = partial(parts_without, self.check, scaling, x, rounded, cost)
        return self._best_of(parts, request, deadline, accuracy, best)

    def _rounded(self, x: Floats) -> Floats:
        program = self.check.program
        rounded = np.where(program.integer, np.round(x) + 0.0, x)
        return np.clip(rounded, program.col_lower, program.col_upper)

    def _without_optimum(
        self, claim: Claim, cost: Floats, deadline: Deadline, known: Solution
    ) -> Solution | None:
        """Presolvers say "infeasible" of unbounded problems too, and the other way round.

        The solver may also have missed a bound that it was not shown, which the relaxation meets.
        """
        is_wide = self.scaling.needs_rescaling(np.abs(self.check.bounds).max(axis=0))
        relaxed = self._relaxation().minimize(cost, deadline) if is_wide else _NONE
        if len(relaxed.x) and self.scaling.needs_rescaling(relaxed.x):
            raise NeedsRescaling(relaxed.x)
        is_endless = relaxed.status is Status.UNBOUNDED
        if not len(known.x) and cost.any() and (is_endless or claim.status is Status.UNBOUNDED):
            known = self._minimize(Request(0 * cost), deadline, 0.0)
            if not len(known.x):
                return known
        if len(known.x):
            return relaxed if is_endless else None
        return _NONE if claim.status else None

    def _relaxation(self) -> CheckedLp:
        program, bounds = self.check.program, self.check.bounds
        program = program.relaxed()
        scaling = Scaling(program, bounds, self._units, np.zeros(program.n_rows, dtype=bool))
        return CheckedLp(Check(program, bounds), scaling, Highs)

    def _best_of(
        self,
        parts: Callable[[Callable[[], Floats]], Iterable[LinearProgram]],
        request: Request,
        deadline: Deadline,
        accuracy: float,
        best: Solution,
    ) -> Solution:
        """The best over parts that hold an optimum; they are made knowing the best so far."""
        bound, results = math.inf, deque([best], maxlen=1)
        for part in parts(lambda: results[0].x):
            start = results[0].x if len(results[0].x) else None
            solution = self._solve_part(part, request._replace(start=start), deadline, accuracy)
            if solution.status in (Status.STOPPED, Status.UNBOUNDED):
                return solution
            if len((found := self._valued(request.cost, solution.x)).x):
                self._found.add(found.x)
                bound = min(bound, found.value - (solution.value - solution.least))
                results.append(found if found.value < results[0].value else results[0])
        best = results[0]
        if bound < best.value - self._margin(request.cost, best, accuracy):
            return best._replace(status=Status.APPROXIMATE, bound=bound)
        return best


def _is_ill_scaled(given: LinearProgram, scaled: LinearProgram, span: float) -> bool:
    """Whether a row's coefficients lie far apart, or sums of its integers close together."""
    if scaled.span > span:
        return True
    integers = given.without_entries(~scaled.integer[given.matrix.indices])
    rows, sizes = integers.entry_rows, np.abs(integers.matrix.data)
    shares = tolerances.ILL_SCALED / integers.row_maxima(sizes)[rows]
    steps = sizes * 10 ** np.floor(np.log10(shares))
    several = np.diff(integers.matrix.indptr)[rows] > 1
    return bool((several & (whole_where_near(steps) % 1 != 0)).any())


class _Found:
    """The latest checked solutions, against which each claim is held."""

    def __init__(self, check: Check, room: int) -> None:
        self._check, self.count = check, 0
        self._points = np.empty((room, check.program.n_cols))
        self._ends = np.empty((2, room, check.program.n_rows))
        """The most and the least that each row counts as, at each point."""

    def add(self, x: Floats) -> None:
        place, self.count = self.count % len(self._points), self.count + 1
        activity, tolerance = self._check.program.matrix @ x, self._check.tolerance(x)
        self._points[place], self._ends[:, place] = x, (activity + tolerance, activity - tolerance)

    def best(self, cost: Floats) -> Floats:
        """The cheapest that meets the rows' present bounds; empty if none does."""
        program, (most, least) = self._check.program, self._ends[:, : self.count]
        fits = ((most >= program.row_lower) & (least <= program.row_upper)).all(axis=1)
        points = self._points[: self.count][fits]
        return points[((points - points[0]) @ cost).argmin()] if len(points) else np.zeros(0)
