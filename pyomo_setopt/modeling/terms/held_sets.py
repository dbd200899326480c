"""The expressions that a term's sets hold, as they are stored: no block is read for them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.core.base.objective import ObjectiveData

from pyomo_setopt.errors import InputError
from pyomo_setopt.geometry.bodies import Body, Hull, Meet, Part, Region, entries
from pyomo_setopt.modeling.reading import Rewriting


def _source(part: Part) -> Any:
    return part.source if isinstance(part, Region) else None


def sources(body: Body) -> list[Any]:
    """What reads the blocks of a set that `feasible_set` has made."""
    return [source for source in map(_source, body.parts) if source is not None]


def stored(body: Body) -> Iterator[Any]:
    return _symbolic([body.offset, *(a for p in body.parts for a in p.arrays())])


def coordinates(body: Body) -> Iterator[Any]:
    """The expressions that are in the units of the set's points."""
    arrays = [body.offset]
    for part in body.parts:
        if isinstance(part, Hull):
            arrays.append(part.points)
        elif part.source is not None:
            arrays.append(_source(part).coordinates)
        else:
            arrays.append(part.full_matrix() if entries.is_symbolic(part.matrix) else part.rhs)
    return _symbolic(arrays)


def refuse_gains(body: Body) -> None:
    """Refuse a coordinate that is a maximised Objective, since sets are ordered as losses."""
    for entry in coordinates(body):
        if isinstance(entry, ObjectiveData) and not entry.is_minimizing():
            raise InputError(
                f"{entry.name} is maximised, but the points of a set are minimised. Put "
                f"-{entry.name} into the set, or {entry.name}.expr to minimise it."
            )


def _symbolic(arrays: Iterable[np.ndarray]) -> Iterator[Any]:
    flat = (entry for array in filter(entries.is_symbolic, arrays) for entry in array.flat)
    return (entry for entry in flat if not entries.is_number(entry))


def rewritten(body: Body, rewriting: Rewriting) -> Body:
    """The same set in the variables that a transformation has put in place of its own."""
    if not body.is_symbolic:
        return body
    parts = tuple(_rewritten(part, rewriting) for part in body.parts)
    return Body(parts, entries.mapped(body.offset, rewriting))


def _rewritten(part: Part, rewriting: Rewriting) -> Part:
    source = _source(part)
    if isinstance(part, Hull) or source is None:
        return part.mapped(rewriting)
    if isinstance(source, Meet):
        meet = Meet(rewritten(source.first, rewriting), rewritten(source.second, rewriting))
        return replace(part, source=meet)
    # The block's constraints are read anew, in the scaled variables.
    shrunk = np.diag([1 / rewriting.factor(variable) for variable in source.variables])
    matrix = entries.product(entries.mapped(part.full_matrix(), rewriting), shrunk)
    return replace(part, matrix=matrix, source=source.rewritten(rewriting))
