"""Numbers below 1e-12, which may be meant or may be rounding noise, and `zero_tolerance`."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_setopt as so
from pyomo_setopt.cli import main
from tests.models import dot, linear, pick

REMEDIES = r"zero_tolerance=0 .*zero_tolerance=1e-12"


def cooling(sun_at_dusk, load_at_dusk, amount=1.0):
    """Panels and purchases cover a load that follows the sun. Before dusk: 30, 30 to 90, 0."""
    m = pyo.ConcreteModel()
    m.area, m.bought = (pyo.Var(bounds=(0, 100 * amount)) for _ in range(2))
    m.covered = pyo.ConstraintList()
    for sun in (0.5, 1.0, 0.5):
        m.covered.add(sun * m.area + m.bought >= 30 * sun * amount)
    m.covered.add(sun_at_dusk * m.area >= load_at_dusk * amount)
    m.front = so.EfficientEnumerator(objectives=[3 * m.area + m.bought, m.bought])
    return m


@pytest.mark.sweep
@pytest.mark.parametrize("unit", [math.sin(math.pi), 1e-15, 1.602176634e-19, 1e-30])
@pytest.mark.parametrize("amount", [1e-6, 1, 1e3])
def test_a_tiny_row_that_changes_the_front(unit, amount, solver):
    m = cooling(unit, 20 * unit, amount)
    with pytest.raises(so.ModelError, match=rf"covered\[4\].* area is .*{REMEDIES}"):
        m.front.solve(solver)
    kept, dropped = (m.front.solve(solver, zero_tolerance=z) for z in (0, 1e-10))
    np.testing.assert_allclose(kept.points / amount, [[70, 10], [90, 0]], atol=1e-8)
    np.testing.assert_allclose(dropped.points / amount, [[30, 30], [90, 0]], atol=1e-8)


def test_a_tiny_coefficient_that_changes_nothing_is_no_error(solver):
    front = cooling(math.sin(math.pi), 0).front.solve(solver)
    assert (front.status, front.message) == ("complete", "")
    np.testing.assert_allclose(front.points, [[30, 30], [90, 0]])


def test_a_small_row_above_1e_12_needs_no_option(solver):
    front = cooling(math.pi * 1e-12, 20 * math.pi * 1e-12).front.solve(solver)
    np.testing.assert_allclose(front.points, [[70, 10], [90, 0]], atol=1e-8)


def test_a_tiny_bound_is_named_only_if_it_makes_the_model_infeasible():
    m = cooling(0, 0)
    m.idle = pyo.Var(bounds=(0, 0))
    m.dusk = pyo.Constraint(expr=m.idle >= 30 * math.sin(math.pi))
    with pytest.raises(so.ModelError, match=rf"dusk has a bound of 3.67e-15.*{REMEDIES}"):
        m.front.solve()
    assert m.front.solve(zero_tolerance=0).status == "infeasible"
    assert len(m.front.solve(zero_tolerance=1e-12).points) == 2


def test_a_tiny_lower_bound_holds(solver):
    m = linear([[2e15, 0], [0, 1]], [[-2e15, -1]], [-5], {0: (5e-16, None), 1: (0, 10)})
    np.testing.assert_allclose(m.front.solve(solver).points, [[1, 4], [5, 0]])


def failure_rates(rates, most):
    m = pick([(2e4, 1), (5e4, 2), (9e4, 3)])
    m.budget = pyo.Constraint(expr=m.f[0].expr <= 1e5)
    m.safe = pyo.Constraint(expr=dot(rates, m.x) <= most)
    return m


@pytest.mark.sweep
def test_a_limit_on_a_failure_rate(any_solver):
    m = failure_rates([1 / 1.3e8, 1 / 7e8, 1 / 3e9], 1e-9)
    assert m.front.solve(any_solver, "all").points.tolist() == [[9e4, 3]]
    m.sets = so.SetObjective(outcomes=so.FiniteSet([[m.f[0].expr, m.f[1].expr]]), relation="upper")
    assert [s.points.tolist() for s in m.sets.solve(any_solver).sets] == [[[9e4, 3]]]


def test_a_limit_on_a_concentration(any_solver):
    m = failure_rates([10**-12.1, 10**-12.6, 10**-13.2], 1e-13)
    assert m.front.solve(any_solver, "all", zero_tolerance=0).points.tolist() == [[9e4, 3]]


def test_a_trace_in_an_objective_does_not_depend_on_a_slack_bound(solver):
    for top in (1, 1000, None):
        bounds = {0: (0, 100), 1: (0, 100), 2: (0, top)}
        m = linear([[30, 50, 0], [0, 0, 1]], [[-1, -1, 0], [3e-14, 1e-14, -1]], [-100, 0], bounds)
        points = m.front.solve(solver, zero_tolerance=0).points
        np.testing.assert_allclose(points, [[3000, 3e-12], [5000, 1e-12]])


def test_probabilities_over_twelve_orders_of_magnitude(solver):
    designs = [[cost, 10.0**-power] for cost, power in enumerate([1, 3, 6, 9, 11, 12, 13])]
    m = pick(designs, zero_tolerance=0)
    assert m.front.solve(solver, "all").points.tolist() == designs


def hidden_range():
    """x[0] reaches 3.3e13, where it takes 3.3% of the first row."""
    m = linear([[-1, 0, 0], [0, 0, -1]], [[1e-15, 0, 1], [1, -1, 0], [-1, 2, 0]], [1, 1, 3.3e13])
    m.sets = so.SetObjective(outcomes=so.Polyhedron.from_points([[-m.x[0], -m.x[2]]]))
    return m


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("call", "kept", "dropped"),
    [
        (lambda m, **z: m.front.solve(**z).points[0, 1], -0.967, -1),
        (lambda m, **z: m.front.solve(points=3, **z).points[0, 1], -0.967, -1),
        (lambda m, **z: m.front.lexicographic(**z).point[1], -0.967, -1),
        (lambda m, **z: m.front.compromise(**z).point[1], -0.9835, -1),
        (lambda m, **z: m.front.optimize(m.x[2], **z).value, 0.967, 1),
        (lambda m, **z: m.front.nadir(**z)[1], -0.967, -1),
        (lambda m, **z: len(m.sets.solve(**z).sets), 2, 1),
    ],
)
def test_each_search_names_the_coefficient_and_takes_either_remedy(call, kept, dropped):
    m = hidden_range()
    with pytest.raises(so.ModelError, match=rf"rows\[0\].* x\[0\] is 1e-15.*{REMEDIES}"):
        call(m)
    assert m.x[0].value is None
    assert [call(m, zero_tolerance=z) for z in (0, 1e-12)] == pytest.approx([kept, dropped])


def test_only_a_question_whose_answer_changes_is_refused():
    m = hidden_range()
    assert m.front.ideal() == pytest.approx([-3.3e13, -1])
    with pytest.raises(so.ModelError, match=REMEDIES):
        m.front.restrict()
    assert m.front.component("restriction") is None


@pytest.mark.parametrize("bad", [-1, math.nan, math.inf, "small", True])
def test_a_bad_zero_tolerance(bad):
    with pytest.raises(so.InputError, match="zero_tolerance"):
        hidden_range().front.solve(zero_tolerance=bad)


def test_a_front_is_not_resumed_under_another_reading():
    m = hidden_range()
    dropped = m.front.solve(zero_tolerance=1e-12)
    assert len(m.front.solve(resume=dropped, zero_tolerance=1e-12).points) == 1
    with pytest.raises(so.InputError, match="different model"):
        m.front.solve(resume=dropped, zero_tolerance=0)


@pytest.mark.parametrize("name", ["model.mop", "model.vlp"])
def test_a_file_keeps_tiny_numbers_and_the_command_line_takes_the_remedies(name, tmp_path, capsys):
    so.write_model(hidden_range().front, path := tmp_path / name)
    assert "1e-15" in path.read_text()
    assert main(["enumerate", str(path)]) == 2
    assert "--zero-tolerance 0" in capsys.readouterr().err
    for size, count in (("0", 2), ("1e-12", 1)):
        assert main(["enumerate", str(path), "--zero-tolerance", size]) == 0
        assert len(capsys.readouterr().out.splitlines()) == 1 + count


def test_a_tiny_row_holds_in_a_feasible_set():
    m = cooling(1e-16, 2e-15)
    assert so.feasible_set(m, [m.area, m.bought]).support([-1, 0]) == pytest.approx(-20)


def test_a_tiny_row_gives_no_wrong_big_m():
    m = cooling(-math.sin(math.pi), -30 * math.sin(math.pi), 1e4)
    m.room = pyo.Constraint(expr=m.area + m.bought <= 8e5)
    m.far = so.PolyhedralGauge(vector=[m.area - 2e5, 0], gauge=so.Gauge.l1(2))
    m.goal = pyo.Objective(expr=m.far.expr, sense=pyo.maximize)
    pyo.TransformationFactory("setopt.reformulate").apply_to(m)
    pyo.SolverFactory("highs").solve(m)
    assert so.check_terms(m).ok
    assert pyo.value(m.goal) == pytest.approx(abs(m.area.value - 2e5))
