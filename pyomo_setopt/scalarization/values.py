"""The value of a scalarization on constant sets, with the points that attain it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, cleaned_product, power_of_two, read_only
from pyomo_setopt.errors import InputError, SizeLimitError
from pyomo_setopt.geometry import AnySet, conversion
from pyomo_setopt.geometry.bodies import Body, Hull, Region, entries
from pyomo_setopt.scalarization.best_response import BestResponse, answers_rays, widened
from pyomo_setopt.scalarization.facets import upper_facets
from pyomo_setopt.scalarization.finite import finite_value
from pyomo_setopt.scalarization.relations import Comparison, Found, Side, parts_of
from pyomo_setopt.solvers import DEFAULT_SOLVER, Solver, SolverChoice

_FEW_POINTS = 200
_SHARES = np.array([0, 0.5, 0.75, 0.9, 1])[:, None, None]


@dataclass(frozen=True, eq=False)
class Scalarization:
    """A scalarization's `value`, which may be infinite, as `scalarize` returns it.

    If it is finite, `a` and `b` are points of A and B that attain it.
    """

    value: float
    a: Floats | None
    b: Floats | None


def scalarize(
    A: AnySet,
    B: AnySet,
    relation: int | str,
    cone: Any = None,
    direction: Any = None,
    kind: str = "inf",
    solver: SolverChoice = None,
) -> Scalarization:
    """The least t for which A precedes B + t * direction under a set relation.

    Args:
        A, B: nonempty polyhedra or finite sets of one dimension.
        relation: 1 to 6, or "certainly", "uniform_lower", "lower", "uniform_upper", "upper",
            "possibly"; or "set_less", which is "lower" and "upper" together.
        cone: the ordering `Cone`; the orthant by default.
        direction: a point inside the cone; `cone.direction` by default.
        kind: "sup" gives instead the largest t for which B + t * direction precedes A.
        solver: None for HiGHS, a Pyomo solver name, or a solver object.

    Returns:
        A `Scalarization`, with the `value` and the points `a` and `b` that attain it.

    Example:
        >>> A, B = so.Polyhedron.box([0, 0], [3, 2]), so.FiniteSet([[1, 1]])
        >>> so.scalarize(A, B, "upper").value
        2.0
    """
    chosen = Solver.of(solver)
    parts = (Comparison.of(A, B, row.number, cone, direction, kind) for row in parts_of(relation))
    return deciding([evaluate(part, chosen) for part in parts], kind)


def deciding(results: list[Scalarization], kind: str) -> Scalarization:
    """The result for relations that must hold together."""
    return (max if kind == "inf" else min)(results, key=lambda result: result.value)


def evaluate(comparison: Comparison, solver: Solver = DEFAULT_SOLVER) -> Scalarization:
    """The value of a comparison of sets that hold no decisions."""
    if (ranks := comparison.ranks) is not None:
        side = comparison.sides[0]
        ordered = np.sort(side.weights.diagonal() * side.body.offset)[::-1]
        total = float(ranks[ranks != 0] @ ordered[ranks != 0])
        return Scalarization(comparison.sign * total + 0.0, None, None)
    comparison = _in_numbers(comparison)
    value, found = _solve(comparison, np.zeros(len(comparison.sides[0].weights)), solver)
    a, b = (read_only(found[name] + 0.0) if found else None for name in "AB")
    return Scalarization(comparison.sign * float(value) + 0.0, a, b)


def holds(comparison: Comparison, solver: Solver = DEFAULT_SOLVER) -> bool:
    """Whether the value is at most 0 once each entry is forgiven its own rounding error.

    An allowance on the value instead would let large coordinates excuse small ones.
    """
    comparison = _in_numbers(comparison)
    A, B = (side.body for side in comparison.sides)
    # The sign does not depend on the direction, so each entry may have the unit of its terms.
    terms = np.abs(comparison.sides[0].weights) @ (A.sizes + B.sizes)
    weights = comparison.sides[0].weights / [[power_of_two(size)] for size in terms]
    comparison, margin = _with_weights(comparison, weights), np.zeros(len(weights))
    value, found = _solve(comparison, margin, solver)
    if value <= 0 or not found:
        return bool(value <= 0)
    sizes = np.abs(found["A"]) + np.abs(found["B"]) + A.sizes + B.sizes
    if value > tolerances.NARROW * (np.abs(weights) @ sizes).max() + tolerances.NEW_POINT:
        return False
    first, second = comparison.sides
    sides = _with_rounding_room(first, weights, -1), _with_rounding_room(second, weights, 1)
    comparison = _with_weights(replace(comparison, sides=sides), np.eye(len(weights)))
    by_rows = [side for side in sides if any(isinstance(p, Region) for p in side.body.parts)]
    while True:
        value, found = _solve(comparison, margin, solver)
        if value <= 0 or not found or not by_rows:
            return bool(value <= 0)
        errors = np.sum([side.body.lifted().rounding_at(found[side.name]) for side in by_rows], 0)
        wider = widened(margin, errors, value)
        if wider is None:
            return False
        margin = wider


def _with_rounding_room(side: Side, weights: Floats, sign: int) -> Side:
    """The side's image under the weights, with each listed point moved by its own rounding."""

    def moved(points: Floats) -> Floats:
        return points @ weights.T + sign * tolerances.ROUNDING * np.abs(points) @ np.abs(weights).T

    parts = [
        Hull(moved(part.points), entries.product(part.rays, weights.T), is_clean=True)
        if isinstance(part, Hull)
        else part.image(weights)
        for part in (part.cleaned for part in side.body.parts)
    ]
    return replace(side, body=Body(tuple(parts), moved(side.body.offset)))


