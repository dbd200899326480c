"""`SetObjective`: the solutions of a model whose sets of outcomes are minimal."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from pyomo_setopt.arrays import Floats, as_zero_tolerance
from pyomo_setopt.deadline import TIME_IS_UP, Deadline, OutOfTimeError
from pyomo_setopt.efficient_set import Best
from pyomo_setopt.errors import InputError, ModelError, SolverError
from pyomo_setopt.fronts import Packed, Settings
from pyomo_setopt.geometry import order_of, ordering_cone, read_set
from pyomo_setopt.modeling.compiling import Watch
from pyomo_setopt.modeling.reading import ArgumentBlock, Member, Rewriting, with_members
from pyomo_setopt.modeling.set_objective import calls
from pyomo_setopt.modeling.set_objective.methods import SetsWanted
from pyomo_setopt.modeling.set_objective.outcomes import Outcomes
from pyomo_setopt.modeling.terms import refuse_gains, rewritten, sources, stored
from pyomo_setopt.scalarization import parts_of
from pyomo_setopt.set_optimization import Found, Job, SetFamily
from pyomo_setopt.solvers import Solver, SolverChoice
from pyomo_setopt.status import Status


class SetObjectiveData(Member):
    """One set objective over the model that holds it."""

    def _define(
        self, outcomes: Any, relation: Any, cone: Any, names: Any, zero_tolerance: Any
    ) -> None:
        self._zero_tolerance = as_zero_tolerance(zero_tolerance)
        self._body, self._is_finite = read_set(outcomes, "outcomes")
        self._has_relation = relation is not None
        parts = [row.names[0] for row in parts_of(relation if self._has_relation else "lower")]
        if parts[0] not in ("lower", "upper"):
            raise InputError(
                f'relation must be "lower" or "upper", or "set_less" for both, not {relation!r}: '
                "under the others a set need not precede itself. Use those in a SetScalarization."
            )
        self._relation = parts[0] if len(parts) == 1 else "set_less"
        self._cone = ordering_cone(cone, self._body.dimension)
        order_of(self._cone).weights()
        self._names = _checked_names(names, self._body.dimension)
        refuse_gains(self._body)

    def _expressions_to_rewrite(self) -> list[Any]:
        read = (entry for source in sources(self._body) for entry in source.expressions())
        return [*stored(self._body), *read]

    def _rewrite(self, rewriting: Rewriting) -> None:
        self._body = rewritten(self._body, rewriting)

    def solve(
        self,
        solver: SolverChoice = None,
        sets: str | int | None = None,
        time_limit: float | None = None,
        executor: Any = None,
        progress: bool | None = None,
        *,
        concept: str = "minimal",
        relative_tolerance: float | None = None,
        resume: Any = None,
        checkpoint: Any = None,
        tee: bool = False,
        zero_tolerance: float | None = None,
    ) -> SetFamily:
        """Minimal or robust solutions of the model, which stays as it is.

        Args:
            solver: None for HiGHS, a Pyomo solver name, or a solver object.
            sets: "all" for one solution of each minimal set, if the decisions are integers.
                "extreme" for designs whose sets span the upper image. A number for at most that
                many, well spread. None takes the first of these that applies; the family is then
                "complete" only if no minimal set is missing.
            time_limit: seconds, after which the family is returned as "stopped".
            executor: a `concurrent.futures` executor or a Dask `Client` to share the solves among.
            progress: whether to show a bar; by default, on a terminal only.
            concept: under "upper", in place of "minimal": the solutions that are robust
                "efficient", or "weakly", "strictly", "highly" or "flimsily" so.
            relative_tolerance: for designs, accept a family whose `relative_gap` is at most this.
            resume: an earlier family of this model, or the file that its `save` wrote.
            checkpoint: a file that always holds the family so far, and from which a run goes on.
            tee: print the solver's own log of each solve.
            zero_tolerance: replaces the block's for this call, as in each other method.

        Returns:
            A `SetFamily`, whose `status` says whether a set is missing.
        """
        wanted = SetsWanted.of(sets, concept, relative_tolerance)
        job = self._job(solver, Settings(Deadline(time_limit), executor, progress), tee)
        watch = Watch(SetFamily, resume, checkpoint)
        try:
            outcomes = self._outcomes(job, zero_tolerance)
        except OutOfTimeError:
            return watch.earlier or calls.unread(job, wanted, self._names)
        return calls.solve(outcomes, job, wanted, self._names, watch)

    def closest(
        self,
        target: Any = None,
        direction: Any = None,
        *,
        solver: SolverChoice = None,
        time_limit: float | None = None,
        tee: bool = False,
        zero_tolerance: float | None = None,
    ) -> Best:
        """Load the minimal design whose set comes nearest to matching each point of a target.

        Args:
            target: a `FiniteSet` of outcomes to keep open, or a `Polyhedron`. By default it is the
                upper image: the best of all designs.
            direction: the step in which the distance is measured; by default the ranges of the
                upper image.

        Returns:
            A `Best`. Its `value` is the least t for which the set precedes target + t * direction
            under "lower", and its `point` the outcome that decides.
        """
        job = self._job(solver, Settings(Deadline(time_limit)), tee)
        try:
            outcomes = self._outcomes(job, zero_tolerance)
        except OutOfTimeError:
            return Best(Status.STOPPED, math.nan, -math.inf, message=TIME_IS_UP)
        return calls.closest(outcomes, job, target, direction)

    def is_minimal(
        self,
        *,
        solver: SolverChoice = None,
        time_limit: float | None = None,
        tee: bool = False,
        zero_tolerance: float | None = None,
    ) -> bool:
        """Whether no solution's set strictly precedes that of the variables' present values."""
        job = self._job(solver, Settings(Deadline(time_limit)), tee)
        found = self._improved(self._outcomes(job, zero_tolerance), job, to_the_end=False)[0]
        return not found.solutions and found.status is not Status.UNBOUNDED

    def improve(
        self,
        *,
        solver: SolverChoice = None,
        time_limit: float | None = None,
        tee: bool = False,
        zero_tolerance: float | None = None,
    ) -> None:
        """Load a minimal solution whose set precedes that of the variables' present values."""
        job = self._job(solver, Settings(Deadline(time_limit)), tee)
        outcomes = self._outcomes(job, zero_tolerance)
        found, present = self._improved(outcomes, job, to_the_end=True)
        if found.status is Status.UNBOUNDED:
            raise ModelError(
                f"{self.name} is unbounded: each solution can be improved, so none is minimal. "
                "Give the variables bounds."
            )
        outcomes.model.load(Packed(found.solutions[0] if found.solutions else present))

    def _improved(self, outcomes: Outcomes, job: Job, *, to_the_end: bool) -> tuple[Found, Floats]:
        found, present = calls.improved(outcomes, job, self.model(), to_the_end=to_the_end)
        if found.message:
            raise SolverError(f"Minimality was not decided: {found.message}.")
        return found, present

    def _job(self, solver: SolverChoice, settings: Settings, tee: bool) -> Job:
        self._check_is_in_a_model("set objective", "m.choice = so.SetObjective(...)")
        return Job(self._cone, self._relation, Solver.of(solver, tee), settings)

    def _outcomes(self, job: Job, zero_tolerance: Any) -> Outcomes:
        least = as_zero_tolerance(zero_tolerance, self._zero_tolerance)
        outcomes = Outcomes(self.model(), self.name, self._body, self._is_finite, job, least)
        if outcomes.has_moving_points and not self._has_relation:
            raise InputError(
                f'{self.name} needs a relation. Pass relation="upper" if its points are scenarios '
                'that you do not control, or relation="lower" if you choose among them later.'
            )
        return outcomes


