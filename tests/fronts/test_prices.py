"""Rates against finite differences and reference duals, and the suffixes that `load` fills."""

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

import pyomo_setopt as so
from examples.unit_commitment import unit_commitment
from tests.fronts.test_parts import disc
from tests.models import linear, random_knapsack, random_lp

NAN = np.nan


def with_suffixes(m):
    m.dual, m.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    return m


@pytest.mark.parametrize("points", [None, 5])
@pytest.mark.parametrize("seed", range(12))
def test_rates_against_finite_differences(seed, points):
    C, A, b = random_lp(seed)
    front = linear(C, A, b).front.solve(points=points)
    for side, step in (("better", -1e-5), ("worse", 1e-5)):
        for y, rate in zip(front.points, front.rates(0, 1, side), strict=True):
            moved = y[1:] + step * (np.arange(1, len(y)) == 1)
            tight = {"primal_feasibility_tolerance": 1e-10}
            peer = linprog(C[0], np.vstack([A, C[1:]]), [*b, *moved], options=tight)
            expected = (y[0] - peer.fun) / step if peer.success else NAN
            assert rate == pytest.approx(expected, rel=1e-3, abs=1e-3, nan_ok=True)


def test_a_corner_has_a_rate_on_each_side_also_in_a_file(tmp_path):
    m = linear([[1, 0], [0, -1]], [[-1, -2], [-2, -1]], [-6, -6], (0, 6))
    m.f[1].sense = pyo.maximize
    m.front.solve().save(tmp_path / "front.json")
    for front in (so.read_front(tmp_path / "front.json"), m.front.solve(within={0: (None, 9)})):
        np.testing.assert_allclose(front.rates("f[0]", "f[1]"), [0.5, 2, NAN])
        np.testing.assert_allclose(front.rates(0, 1, "worse"), [0, 0.5, 2])
        np.testing.assert_allclose(front.rates(1, 0), [NAN, 2, 0.5])
    assert front.knee() == 1
    assert m.front.solve(within={0: (None, 1)}).rates(0, 1)[-1] == pytest.approx(0.5)
    with pytest.raises(so.InputError, match="two different objectives"):
        front.rates(0, 0)


@pytest.mark.sweep
@pytest.mark.parametrize("name", ["urbs-24", "heat-720", "urbs-72", "storage-2190"])
def test_rates_against_the_duals_of_a_plain_loop(name, data):
    m = so.read_model(data / "energy" / f"{name}.mop.gz")
    rows = np.loadtxt(data / "energy" / f"{name}.points")[1:-1]
    link = so.fronts.contents_of(front := m.front.solve(points=2)).link
    solutions = so.fronts.contents_of(front).stored[:1] * len(rows)
    np.testing.assert_allclose(link.rates(rows[:, :2], solutions, 0, 1, -1), rows[:, 2], rtol=1e-6)


def test_rates_of_a_convex_model():
    front = disc().front.solve(points=7)
    slopes = (front.points[:, 1] / front.points[:, 0])[1:-1]
    np.testing.assert_allclose(front.rates("a", "b")[1:-1], slopes, rtol=1e-3)
    assert np.isnan(front.rates("a", "b")[-1]) and front.knee() == 3


def test_rates_of_a_milp_are_those_of_its_segments():
    front = unit_commitment([430, 760], hours=8).front.solve()
    rates, checked = front.rates(0, 1, "worse"), 0
    for (first, last), (_, is_closed) in zip(front.segments, front.closed, strict=True):
        if is_closed:  # its point has this segment's integers
            (place,) = np.flatnonzero((front.points == last).all(axis=1))
            assert rates[place] == pytest.approx((last - first)[0] / (first - last)[1])
            checked += 1
    assert checked
    assert np.isnan(random_knapsack(0, 2, 6)[0].front.solve().rates(0, 1)).all()


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
@pytest.mark.parametrize("is_copied", [False, True])
def test_load_gives_the_duals_of_the_epsilon_model(sense, is_copied):
    m = with_suffixes(pyo.ConcreteModel())
    m.made = pyo.Var(range(4), bounds=(0, 70))
    m.demand = pyo.Constraint(expr=sum(m.made.values()) == 100)
    m.wind = pyo.Constraint(expr=m.made[2] >= 5)
    m.cost = pyo.Objective(
        expr=sense * np.dot([30, 50, 90, 200], list(m.made.values())), sense=sense
    )
    m.co2 = pyo.Expression(expr=0.9 * m.made[0] + 0.4 * m.made[1])
    plain = m.clone()
    if is_copied:
        m.far = so.PolyhedralGauge(gauge=so.Gauge.l1(1), vector=[m.made[0] - 50])
        m.near = pyo.Constraint(expr=m.far.expr <= 90)
    m.front = so.EfficientEnumerator(objectives=[m.cost, m.co2])
    m.front.solve(points=6).load(1 if sense == pyo.minimize else -2)
    plain.cap = pyo.Constraint(expr=plain.co2 <= m.co2())
    pyo.SolverFactory("highs").solve(plain)
    for name in ("demand", "wind"):
        assert m.dual[m.component(name)] == pytest.approx(plain.dual[plain.component(name)])
    assert m.dual[m.demand] != 0 != m.dual[m.wind]
    assert [m.rc[x] for x in m.made.values()] == pytest.approx(
        [plain.rc[x] for x in plain.made.values()]
    )


def test_load_gives_the_multiplier_of_a_convex_constraint():
    m = with_suffixes(disc())
    m.front.solve(points=5).load(1)
    assert m.dual[m.ball] == pytest.approx(1 / (2 * m.y[0].value), rel=1e-3)


def test_prices_of_a_milp_are_those_with_its_integers_fixed():
    m = with_suffixes(unit_commitment([430, 760], hours=8))
    m.goal = pyo.Objective(expr=m.cost)
    assert so.solve(m).status == "optimal"
    prices = [m.dual[row] for row in m.balance.values()]
    for on in m.on.values():
        on.domain = pyo.Reals
        on.fix()
    pyo.SolverFactory("highs").solve(m)
    assert prices == pytest.approx([m.dual[row] for row in m.balance.values()])
