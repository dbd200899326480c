"""Ten points of the LPs that urbs and oemof.solph wrote, beside an epsilon loop's points."""

import logging
from logging.handlers import BufferingHandler

import numpy as np

import pyomo_setopt as so
from benchmarks.measure import data, header, row, timed
from pyomo_setopt.modeling.compiling import compile_goal
from pyomo_setopt.modeling.enumerator import task_of
from pyomo_setopt.solvers import open_session

FILES = ("urbs-24", "heat-720", "urbs-72", "storage-2190")


def distance(model, solver, reference):
    """How far the reference points lie from the front, at most, as a share of their own terms.

    The front's cost at each point's CO2 is a checked optimum. A point's dual turns the difference
    into one along both objectives.
    """
    problem = compile_goal(task_of(model.front).goal).problem
    session, shares = open_session(problem.program.with_rows(problem.costs[1:]), solver), []
    for cost, co2, rate in reference[::-1]:
        session.set_row_bounds(problem.program.n_rows, -np.inf, co2 - problem.constants[1])
        ours = session.minimize(problem.costs[0]).value + problem.constants[0]
        shares.append(abs(ours - cost) / (abs(cost) + rate * abs(co2)))
    return max(shares)


def main():
    log, retries = logging.getLogger("pyomo_setopt.solvers"), BufferingHandler(10**6)
    log.setLevel(logging.INFO)
    log.addHandler(retries)
    header(
        "file", "solver", "status", "solves", "second tries", "seconds", "reference points off by"
    )
    for name in FILES:
        model = so.read_model(data() / "energy" / f"{name}.mop.gz")
        reference = np.loadtxt(data() / "energy" / f"{name}.points")
        for solver in ("highs", "glpk"):
            retries.flush()
            seconds, front = timed(model.front.solve, solver, 10)
            cells = front.status, front.solves, len(retries.buffer), seconds
            row(name, solver, *cells, distance(model, solver, reference))
    log.removeHandler(retries)
