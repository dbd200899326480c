"""Prices at a point of a front: the rates between its objectives, and its constraints' duals.

Both come from one solve, with the integers fixed: minimise one objective with the others held.
At a corner the duals are not unique, so a held objective is moved a little to the side asked for.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.convex import ConvexSubproblems, Function
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.errors import SolverError, warn
from pyomo_setopt.fronts import (
    LinearSubproblems,
    Packed,
    Subproblem,
    VectorProgram,
    VectorSubproblems,
)
from pyomo_setopt.modeling.compiling.compiled import Compiled
from pyomo_setopt.modeling.compiling.curved_model import CurvedModel
from pyomo_setopt.solvers import DEFAULT_SOLVER, Solver, open_session
from pyomo_setopt.solvers.programs import LinearProgram
from pyomo_setopt.status import Status

_TRUST = 1e-2  # of a variable's typical move: how far a tangent is followed


@dataclass(frozen=True, eq=False)
class Priced:
    """The link from a front to its model, which has no limits of `within`."""

    compiled: Compiled
    sense: int
    """That of the first objective."""
    solver: Solver

    @property
    def names(self) -> list[str]:
        return self.compiled.names

    @property
    def fixed(self) -> dict[str, float]:
        return self.compiled.fixed

    @property
    def fingerprint(self) -> str:
        return self.compiled.fingerprint

    def values(self, solution: Packed) -> Floats:
        return self.compiled.values(solution)

    def true_values(self, solution: Packed) -> Floats:
        return self.compiled.true_values(solution)

    def rates(
        self, points: Floats, solutions: Sequence[Packed], paid: int, gained: int, way: int
    ) -> Floats:
        """What `paid` changes by for a unit of `gained`, as that rises (1) or falls (-1)."""
        problem, size = self.compiled.problem, points.shape[1]
        rates, spread, key = np.full(len(points), np.nan), np.ptp(points[:, gained]), None
        if problem.program.integer.all():
            return rates
        for index, (point, solution) in enumerate(zip(points, solutions, strict=True)):
            x = solution.unpacked()
            if key != (key := x[problem.program.integer].tobytes()):
                model = self._slice(x)
            if model is None:
                break
            if model.is_linear:
                step = tolerances.SAME_ANSWER * (model.sizes(point, solution)[gained] or spread)
            else:
                step = model.resolution * spread
            bounds = np.where(np.arange(size) == paid, np.inf, point)
            bounds[gained] += way * (step or tolerances.SAME_ANSWER * model.units[gained])
            found = model.minimize(
                Subproblem(np.eye(size)[paid], bounds, start=solution), Deadline()
            )
            if found.status is Status.STOPPED and model.is_linear:
                raise SolverError(
                    f"The solve for the rate of point {index} stopped: {found.message}."
                )
            rates[index] = np.nan if found.plane is None else found.plane[0][gained]
        return rates

    def _slice(self, x: Floats) -> VectorSubproblems | None:
        """The model with these integers; None if it is not shown to be convex."""
        compiled = self.compiled
        problem = replace(compiled.problem, program=_with_integers(compiled.problem.program, x))
        axes = np.eye(len(problem.costs))
        if compiled.is_linear:
            return LinearSubproblems(problem, axes, self.solver)
        curved = CurvedModel(replace(compiled, problem=problem), axes)
        names = [name for _, name in curved.coordinates]
        return (
            None
            if curved.unproven
            else ConvexSubproblems(curved.problem, axes, names, DEFAULT_SOLVER, None)
        )

    def load(self, solution: Packed) -> None:
        """Set the variables, and fill the suffixes `dual` and `rc` if the model imports them."""
        compiled, home = self.compiled, self.compiled.home
        compiled.load(solution)
        dual, rc = (_imported(home, name) for name in ("dual", "rc"))
        if dual is None and rc is None:
            return
        x = solution.unpacked()
        problem, owners = self._tangent(x)
        if (duals := self._duals(problem, x)) is None:
            warn("This solution has no prices, so the suffixes dual and rc stay empty.")
            return
        reduced = problem.costs[0] - duals @ problem.program.with_rows(problem.costs[1:]).matrix
        for owner, value in zip(owners, duals.tolist(), strict=False) if dual is not None else ():
            if owner.parent_block() is None:  # a limit of within
                continue
            own = owner if compiled.goal.model is home else home.find_component(owner.name)
            if own is not None:
                dual[own] = dual.get(own, 0.0) + self.sense * value
        for column in compiled.owned if rc is not None else ():
            rc[compiled.owners[column]] = self.sense * float(reduced[column]) + 0.0

    def _tangent(self, x: Floats) -> tuple[VectorProgram, list[Any]]:
        """An LP that has the model's prices at x, and the constraint of each of its rows."""
        compiled, axes = self.compiled, np.eye(len(self.compiled.problem.costs))
        program, owners = _with_integers(compiled.problem.program, x), list(compiled.rows)
        if compiled.is_linear:
            return replace(compiled.problem, program=program), owners
        curved = CurvedModel(compiled, axes).problem
        excesses = iter(curved.excesses())
        for owner, (lower, _, upper) in zip(
            compiled.nonlinear, compiled.curves.constraints, strict=True
        ):
            for sign in [-1] * (lower is not None) + [1] * (upper is not None):
                excess, slope = next(excesses).at(x)
                level = sign * (slope @ x - min(excess, 0.0))
                program = program.with_rows(
                    sign * slope[None], *[(level, np.inf), (-np.inf, level)][sign > 0]
                )
                owners.append(owner)
        costs = np.array(
            [Function(curved.atoms, row).at(x)[1] for row in curved.objectives[: len(axes)]]
        )
        reach = _TRUST * curved.lengths(x)
        near = np.clip([x - reach, x + reach], program.col_lower, program.col_upper)
        program = program.with_bounds(columns=near)
        return VectorProgram(program, costs, np.zeros(len(costs))), owners

    def _duals(self, problem: VectorProgram, x: Floats) -> Floats | None:
        """Those of the side on which the other objectives improve, if there is one."""
        program, costs, is_linear = problem.program, problem.costs, self.compiled.is_linear
        session = open_session(program.with_rows(costs[1:]), self.solver)
        held, sizes = program.n_rows + np.arange(len(costs) - 1), problem.sizes(x)
        steps = tolerances.SAME_ANSWER * np.where(sizes > 0, sizes, problem.units)
        for way in (-1, 1):
            session.set_row_bounds(held, -np.inf, (costs @ x + way * steps)[1:])
            if (found := session.minimize(costs[0])).status is Status.OPTIMAL:
                duals = session.duals(np.arange(program.n_rows + len(held)))
                assert duals is not None
                weights = np.append(1.0, np.abs(duals[held]))
                gain = weights @ costs @ (x - found.x)
                reach = (
                    sizes if is_linear else np.abs(costs) @ (program.col_upper - program.col_lower)
                )
                if (
                    gain
                    <= (tolerances.SOLVED_VALUE if is_linear else tolerances.NARROW)
                    * weights
                    @ reach
                ):
                    return duals
        return None


def _with_integers(program: LinearProgram, x: Floats) -> LinearProgram:
    return program.with_fixed(program.integer, x).relaxed()


def _imported(model: Any, name: str) -> Any:
    suffix = model.component(name)
    return suffix if isinstance(suffix, pyo.Suffix) and suffix.import_enabled() else None
