"""Converting between generators and inequalities, by the double description method."""

from pyomo_setopt.geometry.conversion import adjacency, rank, redundancy, representations, slivers
from pyomo_setopt.geometry.conversion.double_description import DoubleDescription, Terms, check_size
from pyomo_setopt.geometry.conversion.exact import (
    ExactDescription,
    approximate,
    integer_row,
    intended,
    primitive,
)
from pyomo_setopt.geometry.conversion.incidence import Incidence
from pyomo_setopt.geometry.conversion.rank import pivots
from pyomo_setopt.geometry.conversion.redundancy import irredundant
from pyomo_setopt.geometry.conversion.representations import (
    SMALL,
    Unsettled,
    at_most,
    both_ways,
    conversion_limit,
    convert,
    current_limit,
    generator_rows,
    generators_of,
    inequalities_of,
    is_exact,
    readable,
    stray_factors,
    with_positive_row,
    without_strays,
)

__all__ = [
    "SMALL",
    "DoubleDescription",
    "ExactDescription",
    "Incidence",
    "Terms",
    "Unsettled",
    "adjacency",
    "approximate",
    "at_most",
    "both_ways",
    "check_size",
    "conversion_limit",
    "convert",
    "current_limit",
    "generator_rows",
    "generators_of",
    "inequalities_of",
    "integer_row",
    "intended",
    "irredundant",
    "is_exact",
    "pivots",
    "primitive",
    "rank",
    "readable",
    "redundancy",
    "representations",
    "slivers",
    "stray_factors",
    "with_positive_row",
    "without_strays",
]
