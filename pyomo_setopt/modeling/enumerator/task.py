"""One call on an enumerator, and the searches for the exact front of its linear model."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from pyomo_setopt.arrays import Floats
from pyomo_setopt.errors import ModelError
from pyomo_setopt.fronts import (
    Findings,
    Image,
    LinearSubproblems,
    Settings,
    VectorSubproblems,
    no_limits,
)
from pyomo_setopt.fronts.extreme import find_extreme_points
from pyomo_setopt.fronts.nondominated import (
    Lattice,
    find_all_points,
    find_frontier,
    find_spread,
    variable_steps,
    without_a_finite_front,
)
from pyomo_setopt.geometry import Cone
from pyomo_setopt.modeling.compiling import Compiled, Goal, Priced, subproblems_of
from pyomo_setopt.modeling.reading import variables_in
from pyomo_setopt.modeling.terms import core_of, term_of
from pyomo_setopt.solvers import Session, Solver
from pyomo_setopt.status import Status

_MANY_ROWS, _REMEMBERED = 200, 4


@dataclass(frozen=True, eq=False)
class Task:
    """Its goal, and how to run the searches."""

    goal: Goal
    cone: Cone
    senses: list[int]
    solver: Solver
    settings: Settings
    ends: dict[bytes, dict[int, Any]] = field(default_factory=dict)
    """The enumerator's memory of a large model's ends, by the digest of its numbers."""
    within: Floats | None = None
    has_rates: bool = False
    """Whether `max_rate` has widened the cone."""

    @property
    def limits(self) -> Floats:
        """The least and the most of each minimised objective that the user cares about."""
        return no_limits(len(self.senses)) if self.within is None else self.within

    def link(self, compiled: Compiled) -> Priced:
        return Priced(compiled, self.senses[0], Solver(self.solver.choice).for_lps())

    def subproblems(self, compiled: Compiled, normals: Floats | None = None) -> VectorSubproblems:
        normals, problem = self.cone.normals if normals is None else normals, compiled.problem
        model, program = subproblems_of(compiled, normals, self.solver), problem.program
        is_named = isinstance(self.solver.choice, str | None) and not self.solver.tee
        if compiled.is_linear and is_named and program.n_rows >= _MANY_ROWS:
            rows, digest = program.matrix, hashlib.sha256(repr(self.solver).encode())
            for array in (
                *(normals, problem.costs, problem.constants, rows.data, rows.indices, rows.indptr),
                *(getattr(program, part.name) for part in fields(program)[1:]),
            ):
                digest.update(array.tobytes())
            model.known_ends = self.ends.setdefault(digest.digest(), {})
            while len(self.ends) > _REMEMBERED:
                del self.ends[next(iter(self.ends))]
        return model

    def extreme_points(self, compiled: Compiled, **options: Any) -> Image:
        subproblems = LinearSubproblems(compiled.problem, self.cone.normals, self.solver)
        return find_extreme_points(subproblems, self.cone, self.settings, **options)

    def all_points(
        self, compiled: Compiled, findings: Findings | None = None
    ) -> tuple[Image, Lattice | None]:
        """The whole nondominated set, and its lattice if it has one."""
        problem, cone, settings = compiled.problem, self.cone, self.settings
        has_frontier = cone.normals.shape == (2, 2)
        try:
            lattice = Lattice.of(problem, cone, compiled.column_names)
        except ModelError:
            if not (has_frontier or len(cone.normals) == 1 or _is_discrete(compiled)):
                raise
        else:
            image = find_all_points(
                problem, cone, lattice, self.solver, settings, findings=findings
            )
            return image, lattice
        search = find_frontier if has_frontier else find_spread
        model = LinearSubproblems(problem, cone.normals, self.solver)
        return self.bounded(search(model, cone, settings, findings=findings), compiled), None

    def most(self, session: Session, row: Floats) -> float:
        """The largest value of row @ x; an error if the solve stops."""
        return -session.minimize(-row, time_limit=self.settings.deadline.remaining).decided().value

    def bounded(self, image: Image, compiled: Compiled) -> Image:
        """The image of a search that needs each objective bounded, or the error that one is not."""
        if image.status is not Status.UNBOUNDED or not compiled.is_linear:
            return image
        problem, found = compiled.problem, image.findings
        return without_a_finite_front(problem, self.cone, self.solver, self.settings, found)


def _is_discrete(compiled: Compiled) -> bool:
    """Whether the objectives depend only on variables that move in steps, or on terms of those."""
    problem = compiled.problem.simplified()
    discrete = {id(compiled.columns[column]) for column in variable_steps(problem.program)}

    def is_discrete(variable: Any) -> bool:
        if (term := term_of(variable)) is None:
            return bool(variable.fixed or variable.is_integer() or id(variable) in discrete)
        return all(map(is_discrete, variables_in(core_of(term).expressions())))

    used = [compiled.columns[column] for column in np.flatnonzero(problem.costs.any(axis=0))]
    return all(map(is_discrete, used))
