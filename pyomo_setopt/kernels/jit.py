"""Numba, as the kernels use it. Only they import this."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import nullcontext
from types import ModuleType
from typing import Any

import numba
from numba.core import event

# Sums may be reordered, which no error bound depends on. Infinities and NaN keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}


def jit(function: Callable[..., Any]) -> Callable[..., Any]:
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder for the cache is writable
        return numba.njit(**_OPTIONS)(function)


class _NotCachedError(Exception):
    pass


class _Refusal(event.Listener):
    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"].py_func.__module__.startswith(str(__package__)):
            raise _NotCachedError

    def on_end(self, ended: Any) -> None:
        """Nothing is left to do."""


def is_ready(module: ModuleType, may_compile: bool) -> bool:
    """Run the module's `example`, which loads its code, or else compiles it if that is allowed."""
    try:
        with nullcontext() if may_compile else event.install_listener("numba:compile", _Refusal()):
            module.example()
    except _NotCachedError:
        return False
    return True
