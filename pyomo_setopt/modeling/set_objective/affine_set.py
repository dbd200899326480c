"""A set's entries as affine functions of a model's decisions, and the set of one solution."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.errors import ModelError
from pyomo_setopt.geometry import AnySet, FiniteSet, Polyhedron
from pyomo_setopt.geometry.bodies import (
    Body,
    Hull,
    Part,
    Region,
    entries,
    queries,
)
from pyomo_setopt.modeling.compiling import (
    Compiled,
    Goal,
    check_restrictions,
    compile_goal,
    fingerprint,
)
from pyomo_setopt.modeling.reading import members, variables_in
from pyomo_setopt.modeling.terms import own_blocks, own_variables, sources, terms_in
from pyomo_setopt.set_optimization import Job


@dataclass(frozen=True, eq=False)
class _Array:
    """An array whose entries at the flat `places` are these `rows` of the compiled objectives."""

    numbers: Floats
    places: list[int]
    rows: slice


class AffineSet:
    """A set and its model, as they stand now."""

    def __init__(
        self,
        root: Any,
        name: str,
        body: Body,
        is_finite: bool,
        job: Job,
        zero_tolerance: float | None,
    ) -> None:
        self.name, self.is_finite, self._job = name, is_finite, job
        self._cone = cone = job.cone
        self.expressions: list[Any] = []
        self._uses: list[tuple[int, Floats]] = []
        self._parts = [p.current() if isinstance(p, Region) else p for p in body.parts]
        self._offset = self._note(body.offset, cone.normals)
        self._arrays = [self._note_part(part) for part in self._parts]
        uses = np.zeros((sum(len(rows) for _, rows in self._uses), len(self.expressions)))
        for (first, rows), end in zip(
            self._uses, np.cumsum([len(rows) for _, rows in self._uses]), strict=True
        ):
            uses[end - len(rows) : end, first : first + rows.shape[1]] = rows
        names = [name] * len(self.expressions)
        self._goal = goal = Goal(
            root, self.expressions, names, uses, job.settings.deadline, zero_tolerance
        )
        check_restrictions(goal)
        self.model = _compiled(goal, [source.block for source in sources(body)])
        self._problem = self.model.problem
        for part, (_, other) in zip(self._parts, self._arrays, strict=True):
            if isinstance(part, Hull) and self._moves(other):
                raise ModelError(f"The rays of {name} depend on decisions. Make them constant.")
        if self.has_moving_bounds and self.has_moving_points:
            raise ModelError(
                f"The set of {name} has moving bounds and moving points at once. Give it by its "
                "corners instead, with Polyhedron.from_points."
            )

    @cached_property
    def fingerprint(self) -> str:
        model, job = self.model, self._job
        own = [self._offset, *(array for pair in self._arrays for array in pair)]
        numbers = [(a.numbers.tolist(), a.places) for a in own]
        rows = [
            (p.rows.toarray().tobytes(), p.equal.tolist())
            for p in self._parts
            if isinstance(p, Region)
        ]
        whole = fingerprint(self._goal, model, job.cone, []), job.relation, self.is_finite
        return hashlib.sha256(repr((whole, numbers, rows)).encode()).hexdigest()

    # Reading

    def _note_part(self, part: Part) -> tuple[_Array, _Array]:
        if isinstance(part, Hull):
            return self._note(part.points, self._cone.normals), self._note(part.rays)
        # Under "lower", a wider limit helps.
        signs = np.where(part.equal | (self._job.relation != "lower"), 0.0, -1.0)
        return self._note(part.rhs, signs), self._note(part.full_matrix())

    def _note(self, array: np.ndarray, helps: Floats | None = None) -> _Array:
        """`helps` tells terms their use: the normals for points, or a sign for each entry."""
        flat = array.ravel().tolist() if entries.is_symbolic(array) else []
        first = len(self.expressions)
        places = [place for place, entry in enumerate(flat) if not entries.is_number(entry)]
        self.expressions += [flat[place] for place in places]
        for row, place in enumerate(places, first):
            if terms_in(flat[place]):
                rates = np.zeros(1) if helps is None else helps.T[place % helps.shape[-1]]
                signs = np.unique(np.sign(rates[rates != 0] if np.ndim(rates) else [rates]))
                self._uses.append((row, (signs if signs.any() else np.array([1.0, -1]))[:, None]))
        numbers = entries.mapped(array, lambda _: 0.0)
        return _Array(numbers, places, slice(first, len(self.expressions)))

    def _levels(self, array: _Array, x: Floats | None = None) -> Floats:
        levels, problem = np.array(array.numbers), self._problem
        levels.flat[array.places] = problem.constants[array.rows]
        if x is not None:
            costs = problem.costs[array.rows]
            moves, terms = costs @ x, np.abs(costs) @ np.abs(x)
            totals = levels.flat[array.places] + moves
            levels.flat[array.places] = np.where(abs(totals) > tolerances.DATA * terms, totals, 0.0)
        return levels

    def _slopes(self, array: _Array) -> Floats:
        slopes = np.zeros((array.numbers.size, self._problem.program.n_cols))
        slopes[array.places] = self._problem.costs[array.rows]
        return slopes.reshape(*array.numbers.shape, slopes.shape[1])

    def _moves(self, array: _Array) -> bool:
        return bool(self._problem.costs[array.rows].any())

    def _part_at(self, place: int, x: Floats | None) -> Part:
        part, (first, second) = self._parts[place], self._arrays[place]
        if not part.is_symbolic:
            return part
        if isinstance(part, Hull):
            return Hull(self._levels(first, x), self._levels(second, x))
        matrix = None if part.matrix is None else self._levels(second, x)
        return replace(part, rhs=self._levels(first, x), matrix=matrix)

    @cached_property
    def has_moving_bounds(self) -> bool:
        pairs = zip(self._parts, self._arrays, strict=True)
        return any(isinstance(part, Region) and self._moves(rhs) for part, (rhs, _) in pairs)

    @cached_property
    def has_moving_points(self) -> bool:
        """Whether a part changes its shape other than by its bounds."""
        for part, (points, matrix) in zip(self._parts, self._arrays, strict=True):
            if isinstance(part, Region) and self._moves(matrix):
                return True
            if isinstance(part, Hull) and self._moves(points):
                slopes = self._slopes(points)
                if (np.abs(slopes - slopes[0]) > tolerances.DATA * np.abs(slopes)).any():
                    return True
        return False

    def _check_is_not_empty(self, part: Part) -> None:
        if queries.is_empty(part):
            raise ModelError(f"The set of {self.name} is empty, whatever the decisions.")

    # The set of a solution

    def set_at(self, x: Floats) -> AnySet:
        parts = (self._part_at(place, x) for place in range(len(self._parts)))
        nonempty = tuple(
            queries.nonempty_nearby(part) if isinstance(part, Region) and self._moves(rhs) else part
            for part, (rhs, _) in zip(parts, self._arrays, strict=True)
        )
        body = Body(nonempty, self._levels(self._offset, x))
        return FiniteSet(body.hull.points + body.offset) if self.is_finite else Polyhedron(body)

    def directions_at(self, x: Floats) -> AnySet:
        offset, parts = self._slopes(self._offset) @ x, list[Part]()
        for place, (first, _) in enumerate(self._arrays):
            part, moves = self._part_at(place, None), self._slopes(first) @ x
            if isinstance(part, Hull):
                parts.append(Hull(moves, part.rays))
            else:
                parts.append(queries.nonempty_nearby(replace(part, rhs=moves, exact=None)))
        return Polyhedron(Body(tuple(parts), offset))

    def points_at(self, x: Floats) -> Floats | None:
        part = self._part_at(0, x)
        is_listed = len(self._parts) == 1 and isinstance(part, Hull)
        return part.points + self._levels(self._offset, x) if is_listed else None  # type: ignore[union-attr]


def _compiled(goal: Goal, inner: list[Any]) -> Compiled:
    """The model without the blocks that make the set, whose variables it must not use."""
    goal = replace(goal, ignored=[block for root in inner for block in own_blocks(root)])
    compiled = compile_goal(goal)
    homes = {id(variable): root for root in inner for variable in own_variables(root)}
    for variable in (owner for owner in compiled.owners if id(owner) in homes):
        constraints = (c for block in goal.blocks() for c in members(block, pyo.Constraint))
        users = (c.name for c in constraints if any(x is variable for x in variables_in([c.expr])))
        raise ModelError(
            f"{next(users, 'The model')} uses {variable.name}, an inner variable of the set, "
            f"but stands outside its block, so it "
            f"would not limit the set. Move it into {homes[id(variable)].name}, with any variable "
            "that is chosen later too."
        )
    return compiled
