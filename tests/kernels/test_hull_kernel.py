"""The hull kernel against the vertices of the feasible set, and what happens when it fails."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

import pyomo_setopt as so
from benchmarks.instances import assignment, packing
from pyomo_setopt import kernels
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.fronts import Chain, LinearSubproblems, Packed, Settings, VectorProgram
from pyomo_setopt.fronts.extreme import dense_search, find_extreme_points
from pyomo_setopt.solvers.programs import LinearProgram
from tests.helpers import assert_same_rows
from tests.models import random_lp, vertices


@pytest.mark.sweep
@pytest.mark.parametrize("block", range(16))
def test_against_brute_force(block):
    """Each point is a vertex's outcome, and each facet touches the outcomes and holds them all."""
    for seed in range(64 * block, 64 * block + 64):
        (C, A, b), rng = random_lp(seed), np.random.default_rng(seed)
        outcomes = vertices(A, b) @ C.T
        rows, columns, units = (10.0 ** rng.integers(0, 9, n) for n in (*A.shape, len(C)))
        program = LinearProgram.build(A * rows[:, None] / columns, -np.inf, b * rows, 0)
        problem = VectorProgram(program, C * units[:, None] / columns, np.zeros(len(C)))
        cone = so.Cone.orthant(len(C))
        image = find_extreme_points(LinearSubproblems(problem, cone.normals), cone, Settings())
        expected = so.Polyhedron.from_points(np.round(outcomes, 13), cone.rays)
        points, normals = image.points / units, image.normals * units
        assert image.status == "complete", seed
        assert (np.abs(points[:, None] - outcomes).max(axis=2).min(axis=1) < 1e-9).all(), seed
        least = (outcomes @ normals.T).min(axis=0)
        assert (np.abs(least - image.offsets) < 1e-9 * normals.sum(axis=1)).all(), seed
        for vertex in expected.points:
            if np.abs(points - vertex).max(axis=1).min() > 1e-9:  # rounding has made it a vertex
                sums = [[1] * len(points)]
                assert linprog([0] * len(points), points.T, vertex + 1e-9, sums, [1]).success, seed


@pytest.mark.parametrize("q", [2, 3, 5])
def test_degenerate_assignments_against_all_permutations(q):
    m = assignment(np.random.default_rng(q), q, 5, most=6)
    C = so.modeling.compiling.compile_goal(
        so.modeling.enumerator.task_of(m.front).goal
    ).problem.costs
    outcomes = np.array(
        [C[:, 5 * np.arange(5) + p].sum(axis=1) for p in itertools.permutations(range(5))]
    )
    front = m.front.solve()
    assert front.certified
    assert_same_rows(front.points, so.Polyhedron.from_points(outcomes, np.eye(q)).points)


def wrong_duals(lp, hull, log):
    log.duals[::3] *= 0.5


def wrong_point(lp, hull, log):
    log.points[1] *= 1.001


def wrong_tableau(lp, hull, log):
    lp.upper[lp.basic] *= 1.01


@pytest.mark.parametrize("harm", [wrong_duals, wrong_point, wrong_tableau])
def test_nothing_of_the_kernel_is_believed(harm, monkeypatch):
    m, kernel = packing(np.random.default_rng(0), 3, 10, 20), kernels.load("hull", Deadline())
    search = kernel.search

    def harmed(lp, hull, log, pivots):
        end = search(lp, hull, log, 20)
        harm(lp, hull, log)
        return end

    monkeypatch.setattr(kernel, "search", harmed)
    assert_same_rows(m.front.solve().points, m.front.solve("glpk").points)


def test_the_general_search_goes_on_from_a_hull_that_is_half_done(monkeypatch):
    m = packing(np.random.default_rng(1), 4, 10, 20)
    monkeypatch.setattr(dense_search, "_MOST_POINTS", 30)
    monkeypatch.setattr(dense_search, "_LOGGED_NUMBERS", 0)
    front, peer = m.front.solve(), m.front.solve("highs")
    assert_same_rows(front.points, peer.points)
    assert len(front.facets) == len(peer.facets)


def test_ctrl_c_keeps_the_points_so_far(monkeypatch):
    m, checked = packing(np.random.default_rng(1), 3, 20, 40), dense_search.DenseSearch._checked
    whole = m.front.solve()

    def interrupted(search, *counts):
        if search.solves > 50:
            raise KeyboardInterrupt
        return checked(search, *counts)

    monkeypatch.setattr(dense_search, "_LOGGED_NUMBERS", 0)
    monkeypatch.setattr(dense_search.DenseSearch, "_checked", interrupted)
    front = m.front.solve()
    assert front.status == "stopped" and 10 < len(front.points) < len(whole.points)
    assert np.abs(front.points[:, None] - whole.points).max(axis=2).min(axis=1).max() < 1e-8


def test_a_chain_keeps_solutions_in_the_room_of_their_changes():
    rng, chain, x = np.random.default_rng(0), Chain(), np.ones(1000)
    given, kept = [], []
    for _ in range(1000):
        x[rng.integers(1000, size=2)] = rng.integers(3, size=2)
        given.append(x.copy())
        kept.append(chain.shared(Packed(x)))
    assert np.array_equal([solution.unpacked() for solution in kept], given)
    assert sum({id(s.values.base): s.values.base.size for s in kept}.values()) < 10_000
