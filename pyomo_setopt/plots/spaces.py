"""Pair plots of a projection."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from pyomo_setopt import outputs
from pyomo_setopt.errors import InputError
from pyomo_setopt.extras import require
from pyomo_setopt.fronts import place_of
from pyomo_setopt.plots.canvas import axes_for, plain
from pyomo_setopt.projection import Space, shadows, summary

_MOST_COORDINATES = 8


@outputs.draw.register
def _draw(
    space: Space, coordinates: Any = None, ax: Any = None, color: Any = None, label: Any = None
) -> Any:
    wanted = range(len(space.names))[:_MOST_COORDINATES] if coordinates is None else coordinates
    places = [place_of(key, "coordinates", space.names) for key in wanted]
    if not 2 <= len(set(places)) == len(places) <= _MOST_COORDINATES or not len(space.points):
        raise InputError(f"A picture needs a point, and from 2 to {_MOST_COORDINATES} coordinates.")
    count = len(places) - 1
    if ax is None:
        size = np.array([1.0, 0.85]) * max(5.0, 2.2 * count + 1)
        figure = require("matplotlib.pyplot", "plot").figure(layout="constrained", figsize=size)
        ax = figure.subplots(count, count, sharex="col", sharey="row")
        figure.suptitle(summary(space) if label is None else "", fontsize="medium")
    if np.size(ax) != count**2:
        raise InputError("ax must be what plot returned for as many coordinates.")
    grid = np.reshape(ax, (count, count))
    for row, column in itertools.product(range(count), repeat=2):
        panel, pair = axes_for(grid[row, column], 2), [places[column], places[row + 1]]
        if column > row:
            panel.set_visible(False)
            continue
        outer, inner = shadows(space, pair)
        (dots,) = panel.plot(*inner.T, "o", markersize=2.5, color=color, label=label)
        for corners, alpha in ((outer, 0.12), (inner, 0.25)):
            panel.fill(*corners.T, facecolor=dots.get_color(), alpha=alpha)
        panel.fill(*inner.T, facecolor="none", edgecolor=dots.get_color())
        panel.set_xlabel(plain(space.names[pair[0]]) * (row == count - 1))
        panel.set_ylabel(plain(space.names[pair[1]]) * (column == 0))
    if label is not None:
        grid[0, 0].legend(fontsize="small")
    return ax
