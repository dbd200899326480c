"""Checking a solver's claims against the program as written, and other ways to an answer."""

from pyomo_setopt.solvers.checks import checked_lp, simplex
from pyomo_setopt.solvers.checks.certificates import Check
from pyomo_setopt.solvers.checks.checked_lp import CheckedLp
from pyomo_setopt.solvers.checks.checked_milp import CheckedMilp, NeedsRescaling
from pyomo_setopt.solvers.checks.polish import without_noise

__all__ = [
    "Check",
    "CheckedLp",
    "CheckedMilp",
    "NeedsRescaling",
    "checked_lp",
    "simplex",
    "without_noise",
]
