"""A convex quadratic as a sum of squares of affine functions."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pyomo_setopt import tolerances
from pyomo_setopt.convex import Argument
from pyomo_setopt.modeling.curvature.forms import Form

_Product = tuple[float, Form, Form]
_Row = tuple[Any, Any, float]  # places, values, and the sign of its square
_ONE = Form(1.0)


class _Indefinite(Exception):
    pass


def as_squares(form: Form, *, whole: bool = False) -> tuple[list[Argument], Form] | None:
    """The functions to square, and an affine rest, which is 0 if `whole`; None if there are none.

    The form has a degree of 2. Its own squares stay as they are written, if the rest allows that.
    """
    products = [(c, *_factors(call.name, call.args)) for c, call in form.calls]
    rest = Form(form.constant, dict(form.linear))
    if whole:
        is_square = not rest.linear and rest.constant >= 0
        products += [(rest.constant, _ONE, _ONE) if is_square else (1.0, rest, _ONE)]
        rest = Form()
    squares = [(c, a) for c, a, b in products if a is b and c > 0]
    others = [(c, a, b) for c, a, b in products if c and not (a is b and c > 0)]
    for kept, mixed in [(squares, others)] + [([], products)] * bool(squares):
        try:
            rows, affine = _multiplied_out(form.pairs, mixed, whole)
        except _Indefinite:
            continue
        rest.add(1.0, affine)
        scaled = (Form.combined([(math.sqrt(c), a)]) for c, a in kept)
        return [*(Argument.of(a.linear, a.constant) for a in scaled), *rows], rest
    return None


def _factors(name: str, args: Sequence[Form]) -> tuple[Form, Form]:
    return args[0], args[0 if name == "pow" else 1]


def _multiplied_out(
    pairs: list[tuple[float, int, int]], products: list[_Product], whole: bool
) -> tuple[list[Argument], Form]:
    """It works in y = x - origin, where factors such as x - 1e9 vanish, to keep their digits."""
    if not (pairs or products):
        return [], Form()
    factors = [a for _, a, _ in products] + [b for _, _, b in products]
    table = np.array(pairs).reshape(-1, 3)
    written = table[:, 1:].T.astype(np.intp)
    listed = np.array([column for a in factors for column in a.linear], dtype=np.intp)
    columns = np.flatnonzero(np.bincount(np.append(written, listed)))
    size, (i, j) = len(columns), np.searchsorted(columns, written)
    half = sparse.csr_array((table[:, 0], (i, j)), shape=(size + 1, size + 1))  # over (y, 1)
    origin = np.zeros(size)
    if products:
        starts = np.cumsum([0, *(len(a.linear) for a in factors)])
        slopes = np.array([value for a in factors for value in a.linear.values()])
        places, offsets = np.searchsorted(columns, listed), np.array([a.constant for a in factors])
        single = np.flatnonzero((np.diff(starts) == 1) & (offsets != 0))
        origin[places[starts[single]]] = -offsets[single] / slopes[starts[single]]
        rows = sparse.csr_array((slopes, places, starts), shape=(len(factors), size))
        rows = sparse.hstack([rows, (offsets + rows @ origin)[:, None]], format="csr")
        x = sparse.hstack([sparse.eye_array(size), origin[:, None]], format="csr")
        left, right = rows[: len(products)], rows[len(products) :]
        weights, half = sparse.diags_array([c for c, _, _ in products]), half[:size, :size]
        gross = abs(x.T) @ abs(half) @ abs(x) + abs(left.T) @ abs(weights) @ abs(right)
        half = x.T @ half @ x + left.T @ weights @ right
        half = half.multiply(abs(half) > tolerances.ROUNDING * gross)
    matrix, affine = sparse.csr_array((half + half.T) / 2), Form()
    if not whole:
        border, matrix = 2 * matrix[[size]].toarray()[0], matrix[:size, :size]
        linear = {j: a for j, a in zip(columns.tolist(), border.tolist(), strict=False) if a}
        affine = Form(border[size] / 2 - border[:size] @ origin, linear)
    found, constants = [], np.append(-origin, 1.0)
    for places, values, sign in _factor(matrix):
        is_kept = (places < size) & (values != 0)
        entries = columns[places[is_kept]].tolist(), values[is_kept].tolist()
        found.append(Argument(*entries, float(values @ constants[places]), sign))
    return found, affine


def _factor(matrix: sparse.csr_array) -> Iterator[_Row]:
    """Rows r whose products sign * r r' add up to the matrix; only rounding has the sign -1."""
    matrix.eliminate_zeros()
    diagonal, counts = matrix.diagonal(), np.diff(matrix.indptr)
    if (diagonal[counts > 0] <= 0).any():
        raise _Indefinite
    spare = 2 * diagonal - abs(matrix).sum(axis=1)
    labels = connected_components(matrix, directed=False)[1]
    is_dense = (spare < -tolerances.ROUNDING * diagonal) | (
        counts > np.bincount(labels)[labels] / 4
    )
    is_dense = np.isin(labels, labels[is_dense & (counts > 1)])
    # Where the diagonal dominates, each entry gives a square of two variables.
    for place in np.flatnonzero(~is_dense & (spare > 0)):
        yield np.array([place]), np.sqrt(spare[[place]]), 1.0
    places = np.flatnonzero(~is_dense & (counts > 1))
    upper = sparse.triu(matrix[places][:, places], 1, format="coo") if len(places) else None
    for i, j, q in () if upper is None else zip(*upper.coords, upper.data, strict=True):
        yield places[[i, j]], math.sqrt(abs(q)) * np.array([1.0, np.sign(q)]), 1.0
    for label in np.unique(labels[is_dense]):
        places = np.flatnonzero(labels == label)
        lengths = np.sqrt(diagonal[places])
        rows, signs = _dense_factor(
            matrix[places][:, places].toarray() / np.outer(lengths, lengths)
        )
        yield from ((places, row * lengths, sign) for row, sign in zip(rows, signs, strict=True))


def _dense_factor(unit: np.ndarray) -> tuple[np.ndarray, list[float]]:
    """For a matrix with a unit diagonal."""
    rounding = tolerances.DATA * len(unit)
    try:
        factor = np.linalg.cholesky(unit).T
        if factor.diagonal().min() ** 2 > rounding:
            return factor, [1.0] * len(unit)
    except np.linalg.LinAlgError:
        pass
    values, vectors = np.linalg.eigh(unit)
    if values[0] < -tolerances.SEMIDEFINITE * len(unit):
        raise _Indefinite
    kept = np.abs(values) > rounding
    return (vectors * np.sqrt(np.abs(values))).T[kept], np.sign(values[kept]).tolist()
