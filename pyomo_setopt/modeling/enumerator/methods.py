"""Choosing who solves a model's subproblems, by what the model is and the solver can do."""

from __future__ import annotations

import math

import numpy as np
import pyomo.environ as pyo

from pyomo_setopt.arrays import Floats
from pyomo_setopt.convex import ConvexProgram, ConvexSubproblems, Linear, WeightedSums
from pyomo_setopt.errors import ModelError
from pyomo_setopt.fronts import LinearSubproblems, Subproblems
from pyomo_setopt.modeling.enumerator.compiling import Compiled
from pyomo_setopt.modeling.enumerator.curved_model import CurvedModel
from pyomo_setopt.modeling.enumerator.nonlinear import as_function
from pyomo_setopt.modeling.enumerator.solver_subproblems import SolverSubproblems
from pyomo_setopt.modeling.reading import is_convex
from pyomo_setopt.solvers import SolverChoice, for_lps, is_global, most_degree

_USE_GLOBAL = 'a global solver, such as solver="scip_direct" (pip install pyscipopt)'


def subproblems_of(compiled: Compiled, normals: Floats, solver: SolverChoice) -> Subproblems:
    if compiled.is_linear:
        return LinearSubproblems(compiled.problem, normals, solver)
    model = CurvedModel(compiled, normals)
    functions = [*model.coordinates, *model.excesses]
    degrees = [pyo.polynomial_degree(function) for function, _ in functions]
    degree = max(math.inf if each is None else each for each in degrees)
    takes_it = degree <= most_degree(solver) and most_degree(solver) > 1
    unproven = [(function, name) for function, name in functions if not is_convex(function)]
    integers = np.flatnonzero(model.program.integer)
    if takes_it and (is_global(solver) or unproven or len(integers)):
        whole = SolverSubproblems(model, solver)
        whole.is_convex = not (unproven or len(integers))
        if not is_global(solver):
            whole.doubt = (
                "no gap is proven, since the solver may find local optima only and the model is "
                f"not known to be convex; use {_USE_GLOBAL}"
            )
        return whole
    if len(integers):
        curved = next(n for (_, n), d in zip(functions, degrees, strict=True) if d not in (0, 1))
        raise ModelError(
            f"{curved} is not linear, and {compiled.column_names[int(integers[0])]} is an integer "
            f"variable. Such a model needs {_USE_GLOBAL}."
        )
    for function, name in unproven:
        if pyo.polynomial_degree(function) == 2 or sum(n == name for _, n in model.excesses) > 1:
            raise ModelError(f"{name} is not linear, and not convex. It needs {_USE_GLOBAL}.")
    convex = _convex(compiled, model, solver, takes_it)
    if unproven:
        name = unproven[0][1]
        convex.doubt = (
            f"no gap is proven, since {name[0].lower()}{name[1:]} is not known to be convex; "
            f"bound its variables to where it is, or use {_USE_GLOBAL}"
        )
    return convex


def _convex(
    compiled: Compiled, model: CurvedModel, solver: SolverChoice, takes_it: bool
) -> ConvexSubproblems:
    places = {id(variable): column for column, variable in enumerate(model.variables)}
    coordinates, constraints = (
        [as_function(expression, places, name) for expression, name in pairs]
        for pairs in (model.coordinates, model.excesses)
    )
    given = ConvexProgram(model.program, Linear(np.zeros(len(places))), constraints)
    other = SolverSubproblems(model, solver).point if takes_it else None
    sums = WeightedSums(given, coordinates, model.guess, for_lps(solver), other)
    return ConvexSubproblems(sums, model, model.normals)
