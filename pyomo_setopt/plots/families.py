"""Pictures of a family of minimal sets, over its upper image if it has one."""

from __future__ import annotations

from numbers import Integral
from typing import Any

import numpy as np

from pyomo_setopt import outputs
from pyomo_setopt.errors import InputError
from pyomo_setopt.geometry import FiniteSet
from pyomo_setopt.plots.canvas import axes_for, make_room, plain
from pyomo_setopt.plots.sets import check_drawable, draw_polyhedron
from pyomo_setopt.set_optimization import SetFamily, link_of, summary

_MOST_SETS = 10
_MARKERS = "osD^vP<>Xh"


@outputs.draw.register
def _draw(
    family: SetFamily,
    ax: Any = None,
    indices: Any = None,
    labels: Any = None,
    color: Any = None,
    alpha: float = 0.15,
    **unknown: Any,
) -> Any:
    if unknown:
        raise InputError(f"A family takes the styles color and alpha, not {next(iter(unknown))}.")
    found, link, _ = link_of(family)
    count = len(found.solutions)
    if not count:
        raise InputError(f"The {family.status} family has no set to draw.")
    if indices is None:
        indices = np.linspace(0, count - 1, min(count, _MOST_SETS)).round().astype(int).tolist()
    chosen = list(indices) if np.iterable(indices) else []
    if not chosen or not all(isinstance(i, Integral) and -count <= int(i) < count for i in chosen):
        raise InputError(f"indices must list places of the family's {count} sets, not {indices!r}.")
    labels = [f"set {i}" for i in range(count)] if labels is None else labels
    names = list(labels) if np.iterable(labels) and not isinstance(labels, str) else []
    if len(names) != count:
        raise InputError(f"labels must hold a name for each of the family's {count} sets.")
    sets = [link.set_at(found.solutions[index]) for index in chosen]
    size, image = check_drawable(sets[0].dimension), family.upper_image
    ax = axes_for(ax, size)
    corners = np.vstack([each.points for each in [*sets, *([image] if image else [])]])
    spread = np.ptp(corners, axis=0)
    margin = 0.15 * np.where(spread > 0, spread, spread.max() or 1.0)
    view = np.array([corners.min(axis=0) - margin, corners.max(axis=0) + margin])
    if image is not None:
        draw_polyhedron(image, ax, "upper image", "gray", 0.12, view)
    for place, (index, each) in enumerate(zip(chosen, sets, strict=True)):
        label, own = plain(str(names[index])), f"C{place}" if color is None else color
        if isinstance(each, FiniteSet):
            marker = _MARKERS[place % len(_MARKERS)]
            each.plot(ax, label=label, color=own, marker=marker, markersize=8, alpha=0.8)
        else:
            draw_polyhedron(each, ax, label, own, alpha, view)
    shown = f", {len(sets)} shown" * (len(sets) < count)
    ax.set_title(ax.get_title() or summary(family) + shown, fontsize="medium")
    for axis, name in zip("xyz", family.names, strict=False):
        if not getattr(ax, f"get_{axis}label")():
            ax.set(**{f"{axis}label": f"{plain(name)}, minimised"})
    if size == 3:
        ax.view_init(elev=20, azim=-123)
        make_room(ax)
    ax.legend(fontsize="small", ncols=1 + len(sets) // 6)
    return ax
