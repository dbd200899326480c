"""Pictures of sets, fronts and regions.

Importing this package registers them; matplotlib is imported by the first plot.
"""

from pyomo_setopt.plots import families, fronts, regions, sets

__all__ = ["families", "fronts", "regions", "sets"]
