"""Efficient regions against the definition: an LP that looks for a dominating point."""

import itertools

import numpy as np
import pytest
import shapely
from shapely.geometry import shape

import pyomo_setopt as so
from pyomo_setopt.solvers import Solver, open_session
from pyomo_setopt.solvers.programs import LinearProgram
from tests.helpers import assert_same_rows

L1 = so.Gauge.l1(2)
EIGHTHS = np.arange(8) * np.pi / 4
GAUGES = {
    "l1": L1,
    "linf": so.Gauge.linf(2),
    "octagon": so.Gauge.regular(8),
    "rounded octagon": so.Gauge.from_points(np.column_stack([np.cos(EIGHTHS), np.sin(EIGHTHS)])),
    "regular triangle": so.Gauge.regular(3),
    "triangle": so.Gauge.from_points([[2, 0], [0, 1], [-1, -1]]),
    "off centre": so.Gauge.from_points([[3, 1], [-1, 1], [-1, -1], [3, -1]]),
    "trapezium": so.Gauge.from_points([[2, -1], [1, 1], [0, 1], [-1, -1]]),
    "pentagon": so.Gauge.from_points([[3, 0], [2, 2], [-1, 2], [-1, -1], [1, -2]]),
}


def each(gauge, demand):
    return gauge if isinstance(gauge, list) else [gauge] * len(demand)


def by_definition(demand, gauge, probes, weak):
    gauges = each(gauge, demand)
    polars = [own.polar().ball.points for own in gauges]
    owners = np.repeat(np.arange(len(demand)), list(map(len, polars)))
    gains = np.ones((len(owners), 1)) if weak else np.eye(len(demand))[owners]
    rows = np.hstack([np.vstack(polars), gains])
    cost = np.repeat([0, -1], [2, gains.shape[1]])
    session = open_session(
        LinearProgram.build(rows, col_lower=np.where(cost, 0, -np.inf)), Solver("glpk")
    )
    efficient = []
    for x in probes:
        pairs = zip(polars, demand, strict=True)
        limits = np.concatenate([(polar @ (x - d)).max() + polar @ d for polar, d in pairs])
        session.set_row_bounds(range(len(rows)), -np.inf, limits)
        efficient.append(session.minimize(cost).value > -1e-7)
    return np.array(efficient)


def rays_of(demand, gauge, length=60):
    pairs = zip(demand, each(gauge, demand), strict=True)
    return [shapely.LineString([d, d + length * e]) for d, own in pairs for e in own.ball.points]


def probes_for(demand, gauge):
    """The vertices, edge midpoints and cell centres of the arrangement of the rays."""
    lines = shapely.get_parts(shapely.union_all(rays_of(demand, gauge)))
    ends = [np.array(line.coords)[[0, -1]] for line in lines if line.length > 1e-6]
    cells = [c.centroid.coords[0] for c in shapely.polygonize(lines).geoms if c.area > 1e-6]
    probes = np.vstack([*ends, *(pair.mean(axis=0) for pair in ends), np.reshape(cells, (-1, 2))])
    return probes[np.unique(np.round(probes, 9), axis=0, return_index=True)[1]]


@pytest.mark.sweep
@pytest.mark.parametrize("weak", [False, True])
@pytest.mark.parametrize("name", [*GAUGES, *range(10)])
def test_against_the_definition(name, weak):
    """A number stands for drawn gauges, one for each point."""
    for seed in range(8):
        rng = np.random.default_rng(seed if name in GAUGES else [seed, name])
        demand = rng.integers(0, 4 if seed % 2 else 12, (2 + seed % 4, 2)).astype(float)
        if seed == 6:
            demand = np.outer(rng.integers(0, 6, 4), [2, 1.0])
        gauge = GAUGES.get(name) or [GAUGES[key] for key in rng.choice(list(GAUGES), len(demand))]
        region, probes = so.efficient_locations(demand, gauge, weak), probes_for(demand, gauge)
        expected, geometry = by_definition(demand, gauge, probes, weak), shape(region)
        assert region.contains(probes).tolist() == expected.tolist(), seed
        assert (
            shapely.distance(geometry, shapely.points(probes)) < 1e-9
        ).tolist() == expected.tolist()
        assert geometry.is_valid
        assert geometry.area == pytest.approx(region.area)
        assert shapely.union_all(shapely.get_parts(geometry)).area == pytest.approx(region.area)
        on_rays = (
            shapely.distance(
                shapely.MultiLineString(rays_of(demand, gauge)), shapely.points(probes)
            )
            < 1e-9
        )
        if len(region.frame):
            on_frame = (
                shapely.distance(shapely.multilinestrings(region.frame), shapely.points(probes))
                < 1e-9
            )
            assert on_frame.tolist() == (expected & on_rays).tolist()


