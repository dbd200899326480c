"""Units of measure: that of a term, and constraints of ours that pass Pyomo's check of units."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name
from pyomo.core.base.units_container import UnitsError
from pyomo.core.expr import ExpressionReplacementVisitor, SumExpression, native_types
from pyomo.util.check_units import check_units_equivalent

from pyomo_setopt.geometry.bodies import is_number
from pyomo_setopt.modeling.reading.walking import members

_ONE = "_setopt_one"


def _may_occur() -> bool:
    return "pint" in sys.modules  # Pyomo imports it for the first unit


def common_unit(expressions: Iterable[Any]) -> Any:
    """The unit that these expressions share, or None. A plain number fits any unit."""
    if not _may_occur():
        return None
    common = None
    for summand in _summands(expressions):
        try:
            unit = pyo.units.get_units(summand)
        except UnitsError:
            return None
        common = unit if common is None else common
        if check_units_equivalent(unit, None) or not check_units_equivalent(unit, common):
            return None
    return common


def _summands(expressions: Iterable[Any]) -> Iterator[Any]:
    for expression in expressions:
        if isinstance(expression, SumExpression):
            yield from _summands(expression.args)
        elif not is_number(expression):
            yield expression


class _Magnitudes(ExpressionReplacementVisitor):
    """Divides each variable and parameter by 1 in its unit, which changes no value.

    That 1 is a parameter of the block `home`, since not every solver interface can read a unit.
    """

    def __init__(self, home: Any) -> None:
        super().__init__()
        self._home, self._found = home, False

    def of(self, expression: Any) -> Any:
        self._found = False
        plain = self.walk_expression(expression)
        return plain if self._found else expression

    def beforeChild(self, node: Any, child: Any, child_idx: int) -> tuple[bool, Any]:
        if type(child) in native_types or child.is_expression_type():
            return super().beforeChild(node, child, child_idx)
        if not child.is_component_type():  # a unit itself
            self._found = True
            return False, pyo.value(child)
        unit = child.get_units()
        self._found |= unit is not None
        return False, child if unit is None else child / self._one(unit)

    def _one(self, unit: Any) -> Any:
        for name, known in self._home.component_map(pyo.Param).items():
            if name.startswith(_ONE) and known.get_units() == unit:
                return known
        one = pyo.Param(mutable=True, initialize=1, units=unit)
        self._home.add_component(unique_component_name(self._home, _ONE), one)
        return one


def without_units(home: Any, expression: Any) -> Any:
    """A dimensionless expression of the same value, for use in the block `home`."""
    return _Magnitudes(home).of(expression) if _may_occur() else expression


def drop_units(home: Any, added: Iterable[Any]) -> None:
    """Make the constraints of these blocks of ours dimensionless; their numbers have no units."""
    if not _may_occur():
        return
    magnitudes = _Magnitudes(home)
    for constraint in [c for block in added for c in members(block, pyo.Constraint)]:
        constraint.set_value(magnitudes.of(constraint.expr))
