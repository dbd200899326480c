"""Hypervolume and distance against grids and LPs, and the tables of named decisions."""

import itertools

import matplotlib.pyplot as plt
import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

import pyomo_setopt as so
from pyomo_setopt.fronts.indicators import Attained, distance, hypervolume
from tests.models import base, linear, random_knapsack, three_regions


def attained(points, is_convex):
    size = points.shape[1]
    return Attained(points + 0.0, np.zeros((0, 2, size)), np.zeros((0, size)), is_convex)


def rise(points, y, is_convex):
    """The least g with a point, or a mixture, at most y + g."""
    if not is_convex:
        return (points - y).max(axis=1).min()
    count = len(points)
    rows, bounds = np.column_stack([points.T, -np.ones(len(y))]), [(0, 1)] * count + [(None, None)]
    return linprog([0] * count + [1], rows, y, [[1] * count + [0]], [1], bounds).fun


@pytest.mark.parametrize("size", [2, 3, 4])
def test_the_hypervolume_of_points_counts_their_cells(size):
    front = random_knapsack(size, size, 6)[0].front.solve()
    corner = np.quantile(front.points, 0.8, axis=0).round() + 1
    cells = np.array(list(itertools.product(*map(np.arange, front.points.min(axis=0), corner))))
    assert front.hypervolume(corner) == pytest.approx(
        (front.points <= cells[:, None]).all(axis=2).any(axis=1).sum()
    )


def test_segments_and_faces_count():
    front = base().front.solve()
    assert front.hypervolume([2, 2]) == pytest.approx(4 - 4 / 3)
    assert front.hypervolume({"f[1]": 1, "f[0]": 1}) == pytest.approx(1 / 6)
    assert front.hypervolume([0.5, 0.5]) == front.hypervolume([-1, 9]) == 0
    simplex = linear(np.eye(3), [[-1, -1, -1]], [-1]).front.solve()
    assert simplex.hypervolume([1, 1, 2]) == pytest.approx(2 - 1 / 6)
    # Above the diagonal, and the two triangles that the other regions add below it.
    assert three_regions().front.solve().hypervolume([4, 4]) == pytest.approx(32 + 2 + 2)


@pytest.mark.parametrize("is_convex", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_hypervolumes_in_the_plane_against_a_prism(seed, is_convex):
    points = np.random.default_rng(seed).integers(0, 12, (7, 2))
    raised = attained(np.column_stack([points, np.zeros(7)]), is_convex)
    expected = hypervolume(raised, np.array([8.5, 7, 1]))
    assert hypervolume(attained(points, is_convex), np.array([8.5, 7])) == pytest.approx(expected)


@pytest.mark.parametrize("convex", list(itertools.product([False, True], repeat=2)))
@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize("seed", range(3))
def test_distances_against_mixtures_on_a_grid(seed, size, convex):
    rng = np.random.default_rng(seed)
    ours, theirs = rng.integers(0, 9, (5, size)), rng.integers(0, 9, (3, size))
    shares = [s for s in itertools.product(range(61), repeat=2) if sum(s) <= 60]
    grid = np.column_stack([shares, 60 - np.sum(shares, axis=1)]) @ theirs / 60
    is_gridded = convex == (False, True)
    expected = max(rise(ours, y, convex[0]) for y in (grid if is_gridded else theirs))
    found = distance(attained(ours, convex[0]), attained(theirs, convex[1]), np.ones(size))
    assert expected - 1e-9 <= found <= expected + 0.14 * is_gridded + 1e-9


def test_a_spread_lies_within_its_gap_of_the_frontier():
    m = three_regions()
    exact, few = m.front.solve(), m.front.solve(points=5)
    assert exact.distance(few) == pytest.approx(0, abs=1e-9) == exact.distance(exact)
    assert 0 < few.distance(exact) <= few.relative_gap
    with pytest.raises(so.InputError, match="same objectives"):
        exact.distance(base().front.solve())


def test_tables_and_plots_of_named_decisions(tmp_path):
    m = base()
    m.fixed, m.idle = pyo.Var(initialize=5), pyo.Var()
    m.fixed.fix()
    m.total = pyo.Expression(expr=m.x[0] + m.x[1] ** 2 + m.fixed)
    front = m.front.solve()
    m.fixed.value, m.x[0].value = 7, 9
    table = front.to_dataframe(solutions={"made": m.x, "=sum": m.total, "idle": m.idle})
    assert list(table)[2:] == ["made[0]", "made[1]", "=sum", "idle"]
    np.testing.assert_allclose(table["=sum"], [9, 5 + 10 / 9, 7])
    assert table["idle"].isna().all()
    assert (m.fixed.value, m.x[0].value, m.x[1].value) == (7, 9, None)
    front.save(tmp_path / "front.json")
    so.read_front(tmp_path / "front.json").to_csv(
        tmp_path / "t.csv", solutions=[m.x[1], 2 * m.x[0]]
    )
    assert (tmp_path / "t.csv").read_text().splitlines()[:2] == [
        "f[0],f[1],x[1],expression 2",
        "0.0,2.0,2.0,0.0",
    ]
    last = front.plot(solutions=[m.x[0], m.total], along="f[1]")
    assert [ax.get_ylabel() for ax in last.figure.axes] == ["x[0]", "total"]
    np.testing.assert_allclose(last.lines[0].get_xydata(), table[["f[1]", "=sum"]][::-1])
    plt.close("all")
    for bad, cause in (
        ("x", "must be True or False"),
        ([m.rows], "no variable"),
        ([m.idle], "in no objective"),
    ):
        with pytest.raises(so.InputError, match=cause):
            front.to_dataframe(solutions=bad)
