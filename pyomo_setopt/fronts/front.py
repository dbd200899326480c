"""`Front`: the result of an enumeration, in the user's senses and units."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from pyomo_setopt import outputs, tolerances
from pyomo_setopt.arrays import Flags, Floats, as_vector, plain, read_only
from pyomo_setopt.errors import InputError, counted
from pyomo_setopt.fronts.findings import Findings, Image
from pyomo_setopt.fronts.indicators import Attained, distance, hypervolume
from pyomo_setopt.fronts.problem import Packed
from pyomo_setopt.fronts.ranges import ranges_among
from pyomo_setopt.fronts.solutions import ModelLink, Solutions
from pyomo_setopt.fronts.weights import WeightRegions, facet_rates
from pyomo_setopt.geometry import Polyhedron
from pyomo_setopt.status import Status


@dataclass(frozen=True, eq=False, repr=False)
class Facets:
    """The facets of the image plus the cone: normals @ y >= offsets, in the user's senses.

    `weights` are the normals with the signs of maximised objectives turned. They are the trade-off
    weights, as `subproblem` takes them, and each has the product 1 with the cone's direction.

    Example:
        >>> A = [[0, 2], [2, 0]]
        >>> facets = so.extreme_points(lambda w: (min(A, key=w.dot), None), 2).facets
        >>> sorted(facets.offsets.round(9).tolist())
        [0.0, 0.0, 1.0]
    """

    normals: Floats
    offsets: Floats
    weights: Floats

    def __len__(self) -> int:
        return len(self.offsets)

    def __repr__(self) -> str:
        return f"<{len(self):,} facets, with normals, offsets and weights>"


class Contents(NamedTuple):
    """What a front holds for loading, saving and resuming."""

    stored: list[Any]
    """The solution of each point, as the search keeps it."""
    findings: Findings
    link: ModelLink | None
    chosen: list[int]
    """The places of the points among the findings."""
    segment_ends: list[tuple[Packed, Packed]]
    is_convex: bool
    """Whether each mixture of its points is attained or beaten."""
    limits: Floats
    """The least and the most of each minimised objective that `within` asked for."""


@dataclass(frozen=True, eq=False, repr=False)
class Front:
    """Efficient points with a solution for each.

    Attributes:
        status: "complete", "approximate", "stopped", "infeasible" or "unbounded".
        kind: "extreme", "all" or "spread": which points it holds.
        points: one row a point, sorted lexicographically.
        directions: the extreme directions of the image plus the cone, scaled to a largest entry
            of 1; a line is two opposite directions.
        facets: its `Facets`; of a stopped front, those that were confirmed.
        gap: how far the true front can lie beyond this one, along the cone's direction.
        solves: how many times the solver or the oracle was called.
        message: why a stopped front stopped, or why no gap is proven.
        names: the objectives' names.
        senses: 1 for each minimised objective and -1 for each maximised one.
        ranges: a positive unit for each objective: its spread over the lexicographic optima.
        relative_gap: a proven g for which each outcome y has a point r <= y + g * ranges. That may
            lie on a segment, or be a mixture of extreme points.
        segments: of an exact frontier, each segment's two ends; its shape is (n, 2, 2).
        closed: whether each of those ends is nondominated, and so among the `points`.
        certified: whether the result rests on no solver's word, since each solve of an LP has a
            checked certificate, or our own branch and bound has proven it.

    Example:
        >>> m = pyo.ConcreteModel()
        >>> m.x = pyo.Var([0, 1], bounds=(0, 4))
        >>> m.demand = pyo.Constraint(expr=m.x[0] + 2 * m.x[1] >= 4)
        >>> m.front = so.EfficientEnumerator(objectives={"a": m.x[0], "b": m.x[1]})
        >>> front = m.front.solve()
        >>> front.load(1)
        >>> front.status == "complete", front.points[1].tolist(), m.x[0].value
        (True, [4.0, 0.0], 4.0)
    """

    status: Status
    kind: str
    points: Floats
    directions: Floats
    facets: Facets
    gap: float
    solves: int
    message: str
    names: tuple[str, ...]
    senses: tuple[int, ...]
    _contents: Contents
    _: KW_ONLY
    ranges: Floats
    relative_gap: float
    segments: Floats
    closed: Flags
    certified: bool

    @property
    def solutions(self) -> Sequence[Any]:
        """For each point, what the oracle returned, or a model's values by variable or by name."""
        stored, link = self._contents.stored, self._contents.link
        return list(stored) if link is None else Solutions(link, link.true_values, stored)

    def load(self, index: int) -> None:
        """Put the solution of `points[index]` into the model's variables.

        Import suffixes named `dual` and `rc` get its prices, in the first objective's unit.
        """
        link = self._link()
        link.load(self._contents.stored[self._checked(index, "point", len(self.points))])

    def load_segment(self, index: int, share: float) -> None:
        """Load a solution at this share of the way from `segments[index, 0]` to its other end."""
        link, place = self._link(), self._checked(index, "segment", len(self.segments))
        if not isinstance(share, Real) or not 0 <= float(share) <= 1:
            raise InputError(f"share must be a number from 0 to 1, not {share!r}.")
        first, last = (solution.unpacked() for solution in self._contents.segment_ends[place])
        link.load(Packed(last if share == 1 else first + float(share) * (last - first)))

    def _link(self) -> ModelLink:
        if self._contents.link is None:
            raise InputError("This front belongs to no model. Read front.solutions[index] instead.")
        return self._contents.link

    def _checked(self, index: Any, what: str, count: int) -> int:
        if not isinstance(index, Integral) or int(index) not in range(-count, count):
            raise InputError(f"There is no {what} {index!r}: the {self.status} front has {count}.")
        return int(index)

    def rates(self, paid: Any, gained: Any, side: str = "better") -> Floats:
        """For each point, how much of one objective a unit of another costs, with the rest held.

        In a MILP the integers stay as they are. NaN stands where no such move exists.

        Args:
            paid, gained: two objectives, by name or by number.
            side: which rate a corner gets: the price of the next unit by which `gained` gets
                "better", or the saving from a unit by which it gets "worse".
        """
        first, second = (place_of(key, "rates", self.names) for key in (paid, gained))
        if first == second or side not in ("better", "worse"):
            raise InputError(
                'rates needs two different objectives, and the side "better" or "worse".'
            )
        points = self.points * self.senses
        contents = self._contents
        way = 1 if side == "worse" else -1
        if not len(points):
            return np.zeros(0)
        is_plain = np.array_equal(
            np.unique(self.directions * self.senses, axis=0)[::-1], np.eye(len(self.senses))
        )
        is_whole = self.status is Status.COMPLETE and np.isinf(contents.limits).all()
        if is_whole and is_plain and self.kind == "extreme" and contents.is_convex:
            return facet_rates(points, self.facets.weights, self.facets.offsets, first, second, way)
        if not hasattr(contents.link, "rates"):
            raise InputError(
                "The rates of this front need its model. Pass it to solve(resume=...)."
            )
        return np.asarray(contents.link.rates(points, contents.stored, first, second, way))  # type: ignore[union-attr]

    @property
    def weight_regions(self) -> Sequence[Polyhedron]:
        """For each extreme point, the weights for which it is optimal. They sum to 1."""
        if self.kind != "extreme" or self.status is not Status.COMPLETE:
            raise InputError('Regions of weights need a complete front of points="extreme".')
        return WeightRegions(self.points * self.senses, self.facets.weights, self.facets.offsets)

    def plot_weights(self, ax: Any = None) -> Any:
        """Draw the `weight_regions` of two or three objectives; return the matplotlib axes."""
        return outputs.draw(self.weight_regions, names=self.names, ax=ax)

    def knee(self) -> int:
        """The index of the point that bulges most: it has the least sum of shares of the ranges.

        With two objectives, it lies farthest beyond the line between the ends.
        """
        self._checked(0, "point", len(self.points))
        points = self.points * self.senses
        return int(((points - points.min(axis=0)) / self.ranges).sum(axis=1).argmin())

    def hypervolume(self, reference: Any) -> float:
        """The volume that the front dominates, up to a reference point that is worse.

        Segments, and the mixtures of a convex front's points, count too. `reference` is a list or a
        dictionary by name. With three or more objectives, mere points need the "hypervolume" extra.
        """
        corner = by_name(reference, "reference", self.names)
        return hypervolume(self._attained(), corner * self.senses)

    def distance(self, other: Front) -> float:
        """The least g for which each outcome y of `other` has one here below y + g * ranges.

        It is 0 or less if this front covers the other. Segments and mixtures count, where they
        are attained.
        """
        if not isinstance(other, Front) or (other.names, other.senses) != (self.names, self.senses):
            raise InputError("distance needs another front with the same objectives and senses.")
        return distance(self._attained(), other._attained(), self.ranges)

    def _attained(self) -> Attained:
        rays = np.reshape(self._contents.findings.directions, (-1, len(self.senses)))
        points, is_convex = self.points * self.senses, self._contents.is_convex
        return Attained(
            points, self.segments * self.senses, rays[: len(rays) * is_convex], is_convex
        )

    def plot(self, ax: Any = None, *, solutions: Any = None, along: Any = 0, **style: Any) -> Any:
        """Draw the front, its facets, or parallel coordinates; return the matplotlib axes.

        With `solutions`, as in `to_dataframe`, draw those against the objective `along` instead.
        `style` is that of matplotlib's lines, such as `color`, `marker` or `label`.
        """
        return outputs.draw(self, ax=ax, solutions=solutions, along=along, **style)

    def to_dataframe(self, solutions: Any = False, *, segments: bool = False) -> Any:
        """A pandas table with a row for each point.

        Args:
            solutions: further columns: True for every variable, or a list of variables and
                expressions, or a dictionary that names them.
            segments: give a row for each end of each segment instead.
        """
        return outputs.data_frame(self, solutions=solutions, segments=segments)

    def to_csv(
        self, path: outputs.FilePath, *, solutions: Any = False, segments: bool = False
    ) -> None:
        """Write the table of `to_dataframe`, with a header."""
        outputs.write_csv(self, path, solutions=solutions, segments=segments)

    def to_html(self, path: outputs.FilePath | None = None, *, solutions: Any = False) -> Any:
        """Write a page for exploring the front, which works offline. It needs the "html" extra.

        `solutions` are the decisions to show, as in `to_dataframe`. The result is the page, which
        a notebook displays, and whose `text` is its HTML.
        """
        return outputs.page(self, path, solutions=solutions)

    def save(self, path: outputs.FilePath) -> None:
        """Write what the search has found, so that `solve(resume=path)` can go on from there."""
        outputs.save(self, path)

    def __repr__(self) -> str:
        reason = f"; {self.message}" if self.message else ""
        proof = ", certified without a solver" * (
            self.certified and self.kind == "all" and not self._contents.is_convex
        )
        return f"<Front {headline(self)}, {self.solves} solves{proof}{reason}>"


