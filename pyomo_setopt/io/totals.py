"""Recognising a row of totals or averages among points."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.io.points_layout import key
from pyomo_setopt.io.table import Row
from pyomo_setopt.io.text import located

_WORDS = "total|totaa?l|sum|somm[ae]|summe|suma|gesamt|ergebnis|average|avg|mean|mittelwert|moyenne"
_MENTION = re.compile(_WORDS)
_LABEL = re.compile(rf"(grand|sub|overall|ins|zwischen)?({_WORDS})+(s|e|g[eé]n[eé]ral)?")
_CAUSE = "this looks like a row of totals, not a point. Delete it, or if it is a point, move it up."


class Totals:
    """Follows the points in order, and refuses a row whose label or value gives it away."""

    def __init__(self, path: Path) -> None:
        self._path, self._sum, self._count = path, np.zeros(2), 0

    def check(self, rows: list[Row], points: Floats) -> None:
        """Anywhere in the file, it takes a telling word and the sum or mean of the rows above."""
        if _MENTION.search(" ".join([" ".join(cells) for _, cells, _ in rows]).casefold()):
            sums = self._sum + np.cumsum(points, axis=0) - points
            counts = self._count + np.arange(len(points))
            equal = _agree(points, sums) | _agree(points * counts[:, None], sums)
            for place in np.flatnonzero(equal & (counts > 1)):
                line, cells, _ = rows[place]
                if _MENTION.search(" ".join(cells).casefold()):
                    raise located(self._path, line, _CAUSE)
        self._sum += points.sum(axis=0)
        self._count += len(points)

    def check_last(self, row: Row, points: Floats) -> None:
        """In the last row either is enough."""
        (line, cells, _), last, others = row, points[-1], points[:-1]
        is_sum = (
            np.count_nonzero(others.any(axis=1)) >= 3
            and _agree(last, self._sum - last)
            and ((last > others.max(axis=0)) | (last < others.min(axis=0))).any()
        )
        if is_sum or any(_LABEL.fullmatch(key(cell)) for cell in cells):
            raise located(self._path, line, _CAUSE)


def _agree(points: Floats, sums: Floats) -> Any:
    return (np.abs(points - sums) <= tolerances.PRINTED_TOTAL * np.abs(sums)).all(axis=-1)
