"""The command line: results, files and exit codes."""

import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from shapely.geometry import shape

import pyomo_setopt as so
from pyomo_setopt.cli import main
from pyomo_setopt.fronts import Findings
from tests.io.test_model_files import VLP
from tests.models import BASE_POINTS, pick, three_regions


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "base.vlp").write_text(VLP)
    (tmp_path / "infeasible.vlp").write_text(VLP.replace("j 2 l 0", "j 2 s -9"))
    (tmp_path / "unbounded.vlp").write_text(
        VLP.replace("j 2 l 0", "j 2 l 0\nj 3 l 0").replace("d 2 99", "f")
    )
    (tmp_path / "bad.vlp").write_text(VLP.replace("a 1 1 1", "a 1 1 x"))
    (tmp_path / "cut.vlp").write_text(VLP.removesuffix("j 2 l 0\ne\n"))
    (tmp_path / "cut.csv").write_text("0.00,0.00\n2.50,1.25\n1.00,3.7")
    (tmp_path / "points.csv").write_text("x;y\n0;0\n2,5;1\n")
    (tmp_path / "ball.csv").write_text("1,0\n0,1\n-1,0\n0,-1\n")
    so.write_model(pick([(0, 10), (3, 8), (4, 4), (8, 3), (10, 0)]).front, "pick.mop")


def test_enumerate_as_a_program():
    command = [sys.executable, "-m", "pyomo_setopt", "enumerate", "pick.mop", "--points", "all"]
    done = subprocess.run([*command, "--workers", "2"], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[1:] == ["0.0,10.0", "3.0,8.0", "4.0,4.0", "8.0,3.0", "10.0,0.0"]
    assert done.stderr.startswith("complete: 5 nondominated points")


def test_enumerate_writes_its_files(tmp_path):
    assert main(["enumerate", "base.vlp", "--time-limit", "0", "--save", "run.json"]) == 5
    assert (
        main(
            [
                "enumerate",
                "base.vlp",
                "--solver",
                "glpk",
                "--resume",
                "run.json",
                "--csv",
                "f.csv",
                "--plot",
                "f.png",
            ]
        )
        == 0
    )
    assert np.loadtxt("f.csv", delimiter=",", skiprows=1) == pytest.approx(BASE_POINTS)
    assert (tmp_path / "f.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("gauge", ["l1", "regular:4", "ball.csv"])
def test_locate(gauge, capsys, tmp_path):
    assert main(f"locate points.csv --gauge {gauge} --geojson r.geojson --plot r.svg".split()) == 0
    assert "area: 2.5\n" in capsys.readouterr().out
    (feature,) = json.loads((tmp_path / "r.geojson").read_text())["features"]
    assert shape(feature["geometry"]).bounds == (0, 0, 2.5, 1)


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ("enumerate base.vlp --tolerance 0.9", 0, "approximate (gap 0.333)"),
        ("enumerate infeasible.vlp", 3, "infeasible"),
        ("enumerate unbounded.vlp", 4, "unbounded"),
        ("enumerate cut.vlp", 2, "cut.vlp may be cut short"),
        ("locate cut.csv", 2, "cut.csv, line 3: the file may be cut short"),
        ("enumerate bad.vlp", 2, "bad.vlp, line 3"),
        ("enumerate missing.vlp", 2, "Cannot read"),
        ("enumerate base.vlp --points all", 0, "segments"),
        ("enumerate base.vlp --tolerance -1", 2, "tolerance"),
        ("enumerate base.vlp --solver none_such", 1, "not available"),
        ("enumerate base.vlp --csv base.vlp", 2, "already the input"),
        ("enumerate base.vlp --csv no/folder.csv", 2, "does not exist"),
        ("enumerate base.vlp --plot front.doc", 2, "must end in"),
        ("enumerate base.vlp --resume base.vlp", 2, "not a saved front"),
        ("locate points.csv --gauge l7", 2, "--gauge must be"),
        ("locate points.csv --gauge points.csv", 2, "origin is not inside"),
    ],
)
def test_exit_codes(arguments, code, message, capsys):
    assert main(arguments.split()) == code
    assert message in capsys.readouterr().err


def test_spread_points_and_segments(tmp_path, capsys):
    so.write_model(three_regions().front, "regions.mop")
    assert main(["enumerate", "regions.mop", "--points", "5", "--plot", "few.png"]) == 0
    assert len(capsys.readouterr().out.splitlines()) == 1 + 5
    assert main(["enumerate", "base.vlp", "--points", "spread", "--relative-tolerance", "0.1"]) == 0
    assert main(["enumerate", "regions.mop", "--points", "all", "--segments", "ends.csv"]) == 0
    assert (tmp_path / "ends.csv").read_text().splitlines()[2] == "-3.0,3.0,0,False"


@pytest.mark.parametrize(
    ("words", "row"),
    [
        ("ideal", "0.0,0.0"),
        ("compromise", "4.0,4.0"),
        ("compromise --reference 8 0", "10.0,0.0"),
        ("lexicographic --order 2 --slack 3", "8.0,3.0"),
    ],
)
def test_choose(words, row, capsys):
    assert main(["choose", "pick.mop", *words.split()]) == 0
    assert capsys.readouterr().out.splitlines()[1] == row
    assert main(["choose", "pick.mop", "ideal", "--slack", "1"]) == 2


def test_the_whole_front_is_the_default(capsys):
    for options, count in (([], 5), (["--points", "extreme"], 3)):
        assert main(["enumerate", "pick.mop", *options]) == 0
        assert len(capsys.readouterr().out.splitlines()) == 1 + count


def test_sigterm_ends_a_run_with_its_front_saved(monkeypatch):
    add_point = Findings.add_point

    def add_and_signal(found, *arguments):
        add_point(found, *arguments)
        if len(found.points) == 2:
            os.kill(os.getpid(), signal.SIGTERM)

    with monkeypatch.context() as patch:
        patch.setattr(Findings, "add_point", add_and_signal)
        assert main(["enumerate", "pick.mop", "--save", "run.json"]) == 5
    assert so.read_front("run.json").status == "stopped"
    assert len(so.read_model("pick.mop").front.solve(resume="run.json").points) == 5


def test_locate_with_a_gauge_for_each_point(capsys, tmp_path):
    (tmp_path / "wind.csv").write_text("2,0\n0,1\n-1,-1\n")
    table = "x;y;Mode\n0;0;\n4;1;Linf\n1;5;wind.csv\n"
    (tmp_path / "modes.csv").write_text(table)
    gauges = [
        so.Gauge.regular(8),
        so.Gauge.linf(2),
        so.Gauge.from_points([[2, 0], [0, 1], [-1, -1]]),
    ]
    area = so.efficient_locations([[0, 0], [4, 1], [1, 5]], gauges).area
    command = ["locate", "modes.csv", "--gauge", "octagon", "--gauge-column", "mode"]
    assert main(command) == 0 and f"area: {area:.12g}" in capsys.readouterr().out
    (tmp_path / "modes.csv").write_text(table + "2;2;" + "bus" * 100 + "\n")
    assert main(command) == 2 and "line 5: the gauge must be" in capsys.readouterr().err
