"""HiGHS in process, warm-started."""

from __future__ import annotations

import highspy
import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, Integers
from pyomo_setopt.errors import SolverError
from pyomo_setopt.solvers.back_ends.back_end import LEAST_COST, BackEnd, Claim, Request
from pyomo_setopt.solvers.back_ends.highs_threads import with_own_pool
from pyomo_setopt.solvers.back_ends.table import LEAN_HIGHS
from pyomo_setopt.solvers.programs import LinearProgram
from pyomo_setopt.status import Status
from pyomo_setopt.workers import is_worker

_LOGS_ONLY_WITH_CONSOLE = (highspy.HIGHS_VERSION_MAJOR, highspy.HIGHS_VERSION_MINOR) < (1, 14)
_END = highspy.HighsModelStatus
_STATES = [getattr(highspy.HighsBasisStatus, f"k{s}") for s in ("Lower", "Upper", "Zero", "Basic")]
_CLAIMS = {
    _END.kInfeasible: Status.INFEASIBLE,
    _END.kUnbounded: Status.UNBOUNDED,
    _END.kUnboundedOrInfeasible: Status.UNBOUNDED,
    _END.kTimeLimit: Status.STOPPED,
    _END.kInterrupt: Status.STOPPED,
}
_LIMITS = (_END.kTimeLimit, _END.kSolutionLimit)
_OPTIMAL = Claim(Status.OPTIMAL)
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4
_AUTOMATIC, _DANTZIG, _DEVEX = -1, 0, 1
_FEW_ROWS, _MANY_ROWS, _FEW_INTEGERS = 200, 1_000, 30
_FEW_STEPS = 150  # in recent solves, up to which the primal simplex is the quicker
_NEAR_COSTS = 0.5  # the cosine of their angle
_ALL_CORES = 0
_WELL_SCALED = 1e3  # ratio of the largest coefficient to the smallest
_OPTIONS = {
    "mip_rel_gap": 0.0,
    "no_unnecessary_rebuild_refactor": False,  # or a run of warm solves loses four digits
    "small_matrix_value": tolerances.TINY,  # the least that HiGHS allows; it drops smaller ones
    "primal_feasibility_tolerance": tolerances.FEASIBILITY,
    "dual_feasibility_tolerance": tolerances.OPTIMALITY * LEAST_COST,
}


