"""One interface to every solver: minimise over this LP or MILP again, with new costs or bounds."""

from pyomo_setopt.solvers.back_ends import linear_expression, pyomo_limits
from pyomo_setopt.solvers.choice import (
    SolverChoice,
    check_solver,
    model_solver,
    most_degree,
    open_session,
    showing_log,
)
from pyomo_setopt.solvers.programs import (
    LinearProgram,
    Magnitudes,
    Solution,
    looks_loose,
    without_residue,
)
from pyomo_setopt.solvers.session import Session

__all__ = [
    "LinearProgram",
    "Magnitudes",
    "Session",
    "Solution",
    "SolverChoice",
    "check_solver",
    "linear_expression",
    "looks_loose",
    "model_solver",
    "most_degree",
    "open_session",
    "pyomo_limits",
    "showing_log",
    "without_residue",
]
