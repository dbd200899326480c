"""Running the hull search of a small dense LP in its kernel, and checking all that it found."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats, Integers, entry_rows, powers_of_two
from pyomo_setopt.fronts import VectorProgram
from pyomo_setopt.fronts.extreme.hull import InnerHull
from pyomo_setopt.solvers.checks import Check, without_noise
from pyomo_setopt.solvers.programs import LinearProgram

_MOST_ENTRIES, _MOST_OBJECTIVES, _MOST_POINTS, _MOST_ROOM = 1_000_000, 12, 50_000, 2**25
_LOGGED_NUMBERS, _FRESH_PIVOTS = 100_000, 1_000  # between checks, and between new tableaux


class Batch(NamedTuple):
    """Checked solutions, in the order in which they went into the hull, with their outcomes.

    Each was found along some `weights`, for which no outcome lies below its `bounds`.
    """

    solutions: Floats
    points: Floats
    sizes: Floats
    weights: Floats
    bounds: Floats
    is_optimal: Flags


def suits(problem: VectorProgram) -> bool:
    """Whether a dense pivot takes no longer than a solver's sparse one."""
    program = problem.program
    entries = (program.n_rows + len(problem.costs)) * (program.n_rows + program.n_cols)
    is_small = program.n_cols > 0 and entries <= _MOST_ENTRIES
    return is_small and not problem.is_integer and 1 < len(problem.costs) <= _MOST_OBJECTIVES


