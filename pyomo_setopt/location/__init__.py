"""The efficient set of multi-objective location problems in the plane."""

from pyomo_setopt.location.region import EfficientRegion, efficient_locations

__all__ = ["EfficientRegion", "efficient_locations"]
