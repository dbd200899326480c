"""Optimising over the efficient set beside enumerating it, and the two convex methods."""

import numpy as np

import pyomo_setopt as so
from benchmarks.measure import best_times, data, header, row, seed, timed
from tests.convex.test_convex import METHODS, closed_form, ellipsoid
from tests.models import dot


def convex(variables, objectives, method, gap, shape="ellipsoid"):
    """The point of an ellipsoid's weakly efficient set nearest to a target half-way out."""
    rng = np.random.default_rng(seed() + variables)
    target = rng.uniform(0.5, 1, variables)
    target /= 2 * np.linalg.norm(target)
    m = ellipsoid(rng.uniform(1, 3, variables), objectives, target)
    if shape != "ellipsoid":  # this changes no answer, but the set is no longer one ellipsoid
        m.x[0].setlb(1 - 1e-3)
    seconds, best = timed(m.front.optimize, m.cost, weak=True, method=method, tolerance=gap)
    assert best.status == "optimal"
    error = abs(best.value - closed_form(objectives, target))
    row(shape, variables, objectives, method, f"{gap:g}", seconds, best.solves, f"{error:.0e}")


def main():
    m = so.read_model(data() / "vlp" / "packing-5.vlp")
    costs = [dot(cost, m.x) for cost in np.random.default_rng(seed()).normal(size=(5, len(m.x)))]
    front, *times = best_times(m.front.solve, *(lambda c=c: m.front.optimize(c) for c in costs))
    header("figure", "measured")
    label = f"packing-5: the slowest of 5 linear criteria ({max(times):.2f} s) over the front"
    row(label, max(times) / front)
    print()
    header(
        "set",
        "variables",
        "objectives",
        "method",
        "gap",
        "seconds",
        "subproblems",
        "error of value",
    )
    for variables, objectives in [(2, 2), (3, 2), (3, 3), (4, 2), (4, 3)]:
        for method in METHODS:
            convex(variables, objectives, method, 1e-2)
    convex(20, 3, METHODS[0], 1e-4)
    convex(20, 3, METHODS[0], 1e-2, "half an ellipsoid")
