"""Naming, drawing and running the cases.

A module `NAME_jobs.py` in this folder has a dictionary `JOBS` from a name to a job and its share
of the campaign. A job is a function of a random generator and a solver's name, which is one of
`SOLVERS`. It returns if the answer is right, and else raises `Wrong` or `Stopped`.
"""

import importlib
import time
import warnings
import zlib
from functools import cache
from pathlib import Path

import numpy as np
import pyomo.environ as pyo

import pyomo_setopt as so
from tests.campaign.verdicts import Stopped, Wrong
from tests.helpers import want_kernels

SOLVERS = ("highs", "glpk", "glpsol", "cbc")
_TURNS = (*SOLVERS, *SOLVERS[:2] * 6)  # a solver that runs as a program takes four times as long


def as_argument(solver):
    """One of `SOLVERS` as the package's `solver=`. HiGHS is the default, with the kernels."""
    if solver == "highs":
        return None
    return pyo.SolverFactory("glpk") if solver == "glpsol" else solver


@cache
def jobs():
    found = {}
    for path in sorted(Path(__file__).parent.glob("*_jobs.py")):
        found |= importlib.import_module(f"{__package__}.{path.stem}").JOBS
    return found


def solver_of(number):
    return _TURNS[number % len(_TURNS)]


def run(job, seed, number):
    want_kernels()
    rng = np.random.default_rng([seed, zlib.crc32(job.encode()), number])
    jobs()[job][0](rng, solver_of(number))


def verdict(job, seed, number):
    """One of "right", "stopped", "wrong" and "crashed", with the reason."""
    try:
        with warnings.catch_warnings(action="error", category=RuntimeWarning):
            run(job, seed, number)
    except Wrong as error:
        return "wrong", str(error)
    except (Stopped, so.SetOptError) as error:
        return "stopped", str(error)
    except Exception as error:
        return "crashed", repr(error)
    return "right", ""


def timed(case):
    start = time.perf_counter()
    return *verdict(*case), time.perf_counter() - start
