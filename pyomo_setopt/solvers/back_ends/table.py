"""What we know of each solver that Pyomo drives: its options, and what it can solve."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pyomo_setopt import tolerances

Spellings = tuple[str, ...]
"""The names of one option; we use the first. Case and punctuation do not count."""


@dataclass(frozen=True)
class Facts:
    """One solver, through any of its interfaces. The defaults describe an unknown one."""

    relative_gap: Spellings = ()
    absolute_gap: Spellings = ()
    time_limit: Spellings = ()
    tolerances: Spellings = ()
    """Several options: those for feasibility and integrality, which we tighten."""
    usual: Mapping[str, Any] = field(default_factory=dict)
    """Set for each run, unless the user has set them."""
    other: Mapping[str, Any] = field(default_factory=dict)
    """What makes it take another way, after an answer that failed its check."""
    lean: Mapping[str, Any] | None = None
    """Set for a MILP with a start, unless the user has set them; None if it gets no starts."""
    nonlinear: Mapping[str, Any] = field(default_factory=dict)
    """What takes the place of `defaults` on a nonlinear model."""
    quiet: Mapping[str, Any] = field(default_factory=dict)
    """Set in process without `tee`, where a long log would block on the pipe that captures it."""
    withheld: Spellings = ()
    """Options that change the problem or cut off solutions by the value of another objective."""
    integers: bool = True
    optimises: bool = True
    degree: float = math.inf
    """That of the polynomials which it takes, but for the interfaces in `_DEGREES`."""
    is_global: bool = False
    """Whether it proves its optimum on each nonlinear model that it does not refuse."""
    duals: bool = True
    reports_bound: bool = True
    """Whether Pyomo passes on a MILP's dual bound, with all its digits."""
    whole_seconds: bool = False
    abbreviates: bool = False
    """Whether the start of an option's name will do."""
    install: str = "Check the name, and that its program is on the PATH."

    def is_spelling(self, option: str, spellings: Spellings) -> bool:
        given = _bare(option)
        if self.abbreviates and len(given) >= 3:
            return any(_bare(name).startswith(given) for name in spellings)
        return given in map(_bare, spellings)

    @property
    def defaults(self) -> dict[str, Any]:
        return dict.fromkeys(self.tolerances, tolerances.FEASIBILITY) | dict(self.usual)


def _mosek(name: str) -> Spellings:
    return f"dparam.{name}", f"mosek.dparam.{name}", f"MSK_DPAR_{name}"


