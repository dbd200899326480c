"""Extreme points of models, against known answers and brute force."""

import io
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from pyomo.opt import TerminationCondition
from scipy.optimize import linprog

import pyomo_setopt as so
from pyomo_setopt.geometry.conversion.incidence import Incidence
from tests import models
from tests.conftest import installed
from tests.helpers import assert_same_rows
from tests.modeling.common import reformulate, solve
from tests.models import BASE_POINTS, base, linear, pick

M = 1e6
TABLE = {
    "base": (base, BASE_POINTS),
    "aligned objectives": (lambda: linear([[1], [2]], bounds=(0, 1)), [[0, 0]]),
    "constant objective": (lambda: base([[1, 1], [0, 0]]), [[4 / 3, 0]]),
    "one objective": (lambda: base([[1, 1]]), [[4 / 3]]),
    "no constraints": (lambda: linear(np.eye(2), bounds=(1, 2)), [[1, 1]]),
    "large offsets": (
        lambda: pick([(M, M + 10), (M + 4, M + 4), (M + 10, M)]),
        [(M, M + 10), (M + 4, M + 4), (M + 10, M)],
    ),
    "weakly dominated": (
        lambda: pick([(0, 2, 2), (0, 3, 1), (1, 2, 2), (0, 2, 3)]),
        [(0, 2, 2), (0, 3, 1)],
    ),
    "dominated in a small share of one objective's range": (
        lambda: pick(
            [(-120_000, -16e6), (-60_000, -22_000_003), (-6, -22_000_010), (-8, -22_000_010)]
        ),
        [(-120_000, -16e6), (-60_000, -22_000_003), (-8, -22_000_010)],
    ),
    "unsupported": (
        lambda: pick([(0, 10), (3, 8), (4, 4), (8, 3), (10, 0)]),
        [(0, 10), (4, 4), (10, 0)],
    ),
    "mid-face": (
        lambda: linear([[1, 0], [0, 1], [1, 1]], [[1, 1], [-1, -1]], [3, -3], domain=pyo.Integers),
        [(0, 3, 3), (3, 0, 3)],
    ),
    "decimals": (
        lambda: linear([[0.1, 0.2, 0.3], [-1, -1, -2]], sense=pyo.maximize, domain=pyo.Binary),
        [(0, 0), (0.2, -1), (0.5, -3), (0.6, -4)],
    ),
    "the recursion's counterexample": (
        lambda: pick([(0, 11, 15), (1, 11, 12), (6, 2, 1), (10, 0, 7), (13, 0, 6), (14, 2, 0)]),
        [(0, 11, 15), (1, 11, 12), (6, 2, 1), (10, 0, 7), (13, 0, 6), (14, 2, 0)],
    ),
}


def text(model):
    stream = io.StringIO()
    model.pprint(ostream=stream)
    return stream.getvalue()


@pytest.mark.sweep
@pytest.mark.parametrize("case", TABLE)
def test_small_fronts_on_every_solver(case, any_solver):
    make, expected = TABLE[case]
    m = make()
    front = m.front.solve(any_solver, "extreme")
    assert (front.status, front.kind, front.gap) == ("complete", "extreme", 0)
    assert front.points == pytest.approx(np.array(expected), abs=1e-9, rel=0)
    for index, point in enumerate(front.points):
        front.load(index)
        assert [pyo.value(f) for f in m.f.values()] == pytest.approx(point)


@pytest.mark.parametrize("active", [[], [0], [0, 1]])
def test_the_model_stays_as_it_was(active):
    m = base()
    for index in active:
        m.f[index].activate()
    before = text(m)
    for _ in range(2):
        assert m.front.solve().points == pytest.approx(BASE_POINTS)
    assert text(m) == before
    for twin in (m.clone(), pickle.loads(pickle.dumps(m))):
        twin.x[0].setub(0.5)
        assert twin.front.solve().points == pytest.approx(np.array([[0, 2], [0.5, 1]]))


def test_constants_senses_and_facets(any_solver):
    m = base()
    m.gain = pyo.Objective(expr=7 - m.x[1], sense=pyo.maximize)
    m.mixed = so.EfficientEnumerator(objectives=[m.x[0] + 100, m.gain])
    front = m.mixed.solve(any_solver)
    assert front.points == pytest.approx(BASE_POINTS * [1, -1] + [100, 7])
    assert front.directions.tolist() == [[0, -1], [1, 0]]
    assert_same_rows(front.facets.weights, [[0, 1], [1 / 3, 2 / 3], [2 / 3, 1 / 3], [1, 0]])
    assert (front.points @ front.facets.normals.T).min(axis=0) == pytest.approx(
        front.facets.offsets
    )
    assert front.solutions[1] == pytest.approx({"x[0]": 2 / 3, "x[1]": 2 / 3})
    for weights, offset in zip(front.facets.weights, front.facets.offsets, strict=True):
        assert solve(m.mixed.subproblem(weights)) == pytest.approx(offset)


