"""The worked set optimisation problems that tests share."""

import numpy as np
import pyomo.environ as pyo

import pyomo_setopt as so

COSTS = np.array(
    [
        [[8, 6, 5, 3, 3, 1], [1, 1, 2, 8, 6, 9]],
        [[5, 6, 9, 7, 6, 5], [6, 9, 3, 8, 7, 1]],
        [[4, 8, 5, 1, 7, 7], [8, 2, 1, 8, 1, 5]],
    ]
)
ROBUST = ["001011", "010011", "011001", "100011", "100101", "101001"]


def decisions(count, bounds, domain=pyo.Reals):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(count), bounds=bounds, domain=domain)
    return m


def two_designs():
    """(1, 0.5) and (0.5, 1) are minimal."""
    m = decisions(2, (0, 1))
    m.room = pyo.Constraint(expr=m.x[0] + m.x[1] <= 1.5)
    limits = [m.x[0] - 1, m.x[1] - 1, -2]
    m.choice = so.SetObjective(
        outcomes=so.Polyhedron.from_inequalities([[-1, 0], [0, -1], [-1, -1]], limits)
    )
    return m


def items(*, hull=False, by_milps=False, relation="upper"):
    m = decisions(6, (0, 1), pyo.Binary)
    m.count = pyo.Var(bounds=(3, None)) if by_milps else pyo.Param(initialize=3, mutable=True)
    m.enough = pyo.Constraint(expr=sum(m.x.values()) >= m.count)
    outcomes = so.FiniteSet(COSTS @ list(m.x.values()))
    m.choice = so.SetObjective(outcomes=outcomes.hull() if hull else outcomes, relation=relation)
    return m


def segment():
    """Only x = 0 is minimal."""
    m = decisions(1, (0, 1))
    outcomes = so.Polyhedron.from_points([[1, 3], [2 + m.x[0], 1]])
    m.choice = so.SetObjective(outcomes=outcomes, relation="upper")
    return m


def found(family, m):
    return sorted([round(x, 7) for x in each[m.x].values()] for each in family.solutions)


def names(family, m):
    return ["".join(f"{x:.0f}" for x in each) for each in found(family, m)]


def values(m):
    return [x.value for x in m.x.values()]
