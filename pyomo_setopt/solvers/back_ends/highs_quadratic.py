"""HiGHS's active-set method for a convex quadratic cost. Its point is unchecked."""

from __future__ import annotations

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.solvers.back_ends.highs_threads import with_own_pool
from pyomo_setopt.solvers.programs import LinearProgram


def active_set_point(program: LinearProgram, hessian: Any, cost: Floats) -> Floats | None:
    """What HiGHS takes to minimise x @ hessian @ x / 2 + cost @ x; None if it finds nothing."""
    highs, size, rows = highspy.Highs(), program.n_cols, program.matrix
    options = {
        "output_flag": False,
        "threads": 1,
        "qp_regularization_value": tolerances.ROW,
        "qp_iteration_limit": 1_000 + 20 * (size + program.n_rows),  # it can cycle
    }
    for name, value in options.items():
        highs.setOptionValue(name, value)
    half = sparse.tril(sparse.coo_array(hessian), format="csc")
    highs.addVars(size, program.col_lower, program.col_upper)
    highs.changeColsCost(size, np.arange(size, dtype=np.int32), cost)
    starts, columns = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
    limits = program.row_lower, program.row_upper
    highs.addRows(program.n_rows, *limits, rows.nnz, starts, columns, rows.data)
    places = half.indptr.astype(np.int32), half.indices.astype(np.int32)
    highs.passHessian(size, half.nnz, highspy.HessianFormat.kTriangular.value, *places, half.data)
    with_own_pool(highs.run)
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    return np.array(highs.getSolution().col_value)
