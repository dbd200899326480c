"""Our blocks beside Pyomo's other components: arcs, SOS, DAE, kernel, units and NumPy numbers."""

import gc
import itertools
import pydoc

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.core.base.component import ActiveComponent
from pyomo.dae import ContinuousSet, DerivativeVar, Integral
from pyomo.mpec import Complementarity, complements
from pyomo.network import Arc, Port
from pyomo.util.check_units import assert_units_consistent, assert_units_equivalent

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
from tests.modeling.reading.test_guard import NAMES, interface


def piped(m, source, destination):
    m.out, m.into = Port(initialize={"flow": source}), Port(initialize={"flow": destination})
    m.pipe = Arc(source=m.out, destination=m.into)
    return m


def test_an_arc_counts_whether_it_is_expanded_or_not():
    m = kinked()
    unconnected = m.front.solve()
    front = assert_front(piped(m, m.x, m.y).front, [[2, 2]])
    assert m.pipe.active
    assert_front(m.front, [[2, 2]], resume=front)
    with pytest.raises(so.SetOptError, match="different model"):
        m.front.solve(resume=unconnected)
    m.front.restrict()
    m.goal = pyo.Objective(expr=m.x, sense=pyo.maximize)
    assert solve(apply("network.expand_arcs", m)) == pytest.approx(2)
    assert_front(m.front, [[2, 2]])


def test_a_term_in_a_port():
    m = farthest()
    m.goal.sense, m.length = pyo.minimize, pyo.Var(bounds=(5, 6))
    apply("network.expand_arcs", reformulate(piped(m, m.d.expr, m.length)))
    assert solve(m) == pytest.approx(5)
    assert m.d.evaluate().value == pytest.approx(5)


@pytest.mark.parametrize("form", ["SOS2", "CC", "BIGM_SOS1"])
def test_a_piecewise_curve(form):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 4)), pyo.Var(bounds=(-9, 9))
    m.curve = pyo.Piecewise(
        m.y, m.x, pw_pts=[0, 1, 2, 4], f_rule=[1, 0, 3, 2], pw_constr_type="EQ", pw_repn=form
    )
    m.front = so.EfficientEnumerator(objectives=[-m.x, m.y])
    assert_front(m.front, [[-4, 2], [-1, 0]])
    m.x.setub(3)
    assert_front(m.front, [[-3, 2.5], [-1, 0]]).load(0)
    assert m.y.value == pytest.approx(2.5)


@pytest.mark.parametrize("level", [1, 2, 3])
def test_special_ordered_sets_against_every_solution(level):
    rng = np.random.default_rng(level)
    costs, order = rng.integers(-5, 6, (2, 5)), rng.permutation(5)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(5), domain=pyo.Integers, bounds=(-1, 1))
    m.few = pyo.SOSConstraint(var=m.x, sos=level, weights=dict(enumerate((order + 1).tolist())))
    m.front = so.EfficientEnumerator(objectives=costs @ np.array(list(m.x.values())))
    grid = np.array(list(itertools.product([-1, 0, 1], repeat=5)))
    allowed = [x for x in grid if not x.any() or np.ptp(order[x != 0]) < level]
    outcomes = np.unique(np.array(allowed) @ costs.T, axis=0)
    best = [y for y in outcomes if (outcomes <= y).all(axis=1).sum() == 1]
    assert_front(m.front, best, points="all")
    m.x[0].setub(None)
    with pytest.raises(so.SetOptError, match=r"few needs a big-M.*x\[0\] has no upper"):
        m.front.solve()


class Homemade(ActiveComponent):
    def __init__(self):
        super().__init__(ctype=Homemade)


@pytest.mark.parametrize(
    "component",
    [lambda m: Homemade(), lambda m: Complementarity(expr=complements(m.x >= 0, m.y >= 0))],
)
def test_an_unknown_component_is_refused_by_name(component):
    m = kinked()
    m.strange = component(m)
    with pytest.raises(so.SetOptError, match=r"strange is a (Homemade|Complementarity)"):
        m.front.solve()
    m.strange.deactivate()
    assert_front(m.front, KINKED)


