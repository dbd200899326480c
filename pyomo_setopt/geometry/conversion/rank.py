"""The rank of rounded data, in whatever units their rows and columns come."""

import numpy as np
from scipy.linalg import qr

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, Integers

_SWEEPS = 6
_FIRST_WINS_TIES = 1.001  # so that a facet has a bound, and no fixed coordinate in its place


def column_units(rows: Floats) -> Floats:
    """Sizes of the columns that, with sizes of the rows, best explain the nonzero entries."""
    present = rows != 0
    logs = np.log(np.abs(rows), out=np.zeros(rows.shape), where=present)
    in_row, in_column = (np.maximum(present.sum(axis=axis), 1) for axis in (1, 0))
    units = np.zeros(rows.shape[1])
    for _ in range(_SWEEPS):
        scales = (logs.sum(axis=1) - present @ units) / in_row
        units = (logs.sum(axis=0) - scales @ present) / in_column
    return np.exp(units)


def equilibrated(rows: Floats) -> Floats:
    """`rows` with rows and columns scaled so that the largest entry of each is near 1."""
    for axis in (1, 0, 1):
        largest = np.abs(rows).max(axis=axis, keepdims=True, initial=0.0)
        rows = rows / np.where(largest > 0, largest, 1.0)
    return rows


def pivots(rows: Floats) -> tuple[Integers, Integers]:
    """The rows and columns of a well-conditioned square part that has the rank of `rows`.

    A poor scaling can hide a dimension but not invent one, so the better of two counts.
    """
    found = _pivots(equilibrated(rows))
    if len(found[0]) < min(rows.shape):
        other = _pivots(equilibrated(rows / column_units(rows)))
        return other if len(other[0]) > len(found[0]) else found
    return found


def _pivots(scaled: Floats) -> tuple[Integers, Integers]:
    triangle, order = qr(scaled.T, mode="r", pivoting=True)
    sizes = np.abs(np.diagonal(triangle))
    # Far from the origin, all but the first are small; they are judged against each other.
    noise = tolerances.DATA * np.sqrt(scaled.shape[1]) * sizes[0]
    clear = sizes > np.maximum(tolerances.ROUNDING * np.append(0, sizes[:-1]), noise)
    rank = int(np.logical_and.accumulate(clear).sum())
    if not rank:
        return order[:0].astype(np.intp), order[:0].astype(np.intp)
    part = scaled[order[:rank]]
    part[:, 0] *= _FIRST_WINS_TIES
    columns = qr(part, mode="r", pivoting=True)[1][:rank]
    return order[:rank].astype(np.intp), np.sort(columns).astype(np.intp)
