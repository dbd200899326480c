"""What all searches for a front share: the problem, the run, its findings and its result."""

from pyomo_setopt.fronts.choices import compromise, lexicographic, minima
from pyomo_setopt.fronts.ends import (
    check,
    draft_ends,
    find_ends,
    ideal_bound,
    ideal_proofs,
    measure_of,
)
from pyomo_setopt.fronts.findings import (
    BY_CALLBACK,
    INTERRUPTED,
    RUNNING,
    End,
    Ended,
    Findings,
    Image,
    Interrupted,
    Segment,
    check_time,
    reason_for,
)
from pyomo_setopt.fronts.front import (
    Facets,
    Front,
    by_name,
    contents_of,
    front_of,
    headline,
    no_limits,
    place_of,
)
from pyomo_setopt.fronts.linear_subproblems import LinearSubproblems
from pyomo_setopt.fronts.problem import MOST_OBJECTIVES, Chain, Packed, VectorProgram
from pyomo_setopt.fronts.queries import (
    LOST_SOLUTION,
    Answer,
    Epsilon,
    Probe,
    Stages,
    corner_proof,
    plane_proof,
    polish,
)
from pyomo_setopt.fronts.ranges import inside, ranges_among
from pyomo_setopt.fronts.run import Run, Settings, Subproblems
from pyomo_setopt.fronts.solutions import Detached, ModelLink, Solutions
from pyomo_setopt.fronts.subproblems import Result, Subproblem, VectorSubproblems, gap_constant
from pyomo_setopt.fronts.weights import WeightRegions

__all__ = [
    "BY_CALLBACK",
    "INTERRUPTED",
    "LOST_SOLUTION",
    "MOST_OBJECTIVES",
    "RUNNING",
    "Answer",
    "Chain",
    "Detached",
    "End",
    "Ended",
    "Epsilon",
    "Facets",
    "Findings",
    "Front",
    "Image",
    "Interrupted",
    "LinearSubproblems",
    "ModelLink",
    "Packed",
    "Probe",
    "Result",
    "Run",
    "Segment",
    "Settings",
    "Solutions",
    "Stages",
    "Subproblem",
    "Subproblems",
    "VectorProgram",
    "VectorSubproblems",
    "WeightRegions",
    "by_name",
    "check",
    "check_time",
    "compromise",
    "contents_of",
    "corner_proof",
    "draft_ends",
    "find_ends",
    "front_of",
    "gap_constant",
    "headline",
    "ideal_bound",
    "ideal_proofs",
    "inside",
    "lexicographic",
    "measure_of",
    "minima",
    "no_limits",
    "place_of",
    "plane_proof",
    "polish",
    "ranges_among",
    "reason_for",
]
