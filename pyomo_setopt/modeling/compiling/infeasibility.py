"""Saying which constraints of an infeasible model conflict."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from pyomo_setopt.deadline import Deadline
from pyomo_setopt.modeling.compiling.compiled import Compiled
from pyomo_setopt.modeling.reading import ancestors
from pyomo_setopt.modeling.terms import TermData
from pyomo_setopt.solvers import conflicting_rows

_NAMED, _SECONDS = 8, 10.0


def conflict_in(compiled: Compiled, deadline: Deadline) -> str:
    program = compiled.problem.program.checked_copy()
    for column in np.flatnonzero(program.col_lower > program.col_upper).tolist():
        return f"the bounds of {compiled.column_names[column]} leave it no value"
    left = deadline.with_grace().remaining
    limit = Deadline(_SECONDS if left is None else min(left, _SECONDS))
    rows = conflicting_rows(program, limit)
    if rows is None and compiled.nonlinear:
        return f"no solution of the linear constraints meets {listed(compiled.nonlinear)}"
    if rows is None and not limit.passed:
        return "each solution of the constraints leaves the set of outcomes empty"
    if rows is None or not len(rows):
        return "its constraints conflict, and the search for the ones at fault took too long"
    names = listed(compiled.rows[row] for row in rows.tolist())
    return f"these constraints conflict, given their variables' bounds and domains: {names}"


def listed(constraints: Iterable[Any]) -> str:
    """The first few names. The rows that we wrote for a term go by that term."""
    holders = (next((b for b in ancestors(c) if isinstance(b, TermData)), c) for c in constraints)
    distinct = list({id(holder): holder for holder in holders}.values())
    more = f" and {len(distinct) - _NAMED:,} more" * (len(distinct) > _NAMED)
    return ", ".join(holder.name for holder in distinct[:_NAMED]) + more
