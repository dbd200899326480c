"""HiGHS, relieved by a dense tableau while only the costs of a small LP change."""

from __future__ import annotations

from contextlib import suppress

from pyomo_setopt.arrays import Floats, Integers
from pyomo_setopt.solvers.back_ends.back_end import Claim, Request
from pyomo_setopt.solvers.back_ends.highs import Highs
from pyomo_setopt.solvers.back_ends.tableau import Tableau, Unfit, suits
from pyomo_setopt.solvers.programs import LinearProgram
from pyomo_setopt.status import Status

_FIRST_REPEATS = 8  # by HiGHS, before a tableau is worth making
_TRIAL = 20  # solves, within which a tableau that fails has not paid
_OPTIMAL = Claim(Status.OPTIMAL)


class RepeatingHighs(Highs):
    """Whatever the tableau cannot settle goes to HiGHS."""

    def __init__(self, program: LinearProgram, *, tee: bool = False) -> None:
        self._tableau: Tableau | None = None
        self._repeats, self._wait = 0, _FIRST_REPEATS
        """Solves since the last change of hands, and how many HiGHS takes before the next."""
        super().__init__(program, tee=tee)

    def run(self, request: Request) -> Claim:
        self._repeats += 1
        with suppress(Unfit):
            if self._tableau is None and self._repeats > self._wait:
                self._repeats, self._wait = 1, 2 * self._wait
                self._tableau = self._made()
            if self._tableau is not None and self._tableau.minimize(request.cost):
                return _OPTIMAL
        if self._tableau is not None:
            self._wait = self._wait if self._repeats < _TRIAL else 1
            self._tableau, self._repeats = None, 1
        return super().run(request)

    def _made(self) -> Tableau | None:
        if self._tee or not (self._basis_is_feasible and suits(self._program)):
            return None
        basic = super().basis()
        return None if basic is None else Tableau(self._program, basic, super().point())

    def basis(self) -> Integers | None:
        return super().basis() if self._tableau is None else self._tableau.basic

    def point(self) -> Floats:
        return super().point() if self._tableau is None else self._tableau.point()

    def duals(self) -> Floats:
        return super().duals() if self._tableau is None else self._tableau.duals()

    def basis_duals(self, costs: Floats) -> Floats | None:
        tableau = self._tableau
        return super().basis_duals(costs) if tableau is None else tableau.basis_duals(costs)

    def _send_row_bounds(self, rows: Integers) -> None:
        self._forget()
        super()._send_row_bounds(rows)

    def _send_rows(self, first: int) -> None:
        self._forget()
        super()._send_rows(first)

    def _forget(self) -> None:
        self._tableau, self._repeats, self._wait = None, 0, _FIRST_REPEATS
