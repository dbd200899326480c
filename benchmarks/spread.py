"""Twenty spread points beside a loop over epsilon constraints, and beside pyaugmecon's grid."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyomo.environ as pyo

from benchmarks.energy_models import capacities, commitment
from benchmarks.measure import data, header, row, seed, timed
from tests.models import integer_instance

POINTS, MIP_GAP = 20, 1e-4


def highs():
    solver = pyo.SolverFactory("highs")
    solver.options["mip_rel_gap"] = MIP_GAP
    return solver


def epsilon_loop(m, count=POINTS):
    """As modellers write it: the least CO2, then the least cost under even limits on CO2."""
    solver = highs()
    m.limit = pyo.Param(mutable=True, initialize=1e20)
    m.cap, m.goal = pyo.Constraint(expr=m.co2 <= m.limit), pyo.Objective(expr=m.co2)
    solver.solve(m)
    least = m.co2() * (1 + 1e-9)
    m.goal.set_value(m.cost)
    solver.solve(m)
    points = [(m.cost(), m.co2())]
    for limit in np.linspace(m.co2(), least, count)[1:].tolist():
        m.limit.value = limit
        solver.solve(m)
        points.append((m.cost(), m.co2()))
    return np.array(points)


def true_gap(m, points, ranges):
    """The depth of each corner of the staircase, by a solve of its own; so to the MIP gap."""
    points, solver = points[points[:, 0].argsort()], highs()
    m.depth, m.corner = pyo.Var(), pyo.Param([0, 1], mutable=True, initialize=0)
    m.below = pyo.Constraint(
        [0, 1],
        rule=lambda m, i: (m.cost, m.co2)[i] / ranges[i] + m.depth <= m.corner[i] / ranges[i],
    )
    m.goal, gap = pyo.Objective(expr=1 - m.depth), 0.0
    sides = (np.abs(np.diff(points, axis=0)) / ranges).min(axis=1)
    for place in np.argsort(-sides).tolist():
        if sides[place] > gap:  # no corner is deeper than its shorter side
            m.corner[0], m.corner[1] = points[place + 1, 0], points[: place + 1, 1].min()
            solver.solve(m)
            gap = max(gap, m.depth.value)
    return gap


def beside_the_loop(name, build, solver):
    theirs, points = timed(epsilon_loop, build())
    ours, front = timed(build().front.solve, solver, POINTS)
    gaps = [true_gap(build(), each, front.ranges) for each in (front.points, points)]
    row(name, ours, theirs, ours / theirs, front.relative_gap, *gaps)


def beside_the_grid(name, grid):
    """Ours gets the peer's time as its limit. Both are judged against the published front."""
    path = data() / "integer" / f"{name}.json"
    python = os.environ.get("PYAUGMECON_PYTHON", sys.executable)
    command = [python, Path(__file__).with_name("pyaugmecon_run.py"), path.resolve(), str(grid)]
    with tempfile.TemporaryDirectory() as folder:
        output = subprocess.check_output(command, text=True, cwd=folder).splitlines()
    seconds, points = float(output[-1].split()[0]), np.array(json.loads(output[-2]))
    m, given = integer_instance(path)
    front = m.front.solve(points=len(given["nondominated"]), time_limit=seconds)
    units = front.ranges * front.senses
    ours, theirs = (
        ((each[:, None] - np.array(given["nondominated"])) / units).max(axis=2).min(axis=0).max()
        for each in (front.points, points)
    )
    row(
        f"{name}, {grid} x {grid}",
        seconds,
        len(points),
        theirs,
        len(front.points),
        ours,
        ours / theirs,
    )


def main():
    header("model", "ours (s)", "loop (s)", "ratio", "proven gap", "true gap", "the loop's")
    for number in range(seed(), seed() + 3):
        beside_the_loop(f"unit commitment {number}", lambda n=number: commitment(n), highs())
    beside_the_loop(f"capacity LP {seed()}", lambda: capacities(seed()), None)
    print()
    header(
        "file, grid", "seconds", "its points", "its true gap", "our points", "our true gap", "ratio"
    )
    for name in ("3kp40", "assignment-3x15"):
        for grid in (6, 12):
            beside_the_grid(name, grid)
