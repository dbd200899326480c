"""Models that the tests of fronts and the benchmarks share."""

import itertools
import json
from fractions import Fraction

import numpy as np
import pyomo.environ as pyo
from scipy.optimize import linprog

import pyomo_setopt as so


def dot(coefficients, variables):
    return sum(float(a) * v for a, v in zip(coefficients, variables.values(), strict=True))


def linear(C, A=(), b=(), bounds=(0, None), sense=pyo.minimize, domain=pyo.Reals, **options):
    """Optimise C x subject to A x <= b."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(len(C[0])), bounds=bounds, domain=domain)
    m.rows = pyo.Constraint(
        range(len(b)), rule={i: dot(A[i], m.x) <= float(b[i]) for i in range(len(b))}
    )
    m.f = pyo.Objective(range(len(C)), rule={k: dot(c, m.x) for k, c in enumerate(C)}, sense=sense)
    m.f.deactivate()
    m.front = so.EfficientEnumerator(objectives=m.f, **options)
    return m


BASE_POINTS = np.array([[0, 2], [2 / 3, 2 / 3], [2, 0]])


def base(C=((1, 0), (0, 1)), **options):
    return linear(C, [[-1, -2], [-2, -1]], [-2, -2], (0, 3), **options)


def pick(outcomes, **options):
    m = linear(np.transpose(outcomes), bounds=(0, 1), domain=pyo.Binary, **options)
    m.one = pyo.Constraint(expr=sum(m.x.values()) == 1)
    return m


def integer_instance(path, domain=pyo.Binary):
    """The model and the answers in one of the reference files of integer models."""
    given = json.loads(path.read_text())
    if "profits" in given:
        m = linear(
            given["profits"], given["weights"], given["capacities"], (0, 1), pyo.maximize, domain
        )
        return m, given
    size = len(given["costs"][0])
    m = linear(np.reshape(given["costs"], (-1, size**2)), bounds=(0, None), domain=domain)
    m.each = pyo.ConstraintList()
    for i in range(size):
        m.each.add(sum(m.x[i * size + j] for j in range(size)) == 1)
        m.each.add(sum(m.x[j * size + i] for j in range(size)) == 1)
    return m, given


def random_knapsack(seed, objectives=3, items=10, **options):
    """A model, its solutions and their outcomes, all to be minimised."""
    rng = np.random.default_rng(seed)
    C, weights = -rng.integers(0, 12, (objectives, items)), rng.integers(1, 9, items)
    every = np.array(list(itertools.product([0, 1], repeat=items)))
    feasible = every[every @ weights <= weights.sum() // 2]
    m = linear(C, [weights], [weights.sum() // 2], (0, 1), domain=pyo.Binary, **options)
    return m, feasible, feasible @ C.T


def is_nondominated(outcomes, weak=False):
    y, rivals = outcomes[:, None], np.unique(outcomes, axis=0)
    beaten = (
        (rivals < y).all(axis=2) if weak else (rivals <= y).all(axis=2) & (rivals < y).any(axis=2)
    )
    return ~beaten.any(axis=1)


def extreme_among(outcomes, rays=None):
    """The outcomes that are no mixture of the others plus the cone, by one LP each."""
    outcomes = np.unique(np.round(outcomes, 10), axis=0)
    rays = np.eye(outcomes.shape[1]) if rays is None else np.asarray(rays)
    kept = []
    for index, y in enumerate(outcomes):
        others = np.delete(outcomes, index, axis=0)
        rows = np.vstack([np.vstack([others, rays]).T, np.repeat([1, 0], [len(others), len(rays)])])
        if linprog(np.zeros(rows.shape[1]), A_eq=rows, b_eq=[*y, 1]).status != 0:
            kept.append(y)
    return np.array(kept)


def vertices(A, b):
    """The vertices of A x <= b, x >= 0, by trying every basis."""
    n = len(A[0])
    rows, limits = np.vstack([A, -np.eye(n)]), np.concatenate([b, np.zeros(n)])
    bases = np.array(list(itertools.combinations(range(len(rows)), n)))
    bases = bases[np.abs(np.linalg.det(rows[bases])) > 1e-9]
    points = np.linalg.solve(rows[bases], limits[bases][..., None])[..., 0]
    points = points[(points @ rows.T <= limits + 1e-9).all(axis=1)]
    return points[np.unique(np.round(points, 8), axis=0, return_index=True)[1]]


def is_efficient(x, C, A, b, weak=False):
    """Whether no y with A y <= b, y >= 0 has C y below C x, by the LP of the definition."""
    q, n = np.shape(C)
    gains = np.ones((q, 1)) if weak else np.eye(q)
    rows = np.block([[np.array(A), np.zeros((len(A), gains.shape[1]))], [np.array(C), gains]])
    best = linprog(np.repeat([0, -1], [n, gains.shape[1]]), rows, [*b, *(np.array(C) @ x + 1e-11)])
    return best.fun > -1e-6


def random_lp(seed):
    """Small integers make many of these degenerate."""
    rng = np.random.default_rng(seed)
    n, q, top = rng.integers(2, 6), rng.integers(2, 5), rng.choice([2, 3, 9])
    A = np.vstack([rng.integers(-1, top, (4, n)), np.ones(n)])
    return (
        rng.integers(-top, top, (q, n)),
        A[A.any(axis=1)],
        rng.integers(1, top + 1, 5)[A.any(axis=1)],
    )


def read_image(path):
    """The points and the rays in a reference file of answers."""
    lines = [line.split() for line in path.read_text().splitlines() if line.strip()]
    rows = np.array([[float(Fraction(word)) for word in line] for line in lines])
    return rows[rows[:, 0] == 1, 1:], rows[rows[:, 0] == 0, 1:]


def three_regions(**options):
    """y in [-4, 4]^2, and one of y1 + y2 >= 0, y >= (-3, 1) and y >= (1, -3)."""
    m = pyo.ConcreteModel()
    m.y, m.use = pyo.Var([0, 1], bounds=(-4, 4)), pyo.Var(range(3), domain=pyo.Binary)
    m.one = pyo.Constraint(expr=sum(m.use.values()) == 1)
    m.rows = pyo.ConstraintList()
    m.rows.add(m.y[0] + m.y[1] >= -8 * (1 - m.use[0]))
    for region, corner in ((1, (-3, 1)), (2, (1, -3))):
        for axis, level in enumerate(corner):
            m.rows.add(m.y[axis] >= level - 8 * (1 - m.use[region]))
    m.front = so.EfficientEnumerator(objectives={"a": m.y[0], "b": m.y[1]}, **options)
    return m
