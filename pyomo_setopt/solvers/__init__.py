"""One interface to every solver: minimise over this LP or MILP again, with new costs or bounds."""

from pyomo_setopt.solvers.back_ends import (
    ConeType,
    ConicProgram,
    Request,
    facts_of,
    linear_expression,
    pyomo_limits,
)
from pyomo_setopt.solvers.checks import is_feasible, simplex
from pyomo_setopt.solvers.choice import (
    SolverChoice,
    check_solver,
    for_lps,
    is_global,
    most_degree,
    open_nonlinear,
    open_session,
    showing_log,
    solve_conic,
)
from pyomo_setopt.solvers.conflicts import conflicting_rows
from pyomo_setopt.solvers.programs import LinearProgram, Solution, implied_bounds, variable_units
from pyomo_setopt.solvers.session import Session
from pyomo_setopt.solvers.widening import least_widening

__all__ = [
    "ConeType",
    "ConicProgram",
    "LinearProgram",
    "Request",
    "Session",
    "Solution",
    "SolverChoice",
    "check_solver",
    "conflicting_rows",
    "facts_of",
    "for_lps",
    "implied_bounds",
    "is_feasible",
    "is_global",
    "least_widening",
    "linear_expression",
    "most_degree",
    "open_nonlinear",
    "open_session",
    "pyomo_limits",
    "showing_log",
    "simplex",
    "solve_conic",
    "variable_units",
]
