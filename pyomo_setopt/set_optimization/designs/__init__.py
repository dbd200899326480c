"""Minimal designs: sets with moving bounds, under the relation "lower"."""

from pyomo_setopt.set_optimization.designs.closest import Closeness, find_closest
from pyomo_setopt.set_optimization.designs.integer_designs import find_integer_designs
from pyomo_setopt.set_optimization.designs.spanning import find_designs, improved_design

__all__ = ["Closeness", "find_closest", "find_designs", "find_integer_designs", "improved_design"]
