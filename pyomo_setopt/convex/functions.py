"""A convex program: a linear one, with functions that are linear in its variables and atoms."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, entry_rows
from pyomo_setopt.convex.atoms import Atoms
from pyomo_setopt.convex.kinds import Squares
from pyomo_setopt.solvers.programs import LinearProgram, implied_bounds, variable_units


@dataclass(frozen=True, eq=False)
class Function:
    """row @ v + constant, where v holds x and then the atoms."""

    atoms: Atoms
    row: Floats
    constant: float = 0.0

    @classmethod
    def linear(cls, atoms: Atoms, cost: Floats, constant: float = 0.0) -> Function:
        return cls(atoms, atoms.padded(cost), constant)

    @property
    def cost(self) -> Floats:
        """The coefficients of x."""
        return self.row[: self.atoms.n_variables]

    @cached_property
    def is_linear(self) -> bool:
        return not self.row[self.atoms.n_variables :].any()

    def at(self, x: Floats) -> tuple[float, Floats]:
        """The value and a subgradient. The value is +inf where there is none."""
        values, gradients = self.at_each(x[None])
        return float(values[0]), gradients[0]

    def value(self, x: Floats) -> float:
        return float(values_of(self.row, self.atoms.lift(x)) + self.constant)

    def at_each(self, points: Floats) -> tuple[Floats, Floats]:
        if self.is_linear:
            return points @ self.cost + self.constant, np.broadcast_to(self.cost, points.shape)
        v = self.atoms.lift(points)
        values, slopes = values_of(self.row, v) + self.constant, self.atoms.gradients(self.row, v)
        is_sound = np.isfinite(values) & np.isfinite(slopes).all(axis=1)
        return np.where(is_sound, values, np.inf), np.where(is_sound[:, None], slopes, 0.0)

    @cached_property
    def hessian(self) -> Any:
        """That of a quadratic function; None for any other."""
        atoms, n = self.atoms, self.atoms.n_variables
        used = np.flatnonzero(self.row[n:])
        has_divisor = np.diff(atoms.matrix.indptr)[atoms.heads[used] + 1].any()
        if not len(used) or has_divisor or {atoms.kinds[k] for k in used} != {Squares}:
            return None
        slots = np.setdiff1d(np.flatnonzero(self.row[n + atoms.owners]), atoms.heads)
        rows, weights = atoms.matrix[slots], self.row[n + atoms.owners[slots]]
        if rows[:, n:].nnz:
            return None
        return 2 * rows[:, :n].T @ sparse.diags_array(weights) @ rows[:, :n]


@np.errstate(all="ignore")
def values_of(rows: Floats, v: Floats) -> Floats:
    """rows @ v, in which an atom counts only where it has a coefficient; +inf outside a domain."""
    total = np.where(rows != 0, rows * v, 0.0).sum(axis=-1)
    return np.where(np.isfinite(total), total, np.inf)


class Rows(NamedTuple):
    """matrix @ v <= rhs."""

    matrix: sparse.csr_array
    rhs: Floats

    @classmethod
    def stacked(cls, *parts: Rows) -> Rows:
        kept = [part for part in parts if len(part.rhs)] or [parts[0]]
        if len(kept) == 1:
            return kept[0]
        matrix = sparse.vstack([part.matrix for part in kept], format="csr")
        return cls(matrix, np.concatenate([part.rhs for part in kept]))


@dataclass(frozen=True, eq=False)
class ConvexProgram:
    """Minimise `objectives` @ v + `constants` over the program, under further `constraints`.

    The `definitions` hold wherever the atoms have their true, finite values.
    """

    program: LinearProgram
    atoms: Atoms
    objectives: Floats
    constants: Floats
    constraints: Rows
    definitions: Rows

    @classmethod
    def linear(cls, program: LinearProgram, cost: Floats, constant: float) -> ConvexProgram:
        none = Rows(sparse.csr_array((0, len(cost))), np.zeros(0))
        return cls(program, Atoms(len(cost), []), cost[None], np.array([constant]), none, none)

    @property
    def is_polyhedral(self) -> bool:
        return not len(self.constraints.rhs)

    @cached_property
    def criterion(self) -> Function:
        """The first objective."""
        return Function(self.atoms, self.objectives[0], float(self.constants[0]))

    def excesses(self) -> list[Function]:
        """The constraints, as functions that are at most 0."""
        pairs = zip(self.constraints.matrix.toarray(), self.constraints.rhs, strict=True)
        return [Function(self.atoms, row, -limit) for row, limit in pairs]

    def outcome(self, x: Floats) -> Floats:
        return values_of(self.objectives, self.atoms.lift(x)) + self.constants

    def violation(self, x: Floats) -> float:
        """The most by which x breaks a constraint."""
        excesses = self.constraints.matrix @ self.atoms.lift(x) - self.constraints.rhs
        return float(excesses.max(initial=self.program.violation(x)))

    def moved(self, shift: Floats, units: Floats) -> ConvexProgram:
        """The same problem in z, where x = shift + units * z."""
        origin, factors = self.atoms.padded(shift), self.atoms.padded(units, 1.0)
        scaling = sparse.diags_array(factors)
        return ConvexProgram(
            self.program.moved(shift, units),
            self.atoms.moved(origin, factors),
            self.objectives * factors,
            self.constants + self.objectives @ origin,
            *(Rows(m @ scaling, b - m @ origin) for m, b in (self.constraints, self.definitions)),
        )

    def over(self, unit: float) -> ConvexProgram:
        return replace(self, objectives=self.objectives / unit, constants=self.constants / unit)

    def lengths(self, x: Floats) -> Floats:
        """A typical move from x for each variable, by the linear rows and the atoms' arguments."""
        v = self.atoms.scaled(x, np.ones(len(x)))[0]
        rows, reaches = self._reaches(v, self.constraints.rhs - self.constraints.matrix @ v)
        near = self.program.checked_copy().moved(x, np.ones(len(x)))
        near = near.relaxed()
        widths = np.ptp(bounds := implied_bounds(near), axis=0)
        units = variable_units(near.with_rows(rows, -reaches, reaches), bounds)
        return np.where(widths > tolerances.ROW * np.abs(x), np.minimum(units, widths), units)

    def widths(self) -> Floats:
        """For each variable, the move that takes up a nonlinear constraint's whole limit."""
        rows, reaches = self._reaches(None, self.constraints.rhs)
        widths = np.full(rows.shape[1], np.inf)
        np.minimum.at(widths, rows.indices, reaches[entry_rows(rows)] / np.abs(rows.data))
        return widths

    def _reaches(self, v: Floats | None, slacks: Floats) -> tuple[sparse.csr_array, Floats]:
        """Arguments in x, and how far they move from v, or from 0, to take up these slacks."""
        matrix, rooms = self.constraints.matrix, np.zeros(self.atoms.width)
        np.maximum.at(rooms, matrix.indices, np.abs(slacks[entry_rows(matrix)] / matrix.data))
        reaches = self.atoms.reaches(v, rooms)
        known = np.flatnonzero(reaches)
        return self.atoms.matrix[known][:, : self.atoms.n_variables], reaches[known]
