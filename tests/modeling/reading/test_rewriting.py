"""Terms and enumerators under the transformations that scale, aggregate and presolve a model."""

import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.fbbt.fbbt import fbbt
from pyomo.gdp import Disjunct, Disjunction

import pyomo_setopt as so
from tests.modeling.common import (
    KINKED,
    apply,
    assert_front,
    farthest,
    kinked,
    reformulate,
    solve,
)
from tests.modeling.terms.test_feasible_set import plant

SCALE = pyo.TransformationFactory("core.scale_model")


def with_factors(m, *pairs):
    m.del_component("scaling_factor")
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    for component, factor in pairs:
        m.scaling_factor[component] = factor
    return m


@pytest.mark.sweep
@pytest.mark.parametrize("rename", [False, True])
@pytest.mark.parametrize("ours_first", [False, True])
@pytest.mark.parametrize("own", [1, 0.01, -4])
@pytest.mark.parametrize(("sense", "best"), [(pyo.maximize, 13), (pyo.minimize, 0)])
def test_a_scaled_copy_solves_and_hands_its_solution_back(rename, ours_first, own, sense, best):
    m = with_factors(m := farthest(), (m.x[0], 10), (m.x[1], -0.1), (m.d.var, own))
    m.goal.sense = sense
    scaled = SCALE.create_using(reformulate(m) if ours_first else m, rename=rename)
    assert solve(scaled if ours_first else reformulate(scaled)) == pytest.approx(best, abs=1e-6)
    assert scaled.d.evaluate().value == pytest.approx(best, abs=1e-6)
    assert so.check_terms(scaled)[0].verdict == "exact"
    SCALE.propagate_solution(scaled, m)
    assert [m.d.evaluate().value, pyo.value(m.goal)] == pytest.approx([best] * 2, abs=1e-6)
    assert solve(reformulate(pickle.loads(pickle.dumps(scaled)))) == pytest.approx(best, abs=1e-6)


def test_duals_come_back_too():
    m = with_factors(m := farthest(), (m.x[0], 10))
    m.goal.sense = pyo.minimize
    m.floor = pyo.Constraint(expr=2 * m.x[0] >= 10)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    scaled = reformulate(SCALE.create_using(m))
    assert solve(scaled) == pytest.approx(2)
    SCALE.propagate_solution(scaled, m)
    assert m.dual[m.floor] == pytest.approx(0.5)


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(12))
def test_scaling_twice_and_in_place_changes_no_value(seed):
    rng = np.random.default_rng(seed)
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], bounds=(1, 3))
    m.named = pyo.Expression(expr=m.x[0] - m.x[1])
    m.inner = so.PolyhedralGauge(gauge=so.Gauge.linf(2), vector=[m.named, m.x[1] - 2])
    A = so.Polyhedron.from_points(rng.integers(-3, 4, (3, 2))) + np.array([m.inner.expr, m.named])
    B = so.Polyhedron.box([0, -m.x[0]], [m.x[1], 1])
    m.outer = so.SetScalarization(A=A, B=B, relation=1 + seed % 6)
    m.goal = pyo.Objective(expr=m.outer.expr - m.x[0] / 3, sense=1 if seed < 6 else -1)
    best = solve(reformulate(m.clone()))
    goal, variables = m.goal, [*m.x.values(), m.inner.var, m.outer.var]
    for ours_first in rng.random(2) < 0.5:
        factors = rng.choice([-1, 1, 1], 4) * 10.0 ** rng.integers(-1, 2, 4) * 3
        with_factors(reformulate(m) if ours_first else m, *zip(variables, factors, strict=True))
        SCALE.apply_to(m, rename=bool(seed % 2))
    if m.outer.component("pending") is None:
        assert solve(m) == pytest.approx(best, abs=1e-5)
    assert solve(reformulate(m)) == pytest.approx(best, abs=1e-5)
    assert so.check_terms(m, tolerance=1e-5).ok
    assert list(m.component_data_objects(pyo.Objective)) == [goal]


