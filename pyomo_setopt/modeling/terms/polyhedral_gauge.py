"""`PolyhedralGauge`: a polyhedral distance, as a term in a model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import IndexedBlock

from pyomo_setopt.errors import InputError
from pyomo_setopt.geometry import Gauge, Polyhedron, polar_ball_of
from pyomo_setopt.geometry.bodies import entries
from pyomo_setopt.modeling.reading import ArgumentBlock, complete
from pyomo_setopt.modeling.terms.term import TermData
from pyomo_setopt.scalarization import Comparison
from pyomo_setopt.solvers import SolverChoice

_ORIGIN = Polyhedron.from_points(np.zeros((1, 1)))


@dataclass(frozen=True)
class Distance:
    """The `value` of a gauge term, as `PolyhedralGauge.evaluate` returns it."""

    value: float


class PolyhedralGaugeData(TermData):
    """One distance in a model."""

    def _define(self, gauge: Any, vector: Any) -> None:
        if not isinstance(gauge, Gauge):
            raise InputError(f"gauge must be a Gauge, such as so.Gauge.l1(2), not {gauge!r}.")
        coordinates = entries.as_entries(vector, "vector", 1, gauge.dimension)
        # g(v) is the largest p @ v over the polar ball: relation 1 between those numbers and 0.
        products = polar_ball_of(gauge).image(coordinates[None])
        self._set_up(Comparison.of(products, _ORIGIN, 1, None, None, "inf"))

    def evaluate(self, *, solver: SolverChoice = None) -> Distance:
        """The true distance at the variables' current values."""
        return Distance(self._core.true_value(solver).value)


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

    _ComponentDataClass = PolyhedralGaugeData

    def __init__(self, *indexes: Any, gauge: Any = ..., vector: Any = ..., **options: Any) -> None:
        super().__init__(indexes, {"gauge": gauge, "vector": vector}, **options)


class ScalarPolyhedralGauge(PolyhedralGaugeData, PolyhedralGauge):
    __init__ = PolyhedralGauge.__init__
    display = pyo.Block.display


class IndexedPolyhedralGauge(PolyhedralGauge, IndexedBlock):
    pass


complete(PolyhedralGauge, ScalarPolyhedralGauge, IndexedPolyhedralGauge)
