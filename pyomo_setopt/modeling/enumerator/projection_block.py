"""`Projection`: the set of values that some coordinates of a model can take."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyomo_setopt.arrays import as_count, as_limit, as_zero_tolerance
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.errors import InputError
from pyomo_setopt.fronts import (
    Settings,
)
from pyomo_setopt.modeling.compiling import (
    Goal,
    Watch,
    check_restrictions,
)
from pyomo_setopt.modeling.enumerator.objectives import Objectives
from pyomo_setopt.modeling.enumerator.projection_job import ProjectionJob
from pyomo_setopt.modeling.reading import ArgumentBlock, Member, Rewriting, with_members
from pyomo_setopt.projection import Space
from pyomo_setopt.solvers import Solver, SolverChoice


class ProjectionData(Member):
    """One list of coordinates over the model that holds it."""

    def _define(
        self, coordinates: Any, near: Any, slack: Any, relative_slack: Any, zero_tolerance: Any
    ) -> None:
        self._zero_tolerance = as_zero_tolerance(zero_tolerance)
        self._lists = [Objectives(coordinates, "coordinates")]
        self._slacks = as_limit(slack, "slack"), as_limit(relative_slack, "relative_slack")
        if (near is None) != (self._slacks == (None, None)) or np.inf in self._slacks:
            raise InputError(
                "near= goes with a finite slack= or relative_slack=. Give both, or neither."
            )
        if near is not None:
            self._lists.append(Objectives([near], "near"))
            if len(self._lists[1]) > 1:
                raise InputError("near must be one Objective, or one expression to minimise.")

    def _expressions_to_rewrite(self) -> list[Any]:
        return [entry for each in self._lists for entry in each.to_rewrite()]

    def _rewrite(self, rewriting: Rewriting) -> None:
        for each in self._lists:
            each.rewrite(rewriting)

    def solve(
        self,
        solver: SolverChoice = None,
        *,
        relative_tolerance: float | None = None,
        max_solves: int | None = None,
        time_limit: float | None = None,
        executor: Any = None,
        progress: bool | None = None,
        resume: Any = None,
        callback: Any = None,
        checkpoint: Any = None,
        tee: bool = False,
        zero_tolerance: float | None = None,
    ) -> Space:
        """The projection of the model, which stays as it is.

        Without a tolerance or a limit on solves, it is exact where that is affordable.

        Args:
            relative_tolerance: stop once the proven gap is at most this; 0 asks for the exact set.
            max_solves: stop after this many solves.

        Returns:
            A `Space`. The other arguments are those of `EfficientEnumerator.solve`.
        """
        settings = Settings(Deadline(time_limit), executor, progress)
        self._check_is_in_a_model("projection", "m.space = so.Projection(...)")
        most = None if max_solves is None else as_count(max_solves, "max_solves", most=10**9)
        tolerance = as_limit(relative_tolerance, "relative_tolerance")
        coordinates, *near = self._lists
        size = len(coordinates)
        objectives = coordinates.expressions + [o.senses[0] * o.expressions[0] for o in near]
        normals = np.vstack([np.eye(len(objectives)), -np.eye(size, len(objectives))])
        names = coordinates.names + ["near"] * len(near)
        least = as_zero_tolerance(zero_tolerance, self._zero_tolerance)
        goal = Goal(self.model(), objectives, names, normals, settings.deadline, least)
        check_restrictions(goal)
        slack = (
            (self._slacks[0] or 0.0) * (near[0].factors[0] if near else 1),
            self._slacks[1] or 0.0,
        )
        job = ProjectionJob(goal, size, slack, Solver.of(solver, tee), settings)
        return job.solve(tolerance, most, Watch(Space, resume, checkpoint, callback))


@with_members(ProjectionData)
class Projection(ArgumentBlock):
    """The values that some coordinates can take in the model that holds this block.

    The block adds nothing to an ordinary solve.

    Args:
        *indexes: index sets, as for `EfficientEnumerator`.
        coordinates: linear expressions or variables. A dictionary names them.
        near: an Objective, or an expression to minimise, that is held near its optimum.
        slack, relative_slack: how near: in its own unit, or as a share of the optimum's size.
            The larger counts.
        zero_tolerance: as in `EfficientEnumerator`.

    Example:
        >>> m = pyo.ConcreteModel()
        >>> m.wind, m.sun = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
        >>> m.demand = pyo.Constraint(expr=m.wind + m.sun >= 10)
        >>> sizes = {"wind": m.wind, "sun": m.sun}
        >>> m.space = so.Projection(coordinates=sizes, near=m.wind + 2 * m.sun, slack=2)
        >>> m.space.solve().points.tolist()
        [[8.0, 2.0], [10.0, 0.0], [12.0, 0.0]]
    """

    _named_entries = "coordinates"

    def __init__(
        self,
        *indexes: Any,
        coordinates: Any = ...,
        near: Any = None,
        slack: Any = None,
        relative_slack: Any = None,
        zero_tolerance: Any = None,
        **options: Any,
    ) -> None:
        arguments = {"coordinates": coordinates, "near": near, "slack": slack}
        arguments |= {"relative_slack": relative_slack, "zero_tolerance": zero_tolerance}
        super().__init__(indexes, arguments, **options)
