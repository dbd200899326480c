"""Each plot draws what its result holds."""

import matplotlib.pyplot as plt
import numpy as np
import pyomo.environ as pyo
import pytest
from matplotlib.collections import LineCollection

import pyomo_setopt as so
from pyomo_setopt import Polyhedron
from tests import models
from tests.helpers import assert_same_rows


@pytest.fixture(autouse=True)
def render_and_close():
    yield
    for number in plt.get_fignums():
        plt.figure(number).canvas.draw()
    plt.close("all")


def test_sets_in_the_plane():
    ax = Polyhedron.box([0, 0], [2, 1]).plot(label="box")
    assert_same_rows(ax.patches[0].get_xy()[:-1], [[0, 0], [0, 1], [2, 0], [2, 1]])
    assert ax.get_legend_handles_labels()[1] == ["box"]
    quadrant = so.Cone.orthant(2).plot()
    assert len(quadrant.lines) == 1 + 2  # the vertex, and no line along the two cut-off sides
    for points in ([[0, 0]], [[0, 0], [1, 1]], np.zeros((0, 2))):
        assert Polyhedron.from_points(points).plot(ax) is ax


def test_sets_in_space():
    for P, faces in [(so.Gauge.l1(3).ball, 8), (Polyhedron.from_points(np.eye(3)), 1)]:
        ax = P.plot()
        ax.figure.canvas.draw()
        assert len(ax.collections[0].get_paths()) == faces
    with pytest.raises(so.SetOptError, match="projection"):
        so.Gauge.l1(4).plot()
    with pytest.raises(so.SetOptError, match="3d"):
        so.Gauge.l1(3).plot(plt.subplots()[1])


def test_faces_of_unequal_size_do_not_stretch_the_axes(monkeypatch):
    pyramid = Polyhedron.from_points([[0, 0, 0], [2, 0, 0], [0, 2, 0], [2, 2, 0], [1, 1, 2]])
    empty = np.empty

    def dirty(*arguments, **options):
        array = empty(*arguments, **options)
        if array.dtype == float:
            array.fill(1e233)
        return array

    monkeypatch.setattr(np, "empty", dirty)
    assert np.abs(pyramid.plot().get_w_lims()).max() < 3


@pytest.mark.sweep
@pytest.mark.parametrize("points", ["extreme", "all"])
@pytest.mark.parametrize("objectives", [1, 2, 3, 5])
def test_fronts(objectives, points):
    front = models.random_knapsack(0, objectives, 7)[0].front.solve("glpk", points=points)
    ax = front.plot()
    assert ax.get_title().startswith(f"complete: {len(front.points)} ")
    if objectives == 2:
        assert np.array_equal(ax.lines[0].get_xydata(), front.points)
    elif objectives == 3:
        assert np.array_equal(np.transpose(ax.lines[0].get_data_3d()), front.points)
    else:
        assert len(ax.collections[1].get_segments()) == len(front.points)
    assert models.random_knapsack(0, objectives)[0].front.solve(time_limit=0).plot().get_title()


def test_a_region():
    region = so.efficient_locations([[0, 0], [2, 1], [1, 4]], so.Gauge.l1(2))
    assert region.plot().get_legend_handles_labels()[1] == [
        "efficient set",
        "frame",
        "demand points",
    ]


def joined(ax):
    lines = [c for c in ax.collections if isinstance(c, LineCollection)]
    return [segment.round(9).tolist() for each in lines for segment in each.get_segments()]


def test_only_attainable_points_are_joined():
    m = models.three_regions()
    for points in ("extreme", 6):
        assert joined(m.front.solve(points=points).plot()) == []
    assert len(joined(models.base().front.solve().plot())) == 2
    exact = m.front.solve(points="all")
    ax = exact.plot()
    assert joined(ax) == exact.segments.round(9).tolist() and not ax.patches
    assert ax.lines[1].get_markerfacecolor() == "white"
    assert_same_rows(ax.lines[1].get_xydata(), [[-3, 3], [-1, 1], [1, -1], [3, -3]])


def test_the_shaded_gap_holds_the_outcomes_that_no_point_dominates():
    m = models.three_regions()
    few = m.front.solve(points=3)
    ax = few.plot(color="red", label="few")
    rest = [y for y in [(-3, 1), (1, -3), (0, 0)] if not (few.points <= y).all(axis=1).any()]
    assert ax.patches[0].get_path().contains_points(np.add(rest, 1e-6)).all()
    assert m.front.solve(points="all").plot(ax, marker="x", label="all") is ax
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["few", "all"]
    assert ax.get_xlabel() == "a, minimised"
    with pytest.raises(so.InputError, match="style"):
        few.plot(colour="red")


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_the_gap_ends_at_the_ideal_point(sense):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(domain=pyo.Integers, bounds=(0, 20))
    m.rest = pyo.Objective(expr=int(sense) * (20 - m.x), sense=sense)
    m.front = so.EfficientEnumerator(objectives=[1e6 * m.x, m.rest])
    band = m.front.solve(points=3).plot().patches[0].get_xy() * [1, int(sense)]
    assert band.min(axis=0) == pytest.approx([0, 0], abs=1e-6)


def test_ticks_in_space_carry_their_own_size():
    ax = Polyhedron.box([0, 0, 1e6], [3e6, 1, 1e6 + 2]).plot()
    ax.figure.canvas.draw()
    for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
        shown = [
            float(text.get_text().replace("\N{MINUS SIGN}", "-")) for text in axis.get_ticklabels()
        ]
        assert shown == pytest.approx(axis.get_ticklocs(), rel=1e-12, abs=1e-12)
