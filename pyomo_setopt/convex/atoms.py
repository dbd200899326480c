"""The nonlinear parts of a model, each as one more variable.

An atom is a function of affine arguments, in the model's variables x and in earlier atoms u. So all
the model's functions are linear in v = (x, u).
"""

from __future__ import annotations

import copy
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats, Integers, largest_terms
from pyomo_setopt.convex.kinds import Entropy, Group, Kind, Smooth


class Argument(NamedTuple):
    """values @ v[columns] + constant. In a sum of squares, its own counts with this sign."""

    columns: Sequence[int]
    values: Sequence[float]
    constant: float
    sign: float = 1.0

    @classmethod
    def of(cls, linear: Mapping[int, float], constant: float) -> Argument:
        return cls(list(linear), list(linear.values()), constant)


class Atom(NamedTuple):
    kind: type[Kind]
    arguments: Sequence[Argument]
    parameter: Any = 0.0


def as_rows(arguments: Sequence[Argument], width: int) -> tuple[sparse.csr_array, Floats]:
    """Their matrix and their constants."""
    columns = np.concatenate([[], *(a.columns for a in arguments)]).astype(np.int32)
    values = np.concatenate([[], *(a.values for a in arguments)])
    starts = np.cumsum([0, *(len(a.columns) for a in arguments)])
    matrix = sparse.csr_array((values, columns, starts), shape=(len(arguments), width))
    return matrix, np.array([a.constant for a in arguments], dtype=float)


class _Layer(NamedTuple):
    """Atoms of one kind, whose arguments hold only those of earlier layers."""

    kind: Kind
    group: Group
    columns: Integers
    matrix: sparse.csr_array


