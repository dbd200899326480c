"""Running one solver on a scaled program, and what we know of each solver."""

from pyomo_setopt.solvers.back_ends import lending
from pyomo_setopt.solvers.back_ends.back_end import (
    LEAST_COST,
    MOST_COST,
    BackEnd,
    Claim,
    Request,
    cost_factor,
)
from pyomo_setopt.solvers.back_ends.conic import ConeType, ConicClaim, ConicProgram, run_clarabel
from pyomo_setopt.solvers.back_ends.corners import Corners
from pyomo_setopt.solvers.back_ends.direct import in_process
from pyomo_setopt.solvers.back_ends.external import External, linear_expression, pyomo_bounds
from pyomo_setopt.solvers.back_ends.highs import Highs
from pyomo_setopt.solvers.back_ends.nonlinear import Nonlinear
from pyomo_setopt.solvers.back_ends.table import degree_of, facts_of
from pyomo_setopt.solvers.back_ends.turns import exclusively

__all__ = [
    "LEAST_COST",
    "MOST_COST",
    "BackEnd",
    "Claim",
    "ConeType",
    "ConicClaim",
    "ConicProgram",
    "Corners",
    "External",
    "Highs",
    "Nonlinear",
    "Request",
    "cost_factor",
    "degree_of",
    "exclusively",
    "facts_of",
    "in_process",
    "lending",
    "linear_expression",
    "pyomo_bounds",
    "run_clarabel",
]
