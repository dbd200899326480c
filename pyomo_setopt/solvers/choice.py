"""From a user's `solver` argument to a session."""

from dataclasses import dataclass
from typing import Any

from pyomo.opt import OptSolver

from pyomo_setopt.arrays import as_flag
from pyomo_setopt.errors import InputError, SolverError
from pyomo_setopt.solvers.back_ends import (
    ConicClaim,
    ConicProgram,
    External,
    Nonlinear,
    degree_of,
    exclusively,
    facts_of,
    in_process,
    lending,
    run_clarabel,
)
from pyomo_setopt.solvers.programs import LinearProgram
from pyomo_setopt.solvers.session import Session

SolverChoice = Any
"""None for HiGHS, a Pyomo solver name, or a solver object of any of Pyomo's interfaces."""


@dataclass(frozen=True)
class _Shown:
    """A choice of solver that is to show its log."""

    solver: SolverChoice


def showing_log(solver: SolverChoice, tee: Any) -> SolverChoice:
    """The same choice; with `tee`, wherever it is passed on, the solver's own log is printed."""
    return _Shown(solver) if as_flag(tee, "tee") else solver


def _unwrapped(solver: SolverChoice) -> tuple[SolverChoice, bool]:
    return (solver.solver, True) if isinstance(solver, _Shown) else (solver, False)


def open_session(program: LinearProgram, solver: SolverChoice = None) -> Session:
    """Hand `program` to a solver. "highs" and "glpk" run in process; an object is borrowed."""
    solver, tee = _unwrapped(solver)
    if back_end := in_process(solver):
        return Session(program, back_end, tee=tee)
    return Session(program, External, solver=_able(solver, program), tee=tee)


def _able(solver: SolverChoice, program: LinearProgram) -> Any:
    chosen = pyomo_solver(solver)
    if program.integer.any() and not _takes_integers(chosen):
        raise SolverError(
            f'The solver "{_name(solver)}" does not handle integer variables, and this problem has '
            'some. Use a MILP solver such as "glpk", or leave the solver out, to use HiGHS.'
        )
    return chosen


def open_nonlinear(program: LinearProgram, solver: SolverChoice) -> Nonlinear:
    """Hand `program` to a solver that takes nonlinear constraints, which the caller adds."""
    solver, tee = _unwrapped(solver)
    return Nonlinear(program.checked_copy(), _able(solver, program), tee=tee)


def is_global(solver: SolverChoice) -> bool:
    """Whether its bound holds for any model that it takes."""
    return facts_of(_unwrapped(solver)[0]).is_global


def is_highs(solver: SolverChoice) -> bool:
    own = _unwrapped(solver)[0]
    return own is None or facts_of(own) is facts_of("highs")


def for_lps(solver: SolverChoice) -> SolverChoice:
    """The choice for many small LPs within a MILP's search: HiGHS, unless this runs in process."""
    own, tee = _unwrapped(solver)
    return solver if in_process(own) else showing_log(None, tee)


def check_solver(solver: SolverChoice) -> None:
    """Raise the error that `open_session` would, also for work that may need no solve."""
    solver = _unwrapped(solver)[0]
    if in_process(solver) is None:
        pyomo_solver(solver)


def pyomo_solver(solver: SolverChoice) -> Any:
    """An available solver for a name or an object, to call as those of `pyo.SolverFactory` are.

    Solving with it does not disturb a model that the user's object holds.
    """
    if isinstance(solver, type) or not (
        isinstance(solver, str) or callable(getattr(solver, "solve", None))
    ):
        raise InputError(
            'solver must be None, a name such as "glpk", or an object from pyo.SolverFactory, '
            f"not {solver!r}."
        )
    name, facts, cause = _name(solver), facts_of(solver), ""
    if not facts.optimises:
        raise SolverError(f'The solver "{name}" solves equations only. Use an LP or MILP solver.')
    with exclusively():
        try:
            chosen = lending.named(name) if isinstance(solver, str) else lending.stand_in(solver)
            if not hasattr(chosen, "available") or chosen.available(exception_flag=False):
                return chosen
        except Exception as error:  # vendors' exceptions have no common base
            cause = f" ({error})"
    raise SolverError(
        f'The solver "{name}" is not available{cause}. {facts.install} '
        "Or leave the solver out, to use HiGHS."
    )


def most_degree(solver: SolverChoice) -> float:
    """The highest degree of a polynomial that this solver takes; inf for any smooth function."""
    solver = _unwrapped(solver)[0]
    return 1 if solver is None else degree_of(solver)


def solve_conic(
    program: ConicProgram, solver: SolverChoice, time_limit: float | None
) -> ConicClaim:
    """Clarabel's answer, with its log if this choice of solver shows one."""
    return run_clarabel(program, time_limit, tee=_unwrapped(solver)[1])


def _takes_integers(solver: Any) -> bool:
    declares = isinstance(solver, OptSolver) and solver.has_capability("linear")
    return facts_of(solver).integers and (not declares or solver.has_capability("integer"))


def _name(solver: SolverChoice) -> str:
    if isinstance(solver, str):
        return solver.lower()
    ours = (c.__name__ for c in type(solver).__mro__ if not c.__name__.startswith("Legacy"))
    return str(getattr(solver, "name", next(ours)))
