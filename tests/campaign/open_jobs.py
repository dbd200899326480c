"""Fronts of LPs whose variables lack bounds, so that only the rows' limits show their sizes."""

import numpy as np
import pyomo.environ as pyo

import pyomo_setopt as so
from tests.campaign import exact
from tests.campaign.disguises import stray, units
from tests.campaign.front_jobs import check_front

_TOPS = (1e6, 1e9, 1e10, 1e12, 1e15, 2.0**63, 1e25)


def _general(rng):
    """Rows that 0 meets, many with equality; they link all variables, and one has a limit."""
    while True:
        size = int(rng.integers(2, 5))
        rows = rng.integers(-2, 3, (size + rng.integers(0, 4), size))
        rows = np.vstack([rows, -np.eye(size, dtype=int)[rng.random(size) < 0.4]])
        rows = rows[rows.any(axis=1)]
        limits = rng.integers(1, 4, len(rows)) * (rng.random(len(rows)) < 0.5)
        costs, links = rng.integers(-2, 3, (2, size)), np.abs(rows).T @ np.abs(rows)
        if limits.any() and costs.any(axis=1).all() and np.linalg.matrix_power(links, size).all():
            return rows, limits, costs


def _is_solid(rows, limits):
    """Whether the set is bounded and has an interior, so that no residue can change it much."""
    axes = np.eye(rows.shape[1], dtype=int)
    if any(exact.minimize(axis, rows, limits)[1] is None for axis in (*axes, *-axes)):
        return False
    depth = np.column_stack([rows, np.ones(len(rows), dtype=int)])
    return exact.minimize([*0 * axes[0], -1], depth, limits)[0] < 0


def _profile(rng):
    """Supply, purchases, sales and a line, over periods in many of which nothing happens.

    The columns are the plant's and the line's capacity, and then each period's three amounts.
    """
    periods = int(rng.integers(2, 5))
    size, rows = 2 + 3 * periods, []
    sun, demand = rng.integers(1, 5, (2, periods)) * (rng.random((2, periods)) < 0.4)
    sun[0], is_built = sun[0] or 2, rng.random() < 0.5

    def add(entries, limit, blurred=()):
        row, blur = np.zeros((2, size + 1), dtype=int)
        row[list(entries)], row[-1], blur[list(blurred)] = list(entries.values()), limit, 1
        rows.append((row, blur))

    for t in range(periods):
        made, bought, sold = range(2 + 3 * t, 5 + 3 * t)
        if is_built:
            add({made: 1, 0: -sun[t]}, 0, [0])
        else:
            add({made: 1}, sun[t], [-1])
        add({made: -1, bought: -1, sold: 1}, -demand[t], [-1])
        add({made if rng.random() < 0.5 else sold: 1, 1: -1}, 0)
    add({0: 1}, 3)
    for column in range(size):
        add({column: -1}, 0)
    costs = np.zeros((2, size), dtype=int)
    costs[0, :2], costs[0, 3::3], costs[0, 4::3] = rng.integers(1, 4, 2), 5, rng.integers(-4, 1)
    costs[1, 3::3], costs[1, 2::3] = rng.integers(1, 4), -rng.integers(0, 2)
    data, blur = np.array(rows).transpose(1, 0, 2)
    # Such residue comes from a profile's formula, so it is in every idle period.
    noise = rng.uniform(0.5e-16, 5e-16, data.shape) * blur * (data == 0)
    noise[:, :-1] *= -1
    return data, data + noise, costs


def general_front(rng, solver):
    rows, limits, costs = _general(rng)
    sizes = [units(rng, count) for count in (*rows.shape[::-1], 2)]
    written = rows, limits + np.abs(stray(rng, limits))
    if rng.random() < 0.5 and _is_solid(rows, limits):
        written = rows + stray(rng, rows), written[1]
    check_front(_model(*written, costs, *sizes), solver, "extreme", 0)


def profile_front(rng, solver):
    """Amounts share a unit, as in a real model; the capacities may have another."""
    _, written, costs = _profile(rng)
    amount, capacity, *y_units = units(rng, 4)
    x_units, row_units = np.full(len(costs.T), amount), np.full(len(written), amount)
    if rng.random() < 0.3:
        x_units[:2] = capacity
    m = _model(written[:, :-1], written[:, -1], costs, x_units, row_units, np.array(y_units))
    if rng.random() < 0.5:
        pyo.TransformationFactory("contrib.constraints_to_var_bounds").apply_to(m, tolerance=0)
    check_front(m, solver, "extreme", rng.choice([None, 0]))


def vast_front(rng, solver):
    """Each variable has a limit such as 1e15, in its own numbers, which no minimum reaches."""
    while True:
        data, written, costs = _profile(rng)
        if all(exact.minimize(cost, data[:, :-1], data[:, -1])[1] is not None for cost in costs):
            break
    amount, *y_units = units(rng, 3)
    x_units, row_units = np.full(len(costs.T), amount), np.full(len(written), amount)
    m = _model(written[:, :-1], written[:, -1], costs, x_units, row_units, np.array(y_units))
    top, is_bound = rng.choice([t for t in _TOPS if t > 1e4 * amount]), rng.random() < 0.7
    for x in m.x.values():
        if is_bound:
            x.setub(float(top))
        else:
            m.rows.add(x <= float(top))
    check_front(m, solver, "extreme", rng.choice([None, 0]))


def _model(rows, limits, costs, x_units, row_units, y_units):
    m = pyo.ConcreteModel()
    m.x, m.rows = pyo.Var(range(len(x_units))), pyo.ConstraintList()

    def total(row):
        pairs = zip((row / x_units).tolist(), m.x.values(), strict=True)
        return sum(a * x for a, x in pairs if a)

    for row, limit, unit in zip(rows, limits, row_units, strict=True):
        m.rows.add(total(row * unit) <= float(limit * unit))
    m.objectives = [total(cost) for cost in costs * y_units[:, None]]
    m.front = so.EfficientEnumerator(objectives=m.objectives)
    return m


JOBS = {
    "front.open": (general_front, 2),
    "front.profile": (profile_front, 1),
    "front.vast": (vast_front, 1),
}
