"""A quick slice of the campaign, and a check of its exact LP solver."""

import numpy as np
import pytest
from scipy.optimize import linprog

from tests.campaign import cases, exact
from tests.conftest import installed

CASES_A_JOB = 6


@pytest.mark.sweep
@pytest.mark.parametrize("job", cases.jobs())
@pytest.mark.parametrize("solver", cases.SOLVERS)
def test_a_slice_of_the_campaign(job, solver):
    installed({"glpsol": "glpk"}.get(solver, solver))
    for number in range(CASES_A_JOB):
        if cases.solver_of(number) == solver:
            assert cases.verdict(job, 0, number) == ("right", ""), f"{job}:{number}"


def test_the_exact_lp_solver_agrees_with_linprog():
    rng = np.random.default_rng(0)
    for _ in range(300):
        m, n = rng.integers(1, 8), rng.integers(1, 4)
        rows, limits = rng.integers(-2, 3, (m, n)), rng.integers(-2, 5, m)
        cost = rng.integers(-2, 3, n)
        peer = linprog(cost, rows, limits, bounds=(None, None), options={"presolve": False})
        value, x = exact.minimize(cost, rows, limits)
        assert float(value) == pytest.approx({0: peer.fun, 2: np.inf, 3: -np.inf}[peer.status])
        assert x is None or ((rows @ x <= limits).all() and cost @ x == value)
