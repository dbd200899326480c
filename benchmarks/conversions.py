"""Converting cddlib's examples, beside cddlib itself in exact arithmetic."""

import statistics
from fractions import Fraction
from functools import partial
from pathlib import Path

import cdd.gmp

from benchmarks.measure import best_times, data, header, row
from tests.geometry.conversion.test_reference_polyhedra import read


def ours(path: Path) -> None:
    polyhedron = read(data(), path.name)
    _ = polyhedron.points if path.suffix == ".ine" else polyhedron.inequalities()


def cddlib(path: Path) -> None:
    head, body = path.read_text().split("begin\n")
    _, width, _, *words = body.split("end")[0].split()
    numbers = list(map(Fraction, words))
    rows = [numbers[start : start + int(width)] for start in range(0, len(numbers), int(width))]
    listed = [line.split()[2:] for line in head.splitlines() if line.startswith("linearity")]
    is_rows = path.suffix == ".ine"
    matrix = cdd.gmp.matrix_from_array(
        rows,
        lin_set={int(number) - 1 for line in listed for number in line},
        rep_type=cdd.RepType.INEQUALITY if is_rows else cdd.RepType.GENERATOR,
    )
    convert = cdd.gmp.copy_generators if is_rows else cdd.gmp.copy_inequalities
    convert(cdd.gmp.polyhedron_from_matrix(matrix))


def main() -> None:
    header("file", "seconds", "cddlib (s)", "ratio")
    ratios = []
    for path in sorted((data() / "polyhedra").iterdir()):
        own, peer = best_times(partial(ours, path), partial(cddlib, path))
        ratios.append(own / peer)
        row(path.name, own, peer, own / peer)
    row("geometric mean", "", "", statistics.geometric_mean(ratios))
