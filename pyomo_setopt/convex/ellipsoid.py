"""Removing the directions that do not matter, where the feasible set is one ellipsoid.

Beyond a facet that is e short of the true boundary, a point can move sqrt(e) in the directions that
change no objective. That weakens each bound. But a weakly efficient point minimises the constraint
among the points with its outcome, and for one quadratic constraint those are linear equations.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import null_space, orth

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.convex.relaxation import Relaxation
from pyomo_setopt.solvers import open_session
from pyomo_setopt.solvers.programs import LinearProgram
from pyomo_setopt.status import Status


def remove_spare_directions(relaxation: Relaxation, costs: Floats) -> bool:
    """Add those equations to a confined relaxation, if they hold. Return whether none is left."""
    problem, box = relaxation.problem, relaxation.box
    program = problem.program.with_singletons_as_bounds()
    rows, equal = program.matrix.toarray(), program.row_lower == program.row_upper
    fixed = program.is_fixed
    widths = np.where(box[1] > box[0], box[1] - box[0], 1.0)
    equations = _unit(np.vstack([rows[equal], np.eye(len(widths))[fixed]]) * widths)
    gains = _unit(costs * widths)
    spare = null_space(np.vstack([equations, gains]), tolerances.NEW_POINT)
    if not spare.size:
        return True
    constraint = problem.excesses()[0] if len(problem.constraints.rhs) == 1 else None
    extremes = np.sort(rows * box[:, None], axis=0).sum(axis=2)
    only_equations = (
        equal | ((program.row_lower < extremes[0]) & (extremes[1] < program.row_upper))
    ).all() and (fixed | ((program.col_lower < box[0]) & (box[1] < program.col_upper))).all()
    if (
        constraint is None
        or constraint.hessian is None
        or not only_equations
        or not _can_improve(equations, gains)
    ):
        return False
    # In the units of the box, spare.T @ gradient(centre + step) = 0.
    centre = box.mean(axis=0)
    bends = spare.T @ (widths[:, None] * (constraint.hessian @ np.diag(widths)))
    step = np.linalg.lstsq(bends, -spare.T @ (widths * constraint.at(centre)[1]))[0]
    normals = orth(bends.T).T
    relaxation.add_equations(normals / widths, normals @ (step + centre / widths))
    return True


def _can_improve(equations: Floats, gains: Floats) -> bool:
    """Whether all objectives can fall at once. If not, interior points are weakly efficient too."""
    program = LinearProgram.build(equations, 0, 0).with_rows(gains, upper=-1)
    return open_session(program).minimize(np.zeros(program.n_cols)).status is Status.OPTIMAL


def _unit(rows: Floats) -> Floats:
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return rows / np.where(lengths > 0, lengths, 1.0)
