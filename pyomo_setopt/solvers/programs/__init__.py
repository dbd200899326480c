"""An LP or MILP in arrays, and its conditioning for solvers with absolute tolerances."""

from pyomo_setopt.solvers.programs.cleaning import idle_rows, without_residue
from pyomo_setopt.solvers.programs.conditioning import (
    Conditioned,
    Conditioning,
    Lessons,
    row_scale,
)
from pyomo_setopt.solvers.programs.dropped import Dropped, ends_in_rows
from pyomo_setopt.solvers.programs.loose_limits import has_loose_limits
from pyomo_setopt.solvers.programs.magnitudes import Magnitudes, looks_loose
from pyomo_setopt.solvers.programs.program import LinearProgram, Solution, filled
from pyomo_setopt.solvers.programs.propagation import optimal_bounds

__all__ = [
    "Conditioned",
    "Conditioning",
    "Dropped",
    "Lessons",
    "LinearProgram",
    "Magnitudes",
    "Solution",
    "ends_in_rows",
    "filled",
    "has_loose_limits",
    "idle_rows",
    "looks_loose",
    "optimal_bounds",
    "row_scale",
    "without_residue",
]
