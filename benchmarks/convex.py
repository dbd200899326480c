"""Convex fronts, beside a loop over 20 targets in CVXPY with Clarabel."""

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo

import pyomo_setopt as so
from benchmarks.measure import best_times, header, row, seed, timed

POINTS = 20


def market(count):
    """Means and a dense covariance matrix, from ten factors."""
    rng = np.random.default_rng(seed() + count)
    loadings = rng.normal(0, 0.05, (count, 10)) + np.eye(1, 10) * rng.uniform(0.05, 0.2, (count, 1))
    covariances = loadings @ loadings.T + np.diag(rng.uniform(0.1, 0.3, count) ** 2)
    return rng.normal(0.3 * np.sqrt(covariances.diagonal()), 0.03), covariances


def portfolio(means, covariances):
    m, assets, table = pyo.ConcreteModel(), range(len(means)), covariances.tolist()
    m.share = pyo.Var(assets, bounds=(0, None))
    x = list(m.share.values())
    m.budget = pyo.Constraint(expr=sum(x) == 1)
    m.mean = pyo.Objective(expr=means @ np.array(x), sense=pyo.maximize)
    variance = sum(table[i][j] * x[i] * x[j] for i in assets for j in assets)
    m.variance = so.EfficientEnumerator(objectives=[variance, m.mean])
    m.volatility = so.EfficientEnumerator(objectives=[pyo.sqrt(variance), m.mean])
    return m


def loop(means, covariances):
    """The least variance, and then even steps in the mean up to the largest."""
    x, target = cp.Variable(len(means), nonneg=True), cp.Parameter(value=means.min())
    risk = cp.quad_form(x, cp.psd_wrap(covariances))
    problem = cp.Problem(cp.Minimize(risk), [cp.sum(x) == 1, means @ x >= target])
    points = [(problem.solve(cp.CLARABEL), means @ x.value)]
    for target.value in np.linspace(points[0][1], means.max(), POINTS)[1:]:
        points.append((problem.solve(cp.CLARABEL), means @ x.value))
    return np.array(points)


def three_objectives(count):
    """Variance, mean and entropy."""
    m = portfolio(*market(count))
    m.entropy = pyo.Objective(
        expr=-sum(x * pyo.log(x) for x in m.share.values()), sense=pyo.maximize
    )
    shares = np.array(list(m.share.values()))
    m.front = so.EfficientEnumerator(
        objectives=[shares @ market(count)[1] @ shares, m.mean, m.entropy]
    )
    return m


def main():
    header("assets", "loop (s)", "variance (s)", "over the loop", "volatility over variance", "gap")
    for count in (100, 1_000):
        given, fronts = market(count), []
        m = portfolio(*given)
        theirs, variance, volatility = best_times(
            lambda given=given, fronts=fronts: fronts.append(loop(*given)),
            lambda m=m, fronts=fronts: fronts.append(m.variance.solve(points=POINTS)),
            lambda m=m: m.volatility.solve(points=POINTS),
            repeats=5 if count < 500 else 1,
        )
        peer, front = fronts[:2]
        excess = (front.points[:, None] - peer) * front.senses / front.ranges
        assert front.status == "approximate" and len(front.points) == POINTS
        assert excess.max(axis=2).min(axis=0).max() <= front.relative_gap
        row(count, theirs, variance, variance / theirs, volatility / variance, front.relative_gap)
    print()
    header("assets", "ten points with three objectives (s)", "gap")
    for count in (30, 200):
        seconds, front = timed(three_objectives(count).front.solve, points=10)
        assert front.status == "approximate" and len(front.points) == 10
        row(count, seconds, front.relative_gap)
