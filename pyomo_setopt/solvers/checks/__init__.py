"""Checking a solver's claims, and trying other ways until one holds."""

from pyomo_setopt.solvers.checks.checked_lp import CheckedLp
from pyomo_setopt.solvers.checks.checked_milp import CheckedMilp

__all__ = ["CheckedLp", "CheckedMilp"]
