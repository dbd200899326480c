"""`Space`: the result of a projection."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pyomo_setopt import outputs, tolerances
from pyomo_setopt.arrays import Floats, as_count, read_only
from pyomo_setopt.errors import InputError, counted
from pyomo_setopt.fronts import Front, Packed, by_name, contents_of
from pyomo_setopt.geometry import Polyhedron
from pyomo_setopt.projection.sampling import uniform
from pyomo_setopt.solvers import open_session
from pyomo_setopt.solvers.programs import LinearProgram
from pyomo_setopt.status import Status


@dataclass(frozen=True, eq=False, repr=False)
class Space:
    """The values that a projection's coordinates can take; with integers, their convex hull.

    Attributes:
        status: "complete" if `inner` is the whole set, or "approximate", "stopped", "infeasible".
        points: the outcomes of the solutions found, one a row; of a complete space, its vertices.
        directions: the rays along which the set is known to be unbounded.
        ranges: the width of each coordinate, which may be 0 or infinite.
        relative_gap: a proven g for which each attainable y is within g * ranges of `inner`.
        names, solves, message, solutions: as on a `Front`.

    Example:
        >>> m = pyo.ConcreteModel()
        >>> m.x = pyo.Var([0, 1, 2], bounds=(0, 1))
        >>> m.shares = pyo.Constraint(expr=sum(m.x.values()) == 1)
        >>> m.space = so.Projection(coordinates={"a": m.x[0], "b": m.x[1]})
        >>> space = m.space.solve()
        >>> space.points.tolist(), round(space.inner.volume, 9)
        ([[0.0, 0.0], [0.0, 1.0], [1.0, 0.0]], 0.5)
        >>> space.load_at([0.25, 0.5]).tolist(), m.x[2].value
        ([0.25, 0.5], 0.25)
    """

    _front: Front
    _nearest: Callable[[Floats, Floats], tuple[Floats, Packed]] | None = None
    """Solves for the outcome nearest to a point, in these units."""

    @property
    def status(self) -> Status:
        return self._front.status

    @property
    def message(self) -> str:
        return self._front.message

    @property
    def names(self) -> tuple[str, ...]:
        return self._front.names

    @property
    def points(self) -> Floats:
        return self._front.points

    @property
    def directions(self) -> Floats:
        return self._front.directions

    @property
    def ranges(self) -> Floats:
        return self._front.ranges

    @property
    def relative_gap(self) -> float:
        return self._front.relative_gap

    @property
    def solves(self) -> int:
        return self._front.solves

    @property
    def solutions(self) -> Sequence[Any]:
        return self._front.solutions

    @cached_property
    def inner(self) -> Polyhedron:
        """The hull of the `points` and the `directions`."""
        return Polyhedron.from_points(self.points, self.directions[: len(self.points) and None])

    @cached_property
    def outer(self) -> Polyhedron:
        """A polyhedron that holds every outcome. Its planes have room for their rounding."""
        if self.status in (Status.COMPLETE, Status.INFEASIBLE):
            return self.inner
        normals, levels = self._front.facets.normals, self._front.facets.offsets
        sizes = np.abs(normals) @ np.abs(self.points).max(axis=0, initial=0.0)
        return Polyhedron.from_inequalities(-normals, tolerances.ROUNDING * sizes - levels)

    @property
    def bounds(self) -> Floats:
        """The least and the most of each coordinate over `inner`, in two rows."""
        axes = np.eye(len(self.names))
        return read_only(np.array([-self.inner.support(-axes), self.inner.support(axes)]) + 0.0)

    def load(self, index: int) -> None:
        """Put the solution of `points[index]` into the model's variables."""
        self._front.load(index)

    def load_at(self, y: Any) -> Floats:
        """Load a solution with the outcome y, a list or a dictionary by name, and return that.

        With integer variables it is the nearest solution, by the largest share of a range.
        Without them, a point that no solution attains is an error.
        """
        target, contents = by_name(y, "y", self.names), contents_of(self._front)
        if self._nearest is None or contents.link is None or not len(self.points):
            raise InputError(
                "This space has no model, or no point. Pass a saved one to solve(resume=...)."
            )
        sizes = np.maximum(np.abs(self.points).max(axis=0), np.abs(target))
        is_wide = (self.ranges > 0) & (self.ranges < np.inf)
        units = np.where(is_wide, self.ranges, np.where(sizes > 0, sizes, 1.0))
        shares = self._mixture(target, units) if contents.is_convex else None
        if shares is None:
            point, solution = self._nearest(target, units)
        else:
            used = np.flatnonzero(shares).tolist()
            x = shares[used] @ [contents.stored[place].unpacked() for place in used]
            point, solution = shares @ self.points, Packed(x)
        if contents.is_convex and (np.abs(point - target) > tolerances.SOLVED_VALUE * units).any():
            raise InputError(
                f"No solution attains {target.tolist()}. The nearest has {point.tolist()}."
            )
        contents.link.load(solution)
        return read_only(point + 0.0)

    def _mixture(self, target: Floats, units: Floats) -> Floats | None:
        rows = np.vstack([((self.points - target) / units).T, np.ones(len(self.points))])
        sums = np.eye(len(rows))[-1]
        found = open_session(LinearProgram.build(rows, sums, sums, 0)).minimize(0 * rows[-1])
        return found.x if len(found.x) else None

    def sample(self, count: int, seed: Any = None) -> Floats:
        """`count` points of `inner`, one a row, drawn uniformly.

        Beyond seven dimensions they come from a random walk, which is uniform only in the limit.
        """
        if len(self.directions) or not len(self.points):
            raise InputError(
                "An unbounded or empty space has no uniform samples. Bound the coordinates."
            )
        return uniform(
            self.points, as_count(count, "count", most=10**7), np.random.default_rng(seed)
        )

    def plot(self, coordinates: Any = None, ax: Any = None, **style: Any) -> Any:
        """Draw each pair of up to 8 coordinates, by default the first ones, with the gap shaded.

        Return the matplotlib axes: one for two coordinates, and else an array of them, which `ax`
        takes back to draw another space. `style` may have a `color` and a `label`.
        """
        return outputs.draw(self, coordinates=coordinates, ax=ax, **style)

    def to_dataframe(self, solutions: Any = False) -> Any:
        """A pandas table with a row for each point; `solutions` is as for a `Front`."""
        return self._front.to_dataframe(solutions)

    def to_csv(self, path: outputs.FilePath, *, solutions: Any = False) -> None:
        """Write the table of `to_dataframe`, with a header."""
        self._front.to_csv(path, solutions=solutions)

    def to_html(self, path: outputs.FilePath | None = None, *, solutions: Any = False) -> Any:
        """Write a page for exploring the space, as `Front.to_html` does for a front."""
        return outputs.page(self, path, solutions=solutions)

    def save(self, path: outputs.FilePath) -> None:
        """Write what the search has found, for `read_space` and `solve(resume=path)`."""
        outputs.save(self, path)

    def __repr__(self) -> str:
        reason = f"; {self.message}" if self.message else ""
        return f"<Space {summary(self)}, {self.solves} solves{reason}>"


def summary(space: Space) -> str:
    gap, count = space.relative_gap, len(space.points)
    within = f" (within {100 * gap:.3g}% of the ranges)" * (0 < gap < np.inf)
    rays = f" and {len(space.directions)} rays" * bool(len(space.directions))
    points = counted(count, "point")
    return f"{space.status}{within}: {points}{rays} in {len(space.names)} coordinates"


def front_in(space: Space) -> Front:
    """Its points and findings, which are kept as those of a front."""
    return space._front
