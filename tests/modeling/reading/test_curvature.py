"""What is proven convex is convex."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.environ import exp, log, sin, sqrt

from pyomo_setopt.modeling.reading import is_convex


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0.5, 3)), pyo.Var(bounds=(-2, 2))
    return m


def test_known_functions(m):
    x, y = m.x, m.y
    convex = [(x - y) ** 2, exp(x + y), -log(x), 1 / x, x**3, y**4, -sqrt(x), x * log(x), -sin(x)]
    convex += [sqrt(x**2 + y**2), log(exp(x) + exp(y)), abs(y), exp(y**2) + 2 * x]
    others = [x * y, y**3, sin(y), sqrt(x), -exp(y), (y**2 - 1) ** 2, 1e9 * x**2 - 1e-3 * y**2]
    assert [str(f) for f in convex if not is_convex(f)] == []
    assert [str(f) for f in others if is_convex(f)] == []


def test_random_expressions_against_their_midpoints(m):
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
    ]

    def draw(depth):
        if not depth:
            return [m.x, m.y, m.x - m.y, m.x - 1][rng.integers(4)]
        return steps[rng.integers(len(steps))](draw(depth - 1), draw(rng.integers(depth)))

    def at(f, point):
        m.x.value, m.y.value = point
        return pyo.value(f)

    for f in filter(is_convex, (draw(rng.integers(1, 4)) for _ in range(200))):
        proven += 1
        for a, b in rng.uniform([0.5, -2], [3, 2], (20, 2, 2)):
            chord = (at(f, a) + at(f, b)) / 2
            assert at(f, (a + b) / 2) <= chord + 1e-9 * (1 + abs(chord)), str(f)
    assert proven > 50
