"""Fronts over a user's oracle, and over the spanning trees of a graph."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

from pyomo_setopt.arrays import Floats, as_count, as_vector
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.errors import InputError
from pyomo_setopt.extras import require
from pyomo_setopt.fronts import (
    MOST_OBJECTIVES,
    Front,
    Result,
    Settings,
    VectorSubproblems,
    front_of,
)
from pyomo_setopt.fronts.extreme.gaps import with_relative_gap
from pyomo_setopt.fronts.extreme.search import find_extreme_points
from pyomo_setopt.geometry import ordering_cone
from pyomo_setopt.status import Status


class OracleSubproblems(VectorSubproblems):
    """A function from weights to (outcome, solution). `sizes` are the objectives', if known."""

    def __init__(
        self, oracle: Callable[[Floats], Any], normals: Floats, sizes: Floats | None = None
    ) -> None:
        super().__init__(normals, np.ones(normals.shape[1]) if sizes is None else sizes)
        self._oracle, self.knows_units = oracle, sizes is not None

    @classmethod
    def of_points(
        cls, points: Floats, normals: Floats, sizes: Floats | None = None
    ) -> OracleSubproblems:
        return cls(lambda weights: (points[(points @ weights).argmin()], None), normals, sizes)

    def weighted_sum(self, weights: Floats, deadline: Deadline, accuracy: float) -> Result:
        self.solves += 1
        result = self._oracle(weights / np.abs(weights).sum() + 0.0)
        if result is None:
            return Result(Status.INFEASIBLE)
        if not isinstance(result, tuple | list) or len(result) != 2:
            raise InputError(f"The oracle must return (outcome, solution), not {result!r}.")
        outcome = as_vector(result[0], "The oracle's outcome", len(weights))
        return Result(Status.OPTIMAL, outcome, result[1])

    def hull_sizes(self, point: Floats, solution: Any) -> Floats:
        return super().hull_sizes(0 * point, None) if self.knows_units else np.abs(point)

    def under(self, normals: Floats) -> OracleSubproblems:
        return self


def extreme_points(
    oracle: Callable[[Floats], tuple[Any, Any] | None],
    n_objectives: int,
    *,
    cone: Any = None,
    tolerance: float | None = None,
    time_limit: float | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> Front:
    """The efficient extreme points of whatever `oracle` optimises over, with all minimised.

    Args:
        oracle: `oracle(weights)` returns `(outcome, solution)` for an outcome with the least
            `weights @ outcome`, or None if there is none at all. Weights may be zero.
        n_objectives: the length of an outcome.
        cone: the ordering `Cone`; the orthant by default.
        tolerance, time_limit, executor, progress: as in `EfficientEnumerator.solve`.

    Returns:
        A `Front`, whose `solutions` are the oracle's.

    Example:
        >>> routes = {"sea": [1, 9], "rail": [4, 7], "air": [9, 1]}
        >>> def cheapest(weights):
        ...     name = min(routes, key=lambda name: weights @ routes[name])
        ...     return routes[name], name
        >>> list(so.extreme_points(cheapest, 2).solutions)
        ['sea', 'air']
    """
    size = as_count(n_objectives, "n_objectives", most=MOST_OBJECTIVES)
    if not callable(oracle):
        raise InputError(f"oracle must be a function of the weights, not {type(oracle).__name__}.")
    order = ordering_cone(cone, size)
    image = find_extreme_points(
        OracleSubproblems(oracle, order.normals),
        order,
        settings := Settings(Deadline(time_limit), executor, progress),
        tolerance=tolerance,
    )
    image = with_relative_gap(image, order, settings.deadline)
    return front_of(image, "extreme", [f"objective {i + 1}" for i in range(size)], [1] * size)


def efficient_spanning_trees(graph: Any, weights: Sequence[Any], **options: Any) -> Front:
    """The efficient extreme points among the spanning trees of a graph.

    Args:
        graph: a networkx graph or multigraph.
        weights: the names of the edge attributes to minimise.
        **options: those of `extreme_points`.

    Returns:
        A `Front`. Each solution is a list of edges (u, v), or (u, v, key) in a multigraph.

    Example:
        >>> import networkx as nx
        >>> graph = nx.Graph()
        >>> for u, v, cost, risk in [(0, 1, 1, 3), (1, 2, 3, 1), (0, 2, 1, 1)]:
        ...     graph.add_edge(u, v, cost=cost, risk=risk)
        >>> so.efficient_spanning_trees(graph, ["cost", "risk"]).points.tolist()
        [[2.0, 4.0], [4.0, 2.0]]
    """
    networkx = require("networkx", "graph")
    if not isinstance(graph, networkx.Graph) or graph.is_directed():
        raise InputError("graph must be an undirected networkx Graph or MultiGraph.")
    if isinstance(weights, str) or not np.iterable(weights) or not len(names := list(weights)):
        raise InputError('weights must list edge attributes, such as ["cost", "delay"].')
    front = extreme_points(_TreeOracle(graph, names), len(names), **options)
    return replace(front, names=tuple(map(str, names)))


class _TreeOracle:
    def __init__(self, graph: Any, names: list[Any]) -> None:
        listed = (
            graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True)
        )
        edges = [edge for edge in listed if edge[0] != edge[1]]
        self._edges = [edge[:-1] for edge in edges]
        costs = [[_weight(edge, name) for name in names] for edge in edges]
        self._costs = np.reshape(costs, (-1, len(names)))
        places = {node: place for place, node in enumerate(graph)}
        ends = np.array(
            [sorted((places[edge[0]], places[edge[1]])) for edge in edges], dtype=np.int32
        )
        self._ends, self._size = ends.reshape(-1, 2).T, len(places)
        if not places:
            raise InputError("The graph has no nodes.")
        count, labels = connected_components(self._ranked(np.arange(len(edges))), directed=False)
        if count > 1:
            nodes = list(graph)
            raise InputError(
                f"The graph is not connected (no path joins {nodes[0]!r} and "
                f"{nodes[int((labels != labels[0]).argmax())]!r}), so it has no spanning tree. "
                "Pass one connected component."
            )

    def __call__(self, weights: Floats) -> tuple[Floats, list[Any]]:
        # Ranks stand in for the weighted costs, since SciPy reads a zero as no edge.
        order = np.argsort(self._costs @ weights, kind="stable")
        ranks = minimum_spanning_tree(self._ranked(order)).data.astype(np.intp)
        chosen = np.sort(order[ranks - 1])
        return self._costs[chosen].sum(axis=0), [self._edges[index] for index in chosen]

    def _ranked(self, order: np.ndarray) -> sparse.csr_array:
        """The graph with each edge's place in `order`, from 1; of parallel edges, the first."""
        first, second = self._ends[:, order]
        places = np.unique(first.astype(np.int64) * self._size + second, return_index=True)[1]
        where = first[places], second[places]
        return sparse.csr_array((places + 1.0, where), shape=(self._size, self._size))


def _weight(edge: tuple[Any, ...], name: Any) -> float:
    value = edge[-1].get(name)
    if not isinstance(value, Real) or not math.isfinite(value):
        found = f"no attribute {name!r}" if value is None else f"{name} = {value!r}"
        raise InputError(f"The edge {edge[:-1]} has {found}; give it a finite number.")
    return float(value)
