"""The kinds of atom: for each its value, its slopes and its cone.

Each works on a `Group` of atoms at once. The last axis of `a` holds all their arguments in turn.
The cones are those of the MOSEK Modeling Cookbook. `scaled` maps each cone onto itself so that the
given point gets entries of about 1, which is where an interior-point method has all its digits.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from pyomo_setopt.arrays import Floats, Integers
from pyomo_setopt.solvers.back_ends import ConeType

_LARGEST_EXPONENT = 300.0


class Group(NamedTuple):
    """Atoms of one kind. A slot is an entry of their cones: an atom's own, then its arguments'."""

    first: Integers
    """The place of each atom's first argument."""
    owner: Integers
    """The atom of each argument."""
    signs: Floats
    parameters: Any
    heads: Integers
    slots: Integers

    def sums(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.first, axis=-1)

    def maxima(self, values: Floats) -> Floats:
        return np.maximum.reduceat(values, self.first, axis=-1)


class Scaled(NamedTuple):
    """A finite value of each atom, its unit, and the entries (row, slot, value) of the map."""

    values: Floats
    units: Floats
    entries: list[tuple[Integers, Integers, Floats]]


class Kind:
    """Its atoms u have u >= value(a); if `is_concave`, u <= value(a)."""

    is_concave = False
    cone: ConeType | None = None

    def value(self, a: Floats, g: Group) -> Floats:
        """NaN or infinite outside the domain."""
        raise NotImplementedError

    def slopes(self, a: Floats, u: Floats, g: Group) -> Floats:
        """A subgradient, with an entry for each argument."""
        raise NotImplementedError

    def scaled(self, a: Floats, spans: Floats, g: Group) -> Scaled:
        """`spans` are the arguments' typical moves."""
        u = np.nan_to_num(self.value(a, g), posinf=0, neginf=0)
        moves = g.maxima(np.nan_to_num(np.abs(self.slopes(a, u, g)), posinf=0) * spans)
        return Scaled(u, np.where(moves > 0, moves, 1.0), [])

    def reach(self, a: Floats, room: Floats, g: Group) -> Floats:
        """How far each argument may have to move, if its atom may grow by `room`; 0 if unknown."""
        return np.abs(a)

    def exponents(self, g: Group) -> Floats:
        """Of a power cone."""
        return np.zeros(len(g.first))


def _pair(first: Floats, second: Floats) -> Floats:
    return np.stack([first, second], axis=-1).reshape(*first.shape[:-1], -1)


def _positive(a: Floats, spans: Floats) -> Floats:
    return np.where(a > 0, a, np.where(spans > 0, spans, 1.0))


def _size(a: Floats, spans: Floats) -> Floats:
    return _positive(np.maximum(np.abs(a), spans), spans)


class Squares(Kind):
    """sum(sign * a ** 2) / w, of (w, a, ...). The signs are 0 for w; the cone omits those of -1."""

    cone = ConeType.SECOND_ORDER

    def value(self, a: Floats, g: Group) -> Floats:
        top, w = g.sums(g.signs * a * a), a[..., g.first]
        return np.where(w > 0, top / w, np.where((top == 0) & (w == 0), 0.0, np.inf))

    def slopes(self, a: Floats, u: Floats, g: Group) -> Floats:
        slopes = 2 * g.signs * a / a[..., g.first][..., g.owner]
        slopes[..., g.first] = -u / a[..., g.first]
        return slopes

    def scaled(self, a: Floats, spans: Floats, g: Group) -> Scaled:
        """With r = a / w at the point: (u - 2 r.a + r.r w) w >= |a - r w| ** 2."""
        is_square, w = g.signs > 0, _positive(a[g.first], spans[g.first])
        r, span = a * is_square / w[g.owner], _positive(g.maxima(spans * is_square), 0 * w)
        square = g.sums(r * r)
        unit = span * (2 * np.sqrt(square) + span / w) + square * spans[g.first]
        widths, ws = is_square * 2 / np.sqrt(unit * w)[g.owner], g.slots[g.first]
        entries = [(g.slots, g.slots, widths), (g.slots, ws[g.owner], -r * widths)]
        for rows, sign in ((g.heads, 1), (ws, -1)):
            entries += [(rows, g.heads, 1 / unit), (rows, ws, square / unit + sign / w)]
            entries += [(rows[g.owner], g.slots, -2 * r / unit[g.owner])]
        return Scaled(square * w, unit, entries)

    def reach(self, a: Floats, room: Floats, g: Group) -> Floats:
        return np.maximum(np.abs(a), np.sqrt(room)[g.owner] * (g.signs > 0))


