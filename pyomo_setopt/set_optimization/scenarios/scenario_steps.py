"""The outcomes of an integer model's scenarios, in whole steps of the cone's coordinates."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, Integers, cleaned_product, whole_where_near
from pyomo_setopt.errors import ModelError
from pyomo_setopt.fronts.nondominated import MOST_STEPS, common_step, variable_steps
from pyomo_setopt.geometry import Cone
from pyomo_setopt.set_optimization import MovingPoints
from pyomo_setopt.solvers.programs import LinearProgram


class NoLatticeError(ModelError):
    """The outcomes do not take finitely many steps; the message gives the cause and remedy."""


def steps_for(program: LinearProgram, needed: Integers, names: list[str]) -> dict[int, float]:
    """The step of each variable that has one, which all the `needed` ones must."""
    known = variable_steps(program)
    for column in needed.tolist():
        if column not in known:
            raise NoLatticeError(
                f"its points depend on the continuous variable {names[column]}. Make that an "
                "integer"
            )
    return known


@dataclass(frozen=True, eq=False)
class ScenarioSteps:
    """Coordinate i of point s is levels[s, i] + steps[s, i] * (rows[s, i] @ x).

    Between two solutions, each entry of rows @ x differs by an integer. Each has its own step.
    """

    rows: Floats
    steps: Floats
    levels: Floats
    level_terms: Floats

    @classmethod
    def of(cls, problem: MovingPoints, cone: Cone, names: list[str]) -> ScenarioSteps:
        joint, normals = problem.joint.simplified(), cone.normals
        rows = cleaned_product(normals, joint.costs.reshape(problem.slopes.shape))
        known = steps_for(joint.program, np.flatnonzero(rows.any(axis=(0, 1))), names)
        steps = np.zeros(rows.shape[:2])
        for place in np.ndindex(steps.shape):
            row = rows[place]
            step = common_step([(row[j], known[j]) for j in np.flatnonzero(row).tolist()])
            if step is None:
                largest = np.abs(row).max()
                raise NoLatticeError(
                    f"point {place[0]} has coefficients up to {largest:.3g} with too many digits "
                    "for a solver to tell its values apart. Round those of that coordinate to "
                    f"multiples of {10 ** np.ceil(np.log10(largest / MOST_STEPS)):g}"
                )
            steps[place] = step
        # A constant entry may have any step; that of its neighbours keeps the numbers plain.
        steps = np.where(steps > 0, steps, np.where(steps.any(axis=0), steps.max(axis=0), 1.0))
        levels = joint.constants.reshape(problem.levels.shape)
        levels, terms = levels @ normals.T, np.abs(levels) @ np.abs(normals).T
        return cls(whole_where_near(rows / steps[..., None]), steps, levels, terms)

    def at(self, x: Floats) -> Floats:
        return self.levels + self.steps * (self.rows @ x)

    def ties(self, x: Floats) -> Floats:
        """For each coordinate, the distance within which values near those of x are equal."""
        terms = self.level_terms + self.steps * (np.abs(self.rows) @ np.abs(x))
        finest = np.where(self.rows.any(axis=2), self.steps, np.inf).min(axis=0)
        least = tolerances.NEW_POINT * np.nan_to_num(finest, posinf=0.0)
        return np.clip(tolerances.ROUNDING / 2 * terms.max(axis=0), least, finest / 4)

    def most(self, bounds: Floats, x: Floats, *, strictly: bool) -> Floats:
        """For each row of `bounds`, the most steps from x that keep each entry at or below it."""
        room, ties = (bounds[:, None] - self.at(x)) / self.steps, self.ties(x) / self.steps
        return np.ceil(room - ties) - 1 if strictly else np.floor(room + ties)