class DenseSearch:
    """Goes on from `hull` and its `open_slots`, and from the vertex x with this basis."""

    def __init__(
        self,
        kernel: Any,
        given: VectorProgram,
        check: Check,
        vertex: tuple[Floats, Integers],
        hull: InnerHull,
        open_slots: list[int],
        oldest_first: bool,
    ) -> None:
        self._kernel, self._given, self._check, self._scale = kernel, given, check, hull.scale
        self._start_lp(*vertex)
        engine, (m, n) = hull.engine, check.program.matrix.shape
        slots, size = engine.slots, len(hull.scale) + 1
        incidence, edges = engine.incidence(), slots[engine.edges()]
        self._hull = kernel.Hull(
            np.nan_to_num(engine.rays.T),
            hull.terms[: engine.rays.shape[1]],
            np.zeros(engine.rays.shape[1], np.intp),
            _lists(
                engine.rays.shape[1],
                [slots[entry_rows(incidence)], incidence.indices],
                np.hstack([edges, edges[::-1]]),
            ),
            np.array(open_slots, np.intp),
            slots,
            np.zeros(7, np.intp),
            engine.tolerance,
            oldest_first,
        )
        self._hull.states[slots], self._hull.states[open_slots] = kernel.CLOSED, kernel.OPEN
        counters, width = self._hull.counters, self._hull.lists.shape[2]
        counters[[kernel.TAIL, kernel.ROWS, kernel.WIDEST]] = len(open_slots), engine.n_rows, width
        self._make_room()
        count = 16 + _LOGGED_NUMBERS // (m + n)
        shapes = (count, size), (count, m + size - 1)
        self._log = kernel.Log(
            *map(np.empty, shapes), np.empty(count, np.intp), np.empty((count, n))
        )
        self.solves, self.is_whole = 0, True
        self.proofs: list[Floats] = []
        self._doubted: list[int] = []

    def _start_lp(self, x: Floats, basic: Integers) -> None:
        """In z, where x = centre + units * z, with rows of size 1 and the hull's own objectives."""
        problem, program = self._given.simplified(), self._check.program
        self._units, moves = self._given.variable_units, ~program.is_fixed
        moved: LinearProgram = program.moved(problem.centre, self._units)
        rows = moved.matrix.toarray() * moves
        costs = problem.costs * self._units * moves / self._scale[:, None]
        self._factors = 1 / powers_of_two(np.abs(rows).max(axis=1, initial=0.0))
        self._matrix = np.vstack([rows * self._factors[:, None], costs])
        lower = np.append(moved.col_lower, moved.row_lower * self._factors)
        upper = np.append(moved.col_upper, moved.row_upper * self._factors)
        z = (x - problem.centre) / self._units
        values = np.append(z, self._matrix @ z)
        held = values[: len(lower)]
        nearer = np.where(held - lower <= upper - held, lower, upper)
        held[:] = np.where(np.abs(held - nearer) <= tolerances.SOLVED_VALUE, nearer, held)
        columns = sparse.csc_array(self._matrix)
        sizes = [np.abs(costs).max(axis=1), self._given.sizes(problem.centre) / self._scale]
        self._lp = self._kernel.Lp(
            np.empty(self._matrix.shape),
            basic.copy(),
            np.setdiff1d(np.arange(len(lower)), basic),
            values,
            lower,
            upper,
            columns.indptr.astype(np.intp),
            columns.indices.astype(np.intp),
            columns.data,
            np.column_stack(sizes),
        )

    def _factorize(self) -> None:
        """Compute the tableau anew, so that the pivots' errors do not add up."""
        lp, (m, n) = self._lp, self._check.program.matrix.shape
        full = np.hstack([self._matrix, -np.eye(len(self._matrix), m)])
        basic, others = full[:, lp.basic], full[:, lp.others]
        lp.table[:m] = -np.linalg.inv(basic[:m]) @ others[:m]
        lp.table[:m] *= np.abs(lp.table[:m]) > tolerances.DATA
        lp.table[m:] = others[m:] + basic[m:] @ lp.table[:m]
        values = lp.table @ lp.values[lp.others]
        lp.values[lp.basic], lp.values[n + m :] = values[:m], values[m:]

    def _make_room(self) -> None:
        kernel, hull = self._kernel, self._hull
        counters, states = hull.counters, hull.states
        more = max(4 * int(np.count_nonzero(states)), 1024, len(states)) - len(states)
        wider = max(3 * counters[kernel.WIDEST], 32, hull.lists.shape[2]) - hull.lists.shape[2]
        queue = hull.queue[counters[kernel.HEAD] : counters[kernel.TAIL]]
        queue, states = queue[states[queue] == kernel.OPEN], np.pad(states, (0, more))
        spare = np.flatnonzero(states == kernel.FREE)[:0:-1]  # slot 0 is never used
        counters[[kernel.HEAD, kernel.TAIL, kernel.SPARE]] = 0, len(queue), len(spare)
        lists, (count, _, width) = hull.lists, hull.lists.shape
        if more or wider:  # the pages that stay 0 are never touched
            lists = np.zeros((count + more, 2, width + wider), np.int32)
            lists[:count, :, :width] = hull.lists
        self._hull = hull._replace(
            rays=np.ascontiguousarray(np.pad(hull.rays, ((0, more), (0, 0)))),
            terms=np.pad(hull.terms, (0, more)),
            states=states,
            lists=lists,
            queue=np.pad(queue, (0, 3 * len(queue) + 4 * len(states))),
            spare=np.pad(spare, (0, len(states) - len(spare))),
        )

    def batches(self) -> Iterator[Batch]:
        """Run until no facet is open, or until the general search must go on."""
        kernel, counters, end = self._kernel, self._hull.counters, self._kernel.PAUSED
        while counters[kernel.HEAD] < counters[kernel.TAIL] and end == kernel.PAUSED:
            if counters[kernel.ROWS] > _MOST_POINTS or self._hull.lists.size > _MOST_ROOM:
                return
            if kernel.is_crowded(self._hull):
                self._make_room()
            try:
                self._factorize()
            except np.linalg.LinAlgError:
                return
            end = kernel.search(self._lp, self._hull, self._log, _FRESH_PIVOTS)
            self.solves += counters[kernel.SOLVES].item()
            self.is_whole = end != kernel.TORN
            yield self._checked(counters[kernel.SOLVES], counters[kernel.POINTS])
            if not self.is_whole:
                return

    def _checked(self, solves: int, count: int) -> Batch:
        """Hold the log against the model. A solution that fails has spoilt the hull."""
        given, log, check, program = self._given, self._log, self._check, self._check.program
        problem, slots = given.simplified(), log.slots[:solves]
        weights = log.rays[:solves, :-1] / self._scale
        costs = weights @ problem.costs
        duals = without_noise(log.duals[:solves, : program.n_rows], tolerances.NOISE[0])
        least = check.least_values(costs, duals * self._factors) - costs @ problem.centre
        is_facet, bounds = slots >= 0, least + weights @ problem.origin
        allowed = tolerances.RESOLUTION * self._hull.terms[slots]
        is_proven = least + log.rays[:solves, -1] >= -allowed
        self._doubted += slots[is_facet & ~is_proven].tolist()
        self.proofs += list(np.column_stack([weights, bounds])[is_facet & is_proven])
        x = problem.centre + self._units * log.points[:count]
        x = np.clip(x, program.col_lower, program.col_upper)
        passes = check.are_feasible(x)
        self.is_whole &= bool(passes.all())
        x, (weights, bounds) = x[passes], (each[~is_facet][passes] for each in (weights, bounds))
        points, sizes = x @ given.costs.T + given.constants, given.sizes(x)
        excess = (weights * (points - tolerances.RESOLUTION * np.sign(weights) * sizes)).sum(axis=1)
        return Batch(x, points, sizes, weights, bounds, excess <= bounds)

    def hand_back(self, hull: InnerHull, points: Floats, sizes: Floats, first: int) -> list[int]:
        """Put the kernel's hull in place, with labels from `first` on. Return its open slots."""
        own, kernel = self._hull, self._kernel
        slots = np.flatnonzero(own.states)
        pairs = []
        for kind in range(2):
            counts = own.lists[slots, kind, 0]
            items = own.lists[slots, kind, 1 : counts.max() + 1]
            pairs.append(
                [np.repeat(slots, counts), items[np.arange(items.shape[1]) < counts[:, None]]]
            )
        edges = np.array(pairs[1])
        hull.engine.restore(
            slots, own.rays[slots].T, np.array(pairs[0]), edges[:, edges[0] < edges[1]], len(points)
        )
        hull.note_points(points, sizes, first, own.terms)
        queue = own.queue[own.counters[kernel.HEAD] : own.counters[kernel.TAIL]]
        waiting = np.concatenate([queue, np.flatnonzero(own.states == kernel.OPEN)])
        doubted = np.array(self._doubted, np.intp)
        slots = np.append(
            waiting[own.states[waiting] == kernel.OPEN], doubted[own.states[doubted] > 0]
        )
        return list(dict.fromkeys(slots.tolist()))


def _lists(count: int, *kinds: Any) -> np.ndarray:
    """For each slot and each kind of pairs (slot, item): the number of its items, and those."""
    sizes = [np.bincount(slots, minlength=count) for slots, _ in kinds]
    lists = np.zeros((count, len(kinds), np.max(sizes) + 1), np.int32)
    for kind, ((slots, items), size) in enumerate(zip(kinds, sizes, strict=True)):
        is_used = np.arange(lists.shape[2] - 1) < size[:, None]
        lists[:, kind, 0] = size
        lists[:, kind, 1:][is_used] = items[np.argsort(slots, kind="stable")]
    return lists