def front_of(
    image: Image,
    kind: str,
    names: Sequence[str],
    senses: Sequence[int],
    link: ModelLink | None = None,
    *,
    is_convex: bool = False,
    limits: Floats | None = None,
) -> Front:
    """A search's result, turned into the user's senses and sorted."""
    signs = np.array(senses, dtype=float)
    points, directions = image.points * signs + 0.0, image.directions * signs + 0.0
    directions /= np.abs(directions).max(axis=1, keepdims=True)
    order, facet_order = _lexicographic(points), _lexicographic(image.normals)
    weights = read_only(image.normals[facet_order])
    found, chosen = image.findings, [image.chosen[place] for place in order]
    places, closed = _segments(found, signs)
    ends = np.reshape([found.points[place] for place in places.flat], (-1, 2, len(signs)))
    pairs = [(found.solutions[first], found.solutions[last]) for first, last in places.tolist()]
    return Front(
        image.status,
        kind,
        read_only(points[order]),
        read_only(directions[_lexicographic(directions)]),
        Facets(read_only(weights * signs + 0.0), read_only(image.offsets[facet_order]), weights),
        image.gap,
        image.findings.solves,
        image.message,
        tuple(names),
        tuple(senses),
        Contents(
            [found.solutions[place] for place in chosen],
            found,
            link,
            chosen,
            pairs,
            is_convex,
            no_limits(len(signs)) if limits is None else limits,
        ),
        ranges=read_only(
            np.array(ranges_among(image.points) if image.ranges is None else image.ranges)
        ),
        relative_gap=image.relative_gap,
        segments=read_only(ends * signs + 0.0),
        closed=read_only(closed),
        certified=image.certified and image.status is not Status.STOPPED,
    )


