"""Finite sets and set objectives, against their definitions."""

import itertools
import math
import time

import numpy as np
import pyomo.environ as pyo
from scipy.linalg import block_diag

import pyomo_setopt as so
from tests.campaign import exact
from tests.campaign.cases import as_argument
from tests.campaign.front_jobs import SECONDS, ended
from tests.campaign.set_models import SLACK, Disguise, least, precedes, upper_facets, vertices
from tests.campaign.term_jobs import time_limit
from tests.campaign.verdicts import Stopped, require


def _limits(rng, count, top):
    """Rows that the middle of the box meets, and the same with the box."""
    A = rng.integers(-3, 4, (2, count))
    b = A @ rng.integers(0, top + 1, count) + rng.integers(0, 3, 2)
    box = np.vstack([np.eye(count, dtype=int), -np.eye(count, dtype=int)])
    return A, b, np.vstack([A, box]), np.concatenate([b, np.repeat([top, 0], count)])


def _scenarios(disguise, m, plain, slopes, levels, relation, is_finite):
    points = [
        disguise.point([disguise.dot(row, plain) + float(c) for row, c in zip(*pair, strict=True)])
        for pair in zip(slopes, levels, strict=True)
    ]
    outcomes = so.FiniteSet(points) if is_finite else so.Polyhedron.from_points(points)
    m.choice = so.SetObjective(
        outcomes=outcomes,
        relation=relation,
        cone=disguise.cone(),
        zero_tolerance=1e-12 * bool(disguise.residue),
    )


def robust(rng, solver):
    count, top = [(5, 1), (3, 2)][rng.integers(2)]
    size, scenarios, solver = int(rng.integers(1, 4)), int(rng.integers(1, 4)), as_argument(solver)
    relation, is_finite = str(rng.choice(["upper", "lower"])), rng.random() < 0.7
    disguise, (A, b, *_) = Disguise(rng, size, [True] * count), _limits(rng, count, top)
    slopes = rng.integers(-3, 4, (scenarios, size, count)) * rng.integers(
        1, 3, (scenarios, size, 1)
    )
    levels = rng.integers(-3, 4, (scenarios, size))
    m, plain = disguise.model(top, A, b)
    if rng.random() < 0.5 and size * scenarios < 9:  # then MILPs do it all; GLPK needs them small
        m.first = pyo.Var()
        m.same, plain[0] = pyo.Constraint(expr=m.x[0] - disguise.x_origin[0] == m.first), m.first
    _scenarios(disguise, m, plain, slopes, levels, relation, is_finite)
    feasible = [x for x in itertools.product(range(top + 1), repeat=count) if (A @ x <= b).all()]

    def before(x, y):
        first, second = ((levels + slopes @ each) @ disguise.normals.T for each in (x, y))
        return precedes(first, second, relation, is_finite)

    def is_minimal(x):
        return not any(before(y, x) and not before(x, y) for y in feasible)

    def loaded():
        x = tuple(np.maximum(disguise.decisions(m), 0).round().astype(int).tolist())
        require(x in feasible, f"{x} is not feasible")
        return x

    family, found = m.choice.solve(solver, "all", SECONDS), []
    ended(family, "complete")
    for index, own in enumerate(family.sets):
        disguise.put(m, feasible[0])
        family.load(index)
        found.append(x := loaded())
        require(is_minimal(x), f"{x} is not minimal")
        if is_finite:
            missed = disguise.outcomes(own.points) - levels - slopes @ x
            require(np.abs(missed).max() <= disguise.error, "a set is not its solution's")
    require(
        not any(before(*pair) for pair in itertools.combinations(found, 2)), "a set is there twice"
    )
    require(all(any(before(x, y) for x in found) for y in feasible), "a minimal set is missing")
    disguise.put(m, start := feasible[rng.integers(len(feasible))])
    require(m.choice.is_minimal(solver=solver) == is_minimal(start), "is_minimal errs")
    m.choice.improve(solver=solver)
    require(before(loaded(), start) and is_minimal(loaded()), "improve errs")


def _inside(rng, rows, limits, integer, top):
    """A solution in halves."""
    tried = rng.integers(0, 2 * top + 1, (2_000, len(integer))) / 2
    tried = np.where(integer, np.floor(tried), tried)
    return next(iter(tried[(tried @ rows.T <= limits).all(axis=1)]), None)


