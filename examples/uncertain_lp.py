"""An uncertain LP under each concept of robustness: buy from two suppliers, and make the rest."""

import matplotlib.pyplot as plt
import pyomo.environ as pyo

import pyomo_setopt as so

# In each scenario, the cost and the delay of a unit from either supplier and of one that is made.
SCENARIOS = [
    [[2, 5, 8], [8, 3, 2]],
    [[3, 9, 6], [9, 4, 1]],
    [[5, 4, 8], [4, 8, 3]],
]

m = pyo.ConcreteModel()
m.share = pyo.Var(range(3), bounds=(0, 1))
m.whole = pyo.Constraint(expr=sum(m.share.values()) == 1)
points = [[sum(r * m.share[j] for j, r in enumerate(row)) for row in each] for each in SCENARIOS]
m.choice = so.SetObjective(outcomes=so.FiniteSet(points), relation="upper", names=["cost", "delay"])

figure, axes = plt.subplots(2, 3, figsize=(9, 6), sharex=True, sharey=True, layout="constrained")
concepts = ["minimal", "efficient", "weakly", "strictly", "flimsily", "highly"]
for concept, ax in zip(concepts, axes.flat, strict=True):
    family = m.choice.solve(sets=8, concept=concept)
    print(family)
    ax.fill([0, 1, 0], [0, 0, 1], color="0.92")
    ax.plot(*([each[m.share[j]] for each in family.solutions] for j in (0, 1)), "o")
    ax.set(title=concept, aspect=1)
figure.supxlabel("share of the first supplier")
figure.supylabel("share of the second supplier")
figure.savefig("uncertain_lp.png", dpi=80)
