"""Branch and bound for a small integer program, which believes nothing that its LPs say.

A dense dual simplex method proposes duals. Nodes are pruned, and bounds tightened, only by what
those duals prove on the original rows, less a bound on the rounding error (Neumaier and
Shcherbina, "Safe bounds in linear and mixed-integer programming"). A solution counts only once
its rows have been summed afresh.

The "entries" are the variables, then the rows' activities, and last the cost. All are bounded.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats, Integers, power_of_two, powers_of_two
from pyomo_setopt.kernels.jit import jit

_DEEPEST, _MOST_ENTRIES, _MOST_FOUND = 600, 2**25, 256
_EPSILON = float(np.finfo(float).eps)
_OFF, _LEAST_PIVOT = tolerances.FEASIBILITY, tolerances.LEAST_PIVOT / 100
_ROWS, _COLUMNS, _START, _VARIABLE, _TRIED, _UP_FIRST = range(6)  # the numbers in a frame
_SOLVED, _INFEASIBLE, _TOO_COSTLY = range(3)
DEPTH, FOUND, WORK = range(3)  # the counters
TOO_DEEP = -2


class _Rows(NamedTuple):
    """The rows, times powers of two. `steps` has each entry's least move, or 0."""

    starts: Integers
    columns: Integers
    values: Floats
    errors: Floats
    """The most rounding that a dual of 1 can bring into a bound."""
    steps: Floats
    may_branch: Flags


class _Path(NamedTuple):
    """One row for each node from the root down. Its tableau lies in `tables`, from its start.

    A tableau gives the `basic` entries, and the cost, by the `others` that can still move.
    """

    tables: Floats
    frames: Integers
    basic: Integers
    others: Integers
    values: Floats
    lower: Floats
    upper: Floats
    reduced: Floats
    """The proven reduced costs, and in the last place the proven bound."""


class Tree:
    """Minimises whole costs, again and again, over whole x within `box`."""

    def __init__(self, matrix: Floats, is_whole: Flags, box: Floats, may_branch: Flags) -> None:
        m, n = matrix.shape
        self._factors = 1 / powers_of_two(np.abs(matrix).max(axis=1, initial=0.0))
        self._matrix, self._box = matrix * self._factors[:, None], box
        rows, self._reach = sparse.csr_array(self._matrix), np.abs(box).max(axis=0)
        self._error = 4 * (m + n + 2) * _EPSILON
        terms = np.abs(self._matrix) @ self._reach
        self._most = terms * (1 + self._error * ~is_whole)  # in a whole row, one of its values
        self._rows = _Rows(
            rows.indptr.astype(np.intp),
            rows.indices.astype(np.intp),
            rows.data,
            self._error * terms,
            np.concatenate([np.ones(n), self._factors * is_whole]),
            may_branch,
        )
        self._path = _Path(
            np.empty(min(_DEEPEST * (m + 1) * n, _MOST_ENTRIES)),
            np.empty((_DEEPEST, 6), np.intp),
            np.empty((_DEEPEST, m), np.intp),
            np.empty((_DEEPEST, n), np.intp),
            *(np.empty((_DEEPEST, m + n + 1)) for _ in range(4)),
        )
        self._pseudo = np.ones((4, n))
        """The gains of branching down and up, and how often each was seen."""
        self._found = np.empty((_MOST_FOUND, n))
        self.counters = np.zeros(3, np.intp)

    def start(self, cost: Floats, lower: Floats, upper: Floats, cutoff: float) -> None:
        """Look for the least cost, if it is at most `cutoff`, with the rows within these bounds."""
        path, (m, n) = self._path, self._matrix.shape
        unit = 1 / power_of_two(np.abs(cost).max())
        self._cost = cost * unit
        terms = float(np.abs(self._cost) @ self._reach)
        self._goal = np.array([min(cutoff * unit, terms), unit, self._error * terms])
        x = np.where(cost < 0, *self._box[::-1])
        path.tables[: (m + 1) * n] = np.append(self._matrix, self._cost)
        path.values[0] = np.concatenate([x, self._matrix @ x, [self._cost @ x]])
        path.lower[0, :-1] = np.append(self._box[0], np.maximum(lower * self._factors, -self._most))
        path.upper[0, :-1] = np.append(self._box[1], np.minimum(upper * self._factors, self._most))
        path.basic[0], path.others[0], path.frames[0] = n + np.arange(m), np.arange(n), -1
        path.frames[0, :_VARIABLE] = m, n, 0
        self.counters[DEPTH] = 0 if (path.lower[0, :-1] <= path.upper[0, :-1]).all() else -1

    def advance(self, work: float) -> Floats:
        """Do about this many operations, and return the ever better solutions that they found."""
        counters = self.counters
        counters[FOUND] = counters[WORK] = 0
        arrays = self._rows, self._path, self._cost, self._goal, self._pseudo, self._found
        _search(*arrays, counters, int(work))
        return self._found[: counters[FOUND]].copy()


