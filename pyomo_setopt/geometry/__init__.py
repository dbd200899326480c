"""Polyhedra, finite sets, cones and gauges, and the vertex/facet engine behind them."""

from pyomo_setopt.geometry import conversion, entries, queries
from pyomo_setopt.geometry.body import Body
from pyomo_setopt.geometry.calculus import Meet
from pyomo_setopt.geometry.cone import Cone, order_of, ordering_cone, rescaled
from pyomo_setopt.geometry.entries import is_number
from pyomo_setopt.geometry.finite_set import AnySet, FiniteSet, read_set
from pyomo_setopt.geometry.gauge import Gauge, polar_ball_of, vertices_of
from pyomo_setopt.geometry.inputs import check_dimension, current_value
from pyomo_setopt.geometry.lifted import Lifted, of_nonempty_set
from pyomo_setopt.geometry.lp import LP
from pyomo_setopt.geometry.parts import Hull, Part, Region
from pyomo_setopt.geometry.polyhedron import Polyhedron, body_of, hull
from pyomo_setopt.geometry.search_region import SearchRegion, local_upper_bounds, within

__all__ = [
    "LP",
    "AnySet",
    "Body",
    "Cone",
    "FiniteSet",
    "Gauge",
    "Hull",
    "Lifted",
    "Meet",
    "Part",
    "Polyhedron",
    "Region",
    "SearchRegion",
    "body_of",
    "check_dimension",
    "conversion",
    "current_value",
    "entries",
    "hull",
    "is_number",
    "local_upper_bounds",
    "of_nonempty_set",
    "order_of",
    "ordering_cone",
    "polar_ball_of",
    "queries",
    "read_set",
    "rescaled",
    "vertices_of",
    "within",
]
