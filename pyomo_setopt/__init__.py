"""Set and vector optimisation for Pyomo. Importing it registers "setopt.reformulate"."""

from pyomo_setopt import plots  # noqa: F401  (registers the pictures)
from pyomo_setopt.errors import SetOptError
from pyomo_setopt.formats.front_json import read_front
from pyomo_setopt.formats.models import read_model, write_model
from pyomo_setopt.fronts.extreme.from_oracles import efficient_spanning_trees, extreme_points
from pyomo_setopt.geometry.cone import Cone
from pyomo_setopt.geometry.conversion import conversion_limit
from pyomo_setopt.geometry.gauge import Gauge
from pyomo_setopt.geometry.polyhedron import Polyhedron
from pyomo_setopt.location.region import efficient_locations
from pyomo_setopt.modeling.enumerator.block import EfficientEnumerator
from pyomo_setopt.modeling.terms.feasible_set import feasible_set
from pyomo_setopt.modeling.terms.polyhedral_gauge import PolyhedralGauge
from pyomo_setopt.modeling.terms.set_scalarization import SetScalarization
from pyomo_setopt.modeling.transformation import reformulate as _transformation  # noqa: F401
from pyomo_setopt.modeling.transformation.reports import check_terms, describe_terms
from pyomo_setopt.scalarization.order import compare, minimal_sets, precedes
from pyomo_setopt.scalarization.values import scalarize

__version__ = "0.1.0"

__all__ = [
    "Cone",
    "EfficientEnumerator",
    "Gauge",
    "PolyhedralGauge",
    "Polyhedron",
    "SetOptError",
    "SetScalarization",
    "check_terms",
    "compare",
    "conversion_limit",
    "describe_terms",
    "efficient_locations",
    "efficient_spanning_trees",
    "extreme_points",
    "feasible_set",
    "minimal_sets",
    "precedes",
    "read_front",
    "read_model",
    "scalarize",
    "write_model",
]
