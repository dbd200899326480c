"""Models on which the campaign once found a fault, written out in `stored`.

A case has `variables` (each a domain and two bounds), `constraints`, and maybe a `term`,
`objectives` with a `cone`, and a `zero_tolerance`; all are Python expressions. With `points`, its
front is judged in exact arithmetic. Otherwise `call` must give `expected`, to within `error`.
"""

import math
import tomllib
from functools import partial
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_setopt as so
from tests.campaign.cases import as_argument
from tests.campaign.front_jobs import check_front
from tests.conftest import installed

CASES = [
    pytest.param(case, id=case["name"])
    for path in sorted((Path(__file__).parent / "stored").glob("*.toml"))
    for case in tomllib.loads(path.read_text())["case"]
]


def model_of(case, names):
    m = pyo.ConcreteModel()
    m.x, m.rows = pyo.Var(range(len(case.get("variables", ())))), pyo.ConstraintList()
    names["x"] = m.x
    for x, text in zip(m.x.values(), case.get("variables", ()), strict=True):
        x.domain, x.lb, x.ub = eval(text, names)
    if "term" in case:
        m.term = names["term"] = eval(case["term"], names)
    for text in case.get("constraints", ()):
        m.rows.add(eval(text, names))
    if "objectives" in case:
        m.objectives = [eval(text, names) for text in case["objectives"]]
        m.cone = eval(case.get("cone", "None"), names)
        m.front = names["front"] = so.EfficientEnumerator(
            objectives=m.objectives, cone=m.cone, zero_tolerance=case.get("zero_tolerance", 0)
        )
    return m


def optimum(m, solver, goal):
    m.x.set_values(dict.fromkeys(m.x, 0), skip_validation=True)  # CBC may leave out a zero
    results = solver.solve(m, options={"mip_rel_gap": 0} if "highs" in solver.name else {})
    assert pyo.check_optimal_termination(results)
    return pyo.value(goal)


def restricted(m, solver, own, goal):
    m.front.restrict(solver=solver)
    m.goal = pyo.Objective(expr=goal)
    try:
        return optimum(m, own, goal)
    except so.SetOptError as error:
        assert "so.solve" in str(error)
        return so.solve(m, solver).value


def transformed(m, own, goal, disjunctions):
    m.goal = pyo.Objective(expr=goal)
    pyo.TransformationFactory("setopt.reformulate").apply_to(
        m, disjunctions=disjunctions, accept_risks=True
    )
    return optimum(m, own, goal)


def minimal(m, solver, **arguments):
    m.choice = so.SetObjective(**arguments, zero_tolerance=1e-12)
    return m.choice.solve(solver, "all").sets


def supports(polyhedron, directions):
    """Of the set as it is given, and of what each conversion makes of it."""
    forms = (
        polyhedron,
        so.Polyhedron.from_points(polyhedron.points, polyhedron.rays),
        so.Polyhedron.from_inequalities(*polyhedron.inequalities()),
    )
    return [form.support(directions) for form in forms]


@pytest.mark.sweep
@pytest.mark.parametrize("case", CASES)
def test_a_stored_model(case):
    own = installed({"glpsol": "glpk"}.get(case["solver"], case["solver"]))
    solver = as_argument(case["solver"])
    names = vars(pyo) | vars(so) | {"inf": math.inf, "solver": solver, "supports": supports}
    m = model_of(case, names)
    if "points" in case:
        zero = case.get("zero_tolerance", 0)
        return check_front(m, case["solver"], case["points"], zero, m.cone and m.cone.normals)
    names["restricted"] = partial(restricted, m, solver, own)
    names["transformed"] = partial(transformed, m, own)
    names["minimal"] = partial(minimal, m, solver)
    found = np.array(eval(case["call"], names), dtype=float)
    expected = np.array(case["expected"])
    assert found.shape[found.ndim - expected.ndim :] == expected.shape, found
    assert np.isclose(found, expected, rtol=0, atol=case.get("error", 0)).all(), found
