"""Energy models whose profiles are residue in most periods, and whose variables have no bounds."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_setopt as so

WEIGHTS = np.array([[1, 0], [0, 1], [1, 1], [1, 3], [3, 1], [1, 17], [17, 1]])


def dispatch(seed, amount=1, capacity=1, top=None, residue=0):
    """Solar power, a plant, purchases and maybe a store and a line, drawn from the seed."""
    rng, noise = np.random.default_rng(seed), np.random.default_rng([seed, 1])
    periods = range(rng.integers(2, 7))

    def profile(share):
        values = rng.integers(1, 6, len(periods)) * (rng.random(len(periods)) < share)
        return np.where(values, values, residue * noise.uniform(0, 5, len(periods))).tolist()

    sun, demand, price, least = map(profile, (0.4, 0.5, 0.7, 0.15))
    least = np.round(least).tolist()  # as written, the least residue would switch the plant on
    sun[-1], demand[0] = 3, 2
    has_store, has_line, is_built, is_switched = rng.random(4) < [0.6, 0.5, 0.5, 0.3]
    m = pyo.ConcreteModel()
    for name in ("solar", "bought", "made", "spilt", "charged", "drawn", "stored"):
        m.add_component(name, pyo.Var(periods, bounds=(0, top)))
    m.size = pyo.Var(["solar", "store", "line"], domain=pyo.NonNegativeReals)
    m.on, m.rows = pyo.Var(periods, domain=pyo.Binary), pyo.ConstraintList()
    size = {name: amount / capacity * variable for name, variable in m.size.items()}
    m.size["solar"].setub(3 * capacity)
    cost = sum(int(rng.integers(1, 4)) * variable / capacity for variable in m.size.values())
    for t in periods:
        supply = m.solar[t] + m.bought[t] + m.made[t] - m.spilt[t]
        m.rows.add(m.solar[t] <= sun[t] * (size["solar"] if is_built else amount))
        m.rows.add(m.made[t] >= least[t] * amount)
        if has_store:
            supply += m.drawn[t] - m.charged[t]
            before = m.stored[(t - 1) % len(periods)]
            m.rows.add(m.stored[t] == before + 0.75 * m.charged[t] - m.drawn[t])
            m.rows.add(m.stored[t] <= size["store"])
        if has_line:
            m.rows.add(m.solar[t] <= size["line"])
        if is_switched:
            m.rows.add(m.made[t] <= 1000 * amount * m.on[t])
            cost += 2 * m.on[t]
        m.rows.add(supply == demand[t] * amount)
        cost += ((price[t] + 1) * m.bought[t] + 3 * m.made[t]) / amount
    m.cost = pyo.Expression(expr=cost)
    m.co2 = pyo.Expression(expr=sum(2 * m.bought[t] + m.made[t] for t in periods) / amount)
    return m


def plain_minima(seed):
    m, minima = dispatch(seed), []
    m.goal = pyo.Objective()
    for a, b in WEIGHTS.tolist():
        m.goal.set_value(a * m.cost + b * m.co2)
        pyo.SolverFactory("highs").solve(m, options={"mip_rel_gap": 0})
        minima.append(pyo.value(m.goal))
    return minima


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(12))
def test_units_bounds_and_residue_change_no_front(seed):
    expected, rng = plain_minima(seed), np.random.default_rng([seed, 2])
    for amount in (1e-6, 1.0, 3e5, 1e9, 1e10):
        capacity, top = amount / rng.choice([1, 1, 1000]), [None, 1e9 * amount][rng.integers(2)]
        m = dispatch(seed, amount, capacity, top, residue=1e-16)
        m.front = so.EfficientEnumerator(objectives=[m.cost, m.co2])
        front = m.front.solve(points="extreme")
        assert front.status == "complete"
        assert (front.points @ WEIGHTS.T).min(axis=0) == pytest.approx(expected, abs=1e-6)


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(12))
def test_negative_residue_is_read_as_zero_on_request(seed):
    m = dispatch(seed, residue=-1e-16)
    m.front = so.EfficientEnumerator(objectives=[m.cost, m.co2], zero_tolerance=1e-12)
    points = m.front.solve(points="extreme").points
    assert (points @ WEIGHTS.T).min(axis=0) == pytest.approx(plain_minima(seed), abs=1e-6)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6, 1e10])
@pytest.mark.parametrize("top", [math.inf, 1e9])
def test_a_capacity_for_a_profile_that_is_mostly_residue(unit, top):
    profile = [*(abs(math.sin(k * math.pi)) for k in range(1, 7)), 1, 0.5]
    m = pyo.ConcreteModel()
    m.made = pyo.Var(range(8), bounds=lambda _, t: (0, 3 * unit * profile[t]))
    m.line = pyo.Var(bounds=(0, top * unit))
    m.fits = pyo.Constraint(range(8), rule=lambda m, t: m.made[t] <= m.line)
    m.front = so.EfficientEnumerator(objectives=[m.line, -sum(m.made.values())])
    expected = [[0, 0], [1.5, -3], [3, -4.5]]
    front = m.front.solve(zero_tolerance=1e-12 * unit)
    np.testing.assert_allclose(front.points / unit, expected, atol=1e-9)


@pytest.mark.parametrize("has_line", [False, True])
def test_a_criterion_in_periods_that_only_the_objectives_give_a_size(has_line):
    amount, capacity = 1e10, 1e-5
    m = pyo.ConcreteModel()
    m.bought, m.made, m.sold = (pyo.Var(range(3), domain=pyo.NonNegativeReals) for _ in range(3))
    m.size, m.rows = pyo.Var(range(3), domain=pyo.NonNegativeReals), pyo.ConstraintList()
    m.size[0].setub(3 * capacity)
    for t, demand in enumerate([0, 2, 0]):
        m.rows.add(m.bought[t] + m.made[t] - m.sold[t] == demand * amount)
        if has_line:
            m.rows.add(m.bought[t] <= amount / capacity * m.size[2])
    bought, made = sum(m.bought.values()), sum(m.made.values())
    cost = sum(m.size.values()) / capacity + (6 * bought + 3 * made) / amount
    m.front = so.EfficientEnumerator(objectives=[1e4 * cost, 1e8 * (2 * bought + made) / amount])
    best = m.front.optimize(made - 2 * bought)
    assert (best.status, best.value) == ("optimal", pytest.approx(2 * amount))


@pytest.mark.parametrize("unit", [1, 1e6, 1e10])
def test_a_blend_whose_only_limit_is_the_amount(unit):
    m = pyo.ConcreteModel()
    m.x, m.total = pyo.Var(range(3), domain=pyo.NonNegativeReals), pyo.Var()
    m.sum = pyo.Constraint(expr=m.total == sum(m.x.values()))
    m.amount = pyo.Constraint(expr=m.total >= 5 * unit)
    m.pure = pyo.Constraint(expr=-math.sin(math.pi) * m.x[0] + 3 * m.x[1] + 2 * m.x[2] <= 0)
    m.front = so.EfficientEnumerator(objectives=[4 * m.x[0] + m.x[1], 2 * m.x[0] + m.x[2]])
    np.testing.assert_allclose(m.front.solve().points / unit, [[20, 10]])


@pytest.mark.parametrize("unit", [1, 1e4, 1e9])
def test_a_store_in_a_feasible_set_charges_when_the_demand_is_residue(unit):
    m = pyo.ConcreteModel()
    m.panels, m.store = pyo.Var(bounds=(0, 4 * unit)), pyo.Var(bounds=(0, 4 * unit))
    m.day = b = pyo.Block()
    b.made, b.stored, b.used, b.bought, b.spare = (pyo.Var(bounds=(0, None)) for _ in range(5))
    b.sun = pyo.Constraint(expr=b.made <= m.panels)
    b.noon = pyo.Constraint(expr=b.made - b.stored + b.spare >= math.sin(math.pi) * unit)
    b.room = pyo.Constraint(expr=b.stored <= m.store)
    b.loss = pyo.Constraint(expr=b.used == b.stored / 2)
    b.night = pyo.Constraint(expr=b.used + b.bought >= unit)
    b.deactivate()
    purchases = so.feasible_set(b, [(b.bought + 3 * b.spare) / unit])
    m.gap = so.SetScalarization(A=purchases, B=so.Polyhedron.from_points([[0]]), relation="lower")
    m.front = so.EfficientEnumerator(objectives=[(m.panels + m.store) / unit, m.gap.expr])
    assert m.front.solve().points == pytest.approx(np.array([[0, 1], [4, 0]]), abs=1e-9)
