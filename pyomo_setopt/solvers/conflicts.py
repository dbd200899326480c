"""Rows of an infeasible program that contradict each other."""

from __future__ import annotations

import numpy as np

from pyomo_setopt.arrays import Integers
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.solvers.choice import open_session
from pyomo_setopt.solvers.programs import LinearProgram
from pyomo_setopt.solvers.widening import with_violations
from pyomo_setopt.status import Status

_MOST_SOLVES = 100


def conflicting_rows(program: LinearProgram, deadline: Deadline) -> Integers | None:
    """Rows that no point within the bounds meets; None if no solve in time has shown any.

    The duals of the least violation give a first set. A deletion filter (Chinneck and Dravnieks,
    "Locating minimal infeasible constraint sets in linear programs") then drops ever smaller runs
    of rows, for a limited number of solves.
    """

    def is_infeasible(rows: Integers) -> bool:
        session = open_session(program.rows(rows))
        found = session.minimize(np.zeros(program.n_cols), time_limit=deadline.remaining)
        return found.status is Status.INFEASIBLE

    rows = _rows_with_duals(program, deadline)
    if not is_infeasible(rows) and not is_infeasible(rows := np.arange(program.n_rows)):
        return None
    run, start = max(len(rows) // 2, 1), 0
    for _ in range(_MOST_SOLVES):
        if start >= len(rows):
            run, start = run // 2, 0
        if not (run and len(rows)) or deadline.passed:
            break
        rest = np.delete(rows, slice(start, start + run))
        rows, start = (rest, start) if is_infeasible(rest) else (rows, start + run)
    return rows


def _rows_with_duals(program: LinearProgram, deadline: Deadline) -> Integers:
    relaxed = program.relaxed()
    session = open_session(elastic := with_violations(relaxed, np.inf))
    cost = np.arange(elastic.n_cols) >= program.n_cols
    found = session.minimize(cost, time_limit=deadline.remaining)
    duals = session.duals(np.arange(program.n_rows)) if len(found.x) else None
    return np.flatnonzero(program.row_lower > program.row_upper if duals is None else duals)
