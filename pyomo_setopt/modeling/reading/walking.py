"""Walking the active part of a model, through blocks of every type."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.dae import ContinuousSet
from pyomo.gdp import Disjunct


def blocks(root: Any, enter: Callable[[Any], bool] = lambda block: block.active) -> Iterator[Any]:
    """`root`, and the blocks below it that `enter` admits, in the order of their declaration."""
    yield root
    for component in [c for c in root.component_map().values() if isinstance(c, pyo.Block)]:
        if not component.is_reference():
            for member in component.values():
                if enter(member):
                    yield from blocks(member, enter)


def declared(block: Any, ctype: type) -> Iterator[Any]:
    """The members of one block's components of a type, whether active or not."""
    for component in block.component_map(ctype).values():
        for member in component.values():
            if hasattr(member, "template_expr"):
                filled_in = member.expr  # which can change the member's class, and its set_value
                member.set_value(filled_in)
            yield member


def members(block: Any, ctype: type) -> Iterator[Any]:
    """The active members of one block's components of a type, also if the block is inactive."""
    return (member for member in declared(block, ctype) if getattr(member, "active", True))


def ancestors(component: Any) -> Iterator[BlockData]:
    block = component.parent_block()
    while block is not None:
        yield block
        block = block.parent_block()


def is_disjunct(block: Any) -> bool:
    return block.ctype is Disjunct


def enclosing_disjunct(component: Any) -> Any:
    """The innermost Disjunct that holds `component`, or None."""
    return next(filter(is_disjunct, ancestors(component)), None)


def is_relaxed_disjunct(block: Any) -> bool:
    """Whether this is a Disjunct that a GDP transformation has replaced, and so deactivated."""
    return getattr(block, "transformation_block", None) is not None


def counts(block: Any) -> bool:
    """Whether a block is active, or lives on in what a GDP transformation made of it."""
    return block.active or is_relaxed_disjunct(block)


def is_live(block: Any, model: Any) -> bool:
    """Whether a block is part of `model` and counts there."""
    chain = [block, *ancestors(block)]
    return chain[-1] is model and all(map(counts, chain))


def undiscretised(model: Any) -> str | None:
    """The complaint about a ContinuousSet that is still only its ends, if the model has one."""
    for block in blocks(model):
        for axis in block.component_map(ContinuousSet).values():
            if "scheme" not in axis.get_discretization_info():
                return (
                    f"The ContinuousSet {axis.name} is not discretised. Apply "
                    "dae.finite_difference or dae.collocation first."
                )
    return None
