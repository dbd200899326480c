"""Time and memory for the vertices of a large LP that falls into small independent parts."""

import numpy as np
import pyomo.environ as pyo

import pyomo_setopt as so
from benchmarks.measure import header, isolated, row, seed, timed


def solve(parts):
    """Each part meets its demand from two sources, of which each counts in one objective."""
    prices, m = np.random.default_rng(seed()).uniform(1, 2, (2, parts)), pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], range(parts), bounds=(0, None))
    m.demand = pyo.Constraint(range(parts), rule=lambda m, i: m.x[0, i] + m.x[1, i] >= 1)
    costs = [sum(p * m.x[k, i] for i, p in enumerate(prices[k].tolist())) for k in (0, 1)]
    m.front = so.EfficientEnumerator(objectives=costs)
    seconds, front = timed(m.front.solve)
    return str(front.status), len(front.points), seconds


def main():
    header("variables", "status", "points", "seconds", "MB")
    for parts in (2_500, 10_000):
        cells, memory = isolated(solve, parts)
        row(2 * parts, *cells, memory)
