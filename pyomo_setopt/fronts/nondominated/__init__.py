"""The search beyond the hull: every nondominated point of an integer model."""

from pyomo_setopt.fronts.nondominated.lattice import Lattice
from pyomo_setopt.fronts.nondominated.search import find_all_points
from pyomo_setopt.fronts.nondominated.search_region import SearchRegion

__all__ = ["Lattice", "SearchRegion", "find_all_points"]
