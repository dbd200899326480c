"""The hull search of a small LP: a dense primal simplex method, and the steps of the hull.

It takes an open facet, minimises along its normal, and confirms it or adds the point. Nothing is
believed: each solve is logged with its duals and its solution, for the caller to check.

The "entries" are the variables, then the rows' activities, then the objectives. The hull is kept
as in `DoubleDescription`: a facet is a ray (w, h), and each point y is the row (y, 1).
"""

from typing import NamedTuple

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, Integers
from pyomo_setopt.kernels.adjacency import adjacent_pairs
from pyomo_setopt.kernels.jit import jit

FREE, OPEN, CLOSED = range(3)  # the states of a slot
HEAD, TAIL, SPARE, ROWS, SOLVES, POINTS, WIDEST = range(7)  # the counters
PAUSED, STUCK, TORN = range(3)  # how a call ends; only a torn hull is lost
_NEARBY = 16  # newest facets, of which that nearest to the last weights goes first
_NOISE, _LEAST_PIVOT = tolerances.NOISE[0], tolerances.LEAST_PIVOT / 100


class Lp(NamedTuple):
    """`table` gives the `basic` entries and the objectives by the `others`.

    The matrix, with the objectives as its last rows, comes by columns. Each objective's `sizes`
    are those of its largest coefficient and of its fixed terms.
    """

    table: Floats
    basic: Integers
    others: Integers
    values: Floats
    lower: Floats
    upper: Floats
    starts: Integers
    rows: Integers
    data: Floats
    sizes: Floats


class Hull(NamedTuple):
    """By slots. `lists[slot]` has its rows and its neighbours, each after their count."""

    rays: Floats
    terms: Floats
    states: Integers
    lists: np.ndarray
    queue: Integers
    spare: Integers
    counters: Integers
    tolerance: float
    is_oldest_first: bool


class Log(NamedTuple):
    """For each solve its facet's ray and its duals, and the facet's slot or else -1 and a point."""

    rays: Floats
    duals: Floats
    slots: Integers
    points: Floats


def example() -> None:
    table, row, places = np.zeros((1, 1)), np.zeros(1), np.zeros(7, np.intp)
    lp = Lp(table, places, places, row, row, row, places, places, row, table)
    lists = np.zeros((1, 2, 1), np.int32)
    hull = Hull(table, row, places, lists, places, places, places, 0.0, False)
    search(lp, hull, Log(table, table, places, table), 0)


@jit
def search(lp: Lp, hull: Hull, log: Log, pivots: int) -> int:
    """Go on for some pivots, until the log is full, or until the hull has used half of its room."""
    counters, q, n, room = hull.counters, len(lp.sizes), len(lp.others), len(hull.states)
    weights, sizes, work = np.zeros(q), np.empty(q), np.empty((4, n + len(lp.table)))
    slack, seen = np.empty(room), np.zeros(room, np.intp)
    marks = np.zeros((2, counters[ROWS] + len(log.slots)), np.intp)
    groups = np.empty((3, room), np.intp)
    y = lp.values[len(lp.values) - q :]
    counters[SOLVES] = counters[POINTS] = 0
    while pivots > 0 and counters[SOLVES] < len(log.slots) and not is_crowded(hull):
        slot = _next_facet(hull, weights)
        if slot < 0:
            break
        for k in range(q + 1):
            log.rays[counters[SOLVES], k] = hull.rays[slot, k]
        for k in range(q):
            weights[k] = hull.rays[slot, k]
        steps = _primal_simplex(lp, weights, work[0], work[1], work[2], work[3])
        if steps < 0:
            return STUCK
        pivots -= steps
        _duals(lp, weights, work[0], log.duals[counters[SOLVES]])
        log.slots[counters[SOLVES]], hull.states[slot] = slot, CLOSED
        counters[SOLVES] += 1
        allowed = tolerances.RESOLUTION / 2 * hull.terms[slot]
        if _product(hull.rays, slot, y) < -allowed:
            _refine(lp, work[0], sizes)
            if _product(hull.rays, slot, y) < -allowed - tolerances.RESOLUTION / 2 * _terms(
                hull.rays, slot, sizes
            ):
                for j in range(n):
                    log.points[counters[POINTS], j] = lp.values[j]
                log.slots[counters[SOLVES] - 1] = -1
                counters[POINTS] += 1
                if not _add_point(hull, slot, y, sizes, slack, seen, marks, groups):
                    return TORN
    return PAUSED


