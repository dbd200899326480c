"""`pyomo-setopt enumerate`: the front of a model in a file."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import Any

from pyomo_setopt.cli.solving import EPILOG, EXIT_CODES, add_solving_arguments, pool
from pyomo_setopt.cli.targets import check_targets, save_plot
from pyomo_setopt.extras import require
from pyomo_setopt.fronts import headline
from pyomo_setopt.io import read_model, write_rows
from pyomo_setopt.modeling.enumerator import Checkpoint, task_of


def add_to(commands: Any) -> None:
    parser = commands.add_parser(
        "enumerate",
        help="the efficient points of a model file",
        description="Write a model's efficient points as CSV, and a summary on standard error.",
        epilog=EPILOG,
    )
    add_solving_arguments(parser)
    add = parser.add_argument
    kinds = "extreme, all, spread, or how many; by default the whole front"
    add("--points", type=_points, metavar="WHICH", help=kinds)
    add("--tolerance", type=float, metavar="T", help="accept a front within T of the true one")
    add("--relative-tolerance", type=float, metavar="T", help="the same, as a share of the ranges")
    add("--csv", type=Path, metavar="PATH", help="write the points here, not to standard output")
    add(
        "--segments", type=Path, metavar="PATH", help="write the ends of a frontier's segments here"
    )
    add("--plot", type=Path, metavar="PATH", help="draw the front in a .png, .pdf or .svg file")
    add("--save", type=Path, metavar="PATH", help="keep the search so far here, for --resume")
    add("--resume", type=Path, metavar="PATH", help="go on from a saved search")
    add("--html", type=Path, metavar="PATH", help="write a page for exploring the front here")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    check_targets(
        options.file, options.plot, options.csv, options.segments, options.save, options.html
    )
    if options.html is not None:
        require("plotly", "html")
    if options.resume is not None:
        check_targets(options.resume, None, options.csv, options.segments, options.html)
    model = read_model(options.file)
    with pool(options.workers) as executor:
        front = model.front.solve(
            options.solver,
            options.points,
            options.tolerance,
            options.time_limit,
            executor,
            relative_tolerance=options.relative_tolerance,
            resume=options.resume,
            checkpoint=options.save and Checkpoint(options.save, resumes=False),
            zero_tolerance=options.zero_tolerance,
        )
    print(f"{headline(front)}, {front.solves} solves", file=sys.stderr)
    if front.message:
        print(
            f"{'It stopped because' if front.status == 'stopped' else 'Note'}: {front.message}",
            file=sys.stderr,
        )
    if len(front.directions):
        in_cone = task_of(model.front).cone.contains(front.directions * front.senses)
        for direction in front.directions[~in_cone].tolist():
            print(f"The image is also unbounded along {direction}", file=sys.stderr)
    if options.csv is not None:
        front.to_csv(options.csv, solutions=options.solutions)
    if options.segments is not None:
        front.to_csv(options.segments, solutions=options.solutions, segments=True)
    elif len(front.segments):
        print("The points are not the whole frontier; --segments writes the rest.", file=sys.stderr)
    if options.html is not None:
        front.to_html(options.html)
    if options.plot is not None:
        save_plot(front, options.plot)
    if options.csv is None:
        write_rows(front, sys.stdout, solutions=options.solutions)
    return EXIT_CODES.get(front.status, 0)


def _points(word: str) -> str | int:
    if word.isdecimal():
        return int(word)
    if word not in ("extreme", "all", "spread"):
        raise argparse.ArgumentTypeError(f"{word!r} is not extreme, all, spread or a whole number")
    return word
