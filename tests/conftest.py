"""Fixtures for solvers and reference data, and the share of the sweeps that runs."""

import os
import zlib
from collections import defaultdict
from pathlib import Path

import pyomo.environ as pyo
import pytest
from pyomo.contrib.appsi.base import SolverFactory as AppsiFactory
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory
from pyomo.contrib.solver.solvers.gurobi.gurobi_direct_base import GurobiDirectBase

from tests.helpers import want_kernels

want_kernels()
os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # for the workers, which fill every core


def pytest_collection_modifyitems(config, items):
    """Keep every n-th case of each sweep, in a fixed order, unless particular tests are named."""
    is_everything = config.args_source is pytest.Config.ArgsSource.TESTPATHS
    if config.option.keyword or not is_everything:
        return
    sweeps, stride = defaultdict(list), int(os.environ.get("SETOPT_STRIDE", "12"))
    for item in sorted(items, key=lambda item: zlib.crc32(item.name.encode())):
        if item.get_closest_marker("sweep"):
            sweeps[item.function].append(item)
    left_out = {item for cases in sweeps.values() for k, item in enumerate(cases) if k % stride}
    config.hook.pytest_deselected(items=list(left_out))
    items[:] = [item for item in items if item not in left_out]


def installed(name):
    """A Pyomo solver object. A missing one skips the test, or fails it in CI.

    "new:NAME" and "appsi:NAME" come from the factories of pyomo.contrib.solver and of appsi.
    """
    family, _, name = name.rpartition(":")
    factory = {"": pyo.SolverFactory, "new": NewFactory, "appsi": AppsiFactory}[family]
    solver = factory(name) if name in factory else None
    if solver is None or not (solver.available() if family else solver.available(False)):
        end = pytest.fail if os.environ.get("SETOPT_REQUIRE_SOLVERS") else pytest.skip
        end(f"the solver {name} is not installed")
    return solver


@pytest.fixture(scope="session", autouse=True)
def gurobi_stays_open():
    """Pyomo counts a client too few for each persistent object that the tests leave unused."""
    GurobiDirectBase._num_gurobipy_env_clients += 2**30


@pytest.fixture(params=["highs", "glpk"])
def solver(request):
    """A `solver=` argument for each in-process back end."""
    return request.param


@pytest.fixture(params=["highs", "glpk", "glpsol", "cbc"])
def any_solver(request):
    """A `solver=` argument for HiGHS, GLPK both ways, and CBC."""
    if request.param in ("highs", "glpk"):
        return request.param
    return installed({"glpsol": "glpk"}.get(request.param, request.param))


@pytest.fixture(params=["highs", "glpk", "cbc"])
def pyomo_solver(request):
    """A Pyomo solver object, for solving a whole model as a user does."""
    return installed(request.param)


@pytest.fixture(scope="session")
def data():
    """The folder of other people's reference files, named by SETOPT_DATA."""
    folder = os.environ.get("SETOPT_DATA")
    if not folder:
        pytest.skip("SETOPT_DATA does not name a folder of reference data")
    return Path(folder)
