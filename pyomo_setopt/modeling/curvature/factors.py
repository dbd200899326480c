"""A form as a number times a product of powers."""

from __future__ import annotations

import math
from collections.abc import Callable

from pyomo_setopt import tolerances
from pyomo_setopt.modeling.curvature.forms import Call, Form

Powers = list[tuple[Form, float]]


def factors(form: Form, is_positive: Callable[[Form], bool]) -> tuple[float, Powers]:
    """A power of a product is split only if `is_positive` holds for each of its bases."""
    if form.is_constant:
        return form.constant, []
    if form.is_affine and is_positive(opposite := Form.combined([(-1.0, form)])):
        return -1.0, [(opposite, 1.0)]
    if form.constant or form.linear or len(form.pairs) + len(form.calls) > 1:
        return 1.0, [(form, 1.0)]
    if form.pairs:
        q, i, j = form.pairs[0]
        return _merged(q, [(Form(linear={i: 1.0}), 1.0), (Form(linear={j: 1.0}), 1.0)])
    c, call = form.calls[0]
    if call.name in ("prod", "div"):
        (first, above), (second, below) = (factors(arg, is_positive) for arg in call.args)
        turn = -1 if call.name == "div" else 1
        return _merged(c * first * second**turn, above + [(b, turn * p) for b, p in below])
    if call.name == "sqrt" or (call.name == "pow" and call.args[1].is_constant):
        base, exponent = call.args[0], 0.5 if call.name == "sqrt" else call.args[1].constant
        factor, powers = factors(base, is_positive)
        if len(powers) > 1 and factor > 0 and all(is_positive(each) for each, _ in powers):
            return c * factor**exponent, [(each, power * exponent) for each, power in powers]
        return c, [(base, exponent)]
    return c, [(Form(calls=[(1.0, call)]), 1.0)]


def _merged(factor: float, powers: Powers) -> tuple[float, Powers]:
    """Multiples of one affine base are joined where the domain stays the same, as in x * x ** 2."""
    kept: Powers = []
    for base, power in powers:
        for place, (other, earlier) in enumerate(kept):
            ratio, total = proportion(base, other), power + earlier
            if ratio > 0 and power * earlier > 0 and (total % 1 or not power % 1):
                factor, kept[place] = factor * ratio**power, (other, total)
                break
        else:
            kept.append((base, power))
    return factor, kept


def proportion(form: Form, other: Form) -> float:
    """The r with form = r * other, for affine forms; 0 if there is none."""
    if not (form.is_affine and other.is_affine and form.linear.keys() == other.linear.keys()):
        return 0.0
    pairs = [
        *((form.linear[j], b) for j, b in other.linear.items()),
        (form.constant, other.constant),
    ]
    ratio = pairs[0][0] / pairs[0][1]
    return ratio * all(math.isclose(a, ratio * b, rel_tol=tolerances.ROUNDING) for a, b in pairs)


def single_call(form: Form, *names: str) -> Call | None:
    """The call that is all of the form, if it has one of these names."""
    if form.constant or form.linear or form.pairs or len(form.calls) != 1:
        return None
    c, call = form.calls[0]
    return call if c == 1 and call.name in names else None
