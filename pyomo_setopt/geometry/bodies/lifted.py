"""A constant polyhedron as the image of an LP's feasible set, and what LPs can tell of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import qr

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats, cleaned_product
from pyomo_setopt.errors import SolverError
from pyomo_setopt.geometry import conversion
from pyomo_setopt.geometry.bodies.lp import LP
from pyomo_setopt.geometry.bodies.parts import Hull, Part
from pyomo_setopt.solvers import DEFAULT_SOLVER, Solver
from pyomo_setopt.solvers.programs import LinearProgram, Solution
from pyomo_setopt.status import Status


@dataclass(frozen=True, eq=False)
class Lifted:
    """The set {matrix @ u + offset : u feasible in program}."""

    matrix: Floats
    offset: Floats
    program: LinearProgram

    @classmethod
    def of(cls, parts: Sequence[Part], offset: Floats) -> Lifted:
        """The sum of `parts` and `offset`."""
        pieces = [_lift(part.cleaned) for part in parts]
        return cls(
            np.hstack([np.zeros((len(offset), 0)), *(piece.matrix for piece in pieces)]),
            offset + sum(piece.offset for piece in pieces),
            LinearProgram.side_by_side([piece.program for piece in pieces]),
        )

    def support(self, directions: Floats, solver: Solver = DEFAULT_SOLVER) -> tuple[Floats, Floats]:
        """The supremum along each direction, and a point for each finite one (else NaN)."""
        lp = LP(self.program, solver)
        values, points = directions @ self.offset, np.full(directions.shape, np.nan)
        for index, direction in enumerate(directions):
            solution = of_nonempty_set(lp.minimize(-cleaned_product(direction, self.matrix)))
            values[index] -= solution.value
            if solution.status is Status.OPTIMAL:
                points[index] = self.point(solution.x)
        return values, points

    def point(self, u: Floats) -> Floats:
        return cleaned_product(self.matrix, u, tolerances.DATA) + self.offset

    def directions(self) -> Lifted:
        """The directions in which the set is unbounded, up to a length."""
        return Lifted(self.matrix, np.zeros(len(self.offset)), self.program.recession(reach=1.0))

    def contains(self, points: Floats, slack: Floats) -> Flags:
        """For each point, whether the set comes within its row of `slack` in every coordinate."""
        rows = self.program.n_rows + np.arange(len(self.offset))
        lp = LP(self.program.with_rows(self.matrix))
        inside = np.empty(len(points), dtype=bool)
        for index, (target, margin) in enumerate(zip(points - self.offset, slack, strict=True)):
            lp.set_row_bounds(rows, target - margin, target + margin)
            inside[index] = lp.find_point().status is Status.OPTIMAL
        return inside

    def rounding_at(self, point: Floats) -> Floats:
        """How far rounding in the data may have moved this point of the set, in each coordinate.

        Only the terms at the point count: its own, and those of the rows that hold it in place.
        """
        program, sizes = self.program, np.abs(self.matrix)
        own, target = np.abs(point) + np.abs(self.offset), point - self.offset
        slack = tolerances.ROUNDING * own
        u = LP(program.with_rows(self.matrix, target - slack, target + slack)).find_point().x
        if not len(u):
            return slack
        used = program.activities(u)
        gaps = np.minimum(
            *(np.abs(used.left_of(b)) for b in (program.row_lower, program.row_upper))
        )
        rows = np.flatnonzero((gaps <= tolerances.RESOLUTION * used.terms) & (used.terms > 0))
        free = np.flatnonzero((program.col_lower < u) & (u < program.col_upper))
        held = program.matrix[rows][:, free].toarray() / used.terms[rows, None]
        lengths = np.abs(held).max(axis=0, initial=0.0)
        lengths[lengths == 0] = 1
        moves = np.abs(u)
        if held.any():
            # Off a vertex, the coordinates with the largest terms take up the rows' errors.
            rank = np.linalg.matrix_rank(held / lengths, rtol=tolerances.SLIVER)
            shares = held * (moves[free] + tolerances.ROUNDING / lengths)
            basic = qr(shares, mode="r", pivoting=True)[1][:rank]
            inverse = np.linalg.pinv((held / lengths)[:, basic], rtol=tolerances.SLIVER)
            moves[free[basic]] += np.abs(inverse).sum(axis=1) / lengths[basic]
        return tolerances.ROUNDING / 2 * (sizes @ moves + own)

    def generators(self) -> tuple[Floats, Floats]:
        """Points and rays that generate the nonempty set, found by LPs along its facets.

        It ends when an LP has confirmed every facet. The cost depends on the set's own vertices,
        not on those of the program.
        """
        dimension = len(self.offset)
        centred, cone = replace(self, offset=np.zeros(dimension)), self.directions()
        points = centred.support(np.zeros((1, dimension)))[1]
        rays = np.zeros((0, dimension))
        confirmed: dict[bytes, bool] = {}
        while True:
            facets = conversion.inequalities_of(conversion.generator_rows(points, rays))
            facets = facets[[not confirmed.get(facet.tobytes()) for facet in facets]]
            if not len(facets):
                return points + self.offset, rays
            if all(facet.tobytes() in confirmed for facet in facets):
                raise SolverError(
                    "The set reaches beyond a facet of the points found in it, by no more than "
                    "their rounding errors. Move it nearer to the origin, or round its data."
                )
            normals = -facets[:, 1:]
            values, found = centred.support(normals)
            endless = np.isinf(values)
            spread = np.abs(normals) @ np.ptp(points, axis=0)
            rounding = 8 * tolerances.DATA * np.abs(normals) @ np.abs(points).max(axis=0)
            beyond = values - facets[:, 0] > tolerances.NEW_POINT * spread + rounding
            confirmed.update(zip((facet.tobytes() for facet in facets), ~beyond, strict=True))
            points = np.vstack([points, found[beyond & ~endless]])
            if endless.any():
                rays = np.vstack([rays, cone.support(normals[endless])[1]])


def of_nonempty_set(solution: Solution) -> Solution:
    """The solution of an LP that is known to be feasible."""
    if solution.status is Status.INFEASIBLE:
        raise SolverError(
            "The solver finds no point in a set that is not empty. The set is thinner than "
            "the solver's tolerance; widen it or give it by its points."
        )
    return solution


def _lift(part: Part) -> Lifted:
    if not isinstance(part, Hull):
        matrix = part.full_matrix()
        return Lifted(matrix, np.zeros(len(matrix)), part.program())
    # Steps from the bounding box's corner nearest to 0 are as precise as the points.
    origin = np.clip(0.0, part.points.min(axis=0), part.points.max(axis=0))
    weights = np.repeat([1.0, 0.0], [len(part.points), len(part.rays)])
    program = LinearProgram.build(weights[None], 1, 1, col_lower=0)
    return Lifted(np.vstack([part.points - origin, part.rays]).T, origin, program)
