"""An LP or MILP in arrays, and its scaling for solvers with absolute tolerances."""

from pyomo_setopt.solvers.programs.activities import Activities
from pyomo_setopt.solvers.programs.program import LinearProgram, Solution, filled
from pyomo_setopt.solvers.programs.propagation import implied_bounds, optimal_bounds
from pyomo_setopt.solvers.programs.scaling import Scaling
from pyomo_setopt.solvers.programs.units import variable_units

__all__ = [
    "Activities",
    "LinearProgram",
    "Scaling",
    "Solution",
    "filled",
    "implied_bounds",
    "optimal_bounds",
    "variable_units",
]
