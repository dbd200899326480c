"""A front in a notebook, and in a file of each format version."""

import json
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_setopt as so
from tests import models

STORED = Path(__file__).parent / "stored"


def test_names_tables_and_solutions():
    m = models.three_regions()
    front = m.front.solve(points="all")
    assert front.names == ("a", "b")
    assert front.to_dataframe().to_dict("list") == {"a": [-4, -3, 1, 4], "b": [4, 1, -3, -4]}
    assert front.to_dataframe(solutions=True)["use[1]"].tolist() == [0, 1, 0, 0]
    ends = front.to_dataframe(segments=True)
    assert ends[["segment", "closed"]].values[:3].tolist() == [[0, True], [0, False], [1, False]]
    solution = front.solutions[1]
    assert solution[m.y[0]] == solution["y[0]"] == -3 and solution[m.y] == {0: -3, 1: 1}
    m.unused = pyo.Var()
    assert m.unused not in solution and m.y[1] in solution
    assert repr(front.solutions) == "<4 solutions of 5 variables>"
    assert m.front.solve(time_limit=0).to_dataframe().shape == (0, 2)


def test_a_dictionary_names_indexed_objectives_and_serves_indexed_enumerators():
    m = models.base()
    m.named = so.EfficientEnumerator(objectives={"f": m.f})
    m.each = so.EfficientEnumerator([1, 2], objectives={"a": m.x[0], "b": m.x[1]})
    assert m.named.solve().names == ("f[0]", "f[1]") and m.each[2].solve().names == ("a", "b")
    with pytest.raises(so.InputError, match="strings"):
        m.bad = so.EfficientEnumerator(objectives={1: m.x[0], 2: m.x[1]})


@pytest.mark.parametrize("points", ["extreme", "all", 5])
def test_a_saved_front_opens_whole(points, tmp_path):
    front = models.three_regions().front.solve(points=points)
    front.save(tmp_path / "front.json")
    read = so.read_front(tmp_path / "front.json")
    for name in ("points", "segments", "closed", "ranges", "relative_gap", "gap", "kind", "names"):
        assert np.array_equal(getattr(read, name), getattr(front, name))
    assert read.to_dataframe(True, segments=True).equals(front.to_dataframe(True, segments=True))


def test_files_of_format_version_2_still_open():
    """They belong to `three_regions`. Neither they nor that model may change."""
    paths = [STORED / f"version2_{kind}.json" for kind in ("all", "spread")]
    assert [json.loads(path.read_text())["version"] for path in paths] == [2, 2]
    frontier, spread = map(so.read_front, paths)
    assert frontier.closed.sum() == 2 and frontier.segments[1].tolist() == [[-1, 1], [1, -1]]
    assert len(spread.points) == 3 and spread.ranges.tolist() == [8, 8]
    m = models.three_regions()
    assert m.front.solve(points="all", resume=paths[0]).solves == frontier.solves
    assert len(m.front.solve(points=6, resume=paths[1]).points) == 6
