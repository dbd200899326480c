"""The page of a front, used as a reader would."""

import csv
import html

import numpy as np

import pyomo_setopt as so
from pyomo_setopt.fronts import Findings, Image, front_of
from tests.models import base, linear, three_regions

ODD = '</script><img src=x onerror="throw 1"> =$a$ %{x} <b>'


def test_choosing_limiting_moving_comparing_and_saving(visit):
    m = linear([[1, 0], [0, 1]], [[-1, -2], [-2, -1]], [-6, -6], (0, 6))
    m.named = so.EfficientEnumerator(objectives={"cost": m.x[0], ODD: m.x[1]})
    seen = visit(m.named.solve(), solutions={"=sum": m.x[0] + m.x[1]})
    page = seen.page
    assert page.text_content("h1") == f"cost against {ODD}" and not page.locator("img").count()
    assert page.text_content(".ytitle") == f"{ODD}, minimised"[:59] + "\u2026"
    assert list(seen.table().values()) == [["2"], ["2"], ["2"], ["0.5"], ["4"]]
    seen.slide("#position", 1.5)
    assert list(seen.table().values()) == [["4"], ["1"], ["2"], ["2"], ["5"]]
    page.select_option("#active", "B")
    box = page.locator("#scatter .trace .point").first.bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    page.wait_for_selector("#mix", state="visible")
    seen.slide("#mix", 25)
    assert seen.table()["cost"] == ["4", "0", "3", "-4"]
    seen.slide(".limit", 500)
    assert page.text_content("#tally").startswith("2 of 3 points")
    header, *rows = csv.reader(seen.saved().splitlines())
    assert header == ["point", "cost", ODD, "'=sum"]
    assert [row[:2] for row in rows] == [
        ["A", "4"],
        ["B", "0"],
        ["mix", "3"],
        ["0", "0"],
        ["1", "2"],
    ]


def test_a_frontier_is_walked_along_its_segments_only(visit):
    seen = visit(three_regions().front.solve(), width=360)
    places = []
    for position in np.arange(0, float(seen.page.get_attribute("#position", "max")), 0.5):
        seen.slide("#position", f"{position:g}")
        places.append([float(seen.table()[name][0]) for name in "ab"])
    assert [0, 0] in places
    assert all(a + b == 0 or [a, b] in ([-3, 1], [1, -3]) for a, b in places)
    assert seen.page.evaluate("document.documentElement.scrollWidth") <= 360
    assert seen.page.locator("#mix").is_hidden()


def test_ten_thousand_points_of_five_objectives(visit):
    points = np.random.default_rng(0).dirichlet(np.ones(5), 10_000)
    found = Findings(list(points), [None] * len(points))
    image = Image.without_facets(so.Status.COMPLETE, found, 5, list(range(len(points))))
    seen = visit(front_of(image, "all", list("abcde"), [1] * 5), width=400)
    seen.slide(".limit", 500, 4)
    inside = (points[:, 4] <= (points[:, 4].min() + points[:, 4].max()) / 2).sum()
    assert seen.page.text_content("#tally").startswith(f"{inside:,} of 10,000")
    assert seen.page.locator("#parallel").is_visible()
    assert seen.page.evaluate("document.documentElement.scrollWidth") <= 400


def test_a_notebook_shows_the_page_and_an_empty_front_has_one(visit):
    page = base().front.solve(points=4).to_html()
    assert html.unescape(page._repr_html_().split('"')[1]) == page.text
    empty = base().front.solve(within={0: (None, -1)})
    assert visit(empty).page.text_content("#summary").startswith("infeasible")


def test_the_page_of_a_projection(visit):
    m = linear(np.eye(3), [[1, 1, 1]], [1])
    m.space = so.Projection(coordinates=m.x)
    seen = visit(m.space.solve(), solutions={"all": sum(m.x.values())})
    seen.slide(".limit", 500, 0)
    seen.slide("#position", 3)
    assert seen.page.text_content("#tally").startswith("1 of 4 points")
    assert list(seen.table().values()) == [["1"], ["0"], ["0"], ["1"]]
