"""What is proven convex is convex, and its atoms have the expression's values and slopes."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.environ import cosh, exp, log, log10, sin, sqrt

from pyomo_setopt.convex import Atoms, Function
from pyomo_setopt.modeling.curvature import AtomWriter, read_form
from pyomo_setopt.modeling.reading import RowReader

BOUNDS = np.array([[0.5, -2], [3, 2]])


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0.5, 3)), pyo.Var(bounds=(-2, 2))
    return m


def in_atoms(m, expression):
    """The function of (x, y), if it is shown to be convex."""
    writer = AtomWriter(BOUNDS)
    form = writer.convex(read_form(expression, RowReader([m.x, m.y]), "It"))
    if form is None:
        return None
    row = np.zeros(2 + len(writer.atoms))
    row[list(form.linear)] = list(form.linear.values())
    return Function(Atoms(2, writer.atoms), row, form.constant)


def require_convex_and_equal(m, expression, function, rng):
    def at(point):
        m.x.value, m.y.value = point
        return pyo.value(expression)

    for a, b in rng.uniform(*BOUNDS, (12, 2, 2)):
        value, slope = function.at(a)
        assert value == pytest.approx(at(a), rel=1e-9, abs=1e-9), str(expression)
        for point in (b, a + (b - a) / 1e3, a - (b - a) / 1e3):
            point = np.clip(point, *BOUNDS)
            assert at(point) >= value + slope @ (point - a) - 1e-9 * (1 + abs(value)), str(
                expression
            )


def test_known_functions(m):
    x, y, z = m.x, m.y, m.y + 3
    conic = [
        (x - y) ** 2,
        (x - 1) * (x - 2) + x * y + y * y,
        exp(x + y),
        -log(x),
        1 / x,
        x**3,
        y**4,
    ]
    conic += [
        -sqrt(x),
        x * log(x),
        x * log(x / z),
        z * (log(z) - log(2 * x) - 1),
        -x * log10(3 / x),
    ]
    conic += [sqrt(x**2 + y**2), sqrt(x * x + x * y + y * y + x + 1), (x**2 + y**2 + 1) ** 1.5]
    conic += [
        log(exp(x) + 2 * exp(y) + 1),
        abs(y),
        exp(y**2) + 2 * x,
        cosh(y),
        2**y,
        exp(x) * exp(y),
    ]
    conic += [
        (abs(y) ** 3 + 2 * x**3) ** (1 / 3),
        (y**4 + x**4 + 1) ** 0.5,
        abs(x - y) ** 1.5,
        x * x * x,
    ]
    conic += [
        y**2 / x,
        (x * x + y * y) / z,
        -sqrt(x * z),
        -(x**0.2) * z**0.3,
        1 / (x * z),
        x * sqrt(x),
    ]
    conic += [x / (3 - x), -log(2 * x * z), x**3 / z**2, abs(y) ** 3 / z, -log(sqrt(x) + z)]
    for expression in [*conic, -sin(x), x**4 - x**2 / 2, x * exp(x)]:
        function = in_atoms(m, expression)
        assert function is not None, str(expression)
        assert function.atoms.is_smooth.any() != any(expression is each for each in conic), str(
            expression
        )
        require_convex_and_equal(m, expression, function, np.random.default_rng(0))
    others = [x * y, y**3, sin(y), sqrt(x), -exp(y), (y**2 - 1) ** 2, 1e9 * x**2 - 1e-3 * y**2]
    others += [1 / y**2, sqrt(x**2 + y**2 - 0.1), x * log(z), -x * z**0.5, (x**0.5 + z**0.5) ** 2]
    others += [x / (x + 1), x**2 / z**2, -log(x / z), -log(y * y)]
    assert [str(f) for f in others if in_atoms(m, f)] == []


def test_random_expressions(m):
    rng, proven = np.random.default_rng(0), 0
    steps = [
        lambda f, g: f + g,
        lambda f, g: f - g,
        lambda f, g: f * g,
        lambda f, g: f / (1 + g**2),
        lambda f, _: f**2,
        lambda f, _: f**3,
        lambda f, _: -f,
        lambda f, _: abs(f),
        lambda f, _: exp(f / 50),
        lambda f, _: sqrt(1 + f**2),
        lambda f, _: f - log(m.x),
        lambda f, _: f / m.x,
        lambda f, _: f * log(m.x),
        lambda f, _: f * sqrt(m.y + 2),
        lambda f, g: (abs(f) ** 3 + abs(g) ** 3) ** 0.4,
    ]

    def draw(depth):
        if not depth:
            return [m.x, m.y, m.x - m.y, m.x - 1][rng.integers(4)]
        return steps[rng.integers(len(steps))](draw(depth - 1), draw(rng.integers(depth)))

    for expression in (draw(rng.integers(1, 4)) for _ in range(300)):
        if (function := in_atoms(m, expression)) is not None:
            proven += 1
            require_convex_and_equal(m, expression, function, rng)
    assert proven > 50
