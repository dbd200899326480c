"""Optimising over a model's efficient set."""

from __future__ import annotations

import logging
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, as_limit, cleaned_product, read_only
from pyomo_setopt.convex import (
    ConvexProgram,
    Frame,
    Relaxation,
    nearest_feasible,
    remove_spare_directions,
)
from pyomo_setopt.efficient_set import (
    MOST_VARIABLES,
    Best,
    InnerPolytope,
    Pieces,
    Progress,
    Spans,
    branch_and_bound,
    enclose,
    inner_approximation,
    minimize_over_pieces,
)
from pyomo_setopt.errors import InputError, ModelError
from pyomo_setopt.fronts import Image, Interrupted, Packed, check_time, reason_for
from pyomo_setopt.geometry.bodies import is_number
from pyomo_setopt.modeling.compiling import (
    Compiled,
    CurvedModel,
    SolverSubproblems,
    Summary,
    compile_goal,
    takes,
    unambiguous,
)
from pyomo_setopt.modeling.enumerator.choosing import stopped_in_reading
from pyomo_setopt.modeling.enumerator.efficient_pieces import NO_EFFICIENT_POINT, efficient_pieces
from pyomo_setopt.modeling.enumerator.task import Task
from pyomo_setopt.modeling.terms import terms_in
from pyomo_setopt.progress import progress_bar
from pyomo_setopt.status import Status

_log = logging.getLogger(__name__)
_MOST_FRAMES = 3
_REST_OF_THE_WAY = 0.01
_METHODS = ("inner_approximation", "branch_and_bound")


@stopped_in_reading
def optimize(
    task: Task, criterion: Any, sense: int, weak: bool, method: Any, tolerance: Any
) -> Best:
    if method not in (None, *_METHODS):
        raise InputError(f"method must be None or one of {list(_METHODS)}, not {method!r}.")
    gap = as_limit(tolerance, "tolerance")
    compiled = compile_goal(replace(task.goal, criterion=sense * criterion), nonlinear=True)
    has_terms = not is_number(criterion) and bool(terms_in(criterion))
    given = compiled

    def search(model: Compiled) -> tuple[Best, Floats | None]:
        run = _Run(task, model, sense)
        try:
            if model.nonlinear or method:
                status = run.convex(weak, method, gap)
            else:  # a term in the criterion adds constraints, which the front can do without
                status = run.polyhedral(weak, gap, has_terms and model is given)
        except (Interrupted, KeyboardInterrupt) as reason:
            status, run.message = Status.STOPPED, reason_for(reason)
        return run.result(status)

    def summary(result: tuple[Best, Floats | None]) -> Summary:
        best, x = result
        if x is None:
            return Summary(best.status, message=best.message)
        return Summary(
            best.status, np.array([[best.value]]), [x], best.message, abs(best.value - best.bound)
        )

    compiled, (best, x) = unambiguous(given, search, summary, task.settings.deadline)
    if x is not None:
        compiled.load(Packed(x))
    status, message = compiled.reported(best.status, best.message)
    _log.info("Optimising over the efficient set ended as %s. %s", status, message)
    return replace(best, status=status, message=message)


def _refuse_nonconvex(compiled: Compiled, model: CurvedModel, sense: int, is_named: bool) -> None:
    """A user who names a nonlinear solver may promise the convexity that no rule shows."""
    for constraint, (lower, _, upper) in zip(compiled.nonlinear, model.constraints, strict=True):
        if lower is not None and upper is not None:
            raise ModelError(
                f"The constraint {constraint.name} is nonlinear and limited on both sides, so it "
                "is not convex. Write it as one inequality."
            )
    for form, name in model.unproven:
        if form.degree == 2 or not is_named:
            wanted = "concave" if sense < 0 and form is compiled.curves.criterion else "convex"
            promise = ', or name a solver such as "ipopt" to promise that' * (form.degree > 2)
            raise ModelError(
                f"{name} is not {wanted} by any rule that we know. optimize needs convex "
                "constraints; a criterion can be minimised if it is convex, or maximised if it is "
                f"concave. Bound the variables to where it is{promise}."
            )


