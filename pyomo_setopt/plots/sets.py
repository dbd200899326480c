"""Pictures of polyhedra and finite sets in two and three dimensions."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyomo_setopt import outputs, tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.errors import InputError
from pyomo_setopt.extras import require
from pyomo_setopt.geometry import FiniteSet, Polyhedron
from pyomo_setopt.plots.canvas import add_faces, around, axes_for, line_style


@outputs.draw.register
def _draw(
    polyhedron: Polyhedron,
    ax: Any = None,
    label: str | None = None,
    color: Any = None,
    alpha: float = 0.3,
) -> Any:
    ax = axes_for(ax, check_drawable(polyhedron.dimension))
    return draw_polyhedron(polyhedron, ax, label, color, alpha)


@outputs.draw.register
def _draw_points(given: FiniteSet, ax: Any = None, **style: Any) -> Any:
    points, style = given.points, line_style(style)
    ax = axes_for(ax, check_drawable(given.dimension))
    ax.plot(*points.T, **{"marker": "o"} | style | {"linestyle": "none"})
    return ax


def check_drawable(size: int) -> int:
    if size not in (2, 3):
        raise InputError(
            f"Only sets in 2 or 3 dimensions can be drawn, and this has {size}. Draw a "
            "projection: P.project([0, 1]).plot(), or so.FiniteSet(S.points[:, :2]).plot()."
        )
    return size


def draw_polyhedron(
    polyhedron: Polyhedron,
    ax: Any,
    label: str | None,
    color: Any,
    alpha: float,
    view: Floats | None = None,
) -> Any:
    """An unbounded set is cut off at the box between the two rows of `view`."""
    size = polyhedron.dimension
    marks = ax.plot(*polyhedron.points.T, "o", markersize=3, color=color, label=label)
    if polyhedron.is_empty:
        return ax
    color, shown = marks[0].get_color(), _visible_part(polyhedron, view)
    fill = require("matplotlib.colors", "plot").to_rgba(color, alpha)
    corners = shown.points
    if len(corners) == 2:
        ax.plot(*corners.T, color=color)
    elif size == 2:
        outline = around(corners)
        ax.fill(*outline.T, facecolor=fill)
        for edge in np.stack([outline, np.roll(outline, -1, axis=0)], axis=1):
            if _on_rows(polyhedron, edge).all(axis=1).any():  # a cut-off side gets no line
                ax.plot(*edge.T, color=color)
    else:
        on_faces = _on_rows(polyhedron, corners)  # a cut-off side stays open
        faces = {tuple(row): corners[row] for row in on_faces if row.sum() >= 3}
        add_faces(ax, list(faces.values()), facecolor=fill, edgecolor=color, linewidth=0.8)
        ax.plot(*corners.T, linestyle="none", color=color)  # for the limits of the view
    return ax


def _visible_part(polyhedron: Polyhedron, view: Floats | None) -> Polyhedron:
    if not len(polyhedron.rays):
        return polyhedron
    points = polyhedron.points
    margin = np.ptp(points, axis=0).max() or 1.0
    normals, bounds = polyhedron.inequalities()
    walls = np.eye(polyhedron.dimension)
    low, high = (points.min(axis=0) - margin, points.max(axis=0) + margin) if view is None else view
    limits = [bounds, high, -low]
    return Polyhedron.from_inequalities(np.vstack([normals, walls, -walls]), np.concatenate(limits))


def _on_rows(polyhedron: Polyhedron, points: Floats) -> np.ndarray:
    """For each inequality, which of the points lie on it."""
    normals, bounds = polyhedron.inequalities()
    terms = np.abs(normals) @ np.abs(points).max(axis=0) + np.abs(bounds)
    return np.abs(normals @ points.T - bounds[:, None]) <= tolerances.RESOLUTION * terms[:, None]
