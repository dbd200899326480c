"""A MILP that says how a solution's scenarios lie against those of known solutions.

A binary says that an entry is at or below a level, and each comparison is a few clauses over such
binaries. Within one, the levels of an entry form a chain; chains that all share slow solvers down.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import groupby, pairwise

import numpy as np
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.set_optimization.scenarios.scenario_steps import ScenarioSteps
from pyomo_setopt.solvers.programs import LinearProgram

_Clause = list[tuple[int, int, float]]
"""Triples of a point, an axis and a level, of which one must hold."""


class ScenarioRows:
    """The model, a variable for each entry's steps from the solution `anchor`, and the clauses.

    `ends` holds the least and the most of those steps.
    """

    def __init__(
        self, program: LinearProgram, lattice: ScenarioSteps, anchor: Floats, ends: Floats
    ) -> None:
        self._program, self._lattice, self._anchor = program, lattice, anchor
        self._low, self._high = ends
        self.extend(program)
        self._is_binary: list[bool] = []
        self._rows: list[tuple[list[int], list[float], float]] = []
        """The columns, the coefficients and the upper limit of each."""
        self.is_impossible = False

    def extend(self, program: LinearProgram) -> None:
        """Before any clause: take this program, whose first variables are the model's."""
        self._program = program
        self._entries = program.n_cols + np.arange(self._low.size).reshape(self._low.shape)

    def withstand(self, other: Floats, scenario: int | None, is_weak: bool) -> None:
        """Some point of `other` dominates none of ours; or that of one scenario, not ours there.

        With `is_weak`, a point dominates only what it beats in every entry.
        """
        points = self._lattice.at(other)
        chosen = outermost(points) if scenario is None else [scenario]
        below, within = (self._table(other, points[chosen], strictly=s) for s in (True, False))
        ours = range(len(points)) if scenario is None else [scenario]
        self._one_of(
            [within[k][s] for s in ours]
            if is_weak
            else [[*below[k][s], literal] for s in ours for literal in within[k][s]]
            for k in range(len(chosen))
        )

    def precede(self, other: Floats, is_upper: bool) -> None:
        """The set precedes that of the solution `other`."""
        for pairs in self._pairs(other, is_upper, strictly=False, by_ours=is_upper):
            self._one_of([[literal] for literal in pair] for pair in pairs)

    def escape(self, other: Floats, sides: tuple[bool, ...]) -> None:
        """The set of the solution `other` does not precede it, under one of the relations.

        Under "upper", one of the other's points lies above each of ours in some entry. Under
        "lower", one of ours lies below each of the other's in some entry.
        """
        tables = (self._pairs(other, side, strictly=True, by_ours=not side) for side in sides)
        self._one_of(option for table in tables for option in table)

    def reach(self, weights: Floats, level: float) -> None:
        """Some point has weights @ z <= level, nearly; the weights are not negative."""
        rates = weights * self._lattice.steps
        tops, bottoms = ((rates * end).sum(axis=1) for end in (self._high, self._low))
        rooms = level - self._lattice.at(self._anchor) @ weights
        rooms += tolerances.SOLVED_VALUE * (tops - bottoms) + tolerances.ROW * abs(level)
        if (tops > rooms).all():
            switches = {s: self._column(is_binary=True) for s in np.flatnonzero(bottoms <= rooms)}
            for s, switch in switches.items():
                values = [*rates[s].tolist(), tops[s] - rooms[s]]
                self._rows.append(([*self._entries[s].tolist(), switch], values, tops[s]))
            self._at_least_one(list(switches.values()))

    def program(self) -> LinearProgram:
        low, high, added = self._low.ravel(), self._high.ravel(), self._is_binary
        whole = self._program.with_columns(len(low), low - 1, high + 1)
        whole = whole.with_columns(len(added), 0, 1, added)
        rows = self._lattice.rows.reshape(len(low), -1)
        level, noise = rows @ self._anchor, tolerances.DATA * np.abs(rows) @ np.abs(self._anchor)
        own = sparse.eye_array(len(low), len(low) + len(added))
        rows = np.pad(rows, ((0, 0), (0, self._program.n_cols - rows.shape[1])))
        ties = sparse.hstack([sparse.csr_array(rows), -own])
        whole = whole.followed_by(LinearProgram.build(ties, level, level, noise=noise))
        if not self._rows:
            return whole
        columns, values, upper = zip(*self._rows, strict=True)
        entries = np.concatenate(values), np.concatenate(columns), np.cumsum([0, *map(len, values)])
        return whole.with_rows(sparse.csr_array(entries, (len(upper), whole.n_cols)), upper=upper)

    def cost(self, weights: Floats) -> Floats:
        """The cost with these weights on the entries' steps."""
        cost = np.zeros(self._program.n_cols + self._low.size + len(self._is_binary))
        cost[self._entries] = weights
        return cost

    def _pairs(
        self, other: Floats, is_upper: bool, *, strictly: bool, by_ours: bool
    ) -> list[list[_Clause]]:
        """For each point of one set and each of the other, the levels that put ours below."""
        points = self._lattice.at(other)
        points = points[outermost(points if is_upper else -points)]
        table = self._table(other, points, strictly=strictly)
        return [list(column) for column in zip(*table, strict=True)] if by_ours else table

    def _table(self, other: Floats, points: Floats, *, strictly: bool) -> list[list[_Clause]]:
        moved = np.round(self._lattice.rows @ (other - self._anchor))
        most = (self._lattice.most(points, other, strictly=strictly) + moved).tolist()
        return [[[(s, *each) for each in enumerate(row)] for s, row in enumerate(b)] for b in most]

    def _one_of(self, options: Iterable[list[_Clause]]) -> None:
        """All the clauses of one option hold."""
        possible = []
        for option in options:
            unsure = [c for c in option if all(level < self._high[s, i] for s, i, level in c)]
            if not unsure:
                return
            clauses = [
                [(s, i, level) for s, i, level in c if level >= self._low[s, i]] for c in unsure
            ]
            possible += [clauses] if all(clauses) else []
        switches = [self._column(is_binary=False) for _ in possible]
        literals = sorted(
            {literal for option in possible for clause in option for literal in clause}
        )
        flags = {literal: self._column(is_binary=True) for literal in literals}
        for switch, clauses in zip(switches, possible, strict=True):
            for clause in clauses:
                columns = [switch, *{flags[literal] for literal in clause}]
                self._rows.append((columns, [1.0, *[-1.0] * (len(columns) - 1)], 0.0))
        for place, group in groupby(literals, lambda literal: literal[:2]):
            chain, top = list(group), float(self._high[place])
            columns, levels = [flags[each] for each in chain], [each[2] for each in chain]
            values = [1.0, *np.diff([*levels, top])]
            self._rows.append(([int(self._entries[place]), *columns], values, top + 0.5))
            for column, level in zip(columns[:-1], levels, strict=False):  # for simple presolvers
                self._rows.append(
                    ([int(self._entries[place]), column], [1, top - level], top + 0.5)
                )
            self._rows += [([a, b], [1.0, -1.0], 0.0) for a, b in pairwise(columns)]
        self._at_least_one(switches)

    def _at_least_one(self, columns: list[int]) -> None:
        self.is_impossible |= not columns
        self._rows += [(columns, [-1.0] * len(columns), -1.0)] if columns else []

    def _column(self, *, is_binary: bool) -> int:
        self._is_binary.append(is_binary)
        return self._program.n_cols + self._low.size + len(self._is_binary) - 1


def outermost(points: Floats) -> list[int]:
    """The places of the points that lie below no other, with one of equal ones."""
    below = (points[:, None] <= points).all(axis=2)
    is_earlier = np.tri(len(points), k=-1, dtype=bool)
    return np.flatnonzero(~(below & (~below.T | is_earlier)).any(axis=1)).tolist()
