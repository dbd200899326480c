"""Comparisons that many tests share."""

import numpy as np
from scipy.spatial import cKDTree

from pyomo_setopt import kernels


def assert_same_rows(found, expected, tolerance=1e-8):
    """The two arrays have the same rows, in any order, each once."""
    found, expected = np.asarray(found, dtype=float), np.asarray(expected, dtype=float)
    assert len(found) == len(expected), f"{len(found)} rows, expected {len(expected)}:\n{found}"
    if len(found):
        distance, nearest = cKDTree(found).query(expected, p=np.inf)
        assert distance.max() <= tolerance, f"found\n{found}\nexpected\n{expected}"
        assert len(set(nearest)) == len(found)


def unit_rows(rows):
    rows = np.asarray(rows, dtype=float)
    return rows / np.abs(rows).max(axis=1, keepdims=True) if len(rows) else rows


def excess_over(front, outcomes):
    """The least g for which a frontier reaches each of these outcomes plus g times its ranges."""
    parts = np.concatenate([front.segments, front.points[:, None].repeat(2, axis=1)])
    units = front.ranges * front.senses
    first, steps = (
        (parts[:, 0] - np.asarray(outcomes)[:, None]) / units,
        np.diff(parts, axis=1)[:, 0] / units,
    )
    turns = np.where(steps.any(axis=1), steps[:, 0] - steps[:, 1], 1)
    shares = np.clip((first[..., 1] - first[..., 0]) / turns, 0, 1)
    return (first + shares[..., None] * steps).max(axis=2).min(axis=1).max()


def want_kernels():
    """Have each kernel compiled at its first use, as after a long run."""
    for name in ("zones", "enumeration", "hull"):
        kernels.charge(name, 60)
