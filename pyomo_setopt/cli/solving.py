"""What the commands that solve a model in a file share."""

from __future__ import annotations

import argparse
import multiprocessing
import signal
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from pyomo_setopt.arrays import as_count
from pyomo_setopt.status import Status

EXIT_CODES = {Status.INFEASIBLE: 3, Status.UNBOUNDED: 4, Status.STOPPED: 5}
EPILOG = (
    "Exit codes: 0 complete, optimal or approximate, 1 a solver or an extra is missing, "
    "2 bad input, 3 infeasible, 4 unbounded, 5 stopped."
)


def add_solving_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="a .vlp, .mop, .mps or .lp file")
    add("--solver", metavar="NAME", help="highs (the default), glpk, cbc or another Pyomo solver")
    add("--time-limit", type=float, metavar="SECONDS", help="stop with what is found by then")
    add("--zero-tolerance", type=float, metavar="SIZE", help="read numbers up to this size as 0")
    add("--solutions", action="store_true", help="add the variables' values to each row")
    add("--workers", type=int, default=1, metavar="N", help="share the solves among N processes")


def pool(workers: int) -> Any:
    if as_count(workers, "--workers", most=256) == 1:
        return nullcontext()
    # Ctrl-C is for the main process, which then returns a stopped result.
    context = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(workers, context, signal.signal, (signal.SIGINT, signal.SIG_IGN))
