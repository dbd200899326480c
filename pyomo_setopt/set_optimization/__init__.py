"""What the searches for minimal sets share: their problems, their run and their result."""

from pyomo_setopt.set_optimization.family import SetFamily, StoredSets, family_of, link_of, summary
from pyomo_setopt.set_optimization.moving_image import MovingImage
from pyomo_setopt.set_optimization.nearest import nearest_solution
from pyomo_setopt.set_optimization.problems import (
    MovingBounds,
    MovingPoints,
    positive,
    scale_at,
    steps_of,
)
from pyomo_setopt.set_optimization.work import (
    Endless,
    Found,
    Job,
    SetSearch,
    SetSubproblems,
    vertex_weights,
)

__all__ = [
    "Endless",
    "Found",
    "Job",
    "MovingBounds",
    "MovingImage",
    "MovingPoints",
    "SetFamily",
    "SetSearch",
    "SetSubproblems",
    "StoredSets",
    "family_of",
    "link_of",
    "nearest_solution",
    "positive",
    "scale_at",
    "steps_of",
    "summary",
    "vertex_weights",
]
