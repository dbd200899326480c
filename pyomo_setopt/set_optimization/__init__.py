"""Minimal solutions of problems whose objective is a set, on arrays."""

from pyomo_setopt.set_optimization.designs import find_designs, improved_design
from pyomo_setopt.set_optimization.family import SetFamily, family_of, link_of, summary
from pyomo_setopt.set_optimization.nearest import nearest_solution
from pyomo_setopt.set_optimization.problems import MovingBounds, MovingPoints
from pyomo_setopt.set_optimization.robust import find_robust, improved_robust
from pyomo_setopt.set_optimization.sample import find_sample, improved_polytope
from pyomo_setopt.set_optimization.scenario_steps import NoLatticeError, ScenarioSteps
from pyomo_setopt.set_optimization.work import Found, Job

__all__ = [
    "Found",
    "Job",
    "MovingBounds",
    "MovingPoints",
    "NoLatticeError",
    "ScenarioSteps",
    "SetFamily",
    "family_of",
    "find_designs",
    "find_robust",
    "find_sample",
    "improved_design",
    "improved_polytope",
    "improved_robust",
    "link_of",
    "nearest_solution",
    "summary",
]
