"""The rows that we add to a model: tidy one by one, and in every cell of the manual's table."""

import itertools
import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.repn import generate_standard_repn

from pyomo_setopt.modeling.reading.rows import gather, tidy
from tests.campaign import plane_terms, term_models
from tests.modeling.common import reformulate


def variables(*bounds):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(len(bounds)), bounds=dict(enumerate(bounds)))
    return m


def numbers(expression):
    body, limit = tidy(gather(expression)).sides()
    form = generate_standard_repn(body)
    return dict(zip((x.index() for x in form.linear_vars), form.linear_coefs, strict=True)), limit


def test_what_cancels_is_zero():
    x = (m := variables((None, None), (None, None))).x
    assert numbers(0.1 * x[0] + x[1] + 0.2 * x[0] - 0.3 * m.x[0]) == ({1: 1}, 0)
    assert numbers(0.1 * (x[0] + 1) + 0.2 * (x[0] + 1) - 0.3 * (x[0] + 1)) == ({}, 0)


def test_residue_is_judged_by_its_effect():
    m = variables((0, 1), (0, 1), (0, 1e10), (None, None))
    assert numbers(m.x[0] + math.sin(math.pi) * m.x[1] - 1e-17) == ({0: 1}, 0)
    for index in (2, 3):
        assert set(numbers(m.x[0] + 1e-14 * m.x[index])[0]) == {0, index}


def test_a_large_bound_hides_residue_but_an_offset_hides_nothing():
    m = variables((0, 2e4), (0, 1), (2e15, 2e15 + 1000))
    assert set(numbers(-3e-13 * m.x[0] + 52 * m.x[1] - 5e7)[0]) == {1}
    assert set(numbers(m.x[1] + m.x[2] - 2e15)[0]) == {1, 2}


@pytest.mark.parametrize("size", [1e-12, 1e-3, 1, 1e12])
def test_a_row_is_scaled_by_a_power_of_two(size):
    m = variables((0, 1), (0, 1))
    slopes, limit = numbers(size * (3 * m.x[0] - m.x[1] - 2))
    assert 0.5 <= slopes[0] <= 1024
    assert (slopes[0] / -slopes[1], limit / -slopes[1]) == pytest.approx((3, 2), rel=1e-15)
    assert math.frexp(-slopes[1] / size)[0] == 0.5


def test_parameters_stay_in_a_row():
    m = variables((0, 1), (0, 1))
    m.p = pyo.Param(mutable=True, initialize=0)
    body, limit = tidy(gather(m.p * m.x[0] + m.x[1], 2 * m.p, symbolic=True)).sides()
    m.p, m.x[0], m.x[1] = 5, 1, 1
    assert pyo.value(body - limit) == -4


CELLS = list(itertools.product(("points", "moving points", "image", "moving bounds"), (2, 3, 5, 1)))


@pytest.mark.sweep
@pytest.mark.parametrize("family", ["residue", "units", "mixed"])
@pytest.mark.parametrize("disjunctions", ["bigm", "hull"])
def test_no_added_row_holds_residue_or_a_wild_coefficient(family, disjunctions):
    """A is on either side, in each form. A term that is used both ways has both formulations."""
    rng = np.random.default_rng([len(family), len(disjunctions)])
    terms = [plane_terms.draw_scalarization(rng, (form, "rows"), j) for form, j in CELLS]
    for term in [*terms, plane_terms.draw_distance(rng)]:
        dress = term_models.draw_dress(rng, term, family)
        m = dress.model(term)
        m.limit = pyo.Constraint(expr=m.term.expr == dress.offset)
        reformulate(m, disjunctions=disjunctions, accept_risks=True)
        sizes = {id(m.term.var): dress.unit} | dict(
            zip(map(id, m.x.values()), dress.x_units, strict=True)
        )
        for row in m.term.component_data_objects(pyo.Constraint, active=True):
            form = generate_standard_repn(row.body)
            slopes = np.abs(form.linear_coefs)
            effects = slopes * [sizes.get(id(x), 1) for x in form.linear_vars]
            assert 1e-7 < slopes.min() <= slopes.max() < 1e9, str(row.expr)
            assert effects.min() > 1e-6 * effects.max(), str(row.expr)
            assert effects.max() > 1e-3, str(row.expr)
            for limit in {row.lb, row.ub} - {None}:
                assert type(limit) in (int, float)
            assert {type(slope) for slope in form.linear_coefs} <= {int, float}