def tracking():
    """x starts at 0 and moves at speed 1 at most; the gap is its distance from 2 t."""
    m = pyo.ConcreteModel()
    m.t = ContinuousSet(bounds=(0, 1))
    m.x = pyo.Var(m.t, bounds=(-5, 5))
    m.speed = DerivativeVar(m.x, bounds=(-1, 1))
    m.x[0].fix(0)
    m.gap = so.PolyhedralGauge(m.t, gauge=so.Gauge.l1(1), vector=lambda m, t: [m.x[t] - 2 * t])
    m.area = Integral(m.t, wrt=m.t, rule=lambda m, t: m.gap[t].expr)
    m.goal = pyo.Objective(rule=lambda m: m.area)
    m.aims = pyo.Objective([0, 1], rule=lambda m, i: sum(m.x.values()) if i else m.area)
    m.aims.deactivate()
    m.front = so.EfficientEnumerator(objectives=m.aims)
    return m


@pytest.mark.parametrize("ours_first", [False, True])
def test_discretisation(ours_first, caplog):
    m = tracking()
    with pytest.raises(so.SetOptError, match="t is not discretised"):
        m.front.solve()
    if ours_first:
        with pytest.raises(so.SetOptError, match="t is not discretised"):
            solve(reformulate(m))
    apply("dae.finite_difference", m, nfe=4)
    m.aims.deactivate()
    with pytest.raises(so.SetOptError, match="not transformed"):
        solve(m)
    assert solve(reformulate(m)) == pytest.approx(0.5)
    assert [m.gap[t].evaluate().value for t in m.t] == pytest.approx(list(m.t))
    points = m.front.solve().points
    assert points[[0, -1]] == pytest.approx(np.array([[0.5, 2.5], [1.5, -2.5]]))
    assert not caplog.records


def test_collocation():
    m = apply("dae.collocation", tracking(), nfe=2, ncp=2)
    m.aims.deactivate()
    m.goal.set_value(m.gap[1].expr)
    assert solve(reformulate(m)) == pytest.approx(1)
    assert len(m.gap) == len(m.t) == 5


def test_a_kernel_model_is_refused():
    k = pmo.block()
    k.x = pmo.variable(lb=0, ub=1, value=0)
    front = so.EfficientEnumerator(objectives=[k.x, -k.x])
    m = pyo.ConcreteModel()
    m.d, loose = (so.PolyhedralGauge(gauge=so.Gauge.l1(1), vector=[k.x]) for _ in range(2))
    for refused in (
        *(lambda: setattr(k, "front", front), lambda: setattr(k, "d", loose), lambda: loose.expr),
        *(lambda: reformulate(k), lambda: reformulate(m), m.d.evaluate),
        lambda: kinked().front.optimize(k.x),
    ):
        with pytest.raises(so.SetOptError, match=r"pyomo\.kernel"):
            refused()


def test_a_model_that_only_its_enumerator_holds():
    def indexed():
        m = kinked()
        m.part = pyo.Block()
        m.part.fronts = so.EfficientEnumerator([1], objectives=[m.x, m.y])
        return m

    def embedded():
        m = pyo.ConcreteModel()
        m.part = kinked()
        return m

    held = [kinked().front, kinked().clone().front, indexed().part.fronts[1]]
    orphan = embedded().part.front
    gc.collect()
    for enumerator in held:
        assert_front(enumerator, KINKED)
    with pytest.raises(so.SetOptError, match="no longer exists"):
        orphan.solve()


