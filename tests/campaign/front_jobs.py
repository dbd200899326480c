"""Fronts, `optimize`, `nadir` and `restrict` on disguised models."""

from fractions import Fraction
from functools import partial

import numpy as np
import pyomo.environ as pyo

import pyomo_setopt as so
from tests.campaign import plain_models
from tests.campaign.cases import as_argument
from tests.campaign.disguises import Disguise, units
from tests.campaign.shapes import fractions
from tests.campaign.verdicts import Stopped, require
from tests.campaign.written import RESOLUTION, Written, judge

SECONDS = 20


def in_units(rng, integers=None):
    return Disguise(plain_models.general(rng, integers)).with_units(rng)


def far_away(rng, integers=None):
    disguise = Disguise(plain_models.general(rng, integers)).with_offsets(rng)
    return disguise.with_units(rng) if rng.random() < 0.4 else disguise


def with_residue(rng, integers=None):
    disguise = Disguise(plain_models.general(rng, integers)).with_residue(rng)
    disguise.bounds = rng.choice(["declared", "rows"])
    return disguise


def with_cone(rng, integers=None):
    return in_units(rng, integers).with_cone(rng, in_units=integers == "all" or rng.random() < 0.5)


def big_m(rng):
    if rng.random() < 0.5:
        disguise = Disguise(plain_models.either_or(rng))
    else:
        disguise = Disguise(plain_models.big_m_links(rng))
        disguise.x_units[~disguise.plain.integer] = disguise.row_units[:] = 0.01
    return disguise.with_units(rng) if rng.random() < 0.3 else disguise


def fixed_charges(rng):
    size, relaxed = 10 ** int(rng.integers(1, 9)), rng.random() < 0.25
    disguise = Disguise(plain_models.fixed_charges(rng, 1 if relaxed else size))
    if relaxed:
        disguise.x_units[~disguise.plain.integer] = disguise.row_units[:] = size
        disguise.y_units[:], disguise.plain.integer[:] = size, False
    disguise.y_units *= rng.choice([1, 0.01, 0.001], len(disguise.y_units))
    return disguise


def loose(rng):
    """Penalties and cyclic stores, with bounds such as 1e15 for infinity."""
    disguise = Disguise(rng.choice([plain_models.store, plain_models.penalties])(rng))
    disguise.x_units[~disguise.plain.integer] = disguise.row_units[:] = 10.0 ** rng.integers(-2, 4)
    disguise.infinity = rng.choice([np.inf, 1e6, 1e9, 1e12, 1e15, 1e20])
    return disguise


def cents(rng, integers="all"):
    disguise = Disguise(plain_models.tight_budget(rng))
    disguise.row_units[:] = 0.01
    return disguise


def any_family(rng):
    """A model that has a lattice or no integers, as the efficient set needs."""
    family = rng.choice([in_units, in_units, far_away, with_residue, with_cone, cents])
    while not len((disguise := family(rng, rng.choice(["none", "none", "all"]))).plain.vertices):
        pass
    return disguise


def ended(result, *expected):
    if result.status == "stopped":
        raise Stopped(result.message)
    require(result.status in expected, f"{result.status}, not {expected[0]}")


def resolution(disguise):
    """For each objective: its range over the front, and the error that a point may have."""
    plain = disguise.plain
    outcomes, sizes = plain.nondominated.astype(float), np.abs(plain.costs)
    efficient = set(map(tuple, plain.nondominated))
    solutions = [x for x in plain.vertices if tuple(plain.outcome(x)) in efficient]
    reach = np.abs(np.array(solutions, dtype=float)).max(axis=0)
    terms = sizes @ reach + np.minimum(sizes, 10).sum(axis=1)
    error = 1e-9 * np.ptp(outcomes, axis=0) + 1e-12 * terms + disguise.noise * sizes.sum(axis=1)
    return np.maximum(np.ptp(outcomes, axis=0), 1e9 * error) + ~sizes.any(axis=1), 10 * error


def front(family, points, rng, solver):
    disguise = family(rng, "all") if points == "all" else family(rng)
    if family is with_residue:
        disguise.zero_tolerance = rng.choice([None, 0, 1e-12])
    m, cone = disguise.model(), disguise.cone
    check_front(m, solver, points, disguise.zero_tolerance, cone and cone.normals)


