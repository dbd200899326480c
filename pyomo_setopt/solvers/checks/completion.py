"""The LP that is left of a MILP when its integer variables are fixed."""

from __future__ import annotations

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.solvers.checks.certificates import Check
from pyomo_setopt.solvers.checks.checked_lp import CheckedLp, Opener
from pyomo_setopt.solvers.programs import LinearProgram, Scaling, Solution
from pyomo_setopt.status import Status


class Completion:
    """Completes the integers of the program under `check`, whose variables have these units."""

    def __init__(self, check: Check, units: Floats, opener: Opener) -> None:
        self._check, program = check, check.program
        self._free = free = np.flatnonzero(~program.integer)
        self._is_mixed = program.row_maxima(~program.integer[program.matrix.indices]) > 0
        self._rows = np.flatnonzero(self._is_mixed)
        self._lp: CheckedLp | None = None
        if len(free):
            self._mixed, bounds = program.rows(self._rows), check.bounds[:, free]
            ends = program.col_lower[free], program.col_upper[free]
            rest = LinearProgram.build(self._mixed.matrix[:, free], -np.inf, np.inf, *ends)
            scaling = Scaling(rest, bounds, units[free], np.ones(rest.n_rows, dtype=bool))
            self._lp = CheckedLp(Check(rest, bounds), scaling, opener)

    def best(
        self, rounded: Floats, cost: Floats, deadline: Deadline, accuracy: float
    ) -> tuple[Solution, float]:
        """The best solution with these integers, and how far rounding can move its value."""
        check, lp, program, rows = self._check, self._lp, self._check.program, self._rows
        x = np.where(program.integer, rounded, 0.0)
        if ((check.excess(x) > check.tolerance(x)) & ~self._is_mixed).any():
            return Solution.without_point(Status.INFEASIBLE), 0.0
        if lp is None:
            return Solution(Status.OPTIMAL, float(cost @ x), x), 0.0
        used, rest = self._mixed.activities(x), lp.check.program
        lower, upper = used.left_of(program.row_lower[rows]), used.left_of(program.row_upper[rows])
        changed = np.flatnonzero((lower != rest.row_lower) | (upper != rest.row_upper))
        rest.row_lower[:], rest.row_upper[:] = lower, upper
        rest.noise[:] = program.rounding(used.terms, rows)
        lp.set_row_bounds(changed)
        solution = lp.minimize(cost[self._free], deadline, accuracy / 2)
        if solution.status is not Status.OPTIMAL:
            return solution, 0.0
        x[self._free] = solution.x
        # Through a tiny coefficient, the integers' rounding could excuse any loss.
        most = (
            tolerances.SOLVED_VALUE
            * np.abs(cost[self._free])
            @ (np.abs(solution.x) + lp.scaling.units)
        )
        return Solution(Status.OPTIMAL, float(cost @ x), x), min(lp.error(), float(most))
