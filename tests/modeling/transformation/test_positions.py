"""Terms in every position of a model: bounds, logic, Disjuncts, other terms, bilinear cells."""

import itertools
import tempfile

import numpy as np
import pyomo.environ as pyo
import pyscipopt
import pytest
from pyomo.gdp import Disjunct, Disjunction

import pyomo_setopt as so
from pyomo_setopt import Polyhedron
from tests.conftest import installed
from tests.modeling.common import integer_variables, optimum, reformulate, solve

ORIGIN = Polyhedron.from_points([[0, 0]])


def absolute(low=-1, high=3):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(low, high))
    m.size = so.PolyhedralGauge(gauge=so.Gauge.l1(1), vector=[m.x])
    m.goal = pyo.Objective(expr=m.x)
    return m


def test_a_lower_limit_is_not_met_by_slack(solver):
    m = absolute(-1, 1)
    m.far = pyo.Constraint(expr=m.size.expr >= 5)
    assert optimum(reformulate(m), solver) is None


@pytest.mark.parametrize(
    ("use", "best"),
    [
        (lambda m: m.size.var.setlb(2), 2),
        (lambda m: m.size.var.setub(0.5), -0.5),
        (lambda m: m.size.var.fix(2.5), 2.5),
        (lambda m: (m.size.var.setlb(1.2), setattr(m.size.var, "domain", pyo.Integers)), 2),
        (lambda m: m.add_component("c", pyo.Constraint(expr=(1.5, m.size.expr, 2))), 1.5),
        (lambda m: m.add_component("c", pyo.Constraint(expr=3 - 2 * m.size.expr <= 0)), 1.5),
    ],
)
def test_limits_on_the_term_itself(use, best):
    m = absolute()
    m.goal.set_value(m.x + 0 * m.size.expr)
    use(m)
    assert solve(reformulate(m)) == pytest.approx(best)
    assert solve(reformulate(m)) == pytest.approx(best)


def test_sos_logic_and_nonlinear_expressions_need_both_sides():
    for component in (
        lambda m: pyo.SOSConstraint(rule=lambda m: [m.size.var, m.x], sos=1),
        lambda m: pyo.LogicalConstraint(expr=pyo.atleast(m.size.expr, [pyo.BooleanConstant(True)])),
        lambda m: pyo.Constraint(expr=m.size.expr**2 <= 4),
    ):
        m = absolute()
        m.user = component(m)
        assert so.describe_terms(reformulate(m))[0].use == "both ways"


def test_one_term_bounds_another():
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1])
    m.far = so.PolyhedralGauge(gauge=so.Gauge.linf(2), vector=[m.x[0] - 1, m.x[1]])
    m.near = so.PolyhedralGauge(gauge=so.Gauge.regular(8), vector=m.x)
    m.reach = pyo.Constraint(expr=m.near.expr <= 5)
    m.goal = pyo.Objective(expr=m.far.expr, sense=pyo.maximize)
    assert solve(reformulate(m)) == pytest.approx(6)


@pytest.mark.sweep
@pytest.mark.parametrize("dimension", [2, 4])
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_gauges_against_a_grid(dimension, sense, solver):
    rng = np.random.default_rng(dimension)
    ball = np.vstack([np.eye(dimension), -np.ones(dimension), rng.normal(size=(2, dimension))])
    gauges = [so.Gauge.from_points(ball), so.Gauge.l1(dimension), so.Gauge.linf(dimension)]
    grid = np.array(list(itertools.product(range(-1, 2), repeat=dimension)))
    for gauge in [*gauges, gauges[0].polar()]:
        centre = rng.normal(size=dimension)
        m = pyo.ConcreteModel()
        m.x = pyo.Var(range(dimension), domain=pyo.Integers, bounds=(-1, 1))
        m.dist = so.PolyhedralGauge(gauge=gauge, vector=[m.x[i] - c for i, c in enumerate(centre)])
        m.goal = pyo.Objective(expr=m.dist.expr, sense=sense)
        best = sense * (sense * gauge(grid - centre)).min()
        assert optimum(reformulate(m), solver) == pytest.approx(best)


@pytest.mark.sweep
@pytest.mark.parametrize(("sense", "best"), [(pyo.minimize, 0), (pyo.maximize, 2000)])
def test_l1_in_a_thousand_dimensions(sense, best):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(1000), bounds=(-2, 1))
    m.norm = so.PolyhedralGauge(gauge=so.Gauge.l1(1000), vector=m.x)
    m.goal = pyo.Objective(expr=m.norm.expr, sense=sense)
    assert optimum(reformulate(m), "highs") == pytest.approx(best)
    assert so.describe_terms(m)[0].constraints <= 2001


