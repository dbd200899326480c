"""`SetScalarization`: the value of a set relation, as a term in a model."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyomo_setopt.geometry.bodies import entries
from pyomo_setopt.modeling.reading import ArgumentBlock, with_members
from pyomo_setopt.modeling.terms.held_sets import refuse_gains
from pyomo_setopt.modeling.terms.term import TermData
from pyomo_setopt.scalarization import Comparison, Scalarization, deciding, parts_of
from pyomo_setopt.solvers import SolverChoice


class SetScalarizationData(TermData):
    """One scalarization in a model. Under "set_less" it holds the terms `lower` and `upper`."""

    def _define(self, relation: Any, **arguments: Any) -> None:
        rows, self._kind = parts_of(relation), arguments["kind"]
        comparison = Comparison.of(relation=rows[0].number, **arguments)
        for side in comparison.sides:
            refuse_gains(side.body)
        self._parts = [
            SetScalarization(relation=row.number, **arguments) for row in rows if len(rows) > 1
        ]
        if self._parts:
            self.lower, self.upper = self._parts
            values = entries.pack(part.expr for part in self._parts)
            comparison = Comparison.ordered(values, np.eye(2)[int(self._kind == "sup")])
        self._set_up(comparison)

    def evaluate(self, *, solver: SolverChoice = None) -> Scalarization:
        """The true value and its attaining points, at the variables' current values."""
        if self._parts:
            return deciding([part.evaluate(solver=solver) for part in self._parts], self._kind)
        return self._core.true_value(solver)


@with_members(SetScalarizationData)
class SetScalarization(ArgumentBlock):
    """The term inf{t : A precedes B + t * direction}, for sets that may depend on decisions.

    Use its `expr` in any objective or constraint, then apply "setopt.reformulate". For a term
    that is minimised, with scenarios a_i(x) as A, relation 5 and the orthant, that adds

        a_i(x) <= b_i + expr * direction,   b_i in B,   for each scenario i.

    The keywords are those of `scalarize`. Positional arguments are index sets. Each keyword takes
    one value for all indices, a dictionary by index, or a rule `f(model, *index)`.

    Example:
        >>> m = pyo.ConcreteModel()
        >>> m.x = pyo.Var(bounds=(0, 4))
        >>> A = so.FiniteSet([[m.x, 0], [0, 4 - m.x]])
        >>> m.excess = so.SetScalarization(A=A, B=so.FiniteSet([[1, 1]]), relation="upper")
        >>> m.goal = pyo.Objective(expr=m.excess.expr)
        >>> so.solve(m).value, m.x.value
        (1.0, 2.0)
    """

    def __init__(
        self,
        *indexes: Any,
        A: Any = ...,
        B: Any = ...,
        relation: Any = ...,
        cone: Any = None,
        direction: Any = None,
        kind: Any = "inf",
        **options: Any,
    ) -> None:
        sets = {"A": A, "B": B, "relation": relation}
        super().__init__(
            indexes, sets | {"cone": cone, "direction": direction, "kind": kind}, **options
        )
