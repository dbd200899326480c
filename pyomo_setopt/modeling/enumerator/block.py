"""`EfficientEnumerator`: the front of a model, and optimisation over its efficient set."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.objective import ObjectiveData

from pyomo_setopt.arrays import Floats, as_flag, as_vector, as_zero_tolerance
from pyomo_setopt.deadline import Deadline
from pyomo_setopt.efficient_set import Best
from pyomo_setopt.errors import InputError, ModelError
from pyomo_setopt.fronts import Front, Settings
from pyomo_setopt.geometry import Polyhedron, order_of, ordering_cone
from pyomo_setopt.geometry.bodies import entries
from pyomo_setopt.modeling.compiling import Goal, Watch, check_restrictions, compile_goal
from pyomo_setopt.modeling.enumerator import (
    choosing,
    efficient_faces,
    efficient_pieces,
    efficient_set,
    front_search,
    part,
    restriction,
)
from pyomo_setopt.modeling.enumerator.objectives import Objectives, expression_of
from pyomo_setopt.modeling.enumerator.task import Task
from pyomo_setopt.modeling.reading import (
    ArgumentBlock,
    Member,
    Rewriting,
    admit_to_scaling,
    gather,
    seal,
    with_members,
    without_units,
)
from pyomo_setopt.solvers import Solver, SolverChoice


class EfficientEnumeratorData(Member):
    """One list of objectives over the model that holds it."""

    def _define(self, objectives: Any, cone: Any, zero_tolerance: Any) -> None:
        self._zero_tolerance = as_zero_tolerance(zero_tolerance)
        self._objectives = Objectives(objectives)
        self._cone = ordering_cone(cone, len(self._objectives))
        order_of(self._cone).weights()
        self._ends: dict[bytes, dict[int, Any]] = {}
        self._levels: choosing.Levels | None = None

    def _expressions_to_rewrite(self) -> list[Any]:
        return self._objectives.to_rewrite()

    def _rewrite(self, rewriting: Rewriting) -> None:
        self._objectives.rewrite(rewriting)

    def solve(
        self,
        solver: SolverChoice = None,
        points: str | int | None = None,
        tolerance: float | None = None,
        time_limit: float | None = None,
        executor: Any = None,
        progress: bool | None = None,
        *,
        relative_tolerance: float | None = None,
        within: Any = None,
        max_rate: Any = None,
        start: Any = None,
        resume: Any = None,
        callback: Any = None,
        checkpoint: Any = None,
        tee: bool = False,
        zero_tolerance: float | None = None,
    ) -> Front:
        """The efficient points of the model, which stays as it is.

        Args:
            solver: None for HiGHS, a Pyomo solver name, or a solver object.
            points: None for the whole front: "extreme" for an LP or a convex model, and "all"
                for one with integer variables, or "spread" if it comes with a tolerance.
                "extreme" for the efficient extreme points. A number for at most that many
                nondominated points, well spread; "spread" for as many as the tolerance needs.
                "all" for the whole nondominated set: with two objectives, its segments and points;
                with more, the points of a model whose objectives depend on integers only.
            tolerance: accept a front within this distance of the true one, in the objectives'
                units along the cone's direction. If their units differ, use `relative_tolerance`.
            time_limit: seconds, after which the front is returned as "stopped".
            executor: a `concurrent.futures` executor or a Dask `Client` to share the solves among.
            progress: whether to show a bar; by default, on a terminal only.
            relative_tolerance: accept a front whose `relative_gap` is at most this share of the
                objectives' ranges.
            within: the part of the front inside limits, such as {"cost": (None, 3e5)}.
            max_rate: the part on which no trade-off is dearer, such as {("cost", "CO2"): 500}.
            start: a front or its file, also of a changed model, whose solutions are tried first.
            resume: an earlier front of this model, or the file that its `save` wrote.
            callback: a function that gets the front so far. It ends the run by returning True.
            checkpoint: a file that always holds the front so far, and from which a run goes on.
            tee: print the solver's own log of each solve.
            zero_tolerance: replaces the block's for this call, as in each other method.

        Returns:
            A `Front`, whose `status` says whether it is complete.
        """
        task = self._task(solver, time_limit, executor, progress, tee, zero_tolerance)
        wanted = front_search.PointsWanted.of(points, tolerance, relative_tolerance)
        task = _with_part(task, within, max_rate)
        return front_search.solve(task, wanted, start, Watch(Front, resume, checkpoint, callback))

    def ideal(
        self,
        *,
        solver: SolverChoice = None,
        time_limit: float | None = None,
        executor: Any = None,
        progress: bool | None = None,
        tee: bool = False,
        zero_tolerance: float | None = None,
    ) -> Floats:
        """Each objective's best value over all solutions; it may be infinite.

        The arguments are those of `solve`.
        """
        return choosing.ideal(
            self._task(solver, time_limit, executor, progress, tee, zero_tolerance)
        )

    def lexicographic(
        self,
        order: Any = None,
        slack: Any = 0,
        relative_slack: Any = 0,
        *,
        solver: SolverChoice = None,
        time_limit: float | None = None,
        executor: Any = None,
        progress: bool | None = None,
        tee: bool = False,
        zero_tolerance: float | None = None,
    ) -> Best:
        """Optimise the objectives in turn, and load the solution. The cone plays no part.

        The result's `value` and `bound` are those of the last objective.

        Args:
            order: names or numbers, the most important first. Those left out follow in their order.
                By default, a model from a file follows the file's priorities.
            slack: how much of its optimum an objective gives up for the later ones: one number, a
                list in the objectives' own order, or a dictionary by name.
            relative_slack: the same, as a share of the optimum's size. The larger counts.

        Returns:
            A `Best`. The keywords after `*` are those of `solve`.
        """
        task = self._task(solver, time_limit, executor, progress, tee, zero_tolerance)
        levels = self._levels
        if levels is not None:
            levels = levels._replace(weights=levels.weights / self._objectives.factors)
        return choosing.lexicographic(task, order, slack, relative_slack, levels)

    def compromise(
        self,
        reference: Any = None,
        weights: Any = None,
        *,
        within: Any = None,
        max_rate: Any = None,
        solver: SolverChoice = None,
        time_limit: float | None = None,
        executor: Any = None,
        progress: bool | None = None,
        tee: bool = False,
        zero_tolerance: float | None = None,
    ) -> Best:
        """Load the efficient solution whose largest shortfall from a reference point is least.

        An objective's shortfall is a share of its range, times its weight. The result's `value` is
        the largest of them, and is negative if the solution beats the reference.

        Args:
            reference: a list, or a dictionary with each name; the ideal point by default.
            weights: a list, or a dictionary by name; 1 for each that is left out.

        Returns:
            A `Best`. The keywords after `*` are those of `solve`.
        """
        task = self._task(solver, time_limit, executor, progress, tee, zero_tolerance)
        return choosing.compromise(_with_part(task, within, max_rate), reference, weights)

    def subproblem(self, weights: Any, *, accept_risks: bool = False) -> pyo.ConcreteModel:
        """A copy of the model as an LP or MILP whose objective `weighted_sum` is minimised.

        Maximised objectives are negated before they are weighted. `accept_risks` is the option of
        "setopt.reformulate".
        """
        factors = as_vector(weights, "weights", len(self._objectives))
        accepted = as_flag(accept_risks, "accept_risks")
        goal = replace(self._task().goal, normals=factors[None], accept_risks=accepted)
        expanded, memo = goal.expanded()
        compile_goal(expanded)  # it refuses what is not linear
        model = expanded.model
        twin = memo[id(self.parent_component())]
        twin.parent_block().del_component(twin)
        model.del_component("weighted_sum")
        total = entries.dot(factors.tolist(), expanded.objectives)
        total = gather(without_units(model, total), symbolic=True).expression()
        model.weighted_sum = pyo.Objective(expr=total)
        return model

    def optimize(
        self,
        objective: Any,
        sense: Any = None,
        weak: bool = False,
        solver: SolverChoice = None,
        method: str | None = None,
        *,
        tolerance: float | None = None,
        time_limit: float | None = None,
        progress: bool | None = None,
        tee: bool = False,
        zero_tolerance: float | None = None,
    ) -> Best:
        """The efficient solution that is best by a further criterion. It is loaded into the model.

        Args:
            objective: a linear expression, a convex one to minimise, or a Pyomo Objective.
            sense: `pyo.minimize` or `pyo.maximize`. By default it is the Objective's own, and an
                expression is minimised.
            weak: search the weakly efficient set. Convex nonlinear constraints need this.
            solver: as in `solve`. Under nonlinear constraints it may be a Pyomo NLP solver.
            method: under nonlinear constraints, "inner_approximation" (the default) or
                "branch_and_bound".
            tolerance: the distance between value and bound to accept, in the criterion's units.
            time_limit: seconds, after which the result is "stopped", with a valid bound.
            tee: print the solver's own log of each solve.

        Returns:
            A `Best`, with the criterion's `value` and a proven `bound`.
        """
        if sense is None:
            sense = objective.sense if isinstance(objective, ObjectiveData) else pyo.minimize
        if sense not in (pyo.minimize, pyo.maximize):
            raise InputError(f"sense must be pyo.minimize or pyo.maximize, not {sense!r}.")
        task = self._task(solver, time_limit, None, progress, tee, zero_tolerance)
        criterion = expression_of(objective, "objective")
        return efficient_set.optimize(
            task, criterion, int(sense), as_flag(weak, "weak"), method, tolerance
        )

    def nadir(
        self,
        *,
        solver: SolverChoice = None,
        time_limit: float | None = None,
        tee: bool = False,
        zero_tolerance: float | None = None,
    ) -> Floats:
        """Each objective's worst value over the efficient set; it may be infinite.

        The arguments are those of `solve`.
        """
        return efficient_pieces.nadir(
            self._task(solver, time_limit, tee=tee, zero_tolerance=zero_tolerance)
        )

    def efficient_vertices(
        self,
        *,
        solver: SolverChoice = None,
        time_limit: float | None = None,
        tee: bool = False,
        zero_tolerance: float | None = None,
    ) -> Floats:
        """Every efficient vertex of a small LP, one a row, also those that share an outcome.

        The columns are all of the model's variables, in the order of their declaration. The
        arguments are those of `solve`.
        """
        return efficient_faces.efficient_vertices(
            self._task(solver, time_limit, tee=tee, zero_tolerance=zero_tolerance)
        )

    def efficient_faces(
        self,
        *,
        solver: SolverChoice = None,
        time_limit: float | None = None,
        tee: bool = False,
        zero_tolerance: float | None = None,
    ) -> list[Polyhedron]:
        """The maximal efficient faces of a small LP, over the columns of `efficient_vertices`."""
        return efficient_faces.efficient_faces(
            self._task(solver, time_limit, tee=tee, zero_tolerance=zero_tolerance)
        )

    def restrict(
        self,
        weak: bool = False,
        *,
        solver: SolverChoice = None,
        time_limit: float | None = None,
        tee: bool = False,
        zero_tolerance: float | None = None,
    ) -> Any:
        """Add MILP constraints that say "the solution is efficient", and return their block.

        Efficiency is that under the constraints, bounds and parameter values present at this call.
        New constraints, tighter bounds and fixed variables choose among those efficient solutions;
        after any other change the next solve raises an error. A second call replaces the first, and
        `unrestrict` undoes it.

        With `weak`, they say "weakly efficient". The other arguments are those of `solve`.
        """
        task = self._task(solver, time_limit, tee=tee, zero_tolerance=zero_tolerance)
        seal(task.goal.objectives)
        block = restriction.build(task, as_flag(weak, "weak"), self._objectives.given)
        self.unrestrict()
        self.restriction = block
        admit_to_scaling(block, self)
        return block

    def unrestrict(self) -> None:
        """Remove what `restrict` added."""
        self.del_component("restriction")

    def _task(
        self,
        solver: SolverChoice = None,
        time_limit: float | None = None,
        executor: Any = None,
        progress: bool | None = None,
        tee: bool = False,
        zero_tolerance: float | None = None,
    ) -> Task:
        settings = Settings(Deadline(time_limit), executor, progress)
        self._check_can_search()
        senses, names = self._objectives.senses, self._objectives.names
        objectives = [s * e for s, e in zip(senses, self._objectives.expressions, strict=True)]
        skipped = self.component("restriction")
        least = as_zero_tolerance(zero_tolerance, self._zero_tolerance)
        goal = Goal(
            self.model(), objectives, names, self._cone.normals, settings.deadline, least, skipped
        )
        check_restrictions(goal)
        return Task(goal, self._cone, senses, Solver.of(solver, tee), settings, self._ends)

    def _check_can_search(self) -> None:
        self._check_is_in_a_model("enumerator", "m.front = so.EfficientEnumerator(...)")
        if np.ptp(self._objectives.factors) and not order_of(self._cone).is_default:
            raise ModelError(
                f"core.scale_model has scaled the objectives of {self.name} by different factors, "
                "but not their cone. Give them one factor, or make the enumerator again."
            )


def _with_part(task: Task, within: Any, max_rate: Any) -> Task:
    limits = part.read_limits(within, task.goal.names, task.senses)
    cone = part.widened(task.cone, max_rate, task.goal.names)
    return replace(
        task,
        goal=replace(task.goal, normals=cone.normals),
        cone=cone,
        within=limits,
        has_rates=bool(max_rate),
    )


def task_of(enumerator: EfficientEnumeratorData) -> Task:
    """What a call on the enumerator would work on now."""
    return enumerator._task()


def set_levels(enumerator: EfficientEnumeratorData, levels: choosing.Levels) -> None:
    """Give `lexicographic` its default stages."""
    enumerator._levels = levels


@with_members(EfficientEnumeratorData)
class EfficientEnumerator(ArgumentBlock):
    """Several objectives over the model that holds this block.

    The block adds nothing to an ordinary solve of the model until `restrict` is called.

    Args:
        *indexes: index sets. Each keyword then takes one value for all indices, a dictionary by
            index, or a rule `f(model, *index)`.
        objectives: Pyomo Objectives, whose sense counts whether they are active or not, or
            expressions to minimise. A dictionary names them.
        cone: the `Cone` that orders them after each maximised one is negated.
        zero_tolerance: numbers of the model up to this size are read as 0. By default none is, and
            a coefficient below 1e-12 gets an error if the answer depends on it.

    Example:
        >>> m = pyo.ConcreteModel()
        >>> m.x = pyo.Var([0, 1], bounds=(0, 4))
        >>> m.demand = pyo.Constraint(expr=m.x[0] + 2 * m.x[1] >= 4)
        >>> m.front = so.EfficientEnumerator(objectives={"a": m.x[0], "b": m.x[1]})
        >>> m.front.solve().points.tolist()
        [[0.0, 2.0], [4.0, 0.0]]
        >>> m.front.ideal().tolist(), m.front.nadir().tolist()
        ([0.0, 0.0], [4.0, 2.0])
        >>> m.front.lexicographic(["b"]).point.tolist()
        [4.0, 0.0]
        >>> m.front.compromise().point.round(6).tolist()
        [2.0, 1.0]
        >>> m.front.optimize(m.x[0] + m.x[1], pyo.maximize).value
        4.0
    """

    _named_entries = "objectives"

    def __init__(
        self,
        *indexes: Any,
        objectives: Any = ...,
        cone: Any = None,
        zero_tolerance: Any = None,
        **options: Any,
    ) -> None:
        super().__init__(
            indexes,
            {"objectives": objectives, "cone": cone, "zero_tolerance": zero_tolerance},
            **options,
        )
