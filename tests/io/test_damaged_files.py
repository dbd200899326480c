"""Each reader, given damaged input, ends in a result or in the package's own error."""

import random
import re
from collections import Counter
from pathlib import Path

import pytest

import pyomo_setopt as so
from pyomo_setopt.io.points_csv import read_points
from tests.fronts.nondominated.test_search import stored_model
from tests.io.test_lp_files import LP
from tests.io.test_model_files import MOP, VLP
from tests.io.test_points_csv import SAVED

STORED = Path(__file__).parents[1] / "fronts" / "stored"
JUNK = b'- 0 -1 7 1e999 1e300 1e-320 nan inf " [] {} null true 1_0 e RHS ; ,'.split()
JUNK += [b"", b"9" * 5000, b"\0", b"\xff\xfe", b"\n", "\u0663".encode()]


def solve_file(path):
    so.read_model(path).front.solve()


def resume(kind):
    return lambda path: stored_model(kind).front.solve(points=kind, resume=path)


READERS = {
    "model.lp": (LP.encode(), so.read_model),
    "model.vlp": (VLP.encode(), solve_file),
    "cone.vlp": (
        VLP.replace("2 3\n", "2 3 cone 2 3\nk 1 1 1\nk 1 2 -1\nk 2 2 3\nk 2 0 1\n", 1).encode(),
        solve_file,
    ),
    "model.mop": (MOP.encode(), solve_file),
    "points.csv": (SAVED["title and empty rows"], read_points),
    "commas.csv": (SAVED["code page"], read_points),
    "extreme.json": ((STORED / "version1_extreme.json").read_bytes(), resume("extreme")),
    "all.json": ((STORED / "version1_all.json").read_bytes(), resume("all")),
    "frontier.json": ((STORED / "version2_all.json").read_bytes(), so.read_front),
}


def damaged(content, rng):
    pieces = (
        re.split(rb"([\s,;:\[\]]+)", content) if rng.random() < 0.7 else content.splitlines(True)
    )
    for _ in range(rng.randint(1, 2)):
        place, harm = rng.randrange(len(pieces)), rng.random()
        if harm < 0.6:
            pieces[place] = rng.choice(JUNK)
        elif harm < 0.95:
            pieces[place] = rng.choice(pieces)
        else:
            pieces = pieces[: place + 1]
    return b"".join(pieces)


@pytest.mark.sweep
@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # numbers such as 1e300 overflow
@pytest.mark.parametrize("name", READERS)
def test_damaged_input(name, tmp_path):
    (content, reader), path, ends = READERS[name], tmp_path / name, Counter()
    for seed in range(400):
        path.write_bytes(damaged(content, random.Random(seed)))
        try:
            reader(path)
            ends["result"] += 1
        except so.SetOptError:
            ends["error"] += 1
    assert ends["result"]
    assert ends["error"]