def example() -> None:
    tree = Tree(np.ones((1, 1)), np.ones(1, bool), np.array([[0.0], [1.0]]), np.ones(1, bool))
    tree.start(np.ones(1), np.zeros(1), np.ones(1), 1.0)
    tree.advance(1)


@jit
def _search(
    rows: _Rows,
    path: _Path,
    cost: Floats,
    goal: Floats,
    pseudo: Floats,
    found: Floats,
    counters: Integers,
    most_work: int,
) -> None:
    """Depth first. `goal` holds the cutoff, the cost's step and its rounding error."""
    n, last, depth = len(cost), path.values.shape[1] - 1, counters[DEPTH]
    ratios, places = np.empty(n), np.empty(n, np.intp)
    while depth >= 0 and counters[WORK] < most_work and counters[FOUND] < len(found):
        frame = path.frames[depth]
        if frame[_TRIED] < 0:
            bound = _bound_node(rows, path, depth, cost, goal, ratios, places, counters)
            if depth:
                _learn(path, depth, min(bound, goal[0] + goal[1]), pseudo)
            if not bound > goal[0] and not _pick_fraction(rows, path, depth, pseudo):
                value = _whole_value(rows, path, depth, cost, found[counters[FOUND]])
                if value <= goal[0]:
                    goal[0] = value - goal[1]
                    counters[FOUND] += 1
                if not bound > goal[0] and not _pick_any(path, depth, cost):
                    bound = np.inf  # its one point has just been judged
            frame[_TRIED], path.reduced[depth, last] = 0, bound
        if frame[_TRIED] == 2 or path.reduced[depth, last] > goal[0]:
            depth -= 1
            continue
        size = (frame[_ROWS] + 1) * frame[_COLUMNS]
        if depth + 1 == len(path.frames) or frame[_START] + 2 * size > len(path.tables):
            depth = TOO_DEEP
            break
        frame[_TRIED] += 1
        counters[WORK] += size + 10 * last
        if _child_bounds(rows, path, depth, goal[0]):
            _child_tableau(path, depth, n, places)
            depth += 1
    counters[DEPTH] = depth


@jit
def _bound_node(
    rows: _Rows,
    path: _Path,
    depth: int,
    cost: Floats,
    goal: Floats,
    ratios: Floats,
    places: Integers,
    counters: Integers,
) -> float:
    """A proven bound on the node's cost; inf if it is proven empty."""
    m = path.frames[depth, _ROWS]
    k = path.frames[depth, _COLUMNS]
    start = path.frames[depth, _START]
    table = path.tables[start : start + (m + 1) * k].reshape(m + 1, k)
    basic, others, reduced = path.basic[depth], path.others[depth], path.reduced[depth]
    lower, upper, n = path.lower[depth], path.upper[depth], len(cost)
    stop = goal[0] + goal[1] / 64 + 2 * goal[2]
    end, row, step = _dual_simplex(
        table, basic, others, path.values[depth], lower, upper, stop, ratios, places, counters
    )
    while True:
        share = 0.0 if end == _INFEASIBLE else 1.0  # of the cost
        for entry in range(n, len(reduced)):
            reduced[entry] = 0.0
        for j in range(k):
            if others[j] >= n:
                reduced[others[j]] = share * table[m, j] - step * table[row, j]
        if step and basic[row] >= n:
            reduced[basic[row]] = step
        bound = _proven_bound(rows, cost, share, reduced, lower, upper) - share * goal[2]
        if end != _INFEASIBLE:
            return bound
        if bound > 0:
            return np.inf
        end, step = _SOLVED, 0.0


@jit
def _proven_bound(
    rows: _Rows, cost: Floats, share: float, reduced: Floats, lower: Floats, upper: Floats
) -> float:
    """The least of (share * cost - y @ matrix) @ x + y @ activities, whatever the duals y.

    They come in the rows' places of `reduced`, and the variables' places are filled in.
    """
    n, starts, columns, values = len(cost), rows.starts, rows.columns, rows.values
    error = bound = 0.0
    for j in range(n):
        reduced[j] = share * cost[j]
    for i in range(len(starts) - 1):
        dual = reduced[n + i]
        if dual != 0:
            error += abs(dual) * rows.errors[i]
            for place in range(starts[i], starts[i + 1]):
                reduced[np.uintp(columns[place])] -= dual * values[place]
    for entry in range(len(reduced) - 1):
        bound += reduced[entry] * (lower[entry] if reduced[entry] > 0 else upper[entry])
    return bound - error


