"""Any solver that Pyomo can drive."""

from __future__ import annotations

import math
import threading
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError, PyomoException
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from pyomo.opt import TerminationCondition

from pyomo_setopt.arrays import Floats, Integers
from pyomo_setopt.solvers.back_end import BackEnd, Claim, Request
from pyomo_setopt.solvers.program import LinearProgram
from pyomo_setopt.status import Status

# For each family of solvers: the options that close the MIP gap, and the time limit's name.
_FAMILIES: dict[str, tuple[dict[str, float], str]] = {
    "glpk": ({}, "tmlim"),  # no gap by default, and glpsol reports less if one is set
    "cbc": ({"ratioGap": 0, "allowableGap": 0}, "sec"),
    "highs": ({"mip_rel_gap": 0.0, "mip_abs_gap": 0.0}, "time_limit"),
    "gurobi": ({"MIPGap": 0, "MIPGapAbs": 0}, "TimeLimit"),
    "cplex": ({"mip_tolerances_mipgap": 0, "mip_tolerances_absmipgap": 0}, "timelimit"),
    "scip": ({"limits/gap": 0, "limits/absgap": 0}, "limits/time"),
    "xpress": ({"miprelstop": 0, "mipabsstop": 0}, "maxtime"),
}
_ONE_AT_A_TIME = threading.RLock()  # Pyomo keeps its temporary files in one global stack
_OPTIMAL = (TerminationCondition.optimal, TerminationCondition.globallyOptimal)
_NO_OPTIMUM = (
    TerminationCondition.unbounded,
    TerminationCondition.infeasibleOrUnbounded,
)


def linear_expression(coefficients: Floats, variables: list[Any], constant: float = 0.0) -> Any:
    """The Pyomo expression constant + coefficients @ variables."""
    pairs = zip(coefficients.tolist(), variables, strict=True)
    terms = [MonomialTermExpression(pair) for pair in pairs]
    return LinearExpression([constant, *terms] if constant else terms)


def build_model(program: LinearProgram) -> pyo.ConcreteModel:
    """The program as a model with variables `x` and constraints `rows`, without an objective."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(program.n_cols))
    for col, variable in model.x.items():
        variable.domain = pyo.Integers if program.integer[col] else pyo.Reals
        variable.bounds = pyomo_limits(program.col_lower[col], program.col_upper[col])
    model.rows = pyo.Constraint(pyo.Any)
    for row in range(program.n_rows):
        _set_row(model, program, row)
    return model


def pyomo_limits(lower: float, upper: float) -> tuple[float | None, float | None]:
    """A pair of limits as Pyomo takes them, with None for an infinite one."""
    return float(lower) if math.isfinite(lower) else None, float(upper) if math.isfinite(
        upper
    ) else None


def _set_row(model: pyo.ConcreteModel, program: LinearProgram, row: int) -> None:
    if row in model.rows:
        del model.rows[row]
    matrix = program.matrix
    entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
    lower, upper = pyomo_limits(program.row_lower[row], program.row_upper[row])
    if entries.start < entries.stop and (lower, upper) != (None, None):
        variables = [model.x[col] for col in matrix.indices[entries].tolist()]
        body = linear_expression(matrix.data[entries], variables)
        model.rows[row] = body == lower if lower == upper else (lower, body, upper)


class External(BackEnd):
    """Keeps the program as a Pyomo model and hands it to a solver object for each solve.

    The object's own options are respected and never changed. A gap that they leave unset is
    closed for each solve.
    """

    def __init__(self, program: LinearProgram, solver: Any, *, tee: bool = False) -> None:
        super().__init__(program, tee=tee)
        self._solver = solver
        self._model = build_model(self._program)
        self._model.cost = pyo.Objective(expr=0)
        if not self._is_mip:
            self._model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        self._variables = list(self._model.x.values())
        self._last = np.zeros(program.n_cols)
        label = f"{getattr(solver, 'name', '')} {[c.__module__ for c in type(solver).__mro__]}"
        self._family = next((name for name in _FAMILIES if name in label.lower()), None)

    def run(self, request: Request) -> Claim:
        cost = request.cost
        # Branch and bound prunes relative to the objective's value, so that is kept near zero.
        near = self._last if request.start is None else request.start
        constant = -float(cost @ near) if self._is_mip else 0.0
        self._model.cost.set_value(linear_expression(cost, self._variables, constant))
        try:
            with _ONE_AT_A_TIME:
                results = self._solve(request.time_limit)
        except (ApplicationError, PyomoException, RuntimeError, OSError) as error:
            return Claim(Status.STOPPED, f"the solver failed: {error}")
        end = results.solver.termination_condition
        message = f"the solver reported {end}"
        if end in _OPTIMAL:
            self._last = self._read(results)
            return Claim(Status.OPTIMAL)
        if end == TerminationCondition.infeasible:
            return Claim(Status.INFEASIBLE, message)
        # glpsol says "other" of both an infeasible and an unbounded problem.
        if end in _NO_OPTIMUM or (end == TerminationCondition.other and self._family == "glpk"):
            return Claim(None, message)
        return Claim(Status.STOPPED, message)

    def point(self) -> Floats:
        return self._last

    def duals(self) -> Floats | None:
        rows, dual = self._model.rows, self._model.dual
        prices = np.zeros(self._program.n_rows)
        prices[list(rows)] = [dual.get(row) or 0.0 for row in rows.values()]
        return prices if len(dual) else None

    def _solve(self, time_limit: float | None) -> Any:
        solver, own = self._solver, getattr(self._solver, "options", None)
        wanted: dict[str, float] = {}
        if self._family is not None and own is not None:
            gap, limit = _FAMILIES[self._family]
            wanted = dict(gap) if self._is_mip else {}
            if time_limit is not None:
                wanted[limit] = math.ceil(time_limit)
        added = [name for name in wanted if name not in own]  # type: ignore[operator]
        for name in added:
            solver.options[name] = wanted[name]
        try:
            if "persistent" in str(getattr(solver, "name", "")):
                solver.set_instance(self._model)
            return solver.solve(self._model, load_solutions=False, tee=self._tee)
        finally:
            for name in added:
                del solver.options[name]

    def _read(self, results: Any) -> Floats:
        program = self._program
        for variable in self._variables:
            variable.value = None
        self._model.solutions.load_from(results)
        # A solver leaves out variables that it never saw, and may leave out zeros.
        x = np.array([variable.value or 0.0 for variable in self._variables], dtype=float)
        return np.clip(x, program.col_lower, program.col_upper)

    def _send_row_bounds(self, rows: Integers) -> None:
        for row in rows.tolist():
            _set_row(self._model, self._program, row % self._program.n_rows)

    def _send_rows(self, first: int) -> None:
        self._send_row_bounds(np.arange(first, self._program.n_rows))
