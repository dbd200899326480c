"""Thread pools, process pools and a Dask cluster give the serial result."""

import multiprocessing
import os
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import distributed
import numpy as np
import pytest

import pyomo_setopt as so
from pyomo_setopt.fronts.nondominated.enumeration import Enumeration
from pyomo_setopt.workers import Workers
from tests.conftest import installed
from tests.fronts.extreme.test_search import rounded_lp
from tests.helpers import assert_same_rows
from tests.models import random_knapsack

SPAWN = multiprocessing.get_context("spawn")


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.fixture(params=["threads", "processes", "dask"])
def executor(request):
    if request.param == "dask":
        yield request.getfixturevalue("client")
        return
    with (
        ThreadPoolExecutor(3)
        if request.param == "threads"
        else ProcessPoolExecutor(2, SPAWN) as pool
    ):
        yield pool


@pytest.mark.sweep
def test_the_result_equals_the_serial_one(executor):
    knapsack = random_knapsack(0)[0]
    runs = [
        (knapsack, {}),
        (knapsack, {"points": "all", "solver": "glpk"}),
        (rounded_lp(), {"tolerance": 5e-3}),
    ]
    for m, options in runs:
        serial, shared = m.front.solve(**options), m.front.solve(executor=executor, **options)
        assert (shared.status, shared.gap) == (serial.status, pytest.approx(serial.gap))
        assert_same_rows(shared.points, serial.points)
    sets = [so.Polyhedron.from_points(p) for p in np.random.default_rng(0).normal(size=(6, 4, 2))]
    assert so.compare(sets, 3, executor=executor) == pytest.approx(so.compare(sets, 3))
    assert so.minimal_sets(sets, 5, executor=executor) == so.minimal_sets(sets, 5)


class Counter:
    def __init__(self):
        self.calls = 0

    def __call__(self, argument):
        self.calls += 1
        return self.calls


@pytest.mark.sweep
def test_each_worker_keeps_one_copy_of_the_task(executor):
    with Workers(Counter(), executor) as workers:
        assert workers.map(range(40)).count(1) <= workers.slots


def end_worker_once(marker):
    """Make the fifth MILP of some worker end its process, if `marker` is still there to take."""
    from pyomo_setopt.solvers import Session

    minimize = Session.minimize

    def deadly(session, *arguments, **options):
        if session.solves == 4:
            try:
                os.remove(marker)
                os._exit(1)
            except FileNotFoundError:
                pass
        return minimize(session, *arguments, **options)

    Session.minimize = deadly


@pytest.mark.sweep
@pytest.mark.parametrize("points", ["extreme", "all"])
@pytest.mark.parametrize("kind", ["dask", "processes"])
def test_a_lost_worker_costs_no_points(kind, points, request, tmp_path, monkeypatch):
    monkeypatch.setattr(Enumeration, "suits", lambda whole, rows: False)
    marker = tmp_path / "alive"
    marker.touch()
    m = random_knapsack(5)[0]
    if kind == "dask":
        client = request.getfixturevalue("client")
        client.wait_for_workers(2)
        client.run(end_worker_once, marker)
        front = m.front.solve("highs", points, executor=client)
    else:
        with ProcessPoolExecutor(2, SPAWN, end_worker_once, (marker,)) as pool:
            front = m.front.solve("highs", points, executor=pool)
    assert not marker.exists()
    assert front.status == "complete"
    assert np.array_equal(front.points, m.front.solve(points=points).points)


def test_threads_with_a_solver_that_runs_as_a_program():
    m, name = random_knapsack(1, 3, 6)[0], installed("cbc").name
    with ThreadPoolExecutor(3) as pool:
        assert_same_rows(
            m.front.solve(name, "all", executor=pool).points, m.front.solve(points="all").points
        )


def test_a_closed_executor_is_refused(client):
    closed, pool = (
        distributed.Client(client.scheduler.address, set_as_default=False),
        ThreadPoolExecutor(),
    )
    closed.close()
    pool.shutdown()
    for executor, cause in ((closed, "Dask client is closed"), (pool, "after shutdown")):
        with pytest.raises(so.SetOptError, match=f"takes no work.*{cause}"):
            random_knapsack(0)[0].front.solve(points="all", executor=executor)


def test_work_that_cannot_travel():
    lock = threading.Lock()
    with (
        ProcessPoolExecutor(1, SPAWN) as pool,
        pytest.raises(so.SetOptError, match="cannot be sent"),
    ):
        so.extreme_points(lambda w: (w, lock), 2, executor=pool)


@pytest.mark.sweep
def test_a_local_function_reaches_the_workers(executor):
    outcomes = [(0, 5), (1, 1), (5, 0)]
    front = so.extreme_points(lambda w: (min(outcomes, key=w.dot), None), 2, executor=executor)
    assert_same_rows(front.points, outcomes)
