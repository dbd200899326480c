"""All nondominated points beside pyaugmecon 2, and on two workers."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pyomo.environ as pyo

from benchmarks.measure import data, header, load_kernels, row, timed
from tests.helpers import assert_same_rows
from tests.models import integer_instance

LIMIT = 90  # seconds


def ours(path, solver=None, executor=None):
    m, given = integer_instance(path)
    if solver:  # a continuous variable leaves all to the solver
        m.spare = pyo.Var(bounds=(0, None))
        m.room = pyo.Constraint(expr=m.spare <= sum(m.x.values()))
    seconds, front = timed(m.front.solve, solver, executor=executor)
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
    load_kernels()
    header("file", "points", "ours (s)", "pyaugmecon over ours")
    for name in ("2kp50", "2kp100", "3kp40"):
        path = data() / "integer" / f"{name}.json"
        (seconds, front), result = ours(path), peer(path, LIMIT)
        ratio = f"over {LIMIT / seconds:.0f}" if result is None else result[0] / seconds
        row(name, len(front.points), seconds, ratio)
    times = []
    for count in (1, 2):
        with ProcessPoolExecutor(count, multiprocessing.get_context("spawn")) as pool:
            times.append(ours(path, "highs", pool)[0])
    print(
        f"\n3kp40 by MILPs alone, one worker ({times[0]:.0f} s) over two: {times[0] / times[1]:.2f}"
    )
