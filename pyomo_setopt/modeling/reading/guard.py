"""Stopping a solve whose model is not transformed, or has changed under what we added to it.

Whatever solves or writes a model must ask each block for its SOS constraints, or for its types of
component, so a guard runs its check at those questions. The newer interfaces and two writers ask
only the model, and then read the guard's one trivial constraint. Two kinds of re-solve do neither.
The older persistent interfaces only look for suffixes, and the newer ones can be told to look at
parameters only; the guard has a suffix and a parameter for those.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from numbers import Number
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import ScalarBlock
from pyomo.core.base.constraint import ScalarConstraint
from pyomo.core.base.param import ScalarParam
from pyomo.core.expr import identify_variables, native_types

from pyomo_setopt.errors import UnsolvableModelError
from pyomo_setopt.modeling.reading.callers import SCALING, Callers
from pyomo_setopt.modeling.reading.walking import ancestors, blocks, enclosing_disjunct, members
from pyomo_setopt.solvers.back_ends import facts_of

REMEDY = 'Apply pyo.TransformationFactory("setopt.reformulate") to the model'

_PLAIN = (Number, np.bool_, str)
_WATCH_NAME = "_setopt_watch"
_NEWER = ("pyomo.contrib.solver.", "pyomo.contrib.appsi.", "pyomo.contrib.observer.")
_ON_COPIES = ("contrib.gdpopt", "contrib.mindtpy", "contrib.pyros", "contrib.iis")
_SURVEYING = ("pyomo.repn.plugins", *_NEWER)
_OLD_PERSISTENT = "solvers.persistent_solver"
# Other interfaces dispatch on a parameter's exact type, and would fail on ours.
_EVALUATING = ("appsi.solvers.highs", "appsi.solvers.gurobi", "solver.solvers.highs")


class Guard(ScalarBlock):
    """A block that makes any solve raise the message of its `problem()`, if there is one."""

    def __init__(self) -> None:
        super().__init__(concrete=True)
        self.tripwire = _Tripwire(mutable=True, initialize=0)
        self.zero = pyo.Var(bounds=(0, 0), initialize=0)
        self.row = _Row()  # without a rule, which Pyomo might turn into a template
        self.row.set_value(self.zero >= 0)
        self._verdict = _Verdict(self)

    def problem(self) -> str | None:
        raise NotImplementedError

    def objection(self, solver: Any) -> str | None:
        """Why this solver object would get the model wrong, although it is up to date."""
        return None

    def problem_under(self, tool: Callers) -> str | None:
        """The verdict on each copy that this tool makes."""
        return self.problem()

    def component_data_objects(self, ctype: Any = None, *more: Any, **options: Any) -> Any:
        if ctype is pyo.SOSConstraint:
            self.check()
        return super().component_data_objects(ctype, *more, **options)

    def collect_ctypes(self, *arguments: Any, **options: Any) -> Any:
        if Callers.now().include(*_SURVEYING):
            self.check()
        return super().collect_ctypes(*arguments, **options)

    def check(self) -> None:
        """Raise the problem, if any."""
        message = self._verdict.problem()
        if not message and (solver := Callers.now().solver) is not None:
            message = self.objection(solver)
        if message:
            raise UnsolvableModelError(
                f"{message} If a persistent solver such as highs was loading the model for the "
                "first time, make a new solver object too."
            )


class _Verdict:
    """A guard's problem. A solver that works on copies changes them in ways that it answers for
    itself, so those keep the verdict on the user's model.
    """

    def __init__(self, guard: Guard | None, kept: str | None = None) -> None:
        self._guard, self._kept = guard, kept

    def problem(self) -> str | None:
        return self._kept if self._guard is None else self._guard.problem()

    def __deepcopy__(self, memo: dict[int, Any]) -> _Verdict:
        if self._guard is None:
            return self
        if (callers := Callers.now()).include(*_ON_COPIES):
            return _Verdict(None, self._guard.problem_under(callers))
        return _Verdict(copy.deepcopy(self._guard, memo))


class AssumingGuard(Guard):
    """A guard of assumptions. They survive `core.scale_model`, which only changes the units."""

    def __init__(self) -> None:
        super().__init__()
        self.scaling_factor = _ScalingWatch(direction=pyo.Suffix.LOCAL)
        self._verdicts: list[tuple[Assumption, bool]] = []

    def assumptions(self) -> list[Assumption]:
        raise NotImplementedError

    @property
    def is_stripped(self) -> bool:
        """Whether something has removed the bounds of all variables, and so of ours."""
        return all(variable.lb is None for variable in members(self, pyo.Var))

    def before_scaling(self) -> None:
        self._verdicts = [(assumed, not assumed.failure()) for assumed in self.assumptions()]

    def after_scaling(self) -> None:
        while self._verdicts:
            assumption, held = self._verdicts.pop()
            assumption.renew(held)


class _ScalingWatch(pyo.Suffix):
    """Scaling looks for suffixes like this before its work, and deactivates them after it."""

    @property
    def active(self) -> bool:
        scales = Callers.now().include(SCALING)
        if scales:
            self.parent_block().before_scaling()
        return scales

    def deactivate(self) -> None:
        if Callers.now().include(SCALING):
            self.parent_block().after_scaling()


class _Row(ScalarConstraint):
    """0 <= zero, which is always in force and tells its guard who reads it."""

    @property
    def active(self) -> bool:
        guard, callers = self.parent_block(), Callers.now()
        if guard is None:
            return True
        # A GDP transformation would leave the guard behind in its Disjunct.
        is_left = callers.include("pyomo.gdp") and enclosing_disjunct(guard) is not None
        is_unasked = callers.include(*_NEWER) and not callers.include("pyomo.repn.plugins")
        if is_left or is_unasked or callers.include("gams_writer", "baron_writer"):
            guard.check()
        if callers.include(_OLD_PERSISTENT):
            _Watch.loaded(guard)
        return True

    def deactivate(self) -> None:
        """Preprocessing takes the row for a bound or for trivial, but it has to stay."""

    def to_bounded_expression(self, evaluate_bounds: bool = False) -> tuple[Any, Any, Any]:
        lower, body, upper = super().to_bounded_expression(evaluate_bounds)
        if Callers.now().include(*_EVALUATING):
            tripwire = self.parent_block().tripwire
            lower = tripwire() if evaluate_bounds else tripwire
        return lower, body, upper


class _Tripwire(ScalarParam):
    """A parameter that is 0, once its guard has checked the model."""

    def __call__(self, exception: Any = True) -> float:
        if exception and self.parent_block() is not None and Callers.now().include(*_NEWER):
            self.parent_block().check()
        return 0.0

    def _pprint(self) -> tuple[Any, ...]:
        return [], [(None, self)], ("Value",), lambda index, data: ["checked at each solve"]


class _Watch(pyo.Suffix):
    """An empty suffix that runs the guards below its block when a persistent solver solves it."""

    outdated = False

    @classmethod
    def loaded(cls, guard: Guard) -> None:
        for block in ancestors(guard):
            if block.component(_WATCH_NAME) is None:
                block.add_component(_WATCH_NAME, cls(direction=pyo.Suffix.LOCAL))
            block.component(_WATCH_NAME).outdated = False

    @property
    def active(self) -> bool:
        if Callers.now().include(_OLD_PERSISTENT) and self.parent_block() is not None:
            for guard in filter(is_guard, blocks(self.parent_block())):
                guard.check()
            if self.outdated:
                raise UnsolvableModelError(
                    "The model was transformed again after the persistent solver had loaded it. "
                    "Call the solver's set_instance again."
                )
        return False


def outdate_loaded_copies(block: Any) -> None:
    """Note that a persistent solver's copy of `block` now holds formulations that are gone."""
    for holder in (block, *ancestors(block)):
        if holder.component(_WATCH_NAME) is not None:
            holder.component(_WATCH_NAME).outdated = True