class Norm(Kind):
    """sqrt(sum(sign * a ** 2))."""

    cone = ConeType.SECOND_ORDER

    def value(self, a: Floats, g: Group) -> Floats:
        return np.sqrt(np.maximum(g.sums(g.signs * a * a), 0))

    def slopes(self, a: Floats, u: Floats, g: Group) -> Floats:
        return g.signs * a / np.where(u > 0, u, np.inf)[..., g.owner]

    def scaled(self, a: Floats, spans: Floats, g: Group) -> Scaled:
        u = np.sqrt(g.sums((g.signs > 0) * a * a))
        size = _size(u, g.maxima(spans))
        entries = [(g.heads, g.heads, 1 / size), (g.slots, g.slots, (g.signs > 0) / size[g.owner])]
        return Scaled(u, _positive(g.maxima(spans), size), entries)

    def reach(self, a: Floats, room: Floats, g: Group) -> Floats:
        return np.maximum(np.abs(a), room[g.owner])


class Exponential(Kind):
    """exp(a), of (a, 1)."""

    cone = ConeType.EXPONENTIAL

    def value(self, a: Floats, g: Group) -> Floats:
        return np.exp(a[..., ::2])

    def slopes(self, a: Floats, u: Floats, g: Group) -> Floats:
        return _pair(u, 0 * u)

    def scaled(self, a: Floats, spans: Floats, g: Group) -> Scaled:
        c, h = a[::2].clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT), g.heads
        ones, u = np.ones(len(h)), np.exp(c)
        entries = [(h, h + 1, ones), (h, h + 2, -c), (h + 1, h + 2, ones), (h + 2, h, 1 / u)]
        return Scaled(u, u, entries)

    def reach(self, a: Floats, room: Floats, g: Group) -> Floats:
        return np.ones(len(a))


class Entropy(Kind):
    """a log(a / b), which is -log(b) for a = 1."""

    cone = ConeType.EXPONENTIAL

    def value(self, a: Floats, g: Group) -> Floats:
        return np.asarray(special.rel_entr(a[..., ::2], a[..., 1::2]))

    def slopes(self, a: Floats, u: Floats, g: Group) -> Floats:
        ratio = a[..., ::2] / a[..., 1::2]
        return _pair(np.log(ratio) + 1, -ratio)

    def scaled(self, a: Floats, spans: Floats, g: Group) -> Scaled:
        p, q, h = _size(a[::2], spans[::2]), _positive(a[1::2], spans[1::2]), g.heads
        log = np.log(p / q)
        entries = [
            (h, h, -1 / p),
            (h, h + 1, log / p),
            (h + 1, h + 1, 1 / p),
            (h + 2, h + 2, 1 / q),
        ]
        return Scaled(special.rel_entr(a[::2].clip(0), q), p, entries)


