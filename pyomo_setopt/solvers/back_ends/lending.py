"""Using a solver object of any Pyomo interface, and leaving it as it was."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any
from weakref import WeakSet

from pyomo.common.config import ConfigDict
from pyomo.contrib.appsi.base import LegacySolverInterface
from pyomo.contrib.appsi.base import Solver as AppsiSolver
from pyomo.contrib.solver.common.base import LegacySolverWrapper, SolverBase
from pyomo.environ import SolverFactory
from pyomo.opt import OptSolver
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

_NOT_INHERITED = ("relax_integrality", "timer")
_twins: WeakSet[Any] = WeakSet()
_originals: dict[str, Any] = {}


def is_new_style(solver: Any) -> bool:
    """Whether it is from appsi or pyomo.contrib.solver, and so has a `config`."""
    return isinstance(solver, AppsiSolver | SolverBase)


def follows_changes(solver: Any) -> bool:
    """Whether it is sure to bring the model that it holds up to date by itself."""
    return is_new_style(solver) and solver in _twins


def named(name: str) -> Any:
    """A stand-in for the solver of this name, whose original is kept for the next call.

    When an unused persistent Gurobi object is collected, Pyomo may close the environment of all.
    """
    original = _originals[name] if name in _originals else SolverFactory(name)
    if (twin := stand_in(original)) is not original:
        _originals[name] = original
    return twin


def stand_in(solver: Any) -> Any:
    """An object that is called as those of `pyo.SolverFactory` are, and holds no user's model.

    One that can hold a model gets a twin with its options. But the user's own `solve` is called
    where that is possible, since a twin would lack what it keeps.
    """
    is_classic = isinstance(solver, LegacySolverInterface | LegacySolverWrapper)
    is_native = is_new_style(solver) and not is_classic
    cls: Any = type(solver)
    is_custom = "solve" in getattr(solver, "__dict__", ()) or not cls.__module__.startswith(
        "pyomo."
    )
    if isinstance(solver, PersistentSolver):
        if is_custom and not solver.has_instance():
            return solver
    elif not is_native and (is_custom or not is_classic):
        return solver
    twin = _twin_class(cls)()
    _twins.add(twin)
    if is_new_style(solver):
        for name, value in config_of(solver).items():
            if name in twin.config and name not in _NOT_INHERITED:
                twin.config[name] = value
    _fill(twin.options, options_of(solver))
    return twin


@cache
def _twin_class(cls: type) -> type:
    """When it is collected, a Gurobi object may close the environment that all models share."""
    for base, wrapper in ((AppsiSolver, LegacySolverInterface), (SolverBase, LegacySolverWrapper)):
        if issubclass(cls, base):
            bases = (cls,) if issubclass(cls, wrapper) else (wrapper, cls)
            return type(cls.__name__, bases, {"__del__": lambda self: None})
    return cls


def config_of(solver: Any) -> dict[str, Any]:
    """The plain entries of a newer interface's `config`."""
    entries = solver.config.items() if is_new_style(solver) else ()
    return {name: value for name, value in entries if not isinstance(value, ConfigDict)}


def options_of(solver: Any) -> dict[str, Any]:
    """A copy of the options that go to the solver itself."""
    if isinstance(solver, SolverBase):
        options = solver.config.solver_options
    elif isinstance(solver, AppsiSolver):
        options = LegacySolverInterface.options.fget(solver)
    else:
        options = getattr(solver, "options", None)
    return dict(options.items()) if isinstance(options, Mapping) else {}


def warm_start(solver: Any) -> dict[str, bool]:
    """Within `set_up`: what makes the next solve start from the variables' values, if it can."""
    if "warmstart_discrete_vars" in config_of(solver):
        solver.config.warmstart_discrete_vars = True
    elif (
        isinstance(solver, OptSolver | AppsiSolver)
        and getattr(solver, "warm_start_capable", bool)()
    ):
        return {"warmstart": True}
    return {}


@contextmanager
def set_up(solver: Any, options: Mapping[str, Any]) -> Iterator[None]:
    """The solver with just these options; afterwards it has its own options and config again."""
    own, config = options_of(solver), config_of(solver)
    has_options = isinstance(getattr(solver, "options", None), Mapping)
    try:
        if has_options:
            _fill(solver.options, options)
        yield
    finally:
        if has_options:
            _fill(solver.options, own)
        for name, value in config.items():
            if solver.config[name] is not value:
                solver.config[name] = value


def _fill(options: Any, content: Mapping[str, Any]) -> None:
    for name in list(options.keys()):
        del options[name]
    for name, value in content.items():
        options[name] = value
