"""`minimal_sets` and `compare` on many small sets, beside one linprog call for each pair."""

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import linprog

import pyomo_setopt as so
from benchmarks.measure import best_times, header, row, seed, timed

SETS, POINTS, SIZE, SAMPLE = 300, 5, 3, 1_000


def upper_value(A, B):
    """The least t for which each point of A lies below a mixture of B, plus t."""
    mixtures = np.column_stack([block_diag(*[-B.T] * len(A)), -np.ones(A.size)])
    sums = np.column_stack([block_diag(*[np.ones(len(B))] * len(A)), np.zeros(len(A))])
    bounds = [(0, None)] * (len(A) * len(B)) + [(None, None)]
    cost, ones = np.eye(len(bounds))[-1], np.ones(len(A))
    return linprog(cost, mixtures, -A.ravel(), sums, ones, bounds).fun


def main():
    rng = np.random.default_rng(seed())
    points = rng.normal(size=(SETS, POINTS, SIZE)) + rng.normal(size=(SETS, 1, SIZE))
    pairs = rng.integers(SETS, size=(SAMPLE, 2))
    seconds, values = timed(lambda: [upper_value(*points[pair]) for pair in pairs])
    peer = seconds * SETS**2 / SAMPLE

    def run(function, relation):
        return function([so.Polyhedron.from_points(each) for each in points], relation)

    assert np.allclose(run(so.compare, "upper")[tuple(pairs.T)], values)
    header("function", "relation", "ours (s)", f"linprog ({peer:.0f} s) over ours")
    for function in (so.minimal_sets, so.compare):
        for relation in ("upper", "lower", "possibly"):
            (ours,) = best_times(lambda f=function, r=relation: run(f, r), repeats=2)
            row(function.__name__, relation, ours, peer / ours)
