"""Points that a design's set must keep, and the solves over the designs that keep them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pyomo_setopt.arrays import Floats, cleaned_product
from pyomo_setopt.fronts import Ended
from pyomo_setopt.set_optimization.problems import MovingBounds
from pyomo_setopt.set_optimization.work import Worker
from pyomo_setopt.solvers import Session, Solution, open_session
from pyomo_setopt.status import Status


class Pin(NamedTuple):
    """A point that F(x) + C must hold, and the size of the terms that made it."""

    point: Floats
    sizes: Floats


class Pinned:
    """The problem with `count` points of F(x), of which the first ones lie below pins."""

    def __init__(self, worker: Worker, problem: MovingBounds, count: int) -> None:
        self._worker, self._given, self._count = worker, problem, count
        self._problem = copies = problem.copies(count).simplified()
        self._normals = normals = worker.cone.normals
        blocks = np.split(copies.costs, count)
        rows = sparse.vstack([sparse.csr_array(cleaned_product(normals, b)) for b in blocks])
        self._rows = copies.program.n_rows + np.arange(rows.shape[0])
        self._session = open_session(copies.program.with_rows(rows), worker.solver)
        self._limits = np.full(len(self._rows), np.inf)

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
            limits = np.full(len(self._rows), np.inf)
            limits[:size] = np.ravel([self._limit(pin, share) for pin in pins])
            if (limits != self._limits).any():
                self._session.set_row_bounds(self._rows, -np.inf, limits)
                self._limits = limits
            return self._session

        found = self._worker.minimize_within(limited, cost, accuracy=accuracy)
        if found.status is Status.UNBOUNDED and tilt is None:
            raise Ended(Status.UNBOUNDED)
        return found

    def _limit(self, pin: Pin, share: float) -> Floats:
        normals = self._normals
        return normals @ (pin.point - self._given.offset) + share * np.abs(normals) @ pin.sizes

    def joint(self, found: Solution, place: int = -1) -> Floats:
        """The decisions and the inner variables of one of the points."""
        x, inner = np.split(found.x, [self._given.program.n_cols])
        return np.concatenate([x, np.split(inner, self._count)[place]])
