"""The simplex method for small LPs against a tableau in fractions."""

import numpy as np
import pytest

from pyomo_setopt.solvers.checks import simplex
from pyomo_setopt.solvers.programs import LinearProgram
from tests.campaign import exact


@pytest.mark.parametrize("seed", range(4))
def test_rounded_programs_in_any_units_have_the_values_of_their_integer_forms(seed):
    rng = np.random.default_rng(seed)
    values = []
    for _ in range(50):
        m, n = rng.integers(1, 8), rng.integers(1, 5)
        rows, limits = rng.integers(-2, 3, (m, n)), rng.integers(-2, 4, m)
        cost, equal, signed = rng.integers(-2, 3, n), rng.random(m) < 0.2, rng.random(n) < 0.5
        all_rows = np.vstack([rows, -rows[equal], -np.eye(n, dtype=int)[signed]])
        all_limits = [*limits, *-limits[equal], *[0] * signed.sum()]
        values.append(float(exact.minimize(cost, all_rows, all_limits)[0]))
        scales, units = (10 ** rng.uniform(-6, 10, size) for size in (m, n))
        program = LinearProgram.build(
            scales[:, None] * rows / units,
            np.where(equal, scales * limits, -np.inf),
            scales * limits,
            np.where(signed, 0, -np.inf),
        )
        start = rng.normal(size=n) * units if seed % 2 else None
        found = simplex.minimize(program, cost / units, start).value
        assert found == pytest.approx(values[-1], abs=1e-12)
    assert {np.inf, -np.inf} < set(values)


def test_a_ray_is_not_stopped_by_the_rounding_of_its_entries():
    """The last two columns are equal but for their last digits, and cancel along the ray."""
    ray = 1 + np.finfo(float).eps * np.array([0, 1, -1])
    matrix = [[1, 1, 0, 0], *np.column_stack([[1, -1, 0], [-1, 1, 0], -ray, -np.ones(3)])]
    program = LinearProgram.build(matrix, [1, *[-np.inf] * 3], [1, 0, 0, 0], [0, 0, 0, -np.inf])
    assert simplex.minimize(program, np.array([0.0, 0, 0, 1])).value == -np.inf
