"""The block that searches a model for its front and over its efficient set."""

from pyomo_setopt.modeling.enumerator.ambiguity import Summary, unambiguous
from pyomo_setopt.modeling.enumerator.block import (
    EfficientEnumerator,
    EfficientEnumeratorData,
    task_of,
)
from pyomo_setopt.modeling.enumerator.compiling import Compiled, Goal, compile_goal
from pyomo_setopt.modeling.enumerator.restriction_guard import check_restrictions

__all__ = [
    "Compiled",
    "EfficientEnumerator",
    "EfficientEnumeratorData",
    "Goal",
    "Summary",
    "check_restrictions",
    "compile_goal",
    "task_of",
    "unambiguous",
]