@jit
def _dual_simplex(
    table: Floats,
    basic: Integers,
    others: Integers,
    values: Floats,
    lower: Floats,
    upper: Floats,
    stop: float,
    ratios: Floats,
    places: Integers,
    counters: Integers,
) -> tuple[int, int, float]:
    """How it ended, and the row and the step along it by which the duals would show that."""
    m, k, last = len(table) - 1, table.shape[1], len(values) - 1
    for _ in range(50 + 5 * m):
        row, excess = -1, _OFF
        for i in range(m):
            entry = basic[i]
            off = max(lower[entry] - values[entry], values[entry] - upper[entry])
            if off > excess:
                row, excess = i, off
        if row < 0 or values[last] > stop:
            break
        leaving, line, count = basic[row], table[row], 0
        sign = 1.0 if values[leaving] < lower[leaving] else -1.0
        target = lower[leaving] if sign > 0 else upper[leaving]
        for j in range(k):
            slope, entry = sign * line[j], others[j]
            if abs(slope) > _LEAST_PIVOT and values[entry] != (
                upper[entry] if slope > 0 else lower[entry]
            ):
                places[count], ratios[count] = j, (abs(table[m, j]) + _OFF) / abs(slope)
                count += 1
        while True:  # the cheapest entries go to their other bounds, while that is not enough
            if not count:
                return _INFEASIBLE, row, sign
            best = 0
            for place in range(1, count):
                if ratios[place] < ratios[best]:
                    best = place
            column = places[best]
            entry = others[column]
            end = upper[entry] if sign * line[column] > 0 else lower[entry]
            excess -= abs(line[column] * (end - values[entry]))
            if excess <= _OFF:
                break
            _move(table, basic, values, column, end - values[entry])
            values[entry], count = end, count - 1
            places[best], ratios[best] = places[count], ratios[count]
        inverse = 1 / line[column]
        move = (target - values[leaving]) * inverse
        if values[last] + table[m, column] * move > stop:
            return _TOO_COSTLY, row, table[m, column] * inverse
        _move(table, basic, values, column, move)
        values[entry] += move
        values[leaving], basic[row], others[column] = target, entry, leaving
        line[column] = -1.0
        for j in range(k):
            line[j] *= -inverse
        for i in range(m + 1):
            factor = table[i, column]
            if i != row and abs(factor) > tolerances.ROUNDING:
                table[i, column] = 0.0
                for j in range(k):
                    table[i, j] += factor * line[j]
                counters[WORK] += k
        counters[WORK] += 10 * (m + k)
    return _SOLVED, 0, 0.0


@jit
def _move(table: Floats, basic: Integers, values: Floats, column: int, move: float) -> None:
    """Let the basic entries and the cost follow a move of this column's entry."""
    for i in range(len(table) - 1):
        values[basic[i]] += table[i, column] * move
    values[-1] += table[-1, column] * move


@jit
def _pick_fraction(rows: _Rows, path: _Path, depth: int, pseudo: Floats) -> bool:
    """Branch on the fractional variable whose two sides promise the most, if there is one."""
    frame, best = path.frames[depth], 0.0
    for i in range(frame[_ROWS]):
        v = path.basic[depth, i]
        if v < len(rows.may_branch) and rows.may_branch[v]:
            value = path.values[depth, v]
            part = value - np.floor(value)
            if _OFF < part < 1 - _OFF and path.lower[depth, v] < value < path.upper[depth, v]:
                down, up = pseudo[0, v] / pseudo[2, v], pseudo[1, v] / pseudo[3, v]
                score = (part * down + 1e-6) * ((1 - part) * up + 1e-6)
                if score > best:
                    best, frame[_VARIABLE], frame[_UP_FIRST] = score, v, part > 0.5
    return best > 0


@jit
def _pick_any(path: _Path, depth: int, cost: Floats) -> bool:
    """Where the LP's whole optimum could not be proven, branch on the costliest free variable."""
    best = 0.0
    for v in range(len(cost)):
        score = (path.upper[depth, v] - path.lower[depth, v]) * (abs(cost[v]) + 1e-6)
        if score > best:
            best, path.frames[depth, _VARIABLE] = score, v
    return best > 0


