"""VLP and MOP files: what they mean, how people save them, and what is wrong with bad ones."""

import gzip
import re

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_setopt as so
from tests import models
from tests.helpers import assert_same_rows
from tests.models import BASE_POINTS, base

VLP = """c the base model, with a third column that has no j line and a free third row
p vlp min 3 3 6 2 3
a 1 1 1
a 1 2 2
a 2 1 2
a 2 2 1
a 2 3 9
a 3 1 -7
o 1 1 1
o 2 2 1
o 2 3 -4
i 1 l 2
i 2 d 2 99
j 1 d 0 3
j 2 l 0
e
"""

MOP = """* the base model
NAME          BASE
ROWS
 N  cost
 G  first
 N  time
 L  second
COLUMNS
    x         cost               1.0   first              1.0
    x         second             2.0
    y         time               1.0   first              2.0
    y         second             1.0
RHS
    RHS       first              2.0   second            99.0
    RHS       cost               0.0
RANGES
    RNG       second            97.0
BOUNDS
 UP BND       x                  3.0
ENDATA
"""
SAMPLES = {"vlp": VLP, "mop": MOP}

SAVED = {
    "clean": lambda text: text.encode(),
    "BOM and CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: text.replace("the base", "d\xe9j\xe0").encode("cp1252"),
    "upper case": lambda text: text.upper().encode(),
    "lower case": lambda text: text.lower().encode(),
    "blank lines and tabs": lambda text: (
        "\n" + text.replace("\n", " \n\n").replace(" ", "\t")
    ).encode(),
    "wrong counts, no last line break": lambda text: (
        text.replace("3 6 2 3", "3 0 2 77").strip().encode()
    ),
}


def read(tmp_path, suffix, content):
    path = tmp_path / f"model.{suffix}"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return so.read_model(path)


@pytest.mark.parametrize("suffix", SAMPLES)
@pytest.mark.parametrize("saved", SAVED)
def test_files_as_people_save_them(tmp_path, suffix, saved):
    m = read(tmp_path, suffix, SAVED[saved](SAMPLES[suffix]))
    assert m.front.solve().points == pytest.approx(BASE_POINTS)


@pytest.mark.parametrize(
    "changes",
    [
        {"ROWS": "OBJSEN\n    MIN\nROWS"},
        {"ROWS": "OBJNAME\n    time\nOBJSENSE MIN\nROWS"},
        {"ROWS": "OBJNAME time\nROWS"},
        {"ROWS": "$ a remark\nROWS $ two", "  2.0\n": "  2.0   $ first 7\n"},
        {"first": "a row", "  3.0": "  3.0   $ in fixed columns"},
        {"first": "$irst"},
        {"    y   ": "    *y  "},
        {"RANGES": "   * an indented remark\nRANGES"},
        {" L  second": "LAZYCONS\n L  second"},
        {" L  second": " L  second\nUSERCUTS\n G  cut"},
        {" N  time": " N  time\n L  a\n G  b", "RANGES": " RHS a inf b -inf\nRANGES"},
        {"97.0": "97.0 first Infinity"},
        {"97.0": "97.0 first 1e30"},
    ],
)
def test_what_scip_reads_in_a_mop_file(tmp_path, changes):
    text = MOP
    for old, new in changes.items():
        text = text.replace(old, new)
    m = read(tmp_path, "mop", text)
    assert m.front.solve().points == pytest.approx(BASE_POINTS)
    assert "a" not in m.rows
    assert "b" not in m.rows


@pytest.mark.parametrize("suffix", SAMPLES)
def test_packed_files(tmp_path, suffix):
    m = read(tmp_path, f"{suffix}.gz", gzip.compress(SAMPLES[suffix].encode()))
    so.write_model(m.front, path := tmp_path / f"again.{suffix}.GZ")
    again = read(tmp_path, suffix, gzip.decompress(path.read_bytes()))
    assert again.front.solve().points == pytest.approx(BASE_POINTS)


def test_the_size_limit_counts_unpacked_bytes(tmp_path, monkeypatch):
    monkeypatch.setattr("pyomo_setopt.io.text.MOST_BYTES", 1000)
    with pytest.raises(so.SetOptError, match="larger than the limit"):
        read(tmp_path, "vlp.gz", gzip.compress(b"c\n" * 501))


@pytest.mark.parametrize("suffix", SAMPLES)
def test_no_file_that_is_cut_short_passes_in_silence(tmp_path, suffix):
    m = base(cone=so.Cone.from_rays([[1, 0], [-1, 2.5]]) if suffix == "vlp" else None)
    so.write_model(m.front, path := tmp_path / f"whole.{suffix}")
    text = path.read_text().removesuffix("e\n")
    read(tmp_path, suffix, text)  # all that the header announces is there
    for end in range(len(text) - (suffix == "mop")):
        with pytest.raises(so.SetOptError):
            read(tmp_path, suffix, text[:end])


