"""Terms in a front: site a depot, with travel against a robust set-valued cost.

The front of the two is enumerated, and the efficient site nearest to the railway is chosen.
"""

import sys

import pyomo.environ as pyo

import pyomo_setopt as so

SOLVER = sys.argv[1] if len(sys.argv) > 1 else "highs"  # or "glpk"
SHOPS = {
    "north": (3, 9, 4),
    "centre": (5, 5, 7),
    "east": (9, 6, 3),
    "south": (6, 1, 2),
}  # x, y, trips
STATION = (6, 2.5)

m = pyo.ConcreteModel()
m.x, m.y = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, 10))
streets = so.Gauge.regular(8)
m.trip = so.PolyhedralGauge(
    list(SHOPS), gauge=streets, vector=lambda m, shop: [m.x - SHOPS[shop][0], m.y - SHOPS[shop][1]]
)
m.travel = pyo.Objective(expr=sum(SHOPS[shop][2] * m.trip[shop].expr for shop in SHOPS))

# Rent and flood damage rise with the coordinates, at rates of which at most one is at its worst.
surprises = so.Polyhedron.from_inequalities([[-1, 0], [0, -1], [1, 1]], [0, 0, 1])
costs = surprises.image(
    [[0.8 * m.x, 0.3 * m.y], [0.1 * m.x, 0.9 * m.y]], [2 + 0.5 * m.x, 1 + 0.4 * m.y]
)
budgets = so.Polyhedron.from_points([[8, 3], [4, 6]])
m.overrun = so.SetScalarization(A=costs, B=budgets, relation="upper")
m.risk = pyo.Objective(expr=m.overrun.expr)

m.front = so.EfficientEnumerator(objectives=[m.travel, m.risk])
front = m.front.solve(solver=SOLVER)
print(f"{front.status}: {len(front.points)} extreme points")

m.to_station = so.PolyhedralGauge(gauge=streets, vector=[m.x - STATION[0], m.y - STATION[1]])
best = m.front.optimize(m.to_station.expr, solver=SOLVER)
print(f"{best.status}: site ({m.x.value:.3f}, {m.y.value:.3f}), {best.value:.3f} from the station")
print(f"travel {pyo.value(m.travel):.3f}, worst overrun {m.overrun.evaluate().value:.3f}")

ax = front.plot(label="the front")
ax.plot(*best.point, "*", color="C3", markersize=14, zorder=4, label="nearest to the station")
ax.legend()
ax.figure.savefig("depot.png", dpi=110)
