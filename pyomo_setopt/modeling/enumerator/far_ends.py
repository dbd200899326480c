"""The rows of `restrict` for a front with a far end, such as a penalty makes.

A solver's tolerance on a binary, times that distance, would hide all of the other end. These rows
hold no such number.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats, cleaned_product, power_of_two
from pyomo_setopt.efficient_set import Pieces
from pyomo_setopt.errors import ModelError
from pyomo_setopt.fronts import VectorProgram
from pyomo_setopt.modeling.compiling import Compiled
from pyomo_setopt.modeling.enumerator.task import Task
from pyomo_setopt.solvers import open_session
from pyomo_setopt.solvers.back_ends import linear_expression


def far_variables(problem: VectorProgram, solutions: Floats) -> Flags:
    """Those whose term in some objective dwarfs all that objective's terms at another solution.

    A penalty that no solution pays counts too: a solver may pay it within its tolerance.
    """
    terms = np.array([problem.sizes(x) for x in solutions])
    least = np.where(terms > 0, terms, np.inf).min(axis=0)
    reach, simple = np.abs(solutions - problem.centre).max(axis=0), problem.simplified()
    moves = ~simple.program.is_fixed
    shares = np.where(reach > 0, reach / tolerances.FAR_END, moves / tolerances.PENALTY)
    is_far = (np.abs(simple.costs) * shares > least[:, None]).any(axis=0)
    return is_far & (solutions == problem.centre).any(axis=0)


def add_row(block: Any, row: Floats, variables: list[Any], limit: float) -> None:
    used = np.flatnonzero(row).tolist()
    if used:
        body = linear_expression(row[used], [variables[column] for column in used])
        block.limits.add(body <= float(limit))


def bound_near_end(
    block: Any,
    task: Task,
    compiled: Compiled,
    far: Flags,
    axis: Floats,
    starts: Floats,
    rises: Floats,
) -> None:
    """Without its penalties, a coordinate is no higher than on the chosen piece either.

    Piece i runs from starts[i] by rises[i], at its variable in `block.share` if that is not 0.
    """
    problem = compiled.problem.simplified()
    program, centre, row = problem.program, problem.centre, cleaned_product(axis, problem.costs)
    is_penalty = far & (centre == np.where(row > 0, program.col_lower, program.col_upper))
    if not (row * is_penalty).any() or not (near := row * ~is_penalty).any():
        return
    level = float(axis @ problem.constants + (row - near) @ centre)
    top = level + task.most(open_session(program, task.solver), near)
    if np.isfinite(top):
        is_near = np.maximum(starts, starts + rises) < top
        sloped = np.flatnonzero(is_near & (rises != 0)).tolist()
        ours = np.concatenate([top - np.where(is_near, starts, top), -rises[sloped]])
        variables = [*compiled.owners, *block.piece.values(), *(block.share[i] for i in sloped)]
        factor, room = 1 / power_of_two(np.abs(near).max()), tolerances.ROW * abs(top)
        add_row(block, factor * np.append(near, ours), variables, factor * (top + room - level))


def bound_by_slacks(block: Any, task: Task, compiled: Compiled, pieces: Pieces) -> None:
    """On the chosen face of an LP, each bound and row that has a dual holds with equality."""
    assert pieces.normals is not None
    problem = compiled.problem.simplified()
    program, session = problem.program, open_session(problem.program, task.solver)
    given = np.hstack([program.col_bounds, program.row_bounds])
    is_held = np.zeros((2, given.shape[1], len(pieces)), dtype=bool)
    for piece, cost in enumerate(cleaned_product(pieces.normals, problem.costs)):
        session.minimize(cost, time_limit=task.settings.deadline.remaining).decided()
        face = session.optimal_face(cost, tolerances.RESOLUTION)
        assert face is not None
        ends = np.hstack([face.col_bounds, face.row_bounds])
        is_held[:, :, piece] = (ends != given)[::-1]
    worst = pieces.reach(np.arange(len(pieces)), np.eye(len(problem.costs))) - problem.constants
    box = open_session(program.with_rows(problem.costs, upper=worst), task.solver)
    entries = sparse.vstack([sparse.eye_array(program.n_cols), program.matrix], format="csr")
    variables = [*compiled.owners, *block.piece.values()]
    for side, place in np.argwhere(is_held.any(axis=2)).tolist():
        sign, holders = 1 - 2 * side, is_held[side, place]
        row, limit = sign * entries[[place]].toarray()[0], sign * given[side, place]
        big_m = 0.0 if holders.all() else task.most(box, row) - limit
        if np.isinf(big_m) or any(compiled.owners[column] is None for column in row.nonzero()[0]):
            raise ModelError(
                "One end of the front lies so far out, as by a penalty, that restrict must say "
                "which constraints bind. For that, bound the variables and use no terms in the "
                "model; or else use optimize."
            )
        add_row(block, np.append(row, -max(big_m, 0.0) * ~holders), variables, limit)
