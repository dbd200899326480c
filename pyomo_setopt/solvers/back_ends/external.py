"""Any solver that Pyomo can drive."""

from __future__ import annotations

import math
import re
import time
from contextlib import nullcontext
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.tee import capture_output
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from pyomo.opt import OptSolver, SolverStatus, TerminationCondition

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, Integers
from pyomo_setopt.deadline import TIME_IS_UP
from pyomo_setopt.solvers.back_ends import lending
from pyomo_setopt.solvers.back_ends.back_end import BackEnd, Claim, Request
from pyomo_setopt.solvers.back_ends.highs_threads import with_own_pool
from pyomo_setopt.solvers.back_ends.table import SOLVERS, facts_of
from pyomo_setopt.solvers.back_ends.turns import exclusively
from pyomo_setopt.solvers.back_ends.user_options import UserOptions
from pyomo_setopt.solvers.programs import LinearProgram
from pyomo_setopt.status import Status

_END = TerminationCondition


def linear_expression(coefficients: Floats, variables: list[Any], constant: float = 0.0) -> Any:
    """The Pyomo expression constant + coefficients @ variables."""
    pairs = zip(coefficients.tolist(), variables, strict=True)
    terms = [MonomialTermExpression(pair) for pair in pairs]
    return LinearExpression([constant, *terms] if constant else terms)


_CRASHES = "did not exit normally|error in LP solver"
_PATIENCE = (1.0, 1e-5)  # seconds, plus so many times the entries times the rows and columns


