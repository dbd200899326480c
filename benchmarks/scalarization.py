"""All six values for two sets of points, beside one linprog call for each point."""

import numpy as np
from scipy.optimize import linprog

import pyomo_setopt as so
from benchmarks.measure import best_times, header, isolated, row, seed, timed


def point_sets(count):
    return np.random.default_rng(seed()).normal(size=(2, count, 10))


def six_values(count):
    A, B = map(so.Polyhedron.from_points, point_sets(count))
    return [so.scalarize(A, B, relation).value for relation in range(1, 7)]


def hardest(answers, targets):
    """max over the targets b of min over mixtures a of the answers of max(a - b)."""
    rows = np.column_stack([answers.T, -np.ones(answers.shape[1])])
    level = np.eye(len(answers) + 1)[-1]
    bounds = [(0, None)] * len(answers) + [(None, None)]
    options = {"presolve": False}  # which is the faster here
    return max(
        linprog(level, rows, b, [1 - level], [1], bounds, options=options).fun for b in targets
    )


def main():
    A, B = point_sets(1000)
    peer, (third, fifth) = timed(lambda: (hardest(A, B), hardest(-B, -A)))
    assert np.allclose(np.take(six_values(1000), [2, 4]), [third, fifth])
    (ours,) = best_times(lambda: six_values(1000))
    header("figure", "measured")
    row(f"1,000 points: linprog {peer:.1f} s over ours {ours:.3f} s", peer / ours)
    row("10,000 points: peak memory in MB", isolated(six_values, 10_000)[1])
