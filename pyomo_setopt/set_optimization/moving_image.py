"""A polytope of scenarios under a matrix that moves, known by its support values alone."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse

from pyomo_setopt.arrays import Flags, Floats
from pyomo_setopt.errors import ModelError
from pyomo_setopt.fronts import Interrupted, LinearSubproblems, Settings, VectorProgram
from pyomo_setopt.fronts.extreme import find_extreme_points
from pyomo_setopt.geometry import Cone
from pyomo_setopt.set_optimization.problems import MovingPoints
from pyomo_setopt.solvers.programs import LinearProgram
from pyomo_setopt.status import Status


@dataclass(frozen=True, eq=False)
class MovingImage:
    """The points (levels + slopes @ x) @ (u, 1) with rows @ u <= rhs, or = where `equal`."""

    program: LinearProgram
    rows: sparse.csr_array
    rhs: Floats
    equal: Flags
    slopes: Floats
    levels: Floats
    cone: Cone
    _known: dict[bytes, MovingPoints] = field(default_factory=dict)

    @cached_property
    def joint(self) -> VectorProgram:
        """A problem whose objectives have the sizes of the points' coordinates."""
        return VectorProgram(self.program, np.abs(self.slopes).sum(axis=1), self.levels[:, -1])

    def near(self, x: Floats) -> MovingPoints:
        """The scenarios that are worst at x: those of the vertices of F(x) less the cone."""
        if x.tobytes() not in self._known:
            inner = LinearProgram.build(
                self.rows, np.where(self.equal, self.rhs, -np.inf), self.rhs
            )
            matrix, cone = self.levels + self.slopes @ x, self.cone
            problem = VectorProgram(inner, -matrix[:, :-1], -matrix[:, -1])
            model = LinearSubproblems(problem, cone.normals)
            image = find_extreme_points(model, cone, Settings(), weak=True)
            if image.status is Status.STOPPED:
                raise Interrupted(image.message)
            if not image.chosen or not cone.contains(image.directions).all():
                raise ModelError("The set of scenarios is empty or unbounded. Bound it.")
            worst = np.array([[*image.findings.solutions[i].unpacked(), 1] for i in image.chosen])
            slopes, levels = np.tensordot(worst, self.slopes, (1, 1)), worst @ self.levels.T
            self._known[x.tobytes()] = MovingPoints(self.program, slopes, levels, False)
        return self._known[x.tobytes()]

    def supports(self, weights: Floats, origin: Floats) -> VectorProgram:
        """As for `MovingPoints`, by the dual of the LP that finds each largest product."""
        count, lower = len(weights), np.where(self.equal, -np.inf, 0.0)
        slopes, levels = np.tensordot(weights, self.slopes, 1), weights @ self.levels
        each, gains = sparse.eye_array(count), levels[:, :-1].ravel()
        moves = sparse.csr_array(np.concatenate(slopes[:, :-1]))
        program = self.program.with_columns(count * len(lower), np.tile(lower, count))
        program = program.with_rows(
            sparse.hstack([-moves, sparse.kron(each, self.rows.T)]), gains, gains
        )
        costs = np.hstack([slopes[:, -1], np.kron(np.eye(count), self.rhs)])
        return VectorProgram(program, costs, levels[:, -1])
