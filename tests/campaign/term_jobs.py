"""A term in a small model, solved by the user's solver at its defaults, or in an enumerator.

Units, offsets and residue change no answer, so each is judged on the plain term, by its exact
value: the solution must be what it claims, and no point of the grid may be better.
"""

import logging
from fractions import Fraction
from functools import partial

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError
from pyomo.common.log import LoggingIntercept

import pyomo_setopt as so
from tests.campaign.cases import as_argument
from tests.campaign.plane_terms import GRID, draw_distance, draw_scalarization
from tests.campaign.term_models import GAINS, USES, draw_dress, goal_and_excess, use_term
from tests.campaign.verdicts import Stopped, require
from tests.modeling.common import optimum

STEEPEST = 40  # more than a plain term changes when each decision moves by 1


def draw_term(rng):
    return draw_distance(rng) if rng.random() < 0.2 else draw_scalarization(rng)


def reformulate(m, **options):
    """Transform the model. False if that is refused as a risk for a solver at its defaults."""
    try:
        pyo.TransformationFactory("setopt.reformulate").apply_to(m, **options)
    except so.ModelError as error:
        if "so.solve" not in str(error):
            raise
        return False
    return True


def time_limit(name, seconds):
    """The keywords that give one of Pyomo's solvers that long."""
    return {"options": {"tmlim": seconds}} if name == "glpk" else {"timelimit": seconds}


def solve(m, name):
    """Solve as a user does. A solver that finds no solution of a sound model has stopped."""
    with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
        try:
            results = pyo.SolverFactory(name).solve(m, load_solutions=False, **time_limit(name, 5))
        except ApplicationError as error:
            raise Stopped(f"{name} broke down: {error}") from None
    if not pyo.check_optimal_termination(results):
        require(optimum(m, "highs") is not None, "the transformed model is infeasible")
        raise Stopped(f"{name} ended as {results.solver.termination_condition}")
    m.solutions.load_from(results)
    if any(x.value is None for x in m.x.values()):  # where CBC marks its first row or column
        raise Stopped(f"Pyomo read no solution from {name}")


def term_in_a_model(family, rng, solver):
    name, term = {"glpsol": "glpk"}.get(solver, solver), draw_term(rng)
    dress, use = draw_dress(rng, term, family), USES[rng.integers(len(USES))]
    values = [term.value(x) for x in GRID]
    level = values[rng.integers(len(GRID))]
    m = dress.model(term)
    use_term(m, dress, use, level)
    if is_transformed := reformulate(m, disjunctions="hull" if rng.random() < 0.3 else "bigm"):
        solve(m, name)
    else:
        found = so.solve(m, as_argument(solver), time_limit=20, zero_tolerance=0)
        if found.status == "stopped":
            raise Stopped(found.message)
        require(found.status == "optimal", str(found))

    # The user's own bounds and limit hold to 1e-6, so a range that small may count as one value.
    # HiGHS stops at a gap of 1e-4, glpsol takes 1e-5 for a whole number, and CBC prints 8 digits.
    plain = dress.plain([x.value for x in m.x.values()])
    x = [min(max(Fraction(entry), 0), end) for entry, end in zip(plain, GRID[-1], strict=True)]
    printed = 1e-7 * (name == "cbc")
    blur = printed * (np.abs(dress.x_offsets / dress.x_units).max() + 1) + 1e-15 * dress.farthest
    outside = np.abs(np.subtract(plain, x).astype(float))
    require((outside <= 1e-6 / dress.x_units + blur + 1e-6).all(), f"{plain} is out of range")
    error = STEEPEST * (1e-7 + blur + outside.max() + (dress.x_units.min() < 2e-6))
    error += (1e-6 * (use not in ("min", "max")) + printed * abs(dress.offset)) / dress.unit
    value = term.value(x)
    goal, excess = goal_and_excess(use, x, value, level)
    rivals = (goal_and_excess(use, *pair, level) for pair in zip(GRID, values, strict=True))
    best = min(rival for rival, missed in rivals if not missed)
    if is_transformed and (dress.integer.any() or so.describe_terms(m)[0].formulation == "MILP"):
        error += 1e-4 * abs(best) + 1e-5 * STEEPEST
    claimed = (m.term.var.value - dress.offset) / dress.unit
    misses = {
        "the term misses its limit": excess,
        "the term's value is off": abs(claimed - value) * (use in ("min", "max")),
        "a point of the grid is better": goal - best,
    }
    for fault, size in misses.items():
        require(size <= error, f"{fault} by {float(size):.3g}")


def term_in_an_enumerator(rng, solver):
    """The extreme points of (gain, term) or (gain, -term) over the grid."""
    term = draw_term(rng)
    dress = draw_dress(rng, term, "mixed", integer=True)
    sign = (1, -1)[rng.integers(2)]
    m = dress.model(term)
    gain = sum(float(rate) * x for rate, x in zip(GAINS, dress.plain(m.x), strict=True))
    outcomes = {(goal_and_excess("<=", x, 0, 0)[0], sign * term.value(x)) for x in GRID}
    if rng.random() < 0.3:  # halfway between two values, or above all
        heights = sorted({height for _, height in outcomes})
        place = rng.integers(len(heights))
        limit = sum([*heights, heights[-1] + 1][place : place + 2]) / 2
        outcomes = {outcome for outcome in outcomes if outcome[1] < limit}
        level = sign * dress.offset + dress.unit * float(limit)
        m.limit = pyo.Constraint(expr=sign * m.term.expr <= level)
    m.front = so.EfficientEnumerator(objectives=[gain, sign * m.term.expr])
    front = m.front.solve(as_argument(solver), "extreme")
    if front.status not in ("complete", "infeasible", "unbounded"):
        raise Stopped(str(front))
    require(front.status == "complete", f"the front is {front.status}")
    found = (front.points - [0, sign * dress.offset]) / [1, dress.unit]
    exact = np.array(sorted(outcomes), dtype=float)
    error = STEEPEST * (1e-8 + 1e-15 * dress.farthest)
    for point in found:
        require(np.abs(exact - point).max(axis=1).min() <= error, f"{point} is no outcome")
        require(not (exact < point - error).all(axis=1).any(), f"{point} is dominated")
    # Each corner is the best for a weight between the slopes of two lines through outcomes.
    slopes = [(b[1] - a[1]) / (a[0] - b[0]) for a in exact for b in exact if a[0] < b[0]]
    slopes = sorted({0.0, 1e3, *(slope for slope in slopes if slope > 0)})
    for slope in np.convolve(slopes, [0.5, 0.5], "valid"):
        lowest = [(points @ [slope, 1]).min() for points in (found, exact)]
        require(lowest[0] <= lowest[1] + error * (1 + slope), "an extreme point is missing")


JOBS = {
    f"term_{family}": (partial(term_in_a_model, family), share)
    for family, share in {"units": 4, "offsets": 2, "residue": 2, "loose": 1, "mixed": 3}.items()
} | {"term_enumerator": (term_in_an_enumerator, 2)}
