"""The inside of a polyhedron: its parts, the questions put to them, and their calculus."""

from pyomo_setopt.geometry.bodies import calculus, entries, inputs, measures, planar, queries
from pyomo_setopt.geometry.bodies.body import Body
from pyomo_setopt.geometry.bodies.calculus import Meet, as_region
from pyomo_setopt.geometry.bodies.elimination import projection
from pyomo_setopt.geometry.bodies.entries import is_number
from pyomo_setopt.geometry.bodies.inputs import check_dimension, current_value
from pyomo_setopt.geometry.bodies.lifted import Lifted, of_nonempty_set
from pyomo_setopt.geometry.bodies.lp import LP
from pyomo_setopt.geometry.bodies.parts import Hull, Part, Region

__all__ = [
    "LP",
    "Body",
    "Hull",
    "Lifted",
    "Meet",
    "Part",
    "Region",
    "as_region",
    "calculus",
    "check_dimension",
    "current_value",
    "entries",
    "inputs",
    "is_number",
    "measures",
    "of_nonempty_set",
    "planar",
    "projection",
    "queries",
]
