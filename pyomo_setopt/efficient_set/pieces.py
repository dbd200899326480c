"""The efficient outcomes of a linear or integer model, as a union of convex pieces."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats, Integers, cleaned_product
from pyomo_setopt.errors import ModelError
from pyomo_setopt.fronts import Image, VectorProgram
from pyomo_setopt.fronts.nondominated import Lattice
from pyomo_setopt.geometry import Cone, SearchRegion

_BLURRED_FACES = (
    "The cone mixes objectives of such different sizes that the faces of the front cannot be told "
    "apart. Give the objectives, or the cone's normals, other units."
)


@dataclass(frozen=True, eq=False)
class Pieces:
    """A feasible solution is efficient exactly if its outcome y lies in some piece.

    Piece i is lower[i] <= axes @ y <= upper[i], and without a lattice normals[i] @ y <= levels[i].
    For an LP that alone defines it: the piece is a face, and `members` says which of `generators`,
    the image's points and then its directions, it holds.
    """

    axes: Floats
    lower: Floats
    upper: Floats
    sizes: Floats | None = None
    """For each piece, the size of its outcomes' terms; none are needed on a lattice."""
    normals: Floats | None = None
    levels: Floats | None = None
    generators: Floats | None = None
    n_points: int = 0
    members: sparse.csr_array | None = None
    cone: Cone | None = None
    """The cone under which the faces were found."""

    def __len__(self) -> int:
        return len(self.upper)

    def reach(self, group: Integers, vectors: Floats) -> Floats:
        """The supremum of each row of `vectors` times y, over these faces of an LP."""
        assert self.members is not None and self.generators is not None
        held = np.unique(self.members[group].indices)
        points, directions = held[held < self.n_points], held[held >= self.n_points]
        endless = (cleaned_product(vectors, self.generators[directions].T) > 0).any(axis=1)
        return np.where(endless, np.inf, (vectors @ self.generators[points].T).max(axis=1))

    def levels_along(self, normals: Floats) -> Floats:
        """For each face of an LP, the largest product of its row of `normals` with its points."""
        assert self.members is not None and self.generators is not None
        held, starts = self.members.indices, self.members.indptr
        heights = (np.repeat(normals, np.diff(starts), axis=0) * self.generators[held]).sum(axis=1)
        return np.maximum.reduceat(np.where(held < self.n_points, heights, -np.inf), starts[:-1])

    @cached_property
    def centres(self) -> Floats:
        """A finite point of each piece's box, by which pieces are grouped."""
        ends = np.array([self.lower, self.upper])
        finite = np.isfinite(ends)
        fallback = np.where(finite, ends, -np.inf).max(axis=(0, 1), initial=0.0) + 1
        total, count = np.where(finite, ends, 0).sum(axis=0), finite.sum(axis=0)
        return np.where(count > 0, total / np.maximum(count, 1), fallback)


def lattice_pieces(image: Image, lattice: Lattice, weak: bool) -> Pieces:
    """For each nondominated point, what is no worse; if `weak`, the local upper bounds' boxes."""
    points = image.points @ lattice.axes.T
    if not weak:
        return Pieces(lattice.axes, points - 0.5, points + 0.5)
    region = SearchRegion(points.shape[1])
    for point in np.round(points - points[0]):
        region.remove(point)
    upper = region.bounds + points[0] + 0.5
    return Pieces(lattice.axes, np.full(upper.shape, -np.inf), upper)


