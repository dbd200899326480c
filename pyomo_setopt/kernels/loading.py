"""When a kernel is loaded from Numba's cache, and when it is compiled into that."""

from __future__ import annotations

import logging
import threading
from collections import defaultdict
from importlib import import_module
from typing import Any

from pyomo_setopt.deadline import Deadline

WORTH_COMPILING = 1.0  # seconds that this process has spent on a kernel's work without it
_TIME_TO_LOAD, _TIME_TO_COMPILE = 2.0, 30.0  # seconds that a time limit must leave
_spent: defaultdict[str, float] = defaultdict(float)
_kernels: dict[str, Any] = {}
_uncached: set[str] = set()
_lock = threading.Lock()
_log = logging.getLogger(__name__)


def charge(name: str, seconds: float) -> None:
    """Note the time of work that this kernel would have done."""
    _spent[name] += seconds


def load(name: str, deadline: Deadline, after: float = 0.0) -> Any:
    """The kernel's module, or None. It is not loaded until `after` seconds have been charged."""
    if name in _kernels:
        return _kernels[name]
    left = deadline.remaining
    may_compile = _spent[name] >= WORTH_COMPILING and (left is None or left >= _TIME_TO_COMPILE)
    may_load = _spent[name] >= after and (left is None or left >= _TIME_TO_LOAD)
    if not (may_compile or (may_load and name not in _uncached)):
        return None
    with _lock:
        try:
            module = import_module(f"{__package__}.{name}")
        except ImportError:  # Numba has no wheel here, or none for this NumPy
            return _kernels.setdefault(name, None)
        if not import_module(f"{__package__}.jit").is_ready(module, may_compile):
            _uncached.add(name)
            return None
        _log.info("The kernel for %s is ready.", name)
        return _kernels.setdefault(name, module)
