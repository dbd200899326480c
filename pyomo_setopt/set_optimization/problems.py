"""The two forms of a set F(x) that depends on decisions x, which `program` constrains."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, Integers, cleaned_product
from pyomo_setopt.fronts import VectorProgram
from pyomo_setopt.solvers.programs import LinearProgram


@dataclass(frozen=True, eq=False)
class MovingPoints:
    """The points levels[s] + slopes[s] @ x; alone if `is_finite`, else with their hull."""

    program: LinearProgram
    slopes: Floats
    levels: Floats
    is_finite: bool
    inputs: dict[int, list[int]] = field(default_factory=dict)
    """For each variable that stands for a term, and so may have slack, the term's decisions."""

    def at(self, x: Floats) -> Floats:
        return self.levels + self.slopes @ x

    @cached_property
    def joint(self) -> VectorProgram:
        """The problem with an objective for each coordinate of each point."""
        costs = self.slopes.reshape(self.levels.size, self.program.n_cols)
        return VectorProgram(self.program, costs, self.levels.ravel())

    def near(self, x: Floats) -> MovingPoints:
        """The points that matter at x."""
        return self

    def along(self, normals: Floats) -> MovingPoints:
        """The same points in the coordinates of a cone."""
        slopes = cleaned_product(normals, self.slopes)
        return replace(self, slopes=slopes, levels=self.levels @ normals.T)

    @cached_property
    def used(self) -> Integers:
        """The decisions on which the set depends."""
        held = np.flatnonzero(self.slopes.any(axis=(0, 1))).tolist()
        own = np.unique([x for column in held for x in self.inputs.get(column, [column])]).astype(
            np.intp
        )
        return own[self.program.col_lower[own] < self.program.col_upper[own]]

    def scale(self, x: Floats) -> Floats:
        """For each coordinate, the size of which a change that matters is a share."""
        return scale_at(self.joint, x).reshape(self.levels.shape).max(axis=0)

    def with_outcomes(self, origin: Floats) -> LinearProgram:
        """The program with a further variable for each objective's change from x = origin."""
        problem = self.joint.simplified()
        size = len(problem.costs)
        rows = sparse.hstack([sparse.csr_array(problem.costs), -sparse.eye_array(size)])
        level, terms = problem.costs @ origin, np.abs(problem.costs) @ np.abs(origin)
        ties = LinearProgram.build(rows, level, level, noise=tolerances.DATA * terms)
        return problem.program.with_columns(size).followed_by(ties)

    def supports(self, weights: Floats, origin: Floats) -> VectorProgram:
        """The problem of minimising the largest product of each row of `weights` with a point."""
        count = len(weights)
        program = self.with_outcomes(origin).with_columns(count)
        points = self.at(origin)
        products = sparse.kron(sparse.eye_array(len(points)), weights)
        tops = sparse.kron(np.ones((len(points), 1)), sparse.eye_array(count))
        rows = sparse.hstack([sparse.csr_array((tops.shape[0], len(origin))), products, -tops])
        heights = (points - points[0]) @ weights.T
        terms = np.abs(points).max(axis=0) @ np.abs(weights).T
        rooms = heights.max(axis=0) - heights
        program = program.with_rows(rows, upper=(rooms * (rooms > tolerances.DATA * terms)).ravel())
        costs = np.eye(count, program.n_cols, program.n_cols - count)
        return VectorProgram(program, costs, (points @ weights.T).max(axis=0))


@dataclass(frozen=True, eq=False)
class MovingBounds:
    """The points matrix @ u + slopes @ x + offset, where shifts @ x moves the limits of `inner`."""

    program: LinearProgram
    inner: LinearProgram
    shifts: sparse.csr_array
    matrix: Floats
    slopes: Floats
    offset: Floats

    @cached_property
    def used(self) -> Integers:
        """The decisions on which the set depends."""
        effects = abs(self.shifts).sum(axis=0) + np.abs(self.slopes).sum(axis=0)
        return np.flatnonzero(effects * ~self.program.is_fixed)

    @cached_property
    def widening(self) -> Floats:
        """For each decision, 1 or -1 if a move that way only widens limits; else 0."""
        inner, rises = self.inner, self.shifts.sign()
        above, below = np.isfinite(inner.row_upper), np.isfinite(inner.row_lower)
        balance = (above * 1.0 - below) @ rises
        is_clear = (np.abs(balance) == abs(rises).sum(axis=0)) & ~self.slopes.any(axis=0)
        return np.sign(balance) * is_clear

    @cached_property
    def joint(self) -> VectorProgram:
        return self.copies(1)

    def copies(self, count: int) -> VectorProgram:
        """The problem in x and several u, whose objectives are a point of F(x) for each."""
        whole = LinearProgram.side_by_side([self.program, *[self.inner] * count])
        above = sparse.csr_array((self.program.n_rows, self.program.n_cols))
        links = sparse.vstack([above, *[self.shifts] * count], format="csr")
        links.resize(whole.matrix.shape)
        costs = np.hstack([np.tile(self.slopes, (count, 1)), np.kron(np.eye(count), self.matrix)])
        program = replace(whole, matrix=sparse.csr_array(whole.matrix - links))
        return VectorProgram(program, costs, np.tile(self.offset, count))

    def section(self, solution: Floats) -> VectorProgram:
        """The problem in u whose outcomes are F(x), for a solution (x, u) of the joint problem."""
        inner, (x, u) = self.inner, np.split(solution, [self.program.n_cols])
        move, activity = self.shifts @ x, inner.matrix @ u
        lower, upper = inner.row_lower + move, inner.row_upper + move
        # The limits yield to the known point, so that rounding cannot leave the set empty.
        is_equation = lower == upper
        lower = np.where(is_equation, activity, np.minimum(lower, activity))
        upper = np.where(is_equation, activity, np.maximum(upper, activity))
        terms = abs(self.shifts) @ np.abs(x) + abs(inner.matrix) @ np.abs(u)
        noise = inner.noise + tolerances.DATA * terms
        program = replace(inner, row_lower=lower, row_upper=upper, noise=noise)
        return VectorProgram(program, self.matrix, self.slopes @ x + self.offset)

    def recession(self) -> MovingBounds:
        """The problem of the directions, in which integer decisions stay as they are."""
        cone, still = self.program.recession(), self.program.integer
        cone.col_lower[still] = cone.col_upper[still] = 0
        return replace(self, program=cone, inner=self.inner.recession(), offset=0 * self.offset)


def steps_of(problem: VectorProgram, x: Floats) -> Floats:
    """For each variable, a move that is of the size of its values near x."""
    return np.maximum(problem.variable_units, np.abs(x - problem.centre))


def scale_at(problem: VectorProgram, x: Floats) -> Floats:
    """For each objective, the size of which a change that matters is a share; 0 for a constant.

    Integer variables are exact, so that a fixed charge does not blur the unit costs beside it.
    """
    clean = problem.simplified()
    program = clean.program
    effects = np.abs(clean.costs) * ~program.is_fixed * steps_of(problem, x)
    continuous = (effects * ~program.integer).max(axis=1, initial=0.0)
    least = np.where(effects > 0, effects, np.inf).min(axis=1, initial=np.inf)
    units = np.where(continuous > 0, continuous, np.nan_to_num(least, posinf=0.0))
    return units + tolerances.LEAST_RANGE * problem.sizes(x)


def positive(scale: Floats) -> Floats:
    """The scale, with the least of its entries for each that is 0."""
    return np.where(scale > 0, scale, scale[scale > 0].min() if scale.any() else 1.0)
