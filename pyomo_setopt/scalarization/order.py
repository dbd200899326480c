"""Ordering sets: `precedes`, `compare` and `minimal_sets`."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyomo_setopt.arrays import Flags, Floats
from pyomo_setopt.errors import InputError
from pyomo_setopt.geometry import AnySet, read_set
from pyomo_setopt.scalarization.all_pairs import AllPairs
from pyomo_setopt.scalarization.relations import Comparison, find_relation, parts_of
from pyomo_setopt.scalarization.values import evaluate, holds
from pyomo_setopt.solvers import DEFAULT_SOLVER, Solver, SolverChoice
from pyomo_setopt.workers import Workers

Entry = Callable[[Comparison, Solver], float]


def precedes(
    A: AnySet,
    B: AnySet,
    relation: int | str,
    cone: Any = None,
    direction: Any = None,
    *,
    solver: SolverChoice = None,
) -> bool:
    """Whether A precedes B under a set relation, up to rounding.

    The arguments are those of `scalarize`, but the cone may be any, also {0}.

    Example:
        >>> A, B = so.FiniteSet([[0, 0], [3, 3]]), so.FiniteSet([[1, 1]])
        >>> so.precedes(A, B, "lower"), so.precedes(A, B, "upper")
        (True, False)
    """
    chosen = Solver.of(solver)
    return all(
        holds(Comparison.of(A, B, row.number, cone, direction, "inf", is_measured=False), chosen)
        for row in parts_of(relation)
    )


def compare(
    sets: Iterable[AnySet],
    relation: int | str,
    cone: Any = None,
    direction: Any = None,
    kind: str = "inf",
    solver: SolverChoice = None,
    *,
    executor: Any = None,
) -> Floats:
    """The matrix whose entry [i, j] is `scalarize(sets[i], sets[j], ...).value`.

    Args:
        sets: nonempty polyhedra or finite sets of one dimension.
        relation, cone, direction, kind, solver: as in `scalarize`.
        executor: a `concurrent.futures` executor or a Dask `Client`, to share the rows among.

    Example:
        >>> sets = [so.FiniteSet([[0, 1], [1, 0]]), so.FiniteSet([[2, 3]])]
        >>> so.compare(sets, "upper").tolist()
        [[0.0, -1.0], [2.0, 0.0]]
    """
    return _table(_value, sets, (relation, cone, direction, kind), Solver.of(solver), executor)


def minimal_sets(
    sets: Iterable[AnySet],
    relation: int | str,
    cone: Any = None,
    direction: Any = None,
    *,
    solver: SolverChoice = None,
    executor: Any = None,
) -> list[int]:
    """Each index i for which `sets[j]` preceding `sets[i]` implies the converse, for all j.

    The arguments are those of `compare`, and the result is a list of indices.

    Example:
        >>> sets = [so.FiniteSet([[0, 1], [1, 0]]), so.FiniteSet([[2, 3]])]
        >>> so.minimal_sets(sets, "upper")
        [0]
    """
    before = (
        _table(holds, sets, (relation, cone, direction, "inf"), Solver.of(solver), executor) > 0
    )
    return np.flatnonzero((before | ~before.T).all(axis=1)).tolist()


def precedence(sets: Iterable[AnySet], relation: int | str, cone: Any) -> Flags:
    """The matrix that says whether sets[i] precedes sets[j]."""
    return _table(holds, sets, (relation, cone, None, "inf"), DEFAULT_SOLVER, None) > 0


def _value(comparison: Comparison, solver: Solver) -> float:
    return evaluate(comparison, solver).value


@dataclass(frozen=True)
class _Rows:
    """Computes some entries in one row of a table of all pairs."""

    entry: Entry
    sets: list[AnySet]
    options: tuple[Any, ...]
    solver: Solver

    def __call__(self, entries: tuple[int, tuple[int, ...]]) -> list[float]:
        row, columns = entries
        pairs = (
            Comparison.of(
                self.sets[row], self.sets[j], *self.options, is_measured=self.entry is not holds
            )
            for j in columns
        )
        return [self.entry(pair, self.solver) for pair in pairs]


def _table(
    entry: Entry,
    sets: Iterable[AnySet],
    options: tuple[Any, ...],
    solver: Solver,
    executor: Any,
) -> Floats:
    if not isinstance(sets, Iterable):
        raise InputError(
            f"sets must be a list of Polyhedron or FiniteSet objects, not {type(sets).__name__}."
        )
    family, rows = list(sets), parts_of(options[0])
    if len(rows) > 1:
        tables = [_table(entry, family, (r.number, *options[1:]), solver, executor) for r in rows]
        is_largest = entry is not holds and options[-1] == "inf"
        return np.asarray((np.max if is_largest else np.min)(tables, axis=0))
    for index, member in enumerate(family):
        body = read_set(member, f"sets[{index}]")[0]
        if member.dimension != family[0].dimension:
            raise InputError(
                f"sets[{index}] has dimension {member.dimension}, but sets[0] has "
                f"{family[0].dimension}; only sets of one dimension can be compared."
            )
        if body.constant.is_empty:
            raise InputError(f"sets[{index}] is empty; the set relations need nonempty sets.")
        family[index] = member.evaluate()
    table = np.full((len(family), len(family)), np.nan)
    if family and solver.is_default:
        table = _at_once(entry, family, options)
    columns = (tuple(np.flatnonzero(np.isnan(row)).tolist()) for row in table)
    missing = [(row, places) for row, places in enumerate(columns) if places]
    with Workers(_Rows(entry, family, options, solver), executor) as workers:
        for (row, places), entries in zip(missing, workers.map(missing), strict=True):
            table[row, list(places)] = entries
    return table


def _at_once(entry: Entry, family: list[AnySet], options: tuple[Any, ...]) -> Floats:
    """The entries that need no LP, and NaN for the others."""
    weights = (
        Comparison.of(family[0], family[0], *options, is_measured=entry is not holds)
        .sides[0]
        .weights
    )
    pairs = AllPairs([read_set(each, "") for each in family], weights, find_relation(options[0]))
    if entry is holds:
        return pairs.holds()
    return pairs.values() if options[-1] == "inf" else 0 - pairs.values().T
