"""The table of the six set relations, and a pair of sets brought into their common form."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from pyomo_setopt.arrays import Floats, plain
from pyomo_setopt.errors import InputError
from pyomo_setopt.geometry import order_of, ordering_cone, read_set
from pyomo_setopt.geometry.bodies import Body

Found = tuple[float, dict[str, Floats]]
"""A value and, if it is finite, a point of each set by the set's name."""


@dataclass(frozen=True)
class Relation:
    """How a <= b is quantified over the sets A and B."""

    number: int
    names: tuple[str, ...]
    exists: tuple[bool, bool]
    """For A and for B: whether some point suffices, rather than all being needed."""
    responds: bool = False
    """Whether the point that exists may be chosen anew for each point of the other set."""


RELATIONS = (
    Relation(1, ("certainly", "all"), (False, False)),
    Relation(2, ("uniform_lower",), (True, False)),
    Relation(3, ("lower",), (True, False), responds=True),
    Relation(4, ("uniform_upper",), (False, True)),
    Relation(5, ("upper",), (False, True), responds=True),
    Relation(6, ("possibly", "some"), (True, True)),
)


def find_relation(relation: Any) -> Relation:
    """The relation with this number or name."""
    relation = plain(relation)
    for row in RELATIONS:
        if isinstance(relation, str) and relation.lower().replace("-", "_") in row.names:
            return row
        if isinstance(relation, Integral) and relation is not True and relation == row.number:
            return row
    choices = ", ".join(f'{row.number} or "{row.names[0]}"' for row in RELATIONS)
    raise InputError(f'relation must be one of {choices}, or "set_less", not {relation!r}.')


def parts_of(relation: Any) -> list[Relation]:
    """The relations that must all hold: "set_less" is "lower" and "upper" together."""
    if isinstance(name := plain(relation), str) and name.lower().replace("-", "_") == "set_less":
        return [find_relation("lower"), find_relation("upper")]
    return [find_relation(relation)]


@dataclass(frozen=True)
class Side:
    """One set of a comparison. Its point y adds `weights @ y` to the vector that is judged."""

    name: str
    body: Body
    weights: Floats
    exists: bool
    is_finite: bool = False
    """Whether the set is only the points of its body, which matters if some point suffices."""


@dataclass(frozen=True)
class Comparison:
    """sign * (nested sup and inf over the sides of the largest entry of their sum).

    The weights absorb the cone, the direction and the minus sign of the second set. In this form
    relation 2 is relation 4, and 3 is 5.
    """

    sides: tuple[Side, Side]
    responds: bool
    sign: int = 1
    ranks: Floats | None = None
    """If given, the sets are single points, and these weight the sorted entries of the sum."""

    @classmethod
    def ordered(cls, values: np.ndarray, ranks: Floats) -> Comparison:
        """The ordered median of these entries."""
        axes = np.eye(len(values))
        origin = Side("B", Body((), np.zeros(len(values))), 0 - axes, False)
        return cls((Side("A", Body((), values), axes, False), origin), False, ranks=ranks)

    @classmethod
    def of(
        cls,
        A: Any,
        B: Any,
        relation: Any,
        cone: Any,
        direction: Any,
        kind: Any,
        *,
        is_measured: bool = True,
    ) -> Comparison:
        """Check the arguments that `scalarize` and `SetScalarization` share.

        If only the sign of the value counts, and so it is not measured, any cone will do.
        """
        named = ("A", *read_set(A, "A")), ("B", *read_set(B, "B"))
        if A.dimension != B.dimension:
            raise InputError(
                f"A has dimension {A.dimension} and B has dimension {B.dimension}; only sets of "
                "one dimension can be compared."
            )
        if kind not in ("inf", "sup"):
            raise InputError(f'kind must be "inf" or "sup", not {kind!r}.')
        row = find_relation(relation)
        order = order_of(ordering_cone(cone, A.dimension))
        weights = order.weights(direction) if is_measured else order.judging_rows(direction)
        (a, body_a, finite_a), (b, body_b, finite_b) = named if kind == "inf" else named[::-1]
        sides = (
            Side(a, body_a, weights, row.exists[0], finite_a),
            Side(b, body_b, 0 - weights, row.exists[1], finite_b),
        )
        return cls(sides, row.responds, 1 if kind == "inf" else -1)

    @property
    def exists(self) -> list[Side]:
        return [side for side in self.sides if side.exists]

    @property
    def for_all(self) -> list[Side]:
        return [side for side in self.sides if not side.exists]
