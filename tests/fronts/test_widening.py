"""Models that are infeasible only by the rounding of their data."""

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_setopt as so
from tests.models import linear


def thirds(share, domain=pyo.Reals):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(range(3), bounds=(0, share)), pyo.Var(bounds=(0, 1), domain=domain)
    m.whole = pyo.Constraint(expr=sum(m.x.values()) == 1)
    m.idle = pyo.Constraint(expr=m.x[0] + m.y <= 5)
    m.front = so.EfficientEnumerator(objectives=[m.x[0] + m.y, -m.y])
    return m


@pytest.mark.sweep
@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
@pytest.mark.parametrize("points", ["extreme", "all", 2])
def test_only_the_row_that_misses_is_widened_and_named(any_solver, domain, points):
    m = thirds(0.3333333333, domain)
    front = m.front.solve(any_solver, points)
    np.testing.assert_allclose(front.points, [[0.3333333333, 0], [1.3333333333, -1]], atol=1e-12)
    assert front.message.endswith("widened: whole")
    assert m.whole.ub == 1


def test_the_choices_say_so_too():
    front = thirds(0.3333333333).front
    for best in (front.lexicographic(), front.compromise(), front.optimize(front.model().y)):
        assert best.status == "optimal"
        assert "widened: whole" in best.message


def test_a_larger_miss_is_infeasible(any_solver):
    assert thirds(0.33333333).front.solve(any_solver).status == "infeasible"


def test_a_big_m_excuses_nothing(solver):
    m = linear([[1, 0], [0, 1]], [[1, 1e9]], [1e9 + 0.5], {0: (0.6, 1), 1: (1, 1)})
    m.x[1].domain = pyo.Integers
    assert m.front.solve(solver).status == "infeasible"


def test_a_sum_of_whole_numbers_is_exact(solver):
    m = linear([[1, 0], [0, 1]], [[-4e10, -6e10]], [-1e11 - 1], (0, 1), domain=pyo.Binary)
    assert m.front.solve(solver).status == "infeasible"
