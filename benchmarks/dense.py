"""How many warm solves of a dense LP run into a limit on their steps, and are handed on."""

from unittest import mock

import highspy
import numpy as np

from benchmarks.measure import header, row, seed, timed
from pyomo_setopt.solvers.back_ends.highs import Highs
from pyomo_setopt.solvers.back_ends.tableau import Tableau
from tests.models import linear


def watched(owner, name, results):
    method = getattr(owner, name)

    def noted(*arguments, **options):
        results.append(method(*arguments, **options))
        return results[-1]

    return mock.patch.object(owner, name, noted)


def main():
    rng, ends, settled = np.random.default_rng(seed()), [], []
    rows = rng.integers(1, 100, (200, 300))
    m = linear(-rng.integers(1, 100, (4, 300)), rows, rows.sum(axis=1) // 2)
    with watched(Highs, "_simplex", ends), watched(Tableau, "minimize", settled):
        seconds, front = timed(m.front.solve, relative_tolerance=0.01)
    wasted = ends.count(highspy.HighsModelStatus.kIterationLimit) + settled.count(False)
    header("points", "solves", "seconds", "handed on (target: none)")
    row(len(front.points), front.solves, seconds, wasted)