@pytest.mark.parametrize("number", [np.float64, np.float32, np.int64, np.int8])
def test_numpy_and_pandas_numbers(number):
    table = pd.Series([0, 10, 3, 6, 2], dtype=number)
    m = farthest((table[0], table[1]))
    m.centre = table[2]
    m.weight = pyo.Param(mutable=True, initialize=table[4])
    m.goal.set_value(m.weight * m.d.expr)
    m.d.var.setub(table[1] + table[1])
    assert solve(reformulate(m)) == pytest.approx(26)
    assert so.check_terms(m).ok
    m.centre = table[3]
    with pytest.raises(so.SetOptError, match="centre has changed"):
        solve(m)
    m = kinked(lambda m: pd.Series([m.x, m.y]))
    m.demand, m.x.bounds = table[3], (table[0], table[1])
    m.first.set_value(m.x + table[4] * m.y >= table[3])
    assert_front(m.front, KINKED)
    m.front.restrict()
    m.goal = pyo.Objective(expr=m.x, sense=pyo.maximize)
    assert solve(m) == pytest.approx(6)


@pytest.mark.parametrize("disjunctions", ["bigm", "hull", "keep"])
def test_a_term_has_the_unit_of_its_vector(disjunctions):
    km = pyo.units.km
    m = farthest(units=km)
    m.near = pyo.Constraint(expr=m.d.expr <= 12 * km)
    assert_units_consistent(m)
    assert_units_equivalent(m.d.expr, km)
    assert_units_consistent(reformulate(m, disjunctions=disjunctions))
    assert solve(apply("gdp.bigm", m)) == pytest.approx(12)
    assert m.d.evaluate().value == pytest.approx(12)


@pytest.mark.parametrize("name", NAMES)
def test_units_on_every_interface(name):
    assert interface(name)[0](reformulate(farthest(units=pyo.units.km))) == pytest.approx(13)


@pytest.mark.sweep
@pytest.mark.parametrize("relation", range(1, 7))
@pytest.mark.parametrize("second", ["km", "h"])
def test_units_change_no_scalarization(relation, second):
    def model(first, second):
        m = pyo.ConcreteModel()
        m.x, m.y = pyo.Var(bounds=(1, 2), units=first), pyo.Var(bounds=(0, 3), units=second)
        m.room = pyo.Block()
        m.room.u = pyo.Var(bounds=(0, 5), units=first)
        m.room.v = pyo.Var(bounds=(0, 1), units=second)
        m.room.c = pyo.Constraint(expr=m.room.u <= m.x)
        A = so.Polyhedron.from_points([[1, 2], [3, 0]]) + np.array([m.x, m.y])
        B = so.feasible_set(m.room, [m.room.u, m.room.v])
        m.term = so.SetScalarization(A=A, B=B, relation=relation)
        m.goal = pyo.Objective(expr=m.term.expr, sense=(-1) ** relation)
        return reformulate(m)

    m = model(pyo.units.km, getattr(pyo.units, second))
    assert_units_consistent(m)
    assert_units_equivalent(m.term.expr, pyo.units.km if second == "km" else None)
    assert solve(m) == pytest.approx(solve(model(None, None)))


def test_an_enumerator_with_units():
    m = kinked(lambda m: [m.x, m.y / pyo.units.h], pyo.units.km)
    assert_front(m.front, KINKED)
    assert_units_consistent(m.front.subproblem([1, 1]))
    m.front.restrict()
    m.goal = pyo.Objective(expr=m.x, sense=pyo.maximize)
    assert_units_consistent(m)
    assert solve(m) == pytest.approx(6)


def test_help_shows_the_methods():
    def shown(block):  # from Python 3.13 on, a long signature has a line for each argument
        return "".join(pydoc.plain(pydoc.render_doc(block)).replace("|", " ").split())

    for method in ("solve(self,solver", "optimize(self,objective", "nadir(", "unrestrict("):
        assert method in shown(so.EfficientEnumerator)
    for block in (so.PolyhedralGauge, so.SetScalarization):
        assert "evaluate(self,*,solver" in shown(block)
    m = kinked()
    m.fronts = so.EfficientEnumerator([1], objectives=[m.x, m.y])
    with pytest.raises(so.SetOptError, match=r"fronts\[index\]\.solve"):
        m.fronts.solve()
