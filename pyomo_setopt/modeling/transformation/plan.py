"""One run of the transformation: plan every term's formulation, then change the model."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name

from pyomo_setopt.deadline import Deadline
from pyomo_setopt.errors import InputError, ModelError, SizeLimitError
from pyomo_setopt.modeling.formulations import Builder, Formulator, empty_set, refuse_risks
from pyomo_setopt.modeling.reading import (
    Assumptions,
    Bounds,
    Interval,
    MissingBoundError,
    RowReader,
    admit_to_scaling,
    ancestors,
    blocks,
    cleaned_interval,
    counts,
    drop_units,
    enclosing_disjunct,
    is_disjunct,
    is_live,
    is_relaxed_disjunct,
    linear_form,
    members,
    refuse_aggregated,
    seal,
    stays_within,
)
from pyomo_setopt.modeling.terms import TermData, Use, Uses, core_of, term_of
from pyomo_setopt.modeling.transformation import records, staleness
from pyomo_setopt.modeling.transformation.records import Record, TermSummary
from pyomo_setopt.solvers import open_session
from pyomo_setopt.status import Status

_AFTER_GDP = (
    "A pyomo.gdp transformation has built on it, and cannot be undone. Apply both transformations "
    "to a fresh copy of the model (create_using makes one)."
)


def transform_terms(
    model: Any,
    targets: list[Any],
    disjunctions: str,
    deadline: Deadline,
    *,
    bilinear: bool,
    accept_risks: bool,
) -> None:
    """Transform the terms in `targets`, and the terms that their sets contain."""
    root = model.model()
    chosen = [term for target in targets for term in records.terms_of(target) if term.active]
    levels = _outermost_first(chosen, root)
    frozen = [
        term for term in records.all_terms(root) if core_of(term).record and _is_under_gdp(term)
    ]
    if change := staleness.first_change(frozen):
        raise ModelError(f"{change} {_AFTER_GDP}")
    plan = _Plan(model, [term for level in levels for term in level], bilinear, deadline)
    for level in levels:
        plan.formulate(level)
    plan.bound_terms_in_disjuncts()
    plan.refuse_risks(accepted=accept_risks)
    plan.commit(disjunctions)


def _is_under_gdp(term: TermData) -> bool:
    return any(map(is_relaxed_disjunct, ancestors(term)))


def _outermost_first(terms: list[TermData], root: Any) -> list[list[TermData]]:
    """The terms and all inner ones, in levels; a term's use is known once earlier ones are done."""
    known = {id(term): term for term in terms}
    order: TopologicalSorter[int] = TopologicalSorter()
    queue = list(known.values())
    for term in queue:
        order.add(id(term))
        for inner in core_of(term).inner_terms():
            _check_is_live(inner, term, root)
            order.add(id(inner), id(term))
            if id(inner) not in known:
                known[id(inner)] = inner
                queue.append(inner)
    try:
        order.prepare()
    except CycleError as error:
        name = known[error.args[1][0]].name
        raise ModelError(f"The term {name} contains itself; take it out of its sets.") from None
    levels = []
    while order.is_active():
        ready = order.get_ready()
        levels.append([known[key] for key in ready])
        order.done(*ready)
    return levels


def _check_is_live(term: TermData, user: Any, root: Any) -> None:
    if not is_live(term, root):
        raise ModelError(
            f"{user.name} uses the term {term.name}, which is deactivated or not part of the "
            "model. Activate it, or assign it to the model."
        )


@dataclass
class _Entry:
    """The plan for one term."""

    term: TermData
    use: Use = Use.NONE
    builder: Builder | None = None
    interval: Interval | None = None
    in_disjunct: bool = False
    assumptions: dict[int, Assumptions] = field(default_factory=dict)
    link: Any = None
    """The block that ties copies of the decisions to them, inside the term's Disjunct."""

    def assume(self, group: Assumptions) -> None:
        if group:
            self.assumptions[id(group)] = group


