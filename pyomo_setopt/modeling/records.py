"""What a transformation leaves on each term, and the guard that checks it before a solve."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from pyomo_setopt.modeling.bounds import Assumptions
from pyomo_setopt.modeling.guard import REMEDY, Guard, is_guard, outdate_loaded_copies
from pyomo_setopt.modeling.terms import TermData
from pyomo_setopt.modeling.uses import Use, Uses
from pyomo_setopt.modeling.walking import blocks, counts, is_live

_GUARD_NAME = "_setopt_guard"


@dataclass(frozen=True)
class TermSummary:
    """What the transformation did for one term.

    `formulation` is "constant", "LP", "MILP", "bilinear" or "none". The sizes count what was added,
    with a binary variable for each disjunct, and `largest_m` is 0 where there is no big-M.
    """

    name: str
    use: str
    formulation: str
    method: str
    variables: int
    binaries: int
    constraints: int
    largest_m: float


@dataclass(frozen=True, eq=False)
class Record:
    summary: TermSummary
    use: Use
    blocks: tuple[Any, ...]
    """The blocks that were added for the term."""
    assumptions: tuple[Assumptions, ...]
    """In groups, which terms may share."""
    own_bounds: tuple[Any, Any] = (None, None)
    """The bounds that the transformation gave the term's variable."""
    in_disjunct: bool = False
    """Whether the term is used in one of the user's Disjuncts."""


def terms_of(
    root: Any, enter: Callable[[Any], bool] = lambda block: block.active
) -> list[TermData]:
    return [block for block in blocks(root, enter) if isinstance(block, TermData)]


def all_terms(root: Any) -> list[TermData]:
    """The terms below `root`, also those in Disjuncts that a GDP transformation has deactivated."""
    return terms_of(root, counts)


def own_bounds(term: TermData) -> tuple[Any, Any]:
    return (None, None) if term._record is None else term._record.own_bounds


def blocks_without(root: Any, terms: list[TermData], enter: Callable[[Any], bool]) -> Iterator[Any]:
    """The blocks that `enter` admits, without guards and what was added for these terms."""
    added = {id(block) for term in terms if term._record for block in term._record.blocks}
    return blocks(root, lambda b: id(b) not in added and not is_guard(b) and enter(b))


def install_guard(block: Any) -> None:
    """Guard the solves of `block` for the terms now transformed, in place of an earlier guard."""
    model = block.model()
    terms = [term for term in terms_of(model, lambda _: True) if term._record is not None]
    block.del_component(_GUARD_NAME)
    outdate_loaded_copies(block)
    if terms:
        guard = Guard(_stale)
        guard._terms = terms
        block.add_component(_GUARD_NAME, guard)


def retired_terms(model: Any, guard: Any = None) -> list[TermData]:
    """The transformed terms that have since been deactivated or deleted."""
    guard = model.component(_GUARD_NAME) if guard is None else guard
    watched = [] if guard is None else guard._terms
    return [term for term in watched if term._record is not None and not is_live(term, model)]


def first_change(terms: list[TermData]) -> str | None:
    """The first way in which the model has moved away from these terms' formulations."""
    checked: set[int] = set()
    for term in terms:
        for group in term._record.assumptions:
            if id(group) not in checked:
                checked.add(id(group))
                for change in filter(None, (assumption.failure() for assumption in group)):
                    return (
                        f"The formulation of the term {term.name} is out of date: {change} since "
                        "the transformation."
                    )
    return None


def _stale(guard: Any) -> str | None:
    model = guard.model()
    terms = [term for term in all_terms(model) if term._record is not None]
    if change := first_change(terms):
        return f"{change} {REMEDY} again."
    retired = retired_terms(model, guard)
    unused = [term for term in terms if term._record.summary.formulation == "none"]
    uses = Uses()
    if retired or unused:
        uses.scan(blocks_without(model, retired, lambda block: block.active))
    for term in retired:
        for user, _ in uses.users[id(term)]:
            return (
                f"{user.name} uses the term {term.name}, "
                "which is deactivated or deleted. Restore it."
            )
    for term in unused:
        uses.add_own_limits(term, own_bounds(term))
        for user, _ in uses.users[id(term)]:
            return (
                f"The term {term.name} was unused when it was transformed, and {user.name} uses it "
                f"now. {REMEDY} again."
            )
    return None