@pytest.mark.parametrize("suffix", SAMPLES)
def test_written_numbers_are_the_models_own(tmp_path, suffix):
    m, numbers = pyo.ConcreteModel(), [1 / 3, 0.1 + 0.2, 1e-17, 2**53 - 1, -1e19 / 7]
    m.x = pyo.Var(range(5), bounds=lambda m, j: (-0.0, abs(numbers[j])))
    total = sum(a * m.x[j] for j, a in enumerate(numbers))
    m.row = pyo.Constraint(expr=(-0.1, total, 0.7))
    m.front = so.EfficientEnumerator(objectives=[total + np.float64(0.1), -m.x[0]])
    so.write_model(m.front, path := tmp_path / f"model.{suffix}")
    written = {
        float(word)
        for word in path.read_text().split()
        if "." in word or "e-" in word or "e+" in word
    }
    assert written == {*numbers, 1e19 / 7, 0.0, 1.0, -1.0, 0.1, -0.1, 0.7}
    assert "-0.0" not in path.read_text().split()


@pytest.mark.parametrize("sides", [6, 8, 12])
def test_a_written_term_holds_no_residue_of_sines(tmp_path, sides):
    m = base()
    m.far = so.PolyhedralGauge(gauge=so.Gauge.regular(sides), vector=[m.x[0] - 0.1, m.x[1] - 0.1])
    m.ring = pyo.Constraint(expr=(0.5, m.far.expr, 2))
    so.write_model(m.front, path := tmp_path / "model.mop")
    sizes = np.abs(np.array(re.findall(r"(?<= )-?\d\S*", path.read_text()), dtype=float))
    assert sizes[sizes > 0].min() > 1e-6


def test_fixed_columns_allow_spaces_in_names(tmp_path):
    m = read(tmp_path, "mop", MOP.replace("first ", "a row ").replace("first\n", "a row\n"))
    assert list(m.rows) == ["a row", "second"]
    assert m.front.solve().points == pytest.approx(BASE_POINTS)


@pytest.mark.parametrize(
    ("bounds", "expected"),
    [
        ("", (0, 1)),
        (" LO B x 0\n UP B x 1", (0, 1)),
        (" LO B x 0", (0, None)),
        (" UP B x 5", (0, 5)),
        (" LO B x 1", (1, None)),
        (" PL B x", (0, None)),
        (" MI x\n UP x -2", (None, -2)),
        (" UP B x 1\n LO B x -1", (-1, 1)),
        (" FX B x 4", (4, 4)),
        (" UP B x 1e30", (0, None)),
    ],
)
def test_a_marked_column_is_binary_until_it_has_a_bound(tmp_path, bounds, expected):
    text = "OBJSENSE MAX\nROWS\n N a\nCOLUMNS\n M 'MARKER' 'INTORG'\n x a 1\n"
    text += " M 'MARKER' 'INTEND'\n y a 1\n"
    m = read(tmp_path, "mop", f"{text}BOUNDS\n{bounds}\nENDATA")
    assert (m.x["x"].is_integer(), m.x["x"].bounds, m.x["y"].bounds) == (True, expected, (0, None))
    assert m.objectives["a"].sense == pyo.maximize


@pytest.mark.parametrize(
    ("suffix", "old", "new", "cause"),
    [
        ("vlp", "a 1 2 2", "a 1 2 2,5", "line 4: '2,5' is not a number; write decimals"),
        ("vlp", "a 1 2 2", "a 1 2 nan", "line 4: 'nan' is not a number"),
        ("vlp", "a 1 2 2", "a 1 4 2", "line 4: the index '4' is outside the header's 3 columns"),
        ("vlp", "a 1 2 2", "a 1 1 2", "line 4: an earlier line gives another value"),
        ("vlp", "a 1 2 2", "a 1 2", "line 4: `a` takes two indices"),
        ("vlp", "i 1 l 2", "i 1 g 2", "line 12: `i` takes an index"),
        ("vlp", "i 1 l 2", "k 1 0 1", "line 2: The direction .* boundary"),
        ("vlp", "min 3 3", "min 3 99999999999999", "line 2: .* columns; the limit is 1,000,000"),
        ("vlp", "p vlp", "p mcf", "line 2: the first record must be"),
        ("mop", "y         second", "y         third ", "line 12: the row 'third' is not declared"),
        ("mop", " G  first", " X  first", "line 5: a row takes its type"),
        ("mop", " UP BND", " XX BND", "line 19: the bound type 'XX'"),
        ("mop", "  3.0", " -3.0", "line 19: 'x' has a negative upper bound"),
        ("mop", "ENDATA", "", "line 19: the file ends without ENDATA"),
        (
            "mop",
            "first              2.0   second  ",
            "first inf second",
            "line 14: .*infinite right",
        ),
        ("mop", "99.0", "inf", "line 17: .*range from an infinite side"),
        ("mop", "RANGES", "QUADOBJ", "line 16: the section QUADOBJ is not supported"),
    ],
)
def test_a_bad_file_gets_its_line_and_cause(tmp_path, suffix, old, new, cause):
    with pytest.raises(so.SetOptError, match=cause):
        read(tmp_path, suffix, SAMPLES[suffix].replace(old, new))


