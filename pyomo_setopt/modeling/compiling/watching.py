"""Handing the front so far to a callback, and keeping it in a checkpoint file."""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np

from pyomo_setopt import outputs
from pyomo_setopt.errors import InputError
from pyomo_setopt.fronts import BY_CALLBACK, Interrupted

_FIRST_POINTS, _GROWTH, _PATIENCE = 30, 1.25, 5


class Checkpoint(NamedTuple):
    """A file that a run keeps up to date. It goes on from one that exists, if it `resumes`."""

    path: Path
    resumes: bool = True


class Watch:
    """The first points are shown one by one. Later, looking takes at most a sixth of the time."""

    def __init__(self, callback: Any, checkpoint: Any) -> None:
        if callback is not None and not callable(callback):
            raise InputError(f"callback must be a function of a front, not {callback!r}.")
        if not isinstance(checkpoint, Checkpoint | str | os.PathLike | None):
            raise InputError(f"checkpoint must be a file's path, not {checkpoint!r}.")
        is_path = isinstance(checkpoint, str | os.PathLike)
        self._file: Any = Checkpoint(Path(cast(str, checkpoint))) if is_path else checkpoint
        self.callback, self._shown = callback, np.zeros(0)
        self._count, self._next_time = 0, 0.0

    @property
    def is_on(self) -> bool:
        return self.callback is not None or self._file is not None

    @property
    def is_new(self) -> bool:
        return self._file is not None and not self._file.path.exists()

    def earlier(self) -> Any:
        """The result in the checkpoint, if there is one to go on from."""
        file = self._file
        return outputs.restore(file.path) if file and file.resumes and file.path.exists() else None

    def look(self, count: int, so_far: Callable[[], Any]) -> None:
        """After a step of a search that has about `count` points."""
        began = time.monotonic()
        has_grown = count > self._count * (1 if count <= _FIRST_POINTS else _GROWTH)
        if has_grown or began >= self._next_time:
            self.keep(front := so_far())
            self._count, self._next_time = (
                count,
                began + (1 + _PATIENCE) * (time.monotonic() - began),
            )
            if self.show(front):
                raise Interrupted(BY_CALLBACK)

    def keep(self, front: Any) -> None:
        if self._file is not None:
            front.save(self._file.path)

    def show(self, front: Any) -> bool:
        """Call back, if there are new points. Return whether the callback ends the run."""
        if (
            self.callback is None
            or not len(front.points)
            or np.array_equal(front.points, self._shown)
        ):
            return False
        self._shown = front.points
        try:
            reply = self.callback(front)
        except StopIteration:
            return True
        return reply is True or reply is np.True_
