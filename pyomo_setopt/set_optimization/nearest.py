"""The feasible solution that a user's values stand for, since a solver prints few digits."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, unit_vector
from pyomo_setopt.fronts import VectorProgram
from pyomo_setopt.set_optimization.work import Job
from pyomo_setopt.solvers import open_session
from pyomo_setopt.solvers.programs import LinearProgram


def nearest_solution(problem: VectorProgram, values: Floats, job: Job) -> Floats | None:
    """A solution with these first entries, up to a solver's tolerance; NaN leaves one free."""
    program, units = problem.simplified().program, problem.variable_units
    given = np.flatnonzero(~np.isnan(values))
    near = values[given]
    typical = np.clip(np.abs(near), units[given], tolerances.HUGE_RATIO * units[given])
    is_whole = program.integer[given]
    room = tolerances.SOLVED_VALUE * typical + tolerances.ROUNDING * np.abs(near)
    room[is_whole] = tolerances.USERS_INTEGRALITY
    inside = np.where(is_whole, np.round(near), near)
    inside = np.clip(inside, program.col_lower[given], program.col_upper[given])
    if (np.abs(inside - near) > room).any():
        return None

    def solved(whole: LinearProgram, fixed: np.ndarray, cost: Floats) -> Floats | None:
        lower, upper = whole.col_lower.copy(), whole.col_upper.copy()
        lower[given[fixed]] = upper[given[fixed]] = inside[fixed]
        session = open_session(replace(whole, col_lower=lower, col_upper=upper), job.solver)
        found = session.minimize(cost, time_limit=job.settings.deadline.remaining)
        return found.x[: program.n_cols] if len(found.x) or len(found.decided().x) else None

    exact = solved(program, np.ones(len(given), dtype=bool), np.zeros(program.n_cols))
    if exact is not None or is_whole.all():
        return exact
    # Each continuous value may move by its room, times a share that is minimised.
    picks = sparse.eye_array(program.n_cols, format="csr")[given[~is_whole]]
    wider, centre = program.with_columns(1, 0, 1), inside[~is_whole]
    for sign in (1, -1):
        rows = sparse.hstack([sign * picks, -room[~is_whole, None]])
        wider = wider.with_rows(rows, upper=sign * centre)
    return solved(wider, is_whole, unit_vector(wider.n_cols, program.n_cols))
