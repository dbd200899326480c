"""Coordinates in which a convex program is near the origin and of about size 1.

Local solvers, tangent planes and multiplied-out quadratics all lose their digits elsewhere.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, power_of_two
from pyomo_setopt.convex.functions import MOST_DENSE_VARIABLES, Function, Linear, Quadratic
from pyomo_setopt.convex.relaxation import ConvexProgram, Cut
from pyomo_setopt.solvers import LinearProgram, implied_bounds, variable_units

_NEWTON_STEPS = 3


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
        program = given.program.moved(shift, units)
        steps = np.array([[0.0], [1.0], [-1.0]])
        probes = np.clip((centre - shift) / units + steps, program.col_lower, program.col_upper)

        def normalised(function: Function) -> tuple[Function, float]:
            size = variation(function.moved(shift, units, 1.0), probes)
            return function.moved(shift, units, 1 / size), size

        criterion, unit = normalised(given.criterion)
        problem = ConvexProgram(
            program,
            criterion,
            [normalised(constraint)[0] for constraint in given.constraints],
            given.names,
            given.local_solver and partial(_solve_locally, given, shift, units),
        )
        return cls(shift, units, unit, problem)

    @classmethod
    def round(
        cls, given: ConvexProgram, centre: Floats | None = None, units: Floats | None = None
    ) -> Frame:
        """The frame for what lies near a solution or a guess, by default in the rows' own units."""
        program = _within_ellipsoids(given)
        bounds = implied_bounds(checked := program.checked_copy())
        centre = np.clip(0.0 if centre is None else centre, *bounds)
        units = variable_units(checked, bounds) if units is None else units
        widths = bounds[1] - bounds[0]
        units = np.where(widths > tolerances.ROW * np.abs(centre), np.minimum(units, widths), units)
        return cls.of(replace(given, program=program), centre, units)

    def inside(self, x: Floats) -> Floats:
        return (x - self.shift) / self.units

    def outside(self, z: Floats) -> Floats:
        return self.shift + self.units * z


def variation(function: Function, probes: Floats) -> float:
    """A power of two near the function's largest slope at the first probe, or else at any."""
    sizes = np.abs(function.at_each(probes)[1]).max(axis=1, initial=0.0)
    is_flat = sizes[0] <= tolerances.ROW * sizes.max() and isinstance(function, Quadratic)
    return power_of_two(sizes.max() if is_flat else sizes[0] or sizes.max())


def _within_ellipsoids(problem: ConvexProgram) -> LinearProgram:
    """The program with a box, twice as wide as need be, round each ellipsoidal constraint."""
    lower, upper = problem.program.col_lower.copy(), problem.program.col_upper.copy()
    for constraint in problem.constraints:
        if not isinstance(constraint, Quadratic):
            continue
        bends = constraint.hessian.diagonal()
        used = np.flatnonzero(bends)
        if len(used) > MOST_DENSE_VARIABLES or constraint.linear.cost[bends == 0].any():
            continue
        scale = np.outer(bends[used], bends[used]) ** -0.5
        round_one = constraint.hessian[used][:, used].toarray() * scale
        if np.linalg.eigvalsh(round_one)[0] < tolerances.CONVEXITY:
            continue
        inverse, centre = np.linalg.inv(round_one) * scale, np.zeros(len(lower))
        for _ in range(_NEWTON_STEPS):
            centre[used] -= inverse @ constraint.at(centre)[1][used]
        depth = -constraint.at(centre)[0]
        if depth > 0:
            radii = 2 * np.sqrt(2 * depth * inverse.diagonal()) + tolerances.ROUNDING * np.abs(
                centre[used]
            )
            lower[used] = np.maximum(lower[used], centre[used] - radii)
            upper[used] = np.minimum(upper[used], centre[used] + radii)
    return replace(problem.program, col_lower=lower, col_upper=upper)


def _solve_locally(
    given: ConvexProgram,
    shift: Floats,
    units: Floats,
    objective: Function,
    cut: Cut | None,
    start: Floats,
) -> Floats:
    """The user's NLP solver gets the model in the user's variables."""
    assert given.local_solver is not None
    objective = Linear(objective.cost / units) if isinstance(objective, Linear) else given.criterion
    if cut is not None:
        cut = cut[0] / units, cut[1] + float(cut[0] / units @ shift)
    return (given.local_solver(objective, cut, shift + units * start) - shift) / units
