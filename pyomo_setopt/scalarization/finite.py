"""Values in which an "exists" side is a finite set, and so a minimum over its points."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pyomo_setopt.arrays import Floats, batches
from pyomo_setopt.geometry import local_upper_bounds
from pyomo_setopt.scalarization.best_response import BestResponse
from pyomo_setopt.scalarization.relations import Comparison, Found, Side
from pyomo_setopt.solvers import Solver


def finite_value(comparison: Comparison, margin: Floats, solver: Solver) -> Found:
    """The value without its sign, with `margin` taken off the entries."""
    chooser = next(side for side in comparison.exists if side.is_finite)
    other = next(side for side in comparison.sides if side is not chooser)
    points = _points(chooser)
    # Offsets meet each other first, since a small set may lie far from the origin.
    shift = chooser.weights @ (chooser.body.offset - other.body.offset) - margin
    choices = points @ chooser.weights.T + shift
    resting = replace(other, body=replace(other.body, offset=np.zeros(other.body.dimension)))
    route: Callable[[Floats, Side, Solver], _Best]
    if other.is_finite and (other.exists or comparison.responds):
        route = _among_points
    elif other.exists:
        route = _with_a_partner
    else:
        route = _against_each if comparison.responds else _against_all
    value, place, point = route(choices, resting, solver)
    if not np.isfinite(value):
        return value, {}
    ours, theirs = points[place] + chooser.body.offset, point + other.body.offset
    return value, {chooser.name: ours, other.name: theirs}


_Best = tuple[float, int, Floats]
"""A value, the place of the choice that attains it, and the point of the other side."""


def _points(side: Side) -> Floats:
    return side.body.hull.cleaned.points


def _among_points(choices: Floats, other: Side, solver: Solver) -> _Best:
    points = _points(other)
    targets = points @ other.weights.T
    blocks = (targets[part] for part in batches(len(targets), choices.size))
    values = np.concatenate([(b[:, None] + choices).max(axis=2).min(axis=1) for b in blocks])
    place = values.argmin() if other.exists else values.argmax()
    return values[place], int((choices + targets[place]).max(axis=1).argmin()), points[place]


def _against_all(choices: Floats, rival: Side, solver: Solver) -> _Best:
    worst, points = rival.body.support(rival.weights, solver)
    place = int((choices + worst).max(axis=1).argmin())
    return (choices[place] + worst).max(), place, points[(choices[place] + worst).argmax()]


def _with_a_partner(choices: Floats, partner: Side, solver: Solver) -> _Best:
    """The partner's least entries bound each choice's value, so that most need no LP."""
    response = BestResponse([(partner.weights, partner.body.lifted())], solver)
    bounds = (choices - partner.body.support(-partner.weights, solver)[0]).max(axis=1)
    best: _Best = np.inf, 0, np.zeros(0)
    for place in np.argsort(bounds).tolist():
        if bounds[place] >= best[0]:
            break
        if (answer := response.against(choices[place])) is None:
            return -np.inf, 0, np.zeros(0)
        best = (answer.value, place, answer.points[0]) if answer.value < best[0] else best
    return best


def _against_each(choices: Floats, rival: Side, solver: Solver) -> _Best:
    """No choice answers y within t exactly if t - y lies below a local upper bound u of them.

    So the value is the largest, over u and the rival's y, of the least entry of u + y.
    """
    corners, lifted = local_upper_bounds(choices), rival.body.lifted()
    bounds = (corners + rival.body.support(rival.weights, solver)[0]).min(axis=1)
    responses: dict[bytes, BestResponse] = {}
    value, point = -np.inf, np.zeros(0)
    for place in np.argsort(-bounds).tolist():
        if bounds[place] <= value:
            break
        rows = np.isfinite(corners[place])
        if rows.tobytes() not in responses:
            responses[rows.tobytes()] = BestResponse([(-rival.weights[rows], lifted)], solver)
        if (answer := responses[rows.tobytes()].against(-corners[place, rows])) is None:
            return np.inf, 0, point
        if -answer.value > value:
            value, point = -answer.value, answer.points[0]
    return value, int((choices + rival.weights @ point).max(axis=1).argmin()), point