def _checked_names(names: Any, count: int) -> tuple[str, ...]:
    if names is None:
        return tuple(f"outcome {number}" for number in range(1, count + 1))
    listed = tuple(names) if isinstance(names, Iterable) and not isinstance(names, str) else ()
    if (
        not all(isinstance(name, str) for name in listed)
        or not len(set(listed)) == len(listed) == count
    ):
        raise InputError(
            f"names must be {count} different strings, one a coordinate, not {names!r}."
        )
    return listed


@with_members(SetObjectiveData)
class SetObjective(ArgumentBlock):
    """A set that depends on the decisions, as the objective of the model that holds this block.

    The block adds nothing to an ordinary solve.

    Args:
        *indexes: index sets. Each keyword then takes one value for all indices, a dictionary by
            index, or a rule `f(model, *index)`.
        outcomes: a `Polyhedron` or a `FiniteSet`.
        relation: "lower" judges a set by its best points, as someone does who picks one later;
            "upper" by its worst, as under scenarios; "set_less" by both.
            Points that move apart need one to be named;
            any other set has "lower" by default.
        cone: the `Cone` that orders the points, which are minimised.
        names: the coordinates' labels in tables and pictures.
        zero_tolerance: as in `EfficientEnumerator`.

    Example:
        >>> m = pyo.ConcreteModel()
        >>> m.x = pyo.Var(domain=pyo.Binary)
        >>> scenarios = so.FiniteSet([[1 + m.x, 5], [5, 1 + m.x]])
        >>> m.choice = so.SetObjective(outcomes=scenarios, relation="upper")
        >>> [float(solution[m.x]) for solution in m.choice.solve().solutions]
        [0.0]
        >>> m.x.value = 1
        >>> m.choice.is_minimal()
        False
        >>> m.choice.improve()
        >>> m.choice.is_minimal()
        True
    """

    def __init__(
        self,
        *indexes: Any,
        outcomes: Any = ...,
        relation: Any = None,
        cone: Any = None,
        names: Any = None,
        zero_tolerance: Any = None,
        **options: Any,
    ) -> None:
        arguments = {"outcomes": outcomes, "relation": relation, "cone": cone, "names": names}
        super().__init__(indexes, arguments | {"zero_tolerance": zero_tolerance}, **options)
