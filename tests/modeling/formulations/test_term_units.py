"""Terms with residue, in any units, far from the origin and under loose bounds."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction

import pyomo_setopt as so
from pyomo_setopt import Polyhedron
from tests.conftest import installed
from tests.modeling.common import integer_variables, reformulate, solve

A = Polyhedron.from_points([(9, 5), (2, 7), (9, 2)])
B = Polyhedron.from_points([(8, 7), (7, 5), (9, 1)])


@pytest.fixture
def glpsol():
    solver = installed("glpk")
    solver.options["tmlim"] = 5
    return solver


def test_residue_in_a_set(glpsol):
    turns = np.linspace(0, 2 * np.pi, 9)
    octagon = Polyhedron.from_points(np.column_stack([np.cos(turns) - 1, np.sin(turns)]))
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], bounds=(-0.5, 0.5))
    square = Polyhedron.box([0, 0], [0.1, 0.1]) + m.x
    m.term = so.SetScalarization(A=square, B=octagon, relation="possibly")
    m.goal = pyo.Objective(expr=m.term.expr)
    assert solve(reformulate(m), glpsol) == pytest.approx(-0.5)


@pytest.mark.parametrize("disjunctions", ["bigm", "hull"])
def test_whole_numbers_under_weights_that_do_not_cancel(glpsol, disjunctions):
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], domain=pyo.Integers, bounds=(-2, 2))
    s, d = m.x[0] + m.x[1], m.x[0] - m.x[1]
    hexagon = [[1, 0], [0, 1], [-1, 0], [0, -1], [1, 2], [-2, -1]]
    m.term = so.SetScalarization(
        A=Polyhedron.from_inequalities(hexagon, [7 - d, 8 - s, 8 - s, 7 + s, 5 + d, 7 + d]),
        B=Polyhedron.from_inequalities(hexagon, [5 + d, 6 + d, 5 - d, 7 - s, 8 + d, 8 + d]),
        relation="upper",
        cone=so.Cone.from_normals([[3, 1], [-1, 4]]),
        direction=[1, 2],
    )
    m.goal = pyo.Objective(expr=m.term.expr, sense=pyo.maximize)
    assert solve(reformulate(m, disjunctions=disjunctions), glpsol) == pytest.approx(4.7)


def farthest(unit=1, offset=0, bounds=None):
    """The largest l1 distance from (3, 4) in the square [0, 10]^2 is 13."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], bounds=bounds or (offset, offset + 10 * unit))
    vector = [m.x[0] - (offset + 3 * unit), m.x[1] - (offset + 4 * unit)]
    m.dist = so.PolyhedralGauge(gauge=so.Gauge.l1(2), vector=vector)
    m.goal = pyo.Objective(expr=m.dist.expr / min(unit, 1), sense=pyo.maximize)
    return m


@pytest.mark.parametrize("number", [np.float64, np.float32, np.int64, np.int8])
@pytest.mark.parametrize("disjunctions", ["bigm", "hull"])
def test_numpy_numbers_in_bounds(number, disjunctions):
    m = farthest(bounds=(number(0), number(10)))
    assert solve(reformulate(m, disjunctions=disjunctions)) == pytest.approx(13)


@pytest.mark.sweep
@pytest.mark.parametrize(("unit", "offset"), [(1e-5, 0), (1e10, 0), (1, 1e9), (1e-3, -5e5)])
@pytest.mark.parametrize("disjunctions", ["bigm", "hull"])
def test_a_big_m_in_any_units(unit, offset, disjunctions, pyomo_solver):
    m = reformulate(farthest(unit, offset), disjunctions=disjunctions, accept_risks=True)
    assert solve(m, pyomo_solver) == pytest.approx(13 * max(unit, 1))
    assert so.describe_terms(m)[0].largest_m <= 17 * unit


def test_loose_bounds_are_narrowed_in_small_units():
    m = farthest(1e-5, bounds=(-1, 1))
    m.square = pyo.Constraint([0, 1], rule=lambda m, i: (0, m.x[i], 1e-4))
    assert so.describe_terms(reformulate(m))[0].largest_m == pytest.approx(14e-5)


