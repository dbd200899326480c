"""Sets written as Pyomo blocks."""

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction

import pyomo_setopt as so
from tests.modeling.common import assert_front, integer_variables, kinked, reformulate, solve

DEMANDS = so.Polyhedron.from_points([[1, 4], [3, 1]])


def plant(limit_as_bound):
    """Covering the demands takes a capacity of 9 hours, and the limit on output 0 must allow 3."""
    m = pyo.ConcreteModel()
    m.capacity = pyo.Var(bounds=(-5, 20))
    m.most, m.rate = pyo.Param(mutable=True, initialize=3), pyo.Param(mutable=True, initialize=2)
    m.plant = pyo.Block()
    m.plant.make = pyo.Var([0, 1], domain=pyo.NonNegativeReals)
    m.plant.hours = pyo.Constraint(expr=m.plant.make[0] + m.rate * m.plant.make[1] <= m.capacity)
    if limit_as_bound:
        m.plant.make[0].setub(m.most)
    else:
        m.plant.most = pyo.Constraint(expr=m.plant.make[0] <= m.most)
    m.gap = so.SetScalarization(A=DEMANDS, B=so.feasible_set(m.plant, m.plant.make), relation=5)
    m.cover = pyo.Constraint(expr=m.gap.expr <= 0)
    m.goal = pyo.Objective(expr=m.capacity)
    return m


@pytest.mark.sweep
@pytest.mark.parametrize("limit_as_bound", [True, False])
@pytest.mark.parametrize("active", [True, False])
def test_bounds_and_constraints_count_alike(limit_as_bound, active, pyomo_solver):
    m = plant(limit_as_bound)
    if not active:
        m.plant.deactivate()
    assert solve(reformulate(m), pyomo_solver) == pytest.approx(9)
    assert not integer_variables(m)
    m.most = 2
    m.cover.deactivate()
    m.goal.set_value(m.gap.expr)
    assert solve(m, pyomo_solver) == pytest.approx(1)
    m.goal.set_value(-m.gap.expr)
    assert solve(reformulate(m), pyomo_solver) == pytest.approx(-4)  # nonempty: capacity >= 0
    assert m.gap.evaluate().value == pytest.approx(4)


def test_a_changed_block_is_read_again():
    m = reformulate(plant(True)).clone()
    m.rate = 3
    with pytest.raises(so.SetOptError, match="block plant has changed"):
        solve(m)
    assert solve(reformulate(m)) == pytest.approx(13)
    m.plant.setup = pyo.Var(bounds=(2, 5))
    m.plant.more = pyo.Constraint(expr=m.plant.setup + 5 * m.plant.make[0] <= m.capacity)
    with pytest.raises(so.SetOptError, match="block plant has changed"):
        solve(m)
    assert solve(reformulate(m)) == pytest.approx(17)


def test_a_block_without_decisions_is_a_plain_polyhedron():
    b = pyo.ConcreteModel()
    b.u = pyo.Var(range(3), bounds=(0, None))
    b.total = pyo.Constraint(expr=sum(b.u.values()) == 1)
    P = so.feasible_set(b, [b.u[0] + 1, 2 * b.u[1]])
    assert sorted(P.points.tolist()) == [[1, 0], [1, 2], [2, 0]]
    b.u[1].fix(0.5)
    assert sorted(P.points.tolist()) == [[1, 1], [1.5, 1]]


def test_a_set_that_a_solver_left_barely_empty_can_be_evaluated():
    m = plant(True)
    m.capacity.value = -1e-9
    assert m.gap.evaluate().value == pytest.approx(4)
    m.capacity.value = -1
    with pytest.raises(so.SetOptError, match="gap: B is empty"):
        m.gap.evaluate()


@pytest.mark.parametrize(
    ("addition", "cause"),
    [
        (lambda m: pyo.Var(domain=pyo.Binary), "plant.extra is not continuous"),
        (lambda m: pyo.Constraint(expr=m.plant.make[0] ** 2 <= 1), "plant.extra is not linear"),
        (lambda m: pyo.Constraint(expr=m.capacity * m.plant.make[0] <= 1), "by capacity"),
        (lambda m: pyo.SOSConstraint(var=m.plant.make, sos=1), "no linear constraint"),
    ],
)
def test_what_is_no_polyhedron_is_refused(addition, cause):
    m = plant(True)
    m.plant.extra = addition(m)
    with pytest.raises(so.SetOptError, match=cause):
        so.feasible_set(m.plant, m.plant.make)
    assert not m.capacity.fixed


@pytest.mark.parametrize(
    "change",
    [
        lambda m: m.plant.make[0].fix(0),
        lambda m: m.plant.make[1].setlb(1),
        lambda m: m.plant.hours.deactivate(),
    ],
)
def test_no_change_of_the_block_goes_unnoticed(change):
    m = reformulate(plant(True))
    change(m)
    with pytest.raises(so.SetOptError, match="block plant has changed"):
        solve(m)


def test_coordinates_and_terms_that_the_set_cannot_follow():
    m = plant(True)
    m.output = pyo.Expression(expr=m.plant.make[0])
    P = so.feasible_set(m.plant, [m.output])
    m.output.set_value(3 * m.plant.make[0])
    with pytest.raises(so.SetOptError, match="output has changed since it became a coordinate"):
        P.evaluate()
    m.size = so.PolyhedralGauge(gauge=so.Gauge.l1(2), vector=m.plant.make)
    m.plant.small = pyo.Constraint(expr=m.size.expr <= 2)
    with pytest.raises(so.SetOptError, match="size depends on the block's own variables"):
        reformulate(m)


def test_a_block_inside_a_disjunct():
    m = pyo.ConcreteModel()
    m.capacity = pyo.Var(bounds=(-2, 9))
    m.build, m.skip = Disjunct(), Disjunct()
    m.build.plant = b = pyo.Block()
    b.make = pyo.Var(bounds=(0, 9))
    b.most = pyo.Constraint(expr=b.make <= m.capacity)
    demand = so.Polyhedron.from_points([[3]])
    m.build.gap = so.SetScalarization(A=demand, B=so.feasible_set(b, [b.make]), relation=5)
    m.build.cover = pyo.Constraint(expr=m.build.gap.expr <= 0)
    m.skip.dear = pyo.Constraint(expr=m.capacity >= 5)
    m.either = Disjunction(expr=[m.build, m.skip])
    m.goal = pyo.Objective(expr=m.capacity)
    pyo.TransformationFactory("gdp.bigm").apply_to(reformulate(m))
    assert solve(m) == pytest.approx(3)
    assert m.build.gap.evaluate().value == pytest.approx(0, abs=1e-9)


def test_a_block_outside_the_model_cannot_follow_it_into_a_copy():
    m, b = kinked(), pyo.ConcreteModel()
    b.make = pyo.Var(bounds=(0, 9))
    b.most = pyo.Constraint(expr=b.make <= m.x)
    demand = so.Polyhedron.from_points([[2]])
    m.gap = so.SetScalarization(A=demand, B=so.feasible_set(b, [b.make]), relation=5)
    m.cover = pyo.Constraint(expr=m.gap.expr <= 0)
    with pytest.raises(so.SetOptError, match="outside the model"):
        m.front.solve()
    m.plant = b
    b.deactivate()
    assert_front(m.front, [[2, 2], [6, 0]])
