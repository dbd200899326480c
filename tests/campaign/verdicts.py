"""How a case of the campaign fails."""

import warnings
from contextlib import contextmanager


class Wrong(AssertionError):
    """The package gave an answer that looks right and is not."""


class Stopped(Exception):
    """The package said that it has no answer."""


def require(condition, message):
    if not condition:
        raise Wrong(message)


@contextmanager
def heeded_warnings():
    """Records warnings, except that a faint row is kept: it excuses no wrong answer."""
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        ignore_kept_rows()
        yield caught


def ignore_kept_rows():
    """Rows in the smallest units over variables in the largest look like residue."""
    warnings.filterwarnings("ignore", "All numbers of the constraint .* it is kept")
