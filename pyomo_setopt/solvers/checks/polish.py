"""Restoring the last digits of a solver's point and duals. The check follows, so it may err."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr, splu

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, Integers, entry_rows
from pyomo_setopt.solvers.programs import Activities, LinearProgram

_DENSE_ENTRIES = 250_000
_STEPS = 2


def without_noise(values: Floats, share: float) -> Floats:
    """The values, with 0 for each that is below this share of the largest in its row."""
    sizes = np.abs(values)
    return np.where(sizes >= share * sizes.max(axis=-1, keepdims=True, initial=0.0), values, 0.0)


def polished(
    program: LinearProgram, cost: Floats, x: Floats, y: Floats | None, basis: Integers | None
) -> tuple[Floats, Floats]:
    """A point and its duals anew: from the basis, or else from the bounds that seem to be met."""
    x = np.clip(x, program.col_lower, program.col_upper)
    if basis is None or y is None:
        x = _printed_point(program, x)
        return x, _printed_duals(program, cost, x, y)
    is_basic = np.bincount(basis, minlength=program.n_cols + program.n_rows) > 0
    free, tight = np.flatnonzero(is_basic[: len(x)]), np.flatnonzero(~is_basic[len(x) :])
    rows = program.matrix[tight]
    columns, activity = rows[:, free].T.tocsr(), rows @ x
    sides = _nearer(activity, program.row_lower[tight], program.row_upper[tight])
    sides, y = np.where(np.isfinite(sides), sides, activity), y * ~is_basic[len(x) :]
    try:
        factors = splu(columns.T)
    except (RuntimeError, ValueError):  # the basis is singular, or empty
        return x, y
    for _ in range(_STEPS):
        x[free] += factors.solve(_residual(rows, x, sides))
        y[tight] += factors.solve(_residual(columns, y[tight], cost[free]), "T")
    return x, y


def _residual(matrix: sparse.csr_array, x: Floats, target: Floats) -> Floats:
    """target - matrix @ x, summed with twice the digits."""
    sums = Activities.of(entry_rows(matrix), matrix.data, x[matrix.indices], len(target))
    return sums.left_of(target)


def _printed_point(program: LinearProgram, x: Floats) -> Floats:
    """Move `x` onto the bounds and rows that it meets to its printed digits.

    The move is kept only if it is about as small as those digits and makes `x` no less feasible.
    """
    digits = tolerances.PRINTED_DIGITS
    cleared = np.where(np.abs(x) <= tolerances.PRINTED_ZERO, 0.0, x)
    x = (
        cleared
        if _violation(program, cleared) <= _violation(program, x) + tolerances.PRINTED_ZERO
        else x
    )
    bound = _nearer(x, program.col_lower, program.col_upper)
    at_bound = np.abs(x - bound) <= digits * np.abs(x)
    moved = np.where(at_bound, bound, x)
    free = np.flatnonzero(~at_bound & (x != 0))
    activity = program.matrix @ moved
    side = _nearer(activity, program.row_lower, program.row_upper)
    size = abs(program.matrix) @ np.abs(x)
    tight = np.flatnonzero((np.abs(activity - side) <= digits * size) & (size > 0))
    if free.size and tight.size:
        # In units of each value and each row's terms, all errors are about equally large.
        rows = sparse.diags_array(1 / size[tight]) @ program.matrix[tight][:, free]
        system = rows @ sparse.diags_array(np.abs(x[free]))
        residual = (side - activity)[tight] / size[tight]
        step = _least_squares(system, residual)
        if np.abs(step).max() > 10 * digits:
            return x
        moved[free] += step * np.abs(x[free])
    rounding = 8 * np.finfo(float).eps * size.max(initial=0.0)
    return moved if _violation(program, moved) <= _violation(program, x) + rounding else x


def _printed_duals(program: LinearProgram, cost: Floats, x: Floats, y: Floats | None) -> Floats:
    """Correct `y`, or find it, so that the variables that seem basic at `x` cost nothing."""
    matrix, digits = program.matrix, tolerances.PRINTED_DIGITS
    activity = matrix @ x
    side = _nearer(activity, program.row_lower, program.row_upper)
    tight = np.abs(activity - side) <= digits * (abs(matrix) @ np.abs(x)) + tolerances.PRINTED_ZERO
    basic = (program.col_lower < x) & (x < program.col_upper)
    if y is None or not np.isfinite(y).all():
        y = np.zeros(program.n_rows)
    else:
        tight &= y != 0
        y = y * tight
        basic |= np.abs(cost - y @ matrix) <= digits * (np.abs(cost) + np.abs(y) @ abs(matrix))
    if tight.any() and basic.any():
        y[tight] += _least_squares(matrix[tight][:, basic].T, (cost - y @ matrix)[basic])
    return y


def _least_squares(system: sparse.sparray, residual: Floats) -> Floats:
    if system.shape[0] * system.shape[1] <= _DENSE_ENTRIES:
        return np.linalg.lstsq(system.toarray(), residual)[0]
    return lsqr(system, residual, atol=0, btol=0)[0]


def _nearer(values: Floats, lower: Floats, upper: Floats) -> Floats:
    return np.where(values - lower <= upper - values, lower, upper)


def _violation(program: LinearProgram, x: Floats) -> float:
    values = np.concatenate([program.matrix @ x, x])
    lower = np.concatenate([program.row_lower, program.col_lower])
    upper = np.concatenate([program.row_upper, program.col_upper])
    return float(np.maximum(lower - values, values - upper).max(initial=0.0))
