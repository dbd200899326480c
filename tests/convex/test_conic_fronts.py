"""Fronts and choices of each kind of convex function, against closed forms."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.environ import cosh, exp, log, sqrt
from scipy.optimize import minimize_scalar

import pyomo_setopt as so
from examples.mean_variance import portfolio
from pyomo_setopt.convex.minimizer import Minimizer, Query
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.modeling.compiling.compiled import compile_any
from pyomo_setopt.modeling.compiling.curved_model import CurvedModel
from pyomo_setopt.modeling.enumerator import task_of
from tests.conftest import installed


def model(objectives, bounds=(None, None), size=1, total=None):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(size), bounds=bounds)
    if total is not None:
        m.total = pyo.Constraint(expr=sum(m.x.values()) == total)
    m.front = so.EfficientEnumerator(objectives=objectives(*m.x.values()))
    return m


# Each is least at x = y, for a given x + y = 2 s, and falls with s in [0.5, 2].
KINDS = {
    "squares": (lambda x, y: (x - 3) ** 2 + (y - 3) ** 2, lambda s: 2 * (s - 3) ** 2),
    "norm": (
        lambda x, y: sqrt((x - 3) ** 2 + (y - 3) ** 2 + 1),
        lambda s: (2 * (s - 3) ** 2 + 1) ** 0.5,
    ),
    "3-norm": (
        lambda x, y: (abs(x - 3) ** 3 + abs(y - 3) ** 3) ** (1 / 3),
        lambda s: 2 ** (1 / 3) * (3 - s),
    ),
    "absolute": (lambda x, y: abs(x - 3) + abs(y - 3), lambda s: 6 - 2 * s),
    "power": (lambda x, y: (4 - x) ** 1.5 + (4 - y) ** 1.5, lambda s: 2 * (4 - s) ** 1.5),
    "reciprocal": (lambda x, y: 1 / x + 1 / y, lambda s: 2 / s),
    "root": (lambda x, y: -sqrt(x) - sqrt(y), lambda s: -2 * s**0.5),
    "mean": (lambda x, y: -(x**0.4) * y**0.4, lambda s: -(s**0.8)),
    "over a product": (lambda x, y: 1 / (x * y), lambda s: s**-2),
    "ratio": (lambda x, y: ((x - 3) ** 2 + (y - 3) ** 2) / (x + y), lambda s: (s - 3) ** 2 / s),
    "exponential": (lambda x, y: exp(-2 * x) + exp(-2 * y), lambda s: 2 * np.exp(-2 * s)),
    "cosh": (lambda x, y: cosh(x - 3) + cosh(y - 3), lambda s: 2 * np.cosh(s - 3)),
    "logarithm": (lambda x, y: -log(x) - log(y), lambda s: -2 * np.log(s)),
    "entropy": (lambda x, y: x * log(x / 9) + y * log(y / 9), lambda s: 2 * s * np.log(s / 9)),
    "log-sum-exp": (lambda x, y: log(exp(-x) + exp(-y)), lambda s: math.log(2) - s),
    "no cone": (
        lambda x, y: x * exp(x / 4) + y * exp(y / 4) - 9 * (x + y),
        lambda s: 2 * s * np.exp(s / 4) - 18 * s,
    ),
}


def of_kind(kind, unit=1.0):
    m = model(
        lambda x, y: [KINDS[kind][0](x / unit, y / unit), (x + y) / (2 * unit)], (0, 4 * unit), 2
    )
    m.total = pyo.Constraint(expr=(unit, m.x[0] + m.x[1], 4 * unit))
    return m


@pytest.mark.sweep
@pytest.mark.parametrize("unit", [1, 1e-4, 1e6])
@pytest.mark.parametrize("kind", KINDS)
def test_spread_points_of_each_kind(kind, unit):
    curve, s = KINDS[kind][1], np.linspace(0.5, 2, 1001)
    front = of_kind(kind, unit).front.solve(points=5)
    assert (front.status, front.message, len(front.points)) == ("approximate", "", 5)
    assert front.points[[0, -1], 1] == pytest.approx([2, 0.5], abs=1e-6)
    assert front.points[:, 0] == pytest.approx(
        curve(front.points[:, 1]), abs=1e-6 * front.ranges[0]
    )
    excess = (front.points[:, None] - np.column_stack([curve(s), s])) / front.ranges
    gap = excess.max(axis=2).min(axis=0).max()
    assert gap <= front.relative_gap <= 1.5 * gap


@pytest.mark.sweep
@pytest.mark.parametrize("kind", KINDS)
def test_choices_of_each_kind(kind):
    m, curve = of_kind(kind), KINDS[kind][1]
    for order, s in (([0], 2), ([1], 0.5)):
        best = m.front.lexicographic(order)
        assert (best.status, best.point) == ("optimal", pytest.approx([curve(s), s], abs=1e-6))

    def shortfall(s):
        return max((curve(s) - curve(2)) / (curve(0.5) - curve(2)), (s - 0.5) / 1.5)

    expected = minimize_scalar(shortfall, bracket=(0.6, 1.2, 1.9), method="golden", tol=1e-10).fun
    best = m.front.compromise()
    assert (best.status, best.value) == ("optimal", pytest.approx(expected, abs=1e-6))
    assert best.value - 1e-6 <= best.bound <= expected + 1e-6


@pytest.mark.sweep
@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_as_a_constraint_and_as_a_criterion(kind):
    function, curve = KINDS[kind]
    m = model(lambda x, y: [x + y, -x - y], (0, 2), 2)
    best = m.front.optimize(function(*m.x.values()))
    assert (best.status, best.value) == ("optimal", pytest.approx(curve(2), abs=1e-6))
    m.limit = pyo.Constraint(expr=function(*m.x.values()) <= curve(1.25))
    best = m.front.lexicographic()
    assert (best.status, best.point[0]) == ("optimal", pytest.approx(2.5, abs=1e-6))
    assert pyo.value(m.limit.body) <= curve(1.25) + 1e-7 * abs(curve(1.25))


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("objectives", "bounds", "x"),
    [
        (lambda x: [1 / x, x], (1, 1e6), 1e6),
        (lambda x: [exp(-x), x], (0, 30), 30),
        (lambda x: [7 + exp(-x), x], (0, 30), 30),
        (lambda x: [x**3, -x], (0, 1), 0),
        (lambda x: [(x - 1) ** 4, x], (-5, 5), 1),
        (lambda x: [x + 1e12 / x, x], (1, None), 1e6),
        (lambda x: [(x - 1e9) ** 2, x], (1e9 - 1, None), 1e9),
        (lambda x: [x**2, (x - 1) ** 2], (-1e10, 1e10), 0),
        (lambda x: [(x - 1e6) ** 2, x], (0, 1), 1),
        (lambda x: [-log(x), x], (1, 1e15), 1e15),
    ],
)
@pytest.mark.parametrize("solver", [None, "ipopt"])
def test_a_flat_optimum_is_located(objectives, bounds, x, solver):
    m = model(objectives, bounds)
    assert m.front.lexicographic(solver=solver and installed(solver)).status == "optimal"
    assert m.x[0].value == pytest.approx(x, abs=1e-3 if x in (0, 1, 1e9) else 1e-4 * x)


def test_an_optimum_too_flat_to_locate_is_approximate():
    m = model(lambda x, y: [y + exp(-x), x], (1, 40), 2)
    best = m.front.lexicographic()
    assert best.status == "approximate" or best.point[1] == pytest.approx(40)
    m.x[1].domain = pyo.Integers
    best = m.front.lexicographic(solver=installed("scip_direct"))
    assert best.status == "approximate" and "too flat" in best.message


@pytest.mark.parametrize(
    ("objectives", "point"),
    [
        (lambda x, y: [(x + y - 1) ** 2, (x - 2) ** 2 + y**2], [0, 0.5]),
        (lambda x, y: [exp(x + y) - x - y, x], [1, -3]),
        (lambda x, y: [sqrt(x**2 + y**2) + sqrt((x - 2) ** 2 + (y - 1) ** 2), -y], [5**0.5, -1]),
        (lambda x, y: [abs(x) + abs(x - 1) + y**2, -x], [1, -1]),
        (lambda x, y: [x, (y - 1) ** 2], [-3, 0]),
    ],
)
def test_ties_are_broken(objectives, point):
    best = model(objectives, (-3, 3), 2).front.lexicographic()
    assert (best.status, best.point) == ("optimal", pytest.approx(point, abs=1e-4))


def test_three_exponentials():
    m = model(lambda *x: list(map(exp, x)), (-7, 7), 3, total=0)
    assert m.front.lexicographic().point == pytest.approx([math.exp(-7), 1, math.exp(7)], rel=1e-5)
    front = m.front.solve(points=10)
    assert len(front.points) == 10 and front.points.prod(axis=1) == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize("options", [{}, {"points": 5}])
@pytest.mark.parametrize(
    ("objectives", "bounds", "cause"),
    [
        (lambda x: {"up": exp(x), "down": exp(-x)}, (None, None), "up keeps improving"),
        (lambda x: {"cost": x, "delay": 1 / x}, (1, None), "delay keeps improving"),
        (lambda x: {"cost": x, "loss": -log(x)}, (0, 9), "loss is infinite"),
        (lambda x: {"cost": x**2, "loss": -log(x)}, (0, 9), "loss is infinite"),
        (lambda x: {"cost": x, "loss": -log(x)}, (1, None), "loss (keeps|is unb)"),
        (lambda x: {"risk": x**2, "loss": -x}, (None, None), "loss is unbounded"),
    ],
)
def test_a_front_without_an_end(objectives, bounds, cause, options):
    with pytest.raises(so.ModelError, match=f"objective {cause}"):
        model(objectives, bounds).front.solve(**options)


def test_unbounded_means_that_nothing_is_efficient():
    m = model(lambda x, y: [x**2, x - y], size=2)
    assert m.front.solve(points=3).status == m.front.solve().status == "unbounded"
    assert m.front.ideal() == pytest.approx([0, -np.inf], abs=1e-9)


def test_an_empty_set_and_a_distant_one():
    m = model(lambda x, y: [x, y], size=2)
    m.disc = pyo.Constraint(expr=(m.x[0] - 1e9) ** 2 + (m.x[1] + 1e8) ** 2 <= 1)
    assert m.front.ideal() - [1e9, -1e8] == pytest.approx([-1, -1], abs=1e-5)
    front = m.front.solve(points=5)
    assert np.hypot(*(front.points - [1e9, -1e8]).T) == pytest.approx([1] * 5, abs=1e-5)
    assert front.relative_gap < 0.15
    m.far = pyo.Constraint(expr=m.x[0] >= 1e9 + 2)
    assert m.front.solve().status == "infeasible"


def test_a_small_front_far_from_the_origin():
    front = model(lambda x: [(x - 1e8) ** 2, (x - 1e8 - 1) ** 2]).front.solve(points=5)
    assert np.sqrt(front.points).sum(axis=1) == pytest.approx([1] * 5, abs=1e-6)
    assert front.ranges == pytest.approx([1, 1], rel=1e-4) and front.relative_gap < 0.15


def test_objectives_that_agree():
    front = model(lambda x, y: [(x - 1) ** 2 + y**2, cosh(x - 1)], size=2).front.solve(points=5)
    assert front.points == pytest.approx(np.array([[0, 1]]), abs=1e-7)


def test_least_variance_with_short_sales():
    means, variances = np.array([0.1, 0.2, 0.15]), np.array([0.04, 0.09, 0.05])
    m, shares = (
        portfolio(means, np.diag(variances), range(3)),
        1 / variances / (1 / variances).sum(),
    )
    m.share.setlb(None)
    best = m.front.lexicographic()
    assert (best.status, best.point) == (
        "optimal",
        pytest.approx([shares**2 @ variances, shares @ means]),
    )
    with pytest.raises(so.ModelError, match="objective return is unbounded"):
        m.front.solve(points=5)


@pytest.mark.parametrize(("assets", "days"), [(3, 2), (12, 6), (80, 30)])
def test_a_singular_covariance_matrix_that_was_rounded(assets, days):
    returns = np.random.default_rng(0).normal(0.01, 0.2, (days, assets))
    means, exact = returns.mean(axis=0), np.cov(returns.T)
    fronts = [portfolio(means, c, range(assets)).front for c in (exact, exact.astype("f4"))]
    assert fronts[1].ideal() == pytest.approx(fronts[0].ideal(), abs=1e-7)
    assert fronts[1].solve(points=6).relative_gap < 0.15


@pytest.mark.sweep
@pytest.mark.parametrize("solver", [None, "ipopt", "scip_direct"])
@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
def test_small_constraints_hold_on_every_solver(solver, domain):
    if domain is pyo.Integers and solver != "scip_direct":
        domain = pyo.NonNegativeReals
    m = model(lambda x, y, z, k: [z - x - y, k], (0, 30), 4)
    m.x[3].domain = domain
    m.disc = pyo.Constraint(expr=1e-12 * (m.x[0] ** 2 + m.x[1] ** 2) <= 1e-12)
    m.rate = pyo.Constraint(expr=exp(-m.x[2]) <= 1e-9)
    best = m.front.lexicographic(solver=solver and installed(solver))
    assert pyo.value(m.disc.body) <= 1.0000001e-12 and pyo.value(m.rate.body) <= 1.0000001e-9
    assert best.point[0] == pytest.approx(9 * math.log(10) - 2**0.5, abs=1e-4)


@pytest.mark.sweep
@pytest.mark.parametrize("number", [1, 5])
@pytest.mark.parametrize("power", [1, 0.5], ids=["variance", "volatility"])
def test_published_frontiers(data, number, power):
    words = np.array((data / "portfolio" / f"port{number}.txt").read_text().split(), dtype=float)
    count = int(words[0])
    means, deviations = words[1 : 1 + 2 * count].reshape(-1, 2).T
    rows, correlations = words[1 + 2 * count :].reshape(-1, 3), np.zeros((count, count))
    i, j = rows[:, :2].astype(int).T - 1
    correlations[i, j] = correlations[j, i] = rows[:, 2]
    m, covariances = (
        portfolio(means, np.eye(count), range(count)),
        correlations * np.outer(deviations, deviations),
    )
    shares = np.array(list(m.share.values()))
    m.risky = so.EfficientEnumerator(objectives=[(shares @ covariances @ shares) ** power, m.mean])
    front = m.risky.solve(points=20)
    published = np.loadtxt(data / "portfolio" / f"portef{number}.txt")[::-1, ::-1] ** [power, 1]
    risks = np.interp(front.points[:, 1], published[:, 1], published[:, 0])
    assert len(front.points) == 20
    above = (front.points[:, 0] - risks) / front.ranges[0]  # the chords lie above the curve
    assert above.min() > -1e-4 and above.max() < 1e-6
    excess = (front.points[:, None] - published) * front.senses / front.ranges
    gap = excess.max(axis=2).min(axis=0).max()
    assert gap <= front.relative_gap < 1.1 * gap < 0.04


def cubes(start=None):
    m = model(
        lambda *x: [sum((i + 1) * v**3 for i, v in enumerate(x)), x[0]], (0, None), 5, total=1
    )
    m.x.set_values({i: start and start * (i == 3) for i in m.x})
    return m, (np.arange(1, 6) ** -0.5).sum() ** -2


def test_earlier_values_of_the_variables_change_nothing():
    fresh, loaded = (cubes(start)[0].front.solve(points=4) for start in (None, 1 - 3.6e-12))
    assert (fresh.points == loaded.points).all() and fresh.relative_gap == loaded.relative_gap


@pytest.mark.parametrize("length", [1e-14, 1e-11, 1e-8, 1e-4, 1e6])
@pytest.mark.parametrize("function", ["cubes", "entropy"])
def test_the_bound_holds_at_any_scaling(function, length):
    m, least = cubes()
    if function == "entropy":
        m, least = (
            model(lambda *x: [sum(v * log(v) for v in x), x[0]], (0, None), 5, 1),
            -math.log(5),
        )
    problem = CurvedModel(compile_any(task_of(m.front).goal), np.eye(2)).problem
    query = Query(problem.objectives[0], problem.objectives[:0], np.zeros(0))
    found = Minimizer(problem).minimize(query, np.eye(5)[3], np.full(5, length), Deadline())
    assert found.bound <= least + 1e-8 <= found.value + 2e-8


def test_an_end_stays_although_a_point_is_within_the_resolution_of_it():
    m = model(lambda x, y: [exp(-1e-5 * x), exp(-2e-5 * y)], (0, 1e6), 2, total=1e6)
    front = m.front.solve(points=8)
    assert len(front.points) == 8 and front.points.max(axis=0) == pytest.approx([1, 1])


def test_slack_beside_map_coordinates():
    m = model(lambda x, y: [x, y], size=2)
    m.disc = pyo.Constraint(expr=(m.x[0] - 5e5) ** 2 + (m.x[1] - 5.4e6) ** 2 <= 100)
    best = m.front.lexicographic([1, 0], relative_slack={1: 0.05})
    assert (best.status, best.point[0] - 5e5) == ("optimal", pytest.approx(-10, abs=1e-5))


def test_median_against_centre_at_map_coordinates():
    rng = np.random.default_rng(2)
    sites, weights = rng.uniform(0, 5e3, (20, 2)) + [5e5, 5.4e6], rng.uniform(1, 100, 20)

    def distances(x, y):
        return [sqrt((x - a) ** 2 + (y - b) ** 2) for a, b in sites.tolist()]

    m = model(lambda x, y, radius: [np.dot(weights, distances(x, y)), radius], size=3)
    m.reach = pyo.Constraint(range(20), rule=lambda m, i: distances(m.x[0], m.x[1])[i] <= m.x[2])
    median = sites.mean(axis=0)
    for _ in range(500):  # Weiszfeld's iteration
        median = np.average(sites, 0, weights / np.linalg.norm(sites - median, axis=1))
    assert m.front.lexicographic().status == "optimal"
    assert [m.x[0].value, m.x[1].value] == pytest.approx(median, abs=0.1)
    assert m.front.solve(points=8).relative_gap < 0.1


@pytest.mark.parametrize(
    "first",
    [
        lambda x, y, one: (x - x) * y + x,
        lambda x, y, one: (one - 1) * exp(y) + x**one,
        lambda x, y, one: pyo.Expr_if(one >= 0, x, y * y),
    ],
)
def test_an_objective_that_only_looks_curved_has_a_whole_front(first):
    m = model(lambda x, y, one: [first(x, y, one), y], bounds=(0, 1), size=3)
    m.x[2].fix(1)
    m.cover = pyo.Constraint(expr=m.x[0] + m.x[1] >= 1)
    front = m.front.solve()
    assert (front.status, front.points.tolist()) == ("complete", [[0, 1], [1, 0]])
