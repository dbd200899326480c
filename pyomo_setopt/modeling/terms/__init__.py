"""The blocks that stand for a number, and how a model uses them."""

from pyomo_setopt.modeling.terms.feasible_set import feasible_set, own_blocks, own_variables
from pyomo_setopt.modeling.terms.held_sets import refuse_gains, rewritten, sources, stored
from pyomo_setopt.modeling.terms.ordered_median import OrderedMedian
from pyomo_setopt.modeling.terms.polyhedral_gauge import Distance, PolyhedralGauge
from pyomo_setopt.modeling.terms.set_scalarization import SetScalarization
from pyomo_setopt.modeling.terms.term import TermData, core_of, lost_term, term_of, terms_in
from pyomo_setopt.modeling.terms.uses import Use, Uses

__all__ = [
    "Distance",
    "OrderedMedian",
    "PolyhedralGauge",
    "SetScalarization",
    "TermData",
    "Use",
    "Uses",
    "core_of",
    "feasible_set",
    "lost_term",
    "own_blocks",
    "own_variables",
    "refuse_gains",
    "rewritten",
    "sources",
    "stored",
    "term_of",
    "terms_in",
]
