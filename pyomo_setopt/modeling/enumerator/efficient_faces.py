"""The efficient set of an LP in its decisions: its maximal faces, and their vertices.

A maximal efficient face is the optimal face for weights inside the normal cone of a maximal face
of the front. The duals say which constraints bind on it, so it is written in the model's own data.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
from scipy import sparse
from scipy.spatial import cKDTree

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, cleaned_product, read_only
from pyomo_setopt.deadline import TIME_IS_UP
from pyomo_setopt.errors import ModelError, SizeLimitError, SolverError
from pyomo_setopt.geometry import Polyhedron, conversion
from pyomo_setopt.modeling.compiling import Compiled, compile_goal
from pyomo_setopt.modeling.enumerator.efficient_pieces import all_pieces
from pyomo_setopt.modeling.enumerator.task import Task
from pyomo_setopt.modeling.reading import blocks, bounds_of, declared
from pyomo_setopt.solvers import open_session
from pyomo_setopt.solvers.programs import LinearProgram

_MOST_VARIABLES = _MOST_ROWS = 300
_MOST_POINTS, _MOST_VERTICES = 2_000, 2_000


def efficient_faces(task: Task) -> list[Polyhedron]:
    return [_polyhedron(face) for face in _faces(task)]


def efficient_vertices(task: Task) -> Floats:
    faces, found = _faces(task), []
    for face in faces:
        if task.settings.deadline.passed:
            raise SolverError(f"The search for the efficient vertices stopped: {TIME_IS_UP}.")
        found.append(_vertices(face))
    vertices = np.vstack(found)
    sizes = np.abs(vertices).max(axis=0)
    tree = cKDTree(vertices / np.where(sizes > 0, sizes, 1))
    twins = tree.query_pairs(tolerances.RESOLUTION, np.inf, output_type="ndarray")
    vertices = np.delete(vertices, twins[:, 1], axis=0)
    return read_only(vertices[np.lexsort(vertices.T[::-1])] + 0.0)


def _faces(task: Task) -> list[LinearProgram]:
    """Each over all of the model's variables, in the order of their declaration."""
    every = (x for block in blocks(task.goal.model) for x in declared(block, pyo.Var))
    variables = list({id(x): x for x in every}.values())
    if not task.goal.is_plain or any(not (x.fixed or x.is_continuous()) for x in variables):
        raise ModelError(
            "The efficient faces are those of an LP, and this model has integer variables, terms "
            "or logic. Use solve() for a solution of each point, or optimize()."
        )
    if len(variables) > _MOST_VARIABLES or len(compile_goal(task.goal).rows) > _MOST_ROWS:
        raise _too_large(f"{_MOST_VARIABLES} variables or {_MOST_ROWS} constraints")

    def watch(points: int, _: object) -> None:
        if points > _MOST_POINTS:
            raise _too_large(f"{_MOST_POINTS:,} extreme points")

    own = replace(task, settings=replace(task.settings, watch=watch, is_stepwise=True))
    compiled, _, pieces, _ = all_pieces(own, False, "Listing the efficient faces")
    assert pieces.normals is not None
    program, costs = _in_order(compiled, variables)
    session, faces = open_session(program, task.solver), []
    for cost in cleaned_product(pieces.normals, costs, tolerances.RESOLUTION):
        session.minimize(cost, time_limit=task.settings.deadline.remaining).decided()
        face = session.optimal_face(cost)
        assert face is not None
        faces.append(face)
    return faces


def _too_large(what: str) -> SizeLimitError:
    return SizeLimitError(
        f"The efficient set in decisions is listed for at most {what}. Use solve() for a solution "
        "of each point, or optimize() to search the whole set."
    )


def _in_order(compiled: Compiled, variables: list[object]) -> tuple[LinearProgram, Floats]:
    places = {id(variable): place for place, variable in enumerate(variables)}
    for variable in compiled.columns:
        if id(variable) not in places:
            raise ModelError(f"{variable.name} is in no active block of the model; move it to one.")
    program = compiled.problem.program
    spread = sparse.eye_array(len(variables), format="csr")[
        [places[id(x)] for x in compiled.columns]
    ]
    lower, upper = np.array([bounds_of(x) for x in variables]).T
    whole = LinearProgram.build(
        program.matrix @ spread,
        program.row_lower,
        program.row_upper,
        lower,
        upper,
        noise=program.noise,
    )
    return whole.with_infinities(), compiled.problem.costs @ spread


def _polyhedron(face: LinearProgram) -> Polyhedron:
    rows = sparse.vstack([face.matrix, sparse.eye_array(face.n_cols)], format="csr")
    lower = np.append(face.row_lower, face.col_lower)
    upper = np.append(face.row_upper, face.col_upper)
    tight, loose = np.flatnonzero(lower == upper), np.flatnonzero(lower != upper)
    sides = sparse.vstack([rows[loose], -rows[loose]]), np.append(upper[loose], -lower[loose])
    return Polyhedron.from_inequalities(*sides, rows[tight], upper[tight])


def _vertices(face: LinearProgram) -> Floats:
    """The variables that the face holds fixed take no part in the conversion."""
    moves = ~face.is_fixed
    held = np.where(moves, 0.0, face.col_lower)
    if not moves.any():
        return held[None]
    used = face.activities(held)
    rest = LinearProgram.build(
        face.matrix[:, moves],
        used.left_of(face.row_lower),
        used.left_of(face.row_upper),
        face.col_lower[moves],
        face.col_upper[moves],
    )
    small = _polyhedron(rest.rows(np.flatnonzero(np.diff(rest.matrix.indptr))))
    try:
        with conversion.at_most(_MOST_VERTICES):
            points, rays = small.points, small.rays
    except SizeLimitError:
        raise _too_large(f"{_MOST_VERTICES:,} vertices on one face") from None
    if (rays[:, None] == -rays).all(axis=2).any():
        raise ModelError(
            "The feasible set holds a line, as where a free variable is in no constraint, so it "
            "has no vertices. Bound the variables, or use efficient_faces()."
        )
    vertices = np.tile(held, (len(points), 1))
    vertices[:, moves] = points
    return vertices
