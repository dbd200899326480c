"""The block that makes a set the objective of a model."""

from pyomo_setopt.modeling.set_objective.block import SetObjective

__all__ = ["SetObjective"]
