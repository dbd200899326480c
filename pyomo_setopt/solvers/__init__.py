"""One interface to every solver: minimise over this LP or MILP again, with new costs or bounds."""

from pyomo_setopt.solvers.choice import SolverChoice, check_solver, open_session
from pyomo_setopt.solvers.programs.conditioning import without_residue
from pyomo_setopt.solvers.programs.magnitudes import Magnitudes
from pyomo_setopt.solvers.programs.program import LinearProgram, Solution
from pyomo_setopt.solvers.session import Session

__all__ = [
    "LinearProgram",
    "Magnitudes",
    "Session",
    "Solution",
    "SolverChoice",
    "check_solver",
    "open_session",
    "without_residue",
]
