"""Following the transformations that replace a model's variables: scaling and aggregation.

They rewrite constraints and objectives only. So each of our blocks shows them, and nobody else, an
objective that lists its variables, and applies what becomes of those to its own expressions.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData, IndexedBlock
from pyomo.core.base.objective import ObjectiveData, ScalarObjective
from pyomo.core.base.suffix import SuffixFinder
from pyomo.core.expr import MaxExpression, identify_variables, replace_expressions

from pyomo_setopt.errors import ModelError
from pyomo_setopt.modeling.reading.callers import SCALING, Callers
from pyomo_setopt.modeling.reading.guard import leaves
from pyomo_setopt.modeling.reading.walking import ancestors, blocks

_AGGREGATION = "preprocessing.plugins.var_aggregator"


@dataclass(frozen=True, eq=False)
class Rewriting:
    """What a transformation of `model` has put in place of variables, by their ids.

    That is a multiple of the variable if it `scales`, and otherwise another variable.
    """

    model: Any
    replacements: dict[int, Any]
    scales: bool

    def __call__(self, expression: Any) -> Any:
        """`expression` in the new variables. Named expressions fare as they do in a constraint."""
        named = leaves([expression]) if self.scales else ()
        # An Objective is scaled where it is declared.
        own = {id(o): o / self.declared_factor(o) for o in named if isinstance(o, ObjectiveData)}
        if not own and not self.touches([expression]):
            return expression
        replacements = self.replacements | own if own else self.replacements
        return replace_expressions(expression, replacements, remove_named_expressions=self.scales)

    def touches(self, expressions: Iterable[Any]) -> bool:
        return any(id(variable) in self.replacements for variable in variables_in(expressions))

    def factor(self, variable: Any) -> float:
        """The number by which a variable's values have been multiplied."""
        scaled = self.scales and id(variable) in self.replacements
        return 1 / float(self.replacements[id(variable)].arg(0)) if scaled else 1.0

    def declared_factor(self, objective: Any) -> float:
        finder = SuffixFinder("scaling_factor", 1.0, self.model)
        return finder.find(objective) if self.scales else 1.0


def variables_in(expressions: Iterable[Any]) -> list[Any]:
    """The numeric variables in these numbers and expressions, each once."""
    found = {id(v): v for expression in expressions for v in identify_variables(expression)}
    return [variable for variable in found.values() if variable.is_numeric_type()]


class Rewritable(BlockData):
    """A block that holds expressions outside Pyomo's components, and keeps them up to date."""

    def _offer_expressions(self) -> None:
        self._setopt_shelf = _Shelf([0], dense=False)

    def _expressions_to_rewrite(self) -> Iterable[Any]:
        """Asked for before the transformation changes anything, and again as it goes on."""
        raise NotImplementedError

    def _rewrite(self, rewriting: Rewriting) -> None:
        raise NotImplementedError

    @property
    def _discarded(self) -> dict[Any, Any]:
        """Takes the values that `propagate_solution` has no place for; see `admit_to_scaling`."""
        return defaultdict(_loose_variable)


class _Shelf(IndexedBlock):
    """A block that has a member only for the transformations that replace variables."""

    def values(self, *args: Any, **keywords: Any) -> Iterator[Any]:
        if not _is_rewriting():
            return iter(())
        variables = variables_in(self.parent_block()._expressions_to_rewrite())
        if len(self) == 0:
            self[0].carrier = _Carrier(expr=0)
        for carrier in self[0].component_map(pyo.Objective).values():
            carrier.load(variables)
        return super().values(*args, **keywords)


class _Carrier(ScalarObjective):
    """An objective whose arguments are variables, and which reports how they are rewritten."""

    _loaded: tuple[Any, ...] = ()

    @property
    def active(self) -> bool:
        return _is_rewriting()

    def load(self, variables: list[Any]) -> None:
        self._loaded = tuple(variables)
        super().set_value(MaxExpression(self._loaded) if variables else 0)

    def set_value(self, expr: Any) -> None:
        given, self._loaded = self._loaded, ()
        super().set_value(0)
        if given:
            while not isinstance(expr, MaxExpression):  # the objective's own scaling factor
                expr = expr.args[-1]
            pairs = zip(given, expr.args, strict=True)
            changed = {id(old): _as_product(new) for old, new in pairs if new is not old}
            owner = self.parent_block().parent_block()
            owner._rewrite(Rewriting(owner.model(), changed, Callers.now().include(SCALING)))


def _as_product(replacement: Any) -> Any:
    """The variable itself, or a product whose first argument is a number."""
    if replacement.is_variable_type():
        return replacement
    (variable,) = identify_variables(replacement)
    return pyo.value(replace_expressions(replacement, {id(variable): 1.0})) * variable


def _is_rewriting() -> bool:
    callers = Callers.now()
    return callers.transform and callers.include(SCALING, _AGGREGATION)


def _loose_variable() -> Any:
    variable = pyo.Var()
    variable.construct()
    return variable


def scaling_of(block: Any) -> Any:
    """The factors of the last `core.scale_model` on this block or one above it, or None."""
    maps = (getattr(b, "component_scaling_factor_map", None) for b in (block, *ancestors(block)))
    return next((factors for factors in maps if factors is not None), None)


def admit_to_scaling(added: Any, owner: Rewritable) -> None:
    """Let `propagate_solution` pass over a block that was added to a model after its scaling.

    It wants a counterpart in the original model for every variable and constraint.
    """
    for scaled in ancestors(owner):
        names = getattr(scaled, "scaled_component_to_original_name_map", None)
        if names is None:
            continue
        for block in blocks(added, lambda _: True):
            for component in block.component_map((pyo.Var, pyo.Constraint)).values():
                names[component] = f"{owner.name}._discarded"
                for member in component.values():
                    scaled.component_scaling_factor_map.setdefault(member, 1.0)


def refuse_aggregated(model: Any, expressions: Iterable[Any], tied: Callable[[Any], Any]) -> None:
    """Refuse variables that aggregation has cut off from the model's constraints, unless `tied`."""
    record = model.component("_var_aggregator_info")
    for variable in () if record is None else variables_in(expressions):
        if variable in record.var_to_z and tied(variable) is None:
            raise ModelError(
                f"contrib.aggregate_vars has replaced the variable {variable.name} by "
                f"{record.var_to_z[variable].name}. Use that one, or declare and activate "
                "everything before the aggregation."
            )
