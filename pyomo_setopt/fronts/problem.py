"""A multi-objective LP or MILP in arrays, with every objective minimised."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyomo_setopt.arrays import Floats
from pyomo_setopt.solvers import LinearProgram, Magnitudes, without_residue

MOST_OBJECTIVES = 200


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
        limits = np.array([given.row_lower, given.row_upper])
        limits[np.abs(limits) <= given.noise] = 0
        program = replace(
            given, matrix=joint.matrix[:count], row_lower=limits[0], row_upper=limits[1]
        )
        return VectorProgram(program, joint.matrix[count:].toarray(), self.constants), magnitudes

    def without_residue(self) -> VectorProgram:
        return self._cleaned[0]

    def simplified(self) -> VectorProgram:
        """The same problem without rounding residue, and with rows on one variable as bounds."""
        clean = self.without_residue()
        program = clean.program.checked_copy().with_singletons_as_bounds(may_cross=False)
        return replace(clean, program=program)

    @property
    def magnitudes(self) -> Magnitudes:
        return self._cleaned[1]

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
