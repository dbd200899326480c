"""Coordinates in which a convex program is near the origin and of about size 1.

Tangent planes and the limits of a thin face lose their digits elsewhere.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, power_of_two
from pyomo_setopt.convex.functions import ConvexProgram
from pyomo_setopt.solvers.programs import implied_bounds


@dataclass(frozen=True, eq=False)
class Frame:
    """The given `problem` in z, where x = shift + units * z, with its criterion over `unit`."""

    shift: Floats
    units: Floats
    unit: float
    problem: ConvexProgram

    @classmethod
    def of(
        cls,
        given: ConvexProgram,
        centre: Floats,
        lengths: Floats,
        near: float = tolerances.OFF_CENTRE,
    ) -> Frame:
        """The frame for these lengths; round the centre, unless it is within `near` of them."""
        integer = given.program.integer
        units = np.where(integer, 1.0, [power_of_two(length) for length in lengths.tolist()])
        shift = np.where(np.abs(centre) > near * units, centre, 0.0)
        shift = np.where(integer, np.round(shift), shift)
        moved = given.moved(shift, units)
        changes = moved.atoms.scaled((centre - shift) / units, np.ones(len(units)))[1]
        unit = power_of_two(float(np.abs(moved.criterion.row * changes).max(initial=0.0)))
        return cls(shift, units, unit, moved.over(unit))

    @classmethod
    def round(cls, given: ConvexProgram, centre: Floats, units: Floats | None = None) -> Frame:
        """The frame for what lies near a solution or a guess, by default in the model's lengths."""
        bounds = implied_bounds(given.program.checked_copy())
        centre = np.clip(centre, *bounds)
        units = given.lengths(centre) if units is None else units
        widths = bounds[1] - bounds[0]
        units = np.where(widths > tolerances.ROW * np.abs(centre), np.minimum(units, widths), units)
        return cls.of(given, centre, units)

    def inside(self, x: Floats) -> Floats:
        return (x - self.shift) / self.units

    def outside(self, z: Floats) -> Floats:
        return self.shift + self.units * z
