"""Steps that the tests of terms share."""

import pyomo.environ as pyo

import pyomo_setopt as so
from pyomo_setopt.modeling.reading.linear import RowReader
from pyomo_setopt.solvers import Solver, open_session
from tests.helpers import assert_same_rows


def reformulate(model, **options):
    pyo.TransformationFactory("setopt.reformulate").apply_to(model, **options)
    return model


def solve(model, solver="highs"):
    """Solve as a user does, and return the objective's value."""
    solver = pyo.SolverFactory(solver) if isinstance(solver, str) else solver
    pyo.assert_optimal_termination(solver.solve(model))
    return pyo.value(next(model.component_data_objects(pyo.Objective, active=True)))


def solve_restricted(model, solver):
    """By the user's solver, or as its refusal says."""
    try:
        solver.solve(model)
    except so.SetOptError as error:
        assert "so.solve" in str(error)
        assert so.solve(model, solver).status == "optimal"


def optimum(model, solver):
    """The objective's optimum by an in-process solver, or None if the model is infeasible."""
    objective = next(model.component_data_objects(pyo.Objective, active=True))
    reader = RowReader()
    reader.add(objective.expr, objective)
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        reader.add_constraint(constraint)
    cost = objective.sense * reader.matrix()[[0]].toarray()[0]
    solution = open_session(reader.program(1), Solver(solver)).minimize(cost).decided()
    if solution.status == "infeasible":
        return None
    return objective.sense * solution.value + reader.constants[0]


def integer_variables(model):
    """The names of the integer variables in the active constraints."""
    reader = RowReader()
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        reader.add_constraint(constraint)
    return {variable.name for variable in reader.variables if variable.is_integer()}


def farthest(bounds=(0, 10), units=None):
    """The largest l1 distance from (3, 4) on the square [0, 10]^2 is 13."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], bounds=bounds, units=units)
    m.centre = pyo.Param(mutable=True, initialize=3, units=units)
    vector = [m.x[0] - m.centre, m.x[1] - (4 if units is None else 4 * units)]
    m.d = so.PolyhedralGauge(gauge=so.Gauge.l1(2), vector=vector)
    m.goal = pyo.Objective(expr=m.d.expr, sense=pyo.maximize)
    return m


KINKED = [[0, 6], [2, 2], [6, 0]]


def kinked(objectives=lambda m: [m.x, m.y], units=None):
    """The front of x and y is `KINKED`."""
    m = pyo.ConcreteModel()
    m.x, m.y = (pyo.Var(bounds=(0, 9), units=units) for _ in range(2))
    m.demand = pyo.Param(mutable=True, initialize=6, units=units)
    m.first = pyo.Constraint(expr=m.x + 2 * m.y >= m.demand)
    m.second = pyo.Constraint(expr=2 * m.x + m.y >= m.demand)
    m.front = so.EfficientEnumerator(objectives=objectives(m))
    return m


def assert_front(enumerator, expected, **options):
    front = enumerator.solve(**options)
    assert front.status == "complete"
    assert_same_rows(front.points, expected, 1e-6)
    return front


def apply(name, model, **options):
    pyo.TransformationFactory(name).apply_to(model, **options)
    return model
