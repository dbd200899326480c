"""The dense tableau that takes over from HiGHS while only the costs change."""

from unittest import mock

import numpy as np
import pytest
from scipy.optimize import linprog

from pyomo_setopt.solvers import open_session
from pyomo_setopt.solvers.back_ends import Highs, tableau
from pyomo_setopt.solvers.programs import LinearProgram
from tests import models


def program(rng, rows=8, columns=14, open_share=0.0):
    """Feasible and degenerate, with equations, ranges, and fixed and free variables."""
    matrix = rng.integers(-3, 4, (rows, columns)) * (rng.random((rows, columns)) < 0.5)
    x = rng.integers(-2, 3, columns)
    below, above = rng.choice([0, 0, 2, np.inf], (2, rows))
    room = np.where(rng.random((2, columns)) < open_share, np.inf, rng.integers(0, 4, (2, columns)))
    return matrix, matrix @ x - below, matrix @ x + above, x - room[0], x + room[1]


def reference(cost, matrix, low, high, lower, upper):
    limits = np.concatenate([high, -low])
    rows, used = np.vstack([matrix, -matrix]), np.isfinite(limits)
    bounds, options = np.column_stack([lower, upper]), {"presolve": False}
    peer = linprog(cost, rows[used], limits[used], bounds=bounds, options=options)
    return {0: peer.fun, 3: -np.inf}[peer.status]


def counted_runs():
    return mock.patch.object(Highs, "run", autospec=True, side_effect=Highs.run)


@pytest.mark.sweep
@pytest.mark.parametrize("open_share", [0, 0.3])
@pytest.mark.parametrize("seed", range(6))
def test_changing_costs_against_linprog(seed, open_share):
    rng = np.random.default_rng(seed)
    plain = matrix, low, high, lower, upper = program(rng, open_share=open_share)
    rows, units = 10.0 ** (seed % 2 * rng.integers(-4, 8, (2, len(lower))))
    rows = rows[: len(low)]
    given = matrix * rows[:, None] / units, low * rows, high * rows, lower * units, upper * units
    session = open_session(LinearProgram.build(*given))
    with counted_runs() as runs:
        for cost in rng.integers(-5, 6, (40, len(lower))):
            found = session.minimize(cost / units)
            assert found.value == pytest.approx(reference(cost, *plain), abs=1e-9)
            if len(found.x):
                activity = matrix @ (found.x / units)
                assert (low - 1e-10 <= activity).all() and (activity <= high + 1e-10).all()
    assert open_share or runs.call_count < 15


def test_new_limits_and_rows_reach_the_next_solves():
    rng = np.random.default_rng(0)
    matrix, low, high, lower, upper = program(rng)
    session = open_session(LinearProgram.build(matrix, low, high, lower, upper))
    for change in range(4):
        for cost in rng.normal(size=(12, len(lower))):
            expected = reference(cost, matrix, low, high, lower, upper)
            found = session.minimize(cost)
            assert found.value == pytest.approx(expected)
        if change % 2:
            low, high = low - 1, high + 1
            session.set_row_bounds(range(len(low)), low, high)
        else:
            row = rng.integers(-3, 4, (1, len(lower)))
            session.add_rows(row, upper=row @ found.x)
            matrix, low = np.vstack([matrix, row]), np.append(low, -np.inf)
            high = np.append(high, row @ found.x)


@pytest.mark.parametrize("fault", ["gives up", "stops early", "spoils its point"])
def test_a_tableau_that_fails_changes_no_front(fault, monkeypatch):
    rng = np.random.default_rng(1)
    rows = rng.integers(1, 20, (8, 16))
    m = models.linear(-rng.integers(1, 30, (3, 16)), rows, rows.sum(axis=1))
    expected = m.front.solve("glpk").points
    assert len(expected) > 20 and m.front.solve().points == pytest.approx(expected)
    if fault == "gives up":
        monkeypatch.setattr(tableau, "_SPARE_PIVOTS", 2 - tableau._PIVOTS_A_ROW * len(rows))
    elif fault == "stops early":
        monkeypatch.setattr(tableau, "_FALLS", -np.inf)
    else:
        point = tableau.Tableau.point
        monkeypatch.setattr(tableau.Tableau, "point", lambda self: 1.001 * point(self))
    front = m.front.solve()
    assert front.status == "complete" and front.points == pytest.approx(expected)