def check_front(m, solver, points, zero_tolerance, normals=None):
    """An error on tiny numbers is right if they matter, and its first remedy must then work."""
    solve = partial(m.front.solve, as_argument(solver), points, time_limit=SECONDS)
    try:
        found = solve(zero_tolerance=zero_tolerance)
    except so.ModelError as error:
        if zero_tolerance is not None or "zero_tolerance" not in str(error):
            raise
        found = solve(zero_tolerance=0)
    written = Written(m, m.objectives, normals, zero_tolerance or 0.0)
    ended(found, "complete", "infeasible", "unbounded")
    if found.status == "infeasible":
        return require(not written.is_feasible, "it is called infeasible")
    if found.status == "unbounded":
        return require(written.has_no_efficient_point(), "it is called unbounded")
    terms = np.array([written.terms(x) for x in judge(written, found, points == "extreme")])
    if points == "extreme":  # each facet holds at all points, and touches one
        weights, offsets = fractions(found.facets.normals), fractions(found.facets.offsets)
        slack = fractions(found.points) @ weights.T - offsets
        room = 4 * RESOLUTION * (terms @ abs(weights).T)
        room = room + np.where(abs(slack) <= room, room, 0).max(axis=0)
        is_right = (slack >= -room).all() and (slack <= room).any(axis=0).all()
        require(is_right, "a facet misses the points")


def check_optimum(disguise, solver, criterion, expected, size):
    """`criterion` maps plain variables to a value, which varies by about `size` for a step of 1."""
    m = disguise.model()
    unit, function = criterion
    best = m.front.optimize(
        unit * function(disguise.plain_variables(m)), solver=as_argument(solver), time_limit=SECONDS
    )
    ended(best, "optimal")
    error = size * (1e-6 + 1e3 * disguise.noise)
    require(
        abs(best.value / unit - expected) <= error, f"{best.value / unit}, not {float(expected)}"
    )
    require(
        best.bound / unit <= expected + error,
        f"the bound {best.bound / unit} is above {float(expected)}",
    )
    require(
        abs(function(disguise.loaded(m).tolist()) - expected) <= error,
        "the solution misses the value",
    )


def optimize_linear(rng, solver):
    disguise = any_family(rng)
    cost = rng.integers(-9, 10, len(disguise.x_units)).tolist()

    def function(x):
        return sum(a * b for a, b in zip(cost, x, strict=True))

    criterion = float(units(rng, 1)[0]), function
    check_optimum(disguise, solver, criterion, disguise.plain.least(function), 10)


def optimize_distance(rng, solver):
    disguise = any_family(rng)
    plain = disguise.plain
    target = np.array([Fraction(int(t), 4) for t in rng.integers(-8, 30, len(plain.lower))])

    def function(x):
        return sum((a - float(t)) ** 2 for a, t in zip(x, target, strict=True))

    candidates = None if plain.integer.all() else plain.projections(target)
    criterion = float(units(rng, 1)[0]), function
    check_optimum(disguise, solver, criterion, plain.least(function, candidates), 100)


def optimize_on_ellipse(rng, solver):
    """The plain set is the unit disc, whose efficient points are its lower left quarter."""
    free = plain_models.Plain(np.eye(2), np.zeros((0, 2)), *np.zeros((4, 2)), np.zeros(2, bool))
    disguise = Disguise(free).with_units(rng)
    if rng.random() < 0.6:
        disguise.with_offsets(rng)
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1])
    x, (row_unit, unit) = disguise.plain_variables(m), units(rng, 2).tolist()
    if disguise.bounds != "rows":
        reach = 1e6 if disguise.bounds == "loose" else 2
        for variable, size, offset in zip(
            m.x.values(), disguise.x_units, disguise.offsets, strict=True
        ):
            variable.bounds = float((offset - reach) * size), float((offset + reach) * size)
    m.disc = pyo.Constraint(expr=row_unit * (x[0] ** 2 + x[1] ** 2) <= row_unit)
    m.front = so.EfficientEnumerator(
        objectives=[float(s) * e for s, e in zip(disguise.y_units, x, strict=True)],
        zero_tolerance=0,
    )
    # Each target lies on a ray through a rational point of that quarter, which is thus nearest.
    slope, share = Fraction(int(rng.integers(0, 9)), 8), Fraction(int(rng.choice([2, 3, 6, 8])), 4)
    target = [-share * (1 - slope**2) / (1 + slope**2), -share * 2 * slope / (1 + slope**2)]
    distance = sum((e - float(t)) ** 2 for e, t in zip(x, target, strict=True))
    best = m.front.optimize(
        unit * distance, weak=True, solver=as_argument(solver), time_limit=SECONDS
    )
    ended(best, "optimal")
    expected, error = float((1 - share) ** 2), 1e-6 + 10 * disguise.noise
    require(
        best.bound / unit <= expected + error, f"the bound {best.bound / unit} is above {expected}"
    )
    require(-error <= best.value / unit - expected <= 1e-3, f"{best.value / unit}, not {expected}")
    point = np.array([pyo.value(e) for e in x])
    require(
        abs(point @ point - 1) <= 10 * error and point.max() <= 1e-2, f"{point} is not efficient"
    )