@pytest.mark.sweep
@pytest.mark.parametrize("gdp", ["gdp.bigm", "gdp.hull"])
@pytest.mark.parametrize("inside", [True, False])
def test_terms_in_disjuncts(gdp, inside):
    """Either |x| >= 2, or capacity x - 1 covers a demand of 1.5. The second needs x >= 1."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(-3, 3))
    m.away, m.covers = Disjunct(), Disjunct()
    size = so.PolyhedralGauge(gauge=so.Gauge.l1(1), vector=[m.x])
    (m.away if inside else m).size = size
    m.away.c = pyo.Constraint(expr=size.expr >= 2)
    output = Polyhedron.box([0], [m.x - 1])
    m.covers.gap = so.SetScalarization(A=Polyhedron.box([1], [1.5]), B=output, relation=5)
    m.covers.c = pyo.Constraint(expr=m.covers.gap.expr <= 0)
    m.either = Disjunction(expr=[m.away, m.covers])
    m.goal = pyo.Objective(expr=m.x)
    reformulate(reformulate(m))
    pyo.TransformationFactory(gdp).apply_to(m)
    assert solve(m) == pytest.approx(-3)
    assert so.check_terms(m).ok
    m.x.setlb(-1)
    assert solve(m) == pytest.approx(2)
    m.away.indicator_var.fix(False)
    assert solve(m) == pytest.approx(2.5)
    assert so.check_terms(m).ok


def test_disjunctions_can_be_kept_for_a_gdp_solver():
    m = absolute()
    m.goal.set_value(m.x / 10 - m.size.expr)
    reformulate(m, disjunctions="keep")
    assert len(list(m.component_data_objects(Disjunction, active=True))) == 1
    pyo.SolverFactory("gdpopt.enumerate").solve(m, mip_solver=installed("glpk").name)
    assert pyo.value(m.goal) == pytest.approx(-2.7)


def nested(depth, sign):
    """t_0 = |x|, and t_k = max(sign * t_(k-1) + 1, x - k)."""
    m = absolute(-2, 2)
    inner = m.size
    for k in range(1, depth + 1):
        point = Polyhedron.from_points([[sign * inner.expr + 1, m.x - k]])
        inner = so.SetScalarization(A=point, B=ORIGIN, relation=1)
        m.add_component(f"level{k}", inner)
    m.x.domain = pyo.Integers
    return m, inner


@pytest.mark.parametrize("sign", [1, -2])
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_terms_in_terms(sign, sense):
    values = np.abs(grid := np.arange(-2, 3))
    for k in (1, 2, 3):
        values = np.maximum(sign * values + 1, grid - k)
    m, outer = nested(3, sign)
    m.goal.set_value(int(sense) * (outer.expr + m.x / 4))
    reformulate(reformulate(m, targets=m.size), targets=outer)
    assert solve(m) == pytest.approx((sense * (values + grid / 4)).min())
    assert outer.evaluate().value == pytest.approx(values[round(m.x.value) + 2])
    assert so.check_terms(m).ok
    uses = [row.use for row in so.describe_terms(m)][::-1]
    helps = ["small helps", "large helps"][:: int(sense)]
    assert uses == [helps[k % 2 if sign < 0 else 0] for k in range(4)]


def game(domain):
    """A segment whose ends move with x, against a point: a bilinear cell."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(domain=domain, bounds=(0, 4))
    segment = Polyhedron.from_points([[m.x, 0], [0, 4 - m.x]])
    m.term = so.SetScalarization(A=segment, B=ORIGIN, relation=3)  # x (4 - x) / 4
    return m


@pytest.mark.parametrize(("sense", "best"), [(pyo.minimize, -1.0), (pyo.maximize, 9 / 16)])
def test_bilinear_cells_need_consent(sense, best):
    m = game(pyo.Reals)
    m.goal = pyo.Objective(expr=m.term.expr - m.x / 4, sense=sense)
    with pytest.raises(so.SetOptError, match=r"continuous variable x.*bilinear=True"):
        reformulate(m)
    assert so.describe_terms(reformulate(m, bilinear=True))[0].formulation == "bilinear"
    assert scip_optimum(m) == pytest.approx(best, abs=1e-5)


def scip_optimum(model):
    with tempfile.TemporaryDirectory() as folder:
        model.write(f"{folder}/model.nl")
        scip = pyscipopt.Model()
        scip.hideOutput()
        scip.readProblem(f"{folder}/model.nl")
    scip.optimize()
    assert scip.getStatus() == "optimal"
    return scip.getObjVal()


