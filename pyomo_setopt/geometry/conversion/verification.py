"""Checking a conversion of rounded data against its input.

Every product is judged as a share of its own terms, so no check depends on units.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats, Integers, batches
from pyomo_setopt.geometry.conversion.exact import eased
from pyomo_setopt.geometry.conversion.rank import pivots
from pyomo_setopt.solvers.checks import simplex

_SAMPLE = 200


def slacks(vectors: Floats, rows: Floats) -> Floats:
    """The product of each vector with each row, as a share of its terms."""
    terms = np.abs(vectors) @ np.abs(rows).T
    return (vectors @ rows.T) / np.where(terms > 0, terms, 1.0)


def blocks(rays: Floats, rows: Floats) -> Iterator[tuple[slice, Floats]]:
    """`slacks`, for some of the rays at a time."""
    return ((part, slacks(rays[part], rows)) for part in batches(len(rays), len(rows)))


def fitted_tolerance(rays: Floats, rows: Floats) -> float:
    """That of rounding, lowered for a set that is thin, or small beside its distance from 0.

    Such a set's whole width is a small share of the terms, and a tolerance must stay far below it.
    """
    shares = slacks(rays[:: len(rays) // _SAMPLE + 1], rows[:: len(rows) // _SAMPLE + 1])
    clear = shares[shares > tolerances.ROUNDING]
    width = float(np.quantile(clear, 0.25)) if len(clear) else 0.0
    return max(tolerances.ROUNDING * min(width / tolerances.NARROW, 1.0), tolerances.DATA)


def idle_entries(ray: Floats, rows: Floats, tolerance: float) -> Flags:
    """The entries of a ray that only make up for rounding in the rows on which it lies."""
    terms = np.abs(rows[np.abs(slacks(ray, rows)) <= tolerances.ROUNDING] * ray)
    counts = terms > tolerance * terms.sum(axis=1, keepdims=True)
    idle = terms.any(axis=0) & ~counts.any(axis=0)
    for entry in np.flatnonzero(idle).tolist():  # one may be needed to keep clear of other rows
        before, after = slacks(np.array([ray, ray * (np.arange(len(ray)) != entry)]), rows)
        idle[entry] = not ((before > tolerance) & (after < -tolerance)).any()
    return idle


def remove_residue(
    rays: Floats, rows: Floats, kept: Integers, on_facet: sparse.csr_array, tolerance: float
) -> bool:
    """Whether each ray meets all rows and lies on its own, once its residue is set to 0 in place.

    `kept` are the facets, then the equations. An entry that should be 0 but is not breaks the
    rows in which it stands alone. A ray that is truly wrong loses all its entries this way.
    """
    for part, shares in blocks(rays, rows):
        own = np.zeros(shares.shape, dtype=bool)
        own[:, kept] = True
        own[:, kept[: on_facet.shape[1]]] = on_facet[part].toarray()
        while (broken := _broken(shares, own, rays[part], rows, tolerance)).any():
            for index in np.flatnonzero(broken.any(axis=1)):
                ray = rays[part][index]
                terms = np.abs(rows[broken[index]] * ray)
                ray[terms.argmax(axis=1)] = 0
                if not ray.any():
                    return False
                shares[index] = slacks(ray, rows)
    return True


def _broken(shares: Floats, own: Flags, rays: Floats, rows: Floats, tolerance: float) -> Flags:
    limits = eased(tolerance, np.outer(rays[:, 0], rows[:, 0]))
    return (shares < -limits) | (own & (shares > limits))


def are_lines(lines: Floats, rows: Floats, leading: Integers, columns: Integers) -> bool:
    """Whether all rows lie on the lines of the `leading` ones, up to the rounding in both."""
    part = rows[:, columns] / np.abs(rows[:, columns]).max(axis=0)
    weights = np.linalg.solve(part[leading].T, part.T).T
    terms = np.abs(rows) @ np.abs(lines).T
    terms += np.abs(weights) @ terms[leading]
    return bool((np.abs(rows @ lines.T) <= tolerances.ROUNDING * terms).all())


def is_equation(rows: Floats, index: int, tolerance: float) -> bool:
    """Whether the rows imply the opposite of this one."""
    opposite = -rows[index]
    return (rows == opposite).all(axis=1).any() or simplex.is_combination(rows, opposite, tolerance)


def hidden_equations(rays: Floats, rows: Floats) -> tuple[Flags, Integers]:
    """Which rows are equations up to rounding, and some of them that span the rest.

    `rays` are those of the rows exactly as they stand.
    """
    tolerance = 2 * fitted_tolerance(rays, rows)
    flat = np.ones(len(rows), dtype=bool)
    for _, shares in blocks(rays, rows):
        flat &= (shares <= tolerances.CLEAR_DISTANCE).all(axis=0)
    flat[flat] = [is_equation(rows, index, tolerance) for index in np.flatnonzero(flat).tolist()]
    spanning: list[int] = []
    for index in np.flatnonzero(flat)[pivots(rows[flat])[0]].tolist() if flat.any() else ():
        known = np.vstack([rows[spanning], -rows[spanning]])
        if not simplex.is_combination(known, rows[index], tolerance):
            spanning.append(index)
    return flat, np.array(spanning, dtype=np.intp)


def are_implied(rays: Floats, rows: Floats, kept: Floats, tolerance: float) -> bool:
    """Whether `kept` implies each row that comes close to a ray.

    Beyond a sharp corner, a point can be near all the facets and yet far from the set.
    """
    close = np.zeros(len(rows), dtype=bool)
    for _, shares in blocks(rays, rows):
        close |= (shares <= tolerance).any(axis=0)
    return all(simplex.is_combination(kept, row, tolerance) for row in rows[close])


def distinct(vectors: Floats, free: Floats, tolerance: float) -> Integers:
    """The vectors that are, even up to rounding, no combination of `free` and of the others."""
    keep = np.ones(len(vectors), dtype=bool)
    for index in reversed(range(len(vectors))):
        keep[index] = False
        others = np.vstack([vectors[keep], free])
        keep[index] = not simplex.is_combination(others, vectors[index], tolerance)
    return np.flatnonzero(keep)
