"""The result of optimising over an efficient set, and the state of such a search."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from pyomo_setopt.arrays import Floats
from pyomo_setopt.status import Status


@dataclass(frozen=True, eq=False, repr=False)
class Best:
    """The best efficient solution by a further criterion, by priorities, or as a compromise.

    Attributes:
        status: "optimal", "approximate", "stopped", "infeasible" or "unbounded".
        value: the criterion at the solution that was loaded; NaN if there is none.
        bound: no efficient solution is better than this.
        point: the objectives' values at the solution, or None.
        infeasibility: the solution's largest violation of a constraint.
        inefficiency: at most this far, along the cone's direction, can all objectives improve.
        solves: the number of subproblems, those of the front included.
        message: why it stopped, or what is unbounded.
        attained: False if better and better solutions lead to the open end of a segment. `bound`
            is then their limit, and the solution that was loaded lies close to it.

    Example:
        >>> m = pyo.ConcreteModel()
        >>> m.x = pyo.Var([0, 1], bounds=(0, 4))
        >>> m.demand = pyo.Constraint(expr=m.x[0] + 2 * m.x[1] >= 4)
        >>> m.front = so.EfficientEnumerator(objectives={"a": m.x[0], "b": m.x[1]})
        >>> best = m.front.optimize(m.x[0] + m.x[1])
        >>> best.status == "optimal", best.value, best.point.tolist()
        (True, 2.0, [0.0, 2.0])
    """

    status: Status
    value: float
    bound: float
    point: Floats | None = None
    infeasibility: float = 0.0
    inefficiency: float = 0.0
    solves: int = 0
    message: str = ""
    support_points: Floats | None = field(default=None, repr=False)
    """Under convex constraints: the outcomes that span the inner polytope, in the order found."""
    attained: bool = True

    def __repr__(self) -> str:
        parts = (
            []
            if self.point is None
            else [f"value {self.value:.6g} at ({', '.join(f'{y:.6g}' for y in self.point)})"]
        )
        parts += (
            [f"bound {self.bound:.6g}"]
            if self.status in (Status.APPROXIMATE, Status.STOPPED)
            else []
        )
        reason = f"; {self.message}" if self.message else ""
        return f"<Best {self.status}: {', '.join([*parts, f'{self.solves} solves'])}{reason}>"


@dataclass
class Progress:
    """A minimisation under way: its incumbent and its bound, valid whenever it is interrupted."""

    bound: float = -np.inf
    value: float = np.inf
    x: Floats | None = None
    inefficiency: float = 0.0
    support_points: list[Floats] = field(default_factory=list)

    def offer(self, value: float, x: Floats | None, inefficiency: float = 0.0) -> bool:
        better = value < self.value
        if better:
            self.value, self.x, self.inefficiency = value, x, inefficiency
        return better
