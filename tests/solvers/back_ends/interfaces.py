"""Pyomo's LP and MILP interfaces, and small problems with known answers to try them on."""

import numpy as np
import pyomo.environ as pyo

from tests import models

CLASSIC = [
    *("glpk", "cbc", "scip", "gurobi"),
    *(
        f"{name}_{kind}"
        for name in ("gurobi", "cplex", "xpress")
        for kind in ("direct", "persistent")
    ),
    *(f"appsi_{name}" for name in ("highs", "cbc", "gurobi", "cplex")),
    *("highs", "scip_direct", "scip_persistent", "gurobi_direct_minlp"),
    *(f"{name}_{kind}_v2" for name in ("gurobi", "xpress") for kind in ("direct", "persistent")),
]
NATIVE = [
    *(f"appsi:{name}" for name in ("highs", "cbc", "gurobi", "cplex")),
    "new:highs",
    *(
        f"new:{name}_{kind}"
        for name in ("gurobi", "scip", "xpress")
        for kind in ("direct", "persistent")
    ),
]
INTERFACES = CLASSIC + NATIVE


def market_split():
    """Cornuejols and Dawande's equations in 0 and 1, on which branch and bound takes hours."""
    A = np.random.default_rng(0).integers(0, 100, (6, 50))
    half = A.sum(axis=1) // 2
    return models.linear(np.eye(2, 50), [*A, *-A], [*half, *-half], (0, 1), domain=pyo.Binary)