def test_what_is_no_model_file(tmp_path):
    for suffix, content, cause in [
        ("vlp", "", "no header"),
        ("vlp", b"\x1f\x8b\x08", "not a text file"),
        ("txt", VLP, "must end in"),
    ]:
        with pytest.raises(so.SetOptError, match=cause):
            read(tmp_path, suffix, content)
    with pytest.raises(so.SetOptError, match="Cannot read"):
        so.read_model(tmp_path / "missing.vlp")


@pytest.mark.sweep
@pytest.mark.parametrize("suffix", SAMPLES)
@pytest.mark.parametrize("seed", range(8))
def test_a_written_model_has_the_same_front(tmp_path, suffix, seed):
    C, A, b = models.random_lp(seed)
    cone = so.Cone.from_normals(np.eye(len(C)) + 0.1) if suffix == "vlp" and seed % 2 else None
    m = models.linear(
        C / 3, A, b, (-1, None), [pyo.minimize, pyo.maximize][seed % 4 // 2], cone=cone
    )
    m.f[0].set_value(m.f[0].expr + 1 / 7)
    m.add_component("=odd name\n", pyo.Constraint(expr=(-1.5, m.x[0] - m.x[1], 2)))
    m.near = so.PolyhedralGauge(gauge=so.Gauge.l1(1), vector=[m.x[0]])
    m.close = pyo.Constraint(expr=m.near.expr <= 0.75)
    if suffix == "mop" and seed % 2:
        m.x[1].domain = pyo.Integers
    so.write_model(m.front, path := tmp_path / f"model.{suffix}")
    ours, read_back = (each.front.solve(points="extreme") for each in (m, so.read_model(path)))
    assert_same_rows(read_back.points, ours.points)


def test_a_model_that_a_format_cannot_hold_is_refused(tmp_path):
    mixed = base()
    mixed.f[0].sense = pyo.maximize
    cases = [
        (base(domain=pyo.Integers), "vlp", "integer"),
        (base(cone=so.Cone.from_rays([[1, 0], [-1, 2]])), "mop", "cone"),
        (mixed, "mop", "one sense"),
    ]
    for m, suffix, cause in cases:
        (path := tmp_path / f"model.{suffix}").write_text("kept")
        with pytest.raises(so.SetOptError, match=cause):
            so.write_model(m.front, path)
        assert path.read_text() == "kept"


def test_names_in_a_csv_file_stay_text(tmp_path):
    m = base()
    front = so.extreme_points(lambda w: ([1 / 3, -2], None), 2)
    front.to_csv(path := tmp_path / "front.csv")
    assert path.read_text() == f"objective 1,objective 2\n{1 / 3},-2.0\n"
    m.add_component("=1+1", pyo.Objective(expr=m.x[0]))
    m.named = so.EfficientEnumerator(objectives=[m.component("=1+1"), m.f[1]])
    m.named.solve().to_csv(path, solutions=True)
    assert path.read_text().splitlines()[:2] == ["'=1+1,f[1],x[0],x[1]", "0.0,2.0,0.0,2.0"]


@pytest.mark.parametrize("suffix", [".vlp", ".mop"])
def test_writing_tells_which_column_is_which_variable(tmp_path, suffix):
    m = pyo.ConcreteModel()
    m.late, m.early = pyo.Var(bounds=(1, 2)), pyo.Var(bounds=(5, 7))
    m.front = so.EfficientEnumerator(objectives=[m.early + 3, m.late])
    names = so.write_model(m.front, path := tmp_path / f"model{suffix}")
    bounds = [x.bounds for x in so.read_model(path).x.values()]
    assert {name: bounds[c - 1] for c, name in names.items()} == {"late": (1, 2), "early": (5, 7)}
