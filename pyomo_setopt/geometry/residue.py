"""Telling residue, such as sin(pi) or 0.1 + 0.2 - 0.3, from numbers in a small unit.

Residue that is kept costs little: the answer is then right for the numbers as they stand. A real
number that is dropped makes it wrong. So an entry is read as 0 only where nothing speaks for it.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import lsqr

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats


def level(sizes: Floats) -> Floats:
    """The residue that coordinates of these sizes may hold."""
    return np.minimum(tolerances.STRAY_COORDINATE * sizes, tolerances.LARGEST_RESIDUE)


def cleaned_points(points: Floats) -> Floats:
    """`points` without residue, judged within each coordinate unless all of it is residue."""
    sizes = np.abs(points)
    largest = sizes.max(axis=0, initial=0.0)
    tiny = (sizes < level(largest)) & (sizes > 0)
    tiny[tiny] = _may_be_residue(points[tiny])
    faint = min(tolerances.STRAY_ENTRY * largest.max(), tolerances.MEANT_ENTRY)
    for column in np.flatnonzero((largest > 0) & (largest < faint)):
        tiny[:, column] = _is_rounded(points[:, column]).any()
    return np.where(tiny, 0.0, points) if tiny.any() else points


def cleaned_rows(rows: Floats, example: Floats | None = None) -> Floats:
    """Vectors without residue. `example` is one more of their kind, whose entries are real."""
    known = rows if example is None else np.vstack([rows, example])
    sizes = np.abs(rows)
    faint = sizes < tolerances.STRAY_ENTRY * sizes.max(axis=1, initial=0.0, keepdims=True)
    if not sizes[faint].any():
        return rows
    return _cleaned(sparse.coo_array(known), *rows.shape).toarray()


def cleaned_system(rows: sparse.csr_array, rhs: Floats) -> tuple[sparse.csr_array, Floats]:
    """The inequalities rows @ u <= rhs without residue."""
    if not rows.nnz:
        return rows, rhs
    sizes = np.abs(rows.data)
    if sizes.min() < tolerances.STRAY_ENTRY * sizes.max():
        is_real = np.abs(rhs) >= tolerances.MEANT_BOUND * _row_sizes(rows)
        rows = _cleaned(sparse.hstack([rows, (rhs * is_real)[:, None]], "coo"), *rows.shape)
    if np.abs(rhs[rhs != 0]).min(initial=np.inf) >= tolerances.MEANT_BOUND * sizes.max():
        return rows, rhs
    is_real = np.abs(rhs) >= tolerances.MEANT_BOUND * _row_sizes(rows)
    reach = least_intercepts(rows, rhs * is_real)
    reach[reach == 0] = min(reach.max(), 1.0)
    tiny = ~is_real & (np.abs(rhs) < abs(rows) @ level(reach)) & (rhs != 0)
    tiny[tiny] = _may_be_residue(rhs[tiny])
    return rows, np.where(tiny, 0.0, rhs)


def least_intercepts(rows: sparse.csr_array, rhs: Floats) -> Floats:
    """For each axis, the least distance but 0 at which a row meets it; 0 if there is none."""
    row, column = (cells := rows.tocoo()).coords
    distances = np.abs(rhs[row] / cells.data)
    least = np.full(rows.shape[1], np.inf)
    np.minimum.at(least, column[distances > 0], distances[distances > 0])
    return np.where(least < np.inf, least, 0.0)


def _cleaned(cells: sparse.coo_array, height: int, width: int) -> sparse.csr_array:
    """The first rows and columns without residue; the others only show the units.

    An entry is suspect if it is lost beside the rest of its row. Units for the rows and columns
    are then fitted to the other entries, and it is kept if it is of a fair size in those.
    """
    (row, column), sizes = cells.coords, np.abs(cells.data)
    own = (row < height) & (column < width)

    def shares(values: Floats) -> Floats:
        largest = np.zeros(cells.shape[0])
        np.maximum.at(largest, row[own], values[own])
        return np.divide(values, largest[row], out=np.ones(len(row)), where=own)

    stray = shares(sizes) < tolerances.STRAY_ENTRY
    stray[stray] = _may_be_residue(cells.data[stray])
    if stray.any():
        ends = row, cells.shape[0] + column
        nodes = sparse.eye_array(sum(cells.shape), format="csr")
        links = nodes[ends[0][~stray]] + nodes[ends[1][~stray]]
        logs = np.log(sizes[~stray])
        units = lsqr(links, logs)[0]
        groups = connected_components(links.T @ links, directed=False)[1]
        tied = groups[ends[0]] == groups[ends[1]]
        stray &= ~tied | (shares(sizes / np.exp(units[ends[1]])) < tolerances.FAIR_SHARE)
        # Where the fit says nothing, or is poor, one entry of a likely size clears its column.
        untold = stray & (~tied | (np.abs(links @ units - logs).max() > -np.log(tolerances.NARROW)))
        bounds = np.zeros(cells.shape[0])
        bounds[row[column >= width]] = sizes[column >= width]
        likely = sizes >= tolerances.MEANT_ENTRY
        likely |= (bounds[row] > 0) & (sizes > tolerances.ROUNDING * bounds[row])
        likely[untold] |= ~_is_rounded(cells.data[untold])
        stray &= ~np.isin(column, column[untold & likely])
    kept = own & ~stray
    return sparse.csr_array((cells.data[kept], (row[kept], column[kept])), shape=(height, width))


def _row_sizes(rows: sparse.csr_array) -> Floats:
    return abs(rows).max(axis=1).toarray().ravel()


def _is_rounded(numbers: Floats) -> Flags:
    """Which have more than nine digits; a rounded number may have thirteen by chance."""
    return np.array(
        [
            float(f"{number:.{tolerances.TYPED_DIGITS - 1}e}") != number
            for number in numbers.tolist()
        ],
        dtype=bool,
    )


def _may_be_residue(numbers: Floats) -> Flags:
    """A short decimal is meant as it stands, unless it is as small as residue beside 1."""
    return _is_rounded(numbers) | (np.abs(numbers) < tolerances.STRAY_ENTRY)
