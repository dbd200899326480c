"""A Pyomo model's floats as the fractions that they are, and a front judged by the contract.

A front must hold all that the model holds exactly, and nothing that it does not hold to the
contract's tolerance. Each comparison goes by the terms of the outcomes that are compared.
"""

import itertools
import math
from fractions import Fraction
from functools import cached_property

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from tests.campaign import exact
from tests.campaign.shapes import fractions
from tests.campaign.verdicts import require

ROW, WIDENING, LAST_DIGITS = Fraction(1, 10**12), Fraction(1, 10**9), Fraction(1, 10**15)
RESOLUTION = Fraction(4, 10**11)
"""The contract's "about 1e-11"."""


class Written:
    """Minimise costs @ x + constants with rows @ x <= limits, which include the bounds."""

    def __init__(self, m, objectives, normals=None, zero=0.0):
        self.variables, self._zero = list(m.x.values()), zero
        eye = np.eye(len(self.variables), dtype=int)
        ends = [
            (*self._form(c.body), c.lb, c.ub)
            for c in m.component_data_objects(pyo.Constraint, active=True)
        ]
        for axis, x in zip(eye, self.variables, strict=True):
            lower, upper = (end if end is None or abs(end) < 1e20 else None for end in x.bounds)
            ends.append((axis.astype(object), 0, lower, upper))
        sides = [
            (sign * row, sign * self._read(Fraction(limit) - constant), abs(constant))
            for row, constant, lower, upper in ends
            for sign, limit in ((-1, lower), (1, upper))
            if limit is not None and math.isfinite(limit)
        ]
        self.rows, self.limits, self.folded = (
            np.array(a, object) for a in zip(*sides, strict=True)
        )
        forms = zip(*map(self._form, objectives), strict=True)
        self.costs, self.constants = (np.array(each, dtype=object) for each in forms)
        self.integer = np.array([x.is_integer() for x in self.variables])
        self.normals = fractions(np.eye(len(objectives)) if normals is None else normals)

    def _read(self, number):
        return Fraction(0) if abs(number) <= self._zero else Fraction(number)

    def _form(self, expression):
        form = generate_standard_repn(expression)
        found = dict(zip(map(id, form.linear_vars), form.linear_coefs, strict=True))
        row = [self._read(found.get(id(x), 0)) for x in self.variables]
        return np.array(row, dtype=object), Fraction(form.constant)

    def outcome(self, x):
        return self.costs @ x + self.constants

    def terms(self, x):
        return abs(self.costs) @ abs(x) + abs(self.constants)

    @cached_property
    def slices(self):
        """For each choice of the integers that may be feasible: those, and the rest's rows."""
        values = [range(int(x.lb), int(x.ub) + 1) for x in self.variables if x.is_integer()]
        rest, found = self.rows[:, ~self.integer], []
        is_mixed = (rest != 0).any(axis=1)
        for choice in itertools.product(*values):
            limits = self.limits - self.rows[:, self.integer] @ np.array(choice, dtype=object)
            if (limits[~is_mixed] >= 0).all():
                found.append((choice, rest[is_mixed], limits[is_mixed]))
        return found

    def minima(self, weights, tops=None):
        """Each slice's solution for this weighted sum, maybe with its coordinates below `tops`.

        It is None where the sum is unbounded along a ray that no rounding explains.
        """
        free, ordered = ~self.integer, self.normals @ self.costs
        for choice, rows, limits in self.slices:
            x = np.zeros(len(free), dtype=object)
            x[~free] = choice
            if tops is not None:
                rows = [*rows, *ordered[:, free]]
                limits = [*limits, *(tops - self.normals @ self.outcome(x))]
            value, x[free] = _least((weights @ self.costs)[free], rows, limits)
            if value == -math.inf and self._descends(weights, rows):
                yield None
            elif math.isfinite(value):
                yield x

    def _descends(self, weights, rows):
        costs = self.costs[:, ~self.integer]
        cost, terms = weights @ costs, np.tile(abs(weights) @ abs(costs), 2)
        rows = np.array(rows).reshape(-1, (~self.integer).sum())
        cost, signs = np.append(cost, -cost), -np.eye(2 * len(cost), dtype=int)
        is_equation = (rows[:, None] == -rows).all(axis=2).any(axis=1, keepdims=True)
        rows = np.hstack([rows, -rows])
        cone = [*(rows + ROW * abs(rows) * ~is_equation), *signs, -signs.sum(axis=0)]
        limits = [0] * (len(cone) - 1) + [1]
        return exact.minimize(cost + RESOLUTION * terms, cone, limits)[0] < 0

    @cached_property
    def is_feasible(self):
        return any(True for _ in self.minima(0 * self.constants))

    def has_no_efficient_point(self):
        """Whether a ray lowers a coordinate, and raises none, up to the rows' tolerance."""
        rows = np.vstack([self.rows, self.normals @ self.costs])
        rows, gains = np.hstack([rows, -rows]), self.normals @ self.costs
        signs = -np.eye(rows.shape[1], dtype=int)
        gains = (np.hstack([gains, -gains]) / (abs(gains).sum(axis=1)[:, None] + ROW**9)).sum(
            axis=0
        )
        cone = [*(rows - RESOLUTION * abs(rows)), *signs, -signs.sum(axis=0)]
        return exact.minimize(gains, cone, [0] * (len(cone) - 1) + [1])[0] < 0

    def loaded(self, share=ROW):
        """The model's values, which must meet each row to this share of its own terms."""
        # A variable that appears nowhere is not loaded.
        near = (min(max(0, x.lb or 0), math.inf if x.ub is None else x.ub) for x in self.variables)
        values = zip(self.variables, near, strict=True)
        x = fractions([spare if x.value is None else x.value for x, spare in values])
        require((x[self.integer] % 1 == 0).all(), "a loaded value is not whole")
        terms = abs(self.rows) @ abs(x) + self.folded
        require((self.rows @ x - self.limits <= 1.01 * share * terms).all(), "a row is broken")
        return x


