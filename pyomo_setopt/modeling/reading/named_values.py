"""The values of the variables and expressions that a user names, in each of some solutions."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.component_namer import index_repr
from pyomo.core.base.indexed_component import IndexedComponent
from pyomo.core.expr import NumericValue, identify_variables

from pyomo_setopt.arrays import plain
from pyomo_setopt.errors import InputError
from pyomo_setopt.fronts import ModelLink
from pyomo_setopt.modeling.reading.linear import values_kept

Table = tuple[list[str], Iterator[list[float]]]


def decisions(wanted: Any, link: ModelLink | None, solutions: Iterable[Any]) -> Table:
    """Names, and a row for each solution. `wanted` is a flag for all variables, or names some.

    A variable that a solution does not hold gives NaN. The model's values stay as they are.
    """
    if plain(wanted) is False or wanted is None:
        return [], ([] for _ in solutions)
    if link is None:
        raise InputError("This front belongs to no model, so its solutions have no columns.")
    if plain(wanted) is True:
        return list(link.names), (link.true_values(x).tolist() for x in solutions)
    named, places = list(_named(wanted)), {name: place for place, name in enumerate(link.names)}
    variables = list({id(v): v for _, item in named for v in identify_variables(item)}.values())
    sources = [places.get(variable.name) for variable in variables]
    others = [link.fixed.get(variable.name, math.nan) for variable in variables]
    if variables and np.isnan(others).all() and sources == [None] * len(sources):
        raise InputError(
            f"{variables[0].name} is in no objective and no constraint of this result."
        )

    def row(solution: Any) -> list[float]:
        x = link.true_values(solution)
        with values_kept(variables):
            for variable, place, other in zip(variables, sources, others, strict=True):
                value = other if place is None else float(x[place])
                variable.set_value(value, skip_validation=True)
            values = [pyo.value(item, exception=False) for _, item in named]
        return [math.nan if value is None else float(value) + 0.0 for value in values]

    return [name for name, _ in named], map(row, solutions)


def _named(wanted: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(wanted, IndexedComponent | NumericValue):
        wanted = [wanted]
    if isinstance(wanted, str) or not isinstance(wanted, Iterable):
        raise InputError(
            "solutions must be True or False, a list of variables and expressions, or a dictionary "
            f"that names them, not {wanted!r}."
        )
    pairs = wanted.items() if isinstance(wanted, Mapping) else ((None, item) for item in wanted)
    for number, (key, item) in enumerate(pairs, 1):
        default = item.name if hasattr(item, "parent_component") else f"expression {number}"
        name = default if key is None else str(key)
        is_indexed = isinstance(item, IndexedComponent) and item.is_indexed()
        for index, member in item.items() if is_indexed else [(None, item)]:
            if not isinstance(member, NumericValue | float | int):
                hint = "; for a term, use its expr" * isinstance(item, pyo.Block)
                raise InputError(f"{name} in solutions is no variable or numeric expression{hint}.")
            yield name + index_repr(index) if is_indexed else name, member
