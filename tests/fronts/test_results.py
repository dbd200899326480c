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
    assert np.array_equal(m.front.solve(resume=paths[0]).segments, frontier.segments)
    assert len(m.front.solve(points=6, resume=paths[1]).points) == 6


def test_files_of_format_version_3_still_open():
    """They belong to `with_a_fixed_variable`. Neither they nor that model may change."""
    paths = [STORED / f"version3_{kind}.json" for kind in ("all", "spread")]
    assert [json.loads(path.read_text())["version"] for path in paths] == [3, 3]
    (frontier, spread), m = map(so.read_front, paths), with_a_fixed_variable()
    assert frontier.closed.sum() == 2 and frontier.solutions[0][m.least] == -4
    assert len(spread.points) == 3 and spread.ranges.tolist() == [8, 8]
    assert m.front.solve(resume=paths[0]).solves == frontier.solves
    assert len(m.front.solve(points=6, resume=paths[1]).points) == 6


def test_files_of_format_version_4_still_open():
    """They belong to `with_a_fixed_variable`, and to `base` within a limit."""
    paths = [STORED / f"version4_{kind}.json" for kind in ("all", "extreme")]
    assert [json.loads(path.read_text())["version"] for path in paths] == [4, 4]
    frontier, part = map(so.read_front, paths)
    assert frontier.closed.sum() == 2 and (frontier.certified, part.certified) == (False, True)
    assert with_a_fixed_variable().front.solve(resume=paths[0]).solves == frontier.solves
    resumed = models.base().front.solve(within={0: (None, 1)}, resume=paths[1])
    assert resumed.points[-1].tolist() == part.points[-1].tolist() == [1, 0.5]


def with_a_fixed_variable():
    m = models.three_regions()
    m.least = pyo.Var()
    m.least.fix(-4)
    m.above = pyo.Constraint(expr=m.y[0] >= m.least)
    return m


def test_an_old_file_gives_only_the_solutions_that_still_hold():
    m = models.three_regions()
    m.use[1].setub(0)
    resumed = m.front.solve(resume=STORED / "version2_all.json")
    assert resumed.status == "complete"
    assert np.array_equal(resumed.segments, m.front.solve().segments)


def test_a_solution_keeps_the_value_that_a_fixed_variable_had():
    m = with_a_fixed_variable()
    front = m.front.solve()
    m.least.fix(0)
    m.y[1].fix(2)
    assert (front.solutions[0][m.least], front.solutions[0][m.y[1]]) == (-4, 4)


def test_load_leaves_no_dual_or_reduced_cost_of_an_earlier_solve():
    m = models.base()
    m.dual, m.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    m.goal = pyo.Objective(expr=m.x[0] + 9 * m.x[1])
    pyo.SolverFactory("highs").solve(m)
    assert len(m.dual) == 2
    m.front.solve().load(0)
    assert [m.dual[row] for row in m.rows.values()] == pytest.approx([0, -0.5])


def mixture(order, most=2):
    costs = {"a": (1, 9), "b": (4, 3), "c": (8, 1)}
    m = pyo.ConcreteModel()
    m.x = pyo.Var(list(order), bounds=(0, 2), domain=pyo.Integers)
    m.is_used, m.most = pyo.BooleanVar(list(order)), pyo.Param(initialize=most, mutable=True)
    m.rows, m.logic = pyo.ConstraintList(), pyo.LogicalConstraintList()
    m.rows.add(sum(m.x.values()) == 3)
    m.logic.add(pyo.atmost(m.most, *m.is_used.values()))
    m.rules = pyo.Constraint(list(order), rule=lambda m, k: m.x[k] <= 2)
    totals = [sum(costs[k][i] * m.x[k] for k in order) for i in (0, 1)]
    m.front = so.EfficientEnumerator(objectives=totals)
    return m


def test_resume_goes_by_content():
    first = mixture("abc").front.solve()
    again = mixture("cab").front.solve(resume=first)
    assert again.solves == first.solves and list(again.solutions) == list(first.solutions)
    with pytest.raises(so.InputError, match="different model"):
        mixture("abc", most=1).front.solve(resume=first)
