"""The block that searches a model for its front and over its efficient set."""

from pyomo_setopt.modeling.enumerator.block import (
    EfficientEnumerator,
    EfficientEnumeratorData,
    set_levels,
    task_of,
)
from pyomo_setopt.modeling.enumerator.choosing import Levels
from pyomo_setopt.modeling.enumerator.one_objective import solve
from pyomo_setopt.modeling.enumerator.watching import Checkpoint

__all__ = [
    "Checkpoint",
    "EfficientEnumerator",
    "EfficientEnumeratorData",
    "Levels",
    "set_levels",
    "solve",
    "task_of",
]
