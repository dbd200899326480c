"""The check of a point against nonlinear constraints, and the nearest point that passes it."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats
from pyomo_setopt.convex.functions import ConvexProgram, Rows
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.solvers import open_session
from pyomo_setopt.solvers.checks import Check
from pyomo_setopt.solvers.programs import LinearProgram, Solution
from pyomo_setopt.status import Status

_BALANCING_STEPS = 200


def nearest_feasible(
    program: LinearProgram, x: Floats, units: Floats | float, deadline: Deadline
) -> Solution:
    """x if it passes the check of an LP; or else the nearest point with its integers that does."""
    program = program.checked_copy()
    x = np.clip(x, program.col_lower, program.col_upper)
    if Check(program).is_feasible(x) and not program.has_crossed_bounds():
        return Solution(Status.OPTIMAL, 0.0, x)
    each = sparse.eye_array(len(x))
    whole = program.with_fixed(program.integer, x).with_columns(2 * len(x), 0)
    whole = whole.with_rows(sparse.hstack([each, each, -each]), x, x)
    cost = np.append(0 * x, np.tile(np.ones(len(x)) / units, 2))
    found = open_session(whole).minimize(cost, time_limit=deadline.with_grace().remaining)
    return found._replace(x=found.x[: len(x)])


def passes(problem: ConvexProgram, rows: Rows, x: Floats) -> bool:
    """Whether x, within its bounds, meets the linear constraints and these rows."""
    program, share = problem.program, tolerances.NONLINEAR_ROW
    used, terms = program.matrix @ x, abs(program.matrix) @ np.abs(x)
    excess = np.maximum(program.row_lower - used, used - program.row_upper)
    is_met = (excess <= share * terms + program.noise).all()
    return bool(is_met and not _broken(problem, rows, problem.atoms.lift(x)).any())


def repaired(
    problem: ConvexProgram, rows: Rows, x: Floats, units: Floats, steps: int, deadline: Deadline
) -> Floats | None:
    """A point near x that passes, by Newton's method on the rows that it breaks."""
    if passes(problem, rows, near := _balanced(problem.program, x, units)):
        return near
    atoms, met = problem.atoms, np.zeros(len(rows.rhs), dtype=bool)
    for _ in range(steps):
        v = atoms.lift(x)
        met |= _broken(problem, rows, v)
        matrix = rows.matrix[met]
        slopes, excess = atoms.gradients(matrix.toarray(), v), matrix @ v - rows.rhs[met]
        if not (np.isfinite(slopes).all() and np.isfinite(excess).all()):
            return None
        linear = problem.program.with_rows(slopes, upper=slopes @ x - excess)
        if (found := nearest_feasible(linear, x, units, deadline)).status is not Status.OPTIMAL:
            return None
        if passes(problem, rows, x := found.x):
            return x
    return None


def _balanced(program: LinearProgram, x: Floats, units: Floats) -> Floats:
    """x after the least step onto the rows that it is not inside; bounds and integers hold."""
    used = program.matrix @ x
    excess = used - np.clip(used, program.row_lower, program.row_upper)
    rows = np.flatnonzero((excess != 0) | (program.row_lower == program.row_upper))
    rooms = np.min([x - program.col_lower, program.col_upper - x, units], axis=0) * ~program.integer
    matrix = program.matrix[rows] * rooms
    step = lsqr(matrix, -excess[rows], atol=0, iter_lim=_BALANCING_STEPS)[0] if excess.any() else 0
    return np.asarray(np.clip(x + rooms * step, program.col_lower, program.col_upper))


@np.errstate(all="ignore")
def _broken(problem: ConvexProgram, rows: Rows, v: Floats) -> Flags:
    """A row may miss by a share of its summands, and by what the last digits of x explain."""
    if not len(rows.rhs):
        return np.zeros(0, dtype=bool)
    terms = abs(rows.matrix) @ np.abs(v) + np.abs(rows.rhs)
    excess = rows.matrix @ v - rows.rhs - tolerances.NONLINEAR_ROW * terms
    if len(broken := np.flatnonzero(excess > 0)):
        slopes = np.abs(problem.atoms.gradients(rows.matrix[broken].toarray(), v))
        rounding = np.nan_to_num(slopes, posinf=0) @ np.abs(v[: slopes.shape[1]])
        excess[broken] -= tolerances.DATA * rounding
    return ~(excess <= 0)
