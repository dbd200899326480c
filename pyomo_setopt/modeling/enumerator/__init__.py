"""The block that searches a model for its front and over its efficient set."""

from pyomo_setopt.modeling.enumerator.ambiguity import Summary, unambiguous
from pyomo_setopt.modeling.enumerator.block import (
    EfficientEnumerator,
    EfficientEnumeratorData,
    set_levels,
    task_of,
)
from pyomo_setopt.modeling.enumerator.choosing import Levels
from pyomo_setopt.modeling.enumerator.compiling import Compiled, Goal, compile_goal
from pyomo_setopt.modeling.enumerator.one_objective import solve
from pyomo_setopt.modeling.enumerator.restriction_guard import check_restrictions

__all__ = [
    "Compiled",
    "EfficientEnumerator",
    "EfficientEnumeratorData",
    "Goal",
    "Levels",
    "Summary",
    "check_restrictions",
    "compile_goal",
    "set_levels",
    "solve",
    "task_of",
    "unambiguous",
]