def test_scaling_keeps_the_guard_awake():
    m = with_factors(m := reformulate(farthest()), (m.x[0], 0.1))
    scaled = SCALE.create_using(m, rename=False)
    scaled.x[0].setub(2)
    m.x[0].setub(20)
    for outdated in (scaled, SCALE.create_using(m)):
        with pytest.raises(so.SetOptError, match="wider"):
            solve(outdated)
    with pytest.raises(so.SetOptError, match="not transformed"):
        solve(SCALE.create_using(farthest()))
    with pytest.raises(so.SetOptError, match="holds disjunctions"):
        SCALE.apply_to(reformulate(farthest(), disjunctions="keep"))


@pytest.mark.parametrize("ours_first", [False, True])
@pytest.mark.parametrize("active", [False, True])
def test_a_feasible_set_follows_scaling(ours_first, active):
    m = plant(False)
    if not active:
        m.plant.deactivate()
    loose = so.feasible_set(m.plant, m.plant.make)
    with_factors(m, (m.plant.make[0], 5), (m.plant.make[1], 0.25), (m.capacity, 100), (None, 2))
    m.scaling_factor[m.goal] = 1
    SCALE.apply_to(reformulate(m) if ours_first else m)
    assert solve(m if ours_first else reformulate(m)) == pytest.approx(9)
    assert m.gap.evaluate().value == pytest.approx(0, abs=1e-7)
    with pytest.raises(so.SetOptError, match="scaled after the set was made"):
        loose.evaluate()


@pytest.mark.parametrize("gdp", ["gdp.bigm", "gdp.hull"])
def test_scaling_after_gdp_reaches_a_term_in_a_disjunct(gdp):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(-1, 5))
    m.away, m.high = Disjunct(), Disjunct()
    m.away.size = so.PolyhedralGauge(gauge=so.Gauge.l1(1), vector=[m.x])
    m.away.c, m.high.c = pyo.Constraint(expr=m.away.size.expr >= 2), pyo.Constraint(expr=m.x >= 4)
    m.either = Disjunction(expr=[m.away, m.high])
    m.goal = pyo.Objective(expr=m.x)
    SCALE.apply_to(with_factors(apply(gdp, reformulate(m)), (m.x, 10)), rename=False)
    assert solve(m) == pytest.approx(2)
    assert m.away.size.evaluate().value == pytest.approx(2)


@pytest.mark.parametrize("rename", [False, True])
def test_a_front_under_scaling(rename):
    def objectives(m):
        m.cost, m.gain = pyo.Objective(expr=m.x), pyo.Objective(expr=-m.y, sense=pyo.maximize)
        m.turned = so.EfficientEnumerator(objectives=[m.cost, -m.gain])
        m.ordered = so.EfficientEnumerator(
            objectives=[m.cost, m.gain], cone=so.Cone.from_rays([[1, 0], [-1, 3]])
        )
        return [m.x, 1 * m.y + 0]

    m = with_factors(m := kinked(objectives), (m.x, 10), (m.y, 0.5), (m.cost, 2), (m.gain, 7))
    scaled = SCALE.create_using(m, rename=rename)
    front = assert_front(scaled.front, KINKED)
    assert list(front.names) == ["x", "y"]
    front.load(1)
    SCALE.propagate_solution(scaled, m)
    assert [m.x.value, m.y.value] == pytest.approx([2, 2])
    assert_front(scaled.turned, np.array(KINKED) * [2, 1])
    with pytest.raises(so.SetOptError, match="not their cone"):
        scaled.ordered.solve()


@pytest.mark.parametrize("ours_first", [False, True])
def test_a_restriction_under_scaling(ours_first):
    m = with_factors(m := kinked(), (m.x, 10), (m.y, 0.5))
    m.goal = pyo.Objective(expr=m.x, sense=pyo.maximize)
    if ours_first:
        m.front.restrict()
    scaled = SCALE.create_using(m)
    if not ours_first:
        scaled.front.restrict()
    assert solve(scaled) == pytest.approx(6)
    SCALE.propagate_solution(scaled, m)
    assert m.x.value == pytest.approx(6)


def twinned(m, variable):
    m.twin = pyo.Var(bounds=(-20, 20))
    m.same = pyo.Constraint(expr=m.twin == variable)
    return m


