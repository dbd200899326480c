"""Running a front search for a model."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from pyomo_setopt import outputs
from pyomo_setopt.arrays import as_limit
from pyomo_setopt.errors import InputError
from pyomo_setopt.fronts import Findings, Front, Image, Settings, contents_of, front_of
from pyomo_setopt.fronts.extreme import LinearOracle, find_extreme_points
from pyomo_setopt.fronts.nondominated import Lattice, find_all_points
from pyomo_setopt.geometry import Cone
from pyomo_setopt.modeling.enumerator.compiling import Compiled, Goal, compile_goal
from pyomo_setopt.modeling.enumerator.fingerprint import fingerprint
from pyomo_setopt.solvers import SolverChoice


@dataclass(frozen=True, eq=False)
class Task:
    """One call on an enumerator: its goal, and how to run the searches."""

    goal: Goal
    cone: Cone
    senses: list[int]
    solver: SolverChoice
    settings: Settings

    def extreme_points(self, compiled: Compiled, **options: Any) -> Image:
        oracle = LinearOracle(compiled.problem, self.cone, self.solver)
        return find_extreme_points(oracle, self.cone, self.settings, **options)

    def lattice(self, compiled: Compiled) -> Lattice:
        return Lattice.of(compiled.problem, self.cone, compiled.column_names)

    def all_points(self, compiled: Compiled, lattice: Lattice, **options: Any) -> Image:
        problem, settings = compiled.problem, self.settings
        return find_all_points(problem, self.cone, lattice, self.solver, settings, **options)


def solve(task: Task, points: Any, tolerance: Any, resume: Any) -> Front:
    if points not in ("extreme", "all"):
        raise InputError(f'points must be "extreme" or "all", not {points!r}.')
    if as_limit(tolerance, "tolerance") and points == "all":
        raise InputError('points="all" finds every point, so it takes no tolerance.')
    compiled = compile_goal(task.goal)
    digest = fingerprint(task.goal, compiled.problem, task.cone, task.senses)
    compiled = replace(compiled, fingerprint=digest)
    findings = None if resume is None else _resumed(outputs.restore(resume), compiled, points)
    if points == "all":
        image = task.all_points(compiled, task.lattice(compiled), findings=findings)
    else:
        image = task.extreme_points(compiled, tolerance=tolerance, findings=findings)
    return front_of(image, points, task.goal.names, task.senses, compiled)


def _resumed(front: Any, compiled: Compiled, kind: str) -> Findings:
    if not isinstance(front, Front):
        raise InputError(f"resume must be a front or the path of a saved one, not {front!r}.")
    _, found, link = contents_of(front)
    if link is None or link.fingerprint != compiled.fingerprint:
        raise InputError(
            "The front to resume belongs to a different model: its variables, constraints, "
            "objectives, parameter values or cone differ. Solve without resume."
        )
    if front.kind != kind:
        raise InputError(f'The front to resume holds points="{front.kind}"; pass that to solve.')
    named = (dict(zip(link.names, link.values(s).tolist(), strict=True)) for s in found.solutions)
    if found.solutions and link.names != compiled.names and set(link.names) != set(compiled.names):
        raise InputError("The front to resume has variables of other names than this model's.")
    return replace(found, solutions=[compiled.packed(values) for values in named])
