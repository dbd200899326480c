"""Capacities chosen now, with cost against emissions traded off later.

A budget buys coal, gas and biomass capacity. Each design leaves a set of pairs of running cost
and CO2 to choose from. A plain front names designs that attain its points, which may waste options.
"""

import pyomo.environ as pyo

import pyomo_setopt as so

DEMAND, BUDGET = 100, 230
PLANTS = {  # the price of a unit of capacity; the cost and the CO2 of a unit of output
    "coal": (1.6, 2, 9),
    "gas": (1.5, 4, 4),
    "biomass": (1.7, 9, 1),
}

m = pyo.ConcreteModel()
m.size = pyo.Var(list(PLANTS), bounds=(0, DEMAND))
m.budget = pyo.Constraint(expr=sum(PLANTS[p][0] * m.size[p] for p in PLANTS) <= BUDGET)

m.later = pyo.Block()
m.later.output = output = pyo.Var(list(PLANTS), bounds=(0, None))
m.later.limit = pyo.Constraint(list(PLANTS), rule=lambda _, p: output[p] <= m.size[p])
m.later.served = pyo.Constraint(expr=sum(output.values()) == DEMAND)
cost, co2 = (sum(PLANTS[p][k] * output[p] for p in PLANTS) for k in (1, 2))

options = so.feasible_set(m.later, [cost, co2])
m.choice = so.SetObjective(outcomes=options, relation="lower", names=["running cost", "CO2"])
family = m.choice.solve(sets="extreme")
print(family)
for design in family.solutions:
    print({plant: round(size, 1) for plant, size in design[m.size].items()})

# Gas alone attains the front's point (400, 400), and leaves a third of the budget unspent.
m.size.set_values({"coal": 0, "gas": DEMAND, "biomass": 0})
print(
    "gas alone is on the front:", family.upper_image.points.round(6).tolist().count([400, 400]) == 1
)
print("gas alone is minimal:", m.choice.is_minimal())
ax = family.plot()
options.evaluate().plot(ax, label="gas alone", color="black")
m.choice.improve()
print("improved:", {plant: round(size.value, 1) for plant, size in m.size.items()})

best = m.choice.closest()
print(f"one design is within {best.value:.1%} of the best of all:")
print({plant: round(size.value, 1) for plant, size in m.size.items()})
options.evaluate().plot(ax, label="the closest", color="C3", alpha=0.05)
print("two wishes stay open:", m.choice.closest(so.FiniteSet([[400, 600], [700, 300]])).value <= 0)

ax.annotate(
    "gas alone: on the front,\nbut with no other option",
    (400, 400),
    (200, 130),
    arrowprops={"arrowstyle": "->"},
)
ax.legend(loc="upper right")
ax.figure.savefig("flexible_plant.png")
