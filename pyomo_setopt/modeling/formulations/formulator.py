"""From one term and its use to its formulation: the cheapest that is exact."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr import identify_variables, replace_expressions

from pyomo_setopt.errors import ModelError
from pyomo_setopt.geometry.bodies import Body, Hull, Part, Region, entries
from pyomo_setopt.modeling.formulations import set_variables
from pyomo_setopt.modeling.formulations.builder import Builder, NeedsCases, NeedsNumbers, infinite
from pyomo_setopt.modeling.formulations.finite_choices import finite_root
from pyomo_setopt.modeling.formulations.nodes import (
    ABOVE,
    BELOW,
    Affine,
    Cases,
    Node,
    extreme,
    ordered_sum,
    total,
)
from pyomo_setopt.modeling.formulations.plain_pieces import plain_pieces
from pyomo_setopt.modeling.formulations.responses import (
    BY_FACETS,
    Chooser,
    Contest,
    Response,
    shape_of,
)
from pyomo_setopt.modeling.formulations.row_block import Scale
from pyomo_setopt.modeling.formulations.supports import supports
from pyomo_setopt.modeling.formulations.term_units import Sets, weighted
from pyomo_setopt.modeling.reading import (
    Assumption,
    Interval,
    Linear,
    Ranges,
    gather,
    leaves,
    stays_integer,
    unchanged,
)
from pyomo_setopt.modeling.terms import Use, term_of
from pyomo_setopt.scalarization import Comparison, evaluate

MOST_CASES = 1_024


class Formulator:
    """Formulates one comparison, and collects the assumptions on which the result rests.

    Mutable parameters stay in an LP as they are, so a later change counts. A formulation that
    needs their values assumes that they keep them. `bounds` are proven, and `ranges` a guess.
    """

    def __init__(
        self,
        comparison: Comparison,
        bounds: Callable[[Any], Interval],
        ranges: Ranges,
        *,
        bilinear: bool,
    ) -> None:
        sources = [
            part.source
            for side in comparison.sides
            for part in side.body.parts
            if isinstance(part, Region) and part.source is not None
        ]
        self._decisions: dict[int, Any] = {}
        self._forms: dict[int, Linear] = {}
        self._comparison = _mapped(comparison, lambda entry: entry) if sources else comparison
        held = [entry for side in self._comparison.sides for entry in side.body.expressions()]
        for entry in held:
            self._check(entry)
        found = list(leaves(held))
        self._parameters = [leaf for leaf in found if not leaf.is_named_expression_type()]
        for parameter in self._parameters:
            if not math.isfinite(pyo.value(parameter, exception=False) or 0):
                raise ModelError(
                    f"its sets hold {parameter.name}, which is not finite. Give it a value."
                )
        self._bounds, self._ranges, self._bilinear = bounds, ranges, bilinear
        self.assumptions = [unchanged(leaf) for leaf in found if leaf.is_named_expression_type()]
        self.assumptions += [
            Assumption.of(f"the block {source.block.name} has changed", source, _state)
            for source in sources
        ]

    @property
    def holds_terms(self) -> bool:
        return any(map(term_of, self._decisions.values()))

    def formulate(self, variable: Any, use: Use, *, conditional: bool = False) -> Builder:
        """The constraints that tie `variable` to the value as `use` needs.

        If `conditional`, they hold for copies of the decisions, which `builder.copies` lists.
        """
        sign = self._comparison.sign
        inner_use = use.times(sign)

        def build(builder: Builder, comparison: Comparison, by_cases: bool) -> Builder:
            if not any(side.body.is_symbolic for side in comparison.sides):
                builder.note("computed in advance")
                builder.is_constant = True
                builder.pin(variable, _finite_value(comparison))
                return builder
            sets = weighted(comparison, self._ranges, symbolic=builder.symbolic)
            builder.use_scale(sets.scale)
            if conditional and _restricts_decisions(sets):
                sets = sets.mapped(builder.copied)
            if use:
                root = _cases(builder, sets) if by_cases else _root(builder, sets)
                value = builder.term_value(variable, sign)
                if Use.SMALL in inner_use:
                    root.limit(ABOVE, value)
                if Use.LARGE in inner_use:
                    root.limit(BELOW, value)
            builder.in_case = False
            for part in sets.exists + sets.for_all:
                if isinstance(part, Region) and entries.is_symbolic(part.rhs):
                    set_variables.require_nonempty(builder, part)
            return builder

        is_simple = (
            inner_use is Use.SMALL and not self._parameters and self._comparison.ranks is None
        )
        builder = self._plain(variable) if is_simple else None
        builder = builder or self._attempt(build, inner_use, symbolic=bool(self._parameters))
        builder.mention(self._decisions.values())
        return builder

    def _plain(self, variable: Any) -> Builder | None:
        comparison = self._comparison
        if (pieces := plain_pieces(comparison, self._forms, self._ranges)) is None:
            return None
        builder = Builder(Use.SMALL, self._bounds, self._ranges, symbolic=False, bilinear=False)
        builder.use_scale(
            Scale(spans=[(x, self._ranges.span(x)) for x in self._decisions.values()])
        )
        builder.term_value(variable, comparison.sign)
        for piece in pieces:
            piece.terms.append((-float(comparison.sign), variable))
            builder.at_most_zero(piece)
        if comparison.exists:
            builder.note(BY_FACETS)
        return builder

    def interval(self) -> Interval:
        """Bounds on the value, wherever it is finite."""

        def measure(builder: Builder, comparison: Comparison, by_cases: bool) -> Interval:
            if not any(side.body.is_symbolic for side in comparison.sides):
                return (_finite_value(comparison),) * 2
            sets = weighted(comparison, self._ranges, symbolic=False)
            builder.use_scale(sets.scale)
            ends = (_cases(builder, sets) if by_cases else _root(builder, sets)).interval
            lower, upper = sorted(float(comparison.sign * sets.scale.unit * end) for end in ends)
            return lower, upper

        return self._attempt(measure, Use.BOTH, symbolic=False)

    def _check(self, entry: Any) -> None:
        form = self._forms[id(entry)] = gather(entry, symbolic=True)
        if form.rest is not None:
            raise ModelError(
                f"its sets hold the expression {entry}, which is not linear. Put a new variable in "
                "its place, and tie that to the expression by a constraint."
            )
        self._decisions.update((id(variable), variable) for _, variable in form.terms)

    def _attempt(
        self, work: Callable[[Builder, Comparison, bool], Any], use: Use, symbolic: bool
    ) -> Any:
        def run(comparison: Comparison, *, symbolic: bool = False, by_cases: bool = False) -> Any:
            builder = Builder(
                use, self._bounds, self._ranges, symbolic=symbolic, bilinear=self._bilinear
            )
            with PauseGC():
                result = work(builder, comparison, by_cases)
            self.assumptions += map(stays_integer, builder.integers.values())
            return result

        if symbolic:
            with suppress(NeedsNumbers):
                return run(self._comparison, symbolic=True)
        self.assumptions += map(unchanged, self._parameters)
        comparison = _mapped(self._comparison, _in_numbers)
        try:
            return run(comparison)
        except NeedsCases:
            return run(comparison, by_cases=True)


def _state(source: Any) -> list[Any]:
    return source.state()


def _mapped(comparison: Comparison, function: Callable[[Any], Any]) -> Comparison:
    first, second = (replace(s, body=s.body.mapped(function)) for s in comparison.sides)
    return replace(comparison, sides=(first, second))


def _in_numbers(entry: Any) -> Any:
    try:
        form = gather(entry)
    except (ValueError, TypeError) as error:
        raise ModelError(f"{entry} cannot be evaluated ({error}).") from None
    if not math.isfinite(sum((slope for slope, _ in form.terms), form.constant)):
        raise ModelError(f"{entry} holds a number that is NaN or infinite.")
    return form.expression()


def _finite_value(comparison: Comparison) -> float:
    value = float(evaluate(comparison).value)
    if math.isinf(value):
        raise infinite(comparison.sign if value > 0 else -comparison.sign)
    return value


def _root(builder: Builder, sets: Sets) -> Node:
    if sets.ranks is not None:
        return ordered_sum(builder, sets.offset.tolist(), sets.ranks, sets.centre)
    if sets.choices:
        return finite_root(builder, sets)
    dimension = len(sets.offset)
    chooser = Chooser(builder, sets.exists, dimension)
    if sets.responds and sets.exists and sets.for_all:
        return Contest(chooser, sets.for_all, sets.offset)
    worst = supports(builder, sets.for_all, np.eye(dimension))
    targets = [
        total(builder, [node, Affine(builder, shift)])
        for node, shift in zip(worst, sets.offset.tolist(), strict=True)
    ]
    return Response(chooser, targets) if sets.exists else extreme(builder, targets)


def _cases(builder: Builder, sets: Sets) -> Node:
    """One node for each value of the variables in the points that make a term bilinear."""
    doubly: list[Part] = [
        p for p in sets.for_all if isinstance(p, Region) and entries.is_symbolic(p.rhs)
    ]
    if sets.choices and sets.responds:  # the rival then chooses its point too
        doubly = sets.for_all
    variables = _variables(array for part in sets.exists + doubly for array in shape_of(part))
    for variable in variables:
        if not variable.is_integer():
            raise ModelError(
                f"the points of a set depend on the continuous variable {variable.name}, and this "
                "relation multiplies them by weights that the solver also chooses, so no LP or "
                f"MILP is exact. Make {variable.name} a bounded integer, or pass bilinear=True to "
                "the transformation and use a global solver such as SCIP."
            )
    ranges = [builder.whole_values(variable) for variable in variables]
    if not 0 < math.prod(max(r.stop - r.start, 0) for r in ranges) <= MOST_CASES:
        raise ModelError(
            f"this use needs one case for each value of {', '.join(v.name for v in variables[:5])}"
            f"{', ...' * (len(variables) > 5)}, and they have none or more than {MOST_CASES:,}. "
            "Narrow their bounds, or pass bilinear=True and use a global solver such as SCIP."
        )
    builder.in_case = True
    cases = {}
    for values in itertools.product(*ranges):
        known = dict(zip(map(id, variables), values, strict=True))
        cases[values] = _root(builder, sets.mapped(partial(_substituted, known)))
    return Cases(builder, variables, cases)


def _substituted(known: dict[int, int], entry: Any) -> Any:
    return _in_numbers(replace_expressions(entry, known))


def _variables(arrays: Iterable[np.ndarray]) -> list[Any]:
    symbolic = (entry for array in arrays if entries.is_symbolic(array) for entry in array.flat)
    return list({id(v): v for entry in symbolic for v in identify_variables(entry)}.values())


def _restricts_decisions(sets: Sets) -> bool:
    """Whether a formulation may rule out decisions: to keep a set nonempty or a value finite."""
    parts: Sequence[Part] = sets.exists + sets.for_all
    if any(isinstance(part, Region) and entries.is_symbolic(part.rhs) for part in parts):
        return True
    moving = any(entries.is_symbolic(array) for part in parts for array in shape_of(part))
    return moving and not all(map(_has_no_rays, parts))


def _has_no_rays(part: Part) -> bool:
    if isinstance(part, Hull):
        return not len(part.rays)
    return Body((replace(part, matrix=None),), np.zeros(part.size)).is_bounded
