"""Callbacks and checkpoints."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import pyomo_setopt as so
from benchmarks.instances import knapsack, packing
from examples.unit_commitment import unit_commitment
from pyomo_setopt.cli import main
from tests.helpers import assert_same_rows
from tests.models import base

RUNS = {
    "corners": lambda: (packing(np.random.default_rng(0), 3, 6, 12), None),
    "all points": lambda: (knapsack(np.random.default_rng(0), 3, 18), None),
    "frontier": lambda: (unit_commitment([760], hours=8), None),
    "spread": lambda: (packing(np.random.default_rng(0), 2, 30, 60), 12),
}


def assert_same(front, whole):
    """Where two slices lie on one line, a frontier's segments may be split in other places."""
    assert front.status == whole.status
    assert [front.distance(whole), whole.distance(front)] == pytest.approx([0, 0], abs=1e-9)
    assert len(whole.segments) or len(front.points) == len(whole.points)


@pytest.mark.parametrize("has_workers", [False, True])
@pytest.mark.parametrize("name", RUNS)
def test_a_callback_sees_the_front_grow_and_can_end_the_run(name, has_workers, tmp_path):
    (m, points), seen, path = RUNS[name](), [], tmp_path / "run.json"
    whole = m.front.solve(points=points)
    with ThreadPoolExecutor(2) as pool:
        options = {"points": points, "executor": pool if has_workers else None}
        watched = m.front.solve(callback=seen.append, **options)
        early = m.front.solve(callback=lambda f: len(f.points) >= 4, checkpoint=path, **options)
        assert_same_rows(so.read_front(path).points, early.points)
        later = m.front.solve(checkpoint=path, **options)
    assert len(seen) > 3 and seen[0].status == "stopped"
    assert_same_rows(seen[-1].points, watched.points)
    seen[1].load(0)
    assert early.status == "stopped" and "callback" in early.message
    assert 4 <= len(early.points) < len(whole.points)
    for front in (watched, later, so.read_front(path)):
        assert_same(front, whole)


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="there is no SIGKILL here")
@pytest.mark.sweep
@pytest.mark.parametrize("name", RUNS)
def test_a_killed_run_goes_on_to_the_front_of_an_unbroken_one(name, tmp_path):
    script = f"""
import os, signal
from pyomo_setopt.fronts import Run
from tests.fronts.test_watching import RUNS

report, steps = Run.report, []
def deadly(run, *arguments, **options):
    report(run, *arguments, **options)
    steps.extend([1] * (run._watch is not None))
    if len(steps) == 6:
        os.kill(os.getpid(), signal.SIGKILL)
Run.report = deadly
m, points = RUNS[{name!r}]()
m.front.solve("glpk", points, checkpoint={str(path := tmp_path / "run.json")!r})
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parents[2])
    assert done.returncode == -signal.SIGKILL and os.listdir(tmp_path) == ["run.json"]
    (m, points), kept = RUNS[name](), so.read_front(path)
    assert kept.status == "stopped" and len(kept.points)
    later, whole = m.front.solve("glpk", points, checkpoint=path), m.front.solve("glpk", points)
    assert_same(later, whole)


def test_a_checkpoint_overwrites_nothing_else(tmp_path):
    (notes := tmp_path / "notes.json").write_text("mine")
    base([[2, 0], [0, 1]]).front.solve().save(other := tmp_path / "other.json")
    for path, cause in ((notes, "not a saved front"), (other, "another checkpoint")):
        before = path.read_bytes()
        with pytest.raises(so.InputError, match=cause):
            base().front.solve(checkpoint=path)
        assert path.read_bytes() == before
    with pytest.raises(so.InputError, match="Cannot write"):
        base().front.solve(checkpoint=tmp_path / "no folder" / "run.json", callback=pytest.fail)


def test_an_error_in_the_callback_leaves_the_checkpoint(tmp_path):
    m = RUNS["corners"]()[0]
    with pytest.raises(ZeroDivisionError):
        m.front.solve(callback=lambda front: 1 / 0, checkpoint=tmp_path / "run.json")
    assert len(so.read_front(tmp_path / "run.json").points)


def test_the_command_line_checkpoints_its_save(tmp_path, monkeypatch):
    so.write_model(RUNS["corners"]()[0].front, model := tmp_path / "model.vlp")
    saved, save = [], so.Front.save
    monkeypatch.setattr(so.Front, "save", lambda f, path: (saved.append(f.status), save(f, path)))
    assert (
        main(["enumerate", str(model), "--solver", "glpk", "--save", str(tmp_path / "a.json")]) == 0
    )
    assert saved.count("stopped") > 3 and so.read_front(tmp_path / "a.json").status == "complete"


@pytest.mark.parametrize("objectives", [2, 3])
def test_corners_that_a_callback_ends_have_a_finite_and_true_gap(objectives):
    m = packing(np.random.default_rng(0), objectives, 30, 60)
    early = m.front.solve(callback=lambda front: len(front.points) >= 12)
    assert early.status == "stopped"
    assert 0 < early.distance(m.front.solve()) <= early.relative_gap < 0.5
