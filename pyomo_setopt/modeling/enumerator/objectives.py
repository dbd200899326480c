"""An enumerator's objectives as the user gave them, followed through changes of the model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from pyomo.core.base.block import BlockData
from pyomo.core.base.component_namer import index_repr
from pyomo.core.base.indexed_component import IndexedComponent
from pyomo.core.base.objective import ObjectiveData

from pyomo_setopt.errors import InputError
from pyomo_setopt.fronts import MOST_OBJECTIVES
from pyomo_setopt.geometry import AnySet
from pyomo_setopt.geometry.bodies import entries
from pyomo_setopt.modeling.reading import Rewriting
from pyomo_setopt.modeling.terms import terms_in


class Objectives:
    """Pyomo objectives or expressions, from a list or a dictionary. `what` names the argument."""

    def __init__(self, objectives: Any, what: str = "objectives") -> None:
        _refuse_set(objectives)
        if isinstance(objectives, str) or not isinstance(objectives, Iterable):
            raise InputError(
                f"{what} must be a list or a dictionary of Pyomo objectives or expressions."
            )
        given = [objectives] if isinstance(objectives, IndexedComponent) else objectives
        self._what, self._names = what.removesuffix("s"), list[str]()
        if isinstance(objectives, Mapping) and all(isinstance(key, str) for key in objectives):
            given = objectives.values()
            self._names = [name for pair in objectives.items() for name in _named(*pair)]
        elif isinstance(objectives, dict) and not any(hasattr(key, "ctype") for key in objectives):
            raise InputError(f"The keys of {what} are their names, so they must be strings.")
        self._given = [member for entry in given for member in _members(entry)]
        if not 1 <= len(self._given) <= MOST_OBJECTIVES:
            raise InputError(f"{what} must have from 1 to {MOST_OBJECTIVES} entries.")
        for objective in self._given:
            terms_in(expression_of(objective, f"Each {self._what}"))  # refuses a foreign variable
        self._places = {
            number: (o.parent_component(), o.index())
            for number, o in enumerate(self._given)
            if isinstance(o, ObjectiveData)
        }
        self.factors = np.ones(len(self._given))
        """By which core.scale_model has scaled each."""

    def __len__(self) -> int:
        return len(self._given)

    @property
    def given(self) -> list[Any]:
        """Discretisation builds the members of an indexed Objective anew."""
        for number, (component, index) in self._places.items():
            if component.is_indexed() and index in component:
                self._given[number] = component[index]
        return self._given

    @property
    def names(self) -> list[str]:
        return self._names or [
            o.name if hasattr(o, "parent_component") else f"{self._what} {number}"
            for number, o in enumerate(self.given, 1)
        ]

    @property
    def senses(self) -> list[int]:
        return [int(o.sense) if isinstance(o, ObjectiveData) else 1 for o in self.given]

    @property
    def expressions(self) -> list[Any]:
        return [expression_of(o, "") for o in self.given]

    def to_rewrite(self) -> list[Any]:
        self._names = self.names
        return self.given

    def rewrite(self, rewriting: Rewriting) -> None:
        for number, objective in enumerate(self._given):
            if number in self._places and rewriting.scales:  # it is scaled where it is declared
                self.factors[number] *= rewriting.declared_factor(objective)
            else:
                self._given[number] = rewriting(objective)


def _members(entry: Any) -> list[Any]:
    indexed = isinstance(entry, IndexedComponent) and entry.is_indexed()
    return list(entry.values()) if indexed else [entry]


def _named(name: str, entry: Any) -> list[str]:
    indexed = isinstance(entry, IndexedComponent) and entry.is_indexed()
    return [f"{name}{index_repr(index)}" for index in entry] if indexed else [name]


def _refuse_set(given: Any) -> None:
    if isinstance(given, AnySet):
        raise InputError(
            f"An objective must be a number, not a {type(given).__name__}. To find the best sets, "
            "use so.SetObjective(outcomes=...)."
        )


def expression_of(given: Any, name: str) -> Any:
    _refuse_set(given)
    if isinstance(given, ObjectiveData):
        return given.expr
    if isinstance(given, bool | np.bool_) or getattr(given, "is_logical_type", lambda: False)():
        raise InputError(f"{name} must be a numeric expression, not the condition {given}.")
    if isinstance(given, BlockData):
        raise InputError(f"{name} is the block {given.name}; for a term, use {given.name}.expr.")
    return entries.as_entries([given], name, 1, 1).tolist()[0]
