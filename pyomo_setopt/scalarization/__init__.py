"""The six set relations and their scalarizations, computed on constant sets."""

from pyomo_setopt.scalarization.best_response import answers_rays
from pyomo_setopt.scalarization.facets import upper_facets
from pyomo_setopt.scalarization.order import compare, minimal_sets, precedence, precedes
from pyomo_setopt.scalarization.relations import Comparison, Side, parts_of
from pyomo_setopt.scalarization.values import Scalarization, cheapest, deciding, evaluate, scalarize

__all__ = [
    "Comparison",
    "Scalarization",
    "Side",
    "answers_rays",
    "cheapest",
    "compare",
    "deciding",
    "evaluate",
    "minimal_sets",
    "parts_of",
    "precedence",
    "precedes",
    "scalarize",
    "upper_facets",
]