@pytest.mark.sweep
@pytest.mark.parametrize("scale", [(1e9, 1e-3), (1e10, 1e-6)])
@pytest.mark.parametrize("by_rows", [False, True])
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_shares_beside_costs(scale, by_rows, sense, pyomo_solver):
    """Costs are no obstacle, so the least share of A, less that of B, decides."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 1))
    offers = Polyhedron.from_points([[2, 5], [1, 9], [3, 1], [3, 9]])
    rows, limits = offers.inequalities()
    offers = Polyhedron.from_points(offers.points * scale)
    if by_rows:
        offers = Polyhedron.from_inequalities(rows / scale, limits)
    wish = Polyhedron.from_points([np.multiply([4, 3], scale)])
    m.term = so.SetScalarization(A=offers + np.array([0, scale[1] * m.x]), B=wish, relation=6)
    m.goal = pyo.Objective(expr=m.term.expr / scale[1], sense=sense)
    best = -2 if sense == pyo.minimize else -1
    assert solve(reformulate(m), pyomo_solver) == pytest.approx(best, rel=1e-5)


@pytest.mark.sweep
@pytest.mark.parametrize("unit", [1e-5, 1, 1e4])
@pytest.mark.parametrize("bounded", [False, True])
def test_a_block_with_loose_bounds(unit, bounded, pyomo_solver):
    """Covering both demands takes 9 hours."""
    m, loose = pyo.ConcreteModel(), (0, 1e9 * unit if bounded else None)
    m.capacity = pyo.Var(bounds=loose)
    m.plant = pyo.Block()
    m.plant.make, m.plant.hours = pyo.Var([0, 1], bounds=loose), pyo.Var(bounds=loose)
    m.plant.work = pyo.Constraint(expr=m.plant.make[0] + 2 * m.plant.make[1] == m.plant.hours)
    m.plant.limit = pyo.Constraint(expr=m.plant.hours <= m.capacity)
    m.gap = so.SetScalarization(
        A=Polyhedron.from_points(unit * np.array([[1, 4], [3, 1]])),
        B=so.feasible_set(m.plant, m.plant.make),
        relation="upper",
        direction=[unit, unit],
    )
    m.plant.deactivate()
    m.cover = pyo.Constraint(expr=m.gap.expr <= 0)
    m.goal = pyo.Objective(expr=m.capacity / unit)
    assert solve(reformulate(m), pyomo_solver) == pytest.approx(9)


def test_a_box_that_stands_for_no_limit(pyomo_solver):
    m = pyo.ConcreteModel()
    m.x = pyo.Var()
    wide = Polyhedron.from_inequalities([[-1, 0], [0, -1], [1, 1]], [0, 0, 1e9])
    m.term = so.SetScalarization(A=wide, B=Polyhedron.from_points([[m.x, 1 - m.x]]), relation=6)
    m.goal = pyo.Objective(expr=m.term.expr)
    assert solve(reformulate(m), pyomo_solver) == pytest.approx(-0.5)


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_loose_bounds_around_a_far_decision(sense, pyomo_solver):
    """The box's top is at x - far, and the term is 3 less that."""
    m, far = pyo.ConcreteModel(), 2e8
    m.x = pyo.Var(bounds=(far - 1e7, far + 1e7))
    m.within = pyo.Constraint(expr=(far + 1, m.x, far + 2))
    box = Polyhedron.box([0], [m.x - far])
    m.term = so.SetScalarization(A=Polyhedron.from_points([[3]]), B=box, relation=5)
    m.goal = pyo.Objective(expr=m.term.expr, sense=sense)
    assert solve(reformulate(m), pyomo_solver) == pytest.approx(1 if sense == pyo.minimize else 2)


