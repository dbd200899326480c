"""`Polyhedron`: an immutable convex polyhedron that is converted only when a question needs it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from numbers import Integral
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from pyomo_setopt import outputs, tolerances
from pyomo_setopt.arrays import (
    Flags,
    Floats,
    as_limit,
    as_points,
    cleaned_product,
    plain,
    read_only,
)
from pyomo_setopt.errors import InputError, SizeLimitError
from pyomo_setopt.geometry import (
    conversion,
    entries,
    inputs,
    membership,
    queries,
    redundancy,
    residue,
    slivers,
)
from pyomo_setopt.geometry.elimination import projection
from pyomo_setopt.geometry.lifted import Lifted
from pyomo_setopt.geometry.parts import Hull, Part, Region


@dataclass(frozen=True, eq=False, repr=False)
class Polyhedron:
    """A convex polyhedron: bounded or not, flat, with lines, or empty.

    Make one with `from_points`, `from_inequalities` or `box`. Points, offsets, right-hand sides
    and image matrices may hold linear Pyomo expressions; such a set goes into a
    `SetScalarization`, and `evaluate()` gives it at the variables' current values.
    """

    _parts: tuple[Part, ...]
    _offset: np.ndarray

    __array_ufunc__ = None  # so that `array + P` comes to `__radd__`
    __pandas_priority__ = 5_000  # and `series + P`

    @classmethod
    def from_points(cls, points: Any, rays: Any = None) -> Polyhedron:
        """The convex hull of `points` plus the cone of `rays`, one a row."""
        hull = inputs.hull(points, rays)
        return cls((hull,), np.zeros(hull.points.shape[1]))

    @classmethod
    def from_inequalities(
        cls, A_ub: Any, b_ub: Any, A_eq: Any = None, b_eq: Any = None
    ) -> Polyhedron:
        """The set {y : A_ub @ y <= b_ub, A_eq @ y == b_eq}. The matrices may be sparse."""
        region = inputs.region(A_ub, b_ub, A_eq, b_eq)
        return cls((region,), np.zeros(region.size))

    @classmethod
    def box(cls, lower: Any, upper: Any) -> Polyhedron:
        """The set lower <= y <= upper. A bound may be infinite."""
        low = entries.as_entries(lower, "lower", 1, infinite=True)
        high = entries.as_entries(upper, "upper", 1, len(low), infinite=True)
        identity = sparse.eye_array(len(low))
        return cls.from_inequalities(sparse.vstack([identity, -identity]), [*high, *(0 - low)])

    # New sets

    def __add__(self, other: Any) -> Polyhedron:
        """The Minkowski sum with another polyhedron, or the shift by a vector."""
        if not isinstance(other, Polyhedron):
            other = Polyhedron((), entries.as_entries(other, "The shift", 1, self.dimension))
        if other.dimension != self.dimension:
            raise InputError(
                f"Sets of dimensions {self.dimension} and {other.dimension} cannot be added."
            )
        return Polyhedron(self._parts + other._parts, entries.add(self._offset, other._offset))

    __radd__ = __add__

    def __neg__(self) -> Polyhedron:
        return self.image(-np.eye(self.dimension))

    def __sub__(self, vector: Any) -> Polyhedron:
        if isinstance(vector, Polyhedron):
            raise InputError("P - Q has two meanings for sets. For {p - q}, write P + (-Q).")
        return self + (0 - entries.as_entries(vector, "The shift", 1, self.dimension))

    def image(self, matrix: Any, offset: Any = None) -> Polyhedron:
        """The set {matrix @ y + offset : y in this set}."""
        dense = matrix.toarray() if sparse.issparse(matrix) else matrix
        linear = entries.as_entries(dense, "matrix", 2, self.dimension)
        inputs.check_dimension(len(linear))
        parts = tuple(part.image(linear) for part in self._parts)
        result = Polyhedron(parts, entries.product(linear, self._offset))
        if offset is None:
            return result
        return result + entries.as_entries(offset, "offset", 1, len(linear))

    def project(self, keep: Any) -> Polyhedron:
        """The projection on the coordinates with the indices `keep`, in that order.

        Constant inequalities are projected at once, by Fourier-Motzkin elimination.
        """
        indices = [plain(index) for index in keep] if np.iterable(keep) else []
        valid = all(isinstance(i, Integral) and i in range(self.dimension) for i in indices)
        if not valid or not indices or len(set(indices)) < len(indices):
            raise InputError(
                f"keep must list different indices from 0 to {self.dimension - 1}, not {keep!r}."
            )
        region = self._plain_region
        if region is None or self._is_symbolic or self.is_empty:
            return self.image(np.eye(self.dimension)[indices])
        shadow = Region.of_rows(projection(region.cleaned, indices))
        return Polyhedron((shadow,), self._offset[indices])

    def evaluate(self) -> Polyhedron:
        """The constant set at the current values of the variables and parameters in this one."""
        return self._mapped(inputs.current_value)

    # Questions

    @property
    def dimension(self) -> int:
        """The number of coordinates."""
        return len(self._offset)

    @property
    def points(self) -> Floats:
        """The vertices, or one point of each minimal face if the set has lines."""
        return self._constant._generators[0]

    @property
    def rays(self) -> Floats:
        """The irredundant rays; a line is two opposite rays."""
        return self._constant._generators[1]

    def inequalities(self) -> tuple[Floats, Floats]:
        """Irredundant (A_ub, b_ub); an equation is two opposite rows, the empty set 0 <= -1."""
        return self._constant._inequalities

    @property
    def is_empty(self) -> bool:
        return self._constant._is_empty

    @property
    def is_bounded(self) -> bool:
        axes = np.eye(self.dimension)
        probes = np.vstack([axes, -axes.sum(axis=0)])  # they span the space positively
        return bool((self.support(probes) < np.inf).all())

    def support(self, w: Any) -> Any:
        """sup{w @ y : y in the set}, for one vector or for each row; -inf for the empty set."""
        directions, single = as_points(w, "w", self.dimension)
        values = self._constant._support(directions)[0]
        return float(values[0]) if single else values

    def contains(self, y: Any, *, tolerance: float | None = None) -> Any:
        """Whether one point, or each row, is in the set, up to rounding or a relative tolerance."""
        points, single = as_points(y, "y", self.dimension)
        inside = self._constant._contains(points, as_limit(tolerance, "tolerance"))
        return bool(inside[0]) if single else inside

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
            for part in self._parts
        ]
        moving = ", with Pyomo expressions" * self._is_symbolic
        return f"<Polyhedron in {self.dimension} dimensions from {' plus '.join(forms)}{moving}>"

    def __getstate__(self) -> dict[str, Any]:
        return {"_parts": self._parts, "_offset": self._offset}  # without the cached conversions

    # For the rest of the package

    @cached_property
    def _is_symbolic(self) -> bool:
        return entries.is_symbolic(self._offset) or any(p.is_symbolic for p in self._parts)

    def _expressions(self) -> Iterator[Any]:
        parts = [part.current() if isinstance(part, Region) else part for part in self._parts]
        for array in (self._offset, *(array for part in parts for array in part.arrays())):
            if entries.is_symbolic(array):
                yield from (entry for entry in array.flat if not entries.is_number(entry))

    def _mapped(self, function: Callable[[Any], Any]) -> Polyhedron:
        """This set with `function` applied to each expression."""
        if not self._is_symbolic:
            return self
        parts = tuple(part.mapped(function) for part in self._parts)
        return Polyhedron(parts, entries.mapped(self._offset, function))

    @property
    def _constant(self) -> Polyhedron:
        """This set in numbers. Parameters and fixed variables are read; decisions are refused."""
        if not self._is_symbolic:
            return self
        for expression in self._expressions():
            if not pyo.is_fixed(expression):
                raise InputError(
                    f"This set depends on decision variables (through {expression}). Put it into "
                    "a SetScalarization, or call its evaluate() for the set at their values."
                )
        return self.evaluate()

    # These need a constant set.

    @property
    def _plain_region(self) -> Region | None:
        part = self._parts[0]
        plain = len(self._parts) == 1 and isinstance(part, Region) and part.matrix is None
        return part if plain else None  # type: ignore[return-value]

    @cached_property
    def _is_empty(self) -> bool:
        return any(map(queries.is_empty, self._parts))

    @cached_property
    def _hull(self) -> Hull:
        """Generators of the nonempty set without its offset, maybe redundant."""
        return queries.hull_of_sum(self._parts)

    @cached_property
    def _generators(self) -> tuple[Floats, Floats]:
        if self._is_empty:
            return read_only(np.zeros((0, self.dimension))), read_only(
                np.zeros((0, self.dimension))
            )
        hull = self._hull if self._plain_region else queries.reduced(self._hull)
        return read_only(hull.points + self._offset), read_only(hull.rays)

    @cached_property
    def _inequalities(self) -> tuple[Floats, Floats]:
        if self._is_empty:
            rows = -np.eye(1, self.dimension + 1)
        elif region := self._plain_region:
            rows = redundancy.irredundant_inequalities(*region.cleaned.homogeneous()).astype(float)
        else:
            rows = slivers.inequalities_of(queries.judged(self._hull))
        return self._placed(rows)

    def _placed(self, rows: Floats) -> tuple[Floats, Floats]:
        """The normals and bounds of homogeneous inequalities, moved by the offset."""
        normals = 0 - rows[:, 1:]
        shifts = cleaned_product(normals, self._offset, tolerances.RESOLUTION)
        return read_only(normals), read_only(rows[:, 0] + shifts)

    @cached_property
    def _sizes(self) -> Floats:
        """How large the numbers are, at least, from which each coordinate is made."""
        return np.abs(self._offset) + sum(part.cleaned.sizes() for part in self._parts)

    @cached_property
    def _extent(self) -> tuple[Floats, Floats]:
        """The width in each coordinate, and `_sizes` as found by support values."""
        widths, sizes = np.sum([queries.extent(part) for part in self._parts], axis=0)
        return widths, sizes + np.abs(self._offset)

    @cached_property
    def _uncertainty(self) -> Floats:
        """How far rounding in the data may have moved the set, in each coordinate."""
        return residue.level(np.abs(self._offset)) + sum(map(queries.uncertainty, self._parts))

    def _lifted(self) -> Lifted:
        return Lifted.of(self._parts, self._offset)

    def _support(self, directions: Floats, solver: Any = None) -> tuple[Floats, Floats]:
        """The support values, and a point that attains each finite one."""
        values, points = directions @ self._offset, np.tile(self._offset, (len(directions), 1))
        if self._is_empty:
            return np.full(len(directions), -np.inf), points * np.nan
        for part in self._parts:
            more, further = queries.support(part, directions, solver)
            values, points = values + more, points + further
        return values, points

    def _contains(self, points: Floats, tolerance: float | None) -> Flags:
        if self._is_empty:
            return np.zeros(len(points), dtype=bool)
        test = self._membership_test(len(points))
        return membership.decide(
            test, points, tolerance, lambda: (*self._extent, self._uncertainty)
        )

    def _membership_test(self, count: int) -> membership.Test:
        """By inequalities where they are at hand or cheap for `count` points, else by LPs."""
        if self._plain_region:
            normals, bounds = self._plain_region.cleaned.inequalities()
            return partial(queries.satisfies, normals, bounds + normals @ self._offset)
        if self.dimension <= 3 and all(isinstance(part, Hull) for part in self._parts):
            return self._by_inequalities
        if self.dimension <= queries.LOW_DIMENSION and count >= queries.MANY:
            with suppress(SizeLimitError), conversion.at_most(conversion.SMALL):
                return self._by_inequalities
        return self._lifted().contains

    @cached_property
    def _by_inequalities(self) -> membership.Test:
        caps = self._placed(slivers.caps(queries.judged(self._hull)))
        normals, bounds = map(np.concatenate, zip(self._inequalities, caps, strict=True))
        return partial(queries.satisfies, sparse.csr_array(normals), bounds)
