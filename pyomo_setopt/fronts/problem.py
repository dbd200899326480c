"""A multi-objective LP or MILP in arrays, with every objective minimised."""

from __future__ import annotations

import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats
from pyomo_setopt.solvers.programs import LinearProgram, implied_bounds, variable_units

MOST_OBJECTIVES = 200
_SHORT = 500  # entries of a solution that is not worth sharing


@dataclass(frozen=True, eq=False)
class VectorProgram:
    """Minimise costs @ x + constants over the program's feasible set."""

    program: LinearProgram
    costs: Floats
    constants: Floats

    @property
    def is_integer(self) -> bool:
        """Whether an integer variable has more than one value."""
        program = self.program
        return bool((program.integer & ~program.is_fixed).any())

    def outcome(self, x: Floats) -> Floats:
        return self.costs.dot(x) + self.constants

    def simplified(self) -> VectorProgram:
        """The same problem with rows on one variable as bounds, and without common costs."""
        return self._simplified

    @cached_property
    def _simplified(self) -> VectorProgram:
        program = self.program.checked_copy().with_singletons_as_bounds(may_cross=False)
        costs, constants, matrix = self.costs.copy(), self.constants.copy(), program.matrix
        # Where a fixed number of options is chosen, what all of them cost is a constant.
        counts = program.whole_rows & (program.row_lower == program.row_upper)
        counts &= program.row_maxima(matrix.data != 1) == 0
        for row in np.flatnonzero(counts & (np.diff(matrix.indptr) > 0)).tolist():
            options = matrix.indices[slice(*matrix.indptr[row : row + 2])]
            least, most = costs[:, options].min(axis=1), costs[:, options].max(axis=1)
            common = np.clip(0.0, least, most)
            common[np.abs(common) <= tolerances.LARGE_RATIO * (most - least)] = 0
            costs[:, options] -= common[:, None]
            constants += common * program.row_lower[row]
        return VectorProgram(program, costs, constants)

    @cached_property
    def centre(self) -> Floats:
        """The point within the variables' bounds that is nearest to 0."""
        program = self._simplified.program
        return np.clip(0.0, program.col_lower, program.col_upper)

    @cached_property
    def origin(self) -> Floats:
        """The outcome there, from which differences keep their digits."""
        return self._simplified.outcome(self.centre)

    @cached_property
    def variable_units(self) -> Floats:
        problem = self._simplified
        return variable_units(
            problem.program.with_rows(problem.costs), implied_bounds(problem.program)
        )

    @cached_property
    def units(self) -> Floats:
        """A first guess at the objectives' relative sizes."""
        largest = (self._weighing[0] * self.variable_units).max(axis=1, initial=0)
        return np.where(largest > 0, largest, 1.0)

    @cached_property
    def is_whole(self) -> Flags:
        """For each objective, whether its values are whole numbers."""
        is_exact = (self.costs == 0) | ((self.costs % 1 == 0) & self.program.integer)
        return np.asarray(is_exact.all(axis=1) & (self.constants % 1 == 0))

    def sizes(self, x: Floats) -> Floats:
        """The size of each objective's own terms at x, of which its resolution is a share.

        The terms of the origin are rounded once and pass no solver, so they count for less.
        """
        sizes, fixed = self._weighing
        return np.abs(x - self.centre).dot(sizes.T) + fixed

    @cached_property
    def _weighing(self) -> tuple[Floats, Floats]:
        problem = self._simplified
        fixed = np.abs(problem.costs) @ np.abs(self.centre) + np.abs(problem.constants)
        is_exact = self.is_whole & (fixed < 2.0**52)
        return np.abs(problem.costs), tolerances.FIXED_TERMS * fixed * ~is_exact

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


class Chain:
    """Keeps solutions as the changes from one to the next, so that a few pivots take little room.

    Each is a `Packed` on the start of shared arrays, in which a later entry replaces an earlier.
    """

    def __init__(self) -> None:
        self._last, self._used = np.zeros(0), 0
        self._places, self._values = np.zeros(0, dtype=np.intp), np.zeros(0)

    def shared(self, solution: Packed) -> Packed:
        if solution.size < _SHORT:
            return solution
        x, shared = solution.unpacked(), copy.copy(solution)
        changed = np.flatnonzero(x != self._last) if self._used else solution.places
        if self._used + len(changed) > len(self._places):
            changed, self._used = solution.places, 0
            self._places, self._values = (np.empty(2 * len(changed), t) for t in (np.intp, float))
        start, self._used, self._last = self._used, self._used + len(changed), x
        self._places[start : self._used], self._values[start : self._used] = changed, x[changed]
        shared.places, shared.values = self._places[: self._used], self._values[: self._used]
        return shared
