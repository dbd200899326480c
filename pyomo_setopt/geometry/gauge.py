"""`Gauge`: a distance whose unit ball is a polytope round the origin."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, as_count, as_matrix, as_points, as_vector
from pyomo_setopt.errors import InputError, SizeLimitError
from pyomo_setopt.geometry.bodies import Hull
from pyomo_setopt.geometry.conversion import SMALL, at_most, rank, redundancy, without_strays
from pyomo_setopt.geometry.polyhedron import Polyhedron, body_of

_MOST_SIDES = 1_000
_MOST_LISTED = 3_000


class Gauge:
    """g(x) = inf{s > 0 : x in s B}, for a polytope B with the origin inside.

    B need not be symmetric, so g(x) and g(-x) may differ. Make one with `from_points`,
    `from_inequalities`, `l1`, `linf` or `regular`. Neither B nor its polar is converted before a
    question needs it.

    Example:
        >>> uphill = so.Gauge.from_points([[1, 0], [0, 1], [-2, 0], [0, -1]])
        >>> float(uphill([2, 0])), float(uphill([-2, 0]))
        (2.0, 1.0)
    """

    def __init__(
        self, dimension: int, ball: Callable[[], Polyhedron], polar: Callable[[], Polyhedron]
    ) -> None:
        self._dimension, self._make_ball, self._make_polar = dimension, ball, polar

    @classmethod
    def from_points(cls, ball: Any) -> Gauge:
        """The gauge whose unit ball is the convex hull of these points."""
        points = as_matrix(ball, "ball")
        _require_surrounding(
            points,
            "The origin is not inside the ball (it is outside, on its boundary, or the ball is "
            "flat). Give points that surround the origin.",
        )
        return cls._of(points)

    @classmethod
    def from_inequalities(cls, A_ub: Any, b_ub: Any) -> Gauge:
        """The gauge whose unit ball is {x : A_ub @ x <= b_ub}."""
        normals = as_matrix(A_ub, "A_ub")
        bounds = as_vector(b_ub, "b_ub", len(normals))
        if (bounds <= 0).any():
            raise InputError("The origin is not inside the ball: all of b_ub must be positive.")
        scaled = without_strays(normals) / bounds[:, None]
        _require_surrounding(
            scaled,
            "The ball is unbounded. Add inequalities that close it on all sides. An entry below "
            "1e-15, and below 1e-15 of its row's largest, is read as 0; scale up such a row.",
        )
        return cls._of(scaled).polar()

    @classmethod
    def l1(cls, n: int) -> Gauge:
        """The sum of the absolute values of n coordinates."""
        size = as_count(n, "n")
        return cls(size, partial(_cross, size), partial(_cube, size))

    @classmethod
    def linf(cls, n: int) -> Gauge:
        """The largest absolute value of n coordinates."""
        return cls.l1(n).polar()

    @classmethod
    def regular(cls, sides: int) -> Gauge:
        """The gauge of the regular polygon in the unit circle with a vertex at (1, 0)."""
        count = as_count(sides, "sides", least=3, most=_MOST_SIDES)
        turns = np.arange(count) * 4  # in quarters of 1 / count, so that symmetry is exact
        corners = np.column_stack([_cosine(turns, count), _cosine(turns - count, count)])
        gauge = cls._of(corners)
        gauge._vertices = corners  # none is redundant, so no conversion is needed
        return gauge

    @classmethod
    def _of(cls, points: np.ndarray) -> Gauge:
        polar = partial(Polyhedron.from_inequalities, points, np.ones(len(points)))
        return cls(points.shape[1], partial(Polyhedron.from_points, points), polar)

    @property
    def dimension(self) -> int:
        return self._dimension

    @cached_property
    def ball(self) -> Polyhedron:
        """The unit ball."""
        return self._make_ball()

    @cached_property
    def _vertices(self) -> np.ndarray:
        return self.ball.points

    @cached_property
    def _polar_ball(self) -> Polyhedron:
        """The set whose support function the gauge is; by its vertices where they are few."""
        polar = self._make_polar()
        region = body_of(polar).plain_region
        if region is None or self._dimension > 3 or not region.program().n_rows:
            return polar
        return Polyhedron.from_points(polar.points)

    def __call__(self, x: Any) -> Any:
        """The gauge of one vector, or of each row."""
        vectors, single = as_points(x, "x", self._dimension)
        values = body_of(self._polar_ball).support(vectors)[0] + 0.0
        return float(values[0]) if single else values

    def polar(self) -> Gauge:
        """The gauge whose unit ball is the polar of this one's."""
        return Gauge(self._dimension, self._make_polar, self._make_ball)

    def subdifferential(self, x: Any) -> Polyhedron:
        """The set of subgradients at x: the face of the polar ball on which p @ x is largest."""
        vector = as_vector(x, "x", self._dimension)
        polar = self._polar_ball
        if not vector.any():
            return polar
        part = body_of(polar).parts[0]
        if isinstance(part, Hull):
            values = part.points @ vector
            slack = tolerances.ROUNDING * (np.abs(part.points) @ np.abs(vector)).max()
            return Polyhedron.from_points(part.points[values >= values.max() - slack])
        box = part.program()
        if not box.n_rows:
            lower = np.where(vector > 0, box.col_upper, box.col_lower)
            return Polyhedron.box(lower, np.where(vector < 0, box.col_lower, box.col_upper))
        return Polyhedron.from_inequalities(part.rows, part.rhs, [vector], [self(vector)])

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the unit ball, and return the matplotlib axes."""
        return self.ball.plot(ax, **style)

    def __eq__(self, other: object) -> bool:
        return other is self or (isinstance(other, Gauge) and self.ball == other.ball)

    def __hash__(self) -> int:
        return self._dimension

    def __repr__(self) -> str:
        return f"<Gauge in {self._dimension} dimensions>"

    def __deepcopy__(self, memo: dict[int, Any]) -> Gauge:
        return self


def polar_ball_of(gauge: Gauge, positive: Flags) -> Polyhedron:
    """A set whose support function is the gauge, where the `positive` coordinates are at least 0.

    If the gauge never falls in those coordinates there, the set's points are at least 0 in them.
    """
    polar, size = gauge._polar_ball, gauge.dimension
    if not positive.any():
        return polar
    region = body_of(polar).plain_region
    if region is not None and not (box := region.program()).n_rows:
        return Polyhedron.box(np.where(positive, 0.0, box.col_lower), box.col_upper)
    with suppress(SizeLimitError), at_most(SMALL):
        points = polar.points if region else body_of(polar).hull.points
        raised = np.where(positive, points.clip(0), points)
        new = raised[(raised != points).any(axis=1) & raised.any(axis=1)]
        if (
            not len(new)
            or Polyhedron.from_points(points, -np.eye(size)[positive]).contains(new).all()
        ):
            return Polyhedron.from_points(np.unique(raised, axis=0))
    return polar


def vertices_of(gauge: Gauge) -> np.ndarray:
    return gauge._vertices


def _require_surrounding(vectors: np.ndarray, complaint: str) -> None:
    if not (vectors.size and _surround_origin(vectors)):
        raise InputError(complaint)


def _surround_origin(vectors: np.ndarray) -> bool:
    """Whether the vectors span the space with weights that are not negative."""
    spanning = vectors[rank.pivots(vectors)[0]]
    full = len(spanning) == vectors.shape[1]
    return full and redundancy.implies(vectors, -spanning.sum(axis=0))


def _cube(n: int) -> Polyhedron:
    return Polyhedron.box(-np.ones(n), np.ones(n))


def _cross(n: int) -> Polyhedron:
    if n > _MOST_LISTED:
        raise SizeLimitError(
            f"This needs the {2 * n:,} vertices of the l1 ball, which are listed only up to "
            f"{_MOST_LISTED:,} dimensions. Write a maximum of that many entries as constraints."
        )
    return Polyhedron.from_points(np.vstack([np.eye(n), 0 - np.eye(n)]))


def _cosine(quarters: np.ndarray, count: int) -> np.ndarray:
    """cos(pi / 2 * quarters / count), with equal sizes at mirrored angles."""
    folded = np.abs((quarters + 2 * count) % (4 * count) - 2 * count)
    return np.sin(np.pi / 2 * (count - folded) / count)
