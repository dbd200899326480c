"""`pyomo-setopt choose`: one solution of a model in a file, or its ideal point."""

from __future__ import annotations

import argparse
import sys
from typing import Any

import pyomo.environ as pyo

from pyomo_setopt.cli.solving import EPILOG, EXIT_CODES, add_solving_arguments, pool
from pyomo_setopt.errors import InputError
from pyomo_setopt.io import read_model, write_table
from pyomo_setopt.modeling.enumerator import task_of

_OPTIONS = {
    "lexicographic": ("order", "slack", "relative_slack"),
    "compromise": ("reference", "weights"),
    "ideal": (),
}


def add_to(commands: Any) -> None:
    parser = commands.add_parser(
        "choose",
        help="one efficient point of a model file, or its ideal point",
        description="Write one point as CSV, and a summary on standard error.",
        epilog=EPILOG,
    )
    add_solving_arguments(parser)
    add = parser.add_argument
    add("method", choices=list(_OPTIONS))
    add("--order", nargs="+", metavar="OBJECTIVE", help="lexicographic: names, or numbers from 1")
    numbers: dict[str, Any] = {"type": float, "nargs": "+", "metavar": "X"}
    add("--slack", **numbers, help="lexicographic: what each objective, or all, may give up")
    add("--relative-slack", **numbers, help="lexicographic: the same, as a share of the optimum")
    add("--reference", **numbers, help="compromise: the point to come near; by default the ideal")
    add("--weights", **numbers, help="compromise: of each objective's shortfall")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    given = {n: v for names in _OPTIONS.values() for n in names if (v := getattr(options, n))}
    stray = [name for name in given if name not in _OPTIONS[options.method]]
    stray += ["solutions"] * (options.solutions and options.method == "ideal")
    if stray:
        raise InputError(f"--{stray[0].replace('_', '-')} does not go with {options.method}.")
    model = read_model(options.file)
    names = list(task_of(model.front).goal.names)
    given |= {name: v[0] for name, v in given.items() if name.endswith("slack") and len(v) == 1}
    if "order" in given:
        numbered = {str(number): name for number, name in enumerate(names, 1)}
        given["order"] = [
            word if word in names else numbered.get(word, word) for word in given["order"]
        ]
    with pool(options.workers) as executor:
        result = getattr(model.front, options.method)(
            **given,
            solver=options.solver,
            time_limit=options.time_limit,
            executor=executor,
            zero_tolerance=options.zero_tolerance,
        )
    if options.method == "ideal":
        write_table(sys.stdout, names, [result.tolist()])
        return 0
    print(repr(result).removeprefix("<Best ").removesuffix(">"), file=sys.stderr)
    variables = [x for x in model.component_data_objects(pyo.Var) if x.value is not None]
    variables *= options.solutions
    rows = [] if result.point is None else [result.point.tolist() + [x.value for x in variables]]
    write_table(sys.stdout, names + [x.name for x in variables], rows)
    return EXIT_CODES.get(result.status, 0)
