"""A unit commitment and a capacity LP with storage, drawn from a seed, as cost against CO2."""

import numpy as np
import pyomo.environ as pyo

import pyomo_setopt as so
from examples.unit_commitment import PLANTS, unit_commitment


def commitment(seed, copies=2):
    """24 hours, with several plants of each kind whose data differ by up to a fifth."""
    rng = np.random.default_rng(seed)
    plants = {
        f"{kind}{copy}": (*(np.array(given[:-1]) * rng.uniform(0.8, 1.2, 6)).tolist(), given[-1])
        for kind, given in PLANTS.items()
        for copy in range(copies)
    }
    shape = 0.42 - 0.16 * np.cos(2 * np.pi * (np.arange(24) - 3) / 24) + rng.normal(0, 0.02, 24)
    return unit_commitment((shape * sum(plant[1] for plant in plants.values())).tolist(), plants)


def capacities(seed, hours=2190):
    """Wind, sun, gas, coal and a battery, built and run to meet an hourly demand."""
    rng, clock = np.random.default_rng(seed), np.arange(hours)
    gusts = np.convolve(rng.normal(size=hours + 23), np.ones(24) / 24**0.5, "valid")
    clouds = rng.uniform(0.3, 1, hours // 24 + 1)[clock // 24]
    yields = {
        "wind": np.clip(0.35 + 0.25 * gusts, 0, 1),
        "sun": np.maximum(0, -np.cos(2 * np.pi * clock / 24)) * clouds,
        "gas": np.ones(hours),
        "coal": np.ones(hours),
    }
    demand = 1000 - 250 * np.cos(2 * np.pi * (clock - 2) / 24) + rng.normal(0, 40, hours)
    yearly = {"wind": 130e3, "sun": 55e3, "gas": 50e3, "coal": 140e3, "power": 20e3, "store": 18e3}
    fuel, rates = {"gas": 70, "coal": 22}, {"gas": 0.4, "coal": 0.9}
    m, times = pyo.ConcreteModel(), range(hours)
    m.built = pyo.Var(list(yearly), bounds=(0, None))
    m.built["wind"].ub, m.built["sun"].ub, m.built["store"].ub = 5000, 6000, 20000
    m.made = pyo.Var(list(yields), times, bounds=(0, None))
    m.charge, m.release, m.level = (pyo.Var(times, bounds=(0, None)) for _ in range(3))
    m.rules = pyo.ConstraintList()
    for t in times:
        for kind, shares in yields.items():
            m.rules.add(m.made[kind, t] <= float(shares[t]) * m.built[kind])
        m.rules.add(sum(m.made[k, t] for k in yields) + m.release[t] - m.charge[t] == demand[t])
        m.rules.add(
            m.level[t] == m.level[(t - 1) % hours] + 0.92 * m.charge[t] - m.release[t] / 0.92
        )
        m.rules.add(m.charge[t] + m.release[t] <= m.built["power"])
        m.rules.add(m.level[t] <= m.built["store"])
    running = sum(price * m.made[kind, t] for kind, price in fuel.items() for t in times)
    building = sum(price * hours / 8760 * m.built[kind] for kind, price in yearly.items())
    m.cost = pyo.Expression(expr=building + running)
    m.co2 = pyo.Expression(
        expr=sum(r * m.made[kind, t] for kind, r in rates.items() for t in times)
    )
    m.front = so.EfficientEnumerator(objectives={"cost": m.cost, "CO2": m.co2})
    return m
