"""Pictures of sets, fronts and regions.

Importing this package registers them; matplotlib is imported by the first plot.
"""

from pyomo_setopt.plots import families, fronts, regions, sets, spaces, weights
from pyomo_setopt.plots.curves import gap_band

__all__ = ["families", "fronts", "gap_band", "regions", "sets", "spaces", "weights"]
