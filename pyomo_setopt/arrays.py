"""Array helpers: checked, read-only copies of users' numbers, and care for rounding."""

import math
from collections.abc import Iterator
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pyomo_setopt import tolerances
from pyomo_setopt.errors import InputError

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Flags = NDArray[np.bool_]

_Array = TypeVar("_Array", bound=np.ndarray)
_BATCH = 1 << 20  # numbers


def read_only(array: _Array) -> _Array:
    """Lock `array`, which must be ours, against writing and return it."""
    array.flags.writeable = False
    return array


def unit_vector(size: int, place: int) -> Floats:
    vector = np.zeros(size)
    vector[place] = 1
    return vector


def batches(count: int, numbers_each: int) -> Iterator[slice]:
    """Slices of `count` items, so few that a temporary array for them fits into memory."""
    step = max(1, _BATCH // max(numbers_each, 1))
    return (slice(start, start + step) for start in range(0, count, step))


def largest_terms(rows: sparse.csr_array, units: Floats) -> Floats:
    """The size of each row's largest term, with each variable at its unit."""
    sizes = np.zeros(rows.shape[0])
    np.maximum.at(sizes, entry_rows(rows), np.abs(rows.data) * units[rows.indices])
    return sizes


def entry_rows(matrix: sparse.csr_array) -> Integers:
    """The row of each entry of `matrix.data`."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def linked_groups(matrix: sparse.csr_array) -> tuple[Integers, Integers]:
    """A label for each row and for each column, shared by those that entries link."""
    rows, size = matrix.shape[0], sum(matrix.shape)
    starts = np.append(matrix.indptr, np.full(size - rows, matrix.indptr[-1]))
    graph = sparse.csr_array((matrix.data, matrix.indices + rows, starts), (size, size))
    labels = connected_components(graph, directed=False)[1]
    return labels[: matrix.shape[0]], labels[matrix.shape[0] :]


def plain(value: Any) -> Any:
    """A NumPy scalar or 0-d array as Python's own kind of value; anything else as it is."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, np.floating):
        return float(value)
    return value.item() if isinstance(value, np.number | np.bool_ | np.str_) else value


def as_floats(values: Any, name: str, *, infinite: bool = False) -> Floats:
    """A copy of `values` as floats of any shape, without NaN and, unless allowed, infinities."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("complex numbers have no order")
        array = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        if "NAType" in str(error):  # pandas's missing value
            raise InputError(
                f"{name} has a missing value; give a number for every entry."
            ) from None
        raise InputError(
            f"{name} must hold real numbers, in rows of equal length ({error})."
        ) from None
    if np.isnan(array).any():
        raise InputError(f"{name} contains NaN or None; give a number for every entry.")
    if not infinite and np.isinf(array).any():
        raise InputError(f"{name} contains an infinite entry; give finite numbers.")
    return read_only(array)


def as_vector(values: Any, name: str, size: int | None = None, *, infinite: bool = False) -> Floats:
    """A checked copy of one vector, of `size` entries if that is given."""
    array = as_floats(values, name, infinite=infinite)
    if array.ndim != 1:
        raise InputError(f"{name} must be a flat list of numbers, but has shape {array.shape}.")
    if size is not None and len(array) != size:
        raise InputError(f"{name} must have {size} entries, but has {len(array)}.")
    return array


def as_matrix(values: Any, name: str, columns: int | None = None) -> Floats:
    """A checked copy of a matrix. An empty list has no rows, where `columns` is known."""
    array = as_floats(values, name)
    if array.shape == (0,) and columns is not None:
        return array.reshape(0, columns)
    if array.ndim != 2:
        raise InputError(
            f"{name} must be a list of rows, such as [[1, 2], [3, 4]], but has shape {array.shape}."
        )
    if columns is not None and array.shape[1] != columns:
        raise InputError(f"{name} must have {columns} entries a row, but has {array.shape[1]}.")
    return array


def as_points(values: Any, name: str, dimension: int) -> tuple[Floats, bool]:
    """One vector or many as a matrix, and whether it was one."""
    array = as_floats(values, name)
    single = array.ndim == 1 and array.size > 0
    return as_matrix(array[None] if single else array, name, dimension), single


def as_count(value: Any, name: str, least: int = 1, most: int = 10**6) -> int:
    value = plain(value)
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        raise InputError(f"{name} must be an integer from {least} to {most:,}, not {value!r}.")
    return int(value)


def as_flag(value: Any, name: str) -> bool:
    if not isinstance(plain(value), bool):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def as_limit(value: Any, name: str) -> float | None:
    """An optional limit or tolerance: None, or a number that is not negative."""
    value = plain(value)
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, Real) or math.isnan(value) or value < 0:
        raise InputError(f"{name} must be None or a number that is not negative, not {value!r}.")
    return float(value)


def as_zero_tolerance(value: Any, default: float | None = None) -> float | None:
    size = as_limit(value, "zero_tolerance")
    if size is not None and size >= 1:
        raise InputError(f"zero_tolerance must be below 1, such as 1e-12, not {value!r}.")
    return default if size is None else size


def cleaned_product(left: Floats, right: Floats, share: float = tolerances.ROUNDING) -> Floats:
    """left @ right, with 0 for each entry within the `share` of its terms that is rounding."""
    result = left @ right
    return np.where(np.abs(result) > share * (np.abs(left) @ np.abs(right)), result, 0)


def power_of_two(size: float) -> float:
    """A power of two near `size`, or 1 for 0: a unit that causes no rounding."""
    return math.ldexp(1.0, math.frexp(size)[1] - 1) if size > 0 else 1.0


def powers_of_two(sizes: Any) -> Floats:
    """The largest power of two that is not above each size."""
    return np.ldexp(0.5, np.frexp(sizes)[1])


def whole_where_near(values: Floats) -> Floats:
    """`values`, with each that is an integer up to rounding made that integer."""
    whole = np.round(values)
    return np.where(np.abs(values - whole) <= tolerances.ROUNDING * np.abs(values), whole, values)