def test_a_computed_bound_keeps_its_last_whole_number():
    m = pyo.ConcreteModel()
    m.n = pyo.Var(domain=pyo.NonNegativeIntegers)
    m.most = pyo.Constraint(expr=0.1 * m.n <= 0.3)  # 0.3 / 0.1 is just below 3
    segment = Polyhedron.from_points([[m.n, 0], [0, m.n]])
    m.term = so.SetScalarization(A=segment, B=Polyhedron.from_points([[0, 0]]), relation=3)
    m.goal = pyo.Objective(expr=m.term.expr, sense=pyo.maximize)
    assert solve(reformulate(m)) == pytest.approx(1.5)


def test_free_decisions_at_map_coordinates(pyomo_solver):
    towns = np.add([[0, 0], [4, 1], [1, 3]], [5e6, 5e5])
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1])
    m.dist = so.PolyhedralGauge(
        range(3), gauge=so.Gauge.l1(2), vector=lambda m, i: [m.x[k] - towns[i, k] for k in (0, 1)]
    )
    m.goal = pyo.Objective(expr=sum(term.expr for term in m.dist.values()))
    assert solve(reformulate(m), pyomo_solver) == pytest.approx(7)


@pytest.mark.parametrize("unit", [1e-6, 1e10])
def test_parameters_stay_in_an_lp_in_any_units(unit, pyomo_solver):
    m = pyo.ConcreteModel()
    m.x, m.p = pyo.Var(bounds=(-1, 2)), pyo.Param(mutable=True, initialize=0)
    first, second = (Polyhedron.from_points(unit * P.points) for P in (A, B))
    m.term = so.SetScalarization(A=first + [unit * m.x + m.p] * 2, B=second, relation="upper")
    m.goal = pyo.Objective(expr=m.term.expr / min(unit, 1))
    assert not integer_variables(reformulate(m))
    for shift in (0, 3):
        m.p = shift * unit
        assert solve(m, pyomo_solver) / max(unit, 1) == pytest.approx(4 / 7 - 1 + shift)


@pytest.mark.sweep
@pytest.mark.parametrize(("unit", "offset"), [(1e-4, 0), (1e9, 0), (1, 1e8)])
@pytest.mark.parametrize("disjunctions", ["bigm", "hull"])
def test_a_term_in_a_term(unit, offset, disjunctions, pyomo_solver):
    """The distance ranges from 0 to 13, so it differs from 9 by 9 at most."""
    m = farthest(unit, offset)
    m.outer = so.PolyhedralGauge(gauge=so.Gauge.l1(1), vector=[m.dist.expr - 9 * unit])
    m.goal.set_value(m.outer.expr / min(unit, 1))
    reformulate(m, disjunctions=disjunctions, accept_risks=True)
    assert solve(m, pyomo_solver) == pytest.approx(9 * max(unit, 1))


