"""The solvers that we drive directly, without a Pyomo model."""

from importlib.util import find_spec
from typing import Any

from pyomo_setopt.solvers.back_ends.back_end import BackEnd
from pyomo_setopt.solvers.back_ends.highs import Highs


def in_process(solver: Any) -> type[BackEnd] | None:
    """The back end for a user's `solver` argument, if that names one of them."""
    name = solver.lower() if isinstance(solver, str) else None
    if solver is None or name == "highs":
        return Highs
    if name == "glpk" and find_spec("swiglpk") is not None:
        from pyomo_setopt.solvers.back_ends.glpk import Glpk

        return Glpk
    return None
