"""HiGHS's pool of threads, which all its solves in one thread share.

The first solve fixes its size, a later one that asks for another size fails, and after a fork its
threads are gone. So each of our solves finds no pool, and leaves none behind.
"""

import os
from collections.abc import Callable
from typing import TypeVar

import highspy

_Result = TypeVar("_Result")


def with_own_pool(solve: Callable[[], _Result]) -> _Result:
    """This costs nothing to speak of where the solve asks for one thread."""
    highspy.Highs.resetGlobalScheduler(False)  # without waiting for threads that a fork has lost
    try:
        return solve()
    finally:
        _end_pool()


def _end_pool() -> None:
    highspy.Highs.resetGlobalScheduler(True)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_end_pool)  # the one that the user's own solve has left
