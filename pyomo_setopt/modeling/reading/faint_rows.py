"""Constraints in which every number is residue, as where two sine profiles meet at dusk.

As it stands, 1.2e-16 * area >= 3.7e-15 asks for an area of 30. It looks just like a constraint in
a very small unit, so the user is told which reading was taken.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats
from pyomo_setopt.errors import warn
from pyomo_setopt.solvers import LinearProgram, without_residue


@dataclass(frozen=True)
class FaintRows:
    """The rows that are read as 0 <= 0, and those that are kept although they may be residue."""

    residue: Flags
    doubtful: Flags

    @classmethod
    def of(cls, program: LinearProgram) -> FaintRows:
        """Only rows that cut something off count."""
        limits = np.array([program.row_lower, program.row_upper])
        limit = np.where(np.isinf(limits), 0.0, np.abs(limits)).max(axis=0)
        shares = _shares(program, limit)
        suspect = (shares <= tolerances.ROW) & (limit < tolerances.LARGEST_RESIDUE)
        if suspect.any():
            suspect &= ~_hold_within_bounds(program)
        if not suspect.any():
            return cls(suspect, suspect)
        # Without the suspects, only residue may be left to show a variable's size.
        found, joint = (
            without_residue(part.checked_copy()).magnitudes
            for part in (program.rows(~suspect), program)
        )
        reach = np.max([np.abs(each.centre) + each.least for each in (found, joint)], axis=0)
        sizes, columns = np.abs(program.matrix.data), program.matrix.indices
        terms = program.row_maxima(sizes * reach[columns])
        is_sure = program.row_maxima(sizes * ~found.known[columns]) == 0
        largest = np.maximum(program.row_maxima(sizes), limit)
        tiny = suspect & (terms < tolerances.FAINT_TERMS) & (largest < tolerances.LEAST_SIZE)
        computed = suspect.copy()
        for row in np.flatnonzero(suspect).tolist():
            computed[row] = _is_computed(program, row, limit[row])
        residue = tiny & computed & is_sure
        return cls(residue, ~residue & (tiny | computed & (shares <= tolerances.LEFTOVER)))

    def lifted(self, program: LinearProgram) -> LinearProgram:
        """The program with nothing left of the rows that are residue."""
        if not self.residue.any():
            return program
        return replace(
            program.without_entries(self.residue[program.entry_rows]),
            row_lower=np.where(self.residue, -np.inf, program.row_lower),
            row_upper=np.where(self.residue, np.inf, program.row_upper),
        )

    def tell(self, constraints: Sequence[Any]) -> None:
        for rows, fate in ((self.residue, "left out"), (self.doubtful, "kept")):
            if len(places := np.flatnonzero(rows)):
                more = f" The same goes for {len(places) - 1} more." if len(places) > 1 else ""
                warn(
                    f"All numbers of the constraint {constraints[places[0]].name} are as small as "
                    f"rounding residue, such as sin(pi); it is {fate}.{more} Round such data to 0, "
                    "or multiply the constraint by a large factor if it is meant."
                )


def _shares(program: LinearProgram, limit: Floats) -> Floats:
    """The most that each row's entries are of the largest in their columns, or of 1.

    A column that is faint throughout goes by the largest of all. A row without entries goes by
    its limit, unless the checks forgive that in any case.
    """
    sizes, columns = np.abs(program.matrix.data), program.matrix.indices
    largest, overall = np.zeros(program.n_cols), sizes.max(initial=1.0)
    np.maximum.at(largest, columns, sizes)
    is_faint = largest < np.maximum(tolerances.ROW * overall, tolerances.LEAST_SIZE)
    largest = np.where(is_faint, overall, np.maximum(largest, 1.0))
    is_broken = limit > tolerances.ROW + program.noise
    by_limit = np.where(is_broken, limit / limit.max(initial=1.0), 1.0)
    has_entries = program.row_maxima(sizes) > tolerances.NEGLIGIBLE
    return np.where(has_entries, program.row_maxima(sizes / largest[columns]), by_limit)


def _hold_within_bounds(program: LinearProgram) -> Flags:
    entries, columns = program.matrix.data, program.matrix.indices
    bounds = np.array([program.col_lower, program.col_upper])[:, columns]
    least, most = np.sort(np.where(entries == 0, 0.0, bounds) * entries, axis=0)
    is_above = program.row_sums(least) >= program.row_lower
    return is_above & (program.row_sums(most) <= program.row_upper)


def _is_computed(program: LinearProgram, row: int, limit: float) -> bool:
    """Whether some coefficient, or else the limit, is no short decimal, nor a product of such."""
    entries = program.matrix.data[slice(*program.matrix.indptr[row : row + 2])]
    numbers = entries.tolist() if entries.any() else [limit]
    typed = [float(f"{number:.{tolerances.TYPED_DIGITS}e}") for number in numbers]
    return not np.allclose(numbers, typed, rtol=tolerances.DATA, atol=0)
