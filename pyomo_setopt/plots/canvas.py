"""What all plots share: axes, labels, and the faces of a polytope in three dimensions."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyomo_setopt.arrays import Floats
from pyomo_setopt.errors import InputError
from pyomo_setopt.extras import require


def axes_for(ax: Any, dimension: int) -> Any:
    """The user's axes, checked, or those of a new figure."""
    pyplot = require("matplotlib.pyplot", "plot")
    if ax is None:
        figure = pyplot.figure(layout="constrained")
        ax = figure.add_subplot(projection="3d" if dimension == 3 else None)
        if dimension == 3:
            make_room(ax)
    if not isinstance(ax, pyplot.Axes) or (ax.name == "3d") != (dimension == 3):
        kind = 'axes made with projection="3d"' if dimension == 3 else "two-dimensional axes"
        raise InputError(f"ax must be None or matplotlib {kind}.")
    return ax


def make_room(ax: Any) -> None:
    """Keep the ticks and labels of three axes apart."""
    ax.set_box_aspect(None, zoom=0.86)
    ticker = require("matplotlib.ticker", "plot")
    for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
        axis.set_major_locator(ticker.MaxNLocator(4))
        axis.set_major_formatter(lambda value, _: _tick(value))  # a common 1e6 would hit the label
        axis.labelpad = 10
    ax.tick_params(labelsize="small")


def _tick(value: float) -> str:
    """The shorter of the plain and the scientific form; the plain one up to six characters."""
    value = float(f"{value:.12g}") + 0.0
    forms = (
        np.format_float_positional(value, trim="-"),
        np.format_float_scientific(value, trim="-", exp_digits=1).replace("+", ""),
    )
    return min(forms, key=lambda form: max(len(form), 6)).replace("-", "\N{MINUS SIGN}")


def line_style(style: dict[str, Any]) -> dict[str, Any]:
    """A user's style for matplotlib's lines, checked and with its long names."""
    lines = require("matplotlib.lines", "plot")
    try:
        style = require("matplotlib.cbook", "plot").normalize_kwargs(style, lines.Line2D)
        lines.Line2D([], [], **style)
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(f"The style must be that of a matplotlib line: {error}") from None
    return style


def plain(text: str) -> str:
    """A user's name, safe from matplotlib's mathematics."""
    return text.replace("$", r"\$")


def around(corners: Floats) -> Floats:
    """The corners of a flat convex polygon in any dimension, in order round it."""
    if len(corners) <= 3:
        return corners
    spread = np.ptp(corners, axis=0)
    steps = (corners - corners.mean(axis=0)) / np.where(spread > 0, spread, 1)
    first, second = np.linalg.svd(steps, full_matrices=False)[0].T[:2]
    return corners[np.argsort(np.arctan2(second, first))]


def add_faces(ax: Any, faces: list[Floats], **style: Any) -> None:
    art3d = require("mpl_toolkits.mplot3d.art3d", "plot")
    if faces:
        # Matplotlib would pad the shorter faces with uninitialised memory, and fit the axes to it.
        most = max(map(len, faces))
        padded = [np.pad(around(face), ((0, most - len(face)), (0, 0)), "edge") for face in faces]
        ax.add_collection3d(art3d.Poly3DCollection(np.array(padded), **style))
