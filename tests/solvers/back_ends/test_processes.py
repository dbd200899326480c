"""Our solves beside the user's own HiGHS, and in forked processes. Each needs a new process."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.conftest import installed

START = """
import concurrent.futures, multiprocessing
import numpy as np, pyomo.environ as pyo
from tests import models

rng = np.random.default_rng(0)  # enough integers for HiGHS to use its threads
profits, weights = rng.integers(1, 4, (2, 32)), rng.integers(1, 9, (1, 32))
m = models.linear(-profits, weights, [9], (0, 1), domain=pyo.Binary)

def same_front(*arguments, **options):
    front = m.front.solve(*arguments, **options)
    assert front.status == "complete", front
    assert np.array_equal(front.points, m.front.solve("glpk").points)

def own_solve(threads):
    solver = pyo.SolverFactory("highs")
    solver.options["threads"] = threads
    pyo.assert_optimal_termination(solver.solve(m.front.subproblem([1, 1])))
    return solver

def forked(*solvers):
    context = multiprocessing.get_context("fork")
    with concurrent.futures.ProcessPoolExecutor(2, context) as pool:
        for solver in solvers:
            same_front(solver, executor=pool)
"""
needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="processes cannot be forked here")


def output_of(code):
    command = [sys.executable, "-c", START + code]
    done = subprocess.run(
        command, cwd=Path(__file__).parents[3], capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


def test_the_users_highs_gets_any_number_of_threads_before_and_after():
    output_of(
        "same_front('highs'); lent = own_solve(4)\n"
        "assert models.base().front.solve().status == 'complete'\n"
        "own_solve(3); same_front(lent); own_solve(1); same_front('highs'); own_solve(2)"
    )


@needs_fork
def test_a_fork_after_our_solve_and_after_the_users():
    output_of("same_front('highs'); forked(None); own_solve(4); forked('highs', 'appsi_highs')")


@needs_fork
def test_solvers_by_name_are_silent_here_and_in_a_fork():
    names = ["gurobi_direct", "appsi_gurobi", "gurobi_direct_v2", "cplex_direct", "appsi_cplex"]
    names += ["xpress_direct", "xpress_direct_v2", "scip_direct"]
    for name in names:
        installed(name)
    assert output_of(f"for name in {names}:\n    same_front(name)\nforked(*{names})") == ""
