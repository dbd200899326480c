"""A plain model's outcomes slice by slice, and its frontier by brute force, in fractions."""

import itertools
import math
from collections import defaultdict
from fractions import Fraction

import numpy as np

from tests.campaign import exact


def slices_of(plain):
    """For each choice of the integers: the ordered outcomes of its vertices that none dominates."""
    found = defaultdict(set)
    for x in plain.vertices:
        found[tuple(x[plain.integer])].add(tuple(map(Fraction, plain.ordered(plain.outcome(x)))))
    kept = {
        tuple(sorted(z for z in own if not any(o != z and all(map(_at_most, o, z)) for o in own)))
        for own in found.values()
    }
    return [np.array(own, dtype=object) for own in kept]


def _at_most(a, b):
    return a <= b


def depth(slices, corner, steps):
    """The largest s with an outcome at most corner - s * steps; entries may be infinite."""
    used = [axis for axis, level in enumerate(corner) if level < math.inf]
    best = -math.inf
    for outcomes in slices:
        rooms = np.array([(corner[a] - outcomes[:, a]) / steps[a] for a in used])
        best = max(best, rooms.min(axis=0).max())
        if rooms.max(axis=1).min() > best:  # a mixture may do better
            count = len(outcomes) - 1
            rows = [[*(room[-1] - room[:-1]), 1] for room in rooms]
            rows += [*(-np.eye(count, count + 1, dtype=int)), [1] * count + [0]]
            best = max(
                best, -exact.minimize([0] * count + [-1], rows, [*rooms[:, -1], *[0] * count, 1])[0]
            )
    return best


def true_gap(slices, points, steps):
    """The least g for which each outcome z has a point at most z + g * steps."""
    levels = [np.append(np.unique(column), np.inf) for column in np.transpose(points)]
    grid = np.stack(np.meshgrid(*levels, indexing="ij"), axis=-1)
    is_open = np.ones(grid.shape[:-1], dtype=bool)
    for point in points:  # no point may lie strictly below a corner
        is_open[
            tuple(
                slice(np.searchsorted(*pair) + 1, None) for pair in zip(levels, point, strict=True)
            )
        ] = False
    rises = [np.diff(is_open, axis=axis, append=False) for axis in range(len(steps))]
    highest = [
        [Fraction(level) if level < math.inf else math.inf for level in corner]
        for corner in grid[is_open & np.all(rises, axis=0)]
    ]
    return max(depth(slices, corner, list(map(Fraction, steps))) for corner in highest)


def lexicographic(plain, order, slack=None):
    """The optimum of each stage. An objective may lose its `slack` to the later ones."""
    rows, limits = (array.astype(object) for array in plain.inequalities)
    costs, free = plain.costs.astype(object), ~plain.integer
    choices = [np.array(c, dtype=object) for c in {tuple(x[plain.integer]) for x in plain.vertices}]
    values = []
    for axis in order:
        optima = []
        for choice in choices:
            rests, fixed = limits - rows[:, ~free] @ choice, costs[axis, ~free] @ choice
            if free.any():
                optima.append(fixed + exact.minimize(costs[axis, free], rows[:, free], rests)[0])
            elif (rests >= 0).all():
                optima.append(fixed)
        values.append(min(optima))
        rows = np.vstack([rows, costs[axis]])
        limits = np.append(limits, values[-1] + (0 if slack is None else slack[axis]))
    return values


def _lines(slices):
    """With two objectives: each slice's edges and flat tail, as (from, to, height at 0, slope)."""
    for outcomes in slices:
        for (a, b), (c, d) in itertools.combinations(outcomes.tolist(), 2):
            slope = (d - b) / (c - a)
            if all(y >= b + slope * (x - a) for x, y in outcomes):
                yield a, c, b - slope * a, slope
        yield outcomes[-1, 0], math.inf, outcomes[-1, 1], 0


def frontier(slices):
    """The nondominated set of two objectives, as parts (left, right, closed, closed).

    Between any two places where a line starts, ends or meets another, one line is the lowest.
    """
    lines = list(_lines(slices))
    places = {line[0] for line in lines}
    for (a, b, height, slope), (c, d, other, fall) in itertools.combinations(lines, 2):
        if slope != fall and max(a, c) < (x := (other - height) / (slope - fall)) < min(b, d):
            places.add(x)
    places, parts, before, was_falling = sorted(places), [], math.inf, False
    for left, right in zip(places, [*places[1:], places[-1] + 1], strict=True):
        middle = (left + right) / 2
        over = [line for line in lines if line[0] < middle < line[1]]
        _, _, height, slope = min(over, key=lambda line: line[2] + line[3] * middle)
        first, last = (left, height + slope * left), (right, height + slope * right)
        jumps = first[1] < before
        if jumps and was_falling:
            parts[-1][3] = False
        if slope:
            parts.append([first, last, jumps or was_falling, True])
        elif jumps:
            parts.append([first, first, True, True])
        before, was_falling = last[1], bool(slope)
    return parts
