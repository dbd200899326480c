"""A set objective in the forms that the searches take."""

from __future__ import annotations

import copy
import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, cast

import numpy as np
from scipy import sparse

from pyomo_setopt.arrays import Floats
from pyomo_setopt.errors import ModelError, SizeLimitError
from pyomo_setopt.geometry.bodies import (
    Body,
    Hull,
    Lifted,
    Region,
    as_region,
    queries,
)
from pyomo_setopt.geometry.conversion import SMALL, at_most, check_size, current_limit
from pyomo_setopt.modeling.compiling import (
    Compiled,
)
from pyomo_setopt.modeling.reading import variables_in
from pyomo_setopt.modeling.set_objective.affine_set import AffineSet
from pyomo_setopt.modeling.set_objective.boxes import Corners, corners_of
from pyomo_setopt.modeling.terms import core_of, term_of
from pyomo_setopt.set_optimization import MovingBounds, MovingImage, MovingPoints
from pyomo_setopt.solvers.programs import LinearProgram


class Outcomes(AffineSet):
    """Each form is made when a search first asks for it."""

    def over(self, model: Compiled) -> Outcomes:
        """The same set over another reading of the model's numbers."""
        twin = copy.copy(self)
        for name, member in (vars(AffineSet) | vars(Outcomes)).items():
            if isinstance(member, cached_property):
                vars(twin).pop(name, None)
        twin.model, twin._problem = model, model.problem
        return twin

    @property
    def is_design(self) -> bool:
        """Whether one chooses a point later, from a set that is shifted or has moving bounds."""
        return self._job.relation == "lower" and not self.has_moving_points

    @cached_property
    def by_bounds(self) -> MovingBounds:
        """This needs a set without moving points."""
        program, size = self._problem.program, self._cone.dimension
        slopes, offset = self._slopes(self._offset), self._levels(self._offset)
        inner, shifts, matrices = [], [], []
        for place, (first, _) in enumerate(self._arrays):
            part = self._part_at(place, None)
            if isinstance(part, Hull):
                self._check_is_not_empty(part)
                lifted = Lifted.of([part], np.zeros(size))
                own = lifted.program
                matrix = lifted.matrix
                moves = sparse.csr_array((1, program.n_cols))
                slopes, offset = slopes + self._slopes(first)[0], offset + lifted.offset
            else:
                own, moves = _with_bounds(part, sparse.csr_array(self._slopes(first)))
                matrix = part.full_matrix()
            inner.append(own)
            shifts.append(moves)
            matrices.append(matrix)
        whole, moves = LinearProgram.side_by_side(inner), sparse.vstack(shifts, format="csr")
        return MovingBounds(program, whole, moves, np.hstack(matrices), slopes, offset)

    @cached_property
    def by_points(self) -> MovingPoints:
        levels, slopes = self._levels(self._offset)[None], self._slopes(self._offset)[None]
        program = self._problem.program
        for place, part in enumerate(self._parts):
            if isinstance(part, Region) and self._moves(self._arrays[place][0]):
                points, widths = self._corners(place)
                own, moves = points[..., -1], points[..., :-1]
                program = program.with_rows(widths[:, :-1], lower=-widths[:, -1])
            else:
                own, moves = self._points_of(place)
            check_size(len(levels) * len(own), max(current_limit(), len(own)))
            levels = np.concatenate(levels[:, None] + own)
            slopes = np.concatenate(slopes[:, None] + moves)
        return MovingPoints(program, slopes, levels, self.is_finite, self._term_inputs())

    def _term_inputs(self) -> dict[int, list[int]]:
        places = {id(variable): place for place, variable in enumerate(self.model.columns)}

        def inputs(variable: Any) -> list[int]:
            if (term := term_of(variable)) is None:
                return [places[id(variable)]] if id(variable) in places else []
            return [x for v in variables_in(list(core_of(term).expressions())) for x in inputs(v)]

        return {places[id(x)]: inputs(x) for x in self.model.columns if term_of(x) is not None}

    @cached_property
    def has_few_points(self) -> bool:
        """Whether `by_points` takes no large conversion."""
        if self.is_finite or self.has_moving_bounds or self._job.relation != "upper":
            return True
        with suppress(SizeLimitError), at_most(SMALL):
            return self.by_points is not None
        return False

    @cached_property
    def by_supports(self) -> MovingPoints | MovingImage:
        """The set under "upper": by its points if those are few, and else as an image."""
        if self.has_few_points:
            return self.by_points
        regions, levels, slopes = [], [], []
        for place, (points, matrix) in enumerate(self._arrays):
            part = self._part_at(place, None)
            self._check_is_not_empty(part)
            regions.append(region := as_region(part))
            levels.append(region.full_matrix())
            moves = self._slopes(matrix)
            if isinstance(part, Hull):
                moves = np.vstack([self._slopes(points), moves]).swapaxes(0, 1)
            slopes.append(moves)
        return MovingImage(
            self._problem.program,
            sparse.csr_array(sparse.block_diag([region.rows for region in regions])),
            np.concatenate([region.rhs for region in regions]),
            np.concatenate([region.equal for region in regions]),
            np.hstack([*slopes, self._slopes(self._offset)[:, None]]),
            np.column_stack([*levels, self._levels(self._offset)]),
            self._cone,
        )

    @property
    def is_bounded(self) -> bool:
        """This needs a set that is only shifted."""
        parts = tuple(self._part_at(place, None) for place in range(len(self._parts)))
        return Body(parts, np.zeros(self._cone.dimension)).is_bounded

    def _corners(self, place: int) -> Corners:
        region = cast(Region, self._part_at(place, None))
        if corners := corners_of(region, self._slopes(self._arrays[place][0]), self._job):
            return corners
        raise ModelError(
            f"The set of {self.name} has moving bounds. Under the relation {self._job.relation!r} "
            "it must be a box, with one finite bound on each side that matters. Give any other set "
            "by its corners, with Polyhedron.from_points."
        )

    def _points_of(self, place: int) -> tuple[Floats, Floats]:
        part, (points, matrix) = self._part_at(place, None), self._arrays[place]
        self._check_is_not_empty(part)
        if isinstance(part, Hull):
            hull, slopes = part, self._slopes(points)
        elif self._moves(matrix):
            corners, moves = queries.as_hull(replace(part, matrix=None)), self._slopes(matrix)
            if np.tensordot(corners.rays, moves, (1, 1)).any():
                raise ModelError(f"The rays of {self.name} depend on decisions. Bound the set.")
            hull = corners.image(part.full_matrix())
            slopes = np.tensordot(corners.points, moves, (1, 1))
        else:
            hull = queries.as_hull(part)
            slopes = np.zeros((*hull.points.shape, self._problem.program.n_cols))
        rays = np.vstack([hull.cleaned.rays * (1 - 2 * is_upper) for is_upper in self._job.sides])
        if len(rays) and not self._cone.contains(rays).all():
            raise ModelError(
                f"The set of {self.name} is unbounded in a direction that matters under this "
                "relation. Bound it, or put its rays into the cone."
            )
        return hull.points, slopes


def _with_bounds(region: Region, shifts: sparse.csr_array) -> tuple[LinearProgram, Any]:
    """The region's program, with bounds for constant rows on one variable, and its rows' shifts."""
    whole = LinearProgram.build(
        region.rows, np.where(region.equal, region.rhs, -math.inf), region.rhs
    )
    moves = np.diff(shifts.indptr) > 0
    still = whole.rows(np.flatnonzero(~moves)).with_singletons_as_bounds(may_cross=False)
    none = sparse.csr_array((still.n_rows, shifts.shape[1]))
    moving = np.flatnonzero(moves)
    return still.followed_by(whole.rows(moving)), sparse.vstack([none, shifts[moving]])
