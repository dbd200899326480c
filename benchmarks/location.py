"""The efficient region beside Bensolve on the same problem as an LP, and its growth."""

import tempfile
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import numpy as np
import pyomo.environ as pyo

import pyomo_setopt as so
from benchmarks.bensolve import peer_time
from benchmarks.measure import best_times, header, isolated, row, seed


def points(count, shape="square", number=0):
    uniform = np.random.default_rng(seed() + number).uniform(0, 100, (count, 2))
    if shape == "square":
        return uniform
    angles = uniform[:, 0] * np.pi / 50  # on a circle, each point is a corner of the region
    return 100 * np.column_stack([np.cos(angles), np.sin(angles)])


def area(demand):
    return so.efficient_locations(demand, so.Gauge.regular(8)).area


def peer(demand):
    m, gauge = pyo.ConcreteModel(), so.Gauge.regular(8)
    m.x, m.y = pyo.Var(), pyo.Var()
    m.dist = so.PolyhedralGauge(
        range(len(demand)),
        gauge=gauge,
        vector=lambda m, i: [m.x - demand[i, 0], m.y - demand[i, 1]],
    )
    m.front = so.EfficientEnumerator(objectives=[term.expr for term in m.dist.values()])
    with tempfile.TemporaryDirectory() as folder:
        so.write_model(m.front, path := Path(folder) / "location.vlp")
        dual = peer_time(path, "dual")
        return min(dual, peer_time(path, "primal", dual))


def main():
    header("figure", "measured")
    instances = [points(9, number=number) for number in range(5)]
    theirs = np.array([peer(demand) for demand in instances])
    ours = np.array(best_times(*(partial(area, demand) for demand in instances), repeats=5))
    label = f"9 points, 5 instances: Bensolve ({theirs.min():.2g} to {theirs.max():.2g} s)"
    label += f" over ours (at most {ours.max():.2g} s), geometric mean"
    row(label, geometric_mean(theirs / ours))
    row("the least of those ratios", (theirs / ours).min())
    for shape in ("square", "circle"):
        few, many = points(10_000, shape), points(100_000, shape)
        small, large = best_times(partial(area, few), partial(area, many))
        row(f"100,000 points on a {shape} ({large:.2f} s) over 10,000", large / small)
        row("their peak memory in MB", isolated(area, many)[1])
    gauges = [so.Gauge.l1(2), so.Gauge.regular(8), so.Gauge.from_points([[2, 0], [0, 1], [-1, -1]])]
    sizes = 100, 1_000, 100_000
    calls = (partial(so.efficient_locations, points(n), (gauges * n)[:n]) for n in sizes)
    least, *others = best_times(*calls)
    for count, seconds in zip(sizes[1:], others, strict=True):
        row(f"{count:,} points under three gauges ({seconds:.3f} s) over 100", seconds / least)
