"""The guard of a transformed model: has the model moved away from its terms' formulations?"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.param import ParamData

from pyomo_setopt import tolerances
from pyomo_setopt.modeling.reading import (
    REMEDY,
    AssumingGuard,
    Assumption,
    Callers,
    Ranges,
    Rewriting,
    admit_to_scaling,
    ancestors,
    blocks,
    declared,
    enclosing_disjunct,
    is_live,
    is_relaxed_disjunct,
    outdate_loaded_copies,
    relaxation_of,
    scaling_of,
    undiscretised,
    variables_in,
)
from pyomo_setopt.modeling.terms import TermData, Use, Uses, core_of, lost_term
from pyomo_setopt.modeling.transformation import records

_GUARD_NAME = "_setopt_guard"


def install_guard(block: Any) -> None:
    """Guard the solves of `block` for the terms now transformed, in place of an earlier guard."""
    every = records.terms_of(block.model(), lambda _: True)
    terms = [term for term in every if core_of(term).record is not None]
    block.del_component(_GUARD_NAME)
    outdate_loaded_copies(block)
    if terms:
        guard = _TermsGuard(terms)
        block.add_component(_GUARD_NAME, guard)
        admit_to_scaling(guard, terms[0])


def retired_terms(model: Any, guard: Any = None) -> list[TermData]:
    """The transformed terms that have since been deactivated or deleted."""
    guard = model.component(_GUARD_NAME) if guard is None else guard
    watched = [] if guard is None else guard.terms
    return [
        term for term in watched if core_of(term).record is not None and not is_live(term, model)
    ]


def first_change(terms: list[TermData]) -> str | None:
    """The first way in which the model has moved away from these terms' formulations."""
    for term, assumption in _assumptions(terms):
        if change := assumption.failure():
            return (
                f"The formulation of the term {term.name} is out of date: {change} since the "
                "transformation."
            )
    return None


def _assumptions(terms: list[TermData]) -> Iterator[tuple[TermData, Assumption]]:
    seen: set[int] = set()
    for term in terms:
        for group in core_of(term).record.assumptions:
            if id(group) not in seen:
                seen.add(id(group))
                yield from ((term, assumption) for assumption in group)


class _TermsGuard(AssumingGuard):
    def __init__(self, terms: list[TermData]) -> None:
        super().__init__()
        self.terms = terms
        self._termless: dict[int, Any] = {}

    def _transformed(self) -> list[TermData]:
        return [
            term for term in records.all_terms(self.model()) if core_of(term).record is not None
        ]

    def assumptions(self) -> list[Assumption]:
        return [assumption for _, assumption in _assumptions(self._transformed())]

    def after_scaling(self) -> None:
        """Also rewrite the terms in Disjuncts, into which `core.scale_model` does not look."""
        super().after_scaling()
        factors = scaling_of(self)
        for term in self._transformed():
            if enclosing_disjunct(term) is not None and core_of(term).scaled_by is not factors:
                core_of(term).scaled_by = factors
                variables = variables_in(core_of(term).expressions_to_rewrite())
                scaled = [v for v in variables if factors.get(v, 1) != 1]
                replacements = {id(v): 1 / factors[v] * v for v in scaled}
                core_of(term).rewrite(Rewriting(self.model(), replacements, True))

    def problem(self) -> str | None:
        terms = self._transformed()
        if change := first_change(terms):
            return f"{change} {REMEDY} again."
        if terms and self.is_stripped:
            return f"The terms' formulations have lost their variables' bounds. {REMEDY} again."
        return undiscretised(self.parent_block()) or self._new_use(terms)

    def objection(self, solver: Any) -> str | None:
        for term in self._transformed():
            record = core_of(term).record
            if record.has_open_choices:
                return (
                    f'The term {term.name} was transformed with disjunctions="keep", and this '
                    "solver cannot read disjunctions. Apply a pyomo.gdp transformation, or use a "
                    "GDP solver."
                )
            if record.summary.formulation == "MILP" and (
                objection := relaxation_of(record.blocks, f"The term {term.name}", solver)
            ):
                return objection
        return None

    def problem_under(self, tool: Callers) -> str | None:
        for term, assumed in _assumptions(self._transformed()) if tool.include("pyros") else ():
            if isinstance(assumed.subject, ParamData):
                return (
                    f"The formulation of the term {term.name} holds the value of "
                    f"{assumed.subject}, which PyROS could not vary. Use the term where it is an "
                    "LP, or a Param that is not mutable."
                )
        return self.problem()

    def _new_use(self, terms: list[TermData]) -> str | None:
        model = self.model()
        uses = Uses(self._termless)
        # gdp.hull ties copies of a term to it by an equation, so read what it was given instead.
        for block in records.blocks_without(model, terms + retired_terms(model, self), _is_written):
            uses.scan([block], inactive=any(map(is_relaxed_disjunct, (block, *ancestors(block)))))
        self._termless = uses.termless
        for key, term in uses.terms.items():
            if not is_live(term, model):
                return lost_term(uses.users[key][0][0], term)
        for term in terms:
            record = core_of(term).record
            if record.summary.formulation == "constant" or record.use is Use.BOTH:
                continue
            uses.add_own_bounds(term)
            for user, use in uses.users[id(term)]:
                new = use & ~record.use
                if new and not (user is term.var and _follows(term, new)):
                    before = f"used one way ({record.use})" if record.use else "unused"
                    return (
                        f"The term {term.name} was {before} when it was transformed, "
                        f"and {user.name} uses it now ({use}). {REMEDY} again."
                    )
        return None


def _is_written(block: Any) -> bool:
    """Whether a block is in force, with what `gdp.hull` was given in place of what it made."""
    if is_relaxed_disjunct(block):
        return any(map(_is_hull, ancestors(block.transformation_block)))
    return block.active and not _is_hull(block)


def _is_hull(block: Any) -> bool:
    return block.parent_component().local_name.startswith("_pyomo_gdp_hull")


def _follows(term: TermData, limits: Use) -> bool:
    """Whether these limits on a term's variable are its formulation's, as presolving finds them."""
    variable = term.var
    if variable.fixed or not variable.is_continuous():
        return False
    added = (block for root in core_of(term).record.blocks for block in blocks(root))
    rows = (c for block in added for c in declared(block, pyo.Constraint))
    lower, upper = Ranges(rows, unbounded=variable).of(variable)
    given = core_of(term).users_interval()
    excesses = [(Use.LARGE, given[0], given[0] - lower), (Use.SMALL, given[1], upper - given[1])]
    return all(
        excess <= tolerances.ROUNDING * abs(end) or end in (lower, upper)
        for use, end, excess in excesses
        if use in limits
    )
