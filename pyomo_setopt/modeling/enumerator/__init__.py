"""The block that searches a model for its front and over its efficient set."""

from pyomo_setopt.modeling.enumerator.block import (
    EfficientEnumerator,
    EfficientEnumeratorData,
    task_of,
)
from pyomo_setopt.modeling.enumerator.compiling import compile_goal

__all__ = ["EfficientEnumerator", "EfficientEnumeratorData", "compile_goal", "task_of"]
