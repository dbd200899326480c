"""The blocks that search a model for its front, its efficient set and its projection."""

from pyomo_setopt.modeling.compiling import Checkpoint
from pyomo_setopt.modeling.enumerator.block import (
    EfficientEnumerator,
    EfficientEnumeratorData,
    set_levels,
    task_of,
)
from pyomo_setopt.modeling.enumerator.choosing import Levels
from pyomo_setopt.modeling.enumerator.one_objective import solve
from pyomo_setopt.modeling.enumerator.projection_block import Projection

__all__ = [
    "Checkpoint",
    "EfficientEnumerator",
    "EfficientEnumeratorData",
    "Levels",
    "Projection",
    "set_levels",
    "solve",
    "task_of",
]
