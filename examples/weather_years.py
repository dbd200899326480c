"""The near-optimal capacities of three weather years, and the centre of what they share."""

import numpy as np
import pyomo.environ as pyo

import pyomo_setopt as so

HOURS = range(96)
YEARLY = {"wind": 130e3, "sun": 55e3, "gas": 50e3}  # EUR/MW
YEARS = {"calm": (1, 0.33, 0.95), "dull": (2, 0.36, 0.7), "windy": (3, 0.4, 0.85)}


def system(seed, breeze, brightness):
    """Wind, sun and gas meet an hourly demand. Gas costs 95 EUR/MWh, with its CO2."""
    rng, clock = np.random.default_rng(seed), np.array(HOURS)
    gusts = np.convolve(rng.normal(size=len(clock) + 5), np.ones(6) / 6**0.5, "valid")
    wind = np.clip(breeze + 0.2 * (gusts - gusts.mean()), 0, 1).round(3)
    sun = (brightness * np.maximum(0, -np.cos(2 * np.pi * clock / 24)) / 2).round(3)
    demand = (1000 - 200 * np.cos(2 * np.pi * (clock - 2) / 24)).round()
    m = pyo.ConcreteModel()
    m.built, m.burnt = pyo.Var(list(YEARLY), bounds=(0, None)), pyo.Var(HOURS, bounds=(0, None))
    m.enough = pyo.Constraint(
        HOURS,
        rule=lambda m, t: (
            wind[t] * m.built["wind"] + sun[t] * m.built["sun"] + m.burnt[t] >= demand[t]
        ),
    )
    m.limit = pyo.Constraint(HOURS, rule=lambda m, t: m.burnt[t] <= m.built["gas"])
    building = sum(price * m.built[kind] for kind, price in YEARLY.items())
    m.cost = pyo.Objective(expr=building + 95 * 8760 / len(HOURS) * sum(m.burnt.values()))
    sizes = {f"{kind} (MW)": size for kind, size in m.built.items()}
    m.space = so.Projection(coordinates=sizes, near=m.cost, relative_slack=0.05)
    return m


if __name__ == "__main__":
    models = {year: system(*weather) for year, weather in YEARS.items()}
    spaces = {year: m.space.solve(relative_tolerance=0.01) for year, m in models.items()}
    calm, dull, windy = (space.inner for space in spaces.values())
    shared = calm & dull & windy
    centre, radius = shared.chebyshev_ball()
    print(f"{shared.volume / calm.volume:.0%} of the calm year's designs suit every year")
    print(f"the robust choice is {centre.round(-2).tolist()} MW, give or take {radius:.0f}")
    axes = None
    for year, space in spaces.items():
        best = so.solve(models[year]).value
        space.load_at(centre)
        print(year, space, f"at most 5% dearer: {models[year].cost() <= 1.05 * best}")
        axes = space.plot(ax=axes, label=year)
    for (row, column), pair in {(0, 0): [0, 1], (1, 0): [0, 2], (1, 1): [1, 2]}.items():
        shared.project(pair).plot(axes[row, column], color="black")
        axes[row, column].plot(*centre[pair], "w*", markersize=11, markeredgecolor="black")
    axes[0, 0].figure.savefig("weather_years.png")
