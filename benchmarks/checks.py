"""The cost of scaling and checking each solve, beside the last commit that did neither."""

import os
import statistics
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

from benchmarks.bensolve import FILES, SOLVERS
from benchmarks.measure import data, header, row

UNCHECKED = "e1bd5ff"
ROOT = Path(__file__).parent.parent
TIMER = """
import sys, time
import pyomo_setopt as so
for line in sys.stdin:
    solver, path = line.strip().split(" ", 1)
    model, start = so.read_model(path), time.perf_counter()
    assert model.front.solve(solver).status == "complete"
    print(time.perf_counter() - start, flush=True)
"""


@contextmanager
def timers(script):
    """Two processes that run a script on this package, and on that of commit `UNCHECKED`."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", UNCHECKED, "pyomo_setopt"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        with _started(script, ROOT) as ours, _started(script, folder) as theirs:
            yield ours, theirs


def _started(script, folder):
    return subprocess.Popen(
        [sys.executable, "-c", script],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(folder)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def answer(process, *words):
    print(*words, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def seconds(process, solver, name):
    return answer(process, solver, (data() / "vlp" / f"{name}.vlp").resolve())


def main():
    header("file", *(f"{solver}: {cell}" for solver in SOLVERS for cell in ("seconds", "ratio")))
    ratios = {solver: [] for solver in SOLVERS}
    with timers(TIMER) as (ours, theirs):
        for name in FILES:
            cells = []
            for solver in SOLVERS:
                runs = []
                while len(runs) < 2 or (len(runs) < 7 and sum(map(sum, runs)) < 6):
                    runs.append([seconds(process, solver, name) for process in (ours, theirs)])
                checked, unchecked = map(min, zip(*runs, strict=True))
                ratios[solver].append(checked / unchecked)
                cells += [checked, checked / unchecked]
            row(name, *cells)
        hardest = [seconds(process, "highs", "22-22-88-d") for process in (ours, theirs)]
    print()
    header("figure", *SOLVERS, "target")
    means = map(statistics.geometric_mean, ratios.values())
    row("geometric mean of the ratios", *means, "at most 1.2")
    row("largest ratio", *map(max, ratios.values()), "")
    print(f"\n22-22-88-d: {hardest[0]:.1f} s, and {hardest[1]:.1f} s at {UNCHECKED}")
