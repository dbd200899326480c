"""Small models in whole numbers, and their efficient outcomes in exact arithmetic."""

import itertools
import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from tests.campaign import exact


@dataclass
class Plain:
    """Minimise costs @ x under the cone's normals, with rows @ x <= limits and bounds.

    All entries are integers, and the continuous columns of `rows` are small ones. A row that is
    `equal` is an equation. An upper bound may be infinite where a larger value never helps.
    """

    costs: np.ndarray
    rows: np.ndarray
    limits: np.ndarray
    equal: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    normals: np.ndarray | None = None

    @cached_property
    def inequalities(self):
        eye, bounded = np.eye(len(self.lower), dtype=np.int64), np.isfinite(self.upper)
        rows = np.vstack([self.rows, -self.rows[self.equal], -eye, eye[bounded]])
        limits = [self.limits, -self.limits[self.equal], -self.lower, self.upper[bounded]]
        return rows.astype(np.int64), np.concatenate(limits).astype(np.int64)

    @cached_property
    def vertices(self):
        """Those of the feasible set, for each choice of the integers; by Cramer's rule."""
        rows, limits = self.inequalities
        ends = zip(self.lower[self.integer], self.upper[self.integer], strict=True)
        choices = list(itertools.product(*(range(int(a), int(b) + 1) for a, b in ends)))
        choices = np.array(choices, dtype=np.int64).reshape(len(choices), -1)
        free, rests = rows[:, ~self.integer], limits - choices @ rows[:, self.integer].T
        bases = list(itertools.combinations(np.flatnonzero(free.any(axis=1)), free.shape[1]))
        bases = np.array(bases, dtype=int).reshape(len(bases), -1)
        sizes = np.abs(np.round(np.linalg.det(free[bases]))).astype(np.int64)
        bases, sizes = bases[sizes > 0], sizes[sizes > 0]
        adjugates = np.round(np.linalg.inv(free[bases]) * sizes[:, None, None]).astype(np.int64)
        assert (adjugates @ free[bases] == sizes[:, None, None] * np.eye(free.shape[1])).all()
        found = set()
        for choice, rest in zip(choices, rests, strict=True):
            tops = (adjugates @ rest[bases][..., None])[..., 0]
            fits = (tops @ free.T <= sizes[:, None] * rest).all(axis=1)
            for top, size in zip(tops[fits].tolist(), sizes[fits].tolist(), strict=True):
                x = np.zeros(len(self.lower), dtype=object)
                x[self.integer], x[~self.integer] = (
                    choice.tolist(),
                    [Fraction(t, size) for t in top],
                )
                found.add(tuple(x))
        return np.array(sorted(found), dtype=object).reshape(-1, len(self.lower))

    def ordered(self, outcomes):
        """Outcomes in coordinates in which the cone is the orthant."""
        return outcomes if self.normals is None else outcomes @ self.normals.T.astype(object)

    def outcome(self, x):
        return x @ self.costs.T.astype(object)

    @cached_property
    def nondominated(self):
        """The vertices' outcomes that no other vertex's outcome dominates."""
        outcomes = np.array(sorted(set(map(tuple, self.outcome(self.vertices)))), dtype=object)
        ranks = np.array([np.unique(z, return_inverse=True)[1] for z in self.ordered(outcomes).T]).T
        return outcomes[(ranks <= ranks[:, None]).all(axis=2).sum(axis=1) == 1]

    def protrusion(self, index, scale):
        """How far a nondominated outcome sticks out of the others' hull plus the cone.

        It is positive exactly for an extreme point. Lengths are in units of `scale`.
        """
        outcomes = self.nondominated
        normals = np.eye(len(scale), dtype=int) if self.normals is None else self.normals
        lengths = np.abs(normals).astype(object) @ [Fraction(s) for s in scale]
        steps = self.ordered(np.delete(outcomes, index, axis=0) - outcomes[index]) / lengths
        # The largest t with steps @ shares >= t, for shares that add up to 1; the last is the rest.
        size = len(lengths) - 1
        rows = [[*(step[-1] - step[:-1]), 1] for step in steps]
        rows += [*(-np.eye(size, size + 1, dtype=int)), [1] * size + [0]]
        return -exact.minimize([0] * size + [-1], rows, [*steps[:, -1], *[0] * size, 1])[0]

    def is_efficient(self, x):
        ours = self.ordered(self.outcome(x))
        if any((z <= ours).all() and (z < ours).any() for z in self.ordered(self.nondominated)):
            return False
        if self.integer.all():
            return True
        assert not self.integer.any()
        rows, limits = self.inequalities
        gains = self.ordered(self.costs.T.astype(object)).T
        best = exact.minimize(gains.sum(axis=0), [*rows, *gains], [*limits, *(gains @ x)])[0]
        return best == gains.sum(axis=0) @ x

    def least(self, function, candidates=None):
        """The least value of a function over the efficient ones of `candidates`, or vertices."""
        ranked = sorted(self.vertices if candidates is None else candidates, key=function)
        return function(next(filter(self.is_efficient, ranked)))

    def projections(self, target):
        """The feasible ones of the nearest points to `target` on each flat of the rows."""
        rows, limits = (array.astype(object) for array in self.inequalities)
        found = [*self.vertices, target]
        for count in range(1, len(target)):
            for chosen in map(list, itertools.combinations(range(len(rows)), count)):
                gram, misses = rows[chosen] @ rows[chosen].T, limits[chosen] - rows[chosen] @ target
                shares = _solved(gram, misses)
                found += [] if shares is None else [target + shares @ rows[chosen]]
        return [x for x in found if (rows @ x <= limits).all()]


