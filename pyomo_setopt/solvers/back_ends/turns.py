"""One thread's turn with Pyomo's solvers, during which that thread alone is quiet."""

from __future__ import annotations

import io
import logging
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from typing import Any

from pyomo.common.tempfiles import TempfileManager

_log = logging.getLogger(__name__)
_turn = threading.RLock()


def _new_turn() -> None:
    global _turn
    _turn = threading.RLock()  # its holder may be a thread that the fork left behind


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_new_turn)


@contextmanager
def exclusively(*, tee: bool = False) -> Iterator[None]:
    """Pyomo's temporary files are in one global stack, so its solvers take turns.

    Without `tee`, what they print or log goes to our debug log.
    """
    said = io.StringIO()
    with _turn, ExitStack() as stack:
        if not tee:
            stack.callback(_pass_on, said)
            stack.enter_context(_without_log(said))
            stack.enter_context(redirect_stdout(_Diverted(sys.stdout, said)))
            stack.enter_context(redirect_stderr(_Diverted(sys.stderr, said)))
        files = TempfileManager.push()
        try:
            yield
        finally:
            while TempfileManager.pop() is not files:  # a failed solve leaves its own behind
                pass


class _Diverted:
    """A stream that is `ours` for the thread that made it, and `theirs` for all others."""

    def __init__(self, theirs: Any, ours: Any) -> None:
        self._theirs, self._ours, self._thread = theirs, ours, threading.get_ident()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._ours if threading.get_ident() == self._thread else self._theirs, name)


@contextmanager
def _without_log(said: io.StringIO) -> Iterator[None]:
    thread = threading.get_ident()

    def passes(record: logging.LogRecord) -> bool:
        is_ours = record.thread == thread and record.name.partition(".")[0] == "pyomo"
        if is_ours:
            print(record.getMessage(), file=said)
        return not is_ours

    handlers = [*logging.getLogger("pyomo").handlers, *logging.getLogger().handlers]
    for handler in handlers:
        handler.addFilter(passes)
    try:
        yield
    finally:
        for handler in handlers:
            handler.removeFilter(passes)


def _pass_on(said: io.StringIO) -> None:
    if said.tell():
        _log.debug("The solver said: %s", said.getvalue())
