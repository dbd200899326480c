"""The two forms in which a polyhedron's summands are kept: generators, or mapped inequalities."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from pyomo_setopt.arrays import Flags, Floats, read_only, unit_vector
from pyomo_setopt.geometry import conversion
from pyomo_setopt.geometry.bodies import entries
from pyomo_setopt.geometry.bodies.lp import LP
from pyomo_setopt.solvers.programs import LinearProgram
from pyomo_setopt.status import Status


@dataclass(frozen=True, eq=False)
class Hull:
    """The convex hull of `points` plus the cone of `rays`. Both may hold expressions."""

    points: np.ndarray
    rays: np.ndarray
    exact: np.ndarray | None = None
    """The homogeneous rows, where floats cannot hold them."""
    is_clean: bool = False
    """Whether its rays are our own results, so that even their tiniest entries count."""

    @property
    def is_symbolic(self) -> bool:
        return entries.is_symbolic(self.points) or entries.is_symbolic(self.rays)

    def arrays(self) -> Iterator[np.ndarray]:
        yield from (self.points, self.rays)

    def mapped(self, function: Callable[[Any], Any]) -> Hull:
        """This part with `function` applied to each expression."""
        points, rays = entries.mapped(self.points, function), entries.mapped(self.rays, function)
        return Hull(points, rays, self.exact)

    def image(self, matrix: np.ndarray) -> Hull:
        rays = self.rays
        if len(rays) and not (entries.is_symbolic(rays) or entries.is_symbolic(self.points)):
            rays = self.cleaned.rays  # the image of a ray may be nothing but a stray entry
        points, rays = entries.product(self.points, matrix.T), entries.product(rays, matrix.T)
        return Hull(points, rays, is_clean=self.is_clean)

    @cached_property
    def cleaned(self) -> Hull:
        """This constant part without the stray entries of its rays."""
        is_kept = self.is_clean or self.exact is not None
        rays = self.rays if is_kept else conversion.without_strays(self.rays)
        return replace(self, rays=rays, is_clean=True)

    def sizes(self) -> Floats:
        """How large the numbers are from which each coordinate of this constant part is made."""
        return np.abs(self.points).max(axis=0, initial=0.0)

    def homogeneous(self) -> np.ndarray:
        if self.exact is not None:
            return self.exact
        return conversion.generator_rows(self.points, self.rays)


class Source(Protocol):
    """Where the inequalities of a region are written, if they can change after it is made."""

    @property
    def block(self) -> Any: ...

    def read(self) -> Region:
        """The inequalities as they stand now. Coordinates keep their places; more may follow."""

    def names(self) -> list[str]:
        """Those of the coordinates that `read` gives."""

    def state(self) -> list[Any]:
        """A list that differs once `read` would give something else."""


@dataclass(frozen=True, eq=False)
class Region:
    """{matrix @ u : rows @ u <= rhs}, with equality where `equal` says so.

    `rhs` and `matrix` may hold expressions. Without a matrix the set is that of the u.
    """

    rows: sparse.csr_array
    rhs: np.ndarray
    equal: Flags
    matrix: np.ndarray | None = None
    exact: np.ndarray | None = None
    """The homogeneous rows, where floats cannot hold them."""
    source: Source | None = None
    is_clean: bool = False

    @classmethod
    def of_rows(cls, rows: Floats) -> Region:
        """The region with these homogeneous inequalities, which are our own results."""
        normals, never = sparse.csr_array(0 - rows[:, 1:]), np.zeros(len(rows), dtype=bool)
        return cls(normals, read_only(rows[:, 0] + 0.0), never, is_clean=True)

    @property
    def is_symbolic(self) -> bool:
        return self.source is not None or any(map(entries.is_symbolic, self.arrays()))

    @property
    def size(self) -> int:
        """The number of coordinates of u."""
        return self.rows.shape[1]

    def arrays(self) -> Iterator[np.ndarray]:
        yield self.rhs
        if self.matrix is not None:
            yield self.matrix

    def current(self) -> Region:
        """This region as its source now stands."""
        if self.source is None:
            return self
        fresh, matrix = self.source.read(), self.full_matrix()
        more = np.zeros((len(matrix), fresh.size - self.size))
        return replace(fresh, matrix=np.hstack([matrix, more]))

    def mapped(self, function: Callable[[Any], Any]) -> Region:
        """This part, as its source now stands, with `function` applied to each expression."""
        region = self.current()
        matrix = None if region.matrix is None else entries.mapped(region.matrix, function)
        return replace(region, rhs=entries.mapped(region.rhs, function), matrix=matrix)

    def image(self, matrix: np.ndarray) -> Region:
        inner = self.matrix
        return replace(self, matrix=matrix if inner is None else entries.product(matrix, inner))

    @cached_property
    def cleaned(self) -> Region:
        """This part without the stray entries of its normals, and of its image's rays."""
        if self.is_clean:
            return self
        rows = conversion.without_strays(self.rows) if self.exact is None else self.rows
        region = replace(self, rows=rows, is_clean=True)
        if self.matrix is None or (matrix := conversion.without_strays(self.matrix)) is self.matrix:
            return region
        for column in np.flatnonzero((matrix != self.matrix).any(axis=0)).tolist():
            if region._bounds_coordinate(column):  # it makes points, which count as written
                matrix[:, column] = self.matrix[:, column]
        return replace(region, matrix=matrix)

    def _bounds_coordinate(self, column: int) -> bool:
        recession = LP(replace(self, rhs=np.zeros(len(self.rhs))).program())
        axis = unit_vector(self.size, column)
        return all(recession.minimize(sign * axis).status is Status.OPTIMAL for sign in (1, -1))

    def sizes(self) -> Floats:
        """How large the numbers are from which each coordinate of this constant part is made.

        Each of u counts with the least distance but 0 at which a row meets its axis.
        """
        row, column = (cells := self.cleaned.rows.tocoo()).coords
        distances, least = np.abs(self.rhs[row] / cells.data), np.full(self.size, np.inf)
        np.minimum.at(least, column[distances > 0], distances[distances > 0])
        reach = np.nan_to_num(least, posinf=0.0)
        return reach if self.matrix is None else np.abs(self.matrix) @ reach

    def full_matrix(self) -> np.ndarray:
        return np.eye(self.size) if self.matrix is None else self.matrix

    def inequalities(self) -> tuple[sparse.csr_array, Floats]:
        """The constant rows and bounds, with each equation once more in the opposite sense."""
        rows = sparse.vstack([self.rows, -self.rows[np.flatnonzero(self.equal)]], format="csr")
        return rows, np.concatenate([self.rhs, -self.rhs[self.equal]])

    def widened(self, slack: Floats) -> Region:
        """This constant region with that much room in each row, on both sides of an equation."""
        rows, rhs = self.inequalities()
        never = np.zeros(len(rhs), dtype=bool)
        return Region(rows, rhs + np.append(slack, slack[self.equal]), never, self.matrix)

    def homogeneous(self) -> tuple[np.ndarray, int]:
        """The homogeneous inequalities on u, and how many at their start come from equations."""
        rows = self.exact
        if rows is None:
            rows = np.column_stack([self.rhs, 0 - self.rows.toarray()])
        equations = conversion.both_ways(rows[:0], rows[self.equal])
        return np.vstack([equations, rows[~self.equal]]), len(equations)

    def program(self) -> LinearProgram:
        """The constraints on u; a row on one coordinate becomes a bound."""
        lower = np.where(self.equal, self.rhs, -np.inf)
        return LinearProgram.build(self.rows, lower, self.rhs).with_singletons_as_bounds()


Part = Hull | Region
