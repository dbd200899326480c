"""A solver that Pyomo drives, on a program to which nonlinear constraints are added."""

from __future__ import annotations

from typing import Any

from pyomo_setopt import tolerances
from pyomo_setopt.solvers.back_ends.external import External
from pyomo_setopt.solvers.programs import LinearProgram


class Nonlinear(External):
    """The caller adds constraints over `variables` to `model`. Costs should vary by about 1.

    Spatial branching never closes its gap, so a small one is allowed, and each claim has a bound.
    """

    _takes_local_optima = True

    def __init__(self, program: LinearProgram, solver: Any, *, tee: bool = False) -> None:
        super().__init__(program, solver, tee=tee)
        self.model, self.variables, self._is_mip = self._model, self._variables, True
        options = self._user_options
        options.defaults |= self._facts.nonlinear
        options.absolute_gap = options.absolute_gap or tolerances.NONLINEAR_GAP
        options.relative_gap = options.relative_gap or tolerances.NONLINEAR_GAP / 10