def build_model(program: LinearProgram) -> pyo.ConcreteModel:
    """The program as a model with variables `x` and constraints `rows`, without an objective."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(program.n_cols))
    for col, variable in model.x.items():
        variable.domain = pyo.Integers if program.integer[col] else pyo.Reals
        variable.bounds = pyomo_bounds(program.col_lower[col], program.col_upper[col])
    model.rows = pyo.Constraint(pyo.Any)
    for row in range(program.n_rows):
        _set_row(model, program, row)
    return model


def pyomo_bounds(lower: float, upper: float) -> tuple[float | None, float | None]:
    """A pair of bounds as Pyomo takes them, with None for an infinite one."""
    least, most = (float(end) if math.isfinite(end) else None for end in (lower, upper))
    return least, most


def _set_row(model: pyo.ConcreteModel, program: LinearProgram, row: int) -> None:
    if row in model.rows:
        del model.rows[row]
    matrix = program.matrix
    entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
    lower, upper = pyomo_bounds(program.row_lower[row], program.row_upper[row])
    if entries.start < entries.stop and (lower, upper) != (None, None):
        variables = [model.x[col] for col in matrix.indices[entries].tolist()]
        body = linear_expression(matrix.data[entries], variables)
        model.rows[row] = body == lower if lower == upper else (lower, body, upper)


def _reported_gap(results: Any) -> float:
    try:
        return float(results.problem.upper_bound) - float(results.problem.lower_bound)
    except (AttributeError, TypeError, ValueError):
        return math.nan


class External(BackEnd):
    """Keeps the program as a Pyomo model, and hands it to a solver object for each run.

    The object is called as those of `pyo.SolverFactory` are. Its own options count, and stay.
    """

    _takes_local_optima = False

    def __init__(self, program: LinearProgram, solver: Any, *, tee: bool = False) -> None:
        super().__init__(program, tee=tee)
        self._solver, self._facts = solver, facts_of(solver)
        self._user_options = UserOptions(solver, self._facts)
        if lending.is_new_style(solver) and not tee:
            self._user_options.defaults |= self._facts.quiet
        if self._facts is SOLVERS["glpk"]:
            self.trusted_span = tolerances.ILL_SCALED_FOR_GLPK
        self.has_second_try = bool(self._facts.other)
        self._model = build_model(self._program)
        self._model.cost = pyo.Objective(expr=0)
        self._variables = list(self._model.x.values())
        self._last = np.zeros(program.n_cols)
        self._duals: Floats | None = None
        self._last_options: dict[str, Any] | None = None

    def run(self, request: Request) -> Claim:
        """glpsol can cycle for ever and has no limit on steps, so it gets one on time.

        A MILP may rightly take long, and gets one only where its numbers are apt to cause that.
        """
        program, matrix = self._program, self._program.matrix
        if self._facts is SOLVERS["glpk"] and (
            not self._is_mip or program.span > self.trusted_span
        ):
            patience = _PATIENCE[0] + _PATIENCE[1] * matrix.nnz * sum(matrix.shape)
            if math.ceil(patience) < self._user_options.time_limit(request):
                claim = self._run(request._replace(time_limit=patience))
                return Claim(None, "the solver stalled") if claim.message == TIME_IS_UP else claim
        return self._run(request)

    def _run(self, request: Request) -> Claim:
        # Branch and bound prunes relative to the objective's value, so that is kept near zero,
        # unless the user's relative gap refers to it.
        near = self._last if request.start is None else request.start
        constant = -float(request.cost @ near) if self._is_mip else 0.0
        if self._is_mip and self._user_options.relative_gap:
            constant = float(request.constant)
        self._model.cost.set_value(linear_expression(request.cost, self._variables, constant))
        with exclusively(tee=self._tee):
            end_time = time.monotonic() + self._user_options.time_limit(request)
            try:
                results = self._solve(request)
                claim = self._claim(results, request, is_late=time.monotonic() >= end_time)
            except Exception as error:  # vendors' exceptions have no common base
                self._last_options = None
                # A program that crashes, and otherwise works, has met numerical trouble.
                crashed = re.search(_CRASHES, str(error)) and self._works(request)
                claim = Claim(
                    None if crashed else Status.STOPPED, f"the solver failed: {error}".strip()
                )
        # At its time limit a solver may say anything, even "infeasible".
        if claim.status is not Status.OPTIMAL and time.monotonic() >= end_time:
            return Claim(Status.STOPPED, TIME_IS_UP, claim.bound)
        return claim

    def _works(self, request: Request) -> bool:
        """Whether the solver, with the user's options, solves a trivial program of this kind."""
        trivial = LinearProgram.build([[1, 1]], 1, np.inf, 0, 1, self._is_mip)
        probe = External(trivial, self._solver)
        probe._model.cost.set_value(probe._variables[0])
        try:
            return bool(pyo.check_optimal_termination(probe._solve(request)))
        except Exception:  # vendors' exceptions have no common base
            return False

    def point(self) -> Floats:
        return self._last

    def duals(self) -> Floats | None:
        return self._duals

    def _solve(self, request: Request) -> Any:
        self._model.del_component("dual")
        if not self._is_mip and self._facts.duals:
            self._model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
            try:
                return self._call(request)
            except Exception as error:  # some interfaces raise where there are no duals to read
                if not re.search("dual|'Pi'", f"{type(error).__name__} {error}", re.IGNORECASE):
                    raise
            self._model.del_component("dual")
        return self._call(request)

    def _call(self, request: Request) -> Any:
        solver, model = self._solver, self._model
        options = self._user_options.options(request, is_mip=self._is_mip)
        arguments: dict[str, Any] = {"load_solutions": False} | ({"tee": True} if self._tee else {})
        is_pyomos = isinstance(solver, OptSolver) or lending.is_new_style(solver)
        if is_pyomos and not self._facts.time_limit and request.time_limit is not None:
            arguments["timelimit"] = math.ceil(self._user_options.time_limit(request))
        with lending.set_up(solver, options):
            if self._is_mip and request.start is not None and self._facts.lean is not None:
                for variable, value in zip(self._variables, request.start.tolist(), strict=True):
                    variable.set_value(value, skip_validation=True)
                arguments |= lending.warm_start(solver)
            # A model that the solver has kept also keeps the last run's options and clock.
            is_stale = options != self._last_options or request.time_limit is not None
            if hasattr(solver, "set_instance") and (
                is_stale or not lending.follows_changes(solver)
            ):
                solver.set_instance(model)
            self._last_options = options
            solve = partial(solver.solve, model, **arguments)
            if self._facts is not SOLVERS["highs"]:
                return solve()
            # HiGHS prints past sys.stdout while its model is brought up to date.
            with nullcontext() if self._tee else capture_output(capture_fd=True):
                return with_own_pool(solve)

    def _claim(self, results: Any, request: Request, *, is_late: bool) -> Claim:
        end = results.solver.termination_condition
        is_glpsol = self._facts is SOLVERS["glpk"]
        # The programs glpsol and scip do not call a solution optimal that is within the gap.
        at_gap = (is_glpsol and end == _END.feasible and not is_late) or (
            end == _END.other and "gap limit" in str(results.solver.message)
        )
        if end in (_END.optimal, _END.globallyOptimal) or (at_gap and self._user_options.allow_gap):
            self._read(results)
            return Claim(Status.OPTIMAL, bound=self._bound(results, request))
        if self._takes_local_optima and end in (_END.locallyOptimal, _END.feasible) and not is_late:
            self._read(results)
            value = float(request.cost @ self._last)
            return Claim(Status.OPTIMAL, bound=-math.inf if self._facts.is_global else value)
        message = f"the solver reported {end}"
        if end == _END.infeasible:
            return Claim(Status.INFEASIBLE, message)
        # glpsol says "other" of both an infeasible and an unbounded problem.
        if end in (_END.unbounded, _END.infeasibleOrUnbounded) or (is_glpsol and end == _END.other):
            return Claim(Status.UNBOUNDED, message)
        if request.takes_incumbent and (end == _END.maxTimeLimit or is_late):
            return Claim(Status.STOPPED, TIME_IS_UP, self._incumbents_bound(results, request))
        return Claim(Status.STOPPED, TIME_IS_UP if end == _END.maxTimeLimit else message)

    def _incumbents_bound(self, results: Any, request: Request) -> float:
        """Read the best point of a run that was cut short; NaN if there is none."""
        if not self._is_mip or not len(results.solution):
            return math.nan
        results.solver.status = SolverStatus.ok  # or Pyomo logs a warning
        try:
            self._read(results)
        except ValueError:
            return math.nan
        gap = _reported_gap(results) if self._facts.reports_bound else math.nan
        return float(request.cost @ self._last) - gap if gap > 0 else -math.inf

    def _bound(self, results: Any, request: Request) -> float:
        """A MILP's dual bound, if the user allows a gap or we do not know how to close it."""
        facts, value = self._facts, float(request.cost @ self._last)
        if not self._is_mip or (facts.relative_gap and not self._user_options.allow_gap):
            return math.nan
        gap = _reported_gap(results)
        # Without integer variables, Pyomo reports the solution's value as both bounds.
        if facts.reports_bound and math.isfinite(gap) and self._program.integer.any():
            return value - max(gap, 0.0) if gap > 0 or self._user_options.allow_gap else math.nan
        if not self._user_options.allow_gap:
            return -math.inf
        return value - self._user_options.widest_gap(value + request.constant, request)

    def _read(self, results: Any) -> None:
        program, model = self._program, self._model
        for variable in self._variables:
            variable.value = None
        model.solutions.load_from(results)
        # A solver leaves out variables that it never saw, and may leave out zeros.
        x = np.array([variable.value or 0.0 for variable in self._variables], dtype=float)
        self._last, self._duals = np.clip(x, program.col_lower, program.col_upper), None
        if dual := model.component("dual"):
            self._duals = np.zeros(program.n_rows)
            self._duals[list(model.rows)] = [dual.get(row) or 0.0 for row in model.rows.values()]

    def _send_row_bounds(self, rows: Integers) -> None:
        for row in rows.tolist():
            _set_row(self._model, self._program, row % self._program.n_rows)

    def _send_rows(self, first: int) -> None:
        self._send_row_bounds(np.arange(first, self._program.n_rows))
