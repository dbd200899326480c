"""What a solver must offer to a `Session`: it runs, and says what it found. Nothing is believed."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg.blas import idamax

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, Integers
from pyomo_setopt.solvers.programs import LinearProgram
from pyomo_setopt.status import Status

LEAST_COST, MOST_COST = 2.0**10, 2.0**26
"""Solvers' optimality tolerances are absolute, so the largest cost is brought into this range."""


def cost_factor(cost: Floats, accuracy: float, *, is_mip: bool = False) -> float:
    """The power of two that lets a solver see the accuracy, or a MILP's smallest cost."""
    largest = abs(cost.item(idamax(cost))) if len(cost) else 0.0
    if not largest:
        return 1.0
    target = largest / accuracy * tolerances.OPTIMALITY * LEAST_COST if accuracy else 0.0
    if is_mip:
        target = max(target * LEAST_COST, largest / np.abs(cost[cost != 0]).min())
    target = min(max(target, LEAST_COST), MOST_COST)
    return math.ldexp(1.0, min(math.frexp(target)[1] - math.frexp(largest)[1], 1000))


class Request(NamedTuple):
    """Minimise cost @ x. `start` is a feasible point of a MILP, as a hint.

    `constant` makes the cost the user's own objective, to which their relative MIP gap applies.
    It has been multiplied by `scale`, as their absolute gap must be. `Session.minimize` explains
    `is_routine` and `takes_incumbent`. In a second try the solver takes another way, as without
    its presolve. Only HiGHS heeds `node_limit`, and a `gap` of ours.
    """

    cost: Floats
    time_limit: float | None = None
    is_second_try: bool = False
    start: Floats | None = None
    constant: float = 0.0
    scale: float = 1.0
    is_routine: bool = False
    takes_incumbent: bool = False
    node_limit: int | None = None
    gap: float = 0.0


class Claim(NamedTuple):
    """What a solver says of one run.

    `status` is optimal, infeasible or unbounded, where either of the last two may stand for the
    other; None where the solver lost its way numerically, so that another attempt may help; and
    stopped where a limit or an error ended the run. `bound` is given only where the user's settings
    allow a MIP gap: no solution has a lower cost @ x. It is -inf if the solver does not say.
    A MILP that stops at its time or node limit has a bound too, if it has a point to show.
    """

    status: Status | None
    message: str = ""
    bound: float = math.nan


class BackEnd(ABC):
    """One scaled program in one solver. With `tee`, the solver shows its log.

    The program is the back end's own. It has whole bounds on its integer variables, no crossed
    bounds and no NaN, and only `Corners` gets one without a coefficient.
    """

    has_second_try = False
    """Whether it knows another way."""
    trusted_span = tolerances.ILL_SCALED
    """The ratio of a row's coefficients up to which its branch and bound is believed."""
    nodes = 0
    """Those of the last branch and bound, if it tells."""
    sets_costs_singly = False
    """Whether each changed cost takes a call of its own, so that few costs are much faster."""
    in_process = False
    """Whether it is driven directly, so that a run is cheap and its numbers have all digits."""

    def __init__(self, program: LinearProgram, *, tee: bool = False) -> None:
        self._program, self._tee = program, tee
        self._is_mip = bool(program.integer.any())

    @abstractmethod
    def run(self, request: Request) -> Claim: ...

    @abstractmethod
    def point(self) -> Floats:
        """The point of the last run, which claimed an optimum or a bound."""

    def duals(self) -> Floats | None:
        """The duals y of that run of an LP, with cost - y @ matrix as the reduced costs."""
        return None

    def farkas(self) -> Floats | None:
        """After an LP was called infeasible: duals, of either sign, that show it."""
        return None

    def basis(self) -> Integers | None:
        """The basic variables of that run of an LP; the rows count on from the last column."""
        return None

    def start_from(self, x: Floats, basis: Integers) -> None:  # noqa: B027
        """A hint for the next run of an LP: these basic variables, and the others' sides at x."""

    def set_row_bounds(self, rows: Integers, lower: Any, upper: Any) -> None:
        self._program.row_lower[rows], self._program.row_upper[rows] = lower, upper
        self._send_row_bounds(rows)

    def add_rows(self, matrix: Any, lower: Floats, upper: Floats) -> None:
        first = self._program.n_rows
        self._program = self._program.with_rows(matrix, lower, upper)
        self._send_rows(first)

    @abstractmethod
    def _send_row_bounds(self, rows: Integers) -> None: ...

    @abstractmethod
    def _send_rows(self, first: int) -> None: ...
