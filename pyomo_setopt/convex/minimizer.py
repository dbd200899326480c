"""The minimum of a convex function, with a checked point and a bound from duals.

The conic solver works around a point, in that point's scale. If its answer fails the check or
leaves a gap, it starts again around that answer. A function without a cone is replaced by its
tangents at the answers so far (Kelley, "The cutting-plane method for solving convex programs").
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats
from pyomo_setopt.convex.conic_form import ConicForm, Face, Task
from pyomo_setopt.convex.feasibility import passes, repaired
from pyomo_setopt.convex.functions import ConvexProgram, Rows, values_of
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.fronts import check_time
from pyomo_setopt.solvers.back_ends import ConeType
from pyomo_setopt.solvers.programs import implied_bounds
from pyomo_setopt.status import Status

ZOOM = 100  # by which the lengths shrink from one try to the next
_TRIES, _CUTTING_ROUNDS, _NEWTON_STEPS = 10, 60, 3
_WIDER, _WIDENINGS = 1e4, 2
_MANY_VARIABLES, _FEW_RELEASED = 50, 10
_FAN = np.outer([-1, 1], 4.0 ** -np.arange(4)).ravel()  # shares of the last step, for tangents


class Query(NamedTuple):
    """Minimise cost @ v + t subject to rows @ v <= rhs + t * steps; without steps, t is 0."""

    cost: Floats
    rows: Floats
    rhs: Floats
    steps: Floats | None = None
    accuracy: float | None = None
    """The gap to reach; by default a share of the cost's change over the lengths."""
    room: Floats | float = 0.0
    """By how much a point may miss each row."""
    face: Face | None = None
    cutoff: float = np.inf
    """A bound that is enough."""
    needs_point: bool = True
    """If not, the gap is that of the solver's own value."""

    def value_at(self, v: Floats) -> float:
        if self.steps is None:
            return float(values_of(self.cost, v))
        rises = (values_of(self.rows, v) - self.rhs) / self.steps
        return float(values_of(self.cost, v) + rises.max())


class Optimum(NamedTuple):
    """`bound` is +inf if nothing is feasible, and `value` -inf if the cost falls along a ray."""

    bound: float
    value: float = np.inf
    x: Floats | None = None
    duals: Floats = np.zeros(0)
    """The duals of the query's rows, which give the bound."""
    accuracy: float = 0.0
    form: ConicForm | None = None
    """That of the solve which gave the point."""
    lengths: Floats = np.zeros(0)
    reached: Floats | None = None
    """The solver's last point, which is unchecked."""


