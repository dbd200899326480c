"""The calculus of polyhedra: its identities on seeded sets, and its operands that move."""

import itertools
import math

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_setopt as so
from pyomo_setopt.geometry import body_of
from pyomo_setopt.geometry.bodies import calculus, planar

Set = so.Polyhedron


def drawn(rng, size, is_bounded=False):
    """Whole or rounded numbers, by points, rows, a sum or an image; maybe flat or unbounded."""
    scale = rng.choice([1, 1, 2**0.5])
    points = scale * rng.integers(-4, 5, (rng.integers(1, size + 4), size))
    rays = rng.integers(-1, 2, (0 if is_bounded else rng.choice([0, 0, 1, 2]), size))
    hull, form = Set.from_points(points, rays), rng.integers(4)
    if form == 1:
        return Set.from_inequalities(*hull.inequalities())
    if form == 2:
        return hull + Set.box(-np.ones(size), np.ones(size)) + rng.integers(-2, 3, size)
    return Set.box([-1] * 3, [1] * 3).image(rng.integers(-2, 3, (size, 3))) if form else hull


def grid(size):
    return np.array(list(itertools.product(np.arange(-5, 6, 0.5 * (size - 1)), repeat=size)))


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(64))
def test_identities(seed):
    rng, size = np.random.default_rng(seed), 2 + seed % 2
    P, Q, small = drawn(rng, size), drawn(rng, size), drawn(rng, size, True) / 4
    both, joined, y, w = P & Q, so.hull([P, Q]), grid(size), rng.integers(-3, 4, (20, size))
    assert np.array_equal(both.contains(y), P.contains(y) & Q.contains(y))
    np.testing.assert_allclose(joined.support(w), np.maximum(P.support(w), Q.support(w)), atol=1e-9)
    assert P.includes(both) and joined.includes(Q) and both == (Q & P)
    assert P.includes(Q) == (both == Q) == (joined == P)
    assert P + P == 2 * P and (P * -1) == -P
    assert (P + small).minus(small) == P
    assert P.includes(P.minus(small) + small)
    origin = Set.from_points(np.zeros((1, size)))
    assert P.polar().polar() == so.hull([P, origin])
    assert joined.polar() == P.polar() & Q.polar()
    assert (3 * P).volume == pytest.approx(3**size * P.volume)
    assert (
        len({P, Set.from_inequalities(*P.inequalities()), Set.from_points(P.points, P.rays)}) == 1
    )


