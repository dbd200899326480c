"""Thousands of indexed terms, built, transformed and written, beside the same rows by hand."""

import os
import tempfile

import numpy as np
import pyomo.environ as pyo

import pyomo_setopt as so
from benchmarks.measure import best_times, header, row, seed

OCTAGON = so.Gauge.regular(8)
TARGET = [[0, 6], [2, 5], [4, 3], [5, 0]]


def sites(count):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(count), range(2), bounds=(0, 10))
    return m, np.random.default_rng(seed()).uniform(0, 10, (count, 3, 2)).tolist()


def gauges(count):
    m, data = sites(count)
    m.term = so.PolyhedralGauge(
        range(count), gauge=OCTAGON, vector=lambda m, i: [m.x[i, k] - data[i][0][k] for k in (0, 1)]
    )
    return transformed(m)


def gauges_by_hand(count):
    (m, data), polar = sites(count), OCTAGON.polar().ball.points.tolist()
    m.t = pyo.Var(range(count))

    def rule(m, i, j):
        (a, b), (u, v) = polar[j], data[i][0]
        return a * (m.x[i, 0] - u) + b * (m.x[i, 1] - v) <= m.t[i]

    m.rows = pyo.Constraint(range(count), range(len(polar)), rule=rule)
    m.goal = pyo.Objective(expr=sum(m.t.values()))
    return m


def scenarios(count):
    m, data = sites(count)

    def outcomes(m, i):
        return so.Polyhedron.from_points([[u * m.x[i, 0], v - m.x[i, 1]] for u, v in data[i]])

    target = so.Polyhedron.from_points(TARGET)
    m.term = so.SetScalarization(range(count), A=outcomes, B=target, relation="upper")
    return transformed(m)


def scenarios_by_hand(count):
    m, data = sites(count)
    normals, limits = so.Polyhedron.from_points(TARGET, -np.eye(2)).inequalities()
    facets = (np.column_stack([normals, limits]) / normals.sum(axis=1)[:, None]).tolist()
    m.t = pyo.Var(range(count))

    def rule(m, i, s, j):
        (a, b, limit), (u, v) = facets[j], data[i][s]
        return a * u * m.x[i, 0] + b * (v - m.x[i, 1]) - limit <= m.t[i]

    m.rows = pyo.Constraint(range(count), range(3), range(len(facets)), rule=rule)
    m.goal = pyo.Objective(expr=sum(m.t.values()))
    return m


def transformed(m):
    m.goal = pyo.Objective(expr=sum(term.expr for term in m.term.values()))
    pyo.TransformationFactory("setopt.reformulate").apply_to(m)
    return m


def written(build, count):
    with tempfile.TemporaryDirectory() as folder:
        build(count).write(os.path.join(folder, "model.lp"))


def main():
    header("terms", "count", "ours (s)", "by hand (s)", "ratio")
    for name, pair in {
        "gauges": (gauges, gauges_by_hand),
        "scenarios": (scenarios, scenarios_by_hand),
    }.items():
        for count in (300, 3_000, 30_000):
            runs = (lambda build=build, count=count: written(build, count) for build in pair)
            ours, peer = best_times(*runs, repeats=1 if count > 3_000 else 3)
            row(name, count, ours, peer, ours / peer)
