"""Fronts over oracles and spanning trees."""

import itertools
import json

import networkx as nx
import numpy as np
import pytest

import pyomo_setopt as so
from tests.helpers import assert_same_rows
from tests.models import extreme_among


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(40))
def test_point_sets_with_many_ties(seed):
    rng = np.random.default_rng(seed)
    q = 2 + seed % 4
    points, scale = rng.integers(0, 5, (25, q)), 10.0 ** rng.integers(-9, 9, q)
    scaled = (points + 1000 * (seed % 3 == 0)) * scale
    front = so.extreme_points(lambda w: (scaled[i := (scaled @ w).argmin()], i), q)
    assert front.status == "complete"
    assert_same_rows(points[front.solutions], extreme_among(points))
    assert (front.points == scaled[front.solutions]).all()


def test_an_oracle_without_solutions_or_with_bad_ones():
    assert so.extreme_points(lambda w: None, 2).status == "infeasible"
    with pytest.raises(so.SetOptError, match="must have 2 entries"):
        so.extreme_points(lambda w: ([1], None), 2)
    with pytest.raises(so.SetOptError, match=r"\(outcome, solution\)"):
        so.extreme_points(lambda w: 3, 2)


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph])
def test_spanning_trees_against_all_of_them(kind):
    rng = np.random.default_rng(0)
    graph = kind()
    for u, v in [*nx.complete_graph("abcde").edges, ("a", "b"), ("c", "c"), ("e", "d")]:
        graph.add_edge(u, v, **dict(zip("xyz", rng.integers(-2, 5, 3).tolist(), strict=True)))
    parts = map(graph.edge_subgraph, itertools.combinations(graph.edges, len(graph) - 1))
    trees = [part for part in parts if len(part) == len(graph) and nx.is_tree(part)]
    totals = [[tree.size(name) for name in "xyz"] for tree in trees]
    front = so.efficient_spanning_trees(graph, weights=["x", "y", "z"])
    assert_same_rows(front.points, extreme_among(np.array(totals)))
    for point, edges in zip(front.points, front.solutions, strict=True):
        tree = graph.edge_subgraph(edges)
        assert nx.is_tree(tree)
        assert [tree.size(name) for name in front.names] == point.tolist()


def test_graphs_without_an_answer():
    graph = nx.Graph([(0, 1, {"cost": 1}), (2, 3, {"cost": 1})])
    with pytest.raises(so.SetOptError, match="not connected"):
        so.efficient_spanning_trees(graph, ["cost"])
    with pytest.raises(so.SetOptError, match=r"\(0, 1\) has no attribute 'delay'"):
        so.efficient_spanning_trees(graph, ["cost", "delay"])
    with pytest.raises(so.SetOptError, match="undirected"):
        so.efficient_spanning_trees(nx.DiGraph(graph), ["cost"])
    assert so.efficient_spanning_trees(nx.empty_graph(1), ["cost"]).solutions == [[]]


@pytest.mark.parametrize("name", ["random-10", "anticorrelated-25", "random-50"])
def test_published_trees(data, name):
    given = json.loads((data / "trees" / f"{name}.json").read_text())
    graph = nx.Graph([(u, v, {"cost": a, "delay": b}) for u, v, a, b in given["edges"]])
    assert_same_rows(so.efficient_spanning_trees(graph, ["cost", "delay"]).points, given["extreme"])