def _in_numbers(comparison: Comparison) -> Comparison:
    """The comparison with constant, nonempty sets."""
    first, second = (replace(s, body=s.body.constant) for s in comparison.sides)
    for side in (first, second):
        if side.body.is_empty:
            raise InputError(
                f"{side.name} is empty, and the set relations are defined for nonempty sets only."
            )
    return replace(comparison, sides=(first, second))


def _with_weights(comparison: Comparison, weights: Floats) -> Comparison:
    first, second = comparison.sides
    sides = replace(first, weights=weights), replace(second, weights=0 - weights)
    return replace(comparison, sides=sides)


def _solve(comparison: Comparison, margin: Floats, solver: Solver) -> Found:
    """The value without its sign, with `margin` taken off the entries."""
    if any(side.is_finite for side in comparison.exists):
        return finite_value(comparison, margin, solver)
    sets = [(side.weights, side.body.lifted()) for side in comparison.exists]
    response = BestResponse(sets, solver) if sets else None
    if response is None or not comparison.responds:
        return _uniform(comparison, response, margin, solver)
    (chooser,), (rival,) = comparison.exists, comparison.for_all
    if response.against(margin) is None:
        return -np.inf, {}
    contest = _Contest(chooser, rival, response, margin, solver)
    return cheapest([contest.over_vertices, contest.along_facets])


def _uniform(
    comparison: Comparison, response: BestResponse | None, margin: Floats, solver: Solver
) -> Found:
    """Relations 1, 2, 4 and 6: the "for all" sides count only by their support values."""
    target, extremes, found = np.zeros(len(margin)), {}, {}
    for side in comparison.for_all:
        values, extremes[side.name] = side.body.support(side.weights, solver)
        target = target + values
    if np.isinf(target).any():
        return np.inf, {}
    target = target - margin
    value, worst = target.max(), target.argmax()
    if response is not None:
        answer = response.against(target)
        if answer is None:
            return -np.inf, {}
        for side, point in zip(comparison.exists, answer.points, strict=True):
            found[side.name] = point
            target = target + side.weights @ point
        value, worst = answer.value, target.argmax()
    return value, found | {name: points[worst] for name, points in extremes.items()}


def cheapest(routes: list[Callable[[], Any]]) -> Any:
    """The result of the first route whose conversions are small, else of the first that fits."""
    attempts = [(size, route) for size in (conversion.SMALL, np.inf) for route in routes]
    for size, route in attempts[:-1]:
        try:
            with conversion.at_most(size):
                return route()
        except SizeLimitError:
            continue
    return routes[-1]()


@dataclass(frozen=True)
class _Contest:
    """Relations 3 and 5: two ways to the point of the "for all" side that is hardest to answer."""

    chooser: Side
    rival: Side
    response: BestResponse
    margin: Floats
    solver: Solver

    def over_vertices(self) -> Found:
        """Mixtures of the answers found bound each point's value from above, so most need no LP."""
        chooser, rival = self.chooser, self.rival
        hull = rival.body.hull.cleaned
        rays = cleaned_product(hull.rays, rival.weights.T)
        if not answers_rays(chooser.weights, chooser.body.lifted(), rays, self.solver):
            return np.inf, {}
        points = hull.points + rival.body.offset
        targets = points @ rival.weights.T - self.margin
        answered, place = np.full(targets.shape, np.inf), int(targets.max(axis=1).argmax())
        best: Found = -np.inf, {}
        replies: list[Floats] = []
        while True:
            value, found = self._answered(points[place])
            if not found:
                return value, found
            best = (value, found) if value > best[0] else best
            replies.append(chooser.weights @ found[chooser.name])
            # Once few points are left, going over the earlier answers again is cheaper than an LP.
            for reply in replies[::-1][: 1 + _FEW_POINTS // len(points)]:
                answered = _mixed(answered, targets + reply)
            bounds = answered.max(axis=1)
            bounds[place] = value
            still = bounds > best[0]
            if not still.any():
                return best
            points, answered, targets = points[still], answered[still], targets[still]
            place = int(bounds[still].argmax())

    def along_facets(self) -> Found:
        """By the rival's support values along the facets of the chooser plus the cone."""
        weights, chosen = self.chooser.weights, self.chooser.body
        facets = upper_facets([part.cleaned.image(weights) for part in chosen.parts], len(weights))
        if not len(facets.levels):
            return -np.inf, {}
        directions = cleaned_product(facets.mixes, self.rival.weights)
        values, points = self.rival.body.support(directions, self.solver)
        values = values + facets.levels + facets.mixes @ (weights @ chosen.offset - self.margin)
        return (np.inf, {}) if np.isinf(values).any() else self._answered(points[values.argmax()])

    def _answered(self, point: Floats) -> Found:
        answer = self.response.against(self.rival.weights @ point - self.margin)
        if answer is None:
            return -np.inf, {}
        return answer.value, {self.rival.name: point, self.chooser.name: answer.points[0]}


def _mixed(old: Floats, new: Floats) -> Floats:
    """For each row, a mixture of the old and the new one whose largest entry is small."""
    mixtures = new + _SHARES * (np.where(old == np.inf, new, old) - new)
    return mixtures[mixtures.max(axis=2).argmin(axis=0), np.arange(len(old))]
