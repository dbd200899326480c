"""Every relation, kind of set and use, against brute force over a small integer grid."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_setopt as so
from pyomo_setopt import Polyhedron
from tests.modeling.common import integer_variables, optimum, reformulate

GRID = list(itertools.product(range(3), range(-1, 1)))
TRIANGLE = [[-1, 0], [0, -1], [2, 1]]
CONES = [None, so.Cone.from_rays([[2, 1], [-1, 3]]), so.Cone.from_normals([[1, 2]])]
EXISTS = {1: "", 2: "A", 3: "A", 4: "B", 5: "B", 6: "AB"}


def make_set(form, x, numbers, ray):
    """A set of this form at the decisions x, which are numbers or variables."""
    a = numbers.tolist()
    if form == "shifted":
        P = Polyhedron.from_points(np.reshape(a[:6], (3, 2))) + np.array([x[0] - x[1], a[6] * x[1]])
    elif form == "scenarios":
        rows = [[a[0] * x[0] + a[1], x[1]], [a[2], a[3] * x[1] - x[0]], [x[0] + a[4], a[5]]]
        P = Polyhedron.from_points(rows)
    elif form == "image":
        matrix = [[x[0] + a[0], a[1]], [a[2] * x[1], a[3] - x[0]]]
        P = Polyhedron.from_inequalities(TRIANGLE, [1, 0, 2]).image(matrix, [a[4], x[1]])
    elif form == "bounds":
        rows, limits = [*TRIANGLE, [1, 3]], [1 + x[1], 1, 2 + x[0], 4 + a[0] * x[1] - x[0]]
        P = Polyhedron.from_inequalities(rows, limits).image(np.reshape(a[1:5], (2, 2)), a[5:7])
    else:
        box = Polyhedron.box([x[1], 0], [1, x[0]])
        P = box.image([[x[0] + a[0], a[1]], [a[2], x[1]]], a[3:5])
    return P if ray is None else P + Polyhedron.from_points([[0, 0]], [ray])


def is_lp(relation, kind, forms, use):
    """Whether the manual's table promises an LP."""
    if use not in (("min", "<=") if kind == "inf" else ("max", ">=")):
        return False
    ordered = forms if kind == "inf" else forms[::-1]
    allowed = {True: ("shifted", "bounds"), False: ("shifted", "scenarios", "image")}
    return all(
        f in allowed[side in EXISTS[relation]] for side, f in zip("AB", ordered, strict=True)
    )


FORMS = ["shifted", "scenarios", "image", "bounds"]
PAIRS = [*itertools.product(FORMS, FORMS), ("both", "shifted"), ("scenarios", "both")]
CELLS = list(itertools.product(range(1, 7), PAIRS))


@pytest.mark.sweep
@pytest.mark.parametrize(("relation", "forms"), CELLS, ids=lambda v: str(v))
def test_against_brute_force(relation, forms):
    seed = CELLS.index((relation, forms))
    rng = np.random.default_rng(seed)
    kind, cone = ["inf", "sup"][rng.integers(2)], CONES[rng.integers(3)]
    numbers = rng.integers(-2, 3, (2, 7))
    # The first set may recede downwards if all its points count, and upwards if one suffices.
    first, second = ([s, s] if rng.integers(3) == 0 else None for s in (1, -1))
    rays = [
        ray if ray is None or side in EXISTS[relation] else [-ray[0], -ray[1]]
        for side, ray in zip("AB", (first, second), strict=True)
    ][:: 1 if kind == "inf" else -1]

    def sets(x):
        return [make_set(f, x, n, ray) for f, n, ray in zip(forms, numbers, rays, strict=True)]

    values = np.array([so.scalarize(*sets(x), relation, cone, kind=kind).value for x in GRID])
    level = float(np.sort(values)[len(GRID) // 2])
    gains = np.array(GRID) @ [0.3, -0.7]
    expected = {
        "min": (values + gains).min(),
        "max": (values + gains).max(),
        "<=": gains[values <= level + 1e-9].max(),
        ">=": gains[values >= level - 1e-9].max(),
        "==": gains[np.abs(values - level) <= 1e-9].max(),
    }
    for number, (use, best) in enumerate(expected.items()):
        m = pyo.ConcreteModel()
        m.x = pyo.Var([0, 1], domain=pyo.Integers, bounds={0: (0, 2), 1: (-1, 0)})
        A, B = sets(m.x)
        m.term = so.SetScalarization(A=A, B=B, relation=relation, cone=cone, kind=kind)
        gain, E = 0.3 * m.x[0] - 0.7 * m.x[1], m.term.expr
        sense = pyo.minimize if use == "min" else pyo.maximize
        m.goal = pyo.Objective(expr=gain + (E if use in ("min", "max") else 0), sense=sense)
        if use not in ("min", "max"):
            m.limit = pyo.Constraint(
                expr={"<=": level >= E, ">=": level <= E, "==": level == E}[use]
            )
        reformulate(m, disjunctions=["bigm", "hull"][(seed + number) % 2])
        for solver in ("highs", "glpk"):
            assert optimum(m, solver) == pytest.approx(best, abs=1e-6), (use, solver)
        if is_lp(relation, kind, forms, use):
            assert integer_variables(m) <= {"x[0]", "x[1]"}
            assert so.describe_terms(m)[0].formulation == "LP"