def sample(rng, solver):
    count, size, scenarios = (int(rng.integers(*ends)) for ends in ((1, 4), (2, 4), (2, 5)))
    integer, solver = rng.random(count) < 0.25, as_argument(solver)
    disguise, (A, b, rows, limits) = (
        Disguise(rng, size, integer, offsets=1e6),
        _limits(rng, count, 3),
    )
    slopes, levels = (
        rng.integers(-2, 3, (scenarios, size, count)),
        rng.integers(-4, 5, (scenarios, size)),
    )
    m, plain = disguise.model(3, A, b)
    _scenarios(disguise, m, plain, slopes, levels, "upper", is_finite=False)
    slopes, levels, error = disguise.normals @ slopes, levels @ disguise.normals.T, disguise.error

    def gain(x):
        """How far a set that precedes F(x) can retreat along the middle of two or more facets."""
        points = levels + slopes @ x
        normals = upper_facets(-points)
        heights = points @ normals.T
        touches = heights >= heights.max(axis=0) - 1e-3
        weights = np.array([normals[own].mean(axis=0) for own in touches if own.any()])
        # The variables are x, a mixture of the points for each new one, and the support values.
        mixtures = (
            block_diag(*[-points.T] * scenarios),
            block_diag(*[np.ones(scenarios)] * scenarios),
        )
        own = [[rows, None, None], [np.concatenate(slopes), mixtures[0], None]]
        own += [[None, sign * mixtures[1], None] for sign in (1, -1)]
        own += [[None, -np.eye(scenarios**2), None]]
        own += [[weights @ each, None, -np.eye(len(weights))] for each in slopes]
        rhs = [
            limits + SLACK,
            SLACK - levels.ravel(),
            np.ones(scenarios),
            -np.ones(scenarios),
            np.zeros(scenarios**2),
        ]
        rhs += [(points @ weights.T).max(axis=0) - weights @ level for level in levels]
        cost = np.repeat([0, 1], [count + scenarios**2, len(weights)])
        return -least(cost, _blocks(own), np.concatenate(rhs), integer)

    def loaded():
        x = disguise.decisions(m)
        require((rows @ x <= limits + error).all(), "a solution is not feasible")
        require(gain(x) <= 100 * error, f"{x} is not minimal, by {gain(x)}")
        return x

    if (start := _inside(rng, rows, limits, integer, 3)) is None:
        return
    family = m.choice.solve(solver, wanted := int(rng.integers(1, 6)), SECONDS)
    ended(family, "approximate")
    require(1 <= len(family.sets) <= wanted, f"{len(family.sets)} sets")
    for index in range(len(family.sets)):
        disguise.put(m, start)
        family.load(index)
        loaded()
    disguise.put(m, start)
    require(m.choice.is_minimal(solver=solver) == (gain(start) < 1e-4), "is_minimal errs")
    m.choice.improve(solver=solver)
    old, new = (levels + slopes @ x for x in (start, loaded()))
    normals = upper_facets(-old).T
    require(
        (new @ normals <= (old @ normals).max(axis=0) + 1e-3).all(), "improve lets the set grow"
    )


def _blocks(rows):
    widths = [
        next(row[j].shape[1] for row in rows if row[j] is not None) for j in range(len(rows[0]))
    ]
    heights = [next(len(block) for block in row if block is not None) for row in rows]
    return np.block(
        [
            [
                np.zeros((h, w)) if block is None else block
                for block, w in zip(row, widths, strict=True)
            ]
            for row, h in zip(rows, heights, strict=True)
        ]
    )


