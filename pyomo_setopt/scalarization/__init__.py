"""The six set relations and their scalarizations, computed on constant sets."""

from pyomo_setopt.scalarization.best_response import answers_rays
from pyomo_setopt.scalarization.facets import upper_facets
from pyomo_setopt.scalarization.order import compare, minimal_sets, precedes
from pyomo_setopt.scalarization.relations import Comparison
from pyomo_setopt.scalarization.values import Scalarization, cheapest, evaluate, scalarize

__all__ = [
    "Comparison",
    "Scalarization",
    "answers_rays",
    "cheapest",
    "compare",
    "evaluate",
    "minimal_sets",
    "precedes",
    "scalarize",
    "upper_facets",
]
