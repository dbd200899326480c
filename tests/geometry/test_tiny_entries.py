"""Tiny entries in image matrices and in normals, against values found by hand."""

import numpy as np
import pytest

import pyomo_setopt as so


def test_a_tiny_entry_of_an_image_matrix_counts_on_a_bounded_set():
    image = so.Polyhedron.box([0, 0], [1e10, 1e-6]).image([[1, 0], [3e-16, 1]])
    assert image.support([0, 1]) == pytest.approx(4e-6, rel=1e-12)


def test_it_tilts_no_ray():
    quadrant = so.Polyhedron.box([0, 0], [np.inf, np.inf])
    turned = quadrant.image([[np.cos(np.pi), -np.sin(np.pi)], [np.sin(np.pi), np.cos(np.pi)]])
    assert turned.support([0, 1]) == 0


@pytest.mark.parametrize("tilt", [0, 1.5e-13, -1.5e-13])
@pytest.mark.parametrize("gap", [-2, 2])
def test_a_barely_tilted_side_excuses_no_gap(tilt, gap):
    x, y = -3766374.0, -3137858197.0
    rows = np.array([[-7e8, tilt], [0, -4.5e-12], [4.2e-3, 9.3e-9]])
    B = so.Polyhedron.from_inequalities(rows, rows @ [x, y] + [0, 0, 9.4e-3])
    A = so.FiniteSet([[x + gap, y]])
    cone = so.Cone.from_normals([[1, 3.4e-6], [1, 3.7e-7]])
    assert so.precedes(A, B, "uniform_lower", cone) == (gap < 0)
