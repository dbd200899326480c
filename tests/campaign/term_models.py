"""A term of `plane_terms`, written into a model in other units, with offsets and residue."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import pyomo.environ as pyo

import pyomo_setopt as so
from tests.campaign.plane_terms import GRID, Distance

USES = ("min", "max", "<=", ">=", "between")
GAINS = (Fraction(5, 16), Fraction(-11, 16))
MARGIN = Fraction(1, 16)


def draw_units(rng, count, least=-6, most=10):
    """Powers of ten, or any numbers between them."""
    exponents = rng.uniform(least, most, count)
    return 10.0 ** (exponents.round() if rng.random() < 0.5 else exponents)


@dataclass
class Dress:
    """A number n is written as offset + unit * n."""

    rng: object
    integer: np.ndarray
    x_units: np.ndarray
    x_offsets: np.ndarray
    units: np.ndarray
    offsets: np.ndarray
    unit: float = 1.0
    offset: float = 0.0
    row_units: bool = False
    residue: bool = False
    looseness: float = 0.0
    """By how many units the declared bounds are wider than the constraints on the decisions."""

    @property
    def farthest(self):
        """The largest offset, in its unit."""
        ratios = [
            *self.x_offsets / self.x_units,
            *self.offsets / self.units,
            self.offset / self.unit,
        ]
        return np.abs(ratios).max()

    def noisy(self, numbers):
        numbers = np.array(numbers, dtype=float)
        stray = self.rng.choice([0, 0, 5.6e-17, -1.2e-16, 2.4e-16], numbers.shape)
        return numbers + stray * np.maximum(np.abs(numbers), 1) * self.residue

    def entry(self, m, entry, unit=1.0, offset=0.0):
        constant, *slopes = self.noisy(entry).tolist()
        total = float(offset + unit * constant)
        for j, slope in enumerate(slopes):
            if entry[1 + j] or (slope and any(entry[1:])):
                total += float(unit * slope / self.x_units[j]) * (m.x[j] - float(self.x_offsets[j]))
        return total

    def vector(self, m, entries, offsets=(0, 0)):
        return [self.entry(m, *each) for each in zip(entries, self.units, offsets, strict=True)]

    def polyhedron(self, m, polygon, offsets):
        """The shift is added afterwards, or written into the points or the limits."""
        inside = self.rng.random() < 0.5 and not polygon.matrix
        shift = np.array(polygon.shift) * inside
        ours = offsets * inside
        if polygon.points:
            points = [self.vector(m, point + shift, ours) for point in polygon.points]
            P = so.Polyhedron.from_points(points)
        else:
            count = len(polygon.rows)
            scales = draw_units(self.rng, count) if self.row_units else np.ones(count)
            # Residue in the rows of a flat set would make it another set, not a nearby one.
            own = replace(self, residue=self.residue and not polygon.is_flat)
            rows = own.noisy(polygon.rows) / self.units * scales[:, None]
            limits = zip(polygon.limits + polygon.rows @ shift, scales, rows @ ours, strict=True)
            P = so.Polyhedron.from_inequalities(rows, [own.entry(m, *each) for each in limits])
        if polygon.matrix:
            P = P.image(
                [
                    [
                        self.entry(m, entry, unit / own)
                        for entry, own in zip(row, self.units, strict=True)
                    ]
                    for row, unit in zip(polygon.matrix, self.units, strict=True)
                ]
            )
        if polygon.ray:
            # Only in plain units is residue in a ray small enough to be read as 0.
            ray = self.noisy(polygon.ray) if (self.units == 1).all() else np.array(polygon.ray)
            P = P + so.Polyhedron.from_points([[0, 0]], [ray * self.units])
        return P if inside else P + self.vector(m, polygon.shift, offsets)

    def block(self, m, term):
        if isinstance(term, Distance):
            if self.rng.random() < 0.5:
                rows = self.noisy(term.rows) / self.units * self.unit
                gauge = so.Gauge.from_inequalities(rows, np.ones(len(rows)))
            else:
                gauge = so.Gauge.from_points(self.noisy(term.corners()) * self.units / self.unit)
            return so.PolyhedralGauge(gauge=gauge, vector=self.vector(m, term.vector))
        direction = term.direction * self.units / self.unit
        return so.SetScalarization(
            A=self.polyhedron(m, term.A, self.offsets + self.offset * direction),
            B=self.polyhedron(m, term.B, self.offsets),
            relation=term.relation,
            kind=term.kind,
            cone=so.Cone.from_normals(term.normals / self.units),
            direction=direction,
        )

    def model(self, term):
        """A model with the decisions `x`, their plain values `plain`, and the term `term`."""
        m = pyo.ConcreteModel()
        m.x, m.limits = pyo.Var([0, 1]), pyo.ConstraintList()
        for j, x in m.x.items():
            unit, offset = float(self.x_units[j]), float(self.x_offsets[j])
            x.domain = pyo.Integers if self.integer[j] else pyo.Reals
            ends = offset, offset + unit * GRID[-1][j]
            x.bounds = ends[0] - self.looseness * unit, ends[1] + self.looseness * unit
            if self.looseness:
                m.limits.add((ends[0], x, ends[1]))
        m.term = self.block(m, term)
        return m

    def plain(self, x):
        """The decisions, as numbers or as variables, in the units of `plane_terms`."""
        return [(x[j] - float(self.x_offsets[j])) / float(self.x_units[j]) for j in range(2)]


def draw_dress(rng, term, family, integer=False):
    """The families: "units", "offsets", "residue", "loose", and "mixed" with some of each."""

    def has(feature):
        return family == feature or (family == "mixed" and rng.random() < 0.5)

    integer = np.ones(2, bool) if integer or term.is_bilinear else rng.random(2) < 0.25
    dress = Dress(rng, integer, np.ones(2), np.zeros(2), np.ones(2), np.zeros(2))
    if has("units"):
        dress.x_units = np.where(integer, 1.0, draw_units(rng, 2))
        dress.units, dress.unit, dress.row_units = (
            draw_units(rng, 2),
            float(draw_units(rng, 1)[0]),
            True,
        )
    if has("offsets"):

        def offsets(units):
            sizes = np.minimum(units, 1.0) * np.round(10 ** rng.uniform(3, 9, np.shape(units)))
            return sizes * rng.choice([-1, 0, 1, 1], np.shape(units))

        dress.x_offsets, dress.offsets = offsets(dress.x_units), offsets(dress.units)
        if not isinstance(term, Distance) and rng.random() < 0.3:
            dress.offset = float(offsets(dress.unit))
    dress.residue = has("residue")
    if has("loose"):
        dress.looseness = 10.0 ** rng.integers(4, 10)
    return dress


def goal_and_excess(use, x, value, level):
    """The objective at x, where the term has this value, and by how much that misses its limit."""
    gain = GAINS[0] * x[0] + GAINS[1] * x[1]
    if use in ("min", "max"):
        return gain + (value if use == "min" else -value), 0
    above, below = value - level - MARGIN, level - MARGIN - value
    return gain, max(0, above * (use != ">="), below * (use != "<="))


def use_term(m, dress, use, level):
    """Give the model the objective and the limit of `goal_and_excess`."""
    goal = sum(float(gain) * x for gain, x in zip(GAINS, dress.plain(m.x), strict=True))
    if use in ("min", "max"):
        goal += (m.term.expr - dress.offset) / dress.unit * (1 if use == "min" else -1)
    else:
        lower, upper = (dress.offset + dress.unit * float(level + s * MARGIN) for s in (-1, 1))
        limits = None if use == "<=" else lower, m.term.expr, None if use == ">=" else upper
        m.limit = pyo.Constraint(expr=limits)
    # A solver takes a cost below 1e-7 for 0, whatever the term does.
    m.goal = pyo.Objective(expr=goal * float(max(1, 1e-3 * max(dress.unit, *dress.x_units))))
