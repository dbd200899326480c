"""Points as spreadsheets save them."""

import gzip
import tracemalloc

import numpy as np
import pytest

import pyomo_setopt as so
from pyomo_setopt.io.points_csv import read_points

POINTS = [[1.5, -2], [1200, 0.25]]
SAVED = {
    "plain": b"1.5,-2\n1200,0.25",
    "header and BOM": "x,y\r\n1.5,-2\r\n1200,0.25\r\n".encode("utf-8-sig"),
    "decimal commas": b"1,5;-2\n1200;0,25\n",
    "quoted decimal commas": b'"1,5","-2"\n"1200","0,25"\n',
    "thousands": b"x;y\n1,5;-2\n1.200,0;0,25\n",
    "UTF-16 and tabs": "name\tx\ty\nA\t1.5\t\u22122\nB\t1200\t0.25\n".encode("utf-16"),
    "UTF-8 that other encodings read too": "n,x,y\n\xc5,1.5,\u22122\nB,1200,0.25\n".encode(),
    "code page": "Ort;Ost;Nord\nK\xf6ln;1,5;-2\nM\xfcnster, Westf.;1200;0,25\n".encode("cp1252"),
    "title and empty rows": b"Sites of 2026,,\n,,\nname,x,y\n\nA,1.5,-2\n,,\nB,1200,0.25\n,,\n",
    "names without a header": b'"A, the first",1.5,-2\nB,1200,0.25\n',
    "columns in another order": b"id,Y (m),X (m),people\n1,-2,1.5,70\n2,0.25,1200,\n",
    "a stated delimiter": b"sep=;\n1.5;-2\n1200;0.25\n",
    "spaces": b"  1.5   -2\n1200  0.25\n",
    "a header as a comment": b"# y x people\n-2 1.5 70\n0.25 1200 3\n",
    "the same with commas": b"# made on 2026,1,5\n# y,x\n-2,1.5\n0.25,1200\n",
    "the same with tabs": b"#\tx\ty\n1.5\t-2\n1200\t0.25\n",
    "a title of many words": b"Sites north of the river\nA 1.5 -2\nB 1200 0.25\n",
    "a title above a comment": b"Our sites\n# y x\n-2 1.5\n0.25 1200\n",
    "a column named #": b"# x y\n1 1.5 -2\n2 1200 0.25\n",
    "comments among the rows": b'% 3 4\n1.5 -2\n# a "stray quote\n# 5 6\n1200 0.25\n',
    "names with #": b"#,x,y\n#1,1.5,-2\n#2,1200,0.25\n",
    "units between spaces": b"name x (m) y (m)\nA 1.5 -2\nB 1200 0.25\n",
    "notes on some rows": b"name x y note\nA 1.5 -2 old\nB 1200 0.25\n",
    "a line break in a cell": b'name,x,y\n"A,\n# north",1.5,-2\n"B" ,1200,0.25\n',
    "names like totals": b"name,x,y\nTotal,1.5,-2\nMean Street,1200,0.25\n",
    "a number in the title": b"Year,2026\nx,y\n1.5,-2\n1200,0.25\n",
    "gzip": gzip.compress(b"1.5,-2\n1200,0.25\n", mtime=0),
}


def read(tmp_path, content, **options):
    (path := tmp_path / "points.csv").write_bytes(content)
    return read_points(path, **options).tolist()


