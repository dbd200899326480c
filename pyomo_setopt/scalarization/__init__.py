"""The six set relations and their scalarizations, computed on constant sets."""

from pyomo_setopt.scalarization.best_response import answers_rays
from pyomo_setopt.scalarization.facets import upper_facets
from pyomo_setopt.scalarization.order import compare, minimal_sets, precedence, precedes
from pyomo_setopt.scalarization.relations import Comparison, Side, find_relation
from pyomo_setopt.scalarization.values import Scalarization, cheapest, evaluate, scalarize

__all__ = [
    "Comparison",
    "Scalarization",
    "Side",
    "answers_rays",
    "cheapest",
    "compare",
    "evaluate",
    "find_relation",
    "minimal_sets",
    "precedence",
    "precedes",
    "scalarize",
    "upper_facets",
]
