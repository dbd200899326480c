"""Constraints in which every number is residue, and constraints in a very small unit."""

import math
import warnings

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_setopt as so

LEFT_OUT = r"covered\[\d+\].*left out"
SUN_AND_LOAD = math.sin(math.pi), 30 * math.sin(math.pi)


def cooling(amount=1.0, top=100, dusk=SUN_AND_LOAD, sense=">="):
    """Panels and purchases cover a load that follows the sun. The front is 30, 30 to 90, 0."""
    m = pyo.ConcreteModel()
    m.area, m.bought = (pyo.Var(bounds=(0, top and top * amount)) for _ in range(2))
    m.covered = pyo.ConstraintList()
    for sun in (0.5, 1.0, 0.5):
        m.covered.add(sun * m.area + m.bought >= 30 * sun * amount)
    supply, load = dusk[0] * m.area, dusk[1] * amount
    m.covered.add(supply == load if sense == "==" else supply >= load)
    return m


def front_of(m, solver=None):
    m.front = so.EfficientEnumerator(objectives=[3 * m.area + m.bought, m.bought])
    return m.front.solve(solver)


@pytest.mark.filterwarnings("ignore:All numbers")
@pytest.mark.parametrize("seed", range(30))
def test_a_row_of_residue_changes_no_front(seed, solver):
    rng = np.random.default_rng(seed)
    amount, top = 10.0 ** rng.integers(-6, 6), [100, None, 1e9][rng.integers(3)]
    sun, load = np.sin(math.pi * rng.integers(1, 12, 2)) * rng.choice([-1, 1], 2)
    dusk = float(sun), 30 * float(load) * (rng.random() < 0.8)
    front = front_of(cooling(amount, top, dusk, rng.choice([">=", "=="])), solver)
    assert front.status == "complete"
    np.testing.assert_allclose(front.points / amount, [[30, 30], [90, 0]], atol=1e-8)


@pytest.mark.filterwarnings("ignore:All numbers")
@pytest.mark.parametrize("amount", [1e-6, 1, 1e3, 1e6])
def test_residue_for_a_load_without_any_supply(amount):
    front = front_of(cooling(amount, dusk=(0.0, 30 * math.sin(math.pi))))
    np.testing.assert_allclose(front.points / amount, [[30, 30], [90, 0]], atol=1e-8)


def test_the_user_is_told_at_their_own_line():
    with pytest.warns(UserWarning, match=LEFT_OUT) as caught:
        front_of(cooling())
    assert caught[0].filename == __file__


@pytest.mark.parametrize("unit", [1e-15, 3 * 1e-17, 1.602176634e-19, 1e-30])
def test_a_row_in_a_typed_unit_is_kept(unit):
    with pytest.warns(UserWarning, match=r"covered\[4\].*kept"):
        front = front_of(cooling(dusk=(unit, 20 * unit)))
    np.testing.assert_allclose(front.points, [[70, 10], [90, 0]], atol=1e-8)


def test_residue_in_vast_amounts_is_pointed_out():
    with pytest.warns(UserWarning, match=r"covered\[4\].*kept"):
        front_of(cooling(1e9))


@pytest.mark.parametrize(
    ("amount", "dusk", "first"),
    [
        (1, (math.pi * 1e-9, 20 * math.pi * 1e-9), [70, 10]),
        (1e10, (math.pi * 1e-13, 20 * math.pi * 1e-13), [70, 10]),
        (1, (math.sin(math.pi), 0), [30, 30]),
    ],
)
def test_small_units_and_harmless_rows_get_no_warning(amount, dusk, first):
    with warnings.catch_warnings(action="error"):
        front = front_of(cooling(amount, dusk=dusk))
    np.testing.assert_allclose(front.points / amount, [first, [90, 0]], atol=1e-8)


def test_a_row_of_residue_cuts_nothing_from_a_feasible_set():
    m = cooling()
    with pytest.warns(UserWarning, match=LEFT_OUT):
        points = so.feasible_set(m, [m.area, m.bought]).points
    np.testing.assert_allclose(points, [[0, 30], [0, 100], [30, 0], [100, 0], [100, 100]])


def test_a_row_of_residue_gives_no_big_m():
    m = cooling(top=1e6, dusk=(-math.sin(math.pi), -30 * math.sin(math.pi)))
    m.room = pyo.Constraint(expr=m.area + m.bought <= 80)
    m.far = so.PolyhedralGauge(vector=[m.area - 20, 0], gauge=so.Gauge.l1(2))
    m.goal = pyo.Objective(expr=m.far.expr, sense=pyo.maximize)
    pyo.TransformationFactory("setopt.reformulate").apply_to(m)
    pyo.SolverFactory("highs").solve(m)
    assert pyo.value(m.goal) == pytest.approx(60)


@pytest.mark.filterwarnings("ignore:All numbers")
def test_a_term_is_outdated_when_a_row_of_residue_gets_a_load():
    m = pyo.ConcreteModel()
    m.load_at_dusk = pyo.Param(initialize=30 * math.sin(math.pi), mutable=True)
    m.plant = cooling(dusk=(math.sin(math.pi), m.load_at_dusk))
    m.plant.deactivate()
    costs = so.feasible_set(m.plant, [3 * m.plant.area + m.plant.bought])
    m.gap = so.SetScalarization(A=costs, B=so.Polyhedron.from_points([[0]]), relation="lower")
    m.goal = pyo.Objective(expr=m.gap.expr)
    pyo.TransformationFactory("setopt.reformulate").apply_to(m)
    pyo.SolverFactory("highs").solve(m)
    assert pyo.value(m.goal) == pytest.approx(30)
    m.load_at_dusk = 5
    with pytest.raises(so.SetOptError, match="reformulate"):
        pyo.SolverFactory("highs").solve(m)