@pytest.mark.parametrize(("unit", "offset"), [(1e-3, 0), (1e7, 0), (1, 1e6)])
def test_a_term_in_a_disjunct(unit, offset):
    """Either x covers a demand of 3, or it is at least 5."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(offset - 2 * unit, offset + 9 * unit))
    m.build, m.skip = Disjunct(), Disjunct()
    demand = Polyhedron.from_points([[offset + 3 * unit]])
    m.build.gap = so.SetScalarization(A=demand, B=Polyhedron.box([offset], [m.x]), relation=5)
    m.build.cover = pyo.Constraint(expr=m.build.gap.expr <= 0)
    m.skip.dear = pyo.Constraint(expr=m.x >= offset + 5 * unit)
    m.either = Disjunction(expr=[m.build, m.skip])
    m.goal = pyo.Objective(expr=(m.x - offset) / min(unit, 1))
    pyo.TransformationFactory("gdp.bigm").apply_to(reformulate(m))
    assert solve(m) == pytest.approx(3 * max(unit, 1))


@pytest.mark.parametrize(("unit", "offset"), [(1e-9, 0), (1, 0), (1e10, 0), (1, 1e9)])
@pytest.mark.parametrize("in_objective", [True, False])
def test_the_check_does_not_depend_on_units(unit, offset, in_objective):
    m = farthest(unit, offset)
    if not in_objective:
        m.goal.set_value(m.x[0])
        m.away = pyo.Constraint(expr=m.dist.expr >= 7.001 * unit)
    reformulate(m, accept_risks=True)
    for x in m.x.values():
        x.value = offset + 7 * unit  # at a distance of 7
    for value, verdict in [(7 + 1e-8, "exact"), (7.001, "violated"), (6.999, "slack")]:
        m.dist.var.value = value * unit
        assert so.check_terms(m)[0].verdict == verdict


@pytest.mark.parametrize("unit", [1e-3, 1, 1e6])
def test_a_big_m_that_hides_the_limit_is_refused(unit):
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], bounds=(-1e6 * unit, 1e6 * unit))
    m.dist = so.PolyhedralGauge(gauge=so.Gauge.l1(1), vector=[m.x[0] - m.x[1]])
    m.apart = pyo.Constraint(expr=m.dist.expr >= unit)
    with pytest.raises(so.ModelError, match=r"dist needs a big-M.*Tighten the bounds"):
        reformulate(m)
    m.room = pyo.Constraint([0, 1], rule=lambda m, i: (0, m.x[i], 9 * unit))
    reformulate(m)


def test_a_limit_on_a_tiny_term_is_refused():
    m = farthest(1e-6)
    m.goal.set_value(m.dist.expr)
    m.goal.sense = pyo.minimize
    reformulate(m)
    m.near = pyo.Constraint(expr=m.dist.expr <= 5e-6)
    with pytest.raises(so.ModelError, match="blurs its limit in near"):
        reformulate(m)


def test_integers_beside_a_vast_variable_are_refused():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 9e9))
    m.far = so.PolyhedralGauge(gauge=so.Gauge.l1(1), vector=[m.x - 4e9])
    m.goal = pyo.Objective(expr=m.far.expr)
    reformulate(m)
    m.goal.sense = pyo.maximize
    with pytest.raises(so.ModelError, match="ties integer variables"):
        reformulate(m)
    assert so.solve(m).value == 5e9


def test_integers_beside_a_tiny_variable_are_refused():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 2e-5))
    m.far = so.PolyhedralGauge(gauge=so.Gauge.l1(1), vector=[1e5 * m.x - 1])
    m.goal = pyo.Objective(expr=m.far.expr, sense=pyo.maximize)
    with pytest.raises(so.ModelError, match="may take it for fixed"):
        reformulate(m)
    assert so.solve(m).value == pytest.approx(1)


def test_a_cost_that_a_solver_may_take_for_zero_is_refused():
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], bounds=(0, 2e7))
    m.budget = pyo.Constraint(expr=m.x[0] + m.x[1] == 2e7)
    outcome = [-2 * m.x[0] - m.x[1], (0.08 * m.x[0] + 0.02 * m.x[1]) / 2e7]
    target = so.Polyhedron.from_points([[-3e7, 0.07]])
    m.excess = so.SetScalarization(A=so.FiniteSet([outcome]), B=target, relation="upper")
    m.goal = pyo.Objective(expr=m.excess.expr)
    with pytest.raises(so.ModelError, match=r"only 1e-09 for each unit of x\[1\].*`direction`"):
        reformulate(m)
    m.front = so.EfficientEnumerator(objectives=[m.excess.expr, m.x[0]])
    assert m.front.ideal()[0] == pytest.approx(-0.02)
    m.goal.set_value(1e6 * m.excess.expr)
    assert solve(reformulate(m)) == pytest.approx(-2e4)


def test_integers_beside_a_wide_range_are_refused_whatever_the_terms_unit():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 9e9))
    m.far = so.PolyhedralGauge(gauge=so.Gauge.l1(2), vector=[1e-6 * m.x - 4e3, 1e-6 * m.x - 0.1])
    m.goal = pyo.Objective(expr=m.far.expr, sense=pyo.maximize)
    with pytest.raises(so.ModelError, match="ties integer variables to one of size 9e"):
        reformulate(m)
