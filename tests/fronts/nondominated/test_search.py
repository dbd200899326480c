"""Nondominated sets against brute force, and runs that are stopped and continued."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_setopt as so
from pyomo_setopt.workers import Workers
from tests import models
from tests.fronts.extreme.test_search import TABLE, Failing
from tests.helpers import assert_same_rows
from tests.models import is_nondominated, linear, random_knapsack

COUNTS = {"large offsets": 3, "weakly dominated": 2, "unsupported": 5, "mid-face": 4, "decimals": 5}


def nondominated(outcomes):
    return np.unique(outcomes[is_nondominated(outcomes)], axis=0)


@pytest.mark.sweep
@pytest.mark.parametrize("case", COUNTS)
def test_small_sets_on_every_solver(case, any_solver):
    m = TABLE[case][0]()
    front = m.front.solve(any_solver, points="all")
    assert (front.status, front.kind, len(front.points)) == ("complete", "all", COUNTS[case])
    for index, point in enumerate(front.points):
        front.load(index)
        assert [pyo.value(f) for f in m.f.values()] == pytest.approx(point)
    assert_same_rows(front.facets.normals, m.front.solve().facets.normals)


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(10))
def test_random_models_against_brute_force(seed, solver):
    m, _, outcomes = random_knapsack(seed, 1 + seed % 5, 9)
    assert_same_rows(m.front.solve(solver, points="all").points, nondominated(outcomes), 0)


def test_decimals_constants_senses_and_defined_variables(solver):
    m, _, outcomes = random_knapsack(1)
    m.total = pyo.Var()
    m.defines = pyo.Constraint(expr=3 * m.total == m.f[0].expr + 0.123)
    m.gain = pyo.Objective(expr=2**0.5 - 0.007 * m.f[1].expr, sense=pyo.maximize)
    m.other = so.EfficientEnumerator(objectives=[m.total, m.gain, 1e7 * m.f[2].expr])
    expected = nondominated(outcomes) * [1 / 3, -0.007, 1e7] + [0.041, 2**0.5, 0]
    assert_same_rows(m.other.solve(solver, points="all").points, expected, 1e-7)


def test_a_general_cone(solver):
    normals = np.array([[2, 1, 0], [0, 1, 0], [-1, 1, 3], [1, 0, 1]])
    m, _, outcomes = random_knapsack(2, cone=so.Cone.from_normals(normals))
    found = m.front.solve(solver, points="all").points
    assert_same_rows(found @ normals.T, nondominated(outcomes @ normals.T))


def test_unbounded_variables_with_a_finite_front(solver):
    m = linear(np.eye(2), [[-2, -3]], [-7], domain=pyo.Integers)
    assert m.front.solve(solver, points="all").points.tolist() == [[0, 3], [1, 2], [2, 1], [4, 0]]


def test_three_objectives_whose_coefficients_have_no_common_step(solver):
    m = linear([[-1, -np.pi], [1, 0], [0, 1]], domain=pyo.Binary)
    front = m.front.solve(solver, points="all")
    assert front.status == "complete"
    assert front.points.tolist() == [[-1 - np.pi, 1, 1], [-np.pi, 0, 1], [-1, 1, 0], [0, 0, 0]]


def test_sets_that_cannot_be_listed():
    with pytest.raises(so.SetOptError, match=r"continuous variable x\[0\].*points=N"):
        models.base([[1, 0], [0, 1], [1, 1]]).front.solve(points="all")
    with pytest.raises(so.SetOptError, match=r'infinite.*points="extreme"'):
        linear([[1], [-1]], domain=pyo.Integers).front.solve(points="all")
    assert linear([[-1], [-1]], domain=pyo.Integers).front.solve(points="all").status == "unbounded"
    never = linear([[1], [-1]], [[2], [-2]], [1, -1], domain=pyo.Integers)
    assert never.front.solve(points="all").status == "infeasible"


@pytest.mark.parametrize("points", ["all", "extreme"])
def test_a_run_is_continued_from_its_file(points, tmp_path):
    m, _, outcomes = random_knapsack(3)
    whole, path = m.front.solve(points=points), tmp_path / "front.json"
    front = m.front.solve(Failing(8), points=points)
    for _ in range(40):
        assert set(map(tuple, front.points)) <= set(map(tuple, nondominated(outcomes)))
        front.save(path)
        saved = so.read_front(path)
        assert (saved.status, saved.solves) == (front.status, front.solves)
        assert np.array_equal(saved.points, front.points)
        assert list(saved.solutions) == list(front.solutions)
        assert np.array_equal(saved.facets.normals, front.facets.normals)
        m = random_knapsack(3)[0]
        front = m.front.solve(Failing(8), points=points, resume=path)
        if front.status != "stopped":
            break
    assert front.status == "complete"
    assert np.array_equal(front.points, whole.points)
    front.load(2)
    assert [pyo.value(f) for f in m.f.values()] == front.points[2].tolist()
    assert list(tmp_path.iterdir()) == [path]


def test_a_front_is_refused_for_another_model(tmp_path):
    m = random_knapsack(3)[0]
    m.limit = pyo.Param(mutable=True, initialize=2)
    m.near = so.PolyhedralGauge(gauge=so.Gauge.l1(1), vector=[m.x[0] + m.x[1] - m.limit])
    m.close = pyo.Constraint(expr=m.near.expr <= 1)
    m.front.solve().save(path := tmp_path / "front.json")
    pyo.TransformationFactory("setopt.reformulate").apply_to(m)
    assert m.front.solve(resume=path).status == "complete"
    with pytest.raises(so.SetOptError, match='holds points="all"'):
        m.front.solve(points="extreme", resume=path)
    m.limit = 0
    for other in (m, random_knapsack(3)[0], random_knapsack(4)[0]):
        with pytest.raises(so.SetOptError, match="different model"):
            other.front.solve(resume=path)
    for change, cause in [({"proofs": []}, "damaged"), ({"version": 99}, "version 99")]:
        path.write_text(json.dumps(json.loads(path.read_text()) | change))
        with pytest.raises(so.SetOptError, match=cause):
            so.read_front(path)


def stored_model(kind):
    """The models of the files in `stored/`, which format version 1 wrote. Neither may change."""
    m = models.pick([(0, 10), (3, 8), (4, 4), (8, 3), (10, 0)])
    if kind == "extreme":
        m.near = so.PolyhedralGauge(gauge=so.Gauge.l1(1), vector=[m.x[1] - 1])
        m.close = pyo.Constraint(expr=m.near.expr <= 1)
    return m


@pytest.mark.parametrize(("kind", "count"), [("extreme", 3), ("all", 5)])
def test_files_of_format_version_1_still_open(kind, count):
    path = Path(__file__).parents[1] / "stored" / f"version1_{kind}.json"
    assert so.read_front(path).points[[0, -1]].tolist() == [[0, 10], [10, 0]]
    assert len(stored_model(kind).front.solve(points=kind, resume=path).points) == count


@pytest.mark.parametrize("seed", range(6))
def test_integers_in_the_millions(seed, solver):
    rng = np.random.default_rng(seed)
    C, A, shift = (
        rng.integers(-9, 10, (3, 5)),
        rng.integers(1, 9, (2, 5)),
        rng.integers(-6e6, 6e6, 5),
    )
    steps = np.indices([3] * 5).reshape(5, -1).T
    steps = steps[(steps @ A.T <= A.sum(axis=1)).all(axis=1)]
    m = linear(
        C,
        A,
        A @ (shift + 1),
        {j: (t, t + 2) for j, t in enumerate(shift.tolist())},
        domain=pyo.Integers,
    )
    assert_same_rows(
        m.front.solve(solver, points="all").points, nondominated((steps + shift) @ C.T), 0
    )


@pytest.mark.parametrize("seed", range(10))
def test_coefficients_in_the_millions(seed):
    rng = np.random.default_rng(seed)
    C = rng.integers(-9, 10, (3, 5)) * 10**6 + rng.integers(-9, 10, (3, 5))
    steps = np.indices([3] * 5).reshape(5, -1).T
    front = linear(C, [np.ones(5)], [5], (0, 2), domain=pyo.Integers).front.solve(points="all")
    assert front.status == "complete"
    assert_same_rows(front.points, nondominated(steps[steps.sum(axis=1) <= 5] @ C.T), 0)


@pytest.mark.sweep
@pytest.mark.parametrize("objectives", [2, 3, 5])
@pytest.mark.parametrize("way", ["enumerated", "by turns", "by MILPs"])
@pytest.mark.parametrize("has_workers", [False, True])
def test_each_way_finds_the_same_points(objectives, way, has_workers, monkeypatch):
    m, _, outcomes = random_knapsack(7, objectives, 12 - objectives)
    turns = {"by turns": (1e-3, 1e-3), "by MILPs": (0, 0)}.get(way, (1e3, 1))
    for name, value in zip(("_FIRST_TURN", "_TURNS"), turns, strict=True):
        monkeypatch.setattr(f"pyomo_setopt.fronts.nondominated.search.{name}", value)
    with ThreadPoolExecutor(3) as pool:
        front = m.front.solve(points="all", executor=pool if has_workers else None)
    assert front.status == "complete"
    assert set(map(tuple, front.points)) == set(map(tuple, nondominated(outcomes)))
    assert m.front.solve(points="all", resume=front).solves == front.solves


def test_two_objectives_keep_two_workers_busy(monkeypatch):
    others, submit = [], Workers.submit

    def counting(self, zone, *, with_task=False):
        others.extend([] if with_task else [self.pending])
        submit(self, zone, with_task=with_task)

    monkeypatch.setattr(Workers, "submit", counting)
    m = linear(np.eye(2), [[-1, -1]], [-60], (0, 60), domain=pyo.Integers)
    with ThreadPoolExecutor(2) as pool:
        front = m.front.solve(points="all", executor=pool)
    assert_same_rows(front.points, [(k, 60 - k) for k in range(61)])
    assert max(others) == 1
