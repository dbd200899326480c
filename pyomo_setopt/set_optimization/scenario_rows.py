"""A MILP that says how a solution's scenarios lie against those of known solutions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, Integers
from pyomo_setopt.geometry import local_upper_bounds
from pyomo_setopt.set_optimization.scenario_steps import ScenarioSteps
from pyomo_setopt.solvers import LinearProgram


class ScenarioRows:
    """The model, a variable for each entry's steps from the solution `anchor`, and binaries.

    `ends` holds the least and the most of those steps.
    """

    def __init__(
        self, program: LinearProgram, lattice: ScenarioSteps, anchor: Floats, ends: Floats
    ) -> None:
        self._program, self._lattice, self._anchor = program, lattice, anchor
        self._low, self._high = ends
        self._entries = program.n_cols + np.arange(self._low.size).reshape(self._low.shape)
        self._size = program.n_cols + self._low.size
        self._rows: list[tuple[Integers, Floats, float, float]] = []
        self.is_impossible = False

    def precede(self, other: Floats, is_upper: bool) -> None:
        """The set precedes that of the solution `other`."""
        most = self._most(self._lattice.at(other), other, strictly=False)
        if is_upper:
            for s, entries in enumerate(self._entries):
                self._one_of(entries, most[:, s], self._low[s], self._high[s])
            return
        for limits in most[_outermost(-self._lattice.at(other))]:
            switches = self._choice((limits >= self._low).all(axis=1))
            for s, switch in switches.items():
                self._switched(s, range(limits.shape[1]), {}, limits[None], switch)

    def escape(self, other: Floats, is_upper: bool) -> None:
        """The set of the solution `other` does not precede it.

        Under "upper", one of the other's points lies above each of ours in some entry. Under
        "lower", one of ours lies below a local upper bound of the other's.
        """
        points = self._lattice.at(other)
        limits = points[_outermost(points)] if is_upper else local_upper_bounds(points)
        most = self._most(limits, other, strictly=True)
        fits = most >= self._low
        if is_upper:
            chosen = self._choice(fits.any(axis=2).all(axis=1))
            for s in range(len(points) * bool(chosen)):
                for axis, switch in self._choice(fits[list(chosen), s].any(axis=0)).items():
                    self._switched(s, [axis], chosen, most, switch)
        else:
            chosen = self._choice(fits.all(axis=2).any(axis=1))
            for s, switch in self._choice(fits.all(axis=2).any(axis=0)).items():
                self._switched(s, range(points.shape[1]), chosen, most, switch)

    def reach(self, weights: Floats, level: float) -> None:
        """Some point has weights @ z <= level, nearly; the weights are not negative."""
        rates = weights * self._lattice.steps
        rooms = level - self._lattice.at(self._anchor) @ weights
        tops, sizes = (
            (rates * self._high).sum(axis=1),
            (rates * (self._high - self._low)).sum(axis=1),
        )
        rooms += tolerances.ROUNDED_SOLUTION * sizes + tolerances.LP_VALUE * abs(level)
        if (tops > rooms).all():
            for s, switch in self._choice((rates * self._low).sum(axis=1) <= rooms).items():
                columns = np.append(self._entries[s], switch)
                self._rows.append(
                    (columns, np.append(rates[s], tops[s] - rooms[s]), -np.inf, tops[s])
                )

    def program(self) -> LinearProgram:
        low, high, given = self._low.ravel(), self._high.ravel(), self._program
        count, rows = self._size - given.n_cols - len(low), self._lattice.rows.reshape(len(low), -1)
        steps = LinearProgram.build(np.zeros((0, len(low))), col_lower=low - 1, col_upper=high + 1)
        binaries = LinearProgram.build(np.zeros((0, count)), col_lower=0, col_upper=1, integer=True)
        level, terms = rows @ self._anchor, np.abs(rows) @ np.abs(self._anchor)
        ties = sparse.hstack(
            [sparse.csr_array(rows), -sparse.eye_array(len(low), len(low) + count)]
        )
        whole = LinearProgram.side_by_side([given, steps, binaries])
        whole = whole.followed_by(
            LinearProgram.build(ties, level, level, noise=tolerances.DATA * terms)
        )
        if not self._rows:
            return whole
        columns, values, lower, upper = zip(*self._rows, strict=True)
        starts = np.cumsum([0, *map(len, columns)])
        entries = np.concatenate(values), np.concatenate(columns), starts
        return whole.with_rows(sparse.csr_array(entries, (len(lower), self._size)), lower, upper)

    def cost(self, weights: Floats) -> Floats:
        """The cost with these weights on the entries' steps."""
        cost = np.zeros(self._size)
        cost[self._entries] = weights
        return cost

    def _most(self, limits: Floats, other: Floats, *, strictly: bool) -> Floats:
        moved = np.round(self._lattice.rows @ (other - self._anchor))
        most = self._lattice.most(limits, other, strictly=strictly) + moved
        return np.clip(most, self._low - 1, self._high)

    def _choice(self, is_possible: Any) -> dict[int, int]:
        """Binaries that sum to 1: the column of each possible option, by its place."""
        places = np.flatnonzero(is_possible).tolist()
        columns = self._size + np.arange(len(places))
        self._size += len(places)
        self._rows.append((columns, np.ones(len(places)), 1.0, 1.0))
        self.is_impossible |= not places
        return dict(zip(places, columns.tolist(), strict=True))

    def _one_of(self, entries: Integers, most: Floats, low: Floats, high: Floats) -> None:
        """All these entries keep to one row of `most`."""
        if not (most >= high).all(axis=1).any():
            chosen = self._choice((most >= low).all(axis=1))
            for axis, entry in enumerate(entries.tolist() if chosen else ()):
                self._limit(entry, chosen, most[:, axis])

    def _switched(
        self, s: int, axes: Sequence[int], chosen: dict[int, int], most: Floats, switch: int
    ) -> None:
        """If the switch is on, these entries of point s keep to the chosen row of `most`."""
        for axis in axes:
            entry, top = int(self._entries[s, axis]), float(self._high[s, axis])
            self._limit(entry, chosen, most[:, s, axis], (switch, top))

    def _limit(
        self, entry: int, chosen: dict[int, int], most: Floats, off: tuple[int, float] | None = None
    ) -> None:
        levels = most[list(chosen) or [0]]
        least = float(levels.min())
        columns, values = [entry, *chosen.values()], [1.0, *(least - levels[: len(chosen)])]
        if off is not None:
            columns, values, least = [*columns, off[0]], [*values, off[1] - least], off[1]
        self._rows.append((np.array(columns), np.array(values), -np.inf, least + 0.5))


def _outermost(points: Floats) -> list[int]:
    """The places of the points that lie below no other, with one of equal ones."""
    below = (points[:, None] <= points).all(axis=2)
    return np.flatnonzero(
        ~(below & (~below.T | np.tri(len(points), k=-1, dtype=bool))).any(axis=1)
    ).tolist()
