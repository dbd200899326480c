"""Every solution of an integer model that is robust in one of the published senses.

The concepts are those of Ehrgott, Ide and Schöbel, "Minmax robustness for multi-objective
optimization problems", and of Ide and Schöbel, "Robustness for uncertain multi-objective
optimization". Whatever beats a solution, some minimal one does too. So the minimal ones are listed
first, as rivals, and one MILP then finds each further solution that withstands them.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats, unit_vector
from pyomo_setopt.fronts import Ended, Interrupted
from pyomo_setopt.geometry import Polyhedron
from pyomo_setopt.set_optimization import Found, Job, MovingPoints, SetSearch
from pyomo_setopt.set_optimization.scenarios.robust import ScenarioSubproblems, find_robust
from pyomo_setopt.set_optimization.scenarios.scenario_rows import ScenarioRows
from pyomo_setopt.set_optimization.scenarios.scenario_steps import (
    NoLatticeError,
    ScenarioSteps,
    steps_for,
)
from pyomo_setopt.solvers import open_session
from pyomo_setopt.status import Status

CONCEPTS = ("minimal", "efficient", "weakly", "strictly", "highly", "flimsily")


class _Rival(NamedTuple):
    """A solution that must not beat ours: in one scenario, or with None in their worst cases."""

    x: Floats
    scenario: int | None


def find_concept(problem: MovingPoints, job: Job, concept: str, names: list[str]) -> Found:
    search = _ConceptSearch(problem, job, concept, names)
    found = search.carry_out(search.complete)
    found.solutions.sort(key=lambda x: (problem.at(x).max(axis=0).tolist(), x.tolist()))
    return found


class _ConceptSearch(SetSearch):
    def __init__(self, problem: MovingPoints, job: Job, concept: str, names: list[str]) -> None:
        self._lattice = ScenarioSteps.of(problem, job.cone, names)
        self._model = _ConceptSubproblems(problem, self._lattice, job, names)
        super().__init__("robust solutions", self._model, job)
        self._problem, self._job, self._concept, self._names = problem, job, concept, names

    def complete(self) -> None:
        concept, kept, count = self._concept, self.found.solutions, len(self._problem.levels)
        kept += self._job.known
        anchor, ends = self.one(ScenarioSubproblems.first, None)
        self._space = anchor, ends, self.one(_ConceptSubproblems.reach, anchor)
        if concept in ("highly", "flimsily"):
            fronts = [self._minimal(scenario) for scenario in range(count)]
            every = [rival for front in fronts for rival in front]
            for rivals in fronts if concept == "flimsily" else [every]:
                self._list(rivals, kept)
        elif not self._problem.is_finite:
            self._list(self._minimal(None), listed := list[Floats]())
            kept[:] = [x for x in listed if not self._hull_is_beaten(x, listed)]
        elif concept == "strictly":
            fresh = [x for x, _ in self._minimal(None) if self._is_new(x, kept)]
            queries = [(_ConceptSubproblems.is_alone, x, *self._space) for x in fresh]
            for x, is_alone in zip(fresh, self.ask(queries), strict=True):
                kept += [x] * is_alone
        else:
            self._list(self._minimal(None), kept)

    def _minimal(self, scenario: int | None) -> list[_Rival]:
        problem, rows = self._problem, slice(None) if scenario is None else [scenario]
        own = MovingPoints(problem.program, problem.slopes[rows], problem.levels[rows], True)
        job = replace(self._job, settings=self._job.inner(self.run.deadline), known=[])
        found = find_robust(own, ScenarioSteps.of(own, job.cone, self._names), job)
        self.run.findings.solves += found.solves
        if found.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            raise Ended(found.status)
        if found.status is Status.STOPPED:
            raise Interrupted(found.message)
        return [_Rival(x, scenario) for x in found.solutions]

    def _list(self, rivals: list[_Rival], kept: list[Floats]) -> None:
        """Add the solutions that no rival beats. A rival enters the MILP once it has beaten one."""
        is_weak, held = self._concept == "weakly", list[int]()
        points = np.array([self._lattice.at(rival.x) for rival in rivals])
        scenarios = [-1 if rival.scenario is None else rival.scenario for rival in rivals]
        waiting, tried = [rival.x for rival in rivals], set[bytes]()
        while True:
            is_solved = not waiting
            if is_solved:
                query = [rivals[place] for place in held], is_weak, list(kept), *self._space
                if (x := self.one(_ConceptSubproblems.unbeaten, *query)) is None:
                    return
            else:
                x = waiting.pop()
                self.check_time()
            winners = np.flatnonzero(self._beat(points, scenarios, x, is_weak)).tolist()
            if not winners and self._is_new(x, kept):
                kept.append(x)
                near = {y.tobytes(): y for y in self._model.neighbours(x)}
                waiting += [y for key, y in near.items() if key not in tried]
                tried.update(near)
            elif is_solved and set(winners) <= set(held):
                raise Interrupted("the outcomes have too many digits to tell their values apart")
            elif is_solved:
                held.append(min(set(winners) - set(held)))

    def _beat(self, rivals: Floats, scenarios: list[int], x: Floats, is_weak: bool) -> Flags:
        """For each rival, whether each of its points that counts dominates one of those of x."""
        gains, ties = self._lattice.at(x) - rivals[:, :, None], self._lattice.ties(x)
        is_lower = (gains > ties).all(axis=3) if is_weak else (gains > ties).any(axis=3)
        table: Any = is_lower & (gains >= -ties).all(axis=3)
        if scenarios[0] < 0:
            return np.asarray(table.any(axis=2).all(axis=1))
        return np.asarray(table[np.arange(len(rivals)), scenarios, scenarios])

    def _is_new(self, x: Floats, kept: list[Floats]) -> bool:
        used, steps = self._problem.used, self._model.steps
        moves = (np.reshape(kept, (len(kept), len(x))) - x)[:, used] / steps
        return bool((np.abs(moves) > 0.5).any(axis=1).all())

    def _hull_is_beaten(self, x: Floats, listed: list[Floats]) -> bool:
        """A point in the hull is dominated if it can rise along an axis and stay inside."""
        self.check_time()
        points = self._lattice.at(x)
        normals, levels = Polyhedron.from_points(points, -np.eye(points.shape[1])).inequalities()
        others = [self._lattice.at(y) for y in listed if y is not x]
        rooms = levels - np.reshape(others, (len(others), *points.shape)) @ normals.T
        ties = np.abs(normals) @ self._lattice.ties(x)
        is_below: Any = (rooms >= -ties).all(axis=2)
        touches = rooms <= ties
        if self._concept == "weakly":
            is_below &= ~touches.any(axis=2)
        elif self._concept == "efficient":
            is_below &= ~(touches @ (normals > 0)).all(axis=2)
        return bool(is_below.all(axis=1).any())


class _ConceptSubproblems(ScenarioSubproblems):
    def __init__(
        self, problem: MovingPoints, lattice: ScenarioSteps, job: Job, names: list[str]
    ) -> None:
        super().__init__(problem, lattice, job)
        known, self._names = steps_for(self._program, problem.used, names), names
        self.steps = np.array([known[column] or 1.0 for column in problem.used.tolist()])

    def reach(self, anchor: Floats) -> Floats:
        """The least and the most steps of each decision in the outcomes, from this solution."""
        used, program = self._problem.used, self._program
        ends = program.col_bounds[:, used]
        session = open_session(program.relaxed(), self.solver)
        for side, place in np.argwhere(
            np.abs(ends - anchor[used]) > tolerances.HUGE_RATIO
        ).tolist():
            axis, sign = unit_vector(program.n_cols, used[place]), 1 - 2 * side
            ends[side, place] = sign * self.minimize(session, sign * axis).value
            if np.isinf(ends[side, place]):
                raise NoLatticeError(f"{self._names[used[place]]} is unbounded. Give it bounds")
        return np.round((ends - anchor[used]) / self.steps)

    def neighbours(self, x: Floats) -> list[Floats]:
        """The solutions one step or one exchange away. Most robust ones lie beside another."""
        used, program = self._problem.used, self._program
        columns = used[program.integer[used]]
        if not 0 < (2 * len(columns)) ** 2 * (len(x) + program.n_rows) <= 10**7:
            return []
        moves = np.array([unit_vector(len(x), column) for column in columns])
        moves = np.vstack([moves, -moves])
        first, second = np.triu_indices(len(moves), 1)
        near = x + np.vstack([moves, moves[first] + moves[second]])
        near = near[((near >= program.col_lower) & (near <= program.col_upper)).all(axis=1)]
        sums, room = near @ program.matrix.T, tolerances.DATA * np.abs(near) @ abs(program.matrix).T
        is_met = (sums >= program.row_lower - room) & (sums <= program.row_upper + room)
        return list(near[is_met.all(axis=1)] + 0.0)

    def unbeaten(
        self, rivals: list[_Rival], is_weak: bool, known: list[Floats], *space: Any
    ) -> Floats | None:
        rows = self._others(known, *space)
        for rival in rivals:
            rows.withstand(rival.x, rival.scenario, is_weak)
        return self.best(rows, np.ones(space[1].shape[2]), space[1])

    def is_alone(self, x: Floats, *space: Any) -> bool:
        """Whether no other solution's set precedes that of x."""
        rows = self._others([x], *space)
        rows.precede(x, True)
        return self.best(rows, np.zeros(space[1].shape[2]), space[1]) is None

    def _others(
        self, known: list[Floats], anchor: Floats, ends: Floats, reach: Floats
    ) -> ScenarioRows:
        """The rows for all but the known solutions, which are cut off in their binary digits."""
        used, lattice, size = self._problem.used, self._lattice, len(anchor)
        widths = [int(width).bit_length() for width in reach[1] - reach[0]]
        owners = np.repeat(np.arange(len(used)), widths)
        powers = np.array([2.0**place for width in widths for place in range(width)])
        ties = np.zeros((len(used), size + len(owners)))
        ties[np.arange(len(used)), used] = 1 / self.steps
        ties[owners, size + np.arange(len(owners))] = -powers
        least = anchor[used] / self.steps + reach[0]
        counts = np.round(np.reshape(known, (len(known), size))[:, used] / self.steps - least)
        ones = counts[:, owners] // powers % 2
        program = self._program.with_columns(len(owners), 0, 1, True).with_rows(ties, least, least)
        cuts = np.hstack([np.zeros((len(known), size)), 1 - 2 * ones])
        rows = ScenarioRows(self._program, lattice, anchor, ends)
        rows.extend(program.with_rows(cuts, lower=1 - ones.sum(axis=1)))
        return rows
