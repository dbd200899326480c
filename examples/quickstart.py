"""Cost against CO2 for three power plants: every corner of the trade-off, and a compromise."""

import pyomo.environ as pyo

import pyomo_setopt as so

price = {"coal": 30, "gas": 50, "wind": 90}  # EUR/MWh
co2 = {"coal": 0.9, "gas": 0.4, "wind": 0}  # t/MWh

m = pyo.ConcreteModel()
m.made = pyo.Var(list(price), bounds=(0, 70))
m.demand = pyo.Constraint(expr=sum(m.made.values()) == 100)
m.cost = pyo.Expression(expr=sum(price[p] * m.made[p] for p in price))
m.co2 = pyo.Expression(expr=sum(co2[p] * m.made[p] for p in price))
m.front = so.EfficientEnumerator(objectives={"cost": m.cost, "CO2": m.co2})

front = m.front.solve()  # HiGHS; or solve("glpk"), solve("gurobi"), ...
for (cost, tonnes), plan in zip(front.points, front.solutions, strict=True):
    print(f"{cost:.0f} EUR, {tonnes:.0f} t:", *(f"{p} {plan[m.made[p]]:.0f}" for p in price))
