"""Exact frontiers of mixed-binary models: their MILPs, and their time on one worker and on two."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from unittest import mock

import numpy as np

import pyomo_setopt as so
from benchmarks.measure import data, header, row, timed
from pyomo_setopt.fronts.nondominated.frontier import _FrontierSearch
from tests.helpers import excess_over

END_MILPS = 4


def frontier(name, workers):
    """The seconds, the front and its MILPs. It must be nowhere worse than the published points."""
    m = so.read_model(data() / "mixed" / f"{name}.mop")
    with (
        ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool,
        mock.patch.object(
            _FrontierSearch, "_use", autospec=True, side_effect=_FrontierSearch._use
        ) as windows,
    ):
        seconds, front = timed(m.front.solve, points="all", executor=pool)
    published = np.loadtxt(data() / "mixed" / f"{name}.points")
    assert front.status == "complete" and excess_over(front, published) < 1e-5
    return seconds, front, windows.call_count + END_MILPS


def main():
    header("file", "workers", "segments", "MILPs", "MILPs a segment", "seconds")
    times = []
    for name, workers in [("bomip-80", 1), ("bomip-80", 2), ("bomip-160", 2)]:
        seconds, front, milps = frontier(name, workers)
        row(name, workers, len(front.segments), milps, milps / len(front.segments), seconds)
        times.append(seconds)
    print(f"\nbomip-80: one worker over two: {times[0] / times[1]:.2f}")
