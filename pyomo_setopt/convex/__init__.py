"""Convex subproblems over one feasible set, with proven bounds."""

from pyomo_setopt.convex.ellipsoid import remove_spare_directions
from pyomo_setopt.convex.frame import Frame
from pyomo_setopt.convex.functions import Function, Linear, Promised, Quadratic, Tangent
from pyomo_setopt.convex.relaxation import (
    ROUNDS,
    ConvexProgram,
    Cut,
    Optimum,
    Relaxation,
    nearest_feasible,
)
from pyomo_setopt.convex.subproblems import ConvexSubproblems
from pyomo_setopt.convex.weighted_sums import WeightedSums

__all__ = [
    "ROUNDS",
    "ConvexProgram",
    "ConvexSubproblems",
    "Cut",
    "Frame",
    "Function",
    "Linear",
    "Optimum",
    "Promised",
    "Quadratic",
    "Relaxation",
    "Tangent",
    "WeightedSums",
    "nearest_feasible",
    "remove_spare_directions",
]