@jit
def is_crowded(hull: Hull) -> bool:
    counters = hull.counters
    return (
        2 * counters[SPARE] < len(hull.spare)
        or 2 * counters[TAIL] > len(hull.queue)
        or 2 * counters[WIDEST] > hull.lists.shape[2]
    )


@jit
def _next_facet(hull: Hull, last: Floats) -> int:
    queue, states, counters = hull.queue, hull.states, hull.counters
    while counters[HEAD] < counters[TAIL]:
        if hull.is_oldest_first:
            slot = queue[counters[HEAD]]
            counters[HEAD] += 1
        else:
            counters[TAIL] -= 1
            best = top = counters[TAIL]
            nearest = np.inf
            for place in range(max(counters[HEAD], top - _NEARBY), top + 1):
                if states[queue[place]] == OPEN == states[queue[top]]:
                    distance = 0.0
                    for k in range(len(last)):
                        distance += (hull.rays[queue[place], k] - last[k]) ** 2
                    if distance < nearest:
                        best, nearest = place, distance
            slot, queue[best] = queue[best], queue[top]
        if states[slot] == OPEN:
            return slot
    return -1


# The LP


@jit
def _primal_simplex(
    lp: Lp, weights: Floats, reduced: Floats, lengths: Floats, rises: Floats, falls: Floats
) -> int:
    """Minimise the weighted objectives, with Devex pricing. The pivots taken, or -1."""
    table, basic, others, values, lower, upper = lp[:6]
    m, n, least = len(basic), len(others), 0.0
    for j in range(n):
        entry, reduced[j], lengths[j] = others[j], 0.0, 1.0
        rises[j], falls[j] = values[entry] < upper[entry], values[entry] > lower[entry]
    for k in range(len(weights)):
        least += tolerances.ROUNDING * abs(weights[k]) * lp.sizes[k, 0]
        for j in range(n):
            reduced[j] += weights[k] * table[m + k, j]
    for steps in range(1000 + 50 * m + n):
        column, best = -1, 0.0
        for j in range(n):
            gain = max(-reduced[j] * rises[j], reduced[j] * falls[j])
            if gain * gain > best * lengths[j] and gain > least:
                column, best = j, gain * gain / lengths[j]
        if column < 0:
            return steps
        entry, way = others[column], -np.sign(reduced[column])
        end = upper[entry] if way > 0 else lower[entry]
        step, row, largest = abs(end - values[entry]), -1, 0.0
        for i in range(m):
            slope = way * table[i, column]
            if abs(slope) > _LEAST_PIVOT:
                stop = upper[basic[i]] if slope > 0 else lower[basic[i]]
                room = max((stop - values[basic[i]]) / slope, 0.0)
                if room < step - _NOISE or (room < step + _NOISE and abs(slope) > largest):
                    step, row, largest = room, i, abs(slope)
        if not step < np.inf:
            return -1
        if step > 0:
            _move(table, basic, values, column, way * step)
        if row >= 0:
            values[entry] += way * step
            basic[row], entry = entry, basic[row]
            end = upper[entry] if way * table[row, column] > 0 else lower[entry]
            others[column] = entry
            _pivot(table, row, column, reduced, lengths)
        values[entry], rises[column], falls[column] = end, end < upper[entry], end > lower[entry]
    return -1


@jit
def _move(table: Floats, basic: Integers, values: Floats, column: int, move: float) -> None:
    for i in range(len(table)):
        entry = basic[i] if i < len(basic) else table.shape[1] + i
        values[entry] += table[i, column] * move


@jit
def _pivot(table: Floats, row: int, column: int, reduced: Floats, lengths: Floats) -> None:
    line, slope, length = table[row], reduced[column], lengths[column]
    factor = -1 / line[column]
    line[column], reduced[column], lengths[column] = -1.0, 0.0, 1.0
    for j in range(len(line)):
        line[j] *= factor
        reduced[j] += slope * line[j]
        lengths[j] = max(lengths[j], line[j] * line[j] * length)
    for i in range(len(table)):
        factor = table[i, column]
        if i != row and abs(factor) > _NOISE * _NOISE:
            table[i, column] = 0.0
            for j in range(len(line)):
                table[i, j] += factor * line[j]


