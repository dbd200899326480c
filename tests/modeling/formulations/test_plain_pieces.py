"""The direct route for plain terms, against the general one and against their true values."""

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_setopt as so
from pyomo_setopt.modeling.formulations import formulator
from tests.modeling.common import optimum, reformulate


def model(seed):
    rng = np.random.default_rng(seed)
    size, kind = int(rng.integers(1, 4)), str(rng.choice(["inf", "sup"]))
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2), bounds=(-3, 4))
    x, points = list(m.x.values()), rng.integers(-4, 5, (2, 3, size))
    moving = [
        so.Polyhedron.from_points(points[0] + rng.integers(-2, 3, (3, size, 2)) @ x),
        so.Polyhedron.box(points[0, 0], points[0, 0] + 2) + rng.integers(1, 3, (size, 2)) @ x,
    ][seed % 2]
    other = so.Polyhedron.from_points(points[1]) + rng.integers(0, 2, (size, 2)) @ x
    relation = int(rng.choice([1, 3, 5]))
    A, B = (moving, other) if (relation == 5) == (kind == "inf") else (other, moving)
    direction = rng.integers(1, 4, size)
    m.term = so.SetScalarization(A=A, B=B, relation=relation, kind=kind, direction=direction)
    sign = 1 if kind == "inf" else -1
    m.goal = pyo.Objective(expr=sign * m.term.expr + rng.uniform(-1, 1, 2) @ x)
    return m


def test_both_routes_have_the_same_optimum(monkeypatch):
    direct, taken = formulator.plain_pieces, []

    def counted(*arguments):
        taken.append(direct(*arguments))
        return taken[-1]

    for seed in range(60):
        values = []
        for route in (counted, lambda *_: None):
            monkeypatch.setattr(formulator, "plain_pieces", route)
            values.append(optimum(reformulate(model(seed)), "highs"))
        assert values[0] == pytest.approx(values[1], abs=1e-9), seed
    assert sum(pieces is not None for pieces in taken) > 40
