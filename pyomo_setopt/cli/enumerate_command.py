"""`pyomo-setopt enumerate`: the front of a model in a file."""

from __future__ import annotations

import argparse
import multiprocessing
import signal
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from pyomo_setopt.arrays import as_count
from pyomo_setopt.cli.targets import check_targets, save_plot
from pyomo_setopt.formats import read_model, write_rows
from pyomo_setopt.fronts import headline
from pyomo_setopt.modeling.enumerator import task_of
from pyomo_setopt.status import Status

_EXIT_CODES = {Status.INFEASIBLE: 3, Status.UNBOUNDED: 4, Status.STOPPED: 5}


def add_to(commands: Any) -> None:
    parser = commands.add_parser(
        "enumerate",
        help="the efficient points of a .vlp or .mop file",
        description="Write a model's efficient points as CSV, and a summary on standard error.",
        epilog="Exit codes: 0 complete or approximate, 1 a solver or an extra is missing, "
        "2 bad input, 3 infeasible, 4 unbounded, 5 stopped.",
    )
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="a .vlp or .mop file")
    add("--solver", metavar="NAME", help="highs (the default), glpk, cbc or another Pyomo solver")
    add("--points", choices=["extreme", "all"], default="extreme", help="all: of an integer model")
    add("--tolerance", type=float, metavar="T", help="accept a front within T of the true one")
    add("--time-limit", type=float, metavar="SECONDS", help="stop with the points found by then")
    add("--csv", type=Path, metavar="PATH", help="write the points here, not to standard output")
    add("--solutions", action="store_true", help="add the variables' values to each row")
    add("--plot", type=Path, metavar="PATH", help="draw the front in a .png, .pdf or .svg file")
    add("--save", type=Path, metavar="PATH", help="save the search, for --resume")
    add("--resume", type=Path, metavar="PATH", help="go on from a saved search")
    add("--workers", type=int, default=1, metavar="N", help="share the solves among N processes")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    check_targets(options.file, options.plot, options.csv, options.save)
    if options.resume is not None:
        check_targets(options.resume, None, options.csv)
    workers = as_count(options.workers, "--workers", most=256)
    model = read_model(options.file)
    with _pool(workers) as executor:
        front = model.front.solve(
            options.solver,
            options.points,
            options.tolerance,
            options.time_limit,
            executor,
            resume=options.resume,
        )
    print(f"{headline(front)}, {front.solves} solves", file=sys.stderr)
    if front.message:
        print(f"It stopped because: {front.message}", file=sys.stderr)
    if len(front.directions):
        in_cone = task_of(model.front).cone.contains(front.directions * front.senses)
        for direction in front.directions[~in_cone].tolist():
            print(f"The image is also unbounded along {direction}", file=sys.stderr)
    if options.save is not None:
        front.save(options.save)
    if options.csv is not None:
        front.to_csv(options.csv, solutions=options.solutions)
    if options.plot is not None:
        save_plot(front, options.plot)
    if options.csv is None:
        write_rows(front, sys.stdout, solutions=options.solutions)
    return _EXIT_CODES.get(front.status, 0)


def _pool(workers: int) -> Any:
    if workers == 1:
        return nullcontext()
    # Ctrl-C is for the main process, which then returns a stopped front.
    context = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(workers, context, signal.signal, (signal.SIGINT, signal.SIG_IGN))
