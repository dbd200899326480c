"""Every minimal set of an integer model's scenarios.

One MILP finds a solution that no known minimal one precedes. Smaller ones replace it by a solution
that strictly precedes it, until there is none; so each that is kept is minimal, also if the search
is stopped. A small model in whole numbers is enumerated by turns, and the first to end wins. For
the order, see Ehrgott, Ide and Schöbel, "Minmax robustness for multi-objective optimization
problems".
"""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from pyomo_setopt import kernels, tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.fronts import Ended, Interrupted
from pyomo_setopt.fronts.nondominated import Entries, Enumeration, WholeProgram
from pyomo_setopt.geometry import Cone, FiniteSet, Polyhedron
from pyomo_setopt.scalarization import precedence, precedes
from pyomo_setopt.set_optimization import Found, Job, MovingPoints, SetSearch, SetSubproblems
from pyomo_setopt.set_optimization.scenarios.sample import check_has_minimal_sets
from pyomo_setopt.set_optimization.scenarios.scenario_rows import ScenarioRows
from pyomo_setopt.set_optimization.scenarios.scenario_steps import NoLatticeError, ScenarioSteps
from pyomo_setopt.solvers import open_session
from pyomo_setopt.status import Status

_UNPROVEN_HULLS = "each hull is minimal among those found only"
_FIRST_TURN, _TURNS = 2.0, 4  # seconds of enumeration at first, and then for each second of MILPs
_TOO_MANY_DIGITS = (
    "the outcomes have too many digits to tell their values apart; tighten the variables' bounds, "
    "or round the coefficients"
)


def find_robust(problem: MovingPoints, lattice: ScenarioSteps, job: Job) -> Found:
    search = _ScenarioSearch(problem, lattice, job)
    search.found.solutions += job.known
    search.caveat = _UNPROVEN_HULLS * (not problem.is_finite)
    found = search.carry_out(search.complete)
    if not problem.is_finite and found.solutions:
        found.solutions = search.minimal_hulls(found.solutions)
    found.solutions.sort(key=lambda x: sorted(lattice.at(x).tolist(), reverse=job.sides[0]))
    return found


def improved_robust(problem: MovingPoints, lattice: ScenarioSteps, job: Job, x: Floats) -> Found:
    """A minimal solution whose set precedes that of x; none, if x is minimal.

    Hulls must not be under "upper".
    """
    search = _ScenarioSearch(problem, lattice, job)
    return search.carry_out(lambda: search.improve(x))


class _ScenarioSearch(SetSearch):
    def __init__(self, problem: MovingPoints, lattice: ScenarioSteps, job: Job) -> None:
        super().__init__("minimal sets", ScenarioSubproblems(problem, lattice, job), job)
        self._problem, self._lattice, self._cone = problem, lattice, job.cone
        self._program = problem.joint.simplified().program.checked_copy()
        self._judged: set[bytes] = set()
        self._relation, self._sides = job.relation, job.sides

    def complete(self, start: Floats | None = None, facets: Sequence[Floats] = ()) -> None:
        """Each worker weighs the coordinates in its own way, so that they find different sets."""
        pool, size = self.found.solutions, len(self._cone.normals)
        anchor, ends = self.one(ScenarioSubproblems.first, start)
        whole = WholeProgram.of(self._program) if start is None else None
        rng, seconds, enumeration = np.random.default_rng(0), _FIRST_TURN, None
        while True:
            enumeration = enumeration or self._enumeration(whole, anchor)
            if enumeration and self._enumerates(enumeration, seconds):
                return
            mixes = [np.ones(size), *rng.uniform(0.1, 1, (self.run.slots - 1, size)) ** 2]
            queries: list[Any] = [
                (ScenarioSubproblems.another, list(pool), mix, anchor, ends, facets)
                for mix in mixes
            ]
            if hints := self._unproven(enumeration):
                queries = [
                    (ScenarioSubproblems.minimal, x, anchor, ends) for x in hints[: len(mixes)]
                ]
            before = time.monotonic()
            for x in self.ask(queries):
                if x is None:
                    return
                new = self._set(x)
                known = pool if hints else pool[len(queries[0][1]) :]
                if not any(precedes(self._set(y), new, self._relation) for y in known):
                    pool.append(x)
                if enumeration is not None:
                    enumeration.add(x)
            kernels.charge("enumeration", time.monotonic() - before)
            seconds = _TURNS * (time.monotonic() - before) if enumeration else seconds

    def _set(self, x: Floats) -> FiniteSet:
        return FiniteSet(self._lattice.at(x))

    def _enumeration(self, whole: WholeProgram | None, anchor: Floats) -> Enumeration | None:
        lattice, start = self._lattice, self._lattice.at(anchor)
        if whole is None or not Enumeration.suits(whole, lattice.rows):
            return None
        entries = Entries(
            lattice.rows, lattice.steps, start - start.min(axis=0), anchor, lattice.ties(anchor)
        )
        if enumeration := Enumeration.loaded(whole, entries, self._sides, self.run.deadline):
            self.run.findings.solves += enumeration.solves
        return enumeration

    def _enumerates(self, enumeration: Enumeration, seconds: float) -> bool:
        """Whether this turn ends the search. It leaves time to prove some of its sets minimal."""
        left = self.run.deadline.remaining
        is_done = enumeration.advance(Deadline(seconds if left is None else min(seconds, left / 2)))
        if is_done:
            self.found.solutions[:] = enumeration.solutions
        return is_done

    def _unproven(self, enumeration: Enumeration | None) -> list[Floats]:
        """The enumeration's solutions that no MILP has judged yet."""
        solutions = [] if enumeration is None else enumeration.solutions
        fresh = [x for x in solutions if x.tobytes() not in self._judged]
        self._judged.update(x.tobytes() for x in fresh[: self.run.slots])
        return fresh

    def improve(self, x: Floats) -> None:
        """A hull precedes that of x only if some point of it passes each facet of that."""
        if self._problem.is_finite:
            best = self.one(ScenarioSubproblems.minimal, x, *self.one(ScenarioSubproblems.first, x))
            self.found.solutions += [] if (best == x).all() else [best]
            return
        points = self._lattice.at(x)
        upper = Polyhedron.from_points(points, Cone.orthant(points.shape[1]).rays)
        normals = np.maximum(-upper.inequalities()[0], 0)
        self.complete(x, list(np.column_stack([normals, (points @ normals.T).min(axis=0)])))
        own = self._hull(x)
        order = self._relation, self._cone
        before = [y for y in self.found.solutions if precedes(self._hull(y), own, *order)]
        better = [y for y in before if not precedes(own, self._hull(y), *order)]
        self.found.solutions = self.minimal_hulls(better)[:1]

    def minimal_hulls(self, solutions: list[Floats]) -> list[Floats]:
        """The first solution of each minimal hull. Each such hull is that of a minimal set."""
        before = precedence(map(self._hull, solutions), self._relation, self._cone)
        is_kept = (before | ~before.T).all(axis=1) & ~np.triu(before, 1).any(axis=0)
        return [x for x, keep in zip(solutions, np.asarray(is_kept), strict=True) if keep]

    def _hull(self, x: Floats) -> Polyhedron:
        return Polyhedron.from_points(self._problem.at(x))


