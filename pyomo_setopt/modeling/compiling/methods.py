"""Choosing who solves a model's subproblems, by what the model is and the solver can do."""

from __future__ import annotations

import numpy as np

from pyomo_setopt.arrays import Floats
from pyomo_setopt.convex import ConvexSubproblems
from pyomo_setopt.errors import ModelError
from pyomo_setopt.fronts import LinearSubproblems, VectorSubproblems
from pyomo_setopt.modeling.compiling.compiled import Compiled
from pyomo_setopt.modeling.compiling.curved_model import CurvedModel
from pyomo_setopt.modeling.compiling.solver_subproblems import SolverSubproblems
from pyomo_setopt.solvers import Solver

_USE_GLOBAL = 'a global solver, such as solver="scip_direct" (pip install pyscipopt)'


def takes(solver: Solver, model: CurvedModel) -> bool:
    """Whether the user has named a solver for nonlinear models that takes this one."""
    return solver.degree >= max(model.degree, 2)


def subproblems_of(compiled: Compiled, normals: Floats, solver: Solver) -> VectorSubproblems:
    if compiled.is_linear:
        return LinearSubproblems(compiled.problem, normals, solver)
    model = CurvedModel(compiled, normals)
    named = SolverSubproblems(model, normals, solver) if takes(solver, model) else None
    integers = np.flatnonzero(model.program.integer)
    if not (model.unproven or len(integers)):
        names = [name for _, name in model.coordinates]
        return ConvexSubproblems(model.problem, normals, names, solver, named)
    if named is not None:
        if not solver.is_global:
            named.caveat = (
                "no gap is proven, since the solver may find local optima only and the model is "
                f"not known to be convex; use {_USE_GLOBAL}"
            )
        return named
    if len(integers):
        raise ModelError(
            f"{model.curved} is not linear, and {compiled.column_names[int(integers[0])]} is an "
            f"integer variable. Such a model needs {_USE_GLOBAL}."
        )
    raise ModelError(
        f"{model.unproven[0][1]} is not linear, and not convex by any rule that we know. Bound its "
        f"variables to where it is convex, or use {_USE_GLOBAL}. A local one, such as "
        'solver="ipopt", gives points without a proof.'
    )
