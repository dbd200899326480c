"""Efficient vertices and faces against brute force, and regions of weights against their LPs."""

import matplotlib.pyplot as plt
import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_setopt as so
from benchmarks.instances import packing
from tests.helpers import assert_same_rows
from tests.models import is_efficient, linear, random_knapsack, random_lp, vertices


def test_the_example_of_armand_and_malivert(solver):
    m = linear([[-1, -1, -0.25], [1, 1, 1.5]], [[1, 1, 1], [2, 2, 1], [1, -1, 0]], [3, 4, 0])
    corners = [[0, 0, 0], [0, 2, 0], [1, 1, 0]]
    assert len(m.front.solve(solver).points) == 2
    assert m.front.efficient_vertices(solver=solver).tolist() == corners
    assert m.front.efficient_faces(solver=solver) == [so.Polyhedron.from_points(corners)]


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(48))
def test_against_every_vertex(seed, solver):
    C, A, b = random_lp(seed)
    m = linear(C, A, b)
    expected = np.array([x for x in vertices(A, b) if is_efficient(x, C, A, b)])
    assert_same_rows(m.front.efficient_vertices(solver=solver), expected)
    faces = m.front.efficient_faces(solver=solver)
    assert all(is_efficient(face.points.mean(axis=0), C, A, b) for face in faces)
    assert all(sum(face.includes(other) for face in faces) == 1 for other in faces)
    for x in (expected[:, None] + expected).reshape(-1, A.shape[1])[::3] / 2:
        x = x * (np.abs(x) > 1e-12)
        assert any(face.contains(x) for face in faces) == is_efficient(x, C, A, b)


def test_the_columns_are_all_variables_in_their_order():
    m = pyo.ConcreteModel()
    m.idle, m.b, m.held, m.a = (pyo.Var(bounds=(0, 1)) for _ in range(4))
    m.held.fix(0.5)
    m.sum = pyo.Constraint(expr=m.a + 2 * m.b >= m.held)
    m.front = so.EfficientEnumerator(objectives=[m.a, m.b])
    expected = [[idle, b, 0.5, a] for idle in (0, 1) for b, a in ((0, 0.5), (0.25, 0))]
    assert m.front.efficient_vertices().tolist() == expected
    m.idle.bounds = None, None
    with pytest.raises(so.ModelError, match="holds a line"):
        m.front.efficient_vertices()


def test_what_is_too_large_or_no_lp_is_refused():
    rng = np.random.default_rng(0)
    for m, cause in (
        (linear(np.ones((2, 301))), "300 variables"),
        (linear(np.eye(2, 40), bounds=(0, 1)), "vertices on one face"),
        (packing(rng, 4, 40, 80), "extreme points"),
        (random_knapsack(0)[0], "integer variables"),
    ):
        with pytest.raises(so.SetOptError, match=cause):
            m.front.efficient_vertices()


@pytest.mark.parametrize("seed", range(8))
def test_each_weight_lies_in_the_region_of_its_optimum(seed):
    front = packing(rng := np.random.default_rng(seed), 2 + seed % 3, 6, 10).front.solve()
    weights, regions = rng.dirichlet(np.ones(len(front.names)), 30), front.weight_regions
    holders = np.array([region.contains(weights) for region in regions])
    assert np.array_equal(
        holders, np.arange(len(regions))[:, None] == (weights @ front.points.T).argmin(axis=1)
    )
    if len(front.names) == 3:
        assert sum(region.project([0, 1]).volume for region in regions) == pytest.approx(0.5)
    if len(front.names) <= 3:
        assert len(front.plot_weights().collections[0].get_paths()) == len(front.points)
        plt.close("all")