class Atoms:
    """`matrix` @ v + `offsets` gives all slots: for each atom its own value, then its arguments."""

    def __init__(self, n_variables: int, atoms: Sequence[Atom]) -> None:
        n, self.width = n_variables, n_variables + len(atoms)
        self.n_variables, self.kinds = n, [atom.kind for atom in atoms]
        rows = [
            row for k, atom in enumerate(atoms) for row in (Argument([n + k], [1], 0), *atom[1])
        ]
        self.matrix, self.offsets = as_rows(rows, self.width)
        counts = np.array([len(atom.arguments) for atom in atoms], dtype=np.intp)
        self.dimensions, self.heads = counts + 1, np.cumsum(counts + 1) - counts - 1
        self.owners = np.repeat(np.arange(len(atoms)), counts + 1)
        """The atom of each slot."""
        levels, members = np.zeros(self.width, dtype=int), defaultdict(list)
        ends = self.matrix.indptr[[self.heads, self.heads + self.dimensions]].T
        for k, (start, end) in enumerate(ends):
            levels[n + k] = 1 + levels[self.matrix.indices[start:end]].max()
            members[levels[n + k], atoms[k].kind.__name__].append(k)
        signs, self._layers = np.array([row.sign for row in rows]), list[_Layer]()
        self.exponents = np.zeros(len(atoms))
        for _, own in sorted(members.items()):
            owner, kind = np.repeat(np.arange(len(own)), counts[own]), atoms[own[0]].kind()
            first, heads = np.cumsum(counts[own]) - counts[own], self.heads[own]
            slots = (heads + 1 - first)[owner] + np.arange(len(owner))
            parameters = np.array([atoms[k].parameter for k in own])
            group = Group(first, owner, signs[slots], parameters, heads, slots)
            self._layers.append(_Layer(kind, group, n + np.array(own), self.matrix[slots]))
            self.exponents[own] = kind.exponents(group)
        is_constant = (np.diff(self.matrix.indptr) == 0) & (self.offsets != 0)
        self.is_rigid = np.bincount(self.owners, is_constant, len(atoms)) > 0
        """Whether an argument is a constant, so that no multiple of its slots' values is theirs."""
        self.has_cone = np.array([kind.cone is not None for kind in self.kinds], dtype=bool)
        self.is_smooth = np.array([kind is Smooth for kind in self.kinds], dtype=bool)

    def moved(self, shift: Floats, units: Floats) -> Atoms:
        """The same atoms of z, where v = shift + units * z."""
        moved, scaling = copy.copy(self), sparse.diags_array(units)
        moved.matrix, moved.offsets = self.matrix @ scaling, self.offsets + self.matrix @ shift
        moved._layers = [old._replace(matrix=moved.matrix[old.group.slots]) for old in self._layers]
        return moved

    def cone(self, atom: int) -> tuple[Any, int, float]:
        """Its type, dimension and exponent."""
        return self.kinds[atom].cone, int(self.dimensions[atom]), float(self.exponents[atom])

    def padded(self, x: Floats, value: float = 0.0) -> Floats:
        """x, with this value for each atom."""
        return np.concatenate([x, np.full((*x.shape[:-1], len(self.kinds)), value)], axis=-1)

    def _arguments(self, layer: _Layer, v: Floats) -> Floats:
        return np.asarray((layer.matrix @ v.T).T + self.offsets[layer.group.slots])

    @np.errstate(all="ignore")
    def lift(self, x: Floats) -> Floats:
        """v at a point, or at each row of x. An atom is NaN or infinite outside its domain."""
        v = self.padded(x)
        for layer in self._layers:
            v[..., layer.columns] = layer.kind.value(self._arguments(layer, v), layer.group)
        return v

    @np.errstate(all="ignore")
    def gradients(self, rows: Floats, v: Floats) -> Floats:
        """Those of rows @ v in x, by reverse accumulation; for many rows, or for many points."""
        total = np.array(np.broadcast_arrays(rows, v)[0])
        for layer in reversed(self._layers):
            weights = total[..., layer.columns][..., layer.group.owner]
            if weights.any():
                slopes = np.where(weights != 0, weights * self._slopes(layer, v), 0.0)
                total += (layer.matrix.T @ slopes.T).T
        return total[..., : self.n_variables]

    def _slopes(self, layer: _Layer, v: Floats) -> Floats:
        return layer.kind.slopes(self._arguments(layer, v), v[..., layer.columns], layer.group)

    @np.errstate(all="ignore")
    def tangents(self, x: Floats) -> tuple[sparse.csr_array, Floats]:
        """The rows and rhs that keep each smooth atom above its tangent at x, if any."""
        v, rows, rhs = self.lift(x), [sparse.csr_array((0, self.width))], [np.zeros(0)]
        for layer in self._layers:
            if isinstance(layer.kind, Smooth):
                group, slopes = layer.group, self._slopes(layer, v)
                sums = sparse.csr_array((slopes, (group.owner, np.arange(len(slopes)))))
                tangents = sums @ layer.matrix - self.matrix[group.heads]
                is_finite = np.isfinite(tangents @ v)
                rows.append(tangents[is_finite])
                rhs.append(rows[-1] @ v)
        return sparse.vstack(rows, format="csr"), np.concatenate(rhs)

    def inside(self, bounds: Floats) -> Floats:
        """These bounds, a last digit inwards where Pyomo would fail on 0 * log(0)."""
        slots = self.heads[np.array([kind is Entropy for kind in self.kinds], dtype=bool)] + 1
        slots = slots[np.diff(self.matrix.indptr)[slots] == 1]
        entries = self.matrix.indptr[slots]
        columns, slopes = self.matrix.indices[entries], self.matrix.data[entries]
        zeros, inner = -self.offsets[slots] / slopes, self.padded(bounds, np.nan)
        sides = (slopes < 0).astype(np.intp)
        moved = zeros + np.sign(slopes) * (2 * np.spacing(np.abs(zeros)) + tolerances.UNDERFLOW)
        meets = (inner[sides, columns] == zeros) & (inner[1 - sides, columns] != zeros)
        inner[sides[meets], columns[meets]] = moved[meets]
        return inner[:, : self.n_variables]

    def moving(self, is_free: Flags) -> Flags:
        """These columns of x, and the atoms that depend on them."""
        moves = np.pad(is_free, (0, len(self.kinds)))
        for layer in self._layers:
            counts = np.append(0, np.cumsum(moves[layer.matrix.indices]))[layer.matrix.indptr]
            moves[layer.columns] = layer.group.sums(np.diff(counts)) > 0
        return moves

    def used(self, columns: Flags) -> Flags:
        """These columns of v, and those on which they depend."""
        columns = columns.copy()
        for layer in reversed(self._layers):
            is_used = columns[layer.columns][layer.group.owner]
            columns[layer.matrix.indices[np.repeat(is_used, np.diff(layer.matrix.indptr))]] = True
        return columns

    @np.errstate(all="ignore")
    def scaled(self, x: Floats, lengths: Floats) -> tuple[Floats, Floats, sparse.csr_array]:
        """A finite v at x, its units, and a map of the slots that centres each cone there."""
        v, units = self.padded(x), self.padded(lengths)
        entries: list[tuple[Any, Any, Any]] = [(self.heads[:0], self.heads[:0], x[:0])]
        for layer in self._layers:
            spans = largest_terms(layer.matrix, units)
            own = layer.kind.scaled(self._arguments(layer, v), spans, layer.group)
            v[layer.columns], units[layer.columns] = own.values, own.units
            entries += own.entries
        rows, slots, values = map(np.concatenate, zip(*entries, strict=True))
        return v, units, sparse.csr_array((values, (rows, slots)), shape=(len(self.owners),) * 2)

    def reaches(self, v: Floats | None, rooms: Floats) -> Floats:
        """How far each slot may move from v, or from 0, if each atom may grow by its room."""
        found = np.zeros(len(self.owners))
        for layer in self._layers:
            a = np.zeros(len(layer.group.slots)) if v is None else self._arguments(layer, v)
            found[layer.group.slots] = layer.kind.reach(a, rooms[layer.columns], layer.group)
        return found
