"""The affine pieces of the commonest term, straight from arrays, if its numbers need no units.

The nodes would find the same pieces, but take two to three times as long over thousands of terms.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, cleaned_product
from pyomo_setopt.errors import SizeLimitError
from pyomo_setopt.geometry import conversion
from pyomo_setopt.geometry.bodies import Hull, Part, entries, queries
from pyomo_setopt.modeling.formulations.responses import LOW_DIMENSION
from pyomo_setopt.modeling.reading import Linear, Ranges
from pyomo_setopt.scalarization import Comparison, Side, upper_facets

_MOST_DECISIONS = 30
_known: WeakKeyDictionary[Part, dict[bytes, Any]] = WeakKeyDictionary()
"""What was found of each constant part, which indexed terms share."""


def plain_pieces(
    comparison: Comparison, forms: Mapping[int, Linear], ranges: Ranges
) -> list[Linear] | None:
    """Those of which the inner value is the largest; None if the term is not of this kind.

    `forms` holds each entry of the sets, by its id; they must be free of parameters.
    """
    numbers = (a for form in forms.values() for a in (form.constant, *(a for a, _ in form.terms)))
    if any(type(number) is not float for number in numbers):  # as with units of measure
        return None
    decisions = list({id(x): x for form in forms.values() for _, x in form.terms}.values())
    least, most = tolerances.PLAIN_SIZES
    spans = [ranges.span(x) for x in decisions[: _MOST_DECISIONS + 1]]
    if not 0 < len(spans) <= _MOST_DECISIONS or any(
        s.size < 1 or abs(s.centre) > most for s in spans
    ):
        return None
    rows = _pieces(comparison, forms, {id(x): place for place, x in enumerate(decisions, 1)})
    if rows is None:
        return None
    sizes = np.abs(rows)
    level, *steepest = sizes.max(axis=0).tolist()
    if (
        not all(least <= slope <= most for slope in steepest)
        or not (level == 0 or least <= level <= most**2)
        or sizes[sizes > 0].min() < tolerances.SMALLEST_COEFFICIENT
    ):
        return None
    highest: dict[tuple[float, ...], float] = {}
    for level, *slopes in rows.tolist():
        key = tuple(slopes)
        highest[key] = max(level, highest.get(key, level))
    return [
        Linear([pair for pair in zip(key, decisions, strict=True) if pair[0]], level)
        for key, level in highest.items()
    ]


def _pieces(
    comparison: Comparison, forms: Mapping[int, Linear], places: dict[int, int]
) -> Floats | None:
    """A row for each piece: its constant, and then its slope for each decision."""
    size = len(comparison.sides[0].weights)
    mixes, levels = _axes(size)
    if comparison.exists:
        chooser = comparison.exists[0]
        is_small = comparison.responds and size <= LOW_DIMENSION and len(chooser.body.parts) == 1
        if not is_small or chooser.is_finite or (facets := _facets(chooser)) is None:
            return None
        mixes, levels = facets
    points, gross, is_moving = np.zeros((1, size, 1 + len(places))), 0.0, False
    for side in comparison.sides:
        arrays = [side.body.offset[None]]
        for part in () if side.exists else side.body.parts:
            if not part.is_symbolic:
                if (support := _support(part, side.weights, mixes)) is None:
                    return None
                levels, gross = levels + support, gross + np.abs(support).max()
            elif is_moving or not isinstance(part, Hull) or len(part.rays):
                return None
            else:
                arrays, is_moving = [*arrays, part.points], True
        for array in arrays:
            if array.dtype == object or array.any():
                forms_of = _read(array, forms, places)
                points = points + cleaned_product(side.weights, forms_of)
                gross += np.abs(side.weights).sum(axis=1).max() * np.abs(forms_of[..., 0]).max()
    if not gross <= tolerances.PLAIN_SIZES[1] ** 2:
        return None
    rows = cleaned_product(mixes, points)
    rows[..., 0] += levels
    rows[..., 0][np.abs(rows[..., 0]) <= tolerances.DATA * gross] = 0
    return rows.transpose(1, 0, 2).reshape(-1, rows.shape[2])


def _read(array: np.ndarray, forms: Mapping[int, Linear], places: dict[int, int]) -> Floats:
    rows = []
    for entry in array.ravel().tolist():
        row = [0.0] * (1 + len(places))
        if entries.is_number(entry):
            row[0] = entry
        else:
            row[0] = forms[id(entry)].constant
            for slope, decision in forms[id(entry)].terms:
                row[places[id(decision)]] = slope
        rows.append(row)
    return np.reshape(rows, (*array.shape, -1))


@lru_cache(maxsize=16)
def _axes(size: int) -> tuple[Floats, Floats]:
    return np.eye(size), np.zeros(size)


def _is_plain(part: Part, weights: Floats) -> bool:
    """Whether each weighted coordinate of a constant part is 0 wide or of plain width, and near."""
    if part.is_symbolic or queries.is_empty(part):
        return False
    widths, sizes = queries.extent(part.image(weights))
    least, most = tolerances.PLAIN_SIZES
    return bool(((widths == 0) | (widths >= least)).all() and sizes.max() <= most)


def _facets(chooser: Side) -> tuple[Floats, Floats] | None:
    (part,), weights = chooser.body.parts, chooser.weights
    known, key = _known.setdefault(part, {}), b"facets" + weights.tobytes()
    if key not in known:
        known[key] = None
        if _is_plain(part, weights):
            try:
                with conversion.at_most(conversion.SMALL):
                    found = upper_facets([part.cleaned.image(weights)], len(weights))
            except SizeLimitError:
                del known[key]
                return None
            known[key] = (found.mixes, found.levels) if len(found.levels) else None
    return known[key]


def _support(part: Part, weights: Floats, mixes: Floats) -> Floats | None:
    if isinstance(part, Hull) and len(part.points) == 1 and not len(part.rays):
        return mixes @ weights @ part.points[0]
    known, key = _known.setdefault(part, {}), weights.tobytes() + mixes.tobytes()
    if key not in known:
        known[key] = None
        if _is_plain(part, weights):
            values = queries.support(part, cleaned_product(mixes, weights))[0]
            known[key] = values if np.isfinite(values).all() else None
    return known[key]