def _least(cost, rows, limits):
    if not len(cost):
        return (0 if all(limit >= 0 for limit in limits) else math.inf), []
    value, x = exact.minimize(cost, rows, limits)
    return value, [0] * len(cost) if x is None else x


def judge(written, front, is_hull):
    """Require that a complete front is the model's. Return its solutions."""
    share = 2 * WIDENING if "widened" in front.message else ROW
    solutions = []
    for index, point in enumerate(front.points):
        front.load(index)
        solutions.append(x := written.loaded(share))
        missed = abs(written.outcome(x) - fractions(point))
        require((missed <= 4 * LAST_DIGITS * written.terms(x)).all(), "a solution misses its point")
    normals, sizes = written.normals, abs(written.normals)
    z = np.array([normals @ written.outcome(x) for x in solutions])
    noise = np.array([RESOLUTION * sizes @ written.terms(x) for x in solutions])
    for first, second in itertools.combinations(range(len(z)), 2):
        is_twin = (abs(z[first] - z[second]) <= np.minimum(noise[first], noise[second]) / 1e4).all()
        require(not is_twin, f"{front.points[first]} is there twice")
    for point, x, own, room in zip(front.points, solutions, z, noise, strict=True):
        _require_nondominated(written, point, x, own, room)
    rays = np.array([normals @ fractions(ray) for ray in front.directions])
    (_require_hull if is_hull else _require_all)(written, z - noise, rays)
    return solutions


def _require_nondominated(written, point, solution, z, noise):
    """Nothing is as good and clearly better, unless it trades digits below the resolution."""
    units = np.where(noise > 0, noise, noise.max() or 1)
    for x in written.minima((1 / units) @ written.normals, z):
        require(x is not None, f"{point} can be improved without end")
        gains = z - written.normals @ written.outcome(x)
        is_better = gains > noise + RESOLUTION * abs(written.normals) @ written.terms(x)
        terms = abs(written.rows) @ abs(solution) + abs(written.limits)
        if is_better.any() and (abs(written.rows) @ abs(x - solution) > ROW * terms).any():
            rivals = list(written.minima(is_better * 1 @ written.normals, z - noise * ~is_better))
            is_corner = not len(rivals) and not (gains * ~is_better).any()
            is_clear = any(
                ((z - written.normals @ written.outcome(y)) > 10 * noise)[is_better].all()
                for y in rivals
            )
            require(
                not (is_clear or (is_corner and _is_vertex(written, x))), f"{point} is dominated"
            )


def _is_vertex(written, x):
    tight = written.rows[written.rows @ x == written.limits][:, ~written.integer].astype(float)
    tight /= np.abs(tight).max(axis=0, initial=1e-300)
    tight /= np.abs(tight).max(axis=1, keepdims=True, initial=1e-300)
    return not tight.shape[1] or (len(tight) and np.linalg.matrix_rank(tight) == tight.shape[1])


def _raised(written, x):
    """The coordinates of x's outcome, raised by its resolution: what must be covered."""
    return written.normals @ written.outcome(x) + RESOLUTION * abs(written.normals) @ written.terms(
        x
    )


def _require_all(written, z, rays):
    """Each outcome of an integer model is at or above some point."""
    for x in written.minima(0 * written.constants):
        is_covered = (z <= _raised(written, x)).all(axis=1).any()
        require(is_covered, f"{written.outcome(x).astype(float)} is missing")


def _require_hull(written, z, rays):
    """No outcome lies beyond a facet of the points' own hull, which is found by brute force."""
    size = z.shape[1]
    rays = [*(ray - RESOLUTION * abs(ray) for ray in rays), *fractions(np.eye(size))]
    for weights, level in _facets(z, np.array(rays)):
        for x in written.minima(weights @ written.normals):
            require(x is not None, "a direction is missing")
            is_inside = weights @ _raised(written, x) >= level
            require(is_inside, f"{written.outcome(x).astype(float)} is missing")


def _facets(points, rays):
    """For one to three coordinates."""
    size, seen = points.shape[1], set()
    for first, point in enumerate(points):
        for steps in itertools.combinations([*(points[first + 1 :] - point), *rays], size - 1):
            if size == 3:
                (a, b, c), (d, e, f) = steps
                normal = np.array([b * f - c * e, c * d - a * f, a * e - b * d])
            else:
                normal = np.array([steps[0][1], -steps[0][0]] if steps else [Fraction(1)])
            normal = fractions(normal) / Fraction(sum(normal) or 1)
            is_new = sum(normal) and tuple(normal) not in seen
            if is_new and (np.vstack([rays, points - point]) @ normal >= 0).all():
                seen.add(tuple(normal))
                yield normal, normal @ point