def _solved(matrix, rhs):
    table = np.column_stack([matrix, rhs]) * Fraction(1)
    for place in range(len(table)):  # the matrix is semidefinite, so a zero pivot means singular
        if not table[place, place]:
            return None
        row = table[place] / table[place, place]
        table -= np.outer(table[:, place], row)
        table[place] = row
    return table[:, -1]


def _objectives(rng):
    return int(rng.choice([2, 2, 3]))


def general(rng, integers=None):
    """Dense or sparse rows round a feasible point; `integers` is "none", "some" or "all"."""
    integers = integers or rng.choice(["none", "some"])
    n, m = int(rng.integers(2, 5)), int(rng.integers(1, 5))
    integer = np.arange(n) < {"none": 0, "some": rng.integers(1, min(n, 3)), "all": n}[integers]
    lower = rng.integers(-2, 2, n) * (rng.random() < 0.4)
    upper = lower + np.where(integer, rng.integers(1, 4, n), rng.integers(1, 10, n))
    rows = rng.integers(-9, 10, (m, n)) * (rng.random((m, n)) < rng.choice([0.7, 1]))
    costs = rng.integers(-9, 10, (_objectives(rng), n))
    costs *= rng.random(costs.shape) < rng.choice([0.7, 1])
    for matrix in (rows, costs):
        matrix[~matrix.any(axis=1), 0] = 1
    equal = (np.arange(m) == 0) & (rng.random() < 0.2)
    limits = rows @ rng.integers(lower, upper + 1) + ~equal * rng.integers(0, 12, m)
    limits -= 40 * (rng.random(m) < 0.01)
    return Plain(costs, rows, limits, equal, lower, upper.astype(float), integer)


def _plants(rng, capacities, demand, fixed_costs, unit_costs):
    count = len(capacities)
    rows = np.vstack(
        [np.hstack([-np.diag(capacities), np.eye(count, dtype=int)]), np.repeat([0, -1], count)]
    )
    return Plain(
        np.hstack([fixed_costs, unit_costs]),
        rows,
        np.append(np.zeros(count, dtype=int), -demand),
        np.append(np.zeros(count, dtype=bool), rng.random() < 0.5),
        np.zeros(2 * count, dtype=int),
        np.repeat([1, math.inf], count),
        np.repeat([True, False], count),
    )


def big_m_links(rng):
    """Flows in hundredths, each allowed by a switch with a big-M of up to 1e7."""
    shape = _objectives(rng), int(rng.integers(2, 4))
    big = np.full(shape[1], 10 ** int(rng.integers(5, 10)))
    unit_costs = rng.integers(0, 10, shape) * (rng.random((shape[0], 1)) < 0.7)
    return _plants(rng, big, int(rng.integers(1, 60)), rng.integers(1, 100, shape), unit_costs)


def either_or(rng):
    """One of two rows holds, by a switch with a big-M of up to 1e7."""
    plain = general(rng, "none")
    n, big = len(plain.lower), 10 ** int(rng.integers(4, 8))
    options = rng.integers(-5, 6, (2, n))
    reach = options @ rng.integers(plain.lower, plain.upper.astype(int) + 1) - rng.integers(0, 9, 2)
    return Plain(
        np.column_stack([plain.costs, rng.integers(0, 3, len(plain.costs))]),
        np.block(
            [[plain.rows, np.zeros((len(plain.rows), 1), int)], [options, np.c_[[-big, big]]]]
        ),
        np.concatenate([plain.limits, reach + np.array([0, big])]),
        np.append(plain.equal, [False, False]),
        np.append(plain.lower, 0),
        np.append(plain.upper, 1),
        np.append(plain.integer, True),
    )


