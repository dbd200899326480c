"""From a user's `solver` argument to a session."""

from importlib.util import find_spec
from typing import Any

import pyomo.environ as pyo
from pyomo.opt import OptSolver

from pyomo_setopt.errors import InputError, SolverError
from pyomo_setopt.solvers import lending
from pyomo_setopt.solvers.back_end import BackEnd
from pyomo_setopt.solvers.external import External
from pyomo_setopt.solvers.highs import Highs
from pyomo_setopt.solvers.program import LinearProgram
from pyomo_setopt.solvers.session import Session
from pyomo_setopt.solvers.table import facts_of

SolverChoice = Any
"""None for HiGHS, a Pyomo solver name, or a solver object of any of Pyomo's interfaces."""


def open_session(
    program: LinearProgram, solver: SolverChoice = None, *, tee: bool = False
) -> Session:
    """Hand `program` to a solver. "highs" and "glpk" run in process; an object is borrowed."""
    if back_end := _in_process(solver):
        return Session(program, back_end, tee=tee)
    chosen = pyomo_solver(solver)
    if program.integer.any() and not _takes_integers(chosen):
        raise SolverError(
            f'The solver "{_name(solver)}" does not handle integer variables, and this problem has '
            'some. Use a MILP solver such as "glpk", or leave the solver out, to use HiGHS.'
        )
    return Session(program, External, solver=chosen, tee=tee)


def check_solver(solver: SolverChoice) -> None:
    """Raise the error that `open_session` would, also for work that may need no solve."""
    if _in_process(solver) is None:
        pyomo_solver(solver)


def _in_process(solver: SolverChoice) -> type[BackEnd] | None:
    name = solver.lower() if isinstance(solver, str) else None
    if solver is None or name == "highs":
        return Highs
    if name == "glpk" and find_spec("swiglpk") is not None:
        from pyomo_setopt.solvers.glpk import Glpk

        return Glpk
    return None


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
    with lending.exclusively():
        try:
            chosen = lending.stand_in(
                pyo.SolverFactory(name) if isinstance(solver, str) else solver
            )
            if not hasattr(chosen, "available") or chosen.available(exception_flag=False):
                return chosen
        except Exception as error:  # vendors' exceptions have no common base
            cause = f" ({error})"
    raise SolverError(
        f'The solver "{name}" is not available{cause}. {facts.install} '
        "Or leave the solver out, to use HiGHS."
    )


def is_linear_solver(solver: SolverChoice) -> bool:
    """Whether this is one of the solvers known to take LPs and MILPs only."""
    return solver is None or facts_of(solver).linear_only


def _takes_integers(solver: Any) -> bool:
    declares = isinstance(solver, OptSolver) and solver.has_capability("linear")
    return facts_of(solver).integers and (not declares or solver.has_capability("integer"))


def _name(solver: SolverChoice) -> str:
    if isinstance(solver, str):
        return solver.lower()
    ours = (c.__name__ for c in type(solver).__mro__ if not c.__name__.startswith("Legacy"))
    return str(getattr(solver, "name", next(ours)))
