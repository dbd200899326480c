"""A multi-objective LP or MILP in arrays, with every objective minimised."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.solvers import (
    Dropped,
    LinearProgram,
    Magnitudes,
    has_loose_limits,
    without_residue,
)

MOST_OBJECTIVES = 200

_LONGEST_CHAIN = 4  # of rows along which a rounding error is followed


@dataclass(frozen=True, eq=False)
class VectorProgram:
    """Minimise costs @ x + constants over the program's feasible set."""

    program: LinearProgram
    costs: Floats
    constants: Floats

    @property
    def is_integer(self) -> bool:
        return bool(self.program.integer.any())

    def outcome(self, x: Floats) -> Floats:
        return self.costs.dot(x) + self.constants

    @cached_property
    def _cleaned(self) -> tuple[VectorProgram, Magnitudes]:
        count, given = self.program.n_rows, self.program
        joint, _, magnitudes = without_residue(given.with_rows(self.costs).checked_copy())
        program = replace(given, matrix=joint.matrix[:count])
        # A solve does not see the objectives, which may be all that shows a limit to be residue.
        leftover = tolerances.LEFTOVER * magnitudes.least * (magnitudes.known & ~given.integer)
        room = program.row_maxima(np.abs(program.matrix.data) * leftover[program.matrix.indices])
        limits = np.array([given.row_lower, given.row_upper])
        bounds = np.array([given.col_lower, given.col_upper])
        limits[np.abs(limits) <= np.maximum(given.noise, room)] = 0
        bounds[np.abs(bounds) <= leftover] = 0
        program = program.with_limits(limits, bounds)
        return VectorProgram(program, joint.matrix[count:].toarray(), self.constants), magnitudes

    def without_residue(self) -> VectorProgram:
        return self._cleaned[0]

    def overlooked(self, solutions: Iterable[Floats]) -> tuple[int, float, float] | None:
        """The column, size and value of a dropped coefficient that matters at a solution."""
        kept = self.without_residue()
        if kept.program.matrix.nnz == self.program.matrix.nnz and (kept.costs == self.costs).all():
            return None
        for x in solutions:
            if (found := self._dropped.culprit(x, beside_terms=True)) is not None:
                return *found, float(x[found[0]])
        return None

    @cached_property
    def _dropped(self) -> Dropped:
        problems = self, self.without_residue()
        given, kept = (p.program.with_rows(p.costs).checked_copy() for p in problems)
        return Dropped(given, kept, self.magnitudes)

    def simplified(self) -> VectorProgram:
        """The same problem without rounding residue, and with rows on one variable as bounds.

        If a solve needs the objectives to see the variables' sizes, they are rows without limits.
        """
        return self._simplified

    @cached_property
    def _simplified(self) -> VectorProgram:
        clean = self.without_residue()
        program = clean.program.checked_copy().with_singletons_as_bounds(may_cross=False)
        if has_loose_limits(program) and self._is_misleading(program):
            program = program.with_rows(clean.costs)
        return replace(clean, program=program)

    def _is_misleading(self, program: LinearProgram) -> bool:
        """Whether only the objectives show that some variable is far smaller than its bound."""
        alone, joint = without_residue(program).magnitudes.least, self.magnitudes
        beyond = np.maximum(tolerances.IDLE_LIMIT * joint.least, tolerances.HEADROOM * joint.most)
        return bool((joint.known & (alone > beyond)).any())

    @property
    def magnitudes(self) -> Magnitudes:
        return self._cleaned[1]

    @cached_property
    def units(self) -> Floats:
        """A first guess at the objectives' relative sizes."""
        largest = (self._weighing[0] * self.magnitudes.units).max(axis=1, initial=0)
        return np.where(largest > 0, largest, 1.0)

    def sizes(self, x: Floats) -> Floats:
        """The size of the terms that make each objective's value at x, and so of its rounding."""
        sizes, fixed, typical = self._weighing
        moves = np.abs(x - self.magnitudes.centre)
        # A move that is left over from rounding must lie below the resolution.
        errors = np.minimum(typical, moves * tolerances.ALL_ERROR)
        own = np.where(moves <= tolerances.LEFTOVER * typical, errors, moves)
        if self._passes_errors_on:
            spans = self.magnitudes.spans
            likely = np.minimum(typical, np.where(spans > 0, spans, np.inf))
            own = np.maximum(own, self._inherited_sizes(x, np.maximum(moves, likely)))
        return sizes.dot(own) + fixed

    @cached_property
    def _passes_errors_on(self) -> bool:
        return bool((self.is_integer or self._offsets.any()) and not self.program.integer.all())

    @cached_property
    def _offsets(self) -> Floats:
        """How far each variable lies from 0, if that is far for its size; else 0."""
        distances = np.abs(self.magnitudes.centre)
        return distances * (distances > tolerances.HEADROOM * self.magnitudes.most)

    def _inherited_sizes(self, x: Floats, moves: Floats) -> Floats:
        """The sizes whose rounding x inherits from tight rows with a big-M or a far variable."""
        program = self.simplified().program
        matrix, integer = program.matrix, program.integer
        sizes, limits = abs(matrix), np.array([program.row_lower, program.row_upper])
        large, small = (
            sizes @ np.where(integer, np.abs(x), self._offsets),
            sizes @ (moves * ~integer),
        )
        is_tight = np.abs(limits - matrix @ x) <= tolerances.ROW * (large + small)
        left, rest = limits - matrix @ (x * integer), x * ~integer
        # x + M y <= M is not rounded, so there only a breach that the checks forgave counts.
        breach = np.maximum(left[0] - matrix @ rest, matrix @ rest - left[1])
        breach = np.where(breach > tolerances.ROW * (sizes @ np.abs(rest)), breach, 0.0)
        is_rounded = (is_tight & (left != 0)).any(axis=0)
        large = np.where(is_rounded, large, np.minimum(large, breach / tolerances.DATA))
        rows = is_tight.any(axis=0) & (small > tolerances.LEFTOVER * large)
        gear = tolerances.FIXED_TERMS * (large[rows] / small[rows]).max(initial=0.0)
        if gear <= 1:
            return np.zeros(len(x))
        # The error reaches a variable only through tight rows, and no larger than they pass it on.
        columns, own = matrix.indices, program.entry_rows
        is_link = is_tight.any(axis=0)[own] & ~integer[columns] & (matrix.data != 0)
        errors, carried = np.zeros(len(x)), tolerances.FIXED_TERMS * large * rows
        columns, own, entries = columns[is_link], own[is_link], np.abs(matrix.data[is_link])
        for _ in range(_LONGEST_CHAIN):
            np.maximum.at(errors, columns, carried[own] / entries)
            np.maximum.at(carried, own, entries * errors[columns])
        return np.minimum(errors, min(gear, tolerances.MOST_GEAR) * moves) * (errors > moves)

    @cached_property
    def _weighing(self) -> tuple[Floats, Floats, Floats]:
        magnitudes, problem = self.magnitudes, self.simplified()
        sizes, centre, program = np.abs(problem.costs), magnitudes.centre, problem.program
        # The solver works round the centre, so what lies before it is rounded only once.
        fixed = sizes @ np.abs(centre) + np.abs(problem.constants)
        # But as far as the rows put it there, and not the bounds, it carries their errors.
        stated = np.clip(0.0, program.col_lower, program.col_upper)
        derived = np.minimum(np.abs(centre - stated), tolerances.HEADROOM * magnitudes.most)
        typical = np.maximum(magnitudes.least, magnitudes.stated) * ~program.integer
        return sizes, tolerances.FIXED_TERMS * fixed + sizes @ derived, typical

    def moved(self, shift: Floats, units: Floats) -> VectorProgram:
        """The same problem in z, where x = shift + units * z."""
        return VectorProgram(
            self.program.moved(shift, units), self.costs * units, self.outcome(shift)
        )


class Packed:
    """A solution vector, kept without its zeros."""

    __slots__ = ("places", "size", "values")

    def __init__(self, x: Floats) -> None:
        self.size = len(x)
        self.places = x.nonzero()[0]
        self.values = x.take(self.places)

    def unpacked(self) -> Floats:
        x = np.zeros(self.size)
        x[self.places] = self.values
        return x
