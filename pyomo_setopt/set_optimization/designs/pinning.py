"""Points that a design's set must keep, and the solves over the designs that keep them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, cleaned_product, unit_vector
from pyomo_setopt.fronts import VectorProgram
from pyomo_setopt.set_optimization import Endless, MovingBounds, SetSubproblems
from pyomo_setopt.solvers import Session, open_session
from pyomo_setopt.solvers.programs import Solution
from pyomo_setopt.status import Status

_FEW_COLUMNS = 100


class Pin(NamedTuple):
    """A point that F(x) + C must hold, and the size of the terms that made it."""

    point: Floats
    sizes: Floats


def cone_rows(copies: VectorProgram, normals: Floats) -> sparse.csr_array:
    """The products of each copy's point with the normals, without their constants."""
    blocks = np.split(copies.costs, len(copies.costs) // normals.shape[1])
    return sparse.vstack([sparse.csr_array(cleaned_product(normals, b)) for b in blocks])


class Pinned:
    """The problem with `count` points of F(x), of which the first ones lie below pins."""

    def __init__(self, model: SetSubproblems, problem: MovingBounds, count: int) -> None:
        self._model, self._given, self._count = model, problem, count
        self._problem = copies = problem.copies(count).simplified()
        self._normals = model.cone.normals
        rows = cone_rows(copies, self._normals)
        self._rows = copies.program.n_rows + np.arange(rows.shape[0])
        self._program = copies.program.with_rows(rows)
        self._session = open_session(self._program, model.solver)
        self._bounds = np.full(len(self._rows), np.inf)
        self._margins = np.zeros(0)

    def minimize(
        self, pins: Sequence[Pin], weights: Floats, tilt: Floats | None = None, accuracy: float = 0
    ) -> Solution:
        """Minimise the last points, each along its row of `weights`, plus tilt @ x.

        Without a tilt, an unbounded sum shows that no set is minimal.
        """
        problem, size = self._problem, len(self._normals) * len(pins)
        cost = cleaned_product(weights.ravel(), problem.costs[len(problem.costs) - weights.size :])
        if tilt is not None:
            cost[: len(tilt)] += tilt

        def limited(share: float) -> Session:
            bounds = np.full(len(self._rows), np.inf)
            bounds[:size] = np.ravel([self._limit(pin, share) for pin in pins])
            self._margins = bounds[:size] - np.ravel([self._limit(pin, 0.0) for pin in pins])
            if (bounds != self._bounds).any():
                self._session.set_row_bounds(self._rows, -np.inf, bounds)
                self._bounds = bounds
            return self._session

        # At a vertex of a large LP, an exact pin is too degenerate for a solver.
        is_large = self._given.inner.n_cols > _FEW_COLUMNS and not problem.is_integer
        shares = tolerances.MARGINS[2 * is_large :]
        found = self._model.minimize_within(limited, cost, shares, accuracy=accuracy)
        if found.status is Status.UNBOUNDED and tilt is None:
            rays = open_session(self._program.recession(1.0), self._model.solver)
            rays.set_row_bounds(self._rows[:size], -np.inf, 0.0)
            raise Endless(self._model.minimize(rays, cost).x[: self._given.program.n_cols])
        return found

    def gain_from_margins(self) -> float:
        """What the last minimum owes, at least, to the margins of its pins."""
        duals = self._session.duals(self._rows[: len(self._margins)])
        return 0.0 if duals is None else float(np.abs(duals) @ self._margins)

    def _limit(self, pin: Pin, share: float) -> Floats:
        normals = self._normals
        return (
            normals @ (pin.point - self._problem.constants[: len(pin.point)])
            + share * np.abs(normals) @ pin.sizes
        )

    def joint(self, found: Solution, place: int = -1) -> Floats:
        """The decisions and the inner variables of one of the points."""
        x, inner = np.split(found.x, [self._given.program.n_cols])
        return np.concatenate([x, np.split(inner, self._count)[place]])


class Fixed:
    """The problem with the decisions held by rows, so that one solver serves every design."""

    def __init__(self, model: SetSubproblems, problem: MovingBounds, scale: Floats) -> None:
        self._model, self._used, self._normals = model, problem.used, model.cone.normals
        self._problem = joint = problem.joint.simplified()
        program = joint.program.relaxed()
        held = sparse.eye_array(program.n_cols + 1, format="csr")[self._used]
        steps = np.abs(self._normals) @ scale
        below = np.column_stack([cleaned_product(self._normals, joint.costs), -steps])
        program = program.with_columns(lower=0).with_rows(held).with_rows(below)
        self._rows = np.arange(joint.program.n_rows, program.n_rows)
        self._session = open_session(program, model.solver)

    def excess(self, solution: Floats, point: Floats) -> float:
        """How far a point lies outside this design's set plus the cone, as a share of the scale."""
        cost = unit_vector(len(solution) + 1, -1)
        found = self._minimize(solution, self._normals @ (point - self._problem.constants), cost)
        return found.value if found.status is Status.OPTIMAL else np.inf

    def least(self, solution: Floats, weights: Floats) -> float:
        """The least product of a point of this design's set with the weights; inf if unknown."""
        cost = np.append(cleaned_product(weights, self._problem.costs), 0.0)
        found = self._minimize(solution, np.full(len(self._normals), np.inf), cost)
        level = float(weights @ self._problem.constants)
        return found.value + level if found.status is Status.OPTIMAL else np.inf

    def _minimize(self, solution: Floats, bounds: Floats, cost: Floats) -> Solution:
        x = solution[self._used]
        self._session.set_row_bounds(self._rows, [*x, *[-np.inf] * len(bounds)], [*x, *bounds])
        return self._model.attempt(self._session, cost, accuracy=tolerances.SET_GAIN / 8)
