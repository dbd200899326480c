"""`within=`, `max_rate=` and `start=`, against the whole front cut by hand."""

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_setopt as so
from benchmarks.energy_models import capacities
from examples.unit_commitment import unit_commitment
from tests.helpers import assert_same_rows
from tests.models import base, is_nondominated, linear, random_knapsack, random_lp, three_regions

A, B = "f[0]", "f[1]"


def disc():
    m = pyo.ConcreteModel()
    m.y = pyo.Var([0, 1], bounds=(-2, 2))
    m.ball = pyo.Constraint(expr=m.y[0] ** 2 + m.y[1] ** 2 <= 1)
    m.front = so.EfficientEnumerator(objectives={"a": m.y[0], "b": m.y[1]})
    return m


@pytest.mark.parametrize("seed", range(8))
def test_all_points_inside_limits_on_either_side(seed, solver):
    m, _, outcomes = random_knapsack(seed, 2 + seed % 2, 9)
    whole = np.unique(outcomes[is_nondominated(outcomes)], axis=0)
    low, high = np.quantile(whole[:, 0], 0.2), np.quantile(whole[:, 1], 0.8)
    front = m.front.solve(solver, within={A: (low, None), B: (None, high)})
    assert front.status == "complete"
    assert np.array_equal(front.points, whole[(whole[:, 0] >= low) & (whole[:, 1] <= high)])


@pytest.mark.parametrize("seed", range(8))
def test_a_rate_bounds_the_trade_off_against_every_other_outcome(seed):
    m, _, outcomes = random_knapsack(seed, 2 + seed % 2, 9)
    whole, rate = np.unique(outcomes[is_nondominated(outcomes)], axis=0), 0.75
    extra = whole[:, None] - whole  # [i, j]: what i has more than j
    loses = (extra[..., 0] >= -rate * extra[..., 1]) & (extra[..., 1] < 0)
    loses &= (extra[..., 2:] >= 0).all(axis=2)
    assert np.array_equal(m.front.solve(max_rate={(A, B): rate}).points, whole[~loses.any(axis=1)])


def test_corners_of_an_lp_with_a_maximised_objective():
    m = linear([[1, 0], [0, -1]], [[-1, -2], [-2, -1]], [-6, -6], (0, 6))
    m.f[1].sense = pyo.maximize
    front = m.front.solve(within={A: (None, 4), B: (-4, None)})
    assert_same_rows(front.points, [[1, -4], [2, -2], [4, -1]])
    np.testing.assert_allclose(front.ranges, [3, 3])
    assert_same_rows(m.front.solve(max_rate={(A, B): 1}).points, [[0, -6], [2, -2]])
    filtered = m.front.solve(within={A: (1, None)})
    assert_same_rows(filtered.points, [[2, -2], [6, 0]])
    assert "leaves out 1 corners" in filtered.message
    assert m.front.compromise(within={A: (None, 1)}).point == pytest.approx([0.5, -5])
    assert m.front.compromise(within={A: (4, None)}).point == pytest.approx([5, -0.5])
    assert m.front.compromise(max_rate={(A, B): 1}).point == pytest.approx([1, -4])


def test_a_limit_beyond_the_rate_leaves_nothing():
    front = base().front.solve(max_rate={(A, B): 1}, within={B: (None, 0.5)})
    assert (front.status, len(front.points)) == ("complete", 0)


def test_limits_that_no_solution_meets_are_named():
    front = base().front.solve(within={A: (None, 0.5), B: (None, 0.5)})
    assert front.status == "infeasible" and "within['f[0]']" in front.message


def test_the_segments_of_a_frontier_are_cut_at_the_limits():
    m = three_regions()
    front = m.front.solve(within={"a": (-0.5, None), "b": (-0.75, None)})
    np.testing.assert_allclose(front.segments, [[[-0.5, 0.5], [0.75, -0.75]]])
    assert_same_rows(front.points, front.segments[0])
    front.load_segment(0, 0.4)
    assert [m.y[0].value, m.y[1].value] == pytest.approx([0, 0], abs=1e-12)


@pytest.mark.parametrize(
    "within", [{"a": (-0.8, -0.3)}, {"a": (-0.8, None), "b": (-(0.91**0.5), 1)}]
)
def test_all_spread_points_go_to_the_part(within):
    front = disc().front.solve(points=6, within=within)
    assert len(front.points) == 6 and front.relative_gap < 0.13
    np.testing.assert_allclose(front.points[[0, -1], 0], [-0.8, -0.3], atol=1e-5)
    np.testing.assert_allclose(np.hypot(*front.points.T), 1, atol=1e-6)


