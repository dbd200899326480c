"""The concepts of robustness against their definitions, for integer and continuous decisions."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

import pyomo_setopt as so
from tests.modeling.set_objective.models import decisions, found, values

CONCEPTS = ["efficient", "weakly", "strictly", "highly", "flimsily"]


def precedes(A, B, relation):
    below = (A[:, None] <= B + 1e-9).all(axis=2)
    sides = {"upper": [1], "lower": [0], "set_less": [0, 1]}[relation]
    return all(below.any(axis=side).all() for side in sides)


def beats(A, B, concept, room=1e-9):
    """Whether the scenarios A take the title from B. For a single scenario, use "efficient"."""
    gains = B - A[:, None]
    is_strict = {"weakly": np.all, "efficient": np.any}.get(concept)
    table = (gains >= -1e-9).all(axis=2) & (is_strict is None or is_strict(gains > room, axis=2))
    return table.any(axis=1).all()


def is_robust(own, others, concept, room=1e-9):
    if concept in ("highly", "flimsily"):
        verdicts = (
            not any(beats(A[[s]], own[[s]], "efficient", room) for A in others)
            for s in range(len(own))
        )
        return (all if concept == "highly" else any)(verdicts)
    return not any(beats(A, own, concept, room) for A in others)


def drawn(seed, count, most, domain):
    """Small coefficients make many ties."""
    rng, m = np.random.default_rng(seed), decisions(count, (0, most), domain)
    shape = 2 + seed % 2, 2 + seed // 4 % 2
    slopes, levels = rng.integers(-2, 3, (*shape, count)), rng.integers(0, 4, shape)
    slopes[0, 0] += ~slopes.any(axis=(0, 1))
    m.limit = pyo.Constraint(expr=sum(m.x.values()) <= most * count - 1)
    m.outcomes = so.FiniteSet(levels + slopes @ list(m.x.values()))
    return m, lambda x: levels + slopes @ x


def integers(seed):
    count, most = [(5, 1), (3, 3)][seed // 2 % 2]
    m, at = drawn(seed, count, most, pyo.Integers)
    return m, {x: at(x) for x in list(itertools.product(range(most + 1), repeat=count))[:-1]}


@pytest.mark.sweep
@pytest.mark.parametrize("concept", CONCEPTS)
@pytest.mark.parametrize("seed", range(8))
def test_every_robust_solution(seed, concept, solver, monkeypatch):
    m, sets = integers(seed)
    if seed % 3 == 0:
        path = "pyomo_setopt.set_optimization.scenarios.concepts._ConceptSubproblems.neighbours"
        monkeypatch.setattr(path, lambda *_: [])
    m.choice = so.SetObjective(outcomes=m.outcomes, relation="upper")
    family = m.choice.solve(solver, concept=concept)
    robust = [x for x in sets if is_robust(sets[x], [sets[y] for y in sets if y != x], concept)]
    assert (family.status, found(family, m)) == ("complete", list(map(list, robust)))


@pytest.mark.sweep
@pytest.mark.parametrize("concept", CONCEPTS[:3])
@pytest.mark.parametrize("seed", [1, 5])
def test_robust_hulls(seed, concept):
    def is_dominated(point, B):
        size = len(point)
        gains = np.ones((size, 1)) if concept == "weakly" else np.eye(size)
        cost = np.repeat([0, -1], [len(B), gains.shape[1]])
        best = linprog(cost, np.hstack([-B.T, gains]), -point, [cost + 1], [1])
        return best.status == 0 and (concept == "strictly" or best.fun < -1e-9)

    def is_beaten(x):
        rivals = (A for y, A in sets.items() if y != x and (A.max(0) <= sets[x].max(0)).all())
        return any(all(is_dominated(point, sets[x]) for point in A) for A in rivals)

    m, sets = integers(seed)
    m.choice = so.SetObjective(outcomes=m.outcomes.hull(), relation="upper")
    assert found(m.choice.solve(concept=concept), m) == [list(x) for x in sets if not is_beaten(x)]


def test_a_minimal_solution_is_more_than_an_efficient_one():
    m = decisions(1, (0, 1), pyo.Binary)
    m.choice = so.SetObjective(outcomes=so.FiniteSet([[1, 5], [5, 1 + m.x[0]]]), relation="upper")
    assert found(m.choice.solve(), m) == [[0]]
    assert found(family := m.choice.solve(concept="efficient"), m) == [[0], [1]]
    assert "2 robust efficient solutions" in repr(family)
    m.other = so.SetObjective(outcomes=so.FiniteSet([[1, 5], [5, m.x[0]]]), relation="lower")
    for block, concept, message in ((m.other, "weakly", '"upper"'), (m.choice, "very", "one of")):
        with pytest.raises(so.InputError, match=message):
            block.solve(concept=concept)


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(8))
def test_minimal_sets_under_set_less(seed, solver):
    m, sets = integers(seed)
    m.choice = so.SetObjective(outcomes=m.outcomes, relation="set_less")
    ours = [each.points for each in m.choice.solve(solver).sets]
    assert not any(precedes(*pair, "set_less") for pair in itertools.permutations(ours, 2))
    assert all(any(precedes(A, B, "set_less") for A in ours) for B in sets.values())


def test_a_solution_that_only_the_hull_beats(solver):
    m = decisions(1, (0, 1))
    x = m.x[0]
    outcomes = so.FiniteSet([[1 + 5 * x, 7 - 5 * x], [3 + 2 * x, 5 - 4 * x]])
    m.choice = so.SetObjective(outcomes=outcomes, relation="upper")
    x.value = 0
    assert m.choice.is_minimal(solver=solver)
    assert len(m.choice.solve(solver, 4).sets) == 4


def by_assignments(m, at, own, relation):
    """The most by which a solution can beat these points, by one LP for each way to pair them."""
    levels, count = at(np.zeros(len(m.x))), len(own)
    slopes = np.stack([at(axis) - levels for axis in np.eye(len(m.x))], axis=2)
    sides = {"upper": [True], "lower": [False], "set_less": [True, False]}[relation]
    ways = itertools.product(itertools.product(range(count), repeat=count), repeat=len(sides))
    for way in ways:
        pairs = [
            pair[:: 1 if is_upper else -1]
            for is_upper, own_way in zip(sides, way, strict=True)
            for pair in enumerate(own_way)
        ]
        rows = np.vstack([*(slopes[s] for s, _ in pairs), np.ones(len(m.x))])
        limits = np.concatenate([*(own[k] - levels[s] for s, k in pairs), [m.limit.ub]])
        ends = []
        for cost in np.vstack([np.eye(len(m.x)), -np.eye(len(m.x)), [[1, 1], [1, -1]]]):
            if (best := linprog(cost, rows, limits + 1e-12, bounds=m.x[0].bounds)).status:
                break
            ends.append(best.x)
        yield from map(at, [*ends, np.mean(ends, axis=0)] if ends else [])


def is_minimal(m, at, x, relation):
    own = at(x)
    rivals = by_assignments(m, at, own, relation)
    return all(precedes(own - 1e-5, A, relation) for A in rivals)


@pytest.mark.sweep
@pytest.mark.parametrize("relation", ["upper", "lower", "set_less"])
@pytest.mark.parametrize("seed", range(6))
def test_continuous_decisions(seed, relation, solver):
    m, at = drawn(2 * seed if relation == "set_less" else seed, 2, 3, pyo.Reals)
    m.choice = so.SetObjective(outcomes=m.outcomes, relation=relation)
    family = m.choice.solve(solver, 3)
    assert family.status == "approximate" and family.sets
    assert all(is_minimal(m, at, [*each[m.x].values()], relation) for each in family.solutions)
    start = np.random.default_rng(seed).integers(0, 5, 2) / 2
    m.x.set_values(dict(enumerate(start.tolist())))
    assert m.choice.is_minimal(solver=solver) == is_minimal(m, at, start, relation)
    m.choice.improve(solver=solver)
    assert precedes(at(values(m)), at(start), relation) and is_minimal(m, at, values(m), relation)


@pytest.mark.sweep
@pytest.mark.parametrize("concept", CONCEPTS)
@pytest.mark.parametrize("seed", range(4))
def test_a_sample_of_each_concept_withstands_a_grid(seed, concept, solver):
    m, at = drawn(seed, 2, 3, pyo.Reals)
    m.x[0].domain = pyo.Integers if seed == 3 else pyo.Reals
    m.choice = so.SetObjective(outcomes=m.outcomes, relation="upper")
    axes = np.linspace(0, 3, 4 if seed == 3 else 13), np.linspace(0, 3, 13)
    grid = np.array([x for x in itertools.product(*axes) if sum(x) <= 5])
    family = m.choice.solve(solver, 3, concept=concept)
    assert family.status == "approximate" and (family.sets or concept in ("strictly", "highly"))
    for x in found(family, m):
        others = [at(y) for y in grid if np.abs(y - x).max() > 1e-4]
        assert is_robust(at(x), others, concept, room=1e-5)


@pytest.mark.parametrize("cone", [None, so.Cone.from_rays([[1, 0], [1, 1]])])
def test_a_box_with_moving_bounds(cone, solver):
    m = decisions(2, (0, 4), pyo.Integers)
    a, b = m.x.values()
    box = so.Polyhedron.box([1, b - 3], [a, 4 - a + b / 2])
    m.choice = so.SetObjective(outcomes=box, relation="upper", cone=cone)
    boxes = {}
    for a.value, b.value in itertools.product(range(5), repeat=2):
        if a.value >= 1 and 2 * a.value + b.value <= 14:
            boxes[a.value, b.value] = box.evaluate()
    best = [list(list(boxes)[i]) for i in so.minimal_sets(boxes.values(), "upper", cone)]
    assert found(m.choice.solve(solver), m) == best
    m.x.domain = pyo.Reals
    m.x.set_values({0: 2, 1: 3})
    before = box.evaluate()
    m.choice.improve(solver=solver)
    assert so.precedes(box.evaluate() - [1e-9, 1e-10], before, "upper", cone)
    assert m.choice.is_minimal(solver=solver) and len(m.choice.solve(solver, 3).sets) <= 3


@pytest.mark.parametrize("domain", [pyo.Binary, pyo.UnitInterval])
def test_a_budget_by_support_values_is_as_by_its_vertices(domain, solver, monkeypatch):
    rng, m = np.random.default_rng(0), decisions(6, (0, 1), domain)
    costs, rises, x = *rng.integers(1, 20, (2, 2, 6)), np.array(list(m.x.values()))
    m.three = pyo.Constraint(expr=sum(x) == 3)
    budget = so.Polyhedron.box([0] * 6, [1] * 6) & so.Polyhedron.from_inequalities([[1] * 6], [2])
    m.listed, m.lifted = (
        so.SetObjective(outcomes=outcomes, relation="upper")
        for outcomes in (
            so.Polyhedron.from_points([(costs + rises * u) @ x for u in budget.points]),
            budget.image(rises * x, costs @ x),
        )
    )
    monkeypatch.setattr("pyomo_setopt.modeling.set_objective.outcomes.SMALL", 5)
    family = m.lifted.solve(solver, 4)
    assert len(family.sets) > 2
    for index in range(len(family.sets)):
        family.load(index)
        assert m.listed.is_minimal()
    for chosen in list(itertools.combinations(range(6), 3))[::4]:
        m.x.set_values({j: int(j in chosen) for j in range(6)})
        assert m.lifted.is_minimal(solver=solver) == m.listed.is_minimal()


@pytest.mark.parametrize("concept", ["strictly", "weakly"])
def test_the_slack_of_a_term_makes_no_other_solution(concept):
    m = decisions(1, (0, 2), pyo.Integers)
    m.way = so.PolyhedralGauge(gauge=so.Gauge.l1(1), vector=[m.x[0] - 3])
    outcomes = so.FiniteSet([[10 + m.x[0], 12 - m.x[0]], [m.way.expr, 0]])
    m.choice = so.SetObjective(outcomes=outcomes, relation="upper")
    assert found(m.choice.solve(concept=concept), m) == [[0], [1], [2]]
