"""Random multi-objective packing and assignment problems."""

import numpy as np
import pyomo.environ as pyo

from tests.models import linear


def packing(rng, objectives, rows, columns, **options):
    """Three in ten coefficients are not 0, and each column has one."""
    A = rng.integers(1, 30, (rows, columns)) * (rng.random((rows, columns)) < 0.3)
    A[rng.integers(rows, size=columns), range(columns)] += 1
    return linear(-rng.integers(1, 50, (objectives, columns)), A, A.sum(axis=1), **options)


def assignment(rng, objectives, size, domain=pyo.NonNegativeReals, most=100):
    m = linear(rng.integers(1, most, (objectives, size * size)), domain=domain)
    cells = np.reshape(list(m.x.values()), (size, size))
    m.once = pyo.ConstraintList()
    for line in (*cells, *cells.T):
        m.once.add(sum(line) == 1)
    return m


def knapsack(rng, objectives, items):
    weights = rng.integers(1, 100, (1, items))
    profits = rng.integers(1, 100, (objectives, items))
    return linear(-profits, weights, weights.sum(axis=1) // 2, (0, 1), domain=pyo.Binary)
