"""`Body`: the inside of a `Polyhedron`, as the rest of the package works with it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats, cleaned_product, read_only
from pyomo_setopt.errors import InputError, SizeLimitError
from pyomo_setopt.geometry import conversion
from pyomo_setopt.geometry.bodies import entries, inputs, membership, queries
from pyomo_setopt.geometry.bodies.lifted import Lifted
from pyomo_setopt.geometry.bodies.parts import Hull, Part, Region
from pyomo_setopt.geometry.conversion import slivers
from pyomo_setopt.solvers import DEFAULT_SOLVER, Solver


@dataclass(frozen=True, eq=False)
class Body:
    """The sum of `parts` and `offset`. It checks no arguments, and caches its answers."""

    parts: tuple[Part, ...]
    offset: np.ndarray

    def __getstate__(self) -> dict[str, Any]:
        return {"parts": self.parts, "offset": self.offset}  # without the cached conversions

    @property
    def dimension(self) -> int:
        return len(self.offset)

    @cached_property
    def is_symbolic(self) -> bool:
        return entries.is_symbolic(self.offset) or any(p.is_symbolic for p in self.parts)

    def expressions(self) -> Iterator[Any]:
        parts = [part.current() if isinstance(part, Region) else part for part in self.parts]
        for array in (self.offset, *(array for part in parts for array in part.arrays())):
            if entries.is_symbolic(array):
                yield from (entry for entry in array.flat if not entries.is_number(entry))

    def mapped(self, function: Callable[[Any], Any]) -> Body:
        """This set with `function` applied to each expression."""
        if not self.is_symbolic:
            return self
        parts = tuple(part.mapped(function) for part in self.parts)
        return Body(parts, entries.mapped(self.offset, function))

    @property
    def constant(self) -> Body:
        """This set in numbers. Parameters and fixed variables are read; decisions are refused."""
        if not self.is_symbolic:
            return self
        for expression in self.expressions():
            if not pyo.is_fixed(expression):
                raise InputError(
                    f"This set depends on decision variables (through {expression}). Put it into "
                    "a SetScalarization, or call its evaluate() for the set at their values."
                )
        return self.mapped(inputs.current_value)

    # The rest needs a constant set.

    @property
    def plain_region(self) -> Region | None:
        part = self.parts[0]
        plain = len(self.parts) == 1 and isinstance(part, Region) and part.matrix is None
        return part if plain else None  # type: ignore[return-value]

    @cached_property
    def is_empty(self) -> bool:
        return any(map(queries.is_empty, self.parts))

    @property
    def is_bounded(self) -> bool:
        axes = np.eye(self.dimension)
        probes = np.vstack([axes, -axes.sum(axis=0)])  # they span the space positively
        return bool((self.support(probes)[0] < np.inf).all())

    @cached_property
    def hull(self) -> Hull:
        """Generators of the nonempty set without its offset, maybe redundant."""
        return queries.hull_of_sum(self.parts)

    @cached_property
    def generators(self) -> tuple[Floats, Floats]:
        if self.is_empty:
            none = read_only(np.zeros((0, self.dimension)))
            return none, none
        hull = self.hull if self.plain_region else queries.reduced(self.hull)
        rays = hull.rays * conversion.stray_factors(hull.rays)
        return read_only(hull.points + self.offset), read_only(rays)

    @cached_property
    def inequalities(self) -> tuple[Floats, Floats]:
        if self.is_empty:
            rows = -np.eye(1, self.dimension + 1)
        elif region := self.plain_region:
            rows = queries.needed_rows(region)
        else:
            rows = slivers.inequalities_of(self.hull.cleaned.homogeneous())
        terms = np.abs(rows[:, 1:]) * np.where(self.sizes > 0, self.sizes, 1.0)
        counts = terms > tolerances.ROUNDING * terms.sum(axis=1, keepdims=True)
        return self._placed(rows * conversion.stray_factors(rows[:, 1:], counts))

    def _placed(self, rows: Floats) -> tuple[Floats, Floats]:
        """The normals and bounds of homogeneous inequalities, moved by the offset."""
        normals = 0 - rows[:, 1:]
        shifts = cleaned_product(normals, self.offset, tolerances.DATA)
        return read_only(normals), read_only(rows[:, 0] + shifts)

    @cached_property
    def sizes(self) -> Floats:
        """How large the numbers are, at least, from which each coordinate is made."""
        return np.abs(self.offset) + sum(part.cleaned.sizes() for part in self.parts)

    @cached_property
    def _widths(self) -> Floats:
        return np.sum([queries.extent(part)[0] for part in self.parts], axis=0)

    def lifted(self) -> Lifted:
        return Lifted.of(self.parts, self.offset)

    def support(self, directions: Floats, solver: Solver = DEFAULT_SOLVER) -> tuple[Floats, Floats]:
        """The support values, and a point that attains each finite one."""
        values, points = directions @ self.offset, np.tile(self.offset, (len(directions), 1))
        if self.is_empty:
            return np.full(len(directions), -np.inf), points * np.nan
        for part in self.parts:
            more, further = queries.support(part, directions, solver)
            values, points = values + more, points + further
        return values, points

    def contains(self, points: Floats, tolerance: float | None) -> Flags:
        if self.is_empty:
            return np.zeros(len(points), dtype=bool)
        test = self.membership_test(len(points))
        return membership.decide(test, points, self.offset, tolerance, lambda: self._widths)

    def membership_test(self, count: int) -> membership.Test:
        """By inequalities where they are at hand or cheap for `count` points, else by LPs."""
        if self.plain_region:
            normals, bounds = self.plain_region.cleaned.inequalities()
            return partial(queries.satisfies, normals, bounds + normals @ self.offset)
        if self.dimension <= 3 and all(isinstance(part, Hull) for part in self.parts):
            return self._by_inequalities
        if self.dimension <= queries.LOW_DIMENSION and count >= queries.MANY:
            with suppress(SizeLimitError), conversion.at_most(conversion.SMALL):
                return self._by_inequalities
        return self.lifted().contains

    @cached_property
    def _by_inequalities(self) -> membership.Test:
        caps = self._placed(slivers.caps(self.hull.cleaned.homogeneous()))
        normals, bounds = map(np.concatenate, zip(self.inequalities, caps, strict=True))
        return partial(queries.satisfies, sparse.csr_array(normals), bounds)