@jit
def _refine(lp: Lp, activities: Floats, sizes: Floats) -> None:
    """Correct the vertex by its rows' residuals, and sum its objectives and their terms afresh."""
    table, basic, others, values, lower, upper = lp[:6]
    m, n, largest = len(basic), len(others), 0.0
    _sum_rows(lp, activities, sizes)
    for j in range(n):
        if others[j] >= n and values[others[j]] != activities[others[j] - n]:
            _move(table, basic, values, j, values[others[j]] - activities[others[j] - n])
        largest = max(largest, abs(values[j]))
    for entry in basic:
        if entry < n:
            for end in (0.0, lower[entry], upper[entry]):
                if abs(values[entry] - end) <= _NOISE * largest:
                    values[entry] = end
    _sum_rows(lp, activities, sizes)
    for i in range(len(table)):
        entry = basic[i] if i < m else n + i
        if entry >= n:
            values[entry] = activities[entry - n]


@jit
def _sum_rows(lp: Lp, activities: Floats, sizes: Floats) -> None:
    m, starts, rows, data = len(lp.basic), lp.starts, lp.rows, lp.data
    for i in range(len(lp.table)):
        activities[i] = 0.0
    for k in range(len(sizes)):
        sizes[k] = lp.sizes[k, 1]
    for j in range(len(lp.others)):
        if lp.values[j] != 0:
            for place in range(starts[j], starts[j + 1]):
                activities[rows[place]] += data[place] * lp.values[j]
                if rows[place] >= m:
                    sizes[rows[place] - m] += abs(data[place] * lp.values[j])


@jit
def _duals(lp: Lp, weights: Floats, reduced: Floats, duals: Floats) -> None:
    """The rows' duals, corrected once so that the basic variables cost nothing."""
    table, basic, others = lp[:3]
    m, n, starts, rows, data = len(basic), len(others), lp.starts, lp.rows, lp.data
    for i in range(len(duals)):
        duals[i] = -weights[i - m] if i >= m else 0.0
    for j in range(n):
        if others[j] >= n:
            duals[others[j] - n] = reduced[j]
    for i in range(m):
        if basic[i] < n:
            residual = 0.0
            for place in range(starts[basic[i]], starts[basic[i] + 1]):
                residual -= duals[rows[place]] * data[place]
            if abs(residual) > _NOISE / 100:
                for j in range(n):
                    reduced[j] += residual * table[i, j]
    for j in range(n):
        if others[j] >= n:
            duals[others[j] - n] = reduced[j]


# The hull


@jit
def _product(rays: Floats, slot: int, y: Floats) -> float:
    total = rays[slot, len(y)]
    for k in range(len(y)):
        total += rays[slot, k] * y[k]
    return total


@jit
def _terms(rays: Floats, slot: int, sizes: Floats) -> float:
    total = 0.0
    for k in range(len(sizes)):
        total += abs(rays[slot, k]) * sizes[k]
    return total


@jit
def _append(hull: Hull, slot: int, kind: int, item: int) -> bool:
    """To a slot's rows (0) or neighbours (1). Whether there was room."""
    count = hull.lists[slot, kind, 0] + 1
    if count == hull.lists.shape[2]:
        return False
    hull.lists[slot, kind, count], hull.lists[slot, kind, 0] = item, count
    hull.counters[WIDEST] = max(hull.counters[WIDEST], count)
    return True


