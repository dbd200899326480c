"""A model compiled once, into arrays and atoms, and the subproblems that searches ask of it."""

from pyomo_setopt.modeling.compiling.ambiguity import Summary, unambiguous
from pyomo_setopt.modeling.compiling.compiled import Compiled, Goal, compile_any, compile_goal
from pyomo_setopt.modeling.compiling.curved_model import CurvedModel
from pyomo_setopt.modeling.compiling.fingerprint import fingerprint
from pyomo_setopt.modeling.compiling.methods import subproblems_of, takes
from pyomo_setopt.modeling.compiling.prices import Priced
from pyomo_setopt.modeling.compiling.restriction_guard import RestrictionGuard, check_restrictions
from pyomo_setopt.modeling.compiling.resuming import resumed, started
from pyomo_setopt.modeling.compiling.solver_subproblems import SolverSubproblems
from pyomo_setopt.modeling.compiling.watching import Checkpoint, Watch, restored

__all__ = [
    "Checkpoint",
    "Compiled",
    "CurvedModel",
    "Goal",
    "Priced",
    "RestrictionGuard",
    "SolverSubproblems",
    "Summary",
    "Watch",
    "check_restrictions",
    "compile_any",
    "compile_goal",
    "fingerprint",
    "restored",
    "resumed",
    "started",
    "subproblems_of",
    "takes",
    "unambiguous",
]
