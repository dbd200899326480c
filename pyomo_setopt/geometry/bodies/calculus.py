"""New polyhedra from old ones: intersection, hull, Pontryagin difference and polar.

Each takes a conversion where that is small, so that repeating it keeps the sets small. Otherwise
the result is the image of a larger system, which also serves sets that depend on decisions.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, unit_vector
from pyomo_setopt.errors import InputError, SizeLimitError
from pyomo_setopt.geometry import conversion
from pyomo_setopt.geometry.bodies import entries, planar, queries
from pyomo_setopt.geometry.bodies.body import Body
from pyomo_setopt.geometry.bodies.parts import Hull, Part, Region

_EVALUATE = "Call evaluate() for the set at the present values."


def of_part(part: Part) -> Body:
    size = part.points.shape[1] if isinstance(part, Hull) else len(part.full_matrix())
    return Body((part,), np.zeros(size))


def of_rows(normals: Any, bounds: np.ndarray) -> Body:
    """normals @ y <= bounds, in which each entry counts."""
    rows, never = sparse.csr_array(normals), np.zeros(len(bounds), dtype=bool)
    return Body((Region(rows, bounds, never, is_clean=True),), np.zeros(rows.shape[1]))


@contextmanager
def if_small(*bodies: Body) -> Iterator[None]:
    """A context that ends quietly at a conversion that is not small."""
    most = conversion.SMALL if bodies[0].dimension <= queries.LOW_DIMENSION else 200
    with suppress(SizeLimitError), conversion.at_most(most):
        yield


def intersection(first: Body, second: Body) -> Body:
    bodies = [first, second]
    if not (first.is_symbolic or second.is_symbolic):
        if first.dimension == 2 and (rows := planar.intersection(bodies)) is not None:
            return of_rows(0 - rows[:, 1:], rows[:, 0] + 0.0)
        if not all(body.plain_region for body in bodies):
            with if_small(first):
                normals, bounds = zip(*(_inequalities(body) for body in bodies), strict=True)
                return of_rows(sparse.vstack(normals), np.concatenate(bounds))
    held = [isinstance(p, Region) and p.source is not None for b in bodies for p in b.parts]
    if sum(held) > 1:
        raise InputError("Only one set in an intersection may come from a block. Join the blocks.")
    region = Meet(*(bodies[::-1] if any(held[: len(first.parts)]) else bodies))
    own = replace(region.read(), matrix=region.matrix, source=region if any(held) else None)
    return Body((own,), np.zeros(first.dimension))


def _inequalities(body: Body) -> tuple[sparse.csr_array, np.ndarray]:
    """Those of a set that is constant but for its offset and a plain region's bounds."""
    if region := body.plain_region:
        rows = replace(region, rhs=np.zeros(len(region.rhs))).cleaned.inequalities()[0]
        rhs = entries.pack([*region.rhs.tolist(), *(0 - b for b in region.rhs[region.equal])])
    else:
        normals, rhs = Body(body.parts, np.zeros(body.dimension)).inequalities
        rows = sparse.csr_array(normals)
    return rows, entries.add(rhs, entries.product(rows.toarray(), body.offset))