class Power(Kind):
    """|a| ** p / b ** (p - 1) for p > 1, which is a negative power of b for a = 1."""

    cone = ConeType.POWER

    def value(self, a: Floats, g: Group) -> Floats:
        top, b, p = np.abs(a[..., ::2]), a[..., 1::2], g.parameters
        return np.where(b > 0, b * (top / b) ** p, np.where((top == 0) & (b == 0), 0.0, np.inf))

    def slopes(self, a: Floats, u: Floats, g: Group) -> Floats:
        ratio, p = a[..., ::2] / a[..., 1::2], g.parameters
        return _pair(p * np.sign(ratio) * np.abs(ratio) ** (p - 1), (1 - p) * np.abs(ratio) ** p)

    def scaled(self, a: Floats, spans: Floats, g: Group) -> Scaled:
        top, b, h = _size(a[::2], spans[::2]), _positive(a[1::2], spans[1::2]), g.heads
        unit = b * (top / b) ** g.parameters
        entries = [(h, h, 1 / unit), (h + 1, h + 2, 1 / b), (h + 2, h + 1, 1 / top)]
        return Scaled(b * np.abs(a[::2] / b) ** g.parameters, unit, entries)

    def reach(self, a: Floats, room: Floats, g: Group) -> Floats:
        return np.maximum(np.abs(a), _pair(room ** (1 / g.parameters), 0 * room))

    def exponents(self, g: Group) -> Floats:
        return np.asarray(1 / g.parameters)


class Mean(Kind):
    """a ** p * b ** (1 - p) for 0 < p < 1."""

    is_concave, cone = True, ConeType.POWER

    def value(self, a: Floats, g: Group) -> Floats:
        return np.asarray(a[..., ::2] ** g.parameters * a[..., 1::2] ** (1 - g.parameters))

    def slopes(self, a: Floats, u: Floats, g: Group) -> Floats:
        ratio, p = a[..., ::2] / a[..., 1::2], g.parameters
        return _pair(p * ratio ** (p - 1), (1 - p) * ratio**p)

    def scaled(self, a: Floats, spans: Floats, g: Group) -> Scaled:
        sizes, h = _size(a, spans), g.heads
        unit = self.value(sizes, g)
        entries = [(g.slots - 1, g.slots, 1 / sizes), (h + 2, h, 1 / unit)]
        return Scaled(self.value(a.clip(0), g), unit, entries)

    def exponents(self, g: Group) -> Floats:
        return np.asarray(g.parameters)


class LogSum(Kind):
    """log(sum(exp(a))). In place of a cone it needs the row sum(exp(a - u)) <= 1."""

    def value(self, a: Floats, g: Group) -> Floats:
        top = g.maxima(a)
        return top + np.log(g.sums(np.exp(a - top[..., g.owner])))

    def slopes(self, a: Floats, u: Floats, g: Group) -> Floats:
        return np.exp(a - u[..., g.owner])

    def reach(self, a: Floats, room: Floats, g: Group) -> Floats:
        return np.ones(len(a))


class PNorm(Kind):
    """sum(|a| ** p) ** (1 / p). It needs the row sum(|a| ** p / u ** (p - 1)) <= u."""

    def value(self, a: Floats, g: Group) -> Floats:
        return np.asarray(g.sums(np.abs(a) ** g.parameters[g.owner]) ** (1 / g.parameters))

    def slopes(self, a: Floats, u: Floats, g: Group) -> Floats:
        shares = np.abs(a) / np.where(u > 0, u, np.inf)[..., g.owner]
        return np.asarray(np.sign(a) * shares ** (g.parameters[g.owner] - 1))

    def scaled(self, a: Floats, spans: Floats, g: Group) -> Scaled:
        u = self.value(a, g)
        return Scaled(u, _positive(g.maxima(spans), u), [])

    reach = Norm.reach


class Smooth(Kind):
    """A function without a cone. Its parameter maps the arguments to the value and the gradient."""

    def value(self, a: Floats, g: Group) -> Floats:
        return np.apply_along_axis(lambda row: [u for u, _ in self._each(row, g)], -1, a)

    def slopes(self, a: Floats, u: Floats, g: Group) -> Floats:
        return np.apply_along_axis(lambda row: np.hstack([s for _, s in self._each(row, g)]), -1, a)

    def _each(self, a: Floats, g: Group) -> list[tuple[float, Floats]]:
        return [f(x) for f, x in zip(g.parameters, np.split(a, g.first[1:]), strict=True)]
