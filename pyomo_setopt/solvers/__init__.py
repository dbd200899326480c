"""One interface to every solver: minimise over this LP or MILP again, with new costs or bounds."""

from pyomo_setopt.solvers.choice import (
    SolverChoice,
    check_solver,
    for_lps,
    is_global,
    is_highs,
    most_degree,
    open_nonlinear,
    open_session,
    showing_log,
    solve_conic,
)
from pyomo_setopt.solvers.conflicts import conflicting_rows
from pyomo_setopt.solvers.session import Session
from pyomo_setopt.solvers.widening import least_widening

__all__ = [
    "Session",
    "SolverChoice",
    "check_solver",
    "conflicting_rows",
    "for_lps",
    "is_global",
    "is_highs",
    "least_widening",
    "most_degree",
    "open_nonlinear",
    "open_session",
    "showing_log",
    "solve_conic",
]
