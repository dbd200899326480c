"""All, some or one of the minimal designs, and families in files."""

import itertools
import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest import mock

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_setopt as so
from benchmarks.set_models import plants
from pyomo_setopt.set_optimization.designs.designer import Designer
from tests.modeling.set_objective.models import decisions, found, items, two_designs, values


def machines(seed, count=3, most=2):
    """Whole machines share out a demand of 4, and their price may count in the first outcome."""
    rng, m = np.random.default_rng(seed), decisions(count, (0, most), pyo.Integers)
    rates, prices = rng.integers(1, 10, (2 + seed % 2, count)), rng.integers(1, 4, count)
    m.budget = pyo.Constraint(expr=sum(m.x.values()) <= count * most - 2)
    m.run = pyo.Block()
    m.run.u = pyo.Var(range(count), bounds=(0, None))
    m.run.limit = pyo.Constraint(range(count), rule=lambda b, j: b.u[j] <= 2 * m.x[j])
    m.run.demand = pyo.Constraint(expr=sum(m.run.u.values()) == 4)
    point = list(rates @ list(m.run.u.values()))
    point[0] += (seed % 3 > 0) * prices @ list(m.x.values())
    m.options = so.feasible_set(m.run, point)
    m.choice = so.SetObjective(outcomes=m.options)
    sets = {}
    for x in itertools.product(range(most + 1), repeat=count):
        if 2 <= sum(x) <= count * most - 2:
            m.x.set_values(dict(enumerate(x)))
            sets[x] = m.options.evaluate()
    return m, sets


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(9))
def test_every_minimal_set_of_integer_designs(seed, solver):
    m, sets = machines(seed)
    with ThreadPoolExecutor(2) as pool:
        family = m.choice.solve(solver, executor=pool if seed > 6 else None)
    assert (family.status, family.kind) == ("complete", "all") and family.upper_image
    ours = [list(sets).index(tuple(x)) for x in found(family, m)]
    before = so.compare(sets.values(), "lower") < 1e-9
    assert before[ours].any(axis=0).all() and before[np.ix_(ours, ours)].sum() == len(ours)


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(6))
def test_the_closest_design(seed, solver):
    m, sets = machines(seed)
    image = so.hull(sets.values())
    size, rng = image.dimension, np.random.default_rng(seed)
    wishes, step = so.FiniteSet(rng.integers(8, 30, (5, size))), rng.integers(1, 4, size)
    for target in (None, wishes):
        best = m.choice.closest(target, step, solver=solver)
        truth = {
            x: so.scalarize(own, target or image, "lower", direction=step).value
            for x, own in sets.items()
        }
        assert best.status == "optimal" and m.choice.is_minimal()
        assert best.value == pytest.approx(min(truth.values())) == truth[tuple(values(m))]
        assert best.bound == pytest.approx(best.value)


def test_the_closest_of_two_designs_lies_between_them():
    m = decisions(1, (0, 1))
    m.choice = so.SetObjective(outcomes=so.FiniteSet([[0, 0]]) + [m.x[0], 100 * (1 - m.x[0])])
    assert (m.choice.closest().value, values(m)) == (pytest.approx(0.5), pytest.approx([0.5]))
    assert m.choice.closest(time_limit=0).status == "stopped"
    with pytest.raises(so.ModelError, match="runs off"):
        m.choice.closest(so.Polyhedron.from_points([[0, 0]], [[-1, 1]]))
    with pytest.raises(so.InputError, match="target"):
        m.choice.closest(so.FiniteSet([[1, 2, 3]]))
    with pytest.raises(so.ModelError, match="SetScalarization"):
        items().choice.closest()
    m.none = pyo.Constraint(expr=m.x[0] >= 2)
    assert m.choice.closest().status == "infeasible"


