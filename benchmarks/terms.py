"""The robust portfolio beside its dual written by hand, and the transformation's growth."""

import pyomo.environ as pyo

import pyomo_setopt as so
from benchmarks.measure import best_times, header, row, seed, timed
from examples.robust_portfolio import ACCEPTABLE, BUDGET, market, portfolio


def by_hand(returns, shortfalls):
    """For each facet of the acceptable set minus the orthant, the dual of its worst case."""
    (a, b), (c, d) = ACCEPTABLE
    share = (b - d) / (b - d + c - a)
    mixes = [(1, 0), (0, 1), (share, 1 - share)]
    assets = range(len(returns[0]))
    m = pyo.ConcreteModel()
    m.x, m.excess = pyo.Var(assets, bounds=(0, 1)), pyo.Var()
    m.invested = pyo.Constraint(expr=sum(m.x.values()) == 1)
    m.shared, m.own = (
        pyo.Var(range(3), bounds=(0, None)),
        pyo.Var(range(3), assets, bounds=(0, None)),
    )
    m.rows = pyo.ConstraintList()
    for r, (v, w) in enumerate(mixes):
        for j in assets:
            m.rows.add(
                m.shared[r] + m.own[r, j] >= (v * shortfalls[0][j] + w * shortfalls[1][j]) * m.x[j]
            )
        worst = sum(m.own[r, j] - (v * returns[0][j] + w * returns[1][j]) * m.x[j] for j in assets)
        m.rows.add(BUDGET * m.shared[r] + worst - max(v * a + w * b, v * c + w * d) <= m.excess)
    m.goal = pyo.Objective(expr=m.excess)
    return m


def solved(build, assets):
    m = build(*market(assets, seed()))
    pyo.SolverFactory("highs").solve(m)
    return pyo.value(m.goal)


def transformation_time(count, sense):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(count), range(2), bounds=(0, None))
    m.room = pyo.Constraint(range(count), rule=lambda m, i: m.x[i, 0] + m.x[i, 1] <= 5 + i % 7)
    box, rival = (
        so.Polyhedron.box([0, 0], [1, 1]),
        so.Polyhedron.from_points([[0, 4], [1, 1], [5, 0]]),
    )
    m.term = so.SetScalarization(
        range(count), A=rival, B=lambda m, i: box + [m.x[i, k] for k in range(2)], relation=3
    )
    m.goal = pyo.Objective(expr=sum(term.expr for term in m.term.values()), sense=sense)
    return timed(pyo.TransformationFactory("setopt.reformulate").apply_to, m)[0]


def main():
    assert abs(solved(portfolio, 200) - solved(by_hand, 200)) < 1e-9
    runs = [(portfolio, 200), (by_hand, 200), (portfolio, 2000)]
    ours, peer, large = best_times(*(lambda run=run: solved(*run) for run in runs), repeats=5)
    header("figure", "measured")
    row(f"portfolio of 200: ours {ours:.3f} s over by hand {peer:.3f} s", ours / peer)
    row(f"portfolio of 2,000 ({large:.2f} s) over that of 200", large / ours)
    for kind, sense in [("LP", pyo.minimize), ("MILP", pyo.maximize)]:
        small, large = (min(transformation_time(n, sense) for _ in range(2)) for n in (100, 1000))
        row(f"transforming 1,000 {kind} terms ({large:.2f} s) over 100", large / small)
