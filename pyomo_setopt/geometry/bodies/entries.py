"""Arrays whose entries may be Pyomo expressions: float arrays if none is, else object arrays."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from numbers import Rational, Real
from typing import Any

import numpy as np
from pyomo.core.base.indexed_component import IndexedComponent
from pyomo.core.expr import NumericValue
from pyomo.core.expr import value as value_of

from pyomo_setopt.arrays import as_floats, cleaned_product, plain, read_only
from pyomo_setopt.errors import InputError
from pyomo_setopt.geometry.conversion import intended


def as_entries(
    values: Any, name: str, ndim: int, size: int | None = None, *, infinite: bool = False
) -> np.ndarray:
    """A checked copy of a vector or matrix of numbers and expressions, with rows of `size`.

    An indexed Pyomo component stands for the list of its members.
    """
    expressions: list[Any] = []
    numbers = as_floats(_extract(values, expressions), name, infinite=infinite)
    if numbers.shape == (0,) and ndim == 2 and size is not None:
        numbers = numbers.reshape(0, size)
    if numbers.ndim != ndim:
        form = "a flat list, such as [1, 2]" if ndim == 1 else "a list of rows, such as [[1, 2]]"
        raise InputError(f"{name} must be {form}, but has shape {numbers.shape}.")
    if size is not None and numbers.shape[-1] != size:
        raise InputError(
            f"{name} must have {size} entries{' a row' * (ndim - 1)}, but has {numbers.shape[-1]}."
        )
    if all(entry is None for entry in expressions):
        return numbers
    flat = zip(numbers.ravel().tolist(), expressions, strict=True)
    return pack((number if entry is None else entry for number, entry in flat), numbers.shape)


def _extract(values: Any, expressions: list[Any]) -> Any:
    """`values` with 0 for each expression; `expressions` gets it, or None for a number."""
    if isinstance(values, np.ndarray) and (values.dtype != object or not values.size):
        expressions += [None] * values.size
        return values
    if isinstance(values, IndexedComponent) and values.is_indexed():
        values = [values[index] for index in values.index_set()]
    if isinstance(values, NumericValue):
        constant = values.is_constant()
        expressions.append(None if constant else values)
        return value_of(values) if constant else 0.0
    if hasattr(values, "to_numpy"):
        return _extract(values.to_numpy(), expressions)
    if isinstance(values, np.ndarray) and values.ndim == 0:
        return _extract(values.item(), expressions)
    if isinstance(values, Mapping):
        raise InputError("Points and vectors are lists, not dictionaries; pass list(d.values()).")
    if isinstance(values, Iterable) and not isinstance(values, str | bytes):
        return [_extract(entry, expressions) for entry in values]
    expressions.append(None)
    return values


def exact_copy(values: Any, floats: np.ndarray) -> np.ndarray:
    """`floats`, unless `values` holds integers or fractions that floats cannot; then those."""
    given_as_floats = isinstance(values, np.ndarray) and values.dtype.kind == "f"
    if floats.dtype == object or not floats.size or given_as_floats:
        return floats
    try:
        given = np.array(values, dtype=object)
        given.flat[:] = [plain(entry) for entry in given.flat]
    except ValueError:
        return floats
    if given.shape != floats.shape or not all(isinstance(entry, Real) for entry in given.flat):
        return floats
    pairs = zip(given.flat, floats.ravel().tolist(), strict=True)
    lossy = any(isinstance(a, Rational) and a != intended(b) for a, b in pairs)
    return given if lossy else floats


def is_number(entry: Any) -> bool:
    return not isinstance(entry, NumericValue)


def is_symbolic(array: Any) -> bool:
    return array is not None and array.dtype == object


def pack(entries: Iterable[Any], shape: tuple[int, ...] = (-1,)) -> np.ndarray:
    """A read-only array of these numbers and expressions."""
    flat = list(entries)
    dtype = float if all(map(is_number, flat)) else object
    return read_only(np.fromiter(flat, dtype=dtype, count=len(flat)).reshape(shape))


def mapped(array: np.ndarray, function: Callable[[Any], Any]) -> np.ndarray:
    """`array` with `function` applied to each expression."""
    if not is_symbolic(array):
        return array
    return pack((e if is_number(e) else function(e) for e in array.flat), array.shape)


def dot(left: Iterable[Any], right: Iterable[Any]) -> Any:
    """The sum of products, without terms that are zero and factors that are 1."""
    total: Any = 0.0
    for a, b in zip(left, right, strict=True):
        if not is_number(a):
            a, b = b, a
        if not is_number(a):
            total = total + a * b
        elif a != 0 and not (is_number(b) and b == 0):
            total = total + (b if a == 1 else float(a) * b)
    return total


def product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The matrix product of a matrix with a matrix or a vector."""
    if not is_symbolic(left) and not is_symbolic(right):
        return cleaned_product(left, right)
    columns = right.T if right.ndim == 2 else right[None]
    entries = (_sparse_dot(row, column) for row in left for column in columns)
    return pack(entries, left.shape[:1] + right.shape[1:])


def _sparse_dot(left: np.ndarray, right: np.ndarray) -> Any:
    numbers = right if is_symbolic(left) else left
    used = slice(None) if is_symbolic(numbers) else numbers.nonzero()[0]
    return dot(left[used].tolist(), right[used].tolist())


def add(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The entrywise sum, with broadcasting."""
    if not is_symbolic(left) and not is_symbolic(right):
        return left + right
    left, right = np.broadcast_arrays(left, right)
    pairs = zip(left.ravel().tolist(), right.ravel().tolist(), strict=True)
    return pack((a + b for a, b in pairs), left.shape)
