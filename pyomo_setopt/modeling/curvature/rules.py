"""Writing a function in atoms, by rules that show it convex within its bounds and its domain.

The rules are those of composition (Grant, Boyd and Ye, "Disciplined convex programming"), a few
known functions of several variables, and interval arithmetic on the second derivative of one.
Each method returns an affine form in the variables and the atoms, or None if no rule applies.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.convex import Argument, Atom, kinds
from pyomo_setopt.modeling.curvature.factors import Powers, factors, proportion, single_call
from pyomo_setopt.modeling.curvature.forms import Form, degree_of
from pyomo_setopt.modeling.curvature.smooth import Intervals, SmoothFunction
from pyomo_setopt.modeling.curvature.squares import as_squares

_ONE = Form(1.0)


def _times(factor: float, form: Form | None) -> Form | None:
    return form if form is None or factor == 1 else Form.combined([(factor, form)])


def _total(terms: Sequence[tuple[float, Form | None]]) -> Form | None:
    known = [(factor, form) for factor, form in terms if form is not None]
    return Form.combined(known) if len(known) == len(terms) else None


class AtomWriter:
    """Collects the `atoms` of a model whose variables lie within `bounds`, in two rows."""

    def __init__(self, bounds: Floats) -> None:
        self.atoms: list[Atom] = []
        self.definitions: list[Form] = []
        """Each is at most 0: the domains of atoms, and the rows that stand for a cone."""
        self._size, self._intervals = bounds.shape[1], Intervals(bounds)

    def convex(self, form: Form, sign: float = 1.0) -> Form | None:
        """The form, if `sign` times it is convex."""
        if form.is_affine:
            return form
        counts = len(self.atoms), len(self.definitions)
        for rule in (self._by_summands, self._by_second_derivative):
            if (found := rule(form, sign)) is not None:
                return found
            del self.atoms[counts[0] :], self.definitions[counts[1] :]
        return None

    def any_function(self, form: Form, name: str, *, is_promised: bool = False) -> Form:
        """The form with an atom for each summand; or with one, which is checked to be convex."""
        parts = [Form(pairs=form.pairs, calls=form.calls)] if is_promised else form.summands()
        atoms = [self._smooth(part, name, is_promised) for part in parts]
        return Form.combined([(1.0, part) for part in (Form(form.constant, form.linear), *atoms)])

    def _atom(self, kind: type[kinds.Kind], arguments: Sequence[Any], parameter: Any = 0.0) -> Any:
        if any(argument is None for argument in arguments):
            return None
        rows = [Argument.of(a.linear, a.constant) if isinstance(a, Form) else a for a in arguments]
        if kind is kinds.Squares:
            rows[0] = rows[0]._replace(sign=0.0)
        self.atoms.append(Atom(kind, rows, parameter))
        return Form(linear={self._size + len(self.atoms) - 1: 1.0})

    def _smooth(self, form: Form, name: str, is_promised: bool = False) -> Form:
        function = SmoothFunction(form, name, is_promised)
        return self._atom(kinds.Smooth, [Form(linear={j: 1.0}) for j in function.columns], function)

    def _by_second_derivative(self, form: Form, sign: float) -> Form | None:
        upright = Form.combined([(sign := math.copysign(1, sign), form)])
        is_convex = self._intervals.bends_upwards(upright)
        return _times(sign, self._smooth(upright, "A function")) if is_convex else None

    def _by_summands(self, form: Form, sign: float) -> Form | None:
        sign = math.copysign(1, sign)
        low = Form(pairs=form.pairs, calls=[(c, f) for c, f in form.calls if degree_of(f) == 2])
        rest = [(c, Form(calls=[(1.0, f)])) for c, f in form.calls if degree_of(f) != 2]
        terms: list[tuple[float, Form | None]] = [(1.0, Form(form.constant, form.linear))]
        if not low.is_affine:
            if (squares := as_squares(_times(sign, low) or low)) is None:
                return None
            terms += [(sign, squares[1])]
            terms += [(sign, self._atom(kinds.Squares, [_ONE, *squares[0]]))] if squares[0] else []
        for c, term in rest:
            part = self._product(term, sign * c)
            terms.append((c, part or self._by_second_derivative(term, sign * c)))
        return _total(terms)

    def _product(self, term: Form, sign: float) -> Form | None:
        factor, powers = factors(term, self._intervals.is_positive)
        sign *= factor
        if sign > 0 and (exponent := self._exponent(term)) is not None:
            return _times(factor, self._atom(kinds.Exponential, [exponent[1], _ONE]))
        if len(powers) == 1 and powers[0][1] != 1:
            return _times(factor, self._power(*powers[0], sign))
        if len(powers) == 1:
            return _times(factor, self._call(powers[0][0], sign))
        if not powers:
            return Form(factor)
        rules: list[Callable[[Powers, float], Form | None]] = [
            self._entropy,
            self._ratio,
            self._fraction,
            self._power_ratio,
            self._mean,
        ]
        return _times(factor, next(filter(None, (rule(powers, sign) for rule in rules)), None))

    def _within_domain(self, base: Form) -> Form | None:
        """A concave base, of a function that needs it to be at least 0."""
        if (found := self.convex(base, -1)) is not None and not self._intervals.is_positive(base):
            self.definitions.append(Form.combined([(-1.0, found)]))
        return found

    def _power(self, base: Form, power: float, sign: float) -> Form | None:
        if sign < 0:
            is_root = 0 < power < 1
            return (
                self._atom(kinds.Mean, [self._within_domain(base), _ONE], power)
                if is_root
                else None
            )
        if power < 0:
            if not (power % 1 or self._intervals.is_positive(base)):
                return None
            return self._atom(kinds.Power, [_ONE, self._within_domain(base)], 1 - power)
        if base.degree == 2 and power >= 0.5 and (squares := as_squares(base, whole=True)):
            return self._raised(self._atom(kinds.Norm, squares[0] or [Form()]), 2 * power)
        if power > 1:
            return self._raised(self._magnitude(base, power), power)
        return self._p_norm(base, power)

    def _magnitude(self, base: Form, power: float) -> Form | None:
        """An argument a with base ** power = |a| ** power, in which that is convex."""
        if (call := single_call(base, "abs")) is not None:
            return self._magnitude(call.args[0], 2.0)
        if base.is_affine and power % 1:
            return self._within_domain(base)
        is_even = base.is_affine and power % 2 == 0
        return self.convex(base) if is_even or self._intervals.is_positive(base) else None

    def _raised(self, base: Form | None, power: float) -> Form | None:
        if abs(power - 1) <= tolerances.ROUNDING:
            return base
        if power == 2:
            return self._atom(kinds.Squares, [_ONE, base])
        return self._atom(kinds.Power, [base, _ONE], power)

    def _p_norm(self, base: Form, power: float) -> Form | None:
        """(c |a| ** p + ...) ** power, with one p of at least 1 / power."""
        terms = [factors(term, self._intervals.is_positive) for term in base.summands()]
        if base.linear or base.constant < 0 or any(c < 0 or len(own) != 1 for c, own in terms):
            return None
        p = terms[0][1][0][1]
        if any(own[0][1] != p for _, own in terms) or p * power < 1 - tolerances.ROUNDING:
            return None
        entries = [_times(c ** (1 / p), self._magnitude(own[0][0], p)) for c, own in terms]
        entries += [Form(base.constant ** (1 / p))] * (base.constant > 0)
        if p == 2:
            return self._raised(self._atom(kinds.Norm, entries), 2 * power)
        if (norm := self._atom(kinds.PNorm, entries, p)) is not None:
            parts = [(1.0, self._atom(kinds.Power, [a, norm], p)) for a in entries]
            self.definitions.append(Form.combined([*parts, (-1.0, norm)]))
        return self._raised(norm, p * power)

    def _exponent(self, term: Form) -> tuple[float, Form] | None:
        """(c, a) with a convex a, if the term is c exp(a)."""
        factor, powers = factors(term, self._intervals.is_positive)
        exponent = Form()
        for base, power in powers:
            call = single_call(base, "exp", "pow")
            if call is None or (call.name == "pow" and not _is_positive_number(call.args[0])):
                return None
            rate = math.log(call.args[0].constant) if call.name == "pow" else 1.0
            exponent.add(power * rate, call.args[-1])
        found = self.convex(exponent)
        return None if found is None else (factor, found)

    def _call(self, term: Form, sign: float) -> Form | None:
        if (call := single_call(term, "log", "log10", "abs", "cosh")) is None:
            return None
        (inner,) = call.args
        if call.name.startswith("log"):
            scale = 1 / math.log(10) if call.name == "log10" else 1.0
            if sign > 0:
                return _times(scale, self._log_sum(inner))
            factor, powers = factors(inner, self._intervals.is_positive)
            if factor <= 0 or not all(p > 0 and self._intervals.is_positive(b) for b, p in powers):
                factor, powers = 1.0, [(inner, 1.0)]
            logs = [
                (-p, self._atom(kinds.Entropy, [_ONE, self._within_domain(b)])) for b, p in powers
            ]
            return _times(scale, _total([(math.log(factor), _ONE), *logs]))
        if sign > 0 and call.name == "abs":
            return self._atom(kinds.Norm, [self._magnitude(inner, 2.0)])
        if sign > 0 and inner.is_affine:
            halves = (self._atom(kinds.Exponential, [_times(s, inner), _ONE]) for s in (1.0, -1.0))
            return _total([(0.5, half) for half in halves])
        return None

    def _log_sum(self, inner: Form) -> Form | None:
        terms = [self._exponent(term) for term in inner.summands()]
        terms += [(inner.constant, Form())] * bool(inner.constant)
        entries = [
            Form.combined([(1.0, term[1]), (math.log(term[0]), _ONE)])
            for term in terms
            if term is not None and term[0] > 0
        ]
        if inner.linear or len(entries) < len(terms):
            return None
        total = self._atom(kinds.LogSum, entries)
        below = (Form.combined([(1.0, a), (-1.0, total)]) for a in entries)
        shares = [(1.0, self._atom(kinds.Exponential, [a, _ONE])) for a in below]
        self.definitions.append(Form.combined([*shares, (-1.0, _ONE)]))
        return total

    def _entropy(self, powers: Powers, sign: float) -> Form | None:
        """a (k + e log(a / b)) for an affine a and a concave b, in one logarithm or several."""
        if len(powers) != 2 or any(power != 1 for _, power in powers):
            return None
        outer, logs = sorted((base for base, _ in powers), key=lambda base: not base.is_affine)
        tries = (
            _times(s, self._entropy_of(_times(s, outer) or outer, logs, s * sign))
            for s in (1.0, -1.0)
        )
        return next(filter(None, tries), None)

    def _entropy_of(self, a: Form, logs: Form, sign: float) -> Form | None:
        k, e, others = logs.constant, 0.0, list[tuple[Form, float]]()
        for c, call in logs.calls:
            if not a.is_affine or logs.linear or logs.pairs or not call.name.startswith("log"):
                return None
            c /= math.log(10) if call.name == "log10" else 1.0
            factor, inside = factors(call.args[0], self._intervals.is_positive)
            ratios = [proportion(base, a) for base, _ in inside]
            others += [(b, c * p) for (b, p), r in zip(inside, ratios, strict=True) if r <= 0]
            own = [(r, p) for (_, p), r in zip(inside, ratios, strict=True) if r > 0]
            if factor <= 0 or (len(inside) > 1 and not self._intervals.is_positive(a)):
                return None
            k += c * (math.log(factor) + sum(p * math.log(r) for r, p in own))
            e += c * sum(p for _, p in own)
        if sign * e <= 0 or [power for _, power in others] not in ([], [-e]):
            return None
        b = self._within_domain(others[0][0]) if others else _ONE
        return _total([(k, a), (e, self._atom(kinds.Entropy, [self._within_domain(a), b]))])

    def _ratio(self, powers: Powers, sign: float) -> Form | None:
        """A sum of squares over something concave."""
        if sign < 0 or len(powers) != 2:
            return None
        (bottom, below), (top, above) = sorted(powers, key=lambda pair: pair[1])
        if below != -1 or top.degree * above != 2 or not self._intervals.is_positive(bottom):
            return None
        squares = ([top], None) if top.is_affine else as_squares(top, whole=True)
        return squares and self._atom(kinds.Squares, [self.convex(bottom, -1), *squares[0]])

    def _fraction(self, powers: Powers, sign: float) -> Form | None:
        """(r b + k) / b, such as the delay x / (c - x)."""
        (bottom, below), (top, above) = sorted(powers, key=lambda pair: pair[1])[:2]
        if (
            len(powers) != 2
            or (below, above) != (-1, 1)
            or not (top.is_affine and bottom.is_affine)
        ):
            return None
        r = proportion(Form(linear=top.linear), Form(linear=bottom.linear))
        k = top.constant - r * bottom.constant
        return _total([(r, _ONE), (k, self._power(bottom, -1.0, sign * k))]) if r else None

    def _power_ratio(self, powers: Powers, sign: float) -> Form | None:
        """|a| ** p / b ** q for p >= q + 1, with b replaced by its power q / (p - 1)."""
        (bottom, q), (top, p) = sorted(powers, key=lambda pair: pair[1])[:2]
        if sign < 0 or len(powers) != 2 or q >= 0 or p < 1 - q:
            return None
        if not self._intervals.is_positive(bottom):
            return None
        b = self.convex(bottom, -1) if p == 1 - q else self._power(bottom, -q / (p - 1), -1)
        return self._atom(kinds.Power, [self._magnitude(top, p), b], p)

    def _mean(self, powers: Powers, sign: float) -> Form | None:
        """A product of powers of concave bases, as a power of their geometric mean."""
        total = sum(power for _, power in powers)
        is_mean = sign < 0 and 0 < total <= 1 + tolerances.ROUNDING
        fits = (is_mean or (sign > 0 and total < 0)) and all(p * total > 0 for _, p in powers)
        if not fits or not all(p % 1 or self._intervals.is_positive(base) for base, p in powers):
            return None
        mean, weight = self._within_domain(powers[0][0]), powers[0][1]
        for base, power in powers[1:]:
            mean = self._atom(
                kinds.Mean, [mean, self._within_domain(base)], weight / (weight + power)
            )
            weight += power
        if total < 0:
            return self._atom(kinds.Power, [_ONE, mean], 1 - total)
        return (
            mean
            if total >= 1 - tolerances.ROUNDING
            else self._atom(kinds.Mean, [mean, _ONE], total)
        )


def _is_positive_number(form: Form) -> bool:
    return form.is_constant and form.constant > 0
