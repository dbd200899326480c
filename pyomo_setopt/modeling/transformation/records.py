"""What a transformation leaves on each term."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from pyomo.gdp import Disjunction

from pyomo_setopt.modeling.reading import (
    Assumptions,
    Rewriting,
    blocks,
    bounds_of,
    counts,
    is_guard,
    members,
    stays_within,
)
from pyomo_setopt.modeling.terms import TermData, Use, core_of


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

    @property
    def has_open_choices(self) -> bool:
        """Whether the formulation holds disjunctions that no GDP transformation has replaced."""
        return any(True for block in self.blocks for _ in members(block, Disjunction))

    def rewritten(self, rewriting: Rewriting, variable: Any) -> Record:
        """This record of the term with this variable, after a transformation replaced some."""
        if not rewriting.scales:
            new = rewriting.replacements.values() if self.summary.formulation != "LP" else ()
            watched = tuple(stays_within(other, bounds_of(other)) for other in new)
            return replace(self, assumptions=(*self.assumptions, watched))
        factor = rewriting.factor(variable)
        ends = [None if end is None else end * factor for end in self.own_bounds]
        lower, upper = ends if factor > 0 else ends[::-1]
        return replace(self, use=self.use.times(factor), own_bounds=(lower, upper))


def terms_of(
    root: Any, enter: Callable[[Any], bool] = lambda block: block.active
) -> list[TermData]:
    return [block for block in blocks(root, enter) if isinstance(block, TermData)]


def all_terms(root: Any) -> list[TermData]:
    """The terms below `root`, also those in Disjuncts that a GDP transformation has deactivated."""
    return terms_of(root, counts)


def blocks_without(root: Any, terms: list[TermData], enter: Callable[[Any], bool]) -> Iterator[Any]:
    """The blocks that `enter` admits, without guards and what was added for these terms."""
    added = {
        id(block) for term in terms if core_of(term).record for block in core_of(term).record.blocks
    }
    return blocks(root, lambda b: id(b) not in added and not is_guard(b) and enter(b))
