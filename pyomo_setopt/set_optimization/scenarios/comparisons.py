"""MILPs that ask whether any solution's scenarios beat those of a given one, for any decisions.

Each question is a formula of "all" and "any" over limits on the scenarios' outcomes. A strict limit
must hold with a margin, which is maximised.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, unit_vector
from pyomo_setopt.errors import ModelError
from pyomo_setopt.fronts import Ended
from pyomo_setopt.set_optimization import Job, MovingPoints, positive, steps_of
from pyomo_setopt.set_optimization.scenarios.improving import Improver
from pyomo_setopt.set_optimization.scenarios.sample import check_has_minimal_sets
from pyomo_setopt.set_optimization.scenarios.scenario_rows import outermost
from pyomo_setopt.solvers import Session, open_session
from pyomo_setopt.solvers.programs import Solution
from pyomo_setopt.status import Status


class _Below(NamedTuple):
    """The sum over `axes` of a scenario's outcome is at most that of the given `point`."""

    scenario: int
    point: int
    axes: tuple[int, ...]
    is_strict: bool = False


class _Any(NamedTuple):
    """One of the formulas holds. A list of formulas says that all do."""

    options: list[Any]


def _any(options: Iterable[Any]) -> Any:
    listed = list(options)
    return listed[0] if len(listed) == 1 else _Any(listed)


class _Rows:
    """A formula in the changes of the outcomes, the margin, and a binary for each option."""

    def __init__(self, points: Floats, scale: Floats, highest: Floats) -> None:
        self._points, self._scale, self._highest = points, scale, highest
        self.rows: list[tuple[dict[int, float], float]] = []
        self.margin, self.size = points.size, points.size + 1

    def require(self, formula: Any, switch: int | None = None) -> None:
        if isinstance(formula, _Below):
            self._limit(formula, switch)
        elif isinstance(formula, _Any):
            flags = range(self.size, self.size + len(formula.options))
            self.size, row = flags.stop, dict.fromkeys(flags, -1.0)
            self.rows.append((row, -1.0) if switch is None else (row | {switch: 1.0}, 0.0))
            for option, flag in zip(formula.options, flags, strict=True):
                self.require(option, flag)
        else:
            for part in formula:
                self.require(part, switch)

    def _limit(self, below: _Below, switch: int | None) -> None:
        points, axes = self._points, list(below.axes)
        own, other, weights = points[below.scenario], points[below.point], 1 / self._scale[axes]
        row = {below.scenario * len(own) + axis: 1 / self._scale[axis] for axis in axes}
        row[self.margin], room = float(below.is_strict), (other - own)[axes] @ weights
        if switch is not None:
            rise = (self._highest[below.scenario] - other)[axes] @ weights
            row[switch] = max(rise + below.is_strict, 0.0)
            room += row[switch]
        self.rows.append((row, room))