@pytest.mark.parametrize("relation", [2, 3, 4, 5, 6])
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_bilinear_constraints_give_the_true_value(relation, sense):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 3))
    m.pin = pyo.Constraint(expr=m.x == 1.3)
    triangle = Polyhedron.from_inequalities([[1, 1], [-1, 0], [0, -2]], [2, 0, 1])
    A = triangle.image([[m.x, -1], [-1, 2 - m.x]])
    B = Polyhedron.from_points([[m.x, 0], [0, 1], [-1, 2 * m.x]])
    m.term = so.SetScalarization(A=A, B=B, relation=relation)
    m.goal = pyo.Objective(expr=m.term.expr, sense=sense)
    m.x.value = 1.3
    assert scip_optimum(reformulate(m, bilinear=True)) == pytest.approx(
        m.term.evaluate().value, abs=1e-5
    )


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_many_binaries_in_moving_points_need_no_cases(sense):
    rng = np.random.default_rng(0)
    gains = rng.integers(-3, 4, (2, 2, 12))
    m = pyo.ConcreteModel()
    m.z = pyo.Var(range(12), domain=pyo.Binary)
    m.one = pyo.Constraint(expr=sum(m.z.values()) == 1)
    points = [[sum(int(g) * m.z[j] for j, g in enumerate(row)) for row in p] for p in gains]
    m.term = so.SetScalarization(A=Polyhedron.from_points(points), B=ORIGIN, relation=3)
    m.goal = pyo.Objective(expr=m.term.expr, sense=sense)
    values = [
        so.scalarize(Polyhedron.from_points(gains[..., j]), ORIGIN, 3).value for j in range(12)
    ]
    assert solve(reformulate(m)) == pytest.approx(sense * min(sense * v for v in values))


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
@pytest.mark.parametrize("moves", [True, False])
def test_an_infinite_value_is_an_error(sense, moves):
    m = absolute()
    orthant = Polyhedron.from_points([[m.x if moves else 0, 0]], np.eye(2))
    m.term = so.SetScalarization(A=orthant, B=Polyhedron.box([0, 0], [1, 1]), relation=5)
    m.goal.set_value(int(sense) * m.term.expr)
    with pytest.raises(so.SetOptError, match=r"term term .* its value is infinite"):
        reformulate(m)


def test_a_value_that_is_infinite_for_some_decisions():
    m = absolute()
    ray = Polyhedron.from_points([[0, 0]], [[1 - m.x, -1]])  # the value is +inf unless x >= 1
    m.term = so.SetScalarization(A=ray, B=ORIGIN, relation=1)
    m.c = pyo.Constraint(expr=m.term.expr <= 5)
    assert solve(reformulate(m)) == pytest.approx(1)
    m.c.set_value(m.term.expr >= 5)
    with pytest.raises(so.SetOptError, match="infinite for some decisions"):
        reformulate(m)


def test_a_nonlinear_entry_is_refused():
    m = absolute()
    m.term = so.SetScalarization(A=ORIGIN + [m.x**2] * 2, B=ORIGIN, relation=1)
    with pytest.raises(so.SetOptError, match=r"x\*\*2, which is not linear"):
        reformulate(m)


def test_a_shift_is_recognised_however_it_is_written():
    m = absolute()
    as_points = Polyhedron.from_points([[m.x, 1], [m.x + 1, 0]])
    as_bounds = Polyhedron.from_inequalities([[1, 1], [-1, 0], [0, -1]], [1 + m.x, -m.x, 0])
    m.term = so.SetScalarization(A=as_points, B=as_bounds, relation=3)
    m.goal.set_value(m.term.expr)
    assert not integer_variables(reformulate(m))
    assert solve(m) == pytest.approx(0.5)


def test_the_account_and_the_check():
    m = absolute()
    m.loose = pyo.Constraint(expr=m.size.expr <= 2)
    (row,) = so.describe_terms(reformulate(m))
    assert (row.name, row.use, row.formulation, row.binaries) == ("size", "small helps", "LP", 0)
    solve(m)
    m.size.var.value = 1.5
    assert [row.verdict for row in so.check_terms(m)] == ["slack"]
    m.x.setub(0.5)
    m.goal.set_value(-m.size.expr)
    with pytest.raises(so.SetOptError, match="goal uses it now"):
        solve(m)
    m.size.var.value = 2  # what the formulation would have allowed
    checks = so.check_terms(m)
    assert not checks.ok
    assert (checks[0].verdict, checks[0].component) == ("violated", "goal")
    assert "violated" in str(checks)
    (row,) = so.describe_terms(reformulate(m))
    assert (row.formulation, row.binaries, row.largest_m) == ("MILP", 2, 2)
    assert solve(m) == pytest.approx(-1)
    assert so.check_terms(m)[0].verdict == "exact"