class _Plan:
    """The formulations of some terms, built beside the model, which only `commit` changes."""

    def __init__(
        self, model: Any, terms: list[TermData], bilinear: bool, deadline: Deadline
    ) -> None:
        root, self._deadline = model.model(), deadline
        self._model, self._root, self._bilinear = model, root, bilinear
        self._entries = {id(term): _Entry(term) for term in terms}
        self._retired = staleness.retired_terms(root)
        self._replaced = terms + self._retired
        self._uses = Uses().scan(records.blocks_without(root, self._replaced, lambda b: b.active))
        for key, term in self._uses.terms.items():
            _check_is_live(term, self._uses.users[key][0][0], root)
        for term in terms:
            self._uses.add_own_bounds(term)
        self._bounds = Bounds(self._model, self._global_constraints, self._deadline)

    def formulate(self, terms: list[TermData]) -> None:
        """Plan terms whose uses are known. The constraints of one may give another its bounds."""
        while terms:
            failures = []
            for term in terms:
                self._deadline.check_reading()
                try:
                    self._formulate(self._entries[id(term)])
                except MissingBoundError as error:
                    failures.append((term, error))
            if len(failures) == len(terms):
                raise failures[0][1]
            terms = [term for term, _ in failures]
            if terms:
                self._bounds = Bounds(self._model, self._global_constraints, self._deadline)

    def bound_terms_in_disjuncts(self) -> None:
        """Give bounds where they can be proven, since `pyomo.gdp` will ask for them."""
        for key, entry in self._entries.items():
            if key in self._uses.in_disjuncts:
                entry.in_disjunct = True
                with suppress(ModelError, SizeLimitError):
                    self._interval(entry)
            elif (
                core_of(entry.term).record
                and core_of(entry.term).record.in_disjunct
                and self._has_relaxed_disjuncts
            ):
                entry.in_disjunct = True
                self._check_keeps_bounds(entry)

    def refuse_risks(self, *, accepted: bool) -> None:
        entries, users = self._entries.items(), self._uses.users
        terms = ((e.term, e.builder, users[key]) for key, e in entries if e.builder)
        refuse_risks(terms, accepted=accepted)

    @cached_property
    def _has_relaxed_disjuncts(self) -> bool:
        return any(
            map(is_relaxed_disjunct, records.blocks_without(self._root, self._replaced, counts))
        )

    def _check_keeps_bounds(self, entry: _Entry) -> None:
        """The user's GDP transformation took its big-Ms from the bounds given to the term."""
        old = core_of(entry.term).record.own_bounds
        if old != (None, None):
            lower, upper = self._interval(entry)
            if (old[0] is not None and lower < old[0]) or (old[1] is not None and upper > old[1]):
                raise ModelError(f"The range of the term {entry.term.name} has grown. {_AFTER_GDP}")

    def _formulate(self, entry: _Entry) -> None:
        term = entry.term
        entry.use = self._uses.use[id(term)]
        conditional = enclosing_disjunct(term) is not None
        with self._naming(term):
            held = list(core_of(term).expressions())
            seal(held)
            refuse_aggregated(self._root, held, term_of)
            formulator = self._formulator(entry)
            builder = formulator.formulate(term.var, entry.use, conditional=conditional)
            if builder.copies:
                _check_is_feasible(builder)
        entry.builder = builder
        entry.assume((*formulator.assumptions, *self._uses.assumptions[id(term)]))
        if builder.copies:
            entry.link = pyo.Block(concrete=True)
            entry.link.same = pyo.ConstraintList()
            for decision, copy in builder.copies.values():
                entry.link.same.add(copy == decision)
        drop_units(builder.block, [builder.block, *filter(None, [entry.link])])
        if formulator.holds_terms:
            self._uses.scan([*blocks(builder.block), *filter(None, [entry.link])])

    def _formulator(self, entry: _Entry) -> Formulator:
        def bounds(variable: Any) -> Interval:
            inner = term_of(variable)
            if inner is None:
                interval, assumptions = self._bounds.of(variable)
            else:
                interval = self._interval(self._entries[id(inner)])
                assumptions = (stays_within(variable, interval),)
            entry.assume(assumptions)
            return interval

        ranges = self._bounds.ranges
        return Formulator(core_of(entry.term).comparison, bounds, ranges, bilinear=self._bilinear)

    def _interval(self, entry: _Entry) -> Interval:
        """The bounds that the term's variable will carry: the user's own, else proven ones."""
        if entry.interval is None:
            lower, upper = core_of(entry.term).users_interval()
            if math.isinf(upper - lower):
                formulator = self._formulator(entry)
                low, high = cleaned_interval(*formulator.interval())
                entry.assume(tuple(formulator.assumptions))
                lower, upper = (
                    min(low, upper) if math.isinf(lower) else lower,
                    max(high, lower) if math.isinf(upper) else upper,
                )
            entry.interval = lower, upper
        return entry.interval

    def _global_constraints(self) -> Iterator[Any]:
        everywhere = records.blocks_without(
            self._model, self._replaced, lambda block: block.active and not is_disjunct(block)
        )
        planned = [entry.builder.block for entry in self._entries.values() if entry.builder]
        for block in [*everywhere, *planned]:
            yield from members(block, pyo.Constraint)

    @contextmanager
    def _naming(self, term: TermData) -> Iterator[None]:
        """Say in an error which term it concerns, and which component makes that term hard."""
        try:
            yield
        except (ModelError, InputError) as error:
            use, users = self._uses.use[id(term)], self._uses.users[id(term)]
            hard = Use.LARGE.times(core_of(term).comparison.sign)
            user = next(
                (user for user, own in users if hard in own), users[0][0] if users else None
            )
            where = "" if user is None or user.model() is not self._root else f" in {user.name}"
            need = "it needs a big-M, but " * isinstance(error, MissingBoundError)
            message = f"Cannot formulate the term {term.name} ({use}{where}): {need}{error}"
            raise type(error)(message) from None

    def commit(self, disjunctions: str) -> None:
        choices = [choice for entry in self._entries.values() for choice in self._attach(entry)]
        if choices and disjunctions != "keep":
            pyo.TransformationFactory(f"gdp.{disjunctions}").apply_to(self._root, targets=choices)
        for entry in self._entries.values():
            for block in core_of(entry.term).record.blocks:
                drop_units(block, list(blocks(block))[1:])  # its choices, in whatever form
                admit_to_scaling(block, entry.term)
        for term in self._retired:
            if any(block.parent_block() is not term for block in core_of(term).record.blocks):
                _detach(term)
                _set_own_bounds(term, None)
                core_of(term).mark_pending()
        staleness.install_guard(self._root)
        if self._model is not self._root:  # it may be solved by itself
            staleness.install_guard(self._model)

    def _attach(self, entry: _Entry) -> list[Any]:
        """Put one formulation into the model, in place of any before; return its choices."""
        term, builder = entry.term, entry.builder
        assert builder is not None
        _detach(term)
        # A formulation inside a Disjunct would need a big-M for each of its own variables.
        outermost = [block for block in ancestors(term) if is_disjunct(block)][-1:]
        home = outermost[0].parent_block() if outermost else term
        name = f"_setopt_{term.getname(fully_qualified=True)}" if outermost else "formulation"
        home.add_component(unique_component_name(home, name), builder.block)
        if entry.link is not None:
            term.link = entry.link
        core_of(term).record = Record(
            _summary(term, entry.use, builder),
            entry.use,
            (builder.block,) if entry.link is None else (builder.block, entry.link),
            tuple(entry.assumptions.values()),
            _set_own_bounds(term, entry.interval),
            entry.in_disjunct,
        )
        choices = builder.block.component("choices")
        return [] if choices is None else [choices]


