"""The lattice on which the objectives of an integer model take their values."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, cleaned_product
from pyomo_setopt.errors import ModelError
from pyomo_setopt.fronts import VectorProgram
from pyomo_setopt.geometry import Cone, order_of
from pyomo_setopt.geometry.conversion import intended
from pyomo_setopt.solvers.programs import LinearProgram

MOST_STEPS = 10**8  # in one coefficient; beyond it a solver cannot tell neighbouring values apart
_MOST_RATIO = 10**11  # numerator times denominator; a random number comes that near once in 5,000
_REMEDY = (
    'Use points=N for N well-spread points with a proven gap, or points="extreme" for the '
    "efficient extreme points"
)


@dataclass(frozen=True, eq=False)
class Lattice:
    """Between two solutions, each entry of `axes @ y` differs by an integer.

    The axes are multiples of the cone's normals, so they order the outcomes entry by entry.
    """

    axes: Floats
    steps: Floats
    """The step of each entry of cone.normals @ y."""

    @classmethod
    def of(cls, problem: VectorProgram, cone: Cone, names: Sequence[str]) -> Lattice:
        """Work out the steps, or say why there are none. `names` are those of the variables."""
        problem = problem.simplified()
        rows = cleaned_product(cone.normals, problem.costs)
        known = variable_steps(problem.program)
        steps, levels = [], np.abs(cone.normals) @ np.abs(problem.origin)
        for number, row in enumerate(rows, 1):
            what = (
                f"Objective {number}"
                if order_of(cone).is_orthant
                else "The ordering of the objectives"
            )
            used = np.flatnonzero(row).tolist()
            for column in used:
                if column not in known:
                    raise ModelError(
                        f"{what} depends on the continuous variable {names[column]}, so the "
                        f"nondominated set need not be finite. {_REMEDY}."
                    )
            step = common_step([(row[column], known[column]) for column in used])
            is_whole = (row % 1 == 0).all() and problem.program.integer[used].all()
            step = 1.0 if step is None and is_whole else step
            if step is None or 0 < step * 2.0**52 <= np.abs(row).sum() + levels[number - 1]:
                raise ModelError(
                    f"{what} has coefficients with too many digits to give its values a step that "
                    "a solver can resolve, so completeness cannot be proven. Round the "
                    f"coefficients. {_REMEDY}."
                )
            steps.append(step or 1.0)
        return cls(cone.normals / np.array(steps)[:, None], np.array(steps))


def variable_steps(program: LinearProgram) -> dict[int, float]:
    """The step of each integer variable, and of each that an equation ties to such ones."""
    known = dict.fromkeys(np.flatnonzero(program.integer).tolist(), 1.0)
    fixed = np.flatnonzero(program.is_fixed).tolist()
    known |= dict.fromkeys(fixed, 0.0)
    equations = program.matrix[np.flatnonzero(program.row_lower == program.row_upper)]
    before = 0
    while before < len(known) < program.n_cols:
        before = len(known)
        unknown = np.ones(program.n_cols)
        unknown[list(known)] = 0
        for row in np.flatnonzero((equations != 0) @ unknown == 1).tolist():
            span = slice(*equations.indptr[row : row + 2])
            terms = dict(zip(equations.indices[span].tolist(), equations.data[span], strict=True))
            column = next(column for column in terms if unknown[column])
            own = abs(terms.pop(column))
            step = common_step([(factor / own, known[other]) for other, factor in terms.items()])
            if step is not None:
                known.setdefault(column, step)
    return known


def common_step(terms: Sequence[tuple[float, float]]) -> float | None:
    """The step of a sum of factors times variables with these steps; None if it is too fine.

    The coefficients are read as decimals, or else as multiples of some unit, which may be any
    number: Euclid's algorithm finds it, as the convergents of a continued fraction.
    """
    sizes = sorted({abs(factor) * step for factor, step in terms if step})
    if not sizes:
        return 0.0
    readings = [
        ([_fraction(size) for size in sizes], 1.0),
        ([_ratio(size / sizes[0]) for size in sizes], sizes[0]),
    ]
    for fractions, unit in readings:
        exact = [fraction for fraction in fractions if fraction is not None]
        if len(exact) == len(sizes):
            common = math.lcm(*(fraction.denominator for fraction in exact))
            step = Fraction(math.gcd(*(int(fraction * common) for fraction in exact)), common)
            if exact[-1] <= MOST_STEPS * step:
                return float(step) * unit
    return None


def _ratio(number: float) -> Fraction | None:
    """The fraction that a quotient of two rounded numbers is, if it is too simple to be chance."""
    near = Fraction(number).limit_denominator(max(1, int((_MOST_RATIO / number) ** 0.5)))
    return near if abs(near - number) <= tolerances.DATA * number else None


def _fraction(number: float) -> Fraction | None:
    """The decimal or simple fraction that `number` is up to rounding, as 0.1 + 0.2 is 0.3."""
    number = float(number)
    decimal = Fraction(f"{number:.{tolerances.STEP_DIGITS - 1}e}")
    for near in (decimal, Fraction(number).limit_denominator(tolerances.SIMPLE_DENOMINATOR)):
        if abs(near - number) <= tolerances.ROUNDING * abs(number):
            return near
    return intended(number)
