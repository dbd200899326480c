"""`SetFamily`: the minimal solutions of a set objective, with their sets."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from typing import Any, NamedTuple, Protocol

from pyomo_setopt import outputs
from pyomo_setopt.arrays import Floats
from pyomo_setopt.errors import InputError, counted
from pyomo_setopt.fronts import ModelLink, Packed, Solutions
from pyomo_setopt.geometry import AnySet, Cone, Polyhedron
from pyomo_setopt.set_optimization.work import Found, Job
from pyomo_setopt.status import Status


class SetLink(Protocol):
    """The way from a solution back to a model, and to its set."""

    @property
    def model(self) -> ModelLink: ...

    @property
    def fingerprint(self) -> str: ...

    def set_at(self, x: Floats) -> AnySet: ...

    def directions_at(self, x: Floats) -> AnySet:
        """What a set gains, at least, when the decisions move by the direction x."""

    def points_at(self, x: Floats) -> Floats | None:
        """The points from which the set is made, if it is given by points."""


@dataclass(frozen=True, eq=False)
class StoredSets:
    """The link of a family without a model. Its keys are the solutions' bytes."""

    model: ModelLink
    fingerprint: str = ""
    sets: dict[bytes, AnySet] = field(default_factory=dict)
    direction_sets: dict[bytes, AnySet] = field(default_factory=dict)
    points: dict[bytes, Floats] = field(default_factory=dict)

    def set_at(self, x: Floats) -> AnySet:
        return self.sets[x.tobytes()]

    def directions_at(self, x: Floats) -> AnySet:
        return self.direction_sets[x.tobytes()]

    def points_at(self, x: Floats) -> Floats | None:
        return self.points.get(x.tobytes())


class _Contents(NamedTuple):
    found: Found
    link: SetLink
    cone: Cone


@dataclass(frozen=True, eq=False, repr=False)
class SetFamily:
    """Minimal solutions: no other solution's set precedes theirs without being preceded by it.

    Attributes:
        status: "complete", "approximate", "stopped", "infeasible", or "unbounded" if no solution
            is minimal.
        kind: "extreme" if the sets span the upper image, "all" if there is a solution for each
            minimal set, or "sample".
        relation: "lower", "upper" or "set_less", under which the sets are minimal.
        concept: "minimal", or the other sense in which the solutions are robust.
        solves: how many times the solver was called.
        message: why a family stopped, or what is not proven of it.
        names: the names of the outcomes' coordinates.

    Example:
        >>> m = pyo.ConcreteModel()
        >>> m.x = pyo.Var(domain=pyo.Binary)
        >>> scenarios = so.FiniteSet([[1 + m.x, 5], [5, 1 + m.x]])
        >>> m.choice = so.SetObjective(outcomes=scenarios, relation="upper")
        >>> family = m.choice.solve()
        >>> family.status == "complete", family.sets[0].points.tolist()
        (True, [[1.0, 5.0], [5.0, 1.0]])
    """

    status: Status
    kind: str
    relation: str
    concept: str
    solves: int
    message: str
    names: tuple[str, ...]
    _contents: _Contents

    @cached_property
    def sets(self) -> list[AnySet]:
        """The constant set of each solution."""
        return [self._contents.link.set_at(x) for x in self._contents.found.solutions]

    @property
    def solutions(self) -> Sequence[Any]:
        """For each set, the decisions' values, by variable or by name."""
        return self._named(self._contents.found.solutions)

    @property
    def directions(self) -> Sequence[Any]:
        """Moves of the decisions that make the upper image's unbounded rest, as `solutions`."""
        return self._named(self._contents.found.directions)

    @cached_property
    def direction_sets(self) -> list[AnySet]:
        """For each of the `directions`, a set that is added to F(x) when x moves by it."""
        return [self._contents.link.directions_at(x) for x in self._contents.found.directions]

    @property
    def relative_gap(self) -> float:
        """A proven g for which each vertex v of the upper image has v + g * ranges in some set.

        The ranges are those of the upper image. Of scenarios it is 0 if none is missing, else inf.
        """
        return 0.0 if self.status is Status.COMPLETE else self._contents.found.gap

    @cached_property
    def upper_image(self) -> Polyhedron | None:
        """Of designs: the hull of all solutions' sets plus the cone, if known."""
        image = self._contents.found.image
        return None if image is None else Polyhedron.from_points(image.points, image.directions)

    def _named(self, stored: list[Floats]) -> Solutions:
        model = self._contents.link.model
        return Solutions(model, model.values, [Packed(x) for x in stored])

    def load(self, index: int) -> None:
        """Put the solution of `sets[index]` into the model's decision variables."""
        stored = self._contents.found.solutions
        if not isinstance(index, Integral) or int(index) not in range(-len(stored), len(stored)):
            raise InputError(
                f"There is no set {index!r}: the {self.status} family has {len(stored)}."
            )
        self._contents.link.model.load(Packed(stored[index]))

    def plot(self, ax: Any = None, *, indices: Any = None, labels: Any = None, **style: Any) -> Any:
        """Draw sets in two or three dimensions, over the upper image; return the matplotlib axes.

        `indices` chooses the sets; by default at most 10 are drawn, evenly taken. `labels` has a
        name for each set of the family. `color` and `alpha` set their look.
        """
        return outputs.draw(self, ax=ax, indices=indices, labels=labels, **style)

    def to_dataframe(self) -> Any:
        """A pandas table with a row for each solution: its decisions, then any listed points."""
        return outputs.data_frame(self)

    def to_html(self, path: outputs.FilePath | None = None, *, solutions: Any = True) -> Any:
        """Write a page on which one picks outcomes, and sees which solutions keep them open.

        Under "upper" it shows which guarantee them. The rest is as in `Front.to_html`.
        """
        return outputs.page(self, path, solutions=solutions)

    def save(self, path: outputs.FilePath) -> None:
        """Write the solutions and their sets, for `read_family` and `solve(resume=path)`."""
        outputs.save(self, path)

    def __repr__(self) -> str:
        reason = f"; {self.message}" if self.message else ""
        return f"<SetFamily {summary(self)}, {self.solves} solves{reason}>"


def family_of(
    found: Found, job: Job, concept: str, link: SetLink, names: tuple[str, ...]
) -> SetFamily:
    what, contents = (found.kind, job.relation, concept), _Contents(found, link, job.cone)
    return SetFamily(found.status, *what, found.solves, found.message, names, contents)


def link_of(family: SetFamily) -> _Contents:
    return family._contents


def summary(family: SetFamily) -> str:
    sets, directions, gap = len(family.solutions), len(family.directions), family.relative_gap
    more = f" and {counted(directions, 'direction')}" * bool(directions)
    within = f" (within {100 * gap:.3g}% of the ranges)" * (0 < gap < math.inf)
    word = family.concept.removesuffix("efficient")
    noun = "minimal set" if word == "minimal" else f"{word} robust efficient solution".lstrip()
    return f"{family.status}{within}: {counted(sets, noun)}{more} under {family.relation!r}"
