"""The errors that the package raises on purpose; each message names a cause and a remedy."""

import inspect
import traceback
import warnings
from itertools import takewhile


class SetOptError(Exception):
    """Base class of every error raised on purpose."""


class InputError(SetOptError, ValueError):
    """An argument or a file is invalid."""


class SizeLimitError(InputError):
    """The work asked for is past a stated size limit."""


class UnbuiltError(InputError, AttributeError):
    """A part of a block is asked for before a concrete model has built the block."""


class ModelError(SetOptError, ValueError):
    """A Pyomo model cannot be handled as it is written."""


class UnsolvableModelError(SetOptError):
    """A model's terms are not transformed, or have changed since.

    It is no ValueError, which Pyomo's writers catch.
    """


class SolverError(SetOptError):
    """A solver is missing, or failed where no partial answer makes sense."""


class MissingExtraError(SetOptError, ImportError):
    """An optional dependency is not installed."""


def warn(message: str) -> None:
    """Warn at the line that called into the package."""
    frames = (frame for frame, _ in traceback.walk_stack(inspect.currentframe()))
    ours = takewhile(lambda f: f.f_globals.get("__name__", "").startswith("pyomo_setopt."), frames)
    warnings.warn(message, stacklevel=1 + sum(1 for _ in ours))


def counted(number: int, noun: str) -> str:
    """For a message or a summary, such as "3 points"."""
    return f"{number} {noun}{'s' * (number != 1)}"