@pytest.mark.sweep
@pytest.mark.parametrize("scale", [[1e6, 1e-6], [1e-12, 1e-12], [1, 1e12]])
def test_scales_do_not_matter(scale, any_solver):
    assert base(np.diag(scale)).front.solve(any_solver).points / scale == pytest.approx(BASE_POINTS)


@pytest.mark.sweep
def test_unbounded_images(any_solver):
    m = linear(np.eye(2), [[-1, -1]], [0], {0: (0, None), 1: (None, None)})
    front = m.front.solve(any_solver)
    assert front.points.tolist() == [[0, 0]]
    assert front.directions.tolist() == [[0, 1], [1, -1]]
    m.x[0].setlb(None)
    front = m.front.solve(any_solver)
    assert (front.status, len(front.points), len(front.facets)) == ("complete", 1, 1)
    assert front.points.sum() == pytest.approx(0)
    assert {(1, -1), (-1, 1)} < set(map(tuple, front.directions.tolist()))
    m.rows.deactivate()
    assert m.front.solve(any_solver).status == "unbounded"
    m.x[0].setlb(0)
    assert m.front.solve(any_solver).status == "unbounded"


def test_an_infeasible_model(any_solver):
    m = base()
    m.never = pyo.Constraint(expr=m.x[0] + m.x[1] <= 1)
    front = m.front.solve(any_solver)
    assert (front.status, front.points.shape) == ("infeasible", (0, 2))
    with pytest.raises(so.SetOptError, match="no point 0"):
        front.load(0)


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(30))
def test_random_lps_against_their_vertices(seed, solver):
    C, A, b = models.random_lp(seed)
    rays = np.eye(len(C))
    if seed % 3 == 0:
        rays = np.vstack([rays, rays[0] * 3 - rays[1]])
    front = linear(C, A, b, cone=so.Cone.from_rays(rays)).front.solve(solver)
    assert front.status == "complete"
    assert_same_rows(front.points, models.extreme_among(models.vertices(A, b) @ C.T, rays))


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(30))
def test_the_best_point_is_the_solvers_optimum(seed, solver):
    """Real data, and free variables that leave many of the images unbounded."""
    rng = np.random.default_rng(seed)
    q = rng.integers(2, 5)
    A, b = rng.normal(size=(12, 7)), rng.random(12)
    C = -(rng.random((q, 12)) ** 3) @ A + 0.3 * rng.normal(size=(q, 7))
    front = linear(C, A, b, (None, None)).front.solve(solver)
    assert front.status in ("complete", "unbounded")
    for w in rng.dirichlet(np.ones(q) / 2, 15):
        peer = linprog(w @ C, A, b, bounds=(None, None))
        if peer.status == 0:
            assert (front.points @ w).min() == pytest.approx(peer.fun)
        assert (peer.status == 0) == (
            front.status == "complete" and (front.directions @ w >= 0).all()
        )


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(6))
def test_random_knapsacks_against_brute_force(seed, solver):
    m, _, outcomes = models.random_knapsack(seed, 2 + seed % 3)
    expected = models.extreme_among(outcomes[models.is_nondominated(outcomes)])
    assert_same_rows(m.front.solve(solver, "extreme").points, expected)


def test_a_cone_with_a_line():
    front = base(
        np.array([[1, 0], [0, 1], [5, -5]]), cone=so.Cone.from_normals(np.eye(3)[:2])
    ).front.solve()
    assert front.points[:, :2] == pytest.approx(BASE_POINTS)
    assert {(0, 0, 1), (0, 0, -1)} < set(map(tuple, front.directions.tolist()))


def rounded_lp():
    rng = np.random.default_rng(0)
    return linear(-rng.random((3, 30)), rng.random((15, 30)), np.ones(15), (0, 0.1))


@pytest.mark.sweep
@pytest.mark.parametrize("tolerance", [1e-3, 2e-2])
def test_a_tolerance_gives_a_proven_gap(tolerance, solver):
    m = rounded_lp()
    exact, coarse = m.front.solve(solver), m.front.solve(solver, tolerance=tolerance)
    assert coarse.status == "approximate"
    assert len(coarse.points) < len(exact.points)
    beyond = (coarse.facets.offsets - exact.points @ coarse.facets.normals.T).max()
    assert beyond == pytest.approx(coarse.gap)
    assert 0 < coarse.gap <= tolerance
    for point in coarse.points:
        assert np.abs(exact.points - point).max(axis=1).min() < 1e-9
    assert_same_rows(m.front.solve(solver, resume=coarse).points, exact.points)


