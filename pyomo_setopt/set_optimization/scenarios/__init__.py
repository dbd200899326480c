"""Robust solutions: sets with moving points."""

from pyomo_setopt.set_optimization.scenarios.robust import find_robust, improved_robust
from pyomo_setopt.set_optimization.scenarios.sample import find_sample, improved_polytope
from pyomo_setopt.set_optimization.scenarios.scenario_steps import NoLatticeError, ScenarioSteps

__all__ = [
    "NoLatticeError",
    "ScenarioSteps",
    "find_robust",
    "find_sample",
    "improved_polytope",
    "improved_robust",
]
