"""Calling one stateful task on many arguments, here or on the user's executor.

Scheduling is left to the executor. A worker keeps each task that it has received, so a model is
sent to it once and its solver stays warm.
"""

from __future__ import annotations

import os
import pickle
import threading
import uuid
from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from contextlib import contextmanager
from typing import Any

import cloudpickle

from pyomo_setopt.errors import InputError, SolverError

_KEPT_TASKS = 2  # by each worker thread
_MOST_LOSSES = 10  # calls lost in a row, before the executor is given up
_POLL_SECONDS = 0.1  # so that Ctrl-C is noticed
_worker = threading.local()


class _TaskUnknown:
    """A worker's reply when it has not been sent the task."""


def is_worker() -> bool:
    """Whether this thread runs an executor's calls, and so shares the cores with others."""
    return hasattr(_worker, "tasks")


def _call(key: str, payload: bytes | None, argument: Any) -> Any:
    """Run on a worker. Each thread has its own copy of a task, since solvers hold state."""
    tasks = _worker.__dict__.setdefault("tasks", OrderedDict())
    if key not in tasks:
        if payload is None:
            return _TaskUnknown()
        tasks[key] = pickle.loads(payload)
        while len(tasks) > _KEPT_TASKS:
            tasks.popitem(last=False)
    tasks.move_to_end(key)
    return tasks[key](argument)


class Workers:
    """Runs `task(argument)` for the arguments submitted; without an executor, one at a time.

    A call that is lost with its worker is submitted again. If the executor itself breaks, as a
    process pool does when one process dies, the remaining calls run here.
    """

    def __init__(self, task: Callable[[Any], Any], executor: Any = None) -> None:
        self.task = task
        self._queue: list[Any] = []
        self._running: dict[futures.Future, Any] = {}
        self._losses = 0
        self._client = executor if hasattr(executor, "get_executor") else None
        self._executor = executor
        self.slots = 1
        """How many calls to keep in flight."""
        if executor is None:
            return
        if not callable(getattr(executor, "submit", None)) and self._client is None:
            raise InputError(
                "executor must be None, a concurrent.futures executor or a Dask Client, "
                f"not {executor!r}."
            )
        self._key = uuid.uuid4().hex
        try:
            self._payload = cloudpickle.dumps(task)
        except Exception as error:  # each object decides what it raises
            raise InputError(
                f"The work cannot be sent to the executor's workers ({error}). Give the solver by "
                "name, and an oracle that holds no open file, lock or solver."
            ) from error
        with self._refusal():
            self._executor = self._client.get_executor(pure=False) if self._client else executor
            self.slots = self._count_workers()

    def __enter__(self) -> Workers:
        return self

    def __exit__(self, *exception: object) -> None:
        for future in self._running:
            future.cancel()

    @property
    def is_serial(self) -> bool:
        return self._executor is None

    @property
    def pending(self) -> int:
        return len(self._running) + len(self._queue)

    def submit(self, argument: Any, *, with_task: bool = False) -> None:
        if self._executor is not None:
            payload = self._payload if with_task else None
            with self._refusal():
                try:
                    future = self._executor.submit(_call, self._key, payload, argument)
                    self._running[future] = argument
                    return
                except futures.BrokenExecutor:
                    self._give_up_executor()
        self._queue.append(argument)

    def finished(self, until: Callable[[], bool] = lambda: False) -> Iterator[tuple[Any, Any]]:
        """The (argument, result) pairs of calls that have ended: at least one, unless `until`."""
        while self.pending:
            if self._queue:
                argument = self._queue.pop(0)
                yield argument, self.task(argument)
                return
            done = futures.wait(self._running, _POLL_SECONDS, futures.FIRST_COMPLETED).done
            results = [pair for future in done for pair in self._collect(future)]
            yield from results
            if results or until():
                return

    def map(self, arguments: Iterable[Any]) -> list[Any]:
        """The results for these hashable arguments, in their order."""
        ordered = list(arguments)
        results: dict[Any, Any] = {}
        for argument in ordered:
            while self.pending >= 2 * self.slots:
                results.update(self.finished())
            self.submit(argument)
        while self.pending:
            results.update(self.finished())
        return [results[argument] for argument in ordered]

    def _collect(self, future: futures.Future) -> list[tuple[Any, Any]]:
        argument = self._running.pop(future)
        error = futures.CancelledError() if future.cancelled() else future.exception()
        if error is not None and not _is_loss(error):
            raise error
        if error is not None:
            self._losses += 1
            if isinstance(error, futures.BrokenExecutor) or self._losses > _MOST_LOSSES:
                self._give_up_executor()
            self.submit(argument)
            return []
        if isinstance(future.result(), _TaskUnknown):
            self.submit(argument, with_task=True)
            return []
        self._losses = 0
        return [(argument, future.result())]

    @contextmanager
    def _refusal(self) -> Iterator[None]:
        """Our error for an executor that is shut down; a closed Dask client raises anything."""
        try:
            yield
        except Exception as error:
            is_closed = getattr(self._client, "status", None) in ("closing", "closed")
            cause = "the Dask client is closed" if is_closed else error
            raise SolverError(f"The executor takes no work ({cause}); start a new one.") from error

    def _give_up_executor(self) -> None:
        self._executor, self.slots = None, 1

    def _count_workers(self) -> int:
        if self._client is not None:
            return max(1, sum(self._client.nthreads().values()))
        return int(getattr(self._executor, "_max_workers", None) or os.cpu_count() or 1)


def _is_loss(error: BaseException) -> bool:
    lost = isinstance(error, futures.BrokenExecutor | futures.CancelledError)
    return lost or type(error).__name__ == "KilledWorker"  # Dask's; its package is optional
