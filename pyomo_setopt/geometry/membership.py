"""How far a point may lie off a set, in each coordinate, and still count as in it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats
from pyomo_setopt.geometry import residue

Test = Callable[[Floats, Floats], Flags]
"""Whether a set comes within each row of slacks of each point."""


def decide(
    test: Test,
    points: Floats,
    tolerance: float | None,
    extent: Callable[[], tuple[Floats, ...]],
    blur: Callable[[Floats], Floats],
) -> Flags:
    """Membership up to a share of each coordinate; by default also of the set's width in it.

    `extent` gives the set's widths, sizes and uncertainty. It is called only for a close call,
    and `blur`, the uncertainty at one point, only where that is within a sliver of the set.
    """
    sizes = 2 * np.abs(points)  # a row's bound is as large as its other terms together
    loose = (tolerances.MEMBERSHIP if tolerance is None else tolerance) * sizes
    tight = 4 * tolerances.RESOLUTION * sizes if tolerance is None else loose
    near = loose + tolerances.NARROW * sizes + 2 * tolerances.LARGEST_RESIDUE
    inside = test(points, tight)
    close = np.flatnonzero(~inside & (tolerance != 0))
    if len(close):
        close = close[test(points[close], near[close])]
    if len(close):
        widths, own, uncertainty = extent()
        share = np.where(widths > residue.level(own), tolerances.MEMBERSHIP_WIDTH * widths, np.inf)
        # Where the set is all 0, only the other coordinates show what residue would be.
        others = sizes[close].max(axis=1, keepdims=True, initial=own.max())
        stray = np.minimum(tolerances.STRAY_ENTRY * others, tolerances.MEANT_ENTRY)
        slack = np.clip(share, tight[close], loose[close])
        slack += np.where(own > 0, residue.level(own) + uncertainty, 2 * stray)
        inside[close] = found = test(points[close], slack)
        if tolerance is None and not found.all():
            close, slack = close[~found], slack[~found]
            in_reach = test(points[close], slack + tolerances.MEMBERSHIP_WIDTH * widths)
            if len(close := close[in_reach]):
                slack = np.maximum(slack[in_reach], [blur(point) for point in points[close]])
                inside[close] = test(points[close], slack)
    return inside
