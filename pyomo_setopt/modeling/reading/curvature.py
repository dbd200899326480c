"""Proving that a Pyomo expression is convex within its variables' bounds and its own domain.

The rules are those of composition (Grant, Boyd and Ye, "Disciplined convex programming"), a few
known functions of several variables, and interval arithmetic on the second derivative of one.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.core import expr as nodes
from pyomo.core.expr.calculus.derivatives import Modes, differentiate
from pyomo.core.expr.calculus.diff_with_pyomo import DifferentiationException
from pyomo.repn import generate_standard_repn
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pyomo_setopt import tolerances

_MOST_INTERVALS = 200
_NO_BOUNDS = (PyomoException, DifferentiationException, ArithmeticError, ValueError, TypeError)


def is_convex(node: Any) -> bool:
    """False means that no rule shows it. The expression holds no parameter and no named one."""
    return _bends(node, 1)


def _bends(node: Any, sign: float) -> bool:
    """Whether `sign` times the expression is convex."""
    degree = pyo.polynomial_degree(node)
    if not sign or degree in (0, 1):
        return True
    if degree == 2:
        return _is_semidefinite(sign * node, bordered=False)
    return _by_rule(node, sign) or _by_second_derivative(node, sign)


def _by_rule(node: Any, sign: float) -> bool:
    if isinstance(node, nodes.SumExpression):
        low = [arg for arg in node.args if pyo.polynomial_degree(arg) in (0, 1, 2)]
        rest = [arg for arg in node.args if pyo.polynomial_degree(arg) not in (0, 1, 2)]
        return _bends(sum(low), sign) and all(_bends(arg, sign) for arg in rest)
    factor, powers = _factors(node)
    sign *= factor
    if len(powers) == 1:
        base, power = powers[0]
        if power != 1:
            return _power_bends(base, power, sign)
        return _function_bends(base, sign) if base is node else _bends(base, sign)
    if len(powers) == 2 and (_is_entropy(*powers) or _is_entropy(*powers[::-1])):
        return sign > 0
    if len(powers) == 2 and sign > 0 and powers[1][1] == -1:  # a square over something concave
        (top, power), (bottom, _) = powers
        is_square = pyo.polynomial_degree(top**power) == 2 and _is_semidefinite(top**power, True)
        if is_square and _is_positive(bottom) and _bends(bottom, -1):
            return True
    exponents = np.array([power for _, power in powers])
    is_mean = (exponents > 0).all() and exponents.sum() <= 1 + tolerances.ROUNDING
    fits = is_mean if sign < 0 else (exponents < 0).all()
    return bool(fits) and all(_is_positive(base) and _bends(base, -1) for base, _ in powers)


def _factors(node: Any) -> tuple[float, list[tuple[Any, float]]]:
    """The expression as a number times a product of powers."""
    if pyo.polynomial_degree(node) == 0:
        return pyo.value(node), []
    if isinstance(node, nodes.NegationExpression):
        factor, powers = _factors(node.arg(0))
        return -factor, powers
    if isinstance(node, nodes.ProductExpression | nodes.DivisionExpression):
        (first, above), (second, below) = map(_factors, node.args)
        turn = -1 if isinstance(node, nodes.DivisionExpression) else 1
        return first * second**turn, above + [(base, turn * power) for base, power in below]
    is_root = _is_call(node, "sqrt")
    if is_root or (
        isinstance(node, nodes.PowExpression) and pyo.polynomial_degree(node.arg(1)) == 0
    ):
        base, exponent = node.arg(0), 0.5 if is_root else pyo.value(node.arg(1))
        factor, powers = _factors(base)
        if len(powers) > 1 and factor > 0 and all(_is_positive(each) for each, _ in powers):
            return factor**exponent, [(each, power * exponent) for each, power in powers]
        return 1.0, [(base, exponent)]
    return 1.0, [(node, 1.0)]


def _power_bends(base: Any, power: float, sign: float) -> bool:
    is_affine = pyo.polynomial_degree(base) == 1
    if 0 < power < 1 and sign < 0:
        return _bends(base, -1)
    if sign > 0 and power >= 0.5 and pyo.polynomial_degree(base) == 2:  # a power of a norm
        return _is_semidefinite(base, bordered=True)
    if sign < 0 or 0 < power < 1:
        return False
    has_domain = is_affine and power % 1 != 0
    if power < 0:
        return (has_domain or _is_positive(base)) and _bends(base, -1)
    return has_domain or (is_affine and power % 2 == 0) or (_is_positive(base) and _bends(base, 1))


def _function_bends(node: Any, sign: float) -> bool:
    if isinstance(node, nodes.PowExpression) and pyo.polynomial_degree(node.arg(0)) == 0:
        base = pyo.value(node.arg(0))
        return sign > 0 and base > 0 and _bends(node.arg(1), math.log(base))
    if _is_call(node, "log", "log10"):
        return _bends(node.arg(0), -1) if sign < 0 else _is_log_convex(node.arg(0))
    if sign < 0 or not _is_call(node, "exp", "abs", "cosh"):
        return False
    inner = node.arg(0)
    rises = _is_call(node, "exp") or _is_positive(inner)
    return pyo.polynomial_degree(inner) == 1 or (rises and _bends(inner, 1))


def _is_log_convex(node: Any) -> bool:
    """Whether it is a sum of positive multiples of exponentials of convex functions."""
    if isinstance(node, nodes.SumExpression):
        return all(map(_is_log_convex, node.args))
    factor, powers = _factors(node)
    return factor >= 0 and all(
        _is_call(base, "exp") and _bends(base.arg(0), power) for base, power in powers
    )


def _is_entropy(first: tuple[Any, float], second: tuple[Any, float]) -> bool:
    """Whether these are a and log(a), for a linear a."""
    (outer, power), (logarithm, other) = first, second
    if (power, other) != (1, 1) or not _is_call(logarithm, "log", "log10"):
        return False
    difference = generate_standard_repn(outer - logarithm.arg(0))
    return (
        pyo.polynomial_degree(outer) == 1 and difference.is_constant() and not difference.constant
    )


def _is_call(node: Any, *names: str) -> bool:
    return isinstance(node, nodes.UnaryFunctionExpression) and node.getname() in names


def _is_positive(node: Any) -> bool:
    """Whether it is never negative."""
    try:
        least = compute_bounds_on_expr(node)[0]
    except _NO_BOUNDS:
        return False
    return least is not None and least >= 0


def _is_semidefinite(quadratic: Any, bordered: bool) -> bool:
    """Whether it is convex; if `bordered`, whether it is a sum of squares."""
    form = generate_standard_repn(quadratic, quadratic=True)
    terms = list(zip(form.quadratic_vars, form.quadratic_coefs, strict=True))
    if bordered:
        terms += [((x, None), a) for x, a in zip(form.linear_vars, form.linear_coefs, strict=True)]
        terms.append(((None, None), form.constant))
    if not terms:
        return True
    places: dict[int, int] = {}
    where = np.array([[places.setdefault(id(x), len(places)) for x in pair] for pair, _ in terms])
    half = sparse.csr_array(
        ([a for _, a in terms], tuple(where.T)), (len(places),) * 2, dtype=float
    )
    matrix = half + half.T
    diagonal = matrix.diagonal()
    is_dominant = 2 * diagonal >= abs(matrix).sum(axis=1) * (1 - tolerances.ROUNDING)
    labels = connected_components(matrix, directed=False)[1]
    for label in np.unique(labels[~is_dominant]).tolist():
        used = np.flatnonzero(labels == label)
        lengths = np.sqrt(np.abs(diagonal[used]))
        if not lengths.all():
            return False
        spectrum = np.linalg.eigvalsh(matrix[used][:, used].toarray() / np.outer(lengths, lengths))
        if spectrum[0] < -tolerances.SEMIDEFINITE * len(used):
            return False
    return True


def _by_second_derivative(node: Any, sign: float) -> bool:
    """For one variable. Its bounds are changed meanwhile, so it must be ours."""
    variables = list(nodes.identify_variables(node))
    if len(variables) != 1 or "abs" in str(node):  # its kink has no derivative
        return False
    (x,) = variables
    stack = [given := x.bounds]
    try:
        slope = differentiate(node, wrt=x, mode=Modes.reverse_symbolic)
        bend = sign * differentiate(slope, wrt=x, mode=Modes.reverse_symbolic)
        for _ in range(_MOST_INTERVALS):
            x.bounds = lower, upper = stack.pop()
            if not (_is_positive(bend) and _has_no_pole(node)):
                if lower is None or upper is None:
                    return False
                stack += [(lower, (lower + upper) / 2), ((lower + upper) / 2, upper)]
            if not stack:
                return True
        return False
    except _NO_BOUNDS:
        return False
    finally:
        x.bounds = given


def _has_no_pole(node: Any) -> bool:
    """Whether no denominator changes its sign; 1 / x ** 2 bends upwards on either side of 0."""
    if not hasattr(node, "args"):
        return True
    divisors = [node.arg(1)] if isinstance(node, nodes.DivisionExpression) else []
    if isinstance(node, nodes.PowExpression) and not _is_positive(node.arg(1)):
        divisors.append(node.arg(0))
    bases = [base for divisor in divisors for base, _ in _factors(divisor)[1]]
    is_signed = all(_is_positive(base) or _is_positive(-base) for base in bases)
    is_simple = all(pyo.polynomial_degree(base) == 1 or _is_apart(base) for base in bases)
    return (
        is_signed and is_simple and not _is_call(node, "tan") and all(map(_has_no_pole, node.args))
    )


def _is_apart(node: Any) -> bool:
    least, most = compute_bounds_on_expr(node)
    return (least is not None and least > 0) or (most is not None and most < 0)
