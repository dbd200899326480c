"""What a call does with its result so far: a callback sees it, and a checkpoint file keeps it."""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar, cast

import numpy as np

from pyomo_setopt import outputs
from pyomo_setopt.errors import InputError
from pyomo_setopt.fronts import BY_CALLBACK, Interrupted, Settings

_Result = TypeVar("_Result")
_FIRST_POINTS, _GROWTH, _PATIENCE = 30, 1.25, 5


class Checkpoint(NamedTuple):
    """A file that a run keeps up to date. It goes on from one that exists, if it `resumes`."""

    path: Path
    resumes: bool = True


def restored(given: Any, kind: type[_Result], name: str = "resume") -> _Result | None:
    """A result of this kind, if the user has given one or its file."""
    result = outputs.restore(given)
    if not isinstance(result, kind | None):
        noun = kind.__name__.removeprefix("Set").lower()
        raise InputError(f"{name} must be a {noun} or the path of a saved one, not {result!r}.")
    return result


class Watch(Generic[_Result]):
    """The first points are shown one by one. Later, looking takes at most a sixth of the time."""

    def __init__(
        self, kind: type[_Result], resume: Any, checkpoint: Any, callback: Any = None
    ) -> None:
        if callback is not None and not callable(callback):
            raise InputError(f"callback must be a function of a front, not {callback!r}.")
        if isinstance(checkpoint, str | os.PathLike):
            checkpoint = Checkpoint(Path(checkpoint))
        if not isinstance(checkpoint, Checkpoint | None):
            raise InputError(f"checkpoint must be a file's path, not {checkpoint!r}.")
        if checkpoint and checkpoint.resumes and checkpoint.path.exists():
            resume = checkpoint.path
        self._file = checkpoint
        self._callback, self._shown = callback, np.zeros(0)
        self._count, self._next_time = 0, 0.0
        self.earlier = restored(resume, kind)
        """The result to go on from, if any."""

    def begin(self, empty: _Result) -> None:
        """Make the checkpoint file now, so that one that cannot be written costs no run."""
        if self._file is not None and not self._file.path.exists():
            self._keep(self.earlier or empty)

    def over(self, settings: Settings, result_of: Callable[[Any], _Result | None]) -> Settings:
        """Those of a search that is watched. `result_of` its findings is None to pass them over."""
        if self._callback is None and self._file is None:
            return settings

        def look(count: int, so_far: Callable[[], Any]) -> None:
            began = time.monotonic()
            has_grown = count > self._count * (1 if count <= _FIRST_POINTS else _GROWTH)
            if (has_grown or began >= self._next_time) and (result := result_of(so_far())):
                self._keep(result)
                self._count = count
                self._next_time = began + (1 + _PATIENCE) * (time.monotonic() - began)
                if self._show(result):
                    raise Interrupted(BY_CALLBACK)

        return replace(settings, watch=look, is_stepwise=self._callback is not None)

    def end(self, result: Any) -> _Result:
        self._keep(result)
        if result.message != BY_CALLBACK:
            self._show(result)
        return cast(_Result, result)

    def _keep(self, result: Any) -> None:
        if self._file is not None:
            result.save(self._file.path)

    def _show(self, result: Any) -> bool:
        """Call back, if there are new points. Return whether the callback ends the run."""
        if self._callback is None or not len(result.points):
            return False
        if np.array_equal(result.points, self._shown):
            return False
        self._shown = result.points
        try:
            reply = self._callback(result)
        except StopIteration:
            return True
        return reply is True or reply is np.True_
