"""The set of values that some coordinates of a model can take, from inside and from outside."""

from pyomo_setopt.projection.search import find_projection
from pyomo_setopt.projection.shadows import shadows
from pyomo_setopt.projection.space import Space, front_in, summary

__all__ = ["Space", "find_projection", "front_in", "shadows", "summary"]
