"""Projection of a system of inequalities by Fourier-Motzkin elimination."""

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.errors import SizeLimitError
from pyomo_setopt.geometry import conversion
from pyomo_setopt.geometry.bodies import queries
from pyomo_setopt.geometry.bodies.parts import Region
from pyomo_setopt.geometry.conversion import (
    approximate,
    integer_row,
    irredundant,
    primitive,
    slivers,
)


def projection(region: Region, keep: list[int]) -> Floats:
    """The homogeneous inequalities of a nonempty region's projection on the coordinates `keep`.

    From rounded data, they must touch the region and meet, or are found from its vertices instead.
    """
    inequalities = region.homogeneous()[0]
    exact = conversion.is_exact(inequalities)
    rows = _eliminate(inequalities, keep, exact)
    if exact or not len(rows):
        return rows
    shadow = region.image(np.eye(region.size)[keep])
    if queries.are_touched(shadow, rows) and not queries.is_empty(Region.of_rows(rows)):
        return rows
    return slivers.inequalities_of(queries.as_hull(shadow).cleaned.homogeneous())


def _eliminate(inequalities: np.ndarray, keep: list[int], exact: bool) -> Floats:
    """The arithmetic is exact. Each step removes the coordinate that makes the fewest new rows, or
    one that an equation determines, and then drops the redundant rows.
    """
    rows = np.array([integer_row(row) for row in conversion.with_positive_row(inequalities)])
    positive = rows[:1]
    dropped = [column for column in range(1, rows.shape[1]) if column - 1 not in keep]
    while dropped:
        pairs, column = min(
            ((_pairs(rows, column), column) for column in dropped), key=lambda item: item[0].size
        )
        dropped.remove(column)
        if len(pairs[0]) > conversion.current_limit():
            raise SizeLimitError(
                f"The projection needs more than {conversion.current_limit():,} inequalities in "
                "one step. Use P.image(matrix), which eliminates nothing, or raise the limit with "
                "`with so.conversion_limit(n):`."
            )
        combined = _combined(rows[pairs[0]], rows[pairs[1]], column, exact)
        rows = np.vstack([positive, rows[rows[:, column] == 0], combined])
        if len(combined) > 1 or not dropped:
            rows = _reduced(rows, exact)
    rows = rows[:, [0, *(index + 1 for index in keep)]]
    return conversion.readable(rows[(rows[:, 1:] != 0).any(axis=1)], skip=1)


def _combined(above: np.ndarray, below: np.ndarray, column: int, exact: bool) -> np.ndarray:
    """The sums of pairs of rows in which a column cancels; in rounded data, others may as well."""
    first, second = below * above[:, [column]], above * -below[:, [column]]
    sums = first + second
    if not exact:
        inverse_shares = np.full(sums.shape[1], round(1 / tolerances.ROUNDING), dtype=object)
        inverse_shares[0] = round(1 / tolerances.DATA)  # bounds grow with an offset
        sums[abs(sums) * inverse_shares <= abs(first) + abs(second)] = 0
    return primitive(sums[(sums[:, 1:] != 0).any(axis=1)])


def _pairs(rows: np.ndarray, column: int) -> np.ndarray:
    """The pairs of rows, one with a positive and one with a negative entry, to be combined."""
    above, below = np.flatnonzero(rows[:, column] > 0), np.flatnonzero(rows[:, column] < 0)
    opposite = {tuple(-rows[index]): index for index in below}
    for up in above:
        if (down := opposite.get(tuple(rows[up]))) is not None:  # an equation: substitute it
            pairs = [(up, other) for other in below if other != down]
            pairs += [(other, down) for other in above if other != up]
            return np.array(pairs, dtype=np.intp).reshape(-1, 2).T
    return np.array([np.repeat(above, len(below)), np.tile(below, len(above))])


def _reduced(rows: np.ndarray, exact: bool) -> np.ndarray:
    """The irredundant rows. Those from rounded data are judged as rounded, and stay exact."""
    distinct = np.array(list(dict.fromkeys(map(tuple, rows.tolist()))), dtype=object)
    judged = distinct[:, (distinct != 0).any(axis=0)]
    return irredundant(distinct, judged if exact else approximate(judged))
