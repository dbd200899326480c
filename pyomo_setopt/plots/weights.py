"""The picture of the weights for which each extreme point is optimal."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyomo_setopt import outputs
from pyomo_setopt.errors import InputError
from pyomo_setopt.extras import require
from pyomo_setopt.fronts import WeightRegions
from pyomo_setopt.plots.canvas import around, axes_for, plain

_TRIANGLE = np.array([[0, 0], [1, 0], [0.5, 0.75**0.5]])
_MOST_LABELS = 40


@outputs.draw.register
def _draw(regions: WeightRegions, names: tuple[str, ...], ax: Any = None) -> Any:
    """A triangle, or for two objectives a bar, at whose corners one objective has all weight."""
    if (size := len(names)) not in (2, 3):
        raise InputError("Regions of weights are drawn for two or three objectives.")
    ax, polygons = axes_for(ax, 2), []
    for index in range(len(regions)):
        corners = regions.corners(index) @ _TRIANGLE[:size]
        polygons.append(around(np.vstack([corners, corners + [0, 0.12]]) if size == 2 else corners))
        if len(regions) <= _MOST_LABELS:
            ax.text(*polygons[-1].mean(axis=0), str(index), ha="center", va="center", size="small")
    colors = require("matplotlib", "plot").colormaps["Set3"](np.arange(len(polygons)) % 12)
    look = {
        "facecolors": colors,
        "edgecolors": "0.25",
        "linewidths": 0.6 if len(polygons) < 500 else 0.1,
    }
    ax.add_collection(require("matplotlib.collections", "plot").PolyCollection(polygons, **look))
    for name, (x, y) in zip(names, _TRIANGLE, strict=False):
        ax.text(
            x, y + (0.02 if y else -0.02), plain(name), ha="center", va="bottom" if y else "top"
        )
    ax.set(xlim=(-0.1, 1.1), ylim=(-0.1, 0.95 if size == 3 else 0.2), aspect=1)
    ax.set_axis_off()
    return ax
