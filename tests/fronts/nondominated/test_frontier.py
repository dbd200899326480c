"""Exact frontiers of two objectives. The campaign holds them to brute force in any units."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_setopt as so
from pyomo_setopt.fronts.nondominated.slices import Window
from tests import models
from tests.helpers import assert_same_rows, excess_over

SEGMENTS = [[[-4, 4], [-3, 3]], [[-1, 1], [1, -1]], [[3, -3], [4, -4]]]
CLOSED = [[True, False], [False, False], [False, True]]
POINTS = [[-4, 4], [-3, 1], [1, -3], [4, -4]]


def require_the_three_regions(front):
    assert (front.status, front.kind, front.relative_gap) == ("complete", "all", 0)
    assert front.segments == pytest.approx(np.array(SEGMENTS))
    assert front.closed.tolist() == CLOSED
    assert front.points == pytest.approx(np.array(POINTS))


@pytest.mark.sweep
def test_segments_points_and_open_ends(any_solver):
    m = models.three_regions()
    front = m.front.solve(any_solver, points="all")
    require_the_three_regions(front)
    front.load_segment(1, 0.25)
    assert [m.y[0].value, m.y[1].value, m.use[0].value] == pytest.approx([-0.5, 0.5, 1])
    assert "4 nondominated points and 3 segments" in repr(front)
    for index, share in [(3, 0), (0, 1.5), (0, "half"), (0.5, 0)]:
        with pytest.raises(so.InputError):
            front.load_segment(index, share)


def test_an_lp_has_the_segments_between_its_extreme_points():
    front = models.base().front.solve(points="all")
    assert front.points == pytest.approx(models.BASE_POINTS)
    assert front.segments == pytest.approx(models.BASE_POINTS[[[0, 1], [1, 2]]])
    assert front.closed.all()


def test_a_maximised_objective():
    m = models.three_regions()
    m.gain = pyo.Objective(expr=-m.y[0], sense=pyo.maximize)
    m.turned = so.EfficientEnumerator(objectives=[m.gain, m.y[1]])
    front = m.turned.solve(points="all")
    assert front.segments == pytest.approx(np.array(SEGMENTS)[::-1, ::-1] * [-1, 1])
    assert front.closed.tolist() == np.array(CLOSED)[::-1, ::-1].tolist()


def test_three_objectives_without_a_lattice_point_to_a_count():
    with pytest.raises(so.ModelError, match="points=N"):
        models.base(C=[[1, 0], [0, 1], [1, -1]]).front.solve(points="all")


@pytest.mark.parametrize("objectives", [2, 3])
def test_a_term_on_integer_data_in_an_objective(objectives):
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], bounds=(0, 3), domain=pyo.Integers)
    sites = np.array([[0, 0], [3, 1], [1, 3]])[:objectives]
    m.far = so.PolyhedralGauge(
        range(objectives),
        gauge=so.Gauge.regular(6),
        vector=lambda m, i: [m.x[0] - sites[i, 0], m.x[1] - sites[i, 1]],
    )
    m.front = so.EfficientEnumerator(objectives=[far.expr for far in m.far.values()])
    grid = np.indices([4, 4]).reshape(2, -1).T
    outcomes = np.round([so.Gauge.regular(6)(grid - site) for site in sites], 10).T
    front = m.front.solve(points="all")
    assert front.status == "complete" and not len(front.segments)
    assert_same_rows(front.points, np.unique(outcomes[models.is_nondominated(outcomes)], axis=0))


@pytest.mark.sweep
@pytest.mark.parametrize("name", ["bomip-20", "facilities-16"])
def test_nowhere_worse_than_the_published_frontier(name, data):
    front = so.read_model(data / "mixed" / f"{name}.mop").front.solve(points="all")
    assert front.status == "complete"
    assert excess_over(front, np.loadtxt(data / "mixed" / f"{name}.points")) < 1e-5
    if name == "bomip-20":
        lefts, rights = front.segments[:, :, 0].T
        assert len(front.segments) == 23
        assert np.abs(lefts[:, None] - [-318.785714, -302.785714]).min(axis=0).max() < 1e-5
        widest = (lefts[1:] - rights[:-1]).argmax()
        assert [rights[widest], lefts[widest + 1]] == pytest.approx([-200.768519, -170.635185])


@pytest.mark.sweep
@pytest.mark.parametrize("windows", range(4))
def test_a_stopped_run_has_a_proven_gap_and_resumes(windows, monkeypatch, tmp_path):
    m, answer, calls = models.three_regions(), Window.answer, iter(range(windows))

    def failing(*arguments):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return answer(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(Window, "answer", failing)
        front = m.front.solve(points="all")
    assert front.status == "stopped"
    assert excess_over(front, [*POINTS, [0, 0]]) <= front.relative_gap + 1e-9 < np.inf
    front.save(tmp_path / "run.json")
    require_the_three_regions(m.front.solve(points="all", resume=tmp_path / "run.json"))


def test_workers_share_the_pieces():
    with ThreadPoolExecutor(3) as pool:
        require_the_three_regions(models.three_regions().front.solve(points="all", executor=pool))


@pytest.mark.sweep
def test_the_best_efficient_solution_may_not_be_attained(solver):
    m = models.three_regions()
    assert m.front.nadir(solver=solver) == pytest.approx([4, 4])
    best = m.front.optimize((m.y[0] - 1) ** 2 + (m.y[1] - 1) ** 2, solver=solver)
    assert (best.status, best.attained, best.value) == ("optimal", True, pytest.approx(2))
    best = m.front.optimize((m.y[0] + 2) ** 2 + (m.y[1] - 3) ** 2, solver=solver)
    assert (best.status, best.attained) == ("approximate", False)
    assert best.bound <= 1 + 1e-9 and best.value == pytest.approx(1, abs=1e-4)
    assert m.y[0].value < -3 and "not attained" in repr(best)
    weakly = m.front.optimize((m.y[0] + 2) ** 2 + (m.y[1] - 1) ** 2, weak=True, solver=solver)
    assert (weakly.attained, weakly.value) == (True, pytest.approx(0, abs=1e-6))


@pytest.mark.sweep
@pytest.mark.parametrize(("least", "most", "highest"), [(-3, -1.5, 1), (-2.5, 0, 1), (1, 2, -3)])
def test_a_restriction_leaves_out_open_ends(least, most, highest, pyomo_solver):
    m = models.three_regions()
    m.front.restrict()
    m.y[0].bounds = least, most
    m.goal = pyo.Objective(expr=m.y[1], sense=pyo.maximize)
    pyomo_solver.solve(m)
    assert m.y[1].value == pytest.approx(highest, abs=1e-3)
