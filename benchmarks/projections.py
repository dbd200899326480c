"""Near-optimal spaces beside random directions, and a step of superhedging beside conversions."""

import time
from unittest import mock

import numpy as np

import pyomo_setopt as so
from benchmarks.energy_models import capacities
from benchmarks.measure import header, row, seed, timed
from examples.superhedging import hedges
from pyomo_setopt import kernels
from pyomo_setopt.projection.sandwich import Sandwich
from pyomo_setopt.solvers.back_ends import Highs

SOLVES, HOURS = 200, 720


def space(size):
    """The space, its seconds, and those of them in which HiGHS works on the model."""
    m, run, inside = capacities(seed(), HOURS), Highs.run, []
    sizes = dict(list(m.built.items())[:size])
    m.space = so.Projection(
        coordinates=sizes, near=m.cost, relative_slack=0.1, zero_tolerance=1e-12
    )

    def watched(highs, request):
        seconds, claim = timed(run, highs, request)
        inside.append(seconds * (len(request.cost) > HOURS))
        return claim

    with mock.patch.object(Highs, "run", watched):
        seconds, found = timed(m.space.solve, max_solves=SOLVES)
    return found, seconds, sum(inside)


def near_optimal():
    """The peer starts with the axes too, and its gap is proven in the same way."""
    header(
        "coordinates",
        "gap",
        "over that of random directions",
        "seconds",
        "share outside the solver",
    )
    kernels.charge("adjacency", 60)
    for size in (3, 4, 5, 6):
        (ours, seconds, inside), rng = space(size), np.random.default_rng(seed())
        with mock.patch.object(
            Sandwich, "directions", lambda *_, r=rng, n=size: [r.normal(size=n)]
        ):
            peer = space(size)[0]
        gap = ours.relative_gap
        row(size, gap, gap / peer.relative_gap, seconds, 1 - inside / seconds)


def by_conversions(first, second):
    rows = map(np.concatenate, zip(first.inequalities(), second.inequalities(), strict=True))
    return so.Polyhedron.from_inequalities(*rows)


def superhedging():
    header("periods", "ms a node", "by conversions over ours")
    for periods in (10, 25):
        start, ours = time.perf_counter(), hedges(periods)
        seconds = time.perf_counter() - start
        with mock.patch.object(so.Polyhedron, "__and__", by_conversions):
            theirs, peer = timed(hedges, periods)
        assert np.isclose(ours.support([-1, -100]), peer.support([-1, -100]))
        row(periods, 2e3 * seconds / periods / (periods + 1), theirs / seconds)


def main():
    near_optimal()
    print()
    superhedging()
