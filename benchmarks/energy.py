"""Ten points of energy models, beside a loop over epsilon constraints on a persistent HiGHS."""

import statistics

import numpy as np
import pyomo.environ as pyo

import pyomo_setopt as so
from benchmarks.energy_models import commitment
from benchmarks.measure import data, header, row, seed, timed
from benchmarks.spread import epsilon_loop, highs

FILES = ("urbs-24", "heat-720", "urbs-72", "storage-2190")


def read(name):
    m = so.read_model(data() / "energy" / f"{name}.mop.gz")
    m.cost, m.co2 = (pyo.Expression(expr=objective.expr) for objective in m.objectives.values())
    return m


def lps():
    header("LP", "loop (s)", "ours over it", "a second call", "proven gap")
    ratios = []
    for name in FILES:
        theirs, m = timed(epsilon_loop, read(name), 10)[0], read(name)
        (first, front), (second, _) = (timed(m.front.solve, points=10) for _ in range(2))
        ratios.append(first / theirs)
        row(name, theirs, first / theirs, second / theirs, front.relative_gap)
    row("geometric mean", "", statistics.geometric_mean(ratios), "", "")


def milps():
    header("MILP", "loop (s)", "ours over it", "proven gap", "in a tenth of it: points", "gap")
    builders = {f"unit commitment {n}": lambda n=n: commitment(n) for n in seed() + np.arange(3)}
    for name, build in (builders | {"heat-milp-168": lambda: read("heat-milp-168")}).items():
        theirs = timed(epsilon_loop, build(), 10)[0]
        ours, front = timed(build().front.solve, highs(), 10)
        early = build().front.solve(highs(), 10, time_limit=theirs / 10)
        row(name, theirs, ours / theirs, front.relative_gap, len(early.points), early.relative_gap)


def main():
    lps()
    print()
    milps()
