"""The `pyomo-setopt` command."""

from __future__ import annotations

import argparse
import os
import signal
import sys
import warnings
from collections.abc import Sequence

from pyomo_setopt import __version__
from pyomo_setopt.cli import choose_command, enumerate_command, locate_command
from pyomo_setopt.errors import SetOptError

_BAD_INPUT, _FAILED, _INTERRUPTED, _BROKEN_PIPE = 2, 1, 130, 141


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit code."""
    parser = argparse.ArgumentParser(
        prog="pyomo-setopt", description="Set and vector optimisation."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    enumerate_command.add_to(commands)
    choose_command.add_to(commands)
    locate_command.add_to(commands)
    options = parser.parse_args(arguments)
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            code = options.run(options)
        sys.stdout.flush()
    except SetOptError as error:
        message = str(error).replace("zero_tolerance=", "--zero-tolerance ")
        print(f"pyomo-setopt: {message}", file=sys.stderr)
        return _BAD_INPUT if isinstance(error, ValueError) else _FAILED
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # for a quiet exit
        return _BROKEN_PIPE
    finally:
        signal.signal(signal.SIGTERM, before)
    return code


def _show_warning(message: Warning | str, *where: object, **more: object) -> None:
    print(f"pyomo-setopt: warning: {message}", file=sys.stderr)