def fixed_charges(rng, size):
    """Plants of about this size, with charges far below or far above their running cost."""
    shape = _objectives(rng), int(rng.integers(2, 4))
    capacities = rng.integers(20, 100, shape[1]) * size
    demand = int(capacities.sum() * rng.uniform(0.1, 0.9))
    charges = rng.integers(0, 100, shape) * max(1, int(size * 10.0 ** rng.integers(-2, 5)))
    return _plants(rng, capacities, demand, charges, rng.integers(0, 100, shape))


def tight_budget(rng):
    """Prices in cents, of which some choice misses the budget by a cent or meets it exactly."""
    n = int(rng.integers(4, 8))
    prices = rng.integers(10**5, 10**6, n) * 10 ** int(rng.integers(0, 5)) + rng.integers(0, 100, n)
    budget = prices @ (rng.random(n) < 0.7) - rng.integers(0, 2)
    profits = rng.integers(0, 10 ** int(rng.choice([1, 2, 7])), (_objectives(rng), n))
    return Plain(
        -profits,
        prices[None],
        np.array([max(budget, 0)]),
        np.zeros(1, dtype=bool),
        np.zeros(n, dtype=int),
        np.ones(n),
        np.ones(n, dtype=bool),
    )


def cone_normals(rng, size):
    """Those of a pointed cone that is wider or narrower than the orthant, or askew."""
    while True:
        normals = 4 * np.eye(size, dtype=int) + rng.integers(-1, 3, (size, size))
        if round(np.linalg.det(normals)) and (normals.sum(axis=1) > 0).all():
            return normals


def store(rng):
    """A demand in each of two periods, met from a plant or a cyclic store."""
    first, second = rng.integers(1, 30, 2)
    # The plant's capacity, the store's, and its level in either period.
    rows = [[-1, 0, 1, -1], [-1, 0, -1, 1], [0, -1, 1, 0], [0, -1, 0, 1]]
    costs = np.hstack([rng.integers(1, 30, (2, 2)), np.zeros((2, 2), int)])
    none = np.zeros(4, dtype=bool)
    limits = np.array([-first, -second, 0, 0])
    return Plain(costs, np.array(rows), limits, none, np.zeros(4, int), np.full(4, math.inf), none)


def penalties(rng):
    """Plants, and a shortfall that costs up to 1e9 in every objective."""
    plain, price = fixed_charges(rng, 1), 10 ** int(rng.integers(4, 10))
    return Plain(
        np.column_stack([plain.costs, np.full(len(plain.costs), price)]),
        np.column_stack([plain.rows, -np.eye(len(plain.rows), dtype=int)[-1]]),
        plain.limits,
        plain.equal,
        np.append(plain.lower, 0),
        np.append(plain.upper, math.inf),
        np.append(plain.integer, False),
    )


def close_prices(rng, integers, objectives=None):
    """Plants whose prices differ by cents, and last a shortfall that costs from 1e4 to 1e12.

    With "some" integers each plant has a switch and a charge, and with "all" it runs in full.
    """
    count, size = (
        int(rng.integers(2, 4 if integers == "some" else 5)),
        objectives or _objectives(rng),
    )
    costs = np.vstack([3000 + rng.integers(0, 30, count), rng.integers(1, 100, (size - 1, count))])
    penalty = 100 * 10 ** int(rng.integers(4, 13)) * (rng.random(size) < [1, 0.2, 0.2][:size])
    capacities = rng.integers(20, 100, count)
    demand = int(capacities.sum() * rng.uniform(0.3, 0.9))
    rows, upper, integer = (
        -np.ones((1, count + 1), int),
        np.append(capacities, math.inf),
        [False] * (count + 1),
    )
    costs = np.column_stack([costs, penalty])
    if integers == "all":
        upper, demand, integer = np.append(np.ones(count), 2), 2, [True] * (count + 1)
    elif integers == "some":
        links = np.hstack([-np.diag(capacities), np.eye(count, count + 1, dtype=int)])
        rows = np.vstack([np.hstack([np.zeros((1, count), int), rows]), links])
        costs = np.hstack([rng.integers(0, 500, (size, count)), costs])
        upper, integer = np.append(np.ones(count), upper), [True] * count + integer
    first = np.arange(len(rows)) == 0
    equal = first & (rng.random() < 0.5)
    return Plain(
        costs, rows, -demand * first, equal, np.zeros(len(upper), int), upper, np.array(integer)
    )


def options(rng, integers):
    """One or two of a few options are chosen, or else mixed."""
    count = int(rng.integers(3, 6))
    return Plain(
        rng.integers(1, 100, (_objectives(rng), count)),
        np.ones((1, count), dtype=int),
        rng.integers(1, 3, 1),
        np.ones(1, dtype=bool),
        np.zeros(count, dtype=int),
        np.ones(count),
        np.full(count, integers != "none"),
    )
