"""All nondominated points beside pyaugmecon 2, and on two workers."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pyomo.environ as pyo

from benchmarks.measure import data, header, row, timed
from tests.helpers import assert_same_rows
from tests.models import integer_instance


def ours(path, executor=None, by_milps=False):
    m, given = integer_instance(path)
    if by_milps:  # a continuous variable rules out the implicit enumeration
        m.spare = pyo.Var(bounds=(0, None))
        m.room = pyo.Constraint(expr=m.spare <= sum(m.x.values()))
    seconds, front = timed(m.front.solve, points="all", executor=executor)
    assert_same_rows(front.points, given["nondominated"])
    return seconds, front


def peer(path, limit):
    """Its seconds, solves and points, or None after `limit` seconds. It needs Python 3.12."""
    python = os.environ.get("PYAUGMECON_PYTHON", sys.executable)
    command = [python, Path(__file__).with_name("pyaugmecon_run.py"), path.resolve()]
    with tempfile.TemporaryDirectory() as folder:
        try:
            output = subprocess.check_output(command, text=True, timeout=limit + 5, cwd=folder)
        except subprocess.TimeoutExpired:
            return None
    return [float(word) for word in output.split()[-3:]]


def main():
    header(
        "file",
        "points",
        "ours (s)",
        "solves a point",
        "pyaugmecon (s)",
        "solves a point",
        "its time over ours",
        "target",
    )
    for name, target in [("2kp50", 1), ("2kp100", 1), ("3kp40", 2)]:
        path = data() / "integer" / f"{name}.json"
        seconds, front = ours(path)
        limit = 2.5 * seconds if target > 1 else 900
        result = peer(path, limit)
        theirs = [f"over {limit:.0f}", "", f"over {limit / seconds:.1f}"]
        if result is not None:
            theirs = [result[0], result[1] / result[2], result[0] / seconds]
        row(
            name,
            len(front.points),
            seconds,
            front.solves / len(front.points),
            *theirs,
            f"at least {target}",
        )
    print()
    on_workers(path, seconds)


def on_workers(path, serial):
    times = []
    for count, by_milps in ((1, True), (2, True), (2, False)):
        with ProcessPoolExecutor(count, multiprocessing.get_context("spawn")) as pool:
            times.append(ours(path, pool, by_milps)[0])
    one, two, enumerated = times
    header("figure", "measured", "target")
    row(
        f"3kp40 by MILPs: one worker ({one:.1f} s) over two ({two:.1f} s)",
        one / two,
        "at least 1.5",
    )
    row(f"3kp40: no executor ({serial:.1f} s) over two workers", serial / enumerated, "")