def relaxation_of(added: Iterable[Any], what: str, solver: Any) -> str | None:
    """The objection to a solver that would relax the integer variables in these blocks' rows."""
    if facts_of(solver).integers:
        return None
    rows = (c for root in added for block in blocks(root) for c in members(block, pyo.Constraint))
    if any(x.is_integer() for row in rows for x in identify_variables(row.body, False)):
        return (
            f"{what} needs integer variables, which this solver would relax. Use a solver for "
            "mixed-integer models."
        )
    return None


def is_guard(block: Any) -> bool:
    return isinstance(block, Guard)


def _same(left: Any, right: Any) -> bool:
    return left is right or bool(
        isinstance(left, _PLAIN) and isinstance(right, _PLAIN) and left == right
    )


def _all_same(now: list[Any], expected: list[Any]) -> bool:
    return len(now) == len(expected) and all(map(_same, now, expected))


@dataclass(frozen=True, eq=False)
class Assumption:
    """Something about `subject` on which a formulation rests: `read(subject)` stays as expected."""

    what: str
    """What changed, with {} for the subject."""
    subject: Any
    read: Callable[[Any], Any]
    expected: list[Any]
    agrees: Callable[[Any, list[Any]], bool] = _all_same

    @classmethod
    def of(cls, what: str, subject: Any, read: Callable[[Any], list[Any]]) -> Assumption:
        return cls(what, subject, read, read(subject))

    def failure(self) -> str | None:
        holds = self.agrees(self.read(self.subject), self.expected)
        return None if holds else self.what.format(self.subject)

    def renew(self, holds: bool) -> None:
        """Expect the subject as it is now, or else something that it can never be."""
        self.expected[:] = self.read(self.subject) if holds else [math.nan] * len(self.expected)


def leaves(expressions: Iterable[Any]) -> Iterator[Any]:
    """The mutable parameters, fixed variables and named expressions in `expressions`, each once."""
    stack, seen = list(expressions), set()
    while stack:
        node = stack.pop()
        if type(node) in native_types or id(node) in seen:
            continue
        seen.add(id(node))
        if node.is_expression_type():
            stack += node.args
            if node.is_named_expression_type():
                yield node
        elif node.is_variable_type():
            if node.fixed:
                yield node
        elif node.is_parameter_type() and not node.is_constant():
            yield node


def unchanged(leaf: Any) -> Assumption:
    """That a parameter, a fixed variable or a named expression stays as it is."""
    if leaf.is_named_expression_type():
        return Assumption.of("the expression {} has changed", leaf, _content)
    return Assumption.of("{} has changed", leaf, _fixed_value)


def stays_integer(variable: Any) -> Assumption:
    return Assumption.of("the variable {} is no longer integer", variable, _is_integer)


def _is_integer(variable: Any) -> list[bool]:
    return [variable.is_integer()]


def in_force(constraint: Any, model: Any) -> Assumption:
    """That a constraint is, as it now reads, an active part of the model."""
    what = "the constraint {} has changed or been removed"
    return Assumption(what, constraint, partial(_standing, model), [constraint.expr, True])


def _content(named: Any) -> list[Any]:
    return [named.expr]


def _fixed_value(leaf: Any) -> list[Any]:
    return [leaf.is_fixed(), pyo.value(leaf, exception=False)]


def _standing(model: Any, constraint: Any) -> list[Any]:
    for link in (constraint, *ancestors(constraint)):
        if link is model or not link.active:
            return [constraint.expr, link is model]
    return []