class ScenarioComparisons(Improver):
    """It works in the cone's coordinates, where the order is that of the orthant."""

    def __init__(self, problem: MovingPoints, job: Job) -> None:
        super().__init__(job)
        self._given, self._sides = problem, job.sides
        self._problem = problem.along(job.cone.normals)
        self._scenarios, self._axes = map(range, self._problem.levels.shape)

    def better(self, x: Floats, share: float) -> Floats | None:
        kept = [self._precedes(x, is_upper) for is_upper in self._sides]
        return self._with_margin(x, [kept, _any(self._escapes(x, s) for s in self._sides)], share)

    def robust(self, x: Floats, concept: str) -> Floats | None:
        """x, if it is robust in this sense; else a better solution that is, if there is one."""
        if concept in ("highly", "flimsily"):
            verdicts = (self._is_best(x, self._dominates(s, s)) for s in self._scenarios)
            return x if (all if concept == "highly" else any)(verdicts) else None
        if concept in ("efficient", "weakly"):
            tops = outermost(self._problem.at(x))
            beats = self._dominates if concept == "efficient" else self._is_inside
            if self._is_best(x, [_any(beats(s, top) for top in tops) for s in self._scenarios]):
                return x
        x = self.minimal(x)
        return None if concept == "strictly" and not self._is_alone(x) else x

    # Formulas

    def _is_below(self, scenario: int, point: int) -> list[_Below]:
        return [_Below(scenario, point, (axis,)) for axis in self._axes]

    def _is_inside(self, scenario: int, point: int) -> list[_Below]:
        return [_Below(scenario, point, (axis,), True) for axis in self._axes]

    def _dominates(self, scenario: int, point: int) -> list[_Below]:
        return [*self._is_below(scenario, point), _Below(scenario, point, tuple(self._axes), True)]

    def _precedes(self, x: Floats, is_upper: bool) -> Any:
        ends = outermost(self._problem.at(x) * (1 if is_upper else -1))
        if is_upper:
            return [_any(self._is_below(s, end) for end in ends) for s in self._scenarios]
        return [_any(self._is_below(s, end) for s in self._scenarios) for end in ends]

    def _escapes(self, x: Floats, is_upper: bool) -> Any:
        """The set of x does not precede the new one."""
        ends = outermost(self._problem.at(x) * (1 if is_upper else -1))
        if is_upper:
            return _any([_any(self._is_inside(s, end)) for s in self._scenarios] for end in ends)
        return _any([_any(self._is_inside(s, end)) for end in ends] for s in self._scenarios)

    # Solves

    def _is_best(self, x: Floats, formula: Any) -> bool:
        return self._with_margin(x, formula, tolerances.SET_GAIN) is None

    def _with_margin(self, x: Floats, formula: Any, share: float) -> Floats | None:
        place = len(x) + self._problem.levels.size
        cost = -unit_vector(place + 1, -1)
        found = self._minimize(x, formula, cost, share)
        return found.x[: len(x)] if found.value < -share else None

    def lowered(self, x: Floats) -> Floats:
        """No scenario can get better unless another gets worse, which spares many rounds."""
        cost = np.append(0 * x, np.tile(1 / self._scale(x), len(self._scenarios)))
        kept = [self._is_below(s, s) for s in self._scenarios]
        found = self._minimize(x, kept, cost, tolerances.SET_GAIN)
        if found.status is Status.UNBOUNDED:
            check_has_minimal_sets(self, self._given)
        return found.x[: len(x)] if -np.inf < found.value < -tolerances.SET_GAIN else x

    def _is_alone(self, x: Floats) -> bool:
        """Another solution whose set precedes would win under a random tilt, or its opposite."""
        used, tilt = self._given.used, 0 * x
        tilt[used] = np.random.default_rng(0).uniform(1, 2, len(used))
        tilt /= steps_of(self._problem.joint, x)
        share, formula = tolerances.GIVEN_SET_GAIN, self._precedes(x, True)
        return all(
            self._minimize(x, formula, cost, share).value >= cost @ x - share
            for cost in (tilt, -tilt)
        )

    def _scale(self, x: Floats) -> Floats:
        return positive(np.ptp(self._problem.at(x), axis=0) + self._problem.scale(x))

    def _minimize(self, x: Floats, formula: Any, cost: Floats, share: float) -> Solution:
        """`cost` is that of the first variables: x, the outcomes' changes, and the margin."""
        problem, scale = self._problem, self._scale(x)
        points = problem.at(x)
        # Under "upper", each formula keeps every outcome below the worst of the given ones.
        worst = np.broadcast_to(points.max(axis=0), points.shape)
        rows = _Rows(points, scale, worst if True in self._sides else self._highest)
        rows.require(formula)
        count = rows.size - points.size
        program = problem.with_outcomes(x).with_columns(count, 0, 1, np.arange(count) > 0)
        matrix = sparse.dok_array((len(rows.rows), program.n_cols))
        for place, (row, _) in enumerate(rows.rows):
            for column, entry in row.items():
                matrix[place, len(x) + column] = entry
        rooms = np.array([room for _, room in rows.rows])
        sizes = problem.joint.sizes(x).reshape(points.shape).max(axis=0)
        terms = matrix.tocsr()[:, len(x) : len(x) + points.size] @ np.tile(sizes, len(points))

        def limited(margin: float) -> Session:
            return open_session(
                program.with_rows(matrix, upper=rooms + margin * terms), self.solver
            )

        whole = np.pad(cost, (0, program.n_cols - len(cost)))
        return self.minimize_within(limited, whole, tolerances.MARGINS, accuracy=share / 8)

    @cached_property
    def _highest(self) -> Floats:
        joint = self._problem.joint.simplified()
        session = open_session(joint.program.relaxed(), self.solver)
        least = np.array([self.minimize(session, -row).value for row in joint.costs])
        if np.isposinf(least).any():
            raise Ended(Status.INFEASIBLE)
        if np.isinf(least).any():
            check_has_minimal_sets(self, self._given)
            raise ModelError(
                f"Point {least.argmin() // len(self._axes)} of the set can get worse without end, "
                'so no MILP can compare it under "lower". Give the variables bounds.'
            )
        return np.asarray(joint.constants - least).reshape(self._problem.levels.shape)