LEAN_HIGHS = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 0,
}
"""Once one solution is known, a MILP's time goes into its proof, which these only delay."""
_CONTINUOUS = Facts(integers=False)
SOLVERS = {
    "highs": Facts(
        relative_gap=("mip_rel_gap",),
        absolute_gap=("mip_abs_gap",),
        time_limit=("time_limit",),
        tolerances=("primal_feasibility_tolerance", "mip_feasibility_tolerance"),
        other={"presolve": "off"},
        lean=LEAN_HIGHS,
        withheld=("objective_bound", "objective_target", "solve_relaxation"),
        degree=1,
        install='Install it with "pip install highspy".',
    ),
    "glpk": Facts(  # glpsol has no option for a tolerance
        relative_gap=("mipgap",),
        time_limit=("tmlim",),
        usual={"noscale": ""},  # its own scaling makes it stall on small coefficients
        other={"nopresol": "", "nointopt": ""},
        withheld=("nomip", "min", "max"),
        degree=1,
        reports_bound=False,
        whole_seconds=True,
        install='Install the "glpk" extra (pip install swiglpk), or glpsol with '
        '"conda install -c conda-forge glpk" or "apt-get install glpk-utils".',
    ),
    "cbc": Facts(  # it has no other way: without its preprocessing, version 2.10 can crash
        relative_gap=("ratioGap",),
        absolute_gap=("allowableGap",),
        time_limit=("seconds",),
        tolerances=("primalTolerance", "integerTolerance"),
        usual={"timeMode": "elapsed"},  # or it counts the time of all its threads
        withheld=("cutoff", "increment"),
        degree=1,
        reports_bound=False,
        abbreviates=True,
        install='Install it with "conda install -c conda-forge coin-or-cbc" or '
        '"apt-get install coinor-cbc".',
    ),
    "gurobi": Facts(
        relative_gap=("MIPGap",),
        absolute_gap=("MIPGapAbs",),
        time_limit=("TimeLimit",),
        tolerances=("FeasibilityTol", "IntFeasTol"),
        other={"Presolve": 0},
        lean={},
        withheld=("Cutoff", "BestObjStop", "BestBdStop", "relax_integrality"),
        degree=2,
        install='Install it with "pip install gurobipy".',
        is_global=True,
    ),
    "cplex": Facts(
        relative_gap=("mip_tolerances_mipgap", "mipgap"),
        absolute_gap=("mip_tolerances_absmipgap",),
        time_limit=("timelimit",),
        tolerances=("simplex_tolerances_feasibility", "mip_tolerances_integrality"),
        other={"preprocessing_presolve": 0},
        withheld=(
            "mip_tolerances_uppercutoff",
            "mip_tolerances_lowercutoff",
            "mip_tolerances_objdifference",
            "mip_tolerances_relobjdifference",
            "relax_integrality",
        ),
        degree=2,
        install='Put its program on the PATH, or "pip install cplex" and use "cplex_direct".',
        is_global=True,
    ),
    "xpress": Facts(
        relative_gap=("miprelstop", "mipgap"),
        absolute_gap=("mipabsstop",),
        time_limit=("timelimit", "maxtime"),  # a positive maxtime waits for a first solution
        tolerances=("feastol", "miptol"),
        usual={"miprelcutoff": 0.0},  # or it passes over solutions that are 0.01% better
        other={"presolve": 0},
        withheld=("mipabscutoff", "mipaddcutoff", "miprelcutoff"),
        degree=2,
        install='Install it with "pip install xpress".',
    ),
    "scip": Facts(
        relative_gap=("limits/gap",),
        absolute_gap=("limits/absgap",),
        time_limit=("limits/time",),
        tolerances=("numerics/feastol",),
        other={"presolving/maxrounds": 0},
        # It tightens this a thousandfold for its LP solver, which complains below 1e-10.
        nonlinear={"numerics/feastol": 1e-7, "constraints/nonlinear/tightenlpfeastol": False},
        quiet={"display/verblevel": 0},
        withheld=("limits/primal", "limits/dual"),
        duals=False,
        install='Put its program on the PATH, or "pip install pyscipopt" and use "scip_direct".',
        is_global=True,
    ),
    "mosek": Facts(
        relative_gap=_mosek("mio_tol_rel_gap"),
        absolute_gap=_mosek("mio_tol_abs_gap"),
        time_limit=_mosek("optimizer_max_time"),
        degree=2,
        install='Install it with "pip install mosek".',
        is_global=True,
    ),
    **dict.fromkeys(("baron", "couenne", "antigone"), Facts(is_global=True)),
    "clp": Facts(integers=False, degree=1),
    "ipopt": Facts(
        time_limit=("max_cpu_time",),
        integers=False,
        install='Install it with "conda install -c conda-forge ipopt".',
    ),
    **dict.fromkeys(("cyipopt", "conopt", "minos", "snopt", "trustregion"), _CONTINUOUS),
    **dict.fromkeys(("scipy", "path"), Facts(optimises=False)),  # they solve equations
}
UNKNOWN = Facts()
_DEGREES = {
    "gurobi_direct_minlp": math.inf,
    "gurobi_direct_v2": 1,
    "contrib.solver.solvers.gurobi.gurobi_direct": 1,
}


def degree_of(solver: Any) -> float:
    """The highest degree of a polynomial that a solver takes through this interface."""
    names = (
        [solver.lower()]
        if isinstance(solver, str)
        else [c.__module__ for c in type(solver).__mro__]
    )
    found = (degree for name in names for end, degree in _DEGREES.items() if name.endswith(end))
    return next(found, facts_of(solver).degree)


def facts_of(solver: Any) -> Facts:
    """The row for a solver's name, or for an object by its name or its Pyomo class."""
    modules = [c.__module__ for c in type(solver).__mro__ if c.__module__.startswith("pyomo.")]
    name = solver if isinstance(solver, str) else getattr(solver, "name", "")
    for word in re.findall(r"[a-z]+", f"{name} {modules}".lower()):
        if word in SOLVERS:
            return SOLVERS[word]
    # Pyomo hands a program that it does not know to AMPL's interface, where options differ.
    options = getattr(solver, "options", None)
    program = options.get("solver") if isinstance(options, dict) else None
    if isinstance(program, str) and not (facts := facts_of(program)).integers:
        return facts
    return UNKNOWN


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", str(name).lower())
