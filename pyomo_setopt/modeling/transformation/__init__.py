"""One run of "setopt.reformulate" over a model; importing this registers it."""

from pyomo_setopt.modeling.transformation import records, reformulate
from pyomo_setopt.modeling.transformation.plan import transform_terms
from pyomo_setopt.modeling.transformation.records import TermSummary
from pyomo_setopt.modeling.transformation.reports import (
    Checks,
    TermCheck,
    check_terms,
    describe_terms,
)

__all__ = [
    "Checks",
    "TermCheck",
    "TermSummary",
    "check_terms",
    "describe_terms",
    "records",
    "reformulate",
    "transform_terms",
]