class ScenarioSubproblems(SetSubproblems):
    def __init__(self, problem: MovingPoints, lattice: ScenarioSteps, job: Job) -> None:
        super().__init__(job)
        self._problem, self._lattice, self._sides = problem, lattice, job.sides
        self._program = problem.joint.simplified().program.checked_copy()

    def first(self, x: Floats | None) -> tuple[Floats, Floats]:
        """A solution, unless x is one, and the least and the most steps of each entry from it."""
        program, rows = self._program, self._lattice.rows
        session = open_session(program, self.solver)
        if x is None:
            found = self.minimize(session, np.zeros(program.n_cols))
            if found.status is Status.INFEASIBLE:
                raise Ended(Status.INFEASIBLE)
            x = found.x
        box = program.col_bounds - x
        box = np.where(np.abs(box) > tolerances.HUGE_RATIO, [[-np.inf], [np.inf]], box)
        with np.errstate(invalid="ignore"):
            moves = np.where(rows == 0, 0.0, rows * box[:, None, None])
        ends = np.array([moves.min(axis=0).sum(axis=2), moves.max(axis=0).sum(axis=2)])
        for side, *place in np.argwhere(np.isinf(ends)).tolist():
            row = (1 - 2 * side) * rows[tuple(place)]
            found = self.minimize(session, row, accuracy=0.25)
            if found.status is Status.UNBOUNDED:
                check_has_minimal_sets(self, self._problem)
                raise NoLatticeError(
                    f"point {place[0]} is unbounded, so that no MILP can compare it with known "
                    "points. Give the variables bounds"
                )
            ends[side, *place] = (1 - 2 * side) * (found.least - row @ x)
        self.is_exact = True  # here and below, only feasibility counts
        hair = 0.25 + tolerances.ROUNDING * np.abs(ends)
        return x, np.array([np.ceil(ends[0] - hair[0]), np.floor(ends[1] + hair[1])])

    def another(
        self,
        pool: list[Floats],
        mix: Floats,
        anchor: Floats,
        ends: Floats,
        facets: Sequence[Floats],
    ) -> Floats | None:
        """A minimal solution that no member of the pool precedes, if there is one."""
        rows = ScenarioRows(self._program, self._lattice, anchor, ends)
        for other in pool:
            rows.escape(other, self._sides)
        for facet in facets:
            rows.reach(facet[:-1], facet[-1])
        x = self.best(rows, mix, ends)
        if x is not None and any((self._lattice.rows @ (x - y) == 0).all() for y in pool):
            raise Interrupted(_TOO_MANY_DIGITS)
        return None if x is None else self.minimal(x, anchor, ends)

    def minimal(self, x: Floats, anchor: Floats, ends: Floats) -> Floats:
        seen = {np.round(self._lattice.rows @ (x - anchor)).tobytes()}
        while True:
            rows = ScenarioRows(self._program, self._lattice, anchor, ends)
            for is_upper in self._sides:
                rows.precede(x, is_upper)
            rows.escape(x, self._sides)
            if (better := self.best(rows, np.ones(ends.shape[2]), ends)) is None:
                return x
            x, key = better, np.round(self._lattice.rows @ (better - anchor)).tobytes()
            if key in seen:
                raise Interrupted(_TOO_MANY_DIGITS)
            seen.add(key)

    def best(self, rows: ScenarioRows, mix: Floats, ends: Floats) -> Floats | None:
        """The solution with the least weighted sum of all entries, in units of their ranges."""
        if rows.is_impossible:
            return None
        steps = self._lattice.steps
        ranges = (steps * (ends[1] - ends[0] + 1)).max(axis=0)
        session = open_session(rows.program(), self.solver)
        cost = rows.cost(mix * steps / ranges)
        found = self.minimize(session, cost, accuracy=tolerances.SOLVED_VALUE, is_routine=True)
        self.is_exact = True
        return found.x[: self._program.n_cols] if len(found.x) else None