@jit
def _add_point(
    hull: Hull,
    first: int,
    y: Floats,
    sizes: Floats,
    slack: Floats,
    seen: Integers,
    marks: Integers,
    groups: Integers,
) -> bool:
    """Cut off the facet `first`, and all that the point sees beside it. Whether there was room."""
    rays, lists, counters, row = hull.rays, hull.lists, hull.counters, hull.counters[ROWS]
    lost, born, level = groups[0], groups[1], groups[2]
    lost[0], seen[first], slack[first] = first, row, _product(rays, first, y)
    n_lost, n_born, n_level, done = 1, 0, 0, 0
    while done < n_lost:
        gone, done = lost[done], done + 1
        stamp = row * len(slack) + gone
        for place in range(1, lists[gone, 0, 0] + 1):
            marks[0, lists[gone, 0, place]] = stamp
        for place in range(1, lists[gone, 1, 0] + 1):
            other = lists[gone, 1, place]
            if seen[other] != row:
                seen[other], slack[other] = row, _product(rays, other, y)
                if abs(slack[other]) <= hull.tolerance * (
                    _terms(rays, other, sizes) + hull.terms[other]
                ):
                    slack[other], level[n_level], n_level = 0.0, other, n_level + 1
                elif slack[other] < 0:
                    lost[n_lost], n_lost = other, n_lost + 1
            if slack[other] < 0:
                continue
            link = 1
            while lists[other, 1, link] != gone:
                link += 1
            if slack[other] == 0:
                lists[other, 1, link] = lists[other, 1, lists[other, 1, 0]]
                lists[other, 1, 0] -= 1
                continue
            if not counters[SPARE] or counters[TAIL] == len(hull.queue):
                return False
            counters[SPARE] -= 1
            new = born[n_born] = hull.queue[counters[TAIL]] = hull.spare[counters[SPARE]]
            n_born, counters[TAIL], hull.states[new] = n_born + 1, counters[TAIL] + 1, OPEN
            _cross(hull, new, other, gone, slack, y, sizes)
            lists[other, 1, link], lists[new, 1, 0], lists[new, 1, 1] = new, 1, other
            count = 0
            for own in range(1, lists[other, 0, 0] + 1):
                lists[new, 0, count + 1] = lists[other, 0, own]
                count += marks[0, lists[other, 0, own]] == stamp
            lists[new, 0, 0] = count
    for place in range(n_level):
        born[n_born + place] = level[place]
    has_room = _join(hull, born[: n_born + n_level], n_born, lost[:n_lost], marks)
    for gone in lost[:n_lost]:
        hull.states[gone], hull.spare[counters[SPARE]] = FREE, gone
        counters[SPARE] += 1
    for slot in born[: n_born + n_level]:
        has_room &= _append(hull, slot, 0, row)
    counters[ROWS] += 1
    return has_room


@jit
def _cross(
    hull: Hull, new: int, kept: int, lost: int, slack: Floats, y: Floats, sizes: Floats
) -> None:
    """The ray between these two that passes through y, with length 1."""
    rays, q, height = hull.rays, len(y), 0.0
    length = 0.0
    for k in range(q):
        part = rays[lost, k] * slack[kept]
        weight = part - rays[kept, k] * slack[lost]
        rays[new, k] = weight if abs(weight) > tolerances.ROUNDING * abs(part) else 0.0
        height -= rays[new, k] * y[k]
        length += rays[new, k] ** 2
    rays[new, q], factor = height, 1 / np.sqrt(length + height**2)
    for k in range(q + 1):
        rays[new, k] *= factor
    hull.terms[new] = _terms(rays, new, sizes)


@jit
def _join(hull: Hull, section: Integers, n_born: int, lost: Integers, marks: Integers) -> bool:
    """Add the edges among the rays on the new row. Their rows are numbered afresh, as bits."""
    lists, stamp, count = hull.lists, -hull.counters[ROWS], 0
    for slot in section:
        for place in range(1, lists[slot, 0, 0] + 1):
            row = lists[slot, 0, place]
            if marks[0, row] != stamp:
                marks[0, row], marks[1, row], count = stamp, count, count + 1
    words, size = count // 64 + 1, len(section)
    bits, by_word = np.zeros((size, words), np.uint64), np.zeros((words, size), np.uint64)
    lost_bits = np.zeros((words, len(lost)), np.uint64)
    for each in range(size + len(lost)):
        slot = section[each] if each < size else lost[each - size]
        for place in range(1, lists[slot, 0, 0] + 1):
            row = lists[slot, 0, place]
            if marks[0, row] == stamp:
                word, bit = marks[1, row] // 64, np.uint64(1) << np.uint64(marks[1, row] % 64)
                if each < size:
                    bits[each, word] = by_word[word, each] = bits[each, word] | bit
                else:
                    lost_bits[word, each - size] |= bit
    has_room = True
    for pair in adjacent_pairs(bits, by_word, n_born, lost_bits, hull.rays.shape[1] - 3):
        first, second = section[pair // size], section[pair % size]
        has_room &= _append(hull, first, 1, second) and _append(hull, second, 1, first)
    return has_room
