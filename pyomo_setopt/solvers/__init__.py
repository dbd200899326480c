"""One interface to every solver: minimise over this LP or MILP again, with new costs or bounds."""

from pyomo_setopt.solvers.choice import (
    DEFAULT_SOLVER,
    Solver,
    SolverChoice,
    open_nonlinear,
    open_session,
)
from pyomo_setopt.solvers.conflicts import conflicting_rows
from pyomo_setopt.solvers.session import Session
from pyomo_setopt.solvers.widening import least_widening

__all__ = [
    "DEFAULT_SOLVER",
    "Session",
    "Solver",
    "SolverChoice",
    "conflicting_rows",
    "least_widening",
    "open_nonlinear",
    "open_session",
]
