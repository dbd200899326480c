"""A simplex method for small LPs whose answers do not depend on units.

Vertices and duals are solved for in integers, so each of their entries is right to its last
digit. The one tolerance is for rounding in the data: a sum that is a tiny share of its own terms
counts as 0. Nothing is compared across rows or columns, so nothing needs scaling.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import structural_rank

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats, Integers
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.rational import Rationals
from pyomo_setopt.solvers.programs import LinearProgram, Solution
from pyomo_setopt.status import Status

_STEPS_A_VARIABLE = 50
_LARGEST_BASIS, _MOST_ENTRIES = 100, 1_000_000
_NEVER = Deadline()


def is_affordable(program: LinearProgram) -> bool:
    small = program.n_rows * program.n_cols <= _MOST_ENTRIES
    return small and (not program.matrix.nnz or structural_rank(program.matrix) <= _LARGEST_BASIS)


def minimize(program: LinearProgram, cost: Floats, start: Floats | None = None) -> Solution:
    """Minimise cost @ x. A `start` near the optimum saves steps."""
    return certified(program, cost, start, _NEVER)[0]


def certified(
    program: LinearProgram, cost: Floats, start: Floats | None, deadline: Deadline
) -> tuple[Solution, Floats]:
    """The same, with the duals of an optimum, a Farkas vector or a ray."""
    lower = np.concatenate([program.col_lower, program.row_lower - program.noise / 2])
    upper = np.concatenate([program.col_upper, program.row_upper + program.noise / 2])
    method = _Simplex(program.matrix.toarray(), lower, upper, tolerances.ROUNDING)
    return method.run(cost, start, deadline), method.proof


def is_combination(vectors: Floats, target: Floats, tolerance: float) -> bool:
    """Whether `target` is a nonnegative combination of `vectors`, within a share of its terms."""
    idle = np.zeros(len(vectors))
    lower, upper = np.concatenate([idle, target]), np.concatenate([idle + np.inf, target])
    return _Simplex(vectors.T, lower, upper, tolerance).run(idle, None).status is Status.OPTIMAL


class _Simplex:
    """The variables are the columns, then the rows' activities.

    Those that are `_held` have given values, mostly bounds. As many rows are held as columns are
    not, and that square part of the matrix is the only one that is ever inverted.
    """

    def __init__(self, matrix: Floats, lower: Floats, upper: Floats, tolerance: float) -> None:
        self._matrix, self._sizes, self._tolerance = matrix, np.abs(matrix), tolerance
        self._bounds = np.array([lower, upper])
        self._n = matrix.shape[1]
        self._held: Flags = np.arange(len(lower)) < self._n
        self._given = np.zeros(len(lower))
        self._stalls = 0
        self.proof = np.zeros(len(matrix))
        self._factor()

    def run(self, cost: Floats, start: Floats | None, deadline: Deadline = _NEVER) -> Solution:
        """Mend broken bounds one at a time, and lower the cost while none is broken."""
        (lower, upper), n = self._bounds, self._n
        if ((lower > upper) | (lower == np.inf) | (upper == -np.inf)).any():
            return Solution.without_point(Status.INFEASIBLE)
        self._given[:n] = np.clip(0.0 if start is None else start, lower[:n], upper[:n])
        side, target, was_met = 0, 0, False
        for _ in range(_STEPS_A_VARIABLE * (len(lower) + 1)):
            if deadline.passed:
                break
            x, used, exact = self._solve(self._given)
            terms = np.concatenate([np.abs(x), self._sizes @ np.abs(x)])
            room = self._room(x, terms, used, exact)
            if (room >= 0).all():
                (step, multipliers), was_met = self._descend(cost, room), True
                if step == np.inf:
                    return Solution.without_point(Status.UNBOUNDED)
                if step is None:
                    self.proof = self._duals(multipliers)
                    value = float(Rationals.of(cost[used]).times(exact).floats())
                    return Solution(Status.OPTIMAL, value, x)
                continue
            if room[side, target] >= 0:
                side, target = divmod(int(room.argmin()), len(lower))
            outward, excess = 2 * side - 1, -room[side, target]
            # A rate that counted as 0 has broken it; mending that would only undo the last step.
            if was_met and self._widen(side, target, excess, 0 * x[self._cols], terms):
                continue
            gradient = outward * self._coefficients(np.array([target]), np.arange(n))[0]
            step, multipliers = self._descend(gradient, room)
            is_proof = step is None or step == np.inf  # that this bound cannot be met
            if is_proof and not self._widen(side, target, excess, multipliers, terms):
                self.proof = self._duals(multipliers) - outward * (
                    np.arange(n, len(lower)) == target
                )
                return Solution.without_point(Status.INFEASIBLE)
        return Solution.without_point(Status.STOPPED, "the exact simplex method did not end")

    def _duals(self, multipliers: Floats) -> Floats:
        return np.bincount(self._rows, multipliers, len(self._matrix)).astype(float)

    def _widen(
        self, side: int, target: int, excess: float, multipliers: Floats, terms: Floats
    ) -> bool:
        """Widen a bound of a proof of infeasibility, if rounding explains the proof's excess."""
        own = abs(self._bounds[side, target]) + terms[target]
        shares = np.abs(multipliers) * terms[self._n + self._rows]
        if excess > self._tolerance * (own + shares.sum()):
            return False
        if excess > self._tolerance * own and shares.max() > own:  # the row that is to blame yields
            row = int(shares.argmax())
            side, target = int(multipliers[row] < 0), self._n + self._rows[row]
            excess /= abs(multipliers[row])
        outward = 2 * side - 1
        bound = self._bounds[side, target] + outward * excess
        self._bounds[side, target] = np.nextafter(bound, outward * np.inf)
        return True

    def _factor(self) -> None:
        self._rows = np.flatnonzero(self._held[self._n :])
        self._cols = np.flatnonzero(~self._held[: self._n])
        self._tight = self._matrix[self._rows]
        self._square = self._tight[:, self._cols]
        self._inverse = Rationals.of(self._square).inverse()
        self._inverse_sizes = np.abs(self._inverse.floats())

    def _solve(self, given: Floats) -> tuple[Floats, Integers, Rationals]:
        """The columns' values for these held ones; where they may not be 0; and those exactly."""
        moved = np.flatnonzero(given[: self._n])
        values = Rationals.of(given[moved])
        effect = Rationals.of(self._tight[:, moved]).times(values)
        free = self._inverse.times(Rationals.of(given[self._n + self._rows]).minus(effect))
        above = np.concatenate([values.above * (free.below // values.below), free.above])
        used, exact = np.concatenate([moved, self._cols]), Rationals(above, free.below)
        x = np.zeros(self._n)
        x[used] = exact.floats()
        return x, used, exact

    def _coefficients(self, variables: Integers, columns: Integers) -> Floats:
        """How these variables depend on these columns."""
        result = (variables[:, None] == columns).astype(float)
        is_row = variables >= self._n
        result[is_row] = self._matrix[variables[is_row] - self._n][:, columns]
        return result

    def _room(self, x: Floats, terms: Floats, used: Integers, exact: Rationals) -> Floats:
        """How far each variable may fall, and rise; the signs are exact."""
        values = np.where(self._held, self._given, np.concatenate([x, self._matrix @ x]))
        room = values - self._bounds
        side, index = np.nonzero((np.abs(room) < tolerances.CLEAR_SIGN * terms) & ~self._held)
        if len(index):
            precise = Rationals.of(self._coefficients(index, used)).times(exact)
            room[side, index] = precise.minus(Rationals.of(self._bounds[side, index])).floats()
        room[1] *= -1
        return room

    def _descend(self, gradient: Floats, room: Floats) -> tuple[float | None, Floats]:
        """Take a step that lowers gradient @ x. Return its length, if there is one, and duals."""
        own = gradient[self._cols]
        multipliers = Rationals.of(own).times(self._inverse).floats()
        reach = (np.abs(multipliers) @ np.abs(self._square)) @ self._inverse_sizes
        multipliers = self._without_noise(multipliers, reach, self._square.T, own)
        slopes = np.zeros(len(self._held))
        slopes[: self._n] = self._cleaned(
            gradient - multipliers @ self._tight,
            np.abs(gradient) + np.abs(multipliers) @ np.abs(self._tight),
        )
        slopes[self._n + self._rows] = multipliers
        useful = np.flatnonzero(self._held & (slopes != 0) & (_ahead(room, -slopes) > 0))
        useful = useful[np.argsort(-np.abs(slopes[useful]), kind="stable")]
        if self._stalls > 2 * len(multipliers) + 5:  # chance ends a cycle at one vertex
            useful = np.random.default_rng(self._stalls).permutation(useful)
        for entering in useful.tolist():
            step = self._move(entering, -np.sign(slopes[entering]), gradient, room)
            if step is not None:
                self._stalls = 0 if step else self._stalls + 1
                return step, multipliers
        return None, multipliers

    def _move(self, entering: int, sign: float, gradient: Floats, room: Floats) -> float | None:
        """Move a held variable until a bound is met. None for an endless move without gain."""
        push = np.zeros(len(self._held))
        push[entering] = sign
        edge, reach = self._solve(push)[0], np.zeros(self._n)
        reach[self._cols] = self._inverse_sizes @ (np.abs(self._tight) @ np.abs(edge))
        edge = self._without_noise(edge, reach, self._tight, push[self._n + self._rows])
        terms = np.concatenate([np.abs(edge), self._sizes @ np.abs(edge)])
        rates = self._cleaned(np.concatenate([edge, self._matrix @ edge]), terms)
        rates = np.where(self._held, push, rates)
        # A variable beyond a bound stops the move on its way back, and not on its way out.
        ahead, behind = _ahead(room, rates), _ahead(room, -rates)
        distances = np.where(behind < 0, -behind, np.where(ahead < 0, np.inf, ahead))
        moving = np.flatnonzero(rates)
        steps = distances[moving] / np.abs(rates[moving])
        if steps.min() == np.inf:
            self.proof = edge
            return np.inf if self._cleaned(gradient @ edge, np.abs(gradient * edge).sum()) else None
        first = moving[steps == steps.min()]
        leaving = first[(terms[first] / np.abs(rates[first])).argmin()]
        self._held[entering], self._given[entering] = False, 0.0
        at_upper = (rates[leaving] > 0) != (behind[leaving] < 0)
        self._held[leaving], self._given[leaving] = True, self._bounds[int(at_upper), leaving]
        if leaving != entering:
            self._factor()
        return float(steps.min())

    def _without_noise(
        self, solution: Floats, reach: Floats, matrix: Floats, rhs: Floats
    ) -> Floats:
        """A solution of equations, less the entries that rounding in the data can explain.

        A relative change of the data moves each entry by up to that share of its `reach`.
        """
        cleaned = self._cleaned(solution, reach)
        if (cleaned == solution).all():
            return solution
        errors = self._cleaned(matrix @ cleaned - rhs, 2 * np.abs(matrix) @ np.abs(cleaned))
        return solution if errors.any() else cleaned

    def _cleaned(self, sums: Floats, terms: Floats) -> Floats:
        return np.where(np.abs(sums) > self._tolerance * terms, sums, 0.0)


def _ahead(room: Floats, rates: Floats) -> Floats:
    """Each variable's room on the side to which it moves."""
    return np.where(rates > 0, room[1], room[0])