def _segments(found: Findings, signs: Floats) -> tuple[np.ndarray, Flags]:
    """The places of the segments' ends and which are closed, sorted as the user sees them."""
    rows = np.array(found.segments, dtype=np.intp).reshape(-1, 4)
    ends = np.reshape([found.points[i] for i in rows[:, :2].flat], (-1, 2, len(signs))) * signs
    turned = np.array([tuple(first) > tuple(last) for first, last in ends.tolist()], dtype=bool)
    rows[turned], ends[turned] = rows[turned][:, [1, 0, 3, 2]], ends[turned, ::-1]
    rows = rows[_lexicographic(ends[:, 0])]
    return rows[:, :2], rows[:, 2:] > 0


def no_limits(size: int) -> Floats:
    return np.repeat([[-np.inf], [np.inf]], size, axis=1)


def place_of(key: Any, what: str, names: Sequence[str]) -> int:
    """The number of the objective that a number, a name or a Pyomo component stands for."""
    key = plain(getattr(key, "name", key))
    if isinstance(key, str) and names.count(key) == 1:
        return names.index(key)
    if isinstance(key, Integral) and not isinstance(key, bool) and 0 <= int(key) < len(names):
        return int(key)
    raise InputError(
        f"{what} holds {key!r}, which is not one of {list(names)} or their numbers, "
        f"0 to {len(names) - 1}."
    )


