"""Scalarizations against published values, and the laws that they obey."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import pyomo_setopt as so
from pyomo_setopt import Polyhedron

INF = np.inf
CASES = json.loads(Path(__file__).with_name("cases.json").read_text())


def in_form(given, form):
    by_points = Polyhedron.from_points(given["points"], given["rays"])
    if form == "points":
        return by_points
    if "A_ub" not in given:
        return Polyhedron.from_inequalities(*by_points.inequalities())
    rows = np.reshape(given["A_ub"], (-1, by_points.dimension))
    return Polyhedron.from_inequalities(rows, given["b_ub"])


def six(A, B, **options):
    return np.array([so.scalarize(A, B, j, **options).value for j in range(1, 7)])


@pytest.mark.sweep
@pytest.mark.parametrize("form", ["points", "inequalities"])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_reference_cases(case, form, solver):
    A, B = in_form(case["A"], form), in_form(case["B"], form)
    normals, k = np.array(case["normals"]), case["direction"]
    cone = so.Cone.from_normals(normals)
    for relation, expected in enumerate(case["values"], 1):
        r = so.scalarize(A, B, relation, cone, k, solver=solver)
        assert r.value == pytest.approx(float(expected), abs=1e-6 if "Yu" in case["name"] else 1e-9)
        if np.isfinite(r.value):
            assert A.contains(r.a, tolerance=1e-9)
            assert B.contains(r.b, tolerance=1e-9)
            assert (normals @ (r.a - r.b) / (normals @ k)).max() == pytest.approx(r.value)
        else:
            assert r.a is None
            assert r.b is None


@pytest.mark.sweep
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_route_over_facets(case, monkeypatch):
    monkeypatch.setattr("pyomo_setopt.scalarization.values.cheapest", lambda routes: routes[1]())
    A, B = in_form(case["A"], "inequalities"), in_form(case["B"], "points")
    for relation in (3, 5):
        r = so.scalarize(A, B, relation, so.Cone.from_normals(case["normals"]), case["direction"])
        assert r.value == pytest.approx(float(case["values"][relation - 1]), abs=1e-6)


@pytest.mark.sweep
@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-12, 0), (1e9, 0), (1, 1e8)])
def test_two_triangles_at_any_scale(any_solver, scale, shift):
    A = Polyhedron.from_points(np.array([(9, 5), (2, 7), (9, 2)]) * scale + shift)
    B = Polyhedron.from_points(np.array([(8, 7), (7, 5), (9, 1)]) * scale + shift)
    expected = [6, 17 / 12, 1, 6 / 7, 4 / 7, -5 / 2]
    assert six(A, B, solver=any_solver) / scale == pytest.approx(expected, rel=1e-7)


@pytest.mark.sweep
def test_infinite_values(any_solver):
    point = Polyhedron.from_points([[1, 1]])
    orthant = Polyhedron.box([0, 0], [INF, INF])
    assert six(-orthant, point, solver=any_solver).tolist() == [-1, -INF, -INF, -1, -1, -INF]
    assert six(orthant, point, solver=any_solver).tolist() == [INF, -1, -1, INF, INF, -1]


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(25))
def test_chains_shift_symmetry_and_kinds(seed):
    rng = np.random.default_rng(seed)
    A, B = (
        Polyhedron.from_points(rng.normal(size=(5, 3)), rng.integers(-1, 2, (rng.integers(2), 3)))
        for _ in "AB"
    )
    normals = rng.random((rng.integers(1, 6), 3)) - 0.1
    cone, k = so.Cone.from_normals(normals), np.linalg.lstsq(normals, normals.sum(axis=1))[0]
    E = six(A, B, cone=cone, direction=k)
    for chain in ([0, 1, 2, 5], [0, 3, 4, 5]):
        assert (E[chain[:-1]] >= E[chain[1:]] - 1e-9).all()
    assert six(A, B + 2.5 * k, cone=cone, direction=k) == pytest.approx(E - 2.5)
    mirrored = six(B, A, cone=so.Cone.from_normals(-normals), direction=-k)
    assert mirrored[[0, 3, 4, 1, 2, 5]] == pytest.approx(E)
    assert six(B, A, cone=cone, direction=k, kind="sup") == pytest.approx(-E)
    assert so.precedes(A, A, "lower", cone)
    assert so.precedes(A, A, "upper", cone)
    for relation, value in enumerate(E, 1):
        if np.isfinite(value):
            assert so.precedes(A, B + value * k, relation, cone)
            assert not so.precedes(A, B + (value - 1e-7) * k, relation, cone)


def test_sets_with_too_many_vertices_or_facets():
    box = Polyhedron.box(np.zeros(60), np.ones(60))
    segment = Polyhedron.from_points([np.zeros(60), np.full(60, 3)])
    assert six(box, segment) == pytest.approx([1, 0, 0, -2, -2, -3])


def test_ranking_a_family():
    sets = [Polyhedron.box(low, high) for low, high in [([0, 0], [4, 4]), ([1, 1], [2, 2])]]
    sets += [sets[1] + np.array([1, 1]), sets[1]]
    table = so.compare(sets, "upper")
    assert table.tolist() == [[0, 2, 1, 2], [-2, 0, -1, 0], [-1, 1, 0, 1], [-2, 0, -1, 0]]
    assert so.minimal_sets(sets, "upper") == [1, 3]
    assert so.minimal_sets(sets, "lower") == [0]
    assert so.minimal_sets([], 3) == []
    with ThreadPoolExecutor(2) as pool:
        assert (so.compare(sets, "upper", executor=pool, solver="glpk") == table).all()


SQUARE = Polyhedron.box([0, 0], [1, 1])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"direction": [-1, -1]}, "outside the cone"),
        ({"direction": [1, 0]}, "on the boundary"),
        ({"direction": [1, np.nan]}, "NaN"),
        ({"B": Polyhedron.box([0], [1])}, "dimension 2 and B has dimension 1"),
        ({"B": Polyhedron.box([1, 1], [0, 0])}, "B is empty"),
        ({"A": [[0, 0]]}, "A must be a Polyhedron"),
        ({"cone": so.Cone.orthant(3)}, "cone has dimension 3"),
        ({"relation": 7}, "relation must be"),
        ({"kind": "max"}, "kind must be"),
        ({"solver": 3}, "solver must be"),
    ],
)
def test_bad_arguments(change, cause):
    with pytest.raises(ValueError, match=cause) as raised:
        so.scalarize(**{"A": SQUARE, "B": SQUARE, "relation": 1} | change)
    assert isinstance(raised.value, so.SetOptError)
