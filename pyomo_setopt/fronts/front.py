"""`Front`: the result of an enumeration, in the user's senses and units."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any, NamedTuple, Protocol

import numpy as np

from pyomo_setopt import outputs, tolerances
from pyomo_setopt.arrays import Floats, read_only
from pyomo_setopt.errors import InputError
from pyomo_setopt.fronts.findings import Findings, Image
from pyomo_setopt.status import Status


@dataclass(frozen=True, eq=False)
class Facets:
    """The facets of the image plus the cone: normals @ y >= offsets, in the user's senses.

    `weights` are the normals with the signs of maximised objectives turned. They are the trade-off
    weights, as `subproblem` takes them, and each has the product 1 with the cone's direction.
    """

    normals: Floats
    offsets: Floats
    weights: Floats

    def __len__(self) -> int:
        return len(self.offsets)


class ModelLink(Protocol):
    """The way from a stored solution back to a model."""

    @property
    def names(self) -> list[str]: ...

    @property
    def fingerprint(self) -> str: ...

    def values(self, solution: Any) -> Floats:
        """The values of the variables in `names`."""

    def load(self, solution: Any) -> None: ...


class Contents(NamedTuple):
    """What a front holds for loading, saving and resuming."""

    stored: list[Any]
    """The solution of each point, as the search keeps it."""
    findings: Findings
    link: ModelLink | None


@dataclass(frozen=True, eq=False, repr=False)
class Front:
    """Efficient points with a solution for each.

    Attributes:
        status: "complete", "approximate", "stopped", "infeasible" or "unbounded".
        kind: "extreme" or "all": which points it holds.
        points: one row a point, sorted lexicographically.
        directions: the extreme directions of the image plus the cone, scaled to a largest entry
            of 1; a line is two opposite directions.
        facets: its `Facets`; of a stopped front, those that were confirmed.
        gap: how far the true front can lie beyond this one, along the cone's direction.
        solves: how many times the solver or the oracle was called.
        message: why a stopped front stopped.
        names: the objectives' names.
        senses: 1 for each minimised objective and -1 for each maximised one.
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

    @property
    def solutions(self) -> Sequence[Any]:
        """For each point, what the oracle returned, or a model's values by variable name."""
        stored, _, link = self._contents
        return list(stored) if link is None else _NamedValues(link, stored)

    def load(self, index: int) -> None:
        """Put the solution of `points[index]` into the model's variables."""
        stored, _, link = self._contents
        if link is None:
            raise InputError("This front belongs to no model. Read front.solutions[index] instead.")
        count = len(self.points)
        if not isinstance(index, Integral) or int(index) not in range(-count, count):
            raise InputError(f"There is no point {index!r}: the {self.status} front has {count}.")
        link.load(stored[int(index)])

    def plot(self, ax: Any = None) -> Any:
        """Draw the front, its facets, or parallel coordinates; return the matplotlib axes."""
        return outputs.draw(self, ax=ax)

    def to_csv(self, path: outputs.FilePath, *, solutions: bool = False) -> None:
        """Write a header and one row for each point; with `solutions`, its variables too."""
        outputs.write_csv(self, path, solutions=solutions)

    def save(self, path: outputs.FilePath) -> None:
        """Write what the search has found, so that `solve(resume=path)` can go on from there."""
        outputs.save(self, path)

    def __repr__(self) -> str:
        reason = f"; {self.message}" if self.message else ""
        return f"<Front {headline(self)}, {self.solves} solves{reason}>"


def front_of(
    image: Image,
    kind: str,
    names: Sequence[str],
    senses: Sequence[int],
    link: ModelLink | None = None,
) -> Front:
    """A search's result, turned into the user's senses and sorted."""
    signs = np.array(senses, dtype=float)
    points, directions = image.points * signs + 0.0, image.directions * signs + 0.0
    directions /= np.abs(directions).max(axis=1, keepdims=True)
    order, facet_order = _lexicographic(points), _lexicographic(image.normals)
    weights = read_only(image.normals[facet_order])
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
            [image.findings.solutions[image.chosen[place]] for place in order], image.findings, link
        ),
    )


def contents_of(front: Front) -> Contents:
    return front._contents


def headline(front: Front) -> str:
    kind = "extreme" if front.kind == "extreme" else "nondominated"
    gap = f" (gap {front.gap:.3g})" if front.status is Status.APPROXIMATE else ""
    return f"{front.status}{gap}: {len(front.points)} {kind} point{'s' * (len(front.points) != 1)}"


class _NamedValues(Sequence[Any]):
    def __init__(self, link: ModelLink, stored: list[Any]) -> None:
        self._link, self._stored = link, stored

    def __len__(self) -> int:
        return len(self._stored)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return _NamedValues(self._link, self._stored[index])
        values = self._link.values(self._stored[index]).tolist()
        return dict(zip(self._link.names, values, strict=True))


def _lexicographic(rows: Floats) -> np.ndarray:
    """The order of the rows, in which values that differ only by rounding count as equal."""
    if not len(rows):
        return np.zeros(0, dtype=np.intp)
    ranks = []
    for column in rows.T:
        order = np.argsort(column)
        steps = np.diff(column[order]) > tolerances.ROUNDING * np.abs(column).max()
        rank = np.empty(len(column), dtype=np.intp)
        rank[order] = np.concatenate([[0], np.cumsum(steps)])
        ranks.append(rank)
    return np.lexsort(ranks[::-1])
