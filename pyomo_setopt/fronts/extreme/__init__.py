"""The search for the extreme points of a front, over any oracle for weighted sums."""

from pyomo_setopt.fronts.extreme.from_oracles import efficient_spanning_trees, extreme_points
from pyomo_setopt.fronts.extreme.hull import InnerHull
from pyomo_setopt.fronts.extreme.oracles import FunctionOracle, LinearOracle
from pyomo_setopt.fronts.extreme.search import find_extreme_points

__all__ = [
    "FunctionOracle",
    "InnerHull",
    "LinearOracle",
    "efficient_spanning_trees",
    "extreme_points",
    "find_extreme_points",
]