def test_a_rate_and_a_limit_on_nonlinear_objectives():
    end = disc().front.solve(points=3, max_rate={("a", "b"): 0.75}).points[-1]
    np.testing.assert_allclose(end, [-0.8, -0.6], atol=1e-4)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 9))
    m.front = so.EfficientEnumerator(objectives={"a": m.x**2, "b": (m.x - 3) ** 2})
    end = m.front.solve(points=3, within={"a": (None, 4)}).points[-1]
    np.testing.assert_allclose(end, [4, 1], atol=1e-5)


def test_the_gap_of_a_filtered_spread_holds_in_its_part():
    m, _, outcomes = random_knapsack(2, 3, 12)
    whole = outcomes[is_nondominated(outcomes)]
    least = np.quantile(whole[:, 0], 0.3)
    front = m.front.solve(points=8, within={A: (least, None)})
    rises = (front.points[:, None] - whole[whole[:, 0] >= least]) / front.ranges
    assert (front.points[:, 0] >= least).all()
    assert rises.max(axis=2).min(axis=0).max() <= front.relative_gap < np.inf


def test_a_far_end_does_not_take_the_points(data):
    m = so.read_model(data / "energy" / "heat-720.mop.gz")
    front = m.front.solve(points=10)
    assert (front.points[:, 0] < 2 * front.points[0, 0]).sum() >= 4
    assert (np.abs(np.diff(front.points, axis=0)) < 0.23 * front.ranges).all()
    cheap = m.front.solve(points=5, max_rate={(0, 1): 500})
    assert cheap.rates(0, 1, "worse")[-1] <= 500 <= cheap.rates(0, 1)[-1]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"within": [1, 2]}, "must be a dictionary"),
        ({"within": {"c": (0, 1)}}, "not one of"),
        ({"within": {A: 3}}, "must be a pair"),
        ({"within": {A: (2, 1)}}, "leaves no value"),
        ({"within": {A: (np.nan, 1)}}, "NaN"),
        ({"max_rate": {A: 3}}, "pair of two objectives"),
        ({"max_rate": {(A, B): 0}}, "positive number"),
        ({"max_rate": {(A, B): 2, (B, A): 0.5}}, "contradict"),
        ({"start": 3}, "start must be a front"),
    ],
)
def test_bad_arguments(options, cause):
    with pytest.raises(so.InputError, match=cause):
        base().front.solve(**options)


def test_a_saved_part_resumes_only_as_that_part(tmp_path):
    m, within = base(), {A: (None, 1)}
    m.front.solve(within=within).save(path := tmp_path / "part.json")
    assert m.front.solve(within=within, resume=path).points[-1] == pytest.approx([1, 0.5])
    with pytest.raises(so.InputError, match="other limits"):
        m.front.solve(resume=path)
    assert_same_rows(m.front.solve(start=path).points, m.front.solve().points)


@pytest.mark.parametrize("seed", range(4))
def test_zooming_in_from_a_whole_front_costs_less(seed):
    for m in (random_knapsack(seed, 3, 10)[0], linear(*random_lp(seed + 20))):
        whole = m.front.solve("glpk")
        within = {A: (None, np.quantile(whole.points[:, 0], 0.8))}
        cold, warm = (m.front.solve("glpk", within=within, start=s) for s in (None, whole))
        assert warm.status == "complete" and warm.solves <= cold.solves
        assert_same_rows(warm.points, cold.points)


def test_spread_points_of_the_same_model_keep_their_places():
    m = capacities(0, 24)
    coarse = m.front.solve(points=9)
    within = {"cost": (None, coarse.points[4, 0])}
    cold, warm = (m.clone().front.solve(points=9, within=within, start=s) for s in (None, coarse))
    assert warm.solves < cold.solves and len(warm.points) == 9
    assert warm.relative_gap < 1.5 * cold.relative_gap


@pytest.mark.parametrize("points", ["all", "extreme", 5])
def test_the_front_of_a_changed_model_is_only_a_start(points):
    earlier = unit_commitment([760], hours=8).front.solve(points=points)
    m = unit_commitment([700], hours=8)
    assert_same_rows(
        m.front.solve(points=points, start=earlier).points,
        m.front.solve(points=points).points,
        1e-6,
    )
    m, _, outcomes = random_knapsack(1, 3, 9)
    front = m.front.solve(start=random_knapsack(2, 3, 9)[0].front.solve())
    assert np.array_equal(front.points, np.unique(outcomes[is_nondominated(outcomes)], axis=0))
