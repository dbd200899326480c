"""One interface to every solver: minimise over this LP or MILP again, with new costs or bounds."""

from pyomo_setopt.solvers.back_ends import (
    Request,
    active_set_point,
    linear_expression,
    pyomo_limits,
)
from pyomo_setopt.solvers.choice import (
    SolverChoice,
    check_solver,
    for_lps,
    is_global,
    model_solver,
    most_degree,
    open_nonlinear,
    open_session,
    showing_log,
)
from pyomo_setopt.solvers.programs import (
    Dropped,
    LinearProgram,
    Magnitudes,
    Solution,
    has_loose_limits,
    idle_rows,
    looks_loose,
    without_residue,
)
from pyomo_setopt.solvers.session import Session

__all__ = [
    "Dropped",
    "LinearProgram",
    "Magnitudes",
    "Request",
    "Session",
    "Solution",
    "SolverChoice",
    "active_set_point",
    "check_solver",
    "for_lps",
    "has_loose_limits",
    "idle_rows",
    "is_global",
    "linear_expression",
    "looks_loose",
    "model_solver",
    "most_degree",
    "open_nonlinear",
    "open_session",
    "pyomo_limits",
    "showing_log",
    "without_residue",
]
