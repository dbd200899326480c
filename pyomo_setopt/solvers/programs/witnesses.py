"""Weighing what speaks for each variable's size.

Each range, each limit of a row and each neighbour in a row is a witness of a variable's size.
Loose bounds and big-Ms testify too high and rounding residue too low, so both extremes are kept.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats, Integers
from pyomo_setopt.solvers.programs.program import LinearProgram

_MOST_ROUNDS = 30


@dataclass(frozen=True, eq=False)
class Witnesses:
    """Up to `finest` the fields are given for each variable, and then for each entry."""

    program: LinearProgram
    spans: Floats
    is_loose: Flags
    own: Floats
    """What a variable's bounds say."""
    floors: Floats
    """Below these, rows say nothing of a variable, nor it of its neighbours."""
    finest: Floats
    """Up to these, nothing testifies at all."""
    levels: Floats
    """How far the row's limit is."""
    per_unit: Floats
    """From a size in the row to one of the variable; 0 if the row is not to testify."""
    is_tiny: Flags
    """Whether the entry, as it is written, looks like residue."""
    is_dubious: Flags
    """Whether it is small enough to be residue in other units, and its variable has no range."""

    def extremes(self) -> tuple[Floats, Floats]:
        """Each variable's least and largest credible size; 0 without a witness."""
        count, columns = self.program.n_cols, self.program.matrix.indices
        subjects, heard = np.concatenate([np.arange(count), columns, columns]), np.zeros(count)
        # Small sizes are passed on first, or variables with loose bounds would confirm each other.
        ceiling = tolerances.HEADROOM
        for _ in range(_MOST_ROUNDS):
            testimony = np.concatenate([self.own, *self._by_rows(heard)])
            testimony[testimony <= self.finest[subjects]] = 0
            least, most = _extremes(subjects, testimony, self.spans, self.is_loose)
            least[self.program.integer] = 1.0
            waiting = least[(heard == 0) & (least > 0)]
            if len(waiting):
                if waiting.min() > ceiling:
                    ceiling = tolerances.HEADROOM * waiting.min()
                heard = np.where((heard > 0) | (least <= ceiling), least, 0.0)
            elif (is_overruled := (heard > 0) & (heard < tolerances.ROW * least)).any():
                heard = np.where(is_overruled, least, heard)  # or neighbours would go on by residue
            else:
                break
        return least, most

    def _by_rows(self, heard: Floats) -> Floats:
        """For each entry, what its row's limit says, and what its largest other term does."""
        program, levels = self.program, self.levels
        columns, passed_on = program.matrix.indices, heard * (heard >= self.floors)
        terms = np.abs(program.matrix.data) * passed_on[columns]
        others = _largest_other(program.entry_rows, terms, program.n_rows)
        if self.is_tiny.any():  # such a term speaks only of a variable that hears of no other
            plain = _largest_other(program.entry_rows, terms * ~self.is_tiny, program.n_rows)
            has_plain = np.bincount(columns, plain * self.per_unit, len(heard)) > 0
            others = np.where(has_plain[columns], plain, others)
        direct = levels * (levels > tolerances.LEFTOVER * others)  # or it is residue
        sizes = np.array([direct, np.maximum(others, levels)]) * self.per_unit
        sizes *= sizes >= self.floors[columns]
        if self.is_dubious.any():
            sizes[:, self._are_outweighed(sizes[1], others > 0)] = 0
        return sizes

    def _are_outweighed(self, sizes: Floats, has_neighbour: Flags) -> Flags:
        """The dubious entries that, unless they are residue, make residue of more other entries."""
        program, columns = self.program, self.program.matrix.indices
        is_plain = has_neighbour & ~self.is_dubious & (sizes > 0)
        largest = np.zeros(program.n_cols)
        np.maximum.at(largest, columns[is_plain], sizes[is_plain])
        differs = self.is_dubious & (sizes * tolerances.ROW > largest[columns])
        neighbours = is_plain * (np.diff(program.matrix.indptr) - 1)[program.entry_rows]
        return differs & (np.bincount(columns, neighbours - differs, len(largest)) > 0)[columns]


def _largest_other(rows: Integers, terms: Floats, count: int) -> Floats:
    """For each entry, the largest of the other terms in its row."""
    largest, second = np.zeros((2, count))
    np.maximum.at(largest, rows, terms)
    on_top = terms == largest[rows]
    alone = on_top & (np.bincount(rows, on_top, count) == 1)[rows]
    np.maximum.at(second, rows, np.where(alone, 0.0, terms))
    return np.where(alone, second[rows], largest[rows])


def _extremes(
    witnesses: Integers, sizes: Floats, spans: Floats, is_loose: Flags
) -> tuple[Floats, Floats]:
    """Each variable's least and largest credible size, up to its span; 0 without a witness."""
    given = np.flatnonzero(sizes)
    witnesses, sizes = witnesses[given], sizes[given]
    sizes = np.minimum(sizes, np.where(spans > 0, spans, np.inf)[witnesses])
    for last in (False, True):
        least, most = np.full(len(spans), np.inf), np.zeros(len(spans))
        np.minimum.at(least, witnesses, sizes)
        np.maximum.at(most, witnesses, sizes)
        disputed = least < tolerances.LEFTOVER * most
        if last or not disputed.any():
            break
        modest = (sizes < tolerances.LOOSE_RANGE[1]) | (least >= tolerances.LOOSE_RANGE[1])[
            witnesses
        ]
        # Beside a round span of 1e8, a size of 1e-8 is more likely its residue than the truth. So
        # is one of 1e-6 beside 1e10, if a second witness agrees with the span.
        is_alone = (
            np.bincount(witnesses, sizes * tolerances.HEADROOM > spans[witnesses], len(spans)) <= 1
        )
        meant = np.where(is_alone, tolerances.LEAST_SIZE, tolerances.LARGEST_RESIDUE)
        is_loose = is_loose & ((least > meant) | (spans >= tolerances.LOOSE_RANGE[1]))
        modest &= ~(is_loose[witnesses] & (sizes == spans[witnesses]) & (sizes > least[witnesses]))
        medians = _medians(witnesses[modest], sizes[modest], len(spans))
        anchors = np.where((spans > 0) & ~is_loose, spans, medians)
        ratios = sizes / anchors[witnesses]
        credible = ~disputed[witnesses] | (np.minimum(ratios, 1 / ratios) > tolerances.ROW)
        witnesses, sizes = witnesses[credible], sizes[credible]
    return np.minimum(least, most), most


def _medians(witnesses: Integers, sizes: Floats, count: int) -> Floats:
    """Each variable's middle size; of two, the one nearer to 1."""
    ordered = np.append(sizes[np.lexsort((sizes, witnesses))], 1.0)
    counts = np.bincount(witnesses, minlength=count)
    starts = np.cumsum(counts) - counts
    low, high = ordered[starts + (counts - 1) // 2], ordered[starts + counts // 2]
    return np.where(low * high >= 1, low, high)
