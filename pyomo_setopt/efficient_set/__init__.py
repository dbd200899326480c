"""Optimising a further criterion over an efficient set."""

from pyomo_setopt.efficient_set.best import Best, Progress
from pyomo_setopt.efficient_set.branch_and_bound import MOST_VARIABLES, branch_and_bound
from pyomo_setopt.efficient_set.inner_approximation import inner_approximation
from pyomo_setopt.efficient_set.inner_polytope import InnerPolytope, enclose
from pyomo_setopt.efficient_set.over_pieces import minimize_over_pieces
from pyomo_setopt.efficient_set.pieces import Pieces, face_pieces, lattice_pieces
from pyomo_setopt.efficient_set.spans import Spans

__all__ = [
    "MOST_VARIABLES",
    "Best",
    "InnerPolytope",
    "Pieces",
    "Progress",
    "Spans",
    "branch_and_bound",
    "enclose",
    "face_pieces",
    "inner_approximation",
    "lattice_pieces",
    "minimize_over_pieces",
]
