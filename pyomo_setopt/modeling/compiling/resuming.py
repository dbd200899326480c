"""What a search can take over from an earlier front: of the same run, or of any other."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.convex import passes
from pyomo_setopt.errors import InputError
from pyomo_setopt.fronts import Findings, Front, Packed, contents_of
from pyomo_setopt.modeling.compiling.compiled import Compiled
from pyomo_setopt.modeling.compiling.curved_model import CurvedModel
from pyomo_setopt.solvers import open_session
from pyomo_setopt.solvers.checks import Check

_MOST_MENDED = 100
_OTHER_MODEL = (
    "The result to resume belongs to a different model: its variables, constraints, objectives, "
    "parameter values or cone differ. Solve without resume, or with another checkpoint file. "
    "An enumerator's start= takes the front of any model."
)


def resumed(front: Front, compiled: Compiled, kind: str, limits: Floats) -> Findings:
    """All the front's findings; or if it has no digest, those solutions that pass the check."""
    found, link = contents_of(front).findings, contents_of(front).link
    if link is None or link.fingerprint not in ("", compiled.fingerprint):
        raise InputError(_OTHER_MODEL)
    if not (link.fingerprint or found.points):
        return Findings(solves=found.solves)
    if not np.array_equal(contents_of(front).limits, limits):
        raise InputError("The front to resume has other limits in within. Pass it as start=.")
    if front.kind != kind:
        raise InputError(f'The front to resume holds points="{front.kind}"; pass that to solve.')
    if set(link.names) != set(compiled.names):
        raise InputError(_OTHER_MODEL)
    named = (dict(zip(link.names, link.values(s).tolist(), strict=True)) for s in found.solutions)
    found = replace(found, solutions=[compiled.packed(values) for values in named])
    return found if link.fingerprint else _checked(found, compiled)


def _checked(given: Findings, compiled: Compiled) -> Findings:
    """No proof is kept, and no point is taken for efficient."""
    found, starts = Findings(solves=given.solves), _Starts(compiled)
    for point, solution in zip(given.points, given.solutions, strict=True):
        if compiled.goal.deadline.passed:
            break
        outcome = starts.outcome(x := solution.unpacked())
        room = tolerances.SOLVED_VALUE * np.abs(given.points).max(axis=0)
        if outcome.shape != point.shape or not (np.abs(outcome - point) <= room).all():
            raise InputError(_OTHER_MODEL)
        if (whole := starts.completed(x, compiled.owned)) is not None:
            found.add_point(outcome, Packed(whole), False)
    return found


def started(front: Front, compiled: Compiled, kind: str) -> Findings:
    """Those of the front's solutions that hold in this model, or do once an LP has mended them.

    If only the limits differ, efficient points stay so, and the proofs of a whole front hold.
    """
    contents, found, starts = contents_of(front), Findings(), _Starts(compiled)
    if (link := contents.link) is None or not set(link.names) & set(compiled.names):
        raise InputError("The front in start= shares no variable with this model.")
    is_same, known = link.fingerprint == compiled.fingerprint, set(link.names)
    columns = [c for c, name in zip(compiled.owned, compiled.names, strict=True) if name in known]
    integers, mends = [c for c in columns if compiled.problem.program.integer[c]], _MOST_MENDED
    for place, solution in zip(contents.chosen, contents.stored, strict=True):
        if compiled.goal.deadline.passed:
            break
        values = dict(zip(link.names, link.values(solution).tolist(), strict=True))
        whole = starts.completed(x := compiled.packed(values).unpacked(), columns)
        if whole is None and integers and mends and not is_same:
            whole, mends = starts.completed(x, integers), mends - 1
        if whole is not None and np.isfinite(outcome := starts.outcome(whole)).all():
            found.add_point(outcome, Packed(whole), is_same and contents.findings.efficient[place])
    is_whole = is_same and np.isinf(contents.limits).all() and not contents.findings.ends
    if found.points and is_whole and front.kind == kind:
        found.proofs = list(contents.findings.proofs)
    return found


class _Starts:
    """Holds solutions from elsewhere against a model."""

    def __init__(self, compiled: Compiled) -> None:
        self._compiled, self._check = compiled, Check(compiled.problem.program)
        self._curved = None if compiled.is_linear else CurvedModel(compiled, compiled.goal.normals)

    def outcome(self, x: Floats) -> Floats:
        return (self._curved or self._compiled.problem).outcome(x)

    def completed(self, x: Floats, held: list[int]) -> Floats | None:
        """A checked solution that has these columns of x, with a low sum of the objectives."""
        problem, own = self._compiled.problem, x[held]
        program, ends = problem.program, problem.program.col_bounds
        if (own != np.clip(own, *ends[:, held])).any() or (own[program.integer[held]] % 1).any():
            return None
        if len(own) < len(x):
            ends[:, held] = own
            rest = open_session(program.with_bounds(columns=ends))
            cost = (1 / problem.units) @ problem.costs
            x = rest.minimize(cost, time_limit=self._compiled.goal.deadline.remaining).x
        if not len(x) or not self._check.is_feasible(x):
            return None
        curved = None if self._curved is None else self._curved.problem
        return x if curved is None or passes(curved, curved.constraints, x) else None
