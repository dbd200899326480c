"""Models with a set as their objective, drawn from a seed."""

import numpy as np
import pyomo.environ as pyo

import pyomo_setopt as so


def projects(seed, count=20, scenarios=4, objectives=2, relation="upper", has_slack=False):
    """Choose projects within a budget, for gains in several scenarios.

    A continuous slack variable leaves the search to MILPs.
    """
    rng = np.random.default_rng(seed)
    prices, gains = (
        rng.integers(10, 100, count),
        rng.integers(10, 100, (scenarios, objectives, count)),
    )
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(count), domain=pyo.Binary)
    m.slack = pyo.Var(bounds=(0, None)) if has_slack else 0
    m.budget = pyo.Constraint(expr=prices @ list(m.x.values()) + m.slack <= prices.sum() // 2)
    losses = -gains @ list(m.x.values())
    m.losses = so.FiniteSet(losses)
    m.choice = so.SetObjective(outcomes=m.losses, relation=relation)
    m.front = so.EfficientEnumerator(objectives=losses.ravel().tolist())
    return m


def plants(seed, flows=1000, count=10, budget=1.6, priced=True, outcomes=2):
    """Size plants now; later, serve customers from them, trading cost against emissions.

    Building is `priced` into the cost, or else only limited by the `budget`.
    """
    rng, customers = np.random.default_rng(seed), range(flows // count)
    demands = rng.uniform(5, 15, len(customers))
    distances = np.linalg.norm(rng.random((count, 1, 2)) - rng.random((len(customers), 2)), axis=2)
    fuel = rng.uniform(20, 80, (count, 1))
    rates = 100 - fuel + rng.uniform(-15, 15, (count, 1))
    costs, emissions = fuel + 30 * distances, rates + 20 * rng.random(distances.shape)
    m = pyo.ConcreteModel()
    m.size = pyo.Var(range(count), bounds=(0, 0.4 * demands.sum()))
    m.budget = pyo.Constraint(expr=sum(m.size.values()) <= budget * demands.sum())
    m.later = later = pyo.Block()
    later.flow = pyo.Var(range(count), customers, bounds=(0, None))
    later.served = pyo.Constraint(customers, rule=lambda b, j: sum(b.flow[:, j]) == demands[j])
    later.limit = pyo.Constraint(range(count), rule=lambda b, i: sum(b.flow[i, :]) <= m.size[i])
    building = priced * rng.uniform(5, 15, count) @ list(m.size.values())
    flat = list(later.flow.values())
    point = [costs.ravel() @ flat + building, emissions.ravel() @ flat]
    for _ in range(outcomes - 2):
        point.append(
            (rng.uniform(20, 80, (count, 1)) + 20 * rng.random(costs.shape)).ravel() @ flat
        )
    m.choice = so.SetObjective(outcomes=so.feasible_set(later, point))
    m.front = so.EfficientEnumerator(objectives=point)
    return m


def budgeted(seed, count=30, chosen=10, budget=5):
    """Choose items with two costs, of which at most `budget` items rise to their worst."""
    costs, rises = np.random.default_rng(seed).integers(10, 100, (2, 2, count))
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(count), domain=pyo.Binary)
    x = np.array(list(m.x.values()))
    m.enough = pyo.Constraint(expr=sum(x) == chosen)
    few = so.Polyhedron.from_inequalities([np.ones(count)], [budget])
    scenarios = so.Polyhedron.box(np.zeros(count), np.ones(count)) & few
    m.choice = so.SetObjective(outcomes=scenarios.image(rises * x, costs @ x), relation="upper")
    return m
