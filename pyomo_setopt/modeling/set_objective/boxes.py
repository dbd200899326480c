"""A box whose bounds move, as the moving corners that matter."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from pyomo_setopt.arrays import Floats
from pyomo_setopt.geometry.bodies import Region
from pyomo_setopt.geometry.conversion import check_size, current_limit
from pyomo_setopt.set_optimization import Job


class Corners(NamedTuple):
    """Affine functions of the decisions, whose last entry is the constant."""

    points: Floats
    widths: Floats
    """These must not be negative, or the box is empty."""


def corners_of(region: Region, slopes: Floats, job: Job) -> Corners | None:
    """`slopes` move the right-hand sides. None if that is no box, or lacks a bound that matters."""
    rows, matrix = region.rows, region.full_matrix()
    if (np.diff(rows.indptr) != 1).any():
        return None
    limits = np.column_stack([slopes, region.rhs]) / rows.data[:, None]
    choices, widths = [], []
    for axis in range(region.size):
        lower, upper = (
            limits[(rows.indices == axis) & (region.equal | (sign * rows.data > 0))]
            for sign in (-1, 1)
        )
        widths += [top - bottom for top in upper for bottom in lower]
        harms, helps = job.cone.contains([matrix[:, axis], -matrix[:, axis]])
        # The worst corners need no bound towards which the outcome only gets better.
        is_worst = job.relation == "upper"
        ends = [lower] * (not (is_worst and harms)) + [upper] * (not (is_worst and helps))
        if any(len(end) != 1 for end in ends):
            return None
        choices.append([end[0] for end in ends] or [np.zeros(limits.shape[1])])
    check_size(int(np.prod([len(each) for each in choices], dtype=float)), current_limit())
    points = np.array([matrix @ np.array(corner) for corner in itertools.product(*choices)])
    return Corners(points, np.reshape(widths, (-1, limits.shape[1])))
