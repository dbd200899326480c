"""The guard of `restrict`: the efficient set is still that of the model as it stood then."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.objective import ObjectiveData
from pyomo.gdp import Disjunction
from pyomo.network import Arc

from pyomo_setopt.errors import ModelError
from pyomo_setopt.modeling.compiling.compiled import Goal
from pyomo_setopt.modeling.reading import (
    AssumingGuard,
    Assumption,
    ancestors,
    blocks,
    bounds_of,
    is_disjunct,
    leaves,
    members,
    relaxation_of,
    stays_integer,
    stays_within,
    unchanged,
    variables_in,
)
from pyomo_setopt.modeling.terms import TermData, core_of, term_of
from pyomo_setopt.modeling.transformation import records
from pyomo_setopt.solvers.back_ends import facts_of

_CHANGED = "{} has changed or been removed"


class RestrictionGuard(AssumingGuard):
    """Allows what only chooses among the solutions: new constraints, and narrower domains."""

    def __init__(self, goal: Goal, objectives: list[Any], large: str) -> None:
        """`large` describes a variable that is too large for glpsol beside our binaries, if any."""
        super().__init__()
        self._assumed, self._large = list(_assumptions(goal, objectives)), large

    def objection(self, solver: Any) -> str | None:
        if self._large and facts_of(solver) is facts_of("glpk"):
            return (
                f"{self._large} Beside the binary variables of restrict, glpsol can pass over the "
                "optimum without a sign. Use so.solve(model), HiGHS or CBC, or a larger unit."
            )
        return relaxation_of([self.parent_block()], "The restriction to the efficient set", solver)

    def assumptions(self) -> list[Assumption]:
        return self._assumed

    def problem(self) -> str | None:
        changes = (assumption.failure() for assumption in self._assumed)
        stripped = "its variables have lost their bounds" if self.is_stripped else None
        if change := next(filter(None, changes), stripped):
            name = self.parent_block().parent_block().name
            return (
                f"The restriction of {name} to its efficient set is out of date: {change} since "
                f"it was made. Call {name}.restrict() again, or {name}.unrestrict()."
            )
        return None


def check_restrictions(goal: Goal) -> None:
    """Refuse a goal under the outdated restriction of another enumerator."""
    for block in blocks(goal.model, lambda block: block.active and block is not goal.skipped):
        if isinstance(block, RestrictionGuard) and (problem := block.problem()):
            raise ModelError(problem)


def _assumptions(goal: Goal, objectives: list[Any]) -> Iterator[Assumption]:
    model, expressions = goal.model, list(objectives)
    terms = records.all_terms(model)
    for objective in objectives:
        if isinstance(objective, ObjectiveData):
            yield Assumption.of("the sense of {} has changed", objective, _sense)
    for block in records.blocks_without(model, terms, lambda b: b.active and b is not goal.skipped):
        for ctype, content in _CONTENTS.items():
            for member in members(block, ctype):
                read = partial(_standing, model, content)
                yield Assumption.of(f"the {ctype.__name__.lower()} {_CHANGED}", member, read)
                expressions += [part for part in content(member) if hasattr(part, "is_constant")]
    for term in terms:
        yield Assumption.of(f"the term {_CHANGED}", term, partial(_standing, model, _sources))
        expressions += core_of(term).expressions()
    yield from map(unchanged, leaves(expressions))
    for variable in variables_in(expressions):
        if (owner := term_of(variable)) is not None:
            yield stays_within(owner, core_of(owner).users_interval(), _users_interval)
        else:
            yield stays_within(variable, bounds_of(variable))
        if variable.is_integer():
            yield stays_integer(variable)


def _standing(model: Any, content: Any, member: Any) -> list[Any]:
    """What a component says, if it is in force itself or through what Pyomo has made of it."""
    in_force = member.active or _is_expanded(member)
    for block in ancestors(member):
        if block is model:
            return [*content(member), in_force]
        if not block.active:  # a Disjunct is then either transformed or ruled out
            in_force = is_disjunct(block)
    return []


def _is_expanded(member: Any) -> bool:
    if member.ctype is Arc:
        return member.expanded_block is not None and member.expanded_block.active
    if member.ctype is Disjunction:
        chosen = all(disjunct.indicator_var.fixed for disjunct in member.disjuncts)
        return chosen or member.algebraic_constraint is not None
    if member.ctype is pyo.LogicalConstraint:  # its transformations leave only a block behind
        made = (name for block in ancestors(member) for name in block.component_map(pyo.Block))
        return any(name.lstrip("_").startswith(("logic_to_", "logical_to_")) for name in made)
    return False


def _sense(objective: Any) -> list[Any]:
    return [int(objective.sense)]


def _sources(term: TermData) -> list[Any]:
    return [item for source in core_of(term).sources() for item in source.state()]


def _expression(constraint: Any) -> list[Any]:
    return [constraint.expr]


def _ordered_set(sos: Any) -> list[Any]:
    return [sos.level, *(part for item in sos.get_items() for part in item)]


def _choice(disjunction: Any) -> list[Any]:
    return [disjunction.xor, *(d.binary_indicator_var for d in disjunction.disjuncts)]


def _connected(arc: Any) -> list[Any]:
    return [variable for port in arc.ports for variable in port.iter_vars()]


_CONTENTS = {
    pyo.Constraint: _expression,
    pyo.LogicalConstraint: _expression,
    pyo.SOSConstraint: _ordered_set,
    Disjunction: _choice,
    Arc: _connected,
}


def _users_interval(term: TermData) -> tuple[float, float]:
    return core_of(term).users_interval()
