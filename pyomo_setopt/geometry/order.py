"""`Order`: the inside of a `Cone`, as the rest of the package works with it."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pyomo_setopt.arrays import Floats, as_vector, cleaned_product, read_only
from pyomo_setopt.errors import InputError, SizeLimitError
from pyomo_setopt.geometry import conversion
from pyomo_setopt.geometry.bodies import Body, Hull, Region
from pyomo_setopt.geometry.conversion import redundancy
from pyomo_setopt.geometry.direction import central_direction
from pyomo_setopt.geometry.polyhedron import Polyhedron


@dataclass(frozen=True, eq=False)
class Order:
    """A cone as it was given, by its rays or by its normals, and what follows from that."""

    given: Floats
    given_as_rays: bool
    given_direction: Floats | None = None
    is_clean: bool = False
    """Whether it is our own result, so that even its tiniest entries count."""

    @property
    def dimension(self) -> int:
        return self.given.shape[1]

    @cached_property
    def rays(self) -> Floats:
        return self._irredundant() if self.given_as_rays else self._converted()

    @cached_property
    def normals(self) -> Floats:
        return self._converted() if self.given_as_rays else self._irredundant()

    @cached_property
    def direction(self) -> Floats:
        if self.given_direction is not None:
            return self.given_direction
        return _interior_point(self._proper_normals())

    @cached_property
    def polyhedron(self) -> Polyhedron:
        """This cone by its normals, unless those are too many."""
        with suppress(SizeLimitError), conversion.at_most(conversion.SMALL):
            normals = self.normals if self.given_as_rays else self._cleaned
            region = Region.of_rows(np.column_stack([np.zeros(len(normals)), normals]))
            return Polyhedron(Body((region,), np.zeros(self.dimension)))
        return Polyhedron.from_points(np.zeros((1, self.dimension)), self.given)

    @cached_property
    def as_given(self) -> Polyhedron:
        origin = np.zeros(self.dimension)
        if self.given_as_rays:
            return Polyhedron(Body((Hull(origin[None], self._cleaned, is_clean=True),), origin))
        return Polyhedron(Body((Region.of_rows(np.pad(self._cleaned, ((0, 0), (1, 0)))),), origin))

    @property
    def _cleaned(self) -> Floats:
        return self.given if self.is_clean else conversion.without_strays(self.given)

    @property
    def is_orthant(self) -> bool:
        given = self.given
        return len(given) == self.dimension and bool((given == np.eye(len(given))).all())

    @property
    def is_default(self) -> bool:
        """Whether this is the orthant with the direction (1, ..., 1), however it was given."""
        normals = self.normals
        on_axes = len(normals) == self.dimension and ((normals != 0).sum(axis=1) == 1).all()
        return bool(on_axes and (self.direction == 1).all())

    def _irredundant(self) -> Floats:
        if self.is_orthant:
            return self.given
        return read_only(redundancy.irredundant(self._cleaned))

    def _converted(self) -> Floats:
        if self.is_orthant:
            return self.given
        dual = conversion.convert(self._cleaned)
        return read_only(conversion.readable(conversion.both_ways(dual.rays, dual.lines)))

    def _proper_normals(self) -> Floats:
        if not len(self.normals):
            raise InputError(
                "The cone is the whole space, which makes every vector as good as any other. "
                "Give a cone that lies in a half-space."
            )
        return self.normals

    def weights(self, direction: Any = None) -> Floats:
        """The normals, scaled so that each has the product 1 with the direction."""
        if direction is None:
            return self._usual_weights
        return self._weights_along(as_vector(direction, "direction", self.dimension))

    def judging_rows(self, direction: Any = None) -> Floats:
        """`weights`; or for a cone without a direction, rows that only say what lies in it."""
        if direction is None and self.given_direction is None and not self._has_direction:
            return self.normals if len(self.normals) else np.zeros((1, self.dimension))
        return self.weights(direction)

    @cached_property
    def _has_direction(self) -> bool:
        return bool(len(self.normals)) and central_direction(self.normals) is not None

    @cached_property
    def _usual_weights(self) -> Floats:
        return read_only(self._weights_along(self.direction))

    def _weights_along(self, k: Floats) -> Floats:
        normals = self._proper_normals()
        rise = cleaned_product(normals, k)
        if (rise <= 0).any():
            _interior_point(normals)
            where = "outside" if (rise < 0).any() else "on the boundary of"
            raise InputError(
                f"The direction {k.tolist()} lies {where} the cone. Give one in its interior, "
                "or none for the default."
            )
        return normals / rise[:, None]


def _interior_point(normals: Floats) -> Floats:
    direction = central_direction(normals)
    if direction is None:
        raise InputError(
            "The cone has no interior (or one too thin for floating point), so it has no "
            "direction to measure along. Give rays that span the space."
        )
    return read_only(direction)
