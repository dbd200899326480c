"""Small sets that are known exactly, and the same sets as a modeller would hand them over."""

import itertools
import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

import pyomo_setopt as so

EPSILON = np.finfo(float).eps


def fractions(array):
    array = np.asarray(array)
    return np.array([*map(Fraction, array.ravel().tolist())], dtype=object).reshape(array.shape)


def draw_units(rng, count):
    """From 1e-6 to 1e10: powers of ten, or numbers without a short decimal."""
    if rng.random() < 0.4:
        return 10.0 ** rng.integers(-6, 11, count)
    return 10.0 ** rng.uniform(-6, 10, count)


@dataclass
class Frame:
    """The user's coordinates are units * (ours + offset)."""

    units: np.ndarray
    offset: np.ndarray
    residue: bool

    @classmethod
    def draw(cls, rng, dimension):
        units = [
            np.ones(dimension),
            draw_units(rng, 1).repeat(dimension),
            draw_units(rng, dimension),
        ]
        offset = np.round(10 ** rng.uniform(0, 9, dimension)) * rng.integers(-1, 2, dimension)
        family = rng.choice(3, p=[0.2, 0.1, 0.7])
        return cls(units[family], offset * (rng.random() < 0.35), rng.random() < 0.4)

    def at_origin(self):
        return Frame(self.units, 0 * self.offset, self.residue)

    @property
    def rounding(self):
        """The error, in our coordinates, that comes from rounding the data once."""
        return EPSILON * (10 + np.abs(self.offset).max())

    def out(self, points):
        return (np.asarray(points, dtype=float) + self.offset) * self.units

    def back(self, points):
        return fractions(points) / fractions(self.units) - fractions(self.offset)

    def stained(self, rng, array, *, decisive):
        """`array` with residue, unless that is `decisive` and could as well be a small unit.

        The row (1, 1e-16) closes a strip if its second coordinate is 1e16 times the first. So
        residue that would change boundedness or emptiness is added only in ordinary units, and
        not so far from the origin that it outgrows the rounding of its row.
        """
        is_ordinary = (self.units == 1).all() and np.abs(self.offset).max() < 1e4
        if not self.residue or (decisive and not is_ordinary):
            return array.astype(float)
        return array + rng.uniform(-2e-16, 2e-16, array.shape) * (rng.random(array.shape) < 0.4)


@dataclass
class Shape:
    """The hull of `points` plus the cone of `rays`."""

    points: np.ndarray
    rays: np.ndarray

    @classmethod
    def draw(cls, rng, dimension, most):
        """In small integers; some are flat, unbounded, or have lines."""
        span = np.eye(dimension, dtype=int)
        if rng.random() < 0.25:
            span = rng.integers(-1, 2, (rng.integers(dimension), dimension))
        points = rng.integers(-3, 4, (rng.integers(2, most + 1), len(span))) @ span
        rays = rng.integers(-1, 3, (rng.choice(3, p=[0.6, 0.25, 0.15]), len(span))) @ span
        if len(rays) == 2 and rng.random() < 0.3:
            rays[1] = -rays[0]
        return cls(points + rng.integers(-2, 3, dimension), rays[rays.any(axis=1)])

    @property
    def dimension(self):
        return self.points.shape[1]

    @property
    def steps(self):
        return np.vstack([self.points - self.points[0], self.rays])

    def __add__(self, other):
        points = (self.points[:, None] + other.points).reshape(-1, self.dimension)
        return Shape(points, np.vstack([self.rays, other.rays]))

    def image(self, matrix):
        return Shape(self.points @ matrix.T, self.rays @ matrix.T)

    def support(self, direction):
        """The supremum, and a point that attains it."""
        if (self.rays @ direction > 0).any():
            return math.inf, None
        values = self.points @ direction
        return values.max(), self.points[values.argmax()]

    def inequalities(self):
        """Integer rows and bounds, by trying every normal to edges, rays and axes."""
        d = self.dimension
        edges = [a - b for a, b in itertools.combinations(self.points, 2)]
        spans = np.array(list(itertools.combinations([*edges, *self.rays, *np.eye(d)], d - 1)))
        spans = spans.reshape(len(spans), d - 1, d)
        minors = [(-1) ** j * np.linalg.det(np.delete(spans, j, axis=2)) for j in range(d)]
        normals = np.round(minors).astype(int).T
        normals = normals[normals.any(axis=1)]
        normals //= np.gcd.reduce(normals, axis=1)[:, None]
        normals = np.unique(np.vstack([normals, -normals]), axis=0)
        normals = normals[(normals @ self.rays.T <= 0).all(axis=1)]
        values = normals @ self.points.T
        touching = (values == values.max(axis=1, keepdims=True)).sum(axis=1)
        touching += (normals @ self.rays.T == 0).sum(axis=1)
        useful = touching >= np.linalg.matrix_rank(self.steps)
        return normals[useful], values.max(axis=1)[useful]

    def given(self, rng, frame, form=None):
        """As a `Polyhedron` in the frame's coordinates, by "points" or by "rows"."""
        if (form or rng.choice(["points", "rows"])) == "points":
            return by_points(rng, frame, self.points, self.rays)
        is_flat = np.linalg.matrix_rank(self.steps) < self.dimension
        return by_rows(rng, frame, *self.inequalities(), is_flat or len(self.rays) > 0)


def by_points(rng, frame, points, rays):
    if frame.residue:  # near duplicates
        points = np.vstack([points, points[:2] * (1 + EPSILON)])
    points = frame.stained(rng, points, decisive=not points.any(axis=0).all())
    rays = frame.stained(rng, rays, decisive=True) * frame.units
    return so.Polyhedron.from_points(frame.out(points), rays * rng.uniform(0.1, 10, (len(rays), 1)))


def by_rows(rng, frame, rows, bounds, decisive):
    scales = draw_units(rng, len(rows)) ** (rng.random() < 0.7 and not (decisive and frame.residue))
    given = frame.stained(rng, rows, decisive=decisive)
    exact = bounds + (rows if decisive else given) @ frame.offset
    # Bounds count as written, so residue in them could empty a flat set.
    bounds = exact if decisive else frame.stained(rng, exact, decisive=False)
    return so.Polyhedron.from_inequalities(given / frame.units * scales[:, None], bounds * scales)


def polygon(rng, frame, sides):
    """A closed regular polygon through the origin, as a `Shape` and as a `Polyhedron`."""
    angles = np.linspace(0, 2 * np.pi, sides + 1)
    corners = np.column_stack([np.cos(angles) - 1, np.sin(angles)])
    shape = Shape(fractions(corners), np.zeros((0, 2), dtype=int))
    if rng.random() < 0.6:
        return shape, by_points(rng, frame, corners, shape.rays)
    normals = np.column_stack([np.cos(angles + np.pi / sides), np.sin(angles + np.pi / sides)])
    return shape, by_rows(rng, frame, normals, np.cos(np.pi / sides) - normals[:, 0], False)
