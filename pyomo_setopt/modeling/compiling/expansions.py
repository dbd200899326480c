"""The components that an enumerator turns into linear constraints on its copy, or refuses."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name
from pyomo.dae import ContinuousSet
from pyomo.gdp import Disjunct, Disjunction, GDP_Error
from pyomo.network import Arc, Port

from pyomo_setopt.deadline import Deadline
from pyomo_setopt.errors import ModelError
from pyomo_setopt.modeling.reading import (
    Bounds,
    Interval,
    MissingBoundError,
    blocks,
    bounds_of,
    drop_units,
    is_disjunct,
    is_guard,
    members,
    undiscretised,
)

LOGIC = (Disjunct, Disjunction, pyo.LogicalConstraint)
EXPANDED = (*LOGIC, Arc, pyo.SOSConstraint)
_UNDERSTOOD = {
    *(*EXPANDED, pyo.Block, pyo.Constraint, pyo.Objective, pyo.Var, pyo.BooleanVar, pyo.Expression),
    *(pyo.Param, pyo.Set, pyo.SetOf, pyo.RangeSet, ContinuousSet, pyo.Suffix, Port, pyo.Connector),
    *(pyo.ExternalFunction, pyo.BuildAction, pyo.BuildCheck),
}


def holds(walked: Iterable[Any], ctypes: Iterable[type]) -> bool:
    """Whether one of these blocks has an active component of one of these types."""
    return any(True for block in walked for ctype in ctypes for _ in members(block, ctype))


def refuse_unknown(model: Any) -> None:
    """Refuse whatever might restrict the model's variables in a way that we would not see."""
    if problem := undiscretised(model):
        raise ModelError(problem)
    for block in blocks(model):
        for suffix in block.component_map(pyo.Suffix, active=True).values():
            if suffix.local_name == "sosno" and suffix.export_enabled() and any(suffix.values()):
                raise ModelError(
                    f"The suffix {suffix.name} gives special ordered sets, which only some solvers "
                    "read. Declare each as a pyo.SOSConstraint."
                )
        for component in block.component_map().values():
            if component.ctype not in _UNDERSTOOD and _is_in_force(component):
                raise ModelError(
                    f"{component.name} is a {component.ctype.__name__}, which the enumerator does "
                    "not handle. Transform it into linear constraints, or deactivate it."
                )


def _is_in_force(component: Any) -> bool:
    parts = component.values() if component.is_indexed() else [component]
    return component.active and any(getattr(part, "active", True) for part in parts)


def expand_arcs(model: Any) -> None:
    if holds(blocks(model), [Arc]):
        try:
            pyo.TransformationFactory("network.expand_arcs").apply_to(model)
        except ValueError as error:
            raise ModelError(f"The model's arcs cannot be expanded: {error}") from None


def expand_logic(model: Any) -> None:
    if not holds(blocks(model), LOGIC):
        return
    try:
        pyo.TransformationFactory("gdp.bigm").apply_to(model)
        pyo.TransformationFactory("core.logical_to_linear").apply_to(model)
    except (GDP_Error, ValueError) as error:
        raise ModelError(
            f"The model's disjunctions have no big-M form ({error}). Bound their variables, or "
            "apply a pyomo.gdp transformation first."
        ) from None


def in_order(sos: Any) -> list[Any]:
    """The variables of a special ordered set, by their weights."""
    return [variable for variable, _ in sorted(sos.get_items(), key=lambda i: pyo.value(i[1]))]


def expand_sos(model: Any, deadline: Deadline) -> None:
    """Give each special ordered set a binary variable for each run that may be nonzero."""
    sets = [sos for block in blocks(model) for sos in members(block, pyo.SOSConstraint)]
    if not sets:
        return
    ranges, added = _SosBounds(model, deadline), []
    for sos in sets:
        variables, level = in_order(sos), sos.level
        block = pyo.Block(concrete=True)
        if len(variables) > level:
            block.run = pyo.Var(range(len(variables) - level + 1), domain=pyo.Binary)
            block.one_run = pyo.Constraint(expr=sum(block.run.values()) == 1)
            block.limits = pyo.ConstraintList()
            for place, variable in enumerate(variables):
                runs = range(max(place - level + 1, 0), min(place + 1, len(block.run)))
                may_differ = sum(block.run[start] for start in runs)
                lower, upper = ranges.of(variable, sos)
                block.limits.add(lower * may_differ <= variable)
                block.limits.add(variable <= upper * may_differ)
        drop_units(block, [block])
        added.append(block)
    for sos, block in zip(sets, added, strict=True):
        home = sos.parent_block()
        home.add_component(unique_component_name(home, "_setopt_sos"), block)
        sos.deactivate()


class _SosBounds:
    """Proven bounds: by propagation where that suffices, and else from LPs."""

    def __init__(self, model: Any, deadline: Deadline) -> None:
        self._model = model
        self._bounds = Bounds(model, self._constraints, deadline)

    def _constraints(self) -> Iterator[Any]:
        for block in blocks(
            self._model, lambda b: b.active and not (is_disjunct(b) or is_guard(b))
        ):
            yield from members(block, pyo.Constraint)

    def of(self, variable: Any, sos: Any) -> Interval:
        lower, upper = bounds_of(variable) if variable.fixed else self._bounds.ranges.of(variable)
        if math.isfinite(upper - lower):
            return lower, upper
        try:
            return self._bounds.of(variable)[0]
        except MissingBoundError as error:
            raise ModelError(f"The SOS constraint {sos.name} needs a big-M, but {error}") from None
