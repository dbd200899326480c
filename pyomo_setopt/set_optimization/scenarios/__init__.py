"""Robust solutions: sets with moving points."""

from pyomo_setopt.set_optimization.scenarios.comparisons import ScenarioComparisons
from pyomo_setopt.set_optimization.scenarios.concepts import CONCEPTS, find_concept
from pyomo_setopt.set_optimization.scenarios.finite_sample import (
    find_finite_sample,
)
from pyomo_setopt.set_optimization.scenarios.improving import improved_by
from pyomo_setopt.set_optimization.scenarios.robust import find_robust, improved_robust
from pyomo_setopt.set_optimization.scenarios.sample import PolytopeComparisons, find_sample
from pyomo_setopt.set_optimization.scenarios.scenario_steps import NoLatticeError, ScenarioSteps

__all__ = [
    "CONCEPTS",
    "NoLatticeError",
    "PolytopeComparisons",
    "ScenarioComparisons",
    "ScenarioSteps",
    "find_concept",
    "find_finite_sample",
    "find_robust",
    "find_sample",
    "improved_by",
    "improved_robust",
]
