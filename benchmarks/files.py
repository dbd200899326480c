"""Time and memory of reading points from CSV files, up to the size limit."""

import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.measure import header, isolated, row, seed
from pyomo_setopt.io.points_csv import read_points

FORMS = {
    "six decimals": lambda x, y: f"{x:.6f},{y:.6f}\n",
    "one digit": lambda x, y: f"{x % 9:.0f},{y % 9:.0f}\n",
    "names, decimal commas": lambda x, y: f'"Site {x:.0f}";{x:.2f};{y:.2f}\n'.replace(".", ","),
}
CASES = [(form, size) for form in FORMS for size in (2.5, 25)] + [("six decimals", 1070)]


def read(path):
    start = time.process_time()
    count = len(read_points(path))
    return time.process_time() - start, count


def measure(form, megabytes):
    """Seconds, points and peak memory, for a file of about this size."""
    sample = np.random.default_rng(seed()).uniform(0, 1e5, (1000, 2)).tolist()
    block = "".join(FORMS[form](x, y) for x, y in sample)
    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder) / "points.csv").open("w") as stream:
            stream.writelines([block] * max(1, int(megabytes * 1e6 / len(block))))
        (seconds, count), memory = isolated(read, path)
    return seconds, count, memory * 2**20 / 1e6


def main(cases=CASES):
    idle = measure("one digit", 0)[2]
    header("rows", "MB", "points", "CPU seconds", "seconds a MB", "memory over size")
    for form, size in cases:
        seconds, count, memory = measure(form, size)
        row(form, size, f"{count:,}", seconds, seconds / size, (memory - idle) / size)
