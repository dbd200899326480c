"""The back end for a program that has only bounds, and so needs no solver."""

from __future__ import annotations

import numpy as np

from pyomo_setopt.arrays import Floats, Integers
from pyomo_setopt.solvers.back_ends.back_end import BackEnd, Claim, Request
from pyomo_setopt.solvers.programs import LinearProgram
from pyomo_setopt.status import Status

_OPTIMAL = Claim(Status.OPTIMAL)


class Corners(BackEnd):
    """Puts each variable at its cheaper end. One without a cost keeps its last value."""

    in_process = True

    def __init__(self, program: LinearProgram, *, tee: bool = False) -> None:
        super().__init__(program, tee=tee)
        self._corner = np.clip(0.0, program.col_lower, program.col_upper)

    def run(self, request: Request) -> Claim:
        cost, lower, upper = request.cost, self._program.col_lower, self._program.col_upper
        x = np.where(cost > 0, lower, np.where(cost < 0, upper, self._corner))
        if np.isinf(x).any():
            return Claim(Status.UNBOUNDED)
        self._corner = x
        return _OPTIMAL

    def point(self) -> Floats:
        return self._corner

    def duals(self) -> Floats:
        return np.zeros(self._program.n_rows)

    def basis(self) -> Integers:
        return self._program.n_cols + np.arange(self._program.n_rows)

    def _send_row_bounds(self, rows: Integers) -> None:
        """The session judges rows without coefficients."""

    def _send_rows(self, first: int) -> None:
        """The session starts anew when a row brings the first coefficient."""
