"""Piecewise linear functions of the decisions, and how a model bounds each from either side.

`node.estimate(side)` returns a linear expression that new constraints keep at or above the node's
value (side 1) or at or below it (side -1), and that can reach the value. That takes an LP on the
convex side of a node, and a disjunction on the other.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.geometry.bodies import entries
from pyomo_setopt.modeling.formulations.builder import Builder
from pyomo_setopt.modeling.reading import Interval, gather

ABOVE, BELOW = 1, -1


class Node(ABC):
    def __init__(self, builder: Builder) -> None:
        self.builder = builder
        self._estimates: dict[int, Any] = {}
        self._bounded: dict[int, Any] = {}

    def estimate(self, side: int) -> Any:
        if side not in self._estimates:
            self._estimates[side] = self._estimate(side)
        return self._estimates[side]

    def bounded_estimate(self, side: int) -> Any:
        """An estimate in variables that all carry finite bounds."""
        if side not in self._bounded:
            self._bounded[side] = self._bounded_estimate(side)
        return self._bounded[side]

    @cached_property
    def interval(self) -> Interval:
        """Finite bounds on the value, wherever it is finite."""
        return self._interval()

    def limit(self, side: int, expression: Any) -> None:
        """Keep `expression` at or above the value (side 1), or at or below it."""
        ends = self.estimate(side), expression
        self.builder.at_most(*ends[::side])

    @abstractmethod
    def _estimate(self, side: int) -> Any: ...

    @abstractmethod
    def _interval(self) -> Interval: ...

    def _bounded_estimate(self, side: int) -> Any:
        value = self.builder.value(*self.interval)
        self.limit(side, value)
        return value

    def _fresh_estimate(self, side: int) -> Any:
        """An estimate for nodes that know how to `limit` an expression."""
        variable = self.builder.variable()
        self.limit(side, variable)
        return variable


class Affine(Node):
    def __init__(self, builder: Builder, expression: Any) -> None:
        super().__init__(builder)
        self.expression = expression

    def _estimate(self, side: int) -> Any:
        return self.expression

    def _interval(self) -> Interval:
        return self.builder.interval(self.expression)

    def _bounded_estimate(self, side: int) -> Any:
        bounded = self.builder.bounded(self.expression)
        return super()._bounded_estimate(side) if bounded is None else bounded


class Sum(Node):
    """A sum of nodes with positive weights."""

    def __init__(self, builder: Builder, weights: list[float], nodes: list[Node]) -> None:
        super().__init__(builder)
        self.weights, self.nodes = weights, nodes

    def _estimate(self, side: int) -> Any:
        return entries.dot(self.weights, [node.estimate(side) for node in self.nodes])

    def _bounded_estimate(self, side: int) -> Any:
        return entries.dot(self.weights, [node.bounded_estimate(side) for node in self.nodes])

    def _interval(self) -> Interval:
        lowers, uppers = zip(*(node.interval for node in self.nodes), strict=True)
        return entries.dot(self.weights, lowers), entries.dot(self.weights, uppers)


class Extreme(Node):
    """The largest (`convex_side` 1) or the smallest (-1) of several nodes."""

    def __init__(self, builder: Builder, nodes: list[Node], convex_side: int) -> None:
        super().__init__(builder)
        self.nodes, self.convex_side = nodes, convex_side

    def limit(self, side: int, expression: Any) -> None:
        if side != self.convex_side:
            super().limit(side, expression)
            return
        for node in self.nodes:
            node.limit(side, expression)

    def _estimate(self, side: int) -> Any:
        return (
            self._fresh_estimate(side) if side == self.convex_side else self.bounded_estimate(side)
        )

    def _bounded_estimate(self, side: int) -> Any:
        if side == self.convex_side:
            return super()._bounded_estimate(side)
        sign, builder = self.convex_side, self.builder
        ranges = [sorted(sign * end for end in node.interval) for node in self.nodes]
        safest = max(range(len(ranges)), key=lambda place: ranges[place][0])
        rivals = [
            node
            for place, node in enumerate(self.nodes)
            if place == safest or ranges[place][1] > ranges[safest][0]
        ]
        if len(rivals) == 1:
            return rivals[0].bounded_estimate(side)
        builder.note("a choice of the deciding piece")
        value = builder.value(*self.interval)
        builder.choose([[side * (node.bounded_estimate(side) - value)] for node in rivals])
        return value

    def _interval(self) -> Interval:
        pick = max if self.convex_side == ABOVE else min
        lowers, uppers = zip(*(node.interval for node in self.nodes), strict=True)
        return pick(lowers), pick(uppers)


class Cases(Node):
    """One node for each assignment of values to some integer variables."""

    def __init__(
        self, builder: Builder, variables: Sequence[Any], cases: dict[tuple[int, ...], Node]
    ) -> None:
        super().__init__(builder)
        self.variables, self.cases = variables, cases

    def _estimate(self, side: int) -> Any:
        builder = self.builder
        builder.note("one case for each value of the integer variables")
        value = builder.value(*self.interval)
        options = []
        for values, node in self.cases.items():
            gaps = [builder.bounded(v - n) for v, n in zip(self.variables, values, strict=True)]
            options.append(
                [side * (node.bounded_estimate(side) - value), *gaps, *(-g for g in gaps)]
            )
        builder.choose(options)
        return value

    def _interval(self) -> Interval:
        lowers, uppers = zip(*(node.interval for node in self.cases.values()), strict=True)
        return min(lowers), max(uppers)


class OrderedSum(Node):
    """Weights times sorted values: a combination of the sums of the k largest, for each k.

    From above such a sum is an LP (Ogryczak and Tamir, "Minimizing the sum of the k largest
    functions in linear time"). From below it is a choice of k values.
    """

    def __init__(self, builder: Builder, values: list[Any], ranks: Floats) -> None:
        super().__init__(builder)
        self.values, self.ranks = values, ranks

    @cached_property
    def _ends(self) -> Floats:
        return np.array([self.builder.interval(value) for value in self.values], dtype=float).T

    def _interval(self) -> Interval:
        products = np.sort(self._ends)[:, ::-1] * self.ranks
        return float(products.min(axis=0).sum()), float(products.max(axis=0).sum())

    def _estimate(self, side: int) -> Any:
        values, steps = self.values, -np.diff(self.ranks, append=0.0)
        signs = np.unique(np.sign(self.ranks[self.ranks != 0]))
        if len(signs) == 1 and (signs[0] * steps < 0).any():
            # The whole is monotone though its parts are not, so an inner term needs one side only.
            values = [Affine(self.builder, v)._fresh_estimate(side * int(signs[0])) for v in values]
        total: Any = 0.0
        for count, step in enumerate(steps.tolist(), 1):
            if step:
                part = self._at_least if side * step > 0 else self._at_most
                total += step * (sum(values) if count == len(values) else part(values, count))
        return total

    def _at_least(self, values: list[Any], count: int) -> Any:
        builder = self.builder
        builder.note("sums of the largest values")
        level = builder.variable()
        excesses = [builder.variable(0) if count > 1 else 0.0 for _ in values]
        for value, excess in zip(values, excesses, strict=True):
            builder.at_most(value, level + excess)
        return count * level + sum(excesses)

    def _at_most(self, values: list[Any], count: int) -> Any:
        builder, total = self.builder, 0.0
        builder.note("a choice of the largest values")
        chosen = [builder.variable(domain=pyo.Binary) for _ in values]
        builder.equal(sum(chosen), count)
        for value, flag, (lower, upper) in zip(values, chosen, self._ends.T.tolist(), strict=True):
            rise = builder.variable(0)
            builder.at_most(rise, value - lower)
            builder.at_most(rise, (upper - lower) * flag)
            builder.largest_m = max(builder.largest_m, (upper - lower) * builder.scale.unit)
            total += rise + lower * flag
        return total


def ordered_sum(builder: Builder, values: list[Any], ranks: Floats, centre: float) -> Node:
    """The ordered median of values that lie near `centre`."""
    for end, convex_side in ((0, ABOVE), (-1, BELOW)):
        if ranks[end] > 0 and np.count_nonzero(ranks) == 1:
            node = extreme(builder, [Affine(builder, value) for value in values], convex_side)
            return weighted_sum(builder, [ranks[end]], [node])
    node = OrderedSum(builder, [value - centre for value in values], ranks)
    return total(builder, [node, Affine(builder, centre * float(ranks.sum()))])


def weighted_sum(builder: Builder, weights: Iterable[float], nodes: Iterable[Node]) -> Node:
    """The sum of nodes with weights that are not negative, with its affine part gathered."""
    affine: Any = 0.0
    kept_weights, kept = [], []
    for weight, node in zip(weights, nodes, strict=True):
        if isinstance(node, Affine):
            affine = affine + entries.dot([weight], [node.expression])
        elif weight:
            kept_weights.append(float(weight))
            kept.append(node)
    if not entries.is_number(affine) or affine or not kept:
        kept_weights.append(1.0)
        kept.append(Affine(builder, affine))
    return kept[0] if kept_weights == [1.0] else Sum(builder, kept_weights, kept)


def total(builder: Builder, nodes: Sequence[Node]) -> Node:
    return weighted_sum(builder, [1.0] * len(nodes), nodes)


def extreme(builder: Builder, nodes: Iterable[Node], convex_side: int = ABOVE) -> Node:
    """The largest or the smallest node; of those that differ by a constant, one is kept."""
    best: dict[Any, tuple[float, Node]] = {}
    for node in nodes:
        key: Any = id(node)
        height = 0.0
        if isinstance(node, Affine) and not builder.symbolic:
            form = gather(node.expression)
            slopes = ((id(variable), _rounded(slope)) for slope, variable in form.terms)
            key, height = frozenset(slopes), convex_side * form.constant
        if key not in best or height > best[key][0]:
            best[key] = height, node
    distinct = [node for _, node in best.values()]
    return distinct[0] if len(distinct) == 1 else Extreme(builder, distinct, convex_side)


def _rounded(number: float) -> str:
    return f"{number:.{tolerances.SHORT_DECIMAL - 1}e}"
