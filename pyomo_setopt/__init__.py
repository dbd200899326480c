"""Set and vector optimisation for Pyomo. Importing it registers "setopt.reformulate"."""

from pyomo_setopt import pages, plots  # noqa: F401  (they register themselves)
from pyomo_setopt.efficient_set import Best
from pyomo_setopt.errors import (
    InputError,
    MissingExtraError,
    ModelError,
    SetOptError,
    SizeLimitError,
    SolverError,
    UnsolvableModelError,
)
from pyomo_setopt.fronts import Facets, Front
from pyomo_setopt.fronts.extreme import efficient_spanning_trees, extreme_points
from pyomo_setopt.geometry import Cone, FiniteSet, Gauge, Polyhedron, hull
from pyomo_setopt.geometry.conversion import conversion_limit
from pyomo_setopt.io import read_family, read_front, read_model, read_space, write_model
from pyomo_setopt.location import EfficientRegion, efficient_locations
from pyomo_setopt.modeling.enumerator import EfficientEnumerator, Projection, solve
from pyomo_setopt.modeling.set_objective import SetObjective
from pyomo_setopt.modeling.terms import (
    Distance,
    OrderedMedian,
    PolyhedralGauge,
    SetScalarization,
    feasible_set,
)
from pyomo_setopt.modeling.transformation import (
    Checks,
    TermCheck,
    TermSummary,
    check_terms,
    describe_terms,
)
from pyomo_setopt.projection import Space
from pyomo_setopt.scalarization import Scalarization, compare, minimal_sets, precedes, scalarize
from pyomo_setopt.set_optimization import SetFamily
from pyomo_setopt.status import Status

__version__ = "0.1.0"

__all__ = [
    "Best",
    "Checks",
    "Cone",
    "Distance",
    "EfficientEnumerator",
    "EfficientRegion",
    "Facets",
    "FiniteSet",
    "Front",
    "Gauge",
    "InputError",
    "MissingExtraError",
    "ModelError",
    "OrderedMedian",
    "PolyhedralGauge",
    "Polyhedron",
    "Projection",
    "Scalarization",
    "SetFamily",
    "SetObjective",
    "SetOptError",
    "SetScalarization",
    "SizeLimitError",
    "SolverError",
    "Space",
    "Status",
    "TermCheck",
    "TermSummary",
    "UnsolvableModelError",
    "check_terms",
    "compare",
    "conversion_limit",
    "describe_terms",
    "efficient_locations",
    "efficient_spanning_trees",
    "extreme_points",
    "feasible_set",
    "hull",
    "minimal_sets",
    "precedes",
    "read_family",
    "read_front",
    "read_model",
    "read_space",
    "scalarize",
    "solve",
    "write_model",
]
