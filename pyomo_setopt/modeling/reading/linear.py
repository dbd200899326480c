"""Reading linear Pyomo expressions and constraints into arrays."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import compress
from typing import Any

import numpy as np
from pyomo.core.expr import SumExpression, identify_variables
from pyomo.repn import generate_standard_repn
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.errors import ModelError
from pyomo_setopt.solvers.programs import LinearProgram


class NotLinearError(ModelError):
    """An expression is not linear, where a caller may have another way."""


def linear_form(expression: Any, *, symbolic: bool = False) -> Any:
    """Pyomo's standard form, in numbers or with parameters left in; None if it is not linear."""
    form = generate_standard_repn(expression, compute_values=not symbolic, quadratic=False)
    if not symbolic:  # sums of NumPy's short types would lose digits or overflow
        form.constant, form.linear_coefs = float(form.constant), (*map(float, form.linear_coefs),)
    return form if form.nonlinear_expr is None else None


def has_variables(entries: Iterable[Any]) -> bool:
    """Whether an unfixed variable appears in one of these numbers and expressions."""
    return any(True for entry in entries for _ in identify_variables(entry, include_fixed=False))


def seal(expressions: Iterable[Any]) -> None:
    """Keep the sums that we build from the user's out of those sums' own lists of arguments.

    Pyomo appends to such a list if nobody has done so yet. Our variables would stay in it after
    their block is deleted, and the model could no longer be cloned.
    """
    for expression in expressions:
        if isinstance(expression, SumExpression):
            expression + 1


def bounds_of(variable: Any) -> tuple[float, float]:
    """A variable's bounds now; its value, if it is fixed."""
    lower, upper = (variable.value,) * 2 if variable.fixed else variable.bounds
    return -math.inf if lower is None else float(lower), math.inf if upper is None else float(upper)


@contextmanager
def values_kept(variables: Sequence[Any]) -> Iterator[None]:
    """Afterwards, the variables have their present values again."""
    before = [(variable.value, variable.stale) for variable in variables]
    try:
        yield
    finally:
        for variable, (value, is_stale) in zip(variables, before, strict=True):
            variable.set_value(value, skip_validation=True)
            variable.stale = is_stale


class RowReader:
    """Collects linear expressions as the rows of a matrix, and their variables as its columns."""

    def __init__(self, variables: Iterable[Any] = ()) -> None:
        self.variables: list[Any] = []
        self._places: dict[int, int] = {}
        self._starts = [0]
        self._columns: list[Any] = []
        self._values: list[float] = []
        self.constants: list[float] = []
        self.owners: list[Any] = []
        self._limits: list[tuple[float, float]] = []
        for variable in variables:
            self.column(variable)

    def column(self, variable: Any) -> int:
        place = self._places.get(id(variable))
        if place is None:
            place = self._places[id(variable)] = len(self.variables)
            self.variables.append(variable)
        return place

    def add(self, expression: Any, owner: Any, limits: tuple[Any, Any] = (None, None)) -> None:
        """Append a row; `owner` is the component or the text that an error names."""
        try:
            form = linear_form(expression)
        except (ValueError, TypeError, ArithmeticError) as error:
            raise ModelError(f"{_label(owner)} cannot be evaluated: {error}") from None
        if form is None:
            raise NotLinearError(f"{_label(owner)} is not linear. Write it in linear form.")
        if not math.isfinite(sum(form.linear_coefs, form.constant)):
            raise ModelError(f"{_label(owner)} holds a number that is NaN or infinite.")
        columns = list(map(self._places.get, map(id, form.linear_vars)))
        self._columns += map(self.column, form.linear_vars) if None in columns else columns
        self._values += form.linear_coefs
        self._starts.append(len(self._columns))
        self.constants.append(form.constant)
        self.owners.append(owner)
        lower, upper = limits
        self._limits.append(
            (-math.inf if lower is None else lower, math.inf if upper is None else upper)
        )

    @property
    def last_size(self) -> int:
        """The number of entries in the last row."""
        return self._starts[-1] - self._starts[-2]

    def add_constraint(self, constraint: Any) -> None:
        try:
            lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
        except ValueError as error:
            raise ModelError(f"{_label(constraint)} cannot be evaluated: {error}") from None
        self.add(body, constraint, (lower, upper))

    def matrix(self) -> sparse.csr_array:
        shape = (len(self.constants), len(self.variables))
        entries = np.array(self._values, dtype=float), np.array(self._columns, dtype=np.int32)
        return sparse.csr_array((*entries, self._starts), shape=shape)

    def program(self, first_row: int = 0) -> LinearProgram:
        """The rows from `first_row` on, with the variables' bounds and integrality."""
        limits = np.array(self._limits, dtype=float).reshape(-1, 2)
        limits -= np.array(self.constants, dtype=float)[:, None]
        bounds = np.array([bounds_of(v) for v in self.variables], dtype=float).reshape(-1, 2)
        integer = [not variable.is_continuous() for variable in self.variables]
        for variable in compress(self.variables, integer):
            if not variable.is_integer():
                raise ModelError(
                    f"The variable {variable.name} has the domain {variable.domain}, which is "
                    "neither continuous nor a range of integers. Model it with binary variables."
                )
        (row_lower, row_upper), (lower, upper) = limits[first_row:].T, bounds.T
        rows = self.matrix()[first_row:]
        noise = tolerances.DATA * np.abs(self.constants[first_row:])
        return LinearProgram.build(rows, row_lower, row_upper, lower, upper, integer, noise)


def _label(owner: Any) -> str:
    return owner if isinstance(owner, str) else f"The {owner.ctype.__name__.lower()} {owner.name}"
