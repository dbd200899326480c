"""Remembering what was found about a small constant part, since indexed terms often share one."""

from __future__ import annotations

import pickle
from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, TypeVar

from pyomo_setopt.geometry.bodies import Part
from pyomo_setopt.modeling.reading import Ranges

Result = TypeVar("Result")

_MOST_BYTES, _NONE = 50_000, Ranges()


def remembered(function: Callable[..., Result]) -> Callable[..., Result]:
    """`function`, whose first argument is a part. Its results must not be changed."""

    @lru_cache(maxsize=64)
    def from_bytes(data: bytes) -> Result:
        return function(*pickle.loads(data))

    @wraps(function)
    def recall(part: Part, *arguments: Any) -> Result:
        # A constant part has no use for the ranges of the decisions.
        own = (_NONE if isinstance(given, Ranges) else given for given in arguments)
        data = b"" if part.is_symbolic else pickle.dumps((part, *own))
        return from_bytes(data) if 0 < len(data) <= _MOST_BYTES else function(part, *arguments)

    return recall
