"""Pictures of fronts: the curve in two objectives, facets in three, parallel coordinates beyond."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyomo_setopt import outputs, tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.extras import require
from pyomo_setopt.fronts import Front, headline
from pyomo_setopt.plots.canvas import add_faces, axes_for, plain


@outputs.draw.register
def _draw(front: Front, ax: Any = None) -> Any:
    size = len(front.names)
    ax = axes_for(ax, size)
    labels = [
        f"{plain(name)} ({'min' if sense > 0 else 'max'})"
        for name, sense in zip(front.names, front.senses, strict=True)
    ]
    ax.set_title(headline(front))
    if size not in (2, 3):
        _parallel_coordinates(ax, front.points, labels)
        return ax
    ax.set(**dict(zip(("xlabel", "ylabel", "zlabel"), labels, strict=False)))
    marker = 5 if len(front.points) < 100 else 2 if len(front.points) < 2000 else 0.5
    color = ax.plot(*front.points.T, "o", markersize=marker, zorder=3)[0].get_color()
    if size == 3:
        ax.set_box_aspect(None, zoom=0.88)
        # Look at the front from the side of the ideal point.
        east, north, up = -np.array(front.senses)
        ax.view_init(elev=22 * up, azim=np.degrees(np.arctan2(north, east)) + 12)
    if front.kind == "extreme" and len(front.points):
        _facets(ax, front, color)
    return ax


def _facets(ax: Any, front: Front, color: Any) -> None:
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
            ax.plot(*face.T, color=color, linewidth=0.8)
        elif len(spread) == 2 and len(face):
            level = np.abs(front.directions @ normal) <= tolerances.NEW_POINT * np.abs(
                front.directions
            ) @ np.abs(normal)
            for ray in front.directions[level]:
                step = ray / np.abs(ray / np.where(spread > 0, spread, 1)).max() / 8
                ax.plot(*np.array([face[0], face[0] + step]).T, ":", color=color)
    if len(spread) == 2:
        ax.add_collection(
            require("matplotlib.collections", "plot").LineCollection(faces, color=color)
        )
    else:
        width = 0.6 if len(faces) < 500 else 0.1
        add_faces(ax, faces, facecolor=color, edgecolor="black", linewidth=width, alpha=0.45)


def _parallel_coordinates(ax: Any, points: Floats, labels: list[str]) -> None:
    """One line for each point, across one axis for each objective, from its least to its most."""
    places = np.arange(len(labels))
    ax.set_xticks(
        places,
        labels,
        rotation=0 if len(labels) < 5 else 45,
        ha="center" if len(labels) < 5 else "right",
    )
    ax.set(yticks=[], xlim=(-0.3, len(labels) - 0.7), ylim=(-0.1, 1.1))
    ax.vlines(places, 0, 1, color="black", linewidth=0.8)
    if not len(points):
        return
    low, high = points.min(axis=0), points.max(axis=0)
    heights = np.where(high > low, (points - low) / np.where(high > low, high - low, 1), 0.5)
    lines = np.stack([np.broadcast_to(places, heights.shape), heights], axis=2)
    alpha = float(np.clip(10 / np.sqrt(len(points)) / 3, 0.03, 0.9))
    collections = require("matplotlib.collections", "plot")
    ax.add_collection(
        collections.LineCollection(lines, array=heights[:, 0], linewidth=1, alpha=alpha)
    )
    for place in places:
        ax.text(place, -0.02, f"{low[place]:.4g}", ha="center", va="top", fontsize=8)
        ax.text(place, 1.02, f"{high[place]:.4g}", ha="center", va="bottom", fontsize=8)
