"""The page of a front."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from pyomo_setopt import outputs
from pyomo_setopt.errors import InputError
from pyomo_setopt.fronts import Front, contents_of, headline
from pyomo_setopt.modeling.reading import decisions
from pyomo_setopt.pages.page import Page, check_size, page_of
from pyomo_setopt.plots import gap_band

_MOST_RATES = 3_000  # that take a solve each


@outputs.page.register
def _page(front: Front, path: outputs.FilePath | None, solutions: Any = False) -> Page:
    """The rows of a frontier also hold its open ends, and `edges` says which rows are joined."""
    contents, size = contents_of(front), len(front.names)
    points, stored, edges = front.points.tolist(), list(contents.stored), []
    places = {id(solution): place for place, solution in enumerate(stored)}
    for ends, pair in zip(front.segments.tolist(), contents.segment_ends, strict=True):
        for end, solution in zip(ends, pair, strict=True):
            if places.setdefault(id(solution), len(points)) == len(points):
                points.append(end)
                stored.append(solution)
        edges.append([places[id(solution)] for solution in pair])
    alone = sorted(set(range(len(points))).difference(*edges))
    parts = sorted(
        [*edges, *([place] for place in alone)],
        key=lambda rows: np.mean([points[r][0] for r in rows]),
    )
    if contents.is_convex and size == 2 and not edges:
        edges = [[place, place + 1] for place in range(len(points) - 1)]
    names, rows = decisions(solutions, contents.link, stored)
    check_size(len(points), size + len(names))
    data = {
        "title": " against ".join(front.names) if size == 2 else f"{size} objectives",
        "summary": "; ".join(filter(None, [headline(front), front.message])),
        "names": front.names,
        "senses": front.senses,
        "points": np.reshape(points, (-1, size)),
        "closed": len(front.points),
        "decisions": names,
        "values": np.reshape(list(rows), (len(points), len(names))),
        "rates": _rates(front),
        "edges": edges,
        "way": [place for rows in parts for place in rows],
        "convex": contents.is_convex,
        "band": gap_band(front) if size == 2 else None,
        "first": front.knee() if len(front.points) else None,
    }
    return page_of("points.js", data, path)


def _rates(front: Front) -> list[dict[str, Any]]:
    """Those of the first objective for each other one, where there are any."""
    found, count = [], len(front.points) * (len(front.names) - 1)
    is_quick = count <= _MOST_RATES or (front.kind == "extreme" and front.status == "complete")
    for place in range(1, len(front.names) * is_quick):
        with suppress(InputError):  # a front from a file has no model
            better, worse = (front.rates(0, place, side) for side in ("better", "worse"))
            if not (np.isnan(better).all() and np.isnan(worse).all()):
                found.append({"objective": place, "better": better, "worse": worse})
    return found
