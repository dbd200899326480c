"""Models whose own numbers lie far apart: penalties, small rates and objectives of a wide range."""

from fractions import Fraction
from functools import partial

import numpy as np
import pyomo.environ as pyo

import pyomo_setopt as so
from tests.campaign import plain_models, slices
from tests.campaign.cases import as_argument
from tests.campaign.disguises import Disguise
from tests.campaign.front_jobs import SECONDS, check_optimum, check_restriction, ended, front
from tests.campaign.shapes import fractions
from tests.campaign.verdicts import require
from tests.campaign.written import RESOLUTION, Written, judge


def penalised(rng, integers=None):
    """Prices in cents that differ by a few, beside a penalty from 1e4 to 1e12."""
    disguise = Disguise(plain_models.close_prices(rng, integers or rng.choice(["none", "some"])))
    disguise.y_units[:], disguise.zero_tolerance = 0.01, None
    return disguise


def wide(rng, integers=None):
    """An objective whose coefficients span up to twelve orders of magnitude."""
    plain = plain_models.general(rng, integers) if rng.random() < 0.5 else None
    plain = plain or plain_models.options(rng, integers or rng.choice(["none", "all"]))
    plain.costs[0] *= 10 ** rng.integers(0, 13, len(plain.lower))
    disguise = Disguise(plain)
    disguise.y_units[0] = rng.choice([1, 1e-12, 1e-6])
    return disguise


def rates(rng, integers=None):
    """Ordinary rows, and one whose numbers are rates from 1e-7 down to 1e-17."""
    plain = plain_models.options(rng, integers or rng.choice(["none", "all"]))
    mean_times = rng.integers(1, 1000, len(plain.lower)) * 10 ** rng.integers(
        0, 3, len(plain.lower)
    )
    plain.rows = np.vstack([plain.rows, mean_times, plain.costs[0]])
    most = int(np.quantile(mean_times, rng.uniform(0.1, 0.9)) * plain.limits[0]) + 1
    plain.limits = np.append(plain.limits, [most, np.abs(plain.costs[0]).sum()])
    plain.equal = np.append(plain.equal, [False, False])
    disguise = Disguise(plain)
    disguise.row_units[-2] = 10 ** rng.uniform(-17, -11)
    disguise.zero_tolerance = rng.choice([None, 0])
    return disguise


def far_end(rng, integers=None):
    """Plants at close prices, of which the dearest has a capacity of up to 1e15."""
    plain = plain_models.close_prices(rng, "none", objectives=2)
    plain.costs[0, -1], plain.costs[1] = plain.costs[0, :-1].max() + rng.integers(1, 9), -1
    plain.upper[-1], plain.equal[:] = 10.0 ** rng.integers(6, 16), False
    return Disguise(plain)


FAMILIES = (penalised, penalised, wide, rates)


def feasible(rng, *kinds, two=False):
    """A model of any of these families that has a solution, read as it is written."""
    family, kind = rng.choice(FAMILIES), rng.choice(kinds)
    kind = {"all": "some" if family is penalised and "some" in kinds else "all"}.get(kind, kind)
    kind = "all" if kind == "some" and family is not penalised else kind
    while True:
        disguise = family(rng, kind)
        if len(disguise.plain.vertices) and (len(disguise.y_units) == 2 or not two):
            disguise.zero_tolerance = 0
            return disguise


def _sizes(plain, outcomes):
    """The terms of each of these outcomes of a vertex."""
    terms = {}
    for x in plain.vertices:
        key = tuple(plain.outcome(x))
        terms[key] = np.maximum(terms.get(key, 0), abs(plain.costs.astype(object)) @ abs(x))
    return np.array([terms[tuple(y)] for y in outcomes])


def spread(rng, solver):
    """Asked for more points than an integer model has, it finds each."""
    disguise = feasible(rng, "all")
    m = disguise.model()
    found = m.front.solve(as_argument(solver), 150, time_limit=SECONDS)
    ended(found, "complete")
    judge(Written(m, m.objectives), found, is_hull=False)


def frontier(rng, solver):
    """Each end and midpoint of the true parts is covered, and each of ours is attained."""
    disguise = feasible(rng, "some", two=True)
    plain, m = disguise.plain, disguise.model()
    found = m.front.solve(as_argument(solver), "all", time_limit=SECONDS)
    ended(found, "complete")
    written, true = Written(m, m.objectives), slices.frontier(own := slices.slices_of(plain))
    for index, share in np.ndindex(len(found.segments), 2):
        found.load_segment(index, share)
        x = written.loaded()
        missed = abs(written.outcome(x) - fractions(found.segments[index, share]))
        require((missed <= RESOLUTION * written.terms(x)).all(), "a solution misses its end")
    ours = np.concatenate([found.segments, found.points[:, None].repeat(2, axis=1)])
    ours = fractions(ours) / fractions(disguise.y_units)
    # A MILP solver is asked for 1e-9 of the terms.
    blur = 100 * RESOLUTION * _sizes(plain, plain.nondominated).min(axis=0)
    for left, right, *_ in true:
        for point in np.array([left, right, np.add(left, right) / 2]):
            corner = point + 100 * RESOLUTION * abs(point) + blur
            require(
                any(_reaches(part, corner) for part in ours), f"{point.astype(float)} is missing"
            )
    for point in np.concatenate([ours[:, 0], ours[:, 1], ours.sum(axis=1) / 2]):
        corner = point - 100 * RESOLUTION * abs(point) - blur
        require(slices.depth(own, corner, [1, 1]) <= 0, f"{point.astype(float)} is dominated")


