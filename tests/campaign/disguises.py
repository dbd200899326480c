"""A plain model as a modeller might have it: in other units, far from 0, or with residue."""

from fractions import Fraction

import numpy as np
import pyomo.environ as pyo

import pyomo_setopt as so
from tests.campaign import plain_models
from tests.campaign.verdicts import require


def units(rng, count):
    """From 1e-6 to 1e10: powers of ten, or any numbers."""
    powers = rng.uniform(-6, 10, count)
    return 10.0 ** (np.round(powers) if rng.random() < 0.5 else powers)


def stray(rng, numbers):
    """Residue such as sin(pi) for about half of these numbers, and 0 for the others."""
    noise = rng.choice([5.55e-17, -1.11e-16, 1.22e-16, -2.45e-16], np.shape(numbers))
    return noise * (rng.random(np.shape(numbers)) < 0.5)


class Disguise:
    """The user's variables are x_units * (x + offsets), and their objectives y_units * y."""

    def __init__(self, plain):
        self.plain = plain
        self.x_units, self.offsets = np.ones(len(plain.lower)), np.zeros(len(plain.lower))
        self.row_units, self.y_units = np.ones(len(plain.rows)), np.ones(len(plain.costs))
        self.keeps_offsets = np.zeros(len(plain.costs), dtype=bool)
        """Whether an objective is left far from 0, or gets a constant that brings it back."""
        self.residue = lambda numbers: numbers
        self.bounds = "declared"
        self.infinity = np.inf
        """The bound that is written where there is none."""
        self.cone, self.zero_tolerance = None, 0

    def with_units(self, rng):
        self.x_units = np.where(self.plain.integer, 1.0, units(rng, len(self.x_units)))
        self.row_units, self.y_units = (
            units(rng, len(self.row_units)),
            units(rng, len(self.y_units)),
        )
        self.bounds = rng.choice(["declared", "declared", "rows", "loose"])
        return self

    def with_offsets(self, rng, largest=9):
        count = len(self.offsets)
        self.offsets = rng.choice([-1, 0, 1, 1], count) * 10 ** rng.uniform(3, largest, count)
        self.offsets = np.where(
            self.plain.integer | (rng.random() < 0.5), self.offsets // 1, self.offsets
        )
        self.keeps_offsets = rng.random(len(self.y_units)) < 0.5
        return self

    def with_residue(self, rng):
        def residue(numbers):
            noise = stray(rng, numbers)
            return np.where(numbers == 0, noise, numbers * (1 + noise))

        self.residue, self.zero_tolerance = residue, 1e-12
        return self

    def with_cone(self, rng, *, in_units):
        """A cone that is plain in the plain units, or else plain in the user's."""
        normals = plain_models.cone_normals(rng, len(self.y_units))
        exact_units = np.array([Fraction(unit) for unit in self.y_units])
        self.plain.normals = normals if in_units else normals * exact_units
        self.cone = so.Cone.from_normals(normals / self.y_units if in_units else normals)
        return self

    def model(self):
        plain, m = self.plain, pyo.ConcreteModel()
        m.x, m.rows = pyo.Var(range(len(self.x_units))), pyo.ConstraintList()
        ends = (self.residue(np.array([plain.lower, plain.upper])) + self.offsets) * self.x_units
        for x, (lower, upper), integer, unit in zip(
            m.x.values(), ends.T.tolist(), plain.integer, self.x_units.tolist(), strict=True
        ):
            x.domain = pyo.Integers if integer else pyo.Reals
            upper = upper if upper < np.inf else self.infinity
            if self.bounds == "declared" or integer:
                x.bounds = lower, upper
                continue
            m.rows.add((lower, x, upper))
            if self.bounds == "loose" and upper < np.inf:
                x.bounds = lower - 1e9 * unit, upper + 1e9 * unit
        rows, limits = self.residue(plain.rows), self.residue(plain.limits)
        for row, limit, unit, equal in zip(rows, limits, self.row_units, plain.equal, strict=True):
            body, rhs = self._sum(m, row * unit), float((limit + row @ self.offsets) * unit)
            m.rows.add(body == rhs if equal else body <= rhs)
        costs = np.where(plain.costs.any(axis=1, keepdims=True), self.residue(plain.costs), 0)
        constants = ~self.keeps_offsets * (costs @ self.offsets) * self.y_units
        objectives = zip(costs * self.y_units[:, None], constants.tolist(), strict=True)
        m.objectives = [self._sum(m, cost) - constant for cost, constant in objectives]
        m.front = so.EfficientEnumerator(
            objectives=m.objectives,
            cone=self.cone,
            zero_tolerance=self.zero_tolerance,
        )
        return m

    def _sum(self, m, coefficients):
        pairs = zip((coefficients / self.x_units).tolist(), m.x.values(), strict=True)
        return sum(a * x for a, x in pairs)

    def plain_variables(self, m):
        """Expressions for the plain x."""
        terms = zip(m.x.values(), self.x_units.tolist(), self.offsets.tolist(), strict=True)
        return [(x - unit * offset) / unit for x, unit, offset in terms]

    def plain_outcomes(self, points):
        return points / self.y_units - self.keeps_offsets * (self.plain.costs @ self.offsets)

    @property
    def noise(self):
        """How far the rounding of these data may move a plain continuous variable."""
        plain = self.plain
        switches = np.abs(plain.rows[:, plain.integer]).max(initial=0) * plain.limits.any()
        return 1e-14 * np.abs(self.offsets).max() + 1e-15 * switches * (not plain.integer.all())

    def loaded(self, m):
        """The plain x of the model's values, which must be feasible."""
        x = np.array([pyo.value(e, exception=False) for e in self.plain_variables(m)], dtype=float)
        x = np.where(np.isnan(x), self.plain.lower, x)  # a variable that appears nowhere
        rows, limits = self.plain.inequalities
        free = ~self.plain.integer
        allowed = np.abs(rows[:, free]) @ (
            self.noise + 1e-10 * (1 + np.abs(x[free]).max(initial=0)) * np.ones(free.sum())
        )
        # The manual allows 4e-15 of a row's terms and its limit, which far integers make large.
        allowed = np.maximum(allowed, 8e-15 * np.abs(rows @ self.offsets) * (allowed > 0))
        require((x[~free] % 1 == 0).all(), f"the loaded {x} is not integer")
        require((rows @ x - limits <= allowed).all(), f"the loaded {x} breaks a constraint")
        return x
