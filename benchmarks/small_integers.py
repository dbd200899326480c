"""All points of integer models: the kernels beside the same search on HiGHS and on Gurobi."""

import os
import tempfile

import numpy as np
import pyomo.environ as pyo

from benchmarks.instances import assignment, bins, cover, facilities, knapsack
from benchmarks.measure import data, header, isolated, load_kernels, row, seed, timed
from tests.models import integer_instance

LIMIT = 40  # seconds, after which a peer is cut off
DRAWN = {
    "facility location, 8 x 20": (facilities, 2, 8, 20),
    "set cover, 60 x 150": (cover, 2, 60, 150),
    "6 identical bins, 20 items": (bins, 6, 20),
    "knapsack, 4 objectives, 30 items": (knapsack, 4, 30),
    "assignment, 4 objectives, 9 x 9": (assignment, 4, 9, pyo.Binary, 21),
}


def model(name):
    if name not in DRAWN:
        return integer_instance(data() / "integer" / f"{name}.json")[0]
    build, *sizes = DRAWN[name]
    return build(np.random.default_rng(seed()), *sizes)


def first_run(cache):
    os.environ["NUMBA_CACHE_DIR"] = cache
    return timed(model("2kp100").front.solve)[0], load_kernels()


def main():
    load_kernels()
    header("model", "points", "certified", "ours (s)", "HiGHS over ours", "Gurobi over ours")
    for name in ("2kp100", "assignment-3x15", "3kp40", *DRAWN):
        seconds, front = timed(model(name).front.solve)
        assert front.status == "complete"
        cells = []
        for solver in ("highs", "gurobi_direct"):
            theirs, peer = timed(model(name).front.solve, solver, time_limit=LIMIT)
            assert peer.status == "stopped" or np.array_equal(peer.points, front.points)
            cells.append("over " * (peer.status == "stopped") + f"{theirs / seconds:.3g}")
        row(name, len(front.points), front.certified, seconds, *cells)
    print()
    header("a new process", "2kp100 (s)", "then the other kernels (s)")
    with tempfile.TemporaryDirectory() as cache:
        for label in ("with an empty cache", "with a warm one"):
            (seconds, others), _ = isolated(first_run, cache)
            row(label, seconds, ", ".join(f"{name} {s:.2g}" for name, s in others.items()))
