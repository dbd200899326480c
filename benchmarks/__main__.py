"""Run the benchmarks named on the command line, or all, and print their tables as Markdown."""

import importlib
import os
import platform
import sys

SUITES = [
    "scalarization",
    "ranking",
    "conversions",
    "terms",
    "many_terms",
    "bensolve",
    "separable",
    "answers",
    "location",
    "efficient_set",
    "all_points",
    "small_integers",
    "spread",
    "energy",
    "convex",
    "frontiers",
    "projections",
    "set_objectives",
    "files",
]

if __name__ == "__main__":
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the peers use one core too
    chosen = sys.argv[1:] or SUITES
    if not set(chosen) <= set(SUITES):
        sys.exit(f"Choose from: {' '.join(SUITES)}")
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    for name in chosen:
        print(f"\n## {name}\n", flush=True)
        importlib.import_module(f"benchmarks.{name}").main()