@jit
def _learn(path: _Path, depth: int, bound: float, pseudo: Floats) -> None:
    """Note how much the parent's branch has gained for a step of its variable."""
    v, before = path.frames[depth - 1, _VARIABLE], path.values[depth - 1]
    up = int(path.lower[depth, v] > before[v])
    move = path.lower[depth, v] - before[v] if up else before[v] - path.upper[depth, v]
    gain = bound - path.reduced[depth - 1, -1]
    pseudo[up, v] += gain / max(move, 0.05) if 0 < gain < np.inf else 0.0
    pseudo[2 + up, v] += 1


@jit
def _whole_value(rows: _Rows, path: _Path, depth: int, cost: Floats, x: Floats) -> float:
    """Round the node's point into x. Its cost, or inf if it breaks one of the root's rows."""
    n, value = len(x), 0.0
    for v in range(n):
        whole = np.rint(path.values[depth, v])
        x[v] = (
            min(whole, path.upper[depth, v])
            if whole > path.lower[depth, v]
            else path.lower[depth, v]
        )
        value += cost[v] * x[v]
    for i in range(len(rows.errors)):
        activity = 0.0
        for place in range(rows.starts[i], rows.starts[i + 1]):
            activity += rows.values[place] * x[rows.columns[place]]
        if not path.lower[0, n + i] <= activity <= path.upper[0, n + i]:
            return np.inf
    return value


@jit
def _child_bounds(rows: _Rows, path: _Path, depth: int, cutoff: float) -> bool:
    """Branch, and drop the steps that cost more than the cutoff leaves. Whether any are left."""
    frame, reduced, steps = path.frames[depth], path.reduced[depth], rows.steps
    lower, upper, values = path.lower[depth + 1], path.upper[depth + 1], path.values[depth + 1]
    room = (cutoff - reduced[-1]) * (1 + 8 * _EPSILON)
    for entry in range(len(steps)):
        low, high, slope = path.lower[depth, entry], path.upper[depth, entry], abs(reduced[entry])
        if slope * (high - low) > room and steps[entry]:
            width = np.floor(room / (slope * steps[entry])) * steps[entry]
            low, high = (low, low + width) if reduced[entry] > 0 else (high - width, high)
        lower[entry], upper[entry], values[entry] = low, high, path.values[depth, entry]
    values[-1], v = path.values[depth, -1], frame[_VARIABLE]
    split = min(np.floor(values[v]), path.upper[depth, v] - 1)
    split = split if split > path.lower[depth, v] else path.lower[depth, v]
    if (frame[_TRIED] == 1) == (frame[_UP_FIRST] > 0):
        lower[v] = max(lower[v], split + 1)
    else:
        upper[v] = min(upper[v], split)
    return lower[v] <= upper[v]


@jit
def _child_tableau(path: _Path, depth: int, n: int, kept: Integers) -> None:
    """Copy the tableau without the fixed variables, and without the rows that cannot move.

    The columns of fixed activities stay, since they hold the duals.
    """
    m = path.frames[depth, _ROWS]
    k = path.frames[depth, _COLUMNS]
    start = path.frames[depth, _START]
    table = path.tables[start : start + (m + 1) * k].reshape(m + 1, k)
    basic, others, child = path.basic[depth], path.others[depth], depth + 1
    lower, upper, values = path.lower[child], path.upper[child], path.values[child]
    count = 0
    for j in range(k):
        entry = others[j]
        inside = min(max(values[entry], lower[entry]), upper[entry])
        if inside != values[entry]:
            _move(table, basic, values, j, inside - values[entry])
            values[entry] = inside
        if lower[entry] < upper[entry]:
            kept[count], path.others[child, count] = j, entry
            count += 1
    free = count
    for j in range(k):
        if others[j] >= n and lower[others[j]] == upper[others[j]]:
            kept[count], path.others[child, count] = j, others[j]
            count += 1
    start, height = start + (m + 1) * k, 0
    copy = path.tables[start : start + (m + 1) * count].reshape(m + 1, count)
    for i in range(m + 1):
        size = 0.0
        for j in range(free):
            copy[height, j] = table[i, np.uintp(kept[j])]
            size += abs(copy[height, j])
        for j in range(free, count):
            copy[height, j] = table[i, np.uintp(kept[j])]
        if i < m:
            entry, value = basic[i], values[basic[i]]
            is_met = lower[entry] - _OFF <= value <= upper[entry] + _OFF
            is_whole = entry >= n or abs(value - np.rint(value)) <= _OFF
            if size > tolerances.ROW or not (is_met and is_whole):
                path.basic[child, height] = entry
                height += 1
    frame = path.frames[child]
    frame[_ROWS], frame[_COLUMNS], frame[_START], frame[_TRIED] = height, count, start, -1
