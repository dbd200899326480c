"""Recognising a part that only moves as a whole, however it was written."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.geometry.bodies import Hull, Region, entries
from pyomo_setopt.modeling.formulations.array_sizes import Reading
from pyomo_setopt.modeling.reading import Ranges, RowReader, gather

_DENSE_ENTRIES = 1_000_000


def split_hull(hull: Hull) -> tuple[Hull | None, np.ndarray]:
    """The hull at rest (None for a single point) and its shift."""
    first = hull.points[0]
    if len(hull.points) == 1 and not len(hull.rays):
        return None, first
    still = np.zeros(len(first))
    if not entries.is_symbolic(hull.points):
        return hull, still
    steps = []
    for point in hull.points:
        for entry, start in zip(point, first, strict=True):
            form = gather(entry - start, symbolic=True)
            if form.terms:
                return hull, still
            steps.append(form.constant)
    return Hull(entries.pack(steps, hull.points.shape), hull.rays), first


def split_region(region: Region, ranges: Ranges) -> tuple[Region, np.ndarray | None]:
    """Take out each decision that changes the right-hand sides just as a translation of u would.

    The region's rows and coordinates must be of plain size. It rests with each such decision at
    its centre, and its shift is None if there is no such decision.
    """
    if entries.is_symbolic(region.matrix) or not 0 < np.prod(region.rows.shape) <= _DENSE_ENTRIES:
        return region, None
    reader = RowReader()
    for limit in region.rhs.tolist():
        reader.add(limit, "A limit")
    rows, slopes = region.rows.toarray(), reader.matrix().toarray()
    moves = np.linalg.lstsq(rows, slopes)[0]
    moves += np.linalg.lstsq(rows, slopes - rows @ moves)[0]
    moves[np.abs(moves) <= tolerances.ROUNDING * np.abs(moves).max(axis=0, initial=0.0)] = 0
    terms = (np.abs(rows) @ np.abs(moves) + np.abs(slopes)).max(axis=0, initial=0.0)
    shifts = (np.abs(rows @ moves - slopes) <= tolerances.ROUNDING * terms).all(axis=0)
    if not shifts.any():
        return region, None
    centres = np.array([ranges.span(x).centre for x in reader.variables]) * shifts
    constants = np.array(reader.constants, dtype=float)
    gross = np.abs(constants) + np.abs(slopes) @ np.abs(centres)
    variables = entries.pack(reader.variables)
    rhs = Reading(constants + slopes @ centres, ranges, gross).levels
    rhs = entries.add(rhs, entries.product(slopes * ~shifts, variables))
    motion = entries.product(region.full_matrix(), moves * shifts)
    return replace(region, rhs=rhs), entries.product(motion, entries.add(variables, -centres))
