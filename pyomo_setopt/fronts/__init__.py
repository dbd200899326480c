"""What all searches for a front share: the problem, the run, its findings and its result."""

from pyomo_setopt.fronts.findings import Findings, Image, Interrupted, check_time, reason_for
from pyomo_setopt.fronts.front import Facets, Front, contents_of, front_of, headline
from pyomo_setopt.fronts.problem import MOST_OBJECTIVES, Packed, VectorProgram
from pyomo_setopt.fronts.run import Run, Settings

__all__ = [
    "MOST_OBJECTIVES",
    "Facets",
    "Findings",
    "Front",
    "Image",
    "Interrupted",
    "Packed",
    "Run",
    "Settings",
    "VectorProgram",
    "check_time",
    "contents_of",
    "front_of",
    "headline",
    "reason_for",
]
