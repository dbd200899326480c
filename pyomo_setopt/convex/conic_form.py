"""One subproblem as a conic program in the scaled step from a point, and what its duals prove."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats, entry_rows, largest_terms
from pyomo_setopt.convex.atoms import Atoms
from pyomo_setopt.convex.functions import Rows, values_of
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.solvers import open_session
from pyomo_setopt.solvers.back_ends import ConeType, ConicProgram, run_clarabel
from pyomo_setopt.solvers.programs import LinearProgram
from pyomo_setopt.status import Status

_HORIZON = 4  # Newton steps, and at least so many units: how far an optimum may lie from a point
_SHORT_STEP = 0.1  # in the units of the cones, whose curvature holds that far
_MATCH = 1e-3  # share by which the dual of a cone may miss the dual of its atom
_BINDING_CONE = 1e-3  # ratio of a cone's dual to its slack from which it binds


class Face(NamedTuple):
    """The rows, variables and atoms with positive duals. They bind each optimum, and only those."""

    rows: Flags
    columns: Flags
    atoms: Flags


class Task(NamedTuple):
    """Minimise cost @ v + t subject to rows.matrix @ v - t * steps <= rows.rhs, on a face.

    Some rows are `equal`. Without `steps`, t is 0. The `reported` rows are those whose duals the
    caller reads. x lies within its `bounds`, and so within the `implied` ones.
    """

    atoms: Atoms
    cost: Floats
    rows: Rows
    equal: Flags
    reported: Flags
    steps: Floats | None
    bounds: Floats
    implied: Floats
    face: Face | None


class ConicForm:
    """Minimise cost @ d with rhs - A @ d in cones, where (v, t) = centre + units * d.

    The rows of A are the task's, those that keep to a face, and the cones' slots.
    """

    def __init__(self, task: Task, x: Floats, lengths: Floats, *, is_feasible: bool) -> None:
        """If x `is_feasible` for the check, the rows that it just misses are widened to it."""
        self._task, atoms, n = task, task.atoms, len(x)
        matrix, face = task.rows.matrix, task.face
        v, units, centring = atoms.scaled(x, lengths)
        used = task.cost != 0
        used[matrix.indices] = True
        used[n:] |= face is not None and face.atoms
        is_free = task.bounds[0] < task.bounds[1]
        is_free &= face is None or ~face.columns
        used[:n] = True
        used = atoms.used(used) & (is_free.all() or atoms.moving(is_free))
        self._is_free = np.append(used, task.steps is not None)
        self._cones = used[n:] & atoms.has_cone
        slots = np.flatnonzero(self._cones[atoms.owners])
        centring = centring if len(slots) == len(atoms.owners) else centring[slots]
        bent, at = centring @ atoms.matrix, centring @ (atoms.matrix @ v + atoms.offsets)
        steepest = np.zeros(len(v))
        np.maximum.at(steepest, bent.indices, np.abs(bent.data) * units[bent.indices])
        units[:n] /= np.maximum(steepest[:n], 1)
        room, equal = task.rows.rhs - matrix @ v, task.equal
        steps = np.zeros(len(room)) if task.steps is None else task.steps
        t = (-room[steps > 0] / steps[steps > 0]).max(initial=-np.inf) if steps.any() else 0.0
        room = np.where(is_feasible & ~equal, room.clip(0), room + t * steps)
        if face is not None:
            equal = equal | np.pad(face.rows, (0, len(room) - len(face.rows)))
            room = np.where(equal, 0.0, room.clip(0))
        sizes, rows = largest_terms(matrix, units), entry_rows(matrix)
        unit = (sizes[steps > 0] / steps[steps > 0]).max(initial=0.0) or 1.0
        self._centre, self._units = np.append(v, t), np.append(units, unit)
        sizes = np.maximum(np.maximum(sizes, unit * steps), room * ~equal)
        self._factors = 1 / np.where(sizes > 0, sizes, 1.0)
        self._owners = atoms.owners[slots]
        kept = sparse.csr_array((0, len(v))), np.zeros(0)
        if face is not None:
            kept = _keeping_to(face.atoms, atoms, self._owners, bent, at)
            self._cones &= ~(face.atoms & atoms.is_rigid)  # they would have no interior
            slots = np.flatnonzero(self._cones[self._owners])
            self._owners, bent, at = self._owners[slots], bent[slots], at[slots]
        stepped, first = np.flatnonzero(steps), len(room) + len(kept[1])
        self._rows = np.concatenate(
            [rows, stepped, len(room) + entry_rows(kept[0]), first + entry_rows(bent)]
        )
        self._columns = np.concatenate(
            [matrix.indices, np.full(len(stepped), len(v)), kept[0].indices, bent.indices]
        )
        scaled = matrix.data * self._factors[rows], -(steps * self._factors)[stepped]
        values = np.concatenate([*scaled, kept[0].data, -bent.data])
        self._values = values * self._units[self._columns]
        self._rhs = np.concatenate([room * self._factors, kept[1], at])
        self._equal = np.append(equal, kept[1] == 0)
        cost = np.append(task.cost, task.steps is not None)
        self.size = float(np.abs(cost * self._units).max()) or 1.0
        """By how much the cost changes for a step of 1."""
        self._cost, self._level = cost * self._units / self.size, float(cost @ self._centre)
        self.rounding = tolerances.ROUNDING * float(np.abs(cost) @ np.abs(self._centre))

    def _in_steps(self, bounds: Floats) -> Floats:
        n, ends = bounds.shape[1], np.outer([-np.inf, np.inf], np.ones(len(self._units)))
        ends[:, :n] = (bounds - self._centre[:n]) / self._units[:n]
        return np.where(self._is_free, ends, 0.0)

    @np.errstate(all="ignore")
    def solve(self, idle: Flags, deadline: Deadline, *, tee: bool) -> Status:
        """Solve with the `idle` variables held, and keep the step and the duals."""
        atoms, linear = self._task.atoms, len(self._equal)
        is_free = self._is_free & ~np.pad(idle, (0, len(self._units) - len(idle)))
        free, entries = np.flatnonzero(is_free), np.flatnonzero(is_free[self._columns])
        rows, rhs = self._rows[entries], self._rhs[:linear]
        is_broken = np.where(self._equal, np.abs(rhs), -rhs) > tolerances.NONLINEAR_ROW
        counts = (np.bincount(rows, minlength=linear)[:linear] > 0) | is_broken
        equal, unequal = np.flatnonzero(counts & self._equal), np.flatnonzero(counts & ~self._equal)
        ends = self._in_steps(self._task.bounds)[:, free] * [[-1], [1]]
        sides, bounded = np.nonzero(np.isfinite(ends))
        factors = 1 / np.maximum(ends[sides, bounded], 1)
        order = np.concatenate([equal, unequal, np.arange(linear, len(self._rhs))])
        places = np.zeros(len(self._rhs), dtype=np.intp)
        places[order] = np.arange(len(order))
        indices = (
            np.append(places[rows], len(order) + np.arange(len(bounded))),
            np.append((np.cumsum(is_free) - 1)[self._columns[entries]], bounded),
        )
        values = np.append(self._values[entries], (2 * sides - 1) * factors)
        cones = [(ConeType.ZERO, len(equal), 0.0), (ConeType.NONNEGATIVE, len(unequal), 0.0)]
        cones += [atoms.cone(k) for k in np.flatnonzero(self._cones).tolist()]
        program = ConicProgram(
            self._cost[free],
            sparse.csr_array((values, indices), shape=(len(order) + len(bounded), len(free))),
            np.append(self._rhs[order], ends[sides, bounded] * factors),
            [*cones, (ConeType.NONNEGATIVE, len(bounded), 0.0)],
        )
        if not all(np.isfinite(part).all() for part in (program.cost, values, program.rhs)):
            return Status.STOPPED
        claim = run_clarabel(program, deadline.remaining, tee=tee)
        if claim.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            return claim.status
        self._step, (self._duals, self._slacks) = 0 * self._cost, np.zeros((2, len(self._rhs)))
        self._step[free] = claim.x
        self._duals[order], self._slacks[order] = (
            claim.duals[: len(order)],
            claim.slacks[: len(order)],
        )
        binds = claim.duals[len(order) :] > claim.slacks[len(order) :]
        self._sides = np.full(len(idle), -1)
        self._sides[free[bounded[binds]]] = sides[binds]
        self._idle, self._reduced = idle, self._reduced_costs(self._duals)
        if not (np.abs([self._step, self._reduced]) < tolerances.INFINITE).all():
            return Status.STOPPED
        return Status.OPTIMAL if claim.status is Status.OPTIMAL else Status.APPROXIMATE

    def _reduced_costs(self, duals: Floats) -> Floats:
        return self._cost + np.bincount(
            self._columns, duals[self._rows] * self._values, len(self._cost)
        )

    def points(self) -> tuple[Floats, Floats]:
        """The solution with each variable on the bound that binds it, and as the solver left it."""
        bounds, n = self._task.bounds, len(self._sides)
        x = np.clip((self._centre + self._units * self._step)[:n], *bounds)
        return np.where(self._sides < 0, x, bounds[self._sides, np.arange(n)]), x

    def value(self) -> float:
        """What the solver takes for the minimum."""
        return self._level + self.size * float(self._cost @ self._step)

    def duals(self) -> Floats:
        """The duals of the task's reported rows."""
        reported = np.flatnonzero(self._task.reported)
        return self.size * self._duals[reported] * self._factors[reported]

    def gains(self) -> Floats:
        """For each variable at a bound, how fast the cost falls if it leaves that."""
        n = len(self._idle)
        is_low = np.where(self._idle, self._centre[:n] <= self._task.bounds[0], self._sides == 0)
        outwards = np.where(is_low, -1, 1)
        return np.where(self._is_free[:n], outwards * self._reduced[:n], -np.inf)

    def _of_cones(self, values: Floats) -> Floats:
        sizes = np.zeros(len(self._cones))
        np.maximum.at(sizes, self._owners, np.abs(values[len(self._equal) :]))
        return sizes

    def face(self) -> Face:
        atoms, count, n = self._task.atoms, len(self._factors), len(self._idle)
        rows = self._duals[:count] > self._slacks[:count]
        rows &= self._duals[:count] > tolerances.NONLINEAR_ROW
        columns = (self._sides >= 0) | (self._idle & (-self.gains() > tolerances.NONLINEAR_POINT))
        # A cone's slack is as large as its point; its distance from the boundary is gap / dual.
        duals = self._of_cones(self._duals)
        products = (self._duals * self._slacks)[len(self._equal) :]
        gaps = np.bincount(self._owners, products, len(duals))
        cones = duals**2 > _BINDING_CONE * np.maximum(gaps, tolerances.INTERIOR_POINT)
        binding = np.bincount(
            self._columns, np.pad(rows, (0, len(self._rhs)))[self._rows], atoms.width
        )
        smooth = np.pad(atoms.is_smooth & (binding[n : atoms.width] > 0), (n, 0))
        found = Face(rows, columns | atoms.used(smooth)[:n], cones)
        if (before := self._task.face) is not None:
            rows[: len(before.rows)] |= before.rows
            found = Face(rows, found.columns | before.columns, cones | before.atoms)
        return found

    def _terms(self, duals: Floats, power: int = 1) -> Floats:
        weighted = np.abs(duals[self._rows]) * np.abs(self._values) ** power
        return np.bincount(self._columns, weighted, len(self._cost)).astype(float)

    def _certificate(self) -> tuple[Floats, float, Floats]:
        """(r, c) with cost @ d >= r @ d + c for each feasible d, by weak duality; and the duals.

        A cone's dual is noise unless it matches its atom's dual. The atom's tangent then serves.
        """
        atoms, n, linear = self._task.atoms, len(self._idle), len(self._equal)
        is_curved = np.bincount(self._rows, self._columns >= n, len(self._rhs))[:linear] > 0
        is_curved[np.flatnonzero(self._task.reported)] = False
        duals = self._duals.copy()
        duals[:linear][is_curved & (np.abs(duals[:linear]) < tolerances.NONLINEAR_ROW / 10)] = 0
        reduced, terms = self._reduced_costs(duals), np.abs(self._cost) + self._terms(duals)
        is_noise = np.pad(self._cones, (n, 0)) & (np.abs(reduced) > _MATCH * terms)[:-1]
        if is_noise.any():
            is_noise = atoms.used(is_noise) & np.pad(self._cones, (n, 0))
            duals[linear:][is_noise[n + self._owners]] = 0
            reduced = self._reduced_costs(duals)
        constant, noisy = -float(duals @ self._rhs), np.flatnonzero(is_noise)
        if reduced[noisy].any():
            v, row = atoms.lift(self.points()[1]), np.zeros(atoms.width)
            row[noisy], reduced[noisy] = reduced[noisy] / self._units[noisy], 0.0
            slopes, step = atoms.gradients(row, v), v - self._centre[:-1]
            reduced[:n] += slopes * self._units[:n]
            constant += float(values_of(row, step) - values_of(slopes, step[:n]))
        if not np.isfinite(constant + reduced.sum()):
            return 0 * self._cost, -np.inf, duals
        return reduced, constant, duals

    def _box(self, reduced: Floats, duals: Floats) -> Floats:
        """Where an optimum can lie. A variable is near the solution if its reduced cost is 0, to a
        share of its terms, or if a short Newton step cancels that; otherwise it may be anywhere.
        """
        residuals, terms = np.abs(reduced), np.abs(self._cost) + self._terms(duals)
        weights = np.pad(self._of_cones(duals)[self._owners], (len(self._equal), 0))
        bends = self._terms(weights, 2)
        steps = residuals / bends
        steps[~(steps * self._terms(weights, 3) <= _SHORT_STEP * bends)] = np.inf
        steps[residuals <= tolerances.NONLINEAR_POINT * terms] = 0
        steps[len(self._idle) :] = 0  # the atoms follow the variables
        reach = _HORIZON * np.maximum(steps, 1)
        return np.clip(
            [self._step - reach, self._step + reach], *self._in_steps(self._task.implied)
        )

    @np.errstate(all="ignore")
    def bound(self) -> float:
        reduced, constant, duals = self._certificate()
        moving = np.flatnonzero(reduced)
        least = (reduced[moving] * self._box(reduced, duals)[:, moving]).min(axis=0).sum()
        return self._level + self.size * float(
            np.nan_to_num(least + constant, nan=-np.inf, neginf=-np.inf)
        )

    @np.errstate(all="ignore")
    def bound_by_lp(self, deadline: Deadline) -> float:
        """The same with the best duals for the linear rows, which a checked LP finds."""
        kept = np.setdiff1d(np.arange(len(self._equal)), np.flatnonzero(self._task.reported))
        reduced, constant, duals = self._certificate()
        shape = len(self._rhs), len(self._cost)
        matrix = sparse.csr_array((self._values, (self._rows, self._columns)), shape=shape)
        # Only rows in x alone get new duals, since the atoms' duals rest on the others.
        kept = kept[np.diff(matrix[kept][:, len(self._idle) :].indptr) == 0]
        box = self._box(reduced, duals)
        matrix, rhs, duals = matrix[kept], self._rhs[kept], duals[kept]
        lower = np.where(self._equal[kept], rhs, -np.inf)
        session = open_session(LinearProgram.build(matrix, lower, rhs, *box))
        accuracy = tolerances.INTERIOR_POINT
        found = session.minimize(
            reduced - duals @ matrix, time_limit=deadline.remaining, accuracy=accuracy
        )
        if found.status is not Status.OPTIMAL:
            return -np.inf
        return self._level + self.size * float(found.value - accuracy + constant + duals @ rhs)


def _keeping_to(
    binding: Flags, atoms: Atoms, owners: np.ndarray, bent: sparse.csr_array, at: Floats
) -> tuple[sparse.csr_array, Floats]:
    """Rows that keep each binding cone on its ray; a right-hand side of 0 marks an equation.

    A constant argument leaves the point alone. Other rays get some room, as their direction is
    known only to the solver's accuracy.
    """
    rigid = bent[np.flatnonzero((binding & atoms.is_rigid)[owners])]
    slots = np.flatnonzero((binding & ~atoms.is_rigid)[owners])
    order = np.lexsort((np.abs(at), owners))
    pivots = order[np.searchsorted(owners, owners[slots], "right") - 1]
    is_apex = np.abs(at[pivots]) <= tolerances.NONLINEAR_POINT
    shares = at[slots] / np.where(is_apex, np.inf, at[pivots])
    across = bent[slots] - sparse.diags_array(shares) @ bent[pivots]
    rooms = np.repeat([0, tolerances.NONLINEAR_GAP], [rigid.shape[0], 2 * len(slots)])
    return sparse.vstack([rigid, across, -across], format="csr"), rooms
