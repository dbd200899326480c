"""GLPK in process, through swiglpk, warm-started.

GLPK ends the interpreter on an invalid argument, and keeps its memory for each thread apart. So
every index and bound is checked before it gets here, and a problem is touched only by the thread
that built it.
"""

from __future__ import annotations

import ctypes
import itertools
import math
import threading
import time
import weakref
from typing import Any

import numpy as np
import swiglpk as glp

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, Integers
from pyomo_setopt.deadline import TIME_IS_UP
from pyomo_setopt.solvers.back_ends.back_end import LEAST_COST, BackEnd, Claim, Request
from pyomo_setopt.solvers.programs import LinearProgram
from pyomo_setopt.status import Status

_FOREVER = 2**31 - 1
_CLAIMS = {
    glp.GLP_OPT: Status.OPTIMAL,
    glp.GLP_NOFEAS: Status.INFEASIBLE,
    glp.GLP_UNBND: Status.UNBOUNDED,
}
_threads = threading.local()


def _this_thread() -> object:
    """A token for the running thread. Unlike a thread's id, it is never used again."""
    return _threads.__dict__.setdefault("token", object())


def _delete(problem: Any, owner: object) -> None:
    if owner is _this_thread():
        glp.glp_delete_prob(problem)


class Glpk(BackEnd):
    """Primal simplex after a change of costs, dual simplex after a change of bounds."""

    has_second_try = sets_costs_singly = in_process = True
    trusted_span = tolerances.ILL_SCALED_FOR_GLPK

    def __init__(self, program: LinearProgram, *, tee: bool = False) -> None:
        super().__init__(program, tee=tee)
        self._simplex_options, self._mip_options = glp.glp_smcp(), glp.glp_iocp()
        glp.glp_init_smcp(self._simplex_options)
        glp.glp_init_iocp(self._mip_options)
        messages = glp.GLP_MSG_ALL if tee else glp.GLP_MSG_OFF
        self._simplex_options.msg_lev = self._mip_options.msg_lev = messages
        self._simplex_options.tol_bnd = tolerances.FEASIBILITY
        self._simplex_options.tol_dj = tolerances.OPTIMALITY * LEAST_COST
        self._mip_options.tol_int = tolerances.FEASIBILITY
        self._mip_options.tol_obj = tolerances.ROUNDING
        self._mip_options.flip = glp.GLP_OFF  # the long-step ratio test can end the interpreter
        self._build()

    def _build(self) -> None:
        self._owner = _this_thread()
        self._glpk = glp.glp_create_prob()
        weakref.finalize(self, _delete, self._glpk, self._owner)
        n = self._program.n_cols
        self._cost = np.zeros(n)
        self._basis_is_feasible = False
        if n:
            glp.glp_add_cols(self._glpk, n)
        for col in np.flatnonzero(self._program.integer).tolist():
            glp.glp_set_col_kind(self._glpk, col + 1, glp.GLP_IV)
        program = self._program
        self._send_bounds(glp.glp_set_col_bnds, np.arange(n), program.col_lower, program.col_upper)
        self._send_rows(0)
        printing = glp.glp_term_out(glp.GLP_OFF)
        glp.glp_scale_prob(self._glpk, glp.GLP_SF_EQ | glp.GLP_SF_2N)
        glp.glp_term_out(printing)

    def _problem(self) -> Any:
        if self._owner is not _this_thread():
            self._build()
        return self._glpk

    def run(self, request: Request) -> Claim:
        problem, end_time = self._problem(), time.monotonic() + (request.time_limit or math.inf)
        cost, is_other = request.cost, request.is_second_try
        if self._is_mip:
            self._mip_options.pp_tech = glp.GLP_PP_NONE if is_other else glp.GLP_PP_ALL
            self._mip_options.br_tech = glp.GLP_BR_MFV if is_other else glp.GLP_BR_DTH
        if is_other:
            glp.glp_std_basis(problem)
            self._basis_is_feasible = False
        changed = (cost != self._cost).nonzero()[0]
        set_cost = glp.glp_set_obj_coef
        for col, value in zip((changed + 1).tolist(), cost[changed].tolist(), strict=True):
            set_cost(problem, col, value)
        self._cost = cost
        code = self._simplex(glp.GLP_PRIMAL if self._basis_is_feasible else glp.GLP_DUALP, end_time)
        end = glp.glp_get_status(problem)
        if not code and end not in _CLAIMS:  # the dual simplex found no start
            code, end = self._simplex(glp.GLP_PRIMAL, end_time), glp.glp_get_status(problem)
        self._basis_is_feasible = not code and end == glp.GLP_OPT
        bound = math.nan
        if self._basis_is_feasible and self._is_mip:
            relaxed = glp.glp_get_obj_val(problem)
            self._mip_options.tm_lim = _milliseconds(end_time)
            code, end = glp.glp_intopt(problem, self._mip_options), glp.glp_mip_status(problem)
            bound = relaxed if end == glp.GLP_FEAS else bound
        if code == glp.GLP_ETMLIM:
            return Claim(Status.STOPPED, TIME_IS_UP, bound)
        return Claim(None if code else _CLAIMS.get(end))

    def point(self) -> Floats:
        n = self._program.n_cols
        if self._is_mip:
            return np.array([glp.glp_mip_col_val(self._glpk, col) for col in range(1, n + 1)])
        return np.fromiter(glp.get_col_primals(self._glpk), float, n)

    def duals(self) -> Floats:
        return np.fromiter(glp.get_row_duals(self._glpk), float, self._program.n_rows)

    def farkas(self) -> Floats | None:
        """The row of the inverse basis for the variable that the dual simplex could not mend."""
        problem, n_rows = self._problem(), self._program.n_rows
        culprit = glp.glp_get_unbnd_ray(problem)
        if not culprit or not glp.glp_bf_exists(problem):
            return None
        heads = [glp.glp_get_bhead(problem, row) for row in range(1, n_rows + 1)]
        work = _Buffer(glp.doubleArray, ctypes.c_double, n_rows)
        work.entries[:] = np.equal(heads, culprit)
        glp.glp_btran(problem, work.array)
        return work.entries.copy()

    def basis(self) -> Integers | None:
        problem, (n_rows, n_cols) = self._problem(), self._program.matrix.shape
        if not glp.glp_bf_exists(problem):
            return None
        heads = map(glp.glp_get_bhead, itertools.repeat(problem), range(1, n_rows + 1))
        return (np.fromiter(heads, np.intp, n_rows) - (n_rows + 1)) % (n_rows + n_cols)

    def _simplex(self, method: int, end_time: float) -> int:
        options = self._simplex_options
        options.meth = method
        options.tm_lim = _milliseconds(end_time)
        return glp.glp_simplex(self._glpk, options)

    def _send_row_bounds(self, rows: Integers) -> None:
        program = self._program
        self._send_bounds(glp.glp_set_row_bnds, rows, program.row_lower, program.row_upper)

    def _send_bounds(self, setter: Any, indices: Integers, lower: Floats, upper: Floats) -> None:
        problem = self._problem()
        self._basis_is_feasible = False
        numbers = (indices + 1).tolist()
        for number, low, high in zip(
            numbers, lower[indices].tolist(), upper[indices].tolist(), strict=True
        ):
            if math.isinf(low):
                kind = glp.GLP_FR if math.isinf(high) else glp.GLP_UP
            elif math.isinf(high):
                kind = glp.GLP_LO
            else:
                kind = glp.GLP_DB if low < high else glp.GLP_FX
            setter(problem, number, kind, low, high)

    def _send_rows(self, first: int) -> None:
        problem, matrix = self._problem(), self._program.matrix
        first = glp.glp_get_num_rows(problem)  # a rebuild has sent them all
        if first == matrix.shape[0]:
            return
        glp.glp_add_rows(problem, matrix.shape[0] - first)
        # GLPK can cycle on numerical trouble; a sound run needs a small part of this many steps.
        self._simplex_options.it_lim = min(_FOREVER, 10_000 + 200 * sum(matrix.shape))
        columns = _Buffer(glp.intArray, ctypes.c_int, matrix.shape[1])
        values = _Buffer(glp.doubleArray, ctypes.c_double, matrix.shape[1])
        for row in range(first, matrix.shape[0]):
            start, end = matrix.indptr[row : row + 2].tolist()
            columns.entries[: end - start] = matrix.indices[start:end] + 1
            values.entries[: end - start] = matrix.data[start:end]
            glp.glp_set_mat_row(problem, row + 1, end - start, columns.array, values.array)
        self._send_row_bounds(np.arange(first, matrix.shape[0]))


class _Buffer:
    """A C array for GLPK, which counts from 1, with a NumPy view of its entries from 1 on."""

    def __init__(self, array_type: Any, entry_type: Any, size: int) -> None:
        self.array = array_type(size + 1)
        memory = (entry_type * (size + 1)).from_address(int(self.array.cast()))
        self.entries = np.ctypeslib.as_array(memory)[1:]


def _milliseconds(end_time: float) -> int:
    if end_time == math.inf:
        return _FOREVER
    return int(min(_FOREVER, 2 + 1000 * max(0.0, end_time - time.monotonic())))