def face_pieces(image: Image, problem: VectorProgram, cone: Cone, weak: bool) -> Pieces:
    """The facets of a complete image if `weak`, else its maximal faces with a positive normal."""
    if image.incidence is None:
        if image.stand_in is None:
            raise ModelError(_BLURRED_FACES)
        image, cone = image.stand_in
    assert image.scale is not None
    incidence, n_points = sparse.csr_array(image.incidence), len(image.chosen)
    normals = image.normals / np.linalg.norm(image.normals * image.scale, axis=1, keepdims=True)
    members = incidence
    if not weak:
        positive = _positive(image, normals, cone)
        members = _efficient_faces(incidence, n_points, positive[:, positive.any(axis=0)])
        if not np.isin(np.arange(n_points), members.indices).all():  # each vertex is efficient
            raise ModelError(_BLURRED_FACES)
        # A face's normal is the sum over all the facets that hold it.
        shared = (members @ incidence.T).tocoo()
        shared.data = (shared.data == np.diff(members.indptr)[shared.coords[0]]).astype(float)
        normals = shared @ normals
        normals /= np.linalg.norm(normals * image.scale, axis=1, keepdims=True)
    generators = np.vstack([image.points, image.directions])
    axes = np.diag(1 / image.scale)
    scaled = (generators @ axes)[members.indices]
    is_point = (members.indices < n_points)[:, None]
    starts = members.indptr[:-1]
    lower, upper = (
        sign
        * np.maximum.reduceat(
            np.where(is_point, sign * scaled, np.where(sign * scaled > 0, np.inf, -np.inf)),
            starts,
        )
        for sign in (-1, 1)
    )
    sizes = np.zeros(generators.shape)
    sizes[:n_points] = [problem.sizes(image.findings.solutions[i].unpacked()) for i in image.chosen]
    sizes = np.maximum.reduceat(sizes[members.indices], starts)
    pieces = Pieces(axes, lower, upper, sizes, normals, None, generators, n_points, members, cone)
    return replace(pieces, levels=pieces.levels_along(normals))


def _positive(image: Image, normals: Floats, cone: Cone) -> Flags:
    """For each facet and each ray of the cone, whether the ray leads away from the facet.

    In the objectives' units a cone can be so narrow that such a product is as small as rounding.
    The hull still knows whether a facet holds a ray that is one of its directions.
    """
    assert image.scale is not None
    rays = cone.rays / np.linalg.norm(cone.rays / image.scale, axis=1, keepdims=True)
    products = cleaned_product(normals, rays.T)
    positive = products > tolerances.RESOLUTION * np.abs(normals) @ np.abs(rays.T)
    held = sparse.csc_array(image.incidence)[:, len(image.chosen) :].toarray()
    for ray, direction in np.argwhere((cone.rays[:, None] == image.directions).all(axis=2)):
        positive[:, ray] |= (held[:, direction] == 0) & (products[:, ray] > 0)
    return positive


def _efficient_faces(
    incidence: sparse.csr_array, n_points: int, positive: np.ndarray
) -> sparse.csr_array:
    """The maximal faces on which, for each ray of the cone, some facet is `positive`.

    A face that lacks a ray is cut with each facet that has it. Faces are sets of generators, held
    as the bits of integers.
    """
    columns = np.split(incidence.indices, incidence.indptr[1:-1])
    facets = [sum(1 << column for column in row.tolist()) for row in columns]
    through = sparse.csc_array(incidence)
    at_point = [row.tolist() for row in np.split(through.indices, through.indptr[1:-1])[:n_points]]
    all_points = (1 << n_points) - 1
    stack, seen, found = list(facets), set(facets), []
    while stack:
        face = stack.pop()
        points = _bits(face & all_points)
        holding = [facet for facet in at_point[points[0]] if facets[facet] & face == face]
        lacking = np.flatnonzero(~positive[holding].any(axis=0))
        if not len(lacking):
            found.append(face)
            continue
        near = np.array(list({facet for point in points for facet in at_point[point]}))
        cuts = {face & facets[facet] for facet in near[positive[near, lacking[0]]].tolist()}
        fresh = set(_maximal(cuts)) - seen
        seen |= fresh
        stack += fresh
    rows = [_bits(face) for face in _maximal(found, all_points)]
    starts = np.cumsum([0, *map(len, rows)])
    data = np.ones(starts[-1], dtype=np.int32), np.concatenate(rows), starts
    return sparse.csr_array(data, shape=(len(rows), incidence.shape[1]))


def _maximal(faces: Iterable[int], points: int = -1) -> list[int]:
    """The faces that no other contains. Only faces that share the lowest point are compared."""
    kept: list[int] = []
    holding: dict[int, list[int]] = {}
    for face in sorted(faces, key=int.bit_count, reverse=True):
        lowest = (face & -face).bit_length() - 1
        if not any(other & face == face for other in holding.get(lowest, ())):
            kept.append(face)
            for point in _bits(face & points):
                holding.setdefault(point, []).append(face)
    return kept


def _bits(number: int) -> list[int]:
    places = []
    while number:
        places.append(number.bit_length() - 1)
        number ^= 1 << places[-1]
    return places[::-1]
