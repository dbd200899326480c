"""The search beyond the hull: every nondominated point, or a few that are well spread."""

from pyomo_setopt.fronts.nondominated.cover import Cover
from pyomo_setopt.fronts.nondominated.enumeration import Entries, Enumeration
from pyomo_setopt.fronts.nondominated.frontier import find_frontier
from pyomo_setopt.fronts.nondominated.lattice import (
    MOST_STEPS,
    Lattice,
    common_step,
    variable_steps,
)
from pyomo_setopt.fronts.nondominated.search import find_all_points, without_a_finite_front
from pyomo_setopt.fronts.nondominated.spread import find_spread
from pyomo_setopt.fronts.nondominated.whole_program import WholeProgram

__all__ = [
    "MOST_STEPS",
    "Cover",
    "Entries",
    "Enumeration",
    "Lattice",
    "WholeProgram",
    "common_step",
    "find_all_points",
    "find_frontier",
    "find_spread",
    "variable_steps",
    "without_a_finite_front",
]