def _reaches(segment, corner):
    (a, b), (c, d) = sorted(segment.tolist())
    share = min((corner[0] - a) / (c - a), 1) if c > a else Fraction(0)
    return a <= corner[0] and b + share * (d - b) <= corner[1]


def nadir(rng, solver):
    disguise = feasible(rng, "none", "all")
    plain = disguise.plain
    found = disguise.model().front.nadir(solver=as_argument(solver), time_limit=SECONDS)
    efficient = np.array([plain.outcome(x) for x in plain.vertices if plain.is_efficient(x)])
    worst = efficient.argmax(axis=0)
    room = 2 * RESOLUTION * _sizes(plain, efficient[worst]).diagonal()
    missed = fractions(found) / fractions(disguise.y_units) - efficient.max(axis=0)
    require((abs(missed) <= room).all(), f"{found} misses the nadir by {missed.astype(float)}")


def optimize(rng, solver):
    disguise = feasible(rng, "none", "all")
    cost = rng.integers(-9, 10, len(disguise.x_units)).tolist()

    def function(x):
        return sum(a * b for a, b in zip(cost, x, strict=True))

    check_optimum(disguise, solver, (1.0, function), disguise.plain.least(function), 100)


def restrict(rng, solver):
    while not len((disguise := penalised(rng, "none")).plain.vertices):
        pass
    check_restriction(rng, disguise, solver)


def priorities(rng, solver):
    disguise = feasible(rng, "none", "some", "all")
    m, order = disguise.model(), rng.permutation(len(disguise.y_units)).tolist()
    ended(m.front.lexicographic(order, solver=as_argument(solver), time_limit=SECONDS), "optimal")
    written = Written(m, m.objectives)
    x = written.loaded()
    optima = fractions(slices.lexicographic(disguise.plain, order)) * fractions(
        disguise.y_units[order]
    )
    excess = (written.outcome(x) - RESOLUTION * written.terms(x))[order] - optima
    require((excess <= RESOLUTION * abs(optima)).all(), f"it misses by {excess.astype(float)}")


def finite_sets(rng, solver):
    """Probabilities over twenty orders of magnitude, beside a cost."""
    points = np.stack([10.0 ** -rng.integers(0, 20, (2, 3)), rng.integers(1, 4, (2, 3))], axis=2)
    below = (points[0][:, None] <= points[1]).all(axis=2)
    expected = {1: below.all(), 2: below.all(axis=1).any(), 3: below.any(axis=0).all()}
    expected |= {4: below.all(axis=0).any(), 5: below.any(axis=1).all(), 6: below.any()}
    A, B = map(so.FiniteSet, points)
    for relation, holds in expected.items():
        require(so.precedes(A, B, relation) == holds, f"relation {relation} is not {holds}")
    is_beaten = [expected[3], (points[1][:, None] <= points[0]).all(axis=2).any(axis=0).all()]
    minimal = [i for i in (0, 1) if is_beaten[i] or not is_beaten[1 - i]]
    require(so.minimal_sets([A, B], "lower") == minimal, "the minimal sets differ")


def rounded_shares(rng, solver):
    """Shares that were rounded down in a file, so that they cannot add up to the whole."""
    count, digits, whole = rng.choice([3, 6, 7]), rng.integers(7, 14), 10.0 ** rng.integers(-3, 7)
    m = pyo.ConcreteModel()
    share = whole * np.floor(10.0**digits / count) / 10.0**digits
    m.x = pyo.Var(range(count + 1), bounds=(0, share))
    m.x[count].domain, m.x[count].bounds = rng.choice([pyo.Reals, pyo.Integers]), (0, 1)
    m.total = pyo.Constraint(expr=sum(m.x[j] for j in range(count)) == whole)
    objectives = [m.x[0] / whole + m.x[count], -m.x[count]]
    m.front = so.EfficientEnumerator(objectives=objectives)
    found, miss = m.front.solve(as_argument(solver), "extreme"), float(1 - count * share / whole)
    ended(found, *["complete"] * (miss < 2e-9), *["infeasible"] * (miss > 1e-9))
    if found.status == "complete":
        require(len(judge(Written(m, objectives), found, is_hull=True)) == 2, "a point is missing")
        require(miss < 2e-12 or "total" in found.message, "the widened row is not named")


JOBS = {
    "far.front.penalty": (partial(front, penalised, "extreme"), 5),
    "far.front.wide": (partial(front, wide, "extreme"), 3),
    "far.front.rates": (partial(front, rates, "extreme"), 2),
    "far.front.end": (partial(front, far_end, "extreme"), 1),
    "far.all.wide": (partial(front, wide, "all"), 1),
    "far.all.rates": (partial(front, rates, "all"), 1),
    "far.spread": (spread, 1),
    "far.frontier": (frontier, 2),
    "far.nadir": (nadir, 2),
    "far.optimize": (optimize, 2),
    "far.restrict": (restrict, 1),
    "far.priorities": (priorities, 1),
    "far.sets": (finite_sets, 1),
    "far.shares": (rounded_shares, 0.5),
}