def _detach(term: TermData) -> None:
    term.del_component("pending")
    for block in core_of(term).record.blocks if core_of(term).record else ():
        if block.parent_block() is not None:
            block.parent_block().del_component(block)


def _set_own_bounds(term: TermData, interval: Interval | None) -> tuple[Any, Any]:
    """Replace the bounds that an earlier run gave the term's variable, and keep the user's."""
    own = []
    sides = zip(
        ("lower", "upper"), core_of(term).users_bounds(), interval or (None, None), strict=True
    )
    for side, given, new in sides:
        own.append(float(new) if given is None and new is not None else None)
        if given is None:
            setattr(term.var, side, own[-1])
    return own[0], own[1]


def _check_is_feasible(builder: Builder) -> None:
    """Refuse a formulation that would make the model infeasible even outside its Disjunct."""
    reader = RowReader()
    for constraint in builder.block.constraints.values():
        if linear_form(constraint.body) is not None:
            reader.add_constraint(constraint)
    solution = open_session(reader.program()).minimize(np.zeros(len(reader.variables)))
    if solution.status is Status.INFEASIBLE:
        raise empty_set()


def _summary(term: TermData, use: Use, builder: Builder) -> TermSummary:
    block = builder.block
    options = list(block.options.values()) if block.component("options") is not None else []
    binaries = len(options) + sum(variable.is_binary() for variable in block.variables.values())
    if builder.is_constant:
        kind = "constant"
    elif not use:
        kind = "none"
    elif builder.is_bilinear:
        kind = "bilinear"
    else:
        kind = "MILP" if binaries or builder.largest_m else "LP"
    return TermSummary(
        term.name,
        str(use),
        kind,
        "; ".join(builder.methods) or ("each piece as a constraint" if use else ""),
        len(block.variables) + len(options),
        binaries,
        len(block.constraints) + sum(len(option.holds) for option in options),
        float(builder.largest_m),
    )
