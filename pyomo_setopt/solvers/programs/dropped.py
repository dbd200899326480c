"""Whether a coefficient that was dropped as residue, or is too small to see, matters after all."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.solvers.programs.magnitudes import Magnitudes, looks_tiny, row_sizes
from pyomo_setopt.solvers.programs.program import LinearProgram


class Dropped:
    """The entries that `given` has and `kept` lacks; `magnitudes` are those of `kept`."""

    def __init__(self, given: LinearProgram, kept: LinearProgram, magnitudes: Magnitudes) -> None:
        self._given, self._kept, self._magnitudes = given, kept, magnitudes
        self._is_empty = kept.matrix.nnz == given.matrix.nnz

    def culprit(self, x: Floats, *, beside_terms: bool = False) -> tuple[int, float] | None:
        """The column and size of an entry that has an effect at x.

        An effect counts beside its row's usual size, and if asked only beside its terms at x too.
        """
        if self._is_empty:
            return None
        distances, room = np.abs(x), self._row_sizes
        if beside_terms:
            room = np.maximum(room, self._kept_sizes @ distances)
        allowed = tolerances.DROPPED_EFFECT * room + tolerances.NEGLIGIBLE**0.5
        is_within = self._sizes @ distances <= allowed
        if is_within.all():
            return None
        row = self._sizes[[int(is_within.argmin())]]
        worst = (row.data * distances[row.indices]).argmax()
        return int(row.indices[worst]), float(row.data[worst])

    def ends_of(self, ray: Floats) -> Floats:
        """How far each variable goes along a ray before an entry stops it; or 0.

        Those that are tiny as written stop nothing. The others were dropped on the word of a size
        that the ray disproves.
        """
        given, ends = self._given, np.zeros(len(ray))
        if self._is_empty:
            return ends
        meant = given.without_entries(looks_tiny(given)).matrix != 0
        cells = sparse.coo_array((given.matrix - self._kept.matrix).multiply(meant))
        rows, columns = cells.coords
        moves = cells.data * ray[columns]
        limits = np.where(moves > 0, given.row_upper[rows], given.row_lower[rows])
        stops = (moves != 0) & np.isfinite(limits)
        distances = self._row_sizes[rows[stops]] / np.abs(cells.data[stops])
        np.maximum.at(ends, columns[stops], distances)
        return ends

    @cached_property
    def _sizes(self) -> sparse.csr_array:
        return abs(self._given.matrix - self._kept.matrix)

    @cached_property
    def _kept_sizes(self) -> sparse.csr_array:
        return abs(self._kept.matrix)

    @cached_property
    def _row_sizes(self) -> Floats:
        return row_sizes(self._kept, self._magnitudes)


def ends_in_rows(program: LinearProgram, magnitudes: Magnitudes, ray: Floats) -> Floats:
    """How far each variable goes along a ray before it breaks a row; or 0.

    A check forgives a ray what is small beside a row's usual terms. But where a variable's size was
    taken far too small, so are all its terms, however far it goes.
    """
    matrix, is_moving = program.matrix, np.abs(ray) > tolerances.FEASIBILITY * magnitudes.units
    moves = matrix @ ray
    is_stopped = np.isfinite(np.where(moves > 0, program.row_upper, program.row_lower))
    is_stopped &= np.abs(moves) > tolerances.VISIBLE * (abs(matrix) @ np.abs(ray))
    # Neither residue in the row nor in the ray may be what breaks it.
    clear_moves = program.without_entries(looks_tiny(program)).matrix @ (ray * is_moving)
    is_stopped &= clear_moves * np.sign(moves) > np.abs(moves) / 2
    steps = row_sizes(program, magnitudes)[is_stopped] / np.abs(moves[is_stopped])
    return np.abs(ray) * is_moving * steps.max(initial=0.0)
