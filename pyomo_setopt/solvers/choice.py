"""From a user's `solver` argument to a session."""

from importlib.util import find_spec
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from pyomo_setopt.errors import InputError, SolverError
from pyomo_setopt.solvers.back_end import BackEnd
from pyomo_setopt.solvers.external import External
from pyomo_setopt.solvers.highs import Highs
from pyomo_setopt.solvers.program import LinearProgram
from pyomo_setopt.solvers.session import Session

SolverChoice = Any
"""None for HiGHS, a Pyomo solver name, or a solver object from `pyo.SolverFactory`."""

_INSTALL_HINTS = {
    "glpk": 'Install the "glpk" extra (pip install swiglpk), or glpsol with '
    '"conda install -c conda-forge glpk" or "apt-get install glpk-utils".',
    "cbc": 'Install it with "conda install -c conda-forge coin-or-cbc" or '
    '"apt-get install coinor-cbc".',
    "ipopt": 'Install it with "conda install -c conda-forge ipopt".',
}


def open_session(program: LinearProgram, solver: SolverChoice = None) -> Session:
    """Hand `program` to a solver. "highs" and "glpk" run in process; an object is used as given."""
    back_end = _in_process(solver)
    return (
        Session(program, back_end)
        if back_end
        else Session(program, External, solver=pyomo_solver(solver))
    )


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
    """The Pyomo solver object for a name or an object, checked to be available."""
    if isinstance(solver, str):
        name = solver.lower()
        with LoggingIntercept(module="pyomo"):  # Pyomo logs a traceback for an unknown name
            solver = pyo.SolverFactory(name)
    elif callable(getattr(solver, "solve", None)):
        name = str(getattr(solver, "name", type(solver).__name__))
    else:
        raise InputError(
            'solver must be None, a name such as "glpk", or an object from pyo.SolverFactory, '
            f"not {solver!r}."
        )
    if hasattr(solver, "available") and not solver.available(exception_flag=False):
        hint = _INSTALL_HINTS.get(name, "Check the name, and that its program is on the PATH.")
        raise SolverError(
            f'The solver "{name}" is not available. {hint} Or leave the solver out, to use HiGHS.'
        )
    return solver


def is_linear_solver(solver: SolverChoice) -> bool:
    """Whether this is one of the solvers known to take LPs and MILPs only."""
    name = solver if isinstance(solver, str) else getattr(solver, "name", "")
    return solver is None or any(family in str(name).lower() for family in ("highs", "glpk", "cbc"))
