"""Pictures of the decisions that a user names, along a front."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyomo_setopt.errors import InputError
from pyomo_setopt.extras import require
from pyomo_setopt.fronts import Front, contents_of, place_of
from pyomo_setopt.modeling.reading import decisions
from pyomo_setopt.plots.canvas import axes_for, plain

_MOST_DECISIONS, _MOST_PANELS = 40, 6


def draw_decisions(front: Front, ax: Any, wanted: Any, along: Any, style: dict[str, Any]) -> Any:
    """A few get a panel each, since their units may differ. The last panel is returned."""
    contents, axis = contents_of(front), place_of(along, "along", front.names)
    names, rows = decisions(wanted, contents.link, contents.stored)
    if not 0 < len(names) <= _MOST_DECISIONS:
        raise InputError(f"solutions must name from 1 to {_MOST_DECISIONS} decisions to draw.")
    if ax is None and len(names) <= _MOST_PANELS:
        pyplot, size = require("matplotlib.pyplot", "plot"), (6.4, 1.4 + 1.3 * len(names))
        figure = pyplot.figure(layout="constrained", figsize=size)
        panels = list(figure.subplots(len(names), sharex=True, squeeze=False)[:, 0])
    else:
        panels = [axes_for(ax, 2)] * len(names)
    order = np.argsort(front.points[:, axis])
    values = np.reshape(list(rows), (len(order), len(names)))[order]
    is_joined = contents.is_convex and len(front.names) == 2
    look = {"marker": "o", "markersize": 4, "linestyle": "-" if is_joined else "none"}
    for panel, name, column in zip(panels, names, values.T, strict=True):
        panel.plot(front.points[order, axis], column, **look | {"label": plain(name)} | style)
    if panels[0] is panels[-1] and len(names) > 1:
        panels[0].legend(panels[0].lines[-len(names) :], map(plain, names), fontsize="small")
    else:
        for panel, name in zip(panels, names, strict=True):
            panel.set_ylabel(plain(name))
    panels[-1].set_xlabel(plain(front.names[axis]))
    return panels[-1]