def designs(rng, solver):
    """F(x) = {M @ u + O @ x : R @ u <= r + S @ x}."""
    count, size, inner = (int(rng.integers(*ends)) for ends in ((1, 4), (2, 4), (2, 4)))
    integer, solver = rng.random(count) < rng.choice([0, 0, 0.6]), as_argument(solver)
    disguise, (A, b, rows, limits) = (
        Disguise(rng, size, integer, offsets=1e6),
        _limits(rng, count, 3),
    )
    if (start := _inside(rng, rows, limits, integer, 3)) is None:
        return
    R, S = (
        rng.integers(-2, 3, (3, inner)),
        rng.integers(-1, 3, (3, count)) * rng.integers(0, 2, (3, count)),
    )
    r = np.ceil(R @ rng.integers(0, 5, inner) - S @ start) + rng.integers(0, 3, 3)
    M, shift = (
        rng.integers(-3, 4, (size, inner)),
        rng.integers(-1, 2, (size, count)) * (rng.random(count) < 0.3),
    )
    m, plain = disguise.model(3, A, b)
    m.later, units = pyo.Block(), disguise.unit(inner).tolist()
    m.later.u = pyo.Var(range(inner), bounds=lambda _, j: (0, 4 * units[j]))
    u, m.later.rows = [m.later.u[j] / units[j] for j in range(inner)], pyo.ConstraintList()
    for left, limit, right, unit in zip(R, r.tolist(), S, disguise.unit(3).tolist(), strict=True):
        if left.any() or right.any():
            m.later.rows.add(
                unit * disguise.dot(left, u) <= unit * (limit + disguise.dot(right, plain))
            )
    point = disguise.point(
        [disguise.dot(a, u) + disguise.dot(c, plain) for a, c in zip(M, shift, strict=True)]
    )
    m.choice = so.SetObjective(
        outcomes=so.feasible_set(m.later, point),
        cone=disguise.cone(),
        zero_tolerance=1e-12 * bool(disguise.residue),
    )
    R, r = (
        np.vstack([R, np.eye(inner), -np.eye(inner)]),
        np.concatenate([r, np.repeat([4, 0], inner)]),
    )
    S, error = np.vstack([S, np.zeros((2 * inner, count))]), disguise.error
    ordered, moved = disguise.normals @ M, disguise.normals @ shift

    def points_of(x):
        return vertices(R, r + S @ x) @ ordered.T + moved @ x

    def lowest(weights, kept):
        """The least sum along the weights, over the designs whose sets hold the `kept` points."""
        copies = len(weights) + len(kept)
        own = [[rows, None], [np.tile(-S, (copies, 1)), np.kron(np.eye(copies), R)]]
        own += [[np.tile(moved, (len(kept), 1)), np.kron(np.eye(len(kept), copies), ordered)]]
        rhs = np.concatenate(
            [limits + SLACK, np.tile(r + SLACK, copies), np.ravel(kept) + error / 100]
        )
        cost = [
            weights.sum(axis=0) @ moved,
            np.zeros(len(kept) * inner),
            (weights @ ordered).ravel(),
        ]
        return least(np.concatenate(cost), _blocks(own), rhs, integer)

    def gain(x):
        points = points_of(x)
        normals = upper_facets(points)
        return (points @ normals.T).min(axis=0).sum() - lowest(normals, points)

    def loaded():
        x = disguise.decisions(m)
        require(
            (rows @ x <= limits + error).all() and len(points_of(x)), "a design is not feasible"
        )
        require(gain(x) <= 100 * error, f"{x} is not minimal, by {gain(x)}")
        return points_of(x)

    family, spanned = m.choice.solve(solver, "extreme", SECONDS), []
    ended(family, "complete")
    for index in range(len(family.solutions)):
        disguise.put(m, start)
        family.load(index)
        spanned += loaded().tolist()
    normals = upper_facets(np.array(spanned))
    for weights in normals:
        missed = (spanned @ weights).min() - lowest(weights[None], np.zeros((0, len(weights))))
        require(missed <= 1e-3, "the sets do not span the upper image")
    own = -family.sets[-1].support(-normals @ disguise.normals / disguise.units)
    own -= normals @ disguise.normals @ (disguise.origin / disguise.units)
    require(
        np.allclose(own, (loaded() @ normals.T).min(axis=0), atol=10 * error),
        "a set is not its design's",
    )
    disguise.put(m, start)
    require(m.choice.is_minimal(solver=solver) == (gain(start) < 1e-3), "is_minimal errs")
    m.choice.improve(solver=solver)
    old, new = points_of(start), loaded()
    normals = upper_facets(new).T
    require(
        ((old @ normals).min(axis=0) >= (new @ normals).min(axis=0) - 1e-3).all(),
        "improve loses a point",
    )


def value_by_definition(A, B, finite, relation):
    """The least t with A before B + t (1, ..., 1); a set that is not `finite` is a hull."""
    exists = [relation in (2, 3, 6), relation in (4, 5, 6)]
    sides = [(A, finite[0]), (-B, finite[1])]
    if relation == 1:
        return (A.max(axis=0) - B.min(axis=0)).max()
    if relation == 6:
        parts = [points[:, None] if is_finite else points[None] for points, is_finite in sides]
        return min(
            _least_top((a[:, None] + b).reshape(-1, A.shape[1])) for a in parts[0] for b in parts[1]
        )
    (chooser, is_finite), (rival, is_listed) = sides if exists[0] else sides[::-1]
    parts = chooser[:, None] if is_finite else chooser[None]
    if relation in (2, 4):
        return min(_least_top(part + rival.max(axis=0)) for part in parts)
    if is_listed or not is_finite:
        return max(min(_least_top(part + y) for part in parts) for y in rival)
    # The rival's best point beats each of the chooser's points in some coordinate.
    picks = itertools.product(range(A.shape[1]), repeat=len(chooser))
    return max(
        -_least_top(-(chooser[range(len(chooser)), axes] + rival[:, axes])) for axes in picks
    )


def _least_top(points):
    """The least largest entry of a mixture of the points."""
    if len(points) == 1:
        return points.max()
    count, size = points.shape
    ones = [[*[sign] * count, 0] for sign in (1, -1)]
    rows = np.vstack([np.column_stack([points.T, [-1] * size]), ones, -np.eye(count, count + 1)])
    return exact.minimize([*[0] * count, 1], rows, [*[0] * size, 1, -1, *[0] * count])[0]


