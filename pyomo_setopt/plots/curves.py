"""What is drawn between the points of two objectives: segments, open ends and the proven gap."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyomo_setopt.arrays import Floats
from pyomo_setopt.extras import require
from pyomo_setopt.fronts import Front, contents_of


def draw_curve(ax: Any, front: Front, line: dict[str, Any], markersize: float) -> None:
    lines = require("matplotlib.collections", "plot").LineCollection
    is_convex = contents_of(front).is_convex
    if len(front.segments):
        ax.add_collection(lines(front.segments, **line))
        hollow = {"markerfacecolor": "white", "markersize": max(markersize, 4), "zorder": 2.5}
        ax.plot(*front.segments[~front.closed].T, "o", color=line["color"], **hollow)
    elif is_convex and front.kind == "spread":
        ax.add_collection(lines([front.points], **line))
    if (band := gap_band(front)) is not None:
        ax.fill(*band.T, color=line["color"], alpha=0.15, linewidth=0, zorder=1)


def gap_band(front: Front) -> Floats | None:
    """The polygon between the boundary of what is known, and that boundary moved by the gap."""
    if not (0 < front.relative_gap < np.inf and len(front.points)):
        return None
    boundary = _boundary(front)
    moved = _within_ends(front, boundary - front.relative_gap * front.ranges * front.senses)
    turn = 1 if (boundary[0, 0] - boundary[-1, 0]) * front.senses[0] <= 0 else -1
    boundary, moved = boundary[::turn], moved[::turn]
    ends = [boundary[-1, 0], moved[-1, 1]], [moved[0, 0], boundary[0, 1]]
    return np.vstack([boundary, ends[0], moved[::-1], ends[1]])


def _boundary(front: Front) -> Floats:
    """The line round what the front dominates: a staircase along the cone, or the hull's chain."""
    if front.kind == "extreme":
        return front.points
    if (rays := _rays(front)) is None:
        return front.points
    parts = np.concatenate([front.segments, front.points[:, None].repeat(2, axis=1)])
    parts = parts @ np.linalg.inv(rays)  # in which the cone is the orthant
    parts = np.where(parts[:, :1, :1] > parts[:, 1:, :1], parts[:, ::-1], parts)
    parts = parts[np.argsort((parts[:, :, 0] - parts[:, :, 1]).sum(axis=1))]
    corners = np.maximum(parts[:, 1], np.vstack([parts[1:, 0], parts[-1:, 1]]))
    return np.asarray(np.concatenate([parts, corners[:, None]], axis=1).reshape(-1, 2) @ rays)


def _within_ends(front: Front, line: Floats) -> Floats:
    """The line, kept from passing the front's ends if those are proven optima."""
    found = contents_of(front).findings
    is_proven = len(found.ends) == 2 and all(found.efficient[e.place] for e in found.ends.values())
    if not is_proven or (rays := _rays(front)) is None:
        return line
    inverse = np.linalg.inv(rays)
    return np.asarray(np.maximum(line @ inverse, (front.points @ inverse).min(axis=0)) @ rays)


def _rays(front: Front) -> Floats | None:
    """The two edges of the cone, unless they lie on one line."""
    rays = front.directions if len(front.directions) == 2 else np.diag(front.senses)
    scaled = rays / front.ranges
    return rays if np.linalg.det(scaled / np.abs(scaled).max(axis=1)[:, None]) else None