@pytest.mark.sweep
@pytest.mark.parametrize("options", [{"sets": 2}, {"relative_tolerance": 0.02}])
def test_a_few_designs_with_a_proven_gap(options, solver):
    m = plants(0, 30, 5, priced=False)
    family, front = m.choice.solve(solver, **options), m.front.solve()
    assert family.status == "approximate" and len(family.sets) < len(m.choice.solve().sets)
    assert len(family.sets) == 2 if "sets" in options else family.relative_gap <= 0.02
    shifts = [
        [
            so.scalarize(own, so.FiniteSet([y]), 3, direction=front.ranges).value
            for own in family.sets
        ]
        for y in front.points
    ]
    assert family.relative_gap == pytest.approx(np.min(shifts, axis=1).max(), abs=1e-6)
    assert (
        m.choice.solve(solver, resume=m.choice.solve(), **options).relative_gap
        == family.relative_gap
    )
    family.load(-1)
    assert m.choice.is_minimal()


def test_directions_have_sets_and_unbounded_has_a_reason(solver):
    m = decisions(2, (0, None))
    m.less = pyo.Constraint(expr=m.x[1] <= m.x[0])
    options = so.Polyhedron.box([0], [m.x[1]]).image([[1], [-1]])
    m.choice = so.SetObjective(outcomes=options + [-m.x[0], 2 * m.x[0]])
    (added,) = m.choice.solve(solver).direction_sets
    assert added.points.round(9).tolist() == [[-1, 2], [0, 1]]
    m.endless = so.SetObjective(outcomes=options)
    family = m.endless.solve(solver)
    assert family.status == "unbounded" and "x[1] rises" in family.message
    assert family.upper_image == so.Polyhedron.from_points([[0, 0]], [[1, -1], [0, 1]])


def test_a_checkpoint_has_the_kind_that_was_asked_for(tmp_path, monkeypatch):
    monkeypatch.setattr(Designer, "is_alone", mock.Mock(side_effect=MemoryError))
    with pytest.raises(MemoryError):
        plants(0, 30, 5).choice.solve(sets="extreme", checkpoint=tmp_path / "f.json")
    assert so.read_family(tmp_path / "f.json").kind == "extreme"


def test_a_run_goes_on_from_its_checkpoint(tmp_path, monkeypatch):
    m, path, through = (
        plants(0, 30, 5, priced=False, budget=1.6),
        tmp_path / "f.json",
        Designer.through,
    )
    whole, calls = m.choice.solve(), []

    def counted(*arguments):
        if calls.append(0) or len(calls) == 2:
            raise MemoryError
        return through(*arguments)

    monkeypatch.setattr(Designer, "through", counted)
    with pytest.raises(MemoryError):
        m.choice.solve(checkpoint=path)
    early = so.read_family(path)
    later = m.choice.solve(checkpoint=path)
    assert early.status == "stopped" and early.sets and later.status == whole.status
    assert later.solutions[0] == pytest.approx(early.solutions[0])
    assert so.read_family(path).upper_image == whole.upper_image
    before = len(calls)
    assert len(m.choice.solve(resume=path).sets) == len(later.sets) and len(calls) == before
    m.later.flow[0, 0].setub(1)
    with pytest.raises(so.InputError, match="different model"):
        m.choice.solve(resume=path)


@pytest.mark.parametrize("build", [items, two_designs, lambda: machines(1)[0]])
def test_a_saved_family_is_whole(build, tmp_path):
    family = (m := build()).choice.solve()
    family.save(path := tmp_path / "family.json")
    read = so.read_family(path)
    assert repr(read) == repr(family) and read.to_dataframe().equals(family.to_dataframe())
    for ours, theirs in zip(read.sets, family.sets, strict=True):
        assert type(ours) is type(theirs) and so.hull([ours]) == so.hull([theirs])
    assert found(m.choice.solve(resume=read), m) == found(family, m)
    with pytest.raises(so.InputError, match="no model"):
        read.load(0)


def test_files_of_format_version_1_still_open():
    path, m = Path(__file__).with_name("stored") / "version1.json", two_designs()
    assert json.loads(path.read_text())["version"] == 1
    assert (
        found(so.read_family(path), m)
        == found(m.choice.solve(resume=path), m)
        == [[0.5, 1], [1, 0.5]]
    )
    assert so.read_family(path).sets == m.choice.solve().sets


def test_designs_that_all_leave_the_set_empty():
    m = machines(0)[0]
    m.one = pyo.Constraint(expr=sum(m.x.values()) <= 1)
    family = m.choice.solve()
    assert family.status == "infeasible" and "leaves the set of outcomes empty" in family.message
