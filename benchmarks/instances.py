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


def facilities(rng, objectives, sites, customers):
    """Each site costs something to open, and each customer is served by one that is open."""
    opening, serving = (
        rng.integers(60, 200, (objectives, sites)),
        rng.integers(1, 100, (objectives, sites * customers)),
    )
    m = linear(np.hstack([opening, serving]), bounds=(0, 1), domain=pyo.Binary)
    m.rules = pyo.ConstraintList()
    for served in np.reshape(list(m.x.values())[sites:], (customers, sites)):
        m.rules.add(sum(served) == 1)
        for site, share in enumerate(served):
            m.rules.add(share <= m.x[site])
    return m


def cover(rng, objectives, rows, columns):
    A = rng.random((rows, columns)) < 0.06
    A[range(rows), rng.integers(columns, size=rows)] = True
    costs = rng.integers(1, 100, (objectives, columns))
    return linear(costs, -1.0 * A, -np.ones(rows), (0, 1), domain=pyo.Binary)


def bins(rng, count, items):
    """Identical bins: how many are used, against the value of the items that are left out."""
    sizes, values = rng.integers(15, 60, items), rng.integers(1, 50, items)
    costs = [[1] * count + [0] * (count * items), [0] * count + [*np.repeat(-values, count)]]
    m = linear(costs, bounds=(0, 1), domain=pyo.Binary)
    m.rules, places = pyo.ConstraintList(), np.reshape(list(m.x.values())[count:], (items, count))
    for place in places:
        m.rules.add(sum(place) <= 1)
    for number in range(count):
        m.rules.add(sizes.tolist() @ places[:, number] <= 100 * m.x[number])
    return m


def knapsack(rng, objectives, items):
    weights = rng.integers(1, 100, (1, items))
    profits = rng.integers(1, 100, (objectives, items))
    return linear(-profits, weights, weights.sum(axis=1) // 2, (0, 1), domain=pyo.Binary)