def test_points_segments_and_polygons():
    one = so.efficient_locations([[3, 4], [3, 4]], L1)
    assert one.__geo_interface__ == {"type": "Point", "coordinates": [3, 4]}
    assert (one.contains([3, 4]), one.contains([3, 4.001]), one.frame.shape) == (
        True,
        False,
        (0, 2, 2),
    )
    assert so.efficient_locations([[0, 0]], L1).points.tolist() == [[0, 0]]
    line = so.efficient_locations([[0, 0], [1, 0], [5, 0]], L1)
    assert (line.area, line.segments.tolist()) == (0, [[[0, 0], [5, 0]]])
    box = so.efficient_locations([[0, 0], [2, 1]], L1)
    assert_same_rows(box.polygons[0], list(itertools.product([0, 2], [0, 1])))
    assert "frame" not in vars(box)
    tailed = so.efficient_locations([[0, 0], [2, 1], [1, 4]], L1)
    assert (tailed.area, len(tailed.polygons), len(tailed.segments)) == (1, 1, 2)


@pytest.mark.parametrize("name", GAUGES)
def test_map_coordinates(name):
    demand = np.random.default_rng(0).integers(0, 9, (9, 2)) / 10
    near, far = (
        so.efficient_locations(demand + shift, GAUGES[name]) for shift in (0, [500000.1, 5400000.2])
    )
    assert far.area == pytest.approx(near.area, abs=1e-8)
    assert sorted(map(len, far.polygons)) == sorted(map(len, near.polygons))
    assert (len(far.segments), len(far.frame)) == (len(near.segments), len(near.frame))
    assert far.contains(np.vstack([*far.polygons, far.demand_points])).all()


@pytest.mark.parametrize("name", ["octagon", "pentagon"])
def test_many_points_on_a_circle(name):
    rng = np.random.default_rng(0)
    angles, probes = rng.uniform(0, 2 * np.pi, 3000), rng.uniform(-1.1, 1.1, (3000, 2))
    region = so.efficient_locations(np.column_stack([np.cos(angles), np.sin(angles)]), GAUGES[name])
    assert shape(region).is_valid
    assert shapely.contains_xy(shape(region), probes).tolist() == region.contains(probes).tolist()


def test_berlin52(data):
    lines = (data / "points" / "berlin52.tsp").read_text().splitlines()
    points = [line.split()[1:] for line in lines if line[:1].isdigit()]
    assert so.efficient_locations(np.array(points, dtype=float), L1).area == pytest.approx(
        1_074_800, abs=1e-6
    )


@pytest.mark.parametrize(
    ("points", "gauge", "cause"),
    [
        ([], L1, "at least one row"),
        ([[0, np.nan]], L1, "NaN"),
        ([[0, 0, 0]], L1, "2 entries"),
        ([[0, 0]], so.Gauge.l1(3), "in the plane"),
        ([[0, 0]], so.Gauge.regular(200), "limit is 128"),
    ],
)
def test_bad_input(points, gauge, cause):
    with pytest.raises(so.SetOptError, match=cause):
        so.efficient_locations(points, gauge)


def test_a_list_of_gauges():
    points = np.random.default_rng(0).integers(0, 30, (200, 2))
    weighted = [so.Gauge.from_points(size * L1.ball.points) for size in np.linspace(1, 3, 200)]
    assert so.efficient_locations(points, weighted).area == so.efficient_locations(points, L1).area
    axes = so.efficient_locations(points[:3], [L1, GAUGES["linf"], L1]).plot()
    assert [len(line.get_xdata()) for line in axes.lines] == [2, 1]
    with pytest.raises(so.InputError, match="200 points and 2 gauges"):
        so.efficient_locations(points, [L1, L1])
    with pytest.raises(so.SizeLimitError, match="sides in all"):
        so.efficient_locations(points[:2], [so.Gauge.regular(100), so.Gauge.regular(50)])
