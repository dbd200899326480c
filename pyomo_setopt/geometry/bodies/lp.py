"""The LPs of constant sets: put to a solver where they are large, and ended exactly where small."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import structural_rank

from pyomo_setopt.arrays import Floats, Integers
from pyomo_setopt.solvers import DEFAULT_SOLVER, Session, Solver, open_session
from pyomo_setopt.solvers.checks import simplex
from pyomo_setopt.solvers.programs import LinearProgram, Solution
from pyomo_setopt.status import Status

# The cost of exact arithmetic grows with the order of the largest basis.
_CHEAP, _AFFORDABLE = 8, 20
_LONG = 30  # rows or columns from which a solver's point is a start worth having


class LP:
    """One program, to be minimised many times. A solver that is named is always asked first."""

    def __init__(self, program: LinearProgram, solver: Solver = DEFAULT_SOLVER) -> None:
        self._program, self._solver = program, solver
        self._order, length = sorted(program.matrix.shape)
        if self._order > _CHEAP:
            self._order = structural_rank(program.matrix)
        self._needs_solver = not solver.is_default or self._order > _CHEAP or length > _LONG

    @cached_property
    def _session(self) -> Session:
        return open_session(self._program, self._solver)

    def set_row_bounds(self, rows: Integers, lower: Floats | float, upper: Floats) -> None:
        low, high = self._program.row_lower.copy(), self._program.row_upper.copy()
        low[rows], high[rows] = lower, upper
        self._program = replace(self._program, row_lower=low, row_upper=high)
        if self._needs_solver:
            self._session.set_row_bounds(rows, lower, upper)

    def minimize(self, cost: Floats) -> Solution:
        """The optimum, or that there is none; raises a `SolverError` if nothing can tell."""
        if not self._needs_solver:
            solution = simplex.minimize(self._program, cost)
            if solution.status is not Status.STOPPED:
                return solution
            return open_session(self._program).minimize(cost).decided()
        solution = self._session.minimize(cost)
        if self._order <= _CHEAP or solution.status is Status.STOPPED:
            solution = self._exactly(cost, solution)
        return solution.decided()

    def sharpened(self, cost: Floats, solution: Solution) -> Solution:
        """An answer of `minimize` made exact, if it is not yet and that is affordable."""
        return solution if self._order <= _CHEAP else self._exactly(cost, solution)

    def find_point(self) -> Solution:
        return self.minimize(np.zeros(self._program.n_cols))

    def _exactly(self, cost: Floats, solution: Solution) -> Solution:
        if self._order > _AFFORDABLE:
            return solution
        exact = simplex.minimize(self._program, cost, solution.x if len(solution.x) else None)
        return solution if exact.status is Status.STOPPED else exact
