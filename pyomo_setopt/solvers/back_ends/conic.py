"""Clarabel, on one conic program. Its answer is unchecked."""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.status import Status


class ConeType(Enum):
    ZERO = "ZeroConeT"
    NONNEGATIVE = "NonnegativeConeT"
    SECOND_ORDER = "SecondOrderConeT"
    EXPONENTIAL = "ExponentialConeT"
    POWER = "PowerConeT"


class ConicProgram(NamedTuple):
    """Minimise cost @ x, with rhs - matrix @ x in the cones: (type, dimension, exponent)."""

    cost: Floats
    matrix: sparse.csr_array
    rhs: Floats
    cones: Sequence[tuple[ConeType, int, float]]


class ConicClaim(NamedTuple):
    """A stopped solve has its last iterate. The duals always lie in the dual cones."""

    status: Status
    x: Floats
    slacks: Floats
    duals: Floats


_TALL = 50  # rows
_STATUSES = {
    "Solved": Status.OPTIMAL,
    "PrimalInfeasible": Status.INFEASIBLE,
    "DualInfeasible": Status.UNBOUNDED,
}


def run_clarabel(program: ConicProgram, time_limit: float | None, *, tee: bool) -> ConicClaim:
    """A tall and dense norm |b - A x| goes in as the |c - R x| that is equal to it, by QR."""
    rotations, start, (cost, matrix, rhs, cones) = [], 0, program
    for place, (kind, size, _) in enumerate(program.cones):
        if kind is ConeType.SECOND_ORDER and size >= _TALL:
            rows = slice(start + 2, start + size)
            used = np.flatnonzero(np.bincount((block := matrix[rows]).indices))
            if 2 * len(used) < size and 8 * block.nnz > size * len(used):
                q, r = np.linalg.qr(np.column_stack([block[:, used].toarray(), rhs[rows]]))
                i, j = np.nonzero(r[:, :-1])
                short = sparse.csr_array((r[i, j], (i, used[j])), shape=(len(r), len(cost)))
                matrix = sparse.vstack([matrix[: rows.start], short, matrix[rows.stop :]])
                rhs = np.concatenate([rhs[: rows.start], r[:, -1], rhs[rows.stop :]])
                cones = [*cones[:place], (kind, size := len(r) + 2, 0.0), *cones[place + 1 :]]
                rotations.append((rows.start, q))
        start += size
    claim = _solved(ConicProgram(cost, matrix, rhs, cones), time_limit, tee)
    both = np.array([claim.slacks, claim.duals]).T
    for start, q in reversed(rotations):
        end = start + q.shape[1]
        both = np.vstack([both[:start], q @ both[start:end], both[end:]])
    return claim._replace(slacks=both[:, 0], duals=both[:, 1])


def _solved(program: ConicProgram, time_limit: float | None, tee: bool) -> ConicClaim:
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.presolve_enable = tee, 1, False
    settings.time_limit = np.inf if time_limit is None else time_limit
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerances.INTERIOR_POINT
    cones = []
    for kind, dimension, exponent in program.cones:
        arguments = {ConeType.EXPONENTIAL: (), ConeType.POWER: (exponent,)}.get(kind, (dimension,))
        cones.append(getattr(clarabel, kind.value)(*arguments))
    none = sparse.csc_array((len(program.cost),) * 2)
    solver = clarabel.DefaultSolver(
        none, program.cost, program.matrix.tocsc(), program.rhs, cones, settings
    )
    found = solver.solve()
    status = _STATUSES.get(str(found.status).removeprefix("Almost"), Status.STOPPED)
    return ConicClaim(status, np.array(found.x), np.array(found.s), np.array(found.z))
