"""A few points with a proven gap. The campaign holds them to brute force in any units."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_setopt as so
from pyomo_setopt.fronts import LinearSubproblems
from tests import models
from tests.conftest import installed
from tests.helpers import assert_same_rows


def true_gap(front, outcomes):
    return ((front.points[:, None] - outcomes) / front.ranges).max(axis=2).min(axis=0).max()


@pytest.mark.sweep
@pytest.mark.parametrize("objectives", [1, 2, 3, 4, 7])
def test_nondominated_points_with_their_ends(objectives, solver):
    m, _, outcomes = models.random_knapsack(objectives, objectives, 9)
    front, best = m.front.solve(solver, 8), outcomes[models.is_nondominated(outcomes)]
    assert front.kind == "spread"
    assert len(front.points) == min(8, len(np.unique(best, axis=0)))
    assert {*map(tuple, front.points)} <= {*map(tuple, best)}
    assert (front.points.min(axis=0) == outcomes.min(axis=0)).all()
    assert true_gap(front, outcomes) <= front.relative_gap


def test_enough_points_are_the_whole_front():
    m, _, outcomes = models.random_knapsack(0, 3, 8)
    front = m.front.solve("glpk", 500)
    assert (front.status, front.relative_gap) == ("complete", 0)
    assert_same_rows(front.points, np.unique(outcomes[models.is_nondominated(outcomes)], axis=0))


def test_a_segment_is_divided_evenly():
    m = models.linear([[1e6, 0], [0, 1e-3]], [[-1, -1]], [-1])
    front = m.front.solve(points=11)
    assert front.ranges == pytest.approx([1e6, 1e-3])
    assert front.points[:, 0] == pytest.approx(np.linspace(0, 1e6, 11), abs=1e-3)
    assert front.relative_gap == pytest.approx(0.05)
    assert len(m.front.solve(points="spread").points) == 20
    assert m.front.solve(points="spread", relative_tolerance=0.01).relative_gap <= 0.01


def test_coarser_extreme_points():
    angles = np.linspace(0, np.pi / 2, 60)
    outcomes = np.column_stack([-1e5 * np.cos(angles), -np.sin(angles)])
    front = models.pick(outcomes).front.solve("glpk", "extreme", relative_tolerance=0.01)
    assert (front.status, front.kind) == ("approximate", "extreme") and len(front.points) < 20
    depths = (front.facets.offsets - outcomes @ front.facets.normals.T) / (
        front.facets.normals @ front.ranges
    )
    assert 0 < depths.max() <= front.relative_gap + 1e-12 <= 0.01


@pytest.mark.parametrize("name", ["highs", "glpk", "cbc"])
def test_the_gap_is_proven_under_a_mip_gap(name):
    m, _, outcomes = models.random_knapsack(1, 2, 14)
    solver = installed(name)
    solver.options[{"highs": "mip_rel_gap", "glpk": "mipgap", "cbc": "ratioGap"}[name]] = 0.2
    front = m.front.solve(solver, 4)
    assert front.status == "approximate"
    assert true_gap(front, outcomes) <= front.relative_gap < np.inf


@pytest.mark.parametrize("solves", [1, 3, 9, 12])
def test_a_run_that_is_cut_short_is_worth_having(solves, monkeypatch, tmp_path):
    m, _, outcomes = models.random_knapsack(0, 3, 10)
    minimize, calls = LinearSubproblems.minimize, iter(range(solves))

    def failing(*arguments):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return minimize(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(LinearSubproblems, "minimize", failing)
        front = m.front.solve("glpk", 7)
    assert front.status == "stopped" and (front.relative_gap < np.inf) == (solves >= 9)
    assert not len(front.points) or true_gap(front, outcomes) <= front.relative_gap
    front.save(tmp_path / "run.json")
    more = m.front.solve("glpk", 7, resume=tmp_path / "run.json")
    assert len(more.points) == 7 and {*map(tuple, front.points)} <= {*map(tuple, more.points)}
    assert true_gap(more, outcomes) <= more.relative_gap <= front.relative_gap


def test_a_time_limit_inside_a_hard_milp():
    rng = np.random.default_rng(0)
    A = rng.integers(1, 1000, (30, 250))
    C = -A.mean(axis=0).round() - rng.integers(0, 500, (2, 250))
    m = models.linear(C, A, A.sum(axis=1) // 4, (0, 1), domain=pyo.Binary)
    front = m.front.solve(points=5, time_limit=3)
    assert front.status == "stopped" and len(front.points) and 0 < front.relative_gap < np.inf


def test_workers_find_the_same_points():
    m = models.base(C=[[1, 0], [0, 1], [1, -1]])
    with ThreadPoolExecutor(2) as pool:
        assert_same_rows(
            m.front.solve(points=9, executor=pool).points, m.front.solve(points=9).points
        )


def test_a_term_as_an_objective():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 4))
    m.far = so.PolyhedralGauge(gauge=so.Gauge.l1(1), vector=[m.x - 1])
    m.front = so.EfficientEnumerator(objectives=[m.x, -m.far.expr])
    points = m.front.solve(points=5).points
    assert points[0] == pytest.approx([0, -1]) and (points[1:, 0] > 2).all()
    assert points[1:].sum(axis=1) == pytest.approx(np.ones(4))


def test_models_without_a_front():
    assert models.linear([[1], [-1]], [[1]], [-1]).front.solve(points=5).status == "infeasible"
    assert models.linear([[-1], [-1]]).front.solve(points=5).status == "unbounded"
    with pytest.raises(so.ModelError, match=r"[Bb]ound"):
        models.linear([[1], [-1]]).front.solve(points=5)


@pytest.mark.parametrize(
    "options",
    [
        {"points": 0},
        {"points": 2.5},
        {"points": True},
        {"points": 10**9},
        {"points": "few"},
        {"relative_tolerance": -1},
        {"points": "all", "relative_tolerance": 0.1},
        {"points": "spread", "relative_tolerance": 0},
    ],
    ids=str,
)
def test_bad_options(options):
    with pytest.raises(so.InputError):
        models.base().front.solve(**options)


def test_numerical_trouble_in_scip_is_retried():
    m = pyo.ConcreteModel()
    rng, units = np.random.default_rng(3), range(4)
    most, least = rng.integers(3, 9, 4).tolist(), rng.integers(0, 3, 4).tolist()
    rates, charges = rng.integers(1, 9, (2, 4)), rng.integers(0, 9, (2, 4))
    m.on, m.made = pyo.Var(units, domain=pyo.Binary), pyo.Var(units, bounds=(0, None))
    m.most = pyo.Constraint(units, rule=lambda m, i: m.made[i] <= most[i] * m.on[i])
    m.least = pyo.Constraint(units, rule=lambda m, i: m.made[i] >= least[i] * m.on[i])
    m.demand = pyo.Constraint(expr=sum(m.made.values()) == 9)
    objectives = rates @ list(m.made.values()) + charges @ list(m.on.values())
    m.front = so.EfficientEnumerator(objectives=objectives.tolist())
    found, expected = (m.front.solve(s, points=5) for s in (installed("scip_direct"), None))
    assert found.status == expected.status and found.points == pytest.approx(expected.points)
