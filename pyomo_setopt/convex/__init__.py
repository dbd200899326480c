"""Convex subproblems over one feasible set, with checked points and bounds from duals."""

from pyomo_setopt.convex import kinds
from pyomo_setopt.convex.atoms import Argument, Atom, Atoms, as_rows
from pyomo_setopt.convex.ellipsoid import remove_spare_directions
from pyomo_setopt.convex.feasibility import nearest_feasible, passes, repaired
from pyomo_setopt.convex.frame import Frame
from pyomo_setopt.convex.functions import ConvexProgram, Function, Rows
from pyomo_setopt.convex.minimizer import Optimum
from pyomo_setopt.convex.relaxation import ROUNDS, Relaxation
from pyomo_setopt.convex.subproblems import TOO_FLAT, ConvexSubproblems, without_end

__all__ = [
    "ROUNDS",
    "TOO_FLAT",
    "Argument",
    "Atom",
    "Atoms",
    "ConvexProgram",
    "ConvexSubproblems",
    "Frame",
    "Function",
    "Optimum",
    "Relaxation",
    "Rows",
    "as_rows",
    "kinds",
    "nearest_feasible",
    "passes",
    "remove_spare_directions",
    "repaired",
    "without_end",
]
