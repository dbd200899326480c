"""The zones of an integer model by our own branch and bound, for as long as that pays."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyomo_setopt import kernels
from pyomo_setopt.arrays import Floats
from pyomo_setopt.deadline import TIME_IS_UP, Deadline
from pyomo_setopt.fronts.nondominated.whole_program import WholeProgram
from pyomo_setopt.solvers.checks import Check
from pyomo_setopt.solvers.programs import LinearProgram, Solution
from pyomo_setopt.status import Status

_SECOND = 1e9  # about as many operations take a second
_FIRST_CREDIT, _REWARD, _SLICE = 0.1, 0.03, 0.05  # seconds
_SHARE = 0.2  # of the solver's time, for which the kernel may try again
_POOLED_NUMBERS = 2_000_000


class BranchAndBound:
    """Minimises whole combinations of `rows` under bounds on them, and pools every incumbent.

    Each zone that it finishes earns it more time. One that it cannot finish uses all that up.
    """

    def __init__(self, program: LinearProgram, whole: WholeProgram, rows: Floats) -> None:
        self._whole, self._rows, self._credit = whole, rows, _FIRST_CREDIT
        self._check = Check(program)
        self._tree: Any = None
        size = _POOLED_NUMBERS // program.n_cols
        self._pool, self._outcomes = np.empty((size, program.n_cols)), np.empty((size, len(rows)))
        self._count = 0

    def add(self, x: Floats) -> None:
        place, self._count = self._count % len(self._pool), self._count + 1
        self._pool[place], self._outcomes[place] = x, self._rows @ x

    def incumbent(self, weights: Floats, bounds: Floats) -> Floats | None:
        """The best pooled solution within these bounds."""
        places = np.flatnonzero((self._outcomes[: self._count] <= bounds).all(axis=1))
        if not len(places):
            return None
        return self._pool[places[(self._outcomes[places] @ weights).argmin()]].copy()

    def note_solver(self, seconds: float) -> None:
        kernels.charge("zones", seconds)
        self._credit += _SHARE * seconds

    def minimize(self, weights: Floats, bounds: Floats, deadline: Deadline) -> Solution | None:
        """The least weights @ rows @ x with rows @ x <= bounds; None if the solver must find it."""
        whole, cost, kernel = self._whole, weights @ self._rows, kernels.load("zones", deadline)
        if kernel is None or self._credit < _REWARD or not whole.is_exact(cost[None]):
            return None
        if self._tree is None:
            matrix = np.vstack([whole.matrix, self._rows[:, whole.free]])
            is_whole = np.append(whole.is_whole, np.ones(len(bounds), dtype=bool))
            self._tree = kernel.Tree(matrix, is_whole, whole.box, whole.is_declared)
        tree, best, credit = self._tree, self.incumbent(weights, bounds), self._credit
        tree.start(
            cost[whole.free],
            np.append(whole.lower, np.full(len(bounds), -np.inf)),
            np.append(whole.upper, np.floor(bounds - self._rows @ whole.base)),
            np.inf if best is None else cost @ (best - whole.base) - 1,
        )
        while tree.counters[kernel.DEPTH] != -1:
            if deadline.passed:
                return Solution.without_point(Status.STOPPED, TIME_IS_UP)
            if credit <= 0 or tree.counters[kernel.DEPTH] == kernel.TOO_DEEP:
                self._credit = 0.0
                return None
            for moves in tree.advance(min(credit, _SLICE) * _SECOND):
                if not self._check.is_feasible(best := whole.point(moves)):
                    return None  # it lies in the room that the rows got for their rounding
                self.add(best)
            credit -= tree.counters[kernel.WORK] / _SECOND
        self._credit += _REWARD
        if best is None:
            return Solution.without_point(Status.INFEASIBLE)
        return Solution(Status.OPTIMAL, float(cost @ best), best)
