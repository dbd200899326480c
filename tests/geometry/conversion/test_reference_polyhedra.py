"""The examples of cddlib, with their published counts."""

from fractions import Fraction

import numpy as np
import pytest

from pyomo_setopt import Polyhedron
from tests.helpers import assert_same_rows, unit_rows


def read(data, name):
    text = (data / "polyhedra" / name).read_text()
    head, body = text.split("begin\n")
    words = body.split("end")[0].split()
    rows = np.array([Fraction(word) for word in words[3:]]).reshape(int(words[0]), int(words[1]))
    if name.endswith(".ext"):
        points = [row[1:] for row in rows if row[0]] or [[0] * (rows.shape[1] - 1)]
        return Polyhedron.from_points(points, [row[1:] for row in rows if not row[0]])
    listed = [line.split()[2:] for line in head.splitlines() if line.startswith("linearity")]
    equal = [int(number) - 1 for line in listed for number in line]
    return Polyhedron.from_inequalities(-rows[:, 1:], rows[:, 0], -rows[equal, 1:], rows[equal, 0])


FACETS = {"ccc5": 40, "ccp5": 56, "cyclic12-6": 72, "cyclic14-8": 240, "irbox200-4": 72}
GENERATORS = {
    "cube8": (256, 0, 0),
    "cross6": (12, 0, 0),
    "cross10": (20, 0, 0),
    "reg24-5": (24, 0, 0),
    "kkd18_4": (56, 0, 0),
    "kkd27_5": (130, 0, 0),
    "ex1": (3, 2, 0),
    "nonfull": (2, 1, 0),
    "origin": (1, 0, 0),
    "sampleh1": (3, 0, 1),
    "sampleh2": (1, 1, 2),
    "sampleh3": (1, 2, 1),
    "sampleh4": (1, 0, 3),
    "allzero": (1, 0, 3),
    "infeas": (0, 0, 0),
}


@pytest.mark.sweep
@pytest.mark.parametrize("name", FACETS)
def test_facets(data, name):
    P = read(data, f"{name}.ext")
    assert len(P.inequalities()[0]) == FACETS[name]
    assert_same_rows(Polyhedron.from_inequalities(*P.inequalities()).points, P.points, 1e-6)


@pytest.mark.sweep
@pytest.mark.parametrize("name", GENERATORS)
def test_generators(data, name):
    P = read(data, f"{name}.ine")
    points, rays, lines = GENERATORS[name]
    assert (len(P.points), len(P.rays)) == (points, rays + 2 * lines)
    assert sum((-ray).tolist() in P.rays.tolist() for ray in P.rays) == 2 * lines
    assert P.is_empty == (points == 0)


def test_projection(data):
    found = read(data, "project1.ine").project([0, 1, 2]).inequalities()
    expected = read(data, "project1res.ine").inequalities()
    assert_same_rows(unit_rows(np.column_stack(found)), unit_rows(np.column_stack(expected)))