@pytest.mark.parametrize("saved", SAVED)
def test_the_same_points(tmp_path, saved):
    assert read(tmp_path, SAVED[saved]) == POINTS


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"1,2,3\n4,5,6\n", "numbers in 3 columns"),
        (b"x;y\n1,234;5\n", "line 2: '1,234' may have a decimal mark or a thousands"),
        (b"x;y\n1,5;2.5\n", "line 2: .*decimal mark differs"),
        (b"x,y\n1,5,2,5\n", "line 2: there are more fields"),
        (b"x,y\n1,2\n3,\n", "line 3: a coordinate is missing"),
        (b"3\n1,2\n", "line 1: a coordinate is missing"),
        (b"x,y\nnan,nan\n1,2\n", "line 2: 'nan' is not a number"),
        (b"x,y\n1,2\n3,n/a\n", "line 3: 'n/a' is not a number"),
        (b"name,x,y\nA,1,2\nB,3,4\nTotal,4,6\n", "line 4: .*total"),
        (b"x,y\n3,oops\n1,2\n", "line 2: .*'oops' is not a number"),
        (b"x,y\n3,4\n1.5,(2)\n", "line 3: '.2.' is not a number"),
        (b"1O,2O\n1,2\n", "line 1: '1O' is not a number"),
        (b"1,2\r\r\n3,x\r\r\n", "line 2: 'x' is not a number"),
        (b"1,2\n#N/A,#N/A\n3,4\n", "line 2: '#N/A' is not a number"),
        (b"#REF!,#REF!\n1,2\n3,4\n", "line 1: '#REF!' is not a number"),
        (b"name,x,y\nA,1,2\n# B,3,4\n", "line 3: this may be a comment or a point"),
        (b"# x y\n0 0 50\n7 2 10\n", "line 2: there are more fields"),
        (b"shop name x y size\nA 1 2 9\nB 3 4 9\n", "5 names in its header and 4 columns"),
        (b"shop\t\tx\ty\tsize\nNorthgate\t1\t2\t9\n", "5 names in its header and 4 columns"),
        (b"shop x y size\nA 1 2 9\n3 4 9\n", "line 3: a field is missing"),
        (b'x,y,note\n1,2,"open\n3,4,b\n', "line 2: .*a quote is not closed"),
        (b'town;x;y\nA;0;0\n";1;2\n";3;4\n', "line 3: a quote opens here"),
        (b"name,x,y\nA,1,2\nB,3,4\nGrand Total:,5,7\n", "line 4: .*total"),
        (b"name,x,y\nA,1,2\nB,3,4\nNorth total,4,6\nC,9,9\n", "line 4: .*total"),
        (b"name,x,y\nA,1,2\nB,3,4\nMean of all,2,3\n", "line 4: .*total"),
        (b"name,x,y\nA,1,2\nB,3,4\nC,2,9\n,6,15\n", "line 5: .*total"),
        pytest.param(b"1," * 2**20, "line 1: this row is longer than the limit", id="long"),
        (gzip.compress(b"1,2\n3,4\n", mtime=0)[:-6], "cut short"),
        (b"x,y\n", "no row with two numbers"),
        (b"PK\x03\x04", "not a text file"),
    ],
)
def test_what_is_unclear_is_refused(tmp_path, content, cause):
    with pytest.raises(so.SetOptError, match=cause):
        read(tmp_path, content)


def test_options_settle_what_is_unclear(tmp_path):
    assert read(tmp_path, b"1,2,3\n4,5,6\n", columns=["3", "2"]) == [[3, 2], [6, 5]]
    assert read(tmp_path, b"a;b\n1,234;5\n", decimal=",") == [[1.234, 5]]
    assert read(tmp_path, b"a;b\n1,234;5\n", decimal=".", columns=["B", "a"]) == [[5, 1234]]
    assert read(tmp_path, b"# a b c\n1 2 3\n7 5 6\n", columns=["c", "a"]) == [[3, 1], [6, 7]]
    assert read(tmp_path, b"my id x y\n7 2 3\n", columns=["2", "3"]) == [[2, 3]]


@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        (b"1.25,2.50\n3.75,4.00\n5.25,16.7", "line 3: the file may be cut short"),
        (b"100,200\n300,400\n500,600\n700,8", "line 4: the file may be cut short"),
        (b"x,y,size\n1,2,9\n3,4,9\n5,6", "line 4: the file may be cut short"),
        (b'x,y,name\n1,2,"A"\n5,6,"Nor', "line 3: the file may be cut short"),
        (b"1,2\n3,4\n2,9\n6,15\n", "line 4: this looks like a row of totals"),
    ],
)
def test_a_doubtful_end_is_refused(tmp_path, content, doubt):
    with pytest.raises(so.InputError, match=doubt):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("last", "cause"),
    [("7;x", "line 5001: 'x' is not"), ("7;", "line 5001: a coordinate"), ("", "line 1: '1.234'")],
)
def test_rows_far_down_are_checked_like_the_first(tmp_path, last, cause):
    rows = "1.234;5\n" * 5000
    with pytest.raises(so.SetOptError, match=cause):
        read(tmp_path, (rows + last).encode())
    assert read(tmp_path, f"{rows}0,5;1\n".encode())[::5000] == [[1234, 5], [0.5, 1]]


@pytest.mark.parametrize("form", ["%d", "%.17g"])
def test_memory_is_at_most_ten_times_the_file(tmp_path, form):
    points = np.random.default_rng(0).uniform(0, 9, (60_000 if form == "%d" else 10_000, 2))
    np.savetxt(path := tmp_path / "points.csv", points, form, ",", header="x,y \U0001f4cd")
    tracemalloc.start()
    try:
        found = read_points(path)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert np.array_equal(found, points.astype(int) if form == "%d" else points)
    assert peak <= 10 * path.stat().st_size
