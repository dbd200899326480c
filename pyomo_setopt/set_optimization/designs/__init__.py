"""Minimal designs: sets with moving bounds, under the relation "lower"."""

from pyomo_setopt.set_optimization.designs.spanning import find_designs, improved_design

__all__ = ["find_designs", "improved_design"]
