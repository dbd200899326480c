"""`OrderedMedian`: a weighted sum of values in their sorted order, as a term in a model."""

from __future__ import annotations

from typing import Any

from pyomo_setopt.arrays import as_vector
from pyomo_setopt.errors import InputError, SizeLimitError
from pyomo_setopt.geometry.bodies import entries
from pyomo_setopt.modeling.reading import ArgumentBlock, with_members
from pyomo_setopt.modeling.terms.polyhedral_gauge import Distance, cannot_be_negative
from pyomo_setopt.modeling.terms.term import TermData
from pyomo_setopt.scalarization import Comparison
from pyomo_setopt.solvers import SolverChoice

_MOST_VALUES = 2_000


class OrderedMedianData(TermData):
    """One ordered median in a model."""

    def _define(self, values: Any, weights: Any) -> None:
        listed = entries.as_entries(values, "values", 1)
        if not len(listed):
            raise InputError("values must hold at least one expression.")
        if len(listed) > _MOST_VALUES:
            raise SizeLimitError(
                f"An ordered median takes up to {_MOST_VALUES:,} values, not {len(listed):,}."
            )
        ranks = as_vector(weights, "weights", len(listed))
        self._set_up(Comparison.ordered(listed, ranks))
        self._core.is_distance = bool((ranks >= 0).all()) and all(map(cannot_be_negative, listed))

    def evaluate(self, *, solver: SolverChoice = None) -> Distance:
        """The true value at the variables' current values."""
        return Distance(self._core.true_value(solver).value)


@with_members(OrderedMedianData)
class OrderedMedian(ArgumentBlock):
    """The term weights @ (the values, sorted from the largest to the least).

    It is exact in any use: an LP where a small value helps and the weights fall, or where a large
    one helps and they rise; and otherwise a MILP, which needs bounds on the values.

    Args:
        *indexes: index sets, as for `PolyhedralGauge`.
        values: linear expressions, which may hold other terms.
        weights: a number for each place; weights[0] goes with the largest value.

    Example:
        >>> m = pyo.ConcreteModel()
        >>> m.x = pyo.Var(bounds=(0, 6))
        >>> m.worst_two = so.OrderedMedian(values=[m.x, 6 - 2 * m.x, 1], weights=[1, 1, 0])
        >>> m.goal = pyo.Objective(expr=m.worst_two.expr)
        >>> round(so.solve(m).value, 9), round(m.x.value, 9)
        (3.5, 2.5)
    """

    def __init__(
        self, *indexes: Any, values: Any = ..., weights: Any = ..., **options: Any
    ) -> None:
        super().__init__(indexes, {"values": values, "weights": weights}, **options)
