"""Sites for a clinic that some reach on foot, in any direction, and others along a street grid."""

import pyomo.environ as pyo

import pyomo_setopt as so

WALKERS = [(1, 6), (3, 9), (4, 4), (2, 2)]
DRIVERS = [(12, 1), (14, 8), (9, 11)]
on_foot = so.Gauge.regular(8)
by_car = so.Gauge.from_points([[3, 0], [0, 3], [-3, 0], [0, -3]])  # three times as fast
homes, gauges = WALKERS + DRIVERS, [on_foot] * len(WALKERS) + [by_car] * len(DRIVERS)
region = so.efficient_locations(homes, gauges)
print(f"the efficient sites cover an area of {region.area:.1f}")
ax = region.plot()

m = pyo.ConcreteModel()
m.site = pyo.Var([0, 1], bounds=(0, 15))
m.trip = so.PolyhedralGauge(
    range(len(homes)),
    gauge=dict(enumerate(gauges)),
    vector=lambda m, i: [m.site[k] - homes[i][k] for k in (0, 1)],
)
WEIGHTS = {"centre": [1, 0, 0, 0, 0, 0, 0], "6-centrum": [1, 1, 1, 1, 1, 1, 0]}
WEIGHTS["trimmed sum"] = [0, 0, 1, 1, 1, 1, 0]
m.median = so.OrderedMedian(
    list(WEIGHTS), values=[t.expr for t in m.trip.values()], weights=WEIGHTS
)
m.goal = pyo.Objective(expr=0)
for name, median in m.median.items():
    m.goal.expr = median.expr
    print(f"{name}: {so.solve(m).value:.3f}")
    site = [m.site[k].value for k in (0, 1)]
    ax.plot(*site, "k*", markersize=9)
    ax.annotate(name, site, (7, -3), textcoords="offset points")
ax.figure.set_size_inches(6.4, 5)
ax.figure.savefig("walkers_and_drivers.png", dpi=90)
