"""From the arguments of `Polyhedron`'s constructors to checked parts."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import identify_variables
from scipy import sparse

from pyomo_setopt.arrays import as_floats
from pyomo_setopt.errors import InputError
from pyomo_setopt.geometry import conversion
from pyomo_setopt.geometry.bodies import entries
from pyomo_setopt.geometry.bodies.parts import Hull, Region


def check_dimension(dimension: int) -> None:
    if dimension < 1:
        raise InputError("A set needs at least one coordinate.")


def hull(points: Any, rays: Any) -> Hull:
    vertices = entries.as_entries(points, "points", 2)
    check_dimension(vertices.shape[1])
    directions = entries.as_entries([] if rays is None else rays, "rays", 2, vertices.shape[1])
    if len(directions) and not len(vertices):
        raise InputError("Rays need a point to start from; for a cone, give the origin.")
    result = Hull(vertices, directions)
    exact = entries.exact_copy(points, vertices), entries.exact_copy(rays, directions)
    if result.is_symbolic or all(array.dtype != object for array in exact):
        return result
    rows = conversion.generator_rows(*(array.astype(object) for array in exact))
    return Hull(vertices, directions, rows)


def region(A_ub: Any, b_ub: Any, A_eq: Any, b_eq: Any) -> Region:
    given = [(A_ub, b_ub, "ub"), (A_eq, b_eq, "eq")]
    for matrix, rhs, kind in given:
        if (matrix is None) != (rhs is None):
            raise InputError(f"A_{kind} and b_{kind} must be given together.")
    systems = [_System(*system) for system in given if not _is_blank(*system[:2])]
    if not systems:
        raise InputError(
            "Without any row the dimension is unknown. For the whole space, pass "
            "A_ub=numpy.zeros((0, n)) and b_ub=[]."
        )
    size = systems[0].rows.shape[1]
    check_dimension(size)
    if systems[-1].rows.shape[1] != size:
        raise InputError(f"A_ub has {size} columns, but A_eq has {systems[-1].rows.shape[1]}.")
    rhs = entries.pack(entry for system in systems for entry in system.rhs.tolist())
    exact = None
    if not entries.is_symbolic(rhs) and any(system.exact is not None for system in systems):
        exact = np.vstack([system.homogeneous() for system in systems])
    return Region(
        sparse.vstack([system.rows for system in systems], format="csr"),
        rhs,
        np.concatenate([np.full(len(system.rhs), system.is_equation) for system in systems]),
        exact=exact,
    )


def _is_blank(matrix: Any, rhs: Any) -> bool:
    return matrix is None or (isinstance(matrix, list | tuple) and not matrix and not len(rhs))


class _System:
    """One checked matrix with its right-hand side, without the rows that say `<= inf`."""

    def __init__(self, matrix: Any, rhs: Any, kind: str) -> None:
        self.is_equation = kind == "eq"
        name = f"A_{kind}"
        if sparse.issparse(matrix):
            rows = sparse.csr_array(matrix, copy=True)
            rows.data = as_floats(rows.data, name).copy()
            exact_rows = None
        else:
            dense = entries.as_entries(matrix, name, 2)
            if entries.is_symbolic(dense):
                raise InputError(
                    f"{name} must hold numbers. Pyomo expressions may stand in b_{kind}, in "
                    "points, in shifts and in the matrix of image()."
                )
            rows, exact_rows = sparse.csr_array(dense), entries.exact_copy(matrix, dense)
        bounds = entries.as_entries(rhs, f"b_{kind}", 1, rows.shape[0], infinite=kind == "ub")
        numbers = np.array([e if entries.is_number(e) else 0.0 for e in bounds.tolist()])
        kept, never = np.flatnonzero(numbers < np.inf), numbers == -np.inf
        self.rows = (sparse.diags_array(1.0 - never, shape=(len(never),) * 2) @ rows)[kept]
        self.rows.eliminate_zeros()
        self.rhs = np.where(never, -1.0, bounds)[kept]
        self.exact = None
        if exact_rows is not None and not entries.is_symbolic(bounds) and not never.any():
            exact = np.column_stack([entries.exact_copy(rhs, bounds), 0 - exact_rows])[kept]
            self.exact = exact if exact.dtype == object else None

    def homogeneous(self) -> np.ndarray:
        if self.exact is not None:
            return self.exact
        return np.column_stack([self.rhs, 0 - self.rows.toarray()]).astype(object)


def current_value(expression: Any) -> float:
    """The value of an expression now, with an error that names a variable without one."""
    for variable in identify_variables(expression):
        if variable.value is None:
            raise InputError(
                f"The variable {variable.name} has no value. Solve the model, or give it one."
            )
    number = pyo.value(expression, exception=False)
    if number is None or not math.isfinite(number):
        raise InputError(f"{expression} has no finite value; give its parameters finite values.")
    return float(number)
