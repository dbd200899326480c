"""`ideal`, `lexicographic` and `compromise`."""

import io
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_setopt as so
from tests import models


def highs_own(C, A, b, integer, order, slack):
    highs = highspy.Highs()
    for name, value in {"output_flag": 0, "blend_multi_objectives": 0, "mip_rel_gap": 0.0}.items():
        highs.setOptionValue(name, bool(value) if isinstance(value, int) else value)
    x = [(highs.addIntegral if whole else highs.addVariable)(0, 3) for whole in integer]
    for row, limit in zip(A.tolist(), b.tolist(), strict=True):
        highs.addConstr(highs.qsum(a * v for a, v in zip(row, x, strict=True)) <= limit)
    for rank, axis in enumerate(order):
        objective = highspy.HighsLinearObjective()
        objective.weight, objective.priority, objective.coefficients = 1, -rank, C[axis].tolist()
        objective.abs_tolerance, objective.rel_tolerance = slack[axis], -1
        highs.addLinearObjective(objective)
    highs.run()
    return C @ highs.getSolution().col_value


@pytest.mark.sweep
@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_priorities_against_highs_own(seed, is_large, solver, monkeypatch):
    if is_large:  # then ties are broken on the optimal face
        monkeypatch.setattr("pyomo_setopt.fronts.linear_subproblems._MANY_ROWS", 0)
    rng = np.random.default_rng(seed)
    C, A = rng.integers(-3, 3, (3, 7)), rng.integers(1, 6, (3, 7))
    integer, order = rng.random(7) < seed % 3 / 2, rng.permutation(3).tolist()
    slack = rng.uniform(0.1, 2, 3) * (seed % 2)
    m = models.linear(C, A, A.sum(axis=1), (0, 3))
    for j in np.flatnonzero(integer).tolist():
        m.x[j].domain = pyo.Integers
    best, theirs = (
        m.front.lexicographic(order, slack, solver=solver),
        highs_own(C, A, A.sum(axis=1), integer, order, slack),
    )
    assert best.status == "optimal" and best.value == pytest.approx(theirs[order[-1]], abs=1e-5)
    assert seed % 2 or best.point == pytest.approx(theirs, abs=1e-5)
    assert [f() for f in m.f.values()] == pytest.approx(best.point)


def test_names_senses_and_relative_slack():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(10, 20))
    m.gain = pyo.Objective(expr=m.x, sense=pyo.maximize)
    m.front = so.EfficientEnumerator(objectives={"cost": 2 * m.x, "gain": m.gain})
    assert m.front.ideal().tolist() == [20, 20] and m.x.value is None
    assert m.front.lexicographic().point.tolist() == [20, 10]
    assert m.front.lexicographic(["gain"], relative_slack=0.1).point == pytest.approx([36, 18])
    assert m.front.lexicographic(slack={"cost": 3}).value == pytest.approx(11.5)
    assert m.front.compromise().point == pytest.approx([30, 15])
    assert m.front.compromise(weights={"cost": 3}).point == pytest.approx([25, 12.5])
    beaten = m.front.compromise(reference={"cost": 40, "gain": 16})
    assert [beaten.value, m.x.value] == pytest.approx([-0.2, 18])


def test_a_compromise_need_not_be_extreme():
    m = models.pick([(0, 10), (6, 6), (6, 7), (10, 0)])
    with ThreadPoolExecutor(2) as pool:
        assert m.front.compromise(executor=pool).point.tolist() == [6, 6]


@pytest.mark.parametrize("method", ["ideal", "lexicographic", "compromise"])
def test_the_model_stays_as_it_was(method):
    def printed():
        for x in m.component_data_objects(pyo.Var):
            x.value = None
        m.pprint(stream := io.StringIO())
        return stream.getvalue().replace("True", "False")  # loading marks variables as fresh

    m = models.three_regions()
    m.far = so.PolyhedralGauge(gauge=so.Gauge.l1(2), vector=[m.y[0], m.y[1]])
    m.near = pyo.Constraint(expr=m.far.expr <= 5)
    before = printed()
    getattr(m.front, method)()
    assert printed() == before


def test_models_without_an_answer():
    infeasible, unbounded = models.linear([[1], [-1]], [[1]], [-1]), models.linear([[1], [-1]])
    assert infeasible.front.lexicographic().status == "infeasible"
    assert infeasible.front.compromise().status == "infeasible"
    assert unbounded.front.ideal().tolist() == [0, -np.inf]
    assert unbounded.front.lexicographic().point.tolist() == [0, 0]
    assert unbounded.front.lexicographic([1]).status == "unbounded"
    assert models.base().front.lexicographic(time_limit=0).status == "stopped"
    for call in (infeasible.front.ideal, unbounded.front.compromise):
        with pytest.raises(so.ModelError):
            call()


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("lexicographic", {"order": [0, 0]}),
        ("lexicographic", {"order": ["cost"]}),
        ("lexicographic", {"order": "a"}),
        ("lexicographic", {"slack": -1}),
        ("lexicographic", {"relative_slack": [1, 2, 3]}),
        ("compromise", {"weights": [0, 0]}),
        ("compromise", {"reference": {"a": 0}}),
        ("compromise", {"reference": [0, np.nan]}),
    ],
    ids=str,
)
def test_bad_options(method, options):
    with pytest.raises(so.InputError):
        getattr(models.three_regions().front, method)(**options)
