"""The picture of a location problem's efficient set."""

from __future__ import annotations

from typing import Any

from pyomo_setopt import outputs
from pyomo_setopt.extras import require
from pyomo_setopt.location import EfficientRegion
from pyomo_setopt.plots.canvas import axes_for

_MOST_FRAMED = 200
_MARKS = ["C3o", "C2s", "C1^", "C4D"]


@outputs.draw.register
def _draw(region: EfficientRegion, ax: Any = None, frame: bool | None = None) -> Any:
    ax = axes_for(ax, 2)
    collections = require("matplotlib.collections", "plot")
    label = "weakly efficient set" if region.weak else "efficient set"
    if region.polygons:
        style = {"facecolor": "#cfe2f3", "edgecolor": "C0", "linewidth": 1.5}
        ax.add_collection(collections.PolyCollection(region.polygons, label=label, **style))
    if len(region.segments):
        named = None if region.polygons else label
        ax.add_collection(
            collections.LineCollection(region.segments, color="C0", linewidth=2.5, label=named)
        )
    few = len(region.demand_points) <= _MOST_FRAMED
    if few if frame is None else frame:
        ax.add_collection(
            collections.LineCollection(region.frame, color="0.35", linewidth=0.5, label="frame")
        )
    gauges = region.gauge if isinstance(region.gauge, tuple) else [None]
    kinds = list({id(gauge): gauge for gauge in gauges}.values())
    size = {"markersize": 4 if few else 1, "linestyle": ""}
    if 1 < len(kinds) <= len(_MARKS):
        for number, (kind, mark) in enumerate(zip(kinds, _MARKS, strict=False), 1):
            own = region.demand_points[[gauge is kind for gauge in gauges]]
            ax.plot(*own.T, mark, label=f"points of gauge {number}", **size)
    else:
        ax.plot(*region.demand_points.T, _MARKS[0], label="demand points", **size)
    ax.set_aspect("equal", adjustable="datalim")
    ax.ticklabel_format(useOffset=False, scilimits=(-5, 8))
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    return ax
