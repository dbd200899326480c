"""The least widening of its rows that makes a barely infeasible program feasible."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, largest_terms
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.solvers.choice import open_session
from pyomo_setopt.solvers.programs import LinearProgram, implied_bounds, variable_units


def least_widening(program: LinearProgram, deadline: Deadline) -> LinearProgram | None:
    """None unless each row needs less than `WIDENING` of its own terms, with the integers whole.

    Beside continuous variables, integers count as part of the bound, so a big-M excuses nothing.
    A sum of whole numbers is exact, and is never widened.
    """
    program = program.checked_copy()
    if program.has_crossed_bounds():
        return None
    x = _nearly_feasible(program, deadline)
    if x is None:
        return None
    held = program.with_fixed(program.integer, x)
    terms = _counted(program) @ np.abs(x)
    room = tolerances.WIDENING * terms
    found = _with_least_violations(held, 1 / np.where(room > 0, room, 1.0), room, deadline)
    if found is None:
        return None
    used = program.activities(found)
    below, above = used.left_of(program.row_lower), used.left_of(program.row_upper)
    allowed = program.noise + tolerances.ROUNDING * terms
    lower = program.row_lower - np.where(below > allowed, below, 0.0)
    upper = program.row_upper - np.where(above < -allowed, above, 0.0)
    is_wider = (lower < program.row_lower).any() or (upper > program.row_upper).any()
    return replace(program, row_lower=lower, row_upper=upper) if is_wider else None


def _counted(program: LinearProgram) -> sparse.csr_array:
    """The sizes of the entries whose terms count. The bound is as large again."""
    is_integer, rows = program.integer[program.matrix.indices], program.entry_rows
    is_mixed = program.row_maxima(~is_integer) > 0
    return 2 * abs(
        program.without_entries(program.whole_rows[rows] | (is_integer & is_mixed[rows])).matrix
    )


def _nearly_feasible(program: LinearProgram, deadline: Deadline) -> Floats | None:
    """A point that meets each row to within that share of its terms."""
    signs = (program.col_lower >= 0) * 1.0 - (program.col_lower < 0) * (program.col_upper <= 0)
    if not signs.all():  # they are taken from the relaxation's least violation
        relaxed = program.relaxed()
        units = variable_units(relaxed, implied_bounds(relaxed))
        sizes = largest_terms(program.matrix, units)
        near = _with_least_violations(
            relaxed, 1 / np.where(sizes > 0, sizes, 1.0), np.inf, deadline
        )
        if near is None:
            return None
        signs = np.where(signs == 0, np.sign(near), signs)
    room = tolerances.WIDENING * _counted(program) @ sparse.diags_array(signs)
    sides = (
        replace(program, matrix=program.matrix + room, row_upper=np.full(program.n_rows, np.inf)),
        replace(program, matrix=program.matrix - room, row_lower=np.full(program.n_rows, -np.inf)),
    )
    session = open_session(sides[0].followed_by(sides[1]))
    found = session.minimize(np.zeros(program.n_cols), time_limit=deadline.remaining)
    return found.x if len(found.x) else None


def _with_least_violations(
    program: LinearProgram, weights: Floats, most: Floats | float, deadline: Deadline
) -> Floats | None:
    """The point with the least weighted sum of violations, none of which exceeds `most`."""
    cost = np.concatenate([np.zeros(program.n_cols), weights, weights])
    session = open_session(with_violations(program, most))
    found = session.minimize(cost, time_limit=deadline.remaining)
    return found.x[: program.n_cols] if len(found.x) else None


def with_violations(program: LinearProgram, most: Floats | float) -> LinearProgram:
    """The program with two more variables for each row, by which it may miss either bound."""
    each, ends = sparse.eye_array(program.n_rows), np.tile(np.broadcast_to(most, program.n_rows), 2)
    whole = program.with_columns(len(ends), 0, ends)
    return replace(whole, matrix=sparse.hstack([program.matrix, each, -each], format="csr"))
