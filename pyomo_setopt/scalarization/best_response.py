"""The LP of the "exists" sides: their best points against a given vector."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats, cleaned_product, unit_vector
from pyomo_setopt.errors import SolverError
from pyomo_setopt.geometry.bodies import LP, Lifted, of_nonempty_set
from pyomo_setopt.solvers import Solver
from pyomo_setopt.solvers.programs import LinearProgram, Solution
from pyomo_setopt.status import Status


class Answer(NamedTuple):
    """The least largest entry, the point of each set, and the size of each entry's terms.

    The value is the LP's own. Worked out from the points, it would carry the rounding error of
    the largest entry's terms, which may exceed everything in the entry that decides it.
    """

    value: float
    points: list[Floats]
    terms: Floats
    lifted: Floats
    """The LP's variables, without the largest entry."""


class BestResponse:
    """Minimises the largest entry of `target + sum(weights @ y)` over a point y of each set."""

    def __init__(self, sets: Sequence[tuple[Floats, Lifted]], solver: Solver) -> None:
        self._sets = [lifted for _, lifted in sets]
        self._origin = sum(weights @ lifted.offset for weights, lifted in sets)
        matrix = np.hstack([cleaned_product(weights, lifted.matrix) for weights, lifted in sets])
        self._matrix, self._sizes, self._solver = matrix, np.abs(matrix), solver
        program = LinearProgram.side_by_side(
            [lifted.program for lifted in self._sets]
        ).with_columns()
        self._rows = program.n_rows + np.arange(len(matrix))
        self._program = program.with_rows(np.column_stack([matrix, -np.ones(len(matrix))]))
        self._lp = LP(self._program, solver)
        self._cost = unit_vector(program.n_cols, -1)

    def against(self, target: Floats) -> Answer | None:
        """The best answer, or None if the minimum is -inf."""
        shifted = target + self._origin
        self._lp.set_row_bounds(self._rows, -np.inf, -shifted)
        solution = of_nonempty_set(self._lp.minimize(self._cost))
        if solution.status is not Status.UNBOUNDED:
            terms = self._terms(solution, shifted)
            if terms.max() > tolerances.MIXED_UNITS * terms[terms > 0].min(initial=np.inf):
                solution = of_nonempty_set(self._lp.sharpened(self._cost, solution))
        if solution.status is Status.UNBOUNDED:
            if not self._is_stuck.any():
                return None
            solution = self._by_stuck_entries(shifted)
        ends = np.cumsum([lifted.program.n_cols for lifted in self._sets])
        pieces = zip(self._sets, np.split(solution.x, ends)[:-1], strict=True)
        points = [lifted.point(u) for lifted, u in pieces]
        return Answer(solution.value, points, self._terms(solution, shifted), solution.x[:-1])

    def _terms(self, solution: Solution, shifted: Floats) -> Floats:
        return self._sizes @ np.abs(solution.x[:-1]) + np.abs(shifted)

    @cached_property
    def _is_stuck(self) -> Flags:
        """Whether each entry cannot fall for ever unless another rises.

        The minimum is -inf if none is stuck. Unlike the LP, this compares no two entries, so a
        rate in a small unit cannot hide in the rounding of a large one.
        """
        sets = LinearProgram.side_by_side([lifted.program for lifted in self._sets])
        lp = LP(sets.recession().with_rows(self._matrix, upper=0.0), self._solver)
        falls = (lp.sharpened(entry, lp.minimize(entry)) for entry in self._matrix)
        return np.array([fall.status is not Status.UNBOUNDED for fall in falls])

    def _by_stuck_entries(self, shifted: Floats) -> Solution:
        """The stuck entries decide the value, and the others are then brought down to it."""
        program = self._program
        for counts in (self._is_stuck, True):
            lp = LP(program, self._solver)
            lp.set_row_bounds(self._rows, -np.inf, np.where(counts, -shifted, np.inf))
            solution = of_nonempty_set(lp.sharpened(self._cost, lp.minimize(self._cost)))
            if solution.status is Status.UNBOUNDED:
                raise SolverError(
                    "Rounding in the sets' rays hides whether the value is finite. "
                    "Pass a direction whose entries are in proportion to the sets' units."
                )
            program = replace(program, col_lower=np.append(program.col_lower[:-1], solution.value))
        return solution


def answers_rays(weights: Floats, lifted: Lifted, rays: Floats, solver: Solver) -> bool:
    """Whether a weighted set can recede at least as fast as each of these weighted rays rises."""
    rays = rays[(rays > 0).any(axis=1)]
    if not len(rays):
        return True
    cone = Lifted(lifted.matrix, 0 * lifted.offset, lifted.program.recession())
    response = BestResponse([(weights, cone)], solver)
    sizes = np.abs(weights) @ np.abs(cone.matrix)
    for ray in rays:
        margin = np.zeros(len(ray))
        while (answer := response.against(ray - margin)) is not None and answer.value > 0:
            terms = answer.terms + sizes @ _sources(cone.program, answer.lifted)
            wider = widened(margin, tolerances.ROUNDING * terms, answer.value)
            if wider is None:
                return False
            margin = wider
    return True


def _sources(cone: LinearProgram, ray: Floats) -> Floats:
    """The size, in its own unit, of the least terms from which each entry of a ray may be left."""
    rows, columns = cone.entry_rows, cone.matrix.indices
    high, low, terms = cone.activities(ray)
    is_tight = (np.abs(high + low) <= tolerances.ROUNDING * terms)[rows] & (ray != 0)[columns]
    sizes, least = np.abs(cone.matrix.data[is_tight]), np.full(len(ray), np.inf)
    np.minimum.at(least, columns[is_tight], terms[rows[is_tight]] / sizes)
    return np.nan_to_num(least, posinf=0.0)


def widened(margin: Floats, rounding: Floats, value: float) -> Floats | None:
    """Margins that cover each entry's `rounding`, unless they cannot bring `value` down to 0."""
    return np.maximum(margin, 2 * rounding) if (rounding - margin).max() >= value else None
