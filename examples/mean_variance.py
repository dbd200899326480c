"""The mean-variance frontier of five assets, and the portfolio that balances the two."""

import numpy as np
import pyomo.environ as pyo

import pyomo_setopt as so

ASSETS = ["bonds", "property", "utilities", "industry", "technology"]
MEANS = np.array([0.025, 0.05, 0.055, 0.08, 0.12])
DEVIATIONS = np.array([0.04, 0.11, 0.13, 0.18, 0.29])
CORRELATIONS = np.array(
    [
        [1.0, 0.2, 0.3, 0.0, -0.1],
        [0.2, 1.0, 0.4, 0.5, 0.3],
        [0.3, 0.4, 1.0, 0.5, 0.2],
        [0.0, 0.5, 0.5, 1.0, 0.6],
        [-0.1, 0.3, 0.2, 0.6, 1.0],
    ]
)


def portfolio(means, covariances, names):
    m = pyo.ConcreteModel()
    m.share = pyo.Var(names, bounds=(0, None))
    m.budget = pyo.Constraint(expr=sum(m.share.values()) == 1)
    shares = np.array(list(m.share.values()))
    m.mean = pyo.Objective(expr=means @ shares, sense=pyo.maximize)
    variance = shares @ covariances @ shares
    m.front = so.EfficientEnumerator(objectives={"variance": variance, "return": m.mean})
    return m


if __name__ == "__main__":
    m = portfolio(MEANS, CORRELATIONS * np.outer(DEVIATIONS, DEVIATIONS), ASSETS)
    front = m.front.solve(points=12)
    print(front)
    best = m.front.compromise()
    print(best)
    print({asset: round(share.value, 3) for asset, share in m.share.items()})
    ax = front.plot()
    ax.plot(*best.point, "*", markersize=14)
    ax.figure.savefig("mean_variance.png", dpi=110)