def test_a_front_under_aggregation():
    def objectives(m):
        m.cost = pyo.Objective(expr=m.x)
        m.cost.deactivate()
        m.plain = so.EfficientEnumerator(objectives=[m.x, m.y])
        return [m.cost, m.y]

    m = apply("contrib.aggregate_vars", twinned(m := kinked(objectives), m.x))
    assert_front(m.front, KINKED)
    assert_front(m.plain, KINKED)
    m.late = so.EfficientEnumerator(objectives=[m.x, m.y])
    m.term = so.PolyhedralGauge(gauge=so.Gauge.l1(1), vector=[m.twin])
    for refused in (m.late.solve, lambda: reformulate(m)):
        with pytest.raises(so.SetOptError, match="has replaced the variable"):
            refused()
    m.del_component("term")
    with pytest.raises(so.SetOptError, match="has replaced the variable x"):
        m.front.optimize(m.x)


@pytest.mark.parametrize("ours_first", [False, True])
@pytest.mark.parametrize("tied", [lambda m: m.x[0], lambda m: m.d.expr])
def test_a_term_under_aggregation(ours_first, tied):
    m = twinned(m := farthest(), tied(m))
    apply("contrib.aggregate_vars", reformulate(m) if ours_first else m)
    assert solve(m if ours_first else reformulate(m)) == pytest.approx(13)
    assert m.d.evaluate().value == pytest.approx(13)
    assert so.check_terms(m)[0].verdict == "exact"


def test_the_bounds_of_an_aggregate_are_watched():
    m = apply("contrib.aggregate_vars", reformulate(twinned(m := farthest(), m.x[0])))
    m.component("_var_aggregator_info").z[1].setub(20)
    with pytest.raises(so.SetOptError, match="wider"):
        solve(m)
    assert solve(reformulate(m)) == pytest.approx(23)


def test_a_feasible_set_under_aggregation():
    m = apply("contrib.aggregate_vars", twinned(m := plant(True), m.capacity))
    assert solve(reformulate(m)) == pytest.approx(9)
    m = apply("contrib.aggregate_vars", twinned(m := plant(True), m.plant.make[0]))
    with pytest.raises(so.SetOptError, match="set cannot follow"):
        reformulate(m)


PRESOLVING = [
    *("constraints_to_var_bounds", "detect_fixed_vars", "deactivate_trivial_constraints"),
    *("propagate_fixed_vars", "propagate_eq_var_bounds", "propagate_zero_sum"),
    *("remove_zero_terms", "init_vars_midpoint", "init_vars_zero", "integer_to_binary"),
]


@pytest.mark.sweep
@pytest.mark.parametrize("names", [*([name] for name in PRESOLVING), PRESOLVING], ids=str)
@pytest.mark.parametrize("ours_first", [False, True])
@pytest.mark.parametrize(("sense", "best"), [(pyo.maximize, 12), (pyo.minimize, 1)])
def test_presolving(names, ours_first, sense, best):
    m = twinned(m := farthest(), m.x[0])
    m.x[1].domain, m.goal.sense = pyo.Integers, sense
    m.window = pyo.Constraint(expr=(4, m.x[0], 9))
    if ours_first:
        reformulate(m)
    for name in names:
        apply(f"contrib.{name}", m)
    if not ours_first:
        with pytest.raises(so.SetOptError, match="not transformed"):
            solve(m)
        reformulate(m)
    assert solve(m) == pytest.approx(best)
    assert m.d.evaluate().value == pytest.approx(best)


def test_bounds_that_are_derived_or_stripped():
    m = farthest()
    m.goal.sense = pyo.minimize
    m.floor = pyo.Constraint(expr=m.x[0] >= 5)
    fbbt(reformulate(m))
    assert m.d.var.lb is not None
    assert solve(m) == pytest.approx(2)
    m.d.var.setlb(3)
    with pytest.raises(so.SetOptError, match=r"d\.var uses it now"):
        solve(m)
    m = apply("contrib.strip_var_bounds", reformulate(plant(False)))
    with pytest.raises(so.SetOptError, match="again"):
        solve(m)
