"""A convex subproblem by a local solver, and the lower bound that its point proves."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize, nnls

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.convex.functions import Function

_OUTSIDE = 1e20  # what SLSQP is told outside a function's domain


@dataclass(frozen=True, eq=False)
class Subproblem:
    """Minimise `objective` with constraints <= 0, lower <= rows @ x <= upper, and x in a box."""

    objective: Function
    constraints: Sequence[Function]
    rows: Floats
    lower: Floats
    upper: Floats
    box: Floats
    box_is_tight: bool = False

    def excesses(self, x: Floats) -> tuple[Floats, Floats]:
        """The values at x of all constraints in the form g <= 0, and their gradients."""
        above, below = np.isfinite(self.upper), np.isfinite(self.lower)
        activity = self.rows @ x
        pairs = [constraint.at(x) for constraint in self.constraints]
        values: list[Any] = [
            [v for v, _ in pairs],
            (activity - self.upper)[above],
            (self.lower - activity)[below],
        ]
        gradients = np.vstack([*(g for _, g in pairs), self.rows[above], -self.rows[below]])
        return np.concatenate(values), gradients

    def is_feasible(self, x: Floats, tolerance: float) -> bool:
        values, gradients = self.excesses(x)
        lengths = tolerance * self.units(x) + tolerances.ROUNDING * np.abs(x)
        return bool((values <= np.abs(gradients) @ lengths).all())

    def units(self, x: Floats) -> Floats:
        """A typical length for each variable."""
        widths = self.box[1] - self.box[0]
        natural = np.maximum(np.abs(x), np.abs(x).max(initial=0.0) / 10) + (not x.any())
        usable = (widths > 0) & (self.box_is_tight | (widths < 100 * np.maximum(natural, 1)))
        return np.where(usable, widths, natural)

    def solve_locally(self, start: Floats) -> Floats:
        """SciPy's SLSQP from `start`, in variables and functions scaled to about 1."""
        start = np.clip(start, *self.box)
        units = self.units(start)
        nudged = np.clip(start + units / 10, *self.box)

        def scaled(function: Function, sign: float) -> dict[str, object]:
            values, slopes = zip(*map(function.at, (start, nudged)), strict=True)
            level = values[0] if sign > 0 and np.isfinite(values[0]) else 0.0
            factor = sign / (float(np.abs(np.array(slopes) * units).max(initial=0.0)) or 1.0)
            last: list = [None, None]

            def at(u: Floats) -> tuple[float, Floats]:
                if last[0] != (key := u.tobytes()):
                    value, gradient = function.at(np.clip(start + units * u, *self.box))
                    last[:] = (
                        key,
                        (min(value - level, _OUTSIDE) * factor, gradient * units * factor),
                    )
                return last[1]

            return {"fun": lambda u: at(u)[0], "jac": lambda u: at(u)[1]}

        constraints = [{"type": "ineq", **scaled(function, -1)} for function in self.constraints]
        constraints += self._scaled_rows(start, units)
        limits = ((self.box - start) / units).T if np.isfinite(self.box).any() else None
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore", RuntimeWarning)  # SLSQP steps a little past its bounds
            result = minimize(
                x0=np.zeros(len(start)),
                method="SLSQP",
                bounds=limits,
                constraints=constraints,
                options={"ftol": tolerances.LOCAL_SOLVE, "maxiter": 100 + 2 * len(start)},
                **scaled(self.objective, 1),
            )
        x = np.clip(start + units * result.x, *self.box)
        return x if np.isfinite(x).all() else start

    def _scaled_rows(self, start: Floats, units: Floats) -> list[dict[str, object]]:
        rows = self.rows * units
        lengths = np.abs(rows).max(axis=1, initial=0.0)
        used = lengths > 0
        rows, activity = rows[used] / lengths[used, None], self.rows[used] @ start
        lower, upper = (
            (side[used] - activity) / lengths[used] for side in (self.lower, self.upper)
        )
        equal = lower == upper
        above, below = np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal
        groups = {
            "eq": (rows[equal], lower[equal]),
            "ineq": (
                np.vstack([rows[below], -rows[above]]),
                np.append(lower[below], -upper[above]),
            ),
        }
        return [
            {"type": kind, "fun": lambda u, a=a, b=b: a @ u - b, "jac": lambda u, a=a: a}
            for kind, (a, b) in groups.items()
            if len(b)
        ]

    def bound_from(self, x: Floats) -> float:
        """A lower bound on the minimum, which is tight if x is optimal; -inf without a finite box.

        With any multipliers that are not negative the Lagrangian is convex and nowhere above the
        objective, so the least value of its tangent on the box is a bound.
        """
        value, slope = self.objective.at(x)
        values, gradients = self.excesses(x)
        if not np.isfinite(self.box).all() or not np.isfinite([value, *values]).all():
            return -np.inf
        units = self.units(x)
        active = values >= -tolerances.NEARLY_ACTIVE * (np.abs(gradients) @ units)
        values, gradients = values[active], gradients[active]
        at_lower, at_upper = np.abs(self.box - x) <= tolerances.NEARLY_ACTIVE * units
        walls = np.eye(len(x))
        normals = np.vstack([gradients, -walls[at_lower], walls[at_upper]])
        if len(values):
            try:
                multipliers = nnls((normals * units).T, -slope * units)[0][: len(values)]
            except RuntimeError:  # it did not converge
                return -np.inf
            value, slope = value + multipliers @ values, slope + multipliers @ gradients
        return float(value + (slope * (self.box - x)).min(axis=0).sum())
