"""Polyhedra, finite sets, cones and gauges."""

from pyomo_setopt.geometry import conversion
from pyomo_setopt.geometry.cone import Cone, order_of, ordering_cone, rescaled
from pyomo_setopt.geometry.finite_set import AnySet, FiniteSet, read_set
from pyomo_setopt.geometry.gauge import Gauge, polar_ball_of, vertices_of
from pyomo_setopt.geometry.polyhedron import Polyhedron, body_of, hull
from pyomo_setopt.geometry.search_region import SearchRegion, local_upper_bounds, within

__all__ = [
    "AnySet",
    "Cone",
    "FiniteSet",
    "Gauge",
    "Polyhedron",
    "SearchRegion",
    "body_of",
    "conversion",
    "hull",
    "local_upper_bounds",
    "order_of",
    "ordering_cone",
    "polar_ball_of",
    "read_set",
    "rescaled",
    "vertices_of",
    "within",
]
