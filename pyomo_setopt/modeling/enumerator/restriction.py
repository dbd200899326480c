"""The MILP constraints that say "this solution is efficient"."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats, cleaned_product, power_of_two, whole_where_near
from pyomo_setopt.efficient_set import Pieces, Spans
from pyomo_setopt.errors import ModelError
from pyomo_setopt.fronts import VectorProgram
from pyomo_setopt.modeling.compiling import Compiled, RestrictionGuard
from pyomo_setopt.modeling.enumerator import far_ends
from pyomo_setopt.modeling.enumerator.efficient_pieces import all_pieces
from pyomo_setopt.modeling.enumerator.far_ends import add_row
from pyomo_setopt.modeling.enumerator.task import Task
from pyomo_setopt.modeling.reading import drop_units
from pyomo_setopt.solvers import open_session
from pyomo_setopt.solvers.back_ends import pyomo_bounds

_MOST_ROOM = tolerances.LARGEST_TERM


def build(task: Task, weak: bool, objectives: list[Any]) -> Any:
    """A block with one binary variable for each piece of the efficient set, of which one is 1."""
    compiled, image, pieces, spans = all_pieces(task, weak, "restrict")
    block = pyo.Block(concrete=True)
    # A single piece leaves an LP an LP; CBC's preprocessing of a MILP can lose a thin set.
    domain = pyo.Binary if len(pieces) > 1 else pyo.UnitInterval
    block.piece = pyo.Var(range(len(pieces)), domain=domain)
    block.one_piece = pyo.Constraint(expr=sum(block.piece.values()) == 1)
    block.limits = pyo.ConstraintList()
    solutions = np.array([image.findings.solutions[place].unpacked() for place in image.chosen])
    far = far_ends.far_variables(compiled.problem, solutions)
    if spans is not None:
        _bound_by_spans(block, task, compiled, spans.trimmed(tolerances.OPEN_END[1]), far)
    elif pieces.normals is None:
        _bound_by_points(block, task, compiled, pieces, far)
    elif far.any():
        far_ends.bound_by_slacks(block, task, compiled, pieces)
    else:
        _bound_by_faces(block, task, compiled, pieces, np.abs(solutions).max(axis=0))
    drop_units(block, [block])
    large = _large_variable(compiled, np.ptp(solutions, axis=0)) if len(pieces) > 1 else ""
    block.guard = RestrictionGuard(task.goal, objectives, large)
    return block


def _large_variable(compiled: Compiled, ranges: Floats) -> str:
    """No formulation helps here: one step of such a variable moves a binary by under 1e-9."""
    sizes = np.maximum(ranges, compiled.problem.variable_units) * compiled.problem.costs.any(axis=0)
    if sizes.max(initial=0.0) < tolerances.LARGE_BESIDE_BINARIES:
        return ""
    name = compiled.column_names[int(sizes.argmax())]
    return f"The variable {name} ranges over about {sizes.max():.0e}."


def _bound_by_points(
    block: Any, task: Task, compiled: Compiled, pieces: Pieces, far: Flags
) -> None:
    """No lattice coordinate is above that of the chosen point. This needs no big-M."""
    problem = compiled.problem.simplified()
    variables = [*compiled.owners, *block.piece.values()]
    for axis, limits in zip(pieces.axes, pieces.upper.T, strict=True):
        if np.isinf(limits).any():
            limits = np.minimum(limits, _highest(task, problem, axis[None])[0] + 0.5)
        row, least = cleaned_product(axis, problem.costs), limits.min()
        row = np.concatenate([whole_where_near(row), -np.round(limits - least)])
        factor = max(1.0, _balance(row))
        limit = whole_where_near(2 * (least - axis @ problem.constants)) / 2  # between two steps
        add_row(block, factor * row, variables, factor * float(limit))
        far_ends.bound_near_end(block, task, compiled, far, axis, limits - 0.5, 0 * limits)


def _bound_by_spans(block: Any, task: Task, compiled: Compiled, spans: Spans, far: Flags) -> None:
    """No coordinate is above that of a point on the chosen segment. This needs no big-M."""
    problem, steps = compiled.problem.simplified(), spans.steps
    sloped = np.flatnonzero(steps.any(axis=1)).tolist()
    block.share = pyo.Var(sloped, bounds=(0, 1))
    for span in sloped:
        block.limits.add(block.share[span] <= block.piece[span])
    variables = [*compiled.owners, *block.piece.values(), *block.share.values()]
    units = spans.units.min(axis=1).T
    for axis, starts, rises, unit in zip(
        spans.axes, spans.ends[:, 0].T, steps.T, units, strict=True
    ):
        if np.isinf(starts).any():
            starts = np.minimum(starts, _highest(task, problem, axis[None])[0])
        least = starts.min()
        ours = np.concatenate([least - starts, -rises[sloped]])
        ours[np.abs(ours) < tolerances.RESOLUTION * np.append(unit, unit[sloped])] = 0
        row = cleaned_product(axis, problem.costs)
        factor = min(max(1.0, _balance(np.append(row, 1.0))), _MOST_ROOM)
        limit = least + tolerances.NEW_POINT * unit.min() - axis @ problem.constants
        add_row(block, factor * np.concatenate([row, ours]), variables, factor * limit)
        far_ends.bound_near_end(block, task, compiled, far, axis, starts, rises)


def _bound_by_faces(
    block: Any, task: Task, compiled: Compiled, pieces: Pieces, reach: Floats
) -> None:
    """A point, no better than the outcome, lies on the chosen face.

    Its coordinates are about as large as the user's variables, so that the rows that tie them have
    coefficients near 1. Each big-M need only hold on the efficient set, since the chosen face keeps
    the solution there. `reach` has the variables' sizes on the front.
    """
    assert pieces.normals is not None and pieces.generators is not None and pieces.cone is not None
    problem = compiled.problem.simplified()
    scale = 1 / np.diag(pieces.axes)
    origin = pieces.generators[0]
    ties = pieces.cone.normals / np.abs(pieces.cone.normals * scale).max(axis=1, keepdims=True)
    rows = cleaned_product(ties, problem.costs)
    size = min(max(_balance(rows), 1.0), tolerances.LARGEST_TERM)
    ends = np.array([pieces.lower.min(axis=0), pieces.upper.max(axis=0)]) - origin / scale
    # The presolver of glpsol drops a row that seems to hold a variable within 1e-3 of its bound.
    room = max(size, min(power_of_two(np.abs(rows).max(initial=0.0) * size), _MOST_ROOM))
    ends = size * np.array([np.floor(ends[0]), np.ceil(ends[1])]) + [[-room], [room]]
    block.outcome = pyo.Var(range(len(scale)), bounds=dict(enumerate(map(pyomo_bounds, *ends))))
    outcome = list(block.outcome.values())
    for tie, row in zip(ties, rows, strict=True):
        level = tie @ (origin - problem.constants)
        terms = np.abs(row) @ reach + np.abs(tie) @ np.abs(origin)
        row = np.concatenate([row, -tie * scale / size])
        factor = max(1.0, _balance(row))
        if factor * terms >= tolerances.FAR_RHS:  # or a vertex may be lost
            level += max(tolerances.ROW * terms, tolerances.CLEAR_MARGIN / factor)
        add_row(block, factor * row, [*compiled.owners, *outcome], factor * level)
    normals = np.where(np.abs(pieces.normals * scale) > tolerances.NEW_POINT, pieces.normals, 0.0)
    highest = pieces.reach(np.arange(len(pieces)), normals)
    endless = np.isinf(highest)
    highest[endless] = _highest(task, problem, normals[endless])
    for piece, normal, level, top in zip(
        block.piece.values(), normals, pieces.levels_along(normals), highest, strict=True
    ):
        # No margin is added: it would give the relaxation vertices that are almost integer.
        big_m, limit = (
            size * amount if abs(amount) > tolerances.NEW_POINT else 0.0
            for amount in (top - level, top - normal @ origin)
        )
        add_row(block, np.append(normal * scale, big_m), [*outcome, piece], limit)


def _balance(coefficients: Floats) -> float:
    """The power of two that puts the smallest and the largest coefficient equally far from 1."""
    sizes = np.abs(coefficients[coefficients != 0])
    return power_of_two((sizes.min() * sizes.max()) ** -0.5) if len(sizes) else 1.0


def _highest(task: Task, problem: VectorProgram, weights: Floats) -> Floats:
    """The largest value of each weighted sum over the whole feasible set."""
    session = open_session(problem.program, task.solver)
    costs = weights @ problem.costs
    values = np.array([task.most(session, cost) for cost in costs])
    if np.isinf(values).any():
        raise ModelError(
            "restrict cannot prove a big-M, since the objectives are unbounded on the set that it "
            "describes. Bound the variables (and each term's var), or use optimize."
        )
    return values + weights @ problem.constants
