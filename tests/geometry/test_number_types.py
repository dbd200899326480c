"""NumPy's and pandas's numbers work wherever Python's do."""

import numpy as np
import pandas as pd
import pytest

import pyomo_setopt as so
from pyomo_setopt import Polyhedron


def nested(kind):
    def convert(value):
        return [convert(entry) for entry in value] if isinstance(value, list) else kind(value)

    return convert


def table(dtype):
    def convert(value):
        if not isinstance(value, list):
            return pd.array([value], dtype=dtype)[0]
        labels = [f"row {-i}" for i in range(len(value))]
        return (pd.DataFrame if np.ndim(value) == 2 else pd.Series)(value, labels, dtype=dtype)

    return convert


WHOLE = {
    "int8": nested(np.int8),
    "uint8 array": lambda value: np.array(value, dtype=np.uint8),
    "uint64": nested(np.uint64),
    "0-d": nested(np.array),
    "Int64": table("Int64"),
    "UInt8": table("UInt8"),
    "object": table(object),
}
REAL = {
    "float16": nested(np.float16),
    "float32 array": lambda value: np.array(value, dtype=np.float32),
    "longdouble": nested(np.longdouble),
    "Float32": table("Float32"),
    "float64": table(float),
}


def answers(n, count):
    """`n` makes numbers, and `count` makes integers."""
    A = Polyhedron.from_points(n([[1, 0], [0, 2], [100, 100]]), n([[1, 1]])) - n([1, 2])
    B = Polyhedron.from_inequalities(n([[1, 0], [1, 2]]), n([3, 4]), n([[0, 1]]), n([1]))
    box = n([1, 1]) + Polyhedron.box(n([0, 1]), n([2, 3])).image(n([[1, 0], [1, 1]]), n([0, 1]))
    cone = so.Cone.from_rays(n([[2, 1], [1, 2]]), direction=n([1, 1]))
    gauge = so.Gauge.regular(count(100))
    region = so.efficient_locations(n([[0, 0], [2, 1], [1, 4]]), so.Gauge.l1(count(2)), np.False_)
    with so.conversion_limit(count(100)):
        found = [A.points, A.rays, B.points, *box.inequalities(), B.project(count([1])).points]
    return [
        *found,
        A.support(n([0, 0])),
        box.contains(n([[1, 3], [9, 9]]), tolerance=n(0)),
        cone.contains(n([1, 1])),
        so.Cone.from_normals(n([[1, 0], [1, 1]])).rays,
        so.Cone.orthant(count(2)).direction,
        so.scalarize(box, A, count(5), cone, n([2, 3])).value,
        so.compare([A, box], count(3), direction=n([1, 2])),
        gauge(n([[3, 4]])),
        gauge.subdifferential(n([1, 0])).points,
        region.area,
        region.contains(n([1, 1])),
    ]


@pytest.mark.sweep
@pytest.mark.parametrize("kind", WHOLE | REAL)
def test_every_argument(kind):
    same = nested(int)
    found = answers((WHOLE | REAL)[kind], WHOLE.get(kind, same))
    for result, expected in zip(found, answers(same, same), strict=True):
        assert np.array_equal(result, expected)


def test_integers_beyond_floats_stay_exact():
    large = 2**60
    points = [[0, 0], [large + 1, large], [2 * large - 2, 2 * large - 2]]
    for given in (np.array(points, dtype=np.uint64), table("Int64")(points)):
        assert len(Polyhedron.from_points(given).points) == 3
    mixed = [[np.float32(0), 0], *points[1:]]
    assert len(Polyhedron.from_points(mixed).points) == 3
    rows = np.array([[large + 1, large]], dtype=np.uint64)
    assert Polyhedron.from_inequalities(rows, [np.float32(1)]).inequalities()[1].tolist() == [1]


@pytest.mark.parametrize("dtype", ["Int64", "Float64", object])
def test_a_missing_value_is_named(dtype):
    with pytest.raises(so.SetOptError, match="give a number for every entry"):
        Polyhedron.from_points(pd.DataFrame([[1, pd.NA]], dtype=dtype))
    with pytest.raises(so.SetOptError, match="give a number for every entry"):
        so.Gauge.l1(2)(pd.Series([1, pd.NA], dtype=dtype))
