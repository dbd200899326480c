"""Converting cddlib's examples, beside the commit that refused cross10.ine."""

import math

from benchmarks.checks import ROOT, UNCHECKED, answer, timers
from benchmarks.measure import data, header, row

READER = ROOT / "tests" / "geometry" / "test_reference_polyhedra.py"
TIMER = f"""
import pathlib, runpy, sys, time
import pyomo_setopt as so
sys.path.append({str(ROOT)!r})
read = runpy.run_path({str(READER)!r})["read"]
for line in sys.stdin:
    path = pathlib.Path(line.strip())
    P, start = read(path.parent.parent, path.name), time.perf_counter()
    try:
        P.points if path.suffix == ".ine" else P.inequalities()
        print(time.perf_counter() - start, flush=True)
    except so.SetOptError:
        print("nan", flush=True)
"""


def main():
    header("file", "seconds", f"at {UNCHECKED}", "ratio (at most 1)")
    with timers(TIMER) as pair:
        for path in sorted((data() / "polyhedra").resolve().iterdir()):
            runs = [[answer(process, path) for process in pair]]
            while len(runs) < 7 and sum(map(sum, runs)) < 5:
                runs.append([answer(process, path) for process in pair])
            ours, theirs = map(min, zip(*runs, strict=True))
            cells = (ours, theirs, ours / theirs)
            row(path.name, *("refused" if math.isnan(cell) else cell for cell in cells))