class _Run:
    """One minimisation of `compiled.goal.criterion`, which is the user's times `sense`."""

    def __init__(self, task: Task, compiled: Compiled, sense: int) -> None:
        self._task, self._compiled, self._sense = task, compiled, sense
        self._state, self.message = Progress(), ""
        self._relaxations: list[Relaxation] = []
        self._front_solves, self._is_attained = 0, True
        self._frame: Any = None
        self._model = model = CurvedModel(compiled, None)
        self._program = model.problem
        self._uses_nlp = bool(compiled.nonlinear) and takes(task.solver, model)
        _refuse_nonconvex(compiled, model, sense, takes(task.solver, model))

    def _enter(self, frame: Frame) -> None:
        """Work in this frame from now on, and move the state into it."""
        state, old = self._state, self._frame
        if old is not None:
            state.bound *= old.unit / frame.unit
        if old is not None and state.x is not None:
            state.x = frame.inside(old.outside(state.x))
            state.value = frame.problem.criterion.value(state.x)
        self._frame = frame
        self._outcomes = self._compiled.problem.simplified().moved(frame.shift, frame.units)

    def _frame_round(self, centre: Floats) -> Frame:
        """For a polyhedral set; the objectives may be all that shows a variable's size."""
        return Frame.round(self._program, centre, self._compiled.problem.variable_units)

    def _relaxation(
        self, axes: Floats | None = None, problem: ConvexProgram | None = None
    ) -> Relaxation:
        solver, costs = self._task.solver, self._outcomes.costs
        rows = costs[:0] if axes is None else cleaned_product(axes, costs)
        self._relaxations.append(
            Relaxation(problem or self._frame.problem, solver, self._task.settings.deadline, rows)
        )
        return self._relaxations[-1]

    def polyhedral(self, weak: bool, tolerance: float | None, has_terms: bool) -> Status:
        task, state = self._task, self._state
        front = compile_goal(task.goal) if has_terms else self._compiled
        self._enter(self._frame_round(np.zeros(len(self._compiled.columns))))
        try:
            state.bound = self._relaxation().minimize(self._frame.problem.criterion, rounds=1).bound
        except Interrupted:  # it may lie at a loose bound, and the pieces give bounds of their own
            check_time(task.settings.deadline)
        if state.bound == np.inf:
            return Status.INFEASIBLE
        image, pieces, spans = efficient_pieces(task, front, weak)
        self._front_solves = image.findings.solves
        values = []
        for z in map(self._frame.inside, self._solutions(front, image)):
            values.append(self._frame.problem.criterion.value(z))
            state.offer(values[-1], z, image.gap)
        if pieces is None:
            is_unbounded = image.status is Status.UNBOUNDED
            self.message = NO_EFFICIENT_POINT if is_unbounded else image.message
            return image.status
        _log.info("Minimising the criterion over %d pieces of the efficient set.", len(pieces))
        finite = np.array(values)[np.isfinite(values)]
        spread = self._frame.unit * np.ptp(finite) if len(finite) else 0.0
        if state.x is not None:
            self._enter(self._frame_round(self._frame.outside(state.x)))
        status = self._over(pieces, tolerance, spread)
        for _ in range(_MOST_FRAMES):
            if status is not Status.OPTIMAL or not self._zooms_in(tolerance):
                break
            status = self._over(pieces, tolerance, spread)
        if spans is not None and status is Status.OPTIMAL and self._approaches_open_end(spans):
            self._is_attained = False
            self.message = "the optimum is not attained: it lies at the open end of a segment"
            return Status.APPROXIMATE
        return status

    def _zooms_in(self, tolerance: float | None) -> bool:
        """Enter a finer frame at the incumbent, if a quadratic's value is lost in the present one.

        Multiplied out round any other point, a sum of squares is a difference of larger numbers.
        """
        criterion, frame, state = self._program.criterion, self._frame, self._state
        if criterion.hessian is None or state.x is None:
            return False
        x = frame.outside(state.x)
        value, bends = abs(criterion.value(x)), criterion.hessian.diagonal()
        wanted = value if tolerance is None else tolerance / tolerances.NONLINEAR_GAP
        rounding = bends @ (tolerances.ROW * np.maximum(np.abs(x), frame.units)) ** 2
        if value <= rounding or wanted >= tolerances.SOLVED_VALUE * frame.unit:
            return False
        lengths = np.sqrt(max(wanted, value) / np.where(bends > 0, bends, np.inf))
        lengths = np.clip(lengths, frame.units / tolerances.HUGE_RATIO, frame.units)
        self._enter(Frame.of(self._program, x, np.where(bends > 0, lengths, frame.units), 0.0))
        state.bound = -np.inf
        return True

    def _approaches_open_end(self, spans: Spans) -> bool:
        """Whether the incumbent gains on the way to an open end; if so, move it most of the way."""
        state, problem = self._state, self._frame.problem
        assert state.x is not None
        end = spans.open_end_near(self._outcomes.outcome(state.x), tolerances.OPEN_END[0])
        if end is None:
            return False
        program, limit = problem.program, Progress()
        own = replace(problem, program=program.with_fixed(program.integer, state.x))
        gap = 0.0 if problem.criterion.is_linear else tolerances.NEW_POINT
        relaxation = self._relaxation(end.axes, own)
        try:
            minimize_over_pieces(relaxation, self._outcomes, end.pieces(), gap, limit)
        except Interrupted:  # these integers may not reach the end
            check_time(self._task.settings.deadline)
        terms = abs(state.value) + np.abs(problem.criterion.at(state.x)[1]) @ np.abs(state.x)
        if limit.x is None or limit.value >= state.value - tolerances.ROW * terms:
            return False
        state.x = limit.x + _REST_OF_THE_WAY * (state.x - limit.x)
        state.value, state.bound = problem.criterion.value(state.x), min(state.bound, limit.bound)
        return True

    def _over(self, pieces: Pieces, tolerance: float | None, spread: float) -> Status:
        """`spread` is the criterion's range over the front's solutions."""
        state = self._state
        unit, relaxation = self._frame.unit, self._relaxation(pieces.axes)
        spread = spread / unit or 1.0  # in the frame, the criterion varies by about 1
        share = 0.0 if self._program.criterion.is_linear else tolerances.NONLINEAR_GAP

        def default_gap(least: float) -> float:
            size = abs(state.value) if state.x is not None else spread
            rounding = tolerances.ROUNDING * max(size, min(least, spread))
            return share * min(max(size, least), spread) + rounding

        gap = default_gap(1.0) if tolerance is None else tolerance / unit
        minimize_over_pieces(relaxation, self._outcomes, pieces, gap, state)
        if state.value == -np.inf:
            self.message = "the criterion is unbounded on the efficient set"
            return Status.UNBOUNDED
        if state.bound < state.value - gap:
            return Status.APPROXIMATE
        # An optimum that is small beside the first gap needs a finer one for its digits.
        least = tolerances.SOLVED_VALUE * min(spread, 1.0)
        while share and tolerance is None and state.bound < state.value - 2 * default_gap(least):
            try:
                minimize_over_pieces(relaxation, self._outcomes, pieces, default_gap(least), state)
            except Interrupted:
                if state.bound < state.value - tolerances.CONVEX_GAP * max(abs(state.value), least):
                    raise
                break
            if relaxation.has_gap:
                break
        return Status.OPTIMAL

    def _solutions(self, front: Compiled, image: Image) -> Floats:
        """The front's solutions, if the criterion has changed nothing in the program."""
        ours, theirs = self._compiled.problem.program, front.problem.program
        same = ours.matrix.shape == theirs.matrix.shape and not (ours.matrix != theirs.matrix).nnz
        found = [image.findings.solutions[index].unpacked() for index in image.chosen if same]
        return np.reshape(found, (len(found), ours.n_cols))

    def convex(self, weak: bool, method: str | None, tolerance: float | None) -> Status:
        task, state = self._task, self._state
        boxes = method == "branch_and_bound"
        self._check_convex(weak, boxes)
        relaxation = self._enclosed()
        if relaxation is None:
            return Status.INFEASIBLE
        if self._uses_nlp:
            named, frame = SolverSubproblems(self._model, np.ones((1, 1)), task.solver), self._frame

            def first(cost: Floats) -> Floats | None:
                x = named.least(cost / frame.units, task.settings.deadline)
                return None if x is None else frame.inside(x)

            relaxation.first = first
        costs = task.cone.normals @ self._outcomes.costs
        sharp = not boxes and (remove_spare_directions(relaxation, costs) or len(costs) <= 2)
        polytope = InnerPolytope(relaxation, self._outcomes, task.cone, state)
        gap = (tolerances.CONVEX_GAP if sharp else tolerances.COARSE_GAP) * polytope.spread
        gap = gap if tolerance is None else tolerance / self._frame.unit
        polytope.polish()
        if boxes:
            branch_and_bound(polytope, self._outcomes, gap, task.settings.deadline, state)
        else:
            with progress_bar(task.settings.progress, "optimize") as bar:
                inner_approximation(polytope, gap, state, bar)
        with suppress(Interrupted):  # the optimum is already proven
            polytope.polish()
        return Status.OPTIMAL

    def _enclosed(self) -> Relaxation | None:
        """A relaxation in a tight box, in a frame that fits the box; None if it is empty."""
        self._enter(Frame.round(self._program, np.zeros(len(self._compiled.columns))))
        for _ in range(_MOST_FRAMES):
            relaxation = self._relaxation()
            if not enclose(relaxation, self._compiled.column_names):
                return None
            lower, upper = relaxation.box
            widths = np.where(upper > lower, upper - lower, 1.0)
            misfit = np.abs([widths, 1 / widths, lower / widths]).max(axis=0)
            if (
                misfit[widths > tolerances.SOLVED_VALUE * np.abs(lower)] <= tolerances.OFF_CENTRE**2
            ).all() and np.abs(lower).max() <= tolerances.OFF_CENTRE**2:
                break
            if len(self._relaxations) < _MOST_FRAMES:
                frame = self._frame
                self._enter(
                    Frame.of(
                        self._program, frame.outside((lower + upper) / 2), frame.units * widths
                    )
                )
        return relaxation

    def _check_convex(self, weak: bool, boxes: bool) -> None:
        compiled = self._compiled
        what = (
            f"The constraint {compiled.nonlinear[0].name} is nonlinear"
            if compiled.nonlinear
            else "A method was named"
        )
        if not weak:
            raise ModelError(
                f"{what}, and the convex methods cover the weakly efficient set only. "
                "Pass weak=True."
            )
        for column in np.flatnonzero(compiled.problem.program.integer).tolist():
            raise ModelError(
                f"{what}, and the convex methods do not cover integer variables such as "
                f"{compiled.column_names[column]}. Relax them, or make the model linear."
            )
        if boxes and len(compiled.columns) > MOST_VARIABLES:
            raise InputError(
                f'method="branch_and_bound" takes at most {MOST_VARIABLES} variables, and the '
                f"model has {len(compiled.columns)}. Use the default method."
            )
        if boxes and self._uses_nlp:
            raise InputError('method="branch_and_bound" takes no NLP solver. Leave solver out.')

    def result(self, status: Status) -> tuple[Best, Floats | None]:
        """The result, and its solution, which passes the check on the linear constraints."""
        state, sense, problem = self._state, self._sense, self._compiled.problem
        solves = self._front_solves + sum(relaxation.solves for relaxation in self._relaxations)
        unit = self._frame.unit if self._relaxations else 1.0
        bound = sense * unit * min(state.bound, state.value) + 0.0
        x = None
        if state.x is not None and status not in (Status.INFEASIBLE, Status.UNBOUNDED):
            x, deadline = self._frame.outside(state.x), self._task.settings.deadline
            near = nearest_feasible(problem.program, x, self._frame.units, deadline)
            x = near.x if near.status is Status.OPTIMAL else None
            if x is None:
                status, self.message = Status.STOPPED, "the best point found breaks a constraint"
        if x is None:
            value = sense * state.value if state.value == -np.inf else np.nan
            return Best(status, value, bound, solves=solves, message=self.message), None
        infeasibility = max(problem.program.violation(x), self._program.violation(x))
        value, senses = self._program.criterion.value(x), np.array(self._task.senses)
        value = value if np.isfinite(value) else unit * state.value
        # The gap is that of the search; the value is the user's expression at the solution.
        bound = sense * (value - unit * max(state.value - state.bound, 0.0)) + 0.0
        if self._model.unproven:
            status = Status.APPROXIMATE if status is Status.OPTIMAL else status
            bound = -sense * np.inf
            self.message = self.message or "no bound is proven, since convexity is not shown"
        best = Best(
            status,
            float(sense * value + 0.0),
            float(bound),
            read_only(problem.outcome(x) * senses + 0.0),
            float(infeasibility),
            state.inefficiency,
            solves,
            self.message,
            read_only(np.array(state.support_points) * senses) if state.support_points else None,
            self._is_attained,
        )
        return best, x
