"""The two ways in which a model's numbers may not be what was meant, and the rule for each.

A tiny number may be rounding noise: the model is solved with it and without, and the answers must
agree. A model that misses feasibility only by rounded data is widened, as little as it needs.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy.spatial import cKDTree

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.deadline import TIME_IS_UP, Deadline
from pyomo_setopt.errors import ModelError
from pyomo_setopt.fronts import BY_CALLBACK, INTERRUPTED, Image, Packed, VectorProgram
from pyomo_setopt.modeling.compiling.compiled import Compiled
from pyomo_setopt.modeling.compiling.infeasibility import conflict_in, listed
from pyomo_setopt.solvers import least_widening, open_session
from pyomo_setopt.solvers.programs import LinearProgram
from pyomo_setopt.status import Status

_Result = TypeVar("_Result")
_REMEDIES = (
    "Pass zero_tolerance=0 to keep such numbers, or zero_tolerance=1e-12 to read all up to that "
    "size as 0."
)


class _Unpacked(Sequence[Any]):
    """One at a time, since all together may not fit into memory."""

    def __init__(self, solutions: list[Packed]) -> None:
        self._solutions = solutions

    def __len__(self) -> int:
        return len(self._solutions)

    def __getitem__(self, index: Any) -> Any:
        return self._solutions[index].unpacked()


class Summary(NamedTuple):
    """What a result says, as far as any right result of that model says the same.

    Each row of `values` is a vector that the other result must hold too, to within `slack`.
    """

    status: Status
    values: Floats = np.zeros((0, 1))
    solutions: Sequence[Floats] = ()
    message: str = ""
    slack: Floats | float = 0.0

    @classmethod
    def of_image(cls, image: Image, normals: Floats, *, is_sample: bool = False) -> Summary:
        """Of a sample only the ends are compared; where there is a gap, only the ideal point."""
        found, points = image.findings, image.points
        solutions = _Unpacked([found.solutions[place] for place in image.chosen])
        ends = [end.place for end in found.ends.values() if found.efficient[end.place]]
        if not len(points):
            return cls(image.status, message=image.message)
        if image.status is Status.COMPLETE and not is_sample:
            ends = [place for segment in found.segments for place in segment[:2]]
            return cls(
                image.status, np.vstack([points, *(found.points[i] for i in ends)]), solutions
            )
        status = Status.STOPPED if image.status is Status.STOPPED else Status.COMPLETE
        if len(ends) == len(normals) and is_sample:
            return cls(status, np.array([found.points[i] for i in ends]), solutions, image.message)
        slack = image.gap * np.abs(normals).sum(axis=1)
        return cls(status, (points @ normals.T).min(axis=0)[None], solutions, image.message, slack)


def unambiguous(
    compiled: Compiled,
    search: Callable[[Compiled], _Result],
    summary: Callable[[_Result], Summary],
    deadline: Deadline,
) -> tuple[Compiled, _Result]:
    """The result for the model as written, or as widened, which comes with it.

    Its `caveat` says why it is not known whether tiny coefficients change the result.
    """

    def solved(model: Compiled) -> tuple[Compiled, _Result]:
        result = search(model)
        if summary(result).status is Status.INFEASIBLE and (wider := _widened(model, deadline)):
            return wider, search(wider)
        return model, result

    is_open, problem = compiled.goal.zero_tolerance is None, compiled.problem
    dropped = _without_tiny_coefficients(problem) if is_open else None
    try:
        model, result = solved(compiled)
    except ModelError:
        if dropped is None:
            raise
        solutions = summary(solved(replace(compiled, problem=dropped))[1]).solutions
        raise _ambiguous_coefficient(compiled, solutions) from None
    ours = summary(result)
    if dropped is not None and ours.message not in (TIME_IS_UP, INTERRUPTED, BY_CALLBACK):
        try:
            theirs = summary(solved(replace(compiled, problem=dropped))[1])
        except ModelError:
            raise _ambiguous_coefficient(compiled, ours.solutions) from None
        if theirs.status is Status.STOPPED:
            return replace(model, caveat=theirs.message), result
        if not _agree(ours, theirs):
            raise _ambiguous_coefficient(compiled, chain(ours.solutions, theirs.solutions))
    if ours.status is Status.INFEASIBLE:
        if is_open:
            _refuse_tiny_bounds(compiled, deadline)
        model = replace(model, note=conflict_in(model, deadline))
    return model, result


def _agree(ours: Summary, theirs: Summary) -> bool:
    if ours.status is not theirs.status or not (len(ours.values) and len(theirs.values)):
        return ours.status is theirs.status and len(ours.values) == len(theirs.values)
    first, second = (
        np.nan_to_num(each.values, posinf=1e300, neginf=-1e300) for each in (ours, theirs)
    )
    reach = max((np.abs(x).max(initial=0.0) for x in ours.solutions), default=1.0)
    share, sizes = tolerances.SAME_ANSWER, np.abs(first).max(axis=0, initial=1.0)
    least_step = (
        np.minimum(tolerances.TINY * max(reach, 1.0), share * sizes) + ours.slack + theirs.slack
    )
    # In these coordinates a step of 1 is `least_step` near 0, and a share of the value elsewhere.
    first, second = (
        np.arcsinh(v.clip(-1e250, 1e250) * share / least_step) / share for v in (first, second)
    )
    pairs = (first, second), (second, first)
    return all((cKDTree(one).query(other, p=np.inf)[0] <= 1).all() for one, other in pairs)


def _is_tiny(numbers: Floats) -> np.ndarray:
    return (numbers != 0) & (np.abs(numbers) < tolerances.TINY)


def _without_tiny_coefficients(problem: VectorProgram) -> VectorProgram | None:
    """None if there is none. The rows that lose one also lose their tiny bounds."""
    program, is_tiny = problem.program, _is_tiny(problem.program.matrix.data)
    if not (is_tiny.any() or _is_tiny(problem.costs).any()):
        return None
    limits = program.row_bounds
    limits[_is_tiny(limits) & (program.row_maxima(is_tiny) > 0)] = 0
    program = program.without_entries(is_tiny).with_bounds(rows=limits)
    return VectorProgram(program, problem.costs * ~_is_tiny(problem.costs), problem.constants)


def _ambiguous_coefficient(compiled: Compiled, solutions: Iterable[Floats]) -> ModelError:
    """It names the tiny coefficient that has the largest share of its row at these solutions."""
    joint = compiled.problem.program.with_rows(compiled.problem.costs)
    places = np.flatnonzero(_is_tiny(joint.matrix.data))
    rows = joint.entry_rows[places]
    columns = joint.matrix.indices[places]
    sizes = joint.matrix.data[places]
    shares, magnitudes = np.zeros(len(places)), abs(joint.matrix)
    for x in map(np.abs, solutions):
        terms = (magnitudes @ x)[rows]
        shares = np.maximum(shares, np.abs(sizes) * x[columns] / np.where(terms > 0, terms, 1.0))
    worst, count = int(shares.argmax()), len(compiled.rows)
    row = int(rows[worst])
    where = (
        f"constraint {compiled.rows[row].name}"
        if row < count
        else f"objective {compiled.goal.names[row - count].removeprefix('objective ')}"
    )
    others = f" (one of {len(places):,} that are below 1e-12)" * (len(places) > 1)
    return ModelError(
        f"In the {where}, the coefficient of {compiled.column_names[int(columns[worst])]} is "
        f"{sizes[worst]:.3g}{others}. It may be meant or may be rounding noise, and the answer "
        f"depends on which. {_REMEDIES}"
    )


def _refuse_tiny_bounds(compiled: Compiled, deadline: Deadline) -> None:
    """Raise an error if this infeasible model is feasible without them."""
    program = compiled.problem.program
    ends = np.hstack([program.row_bounds, program.col_bounds])
    if not _is_tiny(ends).any():
        return
    zeroed = program.zeroed(tolerances.TINY)
    found = open_session(zeroed).minimize(np.zeros(program.n_cols), time_limit=deadline.remaining)
    if found.status is Status.OPTIMAL:
        values = np.concatenate([program.matrix @ found.x, found.x])
        excess = np.where(_is_tiny(ends), [ends[0] - values, values - ends[1]], -np.inf)
        side, place = np.unravel_index(excess.argmax(), ends.shape)
        owner = [*compiled.rows, *compiled.columns][place]
        raise ModelError(
            f"{owner.name} has a bound of {ends[side, place]:.3g}, and with such tiny numbers the "
            f"model is infeasible. They may be meant or may be rounding noise. {_REMEDIES}"
        )


def _widened(compiled: Compiled, deadline: Deadline) -> Compiled | None:
    """The infeasible model with the rows widened that its rounded data make miss each other."""
    program: LinearProgram = compiled.problem.program
    wider = least_widening(program, deadline)
    if wider is None:
        return None
    rows = np.flatnonzero(
        (wider.row_lower < program.row_lower) | (wider.row_upper > program.row_upper)
    )
    names = listed(compiled.rows[row] for row in rows.tolist())
    note = f"the model is infeasible by under 1e-9 of its terms, so these were widened: {names}"
    return replace(compiled, problem=replace(compiled.problem, program=wider), note=note)
