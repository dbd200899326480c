"""`FiniteSet`: some points, without what lies between them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from pyomo_setopt import outputs, tolerances
from pyomo_setopt.arrays import Floats, read_only
from pyomo_setopt.errors import InputError
from pyomo_setopt.geometry.bodies import Body, Hull, entries, inputs
from pyomo_setopt.geometry.polyhedron import Polyhedron, body_of


@dataclass(frozen=True, eq=False, repr=False, init=False)
class FiniteSet:
    """A set of points, one a row, such as a decision's outcomes in some scenarios.

    Unlike `Polyhedron.from_points`, it does not hold their mixtures. Entries may be linear Pyomo
    expressions; such a set goes into a `SetScalarization` or a `SetObjective`.

    Example:
        >>> scenarios = so.FiniteSet([[0, 2], [2, 0]]) + [1, 1]
        >>> scenarios.points.tolist(), bool(scenarios.hull().contains([2, 2]))
        ([[1.0, 3.0], [3.0, 1.0]], True)
    """

    _hull: Polyhedron

    __array_ufunc__ = None  # so that `array + S` comes to `__radd__`
    __pandas_priority__ = 5_000  # and `series + S`

    def __init__(self, points: Any) -> None:
        if isinstance(points, list | tuple) and not points:
            raise InputError("A FiniteSet needs at least one point.")
        listed = entries.as_entries(points, "points", 2)
        if not len(listed):
            raise InputError("A FiniteSet needs at least one point.")
        inputs.check_dimension(size := listed.shape[1])
        body = Body((Hull(listed, np.zeros((0, size))),), np.zeros(size))
        object.__setattr__(self, "_hull", Polyhedron(body))

    def __add__(self, vector: Any) -> FiniteSet:
        """The shift by a vector."""
        if isinstance(vector, FiniteSet | Polyhedron):
            raise InputError(
                "Only a vector can be added to a FiniteSet. List the sums of the points in a new "
                "one, or add its hull()."
            )
        return _with_hull(self._hull + vector)

    __radd__ = __add__

    def __sub__(self, vector: Any) -> FiniteSet:
        return self + (0 - entries.as_entries(vector, "The shift", 1, self.dimension))

    def __neg__(self) -> FiniteSet:
        return _with_hull(-self._hull)

    def __mul__(self, factor: Any) -> FiniteSet:
        return _with_hull(self._hull * factor)

    __rmul__ = __mul__

    def __eq__(self, other: object) -> bool:
        """Whether the two hold the same points, up to rounding and in any order."""
        if isinstance(other, Polyhedron):
            return self == FiniteSet(self.points[:1]) and self._hull == other
        if not isinstance(other, FiniteSet):
            return NotImplemented
        if other is self or other.dimension != self.dimension:
            return other is self
        ours, theirs = self.points, other.points
        room = tolerances.ROUNDING * np.abs(np.vstack([ours, theirs])).max(axis=0)
        pairs = (ours, theirs), (theirs, ours)
        return all((np.abs(b - y) <= room).all(axis=1).any() for a, b in pairs for y in a)

    def __hash__(self) -> int:
        return hash(self._hull)

    @property
    def dimension(self) -> int:
        """The number of coordinates."""
        return self._hull.dimension

    @property
    def points(self) -> Floats:
        """The points, in the order given."""
        body = body_of(self._hull).constant
        return read_only(body.hull.points + body.offset)

    def hull(self) -> Polyhedron:
        """The convex hull."""
        return self._hull

    def evaluate(self) -> FiniteSet:
        """The constant set at the current values of the variables and parameters in this one."""
        return _with_hull(self._hull.evaluate())

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw points in two or three dimensions, and return the matplotlib axes.

        `style` is that of matplotlib's lines, such as `color`, `marker` or `label`.
        """
        return outputs.draw(self, ax=ax, **style)

    def __repr__(self) -> str:
        body = body_of(self._hull)
        count, moving = len(body.hull.points), ", with Pyomo expressions" * body.is_symbolic
        return (
            f"<FiniteSet of {count} point{'s' * (count > 1)} in {self.dimension} "
            f"dimensions{moving}>"
        )


AnySet = Polyhedron | FiniteSet


def _with_hull(hull: Polyhedron) -> FiniteSet:
    """The finite set of the points from which this hull was made."""
    result = object.__new__(FiniteSet)
    object.__setattr__(result, "_hull", hull)
    return result


def read_set(given: Any, name: str) -> tuple[Body, bool]:
    """The body of a user's set or of its hull, and whether the set is finite."""
    if not isinstance(given, AnySet):
        raise InputError(
            f"{name} must be a Polyhedron, such as so.Polyhedron.from_points([[1, 2]]), or a "
            f"FiniteSet, not {type(given).__name__}."
        )
    return (
        (body_of(given.hull()), True) if isinstance(given, FiniteSet) else (body_of(given), False)
    )
