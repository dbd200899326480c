"""Designs beside their own front, and robust portfolios beside the front of all their entries."""

from functools import partial

import pyomo.environ as pyo

from benchmarks.measure import best_times, header, load_kernels, row, seed, timed
from benchmarks.set_models import budgeted, plants, projects

DESIGNS = {
    "capacity has a price": {},
    "a tight budget": {"priced": False},
    "a loose budget": {"priced": False, "budget": 3},
}
PEER_SECONDS, MOST_SECONDS = 120, 60


def designs():
    header("design", "seed", "recourse variables", "sets", "seconds", "over its front")
    for name, options in DESIGNS.items():
        for number, flows in [
            (seed(), 100),
            (seed(), 300),
            *((seed() + n, 1000) for n in range(3)),
        ]:
            m = plants(number, flows, **options)
            family = m.choice.solve(sets="extreme")
            ours, front = best_times(m.choice.solve, m.front.solve, repeats=2)
            assert family.status == "complete"
            row(name, number, flows, len(family.solutions), ours, ours / front)


def three_outcomes():
    header(
        "6 plants, 90 flows",
        "sets",
        "seconds",
        "over its front",
        "sets at a gap of 1%",
        "over its front",
    )
    for name, options in DESIGNS.items():
        m = plants(seed(), 90, 6, outcomes=3, **options)
        few = partial(m.choice.solve, relative_tolerance=0.01)
        ours, coarse, front = best_times(m.choice.solve, few, m.front.solve, repeats=2)
        row(
            name,
            len(m.choice.solve().solutions),
            ours,
            ours / front,
            len(few().solutions),
            coarse / front,
        )


def hard_cases():
    header("problem", "status", "solutions", "seconds")
    whole = plants(seed(), 40, 8)
    whole.built = pyo.Var(range(8), domain=pyo.Binary)
    for i, size in whole.size.items():
        whole.later.limit[i] = sum(whole.later.flow[i, :]) <= size.ub * whole.built[i]
        size.fix(0)
    whole.few = pyo.Constraint(expr=sum(whole.built.values()) <= 4)
    for name, solve in {
        "4 of 8 plants": whole.choice.solve,
        "10 of 30 items, budget 5": budgeted(seed()).choice.solve,
        "efficient, 16 binaries": partial(projects(seed(), 16).choice.solve, concept="efficient"),
    }.items():
        seconds, family = timed(solve, time_limit=PEER_SECONDS)
        row(name, family.status, len(family.solutions), seconds)


def robust():
    header("relation", "binaries", "search", "status", "sets", "solves", "seconds")
    for relation in ("upper", "lower"):
        for count in (20, 30, 40, 50):
            m = projects(seed(), count, relation=relation)
            seconds, family = timed(m.choice.solve, time_limit=MOST_SECONDS)
            row(relation, count, "both", family.status, len(family.sets), family.solves, seconds)
    for count in (12, 16):
        m = projects(seed(), count, has_slack=True)
        seconds, family = timed(m.choice.solve, time_limit=3 * MOST_SECONDS)
        row("upper", count, "MILPs", family.status, len(family.sets), family.solves, seconds)
    m = projects(seed())
    seconds, front = timed(m.front.solve, points="all", time_limit=PEER_SECONDS)
    print(f"\nThe 8-objective front of 20 binaries, after {seconds:.0f} s: {front}")


def main():
    load_kernels()
    for table in (designs, three_outcomes, hard_cases, robust):
        table()
        print()
