"""Cost against CO2 for a unit commitment: its exact frontier, and 20 points with a proven gap."""

import math

import pyomo.environ as pyo

import pyomo_setopt as so

# least and most MW; EUR a MWh, an hour on and a start; t of CO2 a MWh; least hours on
PLANTS = {
    "lignite": (200, 450, 24, 1800, 12000, 1.10, 6),
    "coal": (120, 350, 36, 1200, 7000, 0.85, 4),
    "gas": (100, 400, 58, 900, 3500, 0.37, 2),
    "turbine": (20, 150, 88, 250, 400, 0.58, 1),
    "biomass": (60, 180, 97, 700, 1500, 0.04, 3),
}


def unit_commitment(demand, plants=PLANTS, hours=1):
    """`demand` is in MW, for periods of this many hours."""
    m = pyo.ConcreteModel()
    periods = range(len(demand))
    m.output = pyo.Var(plants, periods, bounds=(0, None))
    m.on = pyo.Var(plants, periods, domain=pyo.Binary)
    m.start = pyo.Var(plants, periods, bounds=(0, 1))
    m.balance = pyo.Constraint(periods, rule=lambda m, t: sum(m.output[:, t]) == demand[t])
    m.rules = pyo.ConstraintList()
    cost = co2 = 0
    for p, (least, most, fuel, idle, start, rate, stay) in plants.items():
        for t in periods:
            m.rules.add(m.output[p, t] >= least * m.on[p, t])
            m.rules.add(m.output[p, t] <= most * m.on[p, t])
            m.rules.add(m.start[p, t] >= m.on[p, t] - (m.on[p, t - 1] if t else 0))
            recent = range(max(0, t + 1 - math.ceil(stay / hours)), t + 1)
            m.rules.add(sum(m.start[p, s] for s in recent) <= m.on[p, t])
            cost += hours * (fuel * m.output[p, t] + idle * m.on[p, t]) + start * m.start[p, t]
            co2 += hours * rate * m.output[p, t]
    m.cost, m.co2 = pyo.Expression(expr=cost), pyo.Expression(expr=co2)
    m.front = so.EfficientEnumerator(objectives={"cost in EUR": m.cost, "CO2 in t": m.co2})
    return m


if __name__ == "__main__":
    m = unit_commitment([430, 760, 640], hours=8)
    exact, few = m.front.solve(points="all"), m.front.solve(points=20)
    print(exact, few, sep="\n")
    exact.load_segment(0, 0.5)
    print(f"halfway along the first segment: {m.cost():,.0f} EUR and {m.co2():,.0f} t")
    print("the cleanest plan runs", [key for key, on in few.solutions[-1][m.on].items() if on])
    ax = few.plot(label="20 points")
    exact.plot(ax, label="exact frontier", markersize=3)
    ax.figure.savefig("unit_commitment.png", dpi=110)
