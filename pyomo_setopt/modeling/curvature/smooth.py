"""What Pyomo can tell of a form: its value and gradient, its sign, and its second derivative's."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.core.expr.calculus.derivatives import Modes, differentiate
from pyomo.core.expr.calculus.diff_with_pyomo import DifferentiationException, reverse_ad

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.errors import ModelError
from pyomo_setopt.modeling.curvature.forms import Form
from pyomo_setopt.solvers.back_ends import pyomo_bounds

_MOST_INTERVALS, _TANGENTS_KEPT = 200, 8
_NO_NUMBER = (PyomoException, DifferentiationException, ArithmeticError, ValueError, TypeError)
_NOT_SMOOTH = {"abs", "tan", "floor", "ceil", "Expr_if", "max", "min"}


def _variables(columns: Iterable[int]) -> dict[int, Any]:
    found = {column: pyo.Var(name=f"x{column}") for column in columns}
    for variable in found.values():
        variable.construct()
    return found


class SmoothFunction:
    """A form as a function of its `columns`. Its tangents check a promise of convexity."""

    def __init__(self, form: Form, name: str, is_promised: bool) -> None:
        self.columns, self._name = sorted(form.columns()), name
        self._variables = _variables(self.columns)
        self._expression = form.expression(self._variables)
        self._tangents: deque[tuple[Floats, float, Floats]]
        self._tangents = deque(maxlen=_TANGENTS_KEPT * is_promised)

    def __call__(self, x: Floats) -> tuple[float, Floats]:
        """The value and the gradient; NaN for what does not exist."""
        for variable, entry in zip(self._variables.values(), x.tolist(), strict=True):
            variable.set_value(entry, skip_validation=True)
        value, gradient = np.nan, np.full(len(x), np.nan)
        try:
            value = float(self._expression(exception=False))
            slopes = reverse_ad(self._expression)
            gradient[:] = [slopes.get(variable, 0.0) for variable in self._variables.values()]
        except _NO_NUMBER:
            return value, gradient
        for other, other_value, other_gradient in self._tangents:
            step, rise = x - other, value - other_value
            sizes = np.abs(gradient) + np.abs(other_gradient)
            size = abs(value) + abs(other_value) + sizes @ (np.abs(x) + np.abs(other))
            allowed = tolerances.NONLINEAR_GAP * size + tolerances.ROUNDING * (1 + sizes.sum())
            if max(other_gradient @ step - rise, rise - gradient @ step) > allowed:
                raise ModelError(
                    f"{self._name} is not convex: it lies below one of its tangents. Bound the "
                    "variables to where it is convex."
                )
        self._tangents.append((x.copy(), value, gradient))
        return value, gradient


class Intervals:
    """Interval arithmetic within these bounds."""

    def __init__(self, bounds: Floats) -> None:
        self._bounds = bounds

    def _within(self, form: Form) -> dict[int, Any]:
        variables = _variables(form.columns())
        for column, variable in variables.items():
            variable.bounds = pyomo_bounds(*self._bounds[:, column])
        return variables

    def is_positive(self, form: Form) -> bool:
        """Whether it is never negative."""
        if form.is_affine:
            ends = (a * self._bounds[int(a < 0), j] for j, a in form.linear.items() if a)
            return bool(sum(ends, form.constant) >= 0)
        return _range(form.expression(self._within(form)))[0] >= 0

    def bends_upwards(self, form: Form) -> bool:
        """Whether it has one variable and no pole, and its second derivative is never negative."""
        if len(form.columns()) != 1 or (divisors := _divisors(form)) is None:
            return False
        variables = self._within(form)
        (x,) = variables.values()
        stack, poles = [x.bounds], [divisor.expression(variables) for divisor in divisors]
        try:
            slope = differentiate(form.expression(variables), wrt=x, mode=Modes.reverse_symbolic)
            bend = differentiate(slope, wrt=x, mode=Modes.reverse_symbolic)
        except _NO_NUMBER:
            return False
        # An affine divisor may vanish at a bound; any other must stay clear of 0.
        for divisor, pole in zip(divisors, list(poles), strict=True):
            if divisor.is_affine and (_range(pole)[0] >= 0 or _range(pole)[1] <= 0):
                poles = [other for other in poles if other is not pole]
        for _ in range(_MOST_INTERVALS):
            x.bounds = lower, upper = stack.pop()
            if _range(bend)[0] < 0 or any(low <= 0 <= high for low, high in map(_range, poles)):
                if lower is None or upper is None:
                    return False
                stack += [(lower, (lower + upper) / 2), ((lower + upper) / 2, upper)]
            if not stack:
                return True
        return False


def _range(expression: Any) -> tuple[float, float]:
    try:
        least, most = compute_bounds_on_expr(expression)
    except _NO_NUMBER:
        least = most = None
    return -np.inf if least is None else least, np.inf if most is None else most


def _divisors(form: Form) -> list[Form] | None:
    """What must not pass through 0 for the form to be smooth; None if it is not smooth anyway."""
    found = []
    for _, call in form.calls:
        inner = [_divisors(arg) for arg in call.args]
        if call.name in _NOT_SMOOTH or None in inner:
            return None
        found += [divisor for each in inner for divisor in each or ()]
        last = call.args[-1]
        is_whole_power = last.is_constant and last.constant > 0 and not last.constant % 1
        if call.name in ("div", "sqrt", "log", "log10"):
            found.append(last)
        elif call.name == "pow" and not is_whole_power:
            found.append(call.args[0])
    return found
