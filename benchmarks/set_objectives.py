"""Designs beside their own front, and robust portfolios beside the front of all their entries."""

from benchmarks.measure import best_times, header, load_kernels, row, seed, timed
from benchmarks.set_models import plants, projects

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
    designs()
    print()
    robust()
