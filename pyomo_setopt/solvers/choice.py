"""A user's `solver` and `tee` arguments, and the sessions that they open."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from pyomo.opt import OptSolver

from pyomo_setopt.arrays import as_flag
from pyomo_setopt.errors import InputError, SolverError
from pyomo_setopt.solvers.back_ends import (
    BackEnd,
    External,
    Nonlinear,
    degree_of,
    exclusively,
    facts_of,
    in_process,
    lending,
)
from pyomo_setopt.solvers.programs import LinearProgram
from pyomo_setopt.solvers.session import Session

SolverChoice = Any
"""None for the default, a Pyomo solver name, or a solver object of any of Pyomo's interfaces."""


@dataclass(frozen=True)
class Solver:
    """Who solves a call's subproblems, and whether it prints its log."""

    choice: SolverChoice = None
    tee: bool = False

    @classmethod
    def of(cls, choice: SolverChoice, tee: Any = False) -> Solver:
        """It raises the errors of a first solve now, also for work that may need none."""
        solver = cls(choice, as_flag(tee, "tee"))
        if solver.back_end is None:
            solver.interface()
        return solver

    @property
    def back_end(self) -> type[BackEnd] | None:
        """That which drives it in process, without a Pyomo model; if there is one."""
        return in_process(self.choice)

    @property
    def is_default(self) -> bool:
        """Whether our own methods may stand in for it. They have no log to print."""
        return self.choice is None and not self.tee

    @property
    def is_highs(self) -> bool:
        return self.choice is None or facts_of(self.choice) is facts_of("highs")

    @property
    def is_global(self) -> bool:
        """Whether its bound holds for any model that it takes."""
        return facts_of(self.choice).is_global

    @property
    def degree(self) -> float:
        """The highest degree of a polynomial that it takes; inf for any smooth function."""
        return 1 if self.choice is None else degree_of(self.choice)

    @property
    def name(self) -> str:
        if isinstance(self.choice, str):
            return self.choice.lower()
        ours = (
            c.__name__ for c in type(self.choice).__mro__ if not c.__name__.startswith("Legacy")
        )
        return str(getattr(self.choice, "name", next(ours)))

    def for_lps(self) -> Solver:
        """The solver for many small LPs beside its own work: HiGHS, unless it runs in process."""
        return self if self.back_end else replace(self, choice=None)

    def interface(self, *, for_integers: bool = False) -> Any:
        """An available object, to call as those of `pyo.SolverFactory` are.

        Solving with it does not disturb a model that the user's object holds.
        """
        choice, is_name = self.choice, isinstance(self.choice, str)
        if isinstance(choice, type) or not (is_name or callable(getattr(choice, "solve", None))):
            raise InputError(
                'solver must be None, a name such as "glpk", or an object from pyo.SolverFactory, '
                f"not {choice!r}."
            )
        facts, cause, subject = facts_of(choice), "", f'The solver "{self.name}"'
        if not facts.optimises:
            raise SolverError(f"{subject} solves equations only. Use an LP or MILP solver.")
        with exclusively():
            try:
                own = lending.named(self.name) if is_name else lending.stand_in(choice)
                is_there = not hasattr(own, "available") or own.available(exception_flag=False)
            except Exception as error:  # vendors' exceptions have no common base
                is_there, cause = False, f" ({error})"
        if not is_there:
            raise SolverError(
                f"{subject} is not available{cause}. {facts.install} "
                "Or leave the solver out, to use HiGHS."
            )
        if for_integers and not _takes_integers(own):
            raise SolverError(
                f"{subject} does not handle integer variables, and this problem has some. Use a "
                'MILP solver such as "glpk", or leave the solver out, to use HiGHS.'
            )
        return own


DEFAULT_SOLVER = Solver()


def open_session(program: LinearProgram, solver: Solver = DEFAULT_SOLVER) -> Session:
    if back_end := solver.back_end:
        return Session(program, back_end, tee=solver.tee)
    interface = solver.interface(for_integers=bool(program.integer.any()))
    return Session(program, External, solver=interface, tee=solver.tee)


def open_nonlinear(program: LinearProgram, solver: Solver) -> Nonlinear:
    """Hand `program` to a solver that takes nonlinear constraints, which the caller adds."""
    interface = solver.interface(for_integers=bool(program.integer.any()))
    return Nonlinear(program.checked_copy(), interface, tee=solver.tee)


def _takes_integers(solver: Any) -> bool:
    declares = isinstance(solver, OptSolver) and solver.has_capability("linear")
    return facts_of(solver).integers and (not declares or solver.has_capability("integer"))