@pytest.mark.parametrize("seed", range(8))
def test_the_systems_for_large_sets_give_the_same(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    P, Q = drawn(rng, 3), drawn(rng, 3)
    expected, w = [P & Q, so.hull([P, Q]), P.polar()], rng.integers(-3, 4, (12, 3))

    def refuse(*arguments):
        raise so.SizeLimitError

    monkeypatch.setattr(calculus, "_generators", refuse)
    lifted = calculus.Meet(body_of(P), body_of(Q))
    region = calculus.replace(lifted.read(), matrix=lifted.matrix)
    for ours, theirs in zip(
        [Set(calculus.of_part(region)), so.hull([P, Q]), P.polar()], expected, strict=True
    ):
        np.testing.assert_allclose(ours.support(w), theirs.support(w), atol=1e-9)


def test_thirty_dimensions_need_no_conversion():
    cube, cross = Set.box([-1] * 30, [1] * 30), 5 * so.Gauge.l1(30).ball
    assert (cube & cross).support(np.ones(30)) == pytest.approx(5)
    assert so.hull([cube, cross]).support([np.ones(30), np.eye(30)[0]]) == pytest.approx([30, 5])
    assert cube.polar().support(np.arange(30)) == pytest.approx(29)
    assert cube.includes(cross / 5) and not cube.includes(cross) and cube.volume == 2**30
    assert cube.chebyshev_ball()[1] == pytest.approx(1)


@pytest.mark.parametrize("seed", range(40))
def test_polygons_against_their_conversions(seed):
    rng = np.random.default_rng(seed)
    units, P, Q = 10.0 ** rng.integers(-4, 7, 2), drawn(rng, 2), drawn(rng, 2)
    P, Q = (Set.from_inequalities(A / units, b) for A, b in (P.inequalities(), Q.inequalities()))
    P += so.Cone.from_rays(rng.integers(-1, 2, (rng.integers(1, 3), 2)) * units)
    A, b = map(np.concatenate, zip(P.inequalities(), Q.inequalities(), strict=True))
    w = rng.integers(-3, 4, (20, 2)) / units
    np.testing.assert_allclose(
        (P & Q).support(w), Set.from_inequalities(A, b).support(w), atol=1e-9
    )


def test_repeated_steps_in_the_plane_stay_small_and_need_no_conversion(monkeypatch):
    cone = so.Cone.from_rays([[1.02, -1], [-0.98, 1]])
    hedges = Set.from_points([[0, 0]]) + cone
    monkeypatch.setattr(calculus, "if_small", None)
    for step in range(200):
        hedges = (hedges & (hedges + [0.01 * step, 0])) + cone
    assert len(planar.intersection([body_of(hedges)])) == 2


def test_volumes_and_balls():
    simplex = Set.from_points(
        np.vstack([np.eye(4), np.zeros(4)]) * [1e-6, 1, 1e9, 2] + [0, 1e6, 0, 0]
    )
    assert simplex.volume == pytest.approx(2e3 / 24)
    assert so.Gauge.regular(6).ball.volume == pytest.approx(1.5 * 3**0.5)
    assert Set.from_points([[0, 0], [1, 1], [0.5, 0.5 + 1e-9]]).volume == pytest.approx(
        5e-10, rel=1e-6
    )
    line, half = Set.from_points([[0, 0]], [[1, 1]]), Set.from_inequalities([[1, 1]], [0])
    assert (line.volume, half.volume, (half & (-half + [1, 1])).volume) == (0, math.inf, 0)
    centre, radius = (Set.from_points([[0, 0], [4, 0], [0, 3]]) + [10, 0]).chebyshev_ball()
    assert (*centre, radius) == pytest.approx((11, 1, 1))
    assert (line.chebyshev_ball()[1], half.chebyshev_ball()[1]) == (0, math.inf)


def test_cones():
    cone, orthant = so.Cone.from_rays([[1, 0], [1, 1]]), so.Cone.orthant(2)
    assert cone.dual() == so.Cone.from_rays([[0, 1], [1, -1]]) and cone.dual().dual() == cone
    assert orthant == orthant.dual() == Set.box([0, 0], [np.inf, np.inf]) != cone
    point = Set.from_points([[1, 2]])
    assert cone + point == point + cone == Set.from_points([[1, 2]], cone.rays)
    assert (point + cone).minus(cone) == point + cone and point.minus(cone).is_empty
    assert so.FiniteSet([[1, 2], [0, 0.1 + 0.2]]) == so.FiniteSet([[0, 0.3], [1, 2], [1, 2]])
    assert so.FiniteSet([[1, 2]]) == point != so.FiniteSet([[1, 2], [0, 0]])


@pytest.mark.parametrize("seed", range(12))
def test_relations_under_cones_without_a_direction(seed):
    rng, zero = np.random.default_rng(seed), so.Cone.from_rays([[0, 0]])
    P, Q, ray = drawn(rng, 2, True), drawn(rng, 2, True) / 3, so.Cone.from_rays([[1, 1]])
    for cone in (zero, ray, zero.dual()):
        assert so.precedes(P, Q, "lower", cone) == (P + cone).includes(Q)
        assert so.precedes(Q, P, "upper", cone) == (P + -(0 * P + cone)).includes(Q)
        assert so.precedes(P, Q, "possibly", cone) == (not ((P + cone) & Q).is_empty)
    assert so.minimal_sets([P & Q if P.includes(Q) else Q, so.hull([P, Q])], "lower", zero)[-1] == 1
    with pytest.raises(so.InputError, match="no interior"):
        so.scalarize(P, Q, "lower", zero)


@pytest.mark.parametrize(
    "kind", ["shift", "bounds", "block", "hull", "minus", "minus points", "factor"]
)
def test_operands_that_depend_on_decisions(kind):
    """The least x for which the set holds a point at or below (0, -1), against a grid."""
    m = pyo.ConcreteModel()
    m.x, m.later = pyo.Var(bounds=(0, 8)), pyo.Block()
    m.later.y = pyo.Var([0, 1], bounds=(-9, 9))
    m.later.reach = pyo.Constraint(expr=sum(m.later.y.values()) >= 2 - m.x)
    diamond, square = 2 * so.Gauge.l1(2).ball, Set.box([-1, -1], [1, 1])
    moving = {
        "shift": lambda: (diamond + [3 - m.x, 0]) & (2 * square),
        "bounds": lambda: Set.box([2 - m.x, 1 - m.x], [9, 9]) & diamond,
        "block": lambda: so.feasible_set(m.later, m.later.y) & diamond,
        "hull": lambda: so.hull([diamond + [3 - m.x, 0], so.FiniteSet([[9, 9]])]),
        "minus": lambda: Set.box([2 - m.x, -m.x], [9, 9]).minus(square),
        "minus points": lambda: (9 * square).minus(Set.from_points([[m.x - 11, 0], [0, 0]])),
        "factor": lambda: square * m.x,
    }[kind]()
    goal = Set.from_points([[0, -1]])
    pair = (
        (moving, goal, "lower")
        if kind not in ("hull", "factor")
        else (goal - [3, 3], moving, "lower")
    )
    m.term = so.SetScalarization(A=pair[0], B=pair[1], relation=pair[2])
    m.holds = pyo.Constraint(expr=m.term.expr <= 0)
    sense = pyo.maximize if kind in ("hull", "factor") else pyo.minimize
    m.goal = pyo.Objective(expr=m.x, sense=sense)
    best, passing = so.solve(m).value, []
    for m.x.value in np.arange(0, 8.5, 0.5):
        A, B = (each.evaluate() for each in pair[:2])
        passing += [m.x.value] * (not A.is_empty and so.precedes(A, B, "lower"))
    assert best == pytest.approx(passing[0 if sense == pyo.minimize else -1]) and 0 < best < 8
    with pytest.raises(so.InputError, match="depends on decision variables"):
        assert moving == square


def test_what_has_no_linear_form_is_refused():
    m = pyo.ConcreteModel()
    m.x, square = pyo.Var(), Set.box([0, 0], [1, 1])
    for bad, cause in (
        (lambda: Set.from_points([[m.x, 0], [0, 1]]) & square, "no linear form"),
        (lambda: so.hull([Set.box([0, 0], [m.x, 1]), square]), "no linear form"),
        (lambda: square & Set.box([0], [1]), "one dimension"),
        (lambda: square & so.FiniteSet([[0, 0]]), "Polyhedron or a Cone"),
        (lambda: square * square, "one number"),
        (lambda: so.hull([]), "list of sets"),
    ):
        with pytest.raises(so.InputError, match=cause):
            bad()
