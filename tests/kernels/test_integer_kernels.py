"""Both integer kernels against brute force in Python's own integers."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_setopt as so
from benchmarks.instances import bins, knapsack
from pyomo_setopt.fronts import Settings, VectorProgram
from pyomo_setopt.fronts.nondominated import Enumeration, Lattice, branch_and_bound, find_all_points
from pyomo_setopt.solvers import Session, Solver
from pyomo_setopt.solvers.programs import LinearProgram
from tests.models import integer_instance, is_nondominated, random_knapsack


def drawn(seed):
    """Coefficients of 1 to 8 digits, often a few large ones apart by ones, and tight rows."""
    rng = np.random.default_rng(seed)
    n, q, m = rng.integers(3, 10), rng.integers(2, 5), rng.integers(0, 5)
    lower = rng.integers(-2, 2, n) * (rng.random() < 0.4)
    upper = lower + rng.integers(0, 4, n) if n < 7 else lower + 1

    def numbers(count):
        top = 10 ** rng.integers(0, 9, (count, 1))
        near = rng.integers(-2, 3, (count, n)) * (top // 2) + rng.integers(-1, 2, (count, n))
        return np.where(rng.random((count, 1)) < 0.5, near, rng.integers(-top, top + 1, (count, n)))

    C, A = numbers(q), numbers(m) * (rng.random((m, n)) < 0.8)
    every = np.array(list(itertools.product(*map(range, lower, upper + 1))))
    high = A @ every[rng.integers(len(every))] - (rng.random(m) < 0.15)
    low = np.where(rng.random(m) < 0.2, high, -np.inf)
    feasible = every[((every @ A.T <= high) & (every @ A.T >= low)).all(axis=1)]
    unit = np.where(rng.random(m) < 0.3, 0.01, 1.0)  # rows in decimals
    program = LinearProgram.build(A * unit[:, None], low * unit, high * unit, lower, upper, True)
    return VectorProgram(program, C + 0.0, np.zeros(q)), np.unique(feasible @ C.T, axis=0)


@pytest.mark.sweep
@pytest.mark.parametrize("block", range(16))
@pytest.mark.parametrize("kernel", ["zones", "enumeration"])
def test_against_brute_force(kernel, block, monkeypatch):
    if kernel == "zones":
        monkeypatch.setattr(Enumeration, "suits", lambda whole, rows: False)
    monkeypatch.setattr(  # the facets are no work of these kernels
        "pyomo_setopt.fronts.nondominated.search.find_extreme_points",
        lambda *_: so.fronts.Image.without_facets(so.Status.COMPLETE, None, 1, []),
    )
    certified = 0
    for seed in range(100 * block, 100 * block + 100):
        problem, outcomes = drawn(seed + 10**6 * (kernel == "zones"))
        cone = so.Cone.orthant(len(problem.costs))
        image = find_all_points(problem, cone, Lattice.of(problem, cone, []), Solver(), Settings())
        found = [image.findings.points[place].tolist() for place in image.chosen]
        assert image.status == ("complete" if len(outcomes) else "infeasible"), seed
        assert sorted(found) == outcomes[is_nondominated(outcomes)].tolist(), seed
        certified += image.certified
    assert certified >= 80


def test_a_finished_front_needs_no_solver_and_says_so(monkeypatch):
    m, _, outcomes = random_knapsack(3, 2, 12)
    assert not m.front.solve("glpk").certified
    m.total = pyo.Var()  # an integer through its equation
    m.sums = pyo.Constraint(expr=m.total == sum(m.x.values()))
    monkeypatch.setattr(Session, "minimize", None)
    with ThreadPoolExecutor(2) as pool:
        for front in (m.front.solve(), m.front.solve(executor=pool)):
            assert front.certified and "certified" in repr(front)
            assert np.array_equal(
                front.points, np.unique(outcomes[is_nondominated(outcomes)], axis=0)
            )


def test_zones_that_the_kernel_cannot_finish_go_to_the_solver(monkeypatch):
    m = bins(np.random.default_rng(0), 3, 8)
    expected = m.front.solve().points
    monkeypatch.setattr(branch_and_bound, "_SECOND", 1e4)
    front = m.front.solve()
    assert front.status == "complete" and not front.certified
    assert np.array_equal(front.points, expected)


def test_a_stopped_front_holds_only_nondominated_points():
    m = knapsack(np.random.default_rng(0), 3, 120)
    front = m.front.solve(time_limit=0.3)
    assert front.status == "stopped" and not front.certified
    for point in front.points[:: 1 + len(front.points) // 3]:
        best = m.front.compromise(point, solver="highs")
        assert best.point.tolist() == point.tolist()


@pytest.mark.parametrize("name", ["2kp100", "assignment-3x10"])
def test_published_fronts(name, data):
    m, given = integer_instance(data / "integer" / f"{name}.json")
    front = m.front.solve()
    assert front.certified and front.points.tolist() == sorted(given["nondominated"])
