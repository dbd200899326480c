"""All points of small integer models beside GLPK, and of two objectives on two workers."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pyomo.environ as pyo

from benchmarks.instances import assignment, knapsack
from benchmarks.measure import best_times, header, row, seed, timed


def main():
    rng = np.random.default_rng(seed())
    models = {f"knapsack {q} x {n}": knapsack(rng, q, n) for q, n in [(3, 30), (4, 20), (5, 15)]}
    for q, n in [(3, 9), (4, 6), (5, 5)]:
        models[f"assignment {q} x {n}"] = assignment(rng, q, n, pyo.Binary, most=21)
    header("model", "points", "default (s)", "GLPK (s)", "ratio (at most 3)")
    for name, m in models.items():
        runs = (lambda m=m, s=solver: m.front.solve(s, "all") for solver in (None, "glpk"))
        ours, peer = best_times(*runs, repeats=2)
        row(name, len(m.front.solve(points="all").points), ours, peer, ours / peer)
    m, times = knapsack(rng, 2, 100), []
    for count in (1, 2):
        with ProcessPoolExecutor(count, multiprocessing.get_context("spawn")) as pool:
            seconds, front = timed(m.front.solve, points="all", executor=pool)
        times.append(seconds)
    print(
        f"\nknapsack 2 x 100, {len(front.points)} points: one worker ({times[0]:.1f} s) over two: "
        f"{times[0] / times[1]:.2f} (target: at least 1.6)"
    )
