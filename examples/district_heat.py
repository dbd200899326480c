"""An oemof.solph model, from its front to an abatement curve, a chosen plan and a page."""

import logging

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pyomo.environ as pyo
from oemof import solph

import pyomo_setopt as so

logging.getLogger().setLevel(logging.ERROR)
HOURS = 96  # a winter and a spring weekend stand for the year
YEAR = 8760 / HOURS


def heat_network():
    """A gas boiler, a heat pump, solar collectors and a store, all yet to be sized."""
    clock, is_winter = np.arange(HOURS), np.arange(HOURS) < HOURS / 2
    day = -np.cos(2 * np.pi * clock / 24)
    demand = np.where(is_winter, 16, 6) * (1 + 0.25 * np.sin(2 * np.pi * (clock - 3) / 24))  # MW
    sun = np.maximum(day, 0) * np.where(is_winter, 0.15, 0.8)
    price, grid_co2 = 135 + 45 * day, 0.33 - 0.2 * sun + 0.08 * np.sin(clock / 7)  # for a MWh

    def sized(yearly_cost, **options):
        return solph.Flow(nominal_capacity=solph.Investment(ep_costs=yearly_cost), **options)

    def bought(cost, co2):
        return solph.Flow(variable_costs=YEAR * cost, custom_properties={"co2": YEAR * co2})

    def plant(name, fuel, yearly_cost, efficiency):
        flows = {"inputs": {fuel: solph.Flow()}, "outputs": {heat: sized(yearly_cost)}}
        return parts.Converter(name, **flows, conversion_factors={heat: efficiency})

    gas, power, heat = (solph.Bus(label=name) for name in ("gas", "power", "heat"))
    parts = solph.components
    system = solph.EnergySystem(
        timeindex=pd.date_range("2026-01-03", periods=HOURS + 1, freq="h"),
        infer_last_interval=False,
    )
    system.add(
        *(gas, power, heat),
        parts.Source("gas grid", outputs={gas: bought(40, np.full(HOURS, 0.2))}),
        parts.Source("power grid", outputs={power: bought(price, grid_co2)}),
        parts.Source("collectors", outputs={heat: sized(90_000, maximum=sun)}),
        plant("boiler", gas, 9_000, 0.92),
        plant("heat pump", power, 75_000, 3.2),
        parts.GenericStorage(
            "store",
            inputs={heat: solph.Flow()},
            outputs={heat: solph.Flow()},
            nominal_capacity=solph.Investment(ep_costs=1_500),
            loss_rate=0.005,
        ),
        parts.Sink("town", inputs={heat: solph.Flow(nominal_capacity=1, fix=demand)}),
    )
    return solph.Model(system)


if __name__ == "__main__":
    m = heat_network()
    node = {str(each.label): each for each in m.es.nodes}
    m.co2 = pyo.Expression(
        expr=sum(
            float(rate) * m.flow[source, bus, t]
            for (source, bus), flow in m.flows.items()
            for t, rate in enumerate(flow.custom_properties.get("co2", ()))
        )
    )
    m.front = so.EfficientEnumerator(objectives={"cost (EUR)": m.objective, "CO2 (t)": m.co2})
    front = m.front.solve(points=15, max_rate={("cost (EUR)", "CO2 (t)"): 1000})
    print(front)

    built = m.InvestmentFlowBlock.invest
    plants = ("boiler", "heat pump", "collectors")
    sizes = {f"{name} (MW)": built[node[name], node["heat"], 0] for name in plants}
    sizes["store (MWh)"] = m.GenericInvestmentStorageBlock.invest[node["store"], 0]
    table = front.to_dataframe(solutions=sizes)
    table["EUR/t"] = front.rates("cost (EUR)", "CO2 (t)")
    print(table.round(1).iloc[::2].to_string())

    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    front.load(chosen := front.knee())
    results = solph.processing.results(m)
    made = results[node["heat pump"], node["heat"]]["sequences"]["flow"].sum() * YEAR
    prices = results[node["heat"], None]["sequences"]["duals"] / YEAR
    print(f"the knee is plan {chosen}: its heat pump makes {made:,.0f} MWh a year,")
    print(f"and heat is worth {prices.mean():.0f} EUR/MWh on average, its CO2 included")

    figure, (first, second, third) = plt.subplots(1, 3, figsize=(12, 3.6), layout="constrained")
    first.set_title("the front, up to 1,000 EUR/t")
    front.plot(first).plot(*front.points[chosen], "D", color="C3", zorder=4)
    saved = table["CO2 (t)"].max() - table["CO2 (t)"]
    second.plot(saved, table["EUR/t"], "o-")
    second.set(title="marginal abatement cost", xlabel="CO2 saved (t)", ylabel="EUR/t")
    in_mw = {name: size for name, size in sizes.items() if "(MW)" in name}
    front.plot(third, solutions=in_mw, along="CO2 (t)").set_title("what is built")
    figure.savefig("district_heat.png", dpi=90)
    front.to_html("district_heat.html", solutions=sizes)
