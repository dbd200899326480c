"""How far a point may lie off a set, in each coordinate, and still count as in it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats

Test = Callable[[Floats, Floats], Flags]
"""Whether a set comes within each row of slacks of each point."""


def decide(
    test: Test,
    points: Floats,
    offset: Floats,
    tolerance: float | None,
    widths: Callable[[], Floats],
) -> Flags:
    """Membership up to a share of each coordinate's terms; by default also of the set's width.

    `offset` is that of the set. Its `widths` are asked for only in a close call.
    """
    sizes = 2 * np.abs(points) + np.abs(offset)  # a row's bound is as large as its other terms
    if tolerance is not None:
        return test(points, tolerance * sizes)
    tight, loose = 8 * tolerances.DATA * sizes, tolerances.RESOLUTION * sizes
    inside = test(points, tight)
    if len(close := np.flatnonzero(~inside)):
        close = close[test(points[close], loose[close])]
    if len(close):
        room = tolerances.MEMBERSHIP_WIDTH * (spans := widths())
        room = np.where(spans > tight[close], room, np.inf)
        inside[close] = test(points[close], np.clip(room, tight[close], loose[close]))
    return inside