class Failing:
    """A solver that hits a limit, or is interrupted, on its n-th call."""

    def __init__(self, n, interrupt=False):
        self.solver, self.left, self.interrupt = installed("glpk"), n, interrupt

    def solve(self, model, **options):
        self.left -= 1
        results = self.solver.solve(model, **options)
        if not self.left:
            if self.interrupt:
                raise KeyboardInterrupt
            results.solver.termination_condition = TerminationCondition.maxIterations
        return results


@pytest.mark.parametrize("interrupt", [False, True])
@pytest.mark.parametrize("call", range(1, 6))
def test_a_failed_solve_keeps_the_earlier_points(call, interrupt):
    m = base()
    front = m.front.solve(Failing(call, interrupt))
    assert (front.status, front.gap) == ("stopped", np.inf)
    assert ("Ctrl-C" if interrupt else "maxIterations") in front.message
    assert len(front.points) >= min(call - 1, 2)
    for point in front.points:
        assert np.abs(BASE_POINTS - point).max(axis=1).min() < 1e-9
    assert m.front.solve(resume=front).points == pytest.approx(BASE_POINTS)


def test_a_time_limit(any_solver):
    front = base().front.solve(any_solver, time_limit=0)
    assert (front.status, front.message) == ("stopped", "the time limit was reached")
    assert base().front.solve(any_solver, time_limit=600).status == "complete"


def test_a_hull_that_fails_its_check_is_rebuilt_down_to_exact_arithmetic(monkeypatch):
    C, A, b = models.random_lp(4)
    expected = linear(C, A, b).front.solve().points
    checks = []
    monkeypatch.setattr(Incidence, "is_closed", lambda self: checks.append(1))
    assert_same_rows(linear(C, A, b).front.solve().points, expected)
    assert len(checks) == 4


def test_the_progress_bar_is_quiet_off_a_terminal(capsys):
    base().front.solve()
    assert capsys.readouterr() == ("", "")
    base().front.solve(progress=True)
    assert "solves" in capsys.readouterr().err


@pytest.mark.parametrize("transformed", [False, True])
def test_terms_need_no_separate_step(transformed, solver):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 4))
    m.dist = so.PolyhedralGauge([1, 2], gauge=so.Gauge.l1(1), vector=lambda m, i: [m.x - i])
    m.away = pyo.Objective(expr=m.dist[1].expr, sense=pyo.maximize)
    m.front = so.EfficientEnumerator(objectives=[m.away, m.dist[2].expr])
    before = text(reformulate(m) if transformed else m)
    front = m.front.solve(solver)
    assert front.points == pytest.approx(np.array([[1, 0], [3, 2]]))
    assert text(m) == before
    front.load(1)
    assert (m.x.value, pyo.value(m.away)) == pytest.approx((4, 3))
    assert solve(m.front.subproblem([1, 2])) == pytest.approx(-1)


def test_disjunctions_count():
    m = base()
    m.either = Disjunction(expr=[[m.x[0] <= 0.5], [m.x[1] <= 0.5]])
    assert_same_rows(m.front.solve().points, [[0, 2], [0.5, 1], [1, 0.5], [2, 0]])


@pytest.mark.parametrize(
    ("addition", "cause"),
    [
        (lambda m: pyo.Constraint(expr=m.x[0] * m.x[1] <= 1), "constraint extra is not linear"),
        (lambda m: pyo.Constraint(expr=float("nan") * m.x[0] <= 1), "extra holds a number"),
    ],
)
def test_what_is_not_linear_is_refused_by_name(addition, cause):
    m = base()
    m.extra = addition(m)
    before = text(m)
    with pytest.raises(so.SetOptError, match=cause):
        m.front.solve()
    assert text(m) == before


@pytest.mark.parametrize(
    "options",
    [
        {"points": "some"},
        {"tolerance": -1},
        {"time_limit": "1"},
        {"executor": 4},
        {"progress": "no"},
        {"resume": 3},
    ],
)
def test_bad_options(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        base().front.solve(**options)


def test_a_hull_that_outgrows_its_limit_stops_with_efficient_points(monkeypatch):
    monkeypatch.setattr("pyomo_setopt.fronts.extreme.search._MOST_ENTRIES", 2_000)
    outcomes = np.random.default_rng(0).normal(size=(60, 12))
    front = models.pick(outcomes).front.solve(points="extreme")
    assert (front.status, front.gap) == ("stopped", np.inf) and "too many facets" in front.message
    efficient = outcomes[models.is_nondominated(outcomes)].tolist()
    assert len(front.points) > 1 and all(point in efficient for point in front.points.tolist())
