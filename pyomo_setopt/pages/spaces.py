"""The page of a projection."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from pyomo_setopt import outputs
from pyomo_setopt.fronts import contents_of
from pyomo_setopt.modeling.reading import decisions
from pyomo_setopt.pages.page import Page, check_size, page_of
from pyomo_setopt.projection import Space, front_in, shadows, summary

_MOST_OUTLINED = 8  # coordinates


@outputs.page.register
def _page(space: Space, path: outputs.FilePath | None, solutions: Any = False) -> Page:
    contents, (count, size) = contents_of(front_in(space)), space.points.shape
    names, rows = decisions(solutions, contents.link, contents.stored)
    check_size(count, size + len(names))
    outlines: dict[str, Any] = {}
    for i, j in itertools.combinations(range(min(size, _MOST_OUTLINED) if count else 0), 2):
        outlines[f"{i},{j}"] = polygons = shadows(space, [i, j])
        outlines[f"{j},{i}"] = tuple(corners[:, ::-1] for corners in polygons)
    data = {
        "title": ", ".join(space.names) if size <= 4 else f"{size} coordinates",
        "summary": "; ".join(filter(None, [summary(space), space.message])),
        "names": space.names,
        "senses": [0] * size,
        "points": space.points,
        "closed": count,
        "decisions": names,
        "values": np.reshape(list(rows), (count, len(names))),
        "rates": [],
        "edges": [],
        "way": list(range(count)),
        "convex": contents.is_convex,
        "outlines": outlines,
        "first": 0 if count else None,
    }
    return page_of("points.js", data, path)
