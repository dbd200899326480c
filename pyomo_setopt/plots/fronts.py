"""Pictures of fronts: the curve in two objectives, facets in three, parallel coordinates beyond.

Points are joined only where what lies between them is attained.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from pyomo_setopt import outputs, tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.extras import require
from pyomo_setopt.fronts import Front, contents_of, headline
from pyomo_setopt.plots.canvas import add_faces, axes_for, line_style, make_room, plain
from pyomo_setopt.plots.curves import draw_curve
from pyomo_setopt.plots.decisions import draw_decisions

_LINE_STYLES = ("linestyle", "linewidth", "alpha")


@outputs.draw.register
def _draw(front: Front, ax: Any = None, solutions: Any = None, along: Any = 0, **style: Any) -> Any:
    if solutions is not None and solutions is not False:
        return draw_decisions(front, ax, solutions, along, line_style(style))
    size, style = len(front.names), line_style(style)
    ax = axes_for(ax, size)
    labels = [
        f"{plain(name)}, {'minimised' if sense > 0 else 'maximised'}"
        for name, sense in zip(front.names, front.senses, strict=True)
    ]
    is_shared = hasattr(ax, "_setopt_title")
    if ax.get_title() in ("", getattr(ax, "_setopt_title", "")):  # else it is the user's
        ax.set_title("" if is_shared else headline(front), fontsize="medium")
    ax._setopt_title = ax.get_title() * (not is_shared)
    has_legend, style = is_shared or "label" in style, {"label": headline(front)} | style
    if size in (2, 3):
        _in_space(ax, front, labels, style)
    else:
        _parallel_coordinates(ax, front.points, labels, style, is_shared)
    if has_legend:
        ax.legend(fontsize="small")
    return ax


def _in_space(ax: Any, front: Front, labels: list[str], style: dict[str, Any]) -> None:
    ax.set(**dict(zip(("xlabel", "ylabel", "zlabel"), labels, strict=False)))
    count = len(front.points)
    marks = {"marker": "o", "markersize": 5 if count < 100 else 2 if count < 2000 else 0.5}
    dots = ax.plot(*front.points.T, **{"zorder": 3} | marks | style | {"linestyle": "none"})[0]
    line = {name: style[name] for name in _LINE_STYLES if name in style}
    line["color"] = dots.get_color()
    if len(labels) == 2:
        draw_curve(ax, front, line, dots.get_markersize())
    else:
        _turn_to_the_front(ax, front)
    if front.kind == "extreme" and contents_of(front).is_convex and count:
        _facets(ax, front, line)


def _turn_to_the_front(ax: Any, front: Front) -> None:
    """Look at the front from its best side, but from above, where the axes' labels have room."""
    if (front.senses[2] > 0) != ax.zaxis_inverted():
        ax.invert_zaxis()
    east, north = -np.array(front.senses[:2])
    ax.view_init(elev=24, azim=np.degrees(np.arctan2(north, east)) + 12)
    make_room(ax)


def _facets(ax: Any, front: Front, line: dict[str, Any]) -> None:
    """The confirmed facets between the points, and in the plane those that run off along a ray."""
    points, facets = front.points, front.facets
    spread = np.ptp(points, axis=0)
    faces = []
    for normal, offset in zip(facets.normals, facets.offsets, strict=True):
        terms = np.abs(normal) @ np.maximum(spread, tolerances.LEAST_RANGE * np.abs(points[0]))
        face = points[points @ normal - offset <= tolerances.NEW_POINT * terms]
        if len(face) >= len(spread):
            faces.append(face)
        elif len(face) == 2:
            ax.plot(*face.T, **{"linewidth": 0.8} | line)
        elif len(spread) == 2 and len(face):
            rises, terms = front.directions @ normal, np.abs(front.directions) @ np.abs(normal)
            for ray in front.directions[np.abs(rises) <= tolerances.NEW_POINT * terms]:
                step = ray / np.abs(ray / np.where(spread > 0, spread, 1)).max() / 8
                ax.plot(*np.array([face[0], face[0] + step]).T, **line | {"linestyle": ":"})
    if len(spread) == 2:
        ax.add_collection(require("matplotlib.collections", "plot").LineCollection(faces, **line))
    else:
        width = line.get("linewidth", 0.6 if len(faces) < 500 else 0.1)
        colors = {"facecolor": line["color"], "edgecolor": "black"}
        add_faces(ax, faces, **colors, linewidth=width, alpha=line.get("alpha", 0.45))


def _parallel_coordinates(
    ax: Any, points: Floats, labels: list[str], style: dict[str, Any], is_shared: bool
) -> None:
    """One line for each point, across one axis for each objective.

    The axes run from the least to the most of the first front that is drawn on them.
    """
    places, is_few = np.arange(len(labels)), len(labels) < 4
    ax.set_xticks(places, labels, rotation=0 if is_few else 30, ha="center" if is_few else "right")
    ax.set(yticks=[], xlim=(-0.3, len(labels) - 0.7), ylim=(-0.1, 1.1) if not is_shared else None)
    ax.vlines(places, 0, 1, color="black", linewidth=0.8)
    if not len(points):
        return
    if not hasattr(ax, "_setopt_ends"):
        ax._setopt_ends = low, high = points.min(axis=0), points.max(axis=0)
        for place in places:
            ax.text(place, -0.02, f"{low[place]:.4g}", ha="center", va="top", fontsize=8)
            ax.text(place, 1.02, f"{high[place]:.4g}", ha="center", va="bottom", fontsize=8)
    low, high = ax._setopt_ends
    widths = np.where(high > low, high - low, np.abs(low) + (low == 0))
    heights = (points - low) / widths + 0.5 * (high == low)
    ax.set_ylim(
        min(ax.get_ylim()[0], heights.min() - 0.1), max(ax.get_ylim()[1], heights.max() + 0.1)
    )
    lines = np.stack([np.broadcast_to(places, heights.shape), heights], axis=2)
    look: dict[str, Any] = {
        "linewidth": 1,
        "alpha": float(np.clip(10 / np.sqrt(len(points)) / 3, 0.03, 0.9)),
    }
    look |= {name: style[name] for name in (*_LINE_STYLES, "color", "label") if name in style}
    if "color" not in look:
        look |= {"color": f"C{len(ax.collections) // 2}"} if is_shared else {"array": heights[:, 0]}
    ax.add_collection(require("matplotlib.collections", "plot").LineCollection(lines, **look))