@dataclass(frozen=True, eq=False)
class Meet:
    """An intersection as one system: in y, and in the inner coordinates of each part.

    It is the `Source` of that system if a part of `second` has one, which then comes last.
    """

    first: Body
    second: Body

    def _regions(self) -> list[list[Region]]:
        return [
            [as_region(part) for part in sorted(body.parts, key=_is_read_anew)]
            for body in (self.first, self.second)
        ]

    @property
    def matrix(self) -> Floats | None:
        if self._is_plain:
            return None
        size = self.first.dimension
        return np.eye(size, size + sum(r.size for regions in self._regions() for r in regions))

    @property
    def _is_plain(self) -> bool:
        bodies = self.first, self.second
        return all(b.plain_region and not _is_read_anew(b.parts[0]) for b in bodies)

    def read(self) -> Region:
        if self._is_plain:
            rows, bounds = zip(*map(_inequalities, (self.first, self.second)), strict=True)
            rhs = entries.pack([entry for each in bounds for entry in each.tolist()])
            return of_rows(sparse.vstack(rows), rhs).plain_region  # type: ignore[return-value]
        (ours, theirs), size = self._regions(), self.first.dimension
        regions, identity = [*ours, *theirs], sparse.eye_array(size)
        inner = sparse.block_diag([np.zeros((0, size)), *(region.rows for region in regions)])
        maps = [-np.hstack([r.full_matrix() for r in each]) for each in (ours, theirs)]
        ties = sparse.hstack([sparse.vstack([identity, identity]), sparse.block_diag(maps)])
        sides = [self.first.offset, self.second.offset, *(region.rhs for region in regions)]
        equal = np.concatenate([np.ones(2 * size, dtype=bool), *(r.equal for r in regions)])
        rows = sparse.csr_array(sparse.vstack([ties, inner]))
        rows.eliminate_zeros()
        return Region(rows, entries.pack(e for side in sides for e in side.tolist()), equal)

    @property
    def _source(self) -> Any:
        return next(p for p in self.second.parts if _is_read_anew(p)).source  # type: ignore[union-attr]

    @property
    def block(self) -> Any:
        return self._source.block

    @property
    def coordinates(self) -> np.ndarray:
        return self._source.coordinates

    def expressions(self) -> list[Any]:
        arrays = [
            a for b in (self.first, self.second) for p in b.parts for a in (b.offset, *p.arrays())
        ]
        own = [entry for a in arrays for entry in a.flat if not entries.is_number(entry)]
        return [*self._source.expressions(), *own]

    def names(self) -> list[str]:
        own = self._source.names()
        return [*map(str, range(self.read().size - len(own))), *own]

    def state(self) -> list[Any]:
        return self._source.state()


def _is_read_anew(part: Part) -> bool:
    return isinstance(part, Region) and part.source is not None


def as_region(part: Part) -> Region:
    """The part as the image of a system, under a matrix of numbers."""
    if isinstance(part, Hull) and not part.is_symbolic:
        count, generators = len(part.points), np.vstack([part.points, part.cleaned.rays])
        total = np.arange(len(generators)) < count
        rows = sparse.vstack([sparse.csr_array(total[None] + 0.0), -sparse.eye_array(len(total))])
        first = unit_vector(len(total) + 1, 0)
        return Region(sparse.csr_array(rows), first, first > 0, generators.T)
    if isinstance(part, Hull) or entries.is_symbolic((part := part.current()).matrix):
        raise InputError(
            "The points of this set hold Pyomo expressions, so its intersection with another has "
            f"no linear form. Only shifts and right-hand sides may. {_EVALUATE}"
        )
    return part if part.is_symbolic else part.cleaned


def hull(bodies: Sequence[Body]) -> Body:
    """The closed convex hull of the union."""
    size = bodies[0].dimension
    bodies = [body for body in bodies if body.is_symbolic or not body.is_empty]
    if not bodies:
        return of_part(Hull(*np.zeros((2, 0, size))))
    if not any(body.is_symbolic for body in bodies):
        with if_small(*bodies):
            return _stacked(bodies)
        return _disjunctive(bodies)
    return _stacked(bodies)


def _stacked(bodies: Sequence[Body]) -> Body:
    stacks = map(np.vstack, zip(*map(_generators, bodies), strict=True))
    points, rays = (entries.pack(stack.flat, stack.shape) for stack in stacks)
    return of_part(Hull(points, rays, is_clean=True))


def _generators(body: Body) -> tuple[np.ndarray, np.ndarray]:
    """Those of a nonempty set in which only points and the offset may hold expressions."""
    size, moving = body.dimension, [part for part in body.parts if part.is_symbolic]
    constant = tuple(part for part in body.parts if not part.is_symbolic)
    hulls = [queries.hull_of_sum(constant).cleaned] if constant else []
    for part in moving:
        if isinstance(part, Region) and (part.source or entries.is_symbolic(part.rhs)):
            raise InputError(
                "The right-hand sides of this set hold Pyomo expressions, so its vertices have no "
                f"linear form. Only shifts and points may. {_EVALUATE}"
            )
        if isinstance(part, Region):
            part = queries.as_hull(replace(part, matrix=None)).image(part.full_matrix())
        hulls.append(part)
    points = body.offset[None]
    for each in hulls:
        points = entries.add(points[:, None], each.points).reshape(-1, size)
    return points, np.vstack([np.zeros((0, size)), *(each.rays for each in hulls)])


