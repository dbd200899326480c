"""The inner approximation method: one convex subproblem beyond each facet of the inner polytope.

Every weakly efficient point lies on or beyond some facet, so the least of those minima is a lower
bound. The facet that gives it is pushed outwards by a new support point. See Yamada, Tanino and
Inuiguchi, "An inner approximation method for optimization over the weakly efficient set".
"""

from __future__ import annotations

import heapq
import itertools
from typing import Any

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, Integers
from pyomo_setopt.efficient_set.best import Progress
from pyomo_setopt.efficient_set.inner_polytope import InnerPolytope
from pyomo_setopt.fronts import Interrupted
from pyomo_setopt.progress import show


def inner_approximation(polytope: InnerPolytope, gap: float, state: Progress, bar: Any) -> None:
    """Bring `state.bound` within `gap` of `state.value`."""
    engine, order = polytope.hull.engine, itertools.count()
    # An entry is (bound, ticket, slot, start, whether its own subproblem gave the bound).
    heap: list[tuple[float, int, int, Floats, bool]] = []
    tickets: dict[int, int] = {}
    settled = np.inf  # the least bound of the facets that cannot move

    def push(slots: Integers, bound: float, start: Floats, solved: bool) -> None:
        for slot in slots.tolist():
            tickets[slot] = next(order)
            heapq.heappush(heap, (bound, tickets[slot], slot, start, solved))

    push(polytope.hull.facet_slots(), state.bound, polytope.relaxation.start, False)
    steps = 0
    while heap and heap[0][0] < state.value - gap:
        bound, ticket, slot, start, solved = heapq.heappop(heap)
        if tickets[slot] != ticket or np.isnan(engine.rays[0, slot]):
            continue
        state.bound = min(bound, settled)
        (weights,), (level,) = polytope.facets(np.array([slot]))
        polytope.relaxation.start = start
        if not solved:
            optimum = polytope.minimize_below(weights, level + tolerances.RESOLUTION, gap / 4, 1)
            push(np.array([slot]), max(bound, optimum.bound), start, True)
            continue
        support = polytope.support(weights)
        steps += 1
        show(bar, polytope.relaxation.solves, 0, len(state.support_points))
        if level - weights @ support.outcome > tolerances.NEW_POINT and polytope.add(support):
            # What lies beyond a new facet lay beyond an old one, so the least bound holds for it.
            push(engine.born, bound, support.x, False)
            if steps & (steps - 1) == 0:  # at 1, 2, 4, ...
                polytope.offer_ties(support, gap)
        else:
            settled = min(settled, max(bound, polytope.offer_ties(support, gap).bound))
    state.bound = min(settled, heap[0][0] if heap else np.inf, state.value)
    if state.bound < state.value - gap:
        raise Interrupted("the tolerance is below what the convex subproblems can resolve")
