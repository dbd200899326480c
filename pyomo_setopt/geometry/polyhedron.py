"""`Polyhedron`: an immutable convex polyhedron that is converted only when a question needs it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import singledispatch
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse

from pyomo_setopt import outputs
from pyomo_setopt.arrays import Floats, as_limit, as_points, as_vector, plain
from pyomo_setopt.errors import InputError
from pyomo_setopt.geometry.bodies import (
    Body,
    Hull,
    Region,
    calculus,
    entries,
    inputs,
    measures,
    projection,
)


@dataclass(frozen=True, eq=False, repr=False)
class Polyhedron:
    """A convex polyhedron: bounded or not, flat, with lines, or empty.

    Make one with `from_points`, `from_inequalities` or `box`. Points, offsets, right-hand sides
    and image matrices may hold linear Pyomo expressions; such a set goes into a
    `SetScalarization`, and `evaluate()` gives it at the variables' current values.

    Example:
        >>> triangle = so.Polyhedron.from_points([[0, 0], [2, 0], [0, 2]])
        >>> float((triangle + so.Polyhedron.box([0, 0], [1, 1])).support([1, 1]))
        4.0
        >>> bool(triangle.contains([1, 1])), len(triangle.inequalities()[1])
        (True, 3)
    """

    _body: Body

    __array_ufunc__ = None  # so that `array + P` comes to `__radd__`
    __pandas_priority__ = 5_000  # and `series + P`

    @classmethod
    def from_points(cls, points: Any, rays: Any = None) -> Polyhedron:
        """The convex hull of `points` plus the cone of `rays`, one a row.

        For the points alone, such as scenarios that cannot be mixed, use `FiniteSet`.
        """
        hull = inputs.hull(points, rays)
        return cls(Body((hull,), np.zeros(hull.points.shape[1])))

    @classmethod
    def from_inequalities(
        cls, A_ub: Any, b_ub: Any, A_eq: Any = None, b_eq: Any = None
    ) -> Polyhedron:
        """The set {y : A_ub @ y <= b_ub, A_eq @ y == b_eq}. The matrices may be sparse."""
        region = inputs.region(A_ub, b_ub, A_eq, b_eq)
        return cls(Body((region,), np.zeros(region.size)))

    @classmethod
    def box(cls, lower: Any, upper: Any) -> Polyhedron:
        """The set lower <= y <= upper. A bound may be infinite."""
        low = entries.as_entries(lower, "lower", 1, infinite=True)
        high = entries.as_entries(upper, "upper", 1, len(low), infinite=True)
        identity = sparse.eye_array(len(low))
        return cls.from_inequalities(sparse.vstack([identity, -identity]), [*high, *(0 - low)])

    # New sets

    def __add__(self, other: Any) -> Polyhedron:
        """The Minkowski sum with another polyhedron or a cone, or the shift by a vector."""
        other = as_polyhedron(other)
        if hasattr(other, "hull"):  # a FiniteSet, which explains itself
            return NotImplemented
        if not isinstance(other, Polyhedron):
            other = Polyhedron(Body((), entries.as_entries(other, "The shift", 1, self.dimension)))
        if other.dimension != self.dimension:
            raise InputError(
                f"Sets of dimensions {self.dimension} and {other.dimension} cannot be added."
            )
        ours, theirs = self._body, other._body
        return Polyhedron(Body(ours.parts + theirs.parts, entries.add(ours.offset, theirs.offset)))

    __radd__ = __add__

    def __neg__(self) -> Polyhedron:
        return self.image(-np.eye(self.dimension))

    def __sub__(self, vector: Any) -> Polyhedron:
        if isinstance(vector, Polyhedron):
            raise InputError(
                "P - Q has two meanings for sets. For {p - q}, write P + (-Q); for the y with "
                "y + Q in P, write P.minus(Q)."
            )
        return self + (0 - entries.as_entries(vector, "The shift", 1, self.dimension))

    def __mul__(self, factor: Any) -> Polyhedron:
        """The set {factor * y}. For a constant set, the factor may be a Pyomo expression."""
        if np.ndim(factor) or isinstance(factor, Polyhedron):
            raise InputError("A set is multiplied by one number. For a matrix, use image().")
        (number,) = entries.as_entries([factor], "The factor", 1).tolist()
        region = self._body.plain_region
        if region and entries.is_number(number) and number > 0 and region.source is None:
            rhs, offset = (
                entries.pack(number * e for e in a.tolist())
                for a in (region.rhs, self._body.offset)
            )
            return Polyhedron(Body((replace(region, rhs=rhs, exact=None),), offset))
        size = self.dimension
        return self.image([[number if i == j else 0 for j in range(size)] for i in range(size)])

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Polyhedron:
        if not (number := as_vector([divisor], "The divisor", 1).item()):
            raise InputError("A set cannot be divided by 0.")
        return self * (1 / number)

    def __and__(self, other: Any) -> Polyhedron:
        """The intersection. Shifts and right-hand sides may hold Pyomo expressions."""
        return Polyhedron(calculus.intersection(self._body, self._partner(other, "&")))

    __rand__ = __and__

    def minus(self, other: Any) -> Polyhedron:
        """The Pontryagin difference: all y for which y + `other` lies in this set."""
        return Polyhedron(calculus.difference(self._body, self._partner(other, "minus", True)))

    def polar(self) -> Polyhedron:
        """The set {w : w @ y <= 1 for all y in this set}."""
        return Polyhedron(calculus.polar(self._body.constant))

    def _partner(self, other: Any, operation: str, may_be_finite: bool = False) -> Body:
        other = other.hull() if may_be_finite and hasattr(other, "hull") else other
        if not isinstance(other := as_polyhedron(other), Polyhedron):
            raise InputError(
                f"{operation} takes a Polyhedron or a Cone, not {type(other).__name__}."
            )
        if other.dimension != self.dimension:
            raise InputError(
                f"{operation} needs one dimension, not {self.dimension} and {other.dimension}."
            )
        return other._body

    def image(self, matrix: Any, offset: Any = None) -> Polyhedron:
        """The set {matrix @ y + offset : y in this set}."""
        dense = matrix.toarray() if sparse.issparse(matrix) else matrix
        linear = entries.as_entries(dense, "matrix", 2, self.dimension)
        inputs.check_dimension(len(linear))
        parts = tuple(part.image(linear) for part in self._body.parts)
        result = Polyhedron(Body(parts, entries.product(linear, self._body.offset)))
        if offset is None:
            return result
        return result + entries.as_entries(offset, "offset", 1, len(linear))

    def project(self, keep: Any) -> Polyhedron:
        """The projection on the coordinates with the indices `keep`, in that order.

        Beyond three dimensions, where vertices may be many, constant inequalities are projected
        at once, by Fourier-Motzkin elimination.
        """
        indices = [plain(index) for index in keep] if np.iterable(keep) else []
        valid = all(isinstance(i, Integral) and i in range(self.dimension) for i in indices)
        if not valid or not indices or len(set(indices)) < len(indices):
            raise InputError(
                f"keep must list different indices from 0 to {self.dimension - 1}, not {keep!r}."
            )
        region = self._body.plain_region
        if region is None or self.dimension <= 3 or self._body.is_symbolic or self.is_empty:
            return self.image(np.eye(self.dimension)[indices])
        shadow = Region.of_rows(projection(region.cleaned, indices))
        return Polyhedron(Body((shadow,), self._body.offset[indices]))

    def evaluate(self) -> Polyhedron:
        """The constant set at the current values of the variables and parameters in this one."""
        return (
            Polyhedron(self._body.mapped(inputs.current_value)) if self._body.is_symbolic else self
        )

    # Questions

    @property
    def dimension(self) -> int:
        """The number of coordinates."""
        return self._body.dimension

    @property
    def points(self) -> Floats:
        """The vertices, or one point of each minimal face if the set has lines."""
        return self._body.constant.generators[0]

    @property
    def rays(self) -> Floats:
        """The irredundant rays; a line is two opposite rays."""
        return self._body.constant.generators[1]

    def inequalities(self) -> tuple[Floats, Floats]:
        """Irredundant (A_ub, b_ub); an equation is two opposite rows, the empty set 0 <= -1."""
        return self._body.constant.inequalities

    @property
    def is_empty(self) -> bool:
        return self._body.constant.is_empty

    @property
    def is_bounded(self) -> bool:
        return self._body.constant.is_bounded

    def support(self, w: Any) -> Any:
        """sup{w @ y : y in the set}, for one vector or for each row; -inf for the empty set."""
        directions, single = as_points(w, "w", self.dimension)
        values = self._body.constant.support(directions)[0]
        return float(values[0]) if single else values

    def contains(self, y: Any, *, tolerance: float | None = None) -> Any:
        """Whether one point, or each row, is in the set, up to rounding or a relative tolerance."""
        points, single = as_points(y, "y", self.dimension)
        inside = self._body.constant.contains(points, as_limit(tolerance, "tolerance"))
        return bool(inside[0]) if single else inside

    def includes(self, other: Any) -> bool:
        """Whether another set or a cone lies in this one, up to rounding."""
        return measures.includes(
            self._body.constant, self._partner(other, "includes", True).constant
        )

    def equals(self, other: Any) -> bool:
        """Whether the two are one set up to rounding, in whatever forms. `==` asks the same."""
        ours, theirs = self._body.constant, self._partner(other, "equals").constant
        return measures.includes(ours, theirs) and measures.includes(theirs, ours)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other := as_polyhedron(other), Polyhedron):
            return NotImplemented
        return other is self or (other.dimension == self.dimension and self.equals(other))

    def __hash__(self) -> int:
        return id(self) if self._body.is_symbolic else self.dimension

    @property
    def volume(self) -> float:
        """The length, area or volume; 0 for a flat set, and inf for any other unbounded one."""
        return measures.volume(self._body.constant)

    def chebyshev_ball(self) -> tuple[Floats, float]:
        """The centre and the radius of a largest Euclidean ball inside the set."""
        return measures.chebyshev_ball(self._body.constant)

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw a set in two or three dimensions, and return the matplotlib axes.

        `label`, `color` and `alpha` set its look. An unbounded set is cut off at the view's edge.
        """
        return outputs.draw(self, ax=ax, **style)

    def __repr__(self) -> str:
        forms = [
            f"{len(part.points)} points and {len(part.rays)} rays"
            if isinstance(part, Hull)
            else f"{'an image of ' * (part.matrix is not None)}{len(part.rhs)} constraints"
            for part in self._body.parts
        ]
        moving = ", with Pyomo expressions" * self._body.is_symbolic
        return f"<Polyhedron in {self.dimension} dimensions from {' plus '.join(forms)}{moving}>"


@singledispatch
def as_polyhedron(given: object) -> Any:
    """A cone as a polyhedron; anything else as it is."""
    return given


def body_of(polyhedron: Polyhedron) -> Body:
    return polyhedron._body


def hull(sets: Iterable[Any]) -> Polyhedron:
    """The closed convex hull of the union of polyhedra, finite sets and cones.

    Their points and shifts may hold Pyomo expressions.

    Example:
        >>> square = so.Polyhedron.box([0, 0], [1, 1])
        >>> round(so.hull([square, square + [2, 0]]).volume, 9)
        3.0
    """
    given = list(sets) if isinstance(sets, Iterable) else []
    first = as_polyhedron(given[0] if given else None)
    first = first.hull() if hasattr(first, "hull") else first
    if not isinstance(first, Polyhedron):
        raise InputError("hull takes a list of sets, such as so.hull([P, Q]).")
    return Polyhedron(calculus.hull([first._partner(each, "hull", True) for each in given]))
