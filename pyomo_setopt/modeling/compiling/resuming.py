"""What a search can take over from an earlier front of the same model."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from pyomo_setopt import outputs, tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.convex import passes
from pyomo_setopt.errors import InputError
from pyomo_setopt.fronts import Findings, Front, Packed, contents_of
from pyomo_setopt.modeling.compiling.compiled import Compiled
from pyomo_setopt.modeling.compiling.curved_model import CurvedModel
from pyomo_setopt.solvers import open_session
from pyomo_setopt.solvers.checks import is_feasible

_OTHER_MODEL = (
    "The front to resume belongs to a different model: its variables, constraints, objectives, "
    "parameter values or cone differ. Solve without resume."
)


def front_to_resume(given: Any) -> Front:
    front = outputs.restore(given)
    if not isinstance(front, Front):
        raise InputError(f"resume must be a front or the path of a saved one, not {front!r}.")
    return front


def resumed(front: Front, compiled: Compiled, kind: str) -> Findings:
    """All the front's findings; or if it has no digest, those solutions that pass the check."""
    found, link = contents_of(front).findings, contents_of(front).link
    if link is None or link.fingerprint not in ("", compiled.fingerprint):
        raise InputError(_OTHER_MODEL)
    if not (link.fingerprint or found.points):
        return Findings(solves=found.solves)
    if front.kind != kind:
        raise InputError(f'The front to resume holds points="{front.kind}"; pass that to solve.')
    if set(link.names) != set(compiled.names):
        raise InputError(_OTHER_MODEL)
    named = (dict(zip(link.names, link.values(s).tolist(), strict=True)) for s in found.solutions)
    found = replace(found, solutions=[compiled.packed(values) for values in named])
    return found if link.fingerprint else _checked(found, compiled)


def _checked(given: Findings, compiled: Compiled) -> Findings:
    """No proof is kept, and no point is taken for efficient."""
    problem, found = compiled.problem, Findings(solves=given.solves)
    curved = None if compiled.is_linear else CurvedModel(compiled, compiled.goal.normals)
    for point, solution in zip(given.points, given.solutions, strict=True):
        if compiled.goal.deadline.passed:
            break
        x = solution.unpacked()
        outcome = problem.outcome(x) if curved is None else curved.outcome(x)
        room = tolerances.SOLVED_VALUE * np.abs(given.points).max(axis=0)
        if outcome.shape != point.shape or not (np.abs(outcome - point) <= room).all():
            raise InputError(_OTHER_MODEL)
        whole = _completed(x, compiled)
        if whole is not None and (
            curved is None or passes(curved.problem, curved.problem.constraints, whole)
        ):
            found.add_point(outcome, Packed(whole), False)
    return found


def _completed(x: Floats, compiled: Compiled) -> Floats | None:
    """A checked solution that has these values of the user's variables, if there is one."""
    program = compiled.problem.program
    ends = np.array([program.col_lower, program.col_upper])
    own = x[compiled.owned]
    if (own != np.clip(own, *ends[:, compiled.owned])).any() or (x[program.integer] % 1).any():
        return None
    if len(own) == len(x):
        return x if is_feasible(program, x) else None
    ends[:, compiled.owned] = own
    held = program.with_bounds((program.row_lower, program.row_upper), ends)
    found = open_session(held).minimize(0 * x, time_limit=compiled.goal.deadline.remaining)
    return found.x if len(found.x) else None
