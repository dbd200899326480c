"""The check: whether a point, its duals or a Farkas vector show what is claimed of a program.

It reads the program as written, and measures each sum against its own terms, so that no choice of
units changes a verdict. The bounds are those of Neumaier and Shcherbina, "Safe bounds in linear
and mixed-integer programming".
"""

from __future__ import annotations

from typing import Any

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats
from pyomo_setopt.solvers.programs import LinearProgram

_DENSE_ENTRIES = 30_000
_ENDLESS = 1e100  # a finite stand-in for the room up to no bound


class Check:
    """`bounds` are implied ones, in two rows, or else its own. Those of its rows may change.

    "Entries" are the variables and then the rows. Their multipliers are reduced costs and duals.
    """

    def __init__(self, program: LinearProgram, bounds: Floats | None = None) -> None:
        self.program, self.bounds = program, program.col_bounds if bounds is None else bounds
        matrix: Any = program.matrix
        if matrix.shape[0] * matrix.shape[1] <= max(_DENSE_ENTRIES, 4 * matrix.nnz):
            matrix = matrix.toarray()
            self._columns = matrix.T
        else:
            self._columns = matrix.T.tocsr()
        self._rows, self._sizes, self._column_sizes = matrix, abs(matrix), abs(self._columns)
        self._is_mixed = bool(program.integer.any())
        self._box = np.clip(self.bounds, -_ENDLESS, _ENDLESS)

    def terms(self, x: Floats) -> Floats:
        """The size of each row's terms at x."""
        return self._sizes @ np.abs(x)

    def tolerance(self, x: Floats) -> Floats:
        """The violation that each row may have at x. Integers bring only their data's rounding."""
        program = self.program
        if not self._is_mixed:
            return tolerances.ROW * self.terms(x) + program.noise
        whole = x * program.integer
        return tolerances.ROW * self.terms(x - whole) + program.rounding(self.terms(whole))

    def excess(self, x: Floats) -> Floats:
        """By how much x breaks each row; negative where it does not."""
        activity = self._rows @ x
        return np.maximum(self.program.row_lower - activity, activity - self.program.row_upper)

    def is_feasible(self, x: Floats) -> bool:
        """Whether x, which is within its bounds, meets each row."""
        return bool((self.excess(x) <= self.tolerance(x)).all())

    def are_feasible(self, points: Floats) -> Flags:
        """The same for each row of `points`, in an LP."""
        program, activities = self.program, points @ self._columns
        excess = np.maximum(program.row_lower - activities, activities - program.row_upper)
        terms = np.abs(points) @ self._column_sizes
        return np.asarray((excess <= tolerances.ROW * terms + program.noise).all(axis=1))

    def least_values(self, costs: Floats, duals: Floats) -> Floats:
        """For each row of `costs`, the bound on its minimum that this row of `duals` proves."""
        program, y = self.program, self.usable(duals)
        reduced, terms = costs - y @ self._rows, np.abs(costs) + np.abs(y) @ self._sizes
        reduced *= np.abs(reduced) > tolerances.ROW * terms
        sides = np.clip(program.row_bounds, -_ENDLESS, _ENDLESS)
        by_columns, by_rows = (
            np.maximum(each, 0) @ lower + np.minimum(each, 0) @ upper
            for each, (lower, upper) in ((reduced, self._box), (y, sides))
        )
        return np.asarray(by_columns + by_rows)

    def usable(self, y: Floats) -> Floats:
        """The duals, with 0 for each that leans on a bound that its row does not have."""
        return y * np.isfinite(np.where(y > 0, self.program.row_lower, self.program.row_upper))

    def reduced_costs(self, cost: Floats, y: Floats, share: float = tolerances.ROW) -> Floats:
        """cost - y @ matrix, with 0 for each that is within this share of its own terms."""
        reduced = cost - self._columns @ y
        return reduced * (np.abs(reduced) > share * (np.abs(cost) + self._column_sizes @ np.abs(y)))

    def is_optimal(self, cost: Floats, x: Floats, y: Floats, accuracy: float) -> bool:
        """Whether the `usable` duals y show that nothing beats x by more than `accuracy`."""
        program, reduced, activity = self.program, self.reduced_costs(cost, y), self._rows @ x
        gap = reduced.dot(x - np.where(reduced > 0, *self._box))
        slack = np.where(y > 0, activity - program.row_lower, program.row_upper - activity)
        gap += np.abs(y).dot(np.maximum(slack - self.tolerance(x), 0).clip(max=_ENDLESS))
        return bool(gap <= accuracy + tolerances.ROW * np.abs(cost).dot(np.abs(x)))

    def error(self, x: Floats, y: Floats) -> float:
        """How far the residuals of the rows, and their rounding, may have moved the value at x."""
        held = y.nonzero()[0]
        noise = self.program.noise + tolerances.DATA * self.terms(x)
        return float(np.abs(y[held]).dot((np.abs(self.excess(x)) + noise)[held]))

    def is_farkas(self, y: Floats) -> bool:
        """Whether the rows, combined by y or by -y, contradict the bounds beyond their rounding."""
        program = self.program
        for signed in map(self.usable, (y, -y)):
            reduced = self.reduced_costs(np.zeros(program.n_cols), signed)
            multipliers = np.concatenate([reduced, signed])
            lower = np.concatenate([program.col_lower, program.row_lower])
            upper = np.concatenate([program.col_upper, program.row_upper])
            terms = (
                multipliers[multipliers != 0]
                * np.where(multipliers > 0, lower, upper)[multipliers != 0]
            )
            rounding = np.abs(signed) @ program.noise + tolerances.ROUNDING * np.abs(terms).sum()
            if terms.sum() > rounding / 2:
                return True
        return False

    def is_ray(self, cost: Floats, ray: Floats) -> bool:
        """Whether each point stays feasible along this direction, and the cost falls."""
        program, moves = self.program, self._rows @ ray
        moves[np.abs(moves) <= tolerances.ROW * self.terms(ray)] = 0
        for move, lower, upper in (
            (ray, program.col_lower, program.col_upper),
            (moves, program.row_lower, program.row_upper),
        ):
            if np.isfinite(upper[move > 0]).any() or np.isfinite(lower[move < 0]).any():
                return False
        return bool(cost @ ray < -tolerances.ROUNDING * (np.abs(cost) @ np.abs(ray)))
