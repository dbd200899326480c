"""Small set optimisation problems in whole numbers, their disguises, and their references."""

import itertools

import highspy
import numpy as np
import pyomo.environ as pyo
from scipy import sparse
from scipy.spatial import ConvexHull

import pyomo_setopt as so
from tests.campaign import exact
from tests.campaign.verdicts import Stopped

SLACK = 1e-9


class Disguise:
    """A unit and an origin for each outcome and decision, a cone, and maybe residue."""

    def __init__(self, rng, size, integer, *, offsets=1e9):
        self.rng, self.integer = rng, np.array(integer)
        family = rng.choice(["plain", "units", "units", "offsets", "residue"])
        self.has_units, self.residue = family == "units", 1e-16 * (family == "residue")
        self.units, self.origin = self.unit(size), np.zeros(size)
        self.x_units, self.x_origin = (
            np.where(integer, 1.0, self.unit(len(integer))),
            0.0 * self.integer,
        )
        if family == "offsets":
            self.origin = np.round(offsets ** rng.random(size))
            self.x_origin = np.round(1e6 ** rng.random(len(integer)))
        self.normals = np.eye(size, dtype=int)
        if rng.random() < 0.3:
            while (
                np.linalg.matrix_rank(self.normals) < size
                or (self.normals.sum(axis=1) <= 0).any()
                or (self.normals == np.eye(*self.normals.shape)).all()
            ):
                self.normals = rng.integers(-1, 4, (size + int(rng.integers(2)), size))
        self.error = 1e-6 + 1e-11 * self.origin.max() + 1e-10 * self.x_origin.max()

    def unit(self, count):
        return 10.0 ** (self.rng.integers(-6, 11, count) * self.has_units)

    def model(self, top, A, b):
        """A model of 0 <= x <= top and A @ x <= b, and expressions for the plain x."""
        m = pyo.ConcreteModel()
        m.x = pyo.Var(range(len(self.integer)))
        for x, whole, unit, origin in zip(
            m.x.values(), self.integer, self.x_units, self.x_origin, strict=True
        ):
            x.domain, x.bounds = pyo.Integers if whole else pyo.Reals, (origin, origin + top * unit)
        plain = [
            (x - o) / u
            for x, o, u in zip(
                m.x.values(), self.x_origin.tolist(), self.x_units.tolist(), strict=True
            )
        ]
        m.rows = pyo.ConstraintList()
        for row, limit, unit in zip(A, b, self.unit(len(b)).tolist(), strict=True):
            if row.any():
                m.rows.add(unit * self.dot(row, plain) <= unit * float(limit))
        return m, plain

    def dot(self, row, plain):
        noisy = row + row.any() * self.residue * self.rng.integers(-1, 2, len(row))
        return sum(a * x for a, x in zip(noisy.tolist(), plain, strict=True) if a)

    def point(self, entries):
        return [
            o + u * e
            for o, u, e in zip(self.origin.tolist(), self.units.tolist(), entries, strict=True)
        ]

    def cone(self):
        is_orthant = (
            self.normals.shape[0] == self.normals.shape[1]
            and (self.normals == np.eye(len(self.units))).all()
        )
        return (
            None
            if is_orthant
            else so.Cone.from_normals(self.normals / self.units, direction=self.units)
        )

    def decisions(self, m):
        return (np.array([x.value or 0 for x in m.x.values()]) - self.x_origin) / self.x_units

    def put(self, m, x):
        for variable, value in zip(
            m.x.values(), (self.x_origin + self.x_units * x).tolist(), strict=True
        ):
            variable.set_value(value, skip_validation=True)
        if hasattr(m, "first"):
            m.first.value = float(x[0])

    def outcomes(self, points):
        return (points - self.origin) / self.units


def upper_precedes(A, B, is_finite):
    """Whether each point of A lies below one of B, or below a mixture of them."""
    below = (A[:, None] <= B).all(axis=2).any(axis=1)
    if is_finite or (A.max(axis=0) > B.max(axis=0)).any():
        return bool(below.all())
    ones, count = np.ones((1, len(B)), dtype=int), len(B)
    rows = np.vstack([-B.T, ones, -ones, -np.eye(count, dtype=int)])
    return all(
        exact.minimize([0] * count, rows, [*-a, 1, -1, *[0] * count])[0] == 0 for a in A[~below]
    )


def precedes(A, B, relation, is_finite):
    return upper_precedes(*((A, B) if relation == "upper" else (-B, -A)), is_finite)


def vertices(A, b):
    """Of the polytope A @ u <= b, by trying every basis."""
    bases = np.array(list(itertools.combinations(range(len(A)), A.shape[1])))
    bases = bases[np.abs(np.linalg.det(A[bases])) > 0.5]
    points = np.linalg.solve(A[bases], b[bases][..., None])[..., 0]
    return np.unique(points[(points @ A.T <= b + 1e-7).all(axis=1)].round(11), axis=0)


def upper_facets(points):
    """Normals, not negative and with the sum 1, of the facets of conv(points) plus the orthant."""
    size = points.shape[1]
    far = (points[:, None] + 50 * np.vstack([np.zeros(size), np.eye(size)])).reshape(-1, size)
    normals = -ConvexHull(far, qhull_options="QJ").equations[:, :-1]
    normals = np.maximum(normals[normals.min(axis=1) > -1e-6], 0)
    return np.unique((normals / normals.sum(axis=1, keepdims=True)).round(5), axis=0)


def least(cost, rows, limits, integer):
    """The least cost @ x with rows @ x <= limits, by HiGHS; `integer` marks the first ones."""
    matrix, free = sparse.csr_array(rows), np.full(len(cost), np.inf)
    for slack, presolve in ((0, "off"), (0, "on"), (10 * SLACK, "on")):  # it may miss a thin set
        highs = highspy.Highs()
        for option in {"output_flag": False, "mip_rel_gap": 0.0, "presolve": presolve}.items():
            highs.setOptionValue(*option)
        highs.addVars(len(cost), -free, free)
        highs.changeColsCost(len(cost), np.arange(len(cost)), cost)
        highs.changeColsIntegrality(len(integer), np.arange(len(integer)), np.uint8(integer))
        sides = np.full(len(rows), -np.inf), limits + slack
        highs.addRows(len(rows), *sides, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            return highs.getObjectiveValue()
    raise Stopped("the reference found no solution")
