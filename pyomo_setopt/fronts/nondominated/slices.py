"""A slice is the LP that is left when the integers are fixed. These queries find and trace one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, cleaned_product
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.fronts import LinearSubproblems, Packed, Settings, VectorProgram, gap_constant
from pyomo_setopt.fronts.extreme import find_extreme_points
from pyomo_setopt.geometry import Cone
from pyomo_setopt.solvers import open_session
from pyomo_setopt.solvers.programs import LinearProgram
from pyomo_setopt.status import Status

_MOST_RISE = 1e-6  # beyond the window; what lies farther out is cut off


class Finding(NamedTuple):
    """Outside the excluded slices, no outcome lies more than `depth` inside the window.

    If one does lie inside, `solution` is the deepest found, and `vertices` solve its slice's front.
    """

    status: Status
    depth: float = np.inf
    solution: Floats | None = None
    vertices: tuple[Packed, ...] = ()
    message: str = ""


class Window(NamedTuple):
    """Is there an outcome with rows @ z < bounds, in a slice that is not excluded?

    Depth is measured along `scale`, with which each row has the product 1. A slice is traced
    within `box`. `excluded` has a row of binary values for each slice.
    """

    rows: Floats
    bounds: Floats
    scale: Floats
    box: Floats
    excluded: Floats | None
    start: Packed | None

    def answer(self, model: LinearSubproblems, deadline: Deadline) -> Finding:
        rows = cleaned_product(self.rows, model.rows)
        bounds = self.bounds - self.rows @ model.constants
        size = model.problem.program.n_cols
        program = model.limited(rows, np.ones(len(rows)), _MOST_RISE)
        program.row_upper[-len(rows) :] = bounds
        program.noise[-len(rows) :] = tolerances.DATA * np.abs(self.bounds)
        start = None if self.start is None else self.start.unpacked()
        if start is not None:
            start = np.append(start, (rows @ start - bounds).max())
        if self.excluded is not None:
            program, start = _without(program, self.excluded), None
        model.solves += 1
        found = open_session(program, model.solver).minimize(
            np.arange(size + 1) == size,
            time_limit=deadline.remaining,
            start=start,
            accuracy=tolerances.NEW_POINT / 4,
            constant=gap_constant(self.box, self.scale),
            is_routine=True,
        )
        if found.status is Status.INFEASIBLE and self.excluded is not None:
            return Finding(Status.OPTIMAL, 0.0)
        if not len(found.x):
            reason = found.message or "the solver missed a solution that it had found before"
            return Finding(Status.STOPPED, message=reason)
        finding = Finding(found.status, -found.least)
        if found.value >= -tolerances.NEW_POINT:
            return finding
        return self._traced(finding._replace(solution=found.x[:-1]), model, deadline)

    def _traced(self, finding: Finding, model: LinearSubproblems, deadline: Deadline) -> Finding:
        program, x = model.problem.program, finding.solution
        assert x is not None
        fixed = program.with_fixed(program.integer, x).relaxed()
        fixed = fixed.with_rows(model.rows, upper=self.box - model.constants)
        problem, cone = VectorProgram(fixed, model.rows, model.constants), Cone.orthant(2)
        subproblems = LinearSubproblems(problem, cone.normals, model.solver.for_lps())
        image = find_extreme_points(subproblems, cone, Settings(deadline))
        model.solves += image.findings.solves
        if image.status is not Status.COMPLETE:
            reason = image.message or f"the LP of a known solution's integers is {image.status}"
            return finding._replace(status=Status.STOPPED, message=reason)
        return finding._replace(vertices=tuple(image.findings.solutions[i] for i in image.chosen))


def can_exclude(program: LinearProgram) -> bool:
    """Whether one row cuts off a slice, as it does where each integer has at most two values."""
    return bool(((program.col_upper - program.col_lower)[program.integer] <= 1).all())


def _without(program: LinearProgram, slices: Floats) -> LinearProgram:
    """The program with a row for each slice, by which some integer differs from it."""
    integer = program.integer
    signs = np.where(slices > program.col_lower[integer], -1.0, 1.0)
    signs *= program.col_lower[integer] < program.col_upper[integer]
    rows = np.zeros((len(slices), program.n_cols))
    rows[:, integer] = signs
    return program.with_rows(rows, lower=1 + (signs * slices).sum(axis=1))
