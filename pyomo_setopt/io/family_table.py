"""A family of minimal sets as a data frame."""

from __future__ import annotations

from typing import Any

from pyomo_setopt import outputs
from pyomo_setopt.extras import require
from pyomo_setopt.set_optimization import SetFamily, link_of


@outputs.data_frame.register
def _data_frame(family: SetFamily) -> Any:
    pandas = require("pandas", "pandas")
    found, link, _ = link_of(family)
    header, rows = list(link.model.names), [list(each.values()) for each in family.solutions]
    for row, x in zip(rows, found.solutions, strict=True):
        if (points := link.points_at(x)) is not None:
            if len(header) == len(row):
                header += [
                    f"{name} of points[{s}]" for s in range(len(points)) for name in family.names
                ]
            row += points.ravel().tolist()
    return pandas.DataFrame(rows, columns=header, dtype=float)