def by_name(given: Any, what: str, names: Sequence[str], default: float | None = None) -> Floats:
    """A number for each name, from a list, or from a dictionary that may rely on the `default`."""
    if hasattr(given, "keys"):  # also a row of a data frame
        by_place = {place_of(key, what, names): value for key, value in given.items()}
        if default is None and len(by_place) < len(names):
            raise InputError(f"{what} must have an entry for each of {list(names)}.")
        given = [by_place.get(place, default) for place in range(len(names))]
    return as_vector(given, what, len(names))


def contents_of(front: Front) -> Contents:
    return front._contents


def headline(front: Front) -> str:
    kind = front.kind.replace("all", "nondominated")
    gap = share = ""
    if front.status is Status.APPROXIMATE and front.relative_gap == np.inf:
        gap = " (no proven gap)"
    elif front.status in (Status.APPROXIMATE, Status.STOPPED) and front.relative_gap < np.inf:
        within = f"within {100 * front.relative_gap:.3g}% of the ranges"
        gap = f" ({within})"
        if front.status is Status.APPROXIMATE and kind == "extreme":
            gap, share = f" (gap {front.gap:.3g})", f", {within}"
    parts = [counted(len(front.points), f"{kind} point")]
    parts += [counted(len(front.segments), "segment")] if len(front.segments) else []
    return f"{front.status}{gap}: {' and '.join(parts)}{share}"


def _lexicographic(rows: Floats) -> np.ndarray:
    """The order of the rows, in which values that differ only by rounding count as equal."""
    if not len(rows):
        return np.zeros(0, dtype=np.intp)
    ranks = []
    for column in rows.T:
        order = np.argsort(column)
        steps = (
            np.diff(column[order])
            > tolerances.ROUNDING * np.abs(column[order[1:]]) * (column % 1).any()
        )
        rank = np.empty(len(column), dtype=np.intp)
        rank[order] = np.concatenate([[0], np.cumsum(steps)])
        ranks.append(rank)
    return np.lexsort(ranks[::-1])
