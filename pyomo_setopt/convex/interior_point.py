"""A sparse convex quadratic program by Mehrotra's predictor-corrector method.

HiGHS's active-set method takes minutes from a few thousand variables on. The point is unchecked.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.fronts import check_time
from pyomo_setopt.solvers import LinearProgram

_MOST_STEPS, _REFINEMENTS = 100, 2
_TO_THE_WALL = 0.995


def interior_point(
    program: LinearProgram, hessian: Any, cost: Floats, deadline: Deadline
) -> Floats:
    """Nearly the least x @ hessian @ x / 2 + cost @ x, for variables and costs of about size 1."""
    size = program.n_cols
    equations, values, walls, limits = _standard_form(program)
    count = equations.shape[1]
    hessian = sparse.block_diag([hessian, sparse.csr_array((count - size,) * 2)], format="csc")
    cost = np.concatenate([cost, np.zeros(count - size)])
    x, y = np.zeros(count), np.zeros(len(values))
    gaps, prices = np.maximum(-limits, 1.0), np.ones(len(limits))  # walls @ x - gaps == limits
    signs = np.repeat([1.0, -1.0], [count, len(values)])
    best = np.inf, x
    for _ in range(_MOST_STEPS):
        check_time(deadline)
        dual = hessian @ x + cost + equations.T @ y - walls.T @ prices
        primal, beside = equations @ x - values, walls @ x - gaps - limits
        error = max(float(np.abs(each).max(initial=0.0)) for each in (dual, primal, beside))
        error = max(error, float(gaps @ prices))
        best = min(best, (error, x), key=lambda pair: pair[0])
        if not tolerances.INTERIOR_POINT < error < np.inf:
            break
        barrier = walls.T @ sparse.diags_array(prices / gaps) @ walls
        system = sparse.block_array(
            [[hessian + barrier, equations.T], [equations, None]], format="csc"
        )
        try:
            factors = splu(
                sparse.csc_array(system + sparse.diags_array(tolerances.INTERIOR_POINT * signs)),
                "MMD_AT_PLUS_A",
                0.0,
                options={"SymmetricMode": True},
            )
        except RuntimeError:  # it is singular
            break
        products, mean = gaps * prices, gaps @ prices / max(len(gaps), 1)
        for is_corrector in (False, True):
            wanted = np.concatenate(
                [-dual - walls.T @ ((products + prices * beside) / gaps), -primal]
            )
            step = factors.solve(wanted)
            for _ in range(_REFINEMENTS):
                step += factors.solve(wanted - system @ step)
            to_gaps = walls @ step[:count] + beside
            to_prices = -(products + prices * to_gaps) / gaps
            length = 1 / max(
                1.0,
                *(
                    (-to / now).max(initial=0) / _TO_THE_WALL
                    for to, now in ((to_gaps, gaps), (to_prices, prices))
                ),
            )
            if not is_corrector and mean:
                reached = (gaps + length * to_gaps) @ (prices + length * to_prices) / len(gaps)
                products = products + to_gaps * to_prices - (reached / mean) ** 3 * mean
        x, y = x + length * step[:count], y + length * step[count:]
        gaps, prices = gaps + length * to_gaps, prices + length * to_prices
    x = np.clip(best[1][:size], program.col_lower, program.col_upper)
    for bound in (program.col_lower, program.col_upper):
        x = np.where(np.abs(x - bound) <= tolerances.INTERIOR_POINT, bound, x)
    return x


def _standard_form(program: LinearProgram) -> tuple[Any, Floats, Any, Floats]:
    """Equations @ v == values and walls @ v >= limits; v is x and each inequality's activity."""
    scale = 1 / np.maximum(program.row_maxima(np.abs(program.matrix.data)), tolerances.NEGLIGIBLE)
    used = np.flatnonzero(np.diff(program.matrix.indptr))
    rows = sparse.diags_array(scale[used]) @ program.matrix[used]
    low, high = program.row_lower[used] * scale[used], program.row_upper[used] * scale[used]
    ranged = np.flatnonzero(low < high)
    lower, upper = (
        np.append(program.col_lower, low[ranged]),
        np.append(program.col_upper, high[ranged]),
    )
    each = sparse.eye_array(len(lower), format="csr")
    activities = sparse.eye_array(len(used), format="csc")[:, ranged]
    fixed = np.flatnonzero(lower == upper)
    below, above = (
        np.flatnonzero((np.abs(end) < tolerances.OUT_OF_SIGHT) & (lower < upper))
        for end in (lower, upper)
    )
    return (
        sparse.vstack([sparse.hstack([rows, -activities]), each[fixed]], format="csr"),
        np.append(np.where(low < high, 0.0, low), lower[fixed]),
        sparse.vstack([each[below], -each[above]], format="csr"),
        np.append(lower[below], -upper[above]),
    )
