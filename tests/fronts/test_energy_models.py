"""Cost against CO2 in LPs that urbs and oemof.solph wrote, beside an epsilon loop's points."""

import logging

import numpy as np
import pytest

import pyomo_setopt as so


@pytest.mark.sweep
@pytest.mark.parametrize("name", ["urbs-24", "heat-720"])
def test_ten_points_need_no_second_try_and_fit_the_reference(data, name, caplog):
    caplog.set_level(logging.INFO, "pyomo_setopt.solvers")
    front = so.read_model(data / "energy" / f"{name}.mop.gz").front.solve(points=10)
    assert (front.status, len(front.points), caplog.messages) == ("approximate", 10, [])
    cost, co2, rate = np.loadtxt(data / "energy" / f"{name}.points").T
    # Each reference point's dual gives a line below the front, and their chords lie above it.
    ours, order = front.points, np.argsort(co2)
    below = (cost - rate * (ours[:, 1:] - co2)).max(axis=1)
    above = np.interp(ours[:, 1], co2[order], cost[order], left=np.inf)
    assert (below <= ours[:, 0] * (1 + 1e-7)).all()
    assert (ours[:, 0] <= above * (1 + 1e-7)).all()