def _lifted(body: Body) -> Region:
    """A constant set without its offset, as the image of one system."""
    regions = list(map(as_region, body.parts))
    rows = sparse.csr_array(sparse.block_diag([region.rows for region in regions]))
    rhs, equal = (np.concatenate([getattr(r, n) for r in regions]) for n in ("rhs", "equal"))
    return Region(rows, rhs, equal, np.hstack([region.full_matrix() for region in regions]))


def _disjunctive(bodies: Sequence[Body]) -> Body:
    """A scaled copy of each system, after Balas, "Disjunctive programming"."""
    regions = list(map(_lifted, bodies))
    cones = [
        sparse.vstack(
            [sparse.hstack([r.rows, -r.rhs[:, None]]), -sparse.eye_array(1, r.size + 1, k=r.size)]
        )
        for r in regions
    ]
    shares = np.concatenate([unit_vector(r.size + 1, -1) for r in regions])
    rows = sparse.csr_array(sparse.vstack([sparse.block_diag(cones), shares[None]]))
    rows.eliminate_zeros()
    equal = np.concatenate([*(np.append(r.equal, False) for r in regions), [True]])
    maps = [
        np.column_stack([r.full_matrix(), b.offset]) for r, b in zip(regions, bodies, strict=True)
    ]
    return of_part(Region(rows, unit_vector(len(equal), -1), equal, np.hstack(maps)))


def difference(whole: Body, taken: Body) -> Body:
    """{y : y + taken lies in whole}: each inequality less the support value along its normal."""
    if any(p.is_symbolic for p in whole.parts) and not (
        whole.plain_region and not _is_read_anew(whole.parts[0])
    ):
        raise InputError(
            "To take a set away, the first must be constant, shifted, or given by inequalities in "
            f"its own coordinates. {_EVALUATE}"
        )
    rows, bounds = _inequalities(whole)
    normals, nothing = rows.toarray(), of_rows(np.zeros((1, whole.dimension)), -np.ones(1))
    if any(part.is_symbolic for part in taken.parts):
        points, rays = _generators(taken)
        if entries.is_symbolic(entries.pack(rays.flat)):
            raise InputError(f"The rays of the set to take away must be numbers. {_EVALUATE}")
        reaches = [entries.product(normals, point) for point in points]
        moved = [b - r for reach in reaches for b, r in zip(bounds, reach, strict=True)]
        is_endless = (entries.product(normals, rays.T.astype(float)) > 0).any()
        return (
            nothing
            if is_endless
            else of_rows(np.tile(normals, (len(points), 1)), entries.pack(moved))
        )
    values, points = Body(taken.parts, np.zeros(whole.dimension)).support(normals)
    if np.isinf(values).any():
        return nothing if values.max() > 0 else of_rows(normals[:0], values[:0])
    rhs = entries.add(bounds, 0 - entries.add(values, entries.product(normals, taken.offset)))
    if entries.is_symbolic(rhs):
        return of_rows(rows, rhs)
    terms = np.abs(bounds) + (np.abs(normals) * (np.abs(points) + np.abs(taken.offset))).sum(axis=1)
    result = of_rows(rows, rhs * (np.abs(rhs) > tolerances.ROUNDING * terms))
    # Where the two just fit, rounding must not leave nothing.
    return of_rows(rows, rhs + tolerances.ROUNDING * terms) if result.is_empty else result


def polar(body: Body) -> Body:
    """{w : w @ y <= 1 on the set}: by its generators, or by the dual of its support LP."""
    with if_small(body):
        points, rays = _generators(body) if not body.is_empty else np.zeros((2, 0, body.dimension))
        return of_rows(np.vstack([points, rays]), np.repeat([1.0, 0.0], [len(points), len(rays)]))
    region, size = _lifted(body), body.dimension
    count, signed = len(region.rhs), np.flatnonzero(~region.equal)
    rows = sparse.vstack(
        [
            sparse.hstack([region.full_matrix().T, -region.rows.T]),
            np.append(body.offset, region.rhs)[None],
            -sparse.eye_array(size + count, format="csr")[size + signed],
        ]
    )
    places = np.arange(rows.shape[0])
    rhs, equal = (places == region.size) + 0.0, places < region.size
    return of_part(Region(sparse.csr_array(rows), rhs, equal, np.eye(size, size + count)))
