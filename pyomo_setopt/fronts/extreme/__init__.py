"""The search for the extreme points of a front, over any oracle for weighted sums."""

from pyomo_setopt.fronts.extreme.from_oracles import efficient_spanning_trees, extreme_points
from pyomo_setopt.fronts.extreme.gaps import with_relative_gap
from pyomo_setopt.fronts.extreme.hull import InnerHull
from pyomo_setopt.fronts.extreme.oracles import FunctionOracle, LinearOracle
from pyomo_setopt.fronts.extreme.search import find_extreme_points
from pyomo_setopt.fronts.extreme.subproblem_oracle import SubproblemOracle

__all__ = [
    "FunctionOracle",
    "InnerHull",
    "LinearOracle",
    "SubproblemOracle",
    "efficient_spanning_trees",
    "extreme_points",
    "find_extreme_points",
    "with_relative_gap",
]