def nadir(rng, solver):
    disguise = any_family(rng)
    plain = disguise.plain
    found = disguise.model().front.nadir(solver=as_argument(solver), time_limit=SECONDS)
    expected = [
        -plain.least(lambda x, cost=cost: -(cost @ x)) for cost in plain.costs.astype(object)
    ]
    found, expected = disguise.plain_outcomes(found), np.array(expected, dtype=float)
    require(
        (np.abs(found - expected) <= resolution(disguise)[1] + 1e-12).all(),
        f"{found}, not {expected}",
    )


def restrict(rng, solver):
    """The user's own solver gets the model, so its own rows and variables share a unit."""
    while not len(
        (plain := plain_models.general(rng, rng.choice(["none", "none", "all"]))).vertices
    ):
        pass
    disguise, unit = Disguise(plain), 1.0 if plain.integer.all() else 10 ** rng.uniform(-2, 8)
    disguise.x_units[:] = disguise.row_units[:] = unit
    disguise.y_units = units(rng, len(plain.costs))
    if rng.random() < 0.3:
        disguise.with_cone(rng, in_units=True)
    if rng.random() < 0.3 and unit < 1e3:
        disguise.with_offsets(rng, largest=4)
    check_restriction(rng, disguise, solver)


def check_restriction(rng, disguise, solver):
    plain = disguise.plain
    m, cost = (
        disguise.model(),
        rng.integers(1, 10, len(plain.lower)) * rng.choice([-1, 1], len(plain.lower)),
    )
    m.front.restrict(solver=as_argument(solver), time_limit=SECONDS)
    m.goal = pyo.Objective(
        expr=sum(a * x for a, x in zip(cost.tolist(), m.x.values(), strict=True))
    )
    own = pyo.SolverFactory({"glpsol": "glpk"}.get(solver, solver))
    options = {"highs": {"mip_rel_gap": 0}, "cbc": {}}.get(solver, {"tmlim": SECONDS})
    for name, setting in options.items():
        own.options[name] = setting
    try:
        results = own.solve(m, load_solutions=False)
    except so.SetOptError as error:
        require("so.solve" in str(error), str(error))
        if (found := so.solve(m, as_argument(solver), time_limit=SECONDS)).status != "optimal":
            raise Stopped(str(found)) from None
    else:
        require(pyo.check_optimal_termination(results), f"{results.solver.termination_condition}")
        m.x.set_values(dict.fromkeys(m.x, 0), skip_validation=True)  # CBC may leave out a zero
        m.solutions.load_from(results)
        if not (len(results.solution) and results.solution(0).variable):
            raise Stopped(f"Pyomo read no solution from {solver}")  # CBC marked its first row
    value = cost @ [pyo.value(e) for e in disguise.plain_variables(m)]
    expected = plain.least(lambda x: cost.astype(object) @ x)
    error = 1e-3 + 2e-6 * np.abs(disguise.offsets).max()
    require(abs(value - expected) <= error, f"{value}, not {float(expected)}")


JOBS = {
    "front.units": (partial(front, in_units, "extreme"), 11),
    "front.loose": (partial(front, loose, "extreme"), 3),
    "front.offsets": (partial(front, far_away, "extreme"), 4),
    "front.residue": (partial(front, with_residue, "extreme"), 4),
    "front.cones": (partial(front, with_cone, "extreme"), 4),
    "front.big_m": (partial(front, big_m, "extreme"), 4),
    "front.fixed_charges": (partial(front, fixed_charges, "extreme"), 3),
    "front.cents": (partial(front, cents, "extreme"), 1),
    "all.units": (partial(front, in_units, "all"), 1),
    "all.offsets": (partial(front, far_away, "all"), 1),
    "all.residue": (partial(front, with_residue, "all"), 1),
    "all.cones": (partial(front, with_cone, "all"), 1),
    "all.cents": (partial(front, cents, "all"), 3),
    "optimize.linear": (optimize_linear, 5),
    "optimize.distance": (optimize_distance, 1.25),
    "optimize.ellipse": (optimize_on_ellipse, 0.25),
    "nadir": (nadir, 4),
    "restrict": (restrict, 4.5),
}
