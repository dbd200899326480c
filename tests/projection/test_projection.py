"""Projections against the vertices of the feasible set, and their gaps against independent LPs."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

import pyomo_setopt as so
from tests.models import dot, linear, random_knapsack, random_lp, vertices

Set = so.Polyhedron


def projected(C, *arguments, **options):
    m = linear(C, *arguments, **options)
    m.space = so.Projection(coordinates=[dot(row, m.x) for row in C])
    return m


def zonotope(size, count=14):
    C = np.random.default_rng(size).integers(-9, 10, (size, count)) * 10.0 ** (
        np.arange(size)[:, None] % 3
    )
    return projected(C, bounds=(0, 1)), C


def distance(space, y):
    """From the inner set, as the largest share of a range."""
    moves = ((space.points - y) / space.ranges).T
    rows = np.column_stack([np.vstack([moves, -moves]), -np.ones(2 * len(moves))])
    cost = np.eye(rows.shape[1])[-1]
    return linprog(cost, rows, np.zeros(len(rows)), [1 - cost], [1]).fun


@pytest.mark.sweep
@pytest.mark.parametrize("solver", [None, "glpk"])
@pytest.mark.parametrize("seed", range(40))
def test_exact_projections_against_all_vertices(seed, solver):
    """Many are flat, since they have more coordinates than variables."""
    C, A, b = random_lp(seed)
    space = (m := projected(C, A, b)).space.solve(solver)
    expected = Set.from_points(np.round(vertices(A, b) @ C.T, 13))
    assert (space.status, space.relative_gap) == ("complete", 0) and space.outer is space.inner
    w = np.random.default_rng(seed).normal(size=(60, len(C)))
    np.testing.assert_allclose(space.inner.support(w), expected.support(w), atol=1e-9)
    assert len(space.inner.points) == len(space.points)
    y = space.sample(3, seed)[0]
    space.load_at(y)
    x = [v.value for v in m.x.values()]
    assert C @ x == pytest.approx(y, abs=1e-8) and (A @ x <= b + 1e-9).all()


@pytest.mark.parametrize(
    ("size", "solves"), [(2, 9), (3, 40), (4, 60), (7, 40), (12, 60), (30, 75)]
)
def test_the_gap_is_never_below_the_true_one(size, solves):
    (m, C), rng = zonotope(size, max(14, size + 5)), np.random.default_rng(0)
    space = m.space.solve(max_solves=solves)
    assert space.status == "approximate" and space.solves == solves
    outcomes = (rng.normal(size=(60, size)) / space.ranges @ C > 0) @ C.T
    assert space.outer.contains(outcomes).all()
    assert max(distance(space, y) for y in outcomes) <= space.relative_gap < 0.7
    np.testing.assert_allclose(space.ranges, np.abs(C).sum(axis=1))
    if size <= 4:
        farthest = max(distance(space, y) for y in space.outer.points)
        assert space.relative_gap == pytest.approx(farthest, abs=1e-6)


@pytest.mark.sweep
@pytest.mark.parametrize("has_workers", [False, True])
def test_a_tolerance_is_met_or_the_status_says_so(has_workers, solver):
    m = zonotope(3)[0]
    with ThreadPoolExecutor(2) as pool:
        options = {"relative_tolerance": 0.02, "executor": pool if has_workers else None}
        space, short = (
            m.space.solve(solver, **options),
            m.space.solve(solver, max_solves=12, **options),
        )
    assert space.status == "approximate" and 0.002 < space.relative_gap <= 0.02
    assert short.status == "stopped" and "solves" in short.message and short.relative_gap > 0.02
    assert m.space.solve(max_solves=3).relative_gap == np.inf
    assert m.space.solve(time_limit=0).status == "stopped"
    assert m.space.solve(solver, relative_tolerance=0).inner == m.space.solve(max_solves=2000).inner


def test_flat_unbounded_and_empty_projections():
    strip = projected([[1, 0], [0, 1], [1, 1]], [[0, 1]], [2]).space.solve()
    assert strip.status == "complete" and strip.ranges.tolist() == [np.inf, 2, np.inf]
    assert strip.inner == Set.from_points([[0, 0, 0], [0, 2, 2]], [[1, 0, 1]])
    assert strip.bounds.tolist() == [[0, 0, 0], [np.inf, 2, np.inf]]
    assert strip.load_at([7, 1, 8]) == pytest.approx([7, 1, 8])
    half = projected(np.eye(2), [[1, 1]], [2], (None, None)).space.solve(max_solves=50)
    assert half.inner == Set.from_inequalities([[1, 1]], [2])
    assert projected(np.eye(2), bounds=(None, None)).space.solve().inner == Set.box(
        [-np.inf] * 2, [np.inf] * 2
    )
    point = projected(np.eye(2), [[1, 1]], [0]).space.solve(max_solves=30)
    assert (point.status, point.points.tolist(), point.sample(1).tolist()) == (
        "complete",
        [[0, 0]],
        [[0, 0]],
    )
    empty = projected(np.eye(2), [[1, 1]], [-1]).space.solve()
    assert empty.status == "infeasible" and "rows[0]" in empty.message and empty.outer.is_empty
    C = zonotope(2)[1]
    slanted = projected([*C, C[0] + C[1], 0 * C[0]], bounds=(0, 1)).space.solve(
        relative_tolerance=0.02
    )
    assert slanted.status == "approximate" and slanted.relative_gap <= 0.02


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(40))
def test_unbounded_projections_against_lps(seed):
    rng = np.random.default_rng(seed)
    C, A, b = rng.integers(-2, 3, (2 + seed % 2, 3)), rng.integers(-2, 3, (2, 3)), [5, 6]
    if seed == 0:
        C, A, b = np.array([[2, 1], [-1, 1]]), [[2, -2]], [1]
    space = projected(C, A, b, (-1, None)).space.solve()
    assert space.status == "complete"
    for w in rng.normal(size=(6, len(C))):
        best = linprog(-w @ C, A, b, bounds=(-1, None))
        assert space.inner.support(w) == pytest.approx(np.inf if best.status else -best.fun)


def test_integers_give_the_convex_hull_and_the_nearest_solution():
    m, _, outcomes = random_knapsack(0, 2, 8)
    m.space = so.Projection(coordinates=m.f)
    space = m.space.solve()
    assert space.status == "complete" and space.inner == Set.from_points(outcomes)
    target = outcomes.mean(axis=0)
    shares = np.abs((outcomes - target) / space.ranges).max(axis=1)
    assert np.abs((space.load_at(target) - target) / space.ranges).max() == pytest.approx(
        shares.min()
    )


def test_near_a_convex_objective_lies_a_disc():
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], bounds=(-9, 9))
    m.gain = pyo.Objective(expr=-4 - (m.x[0] - 1) ** 2 - m.x[1] ** 2, sense=pyo.maximize)
    m.space = so.Projection(coordinates=m.x, near=m.gain, slack=0.5, relative_slack=0.25)
    space = m.space.solve(relative_tolerance=0.005)
    np.testing.assert_allclose(space.bounds, [[0, -1], [2, 1]], atol=1e-6)
    assert np.pi * 0.98 < space.inner.volume < np.pi < space.outer.volume < np.pi * 1.02
    rim = [1 + 0.99999 * np.cos(0.3), 0.99999 * np.sin(0.3)]
    assert space.load_at(rim) == pytest.approx(rim, abs=1e-5)
    with pytest.raises(so.InputError, match="No solution attains"):
        space.load_at({"x[0]": 2, "x[1]": 1})
    m.x[1].bounds, m.below = (None, None), pyo.Constraint(expr=m.x[0] ** 2 <= m.x[1])
    m.open = so.Projection(coordinates=m.x)
    assert "unbounded" in m.open.solve().message


def test_a_term_is_exact_as_a_coordinate():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(-1, 2))
    m.far = so.PolyhedralGauge(gauge=so.Gauge.l1(1), vector=[m.x])
    m.space = so.Projection(coordinates=[m.x, m.far.expr])
    assert m.space.solve().inner == Set.from_points([[-1, 1], [0, 0], [2, 2]])


@pytest.mark.parametrize("size", [2, 4, 8])
def test_samples_are_uniform(size):
    """In a simplex, each coordinate has the mean 1 / (d + 1), and their sum d / (d + 1)."""
    space = projected(np.eye(size), [np.ones(size)], [1]).space.solve(relative_tolerance=0)
    count = 20_000 if size < 8 else 150
    samples = space.sample(count, seed=0)
    assert space.inner.contains(samples[:50], tolerance=1e-8).all()
    np.testing.assert_allclose(samples.mean(axis=0), 1 / (size + 1), atol=0.7 / count**0.5)
    assert (samples.sum(axis=1) ** size).mean() == pytest.approx(0.5, abs=1.5 / count**0.5)


def test_callbacks_checkpoints_and_saved_files(tmp_path):
    m, path = zonotope(3)[0], tmp_path / "space.json"
    early = m.space.solve(
        relative_tolerance=0.01, callback=lambda s: len(s.points) > 12, checkpoint=path
    )
    kept = so.read_space(path)
    assert (kept.status, kept.relative_gap) == (
        "stopped",
        early.relative_gap,
    ) and kept.outer == early.outer
    later = m.space.solve(relative_tolerance=0.01, checkpoint=path)
    assert (
        later.relative_gap <= 0.01
        and later.solves < 1.3 * m.space.solve(relative_tolerance=0.01).solves
    )
    exact = m.space.solve(resume=path, callback=lambda space: None)
    assert exact.status == "complete" and later.outer.includes(exact.inner)
    for bad, cause in (
        (lambda: so.read_front(path), "read_space"),
        (lambda: m.front.solve(checkpoint=path), "must be a front"),
        (lambda: zonotope(3, 15)[0].space.solve(resume=path), "different model"),
        (lambda: kept.load_at([0, 0, 0]), "no model"),
    ):
        with pytest.raises(so.InputError, match=cause):
            bad()


def test_files_of_format_version_1_still_open():
    path = Path(__file__).with_name("stored") / "version1.json"
    assert json.loads(path.read_text())["version"] == 1
    m = projected([[1, 0], [0, 1], [1, 1]], [[0, 1]], [2])
    assert so.read_space(path).ranges.tolist() == [np.inf, 2, np.inf]
    assert so.read_space(path).inner == m.space.solve(resume=path).inner


def test_pictures_and_tables():
    m = zonotope(3)[0]
    space = m.space.solve(max_solves=20)
    axes = space.plot(label="one")
    assert axes.shape == (2, 2) and space.plot(ax=axes, label="two") is axes
    assert [axes[1, 0].get_xlabel(), axes[1, 0].get_ylabel()] == ["coordinate 1", "coordinate 3"]
    outer, inner = (Set.from_points(patch.get_xy()) for patch in space.plot([2, 0]).patches[:2])
    assert inner == space.inner.project([2, 0]) and (
        outer + Set.box([-1e-6] * 2, [1e-6] * 2)
    ).includes(inner)
    plt.close("all")
    assert list(space.to_dataframe([m.x[0]]))[-1] == "x[0]"


def test_bad_arguments():
    m = projected(np.eye(2))
    for options in ({"near": m.x[0]}, {"slack": 1}, {"near": m.x, "slack": 1}):
        with pytest.raises(so.InputError, match="near"):
            m.bad = so.Projection(coordinates=m.x, **options)
    m.endless = so.Projection(coordinates=m.x, near=-m.x[0], slack=1)
    with pytest.raises(so.ModelError, match="unbounded"):
        m.endless.solve()
    m.each = so.Projection([1, 2], coordinates={"a": m.x[0]}, near=m.x[0], slack={1: 1, 2: 3})
    assert [m.each[k].solve().ranges[0] for k in (1, 2)] == [1, 3]


def near_a_knapsack():
    weights, gains = np.random.default_rng(1).integers(20, 90, (2, 25))
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(25), domain=pyo.Binary)
    m.room = pyo.Constraint(expr=dot(weights, m.x) <= 600)
    m.space = so.Projection(coordinates=[dot(gains, m.x)], near=-dot(gains, m.x), slack=5)
    return m


def test_a_space_near_an_unproven_optimum_says_so():
    rough = pyo.SolverFactory("highs")
    rough.options["mip_rel_gap"] = 0.5
    space = near_a_knapsack().space.solve(rough)
    assert space.status == "approximate" and "near= is not proven" in space.message


def test_near_in_an_infeasible_model_or_without_time():
    m = near_a_knapsack()
    early = m.space.solve(max_solves=2)
    later = m.space.solve(resume=early, time_limit=0)
    assert later.status == "stopped" and m.space.solve(resume=later).status == "complete"
    m.more = pyo.Constraint(expr=sum(m.x.values()) >= 25)
    assert m.space.solve().status == "infeasible"


def test_a_projection_follows_the_scaling_of_its_model():
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], bounds=(0, None))
    m.demand = pyo.Constraint(expr=m.x[0] + m.x[1] >= 10)
    m.cost = pyo.Objective(expr=m.x[0] + 2 * m.x[1])
    m.space = so.Projection(coordinates=[m.x[0], m.x[1]], near=m.cost, slack=2)
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.scaling_factor[m.x[0]], m.scaling_factor[m.cost] = 8, 100
    scaled = pyo.TransformationFactory("core.scale_model").create_using(m, rename=False)
    np.testing.assert_allclose(scaled.space.solve().points, [[8, 2], [10, 0], [12, 0]], atol=1e-12)


def test_an_exact_search_that_runs_out_of_solves_claims_only_its_gap():
    m, C = zonotope(3)
    space = m.space.solve(relative_tolerance=0, max_solves=40)
    assert space.status == "stopped" and space.solves <= 42
    w = np.random.default_rng(0).normal(size=(30, 3))
    assert all(distance(space, C @ (each @ C > 0)) <= space.relative_gap + 1e-9 for each in w)
    assert (space.outer.support(w) >= np.maximum(w @ C, 0).sum(axis=1) - 1e-9).all()
