"""`PolyhedralGauge`: a polyhedral distance, as a term in a model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.core.expr import DivisionExpression, ProductExpression, SumExpression

from pyomo_setopt.errors import InputError
from pyomo_setopt.geometry import Gauge, Polyhedron, polar_ball_of
from pyomo_setopt.geometry.bodies import entries
from pyomo_setopt.modeling.reading import ArgumentBlock, with_members
from pyomo_setopt.modeling.terms.term import TermData, core_of, term_of, terms_in
from pyomo_setopt.modeling.terms.uses import sign_by_domain
from pyomo_setopt.scalarization import Comparison
from pyomo_setopt.solvers import SolverChoice

_ORIGIN = Polyhedron.from_points(np.zeros((1, 1)))


@dataclass(frozen=True)
class Distance:
    """The `value` of a `PolyhedralGauge` or an `OrderedMedian`, as `evaluate` returns it."""

    value: float


def cannot_be_negative(entry: Any) -> bool:
    """Whether it is made of distances and of factors whose sign no later change can turn."""
    if entries.is_number(entry) or not entry.is_potentially_variable():
        return sign_by_domain(entry) > 0
    if entry.is_named_expression_type():
        return isinstance(_holder(entry), TermData) and cannot_be_negative(entry.expr)
    if entry.is_variable_type():
        term = term_of(entry) if _holder(entry) is not None else None
        return term is not None and core_of(term).is_distance and core_of(term).scale > 0
    is_rising = isinstance(entry, SumExpression | ProductExpression | DivisionExpression)
    return is_rising and all(map(cannot_be_negative, entry.args))


def _holder(component: Any) -> Any:
    return component.parent_block() if hasattr(component, "parent_block") else None


class PolyhedralGaugeData(TermData):
    """One distance in a model."""

    def _define(self, gauge: Any, vector: Any) -> None:
        if not isinstance(gauge, Gauge):
            raise InputError(f"gauge must be a Gauge, such as so.Gauge.l1(2), not {gauge!r}.")
        coordinates = entries.as_entries(vector, "vector", 1, gauge.dimension)
        # g(v) is the largest p @ v over the polar ball: relation 1 between those numbers and 0.
        # Without the p that fall with an inner term, that needs only its own small side.
        rising = [cannot_be_negative(entry) and bool(terms_in(entry)) for entry in coordinates]
        products = polar_ball_of(gauge, np.array(rising)).image(coordinates[None])
        self._set_up(Comparison.of(products, _ORIGIN, 1, None, None, "inf"))
        self._core.is_distance = True

    def evaluate(self, *, solver: SolverChoice = None) -> Distance:
        """The true distance at the variables' current values."""
        return Distance(self._core.true_value(solver).value)


@with_members(PolyhedralGaugeData)
class PolyhedralGauge(ArgumentBlock):
    """The term gauge(vector), for a vector of linear expressions.

    Use its `expr` in any objective or constraint, then apply "setopt.reformulate". Where a small
    distance helps, that adds

        p @ vector <= expr,   for each vertex p of the polar ball,

    or its dual. Where a large one helps, it adds a choice of p.

    Args:
        *indexes: index sets. Each keyword then takes one value for all indices, a dictionary by
            index, or a rule `f(model, *index)`.
        gauge: a `Gauge`.
        vector: a linear expression or a number for each of its coordinates.

    Example:
        >>> m = pyo.ConcreteModel()
        >>> m.x = pyo.Var(initialize=3)
        >>> m.way = so.PolyhedralGauge(gauge=so.Gauge.l1(2), vector=[m.x, -2])
        >>> m.way.evaluate().value
        5.0
    """

    def __init__(self, *indexes: Any, gauge: Any = ..., vector: Any = ..., **options: Any) -> None:
        super().__init__(indexes, {"gauge": gauge, "vector": vector}, **options)
