"""The search for the extreme points of a front, over any oracle for weighted sums."""

from pyomo_setopt.fronts.extreme.from_oracles import (
    OracleSubproblems,
    efficient_spanning_trees,
    extreme_points,
)
from pyomo_setopt.fronts.extreme.gaps import with_relative_gap
from pyomo_setopt.fronts.extreme.hull import InnerHull
from pyomo_setopt.fronts.extreme.search import OUT_OF_SOLVES, HullSearch, find_extreme_points

__all__ = [
    "OUT_OF_SOLVES",
    "HullSearch",
    "InnerHull",
    "OracleSubproblems",
    "efficient_spanning_trees",
    "extreme_points",
    "find_extreme_points",
    "with_relative_gap",
]