class Highs(BackEnd):
    """Primal simplex after a small change of costs; else the dual simplex."""

    has_second_try = in_process = True

    def __init__(self, program: LinearProgram, *, tee: bool = False) -> None:
        super().__init__(program, tee=tee)
        self._highs = highspy.Highs()
        self._options: dict[str, object] = {}
        self._mode: tuple[int, bool] | None = None
        self._is_second_try: bool | None = None
        self._basis_is_feasible = self._has_solved = False
        self._steps = {_PRIMAL_SIMPLEX: 0.0, _DUAL_SIMPLEX: 0.0}
        """What each took of late, where only the costs had changed."""
        self._cost: Floats | None = None
        self._solution: highspy.HighsSolution | None = None
        to_console = tee and _LOGS_ONLY_WITH_CONSOLE
        for name, value in {"output_flag": tee, "log_to_console": to_console, **_OPTIONS}.items():
            self._set(name, value)
        if tee and not to_console:  # through sys.stdout, where a notebook shows it
            self._highs.cbLogging.subscribe(lambda event: print(event.message, end=""))
        # Threads pay only on a larger MILP, and only where no other worker wants the cores.
        is_large = program.integer.sum() > _FEW_INTEGERS
        self._set("threads", _ALL_CORES if is_large and not is_worker() else 1)
        n = program.n_cols
        self._columns = np.arange(n, dtype=np.int32)
        self._check(self._highs.addVars(n, program.col_lower, program.col_upper))
        if self._is_mip:
            kinds = program.integer.astype(np.uint8)
            self._check(self._highs.changeColsIntegrality(n, self._columns, kinds))
        self._send_rows(0)

    def run(self, request: Request) -> Claim:
        highs, time_limit, start = self._highs, request.time_limit, request.start
        if request.is_second_try is not self._is_second_try:
            self._apply(request.is_second_try)
        if request.is_second_try or self._is_far(request.cost):
            highs.clearSolver()
            self._basis_is_feasible = False
        highs.changeColsCost(len(request.cost), self._columns, request.cost)
        if time_limit is not None and not self._is_mip:
            time_limit += highs.getRunTime()  # an LP's limit counts from the object's first run
        self._set("time_limit", np.inf if time_limit is None else time_limit)
        self._set("mip_max_nodes", request.node_limit or highspy.kHighsIInf)
        if start is not None:
            highs.setSolution(len(start), self._columns, start)
        self._set("mip_abs_gap", request.gap * request.scale)
        if self._is_mip and (request.is_routine or start is not None or self._has_solved):
            for name, value in LEAN_HIGHS.items():
                self._set(name, value)
        self._solution = None
        end = self._repeat() if self._basis_is_feasible else self._simplex(_DUAL_SIMPLEX)
        self._basis_is_feasible = end == _END.kOptimal and not self._is_mip
        if self._is_mip:
            self.nodes = highs.getInfo().mip_node_count
        if end == _END.kOptimal:
            self._has_solved = True
            return _OPTIMAL
        claim = Claim(_CLAIMS.get(end), f"HiGHS: {highs.modelStatusToString(end)}")
        if end in _LIMITS and self._is_mip and highs.getSolution().value_valid:
            return claim._replace(bound=highs.getInfo().mip_dual_bound)
        return claim

    def _is_far(self, cost: Floats) -> bool:
        """Whether a large LP's cost has changed so much that presolving beats the last basis."""
        if self._is_mip or self._program.n_rows < _MANY_ROWS:
            return False
        last, self._cost = self._cost, cost / max(float(np.linalg.norm(cost)), tolerances.UNDERFLOW)
        return last is not None and bool(last @ self._cost < _NEAR_COSTS)

    def _apply(self, is_second_try: bool) -> None:
        self._is_second_try = is_second_try
        # A small LP is not presolved, which would lose its Farkas vector; nor is one with a basis.
        is_large = self._program.n_rows >= _MANY_ROWS and not is_second_try
        self._set(
            "presolve", "choose" if is_large or (self._is_mip and not is_second_try) else "off"
        )
        self._set(
            "simplex_dual_edge_weight_strategy",
            _DEVEX if is_large and not self._is_mip else _AUTOMATIC,
        )
        if not self._is_mip:  # its own scaling costs a quarter of a short warm solve
            self._set("simplex_scale_strategy", 2 * self._is_uneven)
        self._set("mip_feasibility_tolerance", tolerances.MIP_FEASIBILITY[is_second_try])

    def set_col_bounds(self, ends: Floats) -> None:
        """Give new bounds to all variables."""
        self._program.col_lower[:], self._program.col_upper[:] = ends
        self._basis_is_feasible = False
        self._check(self._highs.changeColsBounds(len(self._columns), self._columns, *ends))

    def start_from(self, x: Floats, basis: Integers) -> None:
        program, start = self._program, highspy.HighsBasis()
        lower = np.append(program.col_lower, program.row_lower)
        upper = np.append(program.col_upper, program.row_upper)
        values = np.append(x, program.matrix @ x)
        kinds = np.where(np.isinf(lower) & np.isinf(upper), 2, values - lower > upper - values)
        kinds[basis] = 3
        states = np.array(_STATES, dtype=object)[kinds].tolist()
        start.col_status, start.row_status = states[: len(x)], states[len(x) :]
        self._highs.setBasis(start)

    def point(self) -> Floats:
        self._solution = self._solution or self._highs.getSolution()
        return np.fromiter(self._solution.col_value, float, len(self._columns))

    def duals(self) -> Floats:
        self._solution = self._solution or self._highs.getSolution()
        return np.fromiter(self._solution.row_dual, float)

    def farkas(self) -> Floats | None:
        _, exists, ray = with_own_pool(self._highs.getDualRay)  # which may solve
        return np.asarray(ray) if exists else None

    def _set(self, name: str, value: object) -> None:
        if self._options.get(name) != value:
            self._options[name] = value
            self._highs.setOptionValue(name, value)

    def basis(self) -> Integers | None:
        status, basic = self._highs.getBasicVariables()
        places = np.where(basic >= 0, basic, self._program.n_cols - 1 - basic).astype(np.intp)
        return places if status == highspy.HighsStatus.kOk else None

    def _repeat(self) -> highspy.HighsModelStatus:
        """Solve for new costs: by the primal simplex, unless it needs many steps."""
        primal, dual = self._steps[_PRIMAL_SIMPLEX], self._steps[_DUAL_SIMPLEX]
        warm = primal < max(_FEW_STEPS, dual / 2)
        strategy = _PRIMAL_SIMPLEX if warm else _DUAL_SIMPLEX
        end = self._simplex(strategy, warm=warm)
        if end == _END.kIterationLimit:
            self._steps[strategy] = 4 * _FEW_STEPS
            return self._simplex(_DUAL_SIMPLEX)
        if len(self._columns) > _FEW_STEPS:
            steps = self._highs.getInfoValue("simplex_iteration_count")[1]
            self._steps[strategy] += (steps - self._steps[strategy]) / 4
        return end

    def _simplex(self, strategy: int, *, warm: bool = False) -> highspy.HighsModelStatus:
        """A warm start on a small LP needs few steps, which are faster without safeguards.

        Should it stall without them, the dual simplex goes on from where it stands.
        """
        if (strategy, warm) != self._mode:
            self._mode = strategy, warm
            light = warm and self._program.n_rows <= _FEW_ROWS
            steps = 10_000 + 200 * sum(self._program.matrix.shape)  # more are taken for a cycle
            most = highspy.kHighsIInf if self._is_mip else min(steps, highspy.kHighsIInf)
            self._set("simplex_strategy", strategy)
            self._set("primal_simplex_bound_perturbation_multiplier", float(not light))
            self._set("simplex_primal_edge_weight_strategy", _DANTZIG if light else _AUTOMATIC)
            self._set("simplex_iteration_limit", 2 * _FEW_STEPS if light else most)
        with_own_pool(self._highs.run)
        return self._highs.getModelStatus()

    def _send_row_bounds(self, rows: Integers) -> None:
        self._basis_is_feasible = False
        lower, upper = self._program.row_lower[rows], self._program.row_upper[rows]
        for row, low, high in zip(rows.tolist(), lower.tolist(), upper.tolist(), strict=True):
            self._check(self._highs.changeRowBounds(row, low, high))

    def _send_rows(self, first: int) -> None:
        self._basis_is_feasible = False
        program = self._program
        sizes = np.abs(program.matrix.data)
        self._is_uneven = bool(sizes.size and sizes.max() > _WELL_SCALED * sizes.min())
        self._is_second_try = None
        rows = program.matrix[first:] if first else program.matrix
        lower, upper = program.row_lower[first:], program.row_upper[first:]
        starts, columns = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
        self._check(
            self._highs.addRows(len(lower), lower, upper, rows.nnz, starts, columns, rows.data)
        )

    @staticmethod
    def _check(status: highspy.HighsStatus) -> None:
        if status == highspy.HighsStatus.kError:
            raise SolverError(
                "HiGHS refused the problem: a coefficient or a bound is too large for it "
                "(about 1e15 and 1e20). Rescale the data."
            )