def _pair(rng):
    """Which sets are finite, the relation, the kind, and the value for two lists of points."""
    finite = [(True, True), (True, False), (False, True)][rng.integers(3)]
    relation, kind = int(rng.choice([1, 2, 3, 3, 4, 5, 5, 6])), str(rng.choice(["inf", "sup"]))

    def value(A, B, normals):
        weights = (
            normals * (scale := math.lcm(*normals.sum(axis=1))) // normals.sum(axis=1)[:, None]
        )
        A, B = A @ weights.T, B @ weights.T
        if kind == "inf":
            return float(value_by_definition(A, B, finite, relation)) / scale
        return -float(value_by_definition(B, A, finite[::-1], relation)) / scale

    return finite, relation, kind, value


def finite_relation(rng, solver):
    size, (finite, relation, kind, value) = int(rng.integers(1, 4)), _pair(rng)
    disguise, solver = Disguise(rng, size, [True]), as_argument(solver)
    lists = [rng.integers(-4, 5, (rng.integers(1, 4), size)) for _ in "AB"]
    sets = [
        (so.FiniteSet if is_finite else so.Polyhedron.from_points)(
            [disguise.point(p + disguise.residue) for p in points]
        )
        for points, is_finite in zip(lists, finite, strict=True)
    ]
    options, expected = (relation, disguise.cone(), disguise.units), value(*lists, disguise.normals)
    found = so.scalarize(*sets, *options, kind, solver)
    require(abs(found.value - expected) <= disguise.error, f"{found.value}, not {expected}")
    for point, points, is_finite in zip((found.a, found.b), lists, finite, strict=True):
        missed = np.abs(points - disguise.outcomes(point)).max(axis=1).min()
        require(missed <= disguise.error or not is_finite, "a point is not in its set")
    holds = so.precedes(*(sets if kind == "inf" else sets[::-1]), *options, solver=solver)
    require(holds == (expected <= 0 if kind == "inf" else expected >= 0), "precedes errs")


def finite_term(rng, solver):
    """The term is minimised, maximised or both, at each decision and over all of them."""
    size, (finite, relation, kind, value) = int(rng.integers(1, 4)), _pair(rng)
    disguise = Disguise(rng, size, [True, True], offsets=1e6)
    m, plain = disguise.model(2, np.zeros((0, 2)), [])
    levels = [rng.integers(-4, 5, (rng.integers(1, 4), size)) for _ in "AB"]
    slopes = [
        rng.integers(-2, 3, (rng.choice([1, len(own)]), size, 2)) * (rng.random() < 0.7)
        + 0 * own[..., None]
        for own in levels
    ]
    A, B = (
        (so.FiniteSet if is_finite else so.Polyhedron.from_points)(
            [
                disguise.point(
                    [disguise.dot(row, plain) + float(c) for row, c in zip(*pair, strict=True)]
                )
                for pair in zip(*data, strict=True)
            ]
        )
        for *data, is_finite in zip(slopes, levels, finite, strict=True)
    )
    m.term = so.SetScalarization(
        A=A, B=B, relation=relation, cone=disguise.cone(), direction=disguise.units, kind=kind
    )
    use, tilt, sign = (
        rng.choice(["plain", "plain", "both"]),
        rng.integers(-2, 3, 2),
        int(rng.choice([-1, 1])),
    )
    m.copy = pyo.Var()
    m.same = pyo.Constraint(expr=m.copy == (m.term.expr if use == "both" else 0))
    m.goal = pyo.Objective(
        expr=sign * (m.copy if use == "both" else m.term.expr) + disguise.dot(tilt, plain)
    )
    grid = np.array(list(itertools.product(range(3), repeat=2)))
    expected = min(
        sign * value(*(c + a @ x for a, c in zip(slopes, levels, strict=True)), disguise.normals)
        + tilt @ x
        for x in grid
    )
    pyo.TransformationFactory("setopt.reformulate").apply_to(m)
    name, began = {"glpsol": "glpk"}.get(solver, solver), time.monotonic()
    result = pyo.SolverFactory(name).solve(m, load_solutions=False, **time_limit(name, SECONDS))
    if not pyo.check_optimal_termination(result) and time.monotonic() - began >= SECONDS:
        raise Stopped(f"{name} ran out of time")
    require(pyo.check_optimal_termination(result), "the model has no optimum")
    m.solutions.load_from(result)
    found = pyo.value(m.goal, exception=False)
    require(
        abs(found - expected) <= 1e-4 + 1e-7 * disguise.x_origin.max(), f"{found}, not {expected}"
    )


JOBS = {
    "sets.robust": (robust, 0.5),
    "sets.sample": (sample, 0.3),
    "sets.designs": (designs, 0.5),
    "sets.relation": (finite_relation, 2),
    "sets.term": (finite_term, 2),
}
