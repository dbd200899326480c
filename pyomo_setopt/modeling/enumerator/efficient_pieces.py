"""A model's efficient outcomes as pieces, and its nadir point."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, read_only
from pyomo_setopt.convex import ConvexProgram, Relaxation
from pyomo_setopt.efficient_set import (
    Pieces,
    Progress,
    Spans,
    face_pieces,
    lattice_pieces,
    minimize_over_pieces,
)
from pyomo_setopt.errors import ModelError, SolverError, warn
from pyomo_setopt.fronts import Image, Interrupted
from pyomo_setopt.modeling.compiling import Compiled, Summary, compile_goal, unambiguous
from pyomo_setopt.modeling.enumerator.task import Task
from pyomo_setopt.status import Status

NO_EFFICIENT_POINT = "the model has no efficient point: every solution can be improved"


class Efficient(NamedTuple):
    """A front, and if it is complete, its pieces. Integers without a lattice give `spans`."""

    image: Image
    pieces: Pieces | None = None
    spans: Spans | None = None


def efficient_pieces(task: Task, compiled: Compiled, weak: bool) -> Efficient:
    if not compiled.problem.is_integer:
        image = task.extreme_points(compiled)
        if weak and image.status is Status.UNBOUNDED:
            image = task.extreme_points(compiled, weak=True)
        is_complete = image.status is Status.COMPLETE
        return Efficient(
            image, face_pieces(image, compiled.problem, task.cone, weak) if is_complete else None
        )
    try:
        image, lattice = task.all_points(compiled)
    except ModelError as error:
        raise ModelError(
            f"With integer variables this needs every nondominated point. {error}"
        ) from None
    if weak and image.status is Status.UNBOUNDED:
        raise ModelError("The weakly efficient set needs bounded objectives; bound the variables.")
    if image.status is not Status.COMPLETE:
        return Efficient(image)
    if lattice is not None:
        return Efficient(image, lattice_pieces(image, lattice, weak))
    spans = Spans.of(image, compiled.problem, task.cone, weak)
    return Efficient(image, spans.trimmed(tolerances.OPEN_END[0]).pieces(), spans)


def all_pieces(
    task: Task, weak: bool, purpose: str
) -> tuple[Compiled, Image, Pieces, Spans | None]:
    """The model, its front and the pieces, or an error where `purpose` has no partial answer."""
    compiled, (image, pieces, spans) = unambiguous(
        compile_goal(task.goal),
        lambda model: efficient_pieces(task, model, weak),
        lambda found: Summary.of_image(found.image, task.cone.normals),
        task.settings.deadline,
    )
    if compiled.caveat:
        image = replace(image, status=Status.STOPPED, message=compiled.caveat)
    elif pieces is not None:
        if compiled.note:
            warn(f"{purpose}: {compiled.note}.")
        return compiled, image, pieces, spans
    if image.status is Status.STOPPED:
        raise SolverError(
            f"{purpose} needs the whole front, but its search stopped: {image.message}."
        )
    if image.status is Status.APPROXIMATE:
        raise SolverError(f"{purpose} needs the exact front. Set the solver's MIP gap to zero.")
    is_infeasible = image.status is Status.INFEASIBLE
    cause = f"the model is infeasible: {compiled.note}" if is_infeasible else NO_EFFICIENT_POINT
    raise ModelError(f"{purpose} needs an efficient set, but {cause}. Check its constraints.")


def nadir(task: Task) -> Floats:
    compiled, image, pieces, _ = all_pieces(task, False, "The nadir point")
    size, problem = len(task.senses), compiled.problem.simplified()
    if np.linalg.matrix_rank(task.cone.normals) == size:  # then efficient outcomes fill the pieces
        everything = np.arange(len(pieces))
        ends = [
            image.findings.points[i] for segment in image.findings.segments for i in segment[:2]
        ]
        worst = (
            np.max([*image.points, *ends], axis=0)
            if compiled.problem.is_integer
            else pieces.reach(everything, np.eye(size))
        )
        return read_only(worst * task.senses + 0.0)
    worst = np.empty(size)
    for row, (cost, constant) in enumerate(zip(problem.costs, problem.constants, strict=True)):
        program, state = ConvexProgram.linear(problem.program, -cost, -constant), Progress()
        relaxation = Relaxation(
            program, task.solver, task.settings.deadline, pieces.axes @ problem.costs
        )
        try:
            minimize_over_pieces(relaxation, problem, pieces, 0.0, state)
        except Interrupted as reason:
            raise SolverError(f"The search for the nadir point stopped: {reason}.") from None
        if relaxation.has_gap:
            raise SolverError(
                "The nadir point needs exact optima. Set the solver's MIP gap to zero."
            )
        worst[row] = -state.value
    return read_only(worst * task.senses + 0.0)
