"""Extreme points beside Bensolve, through the package benpy."""

import os
import shutil
import statistics
import sys
import tempfile
import warnings
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import pyomo_setopt as so
from benchmarks.instances import assignment, packing
from benchmarks.measure import data, header, isolated, load_kernels, row, seed, timed

DRAWN = [
    *((packing, q, rows, 2 * rows) for q, rows in [(2, 120), (3, 50), (4, 28), (5, 18), (6, 12)]),
    *((assignment, q, size) for q, size in [(2, 60), (3, 25), (4, 13), (5, 8), (6, 6)]),
]
LIMIT = 20  # seconds, after which Bensolve is cut off and counts as having taken them
SOLVERS = (None, "highs")


def bensolve_time(path, algorithm):
    import benpy

    class Problem(benpy.vlpProblem):
        def to_vlp_file(self, filename=None):
            shutil.copy(path, filename)

    warnings.simplefilter("ignore")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    problem = Problem()
    phases = {"alg_phase1": algorithm, "alg_phase2": algorithm, "message_level": 0}
    problem.options = problem.default_options | phases
    return timed(benpy.solve, problem)[0]


def peer_time(path, algorithm, limit=LIMIT):
    finished = isolated(bensolve_time, path, algorithm, limit=limit + 3)
    return limit if finished is None else finished[0]


def our_time(path, solver, has_numba=True):
    if not has_numba:
        sys.modules["numba"] = None
    elif solver is None:
        load_kernels()
        packing(np.random.default_rng(0), 2, 3, 6).front.solve()  # the imports of a first call
    seconds, front = timed(so.read_model(path).front.solve, solver)
    assert front.status == "complete"
    return seconds, len(front.points)


def beside_bensolve(path):
    """Print a row, and return the ratios; None where Bensolve was cut off."""
    dual = peer_time(path, "dual")
    peer, algorithm = min((dual, "dual"), (peer_time(path, "primal", dual), "primal"))
    runs = [[isolated(our_time, path, solver) for solver in SOLVERS] for _ in range(2)]
    peer = min(peer, peer_time(path, algorithm)) if peer < LIMIT else peer
    best = [min(own) for own in zip(*runs, strict=True)]
    cells = [cell for (seconds, _), _ in best for cell in (seconds, seconds / peer)]
    name = f"over {LIMIT}" if peer == LIMIT else peer
    row(path.stem, best[0][0][1], name, *cells, max(memory for _, memory in best))
    return cells[1::2] if peer < LIMIT else None


def main():
    if find_spec("benpy") is None:  # or its failure would pass for a run that was cut off
        sys.exit("This suite needs the package benpy.")
    header("model", "points", "Bensolve (s)", "ours (s)", "ratio", "on HiGHS (s)", "ratio", "MB")
    rng, ratios = np.random.default_rng(seed()), []
    with tempfile.TemporaryDirectory() as folder:
        for build, *sizes in DRAWN:
            path = Path(folder) / f"{build.__name__}-{sizes[0]}.vlp"
            so.write_model(build(rng, *sizes).front, path)
            ratios += filter(None, [beside_bensolve(path)])
    for name in ("ex10", "10-12-844-a", "10-12-853-a"):
        beside_bensolve(data() / "vlp" / f"{name}.vlp")
    print()
    header("over the drawn models", "ours", "on HiGHS")
    columns = list(zip(*ratios, strict=True))
    row("geometric mean of the ratios", *map(statistics.geometric_mean, columns))
    row("largest ratio", *map(max, columns))
    print()
    header("file", "points", "without Numba: seconds", "MB", "with it: seconds", "MB")
    for name in ("10-12-882-a", "21-22-87-b", "22-22-88-d"):
        runs = [isolated(our_time, data() / "vlp" / f"{name}.vlp", None, f) for f in (False, True)]
        row(name, runs[0][0][1], *(cell for (seconds, _), mb in runs for cell in (seconds, mb)))
