"""Convex functions of a solution vector, with their gradients."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.errors import ModelError

_TANGENTS_KEPT = 8
_FEW_VARIABLES = 200
MOST_DENSE_VARIABLES = 2_000

Tangent = tuple[Floats, float, Floats]


class Function(ABC):
    @abstractmethod
    def at(self, x: Floats) -> tuple[float, Floats]:
        """The value and the gradient; the value is +inf outside the function's domain."""

    def at_each(self, points: Floats) -> tuple[Floats, Floats]:
        values, gradients = zip(*map(self.at, points), strict=True)
        return np.array(values), np.array(gradients)

    @abstractmethod
    def moved(self, shift: Floats, units: Floats, factor: float) -> Function:
        """`factor` times this function, of z, where x = shift + units * z."""


@dataclass(frozen=True, eq=False)
class Linear(Function):
    cost: Floats
    constant: float = 0.0

    def at(self, x: Floats) -> tuple[float, Floats]:
        return float(self.cost @ x) + self.constant, self.cost

    def at_each(self, points: Floats) -> tuple[Floats, Floats]:
        return points @ self.cost + self.constant, np.broadcast_to(self.cost, points.shape)

    def moved(self, shift: Floats, units: Floats, factor: float) -> Function:
        return Linear(factor * self.cost * units, factor * self.at(shift)[0])


@dataclass(frozen=True, eq=False)
class Quadratic(Function):
    """x @ hessian @ x / 2 + linear(x).

    Multiplying out (x - 1e9) ** 2 loses the digits that matter near 1e9, so `moved` takes its value
    and gradient from `as_written`, if that is given.
    """

    hessian: Any
    linear: Linear
    as_written: Callable[[Floats], Tangent] | None = None

    def check_convex(self, name: str) -> None:
        used = np.flatnonzero(np.diff(self.hessian.indptr))
        part = self.hessian[used][:, used]
        if len(used) <= MOST_DENSE_VARIABLES:
            lengths = np.sqrt(np.abs(part.diagonal()))
            lengths[lengths == 0] = 1
            spectrum = np.linalg.eigvalsh(part.toarray() / np.outer(lengths, lengths))
        else:
            spectrum = np.sign(part.diagonal())
        if spectrum.min(initial=0.0) < -tolerances.SEMIDEFINITE * len(used):
            raise not_convex(name)

    def at(self, x: Floats) -> tuple[float, Floats]:
        if self.as_written is not None:
            return self.as_written(x)[1:]
        value, slope = self.linear.at(x)
        bend = self.hessian @ x
        return value + float(x @ bend) / 2, slope + bend

    def at_each(self, points: Floats) -> tuple[Floats, Floats]:
        values, slopes = self.linear.at_each(points)
        bends = points @ self.hessian
        return values + (points * bends).sum(axis=1) / 2, slopes + bends

    def moved(self, shift: Floats, units: Floats, factor: float) -> Function:
        value, gradient = (self if shift.any() else self.linear).at(shift)
        scaling = sparse.diags_array(units)
        hessian = sparse.csr_array(factor * (scaling @ self.hessian @ scaling))
        linear = Linear(factor * gradient * units, factor * value)
        return Quadratic(hessian.toarray() if len(units) <= _FEW_VARIABLES else hessian, linear)


class Promised(Function):
    """A function that the user says is convex. It is checked against its recent tangents.

    `evaluate(x)` gives a point, which is x or just beside it, and the value and gradient there.
    """

    def __init__(self, evaluate: Callable[[Floats], Tangent], name: str) -> None:
        self._evaluate, self._name = evaluate, name
        self._tangents: deque[Tangent] = deque(maxlen=_TANGENTS_KEPT)

    def at(self, x: Floats) -> tuple[float, Floats]:
        point, value, gradient = self._evaluate(x)
        if not np.isfinite(value) or not np.isfinite(gradient).all():
            return np.inf, np.zeros(len(x))
        for other, other_value, other_gradient in self._tangents:
            step, rise = point - other, value - other_value
            slopes = np.abs(gradient) + np.abs(other_gradient)
            size = abs(value) + abs(other_value) + slopes @ (np.abs(point) + np.abs(other))
            allowed = tolerances.CONVEXITY * size + tolerances.ROUNDING * (1 + slopes.sum())
            if max(other_gradient @ step - rise, rise - gradient @ step) > allowed:
                raise not_convex(self._name)
        self._tangents.append((point.copy(), value, gradient))
        return value + float(gradient @ (x - point)), gradient

    def moved(self, shift: Floats, units: Floats, factor: float) -> Function:
        return _Moved(self, shift, units, factor)


@dataclass(frozen=True, eq=False)
class _Moved(Function):
    function: Function
    shift: Floats
    units: Floats
    factor: float

    def at(self, x: Floats) -> tuple[float, Floats]:
        step = self.units * x
        point = self.shift + step
        value, gradient = self.function.at(point)
        lost = step - (point - self.shift)  # to rounding, far from the origin
        return self.factor * (value + float(gradient @ lost)), self.factor * gradient * self.units

    def moved(self, shift: Floats, units: Floats, factor: float) -> Function:
        origin = self.shift + self.units * shift
        return _Moved(self.function, origin, self.units * units, self.factor * factor)


@dataclass(frozen=True, eq=False)
class _Sum(Function):
    terms: list[tuple[float, Function]]

    def at(self, x: Floats) -> tuple[float, Floats]:
        parts = [(weight, *function.at(x)) for weight, function in self.terms]
        return sum(w * value for w, value, _ in parts), np.sum([w * g for w, _, g in parts], axis=0)

    def moved(self, shift: Floats, units: Floats, factor: float) -> Function:
        return _Sum([(weight, f.moved(shift, units, factor)) for weight, f in self.terms])


def weighted_sum(weights: Floats, functions: Sequence[Function]) -> Function:
    """Their sum, as a `Linear` or a `Quadratic` function if it is one."""
    terms = [(w, function) for w, function in zip(weights.tolist(), functions, strict=True) if w]
    linear = [(w, f.linear if isinstance(f, Quadratic) else f) for w, f in terms]
    plain = [(w, function) for w, function in linear if isinstance(function, Linear)]
    if len(plain) < len(terms):
        return _Sum(terms)
    total = Linear(
        np.sum([w * f.cost for w, f in plain], axis=0), sum(w * f.constant for w, f in plain)
    )
    hessians = [w * f.hessian for w, f in terms if isinstance(f, Quadratic)]
    return Quadratic(sum(hessians[1:], hessians[0]), total) if hessians else total


def not_convex(name: str) -> ModelError:
    return ModelError(
        f"{name} is not convex: it lies below one of its tangents. The method needs a convex "
        "function to minimise and convex constraints; bound the variables to where they are. "
        'A front can also be found by a global solver, such as solver="scip_direct".'
    )