class Minimizer:
    """Answers queries over the continuous relaxation of one problem."""

    def __init__(self, problem: ConvexProgram, *, tee: bool = False) -> None:
        self.problem, self._tee, self.solves = problem, tee, 0
        program, width = problem.program.checked_copy(), problem.atoms.width
        self._bounds = program.col_bounds
        self._bounds = problem.atoms.inside(self._bounds)
        self.box = np.clip(implied_bounds(program), *self._bounds)
        self.box = np.where(self.box[0] <= self.box[1], self.box, self._bounds)
        """The bounds that the linear rows imply."""
        matrix = program.matrix.copy()
        matrix.resize(program.n_rows, width)
        is_equal = program.row_lower == program.row_upper
        upper, lower = np.isfinite(program.row_upper), np.isfinite(program.row_lower) & ~is_equal
        self._rows = Rows.stacked(
            Rows(matrix[upper], program.row_upper[upper]),
            Rows(-matrix[lower], -program.row_lower[lower]),
            problem.constraints,
            problem.definitions,
        )
        self._equal = np.flatnonzero(is_equal[upper])
        self._tangents: deque[Rows] = deque(maxlen=_CUTTING_ROUNDS * len(_FAN))
        steep = [kind.cone is not ConeType.SECOND_ORDER for kind in problem.atoms.kinds]
        self._may_idle = ~problem.atoms.used(np.pad(steep, (program.n_cols, 0)) > 0)[
            : program.n_cols
        ]
        """Other cones may have no interior while a variable is at a bound."""
        self._gains = np.zeros(program.n_cols)
        """For each variable, those of the last solve."""

    def minimize(
        self,
        query: Query,
        x: Floats,
        lengths: Floats,
        deadline: Deadline,
        fixed: Flags | bool = False,
    ) -> Optimum:
        """Start around x, whose `fixed` entries stay. `lengths` are typical moves."""
        atoms, best, widenings = self.problem.atoms, Optimum(-np.inf), 0
        own = Rows(sparse.csr_array(query.rows), query.rhs)
        checked = self.problem.constraints
        if query.steps is None:
            checked = Rows.stacked(checked, Rows(own.matrix, query.rhs + query.room))
        x, has_cuts = np.clip(x, *self._bounds), bool(atoms.is_smooth.any())
        query = query._replace(needs_point=query.needs_point or has_cuts)
        bounds = np.where(fixed, x, [self._bounds, self.box])
        step, has_closed_in = lengths, False
        if query.steps is None and len(own.rhs) and passes(self.problem, checked, x):
            best = Optimum(-np.inf, query.value_at(atoms.lift(x)), x, lengths=lengths)
        self.solves += 1
        for _ in range(_CUTTING_ROUNDS if has_cuts else _TRIES):
            if has_cuts:
                points = np.clip(x + np.outer([*_FAN, 0], step), *self.box)
                self._tangents += [Rows(*atoms.tangents(point)) for point in points]
            form = ConicForm(self._task(query, own, *bounds), x, lengths, is_feasible=best.x is x)
            status = self._sifted(form, x, deadline)
            is_final = widenings == _WIDENINGS or (status is Status.INFEASIBLE and has_closed_in)
            if status in (Status.INFEASIBLE, Status.UNBOUNDED) and not is_final:
                # Its certificate holds only within some 1e8 lengths.
                lengths, widenings = _WIDER * lengths, widenings + 1
                step = lengths
                continue
            if status is Status.UNBOUNDED:
                return Optimum(-np.inf, -np.inf)
            if status is Status.INFEASIBLE and best.x is None:
                return Optimum(np.inf)
            if status in (Status.INFEASIBLE, Status.STOPPED):
                break
            best = self._improved(best, query, form, checked, lengths, deadline)
            reached = form.points()[1]
            if _is_done(best, query, form) or np.abs(reached).max() >= tolerances.INFINITE:
                break
            x, step, widenings, has_closed_in = reached, reached - x, 0, not has_cuts
            if not has_cuts:
                # A gross gap means that the optimum may lie out of sight.
                is_gross = best.x is not None and best.value - best.bound > form.size / ZOOM
                lengths = np.maximum(lengths, np.abs(step)) * (ZOOM if is_gross else 1 / ZOOM)
        return best._replace(bound=min(best.bound, best.value))

    def _task(self, query: Query, own: Rows, bounds: Floats, box: Floats) -> Task:
        rows, first = Rows.stacked(self._rows, own, *self._tangents), len(self._rows.rhs)
        equal, reported = np.zeros((2, len(rows.rhs)), dtype=bool)
        equal[self._equal], reported[first : first + len(own.rhs)] = True, True
        steps = None
        if query.steps is not None:
            steps = np.zeros(len(reported))
            steps[reported] = query.steps
        face = query.face and query.face._replace(rows=query.face.rows[: first + len(own.rhs)])
        return Task(self.problem.atoms, query.cost, rows, equal, reported, steps, bounds, box, face)

    def _sifted(self, form: ConicForm, x: Floats, deadline: Deadline) -> Status:
        """If most variables are at a bound, each stays there until its reduced cost says no."""
        idle = (x == self._bounds).any(axis=0) & self._may_idle
        while True:
            check_time(deadline)
            count = max(_FEW_RELEASED, (len(x) - idle.sum()) // 2)
            wanted = np.argsort(np.where(idle, -self._gains, np.inf))[:count]
            idle = idle & ~np.isin(np.arange(len(x)), wanted)
            idle &= len(x) >= _MANY_VARIABLES and 2 * idle.sum() > len(x)
            status = form.solve(idle, deadline, tee=self._tee)
            if status is Status.UNBOUNDED and np.isfinite(self.box).all():
                return Status.STOPPED
            if not idle.any():
                return status
            if status is not Status.OPTIMAL:
                idle = np.zeros(len(x), dtype=bool)
                continue
            self._gains = form.gains()
            if self._gains[idle].max() <= 0:
                return status

    def _improved(
        self,
        best: Optimum,
        query: Query,
        form: ConicForm,
        checked: Rows,
        lengths: Floats,
        deadline: Deadline,
    ) -> Optimum:
        """The better point and the better bound, of those known and those of this solve."""
        duals = form.duals()
        accuracy = query.accuracy
        if accuracy is None:
            accuracy = tolerances.NONLINEAR_GAP * form.size / 10
        accuracy += 10 * float(np.sum(duals * query.room)) + form.rounding
        bound, best = form.bound(), best._replace(accuracy=accuracy, reached=form.points()[0])
        if bound < min(form.value(), query.cutoff) - accuracy / 2:
            bound = max(bound, form.bound_by_lp(deadline))
        best = best._replace(form=best.form or form)
        if bound >= best.bound:
            best = best._replace(bound=bound, duals=duals)
        if bound >= query.cutoff or not query.needs_point:
            return best
        for x in self._candidates(form, checked, lengths, deadline):
            if (value := query.value_at(self.problem.atoms.lift(x))) < best.value:
                best = best._replace(value=value, x=x, form=form, lengths=lengths)
            if value <= best.bound + accuracy:
                break
        return best

    def _candidates(
        self, form: ConicForm, checked: Rows, lengths: Floats, deadline: Deadline
    ) -> Iterator[Floats]:
        """Points that pass the check, from the cheapest to make."""
        snapped, inner = form.points()
        for x in (snapped, inner):
            if passes(self.problem, checked, x):
                yield x
            else:
                near = repaired(self.problem, checked, x, lengths, _NEWTON_STEPS, deadline)
                yield from [] if near is None else [near]


def _is_done(best: Optimum, query: Query, form: ConicForm) -> bool:
    value = best.value if query.needs_point else form.value()
    return best.bound >= min(value - best.accuracy, query.cutoff)
