"""A portfolio whose losses in two currencies stay acceptable for all prices in a budget set.

The budget set of 200 prices has more than 1e16 vertices. None is enumerated: the term is one LP.
"""

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

import pyomo_setopt as so

BUDGET = 10  # the prices' total shortfall, in units of each one's largest
ACCEPTABLE = [[-0.05, 0.0], [0.0, -0.04]]  # pairs of losses; their mixtures are acceptable too


def market(assets, seed=0):
    """For each currency and asset: the expected return, and how far it can fall short."""
    rng = np.random.default_rng(seed)
    returns = rng.uniform(0.02, 0.10, (2, assets))
    return returns.tolist(), (returns * rng.uniform(1, 4, returns.shape)).tolist()


def portfolio(returns, shortfalls):
    n = len(returns[0])
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(n), bounds=(0, 1))
    m.invested = pyo.Constraint(expr=sum(m.x.values()) == 1)

    # 0 <= u <= 1 and sum(u) <= BUDGET
    rows = sparse.vstack([-sparse.eye_array(n), sparse.eye_array(n), np.ones((1, n))])
    prices = so.Polyhedron.from_inequalities(rows, np.repeat([0, 1, BUDGET], [n, n, 1]))
    losses = prices.image(
        [[row[j] * m.x[j] for j in range(n)] for row in shortfalls],
        offset=[-sum(row[j] * m.x[j] for j in range(n)) for row in returns],
    )
    m.excess = so.SetScalarization(
        A=losses, B=so.Polyhedron.from_points(ACCEPTABLE), relation="upper"
    )
    m.goal = pyo.Objective(expr=m.excess.expr)
    pyo.TransformationFactory("setopt.reformulate").apply_to(m)
    return m


if __name__ == "__main__":
    m = portfolio(*market(200))
    pyo.SolverFactory("highs").solve(m)
    print(so.describe_terms(m))
    print(f"assets held: {sum(x.value > 1e-9 for x in m.x.values())}")
    print(f"worst excess loss: {pyo.value(m.goal):.6f}; check: {so.check_terms(m)[0].verdict}")
