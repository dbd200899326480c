"""Every robust portfolio of projects under three scenarios, as points and as their hull.

The hull also holds mixtures of the scenarios. If those cannot happen, it drops robust portfolios.
"""

import matplotlib.pyplot as plt
import pyomo.environ as pyo

import pyomo_setopt as so

SCENARIOS = [  # for each of six projects: its cost, and its delay
    ([8, 6, 5, 3, 3, 1], [1, 1, 2, 8, 6, 9]),
    ([5, 6, 9, 7, 6, 5], [6, 9, 3, 8, 7, 1]),
    ([4, 8, 5, 1, 7, 7], [8, 2, 1, 8, 1, 5]),
]

m = pyo.ConcreteModel()
m.chosen = pyo.Var(range(6), domain=pyo.Binary)
m.enough = pyo.Constraint(expr=sum(m.chosen.values()) >= 3)
outcomes = so.FiniteSet(
    [[sum(a * m.chosen[j] for j, a in enumerate(row)) for row in rows] for rows in SCENARIOS]
)
m.scenarios = so.SetObjective(outcomes=outcomes, relation="upper")
m.hulls = so.SetObjective(outcomes=outcomes.hull(), relation="upper")

figure, axes = plt.subplots(1, 2, figsize=(10, 4.5), sharex=True, sharey=True, layout="constrained")
for choice, ax in zip((m.scenarios, m.hulls), axes, strict=True):
    family = choice.solve()
    names = ["".join(f"{x:.0f}" for x in each[m.chosen].values()) for each in family.solutions]
    print(f"{choice.name}: {family.status}, {' '.join(sorted(names))}")
    ax.set(title=f"{len(names)} robust portfolios, as {choice.name}", xlabel="cost", ylabel="delay")
    family.plot(ax, labels=names)
figure.savefig("robust_projects.png")
